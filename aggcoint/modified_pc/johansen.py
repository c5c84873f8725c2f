"""Johansen's trace test, by the wild bootstrap of Cavaliere, Rahbek and Taylor (2014).

Its null is too few relations, so that, unlike Harris's test, it can be evidence for one. The
changing drift in its null model is ours.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from aggcoint.base.inference import Inference, calibrate, require_numbers
from aggcoint.modified_pc.statistic import Estimator
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.distributions import Resampled
from aggcoint.numerics.lags import lag_cap
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import batch_size
from aggcoint.numerics.seasons import pattern_changes
from aggcoint.numerics.vecm import Vecm, fit_vecm, select_lags, squared_t_ratios, trace_statistics
from aggcoint.numerics.wild import random_signs

_MOST_LAGS = 3
_MOST_LAGS_CHECKED = 12  # a year of monthly data
_COSINES = 4
_CLEAR_SQUARED_T = 6
_FEWEST_PER_BATCH = 200
_FIRST_STREAM = 2  # the sieve bootstrap takes 0 and 1


class TraceTest(NamedTuple):
    """The test of one rank against more."""

    rank: int
    statistic: float
    pvalue: float
    critical_values: Array  # at ``inference.LEVELS``
    cosines: tuple[int, ...] = ()  # the k of those that make the null model's drift change


class JohansenSequence(NamedTuple):
    """The tests of rank 0, 1, ..., up to the first that is not rejected."""

    rank: int
    lags: int
    tests: tuple[TraceTest, ...]
    changing_seasons: bool = False


class TraceDraws(NamedTuple):
    """The trace statistic in a model that has the null rank."""

    model: Vecm
    terms: Deterministics
    lags: int
    rank: int
    deseasonalised: Callable[[Array], Array]  # what took the pattern out of the sample

    def series(self, rng: np.random.Generator, size: int) -> Array:
        """Systems ``(draw, variable, time)``, whose shocks are the residuals under random signs."""
        # One sign for all variables at a date keeps that date's variances and correlations.
        signs = random_signs(rng, (size, 1, self.model.resid.shape[-1]), bits=True)
        # Fortran order puts the draws last in memory, where the simulation keeps them.
        shocks = np.multiply(np.asfortranarray(signs), self.model.resid, order="F")
        return self.deseasonalised(self.model.simulate(shocks))

    def __call__(self, rng: np.random.Generator, size: int) -> tuple[Array]:
        """Each draw's statistic."""
        return (trace_statistics(self.series(rng, size), self.terms, self.lags)[:, self.rank],)


def _dummy_costs(terms: Deterministics) -> tuple[int, int]:
    """The periods that the dummies cost without lags, and for each lag."""
    n_dummies, n_dates = (int(count[0]) for count in terms.dummies.counts())
    n_dates += int(np.count_nonzero(terms.dummies.impulses))
    return n_dummies + n_dates, n_dates


def periods_for_johansen(n_vars: int, terms: Deterministics) -> int:
    """The shortest sample in which a model with one lagged difference has degrees of freedom."""
    return 3 * n_vars + 6 + sum(_dummy_costs(terms))


def _most_lags(series: Array, terms: Deterministics, cap: int) -> int:
    """From 1 to ``cap``, leaving three observations per coefficient if that can be done."""
    (n_vars, n_periods), (fixed, per_lag) = series.shape, _dummy_costs(terms)
    block = 3 * n_vars + 1
    return int(lag_cap(n_periods, block + per_lag, reserved=block + fixed, most=cap, least=1))


def _vecm_terms(terms: Deterministics, lags: int) -> Deterministics:
    """Johansen's case 1, 3 or 4. An outlier in the levels enters ``lags`` + 2 periods' rows."""
    pulses = (terms.dummies.impulses[0, :, None] + np.arange(lags + 2)).reshape(1, -1)
    dummies = terms.dummies._replace(impulses=pulses)
    return Deterministics(terms.trend, terms.lengths, dummies, restricted=terms.trend != "c")


def lags_beyond_the_cap(series: Array, terms: Deterministics) -> int | None:
    """The lags that adjusted series call for, if they are more than the test may use."""
    most = _most_lags(series, terms, _MOST_LAGS_CHECKED)
    # AIC takes changing volatility for long lags.
    lags = select_lags(series, _vecm_terms(terms, most), most, criterion="hqic")
    return lags if lags > _MOST_LAGS else None


def null_model(
    series: Array, terms: Deterministics, lags: int, rank: int
) -> tuple[Vecm, tuple[int, ...]]:
    """The model at a null rank, and the k of the slow cosines that its drift clearly needs.

    With a constant drift, two series whose growth changes would seem tied to each other.
    """
    n_vars, n_steps = len(series), series.shape[-1] - 1
    orders, kept = 1 + np.arange(_COSINES), np.zeros(_COSINES, dtype=bool)
    waves = np.cos(np.pi * np.outer(orders, np.arange(n_steps) + 0.5) / n_steps)  # (k, time)
    n_regressors = sum(terms.regression_terms(lags)[1:]) + (lags + 1) * n_vars + _COSINES
    if n_steps - lags - n_regressors >= n_vars + _COSINES:  # else no t-ratio means much
        kept |= (squared_t_ratios(series, terms, lags, rank, waves) > _CLEAR_SQUARED_T).any(axis=0)
    model = fit_vecm(series, terms, lags, rank, waves[kept])
    return model, tuple(orders[kept].tolist())


def johansen_sequence(
    series: Array, estimator: Estimator, inference: Inference
) -> JohansenSequence:
    """Test upwards from rank 0, on adjusted series ``(variable, time)``."""
    deseasonalised: Callable[[Array], Array] = estimator.deseasonalised
    changing = False
    if seasonal := estimator.seasonal:
        needed = periods_for_johansen(len(series), seasonal) + seasonal.dummies.seasons[0]
        if changing := bool(series.shape[-1] >= needed) and pattern_changes(series[None], seasonal):
            deseasonalised = partial(seasonal.deseasonalised, changing=True)
            series = deseasonalised(series)
    # The statistic is free of units; in common ones, so is the rounding in its null model.
    series = series / np.diff(series).std(axis=-1, keepdims=True)
    most = _most_lags(series, estimator.terms, _MOST_LAGS)
    lags = select_lags(series, _vecm_terms(estimator.terms, most), most, least=1)
    terms = _vecm_terms(estimator.terms, lags)
    statistics = trace_statistics(series, terms, lags)
    batch = batch_size((lags + 2) * series.size, _FEWEST_PER_BATCH)
    tests = []
    for rank, statistic in enumerate(statistics):
        model, kept = null_model(series, terms, lags, rank)
        null = TraceDraws(model, terms, lags, rank, deseasonalised)
        (draws,) = inference.runner.run(
            null, inference.reps, batch=batch, stream=_FIRST_STREAM + rank
        )
        require_numbers(statistic, draws)
        statistic, pvalue, _, critical = calibrate(statistic, Resampled(draws))
        tests.append(TraceTest(rank, statistic, pvalue, critical.to_numpy(), kept))
        if pvalue > inference.alpha:
            break
    rejected = sum(test.pvalue <= inference.alpha for test in tests)
    return JohansenSequence(rejected, lags, tuple(tests), changing)
