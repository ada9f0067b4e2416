"""Life tables: the cost of working on many paths at once, and the error of the closure."""

import numpy as np

import mortkit as mk

from .harness import Row, duration, seconds, test_data

COUNTRIES = ("DNK", "FRATNP", "JPN", "NLD", "SWE", "USA")


def job_life_expectancy_on_paths():
    forecast = mk.LeeCarter().fit(mk.load("denmark", sex="male").select(ages=(20, 90))).forecast(50)
    paths = forecast.simulate(1000, seed=1)
    together = seconds(lambda: mk.life_expectancy(paths, 65), repeats=3)
    one = seconds(lambda: mk.life_table(forecast, 2050))
    measured = f"{duration(together)}, the time of {together / one:.0f} single tables"
    yield Row("Life expectancy in 50,000 simulated years, closed from age 90", measured, "", None)


def job_closure_error():
    test_data()
    populations = [mk.load(code, sex=sex) for code in COUNTRIES for sex in ("female", "male")]
    populations = [data.select(years=(1960, 2019)) for data in populations]
    for last in (80, 90, 100):
        errors = np.concatenate(
            [
                mk.life_expectancy(data.select(ages=(60, last)), 60) - mk.life_expectancy(data, 60)
                for data in populations
            ]
        )
        measured = f"mean {errors.mean():+.3f}, largest {np.abs(errors).max():.3f} years"
        yield Row(f"Error in e60 when the data stop at age {last}", measured, "", None)
