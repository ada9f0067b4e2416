"""The profiled REML or ML criterion of a mixed model, and its gradient.

Write the covariance of a group's random effects as σ²ΛΛ'. For a given Λ the fixed effects and σ²
have closed forms, which leaves (Bates, Mächler, Bolker and Walker 2015)

    −2 log L = log |V| + log |X'V⁻¹X| + ν (1 + log(2π r² / ν)),   V = I + ZΛΛ'Z'.

Here r² is the generalised residual sum of squares and ν = n − p; ML drops the second term and has
ν = n. The data enter only through each group's cross-products. Coefficients are eliminated in
three rounds: those of each group, those of each cell, and the few that cells share. No round
looks at two groups together, so the time is linear in their number.
"""

from functools import cached_property

import numpy as np

from ..._arrays import Floats
from ...errors import DataError
from .design import COLLINEAR, Design


class Problem:
    """The weighted cross-products of each group's columns and response."""

    def __init__(self, design: Design, weights: Floats, reml: bool) -> None:
        self.design, self.weights, self.reml = design, weights, reml
        q, local, common, r = design.sizes
        table = np.concatenate([design.columns, design.response[..., None]], axis=2)
        products = (table * weights[..., None]).swapaxes(1, 2) @ table
        self.zz, self.zx, self.xx = products[:, :q, :q], products[:, :q, q:], products[:, q:, q:]

        # Where each of a group's other columns stands among its cell's: local, common, every
        # country's, and last the response.
        self.countries = int(design.country.max()) + 1
        width = local + common + r * self.countries + 1
        self.slots = np.tile(np.arange(self.xx.shape[1]), (len(table), 1))
        self.slots[:, local + common : -1] += r * design.country[:, None]
        self.slots[:, -1] = width - 1
        self.cell_shape = (len(design.cell_means), width, width)
        place = (design.cell[:, None, None], self.slots[:, :, None], self.slots[:, None, :])
        self.places = np.ravel_multi_index(place, self.cell_shape)

        self.n = int(np.count_nonzero(weights))
        self.dof = self.n - reml * design.n_fixed
        self.constant = -np.log(weights[weights > 0]).sum() - 2 * reml * design.log_determinant
        # Data that the model fits exactly would send Λ to infinity.
        self.floor = 1e-10 * self.xx[:, -1, -1].sum() + 1e-20
        self._require_full_rank()

    def by_cell(self, products: Floats) -> Floats:
        """Add up the groups' matrices within each cell."""
        size = int(np.prod(self.cell_shape))
        sums = np.bincount(self.places.ravel(), products.ravel(), size)
        return np.asarray(sums, dtype=float).reshape(self.cell_shape)

    def _require_full_rank(self) -> None:
        _, local, common, _ = self.design.sizes
        cells = self.by_cell(self.xx)[:, : local + common, : local + common]
        own, border = cells[:, :local, :local], cells[:, :local, local:]
        if self.n <= self.design.n_fixed or np.linalg.eigvalsh(own).min() < 1e-8:
            raise DataError(f"{COLLINEAR} Some age has too few cells in use.")
        rest = cells[:, local:, local:] - border.swapaxes(1, 2) @ np.linalg.solve(own, border)
        if np.any(np.linalg.eigvalsh(rest.sum(axis=0)) < 1e-10 * self.n):
            raise DataError(COLLINEAR)


