"""What the summaries of modified principal components say."""

import pandas as pd

from aggcoint.base import report
from aggcoint.base.constraints import written_out
from aggcoint.base.inference import Inference, calibrate
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.base.results import Results
from aggcoint.data.panel import listing
from aggcoint.modified_pc.diagnostics import Diagnostics
from aggcoint.modified_pc.estimate import SystemEstimate, SystemSpecification
from aggcoint.modified_pc.normalization import WEAK, strength, strongest
from aggcoint.modified_pc.rank import RankTest
from aggcoint.numerics.distributions import NullDistribution
from aggcoint.numerics.long_run import KERNELS

NULL = "There are r cointegrating relations."
ALTERNATIVE = "There are fewer."
_MOST_TERMS_WRITTEN = 6
_HEADERS = {
    "params": "coef",
    "bse": "std err",
    "tvalues": "t",
    "pvalues": "P>|t|",
    "pvalues_asymptotic": "asy. p",
}


def rank_result(test: RankTest, null: NullDistribution, alpha: float) -> HypothesisTest:
    """One of Harris's rank tests, as ``rank_test`` returns it."""
    return single_test(
        "Cointegration rank test",
        (f"The cointegrating rank is {test.rank}.", "It is lower."),
        calibrate(test.statistic, null),
        alpha=alpha,
        facts=[
            ("P-values", "asymptotic"),
            ("Statistic", "filtered") if test.filtered else ("Bandwidth", test.bandwidth),
        ],
        details={"bandwidth": test.bandwidth},
    )


def assumed_rank_notes(rank: int, rank_range: tuple[int, int] | None) -> list[str]:
    """A note if the estimates assume more relations than the data establish."""
    if rank_range is None or rank_range[0] >= rank:
        return []
    established = f"only {rank_range[0]}, so the rest" if rank_range[0] else "no relation, so each"
    return [
        f"The result assumes rank {rank}, but the data establish {established} may be spurious. "
        "rank='johansen' estimates only the relations that the data establish."
    ]


def _facts(
    specification: SystemSpecification, inference: Inference, found: SystemEstimate
) -> list[tuple[str, object]]:
    panel, options, rank = specification.panel, specification.options, found.components.rank
    has_relations = 0 < rank < len(panel.variables)
    if isinstance(options.rank, int):
        origin = "given"
    elif found.rank_range is None:
        origin = "Harris's test"
    else:
        origin = "Johansen's test" if options.rank == "johansen" else "the higher of two tests"
    facts: list[tuple[str, object]] = [
        ("Variables", ", ".join(map(str, panel.variables))),
        ("Sample", panel.span()),
        ("Periods", len(panel.times)),
        ("Trend", report.TREND_TITLES[specification.terms.trend]),
        ("Rank", f"{rank} ({origin})"),
        ("Rank statistic", "filtered" if found.rank_tests[0].filtered else "kernel"),
        ("Kernel", KERNELS[options.kernel].title),
        (
            "Bandwidth",
            f"{found.bandwidth:.2f} ({'Andrews' if options.bandwidth is None else 'given'})",
        ),
        *(inference.facts() if has_relations else []),
    ]
    if found.johansen is not None:
        if not (has_relations and inference.bootstrap):
            facts += [("Replications", inference.reps), ("Seed", inference.seed)]
        facts.append(("Johansen's lags", f"{found.johansen.lags} (AIC)"))
    return facts


def _relation_tables(result: Results) -> list[report.Table]:
    """Each relation's coefficients and their tests."""
    columns = [result.params, result.bse, result.tvalues, result.pvalues]
    if result.method == "bootstrap":
        columns.append(result.pvalues_asymptotic)
    limits = report.interval_columns(result.conf_int(result.alpha), result.alpha)
    variables, solved_for = result.beta_normalized.axes
    frame, others, tables = pd.concat([*columns, limits], axis=1), variables.drop(solved_for), []
    for number, name in enumerate(solved_for if len(others) else ()):
        rows = frame.iloc[number * len(others) : (number + 1) * len(others)].set_axis(others)
        right = "coef times the others"
        if len(rows) <= _MOST_TERMS_WRITTEN:
            right = written_out(rows["params"].to_numpy(), rows.index)
        tables.append(report.table(f"Relation: {name} = {right}", rows, **_HEADERS))
    return tables


