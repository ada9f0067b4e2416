"""Checks on the age × year tables from which `MortalityData` is built."""

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, first_cell, runs
from ..errors import DataError

_OLDEST = 200


def checked_tables(**given: pd.DataFrame | None) -> tuple[Ints, Ints, dict[str, Floats]]:
    """Return the ages, years and arrays of deaths and exposure, or of rates, in rising order."""
    frames = {name: frame for name, frame in given.items() if frame is not None}
    if set(frames) not in ({"deaths", "exposure"}, {"rates"}):
        raise DataError(
            f"Give deaths and exposure together, or rates alone; got "
            f"{' and '.join(frames) or 'nothing'}."
        )
    parts = {name: _checked(name, frame) for name, frame in frames.items()}
    (ages, years, _), *others = parts.values()
    for other_ages, other_years, _ in others:
        for axis, one, other in (("ages", ages, other_ages), ("years", years, other_years)):
            if not np.array_equal(one, other):
                raise DataError(
                    f"Deaths cover {axis} {runs(one)} but exposure covers {runs(other)}. "
                    f"Give both tables the same {axis}."
                )
    return ages, years, {name: values for name, (_, _, values) in parts.items()}


def _checked(name: str, frame: pd.DataFrame) -> tuple[Ints, Ints, Floats]:
    if not isinstance(frame, pd.DataFrame):
        raise DataError(
            f"{name} must be a DataFrame with ages down and years across, not a "
            f"{type(frame).__name__}. Use pd.DataFrame(values, index=ages, columns=years)."
        )
    if frame.empty:
        raise DataError(f"The table of {name} is empty. Give at least one age and one year.")
    ages, years = _labels(name, "age", frame.index), _labels(name, "year", frame.columns)
    if ages.min() < 0 or ages.max() > _OLDEST:
        raise DataError(
            f"The rows of {name} run from {ages.min()} to {ages.max()}, which are not ages. "
            "Put ages down and years across; .T turns a table round."
        )
    try:
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The table of {name} holds something that is not a number ({error}). "
            "Use NaN for unknown cells, or let mk.read parse the table."
        ) from None
    values = values[np.argsort(ages)][:, np.argsort(years)]
    ages, years = np.sort(ages), np.sort(years)
    gaps = np.flatnonzero(np.diff(years) > 1)
    if len(gaps):
        raise DataError(
            f"The years of {name} jump from {years[gaps[0]]} to {years[gaps[0] + 1]}. Years must "
            "be consecutive: add the missing ones as columns of NaN, or keep one unbroken range."
        )
    for fault, mask in (("negative", values < 0), ("infinite", np.isinf(values))):
        if mask.any():
            raise DataError(
                f"The table of {name} is {fault} in {mask.sum()} of its cells (first: "
                f"{first_cell(mask, ages, years)}). Correct them, or use NaN for unknown cells."
            )
    return ages, years, values


def _labels(name: str, axis: str, index: pd.Index) -> Ints:
    numbers = np.asarray(pd.to_numeric(pd.Series(list(index)), errors="coerce"), dtype=float)
    odd = ~np.isfinite(numbers) | (numbers != np.round(numbers))
    if odd.any():
        raise DataError(
            f"The {axis} {list(index)[int(odd.argmax())]!r} in {name} is not a whole number. "
            "Use integer ages down and years across, or let mk.read parse the labels."
        )
    distinct, counts = np.unique(numbers, return_counts=True)
    if counts.max() > 1:
        raise DataError(
            f"The {axis} {distinct[counts.argmax()]:.0f} appears more than once in {name}. "
            "Keep one of each."
        )
    return numbers.astype(np.int64)
