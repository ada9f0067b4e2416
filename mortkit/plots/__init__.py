"""Functions from a result to a matplotlib Figure."""

from ._style import COLOURS, figure
from .fits import parameters, residual_heat_map
from .forecasts import fan_chart, index_forecast, simulated_paths
from .rates import improvement_surface, lexis_surface, rates_by_age, rates_by_year
from .residuals import diagnostics, outlying_years, qq_plot, residuals_by, trend_break
from .survival import cumulative_hazard, law_fit, life_expectancy, survival_curves
from .uncertainty import (
    bootstrap_parameters,
    bootstrap_replicates,
    reduced_exposure,
    variance_split,
)

__all__ = [
    "COLOURS",
    "bootstrap_parameters",
    "bootstrap_replicates",
    "cumulative_hazard",
    "diagnostics",
    "fan_chart",
    "figure",
    "improvement_surface",
    "index_forecast",
    "law_fit",
    "lexis_surface",
    "life_expectancy",
    "outlying_years",
    "parameters",
    "qq_plot",
    "rates_by_age",
    "rates_by_year",
    "reduced_exposure",
    "residual_heat_map",
    "residuals_by",
    "simulated_paths",
    "survival_curves",
    "trend_break",
    "variance_split",
]
