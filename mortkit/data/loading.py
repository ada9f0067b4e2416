"""`load`: a data set by name."""

from importlib.resources import files

import pandas as pd

from .table import MortalityData, combine_sexes


def load(name: str, sex: str = "total") -> MortalityData:
    """Load a shipped data set."""
    rows = pd.read_csv(str(files("mortkit.data") / "shipped" / f"{name}.csv"))
    rows["age"] = rows["age"].str.rstrip("+").astype(int)
    if sex == "total" and "total" not in set(rows["sex"]):
        return combine_sexes(load(name, "female"), load(name, "male"))
    wide = rows[rows["sex"] == sex].drop(columns="sex").pivot(index="age", columns="year")
    keys = {"deaths": "deaths", "exposure": "exposure", "rate": "rates"}
    tables = {keys[c]: wide[c] for c in keys if c in rows}
    return MortalityData(**tables, name=name.title(), sex=sex, open_age=True)
