"""The chance that the default test finds a departure."""

from typing import NamedTuple

import numpy as np

from aggcoint.aggregate.bootstrap import SumsProcess
from aggcoint.aggregate.persistence import PassingError, measure_persistence
from aggcoint.aggregate.statistic import fit_sums
from aggcoint.base.inference import Inference
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import resampling_critical_value

POWER_STREAM = 3


class _BothSteps(NamedTuple):
    process: SumsProcess
    half_life: float
    wild: bool

    def __call__(self, rng: np.random.Generator, size: int) -> tuple[Array, Array, Array]:
        """Each sample's two statistics, and one draw from its own persistence null."""
        sums, factors = self.process.simulate(rng, size)
        estimate, resid = fit_sums(sums, factors)
        fitted = sums - resid
        sample = measure_persistence(fitted)
        null = PassingError(fitted, sample, self.half_life, self.process.trend, self.wild)
        return estimate.statistics[:, 0], sample.statistic, null(rng, 1)[0][0]


def lasting_power(
    process: SumsProcess, critical: float, half_life: float, alpha: float, inference: Inference
) -> float:
    """How often both steps reject; ``critical`` is the studentized statistic's critical value.

    The samples' null draws are pooled, as in Giacomini, Politis and White (2013).
    """
    studentized, persistence, null = inference.runner.run(
        _BothSteps(process, half_life, inference.bootstrap),
        inference.reps,
        batch=process.batch,
        stream=POWER_STREAM,
    )
    lasts = persistence > resampling_critical_value(null, alpha)
    return float(((studentized > critical) & lasts).mean())
