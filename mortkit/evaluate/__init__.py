"""Residual diagnostics, scores and backtests."""

__all__: list[str] = []
