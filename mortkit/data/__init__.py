"""The table types, the readers, downloads and the shipped data sets."""

from .gdp import load_gdp
from .loading import available, load
from .panel import PopulationPanel, load_panel
from .reading import read, read_panel
from .table import MortalityData, combine_sexes

__all__ = [
    "MortalityData",
    "PopulationPanel",
    "available",
    "combine_sexes",
    "load",
    "load_gdp",
    "load_panel",
    "read",
    "read_panel",
]
