"""Hartung's and the CAIN test: the inverse normal, corrected for correlated entities."""

from collections.abc import Callable

import numpy as np
from scipy import special

from aggcoint.critical_values import _trace
from aggcoint.numerics import pooling
from aggcoint.numerics.linalg import Array


def _correlated_inverse_normal(scores: Array, correlation: Array) -> Array:
    """Σ t / √(N + N(N - 1) correlation), for normal scores t as ``(entity, null rank)``."""
    return pooling.inverse_normal(scores, 0) / np.sqrt(1 + (len(scores) - 1) * correlation)


def hartung(scores: Array) -> Array:
    """Hartung's (1999) statistic, which estimates the scores' correlation from their spread."""
    n_entities = len(scores)
    if n_entities == 1:
        return scores[0]
    estimate = np.maximum(-1 / (n_entities - 1), 1 - scores.var(axis=0, ddof=1))
    margin = 0.2 * np.sqrt(2 / (n_entities + 1)) * (1 - estimate)
    return _correlated_inverse_normal(scores, estimate + margin)


def cain(scores: Array, measured: float | None) -> Array:
    """Arsova and Örsal's (2021) statistic, which infers it from the residuals' ``measured`` one."""
    n_vars = scores.shape[1]
    measured = float(np.nan_to_num(measured or 0.0))  # no two entities overlap
    correlation = _trace.cain_correlation(measured, n_vars, np.arange(n_vars))
    return _correlated_inverse_normal(scores, correlation)


def corrected_test(
    combine: Callable[[Array], Array], scores: Array, unit_pvalues: Array | None, reps: int
) -> list[Array]:
    """The statistic of the asymptotic ``scores``, its p-value, and its asymptotic p-value.

    Independent draws would undo the correction. So the bootstrap's ``unit_pvalues``, taken as
    (exceedances + ½) / (draws + 1), go into the same formula, with its normal tail.
    """
    statistic = combine(scores)
    pvalue = asymptotic = special.ndtr(statistic)
    if unit_pvalues is not None:
        pvalue = special.ndtr(combine(special.ndtri(unit_pvalues - 0.5 / (reps + 1))))
    return [statistic, pvalue, asymptotic]
