"""Linear mixed-effects models of log rates, for one population or several."""

from .fit import MixedFit
from .model import MixedEffects
from .selection import Selection, stepwise

__all__ = ["MixedEffects", "MixedFit", "Selection", "stepwise"]
