"""Residual diagnostics, scores and backtests."""

from .backtest_result import Backtest
from .backtesting import backtest
from .breaks import TrendBreak, trend_break
from .diagnostics import Diagnostics, diagnose
from .fit_tables import compare_fits, deviance_by_age
from .outliers import OutlyingYears, outlying_years
from .scores import score

__all__ = [
    "Backtest",
    "Diagnostics",
    "OutlyingYears",
    "TrendBreak",
    "backtest",
    "compare_fits",
    "deviance_by_age",
    "diagnose",
    "outlying_years",
    "score",
    "trend_break",
]