class Evaluation:
    """Everything that follows from the factors Λ of the groups and of the countries."""

    def __init__(self, problem: Problem, factor: Floats, country_factor: Floats) -> None:
        self.problem, self.factor, self.country_factor = problem, factor, country_factor
        q, local, common, _ = problem.design.sizes

        # Groups. By Woodbury's identity V⁻¹ = I − Z G Z', with G = Λ (I + Λ'Z'ZΛ)⁻¹ Λ'.
        inverse_root, log_v = _inverse_root(np.eye(q) + factor.T @ problem.zz @ factor)
        self.group_root = factor @ inverse_root
        half = self.group_root.swapaxes(1, 2) @ problem.zx
        self.group_gain = self.group_root @ half
        cells = problem.by_cell(problem.xx - half.swapaxes(1, 2) @ half)

        # Cells.
        self.cell_root, log_cells = _inverse_root(cells[:, :local, :local])
        half = self.cell_root.swapaxes(1, 2) @ cells[:, :local, local:]
        self.cell_gain = self.cell_root @ half
        self._before = cells[:, local:, local:].sum(axis=0)
        self._after = self._before - np.tensordot(half, half, axes=([0, 1], [0, 1]))

        # Shared coefficients. Those of the countries are Λ times standard normal variables.
        scale = np.eye(len(self._after) - 1)
        scale[common:, common:] = np.kron(np.eye(problem.countries), country_factor)
        prior = np.diag(np.arange(len(scale)) >= common)
        self._root, log_shared = _inverse_root(scale.T @ self._after[:-1, :-1] @ scale + prior)
        self.shared_root = scale @ self._root
        half = self.shared_root.T @ self._after[:-1, -1]
        self.shared = self.shared_root @ half
        self.rss = max(self._after[-1, -1] - half @ half, 0.0) + problem.floor

        # REML integrates over every coefficient, ML only over the random ones.
        self._integrated = (self._after, self.shared_root, self._root)
        if not problem.reml:
            scale = scale[:, common:]
            square = scale.T @ self._before[:-1, :-1] @ scale + prior[common:, common:]
            root, log_shared = _inverse_root(square)
            self._integrated = (self._before, scale @ root, np.pad(root, ((common, 0), (0, 0))))

        self.sigma2 = float(self.rss / problem.dof)
        determinants = log_v + problem.reml * log_cells + log_shared + problem.constant
        self.value = float(determinants + problem.dof * (1 + np.log(2 * np.pi * self.sigma2)))

    def information_criterion(self, kind: str) -> float:
        """`value` plus the penalty of ``"aic"`` or ``"bic"``."""
        price = 2.0 if kind == "aic" else float(np.log(self.problem.n))
        return self.value + price * self.problem.design.n_params

    @cached_property
    def local(self) -> Floats:
        """The fixed effects of each cell."""
        return self.cell_gain @ np.append(-self.shared, 1.0)

    def _residual_weights(self, local: Floats, shared: Floats) -> Floats:
        """The combination of a cell's columns that is y − Xβ."""
        shared = np.broadcast_to(shared[..., None, :], (*local.shape[:-1], shared.shape[-1]))
        return np.concatenate([-local, -shared, np.ones((*local.shape[:-1], 1))], axis=-1)

    def _group_coefficients(self, local: Floats, shared: Floats, groups: slice) -> Floats:
        cell, slots = self.problem.design.cell[groups, None], self.problem.slots[groups]
        residual = self._residual_weights(local, shared)[..., cell, slots]
        random = np.einsum("jqk,...jk->...jq", self.group_gain[groups], residual)
        return np.concatenate([random, -residual[..., :-1]], axis=-1)

    @cached_property
    def coefficients(self) -> Floats:
        """The coefficient of each column of each group, predicted random effects included."""
        return self._group_coefficients(self.local, self.shared, slice(None))

    @cached_property
    def residuals(self) -> Floats:
        """Observed less fitted values, group × year."""
        design = self.problem.design
        return design.response - np.einsum("jtk,jk->jt", design.columns, self.coefficients)

    @cached_property
    def noise_variance(self) -> float:
        """The variance of a new cell: σ², with down-weighted residuals back at their full size."""
        weights, squares = self.problem.weights, self.residuals**2 + 1e-300
        return float(self.sigma2 * squares[weights > 0].sum() / np.sum(weights * squares))

    def draw(
        self, groups: slice, n: int, shared_rng: np.random.Generator, rng: np.random.Generator
    ) -> Floats:
        """Draw the `coefficients` of some groups from their joint normal law, given the data.

        The rounds are undone in reverse: shared coefficients, each cell's given those, and each
        group's given both. So the errors of fixed and random effects offset as they should.
        """
        sigma = np.sqrt(self.sigma2)

        def errors(roots: Floats, source: np.random.Generator) -> Floats:
            normal = source.standard_normal((*roots.shape[:-1], n))
            return sigma * np.moveaxis(roots @ normal, -1, 0)

        shared = errors(self.shared_root, shared_rng)
        local = self.local + errors(self.cell_root, shared_rng)
        local -= np.einsum("cls,ns->ncl", self.cell_gain[..., :-1], shared)
        drawn = self._group_coefficients(local, self.shared + shared, groups)
        drawn[..., : len(self.factor)] += errors(self.group_root[groups], rng)
        return drawn

    def fixed_effects(self) -> tuple[Floats, Floats]:
        """The local and then the common fixed effects, and their covariance."""
        _, local, common, _ = self.problem.design.sizes
        gain = self.cell_gain[..., :-1].reshape(self.local.size, -1)
        spread = np.vstack([-gain @ self.shared_root, self.shared_root[:common]])
        covariance = spread @ spread.T
        own = np.arange(self.local.size).reshape(-1, local)
        covariance[own[:, :, None], own[:, None, :]] += _square(self.cell_root)
        return np.append(self.local, self.shared[:common]), self.sigma2 * covariance

    def gradients(self) -> tuple[Floats, Floats]:
        """The derivatives of `value` with respect to the two factors.

        With respect to ΛΛ' it is the sum over groups of Z'PZ − (Z'Py)(Z'Py)' / σ², where P is V⁻¹
        less its projection on the columns that the criterion integrates over.
        """
        problem = self.problem
        _, local, common, r = problem.design.sizes
        products, shared_root, root = self._integrated
        residual = self._residual_weights(self.local, self.shared)
        spread = np.zeros((*problem.cell_shape[:2], shared_root.shape[1]))
        spread[:, local:-1] = shared_root
        moments = residual[:, :, None] * residual[:, None, :] / self.sigma2
        if problem.reml:
            spread[:, :local] = -self.cell_gain[..., :-1] @ shared_root
            moments[:, :local, :local] += _square(self.cell_root)
        moments = (moments + _square(spread)).ravel()[problem.places]
        zvx = problem.zx - problem.zz @ self.group_gain
        zvz = problem.zz - _square(problem.zz @ self.group_root)
        of_groups = np.sum(zvz - zvx @ moments @ zvx.swapaxes(1, 2), axis=0) @ self.factor

        score = self._after[:-1] @ np.append(-self.shared, 1.0)
        standard = self._root @ self.shared_root.T @ self._after[:-1, -1]
        of_scale = (
            products[:-1, :-1] @ shared_root @ root.T - np.outer(score, standard) / self.sigma2
        )
        blocks = of_scale[common:, common:].reshape(problem.countries, r, problem.countries, r)
        return 2 * of_groups, 2 * np.einsum("cicj->ij", blocks)


def _inverse_root(matrices: Floats) -> tuple[Floats, float]:
    """For each matrix M an R with RR' = M⁻¹, and the sum of log |M|."""
    lower = np.linalg.cholesky(matrices)
    log_determinant = 2 * np.log(np.einsum("...ii->...i", lower)).sum()
    return np.linalg.inv(lower).swapaxes(-1, -2), float(log_determinant)


def _square(roots: Floats) -> Floats:
    return roots @ roots.swapaxes(-1, -2)
