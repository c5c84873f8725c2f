"""What the aggregate test's summary says."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from aggcoint.aggregate.diagnostics import UnitRootChecks
from aggcoint.aggregate.procedure import AggregateSpecification, Choices, Outcome
from aggcoint.base import report
from aggcoint.base.factor_selection import describe_count
from aggcoint.base.inference import Inference
from aggcoint.base.results import Results
from aggcoint.base.term_selection import term_facts
from aggcoint.data.panel import Panel, listing
from aggcoint.numerics.factor_count import FactorCount
from aggcoint.numerics.linalg import Array

NULL = "The sums over entities cointegrate (the departure D is 0)."
ALTERNATIVE = "They do not, and a regression on the sums is spurious."
CYCLE_BIAS = (
    "A cycle may remain among the trends. It would bias the slope and D, and their intervals "
    "would then be too narrow."
)
_NOT_TESTED = (
    "Nothing was tested: with as many factors as regressors, the sums cointegrate by construction."
)
_OPEN_END = "above 0"
_LARGE_DEPARTURE = 0.5
_NEARLY_ALL = 0.8  # of the equilibrium error's variation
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
        ("Verdict", result.verdict),
        ("Its p-value", report.pvalue(result.pvalue if result.df else np.nan)),
        ("Dep. variable", str(panel.variables[0])),
        ("Entities", f"{len(panel.entities)}{weighted}"),
        ("Sample", panel.span()),
        ("Periods", len(panel.times)),
        ("Trend", report.TREND_TITLES[specification.terms.trend]),
        *term_facts(specification),
        ("Factors", _count(result, specification.factor_count)),
    ]
    if lasting:
        facts += [("Taken for trends", result.n_factors), ("Set aside as cycles", result.n_cycles)]
    if not np.isnan(engle_granger[-1]):
        facts.append(("Engle-Granger p, the sums", report.pvalue(engle_granger[-1])))
    facts += inference.facts()
    if not inference.bootstrap:  # the intervals are drawn all the same
        facts += [("Replications", inference.reps), ("Seed", inference.seed)]
    if inference.resampling != "block":
        facts.append(("Bias correction", choices.bias_correction))
    if lasting and result.df:
        facts.append(("Half-life of a cycle", f"up to {_half_life(result, panel)}"))
    return facts


def _tests(tests: pd.DataFrame) -> report.Table:
    title = "Do the sums drift apart?"
    if len(tests) > 1:
        title = "Do the sums drift apart, and does it last? The largest p-value counts"
    return report.table(title, tests.rename({"angle": "angle (T^2 D)"}))


def _slopes(result: Results) -> report.Table:
    limits = report.interval_columns(result.conf_int(result.alpha), result.alpha)
    case = "with or without a departure" if result.df else "if they cointegrate"
    return report.table(
        f"Long-run slope of the sums, {case}",
        pd.concat([result.params, result.bse, limits], axis=1),
        params="coef",
        bse="std err",
    )


def lower_end(result: Results, interval: pd.Series) -> float | str:
    """That of D's interval; in words if it reaches down to 0, which the test rules out."""
    return _OPEN_END if result.pvalue <= result.alpha and interval[0] == 0 else interval[0]


def _departure(result: Results, interval: pd.Series) -> report.Table:
    limits = pd.DataFrame([[lower_end(result, interval), interval[1]]], ["D (sin^2)"])
    row = report.interval_columns(limits, result.alpha)
    row.insert(0, "estimate", result.departure)
    if len(result.params) == 1:
        row["D/(1-D)"] = result.departure_tan2
    title = "How large is the departure? The share of the trend that the regressors miss"
    return report.table(title, row)


def _why_undecided(result: Results, outcome: Outcome, tests: pd.DataFrame, half_life: str) -> str:
    if tests.loc["persistence", "pvalue"] > result.alpha:
        return f"a cycle with a half-life of {half_life} would explain that as well as a departure"
    if outcome.low_frequency is not None and not outcome.low_frequency.possible:
        return (
            f"the sample is too short, for its terms and a half-life of {half_life}, to tell a "
            "cycle that the factors miss from a departure"
        )
    return (
        f"the slow swings of their gap (the row low_frequency) fit a cycle with a half-life of "
        f"{half_life}, which the factors miss, as well as a departure"
    )


