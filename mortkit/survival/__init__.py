"""Survival functions, mortality laws, Nelson-Aalen and life tables."""

__all__: list[str] = []
