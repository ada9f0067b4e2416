"""Kannisto's curve for the oldest ages, fitted to many years or paths at once."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats

_PIVOT = 85.0
_STEEPEST = 0.5
_MOST_STEPS = 100


@dataclass(frozen=True)
class Kannisto:
    """logit μ(x) = level + slope (x − 85), with one level and slope for each column."""

    level: Floats
    slope: Floats

    def __call__(self, ages: Floats) -> Floats:
        """The hazard at exact ``ages``, age × column."""
        # The odds (1 − μ) / μ fall geometrically with age, and products are cheaper than exp.
        gaps = (ages[1:] - ages[:-1]).tolist()
        ratios = {gap: np.exp(-gap * self.slope) for gap in set(gaps)}
        odds = np.empty((len(ages), len(self.level)))
        odds[0] = row = np.exp(-self.level - self.slope * (ages[0] - _PIVOT))
        for gap, following in zip(gaps, odds[1:], strict=True):
            row = np.multiply(row, ratios[gap], out=following)
        odds += 1
        return np.reciprocal(odds, out=odds)


def fit_kannisto(ages: Floats, rates: Floats, weights: Floats) -> Kannisto:
    """Maximise Σ w (m log μ − μ) in each column by Fisher scoring, with a slope of 0 or more.

    With exposures as weights this is the Poisson likelihood. A column with fewer than two
    positive rates gets NaN.
    """
    m, w, known = rates, weights, np.isfinite(rates) & (weights > 0)
    if not known.all():
        m, w = np.where(known, m, 0.0), np.where(known, w, 0.0)
    fitted = np.full((2, m.shape[1]), np.nan)
    active = np.flatnonzero(np.sum(m > 0, axis=0) >= 2)
    if len(active) < m.shape[1]:
        m, w = m[:, active], w[:, active]
    powers = (ages - _PIVOT) ** np.arange(3)[:, None]

    level, slope = _start(powers, m, w)
    for step in range(_MOST_STEPS):
        mu = Kannisto(level, slope)(ages)
        rest = 1 - mu
        weighted = w * rest
        score, moment = powers[:2] @ (weighted * (m - mu))
        total, first, second = powers @ (weighted * rest * mu)
        centre = first / total
        # A handful of deaths can make full steps overshoot for ever, so late steps are halved.
        length = 1.0 if step < 10 else 0.5
        tilt = length * (moment - centre * score) / (second - centre * first)
        tilt = (slope + tilt.clip(-0.05, 0.05)).clip(0, _STEEPEST) - slope
        lift = (length * score / total).clip(-1, 1) - centre * tilt
        level, slope = np.minimum(level + lift, 5.0), slope + tilt
        fitted[0, active], fitted[1, active] = level, slope
        moving = np.abs(lift) + 10 * np.abs(tilt) > 1e-6
        if not moving.any():
            break
        # Dropping the finished columns copies the rest, which pays only when few are left.
        if moving.mean() < 0.5:
            active, level, slope = active[moving], level[moving], slope[moving]
            m, w = m[:, moving], w[:, moving]
    return Kannisto(*fitted)


def _start(powers: Floats, m: Floats, w: Floats) -> tuple[Floats, Floats]:
    """A line through the mean rate, as steep as the ages at death suggest.

    Under an exponential hazard, the mean age of deaths exceeds that of the living by about the
    slope times the variance of age. The logit is steeper than the log by the factor 1 / (1 − m).
    """
    living, dying = powers @ w, powers @ (w * m)
    (age, square), (death_age, death_square) = living[1:] / living[0], dying[1:] / dying[0]
    variance = (square - age**2 + death_square - death_age**2) / 2
    mean = np.minimum(dying[0] / living[0], 0.9)
    slope = ((death_age - age) / np.maximum(variance, 1e-6) / (1 - mean)).clip(0.05, 0.2)
    return np.log(mean / (1 - mean)) - slope * (age + death_age) / 2, slope
