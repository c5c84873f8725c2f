"""The test of whether the sums' equilibrium error outlasts a given half-life."""

from typing import NamedTuple

import numpy as np

from aggcoint.aggregate.terms import CommonTerms
from aggcoint.base.inference import Inference
from aggcoint.numerics.linalg import (
    Array,
    cholesky,
    correlation,
    entity_regression,
    gram,
    sum_of_squares,
    transpose,
)
from aggcoint.numerics.runner import batch_size
from aggcoint.numerics.sieve import BURN_IN, run_var
from aggcoint.numerics.trends import centred
from aggcoint.numerics.wild import random_signs

_MOST_MOMENTUM = 0.9
_FEWEST_PER_BATCH = 256
_WILD_STREAM, _GAUSSIAN_STREAM = 6, 7


class Persistence(NamedTuple):
    """The statistic, and the dynamics of the error g that it was computed from."""

    statistic: Array
    momentum: Array  # φ, the coefficient of Δg on its lag
    shocks: Array  # (..., T - 2): e, from the third period on


class PersistenceTest(NamedTuple):
    """The sample's statistic, and its draws at the edge of the null."""

    statistic: float
    wild_draws: Array | None  # None under method="asymptotic"
    gaussian_draws: Array | None  # None with breaks or shifts


def default_half_life(n_periods: int) -> float:
    """T^(2/3)/5: as T grows, every cycle comes to pass and no trend does."""
    return n_periods ** (2 / 3) / 5


def steadiest_combination(series: Array, terms: CommonTerms) -> Array:
    """The mix of ``(..., variable, time)`` whose levels vary least for the variance of its steps.

    An OLS residual would not do: a cycle in both y and x biases its slope.
    """
    levels = centred(series)
    unit, scales = correlation(gram(centred(np.diff(terms.joined(levels)))))
    whitener = np.linalg.inv(cholesky(unit)) / transpose(scales)
    vectors = np.linalg.eigh(whitener @ gram(levels) @ transpose(whitener))[1]
    return (transpose(vectors[..., :1]) @ whitener @ levels)[..., 0, :]


def measure_persistence(fitted: Array, terms: CommonTerms) -> Persistence:
    """(1 - φ)² Σg² / (T Σe²), for the sums' fitted values on the trends ``(..., 1 + p, time)``."""
    error = steadiest_combination(fitted, terms)
    steps = np.diff(terms.joined(error))
    # Δg on a constant, g₋₁ and Δg₋₁.
    rows = centred(np.stack([steps[..., 1:], error[..., 1:-1], steps[..., :-1]], axis=-2))
    coefs, shocks = entity_regression(rows)
    momentum = np.clip(coefs[..., 1], -_MOST_MOMENTUM, _MOST_MOMENTUM)
    scale = error.shape[-1] * sum_of_squares(shocks)
    return Persistence((1 - momentum) ** 2 * sum_of_squares(error) / scale, momentum, shocks)


class PassingError(NamedTuple):
    """The edge of the null: the sum of y is replaced by an error with this half-life."""

    fitted: Array  # (..., 1 + p, time)
    sample: Persistence
    half_life: float
    terms: CommonTerms
    wild: bool  # otherwise the shocks are Gaussian

    def simulate(self, rng: np.random.Generator, size: int) -> Array:
        """Paths ``(size, ..., time)`` of (1 - root L)(1 - φL) y = e, not yet detrended."""
        _, momentum, shocks = self.sample
        n_periods, root = self.fitted.shape[-1], 0.5 ** (1 / self.half_life)
        shape = (size, *momentum.shape, BURN_IN + n_periods)
        if self.wild:
            # Each shock keeps its date, and the burn-in borrows from the end of the sample.
            in_place = shocks[..., np.arange(-BURN_IN - 2, n_periods - 2) % (n_periods - 2)]
            drawn = random_signs(rng, shape) * in_place
        else:
            drawn = rng.standard_normal(shape)
        coefs = np.stack([root + momentum, -root * momentum], axis=-1)
        return run_var(coefs[..., None, :], drawn[..., None, :])[..., 0, BURN_IN:]

    def __call__(self, rng: np.random.Generator, size: int) -> tuple[Array]:
        """Draws of the statistic, with the fitted sums of x as they are."""
        fitted = np.repeat(self.fitted[None], size, axis=0)
        fitted[..., 0, :] = self.terms.remove(self.simulate(rng, size))
        return (measure_persistence(fitted, self.terms).statistic,)


def persistence_test(
    loadings: Array, factors: Array, half_life: float, terms: CommonTerms, inference: Inference
) -> PersistenceTest:
    """Measure the sample, and draw the statistic's null distribution."""
    if len(factors) < len(loadings):
        # With k = p the fitted sums have no error at all.
        zeros = np.zeros(inference.reps)
        return PersistenceTest(0.0, zeros if inference.bootstrap else None, zeros)
    fitted = loadings @ factors
    sample = measure_persistence(fitted, terms)
    batch = batch_size(2 * fitted.size, _FEWEST_PER_BATCH)

    def draws(wild: bool, stream: int) -> Array:
        process = PassingError(fitted, sample, half_life, terms, wild)
        return inference.runner.run(process, inference.reps, batch=batch, stream=stream)[0]

    wild_draws = draws(True, _WILD_STREAM) if inference.bootstrap else None
    gaussian_draws = draws(False, _GAUSSIAN_STREAM) if terms.has_limits else None
    return PersistenceTest(float(sample.statistic), wild_draws, gaussian_draws)
