"""Critical values and p-values for each null distribution.

The tables behind them are read on first use. Beyond 12 variables or trends a
distribution is simulated on demand, from a fixed seed, and kept for the process.
"""

from __future__ import annotations

from typing import Literal as _Literal
from typing import TypeAlias as _TypeAlias

import numpy as _np
from numpy.typing import ArrayLike as _ArrayLike

from aggcoint import _arguments
from aggcoint._types import Trend as _Trend
from aggcoint.critical_values import _tables, _trace
from aggcoint.numerics.linalg import Array as _Array

__all__ = [
    "cips_critical_value",
    "cips_pvalue",
    "harris_critical_value",
    "harris_pvalue",
    "mq_critical_value",
    "mq_pvalue",
    "sl_critical_value",
    "sl_moments",
    "sl_pvalue",
]

_ConstantOrTrend: _TypeAlias = _Literal["c", "ct"]
_BEYOND_ANY_TABLE = 1e100


def _statistics(statistic: _ArrayLike) -> _Array:
    """Finite numbers with the same p-values, so that no formula meets inf - inf."""
    values = _np.asarray(statistic)
    if values.dtype.kind == "c":
        raise TypeError("statistic must be real, not complex.")
    values = values.astype(float)
    if _np.isnan(values).any():
        _arguments.warn("statistic holds a missing value, whose p-value is NaN.")
    return _np.clip(values, -_BEYOND_ANY_TABLE, _BEYOND_ANY_TABLE)


def _dimension(name: str, value: int) -> int:
    if _arguments.count(name, value, 1) > _arguments.MAX_VARIABLES:
        raise ValueError(f"{name} must be at most {_arguments.MAX_VARIABLES}, not {value}.")
    return int(value)


def _trends(n_trends: int, trend: str) -> tuple[int, str]:
    return _dimension("n_trends", n_trends), _arguments.choice("trend", trend, ("c", "ct"))


def _harris(n_vars: int, rank: int, trend: str) -> _tables.Tabulated:
    n_vars, rank = _dimension("n_vars", n_vars), _arguments.count("rank", rank, 1)
    if rank > n_vars:
        raise ValueError(f"rank must be from 1 to n_vars={n_vars}, not {rank}.")
    _arguments.choice("trend", trend, _arguments.TRENDS)
    return _tables.harris_distribution(n_vars, rank, trend)


def _cips(n_entities: int, nobs: int, trend: str) -> _tables.Tabulated:
    return _tables.cips_distribution(
        _arguments.count("n_entities", n_entities, 2),
        _arguments.count("nobs", nobs, _tables.CIPS_NOBS[0]),
        _arguments.choice("trend", trend, ("c", "ct")),
    )


def _unboxed(values: _Array) -> float | _Array:
    return float(values) if _np.ndim(values) == 0 else values


def sl_moments(n_trends: int, *, trend: _ConstantOrTrend = "ct") -> tuple[float, float]:
    """The mean and variance that standardise the panel trace statistic.

    Parameters
    ----------
    n_trends : int
        The number of variables less the null rank, from 1 to 50.
    trend : {"c", "ct"}
        The deterministic terms.

    Returns
    -------
    mean, variance : float
        From Table 1 of Arsova and Örsal (2013) where it has them, and from
        Trenkler's (2008) response surfaces elsewhere.

    Examples
    --------
    >>> from aggcoint.critical_values import sl_moments
    >>> sl_moments(2)
    (8.924, 13.725)
    """
    return _trace.panel_moments(*_trends(n_trends, trend))


def sl_pvalue(
    statistic: _ArrayLike, n_trends: int, *, trend: _ConstantOrTrend = "ct"
) -> float | _Array:
    """The p-value of one system's Saikkonen-Lütkepohl trace statistic.

    Parameters
    ----------
    statistic : float or array_like
        The statistic; large values reject.
    n_trends : int
        The number of variables less the null rank, from 1 to 50.
    trend : {"c", "ct"}
        The deterministic terms.

    Returns
    -------
    float or ndarray
        From the gamma distribution with the moments of Trenkler's (2008) surfaces.

    Examples
    --------
    >>> from aggcoint.critical_values import sl_pvalue
    >>> round(sl_pvalue(46.086, 4), 4)
    0.0415
    """
    moments = _trace.surface_moments(*_trends(n_trends, trend))
    return _unboxed(_np.exp(_trace.gamma_log_pvalue(_statistics(statistic), *moments)))


def sl_critical_value(
    n_trends: int, *, trend: _ConstantOrTrend = "ct", alpha: float = 0.05
) -> float:
    """The critical value of one system's Saikkonen-Lütkepohl trace statistic.

    Parameters
    ----------
    n_trends : int
        The number of variables less the null rank, from 1 to 50.
    trend : {"c", "ct"}
        The deterministic terms.
    alpha : float
        The level of the test.

    Returns
    -------
    float
        Larger statistics reject.

    Examples
    --------
    >>> from aggcoint.critical_values import sl_critical_value
    >>> round(sl_critical_value(2), 1)
    15.8
    """
    moments = _trace.surface_moments(*_trends(n_trends, trend))
    return float(_trace.gamma_critical_value(_arguments.probability("alpha", alpha), *moments))


