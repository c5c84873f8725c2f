"""The limit distributions of Dickey-Fuller t-ratios, for whole arrays of statistics."""

from functools import cache
from importlib import resources

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval
from scipy import special

from aggcoint.critical_values._tables import engle_granger_distribution
from aggcoint.numerics.linalg import Array

_MOST_TABULATED_REGRESSORS = 5
_LARGEST_T = 10.0  # without a constant the fitted curve has no upper end
_BRIDGE_TERMS = 8
_BRIDGE_RANGE = (-1000.0, -0.3)  # where those terms suffice, and scipy computes them


@cache
def _surfaces() -> dict[tuple[str, int], Array]:
    """MacKinnon's (1994) coefficients, by trend and number of regressors."""
    with (resources.files(__package__) / "surfaces" / "mackinnon.csv").open("rb") as file:
        table = pd.read_csv(file, comment="#", index_col=[0, 1])
    return dict(zip(table.index, table.to_numpy(), strict=True))


def mackinnon_score(statistic: Array, trend: str, n_regressors: int = 0) -> Array:
    """The normal quantile of MacKinnon's (1994) p-value, finite for every statistic."""
    (lowest, star, highest), left, right = np.split(_surfaces()[trend, n_regressors], [3, 6])
    t = np.clip(statistic, lowest, min(highest, _LARGEST_T))
    return np.where(t <= star, polyval(t, left), polyval(t, right))


def mackinnon_pvalue(statistic: Array, trend: str, n_regressors: int = 0) -> Array:
    """As statsmodels' ``mackinnonp``: 0 and 1 beyond the range that the curves cover."""
    lowest, _, highest = _surfaces()[trend, n_regressors][:3]
    inside = special.ndtr(mackinnon_score(statistic, trend, n_regressors))
    return np.where(statistic < lowest, 0.0, np.where(statistic > highest, 1.0, inside))


def brownian_bridge_log_pvalue(statistic: Array) -> Array:
    """The log p-value of a t-ratio whose limit is -1 / (2 √∫B²), for a Brownian bridge B.

    ∫B² has the Cramér-von Mises distribution, which is summed here as a series of Bessel functions.
    """
    w = 1 / (4 * np.clip(statistic, *_BRIDGE_RANGE) ** 2)
    j = np.arange(_BRIDGE_TERMS)
    z = (4 * j + 1) ** 2 / (16 * w[..., None])
    weights = special.comb(2 * j, j) / 4.0**j * np.sqrt(4 * j + 1)
    # kve is e^z K(z); the first term's e^(-2z) is taken out of the sum, lest it underflow.
    terms = weights * special.kve(0.25, z) * np.exp(2 * (z[..., :1] - z))
    return np.log(terms.sum(axis=-1) / (np.pi * np.sqrt(w))) - 2 * z[..., 0]


def engle_granger_pvalue(statistic: Array, trend: str, n_regressors: int) -> Array:
    """As statsmodels' ``coint``, with a simulated distribution where that has no table."""
    if trend == "n" or n_regressors > _MOST_TABULATED_REGRESSORS:
        return engle_granger_distribution(n_regressors, trend).pvalue(statistic)
    return mackinnon_pvalue(statistic, trend, n_regressors)
