"""Harris's rank test, which always uses its limit distribution, for the model's terms.

A sieve bootstrap imitates integrated residuals, and so would never reject.
Harris's statistic and the filtered one have the same limit distribution.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from aggcoint.modified_pc.limits import harris_limit
from aggcoint.modified_pc.statistic import (
    Estimator,
    modified_components,
    partial_sum_statistic,
    rank_statistic,
)
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.lags import cube_root_floor
from aggcoint.numerics.linalg import Array, gram, regress, transpose
from aggcoint.numerics.vecm_moments import design

RankRule: TypeAlias = Literal["auto", "johansen", "harris"]
RankStatistic: TypeAlias = Literal["auto", "kernel", "filtered"]

_SLOWEST_ADJUSTMENT = 3.5  # over √T


class RankTest(NamedTuple):
    """The test of one rank against fewer."""

    rank: int
    statistic: float
    pvalue: float
    bandwidth: float | None

    @property
    def filtered(self) -> bool:
        """Whether this is the filtered statistic, which has no bandwidth."""
        return self.bandwidth is None


def capped(estimator: Estimator, n_periods: int) -> Estimator:
    """Under the alternative Andrews' bandwidth grows like T, which costs the test its power."""
    return estimator._replace(cap=0.5 * float(np.cbrt(n_periods)))


def _filter_lags(n_periods: int) -> int:
    return max(1, int(cube_root_floor(n_periods)) // 4)


def periods_for_filter(n_vars: int, terms: Deterministics) -> int:
    """Two periods for each regressor of the filtered statistic, the lags, and the dates."""
    n_dummies = int(terms.dummies.without_seasons().counts()[0][0])
    return (2 * n_vars + 1 + n_dummies) * (_filter_lags(int(terms.lengths[0])) + 2)


def _no_slower_than(adjustment: Array, floor: float) -> Array:
    speeds, modes = np.linalg.eig(adjustment)
    speeds = np.where(speeds.real < floor, floor, speeds)
    return ((modes * speeds[..., None, :]) @ np.linalg.inv(modes)).real


def filtered_statistic(series: Array, rank: int, terms: Deterministics) -> Array:
    """Harris's partial sums, with an error-correction model in place of the kernel.

    Left free, the model would difference an integrated error away. With a floor
    on its speed of adjustment such an error stays in the residuals.
    """
    n_vars, n_periods = series.shape[-2:]
    lags = _filter_lags(n_periods)
    # Rows: the ``rank`` equilibrium errors z, then the common trends.
    rotated = transpose(np.linalg.eigh(gram(series))[1]) @ series
    rows = design(rotated, lags)
    basis = terms.regression_terms(lags).basis[0, :, lags + 1 :]  # the terms, and all their lags
    past, levels, steps = np.split(rows - rows @ basis.T @ basis, [-2 * n_vars, -n_vars], -2)
    errors, trends = np.split(levels, [rank], -2)
    coefs, shocks = regress(steps, np.concatenate([levels, past], axis=-2))

    # Δz = -pull z[t-1] + short_run past + shock, where pull = inertia @ adjustment.
    short_run = coefs[..., :rank, n_vars:]
    own_lags = short_run.reshape(*short_run.shape[:-1], lags, n_vars)[..., :rank]
    inertia = np.eye(rank) - own_lags.sum(axis=-2)
    adjustment = -np.linalg.solve(inertia, coefs[..., :rank, :rank])
    pull = inertia @ _no_slower_than(adjustment, _SLOWEST_ADJUSTMENT / np.sqrt(n_periods))

    # The limit distribution needs residuals that are independent of the shocks that last.
    own, common = np.split(shocks, [rank], -2)
    lasting = common + coefs[..., rank:, :rank] @ np.linalg.solve(pull, own)
    filtered = steps[..., :rank, :] + pull @ errors - short_run @ past
    if rank < n_vars:
        exposure, own = regress(own, lasting)
        filtered = regress(filtered - exposure @ lasting, trends)[1]
    dof = shocks.shape[-1] - coefs.shape[-1] - (n_vars - rank)
    return partial_sum_statistic(filtered, gram(own) / dof)


def rank_test(series: Array, rank: int, estimator: Estimator, filtered: bool) -> RankTest:
    """Test one rank on detrended series."""
    if filtered:
        statistic, bandwidth = filtered_statistic(series, rank, estimator.terms), None
    else:
        fit = modified_components(series, rank, estimator)
        statistic, bandwidth = rank_statistic(fit), float(fit.bandwidth)
    pvalue = harris_limit(len(series), rank, estimator.terms).pvalue(statistic)
    return RankTest(rank, float(statistic), float(pvalue), bandwidth)


def choose_rank(
    series: Array, estimator: Estimator, filtered: bool, alpha: float
) -> tuple[int, list[RankTest]]:
    """Test p, p - 1, ... and stop at the first rank that is not rejected."""
    tests = []
    for rank in range(len(series), 0, -1):
        tests.append(rank_test(series, rank, estimator, filtered))
        if tests[-1].pvalue > alpha:
            return rank, tests
    return 0, tests
