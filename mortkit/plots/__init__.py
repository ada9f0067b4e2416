"""Functions from a result to a matplotlib Figure."""

from ._style import COLOURS, figure
from .fits import parameters, residual_heat_map
from .forecasts import fan_chart, index_forecast, simulated_paths
from .rates import improvement_surface, lexis_surface, rates_by_age, rates_by_year

__all__ = [
    "COLOURS",
    "fan_chart",
    "figure",
    "improvement_surface",
    "index_forecast",
    "lexis_surface",
    "parameters",
    "rates_by_age",
    "rates_by_year",
    "residual_heat_map",
    "simulated_paths",
]
