"""Tests of the common factors' own stochastic trends (Bai and Ng 2004)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from aggcoint.base import report
from aggcoint.base.diagnostics import adf
from aggcoint.base.inference import Inference, calibrate
from aggcoint.base.outcome import HypothesisTest
from aggcoint.critical_values._tables import mq_distribution
from aggcoint.numerics.components import principal_components
from aggcoint.numerics.deterministic import detrend
from aggcoint.numerics.lags import stack_lags
from aggcoint.numerics.linalg import Array, regress
from aggcoint.numerics.long_run import long_run_covariance
from aggcoint.numerics.sieve import fit_var, select_order
from aggcoint.numerics.unit_roots import lag_moments, mq_statistic

_COLUMNS = ["statistic", "pvalue", "pvalue_asymptotic"]
_INTEGRATED = "Integrated factors keep the observed series from cointegrating."
_DUMMIES = "SL allows for the dates and seasons that all entities share; ADF and MQ ignore them."


def mq_corrected(levels: Array) -> float:
    """MQ_c: serial correlation is removed with a Bartlett kernel."""
    n_periods = levels.shape[-1]
    resid = regress(levels[:, 1:], levels[:, :-1])[1]
    sums = long_run_covariance(resid, "bartlett", int(4 * (n_periods / 100) ** 0.25))
    cross, lagged = lag_moments(levels)
    correction = resid.shape[-1] * (sums.one_sided - sums.short_run)
    return float(mq_statistic(cross - correction, lagged, n_periods))


def mq_filtered(levels: Array) -> float:
    """MQ_f: serial correlation is removed by a VAR in the differences."""
    steps = np.diff(levels)
    order = select_order(steps)
    rows = stack_lags(levels, order)
    filtered = rows[-len(levels) :] - fit_var(steps, order)[0] @ rows[: -len(levels)]
    return float(mq_statistic(*lag_moments(filtered), filtered.shape[-1]))


def mq_sequence(factors: Array, statistic: Callable[[Array], float]) -> pd.DataFrame:
    """One MQ test of q = k, k - 1, ..., 1 stochastic trends."""
    components = principal_components(detrend(factors, "ct"), len(factors))
    values = {q: statistic(components[:q]) for q in range(len(factors), 0, -1)}
    pvalues = [float(mq_distribution(q, "ct").pvalue(value)) for q, value in values.items()]
    return pd.DataFrame({"statistic": values, "pvalue": pd.Series(pvalues, list(values))})


def count_trends(sequence: pd.DataFrame, alpha: float) -> int:
    """The first number of trends that is not rejected, or zero."""
    return int(max(sequence.index[sequence["pvalue"] > alpha], default=0))


def gather_tests(
    factors: pd.DataFrame, rank_test: Any, inference: Inference, has_dummies: bool
) -> HypothesisTest:
    """Gather the ADF and MQ tests, and the single-system ``rank_test`` of the factors."""
    series, alpha = factors.to_numpy().T, rank_test.alpha
    corrected, filtered = (mq_sequence(series, mq) for mq in (mq_corrected, mq_filtered))
    unit_roots = pd.DataFrame(np.transpose(adf(series, "ct")), factors.columns, _COLUMNS[:2])
    parts = {
        "MQ_c": corrected.sort_index(ascending=False).rename("trends = {}".format),
        "MQ_f": filtered.sort_index(ascending=False).rename("trends = {}".format),
        "ADF": unit_roots.rename("{} is I(1)".format),
    }
    parts = {name: part.assign(pvalue_asymptotic=part["pvalue"]) for name, part in parts.items()}
    parts["SL"] = rank_test.tests[_COLUMNS].rename("rank = {}".format)
    tests = pd.concat(parts, names=["test", "null"])

    counts = {"MQ_c": count_trends(corrected, alpha), "MQ_f": count_trends(filtered, alpha)}
    counts["SL"] = len(series) - rank_test.rank
    found = ", ".join(f"{count} by {name}" for name, count in counts.items())
    notes = {_INTEGRATED: any(counts.values()), _DUMMIES: has_dummies}
    notes |= {f"For SL, {note}": True for note in inference.notes()}
    summary = report.Report(
        "Stochastic trends in the common factors",
        report.facts(
            [
                ("Factors", len(series)),
                ("Lags of SL", rank_test.k_ar_diff.iloc[0]),
                *inference.facts(),
            ]
        ),
        f"Each factor is a stochastic trend of its own, which makes {len(series)}.",
        "There are fewer.",
        (report.table("Tests with a constant and a trend; only SL is bootstrapped", tests),),
        f"At the {report.percent(alpha)} level the number of stochastic trends is put at {found}.",
        tuple(note for note, applies in notes.items() if applies),
    )
    headline = calibrate(tests["statistic"].iloc[0], mq_distribution(len(series), "ct"))
    details = {"n_trends": counts["MQ_c"], "n_trends_by_test": pd.Series(counts)}
    return HypothesisTest(headline, tests, details, summary)
