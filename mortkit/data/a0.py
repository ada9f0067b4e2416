"""Between the central rate m and the probability q, by way of a: the time lived by those who die.

In a row of n years of age, q = n m / (1 + (n − a) m). The rule for a depends on the row:

* one year of age: a = 0.5, as in the Human Mortality Database's methods protocol, version 6;
* age 0: the rule of Andreev and Kingkade (2015), from the same protocol;
* a group of children: a fixed share of the width, since their deaths come early in it;
* any other group: what Reed and Merrell's (1939) q = 1 − exp(−n m − 0.008 n³ m²) implies;
* an open group: a = 1 / m, and q = 1.

Every function works cell by cell, so ``ages`` and ``widths`` must broadcast against the values.
"""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Bools, Floats

# Two straight pieces (upper limit of m0, intercept, slope), then a constant.
_INFANT_RULE = {
    "male": ((0.0230, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), 0.29915),
    "female": ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), 0.31411),
}
_END_OF_CHILDHOOD = 15


def infant_a(m0: ArrayLike, sex: str | None) -> Floats:
    """The part of the first year lived by infants who die; without a sex, the mean of both."""
    m = np.asarray(m0, dtype=float)
    if sex not in _INFANT_RULE:
        return (infant_a(m, "female") + infant_a(m, "male")) / 2
    low, middle, high = _INFANT_RULE[sex]
    lines = [intercept + slope * m for _, intercept, slope in (low, middle)]
    return np.select([m < low[0], m < middle[0]], lines, high)


def years_lived(m: ArrayLike, ages: ArrayLike, widths: ArrayLike, sex: str | None) -> Floats:
    """a in years. It is at most 1 / m, the value at which nobody survives the row."""
    rate, x, n = (np.asarray(values, dtype=float) for values in (m, ages, widths))
    with np.errstate(divide="ignore", invalid="ignore"):
        a = _stated_a(rate, x, n, sex)
        grouped = _follows_reed_merrell(x, n)
        if grouped.any():
            z, c = n * rate, _curvature(n)
            share = np.where(z < 1e-6, 0.5 + c, 1 + 1 / z + 1 / np.expm1(-z - c * z**2))
            a = np.where(grouped, n * share, a)
        return np.minimum(a, 1 / rate)


def m_to_q(m: ArrayLike, ages: ArrayLike, widths: ArrayLike = 1, sex: str | None = None) -> Floats:
    """The probability of dying in each row. It never exceeds 1, and NaN stays NaN."""
    rate = np.asarray(m, dtype=float)
    return q_from_a(rate, years_lived(rate, ages, widths, sex), np.asarray(widths, dtype=float))


def q_from_a(m: Floats, a: Floats, n: Floats) -> Floats:
    """q = n m / (1 + (n − a) m), and 1 in an open row."""
    with np.errstate(invalid="ignore"):
        q = np.minimum(n * m / (1 + (n - a) * m), 1.0)
    return np.where(np.isinf(n) & ~np.isnan(m), 1.0, q)


def q_to_m(q: ArrayLike, ages: ArrayLike, widths: ArrayLike = 1, sex: str | None = None) -> Floats:
    """The inverse of `m_to_q`. It is NaN where q does not determine m: q = 1 in a wide row."""
    p, x, n = (np.asarray(values, dtype=float) for values in (q, ages, widths))
    with np.errstate(divide="ignore", invalid="ignore"):
        m = np.array(p / (n - (n - _stated_a(p, x, n, sex)) * p))
        # Only at age 0 does a depend on m, and so weakly that each round gains two digits.
        infant = np.broadcast_to((x == 0) & (n == 1), m.shape)
        p0, m0 = np.broadcast_to(p, m.shape)[infant], m[infant]
        for _ in range(9):
            m0 = p0 / (1 - (1 - infant_a(m0, sex)) * p0)
        m[infant] = m0
        hazard = -np.log1p(-p)
        root = 2 * hazard / (1 + np.sqrt(1 + 4 * _curvature(n) * hazard)) / n
    return np.where(np.isinf(n), np.nan, np.where(_follows_reed_merrell(x, n), root, m))


def _stated_a(m: Floats, x: Floats, n: Floats, sex: str | None) -> Floats:
    """a for single ages and for groups of children."""
    a = n * np.where(n == 1, 0.5, np.where(x == 0, 0.2, 0.375))
    infant = (x == 0) & (n == 1)
    return np.where(infant, infant_a(m, sex), a) if infant.any() else a


def _follows_reed_merrell(x: Floats, n: Floats) -> Bools:
    children = (x < 5) & (x + n <= _END_OF_CHILDHOOD)
    return (n > 1) & np.isfinite(n) & ~children


def _curvature(n: Floats) -> Floats:
    """c in −log(1 − q) = n m + c (n m)², held down in very wide groups so that a stays below n."""
    return np.minimum(0.008 * n, 0.4)
