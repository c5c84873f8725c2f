"""Draw sums and factors: under the null to test, and with their departure to measure it."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from aggcoint.aggregate.cycles import hidden_trend_loadings
from aggcoint.aggregate.statistic import AggregateEstimate, fit_sums
from aggcoint.aggregate.terms import CommonTerms
from aggcoint.numerics.aggregation import Projection, project, with_departure
from aggcoint.numerics.components import trend_covariance
from aggcoint.numerics.linalg import Array, cholesky, regress
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.sieve import BURN_IN, Sieve, draw_blocks, fit_sieve, fit_var
from aggcoint.numerics.trends import random_walks

Resampling: TypeAlias = Literal["iid", "wild", "block"]

_BIAS_DRAWS = 200
_FEWEST_PER_BATCH = 64
_NOISE_MARGIN = 2  # standard errors
_BIAS_STREAM, _DEPARTURE_STREAM = 1, 8


class AggregateDraws(NamedTuple):
    """Draws under the null, one row each."""

    statistics: Array
    slope_deviations: Array
    slope_tvalues: Array


class DepartureDraws(NamedTuple):
    """The estimates' errors in draws that keep the sample's departure, one row each."""

    slope_deviations: Array
    angle_deviations: Array  # of arcsin √D


def angle_of(departure: Array | float) -> Array:
    """The angle between b and the row space of Γ, whose squared sine is D."""
    return np.arcsin(np.sqrt(np.minimum(departure, 1)))


def _innovations(resid: Array, factors: Array, terms: CommonTerms) -> Array:
    """The stationary series w = (e, Δz), as ``(..., 1 + p + k, T - 1)``."""
    return np.concatenate([resid[..., 1:], np.diff(terms.joined(factors))], axis=-2)


class SumsProcess(NamedTuple):
    """A process for the sums and the factors."""

    loadings: Array
    slope: Array
    sieve: Sieve | None  # None draws blocks of ``innovations``
    innovations: Array
    first_factors: Array
    burn_in: int
    terms: CommonTerms
    wild: bool

    @property
    def batch(self) -> int:
        """Draws per batch."""
        return batch_size(self.innovations.size, _FEWEST_PER_BATCH)

    def simulate(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """Detrended sums ``(size, 1 + p, T)`` and factors ``(size, k, T)``."""
        n_sums, n_periods = len(self.loadings), self.innovations.shape[-1] + 1
        if self.sieve is None:
            paths = draw_blocks(self.innovations, rng, size, n_periods)
        else:
            paths = self.sieve.draw(rng, size, self.burn_in + n_periods, self.wild)
        paths = paths[..., -n_periods:]
        drift = self.innovations[n_sums:].mean(axis=-1, keepdims=True)
        steps = paths[:, n_sums:] + drift
        steps[..., 0] = self.first_factors
        factors = self.terms.remove(steps.cumsum(axis=-1))
        return self.loadings @ factors + self.terms.remove(paths[:, :n_sums]), factors

    def __call__(self, rng: np.random.Generator, size: int) -> AggregateDraws:
        """Draws of the statistics and of the slope's error."""
        estimate = fit_sums(*self.simulate(rng, size))[0]
        deviations = estimate.slope - self.slope
        return AggregateDraws(estimate.statistics, deviations, deviations / estimate.slope_errors)

    def run(self, reps: int, runner: Runner, stream: int = 0) -> AggregateDraws:
        """Collect the draws."""
        return AggregateDraws(*runner.run(self, reps, batch=self.batch, stream=stream))


