"""Index time series, forecasts, simulation, the bootstrap and ensembles."""

from .arima import arima_table
from .indices import IndexModel
from .paths import Paths
from .result import Forecast

__all__ = ["Forecast", "IndexModel", "Paths", "arima_table"]
