"""What can undo a rank test's answer."""

from collections.abc import Iterator

import numpy as np

from aggcoint.base.inference import Inference
from aggcoint.base.report import counted
from aggcoint.base.results import Results
from aggcoint.data.panel import Panel, listing
from aggcoint.numerics.linalg import Array
from aggcoint.panel_rank.bootstrap import effective_reps, n_recombined
from aggcoint.panel_rank.breitung import MOST_ITERATIONS
from aggcoint.panel_rank.diagnostics import RankDiagnostics, asymptotics_doubtful, exceeded_chance
from aggcoint.panel_rank.fitting import (
    DATES_NOT_CONVERGED,
    TOO_SHORT_FOR_ASYMPTOTICS,
    RankEstimate,
    recombines,
)
from aggcoint.panel_rank.sample_size import lag_room, usual_lags
from aggcoint.panel_rank.specification import RankSpecification


def _stationarity(panel: Panel, rank: int, alone: tuple[int, ...], net: bool) -> Iterator[str]:
    if rank == len(panel.variables):
        check = "PanelUnitRoot" if len(panel.entities) > 1 else "statsmodels' adfuller"
        yield f"The series may not be integrated at all. Test each with {check}."
    elif alone:
        names = listing(panel.variables[list(alone)])
        subject = f"{names} alone looks" if len(alone) == 1 else f"Each of {names} alone looks"
        where = " in some entities" if len(panel.entities) > 1 else ""
        share = "all" if len(alone) >= rank else len(alone)
        yield (
            f"{subject} stationary{where}{', net of the factors' if net else ''}. A stationary "
            "series raises the rank by one without any relation between the variables, so that "
            f"can explain {share} of the rank of {rank}."
        )


def _convergence(
    specification: RankSpecification, estimate: RankEstimate, rank: int
) -> Iterator[str]:
    panel, terms, procedure = specification[:3]
    if not estimate.factors_converged and terms.dummies.dated:
        yield DATES_NOT_CONVERGED
    elif not estimate.factors_converged:
        cause, remedy = "the entities' seasons differ", "give all entities the same seasons"
        if panel.lengths.min() < len(panel.times):
            cause = "entities start late or end early"
            remedy = "cut the sample to the dates that most entities share"
        yield (
            f"The estimate of {counted(specification.factor_count.n_factors, 'factor')} did not "
            f"settle, so the rank is in doubt. That happens when {cause}, and there are more "
            "factors than the data can pin down. Use fewer factors (see sensitivity()), or "
            f"{remedy}."
        )
    # The ranks above the chosen one play no part in the answer.
    if procedure.iterations >= MOST_ITERATIONS and not all(estimate.pooling_converged[:rank]):
        yield (
            f"The pooled vectors had not converged after {MOST_ITERATIONS:,} iterations. The "
            "entities may share no such relation, or the first variables may not belong in it."
        )


def can_reject(specification: RankSpecification, inference: Inference) -> bool:
    """Whether the panel's p-value can be as small as ``alpha``."""
    if not (inference.bootstrap and recombines(specification, inference)):
        return not inference.notes()
    # The smallest is the chance of the one panel that has every entity's largest value.
    reps, n_entities = inference.reps, len(specification.panel.entities)
    return max(1 / (n_recombined(reps) + 1), (reps + 1.0) ** -n_entities) <= inference.alpha


def _chance(
    specification: RankSpecification, inference: Inference, deciding: Array
) -> Iterator[str]:
    """Too few draws to reject, or a p-value that other draws could move across the level."""
    if not can_reject(specification, inference):
        yield from inference.notes()
        return
    reps, n_entities = inference.reps, len(specification.panel.entities)
    for rank, pvalue in enumerate(deciding):
        if recombines(specification, inference):
            reps = effective_reps(inference.reps, n_entities, inference.alpha, rank)
            # These errors shift the statistic's distribution, so they shrink far in its tail.
            margin = 2 * np.sqrt(inference.alpha * (1 - inference.alpha) / reps)
            if pvalue < inference.alpha * np.exp(-margin / inference.alpha):
                continue
        for caution in inference.close_call(pvalue, reps):
            yield f"Null rank {rank}: {caution}"


