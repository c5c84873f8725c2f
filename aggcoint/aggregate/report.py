"""What the aggregate test's summary says."""

import pandas as pd

from aggcoint.aggregate.diagnostics import UnitRootChecks
from aggcoint.aggregate.procedure import AggregateSpecification, Choices
from aggcoint.base import report
from aggcoint.base.factor_selection import describe_count
from aggcoint.base.inference import Inference
from aggcoint.base.results import Results
from aggcoint.data.panel import Panel, listing
from aggcoint.numerics.factor_count import FactorCount
from aggcoint.numerics.linalg import Array

NULL = "The sums over entities cointegrate (the departure D is 0)."
ALTERNATIVE = "They do not, and a regression on the sums is spurious."
CYCLE_BIAS = (
    "A cycle may remain among the trends. It would bias the slope and D, and their intervals "
    "would then be too narrow."
)
_CLEARLY_STATIONARY, _STATIONARY, _INTEGRATED = 0.01, 0.05, 0.10
_MOST_ENTITIES = 0.9  # Engle-Granger tests miss a few even where all cointegrate


def _half_life(result: Results, panel: Panel) -> str:
    return f"{result.half_life:.3g} {panel.time_unit()}{'' if result.half_life == 1 else 's'}"


def _count(result: Results, count: FactorCount) -> str:
    if (used := result.n_factors + result.n_cycles) == count.n_factors:
        return describe_count(count)
    reason = "a test needs" if result.df else "the regressors need"
    return f"{used}, the fewest that {reason}; raised from {describe_count(count)}"


def _facts(
    result: Results,
    specification: AggregateSpecification,
    inference: Inference,
    choices: Choices,
    engle_granger: Array,
) -> list[tuple[str, object]]:
    panel, lasting = specification.panel, choices.statistic == "lasting"
    weighted = " (weighted)" if (panel.entity_weights != 1).any() else ""
    facts: list[tuple[str, object]] = [
        ("Verdict", result.verdict if result.df else "nothing was tested"),
        ("Its p-value", report.pvalue(result.pvalue)),
        ("Dep. variable", str(panel.variables[0])),
        ("Entities", f"{len(panel.entities)}{weighted}"),
        ("Sample", panel.span()),
        ("Periods", len(panel.times)),
        ("Trend", report.TREND_TITLES[specification.terms.trend]),
        ("Factors", _count(result, specification.factor_count)),
    ]
    if lasting:
        facts += [("Taken for trends", result.n_factors), ("Set aside as cycles", result.n_cycles)]
    n_cointegrating = (engle_granger[:-1] <= result.alpha).sum()
    facts += [
        ("Shown to cointegrate", f"{n_cointegrating} of {len(panel.entities)}"),
        ("Engle-Granger p, the sums", report.pvalue(engle_granger[-1])),
        *inference.facts(),
    ]
    if not inference.bootstrap:  # the intervals are drawn all the same
        facts += [("Replications", inference.reps), ("Seed", inference.seed)]
    if inference.resampling != "block":
        facts.append(("Bias correction", choices.bias_correction))
    if lasting:
        facts.append(("Half-life of a cycle", f"up to {_half_life(result, panel)}"))
    return facts


def _tests(tests: pd.DataFrame) -> report.Table:
    title = "Do the sums drift apart?"
    if len(tests) > 1:
        title = "Do the sums drift apart, and does it last? The larger p-value counts"
    return report.table(title, tests.rename({"angle": "angle (T^2 D)"}))


def _slopes(result: Results) -> report.Table:
    limits = report.interval_columns(result.conf_int(result.alpha), result.alpha)
    return report.table(
        "Long-run slope of the sums, with or without a departure",
        pd.concat([result.params, result.bse, limits], axis=1),
        params="coef",
        bse="std err",
    )


def _departure(result: Results, interval: pd.Series) -> report.Table:
    limits = pd.DataFrame([interval]).set_axis(["D (sin^2)"])
    row = report.interval_columns(limits, result.alpha)
    row.insert(0, "estimate", result.departure)
    if len(result.params) == 1:
        row["D/(1-D)"] = result.departure_tan2
    title = "How large is the departure? The share of the trend that the regressors miss"
    return report.table(title if result.df else "The departure is 0 by construction", row)


