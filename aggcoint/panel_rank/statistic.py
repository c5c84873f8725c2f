"""Each entity's statistic: the one step in which the rank tests differ."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array, complete_basis, gram
from aggcoint.numerics.trends import cumulate
from aggcoint.numerics.vecm_moments import Check, Moments, by_lag_order, compute_moments
from aggcoint.panel_rank import breitung
from aggcoint.panel_rank.gls import sl_statistic

# From the numbers and the moments of systems with one lag order, to their LR at each null rank.
LikelihoodRatios: TypeAlias = Callable[[Array, Moments], list[Array]]


class RankProcedure(NamedTuple):
    """The choices that define the statistic, in the sample and in every draw."""

    test: Literal["sl", "johansen", "breitung"] = "sl"
    trend_estimator: str | None = None  # the SL test's, which only factors call for
    unit_free: bool = True
    iterations: int = 0
    standardize: bool = True  # the differences from which the factors come
    defactored: bool = False

    def by_entity(self) -> "RankProcedure":
        """The same without Breitung's pooling."""
        return self._replace(test="johansen") if self.test == "breitung" else self


class Systems(NamedTuple):
    """The entities' tested series, and what differs between them."""

    series: Array  # (..., entity, variable, time), left-aligned and in standard form
    units: Array  # (entity, variable, 1): what the standard form divided by
    deterministics: Deterministics
    lags: Array  # the lags, or the most that the criterion may choose
    criterion: str | None = None
    from_rest: bool = False  # simulated without a level or a trend, which allows shortcuts

    def by_lag_order(self, check: Check | None = None) -> Iterator[tuple[Array, Moments]]:
        """The systems that share a lag order, and their moments."""
        options = self.lags, self.criterion, check, self.from_rest
        return by_lag_order(self.series, self.deterministics, *options)

    def take(self, entities: slice) -> "Systems":
        """Some of the entities."""
        if len(self.lags[entities]) == len(self.lags):
            return self  # with the terms that it has already worked out
        deterministics = self.deterministics.take(entities)
        series = self.series[..., entities, :, : deterministics.lengths.max()]
        return Systems(
            series, self.units[entities], deterministics, self.lags[entities], self.criterion
        )


def _complement_scales(systems: Systems, unit_free: bool) -> Array:
    """What multiplies each series to give the units in which β⊥ is orthogonal to β."""
    if unit_free:
        return 1 / systems.deterministics.step_scales(systems.series)
    scales = systems.units / systems.units.max(axis=-2, keepdims=True)
    return np.broadcast_to(scales, (*systems.series.shape[:-1], 1))


def _sl(systems: Systems, procedure: RankProcedure, ranks: Sequence[int]) -> LikelihoodRatios:
    """LR(r); with factors, LR(0) of the m - r estimated stochastic trends β⊥'y."""
    series, deterministics = systems.series, systems.deterministics
    n_vars, axes = series.shape[-2], None
    # The moments hold the differences' squares, which saves a pass over each draw.
    by_moments = systems.from_rest and procedure.unit_free and procedure.trend_estimator != "pc"
    if procedure.defactored and max(ranks) and by_moments:
        explained = deterministics.explained_steps(series).reshape(-1, n_vars)
    elif procedure.defactored and max(ranks):
        scales = _complement_scales(systems, procedure.unit_free)
        if procedure.trend_estimator == "pc":  # Stock and Watson's axes, the largest last
            levels = cumulate(deterministics.net_steps(np.diff(series)))
            axes = np.linalg.eigh(gram(levels * scales))[1].reshape(-1, n_vars, n_vars)

    def statistic(members: Array, moments: Moments) -> list[Array]:
        moments = moments.interleaved()
        regression = moments.johansen()

        def on_trends(rank: int) -> Array:
            if by_moments:
                weights = 1 / np.sqrt(moments.step_squares - explained[members])[..., None]
            else:
                weights = scales.reshape(-1, n_vars, 1)[members]
            if axes is None:
                basis = complete_basis(regression.leading_vectors(rank)[:, -n_vars:] / weights)
            else:
                basis = axes[members]
            trends = moments.combined(weights * basis[..., rank:])
            return sl_statistic(trends, trends.johansen(), 0)

        return [
            on_trends(r) if r and procedure.defactored else sl_statistic(moments, regression, r)
            for r in ranks
        ]

    return statistic


def _johansen(systems: Systems, procedure: RankProcedure, ranks: Sequence[int]) -> LikelihoodRatios:
    """LR(r); with factors, that of case 1 on series less the line through their two ends."""
    if procedure.defactored:
        no_terms = Deterministics("n", systems.deterministics.lengths)
        levels = cumulate(systems.deterministics.net_steps(np.diff(systems.series)))
        levels = levels.reshape(-1, *levels.shape[-2:])

    def statistic(members: Array, moments: Moments) -> list[Array]:
        if procedure.defactored:
            moments = compute_moments(levels[members], no_terms, moments.entities, moments.lags)
        regression = moments.johansen()
        return [moments.nobs * regression.trace(rank) for rank in ranks]

    return statistic


def _regressions(systems: Systems, check: Check | None = None) -> breitung.Regressions:
    return breitung.gather(systems.by_lag_order(check), systems.series.shape[:-2], systems.units)


def variable_statistics(systems: Systems, procedure: RankProcedure) -> Array:
    """LR(0) of each series on its own, ``(..., entity, variable)``: a test of a unit root."""
    series = np.swapaxes(systems.series, -2, -3)[..., None, :]  # (..., variable, entity, 1, time)
    statistics = unit_statistics(systems._replace(series=series), procedure.by_entity(), [0])[0]
    return np.swapaxes(statistics[..., 0], -1, -2)


def pooled_vectors(systems: Systems, procedure: RankProcedure, rank: int) -> tuple[Array, bool]:
    """Breitung's vectors ``(..., entity, restricted term then variable, rank)``, at given lags.

    With them comes whether their iterations converged.
    """
    regressions = _regressions(systems._replace(criterion=None))
    vectors, _, converged = breitung.pool(
        regressions, rank, procedure.iterations, procedure.unit_free
    )
    return vectors, converged


def unit_statistics(
    systems: Systems, procedure: RankProcedure, ranks: Sequence[int], check: Check | None = None
) -> tuple[Array, Array]:
    """The statistics ``(..., entity, null rank)``, and the lags ``(..., entity)`` that they use."""
    if procedure.test == "breitung":
        regressions = _regressions(systems, check)
        options = procedure.iterations, procedure.unit_free
        scales = _complement_scales(systems, procedure.unit_free)
        columns = [breitung.lm_statistic(regressions, r, *options, scales) for r in ranks]
        return np.stack(columns, axis=-1), regressions.lags

    statistic = (_sl if procedure.test == "sl" else _johansen)(systems, procedure, ranks)
    batch = systems.series.shape[:-2]
    statistics, lags = np.empty((np.prod(batch), len(ranks))), np.empty(np.prod(batch), dtype=int)
    for members, moments in systems.by_lag_order(check):
        statistics[members] = np.stack(statistic(members, moments), axis=-1)
        lags[members] = moments.lags
    return statistics.reshape(*batch, -1), lags.reshape(batch)
