"""The portfolio and the experience factors of Dastranj and Kolář's Appendix C."""

from importlib.resources import files

import pandas as pd

from .portfolio import Portfolio
from .reader import read_portfolio

_PAPER = "Dastranj and Kolář, Age-Gender-Country-Specific Death Rates Modelling and Forecasting"


def example_portfolio() -> Portfolio:
    """Return the 20 imaginary members of Dastranj and Kolář's Table C.1.

    The paper heads the amounts, in Czech crowns, "Premium". They are read here as yearly
    pensions. It gives no ids and no sexes, so members are numbered in its order.

    Examples
    --------
    >>> import mortkit as mk
    >>> mk.example_portfolio()
    <Portfolio: 20 members from Dastranj and Kolář's Table C.1>
    """
    read = read_portfolio((files(__package__) / "shipped" / "portfolio.csv").read_bytes())
    note = f"Imaginary members, from {_PAPER}. Amounts are in CZK, read as yearly pensions."
    return Portfolio(read._members, read._rows, "Dastranj and Kolář's Table C.1", [note])


def example_experience() -> pd.Series:
    """Return the imaginary experience factors of Dastranj and Kolář's Table C.2, by age.

    Examples
    --------
    >>> import mortkit as mk
    >>> mk.example_experience()[[0, 65, 110]].tolist()
    [0.4, 0.78, 1.05]
    """
    with (files(__package__) / "shipped" / "experience.csv").open("rb") as stream:
        factors = pd.read_csv(stream, index_col="age")["factor"]
    factors.attrs["citation"] = f"Table C.2 of {_PAPER}"
    return factors
