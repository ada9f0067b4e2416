"""The columns of a mixed model, one small matrix for each group.

A group is one age of one population. Its columns are, in order:

- random: an intercept and slopes that belong to the group;
- local: an intercept and slopes that are fixed effects of the group's cell (its sex and age);
- common: slopes that are fixed effects of everybody;
- country: with GDP, an intercept and a slope that are random effects of the group's country.

Raw covariates are nearly collinear (cohort is near 1,900 and k² near 20), and an optimiser stalls
on them. Each set of columns is therefore made orthonormal, which leaves the model as it is.
"""

import numpy as np

from ..._arrays import Floats, Ints
from ...data.panel import PopulationPanel
from ...errors import DataError
from .covariates import FEATURES, Covariates
from .terms import Terms

COLLINEAR = (
    "The terms of this model cannot be told apart in these data. Use more years, ages or "
    "populations, or choose fewer terms."
)


class Design:
    """Standardised columns, group × year × column, and the way back to the user's scale."""

    def __init__(
        self, panel: PopulationPanel, y: Floats, covariates: Covariates, terms: Terms
    ) -> None:
        self.terms, self.covariates, self.shape = terms, covariates, y.shape
        populations, ages, years = y.shape
        each = (covariates.features(p, covariates.series, panel.years) for p in range(populations))
        raw = np.concatenate([np.stack(np.broadcast_arrays(*f), axis=-1) for f in each])
        self.country: Ints = np.repeat([panel.countries.index(c) for c, _ in panel], ages)
        sex = np.repeat([panel.sexes.index(s) for _, s in panel], ages)
        age = np.tile(np.arange(ages), populations)
        self.cell: Ints = age * ("age" in terms.fixed) + ages * sex * ("sex:age" in terms.fixed)
        cells = [self.cell == cell for cell in range(self.cell.max() + 1)]

        # Each map turns FEATURES into standardised columns, and so their coefficients back.
        self.random_map = _orthonormal(raw, terms.random)
        self.local_maps = np.array([_orthonormal(raw[cell], terms.by_cell) for cell in cells])
        self.common_map = _orthonormal(raw, terms.common)[:, 1:]
        self.country_map = _orthonormal(raw, ("gdp",)) if terms.gdp else self.common_map[:, :0]
        maps = [self.random_map, self.local_maps[self.cell], self.common_map, self.country_map]
        self.sizes = tuple(part.shape[-1] for part in maps)
        self.maps = np.concatenate(
            [np.broadcast_to(part, (len(raw), *part.shape[-2:])) for part in maps], axis=2
        )
        self.columns: Floats = raw @ self.maps

        y = y.reshape(-1, years)
        self.cell_means = np.array([y[cell].mean() for cell in cells])
        self.response: Floats = y - self.cell_means[self.cell, None]

    @property
    def n_fixed(self) -> int:
        """The number of fixed effects."""
        return len(self.cell_means) * self.sizes[1] + self.sizes[2]

    @property
    def n_params(self) -> int:
        """The number of fixed effects, variances and covariances."""
        q, _, _, r = self.sizes
        return self.n_fixed + q * (q + 1) // 2 + r * (r + 1) // 2 + 1

    @property
    def log_determinant(self) -> float:
        """log |T|, where T turns the raw fixed-effect columns into the standardised ones."""
        local = self.local_maps[:, positions(self.terms.by_cell)]
        common = self.common_map[positions(self.terms.common)[1:]]
        return float(np.linalg.slogdet(local)[1].sum() + np.linalg.slogdet(common)[1])

    def raw_coefficients(self, coefficients: Floats, groups: slice = slice(None)) -> Floats:
        """Turn each group's coefficients (… × group × column) into coefficients of FEATURES."""
        raw = np.einsum("jfk,...jk->...jf", self.maps[groups], coefficients, optimize=True)
        raw[..., 0] += self.cell_means[self.cell[groups]]
        return raw


def positions(names: tuple[str, ...]) -> list[int]:
    """Where the intercept and the covariates ``names`` stand in FEATURES."""
    return [0, *map(FEATURES.index, names)]


def _orthonormal(raw: Floats, names: tuple[str, ...]) -> Floats:
    """The map from FEATURES to a column of ones and uncorrelated columns of variance 1."""
    chosen = positions(names)[1:]
    result = np.zeros((len(FEATURES), len(chosen) + 1))
    result[0, 0] = 1.0
    if chosen:
        values = raw[..., chosen].reshape(-1, len(chosen))
        mean = values.mean(axis=0)
        root = np.asarray(np.linalg.qr((values - mean) / np.sqrt(len(values)), mode="r"))
        if len(values) <= len(chosen) or np.any(np.abs(root.diagonal()) <= 1e-11 * np.abs(mean)):
            raise DataError(f"{COLLINEAR} The trouble lies among {', '.join(names)}.")
        result[chosen, 1:] = np.linalg.inv(root)
        result[0, 1:] = -mean @ result[chosen, 1:]
    return result
