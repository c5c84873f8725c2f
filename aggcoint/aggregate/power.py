"""The chance that the test finds a departure."""

from typing import NamedTuple

import numpy as np

from aggcoint.aggregate.bootstrap import SumsProcess
from aggcoint.aggregate.limits import Limit
from aggcoint.aggregate.low_frequency import low_frequency_test
from aggcoint.aggregate.persistence import PassingError, measure_persistence
from aggcoint.aggregate.procedure import Outcome
from aggcoint.aggregate.statistic import STATISTICS, fit_sums
from aggcoint.base.inference import Inference
from aggcoint.numerics.aggregation import with_departure
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import resampling_critical_value

_STREAM = 3


class _LastingSteps(NamedTuple):
    process: SumsProcess
    half_life: float
    wild: bool

    def __call__(self, rng: np.random.Generator, size: int) -> tuple[Array, ...]:
        """Each sample's two statistics, one draw from its own persistence null, and its p₃."""
        sums, factors = self.process.simulate(rng, size)
        estimate, resid = fit_sums(sums, factors)
        fitted, terms = sums - resid, self.process.terms
        sample = measure_persistence(fitted, terms)
        null = PassingError(fitted, sample, self.half_life, terms, self.wild)
        third = low_frequency_test(sums, fitted, factors, self.half_life, terms)
        pvalues = third.pvalue(third.statistic)
        return estimate.statistics[:, 0], sample.statistic, null(rng, 1)[0][0], pvalues


def simulated(
    null: SumsProcess,
    outcome: Outcome,
    departure: float,
    critical: float,
    alpha: float,
    inference: Inference,
) -> float:
    """How often the test rejects at this departure; ``critical`` belongs to its first step.

    The second step's null draws are pooled, as in Giacomini, Politis and White (2013).
    """
    (name, _, half_life, has_third), reps, runner = (
        outcome.choices,
        inference.reps,
        inference.runner,
    )
    process = null._replace(loadings=with_departure(outcome.sums.loadings, departure, null.slope))
    if half_life is None:
        draws = process.run(reps, runner, _STREAM).statistics
        return float((draws[:, STATISTICS.index(name)] > critical).mean())
    steps = _LastingSteps(process, half_life, inference.bootstrap)
    first, second, draws, third = runner.run(steps, reps, batch=process.batch, stream=_STREAM)
    rejects = (first > critical) & (second > resampling_critical_value(draws, alpha))
    return float((rejects & (third <= alpha) if has_third else rejects).mean())


def in_the_limit(limit: Limit, statistic: str, critical: float, inference: Inference) -> float:
    """The same under a local alternative."""
    draws = inference.runner.run(limit, inference.reps, batch=limit.batch, stream=_STREAM)
    return float((draws[0 if statistic == "angle" else 1] > critical).mean())
