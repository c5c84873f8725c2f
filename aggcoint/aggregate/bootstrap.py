"""Draw sums and factors under the null, and test them as the sample was."""

from typing import NamedTuple

import numpy as np

from aggcoint.aggregate.statistic import AggregateEstimate, fit_sums
from aggcoint.numerics.aggregation import with_departure
from aggcoint.numerics.linalg import Array, regress
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.sieve import BURN_IN, Sieve, draw_blocks, fit_sieve, fit_var, subtract_bias
from aggcoint.numerics.trends import detrend

_BIAS_DRAWS = 200
_FEWEST_PER_BATCH = 64
_BIAS_STREAM = 1


class AggregateDraws(NamedTuple):
    """What the bootstrap gives, one row per draw."""

    statistics: Array
    slope_deviations: Array
    slope_tvalues: Array


def _innovations(resid: Array, factors: Array) -> Array:
    return np.concatenate([resid[..., 1:], np.diff(factors)], axis=-2)


class SumsProcess(NamedTuple):
    """A process for the sums and the factors."""

    loadings: Array
    slope: Array
    sieve: Sieve | None  # None draws blocks of ``innovations``
    innovations: Array
    first_factors: Array
    burn_in: int
    trend: str
    wild: bool

    @property
    def batch(self) -> int:
        """Draws per batch."""
        return batch_size(self.innovations.size, _FEWEST_PER_BATCH)

    def simulate(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """Detrended sums and factors."""
        n_sums, n_periods = len(self.loadings), self.innovations.shape[-1] + 1
        if self.sieve is None:
            paths = draw_blocks(self.innovations, rng, size, n_periods)
        else:
            paths = self.sieve.draw(rng, size, self.burn_in + n_periods, self.wild)
        paths = paths[..., -n_periods:]
        steps = paths[:, n_sums:] + self.innovations[n_sums:].mean(axis=-1, keepdims=True)
        steps[..., 0] = self.first_factors
        factors = detrend(steps.cumsum(axis=-1), self.trend)
        return self.loadings @ factors + detrend(paths[:, :n_sums], self.trend), factors

    def __call__(self, rng: np.random.Generator, size: int) -> AggregateDraws:
        """Draws of the statistics and of the slope's error."""
        estimate = fit_sums(*self.simulate(rng, size))[0]
        deviations = estimate.slope - self.slope
        return AggregateDraws(estimate.statistics, deviations, deviations / estimate.slope_errors)

    def run(self, reps: int, runner: Runner, stream: int = 0) -> AggregateDraws:
        """Collect the draws."""
        return AggregateDraws(*runner.run(self, reps, batch=self.batch, stream=stream))


def _corrected(process: SumsProcess, sieve: Sieve, seed: int) -> Sieve:
    order = sieve.coefs.shape[1] // len(sieve.coefs)

    def refit(rng: np.random.Generator, size: int) -> tuple[Array]:
        sums, factors = process.simulate(rng, size)
        # Regressing on the factors is what biases the persistence, so the draws do it too.
        return (fit_var(_innovations(regress(sums, factors)[1], factors), order)[0],)

    draws = Runner(seed).run(refit, _BIAS_DRAWS, batch=process.batch, stream=_BIAS_STREAM)[0]
    return sieve._replace(coefs=subtract_bias(sieve.coefs, draws.mean(axis=0) - sieve.coefs))


def null_process(
    estimate: AggregateEstimate,
    resid: Array,
    factors: Array,
    trend: str,
    resampling: str,
    bias_correction: bool,
    seed: int,
) -> SumsProcess:
    """The sample's dynamics, with b moved into the row space of Γ."""
    slope = estimate.fitted_slope if bias_correction else estimate.slope
    innovations = _innovations(resid, factors)
    burn_in = BURN_IN if bias_correction else 0
    sieve = None if resampling == "block" else fit_sieve(innovations, burn_in + 1)
    loadings = with_departure(estimate.loadings, 0.0, slope)
    process = SumsProcess(
        loadings, slope, sieve, innovations, factors[:, 0], burn_in, trend, resampling == "wild"
    )
    if sieve is None or not bias_correction:
        return process
    return process._replace(sieve=_corrected(process, sieve, seed))
