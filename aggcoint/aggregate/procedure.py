"""The steps of a fit, from the panel's values to the statistics and their draws."""

from typing import NamedTuple, TypeAlias

import pandas as pd

from aggcoint.aggregate.bootstrap import (
    AggregateDraws,
    DepartureDraws,
    SumsProcess,
    departure_process,
    null_process,
)
from aggcoint.aggregate.cycles import set_cycles_aside
from aggcoint.aggregate.low_frequency import LowFrequencyTest, low_frequency_test
from aggcoint.aggregate.persistence import PersistenceTest, persistence_test
from aggcoint.aggregate.statistic import AggregateEstimate, fit_sums
from aggcoint.aggregate.terms import CommonTerms
from aggcoint.base.factor_selection import FactorOptions
from aggcoint.base.inference import Inference, guarded, require_numbers
from aggcoint.base.specification import Specification
from aggcoint.exceptions import DataError
from aggcoint.numerics.aggregation import sum_entities
from aggcoint.numerics.components import (
    level_factors,
    pool_levels,
    spectrum,
    trend_covariance,
    whiten_factors,
)
from aggcoint.numerics.factor_count import CRITERIA, USUAL_MOST_FACTORS, FactorCount
from aggcoint.numerics.linalg import Array, sum_of_squares

_EXACT_FIT = 1e-22
_NEGLIGIBLE_EIGENVALUE = 1e-13
_SPARE_PERIODS = 4


class AggregateOptions(NamedTuple):
    """The options of the constructor that only this model has."""

    whiten: bool
    factor_names: pd.Index | None  # of observed factors


AggregateSpecification: TypeAlias = Specification[AggregateOptions]


class Choices(NamedTuple):
    """The options of ``fit`` that only this model has."""

    statistic: str  # never "auto"
    bias_correction: bool
    half_life: float | None = None  # for "lasting"
    low_frequency: bool = False  # whether "lasting" has its third step; older files lack it


class AggregateSeries(NamedTuple):
    """What is as long as the sample; all of it is detrended."""

    sums: Array
    factors: Array
    resid: Array


class Outcome(NamedTuple):
    """What a fit finds."""

    choices: Choices
    sums: AggregateEstimate
    factor_cov: Array
    n_cycles: int | None
    null_draws: AggregateDraws | None
    persistence: PersistenceTest | None
    departure_draws: DepartureDraws | None
    low_frequency: LowFrequencyTest | None = None

    @property
    def df(self) -> int:
        """Factors less regressors."""
        return len(self.factor_cov) - len(self.sums.slope)


def fewest_periods(n_vars: int) -> int:
    """Two periods for each series of the sieve, with the fewest factors."""
    return 2 * (2 * n_vars - 1) + _SPARE_PERIODS


def detrended(specification: AggregateSpecification) -> Array:
    """The panel ``(entity, 1 + p, time)`` without its terms."""
    return CommonTerms.of(specification.terms).remove(specification.values)


