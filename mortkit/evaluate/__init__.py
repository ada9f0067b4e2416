"""Residual diagnostics, scores and backtests."""

from .scores import score

__all__ = [
    "score",
]
