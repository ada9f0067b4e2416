"""The mortality covariates k(t) and k(c, t): averages of the log rates, not estimates."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Ints
from ...data.panel import PopulationPanel

#: Every column of a mixed model is a linear combination of these.
FEATURES = ("intercept", "kt", "kt2", "kct", "kct2", "cohort", "gdp")


@dataclass(frozen=True, eq=False)
class Covariates:
    """The time series that drive a model, and which of them each population and age reads."""

    #: Year × series: k(t), then k(c, t) by country and age band, then any log GDP by country.
    series: Floats
    #: The covariate, country and age band of each series.
    labels: tuple[tuple[str, str, str], ...]
    #: Population × age: the position of its k(c, t).
    kct: Ints
    #: By population: the position of its log GDP, or 0 in a model without GDP.
    gdp: Ints
    ages: Ints

    def features(self, population: int, series: Floats, years: Ints) -> list[Floats]:
        """The `FEATURES` of one population, each broadcasting to … × age × year."""
        by_series = series.swapaxes(-1, -2)
        kt, kct = by_series[..., :1, :], by_series[..., self.kct[population], :]
        cohort = (years - self.ages[:, None]).astype(float)
        gdp = by_series[..., [self.gdp[population]], :]
        return [np.ones((1, 1)), kt, kt**2, kct, kct**2, cohort, gdp]


def covariates(
    panel: PopulationPanel, y: Floats, split_age: int, log_gdp: Floats | None
) -> Covariates:
    """Average the log rates ``y`` as in equation (6) of Dastranj and Kolář.

    k(t) is the mean over all populations and ages. k(c, t) is the mean over both sexes of
    country c, taken apart for the groups that start at or below ``split_age`` and for the rest.
    """
    ages = panel.ages[: y.shape[1]]
    country = np.array([panel.countries.index(name) for name, _ in panel])
    bands = [band for band in (ages <= split_age, ages > split_age) if band.any()]
    series, labels = [y.mean(axis=(0, 1))], [("kt", "", "")]
    kct = np.zeros(y.shape[:2], dtype=np.int64)
    for c, name in enumerate(panel.countries):
        for band in bands:
            cells = np.ix_(country == c, band)
            kct[cells] = len(series)
            series.append(y[cells].mean(axis=(0, 1)))
            labels.append(("kct", name, f"{ages[band][0]}-{ages[band][-1]}"))
    gdp = np.zeros_like(country)
    if log_gdp is not None:
        gdp = len(series) + country
        series.extend(log_gdp)
        labels.extend(("gdp", name, "") for name in panel.countries)
    return Covariates(np.column_stack(series), tuple(labels), kct, gdp, ages)
