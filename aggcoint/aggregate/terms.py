"""The deterministic terms that all series share, as the sample and every draw lose them."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from aggcoint.numerics.deterministic import Deterministics, Dummies
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.trends import cumulate


class CommonTerms(NamedTuple):
    """A trend, dates τ counted from 1, and the number of seasons. It can key a cache."""

    trend: str
    n_periods: int
    breaks: tuple[int, ...] = ()
    shifts: tuple[int, ...] = ()
    impulses: tuple[int, ...] = ()
    seasons: int = 1

    @classmethod
    def of(cls, terms: Deterministics) -> CommonTerms:
        """Those of a specification."""
        breaks, shifts, impulses = (tuple(dates[0].tolist()) for dates in terms.dummies[:3])
        n_periods, seasons = int(terms.lengths[0]), int(terms.dummies.seasons[0])
        return cls(terms.trend, n_periods, breaks, shifts, impulses, seasons)

    @property
    def n_dummies(self) -> int:
        """The number of dated terms: a break has a step and a ramp."""
        return 2 * len(self.breaks) + len(self.shifts) + len(self.impulses)

    @property
    def has_limits(self) -> bool:
        """Whether the published limit distributions hold; impulses and seasons vanish in them."""
        return not (self.breaks or self.shifts)

    @property
    def dated(self) -> Deterministics:
        """The terms that are regressed out: all but the seasons."""
        return _deterministics(self._replace(seasons=1))

    def in_the_limit(self, n_steps: int) -> CommonTerms:
        """The terms that last, at the same fractions of a sample of another length."""
        breaks, shifts = (
            tuple(max(2, 1 + (date - 1) * n_steps // self.n_periods) for date in dates)
            for dates in (self.breaks, self.shifts)
        )
        return CommonTerms(self.trend, n_steps, breaks, shifts)

    def remove(self, series: Array) -> Array:
        """Series ``(..., time)`` less their seasons, and then less their fit on the other terms."""
        return self.dated.remove(_deterministics(self).deseasonalised(series))

    def joined(self, series: Array) -> Array:
        """What `remove` left, without the jumps that it made, for whatever uses differences.

        A random walk less its fit on a step jumps by the gap between the regimes' means. That is
        of order √T, and would add to the variance of the differences however long the sample is.
        """
        if not self.n_dummies:
            return series
        steps = np.diff(series).reshape(-1, self.n_periods - 1)
        jumps = [*self.breaks, *self.shifts, *self.impulses, *(t + 1 for t in self.impulses)]
        ordinary = ~np.isin(np.arange(2, self.n_periods + 1), jumps)
        drift = steps @ (ordinary / ordinary.sum())[:, None]
        return cumulate(self.dated.net_steps(steps) + drift).reshape(series.shape)


@lru_cache(maxsize=64)
def _deterministics(terms: CommonTerms) -> Deterministics:
    breaks, shifts, impulses = (np.array([dates], dtype=int) for dates in terms[2:5])
    dummies = Dummies(breaks, shifts, impulses, np.array([terms.seasons]))
    return Deterministics(terms.trend, terms.n_periods, dummies)
