"""What the summaries of the unit-root and cointegration tests say."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from aggcoint.base import report
from aggcoint.base.factor_selection import describe_count
from aggcoint.base.inference import Inference
from aggcoint.base.studentized import floor_notes
from aggcoint.data.panel import Panel
from aggcoint.numerics.factor_count import FactorCount
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.trends import N_TERMS
from aggcoint.pretests.cointegration_statistics import CointegrationProcedure
from aggcoint.pretests.dependence import smallest_pvalue
from aggcoint.pretests.diagnostics import PretestDiagnostics
from aggcoint.pretests.sample_size import LagSetting, bearable_lags
from aggcoint.pretests.statistic import LagChoice, tail
from aggcoint.pretests.unit_root_statistics import UnitRootProcedure

_OWN_PARTS = ("cips", "panic")
_FAMILY_TITLES = {"kao": "kao_adf is", "westerlund": "Westerlund's rows are"}
_NEGATIVE_LAG = -0.1
_CORRELATED = 0.1  # the mean over pairs of entities
_MANY_STATIONARY = 0.25  # of the entities; chance gives 0.05


class Wording(NamedTuple):
    """The words that depend on what is tested."""

    title: str
    null: str
    alternative: str
    rejected: str  # completes "the test rejects"
    finding: str
    net_of_trends: str  # what is left of a rejection if the entities share a trend
    unmended: str = ""  # the rows that more lags do not help


class Findings(NamedTuple):
    """All that a summary reports."""

    wording: Wording
    panel: Panel
    trend: str
    lag_setting: LagSetting
    lag_choice: LagChoice
    model_facts: list[tuple[str, Any]]
    omissions: dict[str, str]
    inference: Inference
    headline: str
    tests: pd.DataFrame
    critical_values: pd.Series
    draws: Array | None
    unit_tests: pd.DataFrame
    diagnostics: PretestDiagnostics

    @property
    def pvalue(self) -> float:
        """The headline's p-value."""
        return self.tests.loc[self.headline, "pvalue"]


COINTEGRATION_WORDING = Wording(
    "Panel cointegration tests",
    "No entity cointegrates.",
    "Some entities cointegrate.",
    "that no entity cointegrates",
    "some entities cointegrate",
    "PanelSLRank tests for relations net of common trends.",
    " More lags do not mend the rows that end in v, rho, pp, ga or pa.",
)


def unit_root_wording(headline: str, trend: str) -> Wording:
    """The words for a test of the series, or of what common factors leave of them."""
    stationary = "stationary" + " around a trend" * (trend == "ct")
    each, some = "entity", "entities"
    if headline in _OWN_PARTS:
        each, some = "entity's own part, net of common factors,", "entities' own parts"
    return Wording(
        "Panel unit-root tests",
        f"Every {each} has a unit root.",
        f"Some {some} are {stationary}.",
        f"that every {each} has a unit root",
        f"some {some} are {stationary}",
        "A rejection does not rule out that trend.",
    )


def unit_root_facts(
    panel: Panel, procedure: UnitRootProcedure, count: FactorCount
) -> list[tuple[str, Any]]:
    """The variable, and the choices of ``cips`` and ``panic``."""
    facts = [("Variable", panel.variables[0])]
    if "panic" not in procedure.omitted:
        facts.append(("PANIC factors", describe_count(count)))
    if procedure.n_shared < len(panel.times):
        facts.append(("Shared periods (cips, panic)", procedure.n_shared))
    return facts


def cointegration_facts(panel: Panel, procedure: CointegrationProcedure) -> list[tuple[str, Any]]:
    """The variables, and the choices of the long-run variances and Westerlund's regression."""
    return [
        ("Dep. variable", panel.variables[0]),
        ("Regressors", ", ".join(map(str, panel.variables[1:]))),
        ("Bartlett bandwidth", procedure.bandwidth),
        *[("Leads (Westerlund)", procedure.leads)] * ("westerlund" not in procedure.omitted),
    ]


