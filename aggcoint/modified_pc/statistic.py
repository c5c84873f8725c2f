"""Harris's (1996) estimator and test statistics.

Series are ``(..., variable, time)``, and vectors ``(..., variable, vector)``. The steps and
symbols are those of the manual's formulas.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array, diagonal, gram, solve, transpose
from aggcoint.numerics.long_run import andrews_bandwidth, long_run_covariance
from aggcoint.numerics.runner import batch_size
from aggcoint.numerics.trends import centred


class Estimator(NamedTuple):
    """The choices that define the estimate, in the sample and in every draw."""

    terms: Deterministics  # the trend and the dates
    kernel: str
    bandwidth: float | None  # None is Andrews' rule
    cap: float = np.inf
    seasonal: Deterministics | None = None  # the same with the seasons, if there are any

    def deseasonalised(self, series: Array) -> Array:
        """The series less their seasonal pattern."""
        return series if self.seasonal is None else self.seasonal.deseasonalised(series)

    def adjusted(self, series: Array) -> Array:
        """The series less their seasonal pattern, and then less their fit on the other terms."""
        return self.terms.remove(self.deseasonalised(series))


class Components(NamedTuple):
    """The eigenvectors of the modified series, the cointegrating vectors first."""

    vectors: Array
    eigenvalues: Array  # of the sums of squares, that is of T times S
    omega: Array  # Ω*, in the basis of the cointegrating vectors

    @property
    def rank(self) -> int:
        """The number of cointegrating vectors."""
        return self.omega.shape[-1]

    @property
    def beta(self) -> Array:
        """The cointegrating vectors."""
        return self.vectors[..., : self.rank]

    @property
    def beta_perp(self) -> Array:
        """Their orthogonal complement."""
        return self.vectors[..., self.rank :]


class ModifiedFit(NamedTuple):
    """An estimate, and the steps on the way to it."""

    components: Components
    plain_vectors: Array
    modified: Array
    bandwidth: Array


def stationary_parts(series: Array, vectors: Array, rank: int) -> Array:
    """ζ: the equilibrium errors above the common trends' differences, from period 2."""
    rotated = transpose(vectors) @ series
    return np.concatenate([rotated[..., :rank, 1:], np.diff(rotated[..., rank:, :])], axis=-2)


def net_growth(steps: Array, terms: Deterministics) -> Array:
    """The trends' differences ``(..., trend, time)`` less their fit on a drift and the dates.

    A step that is regressed out of a random walk leaves a jump of order √T at its date, which
    would inflate every variance of the differences.
    """
    if terms.dummies.dated:
        return terms.net_steps(steps).reshape(steps.shape)
    return centred(steps)


def modified_components(series: Array, rank: int, estimator: Estimator) -> ModifiedFit:
    """The modified estimator, for detrended series ``(..., variable, time)``."""
    plain = np.linalg.eigh(gram(series))[1]  # step 1: β, then β⊥
    if rank == series.shape[-2]:  # nothing is differenced, so the first period stays
        zeta = transpose(plain) @ series
    else:
        zeta = stationary_parts(series, plain, rank)
        if estimator.terms.trend != "n" or estimator.terms.dummies.dated:
            zeta[..., rank:, :] = net_growth(zeta[..., rank:, :], estimator.terms)
    if estimator.bandwidth is None:
        bandwidth = andrews_bandwidth(zeta, estimator.kernel, estimator.cap)
    else:
        bandwidth = np.asarray(estimator.bandwidth)
    short_run, one_sided, omega = long_run_covariance(zeta, estimator.kernel, bandwidth)

    # Step 4: x* = x - β Ω_zw Ω_ww⁻¹ w - β⊥ Δ_wζ Γ(0)⁻¹ ζ, as one matrix applied to ζ.
    z, w = slice(rank), slice(rank, None)
    endogeneity = transpose(solve(omega[..., w, w], omega[..., w, z]))
    correction = np.zeros_like(omega)
    correction[..., z, w] = endogeneity
    correction[..., w, :] = transpose(solve(short_run, transpose(one_sided[..., w, :])))
    modified = estimator.terms.remove(series[..., -zeta.shape[-1] :] - (plain @ correction) @ zeta)
    eigenvalues, vectors = np.linalg.eigh(gram(modified))

    # Step 5: the second decomposition may flip or rotate the basis that Ω* was estimated in.
    rotation = transpose(plain[..., z]) @ vectors[..., z]
    conditional = (
        transpose(rotation) @ (omega[..., z, z] - endogeneity @ omega[..., w, z]) @ rotation
    )
    return ModifiedFit(Components(vectors, eigenvalues, conditional), plain, modified, bandwidth)


def _trace_of_ratio(denominator: Array, numerator: Array) -> Array:
    return diagonal(solve(denominator, numerator)).sum(axis=-1)


