"""Functions from a result to a matplotlib Figure."""

__all__: list[str] = []
