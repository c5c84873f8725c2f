"""What the summaries of modified principal components say."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from aggcoint.base import report
from aggcoint.base.constraints import written_out
from aggcoint.base.inference import critical_values
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.critical_values._tables import harris_law
from aggcoint.modified_pc import normalization
from aggcoint.modified_pc.rank import RankTest
from aggcoint.numerics.long_run import KERNELS, first_autocorrelation
from aggcoint.numerics.sieve import autoregressive_variance
from aggcoint.numerics.trends import detrend

_WIDE_SCALES = 10
_PERSISTENT = 0.75
_CLEAR_SEPARATION = 4
_SIGNIFICANT_T = 2.58
_MOST_RELATIONS_WRITTEN = 6


def _critical_values(rank: int, model: Any) -> pd.Series:
    return critical_values(
        harris_law(len(model._panel.variables), rank, model.trend).critical_value
    )


def rank_table(tests: Sequence[RankTest], model: Any) -> pd.DataFrame:
    """Rank tests as a frame."""
    rows = [test._asdict() | _critical_values(test.rank, model).to_dict() for test in tests]
    return pd.DataFrame(rows).set_index("rank").rename_axis("null_rank").dropna(axis=1)


def rank_result(test: RankTest, model: Any, alpha: float) -> HypothesisTest:
    """One rank test, as ``rank_test`` returns it."""
    return single_test(
        "Cointegration rank test",
        (f"The cointegrating rank is {test.rank}.", "It is lower."),
        statistic=test.statistic,
        pvalue=test.pvalue,
        pvalue_asymptotic=test.pvalue,
        critical_values=_critical_values(test.rank, model),
        alpha=alpha,
        facts=[
            ("P-values", "asymptotic"),
            ("Statistic", "filtered") if test.filtered else ("Bandwidth", test.bandwidth),
        ],
        details={"bandwidth": test.bandwidth},
    )


def doubts(result: Any) -> tuple[str, ...]:
    """A note for each assumption that the data puts in doubt."""
    model, series, notes = result.model, result._series.detrended, []
    variables, scales = model._panel.variables, result._estimate.scales
    if scales.max() > _WIDE_SCALES * scales.min():
        notes.append(
            f"The scales differ widely: {variables[scales.argmax()]} varies "
            f"{scales.max() / scales.min():.3g} times as much as {variables[scales.argmin()]}. "
            "Principal components depend on scale, so use comparable units."
        )
    if model.trend != "ct" and result.rank < len(series):
        steps = np.diff(result._estimate.components.beta_perp.T @ series)
        errors = np.sqrt(autoregressive_variance(detrend(steps, "c")) / steps.shape[-1])
        if (np.abs(steps.mean(axis=-1)) > _SIGNIFICANT_T * errors).any():
            notes.append(
                "The common trends have a significant drift, under which the rank test is "
                "conservative. Consider trend='ct'."
            )
    if result.rank:
        persistence = first_autocorrelation(result._estimate.components.beta.T @ series).max()
        if persistence > _PERSISTENT:
            notes.append(
                f"An equilibrium error is very persistent (autocorrelation {persistence:.2f}). "
                "The rank test can then over-reject, and choose too low a rank. Compare the two "
                "values of rank_statistic, and PanelSLRank on this one system."
            )
    if 0 < result.rank < len(series):
        relation, trend = result._estimate.components.eigenvalues[result.rank - 1 :][:2]
        if trend < _CLEAR_SEPARATION * relation:
            notes.append(
                f"The weakest common trend has only {trend / relation:.1f} times the variance of "
                "the loosest relation. The estimator can confuse the two, which makes bootstrap "
                "intervals and critical values very large. Check the rank, or use a longer sample."
            )
    return tuple(notes)


def _facts(result: Any) -> list[tuple[str, Any]]:
    model, estimator = result.model, result.model._estimator
    source = "Andrews" if estimator.bandwidth is None else "given"
    return [
        ("Variables", ", ".join(map(str, model._panel.variables))),
        ("Sample", model._panel.span()),
        ("Periods", result.nobs),
        ("Trend", report.TREND_TITLES[model.trend]),
        ("Rank", f"{result.rank} ({'chosen by the tests' if model._rank is None else 'given'})"),
        ("Rank statistic", "filtered" if result._estimate.rank_tests[0].filtered else "kernel"),
        ("Kernel", KERNELS[estimator.kernel].title),
        ("Bandwidth", f"{result.bandwidth:.2f} ({source})"),
        *(result._inference.facts() if len(result.params) else []),
    ]


def _coefficients(result: Any) -> list[report.Table]:
    columns = [result.params, result.bse, result.tvalues, result.pvalues]
    if result.method == "bootstrap":
        columns.append(result.pvalues_asymptotic)
    limits = report.interval_columns(result.conf_int(result.alpha), result.alpha)
    frame, vectors = pd.concat([*columns, limits], axis=1), result.beta_normalized
    others = vectors.index.delete(result._on)
    headers = {"params": "coef", "bse": "std err", "tvalues": "t", "pvalues": "P>|t|"}
    tables = []
    for number, name in enumerate(vectors):
        rows = frame.iloc[number * len(others) : (number + 1) * len(others)].set_axis(others)
        short = len(others) <= _MOST_RELATIONS_WRITTEN
        right = written_out(rows["params"].to_numpy(), others) if short else "coef times the others"
        tables.append(
            report.table(
                f"Relation: {name} = {right}", rows, **headers, pvalues_asymptotic="asy. p"
            )
        )
    return tables


def _conclusion(result: Any) -> str:
    rank, last = result.rank, result._estimate.rank_tests[-1]
    level, rejected = report.percent(result.alpha), last.pvalue <= result.alpha
    if result.model._rank is not None:
        verdict = report.verdict(
            rejected, result.alpha, f"rank {last.rank} against fewer relations"
        )
        return verdict if rank else f"Rank 0 was given, so nothing is estimated. {verdict}"
    if rank == 0:
        return (
            f"At the {level} level the rank is 0: every higher rank is rejected, so the series do "
            "not appear to cointegrate."
        )
    if rank == len(result.model._panel.variables):
        return (
            f"At the {level} level the rank is {rank}: stationarity of all the series is not "
            "rejected, which is no proof of it, and there is no relation to estimate."
        )
    return (
        f"At the {level} level the rank is {rank}: every higher rank is rejected and this one "
        "is not, which is no proof of it."
    )


def build(result: Any) -> report.Report:
    """The report of a ``ModifiedPCResults``."""
    notes = [*result.model._panel.notes, *result._doubts]
    tables = [report.table("Rank tests by the limit law, and critical values", result.tests)]
    if len(result.params):
        tables += _coefficients(result)
        notes += result._inference.notes()
        if result._strength(result._on) < normalization.WEAK:
            better = result.model._panel.variables[result._strongest()].tolist()
            notes.append(
                "The relations are solved for variables that hardly enter them, so the "
                f"coefficients are unstable. Try normalize(on={better})."
            )
        if result.method == "asymptotic":
            notes.append(
                "Asymptotic tests of the coefficients over-reject in samples of a few hundred "
                "periods. Prefer the bootstrap."
            )
    return report.Report(
        "Modified principal components",
        report.facts(_facts(result)),
        result.null_hypothesis,
        result.alternative_hypothesis,
        tuple(tables),
        _conclusion(result),
        tuple(notes),
    )
