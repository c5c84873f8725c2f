"""Null distributions, from draws or in closed form, behind one interface."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import resampling_critical_value, resampling_pvalue


class NullDistribution(Protocol):
    """What a statistic is compared with."""

    def pvalue(self, statistic: Array | float, /) -> Array:
        """The probability of a more extreme value."""

    def critical_value(self, alpha: float, /) -> Array:
        """The inverse of ``pvalue``."""


class Resampled(NamedTuple):
    """Draws ``(draw, ...)``. Large values reject; or those with ``sign``, where 0 is either."""

    draws: Array
    sign: int = 1

    def _oriented(self, values: Array | float) -> Array:
        return np.multiply(self.sign, values) if self.sign else np.abs(values)

    def pvalue(self, statistic: Array | float) -> Array:
        """(1 + exceedances) / (1 + draws)."""
        return resampling_pvalue(self._oriented(statistic), self._oriented(self.draws))

    def critical_value(self, alpha: float) -> Array:
        """Infinite if there are too few draws to reach ``alpha``."""
        return (self.sign or 1) * resampling_critical_value(self._oriented(self.draws), alpha)


class Normal(NamedTuple):
    """The standard normal, for a test that rejects values with ``sign``, where 0 is either."""

    sign: int = 0

    def pvalue(self, statistic: Array | float) -> Array:
        """The probability of a more extreme value."""
        if self.sign:
            return special.ndtr(-self.sign * statistic)
        return 2 * special.ndtr(-np.abs(statistic))

    def critical_value(self, alpha: float) -> Array:
        """The inverse of ``pvalue``."""
        return -(self.sign or 1) * special.ndtri(alpha if self.sign else alpha / 2)


class ChiSquared(NamedTuple):
    """χ²(df); large values reject."""

    df: int

    def pvalue(self, statistic: Array | float) -> Array:
        """The upper tail."""
        return special.chdtrc(self.df, np.maximum(statistic, 0))

    def critical_value(self, alpha: Array | float) -> Array:
        """The inverse of ``pvalue``."""
        return special.chdtri(self.df, alpha)


class StudentT(NamedTuple):
    """t(df), two-sided."""

    df: int

    def pvalue(self, statistic: Array | float) -> Array:
        """The probability of a more extreme value."""
        return 2 * special.stdtr(self.df, -np.abs(statistic))

    def critical_value(self, alpha: float) -> Array:
        """The inverse of ``pvalue``."""
        return -special.stdtrit(self.df, alpha / 2)


class Hotelling(NamedTuple):
    """T² of r means from n observations: T² (n - r) / (r (n - 1)) is F(r, n - r)."""

    r: int
    n: int

    @property
    def _scale(self) -> float:
        return self.r * (self.n - 1) / (self.n - self.r)

    def pvalue(self, statistic: Array | float) -> Array:
        """The upper tail."""
        return special.fdtrc(self.r, self.n - self.r, np.maximum(statistic, 0) / self._scale)

    def critical_value(self, alpha: float) -> Array:
        """The inverse of ``pvalue``."""
        return self._scale * special.fdtri(self.r, self.n - self.r, 1 - alpha)
