"""The summary of a long-run fit, and its cautions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from aggcoint.base import report
from aggcoint.base.inference import Inference
from aggcoint.base.term_selection import term_facts
from aggcoint.long_run.fitting import Coefficients, LongRunEstimate
from aggcoint.long_run.pmg import MOST_STEPS
from aggcoint.long_run.specification import (
    MOST_AUTOCORRELATION,
    LongRunOptions,
    LongRunSpecification,
)
from aggcoint.numerics.linalg import Array

HYPOTHESES = ("A long-run coefficient is zero.", "It is not.")
NOT_CONVERGED = (
    f"The PMG likelihood did not converge in {MOST_STEPS} steps, in the sample or a half of it. "
    "Do not rely on these estimates: try other lags, or estimator='ardl_mg'."
)
_LARGEST_USUAL_FACTOR = 2
_MOST_IN_CONCLUSION = 4


def half_life(adjustment: float) -> float:
    """The periods in which half of a deviation is corrected."""
    if adjustment >= 0:
        return np.inf
    return 0.0 if adjustment <= -1 else float(np.log(0.5) / np.log1p(adjustment))


def finds_dependence(
    specification: LongRunSpecification, alpha: float, found: LongRunEstimate
) -> bool:
    """Whether CD rejects, where no averages or time effects bias it."""
    if found.dependence is None or specification.options.uses["averages"]:
        return False
    return found.dependence.test.pvalue <= alpha


def cautions(
    specification: LongRunSpecification, inference: Inference, found: LongRunEstimate
) -> Iterator[str]:
    """What can undo the estimates."""
    options = specification.options
    if not found.converged:
        yield NOT_CONVERGED
    if options.method.ecm and found.reported.limits(inference.alpha)[1][-1] >= 0:
        test = "PanelCointegration" if specification.terms.dummies.breaks.any() else None
        yield (
            "The interval for the speed of adjustment reaches 0: adjustment is slow or absent, and "
            f"the long-run coefficients may be badly biased. See {test or 'test_cointegration()'}."
        )
    if found.autocorrelation is not None and found.autocorrelation > MOST_AUTOCORRELATION:
        yield (
            f"The residuals are still autocorrelated ({found.autocorrelation:.2f} on average), "
            "which can bias the estimates. Try a larger k_ar_diff, if the sample allows."
        )
    if finds_dependence(specification, inference.alpha, found):
        yield (
            "CD finds the entities' residuals correlated, which this estimator does not allow for: "
            "its standard errors are too small. Use one with averages, such as 'cs_ardl_ratio'."
        )
    if inference.method == "asymptotic":
        yield (
            "These published intervals often cover far less than they state. Report those of "
            "method='jackknife' too."
        )


def cd_doubts(options: LongRunOptions) -> Iterator[str]:
    """Why CD of the residuals may mislead."""
    if options.uses["averages"]:
        removed = "Time effects" if options.time_effects else "The averages"
        yield f"{removed} bias CD downwards, so its p-value is no test of dependence here."


def _notes(specification: LongRunSpecification, found: LongRunEstimate) -> Iterator[str]:
    options = specification.options
    if (factor := found.correction_factor) is not None:
        yield (
            "Report the jackknife's interval: it corrects for the bias of a short sample. The "
            "published one often covers far less than it states."
        )
        if factor > _LARGEST_USUAL_FACTOR:
            remedies = ["leads=0"] if options.orders.leads else []
            remedies += ["time_effects=True"] if options.method.averages else []
            remedy = " or ".join(remedies) or "A model with fewer coefficients"
            yield (
                "The sample is short, so its two halves overlap and the jackknife's correction is "
                f"{factor:.1f} times the usual one. {remedy} narrows the interval."
            )
    if options.method.rule == "pmg":
        yield (
            "PMG assumes that all entities have the same long-run coefficients. If they differ, "
            "its interval often misses their mean. See test_slopes()."
        )
    if found.dependence is not None:
        yield from cd_doubts(options)


def _facts(
    specification: LongRunSpecification, inference: Inference, found: LongRunEstimate
) -> Iterator[tuple[str, object]]:
    panel, options = specification.panel, specification.options

    def chosen(name: str, value: int | None) -> str:
        if not options.uses[name]:
            return "none"
        return str(value) if name in options.given else f"{value} (auto)"

    yield "Dep. variable", str(panel.variables[0])
    yield "Estimated by", options.estimator
    yield from report.sample_facts(panel)
    yield "Observations", int(found.counts.sum())
    yield "Trend", report.TREND_TITLES[specification.terms.trend]
    yield from term_facts(specification)
    yield "Lags", chosen("k_ar_diff", options.orders.k_ar_diff)
    yield "Leads", chosen("leads", options.orders.leads)
    if options.time_effects:
        yield "Time effects", options.averages
    else:
        yield "Averages", options.averages if options.method.averages else "none"
    if options.method.averages:
        yield "Lags of averages", chosen("cs_lags", options.orders.cs_lags)
    if options.method.kernel:
        yield "Bandwidth", chosen("bandwidth", options.bandwidth)
    df = found.reported.n_entities
    yield "P-values", inference.method if df is None else f"jackknife, t({df - 1})"
    if found.llf is not None:
        yield "Log-likelihood", found.llf
    if found.dependence is not None:
        test = found.dependence.test
        pvalue = report.pvalue(test.pvalue)
        relation = f"< {pvalue[1:]}" if pvalue.startswith("<") else f"= {pvalue}"
        yield "CD of residuals", f"{test.statistic:.2f} (p {relation})"


def _table(title: str, estimates: Coefficients, names: list[str], alpha: float) -> report.Table:
    ratios = estimates.values / estimates.errors()
    columns: dict[str, Array] = {
        "coef": estimates.values,
        "std err": estimates.errors(),
        "z" if estimates.n_entities is None else "t": ratios,
        "pvalue": estimates.t_distribution().pvalue(ratios),
    }
    limits = report.interval_columns(pd.DataFrame(np.transpose(estimates.limits(alpha))), alpha)
    frame = pd.concat([pd.DataFrame(columns), limits], axis=1).set_axis(names)
    return report.table(title, frame)


def _conclusion(specification: LongRunSpecification, alpha: float, found: LongRunEstimate) -> str:
    panel, estimates = specification.panel, found.reported
    names, sentences = panel.variables[1:], []
    if len(names) <= _MOST_IN_CONCLUSION:
        parts = [
            f"{name} is {report.number(value)} ({report.percent(1 - alpha)} interval "
            f"{report.number(low)} to {report.number(high)})"
            for name, value, low, high in zip(
                names, estimates.values, *estimates.limits(alpha), strict=False
            )
        ]
        sentences.append(f"The long-run coefficient of {'; that of '.join(parts)}.")
    if specification.options.method.ecm and estimates.limits(alpha)[1][-1] < 0:
        periods, unit = half_life(estimates.values[-1]), panel.time_unit()
        time = f"{periods:.1f} {unit}s" if periods >= 1 else f"under one {unit}"
        sentences.append(f"Half of a deviation is corrected in {time}.")
    return " ".join([*sentences, "An interval is no evidence of cointegration."])


def build(
    specification: LongRunSpecification, inference: Inference, found: LongRunEstimate
) -> report.Report:
    """The parts of the summary."""
    options, alpha = specification.options, inference.alpha
    names, what = [str(name) for name in specification.panel.variables[1:]], "Long-run coefficients"
    if options.method.ecm:
        names, what = [*names, "speed of adjustment"], f"{what} and adjustment"
    if inference.method == "jackknife":
        tables = [
            _table(f"{what}, by the jackknife", found.reported, names, alpha),
            _table("As published, without the correction", found.published, names, alpha),
        ]
    else:
        tables = [_table(f"{what}, as published", found.published, names, alpha)]
    return report.Report(
        f"Panel long-run coefficients: {options.method.title}",
        report.facts(_facts(specification, inference, found)),
        *HYPOTHESES,
        tuple(tables),
        _conclusion(specification, alpha, found),
        tuple(_notes(specification, found)),
    )
