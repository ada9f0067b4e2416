"""Valuation at scale: the time should follow the paths, and hardly the members."""

import subprocess
import sys
import time

import numpy as np
import pandas as pd

import mortkit as mk
from tests.benchmarks.harness import Row, Skip, duration, peak_memory

PATHS = 10_000


def made_up_members(n):
    """Both sexes, aged 25 to 100, with different amounts and eleven retirement ages."""
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "id": [f"{i:06d}" for i in range(n)],
            "birth_year": rng.integers(1925, 2001, n),
            "sex": rng.choice(["female", "male"], n),
            "pension": rng.lognormal(9, 0.7, n).round(2),
            "premium": rng.lognormal(7, 0.7, n).round(2),
            "retirement_age": rng.integers(60, 71, n),
        }
    )


def measure(n):
    """Print the seconds from raw member data to capital, and this process's peak memory in MB."""
    members, forecasts = made_up_members(n), {}
    for sex in ("female", "male"):
        forecasts[sex] = mk.LeeCarter().fit(mk.load("denmark", sex=sex)).forecast(30)
    start = time.perf_counter()
    valuation = mk.value(members, forecasts, year=2025, interest=0.03, n_paths=PATHS)
    assert valuation.scr > 0 and len(valuation.members) == n
    print(time.perf_counter() - start, peak_memory())


def _in_a_fresh_process(n):
    code = f"from tests.benchmarks.bench_valuation import measure; measure({n})"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return map(float, done.stdout.split())


def job_valuation_scale():
    if sys.platform != "linux":
        raise Skip("peak memory is read from /proc, which only Linux has")
    (small, _), (large, peak) = _in_a_fresh_process(1_000), _in_a_fresh_process(100_000)
    job = f"Valuing 100,000 members on {PATHS:,} paths"
    measured = f"{duration(large)}, {large / small:.2f}× 1,000 members ({duration(small)})"
    yield Row(job, measured, "at most 5×", large <= 5 * small)
    yield Row(f"{job}, peak memory", f"{peak:.0f} MB", "under 450 MB", peak < 450)
