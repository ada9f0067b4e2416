import numpy as np
import pandas as pd
import pytest

import mortkit as mk


@pytest.fixture(scope="module")
def search(small):
    return mk.stepwise(small, criterion="bic")


def test_terms_that_the_data_lack_are_dropped():
    rng = np.random.default_rng(3)
    k = np.cumsum(rng.normal(-0.03, 0.05, 40))
    y = rng.normal(-5, 1, (30, 1)) + rng.normal(1, 0.4, (30, 1)) * k + rng.normal(0, 0.03, (30, 40))
    data = mk.MortalityData(rates=pd.DataFrame(np.exp(y), range(50, 80), range(1970, 2010)))
    start = mk.MixedEffects(fixed=["kt", "kt2", "cohort"], random=["kt", "cohort"])
    chosen = mk.stepwise(data, start, "bic")
    assert chosen.dropped[0] == ("random", "cohort")
    assert chosen.fit.formula == "log m ~ kt + (kt | age)"


def test_fixed_terms_are_compared_by_ml(small, search):
    trace = search.to_frame()
    assert set(zip(trace["part"], trace["method"], strict=True)) == {
        ("random", "REML"),
        ("fixed", "ML"),
    }
    last, model = trace.iloc[-1], search.model
    rest = [term for term in model.fixed if term != last["term"]]
    smaller, whole = (
        mk.MixedEffects(fixed=fixed, random=model.random, method="ml").fit(small).bic
        for fixed in (rest, model.fixed)
    )
    assert (last["bic"], last["change"]) == pytest.approx((smaller, smaller - whole), abs=1e-3)


def test_the_search_only_goes_downhill_and_keeps_what_others_rely_on(search):
    trace = search.to_frame()
    best = trace.groupby("step").first()
    assert (best["dropped"] == (best["change"] < 0)).all()
    assert set(search.model.random) <= set(search.model.fixed)
    first_fixed = trace[trace["step"] == trace.query("part == 'fixed'")["step"].min()]
    assert not {"age", "sex:age"} & set(first_fixed["term"])
    assert str(search).splitlines()[-1] == f"Chosen: {search.fit.formula}"


def test_a_model_with_nothing_to_drop(small):
    search = mk.stepwise(small, mk.MixedEffects(fixed=[], random=[]))
    assert search.dropped == []
    assert "Chosen" in search._repr_html_()
