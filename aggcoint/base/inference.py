"""How inference is done: the options of ``fit``, and what every test does with them."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint._types import Method, Seed
from aggcoint.base.report import percent
from aggcoint.data.columns import counted
from aggcoint.exceptions import DataError
from aggcoint.numerics.distributions import NullDistribution, Resampled
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import Runner, make_seed

LEVELS = {"10%": 0.10, "5%": 0.05, "1%": 0.01}
_FLOOR_ENDING = "however large the statistic."
_DEGENERATE = (
    "The series are too close to constant or collinear for the statistics to be computed. Leave "
    "out variables or entities that hardly move, or use fewer lags or factors."
)


def close_calls(pvalues: Any, alpha: float, reps: int) -> list[str]:
    """A caution for each p-value from ``reps`` draws that others could put beyond ``alpha``."""
    if alpha * (reps + 1) < 1 - 1e-9:  # no draws could reject
        return []
    halfway = (np.ravel(pvalues) + alpha) / 2
    margins = 2 * np.sqrt(halfway * (1 - halfway) / reps)
    return [
        f"The p-value of {pvalue:.3f} is within its Monte Carlo error ({margin:.3f}, two "
        f"standard errors) of {percent(alpha)}, so another seed could reverse the "
        f"answer. Use more draws, such as reps={min(10 * reps + 9, _arguments.MAX_REPS)}."
        for pvalue, margin in zip(np.ravel(pvalues), margins, strict=True)
        if abs(pvalue - alpha) <= margin
    ]


class Inference(NamedTuple):
    """The checked options of ``fit``."""

    method: str
    reps: int
    resampling: str
    alpha: float
    seed: int
    n_jobs: int | None
    progress: bool | None

    @property
    def bootstrap(self) -> bool:
        """Whether p-values come from the bootstrap."""
        return self.method == "bootstrap"

    @property
    def wild(self) -> bool:
        """Whether residuals stay in place and get random signs."""
        return self.resampling == "wild"

    @property
    def runner(self) -> Runner:
        """A runner that repeats this fit's random numbers."""
        return Runner(self.seed, self.n_jobs, self.progress)

    def facts(self) -> list[tuple[str, object]]:
        """The lines of a summary that say where the p-values come from."""
        if not self.bootstrap:
            return [("P-values", "asymptotic")]
        method = f"{self.resampling} bootstrap"
        return [("P-values", method), ("Replications", self.reps), ("Seed", self.seed)]

    def close_call(self, pvalue: float, reps: int | None = None) -> list[str]:
        """A caution if other draws could put a p-value on the other side of ``alpha``."""
        return close_calls(pvalue, self.alpha, reps or self.reps) if self.bootstrap else []

    def notes(self) -> list[str]:
        """A note if there are too few replications for a rejection."""
        if not self.bootstrap or self.alpha * (self.reps + 1) >= 1 - 1e-9:
            return []
        return [f"{self.reps} replications are too few for a test at {percent(self.alpha)}."]


def check_inference(
    method: Method,
    reps: int,
    resampling: str,
    alpha: float,
    rng: Seed,
    n_jobs: int | None,
    progress: bool | None,
    schemes: tuple[str, ...] = ("iid", "wild"),
) -> Inference:
    """Check the options that every ``fit`` takes."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a positive integer, or -1 for all cores, not {n_jobs!r}.")
    return Inference(
        _arguments.choice("method", method, ("bootstrap", "asymptotic")),
        _arguments.replications(reps),
        _arguments.choice("resampling", resampling, schemes),
        _arguments.probability("alpha", alpha),
        make_seed(rng),
        None if n_jobs is None else int(n_jobs),
        None if progress is None else _arguments.flag("progress", progress),
    )


def critical_values(null: NullDistribution) -> pd.Series:
    """At 10%, 5% and 1%."""
    values = {label: float(null.critical_value(level)) for label, level in LEVELS.items()}
    return pd.Series(values, name="critical_value")


class Calibrated(NamedTuple):
    """A statistic, with its p-values and critical values."""

    statistic: float
    pvalue: float
    pvalue_asymptotic: float
    critical_values: pd.Series


def calibrate(
    statistic: Array | float, null: NullDistribution, limit: NullDistribution | None = None
) -> Calibrated:
    """Compare a statistic with its null distribution, and with its limit if that is another."""
    pvalue, asymptotic = (float(each.pvalue(statistic)) for each in (null, limit or null))
    return Calibrated(float(statistic), pvalue, asymptotic, critical_values(null))


def floor_notes(pvalues: Array | float, null: NullDistribution | None) -> list[str]:
    """A note if a statistic is beyond every draw, so that its p-value says nothing of its size."""
    if not isinstance(null, Resampled) or np.min(pvalues) > (floor := 1 / (len(null.draws) + 1)):
        return []
    replications = counted(len(null.draws), "replication")
    return [f"With {replications} no p-value is below {floor:.3g}, {_FLOOR_ENDING}"]


def is_floor_note(note: str) -> bool:
    """Whether a note is that of `floor_notes`, which casts no doubt on the answer."""
    return note.endswith(_FLOOR_ENDING)


@contextmanager
def guarded() -> Iterator[None]:
    """Report a numerical breakdown that the data checks missed as a ``DataError``."""
    try:
        with np.errstate(all="ignore"):
            yield
    except np.linalg.LinAlgError as error:
        raise DataError(_DEGENERATE) from error


def require_numbers(*arrays: Any) -> None:
    """Keep NaN and infinity out of a result."""
    if not all(np.isfinite(array).all() for array in arrays):
        raise DataError(_DEGENERATE)
