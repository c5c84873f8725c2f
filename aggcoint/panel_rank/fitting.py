"""The one path from a checked panel to the tests, for every rank test."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from aggcoint import _arguments
from aggcoint.base.inference import Inference, guarded, require_numbers
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.memory import work_space
from aggcoint.numerics.runner import resampling_pvalue
from aggcoint.numerics.seasons import pattern_changes
from aggcoint.numerics.spans import on_calendar
from aggcoint.numerics.vecm_moments import by_lag_order
from aggcoint.panel_rank import sample_size
from aggcoint.panel_rank.bootstrap import draw_statistics, null_processes, recombined_tests
from aggcoint.panel_rank.diagnostics import asymptotics_doubtful
from aggcoint.panel_rank.factors import Defactored, defactor
from aggcoint.panel_rank.lags import pooled_lags
from aggcoint.panel_rank.null_model import RankProcess
from aggcoint.panel_rank.outliers import split_outliers
from aggcoint.panel_rank.pooling import (
    NullMoments,
    asymptotic_tests,
    published_moments,
    right_tailed_tests,
)
from aggcoint.panel_rank.specification import NOTHING_LEFT, RankSpecification
from aggcoint.panel_rank.statistic import (
    RankProcedure,
    Systems,
    pooled_vectors,
    unit_statistics,
    variable_statistics,
)

_MOST_VARIABLES_TABULATED = 12
_DRAWS_TO_RECOMBINE = 19
DATES_NOT_CONVERGED = (
    "The estimate of the factors did not settle. If nearly all entities share a date, "
    "the others alone show what the factors did then: give that date for all entities. If few "
    "are observed at first or at last, cut the sample or use fewer factors."
)
TOO_SHORT_FOR_ASYMPTOTICS = (
    "The asymptotic test over-rejects in a sample this short for its entities, variables and "
    "lags. Use the default, method='bootstrap'."
)


class RankDraws(NamedTuple):
    """What the bootstrap gives."""

    null_distribution: Array
    pvalues: Array  # (test, null rank)
    unit_pvalues: Array
    moments: NullMoments | None = None  # only where the draws had to supply some
    alone: Array | None = None  # (draw, entity, variable), where rank 0 is rejected


class RankEstimate(NamedTuple):
    """What the sample gives."""

    unit_statistics: Array
    lags: Array
    loadings: Array
    explained: float
    pooled_betas: tuple[Array, ...] | None = None  # Breitung's, for ranks 1 to m - 1
    factors_converged: bool = True
    draws: RankDraws | None = None
    pooling_converged: tuple[bool, ...] = ()  # for ranks 1 to m - 1
    changing_seasons: bool = False


def without_changing_seasons(specification: RankSpecification) -> RankSpecification:
    """The model on series that have lost a steadily changing seasonal pattern.

    The dummies stay, in the sample and the draws. Only the sample loses the change, which makes
    the test somewhat conservative.
    """
    panel, terms = specification[:2]
    adjusted = terms.deseasonalised(specification.aligned(), changing=True)
    values = on_calendar(adjusted, panel.starts, panel.lengths)
    return specification._replace(panel=panel._replace(values=values))


def null_moments(specification: RankSpecification, ranks: Sequence[int]) -> NullMoments:
    """The statistics' published moments."""
    n_trends = [len(specification.panel.variables) - rank for rank in ranks]
    return published_moments(specification.options, specification.terms, n_trends)


def systems_of(specification: RankSpecification, tested: Array, lags: Array) -> Systems:
    """Series on the panel's calendar, made ready for the statistics."""
    panel, terms, procedure = specification[:3]
    aligned = panel.left_aligned(tested)
    series, units = terms.standard_form(aligned)
    if procedure.test == "breitung" and not procedure.unit_free:
        series = aligned / units  # the published estimator depends on levels and trends
    return Systems(series, units, terms, lags)


