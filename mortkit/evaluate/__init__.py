"""Residual diagnostics, scores and backtests."""

from .breaks import TrendBreak, trend_break
from .diagnostics import Diagnostics, diagnose
from .fit_tables import compare_fits, deviance_by_age
from .outliers import OutlyingYears, outlying_years
from .scores import score

__all__ = [
    "Diagnostics",
    "OutlyingYears",
    "TrendBreak",
    "compare_fits",
    "deviance_by_age",
    "diagnose",
    "outlying_years",
    "score",
    "trend_break",
]