def drift_caveat(findings: Findings) -> str:
    """Why a unit-root test without a trend says little about series that grow."""
    if findings.trend != "c" or not findings.diagnostics.drifts:
        return ""
    return (
        "Refit with trend='ct' before you conclude: most series drift, which trend='c' does not "
        "allow. Growth that slows then passes for stationarity, and a steady trend for a unit root."
    )


def stationarity_caveat(findings: Findings) -> str:
    """Why a rejection need not mean cointegration, if y is stationary by itself."""
    count, panel = findings.diagnostics.n_stationary, findings.panel
    many = count > max(_MANY_STATIONARY * len(panel.entities), 1)
    if not many or findings.pvalue > findings.inference.alpha:
        return ""
    return (
        f"Check {panel.variables[0]} with PanelUnitRoot before you conclude: it looks stationary "
        f"in {count} of {len(panel.entities)} entities, and a stationary variable passes for "
        "cointegrated with any regressor."
    )


def unit_root_notes(findings: Findings, count: FactorCount) -> Iterator[str]:
    """What only the unit-root tests assume."""
    if own := [row for row in _OWN_PARTS if row in findings.tests.index]:
        yield (
            f"{' and '.join(own)} test{'s' * (len(own) == 1)} the entities' own parts, and can "
            "reject while a common trend keeps every series integrated."
        )
    if "panic" in own and count.criterion != "given" and count.n_factors == count.maximum > 0:
        yield "The number of factors is the largest that was tried; see max_factors."


def cointegration_notes(findings: Findings) -> Iterator[str]:
    """What only the cointegration tests assume."""
    assumptions = {
        "kao": "kao_adf assumes one slope and one variance for all entities.",
        "westerlund": "Westerlund's rows assume that the regressors do not error-correct.",
    }
    yield " ".join(
        [
            "All rows assume integrated series, which PanelUnitRoot tests.",
            *(text for family, text in assumptions.items() if family not in findings.omissions),
        ]
    )


def _lags(findings: Findings) -> str:
    lags, choice = findings.unit_tests["k_ar_diff"], findings.lag_choice
    used = f"{lags.min()} to {lags.max()}" if lags.nunique() > 1 else str(lags.min())
    if choice.criterion is None:
        return f"{used} ({'auto' if findings.lag_setting.automatic else 'given'})"
    return f"{used} (by {choice.criterion.upper()}, at most {choice.limits.max()})"


def _facts(findings: Findings) -> list[tuple[str, Any]]:
    panel, inference, dependence = (
        findings.panel,
        findings.inference,
        findings.diagnostics.dependence,
    )
    facts = [
        *findings.model_facts,
        ("Entities", len(panel.entities)),
        ("Periods", len(panel.times)),
        ("Sample", panel.span()),
        ("Trend", report.TREND_TITLES[findings.trend]),
        ("Lags", _lags(findings)),
        *inference.facts(),
    ]
    if inference.bootstrap:
        facts.append(("Lags in the bootstrap", findings.lag_setting.sieve_order))
    if dependence is not None:
        pvalue = report.pvalue(dependence.pvalue)
        shown = f"p {pvalue[0]} {pvalue[1:]}" if pvalue[0] == "<" else f"p = {pvalue}"
        if inference.bootstrap and smallest_pvalue(len(panel.entities)) > inference.alpha:
            shown = "too few entities"
        facts.append(("Residual CD", f"{dependence.statistic:.2f} ({shown})"))
        facts.append(("Residual correlation, mean", dependence.mean_correlation))
    return facts


def _tables(findings: Findings) -> tuple[report.Table, ...]:
    hidden = ["value"] if findings.inference.bootstrap else ["value", "pvalue_asymptotic"]
    tests = findings.tests.drop(columns=hidden)
    headline = tests.loc[[findings.headline]].assign(**findings.critical_values)
    others = tests.drop(index=findings.headline)
    sides = {1: "large", -1: "small"}
    others["rejects when"] = [sides[tail(row)] for row in others.index]
    title = f"The test, and its critical values ({sides[tail(findings.headline)]} values reject)"
    return report.table(title, headline), report.table("Other tests", others)


