"""The table types, the readers, downloads and the shipped data sets."""

from .downloads import DownloadError, download
from .gdp import load_gdp
from .loading import available, load
from .panel import PopulationPanel, load_panel
from .quality import DataQuality, data_quality
from .reading import read, read_panel
from .table import MortalityData, combine_sexes

__all__ = [
    "DataQuality",
    "DownloadError",
    "MortalityData",
    "PopulationPanel",
    "available",
    "combine_sexes",
    "data_quality",
    "download",
    "load",
    "load_gdp",
    "load_panel",
    "read",
    "read_panel",
]