def harris_pvalue(
    statistic: _ArrayLike, n_vars: int, rank: int, *, trend: _Trend = "c"
) -> float | _Array:
    """The p-value of Harris's (1996) test of a cointegrating rank against fewer.

    Parameters
    ----------
    statistic : float or array_like
        The statistic; large values reject.
    n_vars : int
        The number of variables, from 1 to 50.
    rank : int
        The null rank, from 1 to ``n_vars``.
    trend : {"n", "c", "ct"}
        The deterministic terms.

    Returns
    -------
    float or ndarray
        Values below 0.001 extrapolate the simulated tail.

    Examples
    --------
    >>> from aggcoint.critical_values import harris_pvalue
    >>> round(harris_pvalue(0.463, 1, 1), 2)
    0.05
    """
    return _unboxed(_harris(n_vars, rank, trend).pvalue(_statistics(statistic)))


def harris_critical_value(
    n_vars: int, rank: int, *, trend: _Trend = "c", alpha: float = 0.05
) -> float:
    """The critical value of Harris's (1996) test of a cointegrating rank against fewer.

    Parameters
    ----------
    n_vars : int
        The number of variables, from 1 to 50.
    rank : int
        The null rank, from 1 to ``n_vars``.
    trend : {"n", "c", "ct"}
        The deterministic terms.
    alpha : float
        The level of the test.

    Returns
    -------
    float
        Larger statistics reject.

    Examples
    --------
    >>> from aggcoint.critical_values import harris_critical_value
    >>> round(harris_critical_value(3, 2), 1)
    0.5
    """
    level = _arguments.probability("alpha", alpha)
    return float(_harris(n_vars, rank, trend).critical_value(level))


def mq_pvalue(
    statistic: _ArrayLike, n_trends: int, *, trend: _ConstantOrTrend = "ct"
) -> float | _Array:
    """The p-value of Bai and Ng's (2004) MQ_c or MQ_f statistic.

    Parameters
    ----------
    statistic : float or array_like
        The statistic; small values reject.
    n_trends : int
        The number of stochastic trends under the null, from 1 to 50.
    trend : {"c", "ct"}
        The deterministic terms.

    Returns
    -------
    float or ndarray
        Values below 0.001 extrapolate the simulated tail.

    Examples
    --------
    >>> from aggcoint.critical_values import mq_pvalue
    >>> round(mq_pvalue(-21.3, 1), 2)
    0.05
    """
    null = _tables.mq_distribution(*_trends(n_trends, trend))
    return _unboxed(null.pvalue(_statistics(statistic)))


def mq_critical_value(
    n_trends: int, *, trend: _ConstantOrTrend = "ct", alpha: float = 0.05
) -> float:
    """The critical value of Bai and Ng's (2004) MQ_c or MQ_f statistic.

    Parameters
    ----------
    n_trends : int
        The number of stochastic trends under the null, from 1 to 50.
    trend : {"c", "ct"}
        The deterministic terms.
    alpha : float
        The level of the test.

    Returns
    -------
    float
        Smaller statistics reject.

    Examples
    --------
    >>> from aggcoint.critical_values import mq_critical_value
    >>> round(mq_critical_value(1, trend="c"))
    -14
    """
    level = _arguments.probability("alpha", alpha)
    return float(_tables.mq_distribution(*_trends(n_trends, trend)).critical_value(level))


def cips_pvalue(
    statistic: _ArrayLike, n_entities: int, nobs: int, *, trend: _ConstantOrTrend = "c"
) -> float | _Array:
    """The p-value of Pesaran's (2007) untruncated CIPS statistic.

    Parameters
    ----------
    statistic : float or array_like
        The mean of the entities' CADF t-ratios; small values reject.
    n_entities : int
        The number of entities, at least 2. Beyond 200, the distribution at 200 is used.
    nobs : int
        The rows of each regression, at least 10. Beyond 200, likewise.
    trend : {"c", "ct"}
        The deterministic terms.

    Returns
    -------
    float or ndarray
        Values below 0.001 extrapolate the simulated tail.

    Examples
    --------
    >>> from aggcoint.critical_values import cips_pvalue
    >>> round(cips_pvalue(-2.2, 20, 50), 2)
    0.05
    """
    return _unboxed(_cips(n_entities, nobs, trend).pvalue(_statistics(statistic)))


def cips_critical_value(
    n_entities: int, nobs: int, *, trend: _ConstantOrTrend = "c", alpha: float = 0.05
) -> float:
    """The critical value of Pesaran's (2007) untruncated CIPS statistic.

    Parameters
    ----------
    n_entities : int
        The number of entities, at least 2. Beyond 200, the distribution at 200 is used.
    nobs : int
        The rows of each regression, at least 10. Beyond 200, likewise.
    trend : {"c", "ct"}
        The deterministic terms.
    alpha : float
        The level of the test.

    Returns
    -------
    float
        Smaller statistics reject.

    Examples
    --------
    >>> from aggcoint.critical_values import cips_critical_value
    >>> round(cips_critical_value(20, 50), 1)
    -2.2
    """
    level = _arguments.probability("alpha", alpha)
    return float(_cips(n_entities, nobs, trend).critical_value(level))
