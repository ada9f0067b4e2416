"""Turn the wrong kind of argument to a plot into a message that names the right kind."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import ParamSpec, TypeVar

from ..errors import SettingError

P = ParamSpec("P")
T = TypeVar("T")


def guarded(plot: Callable[P, T]) -> Callable[P, T]:
    """Plots take anything with the members that they use, so a missing member is the only sign."""

    @wraps(plot)
    def checked(*args: P.args, **options: P.kwargs) -> T:
        try:
            return plot(*args, **options)
        except AttributeError as error:
            for name, value in signature(plot).bind(*args, **options).arguments.items():
                if value is error.obj:
                    summary = (plot.__doc__ or "").partition("\n")[0]
                    raise SettingError(
                        f"{plot.__name__} cannot use a {type(value).__name__} as `{name}`. Its "
                        f'help says: "{summary}" Any result\'s own .plot() picks a figure that '
                        "suits it."
                    ) from error
            raise

    return checked