def _given_rank_conclusion(found: SystemEstimate, alpha: float) -> str:
    tested = found.rank_tests[-1]
    null = f"rank {tested.rank} against fewer relations"
    verdict = report.verdict(tested.pvalue <= alpha, alpha, null)
    return (
        verdict
        if found.components.rank
        else f"Rank 0 was given, so nothing is estimated. {verdict}"
    )


def _tests_disagree(found: SystemEstimate, alpha: float) -> bool:
    """Whether Harris's test rejects the rank that Johansen's finds."""
    rejected = [test.rank for test in found.rank_tests if test.pvalue <= alpha]
    return found.rank_range is not None and found.components.rank in rejected


def _claim(found: SystemEstimate, alpha: float) -> str:
    """How many relations the data show. Only Johansen's test can put a floor under them."""
    fewest, most = found.rank_range or (None, found.components.rank)
    relations = report.counted(most, "relation")
    if most == 0:
        return "every rank above 0 is rejected, so the series do not appear to cointegrate"
    if fewest is None:
        return f"the data allow at most {relations}, but Harris's test is no evidence for any"
    if fewest == 0:
        return f"the data establish no relation, and allow at most {most}"
    if fewest < most:
        return f"the data show at least {fewest} and at most {relations}"
    if _tests_disagree(found, alpha):
        return f"Johansen's test shows at least {relations}, though Harris's rejects that many"
    if most == len(found.scales):
        return f"the data show {relations}"
    return f"the data show at least {relations}, and Harris's test rejects any higher rank"


def _conclusion(found: SystemEstimate, alpha: float) -> str:
    rank = found.components.rank
    if rank == len(found.scales):
        use = f"; rank {rank} means stationarity of all the series, so nothing is estimated"
    else:
        use = f"; the estimates assume {rank}" if rank else ""
    return f"At the {report.percent(alpha)} level {_claim(found, alpha)}{use}."


def _johansen_notes(found: SystemEstimate, diagnostics: Diagnostics, alpha: float) -> list[str]:
    """Reasons to doubt even the relations that Johansen's test finds."""
    notes = []
    if _tests_disagree(found, alpha):
        notes.append(
            "The two tests disagree. Harris's often rejects a true rank, above all with "
            "persistent errors, so the estimates follow Johansen's. But that one finds false "
            "relations under heavy noise, a large common cycle or a change in drift. Look at "
            "plot(), and compare PanelJohansen with time=, and breaks= or a longer k_ar_diff=."
        )
    if lags := diagnostics.wanted_lags:
        notes.append(
            f"The series call for {lags} lags (by HQIC), more than Johansen's test takes, so its "
            f"p-values may be too small. Compare PanelJohansen with time= and k_ar_diff={lags}, "
            "or with seasons= if the series are not seasonally adjusted."
        )
    return notes


def _unit_root_notes(
    specification: SystemSpecification, found: SystemEstimate, diagnostics: Diagnostics
) -> list[str]:
    variables, trend = specification.panel.variables, specification.terms.trend
    # PanelUnitRoot needs several entities, and one system has one.
    check = f"statsmodels.tsa.stattools.adfuller(series, regression={trend!r})"
    if found.components.rank == len(variables):
        return [f"At full rank no series is integrated. Test each one with {check}."]
    if not diagnostics.stationary:
        return []
    names = listing(variables[list(diagnostics.stationary)])
    return [
        f"A unit root is rejected at 1% for {names}. A stationary series counts as a relation "
        f"by itself, though it is tied to no other. Check it with {check}."
    ]


