"""From a panel to an optimum, with or without special treatment of large residuals."""

from dataclasses import replace

import numpy as np

from ..._arrays import Floats
from ...errors import DataError
from .criterion import Evaluation, Problem
from .design import Design
from .solver import Optimum, minimise

#: Huber's threshold in standard deviations, which loses 5% of efficiency on normal errors.
HUBER = 1.345
_MAX_ROUNDS = 100


def estimate(
    design: Design, weights: Floats, reml: bool, trim: float | None, robust: bool
) -> Optimum:
    """Fit the cells that have weight 1, then trim or reweight them if asked."""
    optimum = minimise(Problem(design, weights, reml))
    if trim is not None:
        return _trimmed(optimum, trim)
    return _reweighted(optimum) if robust else optimum


def _trimmed(first: Optimum, limit: float) -> Optimum:
    """Drop the cells whose residual exceeds ``limit`` in size, and fit once more."""
    problem = first.point.problem
    weights = problem.weights * (np.abs(first.point.residuals) <= limit)
    try:
        trimmed = Problem(problem.design, weights, problem.reml)
    except DataError:
        raise DataError(
            f"trim={limit:g} keeps {np.count_nonzero(weights):,} of {problem.n:,} cells, too few "
            "to estimate every age. Raise trim, group the ages, or use robust=True."
        ) from None
    second = minimise(trimmed, first.point)
    return replace(second, trouble=second.trouble or first.trouble)


def _reweighted(optimum: Optimum) -> Optimum:
    """Refit with Huber's weights until they stop changing."""
    first = optimum.point.problem
    for _ in range(_MAX_ROUNDS):
        point = optimum.point
        if np.abs(_huber(point, first.weights) - point.problem.weights).max() < 1e-3:
            return optimum
        # Reweighting at a fixed Λ costs one evaluation, so do most of it there.
        for _ in range(5):
            problem = Problem(first.design, _huber(point, first.weights), first.reml)
            point = Evaluation(problem, point.factor, point.country_factor)
        optimum = minimise(problem, point)
    return replace(optimum, trouble="The robust weights did not settle.")


def _huber(point: Evaluation, known: Floats) -> Floats:
    """w = min(1, 1.345 s / |residual|), with s from the median absolute residual."""
    size = np.abs(point.residuals)
    threshold = HUBER * max(np.median(size[known > 0]) / 0.6745, 1e-8)
    return known * threshold / np.maximum(size, threshold)
