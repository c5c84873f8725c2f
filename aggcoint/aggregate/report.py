"""What the aggregate test's summary says."""

from typing import Any

import numpy as np
import pandas as pd

from aggcoint.aggregate.statistic import equilibrium_error
from aggcoint.base import report
from aggcoint.base.diagnostics import adf, engle_granger
from aggcoint.base.factor_selection import describe_count
from aggcoint.data.panel import listing

USUAL_MOST_FACTORS = 8
_SLOPE_DRAWS = 1999
_STATIONARY, _INTEGRATED = 0.05, 0.10


def _facts(result: Any) -> list[tuple[str, Any]]:
    model, panel = result.model, result.model._panel
    cointegrating = (result.unit_tests["pvalue"] <= result.alpha).sum()
    facts: list[tuple[str, Any]] = [
        ("Dep. variable", str(panel.variables[0])),
        (
            "Entities",
            f"{len(panel.entities)}{' (weighted)' if (model._weights != 1).any() else ''}",
        ),
        ("Sample", panel.span()),
        ("Periods", result.nobs),
        ("Trend", report.TREND_TITLES[model.trend]),
        ("Factors", describe_count(model._count)),
        ("Departure D (sin^2)", result.departure),
    ]
    if len(result.params) == 1:
        facts.append(("D/(1-D) (tan^2)", result.departure_tan2))
    facts += [
        ("Entities that cointegrate", f"{cointegrating} of {len(panel.entities)}"),
        ("Engle-Granger p, the sums", report.pvalue(result._engle_granger[-1, 1])),
        *result._inference.facts(),
    ]
    if result.method == "bootstrap" and result._inference.resampling != "block":
        facts.append(("Bias correction", result._choices.bias_correction))
    return facts


def _slopes(result: Any) -> report.Table:
    limits = report.interval_columns(result.conf_int(result.alpha), result.alpha)
    frame = pd.concat([result.params, result.bse, limits, result.ols_params], axis=1)
    return report.table(
        "Long-run slope of the sums (errors hold under the null), and three OLS slopes",
        frame,
        params="coef",
        bse="std err",
        aggregate="on sums",
        mean_group="mean",
    )


def _conclusion(result: Any) -> str:
    if result.df == 0:
        return (
            "Nothing was tested: with as many factors as regressors, the sums cointegrate by "
            "construction."
        )
    null = f"that the sums cointegrate ({result._choices.statistic} statistic)"
    return report.verdict(result.pvalue <= result.alpha, result.alpha, null)


def _consequences(result: Any) -> list[str]:
    if result.df == 0:
        return []
    if result.pvalue > result.alpha:
        return ["power(D) tells whether the test could have detected a departure of D."]
    draws = result.slope_distribution(reps=_SLOPE_DRAWS)
    reach = (draws - result.params).abs().quantile(1 - result.alpha)
    distances = ", ".join(f"{report.number(size)} for {name}" for name, size in reach.items())
    largest = result.contributions.nlargest(3).index
    return [
        "OLS on the sums does not converge. However long the sample, its slope falls within "
        f"this distance of coef with probability {report.percent(1 - result.alpha)}: {distances}. "
        f"The largest contributions to D come from {listing(largest)}."
    ]


def _doubts(result: Any, neighbours: pd.DataFrame | None) -> list[str]:
    model, series, notes = result.model, result._series, []
    if neighbours is not None:
        tested = neighbours[neighbours.index > len(result.params)]
        differing = tested.index[
            (tested["pvalue"] <= result.alpha) != (result.pvalue <= result.alpha)
        ]
        if len(differing):
            counts = " or ".join(map(str, differing))
            notes.append(f"The conclusion changes with {counts} factors; see sensitivity().")
        if adf(series.factors[-1], model.trend)[1] <= _STATIONARY:
            notes.append(
                "The last factor looks stationary, so there may be too many factors. One too many "
                "makes the test over-reject."
            )
    if (result.tests["pvalue"] <= result.alpha).nunique() > 1:
        notes.append("The two statistics disagree at this level, so report both.")
    error = equilibrium_error(series.resid, result._estimate.fitted_slope)
    if engle_granger(error, result.n_factors, model.trend)[1] > _INTEGRATED:
        notes.append(
            "The residuals from the factors look integrated, so there may be too few factors. "
            "Too few can hide a departure."
        )
    count, total = (result.unit_tests["pvalue"] <= result.alpha).sum(), len(result.unit_tests)
    if count < total:
        notes.append(
            "The test assumes that every entity cointegrates. Engle-Granger tests, whose null is "
            f"no cointegration, find it in {count} of {total}; see unit_tests."
        )
    if not model._whiten:
        notes.append("With whiten=False, D depends on the scale and basis of the factors.")
    if result.method == "asymptotic" and result.df:
        notes.append(
            "Asymptotic p-values over-reject when errors are persistent. Prefer the bootstrap."
        )
    return notes


def build(result: Any) -> report.Report:
    """The report of an ``AggregateCointegrationResults``."""
    model, tests = result.model, result.tests.rename({"angle": "angle (T^2 D)"})
    if result.method == "asymptotic":
        tests = tests.drop(columns="pvalue_asymptotic")
    tables = [report.table("Tests and critical values", tests), _slopes(result)]
    neighbours = None
    if model._factor_names is None:
        near = [k for k in model._factor_range() if np.abs(k - result.n_factors) <= 1]
        neighbours = result.sensitivity(near).rename_axis("factors")
        tables.append(report.table("With neighbouring numbers of factors", neighbours))
    notes = [*_consequences(result), *_doubts(result, neighbours)]
    return report.Report(
        "Aggregate cointegration test",
        report.facts(_facts(result)),
        result.null_hypothesis,
        result.alternative_hypothesis,
        tuple(tables),
        _conclusion(result),
        (*model._panel.notes, *notes, *result._inference.notes()),
    )
