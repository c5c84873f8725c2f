"""Tests of the cointegrating space and of the coefficients.

Each is calibrated on the nearest hypothesis that is true in the bootstrap draws.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from aggcoint.base import report
from aggcoint.base.inference import (
    LEVELS,
    Inference,
    critical_values,
    critical_values_of,
    guarded,
    interval,
    require_numbers,
    two_sided_critical_value,
)
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.modified_pc.restrictions import written_out
from aggcoint.modified_pc.statistic import (
    Coefficients,
    Components,
    subspace_statistic,
    vectors_statistic,
)
from aggcoint.numerics.linalg import Array, diagonal, solve
from aggcoint.numerics.runner import resampling_pvalue


def _chi_squared(
    title: str, null: str, statistic: Array, draws: Array | None, df: int, inference: Inference
) -> HypothesisTest:
    require_numbers(statistic)
    asymptotic = special.chdtrc(df, max(float(statistic), 0))
    return single_test(
        title,
        (null, "This does not hold."),
        statistic=float(statistic),
        pvalue=asymptotic if draws is None else float(resampling_pvalue(statistic, draws)),
        pvalue_asymptotic=asymptotic,
        critical_values=(
            critical_values(partial(special.chdtri, df))
            if draws is None
            else critical_values_of(draws)
        ),
        alpha=inference.alpha,
        facts=inference.facts(),
        df=df,
        notes=tuple(inference.notes()),
    )


def _nearest_within(space: Array, vectors: Array) -> Array:
    """An orthonormal basis for the projection of ``vectors`` on the columns of ``space``."""
    return space @ np.linalg.svd(space.T @ vectors, full_matrices=False)[0]


class SpaceTests(NamedTuple):
    """Tests of the cointegrating space, which need no normalisation."""

    sample: Components
    draws: Components | None
    inference: Inference

    def _run(
        self, title: str, null: str, statistic: Any, matrix: Array, space: Array, df: int
    ) -> HypothesisTest:
        with guarded():
            basis = np.linalg.qr(matrix)[0]
            true_in_draws = _nearest_within(space, basis)
            draws = None if self.draws is None else statistic(self.draws, true_in_draws)
            return _chi_squared(
                title, null, statistic(self.sample, basis), draws, df, self.inference
            )

    def orthogonal_to(self, excluded: Array, title: str, null: str) -> HypothesisTest:
        """Test J'β = 0."""
        df = self.sample.rank * excluded.shape[1]
        return self._run(title, null, subspace_statistic, excluded, self.sample.beta_perp, df)

    def contains(self, vectors: Array, null: str) -> HypothesisTest:
        """Test that these vectors cointegrate."""
        df = vectors.shape[1] * self.sample.beta_perp.shape[1]
        title = "Test of given cointegrating vectors"
        return self._run(title, null, vectors_statistic, vectors, self.sample.beta, df)


def two_sided_pvalues(tvalues: Array, draws: Array | None) -> Array:
    """The p-values of |t|, from bootstrap draws if there are any."""
    if draws is None:
        return 2 * special.ndtr(-np.abs(tvalues))
    return resampling_pvalue(np.abs(tvalues), np.abs(draws))


class CoefficientTests(NamedTuple):
    """Tests of R params = q."""

    sample: Coefficients
    draws: Coefficients | None
    names: pd.Index
    inference: Inference

    def _written(self, rows: Array, constants: Array) -> list[str]:
        pairs = zip(rows, constants, strict=True)
        return [f"{written_out(row, self.names)} = {constant + 0.0:.6g}" for row, constant in pairs]

    def wald(self, rows: Array, constants: Array) -> HypothesisTest:
        """All constraints jointly."""

        def statistic(coefs: Coefficients, target: Array) -> Array:
            distance = (coefs.flat() @ rows.T - target)[..., None]
            return (distance * solve(coefs.covariance_of(rows), distance)).sum(axis=(-2, -1))

        draws = None if self.draws is None else statistic(self.draws, rows @ self.sample.flat())
        null = ", ".join(self._written(rows, constants)) + "."
        value = statistic(self.sample, constants)
        return _chi_squared("Wald test", null, value, draws, len(rows), self.inference)

    def one_by_one(self, rows: Array, constants: Array) -> HypothesisTest:
        """A two-sided t-test of each constraint."""
        labels, alpha = self._written(rows, constants), self.inference.alpha
        effect = pd.Series(rows @ self.sample.flat(), labels)
        errors = np.sqrt(diagonal(self.sample.covariance_of(rows)))
        tvalues, draws = (effect.to_numpy() - constants) / errors, None
        if self.draws is not None:
            deviations = self.draws.flat() @ rows.T - effect.to_numpy()
            draws = deviations / np.sqrt(diagonal(self.draws.covariance_of(rows)))
        tests = effect.to_frame("effect").assign(
            sd=errors,
            statistic=tvalues,
            pvalue=two_sided_pvalues(tvalues, draws),
            pvalue_asymptotic=two_sided_pvalues(tvalues, None),
        )
        critical = {name: two_sided_critical_value(draws, level) for name, level in LEVELS.items()}
        limits = report.interval_columns(interval(effect, errors, draws, alpha), alpha)
        shown = tests.assign(**{name: column.to_numpy() for name, column in limits.items()})
        shown.index = [f"c{number}" for number in range(len(rows))]

        rejected = int((tests["pvalue"] <= alpha).sum())
        conclusion = report.verdict(rejected > 0, alpha, "the null hypothesis")
        if len(rows) > 1:
            conclusion = (
                f"At the {report.percent(alpha)} level {rejected} of the {len(rows)} constraints "
                "are rejected, each on its own; wald_test() tests them jointly."
            )
        summary = report.Report(
            "Test for constraints",
            report.facts(self.inference.facts()),
            "; ".join(f"({a}) {b}" for a, b in zip(shown.index, labels, strict=True)) + ".",
            "The two sides differ.",
            (report.table("Two-sided t-tests", shown, effect="coef", sd="std err", statistic="t"),),
            conclusion,
            tuple(self.inference.notes()),
        )
        values = {n: c if len(rows) > 1 else float(c.iloc[0]) for n, c in tests.items()}
        table = pd.DataFrame(critical, labels)
        return HypothesisTest(
            details={name: values.pop(name) for name in ("effect", "sd")},
            **values,
            df=None,
            critical_values=table if len(rows) > 1 else table.iloc[0].rename("critical_value"),
            tests=tests,
            report=summary,
        )
