"""One engine for the age-period-cohort family, and one small file for each model."""

from .apc import APC
from .cbd import CBD
from .fit import Fit
from .lee_carter import LeeCarter
from .li_lee import LiLee, LiLeeFit
from .m6 import M6
from .m7 import M7
from .m8 import M8
from .mixed import MixedEffects, MixedFit, Selection, stepwise
from .panel_fit import PopulationFit
from .parameters import Parameters
from .plat import Plat
from .renshaw_haberman import RenshawHaberman
from .specification import GAPC

__all__ = [
    "APC",
    "CBD",
    "GAPC",
    "M6",
    "M7",
    "M8",
    "Fit",
    "LeeCarter",
    "LiLee",
    "LiLeeFit",
    "MixedEffects",
    "MixedFit",
    "Parameters",
    "Plat",
    "PopulationFit",
    "RenshawHaberman",
    "Selection",
    "stepwise",
]
