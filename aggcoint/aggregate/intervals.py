"""How well the departure and the slope are known, with or without a departure."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from aggcoint.aggregate.bootstrap import AggregateDraws, DepartureDraws, angle_of
from aggcoint.aggregate.statistic import AggregateEstimate
from aggcoint.base.inference import Inference, calibrate
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.base.report import number
from aggcoint.numerics.distributions import Resampled
from aggcoint.numerics.linalg import Array, cholesky, diagonal, inverse_root, sum_of_squares
from aggcoint.numerics.runner import resampling_critical_value


class SlopeUncertainty(NamedTuple):
    """The errors of linear combinations of the slopes, with or without a departure."""

    estimate: AggregateEstimate
    null_draws: AggregateDraws | None
    departure_draws: DepartureDraws
    seed: int

    def covariance(self) -> Array:
        """The mean squared error of the draws that keep the departure."""
        deviations = self.departure_draws.slope_deviations
        return deviations.T @ deviations / len(deviations)

    def _rows(self, rows: Array | None) -> Array:
        return np.eye(len(self.estimate.slope)) if rows is None else rows

    def errors(self, rows: Array | None) -> Array:
        """The combinations' standard errors."""
        rows = self._rows(rows)
        return np.sqrt(diagonal(rows @ self.covariance() @ rows.T))

    def _deviations_under_null(self, rows: Array, jointly: bool) -> Array:
        reps, covariance = len(self.departure_draws.slope_deviations), self.estimate.slope_cov
        if self.null_draws is not None:
            # Bootstrap-t, with a scale that for a single slope is its standard error.
            _, deviations, tvalues = self.null_draws
            squares = rows.T**2
            ratios = (
                self.estimate.slope_errors**2 @ squares / ((deviations / tvalues) ** 2 @ squares)
            )
            return deviations @ rows.T * np.sqrt(ratios)
        if jointly:
            normals = np.random.default_rng(self.seed).standard_normal((reps, len(rows)))
            return normals @ cholesky(rows @ covariance @ rows.T).T
        quantiles = -special.ndtri(np.arange(reps, 0, -1) / (2 * (reps + 1)))
        return np.outer(quantiles, np.sqrt(diagonal(rows @ covariance @ rows.T)))

    def _widest(self, rows: Array, size: Callable[[Array], Array], jointly: bool) -> Array:
        """Draws of the errors' ``size``, whose quantiles are never below those under the null.

        Rank by rank, the larger of two sorted samples has the larger of their quantiles.
        """
        free = self.departure_draws.slope_deviations @ rows.T
        both = (free, self._deviations_under_null(rows, jointly))
        return np.maximum(*(np.sort(size(deviations), axis=0) for deviations in both))

    def t_distribution(self, rows: Array | None) -> Resampled:
        """That of the combinations' t-ratios, two-sided."""
        return Resampled(self._widest(self._rows(rows), np.abs, False) / self.errors(rows), sign=0)

    def wald(self, rows: Array, constants: Array) -> tuple[Array, Resampled]:
        """The Wald statistic and its draws; for one constraint, the square of the t-test."""
        whiten = inverse_root(rows @ self.covariance() @ rows.T).T

        def size(deviations: Array) -> Array:
            return sum_of_squares(deviations @ whiten)

        draws = self._widest(rows, size, len(rows) > 1)
        return size(rows @ self.estimate.slope - constants), Resampled(draws)


def departure_limits(departure: float, draws: DepartureDraws, alpha: float) -> Array:
    """An interval for D that is symmetric in the angle."""
    margin = resampling_critical_value(np.abs(draws.angle_deviations), alpha)
    return np.sin(np.clip(angle_of(departure) + np.array([-margin, margin]), 0, np.pi / 2)) ** 2


def tolerance_test(
    departure: float,
    tolerance: float,
    draws: DepartureDraws,
    inference: Inference,
    cautions: Sequence[str],
) -> HypothesisTest:
    """Test D ≥ ``tolerance``. The errors count by size: signed ones reject too often."""
    gap, distances = angle_of(tolerance) - angle_of(departure), np.abs(draws.angle_deviations)
    normal = min(1, 2 * special.ndtr(-gap / np.sqrt((distances**2).mean())))
    found = calibrate(gap, Resampled(distances))._replace(pvalue_asymptotic=float(normal))
    return single_test(
        "Test that the departure is within a tolerance",
        (
            f"The departure D is at least {number(tolerance)}.",
            f"It is less: the sums cointegrate to within {number(tolerance)}.",
        ),
        found,
        alpha=inference.alpha,
        facts=[("Departure D", departure), ("Tolerance", tolerance), *inference.facts()],
        details={"departure": departure, "tolerance": tolerance},
        notes=("The statistic is the tolerance's angle, arcsin(sqrt(D)), less the estimate's.",),
        cautions=(*cautions, *inference.notes()),
    )