class DepartureProcess(NamedTuple):
    """The fitted model with its departure, estimated again from the whitening on."""

    sums: SumsProcess
    whiten: bool
    hidden: Array  # the sums' loadings on any trends that the residuals hide
    clearly_hidden: Array  # the part of those that noise does not explain

    def __call__(self, rng: np.random.Generator, size: int) -> DepartureDraws:
        """Draws of the errors in the slope and in the angle."""
        sums, factors = self.sums.simulate(rng, size)
        if self.clearly_hidden.any():
            # Unlike the sieve's errors, walks correlate spuriously with the factors.
            walks = random_walks(rng, (size, self.clearly_hidden.shape[1], sums.shape[-1]))
            sums = sums + self.clearly_hidden @ self.sums.terms.remove(walks)
        loadings = regress(sums, factors)[0]
        if self.whiten:
            # Most of the error comes from here. Any root will do: a rotation moves no angle.
            loadings = loadings @ cholesky(trend_covariance(self.sums.terms.joined(factors)))
        drawn, fitted = project(loadings), project(self.sums.loadings)
        process, whole = map(self._including, (self.clearly_hidden, self.hidden))
        # Hidden trends may widen the interval for D, and never narrow it.
        near, far = (angle_of(drawn.departure) - angle_of(x.departure) for x in (fitted, whole))
        angle_deviations = np.where(abs(far) > abs(near), far, near)
        return DepartureDraws(drawn.slope - process.slope, angle_deviations)

    def _including(self, hidden: Array) -> Projection:
        return project(np.hstack([self.sums.loadings, hidden]))

    def run(self, reps: int, runner: Runner) -> DepartureDraws:
        """Collect the draws."""
        draws = runner.run(self, reps, batch=self.sums.batch, stream=_DEPARTURE_STREAM)
        return DepartureDraws(*draws)


def _corrected(process: SumsProcess, sieve: Sieve, seed: int) -> Sieve:
    def refit(rng: np.random.Generator, size: int) -> tuple[Array]:
        sums, factors = process.simulate(rng, size)
        # Regressing on the factors is what biases the persistence, so the draws do it too.
        innovations = _innovations(regress(sums, factors)[1], factors, process.terms)
        return (fit_var(innovations, sieve.order)[0],)

    draws = Runner(seed).run(refit, _BIAS_DRAWS, batch=process.batch, stream=_BIAS_STREAM)[0]
    return sieve.less_bias(draws)


def null_process(
    estimate: AggregateEstimate,
    resid: Array,
    factors: Array,
    terms: CommonTerms,
    resampling: str,
    bias_correction: bool,
    seed: int,
) -> SumsProcess:
    """The sample's dynamics, with b moved into the row space of Γ."""
    slope = estimate.fitted_slope if bias_correction else estimate.slope
    innovations = _innovations(resid, factors, terms)
    burn_in = BURN_IN if bias_correction else 0
    sieve = None if resampling == "block" else fit_sieve(innovations, burn_in + 1)
    loadings = with_departure(estimate.loadings, 0.0, slope)
    process = SumsProcess(
        loadings, slope, sieve, innovations, factors[:, 0], burn_in, terms, resampling == "wild"
    )
    if sieve is None or not bias_correction:
        return process
    return process._replace(sieve=_corrected(process, sieve, seed))


def departure_process(
    null: SumsProcess, estimate: AggregateEstimate, resid: Array, whiten: bool
) -> DepartureProcess:
    """The null's dynamics with the sample's own b, and always with wild signs.

    Signs keep each shock's size at its date, and the whitening's error depends on those sizes.
    """
    sieve = null.sieve or fit_sieve(null.innovations, null.burn_in + 1)
    sums = null._replace(loadings=estimate.loadings, slope=estimate.slope, sieve=sieve, wild=True)
    n_sums, n_factors = estimate.loadings.shape
    hidden = clearly_hidden = np.zeros((n_sums, 0))
    # Only whitened factors share the hidden trends' scale. With k = p, D is 0 by construction.
    if whiten and n_factors >= n_sums:
        hidden, clearly_hidden = (hidden_trend_loadings(resid, m) for m in (0, _NOISE_MARGIN))
    return DepartureProcess(sums, whiten, hidden, clearly_hidden)
