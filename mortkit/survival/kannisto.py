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
        return 1 / (1 + np.exp(-self.level - self.slope * (ages[:, None] - _PIVOT)))


def fit_kannisto(ages: Floats, rates: Floats, weights: Floats) -> Kannisto:
    """Maximise Σ w (m log μ − μ) in each column by Fisher scoring, with a slope of 0 or more.

    With exposures as weights this is the Poisson likelihood. A column with fewer than two
    positive rates gets NaN.
    """
    known = np.isfinite(rates) & (weights > 0)
    m, w = np.where(known, rates, 0.0), np.where(known, weights, 0.0)
    level, slope = np.full((2, m.shape[1]), np.nan)
    active = np.flatnonzero(np.sum(m > 0, axis=0) >= 2)
    m, w, z = m[:, active], w[:, active], ages - _PIVOT

    mean = np.minimum(np.sum(w * m, axis=0) / w.sum(axis=0), 0.9)
    slope[active] = 0.11
    level[active] = np.log(mean / (1 - mean)) - 0.11 * (z @ (w * m)) / np.sum(w * m, axis=0)
    for step in range(_MOST_STEPS):
        mu = Kannisto(level[active], slope[active])(ages)
        rest = 1 - mu
        weighted = w * rest
        score, information = weighted * (m - mu), weighted * rest * mu
        total = information.sum(axis=0)
        centre = z @ information / total
        spread = z**2 @ information - total * centre**2
        # A handful of deaths can make full steps overshoot for ever, so late steps are halved.
        length = 1.0 if step < 10 else 0.5
        tilt = length * (z @ score - centre * score.sum(axis=0)) / spread
        tilt = np.clip(slope[active] + np.clip(tilt, -0.05, 0.05), 0, _STEEPEST) - slope[active]
        lift = np.clip(length * score.sum(axis=0) / total, -1, 1) - centre * tilt
        slope[active] += tilt
        level[active] = np.minimum(level[active] + lift, 5.0)
        moving = np.abs(lift) + 10 * np.abs(tilt) > 1e-6
        if not moving.any():
            break
        if not moving.all():
            active, m, w = active[moving], m[:, moving], w[:, moving]
    return Kannisto(level, slope)
