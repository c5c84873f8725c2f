"""The notes that can undo the answer. None doubts a test on which the answer does not rest."""

from collections.abc import Iterator

import pandas as pd

from aggcoint.base.inference import Inference
from aggcoint.base.report import counted, percent
from aggcoint.data.panel import listing
from aggcoint.modified_pc.diagnostics import Diagnostics
from aggcoint.modified_pc.estimate import SystemEstimate, SystemSpecification
from aggcoint.modified_pc.normalization import WEAK, strength, strongest
from aggcoint.modified_pc.specification import HARRIS_PERIODS, too_short_for_any_test


def rests_on_harris(found: SystemEstimate) -> bool:
    """Whether the estimates assume a relation that Johansen's test has not established."""
    return found.components.rank > (found.rank_range[0] if found.rank_range else 0)


def tests_disagree(found: SystemEstimate, alpha: float) -> bool:
    """Whether Harris's test rejects the rank that Johansen's finds."""
    rejected = [test.rank for test in found.rank_tests if test.pvalue <= alpha]
    return found.rank_range is not None and found.components.rank in rejected


def assumed_rank_cautions(rank: int, rank_range: tuple[int, int] | None) -> list[str]:
    """A caution if the estimates assume more relations than the data establish."""
    if rank_range is None or rank_range[0] >= rank:
        return []
    established = f"only {rank_range[0]}, so the rest" if rank_range[0] else "no relation, so each"
    return [
        f"The result assumes rank {rank}, but the data establish {established} may be spurious. "
        "rank='johansen' estimates only the relations that the data establish."
    ]


def short_sample_cautions(specification: SystemSpecification, found: SystemEstimate) -> list[str]:
    """A caution if Harris's test alone chose the rank, in a sample too short for it."""
    rule, panel = specification.options.rank, specification.panel
    n_vars, n_periods = len(panel.variables), len(panel.times)
    if isinstance(rule, int) or n_periods >= HARRIS_PERIODS * n_vars or not rests_on_harris(found):
        return []
    if too_short_for_any_test(rule, n_vars, n_periods):  # the model has said so
        return []
    return [
        f"{n_periods} periods are too few to choose the rank of {counted(n_vars, 'variable')}: "
        f"below about {HARRIS_PERIODS} per variable Harris's test puts it too high. Give rank= "
        "from theory, or use rank='johansen', or PanelSLRank on this one system."
    ]


def _about_johansen(
    found: SystemEstimate, diagnostics: Diagnostics, inference: Inference
) -> Iterator[str]:
    """Reasons to doubt even the relations that Johansen's test finds."""
    if found.johansen is None:
        return
    drawn = inference._replace(method="bootstrap")  # under either method
    yield from drawn.notes()
    for test in found.johansen.tests:
        for caution in drawn.close_call(test.pvalue):
            yield f"Johansen's test of rank {test.rank} is a close call. {caution}"
    if tests_disagree(found, inference.alpha):
        yield (
            "The two tests disagree. Harris's often rejects a true rank, above all with "
            "persistent errors, so the estimates follow Johansen's. But that one finds false "
            "relations under heavy noise, a large common cycle or a break. Look at plot(), give "
            "any date as breaks= or shifts=, or compare PanelJohansen with time= and a longer "
            "k_ar_diff=."
        )
    if lags := diagnostics.wanted_lags:
        yield (
            f"The series call for {lags} lags (by HQIC), more than Johansen's test takes, so its "
            f"p-values may be too small. Compare PanelJohansen with time= and k_ar_diff={lags}, "
            "or pass seasons= if a seasonal pattern is left in them."
        )


def _about_unit_roots(
    specification: SystemSpecification, found: SystemEstimate, diagnostics: Diagnostics
) -> Iterator[str]:
    variables, trend = specification.panel.variables, specification.terms.trend
    # PanelUnitRoot needs several entities, and one system has one.
    check = f"statsmodels.tsa.stattools.adfuller(series, regression={trend!r})"
    if diagnostics.stationary:
        names = listing(variables[list(diagnostics.stationary)])
        yield (
            f"A unit root is rejected at {percent(diagnostics.stationary_level)} for {names}. A "
            "series that alone looks stationary counts as a relation, though it is tied to no "
            f"other. Check it with {check}."
        )
    elif found.components.rank == len(variables):
        yield f"At full rank no series is integrated. Test each one with {check}."


def _about_persistence(found: SystemEstimate, diagnostics: Diagnostics) -> Iterator[str]:
    error, trend = diagnostics.persistent_error, diagnostics.reverting_trend
    if error is not None:
        finding = f"An equilibrium error is very persistent (autocorrelation {error:.2f})."
    elif trend is not None:
        finding = (
            f"A common trend has an autocorrelation of only {trend:.2f}, and may be a very "
            "persistent equilibrium error."
        )
    else:
        return
    if found.components.rank == len(found.scales):
        if rests_on_harris(found):
            yield f"{finding} It may well be a common trend."
        return
    other = "kernel" if found.rank_tests[0].filtered else "filtered"
    yield (
        f"{finding} Rank tests can hardly tell such an error from a trend, so the true rank may "
        f"be higher than they allow. Compare rank_statistic={other!r}."
    )


def _about_scales(
    variables: pd.Index, found: SystemEstimate, diagnostics: Diagnostics
) -> Iterator[str]:
    # Johansen's test is free of units, and where it establishes full rank nothing else counts.
    if diagnostics.unlike_scales and found.rank_range != (len(variables),) * 2:
        largest, smallest, ratio = diagnostics.unlike_scales
        yield (
            f"The scales differ widely: {variables[largest]} varies {ratio:.3g} times as much as "
            f"{variables[smallest]}. Principal components depend on scale, so use comparable units."
        )


def _about_coefficients(
    variables: pd.Index, found: SystemEstimate, diagnostics: Diagnostics, inference: Inference
) -> Iterator[str]:
    if diagnostics.weak_separation is not None:
        yield (
            f"The weakest common trend has only {diagnostics.weak_separation:.1f} times the "
            "variance of the loosest relation. The estimator can confuse the two, which makes "
            "intervals very wide and tests of vectors unreliable. Check the rank, or use a "
            "longer sample."
        )
    beta = found.components.beta
    if strength(beta, found.scales, found.solved_for) < WEAK:
        better = variables[strongest(beta, found.scales)].tolist()
        yield (
            "The relations are solved for variables that hardly enter them, so the "
            f"coefficients are unstable. Try normalize(on={better})."
        )
    if not inference.bootstrap:
        yield (
            "Asymptotic tests of the coefficients over-reject in samples of a few hundred "
            "periods. Prefer the bootstrap."
        )
    yield from inference.notes()


def cautions(
    specification: SystemSpecification,
    inference: Inference,
    found: SystemEstimate,
    diagnostics: Diagnostics,
) -> Iterator[str]:
    """Those of a fit: first about the rank, then about the coefficients."""
    variables, rank = specification.panel.variables, found.components.rank
    yield from short_sample_cautions(specification, found)
    yield from assumed_rank_cautions(rank, found.rank_range)
    yield from _about_unit_roots(specification, found, diagnostics)
    yield from _about_johansen(found, diagnostics, inference)
    yield from _about_persistence(found, diagnostics)
    yield from _about_scales(variables, found, diagnostics)
    if 0 < rank < len(variables):
        yield from _about_coefficients(variables, found, diagnostics, inference)
    yield from diagnostics.worded
