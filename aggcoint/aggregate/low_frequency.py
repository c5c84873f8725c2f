"""The test of whether the trends explain the sums' error better than they would a passing one.

A cycle that the components miss is projected on smooth trends, and then looks lasting to the
persistence test, which sees only the fitted sums.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from aggcoint.aggregate.statistic import equilibrium_error
from aggcoint.aggregate.terms import CommonTerms
from aggcoint.numerics.linalg import (
    Array,
    entity_regression,
    orthonormal_rows,
    regress,
    sum_of_squares,
)

_FEWEST_DF = 2


class LowFrequencyTest(NamedTuple):
    """The F statistic of a sample or of a batch, and its distribution."""

    statistic: Array
    df_num: int
    df_denom: int

    @property
    def possible(self) -> bool:
        """Whether there is something to test, and enough to test it with."""
        return self.df_num > 0 and self.df_denom >= _FEWEST_DF

    def pvalue(self, statistic: Array | float) -> Array:
        """The upper tail, or 1 if no test is possible."""
        if not self.possible:
            return np.ones_like(statistic)
        return special.fdtrc(self.df_num, self.df_denom, statistic)

    def critical_value(self, alpha: Array | float) -> Array:
        """The inverse of ``pvalue``."""
        if not self.possible:
            return np.full_like(alpha, np.inf)
        return special.fdtri(self.df_num, self.df_denom, 1 - alpha)


def low_frequency_test(
    sums: Array, fitted: Array, factors: Array, half_life: float, terms: CommonTerms
) -> LowFrequencyTest:
    """Test sums ``(..., 1 + p, time)``, given their fit on the trends ``(..., k, time)``."""
    (n_factors, n_periods), n_regressors = factors.shape[-2:], sums.shape[-2] - 1
    n_cosines = int(min(n_factors + n_periods / half_life, n_periods - 1))
    # These weights are the inverse root of an AR(1)'s spectrum, and leave it nearly white.
    root, frequencies = 0.5 ** (1 / half_life), np.pi * np.arange(1, n_cosines + 1) / n_periods
    weights = np.sqrt((1 - root) ** 2 + 2 * root * (1 - np.cos(frequencies)))

    def transformed(series: Array) -> Array:
        return fft.dct(series)[..., 1 : n_cosines + 1] * weights  # sums against cos(πj(t + ½)/T)

    # No cosine sees the constant, which is the first term.
    basis = terms.dated.levels[0, terms.trend != "n" :]
    basis = orthonormal_rows(transformed(basis)) if len(basis) else np.zeros((0, n_cosines))
    df_denom = n_cosines - n_factors - int(basis.any(axis=-1).sum())
    test = LowFrequencyTest(np.zeros(sums.shape[:-2]), n_factors - n_regressors, df_denom)
    if not test.possible:
        return test

    sums, fitted, trends = (
        x - x @ basis.T @ basis for x in map(transformed, (sums, fitted, factors))
    )
    slope = entity_regression(fitted)[0]
    # u: the sum of y, less the noise that it inherits from the sums of x.
    target = (fitted[..., 0, :] + equilibrium_error(sums - fitted, slope))[..., None, :]
    restricted, free = (
        sum_of_squares(regress(target, regressors)[1])[..., 0]
        for regressors in (fitted[..., 1:, :], trends)
    )
    statistic = np.maximum(restricted - free, 0) / test.df_num / (free / df_denom)
    return test._replace(statistic=statistic)
