import numpy as np
import pytest

import mortkit as mk


@pytest.fixture(scope="module")
def panel():
    return mk.load_panel(["denmark", "finland"]).select(ages=(30, 89)).group_ages()


def test_every_result_plots_with_labelled_axes(panel):
    mixed, li_lee = mk.MixedEffects().fit(panel), mk.LiLee().fit(panel)
    search = mk.stepwise(panel["denmark", "male"])
    for result in (panel, mixed, li_lee, mixed["finland", "male"], li_lee.forecast(5), search):
        assert all(ax.get_xlabel() and ax.get_ylabel() for ax in result.plot().axes)
        assert "<table" in result._repr_html_()
        assert len(result.to_frame())


def test_the_forecast_lines_are_the_forecasts(panel):
    forecast = mk.LiLee().fit(panel.select(years=(1974, 2002))).forecast(20)
    lines = mk.plots.panel_forecast(forecast, 67, observed=panel).axes[0].lines
    key = ("denmark", "female")
    np.testing.assert_allclose(lines[1].get_ydata()[-20:], forecast[key].rates.loc[65])
    np.testing.assert_allclose(lines[2].get_ydata()[:10], panel[key].rates.loc[65, 2003:])


def test_trimmed_cells_stand_apart(panel):
    fit = mk.MixedEffects(trim=0.1).fit(panel)
    scatter, quantiles = mk.plots.mixed_residuals(fit).axes
    kept, trimmed = (len(line.get_xdata()) for line in scatter.lines)
    assert (kept, kept + trimmed) == (fit.n_obs, 4 * 12 * 39)
    assert len(quantiles.lines[0].get_xdata()) == kept


def test_plots_of_one_population_take_its_part_of_a_fit(panel):
    fit = mk.LiLee().fit(panel)
    (image,) = mk.plots.residual_heat_map(fit["finland", "male"]).axes[0].images
    np.testing.assert_allclose(image.get_array(), fit.residuals()["finland", "male"])
