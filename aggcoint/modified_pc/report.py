"""What the summaries of modified principal components say."""

from typing import NamedTuple

import pandas as pd

from aggcoint.base import report
from aggcoint.base.constraints import written_out
from aggcoint.base.inference import Inference
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.data.panel import Panel, listing
from aggcoint.modified_pc.diagnostics import Diagnostics
from aggcoint.modified_pc.rank import RankRule, RankTest
from aggcoint.modified_pc.statistic import Estimator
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


class Findings(NamedTuple):
    """All that a summary shows."""

    panel: Panel
    estimator: Estimator
    inference: Inference
    rank_rule: RankRule | int
    rank: int
    rank_range: tuple[int, int] | None
    bandwidth: float
    filtered: bool
    harris_tests: pd.DataFrame
    johansen_tests: pd.DataFrame | None
    johansen_lags: int | None
    relations: dict[object, pd.DataFrame]  # by the variable solved for; a row for each other one
    better_normalization: list[object] | None
    diagnostics: Diagnostics


def rank_result(test: RankTest, critical_values: pd.Series, alpha: float) -> HypothesisTest:
    """One of Harris's rank tests, as ``rank_test`` returns it."""
    return single_test(
        "Cointegration rank test",
        (f"The cointegrating rank is {test.rank}.", "It is lower."),
        statistic=test.statistic,
        pvalue=test.pvalue,
        pvalue_asymptotic=test.pvalue,
        critical_values=critical_values,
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


def _facts(found: Findings) -> list[tuple[str, object]]:
    estimator, inference = found.estimator, found.inference
    if isinstance(found.rank_rule, int):
        origin = "given"
    elif found.rank_range is None:
        origin = "Harris's test"
    else:
        origin = "Johansen's test" if found.rank_rule == "johansen" else "the higher of two tests"
    facts: list[tuple[str, object]] = [
        ("Variables", ", ".join(map(str, found.panel.variables))),
        ("Sample", found.panel.span()),
        ("Periods", len(found.panel.times)),
        ("Trend", report.TREND_TITLES[estimator.trend]),
        ("Rank", f"{found.rank} ({origin})"),
        ("Rank statistic", "filtered" if found.filtered else "kernel"),
        ("Kernel", KERNELS[estimator.kernel].title),
        (
            "Bandwidth",
            f"{found.bandwidth:.2f} ({'Andrews' if estimator.bandwidth is None else 'given'})",
        ),
        *(inference.facts() if found.relations else []),
    ]
    if found.johansen_lags is not None:
        if not (found.relations and inference.bootstrap):
            facts += [("Replications", inference.reps), ("Seed", inference.seed)]
        facts.append(("Johansen's lags", f"{found.johansen_lags} (AIC)"))
    return facts


def _relation_table(name: object, rows: pd.DataFrame) -> report.Table:
    right = "coef times the others"
    if len(rows) <= _MOST_TERMS_WRITTEN:
        right = written_out(rows["params"].to_numpy(), rows.index)
    return report.table(f"Relation: {name} = {right}", rows, **_HEADERS)


def _given_rank_conclusion(found: Findings) -> str:
    tested, alpha = found.harris_tests.iloc[-1], found.inference.alpha
    null = f"rank {tested.name} against fewer relations"
    verdict = report.verdict(tested["pvalue"] <= alpha, alpha, null)
    return verdict if found.rank else f"Rank 0 was given, so nothing is estimated. {verdict}"


def _tests_disagree(found: Findings) -> bool:
    """Whether Harris's test rejects the rank that Johansen's finds."""
    pvalue = found.harris_tests["pvalue"].get(found.rank, 1)
    return found.rank_range is not None and pvalue <= found.inference.alpha


def _claim(found: Findings) -> str:
    """How many relations the data show. Only Johansen's test can put a floor under them."""
    fewest, most = found.rank_range or (None, found.rank)
    relations = report.counted(most, "relation")
    if most == 0:
        return "every rank above 0 is rejected, so the series do not appear to cointegrate"
    if fewest is None:
        return f"the data allow at most {relations}, but Harris's test is no evidence for any"
    if fewest == 0:
        return f"the data establish no relation, and allow at most {most}"
    if fewest < most:
        return f"the data show at least {fewest} and at most {relations}"
    if _tests_disagree(found):
        return f"Johansen's test shows at least {relations}, though Harris's rejects that many"
    if most == len(found.panel.variables):
        return f"the data show {relations}"
    return f"the data show at least {relations}, and Harris's test rejects any higher rank"


def _conclusion(found: Findings) -> str:
    if isinstance(found.rank_rule, int):
        return _given_rank_conclusion(found)
    if found.rank == len(found.panel.variables):
        use = f"; rank {found.rank} means stationarity of all the series, so nothing is estimated"
    else:
        use = f"; the estimates assume {found.rank}" if found.rank else ""
    return f"At the {report.percent(found.inference.alpha)} level {_claim(found)}{use}."


def _johansen_notes(found: Findings) -> list[str]:
    """Reasons to doubt even the relations that Johansen's test finds."""
    notes = []
    if _tests_disagree(found):
        notes.append(
            "The two tests disagree. Harris's often rejects a true rank, above all with "
            "persistent errors, so the estimates follow Johansen's. But that one finds false "
            "relations under heavy noise, a large common cycle or a change in drift. Look at "
            "plot(), and compare PanelJohansen with time=, and breaks= or a longer k_ar_diff=."
        )
    if lags := found.diagnostics.wanted_lags:
        notes.append(
            f"The series call for {lags} lags (by HQIC), more than Johansen's test takes, so its "
            f"p-values may be too small. Compare PanelJohansen with time= and k_ar_diff={lags}, "
            "or with seasons= if the series are not seasonally adjusted."
        )
    return notes


def _unit_root_notes(found: Findings) -> list[str]:
    variables = found.panel.variables
    # PanelUnitRoot needs several entities, and one system has one.
    check = f"statsmodels.tsa.stattools.adfuller(series, regression={found.estimator.trend!r})"
    if found.rank == len(variables):
        return [f"At full rank no series is integrated. Test each one with {check}."]
    if not found.diagnostics.stationary:
        return []
    names = listing(variables[list(found.diagnostics.stationary)])
    return [
        f"A unit root is rejected at 1% for {names}. A stationary series counts as a relation "
        f"by itself, though it is tied to no other. Check it with {check}."
    ]


def _persistence_notes(found: Findings) -> list[str]:
    error, trend = found.diagnostics.persistent_error, found.diagnostics.reverting_trend
    if error is not None:
        finding = f"An equilibrium error is very persistent (autocorrelation {error:.2f})."
    elif trend is not None:
        finding = (
            f"A common trend has an autocorrelation of only {trend:.2f}, and may be a very "
            "persistent equilibrium error."
        )
    else:
        return []
    if found.rank == len(found.panel.variables):
        return [f"{finding} It may well be a common trend."]
    other = "kernel" if found.filtered else "filtered"
    return [
        f"{finding} Rank tests can hardly tell such an error from a trend, so the true rank may "
        f"be higher than they allow. Compare rank_statistic={other!r}."
    ]


def _assumption_notes(found: Findings) -> list[str]:
    diagnostics, variables, notes = found.diagnostics, found.panel.variables, []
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
    notes += _unit_root_notes(found) + _persistence_notes(found)
    if diagnostics.weak_separation is not None:
        notes.append(
            f"The weakest common trend has only {diagnostics.weak_separation:.1f} times the "
            "variance of the loosest relation. The estimator can confuse the two, which makes "
            "intervals very wide and tests of vectors unreliable. Check the rank, or use a "
            "longer sample."
        )
    return [*notes, *diagnostics.format_1_notes]


def _coefficient_notes(found: Findings) -> list[str]:
    notes = []
    if found.better_normalization:
        notes.append(
            "The relations are solved for variables that hardly enter them, so the "
            f"coefficients are unstable. Try normalize(on={found.better_normalization})."
        )
    if not found.inference.bootstrap:
        return [
            *notes,
            "Asymptotic tests of the coefficients over-reject in samples of a few hundred "
            "periods. Prefer the bootstrap.",
        ]
    reps = found.inference.reps
    return [
        *notes,
        "std err is asymptotic, and usually too small, so P>|t| and the intervals come from the "
        f"bootstrap law of t. With {report.counted(reps, 'replication')} no p-value is below "
        f"{1 / (reps + 1):.3g}, however large t is.",
    ]


def build(found: Findings) -> report.Report:
    """The report of a ``ModifiedPCResults``."""
    # Programs read the relations from the second table onwards, so Johansen's test comes last.
    tables = [
        report.table("Harris's test of rank r against fewer, by the limit law", found.harris_tests),
        *(_relation_table(name, rows) for name, rows in found.relations.items()),
    ]
    alternative = ALTERNATIVE
    if found.johansen_tests is not None:
        title = "Johansen's trace test of rank r against more, by the wild bootstrap"
        tables.append(report.table(title, found.johansen_tests))
        alternative += " In Johansen's test, there are more."
    notes = [
        *found.panel.notes,
        *assumed_rank_notes(found.rank, found.rank_range),
        *_johansen_notes(found),
        *_assumption_notes(found),
        *(_coefficient_notes(found) if found.relations else []),
    ]
    if found.johansen_tests is not None:  # it is bootstrapped under either method
        notes += found.inference._replace(method="bootstrap").notes()
    elif found.relations:
        notes += found.inference.notes()
    return report.Report(
        "Modified principal components",
        report.facts(_facts(found)),
        NULL,
        alternative,
        tuple(tables),
        _conclusion(found),
        tuple(notes),
    )
