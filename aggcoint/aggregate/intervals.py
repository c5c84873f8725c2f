"""How well the departure and the slope are known, with or without a departure."""

from typing import NamedTuple

import numpy as np
from scipy import special

from aggcoint.aggregate.bootstrap import AggregateDraws, DepartureDraws, angle_of
from aggcoint.aggregate.statistic import AggregateEstimate
from aggcoint.base.inference import Inference, critical_values_of
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.base.report import number
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import resampling_critical_value, resampling_pvalue


class SlopeUncertainty(NamedTuple):
    """The errors of linear combinations of the slopes, each a row of ``rows``."""

    estimate: AggregateEstimate
    null_draws: AggregateDraws | None
    departure_draws: DepartureDraws

    def covariance(self) -> Array:
        """The mean squared error of the draws that keep the departure."""
        deviations = self.departure_draws.slope_deviations
        return deviations.T @ deviations / len(deviations)

    def errors(self, rows: Array) -> Array:
        """The combinations' standard errors."""
        return np.sqrt(((self.departure_draws.slope_deviations @ rows.T) ** 2).mean(axis=0))

    def _distances_under_null(self, rows: Array) -> Array:
        if self.null_draws is None:
            reps = len(self.departure_draws.slope_deviations)
            quantiles = -special.ndtri(np.arange(reps, 0, -1) / (2 * (reps + 1)))
            variances = ((rows @ self.estimate.slope_cov) * rows).sum(axis=-1)
            return np.outer(quantiles, np.sqrt(variances))
        # Bootstrap-t, with a scale that for a single slope is its standard error.
        _, deviations, tvalues = self.null_draws
        squares = rows.T**2
        ratios = (self.estimate.slope_errors**2 @ squares) / ((deviations / tvalues) ** 2 @ squares)
        return np.sort(np.abs(deviations @ rows.T) * np.sqrt(ratios), axis=0)

    def tvalue_draws(self, rows: Array) -> Array:
        """Draws ``(draw, row)`` of |t|, for intervals never narrower than those under the null.

        Rank by rank, the larger of two sorted samples has the larger of their quantiles.
        """
        distances = np.sort(np.abs(self.departure_draws.slope_deviations @ rows.T), axis=0)
        return np.maximum(distances, self._distances_under_null(rows)) / self.errors(rows)


def departure_limits(departure: float, draws: DepartureDraws, alpha: float) -> Array:
    """An interval for D that is symmetric in the angle."""
    margin = resampling_critical_value(np.abs(draws.angle_deviations), alpha)
    return np.sin(np.clip(angle_of(departure) + np.array([-margin, margin]), 0, np.pi / 2)) ** 2


def tolerance_test(
    departure: float,
    tolerance: float,
    draws: DepartureDraws,
    inference: Inference,
    notes: tuple[str, ...],
) -> HypothesisTest:
    """Test D ≥ ``tolerance``. The errors count by size: signed ones reject too often."""
    gap, distances = angle_of(tolerance) - angle_of(departure), np.abs(draws.angle_deviations)
    normal = min(1, 2 * special.ndtr(-gap / np.sqrt((distances**2).mean())))
    return single_test(
        "Test that the departure is within a tolerance",
        (
            f"The departure D is at least {number(tolerance)}.",
            f"It is less: the sums cointegrate to within {number(tolerance)}.",
        ),
        statistic=float(gap),
        pvalue=float(resampling_pvalue(gap, distances)),
        pvalue_asymptotic=normal,
        critical_values=critical_values_of(distances),
        alpha=inference.alpha,
        facts=[("Departure D", departure), ("Tolerance", tolerance), *inference.facts()],
        details={"departure": departure, "tolerance": tolerance},
        notes=(
            "The statistic is the tolerance's angle, arcsin(sqrt(D)), less the estimate's.",
            *notes,
            *inference.notes(),
        ),
    )
