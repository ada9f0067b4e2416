"""Measures of capital: from simulated losses, and from the standard longevity shock."""

from numbers import Real
from typing import Any

import numpy as np

from .._arrays import Floats
from .._checks import probability
from ..errors import SettingError, warn
from .basis import survivors
from .book import Book

#: One year in 200, the fall in mortality, and the cost of capital, in Solvency II.
LEVEL, SHOCK, COST_OF_CAPITAL = 0.995, 0.2, 0.06


def value_at_risk(losses: Floats, level: float) -> float:
    """The ``level`` quantile of the losses."""
    beyond = len(losses) * (1 - probability(level))
    if beyond < 4.999:
        warn(
            f"Of {len(losses):,} paths only {beyond:.2g} lie beyond the {level:.2%} point, so it "
            f"is poorly estimated and likely too low. Use n_paths={round(50 / (1 - level)):_}."
        )
    return float(np.quantile(losses, level))


def quantile_error(losses: Floats, level: float) -> float:
    """The standard error of a quantile, from the order statistics around it.

    The share of n paths below the true quantile is binomial, with standard deviation
    s = √(level (1 − level) / n). The slope of the quantile function turns that into money.
    """
    s = np.sqrt(level * (1 - level) / len(losses))
    ends = np.clip([level - 2 * s, level + 2 * s], 0, 1)
    low, high = np.quantile(losses, ends)
    return float(s * (high - low) / (ends[1] - ends[0]))


def expected_shortfall(losses: Floats, level: float) -> float:
    """The mean of the worst 1 − ``level`` of the losses."""
    threshold = value_at_risk(losses, level)
    return threshold + float(np.maximum(losses - threshold, 0).mean() / (1 - level))


def shock_losses(book: Book, shock: Any, years: int | None = None) -> Floats:
    """The expected loss if q falls for good by the share ``shock`` at the start of each year.

    Losses are discounted to the valuation date. A member on whom the scheme would gain counts
    as zero, as in Article 138 of Delegated Regulation (EU) 2015/35.
    """
    if isinstance(shock, bool) or not isinstance(shock, Real) or not 0 <= float(shock) < 1:
        raise SettingError(f"shock is the fall in mortality, 0.2 for 20%, not {shock!r}.")
    at_limit = book.ages[:, None] + np.arange(book.years) >= book.basis.limit
    lighter = np.where(at_limit, 1.0, (1 - float(shock)) * book.q)
    alive, alive_shocked = (survivors(q)[book.age_of_group, :-1] for q in (book.q, lighter))
    remaining, remaining_shocked = (
        np.cumsum(book.present_values(q)[..., ::-1], axis=-1)[..., ::-1] for q in (book.q, lighter)
    )
    # The shock meets only those who have survived until then at the best-estimate rates.
    met = np.divide(alive, alive_shocked, out=np.zeros_like(alive), where=alive_shocked > 0)
    rise = met * remaining_shocked - remaining
    losses = []
    for year in range(years or book.years):
        pensions, premiums = book.by_member(rise[..., year])
        losses.append(np.maximum(pensions - premiums, 0).sum())
    return np.array(losses)
