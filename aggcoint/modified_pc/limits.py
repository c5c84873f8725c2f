"""Limit distributions that depend on the dates of the terms, and so are simulated for them.

The seed is fixed, as it is for the package's tables: the same dates give the same distribution.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from aggcoint.base.diagnostics import adf
from aggcoint.critical_values._simulation import SEED
from aggcoint.critical_values._tables import Tabulated, harris_distribution, quantiles
from aggcoint.numerics.deterministic import Deterministics, Dummies
from aggcoint.numerics.linalg import Array, regress, sum_of_squares
from aggcoint.numerics.long_run import first_autocorrelation
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.trends import random_walks

_DRAWS = 4000
_WALKS = 1000  # these decide only a caution
_STEPS, _STEPS_PER_VARIABLE = 128, 10


class _Grid(NamedTuple):
    """The terms on a short time axis: a limit depends only on each date's share of the way."""

    trend: str
    n_steps: int
    dates: tuple[tuple[int, ...], ...] = ((), (), ())  # the breaks, the shifts and the impulses

    @classmethod
    def of(cls, terms: Deterministics, n_vars: int) -> "_Grid":
        n_periods = int(terms.lengths[0])
        n_steps = min(n_periods, max(_STEPS, _STEPS_PER_VARIABLE * n_vars))
        dates = (1 + (kind[0] - 1) * n_steps // n_periods for kind in terms.dummies[:3])
        return cls(terms.trend, n_steps, tuple(tuple(kind.tolist()) for kind in dates))

    def terms(self) -> Deterministics:
        dates = (np.array([kind], dtype=int) for kind in self.dates)
        return Deterministics(self.trend, self.n_steps, Dummies._make([*dates, np.ones(1, int)]))


def is_tabulated(terms: Deterministics) -> bool:
    """Whether Harris's published limit holds. Impulses and seasons vanish from it."""
    return not (terms.dummies.breaks.any() or terms.dummies.shifts.any())


@lru_cache(maxsize=256)
def _simulated_harris(grid: _Grid, n_vars: int, rank: int) -> Tabulated:
    terms = grid.terms()

    def draw(rng: np.random.Generator, size: int) -> tuple[Array]:
        # The KPSS sum of ``rank`` white noises, regressed on the terms and on random walks.
        series = rng.standard_normal((size, n_vars, grid.n_steps))
        series[:, rank:] = series[:, rank:].cumsum(axis=-1)
        errors, walks = np.split(terms.remove(series), [rank], axis=1)
        if rank < n_vars:
            errors = regress(errors, walks)[1]
        return (sum_of_squares(errors.cumsum(axis=-1)).sum(axis=-1) / grid.n_steps**2,)

    (draws,) = Runner(SEED).run(draw, _DRAWS, batch=batch_size(n_vars * grid.n_steps))
    return Tabulated(quantiles(draws), True)


def harris_limit(n_vars: int, rank: int, terms: Deterministics) -> Tabulated:
    """The limit distribution of Harris's rank statistic under these terms."""
    if is_tabulated(terms):
        return harris_distribution(n_vars, rank, terms.trend)
    return _simulated_harris(_Grid.of(terms, n_vars), n_vars, rank)


@lru_cache(maxsize=64)
def _simulated_dickey_fuller(grid: _Grid) -> tuple[Tabulated, Tabulated]:
    walks = grid.terms().remove(random_walks(np.random.default_rng(SEED), (_WALKS, grid.n_steps)))
    tvalues = adf(walks, grid.trend).statistic
    reversions = grid.n_steps * (1 - first_autocorrelation(walks))
    return Tabulated(quantiles(tvalues), False), Tabulated(quantiles(reversions), True)


def dickey_fuller_limits(terms: Deterministics) -> tuple[Tabulated, Tabulated]:
    """Those of the t-ratio and of T(1 - autocorrelation), in a random walk less these terms."""
    return _simulated_dickey_fuller(_Grid.of(terms, 1))
