import io

from pytest import approx

import mortkit as mk
from mortkit_widgets import ValuationPanel


def test_figures_show_the_results_numbers(members, by_sex):
    valuation = mk.value(members, by_sex, year=2025, interest=0.03, n_paths=1000)
    flows, distribution = valuation.plot().axes
    pensions, premiums = (patch.get_data().values for patch in flows.patches)
    assert (pensions + premiums).tolist() == approx(valuation.cash_flows.tolist()[: len(pensions)])
    marks = [line.get_xdata()[0] for line in distribution.lines]
    assert marks == approx([valuation.bel, valuation.bel + valuation.scr])
    assert distribution.patches[0].get_data().values.sum() == approx(100)
    total = mk.plots.risk_by_size(valuation).axes[0].lines[0].get_ydata()
    assert total[0] == approx(valuation.risk_by_size([10])["total"].item())


def test_every_result_has_a_summary_a_table_and_a_labelled_figure(fc, members):
    upload = "<b>.csv", members.drop(columns="sex").to_csv(index=False).encode()
    portfolio = mk.read_portfolio(upload)
    risk = mk.model_risk(portfolio, models={"$<b>^$": fc}, year=2025, interest=0, n_paths=1000)
    results = portfolio, risk, mk.retirement_ages(fc), mk.pay_as_you_go(fc)
    for result in results:
        assert len(repr(result)) < 100 and "<b>" not in result._repr_html_()
        assert len(result.to_frame())
        fig = result.plot()
        fig.savefig(io.BytesIO(), dpi=30)
        assert fig.axes[0].get_xlabel() and fig.axes[0].get_ylabel()


def test_the_panel_reports_the_librarys_valuation(members, train):
    members = members.drop(columns="sex")
    panel = ValuationPanel("denmark", "male", portfolio=members, year=2025)
    panel.set(model="CBD", years=(1985, 2012), interest=-0.005, retirement_age=68)
    forecast = mk.CBD().fit(train.select(years=(1985, 2012))).forecast(1)
    own = mk.value(members, forecast, year=2025, interest=-0.005, retirement_age=68, n_paths=1000)
    assert panel.summary["Best estimate in 2025"] == f"{own.bel:,.0f}"
    assert panel.summary["Capital (99.5%, run-off)"].startswith(f"{own.scr:,.0f} ± ")
