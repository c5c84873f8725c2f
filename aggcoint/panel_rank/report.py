"""What a panel rank test's summary says."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from aggcoint.base import report
from aggcoint.base.factor_selection import describe_count
from aggcoint.base.inference import Inference
from aggcoint.base.lag_selection import describe_lags
from aggcoint.base.results import Results
from aggcoint.base.term_selection import CHANGING_SEASONS, term_facts
from aggcoint.data.panel import Panel
from aggcoint.panel_rank import cautions
from aggcoint.panel_rank.breitung import MOST_ITERATIONS
from aggcoint.panel_rank.diagnostics import RankDiagnostics
from aggcoint.panel_rank.fitting import RankEstimate
from aggcoint.panel_rank.pooling import COMBINATIONS
from aggcoint.panel_rank.specification import RankSpecification
from aggcoint.panel_rank.statistic import RankProcedure

_OUTLIERS = (
    "A series leaps at an impulse and comes back, which could pass for mean reversion. So the "
    "bootstrap's draws have the same outliers; the asymptotic p-values do not allow for them."
)
_TITLES = {"sl": "Saikkonen-Luetkepohl", "johansen": "Johansen", "breitung": "Breitung"}
_CASES = {
    1: "none (case 1)",
    2: "restricted constant (case 2)",
    3: "free constant (case 3)",
    4: "restricted trend (case 4)",
    5: "free trend (case 5)",
}


def _facts(
    specification: RankSpecification,
    inference: Inference,
    estimate: RankEstimate,
    diagnostics: RankDiagnostics,
) -> list[tuple[str, Any]]:
    panel, terms, procedure, choice = specification[:4]
    is_sl, scaling = procedure.test == "sl", "unit-free" if procedure.unit_free else "as published"
    lags = describe_lags(
        estimate.lags, choice._replace(rule="aic") if choice.rule == "auto" else choice
    )
    if choice.rule == "auto" and inference.bootstrap:
        lags = f"{report.extent(estimate.lags)} (by test, at most {choice.automatic.max()})"
    facts: list[tuple[str, Any]] = [
        ("Variables", ", ".join(map(str, panel.variables))),
        *report.sample_facts(panel),
        ("Trend", report.TREND_TITLES[terms.trend] if is_sl else _CASES[terms.case]),
        ("Lags", lags),
        *term_facts(specification),
    ]
    if procedure.test == "breitung":
        rounds = report.counted(min(procedure.iterations, MOST_ITERATIONS), "iteration")
        if estimate.pooling_converged and all(estimate.pooling_converged):
            rounds = "converged"
        facts.append(("Pooling", f"{rounds if procedure.iterations else 'two-step'}, {scaling}"))
    if len(panel.entities) > 1:
        facts.append(("Factors", describe_count(specification.factor_count)))
        if procedure.defactored:
            facts.append(("Variance in factors", f"{estimate.explained:.0%}"))
        if procedure.defactored and is_sl:
            facts.append(("Trends by", f"{procedure.trend_estimator}, {scaling}"))
        facts.append(("Residual correlation, mean", diagnostics.mean_correlation))
        facts.append(("Residual correlation, RMS", diagnostics.rms_correlation))
    return facts + inference.facts()


def _tables(result: Results, procedure: RankProcedure, single: bool) -> list[report.Table]:
    tests = result.tests
    if result.method != "bootstrap":
        tests = tests.drop(columns="pvalue_asymptotic")
    name = "LM" if procedure.test == "breitung" else "trace"
    measure = f"The {name} statistic" if single else f"Standardised mean of the {name} statistics"
    tables = [report.table(f"{measure}, and critical values", tests)]
    if not single:
        combined = result.combined_tests["pvalue"]
        names = combined.index.unique("test")
        pvalues = pd.DataFrame(combined.to_numpy().reshape(len(names), -1).T, tests.index, names)
        headers = {f"pvalue_{name}": name.replace("_", " ") for name in names}
        pvalues.columns = pd.Index(list(headers))
        usual, others = pvalues.iloc[:, : len(COMBINATIONS)], pvalues.iloc[:, len(COMBINATIONS) :]
        rejecting = (result.unit_pvalues.to_numpy() <= result.alpha).sum(axis=0)
        usual = usual.assign(**{"entities rejecting": rejecting})
        tables.append(report.table("P-values of the combination tests", usual, **headers))
        if not procedure.defactored and others.size:
            title = "P-values of the combinations that allow for correlation between entities"
            tables.append(report.table(title, others, **headers))
    if procedure.test == "breitung" and 0 < result.rank < len(tests):
        tables.append(report.table("Pooled cointegrating vectors", result.pooled_beta()))
    return tables


def _conclusion(result: Results, single: bool) -> str:
    rank = result.rank
    if single:
        subject = "the system"
    elif result.n_factors:
        subject = (
            "the entities' idiosyncratic components, net of the factors (not the observed series)"
        )
    else:
        subject = "the entities' observed series"
    if rank == len(result.pvalue):
        stationary = "it looks" if single else "at least one looks"
        outcome = f"every null rank is rejected, so {stationary} stationary"
    elif rank == 0:
        outcome = "the test finds no cointegration, which is no proof that there is none"
    else:
        outcome = f"rank {rank - 1} is rejected and rank {rank} is not"
    level = report.percent(result.alpha)
    return f"At the {level} level the rank is {rank} for {subject}: {outcome}."


def _notes_on_the_rank(result: Results, panel: Panel, procedure: RankProcedure) -> Iterator[str]:
    rank = result.rank
    if later := [r for r, pvalue in result.pvalue.items() if r > rank and pvalue <= result.alpha]:
        yield (
            f"The small p-value at null rank {later[0]} does not count: the "
            "sequence of tests stops at the first rank that is not rejected. It hints that the "
            f"test of rank {rank} lacks power."
        )
    if procedure.test == "breitung" and len(panel.variables) > 1:
        yield (
            "At rank r the pooled vectors are normalised on the first r variables "
            f"({', '.join(map(str, panel.variables[:-1]))}). These must belong in the relations, "
            "and the order of the variables matters. The vectors have no standard errors."
        )


def _notes_on_factors(procedure: RankProcedure, trends: int | None) -> Iterator[str]:
    if trends is not None:
        meaning = (
            "Integrated factors keep the observed series from cointegrating even where the "
            "idiosyncratic components do"
            if trends
            else "With stationary factors the rank holds for the observed series too"
        )
        yield (
            f"MQ_c counts {report.counted(trends, 'stochastic trend')} in the factors. "
            f"{meaning}; see test_factors()."
        )
    if procedure.defactored and procedure.test == "sl" and not procedure.unit_free:
        yield "With unit_free=False, tests of ranks above 0 depend on the variables' units."


def _notes_on_pvalues(result: Results, inference: Inference, can_reject: bool) -> Iterator[str]:
    if result.pvalue_asymptotic.isna().any():
        yield (
            "No asymptotic distribution is published for some of these dates. There, the "
            "bootstrap's draws give the moments that standardise the statistic."
        )
    if can_reject and inference.notes():
        yield (
            f"With {report.counted(inference.reps, 'replication')} no single entity can reject "
            f"at {report.percent(inference.alpha)}. The panel's p-values come from recombining "
            "the entities' draws, which gives finer steps."
        )


def build(
    result: Results,
    specification: RankSpecification,
    inference: Inference,
    estimate: RankEstimate,
    diagnostics: RankDiagnostics,
) -> report.Report:
    """The report of a ``PanelSLRankResults``."""
    panel, procedure = specification.panel, specification.options
    single = len(panel.entities) == 1
    return report.Report(
        f"{'' if single else 'Panel '}{_TITLES[procedure.test]} cointegration rank test",
        report.facts(_facts(specification, inference, estimate, diagnostics)),
        result.null_hypothesis,
        result.alternative_hypothesis,
        tuple(_tables(result, procedure, single)),
        _conclusion(result, single),
        (
            *cautions.over_rejection(specification, inference, estimate, diagnostics),
            *([CHANGING_SEASONS] if estimate.changing_seasons else []),
            *([_OUTLIERS] if diagnostics.passing_outlier and inference.bootstrap else []),
            *_notes_on_the_rank(result, panel, procedure),
            *_notes_on_factors(procedure, diagnostics.n_factor_trends),
            *_notes_on_pvalues(result, inference, cautions.can_reject(specification, inference)),
        ),
    )