def _remove_factors(specification: RankSpecification) -> Defactored:
    panel, terms, procedure = specification[:3]
    parts = defactor(panel, terms, specification.factor_count.n_factors, procedure.standardize)
    if parts.explained.max() > 1 - NOTHING_LEFT:
        entity, variable = divmod(int(parts.explained.argmax()), len(panel.variables))
        raise DataError(
            f"The factors explain all of column {panel.variables[variable]!r}"
            f"{panel.for_entity(entity)}, and leave nothing to test. Use fewer factors, or "
            "leave out a variable that is the same for all entities."
        )
    return parts


def _require_published(specification: RankSpecification, moments: NullMoments) -> None:
    if np.isnan(moments.mean).any():
        entity = int(np.isnan(moments.mean).any(axis=1).argmax())
        raise ValueError(
            "No asymptotic distribution is published for the dates"
            f"{specification.panel.for_entity(entity)}. "
            "There is none for more than two breaks (or shifts, in PanelJohansen), for such "
            "dates with more than eight variables, or for PanelJohansen with a trend and a shift. "
            "Use the default, method='bootstrap'."
        )


def _pooled_betas(
    systems: Systems, procedure: RankProcedure
) -> tuple[tuple[Array, ...], tuple[bool, ...]]:
    """Breitung's vectors at the ranks 1 to m - 1, and whether each converged."""
    n_vars, units = systems.series.shape[1], systems.units[0]
    betas, converged = [], []
    for rank in range(1, n_vars):
        vectors, settled = pooled_vectors(systems, procedure, rank)
        beta = vectors[0, -n_vars:]
        beta = beta @ np.linalg.inv(beta[:rank]) / units * units[:rank].T
        betas.append(np.concatenate([np.eye(rank), beta[rank:]]))
        converged.append(settled)
    return tuple(betas), tuple(converged)


def recombines(specification: RankSpecification, inference: Inference) -> bool:
    """Whether the entities' draws are recombined into more panels than ``reps``.

    Shared signs, and Breitung's pooled vector, tie the entities of one draw together.
    """
    tied = inference.wild or specification.options.test == "breitung"
    return len(specification.panel.entities) > 1 and not tied


def _calibrate(
    statistics: Array, draws: Array, moments: NullMoments, recombine: bool, seed: int
) -> RankDraws:
    """The p-values of the panel tests and of the entities, from the same draws."""
    filled = moments.filled_from(draws)
    terms = filled.terms(np.concatenate([statistics[None], draws]))
    single = len(statistics) == 1
    null = recombined_tests(terms, seed) if recombine else right_tailed_tests(terms[1:])
    return RankDraws(
        draws[:, 0] if single else null[:, 0].copy(),
        resampling_pvalue(right_tailed_tests(terms[0]), null),
        resampling_pvalue(statistics, draws),
        filled if np.isnan(moments.mean).any() else None,
    )


def _statistics_at(procedure: RankProcedure, rank: int, systems: Systems) -> Array:
    return unit_statistics(systems, procedure, [rank])[0]


