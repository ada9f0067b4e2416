"""The errors and warnings that mortkit raises."""

import re
import sys
import warnings
from pathlib import Path
from types import FrameType

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "ForecastWarning",
    "MortkitError",
    "SettingError",
]

_PACKAGE = str(Path(__file__).parent)


class MortkitError(Exception):
    """The base of every error and warning that mortkit raises."""


class DataError(MortkitError, ValueError):
    """The data cannot be read, or cannot answer the question asked of them."""

    def __str__(self) -> str:
        # A message may open with the name of a source, such as "the DataFrame".
        return re.sub(r"^the ", "The ", super().__str__())


class SettingError(DataError):
    """An argument has a value that makes no sense, whatever the data."""


class DataWarning(MortkitError, UserWarning):
    """Some data were left out or replaced; the result rests on the rest."""


class ConvergenceWarning(MortkitError, UserWarning):
    """An estimate did not reach its optimum; the result is the best one found."""


class ForecastWarning(MortkitError, UserWarning):
    """The fit is sound, but it gives reason to distrust the forecast."""


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Issue a warning that points at the first caller outside mortkit."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
