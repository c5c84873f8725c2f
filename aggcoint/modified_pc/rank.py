"""The rank test, which always uses its limit law.

A sieve bootstrap imitates integrated residuals, and so would never reject.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.critical_values._tables import harris_law
from aggcoint.modified_pc.statistic import Estimator, modified_components, rank_statistic
from aggcoint.numerics.linalg import Array


class RankTest(NamedTuple):
    """The test of one rank against fewer."""

    rank: int
    statistic: float
    pvalue: float
    bandwidth: float


def capped(estimator: Estimator, n_periods: int) -> Estimator:
    """Under the alternative Andrews' bandwidth grows like T, which costs the test its power."""
    return estimator._replace(cap=0.5 * float(np.cbrt(n_periods)))


def rank_test(series: Array, rank: int, estimator: Estimator) -> RankTest:
    """Test one rank on detrended series."""
    fit = modified_components(series, rank, estimator)
    statistic = float(rank_statistic(fit))
    pvalue = float(harris_law(len(series), rank, estimator.trend).pvalue(statistic))
    return RankTest(rank, statistic, pvalue, float(fit.bandwidth))


def choose_rank(series: Array, estimator: Estimator, alpha: float) -> tuple[int, list[RankTest]]:
    """Test p, p - 1, ... and stop at the first rank that is not rejected."""
    tests = []
    for rank in range(len(series), 0, -1):
        tests.append(rank_test(series, rank, estimator))
        if tests[-1].pvalue > alpha:
            return rank, tests
    return 0, tests
