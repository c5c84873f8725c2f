"""The one path from a checked panel to the tests, for every rank test."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from aggcoint.base.inference import Inference, guarded, require_numbers
from aggcoint.data.panel import Panel
from aggcoint.exceptions import DataError
from aggcoint.numerics.deterministic import Deterministics, Dummies
from aggcoint.numerics.factor_count import FactorCount
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import resampling_pvalue
from aggcoint.numerics.vecm_moments import by_lag_order
from aggcoint.panel_rank import sample_size
from aggcoint.panel_rank.bootstrap import draw_unit_statistics, recombined_tests
from aggcoint.panel_rank.factors import Defactored, defactor, defactor_with_dummies
from aggcoint.panel_rank.lags import pooled_lags
from aggcoint.panel_rank.pooling import NullMoments, published_moments, right_tailed_tests
from aggcoint.panel_rank.statistic import Procedure, Systems, pooled_vectors, unit_statistics

_NOTHING_LEFT = 1e-10


class Specification(NamedTuple):
    """What a model's constructor settles."""

    panel: Panel
    procedure: Procedure
    dummies: Dummies
    factor_count: FactorCount
    standardize: bool
    lag_limits: Array  # the lags, or the most that a criterion may choose
    lag_caps: Array  # the most that the pooled test of lags may choose

    def deterministics(self) -> Deterministics:
        """Each entity's terms."""
        return Deterministics(self.procedure.case, self.panel.lengths, self.dummies)

    def moments(self, ranks: Sequence[int]) -> NullMoments:
        """The statistics' published moments."""
        n_trends = [len(self.panel.variables) - rank for rank in ranks]
        return published_moments(self.procedure, self.deterministics(), n_trends)

    def systems(self, tested: Array, lags: Array) -> Systems:
        """Series on the panel's calendar, made ready for the statistics."""
        deterministics, aligned = self.deterministics(), self.panel.left_aligned(tested)
        series, units = deterministics.standard_form(aligned)
        if self.procedure.test == "breitung" and not self.procedure.unit_free:
            series = aligned / units  # the published estimator depends on levels and trends
        return Systems(series, units, deterministics, lags)


class RankEstimate(NamedTuple):
    """What the sample gives."""

    unit_statistics: Array
    lags: Array
    loadings: Array
    explained: float
    pooled_betas: tuple[Array, ...] | None = None  # Breitung's, for ranks 1 to m - 1
    factors_converged: bool = True


class RankDraws(NamedTuple):
    """What the bootstrap gives."""

    null_distribution: Array
    pvalues: Array  # (test, null rank)
    unit_pvalues: Array
    moments: NullMoments | None = None  # only where the draws had to supply some


def require_own_variation(panel: Panel, dummies: Dummies) -> None:
    """Refuse a series that its dummies explain in full."""
    aligned = panel.left_aligned(panel.values)
    with guarded():
        left = Deterministics(4, panel.lengths, dummies).standard_form(aligned)[1][..., 0]
    if (flat := np.argwhere(left <= _NOTHING_LEFT * np.ptp(aligned, axis=-1))).size:
        entity, variable = flat[0]
        raise DataError(
            f"Column {panel.variables[variable]!r} is nothing but a trend and the dummies"
            f"{panel.for_entity(entity)}, from {panel.span(entity)}. Leave out the column or the "
            "entity."
        )


def _remove_factors(specification: Specification) -> Defactored:
    panel, n_factors = specification.panel, specification.factor_count.n_factors
    if n_factors and specification.dummies.present:
        parts = defactor_with_dummies(
            panel, specification.deterministics(), n_factors, specification.standardize
        )
    else:
        parts = defactor(panel.values, n_factors, specification.standardize)
    if parts.explained.max() > 1 - _NOTHING_LEFT:
        entity, variable = divmod(int(parts.explained.argmax()), len(panel.variables))
        raise DataError(
            f"The factors explain all of column {panel.variables[variable]!r}"
            f"{panel.for_entity(entity)}, and leave nothing to test. Use fewer factors, or "
            "leave out a variable that is the same for all entities."
        )
    return parts


