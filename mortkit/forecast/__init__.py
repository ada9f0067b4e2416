"""Index time series, forecasts, simulation, the bootstrap and ensembles."""

from .arima import arima_table
from .bootstrapping import Bootstrap, bootstrap
from .exposure import ReducedExposure, reduced_exposure
from .indices import IndexModel
from .panel import PanelForecast
from .paths import Paths
from .result import Forecast
from .variance import VarianceSplit

__all__ = [
    "Bootstrap",
    "Forecast",
    "IndexModel",
    "PanelForecast",
    "Paths",
    "ReducedExposure",
    "VarianceSplit",
    "arima_table",
    "bootstrap",
    "reduced_exposure",
]
