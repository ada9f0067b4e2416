import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, optimize, special, stats

import mortkit as mk

STANDARD = mk.Makeham(A=0.00022, B=2.7e-6, c=1.124)
LAWS = [STANDARD, mk.Gompertz(2e-5, 1.1), mk.Makeham(0.02, 1e-4, 1.09), mk.Gompertz(0.05, 1)]


def test_gompertz_is_scipys_distribution():
    law, x, b = mk.Gompertz(2e-5, 1.1), np.linspace(0, 110, 23), np.log(1.1)
    theirs = stats.gompertz(2e-5 / b, scale=1 / b)
    np.testing.assert_allclose(law.survival(x), theirs.sf(x))
    np.testing.assert_allclose(law.density(x), theirs.pdf(x))
    level = law.hazard(65) / b
    assert law.life_expectancy(65) == pytest.approx(np.exp(level) * special.exp1(level) / b)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_the_four_functions_and_the_table_agree(law):
    assert law.cumulative_hazard(90, 40) == pytest.approx(integrate.quad(law.hazard, 40, 90)[0])
    died = integrate.quad(law.density, 40, 90, args=(40,))[0]
    assert died == pytest.approx(1 - law.survival(90, given=40))
    table = mk.life_table(law)
    np.testing.assert_allclose(table["lx"] / 1e5, law.survival(table.index), atol=1e-14)
    for age in (0, 65, 110):
        exact = integrate.quad(law.survival, age, age + 800, args=(age,), points=[120, 140])[0]
        assert table.ex[age] == pytest.approx(exact) == mk.life_expectancy(law, age)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_simulated_lives_follow_the_law(law):
    lives = law.simulate(5000, given=30, seed=1)
    assert stats.kstest(lives, lambda x: 1 - law.survival(x, 30)).pvalue > 0.01


@pytest.mark.parametrize(
    ("age", "annuity"), [(20, 19.9664), (45, 17.8162), (65, 13.5498), (80, 8.5484)]
)
def test_dickson_hardy_and_waters_standard_table(age, annuity):
    alive = STANDARD.life_table(from_age=age)["lx"].to_numpy() / 1e5
    assert alive @ 1.05 ** -np.arange(len(alive)) == pytest.approx(annuity, abs=5e-5)


def test_a_gompertz_fit_is_a_poisson_regression(danish_men):
    fit = mk.Gompertz.fit(danish_men, 2000)
    glm = sm.GLM(
        danish_men.deaths[2000].to_numpy(),
        sm.add_constant(danish_men.ages + 0.5),
        sm.families.Poisson(),
        exposure=danish_men.exposure[2000].to_numpy(),
    ).fit()
    np.testing.assert_allclose(np.log([fit.law.B, fit.law.c]), glm.params, rtol=1e-6)
    assert (fit.deviance, fit.aic) == pytest.approx((glm.deviance, glm.aic))


@pytest.mark.parametrize("year", [1974, 1990, 2012])
@pytest.mark.parametrize("sex", ["female", "male"])
def test_no_general_optimiser_beats_a_makeham_fit(year, sex):
    fit = mk.Makeham.fit(mk.load("denmark", sex=sex), year, (20, 90))
    rows = fit.to_frame()

    def deviance(t):
        fitted = rows["exposure"] * (t[0] / 1000 + np.exp(t[1] + t[2] * (rows["age"] - 69.5) / 10))
        return 2 * special.kl_div(rows["deaths"], fitted).sum()

    best = optimize.minimize(deviance, [0.1, -4, 1], bounds=[(0, 9), (-9, 0), (0, 2)], tol=1e-12)
    assert fit.converged and fit.deviance == pytest.approx(best.fun, abs=1e-3)


def test_rates_alone_give_back_an_exact_law():
    ages = np.arange(20, 100, 5)
    data = mk.MortalityData(rates=pd.DataFrame({2000: STANDARD.hazard(ages + 2.5)}, ages))
    fit = mk.Makeham.fit(data)
    assert fit.converged and "least squares" in fit._repr_html_()
    np.testing.assert_allclose([fit.law.A, fit.law.B, fit.law.c], [22e-5, 27e-7, 1.124], rtol=1e-5)


def test_unusable_cells_and_the_open_group_are_left_out():
    rates = pd.DataFrame({2000: [0.01, 0, 0.012, 0.013, 0.2]}, range(60, 65))
    with pytest.warns(mk.DataWarning, match="age 61"):
        fit = mk.Gompertz.fit(mk.MortalityData(rates=rates, open_age=True))
    assert fit.fitted_rates.index[-1] == 63 and fit.law.c < 1.1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: mk.Gompertz.fit(d, ages=(0, 10)), "falls with age"),
        (lambda d: mk.Makeham.fit(d, ages=(60, 61)), "3 ages or more"),
        (lambda d: mk.Makeham.fit(d, ages=(99, 99)), "open age group"),
        (lambda d: mk.Gompertz.fit(d, 1900), "no year 1900"),
        (lambda d: mk.Gompertz.fit(d.rates), "not to a DataFrame"),
        (lambda d: mk.Gompertz(1e-5, 0.1), "c must be 1 or more"),
        (lambda d: mk.Makeham(-1, 1e-5, 1.1), "A must be 0 or more"),
        (lambda d: STANDARD.survival([5, -1]), "0 or more"),
        (lambda d: mk.survival_functions(d), "Give a law"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(mk.DataError, match=message):
        call(mk.load("denmark", sex="male"))


def test_a_tables_functions_are_close_to_those_of_its_law():
    table = mk.survival_functions(STANDARD.life_table(last_age=110))
    exact = mk.survival_functions(STANDARD)
    columns = ["survival", "cumulative_hazard"]
    np.testing.assert_allclose(table[columns], exact[columns], rtol=1e-9, atol=1e-14)
    middles = np.arange(100) + 0.5
    np.testing.assert_allclose(table["hazard"][:100], STANDARD.hazard(middles), rtol=0.005)
    np.testing.assert_allclose(table["density"][:100], STANDARD.density(middles), rtol=0.005)
