"""Table 2 of Koissi, Shapiro and Högnäs: life expectancy at birth in 2010, 2020, 2030 and 2040."""

import numpy as np
import pytest

import mortkit as mk

MLE = {
    "DNK": [76.46, 77.12, 77.75, 78.38],
    "FIN": [79.43, 81.13, 82.73, 84.25],
    "NOR": [79.10, 79.93, 80.73, 81.50],
    "SWE": [80.58, 81.76, 82.88, 83.95],
}


@pytest.mark.parametrize("code", MLE)
def test_table_2_by_maximum_likelihood(hmd, code):
    data = mk.load(code, sex="total").select(years=(1955, 1999))
    fit = mk.LeeCarter().fit(data.group_ages([0, 1, *range(5, 96, 5)]))
    ours = mk.life_expectancy(fit.forecast(41))[[2010, 2020, 2030, 2040]]
    np.testing.assert_allclose(ours, MLE[code], atol=0.1, rtol=0)
