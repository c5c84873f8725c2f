"""Tests of the cointegrating space and of the coefficients.

Each is calibrated on the nearest hypothesis that is true in the bootstrap draws.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from aggcoint.base.constraints import written_constraints
from aggcoint.base.inference import (
    Inference,
    critical_values,
    critical_values_of,
    guarded,
    require_numbers,
)
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.base.studentized import floor_notes, t_tests
from aggcoint.modified_pc.statistic import (
    Coefficients,
    Components,
    subspace_statistic,
    vectors_statistic,
)
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import resampling_critical_value, resampling_pvalue

_POWERLESS = 100  # the bootstrap's critical value over the limit law's


def _power_notes(draws: Array | None, df: int, alpha: float) -> list[str]:
    if draws is None:
        return []
    ratio = float(resampling_critical_value(draws, alpha) / special.chdtri(df, alpha))
    if not _POWERLESS < ratio < np.inf:
        return []
    return [
        f"The bootstrap's critical value is over {_POWERLESS} times the asymptotic one: the "
        "vectors are estimated so poorly that this test can reject almost nothing."
    ]


def _chi_squared(
    title: str,
    null: str,
    statistic: Array,
    draws: Array | None,
    df: int,
    inference: Inference,
    notes: list[str],
) -> HypothesisTest:
    require_numbers(statistic)
    asymptotic = special.chdtrc(df, max(float(statistic), 0))
    pvalue = asymptotic if draws is None else float(resampling_pvalue(statistic, draws))
    if pvalue > inference.alpha:
        notes = [*notes, *_power_notes(draws, df, inference.alpha)]
    return single_test(
        title,
        (null, "This does not hold."),
        statistic=float(statistic),
        pvalue=pvalue,
        pvalue_asymptotic=asymptotic,
        critical_values=(
            critical_values(partial(special.chdtri, df))
            if draws is None
            else critical_values_of(draws)
        ),
        alpha=inference.alpha,
        facts=inference.facts(),
        df=df,
        notes=(*notes, *inference.notes(), *floor_notes(pvalue, draws)),
    )


def _nearest_within(space: Array, vectors: Array) -> Array:
    """An orthonormal basis for the projection of ``vectors`` on the columns of ``space``."""
    return space @ np.linalg.svd(space.T @ vectors, full_matrices=False)[0]


class SpaceTests(NamedTuple):
    """Tests of the cointegrating space, which need no normalisation."""

    sample: Components
    draws: Components | None
    inference: Inference
    notes: list[str]

    def _run(
        self,
        title: str,
        null: str,
        statistic: Callable[[Components, Array], Array],
        matrix: Array,
        space: Array,
        df: int,
    ) -> HypothesisTest:
        with guarded():
            basis = np.linalg.qr(matrix)[0]
            true_in_draws = _nearest_within(space, basis)
            draws = None if self.draws is None else statistic(self.draws, true_in_draws)
            return _chi_squared(
                title, null, statistic(self.sample, basis), draws, df, self.inference, self.notes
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


class CoefficientTests(NamedTuple):
    """Tests of R params = q."""

    sample: Coefficients
    draws: Coefficients | None
    names: pd.Index
    inference: Inference
    notes: list[str]

    def wald(self, rows: Array, constants: Array) -> HypothesisTest:
        """All constraints jointly."""
        draws = None
        if self.draws is not None:
            draws = self.draws.wald_statistics(rows, rows @ self.sample.flat())
        null = ", ".join(written_constraints(rows, constants, self.names)) + "."
        value = self.sample.wald_statistics(rows, constants)
        return _chi_squared("Wald test", null, value, draws, len(rows), self.inference, self.notes)

    def one_by_one(self, rows: Array, constants: Array) -> HypothesisTest:
        """A two-sided t-test of each constraint."""
        labels = written_constraints(rows, constants, self.names)
        effect, draws = rows @ self.sample.flat(), None
        if self.draws is not None:
            draws = (self.draws.flat() @ rows.T - effect) / self.draws.errors_of(rows)
        errors = self.sample.errors_of(rows)
        return t_tests(
            pd.Series(effect, labels),
            errors,
            constants,
            draws,
            self.inference,
            joint_test="wald_test()",
            notes=self.notes,
        )
