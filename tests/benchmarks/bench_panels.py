"""A panel's update after a control moves, against drawing its figure alone."""

import time
from statistics import median

import mortkit_widgets
from mortkit_widgets.controls import Order
from mortkit_widgets.panel import Settings
from tests.benchmarks.harness import Row, duration

REPEATS = 5


def _timed(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def _move(panel, name, value):
    """The medians of an update with nothing remembered of the new state, and of drawing it."""
    from mortkit.forecast.arima import _fit_cached

    home, updates, drawings = panel.settings, [], []
    for _ in range(REPEATS + 1):
        panel._script._cache.clear()
        _fit_cached.cache_clear()
        panel.set(**home)
        updates.append(_timed(lambda: setattr(panel.controls[name], "value", value)))
        if panel.error:
            panel.set(**home)
            return None
        drawings.append(_timed(lambda: panel.draw(Settings(**panel.settings))._png()))
    panel.set(**home)
    # The first round pays for imports and for reading a data set, which happen once.
    return median(updates[1:]), median(drawings[1:])


def _row(job, update, drawing):
    measured = f"{duration(update)}, {update / drawing:.2f}× drawing ({duration(drawing)})"
    return Row(job, measured, "at most 2×", update <= 2 * drawing)


def job_panel_updates():
    """For each panel that needs no Run button, the control whose move costs most."""
    for title in mortkit_widgets.__all__:
        panel_type = getattr(mortkit_widgets, title)
        if not title.endswith("Panel") or panel_type.slow:
            continue
        panel = panel_type()
        trials = {name: c.trials()[0] for name, c in panel.controls.items() if c.trials()}
        moves = {name: times for name in trials if (times := _move(panel, name, trials[name]))}
        name = max(moves, key=lambda name: moves[name][0] / moves[name][1])
        yield _row(f"{title}, slowest of {len(moves)} controls ({name})", *moves[name])
        order = next((n for n, c in panel.controls.items() if isinstance(c, Order)), None)
        if order and (times := _move(panel, order, "auto")):
            yield _row(f"{title}, choosing among nine ARIMA orders", *times)