def _conclusion(findings: Findings, caveat: str) -> str:
    alpha, wording = findings.inference.alpha, findings.wording
    pvalues = findings.unit_tests["pvalue"]
    verdict = report.verdict(findings.pvalue <= alpha, alpha, wording.rejected)
    if findings.pvalue <= alpha:
        verdict = f"{verdict[:-1]}: {wording.finding}, which need not mean all."
    return (
        f"{caveat} {verdict} Taken alone, the ADF test rejects for {(pvalues <= alpha).sum()} of "
        f"{len(pvalues)} entities, where chance gives {alpha * len(pvalues):.1f} on average."
    ).lstrip()


def _more_lags(findings: Findings) -> str:
    """The remedy for negative autocorrelation: twice the automatic lags, if the sample has room."""
    room = bearable_lags(findings.panel.lengths, N_TERMS[findings.trend]).min()
    advised = min(2 * findings.lag_setting.sieve_order, room)
    if findings.unit_tests["k_ar_diff"].min() >= advised:
        return "As many lags as here reduce that, but need not remove it."
    return f"Trust a rejection only if it survives more lags, such as k_ar_diff={advised}."


def _may_share_a_trend(findings: Findings) -> bool:
    """Whether a rejection could come from stationary own parts around one common trend."""
    diagnostics, alpha = findings.diagnostics, findings.inference.alpha
    return (
        findings.headline not in _OWN_PARTS
        and findings.pvalue <= alpha < diagnostics.common_pvalue
        and diagnostics.dependence is not None
        and diagnostics.dependence.mean_correlation > _CORRELATED
    )


def _doubts(findings: Findings) -> Iterator[str]:
    inference, diagnostics, setting = findings.inference, findings.diagnostics, findings.lag_setting
    if _may_share_a_trend(findings):
        yield (
            "What the entities have in common may have a unit root (ADF p = "
            f"{diagnostics.common_pvalue:.2f}). If they all stay near one such trend, the null is "
            f"true and yet is rejected far too often. {findings.wording.net_of_trends}"
        )
    if not inference.bootstrap:
        yield (
            "Asymptotic p-values can be far too small when entities are correlated or the sample "
            "is short. Use the default, method='bootstrap'."
        )
    elif (
        (findings.tests[["pvalue", "pvalue_asymptotic"]] <= inference.alpha).sum(axis=1).eq(1).any()
    ):
        yield (
            "Where the two p-values disagree, go by the first. The asymptotic one is for "
            "comparison with other software: it ignores the sample's length and dependence."
        )
    if (
        diagnostics.first_lag < _NEGATIVE_LAG
        and (findings.tests["pvalue"] <= inference.alpha).any()
    ):
        yield (
            "The differences are negatively autocorrelated (mean first-lag coefficient "
            f"{diagnostics.first_lag:.2f}), which can make these tests reject far too often. "
            f"{_more_lags(findings)}{findings.wording.unmended}"
        )
    if setting.shortest is not None:
        yield (
            f"The {findings.panel.lengths[setting.shortest]} periods"
            f"{findings.panel.for_entity(setting.shortest)} cut the automatic lags of all entities "
            f"to {setting.default}. Leave out the shortest entities to allow more."
        )


def build(findings: Findings, own_notes: Iterable[str], caveat: str = "") -> report.Report:
    """The report of either model, given its own notes and any caveat on its conclusion."""
    omissions = [
        f"{_FAMILY_TITLES.get(family, f'{family} is')} left out: {reason}"
        for family, reason in findings.omissions.items()
    ]
    floor = floor_notes(findings.pvalue, findings.draws)
    notes = [*_doubts(findings), *own_notes, *omissions, *(findings.inference.notes() or floor)]
    return report.Report(
        findings.wording.title,
        report.facts(_facts(findings)),
        findings.wording.null,
        findings.wording.alternative,
        _tables(findings),
        _conclusion(findings, caveat),
        (*findings.panel.notes, *notes),
    )
