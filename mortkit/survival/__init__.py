"""Survival functions, mortality laws, Nelson-Aalen and life tables."""

from .expectancy import life_expectancy
from .tables import life_table

__all__ = ["life_expectancy", "life_table"]
