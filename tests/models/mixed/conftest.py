import pytest

import mortkit as mk


@pytest.fixture(scope="session")
def small():
    """Six populations, six age groups on both sides of the split, and 25 years."""
    panel = mk.load_panel(["denmark", "finland", "usa"]).select(ages=(25, 84), years=(1980, 2004))
    return panel.group_ages(range(25, 85, 10))


@pytest.fixture(scope="session")
def fit13(small):
    return mk.MixedEffects().fit(small)


@pytest.fixture(scope="session")
def paper(test_data):
    """The rates that Dastranj and Kolář trained on."""
    return mk.read_panel(test_data / "lme_paper" / "rates_1961_2010.csv")
