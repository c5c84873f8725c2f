"""What a panel rank test's summary says."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint.base import report
from aggcoint.base.factor_selection import describe_count
from aggcoint.base.inference import Inference
from aggcoint.data.panel import listing
from aggcoint.data.time_labels import show
from aggcoint.numerics.linalg import Array
from aggcoint.panel_rank.dates import KINDS
from aggcoint.panel_rank.diagnostics import RankDiagnostics
from aggcoint.panel_rank.factors import MOST_ROUNDS
from aggcoint.panel_rank.fitting import RankEstimate, Specification
from aggcoint.panel_rank.pooling import COMBINATIONS

NOT_CONVERGED = (
    f"The factors did not settle in {MOST_ROUNDS} rounds. If nearly all entities share a date, "
    "the others alone show what the factors did then: give that date for all entities."
)
TOO_SHORT_FOR_ASYMPTOTICS = (
    "The asymptotic test over-rejects in a sample this short for its entities, variables and "
    "lags. Use the default, method='bootstrap'."
)
_MOST_DATES_LISTED = 3
_TITLES = {"sl": "Saikkonen-Luetkepohl", "johansen": "Johansen", "breitung": "Breitung"}
_CASES = {
    1: "none (case 1)",
    2: "restricted constant (case 2)",
    3: "free constant (case 3)",
    4: "restricted trend (case 4)",
    5: "free trend (case 5)",
}


class Findings(NamedTuple):
    """All that the summary shows, as the result has computed it."""

    specification: Specification
    inference: Inference
    estimate: RankEstimate
    diagnostics: RankDiagnostics
    hypotheses: tuple[str, str]
    rank: int
    tests: pd.DataFrame
    combined_pvalues: pd.DataFrame  # null rank by test
    n_rejecting: pd.Series
    terms: pd.DataFrame
    pooled_beta: pd.DataFrame | None
    later_rejections: list[int]  # null ranks above ``rank`` whose p-values are small
    short_of_lags: Array  # the entities whose dates capped their lags
    lags_at_cap: bool  # whether the pooled test chose the most lags that it tried
    asymptotics_doubtful: bool
    chance_correlation: float | None  # given where the residuals' correlation is well above it

    @property
    def single(self) -> bool:
        """Whether there is one entity."""
        return len(self.specification.panel.entities) == 1


def _lags(findings: Findings) -> str:
    specification, lags = findings.specification, findings.estimate.lags
    criterion = specification.procedure.criterion
    used = f"{lags.min()} to {lags.max()}" if np.ptp(lags) else str(lags[0])
    if criterion is None:
        return f"{used} (given)"
    if criterion == "auto" and findings.inference.bootstrap:
        return f"{used} (by test, at most {specification.lag_caps.max()})"
    name = "AIC" if criterion == "auto" else criterion.upper()
    return f"{used} (by {name}, at most {specification.lag_limits.max()})"


def _dummies(findings: Findings) -> list[tuple[str, Any]]:
    n_entities, facts = len(findings.specification.panel.entities), []
    for kind in KINDS:
        terms = findings.terms[findings.terms["kind"] == kind]
        counts = terms.groupby("date", observed=True).size()
        if len(counts) > _MOST_DATES_LISTED:
            entities = report.counted(terms["entity"].nunique(), "entity", "entities")
            facts.append((f"{kind.title()}s", f"{len(counts)} dates in {entities}; see terms"))
        elif len(counts):
            dates = [
                show(date) + f" ({report.counted(n, 'entity', 'entities')})" * (n < n_entities)
                for date, n in counts.items()
            ]
            facts.append((f"{kind.title()}s", ", ".join(dates)))
    seasons = np.unique(findings.specification.dummies.seasons)
    if seasons.max() > 1:
        counts = " or ".join(str(count) if count > 1 else "none" for count in seasons[::-1])
        facts.append(("Seasons", counts + ", by entity" * (len(seasons) > 1)))
    return facts


def _facts(findings: Findings) -> list[tuple[str, Any]]:
    panel, procedure = findings.specification.panel, findings.specification.procedure
    is_sl, scaling = procedure.test == "sl", "unit-free" if procedure.unit_free else "as published"
    facts: list[tuple[str, Any]] = [
        ("Variables", ", ".join(map(str, panel.variables))),
        ("Entities", len(panel.entities)),
        ("Periods", len(panel.times)),
        ("Sample", panel.span()),
        ("Trend", report.TREND_TITLES[procedure.trend] if is_sl else _CASES[procedure.case]),
        ("Lags", _lags(findings)),
        *_dummies(findings),
    ]
    if procedure.test == "breitung":
        rounds = report.counted(procedure.iterations, "iteration")
        facts.append(("Pooling", f"{rounds if procedure.iterations else 'two-step'}, {scaling}"))
    if not findings.single:
        facts.append(("Factors", describe_count(findings.specification.factor_count)))
        if procedure.defactored:
            facts.append(("Variance in factors", f"{findings.estimate.explained:.0%}"))
        if procedure.defactored and is_sl:
            facts.append(("Trends by", f"{procedure.trend_estimator}, {scaling}"))
        facts.append(("Residual correlation, mean", findings.diagnostics.mean_correlation))
        facts.append(("Residual correlation, RMS", findings.diagnostics.rms_correlation))
    return facts + findings.inference.facts()


def _tables(findings: Findings) -> list[report.Table]:
    tests, procedure = findings.tests, findings.specification.procedure
    if not findings.inference.bootstrap:
        tests = tests.drop(columns="pvalue_asymptotic")
    name = "LM" if procedure.test == "breitung" else "trace"
    measure = (
        f"The {name} statistic"
        if findings.single
        else f"Standardised mean of the {name} statistics"
    )
    tables = [report.table(f"{measure}, and critical values", tests)]
    if not findings.single:
        pvalues = findings.combined_pvalues
        headers = {f"pvalue_{name}": name.replace("_", " ") for name in pvalues}
        usual = pvalues[list(COMBINATIONS)].add_prefix("pvalue_")
        usual["entities rejecting"] = findings.n_rejecting
        tables.append(report.table("P-values of the combination tests", usual, **headers))
        others = pvalues.drop(columns=list(COMBINATIONS)).add_prefix("pvalue_")
        if not procedure.defactored and others.size:
            title = "P-values of the combinations that allow for correlation between entities"
            tables.append(report.table(title, others, **headers))
    if findings.pooled_beta is not None and 0 < findings.rank < len(tests):
        tables.append(report.table("Pooled cointegrating vectors", findings.pooled_beta))
    return tables


def _conclusion(findings: Findings) -> str:
    rank = findings.rank
    if findings.single:
        subject = "the system"
    elif findings.specification.procedure.defactored:
        subject = "the entities' own parts, net of the factors (not the observed series)"
    else:
        subject = "the entities' observed series"
    if rank == len(findings.tests):
        stationary = "it looks" if findings.single else "at least one looks"
        outcome = f"every null rank is rejected, so {stationary} stationary"
    elif rank == 0:
        outcome = "the test finds no cointegration, which is no proof that there is none"
    else:
        outcome = f"rank {rank - 1} is rejected and rank {rank} is not"
    level = report.percent(findings.inference.alpha)
    return f"At the {level} level the rank is {rank} for {subject}: {outcome}."


def _notes_on_the_rank(findings: Findings) -> list[str]:
    panel, procedure = findings.specification.panel, findings.specification.procedure
    notes, rank = [], findings.rank
    if findings.later_rejections:
        notes.append(
            f"The small p-value at null rank {findings.later_rejections[0]} does not count: the "
            "sequence of tests stops at the first rank that is not rejected. It hints that the "
            f"test of rank {rank} lacks power."
        )
    if rank == len(findings.tests):
        check = "statsmodels' adfuller" if findings.single else "PanelUnitRoot"
        notes.append(f"The series may not be integrated at all. Test each with {check}.")
    if procedure.test == "breitung" and len(findings.tests) > 1:
        notes.append(
            "At rank r the pooled vectors are normalised on the first r variables "
            f"({', '.join(map(str, panel.variables[:-1]))}). These must belong in the relations, "
            "and the order of the variables matters. The vectors have no standard errors."
        )
    return notes


def _notes_on_factors(findings: Findings) -> list[str]:
    procedure, count = findings.specification.procedure, findings.specification.factor_count
    if not procedure.defactored:
        return []
    notes = [NOT_CONVERGED] * (not findings.estimate.factors_converged)
    if (trends := findings.diagnostics.n_factor_trends) is not None:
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
    if procedure.trend_estimator == "pc" and not findings.inference.bootstrap:
        notes.append(
            "trend_estimator='pc' over-rejects at null ranks above 0 when the errors are "
            "correlated. The default, 'johansen', does not."
        )
    if procedure.test == "sl" and not procedure.unit_free:
        notes.append("With unit_free=False, tests of ranks above 0 depend on the variables' units.")
    return notes


def _notes_on_pvalues(findings: Findings) -> list[str]:
    inference, panel, notes = findings.inference, findings.specification.panel, []
    if findings.short_of_lags.any():
        who = "" if findings.single else f" of {listing(panel.entities[findings.short_of_lags])}"
        notes.append(
            f"The dummies leave no room for more lags{who}. If more are needed, the test can "
            "reject too often: move or leave out a date near an end or near another date."
        )
    elif findings.lags_at_cap:
        notes.append(
            "The last lag that was tried is significant. If more are needed, as with seasonal or "
            "noisy data, the test can reject too often: try seasons= or a larger maxlags."
        )
    if not inference.bootstrap and findings.asymptotics_doubtful:
        notes.append(TOO_SHORT_FOR_ASYMPTOTICS)
    if findings.tests["pvalue_asymptotic"].isna().any():
        notes.append(
            "No asymptotic law is published for some of these dates. There, the bootstrap's draws "
            "give the moments that standardise the statistic."
        )
    if findings.chance_correlation and not (inference.bootstrap and inference.wild):
        notes.append(
            "The residuals are still correlated between entities (RMS "
            f"{findings.diagnostics.rms_correlation:.2f}; chance gives "
            f"{findings.chance_correlation:.2f}), which the main p-values ignore. Try "
            "resampling='wild' or more factors; cross_dependence() tests for such correlation."
        )
    return notes + inference.notes()


def build(findings: Findings) -> report.Report:
    """The report of a ``PanelSLRankResults``."""
    specification = findings.specification
    name = _TITLES[specification.procedure.test]
    notes = _notes_on_the_rank(findings) + _notes_on_factors(findings) + _notes_on_pvalues(findings)
    return report.Report(
        f"{'' if findings.single else 'Panel '}{name} cointegration rank test",
        report.facts(_facts(findings)),
        *findings.hypotheses,
        tuple(_tables(findings)),
        _conclusion(findings),
        (*specification.panel.notes, *notes),
    )
