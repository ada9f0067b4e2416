"""The table types, the readers, downloads and the shipped data sets."""

from .gdp import load_gdp
from .loading import load
from .panel import PopulationPanel, load_panel
from .table import MortalityData, combine_sexes

__all__ = ["MortalityData", "PopulationPanel", "combine_sexes", "load", "load_gdp", "load_panel"]