def _too_few_lags(specification: RankSpecification, bootstrap: bool, lags: Array) -> Iterator[str]:
    panel, terms, _, choice = specification[:4]
    room = lag_room(panel, terms.dummies, terms.trend)
    short_of_lags = (lags == room) & (room < usual_lags(panel))
    if short_of_lags.any() and terms.dummies.present and choice.rule:
        who = f" of {listing(panel.entities[short_of_lags])}" if len(lags) > 1 else ""
        remedy = "use seasonally adjusted data, or a longer sample"
        if terms.dummies.dated:
            remedy = "move or leave out a date near an end or near another date"
        yield (
            f"The dummies leave no room for more lags{who}. If more are needed, the rank test "
            f"can reject too often: {remedy}."
        )
    elif bootstrap and choice.rule == "auto" and 1 < lags.max() == choice.automatic.max():
        remedy = "a larger maxlags" if specification.seasonal else "seasons= or a larger maxlags"
        yield (
            "The last lag that was tried is significant. If more are needed, as with seasonal or "
            f"noisy data, the rank test can reject too often: try {remedy}."
        )


def over_rejection(
    specification: RankSpecification,
    inference: Inference,
    estimate: RankEstimate,
    diagnostics: RankDiagnostics,
) -> Iterator[str]:
    """Signs that the test rejects too often. At rank 0 they undo nothing, and are mere notes."""
    panel, procedure, count = specification.panel, specification.options, specification.factor_count
    if not inference.bootstrap and asymptotics_doubtful(panel, estimate.lags):
        yield TOO_SHORT_FOR_ASYMPTOTICS
    if procedure.defactored and count.criterion != "given" and count.n_factors == count.maximum:
        yield (
            "The number of factors is the largest that was tried, and with too few the rank test "
            "rejects too often; see max_factors and sensitivity()."
        )
    if procedure.defactored and procedure.trend_estimator == "pc" and not inference.bootstrap:
        yield (
            "trend_estimator='pc' over-rejects at null ranks above 0 when the errors are "
            "correlated. The default, 'johansen', does not."
        )
    yield from _too_few_lags(specification, inference.bootstrap, estimate.lags)
    if diagnostics.changing_seasons:
        # The bootstrap looks at the observed series, where the factors can hide a change.
        remedy = "seasonally adjusted data" if inference.bootstrap else "the default method"
        yield (
            "The seasonal pattern changes over the years. What a fixed one leaves of it can make "
            f"the rank test reject too often: use {remedy}."
        )
    if diagnostics.smooth:
        yield (
            f"The changes in {listing(panel.variables[list(diagnostics.smooth)])} are very "
            "persistent, as in an I(2) series. The rank test can then find relations that are "
            "not there: test the growth rates too."
        )
    if diagnostics.passing_outlier and procedure.test != "sl" and not inference.bootstrap:
        yield (
            "A series leaps at an impulse and comes back. PanelJohansen takes an impulse for a "
            "shock, so the return can fake a relation. Give impulses on the next "
            f"{counted(estimate.lags.max() + 1, 'date')} too, or use the default method."
        )
    chance = exceeded_chance(panel, diagnostics)
    if chance and not (inference.bootstrap and inference.wild):
        yield (
            "The residuals are still correlated between entities (RMS "
            f"{diagnostics.rms_correlation:.2f}; chance gives "
            f"{chance:.2f}), which the rank test's main p-values ignore. Try "
            "resampling='wild' or more factors; cross_dependence() tests for such correlation."
        )
    if chance and procedure.test != "sl" and not procedure.defactored:
        yield (
            "The entities move together, and no factors were removed. PanelJohansen can then take "
            "a change in their common growth for a relation, even with resampling='wild': use "
            "factors, or PanelSLRank."
        )


def collect(
    result: Results,
    specification: RankSpecification,
    inference: Inference,
    estimate: RankEstimate,
    diagnostics: RankDiagnostics,
) -> list[str]:
    """The cautions of a ``PanelSLRankResults``."""
    rank, net = result.rank, specification.options.defactored
    return [
        *_stationarity(specification.panel, rank, diagnostics.stationary, net),
        *_convergence(specification, estimate, rank),
        *_chance(specification, inference, result.pvalue.to_numpy()[: rank + 1]),
        *(over_rejection(specification, inference, estimate, diagnostics) if rank else ()),
    ]
