"""What a panel rank test's summary says."""

from typing import Any

from aggcoint.base import report
from aggcoint.base.factor_selection import describe_count
from aggcoint.base.inference import Inference
from aggcoint.base.lag_selection import describe_lags
from aggcoint.base.report import dummy_facts
from aggcoint.base.results import Results
from aggcoint.data.panel import Panel, listing
from aggcoint.numerics.linalg import Array
from aggcoint.panel_rank.diagnostics import RankDiagnostics, asymptotics_doubtful, exceeded_chance
from aggcoint.panel_rank.fitting import NOT_CONVERGED, TOO_SHORT_FOR_ASYMPTOTICS, RankEstimate
from aggcoint.panel_rank.pooling import COMBINATIONS
from aggcoint.panel_rank.sample_size import lag_room, usual_lags
from aggcoint.panel_rank.specification import RankSpecification
from aggcoint.panel_rank.statistic import RankProcedure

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
        *dummy_facts(panel, terms.dummies),
    ]
    if procedure.test == "breitung":
        rounds = report.counted(procedure.iterations, "iteration")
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
        # In pandas 2.2, unstack(sort=False) puts values under the wrong labels.
        pvalues = combined.unstack("test")[combined.index.unique("test")]
        headers = {f"pvalue_{name}": name.replace("_", " ") for name in pvalues}
        usual = pvalues[list(COMBINATIONS)].add_prefix("pvalue_")
        usual["entities rejecting"] = (result.unit_pvalues <= result.alpha).sum()
        tables.append(report.table("P-values of the combination tests", usual, **headers))
        others = pvalues.drop(columns=list(COMBINATIONS)).add_prefix("pvalue_")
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


def _notes_on_the_rank(result: Results, panel: Panel, procedure: RankProcedure) -> list[str]:
    notes, rank, single = [], result.rank, len(panel.entities) == 1
    if later := [r for r, pvalue in result.pvalue.items() if r > rank and pvalue <= result.alpha]:
        notes.append(
            f"The small p-value at null rank {later[0]} does not count: the "
            "sequence of tests stops at the first rank that is not rejected. It hints that the "
            f"test of rank {rank} lacks power."
        )
    if rank == len(result.pvalue):
        check = "statsmodels' adfuller" if single else "PanelUnitRoot"
        notes.append(f"The series may not be integrated at all. Test each with {check}.")
    if procedure.test == "breitung" and len(result.pvalue) > 1:
        notes.append(
            "At rank r the pooled vectors are normalised on the first r variables "
            f"({', '.join(map(str, panel.variables[:-1]))}). These must belong in the relations, "
            "and the order of the variables matters. The vectors have no standard errors."
        )
    return notes


def _notes_on_factors(
    specification: RankSpecification, estimate: RankEstimate, diagnostics: RankDiagnostics
) -> list[str]:
    procedure, count = specification.options, specification.factor_count
    if not procedure.defactored:
        return []
    notes = [] if estimate.factors_converged else [NOT_CONVERGED]
    if (trends := diagnostics.n_factor_trends) is not None:
        meaning = (
            "Integrated factors keep the observed series from cointegrating even where the own "
            "parts do"
            if trends
            else "With stationary factors the rank holds for the observed series too"
        )
        notes.append(
            f"MQ_c counts {report.counted(trends, 'stochastic trend')} in the factors. "
            f"{meaning}; see test_factors()."
        )
    if count.criterion != "given" and count.n_factors == count.maximum:
        notes.append(
            "The number of factors is the largest that was tried; see max_factors and "
            "sensitivity()."
        )
    if procedure.trend_estimator == "pc" and estimate.draws is None:
        notes.append(
            "trend_estimator='pc' over-rejects at null ranks above 0 when the errors are "
            "correlated. The default, 'johansen', does not."
        )
    if procedure.test == "sl" and not procedure.unit_free:
        notes.append("With unit_free=False, tests of ranks above 0 depend on the variables' units.")
    return notes


def _notes_on_pvalues(
    result: Results,
    specification: RankSpecification,
    inference: Inference,
    lags: Array,
    diagnostics: RankDiagnostics,
) -> list[str]:
    (panel, terms, _, choice), notes = specification[:4], []
    room = lag_room(panel, terms.dummies, terms.trend)
    short_of_lags = (lags == room) & (room < usual_lags(panel))
    by_test = inference.bootstrap and choice.rule == "auto"
    if short_of_lags.any() and terms.dummies.present and choice.rule:
        who = f" of {listing(panel.entities[short_of_lags])}" if len(lags) > 1 else ""
        notes.append(
            f"The dummies leave no room for more lags{who}. If more are needed, the test can "
            "reject too often: move or leave out a date near an end or near another date."
        )
    elif by_test and 1 < lags.max() == choice.automatic.max():
        notes.append(
            "The last lag that was tried is significant. If more are needed, as with seasonal or "
            "noisy data, the test can reject too often: try seasons= or a larger maxlags."
        )
    if not inference.bootstrap and asymptotics_doubtful(panel, lags):
        notes.append(TOO_SHORT_FOR_ASYMPTOTICS)
    if result.pvalue_asymptotic.isna().any():
        notes.append(
            "No asymptotic distribution is published for some of these dates. There, the "
            "bootstrap's draws give the moments that standardise the statistic."
        )
    chance = exceeded_chance(panel, diagnostics)
    if chance and not (inference.bootstrap and inference.wild):
        notes.append(
            "The residuals are still correlated between entities (RMS "
            f"{diagnostics.rms_correlation:.2f}; chance gives "
            f"{chance:.2f}), which the main p-values ignore. Try "
            "resampling='wild' or more factors; cross_dependence() tests for such correlation."
        )
    return notes + inference.notes()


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
            *panel.notes,
            *_notes_on_the_rank(result, panel, procedure),
            *_notes_on_factors(specification, estimate, diagnostics),
            *_notes_on_pvalues(result, specification, inference, estimate.lags, diagnostics),
        ),
    )
