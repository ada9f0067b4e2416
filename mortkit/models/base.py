"""What backtests, ensembles and panels may ask of any model."""

from typing import Any, Protocol, runtime_checkable


@runtime_checkable
class Model(Protocol):
    """An immutable specification that can be fitted to data."""

    @property
    def name(self) -> str: ...

    def fit(self, data: Any, *args: Any, **options: Any) -> Any: ...
