"""Johansen's trace test, by the wild bootstrap of Cavaliere, Rahbek and Taylor (2014).

Its null is too few relations, so that, unlike Harris's test, it can be evidence for one.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.base.inference import Inference, calibrate, require_numbers
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.distributions import Resampled
from aggcoint.numerics.lags import lag_cap
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import batch_size
from aggcoint.numerics.vecm import Vecm, fit_vecm, select_lags, trace_statistics
from aggcoint.numerics.wild import random_signs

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
    terms: Deterministics
    lags: int
    rank: int

    def series(self, rng: np.random.Generator, size: int) -> Array:
        """Systems ``(draw, variable, time)``, whose shocks are the residuals under random signs."""
        # One sign for all variables at a date keeps that date's variances and correlations.
        signs = random_signs(rng, (size, 1, self.model.resid.shape[-1]), bits=True)
        # Fortran order puts the draws last in memory, where the simulation keeps them.
        shocks = np.multiply(np.asfortranarray(signs), self.model.resid, order="F")
        return self.model.simulate(shocks)

    def __call__(self, rng: np.random.Generator, size: int) -> tuple[Array]:
        """Each draw's statistic."""
        return (trace_statistics(self.series(rng, size), self.terms, self.lags)[:, self.rank],)


def periods_for_johansen(n_vars: int) -> int:
    """The shortest sample in which a model with one lagged difference has degrees of freedom."""
    return 3 * n_vars + 6


def _most_lags(series: Array, cap: int) -> int:
    """From 1 to ``cap``, leaving three observations per coefficient if that can be done."""
    n_vars, n_periods = series.shape
    return int(lag_cap(n_periods, 3 * n_vars + 1, reserved=3 * n_vars + 1, most=cap, least=1))


def _with_free_constant(terms: Deterministics) -> Deterministics:
    """Johansen's case 1, 3 or 4."""
    return terms.with_trend(terms.trend, restricted=terms.trend != "c")


def lags_beyond_the_cap(series: Array, terms: Deterministics) -> int | None:
    """The lags that detrended series call for, if they are more than the test may use."""
    most = _most_lags(series, _MOST_LAGS_CHECKED)
    # AIC takes changing volatility for long lags.
    lags = select_lags(series, _with_free_constant(terms), most, criterion="hqic")
    return lags if lags > _MOST_LAGS else None


def johansen_sequence(
    series: Array, terms: Deterministics, inference: Inference
) -> JohansenSequence:
    """Test upwards from rank 0, on series ``(variable, time)``."""
    # The statistic is free of units; in common ones, so is the rounding in its null model.
    series = series / np.diff(series).std(axis=-1, keepdims=True)
    terms = _with_free_constant(terms)
    lags = select_lags(series, terms, _most_lags(series, _MOST_LAGS), least=1)
    statistics = trace_statistics(series, terms, lags)
    batch = batch_size((lags + 2) * series.size, _FEWEST_PER_BATCH)
    tests = []
    for rank, statistic in enumerate(statistics):
        null = TraceDraws(fit_vecm(series, terms, lags, rank), terms, lags, rank)
        (draws,) = inference.runner.run(
            null, inference.reps, batch=batch, stream=_FIRST_STREAM + rank
        )
        require_numbers(statistic, draws)
        statistic, pvalue, _, critical = calibrate(statistic, Resampled(draws))
        tests.append(TraceTest(rank, statistic, pvalue, critical.to_numpy()))
        if pvalue > inference.alpha:
            return JohansenSequence(rank, lags, tuple(tests))
    return JohansenSequence(len(series), lags, tuple(tests))