def _conclusion(result: Results, specification: AggregateSpecification, interval: pd.Series) -> str:
    if not result.df:
        return (
            "Nothing was tested: with as many factors as regressors, the sums cointegrate by "
            "construction."
        )
    alpha, lasting = result.alpha, result.half_life is not None
    half_life = _half_life(result, specification.panel) if lasting else ""
    low, high = map(report.number, interval)
    opening = f"{result.verdict.capitalize()}."
    finding = report.verdict(result.pvalue <= alpha, alpha, "that the sums cointegrate")
    if result.verdict == "no departure found":
        advice = " Too few factors can hide a departure, so report sensitivity() too."
        if specification.factor_count.criterion == "observed":
            advice = ""
        return (
            f"{opening} {finding} The data allow a departure D of up to {high}. If you can "
            f"tolerate that, model the sums, with the slope and interval above.{advice}"
        )
    if result.verdict == "undecided":
        return (
            f"{opening} At the {report.percent(alpha)} level the sums drift apart, but a cycle "
            f"with a half-life of {half_life} would explain that as well as a "
            f"departure (of up to D = {high}). Do not rest a result on the sums alone."
        )
    caveat = f", unless their error's half-life is over {half_life}" if lasting else ""
    return (
        f"{opening} {finding[:-1]}{caveat}. The departure D is between {low} and {high}. OLS on "
        "the sums does not converge, so model the entities, or report the slope above. The "
        f"largest contributions to D come from {listing(result.contributions.nlargest(3).index)}."
    )


def _assumption_notes(
    result: Results, specification: AggregateSpecification, statistic: str, checks: UnitRootChecks
) -> list[str]:
    panel, notes = specification.panel, []
    n_cointegrating = (result.unit_tests["pvalue"] <= result.alpha).sum()
    rejected = result.verdict == "lasting departure"
    stationary = panel.variables[checks.sums <= _CLEARLY_STATIONARY]
    if len(stationary):
        notes.append(
            "The test assumes integrated series, but the sum over entities looks stationary for "
            f"{listing(stationary)}. Check with PanelUnitRoot."
        )
    if n_cointegrating < _MOST_ENTITIES * len(panel.entities):
        cause = " Entities that do not would alone explain the departure." if rejected else ""
        notes.append(
            "The test assumes that every entity cointegrates. Engle-Granger tests find it in "
            f"{n_cointegrating} of {len(panel.entities)} (see unit_tests), but have "
            f"little power; PanelCointegration pools them.{cause}"
        )
    if result.verdict == "undecided":
        notes.append(CYCLE_BIAS)
    if result.verdict == "no departure found" and checks.error > _INTEGRATED:
        notes.append(
            "The residuals from the factors look integrated, so there may be too few factors, "
            "and the slope's interval may be too narrow."
        )
    if rejected and statistic != "lasting":
        if checks.last_factor <= _STATIONARY:
            notes.append("The last factor looks stationary, so there may be too many factors.")
        if specification.factor_count.criterion != "observed" or checks.last_factor <= _STATIONARY:
            notes.append(
                f"The {statistic} test takes every factor for a trend, so a "
                'common cycle or one large entity makes it reject. statistic="lasting" allows '
                "for both."
            )
    return notes


def build(
    result: Results,
    specification: AggregateSpecification,
    inference: Inference,
    choices: Choices,
    tests: pd.DataFrame,
    engle_granger: Array,
    checks: UnitRootChecks,
) -> report.Report:
    """The verdict, the slope and D. ``engle_granger`` has each entity's p-value, then the sums'."""
    notes = _assumption_notes(result, specification, choices.statistic, checks) + inference.notes()
    if not specification.options.whiten:
        notes.append("With whiten=False, D depends on the scale and basis of the factors.")
    if not inference.bootstrap and result.df:
        notes.append(
            "Asymptotic p-values over-reject when errors are persistent. Prefer the bootstrap."
        )
    interval = result.departure_conf_int(result.alpha)
    return report.Report(
        "Aggregate cointegration test",
        report.facts(_facts(result, specification, inference, choices, engle_granger)),
        NULL,
        ALTERNATIVE,
        (_tests(tests), _slopes(result), _departure(result, interval)),
        _conclusion(result, specification, interval),
        (*specification.panel.notes, *notes),
    )
