import numpy as np
import pandas as pd
import pytest

import mortkit as mk
from tests.models.mixed.peers import long_table

KEY = ("finland", "male")


def only(source):
    return {
        f"{name}_uncertainty": name == source for name in ("covariate", "parameter", "residual")
    }


def log_paths(forecast, n=4000):
    return np.log(forecast.simulate(n, seed=1).rates)


@pytest.fixture(scope="module")
def single(small):
    return mk.MixedEffects().fit(small[KEY])


def test_one_population_follows_its_random_walk(single):
    k, beta = single.kt, single.fixed_effects["estimate"]
    a, b = (single.random_effects[name] + beta[name] for name in ("intercept", "kt"))
    forecast = single.forecast(10, **only("covariate"))
    assert type(forecast) is mk.Forecast
    np.testing.assert_allclose(
        np.log(forecast.rates[2014]), a + b * (k[2004] + 10 * k.diff().mean())
    )
    paths = log_paths(forecast)[:, :, -1]
    np.testing.assert_allclose(paths.std(axis=0), b.abs() * k.diff().std() * 10**0.5, rtol=0.04)
    assert np.corrcoef(paths.T).min() == pytest.approx(1)


def test_parameter_uncertainty_is_that_of_hendersons_equations(small):
    fit = mk.MixedEffects(fixed=["sex:age", "sex:age:kct", "kt"], random=["kt"]).fit(small)
    rows = long_table(small)
    future = rows[rows["year"] == 2004].copy()
    for name in ("kt", "kct"):
        future[name] += 8 * (future[name] - rows[rows["year"] == 1980][name].to_numpy()) / 24

    def columns(table):
        cell = pd.get_dummies(table["group"] % 12).to_numpy(float)
        group = pd.get_dummies(table["group"]).to_numpy(float)
        kt, kct = table[["kt"]].to_numpy(), table[["kct"]].to_numpy()
        return np.hstack([cell, cell * kct, kt, group, group * kt])

    past, ahead = columns(rows), columns(future)
    precision = past.T @ past / fit.sigma2
    precision[25:, 25:] += np.kron(np.linalg.inv(fit.psi), np.eye(36))
    mean = ahead @ np.linalg.solve(precision, past.T @ rows["y"] / fit.sigma2)
    covariance = ahead @ np.linalg.solve(precision, ahead.T)

    forecasts = fit.forecast(8, **only("parameter")).values()
    np.testing.assert_allclose(
        np.log(np.hstack([f.rates[2012] for f in forecasts])), mean, atol=1e-6
    )
    drawn = np.cov(np.hstack([log_paths(f)[:, :, -1] for f in forecasts]).T)
    scale = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    assert np.abs((drawn - covariance) / scale).max() < 0.08


def test_the_sources_switch_off_and_add_up(fit13):
    variances = {
        source: log_paths(fit13.forecast(6, **only(source))[KEY]).var(axis=0)
        for source in ("covariate", "parameter", "residual", None)
    }
    assert variances[None].max() < 1e-20
    np.testing.assert_allclose(variances["residual"], fit13.sigma2, rtol=0.1)
    total = log_paths(fit13.forecast(6)[KEY]).var(axis=0)
    # Further ahead the total is more than the sum: uncertain slopes multiply uncertain covariates.
    np.testing.assert_allclose(total[:, 0], sum(variances.values())[:, 0], rtol=0.1)
    assert (total[:, -1] > 0.95 * sum(variances.values())[:, -1]).all()
    wider = log_paths(fit13.forecast(6, drift_uncertainty=True, **only("covariate"))[KEY])
    assert (wider.var(axis=0)[:, -1] > 1.1 * variances["covariate"][:, -1]).all()


def test_trimming_narrows_the_residual_band_and_down_weighting_does_not(small, fit13):
    def variance(**options):
        fit = mk.MixedEffects(**options).fit(small)
        return log_paths(fit.forecast(2, **only("residual"))[KEY]).var(axis=0).mean()

    trimmed = mk.MixedEffects(trim=0.05).fit(small).sigma2
    assert variance(trim=0.05) == pytest.approx(trimmed, rel=0.03)
    assert trimmed < fit13.sigma2
    assert variance(robust=True) == pytest.approx(fit13.sigma2, rel=0.15)


def test_populations_share_their_future_but_not_their_residuals(fit13):
    def correlation(source):
        forecast = fit13.forecast(5, **only(source))
        pair = [log_paths(forecast["usa", sex], 1000)[:, -1, -1] for sex in ("female", "male")]
        return np.corrcoef(pair)[0, 1]

    assert correlation("covariate") > 0.8
    assert abs(correlation("residual")) < 0.1


def test_a_longer_horizon_continues_the_same_paths(fit13):
    forecast = fit13.forecast(4)
    longer = log_paths(forecast.with_horizon(9)[KEY], 300)
    np.testing.assert_allclose(longer[:, :, :4], log_paths(forecast[KEY], 300))


def test_jump_off_adds_the_last_residual(fit13):
    ratio = fit13.forecast(3, jump_off="observed")[KEY].rates / fit13.forecast(3)[KEY].rates
    np.testing.assert_allclose(np.log(ratio[2007]), fit13.residuals()[KEY][2004])


def test_gdp_is_forecast_too_and_its_units_do_not_matter(small):
    model = mk.MixedEffects(gdp=True)
    one, other = (model.fit(small, gdp=mk.load_gdp() * c).forecast(40)[KEY] for c in (1, 1000))
    np.testing.assert_allclose(one.rates, other.rates, rtol=1e-4)


@pytest.mark.parametrize("model", [mk.MixedEffects(), mk.LiLee()], ids=str)
def test_life_tables_work_for_each_population(model):
    panel = mk.load_panel(["denmark", "finland"]).group_ages()
    fit = model.fit(panel)
    observed, fitted = (mk.life_table(x[KEY], year=2010)["ex"][0] for x in (panel, fit))
    assert fitted == pytest.approx(observed, abs=0.5)
    band = mk.life_expectancy(fit.forecast(10)[KEY], level=0.95, n=200).loc[2022]
    assert fitted < band["low"] < band["ex"] < band["high"]
    pd.testing.assert_frame_equal(fit[KEY].forecast(3).rates, fit.forecast(3).rates[KEY])
    for whole in (fit, fit.forecast(3)):
        with pytest.raises(mk.DataError, match=r"Choose one.*\['denmark', 'female'\]"):
            mk.life_table(whole, year=2010)
