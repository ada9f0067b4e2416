"""A read-only mapping from (country, sex) to a population's data, rates or forecast."""

from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar

from ..errors import DataError

T = TypeVar("T")
Key = tuple[str, str]


class UnknownPopulationError(DataError, KeyError):
    """A population was asked for that the panel does not hold."""

    def __str__(self) -> str:
        return str(self.args[0])


class ByPopulation(Mapping[Key, T], Generic[T]):
    """Values by population, looked up as ``values["SWE", "female"]``."""

    def __init__(self, values: Mapping[Key, T]) -> None:
        self._values = dict(values)

    def __getitem__(self, key: Key) -> T:
        if key not in self._values:
            held = ", ".join(map(repr, self._values))
            raise UnknownPopulationError(f"There is no population {key!r}. Choose among {held}.")
        return self._values[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"<By population: {', '.join(' '.join(key) for key in self._values)}>"
