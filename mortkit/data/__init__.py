"""The table types, the readers, downloads and the shipped data sets."""

from .loading import load
from .table import MortalityData, combine_sexes

__all__ = ["MortalityData", "combine_sexes", "load"]
