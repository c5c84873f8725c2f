"""Re-estimate everything on draws from a sieve for the unrestricted system.

A sieve fitted under a false null would be fed integrated series, and lose power.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.base.inference import Inference
from aggcoint.modified_pc.statistic import (
    Components,
    Estimator,
    modified_components,
    net_growth,
    stationary_parts,
)
from aggcoint.numerics.lags import stack_lags
from aggcoint.numerics.linalg import Array, regress
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.sieve import BURN_IN, Sieve, fit_sieve, fit_var
from aggcoint.numerics.trends import centred, integrate
from aggcoint.numerics.wild import correct_for_leverage

_FEWEST_PER_BATCH = 48
_BIAS_DRAWS = 48
_BIAS_STREAM = 1


class SystemProcess(NamedTuple):
    """A process whose cointegrating vectors are the sample's estimate."""

    sieve: Sieve  # for ζ, the equilibrium errors above the common trends' differences
    vectors: Array
    rank: int
    drift: Array  # (trend, time): the fit of the trends' differences on a drift and the dates
    first_trends: Array
    n_periods: int
    estimator: Estimator
    wild: bool

    @property
    def batch(self) -> int:
        """Draws per batch."""
        return batch_size(2 * len(self.vectors) * self.n_periods, _FEWEST_PER_BATCH)

    def series(self, rng: np.random.Generator, size: int) -> Array:
        """Systems ``(draw, variable, time)``, adjusted as the sample is."""
        paths = self.sieve.draw(rng, size, BURN_IN + self.n_periods, self.wild)[..., BURN_IN:]
        paths[:, self.rank :, 1:] += self.drift
        paths[:, self.rank :, 0] = self.first_trends
        return self.estimator.adjusted(integrate(paths, self.vectors, self.rank))

    def __call__(self, rng: np.random.Generator, size: int) -> Components:
        """Each draw's estimate."""
        return modified_components(self.series(rng, size), self.rank, self.estimator).components

    def refitted_sieve(self, rng: np.random.Generator, size: int) -> tuple[Array]:
        """The sieve's coefficients in each draw, from estimated errors as in the sample."""
        # A regression on the trends stands in for new components, whose basis would rotate.
        errors, trends = np.split(self.vectors.T @ self.series(rng, size), [self.rank], axis=-2)
        growth = net_growth(np.diff(trends), self.estimator.terms)
        zeta = np.concatenate([regress(errors, trends)[1][..., 1:], growth], axis=-2)
        return (fit_var(zeta, self.sieve.order)[0],)


def _corrected(process: SystemProcess, zeta: Array, seed: int) -> SystemProcess:
    """Undo two effects of fitting, both strongest where a few volatile periods dominate the fit.

    Residuals are too small where their leverage is high, and the fitted errors are less
    persistent than the true ones (Kilian 1998).
    """
    sieve = process.sieve
    lags = stack_lags(zeta, sieve.order)[: -len(zeta)]
    regressors = np.vstack([np.ones(lags.shape[-1]), centred(lags)])
    process = process._replace(
        sieve=sieve._replace(resid=correct_for_leverage(sieve.resid, regressors))
    )
    (refitted,) = Runner(seed).run(
        process.refitted_sieve, _BIAS_DRAWS, batch=process.batch, stream=_BIAS_STREAM
    )
    return process._replace(sieve=process.sieve.less_bias(refitted))


def fit_process(
    series: Array, sample: Components, estimator: Estimator, inference: Inference
) -> SystemProcess:
    """The process that the draws come from, for detrended series ``(variable, time)``."""
    zeta = stationary_parts(series, sample.vectors, sample.rank)
    drift = zeta[sample.rank :] - net_growth(zeta[sample.rank :], estimator.terms)
    zeta[sample.rank :] -= drift
    process = SystemProcess(
        fit_sieve(zeta, BURN_IN + 1),  # ζ starts in the second period
        sample.vectors,
        sample.rank,
        drift,
        sample.beta_perp.T @ series[:, 0],
        series.shape[-1],
        estimator,
        inference.wild,
    )
    return _corrected(process, zeta, inference.seed) if inference.wild else process


def draw_components(
    series: Array, sample: Components, estimator: Estimator, inference: Inference
) -> Components:
    """The estimates in each draw, for detrended series."""
    process = fit_process(series, sample, estimator, inference)
    return Components(*inference.runner.run(process, inference.reps, batch=process.batch))
