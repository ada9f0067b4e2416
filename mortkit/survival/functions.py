"""`survival_functions`: four views of one distribution of the age at death."""

import numpy as np
import pandas as pd

from ..errors import SettingError
from .laws import Law


def survival_functions(source: pd.DataFrame | Law) -> pd.DataFrame:
    """Return survival S, density f, hazard μ and cumulative hazard H, by age.

    Each determines the others: S = exp(−H), f = −S′ and μ = f / S = H′.

    Parameters
    ----------
    source : life table or law
        A law gives exact values at ages 0 to 110. A life table gives S = l / l₀ and H = −log S
        at the start of each row, and f = d / (n l₀) and μ = m as averages over the row. Its open
        row has no width to average over, so there f = μ S. H is infinite where nobody is left.

    Examples
    --------
    >>> import mortkit as mk
    >>> table = mk.life_table(mk.load("denmark", sex="female"), year=2012)
    >>> round(float(mk.survival_functions(table).loc[65, "survival"]), 2)
    0.91
    """
    if isinstance(source, Law):
        return source.to_frame()
    if not isinstance(source, pd.DataFrame) or not {"mx", "lx", "dx"} <= set(source.columns):
        raise SettingError("Give a law, or a life table such as mk.life_table(data, year=2010).")
    m, alive, dying = (source[column].to_numpy(float) for column in ("mx", "lx", "dx"))
    survival = alive / alive[0]
    density = np.append(dying[:-1] / np.diff(source.index) / alive[0], m[-1] * survival[-1])
    with np.errstate(divide="ignore"):
        run = np.log(1 / survival)
    columns = {"survival": survival, "density": density, "hazard": m, "cumulative_hazard": run}
    return pd.DataFrame(columns, source.index)
