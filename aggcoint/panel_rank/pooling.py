"""Pool the entities' statistics into panel tests."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from aggcoint.critical_values import _trace
from aggcoint.numerics import pooling
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.distributions import ChiSquared
from aggcoint.numerics.linalg import Array
from aggcoint.panel_rank.statistic import RankProcedure

# Arrays of tests have the standardised mean first, and then these.
COMBINATIONS = ("fisher", "fisher_normal", "inverse_normal", "simes")


class NullMoments(NamedTuple):
    """The moments ``(entity, null rank)`` of the statistics; NaN where none are published."""

    mean: Array
    variance: Array
    panel_mean: Array  # the panel tests' authors standardise with tables of their own
    panel_variance: Array

    def filled_from(self, draws: Array) -> "NullMoments":
        """With the moments of the draws where none are published."""
        mean, variance = draws.mean(axis=0), draws.var(axis=0)
        own = (mean, np.where(variance > 0, variance, mean)) * 2  # one draw has no variance
        pairs = zip(self, own, strict=True)
        return NullMoments(*(np.where(np.isnan(known), drawn, known) for known, drawn in pairs))

    def log_pvalues(self, statistics: Array) -> Array:
        """The log of each entity's asymptotic p-value."""
        return _trace.gamma_log_pvalue(statistics, self.mean, self.variance)

    def critical_values(self, level: float) -> Array:
        """Each entity's asymptotic critical value."""
        return _trace.gamma_critical_value(level, self.mean, self.variance)

    def terms(self, statistics: Array) -> Array:
        """What each entity adds to the tests, as ``(..., entity, 3, null rank)``.

        These are its standardised statistic, ln p and Φ⁻¹(p).
        """
        logs = np.minimum(self.log_pvalues(statistics), -1e-16)
        standardised = (statistics - self.panel_mean) / np.sqrt(self.panel_variance)
        return np.stack([standardised, logs, special.ndtri_exp(logs)], axis=-2)


def _moments(procedure: RankProcedure, deterministics: Deterministics, d: int) -> Array:
    """The four moments ``(4, entity)`` for d stochastic trends."""
    dummies, lengths = deterministics.dummies, deterministics.lengths
    case, trend, ends = deterministics.case, deterministics.trend, lengths[:, None]
    follows_sl = procedure.test == "sl" or procedure.defactored
    if follows_sl:
        plain = [*_trace.surface_moments(d, trend), *_trace.panel_moments(d, trend)]
    elif procedure.test == "breitung":
        plain = [*_trace.johansen_moments(d, case)] * 2
    else:
        plain = [*_trace.johansen_moments(d, case), *_trace.johansen_panel_moments(d, case)]
    moments = np.outer(plain, np.ones(len(lengths)))
    dates = dummies.breaks if follows_sl or case == 4 else dummies.shifts
    if (cut := dates.any(axis=1)).any():
        if follows_sl:
            surface = _trace.sl_break_moments(d, dates / ends)
        else:
            surface = _trace.johansen_break_moments(d, case, np.maximum(dates - 1, 0) / ends)
        moments[:, cut] = np.tile(surface[:, cut], (2, 1))
    if not follows_sl and case == 4:
        moments[:, dummies.shifts.any(axis=1)] = np.nan
    return moments


def published_moments(
    procedure: RankProcedure, deterministics: Deterministics, n_trends: Sequence[int]
) -> NullMoments:
    """The moments for some numbers of stochastic trends, one per null rank."""
    return NullMoments(*np.stack([_moments(procedure, deterministics, d) for d in n_trends], -1))


def right_tailed_tests(terms: Array) -> Array:
    """The tests ``(..., test, null rank)``, each transformed so that large values reject."""
    standardised, logs, scores = np.moveaxis(terms, (-2, -3), (0, -1))
    n_entities = logs.shape[-1]
    shares = np.log(np.arange(1, n_entities + 1) / n_entities)
    tests = [
        standardised.sum(axis=-1) / np.sqrt(n_entities),
        pooling.fisher(logs),
        pooling.fisher_normal(logs),
        -pooling.inverse_normal(scores),
        (shares - np.sort(logs)).max(axis=-1),  # -ln of Simes's min N p_(i) / i
    ]
    return np.stack(tests, axis=-2)


def as_published(tests: Array, n_entities: int) -> tuple[Array, Array]:
    """The statistics with their usual signs, and their asymptotic p-values."""
    statistics, pvalues = tests.copy(), special.ndtr(-tests)
    pvalues[..., 1, :] = ChiSquared(2 * n_entities).pvalue(tests[..., 1, :])
    statistics[..., 3, :] *= -1
    statistics[..., 4, :] = pvalues[..., 4, :] = np.exp(-tests[..., 4, :])
    return statistics, pvalues


class PooledTests(NamedTuple):
    """The standardised mean, or one entity's own statistic, and then the ``COMBINATIONS``."""

    statistic: Array  # (test, null rank)
    pvalue: Array
    pvalue_asymptotic: Array


def asymptotic_tests(units: Array, moments: NullMoments, published: NullMoments) -> PooledTests:
    """The tests of statistics ``(entity, null rank)``, with any published p-values."""
    statistics, pvalues = as_published(right_tailed_tests(moments.terms(units)), len(units))
    if len(units) == 1:
        statistics[0], pvalues[0] = units[0], np.exp(moments.log_pvalues(units)[0])
    pvalues[:, np.isnan(published.mean).any(axis=0)] = np.nan
    return PooledTests(statistics, pvalues, pvalues)


def first_not_rejected(pvalues: Array, alpha: float) -> Array:
    """The first null rank that is not rejected, or the number of variables."""
    return np.cumprod(pvalues <= alpha, axis=-1).sum(axis=-1)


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
