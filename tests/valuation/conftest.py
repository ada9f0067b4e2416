import numpy as np
import pandas as pd
import pytest

import mortkit as mk


@pytest.fixture(scope="session")
def makeham():
    """The standard ultimate table of Dickson, Hardy and Waters, straight from its formula."""
    ages = np.arange(20, 131)
    hazard = 0.00022 + 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124)
    return pd.DataFrame({"qx": -np.expm1(-hazard)}, ages)


@pytest.fixture(scope="session")
def train():
    return mk.load("denmark", sex="male").select(ages=(50, 95))


@pytest.fixture(scope="session")
def fc(train):
    return mk.LeeCarter().fit(train).forecast(10)


@pytest.fixture(scope="session")
def by_sex(fc):
    women = mk.load("denmark", sex="female").select(ages=(50, 95))
    return {"female": mk.LeeCarter().fit(women).forecast(10), "male": fc}


@pytest.fixture
def members():
    return pd.DataFrame(
        {
            "id": ["007", "=A1", "c", "d", "e", "f"],
            "birth_year": [1970, 1970, 1963, 1960, 1945, 1922],
            "sex": ["F", "M", "M", "F", "M", "F"],
            "pension": [9000.0, 12000.5, 7000, 15000, 11000, 4000],
            "premium": [2000, 0, 1500, 800, None, None],
            "retirement_age": [67, None, 63, 65, None, None],
        }
    )
