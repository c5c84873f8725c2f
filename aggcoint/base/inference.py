"""How inference is done: the options of ``fit``, and what every test does with them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from aggcoint import _arguments
from aggcoint._types import Method, Seed
from aggcoint.base.report import percent
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import Runner, make_seed, resampling_critical_value

LEVELS = {"10%": 0.10, "5%": 0.05, "1%": 0.01}
_DEGENERATE = (
    "The series are too close to constant or collinear for the statistics to be computed. Leave "
    "out variables or entities that hardly move, or use fewer lags or factors."
)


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


def critical_values(at_level: Callable[[float], float | Array]) -> pd.Series:
    """A function of the level, at 10%, 5% and 1%."""
    values = {label: float(at_level(level)) for label, level in LEVELS.items()}
    return pd.Series(values, name="critical_value")


def critical_values_of(draws: Array) -> pd.Series:
    """The critical values of a right-tailed test, from draws of its null law."""
    return critical_values(lambda level: resampling_critical_value(draws, level))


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


def two_sided_critical_value(tvalues: Array | None, alpha: float) -> Array:
    """The critical value of |t|, from bootstrap draws if there are any."""
    if tvalues is None:
        return -special.ndtri(alpha / 2)
    return resampling_critical_value(np.abs(tvalues), alpha)


def interval(
    estimates: pd.Series, errors: Array, tvalues: Array | None, alpha: float
) -> pd.DataFrame:
    """Symmetric intervals, with statsmodels' column labels."""
    margin = two_sided_critical_value(tvalues, _arguments.probability("alpha", alpha)) * errors
    return pd.DataFrame({0: estimates - margin, 1: estimates + margin})
