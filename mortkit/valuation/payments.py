"""When payments fall due, and the chance of being alive between birthdays."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .._checks import one_of, whole_number
from ..errors import SettingError
from .interest import yearly_rate

_DAILY = 365


@dataclass(frozen=True)
class Payments:
    """1 a year in ``frequency`` equal instalments, raised once a year after the first."""

    timing: str = "advance"
    frequency: int = 1
    indexation: float = 0.0

    def __post_init__(self) -> None:
        one_of(self.timing, "timing", ("advance", "arrears"))
        yearly_rate(self.indexation, "indexation")
        object.__setattr__(self, "frequency", whole_number(self.frequency, "frequency", 1))
        if self.frequency > _DAILY:
            raise SettingError("frequency counts the payments in a year: 12 for monthly.")

    def times(self, years: int) -> Floats:
        """The years from now to each instalment, year × instalment."""
        within = (np.arange(self.frequency) + (self.timing == "arrears")) / self.frequency
        return np.arange(years)[:, None] + within

    def amounts(self, years: int, defer: int | np.ndarray) -> Floats:
        """The total due in each year, (…) × year, when the first ``defer`` years pay nothing."""
        paid_for = np.arange(years) - np.asarray(defer)[..., None]
        return np.where(paid_for >= 0, (1 + float(self.indexation)) ** paid_for, 0.0)

    def __str__(self) -> str:
        how_often = {1: "yearly", 4: "quarterly", 12: "monthly"}
        text = f"{how_often.get(self.frequency, f'{self.frequency} times a year')} in {self.timing}"
        return text + f", indexed at {self.indexation:.2%}" * bool(self.indexation)


def alive_at(alive: Floats, times: Floats) -> Floats:
    """ₜp between birthdays, with deaths spread evenly over each year of age."""
    return np.interp(times, np.arange(len(alive)), alive)
