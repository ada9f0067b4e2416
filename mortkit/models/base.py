"""What backtests, ensembles and panels may ask of any model and of any fit."""

from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import pandas as pd

from ..data.table import MortalityData

if TYPE_CHECKING:
    from ..forecast.result import Forecast


@runtime_checkable
class Fitted(Protocol):
    """A model fitted to one population."""

    @property
    def data(self) -> MortalityData: ...

    @property
    def fitted_rates(self) -> pd.DataFrame: ...

    @property
    def converged(self) -> bool: ...

    def forecast(self, horizon: int, *args: Any, **options: Any) -> "Forecast": ...


@runtime_checkable
class Model(Protocol):
    """An immutable specification that can be fitted to data."""

    @property
    def name(self) -> str: ...

    def fit(self, data: Any, *args: Any, **options: Any) -> Any: ...
