"""Two-sided t-tests of linear constraints, by the bootstrap or the normal law."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from aggcoint.base import report
from aggcoint.base.inference import LEVELS, Inference, interval, two_sided_critical_value
from aggcoint.base.outcome import HypothesisTest
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import resampling_pvalue


def two_sided_pvalues(tvalues: Array, draws: Array | None) -> Array:
    """The p-values of |t|, from bootstrap draws if there are any."""
    if draws is None:
        return 2 * special.ndtr(-np.abs(tvalues))
    return resampling_pvalue(np.abs(tvalues), np.abs(draws))


def floor_notes(pvalues: Array | float, draws: Array | None) -> list[str]:
    """A note if a statistic is beyond every draw, so that its p-value says nothing of its size."""
    if draws is None or np.min(pvalues) > (floor := 1 / (len(draws) + 1)):
        return []
    replications = report.counted(len(draws), "replication")
    return [f"With {replications} no p-value is below {floor:.3g}, however large the statistic."]


def t_tests(
    effect: pd.Series,
    errors: Array,
    constants: Array,
    draws: Array | None,
    inference: Inference,
    *,
    joint_test: str | None = None,
    notes: Sequence[str] = (),
) -> HypothesisTest:
    """Test ``effect = constants`` one by one.

    ``effect`` is indexed by the constraints in words, and ``draws`` holds
    t-statistics ``(draw, constraint)`` of hypotheses that are true in the draws.
    ``joint_test`` names the method that tests the constraints together.
    """
    labels, alpha, several = effect.index, inference.alpha, len(effect) > 1
    tvalues = (effect.to_numpy() - constants) / errors
    tests = effect.to_frame("effect").assign(
        sd=errors,
        statistic=tvalues,
        pvalue=two_sided_pvalues(tvalues, draws),
        pvalue_asymptotic=two_sided_pvalues(tvalues, None),
    )
    limits = report.interval_columns(interval(effect, errors, draws, alpha), alpha)
    shown = tests.assign(**{name: column.to_numpy() for name, column in limits.items()})
    shown.index = [f"c{number}" for number in range(len(labels))]

    rejected = int((tests["pvalue"] <= alpha).sum())
    conclusion = report.verdict(rejected > 0, alpha, "the null hypothesis")
    if several:
        jointly = f"; {joint_test} tests them jointly" if joint_test else ""
        conclusion = (
            f"At the {report.percent(alpha)} level {rejected} of the {len(labels)} constraints "
            f"{'is' if rejected == 1 else 'are'} rejected, each on its own{jointly}."
        )
    summary = report.Report(
        "Test for constraints",
        report.facts(inference.facts()),
        "; ".join(f"({a}) {b}" for a, b in zip(shown.index, labels, strict=True)) + ".",
        "The two sides differ.",
        (report.table("Two-sided t-tests", shown, effect="coef", sd="std err", statistic="t"),),
        conclusion,
        (*notes, *inference.notes(), *floor_notes(tests["pvalue"].to_numpy(), draws)),
    )
    values = {name: column if several else float(column.iloc[0]) for name, column in tests.items()}
    critical = pd.DataFrame(
        {name: two_sided_critical_value(draws, level) for name, level in LEVELS.items()}, labels
    )
    return HypothesisTest(
        details={name: values.pop(name) for name in ("effect", "sd")},
        **values,
        df=None,
        critical_values=critical if several else critical.iloc[0].rename("critical_value"),
        tests=tests,
        report=summary,
    )
