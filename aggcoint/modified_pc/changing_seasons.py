"""A seasonal pattern that changes steadily over the years. This step is ours.

Real patterns do. What a fixed pattern leaves of them is stationary, and Johansen's test takes it
for a relation.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from aggcoint.modified_pc.statistic import Estimator, net_growth
from aggcoint.numerics.linalg import Array, sum_of_squares

_LEVEL = 0.001
_FEWEST_YEARS = 6


class ChangingSeasons(NamedTuple):
    """Centred seasonal dummies, and their products with time."""

    dummies: Array  # (term, time)
    from_steps: Array  # (time - 1, term): least squares on the differences, net of the dates

    def deseasonalised(self, series: Array) -> Array:
        """Series ``(..., variable, time)`` less their changing pattern."""
        return series - np.diff(series) @ self.from_steps @ self.dummies


def changing_seasons(series: Array, estimator: Estimator, reserved: int) -> ChangingSeasons | None:
    """The terms, if an F-test finds a change in the pattern of some adjusted series.

    ``reserved`` periods are spent on the rest of the model.
    """
    if estimator.seasonal is None:
        return None
    period, time = int(estimator.seasonal.dummies.seasons[0]), np.arange(series.shape[-1])
    if len(time) < max(_FEWEST_YEARS * period, reserved + period):
        return None
    fixed = (time % period == np.arange(1, period)[:, None]) - 1 / period
    dummies = np.vstack([fixed, fixed * (time / len(time) - 0.5)])
    steps = net_growth(np.diff(dummies), estimator.terms)
    seasons = ChangingSeasons(dummies, np.linalg.pinv(steps, 1e-10))

    before, after = (
        sum_of_squares(net_growth(np.diff(each), estimator.terms))
        for each in (series, seasons.deseasonalised(series))
    )
    dof = len(time) - 2 - len(dummies) - estimator.terms.dummies.counts()[0][0]
    pvalues = special.fdtrc(len(fixed), dof, (before / after - 1) * dof / len(fixed))
    return seasons if pvalues.min() <= _LEVEL else None
