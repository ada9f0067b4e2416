"""Real GDP per person, as a covariate for mixed-effects models."""

from collections.abc import Sequence
from importlib.resources import files

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, runs
from ..errors import DataError

_CODES = {"DENMARK": "DNK", "FINLAND": "FIN", "DEUTNP": "DEU"}
_REMEDY = "give your own table of years by countries, as in fit(panel, gdp=table)"


def load_gdp() -> pd.DataFrame:
    """Return real GDP per person in 2017 US dollars, with years down and countries across.

    The source is Penn World Table 10.0 (Feenstra, Inklaar and Timmer).

    Examples
    --------
    >>> import mortkit as mk
    >>> mk.load_gdp().shape
    (70, 9)
    """
    with (files("mortkit.data") / "shipped" / "gdp.csv").open(encoding="utf-8") as file:
        rows = pd.read_csv(file)
    return rows.pivot(index="year", columns="country", values="gdp_per_capita").astype(float)


def log_gdp(table: pd.DataFrame | None, countries: Sequence[str], years: Ints) -> Floats:
    """Log GDP per person, country × year, from ``table`` or else from the shipped one."""
    table = load_gdp() if table is None else table
    if not isinstance(table, pd.DataFrame) or not table.index.is_unique:
        raise DataError("gdp must be a table like mk.load_gdp(): a row for each year.")
    columns = {str(column).upper(): column for column in table.columns}
    rows = []
    for country in countries:
        name = country.upper()
        column = columns.get(name, columns.get(_CODES.get(name, name)))
        if column is None:
            raise DataError(
                f"There is no GDP for {country}, only for {', '.join(map(str, table.columns))}. "
                f"Leave that country out, or {_REMEDY}."
            )
        values = pd.to_numeric(table[column], errors="coerce").reindex(years).to_numpy(dtype=float)
        absent = ~(np.isfinite(values) & (values > 0))
        if absent.any():
            raise DataError(
                f"There is no positive GDP for {country} in {runs(years[absent])}. Select other "
                f"years, or {_REMEDY}."
            )
        rows.append(np.log(values))
    return np.array(rows)
