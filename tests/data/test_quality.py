import numpy as np
import pandas as pd
import pytest

import mortkit as mk


def simulated(seed):
    ages, years = np.arange(60, 90), np.arange(1970, 2020)
    exposure = pd.DataFrame(20_000.0, ages, years)
    rates = np.exp(-10.5 + 0.1 * ages[:, None] - 0.02 * (years - 1970))
    return exposure * 0 + np.random.default_rng(seed).poisson(exposure * rates), exposure


@pytest.mark.parametrize("seed", range(5))
def test_planted_faults_are_found_and_nothing_else(seed):
    deaths, exposure = simulated(seed)
    deaths[[1980, 2019]] *= 1.2
    deaths[2000] /= 2
    deaths[1990] = np.nan
    deaths.loc[60, 1975] = exposure.loc[61, 1976] = 0
    data = mk.MortalityData(deaths, exposure)
    for quality in (data.quality(), mk.data_quality(mk.MortalityData(rates=data.rates))):
        assert quality.outlying_years == [1980, 2000, 2019]
        assert (quality.zero_cells, quality.unknown_cells) == (1, 31)
        assert (quality.missing_years, quality.open_age) == ([1990], None)
        assert quality.to_frame().loc[1980, "excess"] == pytest.approx(20, abs=3)
        assert "age 60 in 1975" in str(quality)


def test_a_short_series_says_that_it_cannot_tell():
    quality = mk.load("denmark").select(years=(2000, 2002)).quality()
    assert "not sought" in str(quality)
    assert quality.open_age == 99
    assert quality.plot().axes[0].get_xlabel() == "Year"


def test_an_open_age_that_lost_its_plus_is_pointed_out():
    assert "open_age=True" in str(mk.read(mk.load("denmark").to_frame()).quality())


def test_history(hmd):
    assert {1773, 1918, 2020} <= set(mk.load("SWE").quality().outlying_years)
    assert mk.load("BEL").quality().missing_years == [1914, 1915, 1916, 1917, 1918]
    france = mk.load("FRATNP", "male").quality().outlying_years
    assert {1914, 1915, 1916, 1917, 1918} <= set(france)
    assert 1913 not in france
