"""`score`: how far a forecast was from what happened."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from .._checks import probability
from ..data.table import MortalityData
from ..errors import DataError, warn
from ..forecast.result import Forecast
from ..models.panel_fit import PanelFit
from .metrics import METRICS, averaged, checked_names, warn_of_gaps
from .pairs import pair_up

SLICES = ("age", "age_group", "year", "horizon")


def score(
    forecast: Any,
    data: Any,
    metric: str | Sequence[str] = "mape",
    by: str | Sequence[str] | None = None,
    *,
    age_groups: Iterable[int] | None = None,
    level: float = 0.95,
    poisson_noise: bool = True,
) -> Any:
    """Score a forecast on the ages and years that it shares with the observed data.

    With m the observed rate, f its forecast and (l, u) the interval, each metric is a mean over
    cells:

    - ``"mape"``: 100 abs(f − m) / m, in percent.
    - ``"mae"``: abs(f − m).
    - ``"rmse"``: (f − m)², and then the square root.
    - ``"mse_log"``: (log f − log m)².
    - ``"bias_log"``: log f − log m, which is positive if the forecast was too high.
    - ``"life_expectancy"``: the absolute error, in years, of period life expectancy at the
      youngest age of the slice. Only years lived within the scored ages count.
    - ``"coverage"``: the percentage of cells with l ≤ m ≤ u.
    - ``"interval_score"``: (u − l) + (2/α) times the distance from m to the interval, where
      α = 1 − level (Gneiting and Raftery 2007). Lower is better.
    - ``"interval_score_log"``: the same on log rates, so that all ages count alike.

    A cell without deaths counts as half a death in the metrics that divide by m or take its
    logarithm, and as zero in the others. With rates only, half a death has no rate, so those
    metrics leave the cell out. A cell without an observed rate is always left out.

    Parameters
    ----------
    forecast : Forecast
        Or a fit, to score its fitted rates in sample; or the forecasts of a panel.
    data : MortalityData
        What happened; for a panel's forecasts, the panel. It may hold other years too.
    metric : str or list of str
    by : {"age", "age_group", "year", "horizon"} or list of these, optional
    age_groups : list of int, optional
        The lower bounds for ``by="age_group"``. By default five-year groups, where one age left
        over at the top joins the last.
    level : float
        The level of the intervals to score.
    poisson_noise : bool
        Where the data have exposures, score the interval for the observed rate. False scores
        the narrower interval for the underlying rate.

    Returns
    -------
    float, Series or DataFrame
        A row for each slice and population, and a column for each of several metrics.

    Warns
    -----
    DataWarning
        Once, counting the cells that were left out or given half a death.

    Examples
    --------
    >>> import mortkit as mk
    >>> data = mk.load("denmark", sex="male").select(ages=(60, 89))
    >>> fc = mk.LeeCarter().fit(data.select(years=(1974, 2002))).forecast(10)
    >>> mk.score(fc, data, "mape", by="age_group").index.tolist()
    [60, 65, 70, 75, 80, 85]
    >>> round(mk.score(fc, data, "mape"), 1)
    11.3
    """
    chosen = [METRICS[name] for name in checked_names(metric, "metric", METRICS)]
    slices = [] if by is None else checked_names(by, "by", SLICES)
    level = probability(level)
    bounds = level if any(item.needs_interval for item in chosen) else None
    groups = list(age_groups) if isinstance(age_groups, Iterable) else age_groups

    def paired(one: Any, observed: Any) -> pd.DataFrame:
        _check_kinds(one, observed)
        return pair_up(one, observed, groups, bounds, poisson_noise)

    if isinstance(forecast, PanelFit) and isinstance(forecast.data, Mapping):
        forecast = {key: forecast[key] for key in forecast.data}
    if isinstance(forecast, Mapping):
        if isinstance(data, MortalityData):
            raise DataError(
                "These are the forecasts of several populations. Score them against the panel, "
                'or pick one, as in forecasts["SWE", "female"].'
            )
        tables = {key: paired(one, data[key]) for key, one in forecast.items()}
        pairs = pd.concat(tables, names=["country", "sex", "row"]).reset_index()
        slices = ["country", "sex", *slices]
    else:
        pairs = paired(forecast, data)
    if pairs["observed"].isna().all():
        raise DataError("The data have no observed rate in any cell to be scored. Use other years.")
    warn_of_gaps(pairs, relative=any(item.relative for item in chosen))
    return averaged(pairs, metric, slices, level)


def _check_kinds(forecast: Any, data: Any) -> None:
    if not isinstance(forecast, Forecast) and not hasattr(forecast, "fitted_rates"):
        raise DataError(
            f"score takes a forecast or a fit first, not a {type(forecast).__name__}. Call it as "
            "mk.score(fit.forecast(10), data)."
        )
    if not isinstance(data, MortalityData):
        raise DataError(
            f"The observed data must be one population's MortalityData, not a "
            f"{type(data).__name__}. Pass what mk.load or mk.read returned."
        )
    if not isinstance(forecast.data, MortalityData):
        raise DataError("This fit covers several populations. Score its forecasts instead.")
    if forecast.data.sex and data.sex and forecast.data.sex != data.sex:
        warn(
            f"A model of {forecast.data.label} is scored against {data.label}. If that is not "
            "meant, load the data with the same sex=."
        )
