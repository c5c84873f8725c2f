"""The steps of a fit, from the panel's values to the statistics and their draws."""

from typing import NamedTuple

from aggcoint._types import Trend
from aggcoint.aggregate.bootstrap import (
    AggregateDraws,
    DepartureDraws,
    SumsProcess,
    departure_process,
    null_process,
)
from aggcoint.aggregate.cycles import set_cycles_aside
from aggcoint.aggregate.persistence import PersistenceTest, persistence_test
from aggcoint.aggregate.statistic import AggregateEstimate, fit_sums
from aggcoint.base.inference import Inference, guarded, require_numbers
from aggcoint.exceptions import DataError
from aggcoint.numerics.aggregation import sum_entities
from aggcoint.numerics.components import level_factors, trend_covariance, whiten_factors
from aggcoint.numerics.linalg import Array, sum_of_squares
from aggcoint.numerics.trends import detrend

_EXACT_FIT = 1e-22


class Specification(NamedTuple):
    """A model without its labels."""

    values: Array  # (entity, 1 + p, time)
    weights: Array
    observed: Array | None  # (factor, time)
    n_components: int
    sets_cycles_aside: bool
    trend: Trend
    whiten: bool


class Choices(NamedTuple):
    """The options of ``fit`` that only this model has."""

    statistic: str  # never "auto"
    bias_correction: bool
    half_life: float | None = None  # for "lasting"


class AggregateSeries(NamedTuple):
    """What is as long as the sample; all of it is detrended."""

    sums: Array
    factors: Array
    resid: Array


class Outcome(NamedTuple):
    """What a fit finds."""

    estimate: AggregateEstimate
    factor_cov: Array
    n_cycles: int
    null_draws: AggregateDraws | None
    persistence: PersistenceTest | None
    departure_draws: DepartureDraws | None


def _factors(panel: Array, specification: Specification) -> Array:
    """The factors ``(k, time)`` on which everything is estimated, from a detrended panel."""
    if specification.observed is not None:
        factors = detrend(specification.observed, specification.trend)
    else:
        factors = level_factors(panel, specification.n_components)
    if specification.sets_cycles_aside:
        # Never down to p, where nothing is tested: series that grow would mostly end there.
        factors = set_cycles_aside(factors, panel.shape[1], specification.trend)
    return whiten_factors(factors) if specification.whiten else factors


def fitted_null(
    estimate: AggregateEstimate,
    series: AggregateSeries,
    trend: Trend,
    inference: Inference,
    choices: Choices,
) -> SumsProcess:
    """The process that a fit with these options draws from."""
    return null_process(
        estimate,
        series.resid,
        series.factors,
        trend,
        inference.resampling,
        choices.bias_correction,
        inference.seed,
    )


@guarded()
def run_test(
    specification: Specification, inference: Inference, choices: Choices, *, intervals: bool
) -> tuple[AggregateSeries, Outcome]:
    """Estimate and test; ``intervals`` adds the draws that keep the departure."""
    trend, reps = specification.trend, inference.reps
    panel = detrend(specification.values, trend)
    sums, factors = sum_entities(panel, specification.weights), _factors(panel, specification)
    estimate, resid = fit_sums(sums, factors)
    if (sum_of_squares(resid) <= _EXACT_FIT * sum_of_squares(sums)).all():
        raise DataError(
            f"The {len(factors)} factors fit the sums of all variables exactly, which leaves no "
            "noise to test against. Use fewer or other factors."
        )
    require_numbers(*estimate)
    series = AggregateSeries(sums, factors, resid)

    null_draws = departure_draws = persistence = None
    if inference.bootstrap or intervals:
        null = fitted_null(estimate, series, trend, inference, choices)
    if inference.bootstrap:
        null_draws = null.run(reps, inference.runner)
        require_numbers(*null_draws)
    if intervals:
        process = departure_process(null, estimate, resid, specification.whiten)
        departure_draws = process.run(reps, inference.runner)
        require_numbers(*departure_draws)
    if choices.half_life is not None:
        loadings, half_life = estimate.loadings, choices.half_life
        persistence = persistence_test(loadings, factors, half_life, trend, inference)
        require_numbers(*(part for part in persistence if part is not None))

    n_cycles = specification.n_components - len(factors)
    covariance = trend_covariance(factors)
    return series, Outcome(estimate, covariance, n_cycles, null_draws, persistence, departure_draws)
