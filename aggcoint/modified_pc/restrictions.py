"""Restrictions: read the matrix H, and test the cointegrating space and the coefficients.

Each test is calibrated on the nearest hypothesis that is true in the bootstrap draws.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint.base.coefficients import chi_squared_test
from aggcoint.base.constraints import (
    finite_numbers,
    is_text,
    parse,
    positions_of,
    require_independent,
)
from aggcoint.base.inference import (
    Inference,
    guarded,
)
from aggcoint.base.outcome import HypothesisTest
from aggcoint.data.panel import listing
from aggcoint.exceptions import DataError
from aggcoint.modified_pc.statistic import (
    Components,
    FreeCoefficients,
    subspace_statistic,
    vectors_statistic,
)
from aggcoint.numerics.distributions import ChiSquared, Normal, NullDistribution, Resampled
from aggcoint.numerics.linalg import Array


def read_vectors(spec: Any, variables: pd.Index) -> Array:
    """H as ``(variable, vector)``. A labelled H has zeros for the variables it omits."""
    if is_text(spec):
        rows, constants = parse(spec, variables)
        if constants.any():
            raise DataError(f"A vector has no constant, but {spec!r} has one. Write it as 'c - y'.")
        matrix = rows.T
    elif isinstance(spec, Mapping | pd.Series | pd.DataFrame):
        frame = spec if isinstance(spec, pd.DataFrame) else pd.Series(spec).to_frame()
        if not frame.index.isin(variables).any() and frame.columns.isin(variables).all():
            frame = frame.T
        matrix = np.zeros((len(variables), frame.shape[1]))
        matrix[positions_of(frame.index, variables)] = finite_numbers(frame, "H")
    else:
        matrix = finite_numbers(spec, "H")
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or len(matrix) != len(variables) or not matrix.size:
        raise DataError(
            f"H has the shape {matrix.shape}, but needs {len(variables)} rows, one for each of "
            f"{listing(variables, 50)}, and one column per vector."
        )
    require_independent(matrix.T, "columns of H")
    return matrix


def _nearest_within(space: Array, vectors: Array) -> Array:
    """An orthonormal basis for the projection of ``vectors`` on the columns of ``space``."""
    return space @ np.linalg.svd(space.T @ vectors, full_matrices=False)[0]


class SpaceTests(NamedTuple):
    """Tests of the cointegrating space, which need no normalisation."""

    sample: Components
    draws: Components | None
    inference: Inference
    notes: Sequence[str]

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
            reference: NullDistribution = ChiSquared(df)
            if self.draws is not None:
                reference = Resampled(statistic(self.draws, true_in_draws))
            value = statistic(self.sample, basis)
        return chi_squared_test(title, null, value, reference, df, self.inference, self.notes)

    def orthogonal_to(self, excluded: Array, title: str, null: str) -> HypothesisTest:
        """Test J'β = 0."""
        df = self.sample.rank * excluded.shape[1]
        return self._run(title, null, subspace_statistic, excluded, self.sample.beta_perp, df)

    def contains(self, vectors: Array, null: str) -> HypothesisTest:
        """Test that these vectors cointegrate."""
        df = vectors.shape[1] * self.sample.beta_perp.shape[1]
        title = "Test of given cointegrating vectors"
        return self._run(title, null, vectors_statistic, vectors, self.sample.beta, df)


class CoefficientUncertainty(NamedTuple):
    """The delta method's errors, by which the bootstrap studentizes."""

    sample: FreeCoefficients
    draws: FreeCoefficients | None

    def covariance(self) -> Array:
        """Asymptotic."""
        return np.kron(self.sample.between_relations, self.sample.between_variables)

    def errors(self, rows: Array | None) -> Array:
        """Asymptotic."""
        return self.sample.errors(rows)

    def t_distribution(self, rows: Array | None) -> NullDistribution:
        """Symmetric bootstrap-t, or normal."""
        if self.draws is None:
            return Normal()
        deviations = self.draws.flat() - self.sample.flat()
        deviations = deviations if rows is None else deviations @ rows.T
        return Resampled(deviations / self.draws.errors(rows), sign=0)

    def wald(self, rows: Array, constants: Array) -> tuple[Array, NullDistribution]:
        """The statistic, and its draws or its limit."""
        value = self.sample.wald_statistics(rows, constants)
        if self.draws is None:
            return value, ChiSquared(len(rows))
        return value, Resampled(self.draws.wald_statistics(rows, rows @ self.sample.flat()))