def _conclusion(
    result: Results,
    specification: AggregateSpecification,
    outcome: Outcome,
    tests: pd.DataFrame,
    interval: pd.Series,
) -> str:
    estimated = specification.factor_count.criterion != "observed"
    if not result.df:
        remedy = f"Pass at least {result.n_factors + 1} factors"
        if estimated and result.half_life and specification.factor_count.criterion != "given":
            remedy = "The sample supports no more factors: use fewer regressors or more periods"
        return f"{_NOT_TESTED} The slope above assumes that they do. {remedy}."
    alpha, lasting = result.alpha, result.half_life is not None
    half_life = _half_life(result, specification.panel) if lasting else ""
    low, high = map(report.number, interval)
    opening = f"{result.verdict.capitalize()}."
    finding = report.verdict(result.pvalue <= alpha, alpha, "that the sums cointegrate")
    advice = " The number of factors can matter, so report sensitivity() too." if estimated else ""
    if result.verdict == "no departure found":
        return (
            f"{opening} {finding} The data allow a departure D of up to {high}. If you can "
            f"tolerate that, model the sums, with the slope and interval above.{advice}"
        )
    if result.verdict == "undecided":
        return (
            f"{opening} At the {report.percent(alpha)} level the sums drift apart, but "
            f"{_why_undecided(result, outcome, tests, half_life)} (of up to D = {high}). Do not "
            "rest a result on the sums alone: PanelLongRun estimates the entities' own slopes."
        )
    caveat = f", unless their error's half-life is over {half_life}" if lasting else ""
    size = f"is between {low} and {high}"
    if lower_end(result, interval) == _OPEN_END:
        size = f"is above 0, but poorly measured: it may be tiny, or as large as {high}"
    return (
        f"{opening} {finding[:-1]}{caveat}. The departure D {size}. OLS on the sums does not "
        "converge, so model the entities with PanelLongRun, or report the slope above. The largest "
        f"contributions to D come from {listing(result.contributions.nlargest(3).index)}.{advice}"
    )


def cautions(
    result: Results,
    specification: AggregateSpecification,
    inference: Inference,
    choices: Choices,
    checks: UnitRootChecks,
) -> Iterator[str]:
    """The doubts about the verdict, the slope or D, apart from the luck of the draws."""
    verdict = result.verdict
    if verdict == "not tested":
        yield _NOT_TESTED
    if verdict == "undecided":
        yield f"The verdict is undecided. {CYCLE_BIAS}"
    if len(stationary := specification.panel.variables[checks.sums <= _CLEARLY_STATIONARY]):
        yield (
            "The aggregate test assumes integrated series, but the sum over entities looks "
            f"stationary for {listing(stationary)}. Check with PanelUnitRoot."
        )
    if checks.line_share > _NEARLY_ALL:
        yield (
            "The sums' equilibrium error is nearly a straight line, so the relation may lack a "
            "time trend, and the verdict and the slope may rest on that. Try trend='ct'."
        )
    elif checks.constant_share > _NEARLY_ALL:
        yield (
            "The sums' equilibrium error stays far from zero, so the relation may lack a "
            "constant, and the verdict and the slope may rest on that. Try trend='c'."
        )
    if verdict in ("no departure found", "not tested") and checks.error > _INTEGRATED:
        yield (
            "What the factors leave of the sums looks integrated, so there may be too few "
            "factors. That can hide a departure, and make the slope's interval too narrow."
        )
    high = result.departure_conf_int(result.alpha)[1]
    if verdict == "no departure found" and high > _LARGE_DEPARTURE and not inference.notes():
        yield (
            f"The data allow a departure D as large as {report.number(high)}, so finding none "
            "says little about the sums."
        )
    if verdict == "lasting departure" and choices.statistic != "lasting":
        if checks.last_factor <= _STATIONARY:
            yield "The last factor looks stationary, so there may be too many factors."
        if specification.factor_count.criterion != "observed" or checks.last_factor <= _STATIONARY:
            yield (
                f"The {choices.statistic} test takes every factor for a trend, so a common cycle "
                'or one large entity makes it reject. statistic="lasting" allows for both.'
            )
    if verdict in ("lasting departure", "undecided") and not inference.bootstrap:
        yield "Asymptotic p-values over-reject when errors are persistent. Prefer the bootstrap."


def _notes(
    result: Results, specification: AggregateSpecification, engle_granger: Array
) -> Iterator[str]:
    rejected = result.verdict == "lasting departure"
    # No count is printed: these tests are too rough, and PanelCointegration's would differ.
    if (engle_granger[:-1] <= result.alpha).mean() < _MOST_ENTITIES:
        cause = " Entities that do not would alone explain the departure." if rejected else ""
        yield (
            "The test assumes that every entity cointegrates, which is not established here. "
            f"Check with PanelCointegration.{cause}"
        )
    if rejected and engle_granger[-1] <= result.alpha:
        yield (
            "The Engle-Granger test finds the sums cointegrated. It often does so under a "
            "departure, whose trend is small beside the noise."
        )
    low, high = result.conf_int().to_numpy().T
    if (result.bse > (high - low) / 2).any():
        yield "A few wild draws inflate the slope's standard error. Go by its interval."
    if not specification.options.whiten:
        yield "With whiten=False, D depends on the scale and basis of the factors."


def build(
    result: Results,
    specification: AggregateSpecification,
    inference: Inference,
    outcome: Outcome,
    tests: pd.DataFrame,
    engle_granger: Array,
) -> report.Report:
    """The verdict, the slope and D. ``engle_granger`` has each entity's p-value, then the sums'."""
    interval, tables = result.departure_conf_int(result.alpha), [_slopes(result)]
    if result.df:
        tables = [_tests(tests), *tables, _departure(result, interval)]
    return report.Report(
        "Aggregate cointegration test",
        report.facts(_facts(result, specification, inference, outcome.choices, engle_granger)),
        NULL,
        ALTERNATIVE,
        tuple(tables),
        _conclusion(result, specification, outcome, tests, interval),
        (*_notes(result, specification, engle_granger), *inference.notes()),
    )
