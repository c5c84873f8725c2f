"""What the panel rank test's summary says."""

from typing import Any

import numpy as np

from aggcoint.base import report
from aggcoint.base.factor_selection import describe_count
from aggcoint.panel_rank.factor_tests import count_trends, mq_corrected, mq_sequence

# The asymptotic statistic's upward shift is about this times m (1 + m lags) √N / T,
# a rule fitted to its simulated sizes. A shift of a quarter turns 5% into 8%.
_SHIFT_PER_VARIABLE = 0.9
_TOLERABLE_SHIFT = 0.25
_EXCESS_CORRELATION = 1.5


def _lags(result: Any) -> str:
    lags, model = result._estimate.lags, result.model
    used = f"{lags.min()} to {lags.max()}" if np.ptp(lags) else str(lags[0])
    if model._procedure.criterion is None:
        return f"{used} (given)"
    return f"{used} (by {model._procedure.criterion.upper()}, at most {model._lag_limits.max()})"


def _facts(result: Any) -> list[tuple[str, Any]]:
    model, panel = result.model, result.model._panel
    facts: list[tuple[str, Any]] = [
        ("Variables", ", ".join(map(str, panel.variables))),
        ("Entities", len(panel.entities)),
        ("Periods", result.nobs),
        ("Sample", panel.span()),
        ("Trend", report.TREND_TITLES[model.trend]),
        ("Lags", _lags(result)),
    ]
    if not result._single:
        facts.append(("Factors", describe_count(model._count)))
        if result.n_factors:
            scaling = "unit-free" if model._procedure.unit_free else "as published"
            facts.append(("Variance in factors", f"{result._estimate.explained:.0%}"))
            facts.append(("Trends by", f"{model._procedure.trend_estimator}, {scaling}"))
        facts.append(("Residual correlation, mean", result._diagnostics.mean_correlation))
        facts.append(("Residual correlation, RMS", result._diagnostics.rms_correlation))
    return facts + result._inference.facts()


def _conclusion(result: Any) -> str:
    rank, n_vars = result.rank, len(result.model._panel.variables)
    if result._single:
        subject = "the system"
    elif result.n_factors:
        subject = "the entities' own parts, net of the factors (not the observed series)"
    else:
        subject = "the entities' observed series"
    if rank == n_vars:
        stationary = "it looks" if result._single else "at least one looks"
        outcome = f"every null rank is rejected, so {stationary} stationary"
    elif rank == 0:
        outcome = "no cointegration is not rejected, which is no proof that there is none"
    else:
        outcome = f"rank {rank - 1} is rejected and rank {rank} is not"
    return (
        f"At the {report.percent(result.alpha)} level the rank is {rank} for {subject}: {outcome}."
    )


def _notes(result: Any) -> list[str]:
    model, panel, notes = result.model, result.model._panel, []
    n_entities, n_vars = len(panel.entities), len(panel.variables)
    if result.n_factors:
        trends = count_trends(mq_sequence(result._series.factors, mq_corrected), result.alpha)
        meaning = (
            "Integrated factors keep the observed series from cointegrating even where the own "
            "parts do"
            if trends
            else "With stationary factors the rank holds for the observed series too"
        )
        notes.append(
            f"MQ_c counts {trends} stochastic trend(s) in the factors. {meaning}; "
            "see test_factors()."
        )
    if (
        result.n_factors
        and model._count.criterion != "given"
        and result.n_factors == model._count.maximum
    ):
        notes.append("The number of factors is the largest that was tried; see max_factors.")
    load = ((1 + n_vars * result._estimate.lags) / panel.lengths).mean()
    shift = _SHIFT_PER_VARIABLE * n_vars * np.sqrt(n_entities) * load
    if result.method == "asymptotic" and shift > _TOLERABLE_SHIFT:
        notes.append(
            "The asymptotic test over-rejects in a sample this short for its entities, variables "
            "and lags. Use the default, method='bootstrap'."
        )
    if model._procedure.trend_estimator == "pc":
        notes.append(
            "trend_estimator='pc' over-rejects at null ranks above 0 when the errors are "
            "correlated. The default, 'johansen', does not."
        )
    if model._procedure.trend_estimator and not model._procedure.unit_free:
        notes.append("With unit_free=False, tests of ranks above 0 depend on the variables' units.")
    by_chance = 1 / np.sqrt(panel.lengths.mean())
    left = result._diagnostics.rms_correlation
    if left > _EXCESS_CORRELATION * by_chance and not (
        result.method == "bootstrap" and result._inference.wild
    ):
        notes.append(
            f"The residuals are still correlated between entities (RMS {left:.2f}; chance gives "
            f"{by_chance:.2f}), which these p-values ignore. Try resampling='wild' or more factors."
        )
    return [*panel.notes, *notes, *result._inference.notes()]


def build(result: Any) -> report.Report:
    """The report of a ``PanelSLRankResults``."""
    tests = result.tests
    if result.method == "asymptotic":
        tests = tests.drop(columns="pvalue_asymptotic")
    measure = "Trace statistic" if result._single else "Standardised mean of the trace statistics"
    tables = [report.table(f"{measure}, and critical values", tests)]
    if not result._single:
        combined = result.combined_tests["pvalue"].unstack("test")
        headers = {f"pvalue_{name}": name.replace("_", " ") for name in combined}
        combined = combined.add_prefix("pvalue_")
        combined["entities rejecting"] = (result.unit_pvalues <= result.alpha).sum()
        tables.append(report.table("P-values of the combination tests", combined, **headers))
    return report.Report(
        f"{'' if result._single else 'Panel '}Saikkonen-Luetkepohl cointegration rank test",
        report.facts(_facts(result)),
        result.null_hypothesis,
        result.alternative_hypothesis,
        tuple(tables),
        _conclusion(result),
        tuple(_notes(result)),
    )
