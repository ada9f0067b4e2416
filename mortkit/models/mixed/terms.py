"""The terms of a mixed model, and the four sets that Dastranj and Kolář use."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ..._checks import one_of
from ...errors import SettingError

#: The covariates that a user can name. A final 2 means the square.
COVARIATES = ("kt", "kt2", "kct", "kct2", "cohort")
BY_CELL = "sex:age:"
FIXED = ("age", "sex:age", *COVARIATES, *(BY_CELL + name for name in COVARIATES))


@dataclass(frozen=True)
class Terms:
    """Fixed terms and random slopes. Both parts always have an intercept too."""

    fixed: tuple[str, ...]
    random: tuple[str, ...]
    gdp: bool = False

    @property
    def by_cell(self) -> tuple[str, ...]:
        """The covariates with a fixed slope for each sex and age."""
        return tuple(term.removeprefix(BY_CELL) for term in self.fixed if term.startswith(BY_CELL))

    @property
    def common(self) -> tuple[str, ...]:
        """The covariates with one fixed slope for everybody."""
        return tuple(term for term in self.fixed if term in COVARIATES) + ("gdp",) * self.gdp

    @property
    def formula(self) -> str:
        """The model in the notation of R's lme4."""
        parts = [*self.fixed, *["gdp"] * self.gdp] or ["1"]
        parts.append(f"({' + '.join(self.random) or 1} | country:sex:age)")
        return "log m ~ " + " + ".join(parts + ["(gdp | country)"] * self.gdp)

    def without(self, part: str) -> Iterator[tuple[str, "Terms"]]:
        """Each ``"fixed"`` or ``"random"`` term that nothing else relies on, and what remains."""
        if part == "random":
            for term in self.random:
                yield term, replace(self, random=tuple(t for t in self.random if t != term))
            return
        # A random slope has mean zero, so its covariate needs a fixed slope to carry the mean.
        needed = {*self.random, *(BY_CELL + t for t in self.random)}
        needed |= {"age"} if "sex:age" in self.fixed else set()
        needed |= {"sex:age"} if self.by_cell else set()
        for term in self.fixed:
            if term not in needed:
                yield term, replace(self, fixed=tuple(t for t in self.fixed if t != term))


_FULL = ("age", "sex:age", "kt", "kt2", "cohort", "sex:age:kct", "sex:age:kct2")
EQUATIONS = {
    10: Terms(_FULL, ("kt", "kt2", "cohort")),
    13: Terms(tuple(term for term in _FULL if term != "kt"), ("kt2", "cohort")),
    19: Terms(_FULL, ("kt2", "cohort")),
    23: Terms(("kt",), ("kt",)),
}


def checked_terms(given: Iterable[str] | str, part: str) -> tuple[str, ...]:
    """Return the ``"fixed"`` or ``"random"`` terms in their standard order."""
    options = FIXED if part == "fixed" else COVARIATES
    if isinstance(given, str):
        given = [term.strip() for term in given.split("+")]
    if not isinstance(given, Iterable):
        raise SettingError(f'{part} must be a list of terms, such as ["kt"], not {given!r}.')
    chosen = {one_of(term, f"A {part} term", options) for term in given if term != "1"}
    if "sex:age" in chosen:
        chosen.add("age")
    for term in sorted(chosen):
        if term.startswith(BY_CELL) and "sex:age" not in chosen:
            raise SettingError(f'"{term}" needs an intercept for each sex and age. Add "sex:age".')
        if BY_CELL + term in chosen:
            raise SettingError(f'"{BY_CELL}{term}" already contains "{term}". Keep one of them.')
    return tuple(term for term in options if term in chosen)
