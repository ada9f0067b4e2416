"""Fits and bootstraps against R's gnm and pyStMoMo, and how they grow with the data.

gnm gets the formula that StMoMo gives it, and only the call to `gnm` is timed. A ratio counts
only where both sides reach the same deviance.
"""

import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import xlogy
from threadpoolctl import threadpool_info, threadpool_limits

import mortkit as mk

from .harness import Row, Skip, duration, run_r, seconds, test_data

LEE_CARTER = "factor(age) + Mult(factor(age), factor(year))"
APC = "factor(age) + factor(year) + factor(year - age)"
GNM = """
arguments <- commandArgs(TRUE)
cells <- read.csv(arguments[1])
formula <- as.formula(paste("deaths ~ -1 + offset(log(exposure)) +", arguments[2]))
set.seed(1)
runs <- replicate(as.integer(arguments[3]), {
  taken <- system.time(
    fit <- suppressWarnings(gnm(formula, family = poisson, data = cells, verbose = FALSE))
  )
  c(taken[["elapsed"]], deviance(fit))
})
cat(median(runs[1, ]), format(min(runs[2, ]), digits = 15))
"""


def sweden(first, last=2000):
    test_data()
    return mk.load("SWE", sex="total").select(ages=(20, 90), years=(first, last))


def gnm(data, terms, repeats=1):
    """Seconds and deviance."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cells.csv"
        data.to_frame().to_csv(path, index=False)
        return run_r("gnm", GNM, path, terms, repeats)


def pystmomo(data, name, repeats):
    """Seconds and deviance."""
    try:
        import pystmomo
    except ImportError:
        raise Skip("pyStMoMo is not installed") from None
    deaths, exposure, fits = data.deaths.to_numpy(), data.exposure.to_numpy(), []

    def fit():
        model, every_cell = getattr(pystmomo, name)(), np.ones(deaths.shape)
        fits.append(model.fit(deaths, exposure, data.ages, data.years, wxt=every_cell))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        taken = seconds(fit, repeats, warm_up=repeats > 1)
        expected = exposure * fits[-1].fitted_rates
        return taken, 2 * np.sum(xlogy(deaths, deaths / expected) - deaths + expected)


def against(job, model, data, peer, result, target=None):
    taken, deviance = result
    ours = seconds(lambda: model.fit(data), 21)
    gap = abs(deviance / model.fit(data).deviance - 1)
    times = f"{duration(ours)} against {duration(taken)}"
    goal = f"{target}× {peer}" if target else ""
    if not gap < 1e-6:
        measured = f"{times}; no ratio, because {peer} stops at a deviance of {deviance:.4g}"
        return Row(f"{job}, against {peer}", measured, goal, None)
    met = taken / ours >= target if target else None
    return Row(f"{job}, against {peer}", f"{taken / ours:,.0f}×: {times}", goal, met)


def job_lee_carter_gnm():
    data, job = sweden(1751), "Lee-Carter, Sweden 20-90, 1751-2000"
    yield against(job, mk.LeeCarter(), data, "gnm", gnm(data, LEE_CARTER), 500)


def job_lee_carter_pystmomo():
    data, job = sweden(1751), "Lee-Carter, same cells"
    yield against(job, mk.LeeCarter(), data, "pyStMoMo", pystmomo(data, "lc", 5), 10)


def job_apc_gnm():
    data = sweden(1751)
    yield against("APC, same cells", mk.APC(), data, "gnm", gnm(data, APC), 300)


def job_apc_pystmomo():
    data = sweden(1751)
    yield against("APC, same cells", mk.APC(), data, "pyStMoMo", pystmomo(data, "apc", 1))


def job_bootstrap():
    data = sweden(1950)
    one_fit, _ = gnm(data, LEE_CARTER, repeats=5)
    fit = mk.LeeCarter().fit(data)
    ours = seconds(lambda: mk.bootstrap(fit, 1000, seed=1), 3, warm_up=False)
    yield Row(
        "1,000 Lee-Carter replicates, Sweden 20-90, 1950-2000",
        f"{ours / one_fit:.1f} gnm fits: {duration(ours)} against {duration(one_fit)} a fit",
        "5 gnm fits",
        ours <= 5 * one_fit,
    )


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def job_ten_times_the_years():
    short, long = (partial(mk.LeeCarter().fit, sweden(first)) for first in (1976, 1751))
    time, memory = seconds(long, 21) / seconds(short, 21), peak_bytes(long) / peak_bytes(short)
    yield Row(
        "Lee-Carter on 250 years against 25",
        f"{time:.1f}× the time, {memory:.1f}× the memory",
        "at most 15×",
        max(time, memory) <= 15,
    )


def job_blas_threads():
    data = sweden(1751)
    threads = max(pool["num_threads"] for pool in threadpool_info())
    default = seconds(lambda: mk.LeeCarter().fit(data), 21)
    with threadpool_limits(1):
        single = seconds(lambda: mk.LeeCarter().fit(data), 21)
    yield Row(
        f"Lee-Carter with the default {threads} BLAS threads against one",
        f"{duration(default)} against {duration(single)}",
        "",
        None,
    )
