"""Pool the entities' statistics into panel tests."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from aggcoint.critical_values._trace import log_pvalue, panel_moments
from aggcoint.numerics.linalg import Array

COMBINATIONS = ("fisher", "fisher_normal", "inverse_normal", "simes")


class Pooling(NamedTuple):
    """The panel tests for some numbers of stochastic trends, one per null rank.

    Arrays of tests have the standardised mean first, then the ``COMBINATIONS``.
    """

    n_trends: Sequence[int]
    trend: str

    def log_pvalues(self, statistics: Array) -> Array:
        """The log of each entity's asymptotic p-value."""
        columns = enumerate(self.n_trends)
        return np.stack(
            [log_pvalue(statistics[..., j], d, self.trend) for j, d in columns], axis=-1
        )

    def terms(self, statistics: Array) -> Array:
        """What each entity adds to the tests, as ``(..., entity, 3, null rank)``."""
        mean, variance = np.transpose([panel_moments(d, self.trend) for d in self.n_trends])
        logs = np.minimum(self.log_pvalues(statistics), -1e-16)
        standardised = (statistics - mean) / np.sqrt(variance)
        return np.stack([standardised, logs, special.ndtri_exp(logs)], axis=-2)


def evidence(terms: Array) -> Array:
    """The tests ``(..., test, null rank)``, each transformed so that large values reject."""
    n_entities = terms.shape[-3]
    mean, log_sum, probit_sum = np.moveaxis(terms.sum(axis=-3), -2, 0)
    shares = np.log(np.arange(1, n_entities + 1) / n_entities)[:, None]
    simes = (shares - np.sort(terms[..., 1, :], axis=-2)).max(axis=-2)
    root = np.sqrt(n_entities)
    tests = [mean / root, -2 * log_sum, -(log_sum + n_entities) / root, -probit_sum / root, simes]
    return np.stack(tests, axis=-2)


def as_published(tests: Array, n_entities: int) -> tuple[Array, Array]:
    """The statistics with their usual signs, and their asymptotic p-values."""
    statistics, pvalues = tests.copy(), special.ndtr(-tests)
    pvalues[..., 1, :] = special.chdtrc(2 * n_entities, tests[..., 1, :])
    statistics[..., 3, :] *= -1
    statistics[..., 4, :] = pvalues[..., 4, :] = np.exp(-tests[..., 4, :])
    return statistics, pvalues


def first_not_rejected(pvalues: Array, alpha: float) -> Array:
    """The first null rank that is not rejected, or the number of variables."""
    return np.cumprod(pvalues <= alpha, axis=-1).sum(axis=-1)
