"""Re-estimate everything on draws from a sieve for the unrestricted system.

A sieve fitted under a false null would be fed integrated series, and lose power.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.modified_pc.statistic import (
    Components,
    Estimator,
    modified_components,
    stationary_parts,
)
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.sieve import BURN_IN, Sieve, fit_sieve
from aggcoint.numerics.trends import detrend, integrate

_FEWEST_PER_BATCH = 48


class SystemProcess(NamedTuple):
    """A process whose cointegrating vectors are the sample's estimate."""

    sieve: Sieve
    vectors: Array
    rank: int
    drift: Array
    first_trends: Array
    n_periods: int
    estimator: Estimator
    wild: bool

    def __call__(self, rng: np.random.Generator, size: int) -> Components:
        """Each draw's estimate."""
        paths = self.sieve.draw(rng, size, BURN_IN + self.n_periods, self.wild)[..., BURN_IN:]
        paths[:, self.rank :] += self.drift
        paths[:, self.rank :, 0] = self.first_trends
        series = detrend(integrate(paths, self.vectors, self.rank), self.estimator.trend)
        return modified_components(series, self.rank, self.estimator).components


def draw_components(
    series: Array, sample: Components, estimator: Estimator, wild: bool, reps: int, runner: Runner
) -> Components:
    """The estimates in ``reps`` draws, for detrended series."""
    zeta = stationary_parts(series, sample.vectors, sample.rank)
    process = SystemProcess(
        fit_sieve(zeta, BURN_IN + 1),
        sample.vectors,
        sample.rank,
        zeta[sample.rank :].mean(axis=-1, keepdims=True),
        sample.beta_perp.T @ series[:, 0],
        series.shape[-1],
        estimator,
        wild,
    )
    return Components(
        *runner.run(process, reps, batch=batch_size(2 * series.size, _FEWEST_PER_BATCH))
    )
