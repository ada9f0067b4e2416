import pytest

import mortkit as mk


@pytest.mark.parametrize("name", sorted(set(mk.plots.__all__) - {"COLOURS", "figure"}))
def test_every_plot_explains_a_wrong_first_argument(name):
    with pytest.raises(mk.DataError):
        getattr(mk.plots, name)(mk.LeeCarter())


def test_the_message_names_the_argument(danish_men):
    forecast = mk.LeeCarter().fit(danish_men).forecast(3)
    with pytest.raises(mk.SettingError, match="fan_chart cannot use a DataFrame as `observed`"):
        forecast.plot(observed=danish_men.rates)
