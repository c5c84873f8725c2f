"""Johansen's trace test, by the wild bootstrap of Cavaliere, Rahbek and Taylor (2014).

Its null is too few relations, so that, unlike Harris's test, it can be evidence for one.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.base.inference import Inference, critical_values_of, require_numbers
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import batch_size, resampling_pvalue
from aggcoint.numerics.vecm import Vecm, fit_vecm, select_lags, trace_statistics
from aggcoint.numerics.vecm_moments import compute_moments

# Johansen's cases: no terms; a free constant; a free constant and a restricted trend.
CASES = {"n": 1, "c": 3, "ct": 4}
_MOST_LAGS = 3
_MOST_LAGS_CHECKED = 12  # a year of monthly data
_FEWEST_PER_BATCH = 200
_FIRST_STREAM = 2  # the sieve bootstrap takes 0 and 1


class TraceTest(NamedTuple):
    """The test of one rank against more."""

    rank: int
    statistic: float
    pvalue: float
    critical_values: Array  # at ``inference.LEVELS``


class JohansenSequence(NamedTuple):
    """The tests of rank 0, 1, ..., up to the first that is not rejected."""

    rank: int
    lags: int
    tests: tuple[TraceTest, ...]


class TraceDraws(NamedTuple):
    """The trace statistic in a model that has the null rank."""

    model: Vecm
    case: int
    lags: int
    rank: int

    def series(self, rng: np.random.Generator, size: int) -> Array:
        """Systems ``(draw, variable, time)``, whose shocks are the residuals under random signs."""
        # One sign for all variables at a date keeps that date's variances and correlations.
        signs = rng.choice([-1.0, 1.0], (size, 1, self.model.resid.shape[-1]))
        # Fortran order puts the draws last in memory, where the simulation keeps them.
        shocks = np.multiply(np.asfortranarray(signs), self.model.resid, order="F")
        return self.model.simulate(shocks)

    def __call__(self, rng: np.random.Generator, size: int) -> tuple[Array]:
        """Each draw's statistic."""
        return (trace_statistics(self.series(rng, size), self.case, self.lags)[:, self.rank],)


def periods_for_johansen(n_vars: int) -> int:
    """The shortest sample in which a model with one lagged difference has degrees of freedom."""
    return 3 * n_vars + 6


def _most_lags(series: Array, cap: int) -> int:
    """From 1 to ``cap``, leaving three observations per coefficient if that can be done."""
    n_vars, n_periods = series.shape
    return int(np.clip(n_periods // (3 * n_vars + 1) - 1, 1, cap))


def lags_beyond_the_cap(series: Array, trend: str) -> int | None:
    """The lags that detrended series call for, if they are more than the test may use."""
    terms = Deterministics(CASES[trend], np.array(series.shape[1:]))
    most = _most_lags(series, _MOST_LAGS_CHECKED)
    moments = compute_moments(series[None], terms, np.zeros(1, dtype=int), most)
    lags = int(moments.best_lags("hqic")[0])  # AIC takes changing volatility for long lags
    return lags if lags > _MOST_LAGS else None


def johansen_sequence(series: Array, trend: str, inference: Inference) -> JohansenSequence:
    """Test upwards from rank 0, on series ``(variable, time)``."""
    # The statistic is free of units; in common ones, so is the rounding in its null model.
    series = series / np.diff(series).std(axis=-1, keepdims=True)
    case = CASES[trend]
    lags = select_lags(series, case, _most_lags(series, _MOST_LAGS), least=1)
    statistics = trace_statistics(series, case, lags)
    batch = batch_size((lags + 2) * series.size, _FEWEST_PER_BATCH)
    tests = []
    for rank, statistic in enumerate(statistics):
        null = TraceDraws(fit_vecm(series, case, lags, rank), case, lags, rank)
        (draws,) = inference.runner.run(
            null, inference.reps, batch=batch, stream=_FIRST_STREAM + rank
        )
        require_numbers(statistic, draws)
        pvalue = float(resampling_pvalue(statistic, draws))
        tests.append(
            TraceTest(rank, float(statistic), pvalue, critical_values_of(draws).to_numpy())
        )
        if pvalue > inference.alpha:
            return JohansenSequence(rank, lags, tuple(tests))
    return JohansenSequence(len(series), lags, tuple(tests))
