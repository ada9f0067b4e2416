"""Survival functions, mortality laws, Nelson-Aalen and life tables."""

from .expectancy import life_expectancy
from .functions import survival_functions
from .law_fit import LawFit
from .laws import Gompertz, Makeham
from .lives import NelsonAalen, nelson_aalen
from .tables import life_table

__all__ = [
    "Gompertz",
    "LawFit",
    "Makeham",
    "NelsonAalen",
    "life_expectancy",
    "life_table",
    "nelson_aalen",
    "survival_functions",
]