def partial_sum_statistic(errors: Array, omega: Array) -> Array:
    """The multivariate KPSS statistic of errors with this long-run covariance."""
    return _trace_of_ratio(omega, gram(errors.cumsum(axis=-1))) / errors.shape[-1] ** 2


def rank_statistic(fit: ModifiedFit) -> Array:
    """Harris's statistic for this rank against fewer."""
    return partial_sum_statistic(
        transpose(fit.components.beta) @ fit.modified, fit.components.omega
    )


def subspace_statistic(components: Components, excluded: Array) -> Array:
    """The statistic for J'β = 0, where ``excluded`` is J."""
    # tr Ω*⁻¹ β'J (J'S⁻¹J)⁻¹ J'β, with S⁻¹ from its eigenvectors; they absorb the factor T.
    coordinates = transpose(excluded) @ components.vectors
    precision = gram(coordinates / np.sqrt(components.eigenvalues[..., None, :]))
    overlap = coordinates[..., : components.rank]
    return _trace_of_ratio(components.omega, transpose(overlap) @ solve(precision, overlap))


def vectors_statistic(components: Components, vectors: Array) -> Array:
    """The statistic for the null that each column of ``vectors`` cointegrates."""
    # tr (H'β Ω* β'H)⁻¹ H'β⊥ Λ⊥ β⊥'H, where Λ⊥ holds the common trends' eigenvalues.
    inside, outside = (transpose(vectors) @ b for b in (components.beta, components.beta_perp))
    distance = gram(outside * np.sqrt(components.eigenvalues[..., None, components.rank :]))
    return _trace_of_ratio(inside @ components.omega @ transpose(inside), distance)


class FreeCoefficients(NamedTuple):
    """The free coefficients ``(..., relation, variable)``, with a Kronecker covariance."""

    values: Array
    between_relations: Array
    between_variables: Array

    def flat(self) -> Array:
        """The coefficients, relation by relation."""
        return self.values.reshape(*self.values.shape[:-2], -1)

    def _in_batches(
        self, function: Callable[["FreeCoefficients"], Array], combinations: Array
    ) -> Array:
        """A few draws at a time, since each needs an array as large as ``combinations``."""
        if self.values.ndim == 2:
            return function(self)
        size = batch_size(combinations.size)
        parts = (
            FreeCoefficients(*(field[start : start + size] for field in self))
            for start in range(0, len(self.values), size)
        )
        return np.concatenate([function(part) for part in parts])

    def _covariance_with(self, combinations: Array) -> Array:
        """The covariance of ``combinations @ flat()``, in rows, with ``flat()``."""
        # (A ⊗ B) vec(R) = vec(A R B), which never forms the Kronecker product.
        blocks = combinations.reshape(len(combinations), *self.values.shape[-2:])
        spread = (
            self.between_relations[..., None, :, :]
            @ blocks
            @ self.between_variables[..., None, :, :]
        )
        return spread.reshape(*spread.shape[:-2], -1)

    def errors(self, combinations: Array | None = None) -> Array:
        """The standard errors of ``flat()``, or of ``combinations @ flat()``."""
        if combinations is None:
            rows, columns = diagonal(self.between_relations), diagonal(self.between_variables)
            return np.sqrt(rows[..., :, None] * columns[..., None, :]).reshape(self.flat().shape)

        def errors(part: FreeCoefficients) -> Array:
            return np.sqrt((part._covariance_with(combinations) * combinations).sum(axis=-1))

        return self._in_batches(errors, combinations)

    def wald_statistics(self, combinations: Array, constants: Array) -> Array:
        """The Wald statistic for ``combinations @ flat() = constants``."""

        def statistics(part: FreeCoefficients) -> Array:
            distance = (part.flat() @ combinations.T - constants)[..., None]
            covariance = part._covariance_with(combinations) @ combinations.T
            return (distance * solve(covariance, distance)).sum(axis=(-2, -1))

        return self._in_batches(statistics, combinations)


def normalise(components: Components, on: Array) -> FreeCoefficients:
    """Solve the relations for the variables at the positions ``on``."""
    beta, perp, rank = components.beta, components.beta_perp, components.rank
    others = np.setdiff1d(np.arange(beta.shape[-2]), on)
    # The delta method on var(vec β) = Ω* ⊗ β⊥ Λ⊥⁻¹ β⊥'; both factors keep their place.
    change = np.linalg.inv(beta[..., on, :])
    free = beta[..., others, :] @ change
    response = perp[..., others, :] - free @ perp[..., on, :]
    return FreeCoefficients(
        -transpose(free),
        transpose(change) @ components.omega @ change,
        gram(response / np.sqrt(components.eigenvalues[..., None, rank:])),
    )
