"""`Portfolio`: the members of a pension scheme, and the example that ships with mortkit."""

from collections.abc import Iterable, Sequence
from typing import NoReturn

import numpy as np
import pandas as pd

from .._arrays import Ints
from .._result import Result
from ..errors import DataError

_LISTED = 50


class Portfolio(Result):
    """Checked member data, as `read_portfolio` returns them.

    Examples
    --------
    >>> import mortkit as mk
    >>> portfolio = mk.example_portfolio()
    >>> len(portfolio), float(portfolio.to_frame()["pension"].sum())
    (20, 143796.0)
    """

    _plot_function = "portfolio"

    def __init__(
        self, members: pd.DataFrame, rows: Ints, name: str, notes: Sequence[str] = ()
    ) -> None:
        self._members, self._rows, self._name, self._notes = members, rows, name, tuple(notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """The credit of the source, and anything that the reader left out."""
        return self._notes

    def __len__(self) -> int:
        return len(self._members)

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each member. Ids are text; a sex or age not given is missing."""
        return self._members.copy()

    def _title(self) -> str:
        return f"Portfolio: {len(self):,} member{'s' * (len(self) != 1)} from {self._name}"

    def _facts(self) -> dict[str, str]:
        members = self._members
        sexes = members["sex"].fillna("not given").value_counts().sort_index()
        facts = {
            "Born": f"{members['birth_year'].min()} to {members['birth_year'].max()}",
            "Sex": ", ".join(f"{count:,} {sex}" for sex, count in sexes.items()),
            "Pensions a year": f"{members['pension'].sum():,.0f}",
            "Premiums a year": f"{members['premium'].sum():,.0f}",
            "Notes": " ".join(self._notes),
        }
        return {label: value for label, value in facts.items() if value}


def refuse_rows(name: str, problems: Iterable[tuple[int, str]], remedy: str) -> NoReturn:
    """Raise one error that lists every bad row, by its number in the source."""
    by_row: dict[int, list[str]] = {}
    for row, problem in sorted(problems, key=lambda pair: pair[0]):
        by_row.setdefault(int(row), []).append(problem)
    rows = list(by_row)
    lines = [f"  row {row}: {'; '.join(by_row[row])}" for row in rows[:_LISTED]]
    if rest := rows[_LISTED:]:
        shown = ", ".join(map(str, rest[: 4 * _LISTED])) + ", …" * (len(rest) > 4 * _LISTED)
        lines.append(f"  and {len(rest):,} more: rows {shown}")
    counted = " (counted from 0, as for iloc)" * (name == "the DataFrame")
    opening = f"{len(rows):,} row{'s' * (len(rows) > 1)} of {name}{counted} cannot be used:"
    raise DataError("\n".join([opening, *lines, remedy]))


def flagged(mask: np.ndarray, rows: Ints, text: str, *columns: np.ndarray) -> list[tuple[int, str]]:
    """A problem for each row in ``mask``, with its values of ``columns`` put into ``text``."""
    return [
        (rows[i], text.format(*(str(column[i])[:40] for column in columns)))
        for i in np.flatnonzero(mask)
    ]
