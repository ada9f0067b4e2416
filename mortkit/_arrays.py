"""Array types, and the age × year table that every stage hands to the user."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def frozen(values: ArrayLike, dtype: type = float) -> NDArray[Any]:
    """Return a read-only copy, so that a result cannot be changed through its arrays."""
    array: NDArray[Any] = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def age_year_table(values: ArrayLike, ages: ArrayLike, years: ArrayLike) -> pd.DataFrame:
    """Label a copy of ``values`` with ages down and years across."""
    return pd.DataFrame(
        np.array(values),
        index=pd.Index(np.array(ages), name="age"),
        columns=pd.Index(np.array(years), name="year"),
    )


def tidy(ages: Ints, years: Ints, **tables: ArrayLike) -> pd.DataFrame:
    """Stack age × year tables into one row for each year and age."""
    columns = {name: np.asarray(table).T.ravel() for name, table in tables.items()}
    keys = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    return pd.DataFrame(keys | columns)


def first_cell(mask: Bools, ages: Ints, years: Ints) -> str:
    """Name the earliest flagged cell of an age × year mask, as in ``age 7 in 2008``."""
    year, age = np.argwhere(mask.T)[0]
    return f"age {ages[age]} in {years[year]}"


def runs(values: ArrayLike) -> str:
    """Write increasing integers compactly, as in ``1914-1918, 2020``."""
    numbers = np.asarray(values)
    groups = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return ", ".join(f"{g[0]}" if len(g) == 1 else f"{g[0]}-{g[-1]}" for g in groups if len(g))
