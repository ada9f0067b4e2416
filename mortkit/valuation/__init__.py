"""Annuities, portfolios and capital."""

__all__: list[str] = []
