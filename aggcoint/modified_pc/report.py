"""What the summaries of modified principal components say."""

import numpy as np
import pandas as pd

from aggcoint.base import report
from aggcoint.base.constraints import written_out
from aggcoint.base.inference import Inference, calibrate
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.base.results import Results
from aggcoint.base.term_selection import term_facts
from aggcoint.modified_pc.cautions import rests_on_harris, tests_disagree
from aggcoint.modified_pc.diagnostics import Diagnostics
from aggcoint.modified_pc.estimate import SystemEstimate, SystemSpecification
from aggcoint.modified_pc.limits import is_tabulated
from aggcoint.modified_pc.rank import RankTest
from aggcoint.numerics.distributions import NullDistribution
from aggcoint.numerics.long_run import KERNELS

NULL = "There are r cointegrating relations."
ALTERNATIVE = "There are fewer."
_SIMULATED = "a limit simulated for the dates"
_MOST_TERMS_WRITTEN = 6
_HEADERS = {
    "params": "coef",
    "bse": "std err",
    "tvalues": "t",
    "pvalues": "P>|t|",
    "pvalues_asymptotic": "asy. p",
}


def rank_result(
    test: RankTest, null: NullDistribution, alpha: float, tabulated: bool
) -> HypothesisTest:
    """One of Harris's rank tests, as ``rank_test`` returns it."""
    found = calibrate(test.statistic, null)
    return single_test(
        "Cointegration rank test",
        (f"The cointegrating rank is {test.rank}.", "It is lower."),
        found if tabulated else found._replace(pvalue_asymptotic=np.nan),
        alpha=alpha,
        facts=[
            ("P-values", "asymptotic" if tabulated else "simulated"),
            ("Statistic", "filtered") if test.filtered else ("Bandwidth", test.bandwidth),
        ],
        details={"bandwidth": test.bandwidth},
    )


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
        *term_facts(specification),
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
    if tests_disagree(found, alpha):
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


def _term_notes(
    specification: SystemSpecification, found: SystemEstimate, diagnostics: Diagnostics
) -> list[str]:
    notes, terms = [], specification.terms
    tests = found.johansen.tests if found.johansen else ()
    if found.johansen and found.johansen.changing_seasons:
        notes.append(
            "The seasonal pattern changes over the years, so Johansen's test takes out a steady "
            "change in it too."
        )
    if ranks := [str(test.rank) for test in tests if test.cosines]:
        notes.append(
            "Growth seems to change over the sample, which can pass for a relation, so Johansen's "
            f"bootstrap keeps that changing drift (at null rank {', '.join(ranks)}). A true "
            "relation is then harder to establish."
        )
    # A test that passes too many ranks has done no harm if Johansen's confirms its rank.
    if diagnostics.drift and rests_on_harris(found):
        notes.append(
            "The common trends have a significant drift, under which Harris's test is "
            "conservative. Consider trend='ct'."
        )
    if terms.dummies.breaks.any() and terms.trend != "ct":
        notes.append(
            f"Under trend={terms.trend!r} no slope is removed before the first break. Pass "
            "trend='ct' for a slope in every regime."
        )
    return notes


def _bootstrap_note(reps: int) -> str:
    return (
        "std err is asymptotic, and usually too small, so P>|t| and the intervals come from the "
        f"bootstrap of t. With {report.counted(reps, 'replication')} no p-value is below "
        f"{1 / (reps + 1):.3g}, however large t is."
    )


def build(
    result: Results,
    specification: SystemSpecification,
    inference: Inference,
    found: SystemEstimate,
    diagnostics: Diagnostics,
) -> report.Report:
    """The report of a ``ModifiedPCResults``."""
    # Programs read the relations from the second table onwards, so Johansen's test comes last.
    source = "the limit distribution" if is_tabulated(specification.terms) else _SIMULATED
    harris = report.table(f"Harris's test of rank r against fewer, by {source}", result.tests)
    relations, johansen, alternative = _relation_tables(result), [], ALTERNATIVE
    notes = _term_notes(specification, found, diagnostics)
    if relations and inference.bootstrap:
        notes.append(_bootstrap_note(inference.reps))
    if found.johansen is not None:
        title = "Johansen's trace test of rank r against more, by the wild bootstrap"
        johansen = [report.table(title, result.johansen_tests)]
        alternative += " In Johansen's test, there are more."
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