def _persistence_notes(found: SystemEstimate, diagnostics: Diagnostics) -> list[str]:
    error, trend = diagnostics.persistent_error, diagnostics.reverting_trend
    if error is not None:
        finding = f"An equilibrium error is very persistent (autocorrelation {error:.2f})."
    elif trend is not None:
        finding = (
            f"A common trend has an autocorrelation of only {trend:.2f}, and may be a very "
            "persistent equilibrium error."
        )
    else:
        return []
    if found.components.rank == len(found.scales):
        return [f"{finding} It may well be a common trend."]
    other = "kernel" if found.rank_tests[0].filtered else "filtered"
    return [
        f"{finding} Rank tests can hardly tell such an error from a trend, so the true rank may "
        f"be higher than they allow. Compare rank_statistic={other!r}."
    ]


def _assumption_notes(
    specification: SystemSpecification, found: SystemEstimate, diagnostics: Diagnostics
) -> list[str]:
    variables, notes = specification.panel.variables, []
    if diagnostics.unlike_scales:
        largest, smallest, ratio = diagnostics.unlike_scales
        notes.append(
            f"The scales differ widely: {variables[largest]} varies {ratio:.3g} times as much as "
            f"{variables[smallest]}. Principal components depend on scale, so use comparable units."
        )
    if diagnostics.drift:
        notes.append(
            "The common trends have a significant drift, under which Harris's test is "
            "conservative. Consider trend='ct'."
        )
    notes += _unit_root_notes(specification, found, diagnostics)
    notes += _persistence_notes(found, diagnostics)
    if diagnostics.weak_separation is not None:
        notes.append(
            f"The weakest common trend has only {diagnostics.weak_separation:.1f} times the "
            "variance of the loosest relation. The estimator can confuse the two, which makes "
            "intervals very wide and tests of vectors unreliable. Check the rank, or use a "
            "longer sample."
        )
    return [*notes, *diagnostics.worded]


def _coefficient_notes(
    found: SystemEstimate, variables: pd.Index, inference: Inference
) -> list[str]:
    beta, notes = found.components.beta, []
    if strength(beta, found.scales, found.solved_for) < WEAK:
        better = variables[strongest(beta, found.scales)].tolist()
        notes.append(
            "The relations are solved for variables that hardly enter them, so the "
            f"coefficients are unstable. Try normalize(on={better})."
        )
    if not inference.bootstrap:
        return [
            *notes,
            "Asymptotic tests of the coefficients over-reject in samples of a few hundred "
            "periods. Prefer the bootstrap.",
        ]
    reps = inference.reps
    return [
        *notes,
        "std err is asymptotic, and usually too small, so P>|t| and the intervals come from the "
        f"bootstrap of t. With {report.counted(reps, 'replication')} no p-value is below "
        f"{1 / (reps + 1):.3g}, however large t is.",
    ]


def build(
    result: Results,
    specification: SystemSpecification,
    inference: Inference,
    found: SystemEstimate,
    diagnostics: Diagnostics,
) -> report.Report:
    """The report of a ``ModifiedPCResults``."""
    # Programs read the relations from the second table onwards, so Johansen's test comes last.
    harris = report.table(
        "Harris's test of rank r against fewer, by the limit distribution", result.tests
    )
    relations, johansen, alternative = _relation_tables(result), [], ALTERNATIVE
    notes = [
        *specification.panel.notes,
        *assumed_rank_notes(result.rank, result.rank_range),
        *_johansen_notes(found, diagnostics, result.alpha),
        *_assumption_notes(specification, found, diagnostics),
        *(_coefficient_notes(found, specification.panel.variables, inference) if relations else []),
    ]
    if found.johansen is not None:
        title = "Johansen's trace test of rank r against more, by the wild bootstrap"
        johansen = [report.table(title, result.johansen_tests)]
        alternative += " In Johansen's test, there are more."
        notes += inference._replace(method="bootstrap").notes()  # under either method
    elif relations:
        notes += inference.notes()
    conclude = (
        _given_rank_conclusion if isinstance(specification.options.rank, int) else _conclusion
    )
    return report.Report(
        "Modified principal components",
        report.facts(_facts(specification, inference, found)),
        NULL,
        alternative,
        (harris, *relations, *johansen),
        conclude(found, result.alpha),
        tuple(notes),
    )