def _require_published(specification: Specification, moments: NullMoments) -> None:
    if np.isnan(moments.mean).any():
        entity = int(np.isnan(moments.mean).any(axis=1).argmax())
        raise ValueError(
            f"No asymptotic law is published for the dates{specification.panel.for_entity(entity)}"
            ". There is none for more than two breaks (or shifts, in PanelJohansen), for such "
            "dates with more than eight variables, or for PanelJohansen with a trend and a shift. "
            "Use the default, method='bootstrap'."
        )


def _pooled_betas(systems: Systems, procedure: Procedure) -> tuple[Array, ...]:
    n_vars, units = systems.series.shape[1], systems.units[0]
    betas = []
    for rank in range(1, n_vars):
        beta = pooled_vectors(systems, procedure, rank)[0, -n_vars:]
        beta = beta @ np.linalg.inv(beta[:rank]) / units * units[:rank].T
        betas.append(np.concatenate([np.eye(rank), beta[rank:]]))
    return tuple(betas)


def _calibrate(
    statistics: Array, draws: Array, moments: NullMoments, recombine: bool, seed: int
) -> RankDraws:
    """The p-values of the panel tests and of the entities, from the same draws."""
    filled = moments.filled_from(draws)
    terms = filled.terms(np.concatenate([statistics[None], draws]))
    single = len(statistics) == 1
    if recombine and not single:
        null = recombined_tests(terms, seed)
    else:
        null = right_tailed_tests(terms[1:])
    return RankDraws(
        draws[:, 0] if single else null[:, 0].copy(),
        resampling_pvalue(right_tailed_tests(terms[0]), null),
        resampling_pvalue(statistics, draws),
        filled if np.isnan(moments.mean).any() else None,
    )


def run_tests(
    specification: Specification, inference: Inference, ranks: Sequence[int]
) -> tuple[Array, RankEstimate, RankDraws | None]:
    """The factors, the sample's statistics at these null ranks, and their bootstrap."""
    panel, procedure = specification.panel, specification.procedure
    moments = specification.moments(ranks)
    if not inference.bootstrap:
        _require_published(specification, moments)
    parts = _remove_factors(specification)
    systems = specification.systems(parts.series, specification.lag_limits)
    check = partial(sample_size.require_noise, panel, specification.factor_count.n_factors)

    null_lags = systems.lags
    if inference.bootstrap and procedure.criterion:
        caps = specification.lag_caps
        for _, longest in by_lag_order(systems.series, systems.deterministics, caps):
            check(longest)
        room = sample_size.lag_room(panel, specification.dummies, procedure.trend)
        lags, null_lags = pooled_lags(systems.series, systems.deterministics, caps, room)
        if procedure.criterion == "auto":
            procedure, systems = procedure._replace(criterion=None), systems._replace(lags=lags)
    elif procedure.criterion == "auto":
        procedure = procedure._replace(criterion="aic")

    statistics, lags = unit_statistics(systems, procedure, ranks, check)
    require_numbers(statistics)
    pooled = procedure.test == "breitung"
    estimate = RankEstimate(
        statistics,
        lags,
        parts.loadings,
        float(parts.explained.mean()),
        _pooled_betas(systems._replace(lags=lags), procedure) if pooled else None,
        parts.converged,
    )
    if not inference.bootstrap:
        return parts.factors, estimate, None

    draws = draw_unit_statistics(systems, null_lags, panel.starts, procedure, ranks, inference)
    require_numbers(draws)
    # Shared signs, and Breitung's pooled vector, tie the entities of one draw together.
    independent = inference.resampling != "wild" and not pooled
    return (
        parts.factors,
        estimate,
        _calibrate(statistics, draws, moments, independent, inference.seed),
    )
