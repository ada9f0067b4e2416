"""Index time series, forecasts, simulation, the bootstrap and ensembles."""

from .arima import arima_table
from .baselines import DriftByAge, NoChange
from .bootstrapping import Bootstrap, bootstrap
from .candidate import Candidate
from .ensemble import Ensemble, EnsembleFit
from .exposure import ReducedExposure, reduced_exposure
from .indices import IndexModel
from .panel import PanelForecast
from .paths import Paths
from .recent_trend import RecentTrend
from .result import Forecast
from .variance import VarianceSplit

__all__ = [
    "Bootstrap",
    "Candidate",
    "DriftByAge",
    "Ensemble",
    "EnsembleFit",
    "Forecast",
    "IndexModel",
    "NoChange",
    "PanelForecast",
    "Paths",
    "RecentTrend",
    "ReducedExposure",
    "VarianceSplit",
    "arima_table",
    "bootstrap",
    "reduced_exposure",
]
