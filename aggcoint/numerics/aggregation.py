"""The geometry of aggregation, and the limit distributions that follow from it.

``loadings`` are those of the sums on the factors, ``(..., 1 + p, k)``: the
first row is b, the dependent variable's, and the others are Γ.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.numerics.components import level_factors, whiten_factors
from aggcoint.numerics.deterministic import Deterministics, detrend, polynomial
from aggcoint.numerics.linalg import (
    Array,
    apply,
    cholesky,
    entity_regression,
    gram,
    regress,
    solve,
    sum_of_squares,
    transpose,
)
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.trends import random_walks

BROWNIAN_STEPS = 400


class Projection(NamedTuple):
    """b split into Γ'β and the part that the regressors cannot reach."""

    slope: Array
    remainder: Array
    departure: Array


def project(loadings: Array) -> Projection:
    """Project b on the row space of Γ."""
    slope, remainder = entity_regression(loadings)
    if loadings.shape[-1] < loadings.shape[-2]:
        remainder = np.zeros_like(remainder)  # k = p: exactly zero, and not rounding error
    departure = sum_of_squares(remainder) / sum_of_squares(loadings[..., 0, :])
    return Projection(slope, remainder, departure)


def with_departure(loadings: Array, departure: float, slope: Array | None = None) -> Array:
    """Replace b by Γ'β plus the step out of the row space that gives this departure."""
    projection = project(loadings)
    inside = (projection.slope if slope is None else slope) @ loadings[1:]
    if departure:
        tan2 = departure / (1 - departure)
        stretch = np.sqrt(tan2 * sum_of_squares(inside) / sum_of_squares(projection.remainder))
        inside = inside + stretch * projection.remainder
    return np.vstack([inside, loadings[1:]])


def brownian_moments(
    rng: np.random.Generator, size: int, n_factors: int, trend: str | Deterministics
) -> Array:
    """Draws of ∫WW' for a standard Brownian motion, less a trend or terms on its own grid."""
    terms = polynomial(trend, BROWNIAN_STEPS) if isinstance(trend, str) else trend
    walks = random_walks(rng, (size, n_factors, BROWNIAN_STEPS))
    return gram(terms.remove(walks)) / BROWNIAN_STEPS**2


def slope_limit(
    loadings: Array, trend: str | Deterministics, reps: int, runner: Runner, stream: int = 0
) -> Array:
    """Draws of S = (Γ∫WW'Γ')⁻¹ Γ∫WW'b, for loadings on factors with unit covariance."""
    n_factors = loadings.shape[-1]

    def draw(rng: np.random.Generator, size: int) -> tuple[Array]:
        moments = loadings @ brownian_moments(rng, size, n_factors, trend) @ loadings.T
        return (solve(moments[:, 1:, 1:], moments[:, 1:, :1])[..., 0],)

    return runner.run(draw, reps, batch=batch_size(n_factors * BROWNIAN_STEPS), stream=stream)[0]


class ObservedLimit(NamedTuple):
    """The limits of both statistics with observed factors (Theorems 3 and 5).

    The loadings are those of a sample of ``n_periods``: a departure in them is
    a local alternative.
    """

    loadings: Array
    error_variance: float  # long-run, of the sums' equilibrium error
    factor_cov: Array
    n_periods: int
    trend: str

    @property
    def batch(self) -> int:
        """Draws per batch."""
        return batch_size(len(self.factor_cov) * BROWNIAN_STEPS)

    def __call__(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """Draws of T²D and of the studentized statistic."""
        n_factors = len(self.factor_cov)
        moments = brownian_moments(rng, size, n_factors, self.trend)
        # Given W, T(b̂ - b) is normal with covariance ω² (∫ZZ')⁻¹; root'root is ∫ZZ'.
        root = transpose(cholesky(self.factor_cov) @ cholesky(moments))
        noise = np.sqrt(self.error_variance) * rng.standard_normal((size, n_factors, 1))
        local = self.n_periods * project(self.loadings).remainder
        error = local + np.linalg.solve(root, noise)[..., 0]

        gamma = self.loadings[1:]
        angle = sum_of_squares(regress(error, gamma)[1]) / sum_of_squares(self.loadings[0])
        weighted = regress(apply(root, error)[:, None, :], gamma @ transpose(root))[1][:, 0]
        return angle, sum_of_squares(weighted) / self.error_variance


class EstimatedLimit(NamedTuple):
    """T²D in Gaussian panels whose factors are estimated by principal components."""

    unit_loadings: Array  # (entity, 1 + p, k), on factors with unit covariance
    error_root: Array  # (entity * (1 + p), any): a root of the errors' covariance
    weights: Array
    n_periods: int
    trend: str
    whiten: bool

    @property
    def batch(self) -> int:
        """Draws per batch."""
        return batch_size(len(self.error_root) * self.n_periods)

    def __call__(self, rng: np.random.Generator, size: int) -> tuple[Array]:
        """Draws of T²D."""
        n_entities, n_vars, n_factors = self.unit_loadings.shape
        trends = random_walks(rng, (size, 1, n_factors, self.n_periods))
        shocks = rng.standard_normal((size, self.error_root.shape[1], self.n_periods))
        errors = (self.error_root @ shocks).reshape(size, n_entities, n_vars, -1)
        panel = detrend(self.unit_loadings @ trends + errors, self.trend)
        factors = level_factors(panel, n_factors)
        if self.whiten:
            factors = whiten_factors(factors)
        loadings = regress(sum_entities(panel, self.weights), factors)[0]
        return (self.n_periods**2 * project(loadings).departure,)


def sum_entities(panel: Array, weights: Array) -> Array:
    """The weighted sum over the entities of ``(..., entity, variable, any)``."""
    return np.einsum("e,...evt->...vt", weights, panel)


def shift_entities(unit_loadings: Array, weights: Array, target: Array) -> Array:
    """Move the entities' b by the smallest step that gives the sums the ``target`` loadings."""
    step = target - sum_entities(unit_loadings, weights)
    return unit_loadings + (weights / (weights @ weights))[:, None, None] * step