def supported_factors(specification: AggregateSpecification, n_factors: int) -> int:
    """Lower a number of factors to what the sample supports, but never below p.

    The sieve needs periods for them, and estimated factors must leave a residual.
    """
    _, n_vars, n_periods = specification.values.shape
    spare = _SPARE_PERIODS + CommonTerms.of(specification.terms).n_dummies
    most = min(n_factors, (n_periods - spare) // 2 - n_vars)
    if specification.options.factor_names is None and most >= n_vars:
        # A regressor that all entities share, such as a world price, is one series only.
        with guarded():
            levels = pool_levels(detrended(specification))
            # A few entities' eigenvalues bound the panel's from below, and mostly settle it.
            values = spectrum(levels[: n_vars * (most + 1)])
            total = sum_of_squares(levels).sum() / n_periods
            if (values > _NEGLIGIBLE_EIGENVALUE * total).sum() <= most:
                values = spectrum(levels)
                most = min(most, int((values > _NEGLIGIBLE_EIGENVALUE * values[0]).sum()) - 1)
    return max(most, n_vars - 1)


def count_components(specification: AggregateSpecification, asked: FactorOptions) -> FactorCount:
    """The number of factors that was given, if it fits, or else the criterion's."""
    n_entities, n_vars, n_periods = specification.values.shape
    given = asked.wanted if isinstance(asked.wanted, int) else None
    if given is not None and given < n_vars - 1:
        raise DataError(
            f"The sums of the regressors would be collinear in the long run with fewer "
            f"factors than regressors. Use at least {n_vars - 1}, not {given}."
        )
    limit = supported_factors(specification, given or asked.most or USUAL_MOST_FACTORS)
    reason = f"there are only {n_entities * n_vars} series over {n_periods} periods"
    return asked.settle(limit, reason, lambda: pool_levels(detrended(specification)), n_lost=0)


def _factors(
    panel: Array, specification: AggregateSpecification, choices: Choices, count: int | None
) -> tuple[Array, int]:
    """The factors ``(k, time)`` of a detrended panel, and the number set aside as cycles."""
    terms, n_vars = CommonTerms.of(specification.terms), panel.shape[1]
    counted = specification.factor_count.criterion in CRITERIA
    sets_cycles_aside = counted and choices.statistic == "lasting"
    if count is None:
        # With p components nothing is tested, so the default takes one more if it can.
        count, fewest = specification.factor_count.n_factors, n_vars - 1 + sets_cycles_aside
        count = count if count >= fewest else supported_factors(specification, fewest)
    if specification.observed_factors is not None:
        factors = terms.remove(specification.observed_factors)
    else:
        factors = level_factors(panel, count)
    if sets_cycles_aside:
        # Never down to p, where nothing is tested: series that grow would mostly end there.
        factors = set_cycles_aside(factors, n_vars, terms)
    if specification.options.whiten:
        factors = whiten_factors(factors, terms.joined(factors))
    return factors, count - len(factors)


def fitted_null(
    estimate: AggregateEstimate,
    series: AggregateSeries,
    terms: CommonTerms,
    inference: Inference,
    choices: Choices,
) -> SumsProcess:
    """The process that a fit with these options draws from."""
    options = inference.resampling, choices.bias_correction, inference.seed
    return null_process(estimate, series.resid, series.factors, terms, *options)


@guarded()
def run_test(
    specification: AggregateSpecification,
    inference: Inference,
    choices: Choices,
    n_components: int | None = None,
) -> tuple[AggregateSeries, Outcome]:
    """Estimate and test. With ``n_components`` in place of the count, no intervals are drawn."""
    terms = CommonTerms.of(specification.terms)
    reps, intervals = inference.reps, n_components is None
    panel = detrended(specification)
    sums = sum_entities(panel, specification.panel.entity_weights)
    factors, n_cycles = _factors(panel, specification, choices, n_components)
    estimate, resid = fit_sums(sums, factors)
    if (sum_of_squares(resid) <= _EXACT_FIT * sum_of_squares(sums)).all():
        raise DataError(
            f"The {len(factors)} factors fit the sums of all variables exactly, which leaves no "
            "noise to test against. Use fewer or other factors."
        )
    require_numbers(*estimate)
    series = AggregateSeries(sums, factors, resid)

    null_draws = departure_draws = persistence = low_frequency = None
    if inference.bootstrap or intervals:
        null = fitted_null(estimate, series, terms, inference, choices)
    if inference.bootstrap:
        null_draws = null.run(reps, inference.runner)
        require_numbers(*null_draws)
    if intervals:
        process = departure_process(null, estimate, resid, specification.options.whiten)
        departure_draws = process.run(reps, inference.runner)
        require_numbers(*departure_draws)
    if choices.half_life is not None:
        loadings, half_life = estimate.loadings, choices.half_life
        persistence = persistence_test(loadings, factors, half_life, terms, inference)
        require_numbers(*(part for part in persistence if part is not None))
        if choices.low_frequency:
            low_frequency = low_frequency_test(sums, sums - resid, factors, half_life, terms)

    covariance = trend_covariance(terms.joined(factors))
    steps = null_draws, persistence, departure_draws, low_frequency
    return series, Outcome(choices, estimate, covariance, n_cycles, *steps)
