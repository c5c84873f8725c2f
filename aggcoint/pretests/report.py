"""What the summaries of the unit-root and cointegration tests say."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from aggcoint.base import report
from aggcoint.base.dependence import Dependence, smallest_pvalue
from aggcoint.base.factor_selection import describe_count
from aggcoint.base.inference import Inference, floor_notes
from aggcoint.base.lag_selection import describe_lags
from aggcoint.base.results import Results
from aggcoint.numerics.distributions import Resampled
from aggcoint.numerics.linalg import Array
from aggcoint.pretests.diagnostics import PretestDiagnostics
from aggcoint.pretests.sample_size import adf_lag_room, automatic_lags
from aggcoint.pretests.statistic import PretestSpecification, sieve_order, tail
from aggcoint.pretests.unit_root_statistics import UnitRootProcedure

_IDIOSYNCRATIC = ("cips", "panic")
_FAMILY_TITLES = {"kao": "kao_adf is", "westerlund": "Westerlund's rows are"}
_ASSUMED = {
    "kao": "kao_adf assumes one slope and one variance for all entities.",
    "westerlund": "Westerlund's rows assume that the regressors do not error-correct.",
}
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


_COINTEGRATION = Wording(
    "Panel cointegration tests",
    "No entity cointegrates.",
    "Some entities cointegrate.",
    "that no entity cointegrates",
    "some entities cointegrate",
    "PanelSLRank tests for relations net of common trends.",
    " More lags do not mend the rows that end in v, rho, pp, ga or pa.",
)


def wording(specification: PretestSpecification, headline: str) -> Wording:
    """The words for a test of residuals, of series, or of what common factors leave of them."""
    if len(specification.panel.variables) > 1:
        return _COINTEGRATION
    stationary = "stationary around a trend" if specification.terms.trend == "ct" else "stationary"
    each, some = "entity", "entities"
    if headline in _IDIOSYNCRATIC:
        each, some = (
            "entity's idiosyncratic component, net of common factors,",
            "entities' idiosyncratic components",
        )
    return Wording(
        "Panel unit-root tests",
        f"Every {each} has a unit root.",
        f"Some {some} are {stationary}.",
        f"that every {each} has a unit root",
        f"some {some} are {stationary}",
        "A rejection does not rule out that trend.",
    )


def _model_facts(specification: PretestSpecification) -> list[tuple[str, Any]]:
    """The variables, and the choices that only some rows have."""
    panel, (omissions, leads, bandwidth) = specification.panel, specification.options
    if len(panel.variables) > 1:
        return [
            ("Dep. variable", panel.variables[0]),
            ("Regressors", ", ".join(map(str, panel.variables[1:]))),
            ("Bartlett bandwidth", bandwidth),
            *([] if "westerlund" in omissions else [("Leads (Westerlund)", leads)]),
        ]
    facts = [("Variable", panel.variables[0])]
    if "panic" not in omissions:
        facts.append(("PANIC factors", describe_count(specification.factor_count)))
    if (n_shared := UnitRootProcedure(specification).n_shared) < len(panel.times):
        facts.append(("Shared periods (cips, panic)", n_shared))
    return facts


def caveat(
    result: Results, specification: PretestSpecification, diagnostics: PretestDiagnostics
) -> str:
    """What overrides the conclusion: series that grow, or a y that is stationary by itself."""
    panel, count = specification.panel, diagnostics.n_stationary
    if len(panel.variables) == 1:
        if specification.terms.trend != "c" or not diagnostics.drifts:
            return ""
        return (
            "Refit with trend='ct' before you conclude: most series drift, which trend='c' does "
            "not allow. Growth that slows then passes for stationarity, and a steady trend for a "
            "unit root."
        )
    if count <= max(_MANY_STATIONARY * len(panel.entities), 1) or result.pvalue > result.alpha:
        return ""
    return (
        f"Check {panel.variables[0]} with PanelUnitRoot before you conclude: it looks stationary "
        f"in {count} of {len(panel.entities)} entities, and a stationary variable passes for "
        "cointegrated with any regressor."
    )


def _assumptions(specification: PretestSpecification) -> Iterator[str]:
    omissions, count = specification.options.omissions, specification.factor_count
    if len(specification.panel.variables) > 1:
        own_assumptions = (text for family, text in _ASSUMED.items() if family not in omissions)
        yield " ".join(
            ["All rows assume integrated series, which PanelUnitRoot tests.", *own_assumptions]
        )
    elif own := [row for row in _IDIOSYNCRATIC if row not in omissions]:
        yield (
            f"{' and '.join(own)} {'tests' if len(own) == 1 else 'test'} the idiosyncratic "
            "components, and can reject while a common trend keeps every series integrated."
        )
        if "panic" in own and count.criterion != "given" and count.n_factors == count.maximum > 0:
            yield "The number of factors is the largest that was tried; see max_factors."
    for family, reason in omissions.items():
        yield f"{_FAMILY_TITLES.get(family, f'{family} is')} left out: {reason}"


def _facts(
    specification: PretestSpecification,
    inference: Inference,
    lags: Array,
    dependence: Dependence | None,
) -> list[tuple[str, Any]]:
    facts = [
        *_model_facts(specification),
        *report.sample_facts(specification.panel),
        ("Trend", report.TREND_TITLES[specification.terms.trend]),
        ("Lags", describe_lags(lags, specification.lags)),
        *inference.facts(),
    ]
    if inference.bootstrap:
        facts.append(("Lags in the bootstrap", sieve_order(specification.lags)))
    if dependence is not None:
        pvalue = report.pvalue(dependence.test.pvalue)
        shown = f"p {pvalue[0]} {pvalue[1:]}" if pvalue[0] == "<" else f"p = {pvalue}"
        if inference.bootstrap and smallest_pvalue(len(lags)) > inference.alpha:
            shown = "too few entities"
        facts.append(("Residual CD", f"{dependence.test.statistic:.2f} ({shown})"))
        facts.append(("Residual correlation, mean", dependence.correlations.mean))
    return facts


def _tables(result: Results) -> tuple[report.Table, ...]:
    hidden = ["value"] if result.method == "bootstrap" else ["value", "pvalue_asymptotic"]
    tests = result.tests.drop(columns=hidden)
    headline = tests.loc[[result.statistic_name]].assign(**result.critical_values)
    others = tests.drop(index=result.statistic_name)
    sides = {1: "large", -1: "small"}
    others["rejects when"] = [sides[tail(row)] for row in others.index]
    title = (
        f"The test, and its critical values ({sides[tail(result.statistic_name)]} values reject)"
    )
    return report.table(title, headline), report.table("Other tests", others)


def _conclusion(result: Results, words: Wording, caveat: str) -> str:
    alpha, pvalues = result.alpha, result.unit_tests["pvalue"]
    verdict = report.verdict(result.pvalue <= alpha, alpha, words.rejected)
    if result.pvalue <= alpha:
        verdict = f"{verdict[:-1]}: {words.finding}, which need not mean all."
    return (
        f"{caveat} {verdict} Taken alone, the ADF test rejects for {(pvalues <= alpha).sum()} of "
        f"{len(pvalues)} entities, where chance gives {alpha * len(pvalues):.1f} on average."
    ).lstrip()


def _more_lags(result: Results, specification: PretestSpecification) -> str:
    """The remedy for negative autocorrelation: twice the automatic lags, if the sample has room."""
    room = adf_lag_room(specification.panel.lengths, specification.terms.trend).min()
    advised = min(2 * sieve_order(specification.lags), room)
    if result.k_ar_diff.min() >= advised:
        return "As many lags as here reduce that, but need not remove it."
    return f"Trust a rejection only if it survives more lags, such as k_ar_diff={advised}."


def _may_share_a_trend(result: Results, diagnostics: PretestDiagnostics) -> bool:
    """Whether a rejection could come from stationary deviations around one common trend."""
    return (
        result.statistic_name not in _IDIOSYNCRATIC
        and result.pvalue <= result.alpha < diagnostics.common_pvalue
        and diagnostics.dependence is not None
        and diagnostics.dependence.correlations.mean > _CORRELATED
    )


def _doubts(
    result: Results, specification: PretestSpecification, diagnostics: PretestDiagnostics
) -> Iterator[str]:
    panel, words = specification.panel, wording(specification, result.statistic_name)
    rejects = result.tests[["pvalue", "pvalue_asymptotic"]] <= result.alpha
    if _may_share_a_trend(result, diagnostics):
        yield (
            "What the entities have in common may have a unit root (ADF p = "
            f"{diagnostics.common_pvalue:.2f}). If they all stay near one such trend, the null is "
            f"true and yet is rejected far too often. {words.net_of_trends}"
        )
    if result.method != "bootstrap":
        yield (
            "Asymptotic p-values can be far too small when entities are correlated or the sample "
            "is short. Use the default, method='bootstrap'."
        )
    elif rejects.sum(axis=1).eq(1).any():
        yield (
            "Where the two p-values disagree, go by the first. The asymptotic one is for "
            "comparison with other software: it ignores the sample's length and dependence."
        )
    if diagnostics.first_lag < _NEGATIVE_LAG and rejects["pvalue"].any():
        yield (
            "The differences are negatively autocorrelated (mean first-lag coefficient "
            f"{diagnostics.first_lag:.2f}), which can make these tests reject far too often. "
            f"{_more_lags(result, specification)}{words.unmended}"
        )
    default, shortest = specification.lags.automatic.max(), int(panel.lengths.argmin())
    if default < automatic_lags(panel, specification.options.leads, panel.lengths.mean()):
        yield (
            f"The {panel.lengths[shortest]} periods{panel.for_entity(shortest)} cut the automatic "
            f"lags of all entities to {default}. Leave out the shortest entities to allow more."
        )


def build(
    result: Results,
    specification: PretestSpecification,
    inference: Inference,
    diagnostics: PretestDiagnostics,
) -> report.Report:
    """The report of either model."""
    words, draws = wording(specification, result.statistic_name), result.null_distribution
    lags = result.k_ar_diff.to_numpy()
    return report.Report(
        words.title,
        report.facts(_facts(specification, inference, lags, diagnostics.dependence)),
        words.null,
        words.alternative,
        _tables(result),
        _conclusion(result, words, caveat(result, specification, diagnostics)),
        (
            *specification.panel.notes,
            *_doubts(result, specification, diagnostics),
            *_assumptions(specification),
            *(
                inference.notes()
                or floor_notes(result.pvalue, None if draws is None else Resampled(draws))
            ),
        ),
    )