def _draws_alone(
    at_rank_zero: Sequence[RankProcess], lags: Array, procedure: RankProcedure, inference: Inference
) -> Array:
    """Draws of each variable's own statistic. At rank 0 every series has a unit root."""
    if len(lags) > 1 and not inference.wild:
        few = max(_DRAWS_TO_RECOMBINE, inference.reps // len(lags))
        inference = inference._replace(reps=min(inference.reps, few))
    statistic = partial(variable_statistics, procedure=procedure)
    return draw_statistics([(at_rank_zero, statistic)], lags, inference)


def stationary_alone(
    systems: Systems, procedure: RankProcedure, inference: Inference, draws: RankDraws | None
) -> tuple[int, ...]:
    """The variables for which the panel test of that one alone rejects a unit root at alpha / m."""
    statistics = variable_statistics(systems, procedure)
    n_entities, n_vars = statistics.shape
    moments = published_moments(procedure.by_entity(), systems.deterministics, [1] * n_vars)
    level = inference.alpha / n_vars
    if draws is None or draws.alone is None:
        pvalues = asymptotic_tests(statistics, moments, moments).pvalue
    else:
        recombine = n_entities > 1 and not inference.wild
        null, pvalues = _calibrate(statistics, draws.alone, moments, recombine, inference.seed)[:2]
        level = max(level, 1 / (len(null) + 1))
    return tuple(np.flatnonzero(pvalues[0] <= level).tolist())


def _run_tests(
    specification: RankSpecification, inference: Inference, ranks: Sequence[int]
) -> tuple[Array, RankEstimate]:
    panel, terms, procedure, choice = specification[:4]
    moments = null_moments(specification, ranks)
    if not inference.bootstrap:
        _require_published(specification, moments)
    parts = _remove_factors(specification)
    systems = systems_of(specification, parts.series, choice.limits)
    systems = systems._replace(criterion="aic" if choice.rule == "auto" else choice.rule)
    check = partial(sample_size.require_noise, panel, specification.factor_count.n_factors)

    null_lags = systems.lags
    if inference.bootstrap and choice.rule:
        for _, longest in by_lag_order(systems.series, terms, choice.automatic):
            check(longest)
        room = sample_size.lag_room(panel, terms.dummies, terms.trend)
        clean = split_outliers(systems)[0].series  # they would pass for lags
        lags, null_lags = pooled_lags(clean, terms, choice.automatic, room)
        if choice.rule == "auto":
            systems = systems._replace(lags=lags, criterion=None)

    statistics, lags = unit_statistics(systems, procedure, ranks, check)
    require_numbers(statistics)
    estimate = RankEstimate(statistics, lags, parts.loadings, float(parts.explained.mean()))
    estimate = estimate._replace(factors_converged=parts.converged)
    if procedure.test == "breitung":
        betas, settled = _pooled_betas(systems._replace(lags=lags), procedure)
        estimate = estimate._replace(pooled_betas=betas, pooling_converged=settled)

    if inference.bootstrap:
        processes = null_processes(
            systems, null_lags, panel.starts, parts.factors, procedure, ranks, inference
        )
        at_ranks = [partial(_statistics_at, procedure, rank) for rank in ranks]
        draws = draw_statistics([*zip(processes, at_ranks, strict=True)], systems.lags, inference)
        require_numbers(draws)
        recombine = recombines(specification, inference)
        found = _calibrate(statistics, draws, moments, recombine, inference.seed)
        if len(ranks) > 1 and ranks[0] == 0 and found.pvalues[0, 0] <= inference.alpha:
            found = found._replace(alone=_draws_alone(processes[0], lags, procedure, inference))
        estimate = estimate._replace(draws=found)
    return parts.factors, estimate


def run_tests(
    specification: RankSpecification, inference: Inference, ranks: Sequence[int] | None = None
) -> tuple[Array, RankEstimate]:
    """The factors, and the tests of these null ranks; by default of all."""
    n_vars = specification.values.shape[1]
    with guarded(), work_space():
        changing = inference.bootstrap and pattern_changes(
            specification.aligned(), specification.terms
        )
        tested = without_changing_seasons(specification) if changing else specification
        factors, estimate = _run_tests(tested, inference, ranks or range(n_vars))
    estimate = estimate._replace(changing_seasons=changing)
    if not estimate.factors_converged and specification.terms.dummies.dated:
        _arguments.warn(DATES_NOT_CONVERGED)
    # With few variables the summary's note is enough; with many, a false rank is the rule.
    risky = not inference.bootstrap and n_vars > _MOST_VARIABLES_TABULATED
    if risky and asymptotics_doubtful(specification.panel, estimate.lags):
        _arguments.warn(TOO_SHORT_FOR_ASYMPTOTICS)
    return factors, estimate
