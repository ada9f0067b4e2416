"""Widen an interval for the underlying rate into one for the rate that will be observed."""

import numpy as np
import pandas as pd

from .._arrays import Floats, first_cell
from ..errors import DataError, warn


def observed_bounds(
    central: pd.DataFrame, low: Floats, high: Floats, exposure: pd.DataFrame, level: float
) -> tuple[Floats, Floats]:
    """Add Poisson noise to the bounds ``low`` and ``high``.

    On the square-root scale Poisson noise has nearly the same size whatever the rate, so there
    the two margins are independent and add in squares. The Poisson margin comes from exact
    quantiles, which keeps the bounds right in cells that expect only a few deaths.
    """
    from scipy.stats import poisson

    person_years = _aligned(exposure, central)
    unknown = ~(person_years > 0) | np.isinf(person_years)
    if unknown.any():
        place = first_cell(unknown, central.index.to_numpy(), central.columns.to_numpy())
        warn(
            f"{unknown.sum()} cells have no exposure (first: {place}). No rate will be observed "
            "there, so their bounds are NaN."
        )
    person_years = np.where(unknown, 1.0, person_years)
    root = np.sqrt(central.to_numpy())
    bounds = []
    for sign, bound in ((-1, low), (1, high)):
        deaths = poisson.ppf((1 + sign * level) / 2, root**2 * person_years)
        noise = np.maximum(sign * (np.sqrt(deaths / person_years) - root), 0.0)
        margin = np.hypot(np.sqrt(bound) - root, noise) * (1 + 1e-12)
        bounds.append(np.where(unknown, np.nan, np.maximum(root + sign * margin, 0.0) ** 2))
    return bounds[0], bounds[1]


def _aligned(exposure: pd.DataFrame, central: pd.DataFrame) -> Floats:
    if not isinstance(exposure, pd.DataFrame):
        raise DataError("exposure must be a table of ages by years, such as test.exposure.")
    for name, wanted, given in (
        ("age", central.index, exposure.index),
        ("year", central.columns, exposure.columns),
    ):
        absent = wanted.difference(given)
        if len(absent):
            raise DataError(
                f"exposure has no {name} {absent[0]}, which the forecast covers. Give exposures "
                "for every forecast cell, or shorten the forecast with .with_horizon()."
            )
    try:
        return exposure.loc[central.index, central.columns].to_numpy(dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"exposure must hold numbers only ({error}).") from None
