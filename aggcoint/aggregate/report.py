"""What the aggregate test's summary says."""

import pandas as pd

from aggcoint.aggregate.findings import Findings
from aggcoint.base import report
from aggcoint.base.factor_selection import describe_count
from aggcoint.data.panel import listing

CYCLE_BIAS = (
    "A cycle may remain among the trends. It would bias the slope and D, and their intervals "
    "would then be too narrow."
)
_CLEARLY_STATIONARY, _STATIONARY, _INTEGRATED = 0.01, 0.05, 0.10
_MOST_ENTITIES = 0.9  # Engle-Granger tests miss a few even where all cointegrate


def _half_life(findings: Findings) -> str:
    periods = findings.choices.half_life
    return f"{periods:.3g} {findings.panel.time_unit()}{'' if periods == 1 else 's'}"


def _count(findings: Findings) -> str:
    count, used = findings.factor_count, findings.n_factors + findings.n_cycles
    if used == count.n_factors:
        return describe_count(count)
    reason = "a test needs" if findings.tested else "the regressors need"
    return f"{used}, the fewest that {reason}; raised from {describe_count(count)}"


def _facts(findings: Findings) -> list[tuple[str, object]]:
    panel, inference = findings.panel, findings.inference
    facts: list[tuple[str, object]] = [
        ("Verdict", findings.verdict if findings.tested else "nothing was tested"),
        ("Its p-value", report.pvalue(findings.pvalue)),
        ("Dep. variable", str(panel.variables[0])),
        ("Entities", f"{len(panel.entities)}{' (weighted)' * findings.weighted}"),
        ("Sample", panel.span()),
        ("Periods", len(panel.times)),
        ("Trend", report.TREND_TITLES[findings.trend]),
        ("Factors", _count(findings)),
    ]
    if findings.choices.statistic == "lasting":
        facts += [
            ("Taken for trends", findings.n_factors),
            ("Set aside as cycles", findings.n_cycles),
        ]
    facts += [
        ("Shown to cointegrate", f"{findings.n_cointegrating} of {len(panel.entities)}"),
        ("Engle-Granger p, the sums", report.pvalue(findings.sums_pvalue)),
        *inference.facts(),
    ]
    if not inference.bootstrap:  # the intervals are drawn all the same
        facts += [("Replications", inference.reps), ("Seed", inference.seed)]
    if inference.resampling != "block":
        facts.append(("Bias correction", findings.choices.bias_correction))
    if findings.choices.statistic == "lasting":
        facts.append(("Passing half-life", f"up to {_half_life(findings)}"))
    return facts


def _tests(findings: Findings) -> report.Table:
    title = "Do the sums drift apart?"
    if len(findings.tests) > 1:
        title = "Do the sums drift apart, and does it last? The larger p-value counts"
    return report.table(title, findings.tests.rename({"angle": "angle (T^2 D)"}))


def _slopes(findings: Findings) -> report.Table:
    limits = report.interval_columns(findings.slope_limits, findings.inference.alpha)
    return report.table(
        "Long-run slope of the sums, with or without a departure",
        pd.concat([findings.params, findings.bse, limits], axis=1),
        params="coef",
        bse="std err",
    )


def _departure(findings: Findings) -> report.Table:
    limits = pd.DataFrame([findings.departure_limits]).set_axis(["D (sin^2)"])
    row = report.interval_columns(limits, findings.inference.alpha)
    row.insert(0, "estimate", findings.departure)
    if len(findings.params) == 1:
        row["D/(1-D)"] = findings.departure_tan2
    title = "How large is the departure? The share of the trend that the regressors miss"
    return report.table(title if findings.tested else "The departure is 0 by construction", row)


def _conclusion(findings: Findings) -> str:
    if not findings.tested or findings.departure_limits is None:
        return (
            "Nothing was tested: with as many factors as regressors, the sums cointegrate by "
            "construction."
        )
    alpha, lasting = findings.inference.alpha, findings.choices.statistic == "lasting"
    low, high = map(report.number, findings.departure_limits)
    opening = f"{findings.verdict.capitalize()}."
    finding = report.verdict(findings.pvalue <= alpha, alpha, "that the sums cointegrate")
    if findings.verdict == "no departure found":
        advice = " Too few factors can hide a departure, so report sensitivity() too."
        if findings.factor_count.criterion == "observed":
            advice = ""
        return (
            f"{opening} {finding} The data allow a departure D of up to {high}. If you can "
            f"tolerate that, model the sums, with the slope and interval above.{advice}"
        )
    if findings.verdict == "undecided":
        return (
            f"{opening} At the {report.percent(alpha)} level the sums drift apart, but a cycle "
            f"with a half-life of {_half_life(findings)} would explain that as well as a "
            f"departure (of up to D = {high}). Do not rest a result on the sums alone."
        )
    caveat = f", unless their error's half-life is over {_half_life(findings)}" if lasting else ""
    return (
        f"{opening} {finding[:-1]}{caveat}. The departure D is between {low} and {high}. OLS on "
        "the sums does not converge, so model the entities, or report the slope above. The "
        f"largest contributions to D come from {listing(findings.contributions.nlargest(3).index)}."
    )


def _assumption_notes(findings: Findings) -> list[str]:
    panel, checks, notes = findings.panel, findings.unit_roots, []
    rejected = findings.verdict == "lasting departure"
    stationary = panel.variables[checks.sums <= _CLEARLY_STATIONARY]
    if len(stationary):
        notes.append(
            "The test assumes integrated series, but the sum over entities looks stationary for "
            f"{listing(stationary)}. Check with PanelUnitRoot."
        )
    if findings.n_cointegrating < _MOST_ENTITIES * len(panel.entities):
        cause = " Entities that do not would alone explain the departure." if rejected else ""
        notes.append(
            "The test assumes that every entity cointegrates. Engle-Granger tests find it in "
            f"{findings.n_cointegrating} of {len(panel.entities)} (see unit_tests), but have "
            f"little power; PanelCointegration pools them.{cause}"
        )
    if findings.verdict == "undecided":
        notes.append(CYCLE_BIAS)
    if findings.verdict == "no departure found" and checks.error > _INTEGRATED:
        notes.append(
            "The residuals from the factors look integrated, so there may be too few factors, "
            "and the slope's interval may be too narrow."
        )
    if rejected and findings.choices.statistic != "lasting":
        if checks.last_factor <= _STATIONARY:
            notes.append("The last factor looks stationary, so there may be too many factors.")
        if findings.factor_count.criterion != "observed" or checks.last_factor <= _STATIONARY:
            notes.append(
                f"The {findings.choices.statistic} test takes every factor for a trend, so a "
                'common cycle or one large entity makes it reject. statistic="lasting" allows '
                "for both."
            )
    return notes


def _option_notes(findings: Findings) -> list[str]:
    notes = findings.inference.notes()
    if not findings.whitened:
        notes.append("With whiten=False, D depends on the scale and basis of the factors.")
    if not findings.inference.bootstrap and findings.tested:
        notes.append(
            "Asymptotic p-values over-reject when errors are persistent. Prefer the bootstrap."
        )
    return notes


def build(findings: Findings, null: str, alternative: str) -> report.Report:
    """The verdict, the slope with its interval, and D with its interval."""
    return report.Report(
        "Aggregate cointegration test",
        report.facts(_facts(findings)),
        null,
        alternative,
        (_tests(findings), _slopes(findings), _departure(findings)),
        _conclusion(findings),
        (*findings.panel.notes, *_assumption_notes(findings), *_option_notes(findings)),
    )
