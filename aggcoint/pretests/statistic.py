"""What the unit-root and the cointegration statistics share.

A panel is ``(..., entity, variable, time)``, with y first. It is left-aligned: what
follows an entity's first ``lengths`` periods is ignored.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from aggcoint.numerics.linalg import Array
from aggcoint.numerics.long_run import LongRun, long_run_covariance
from aggcoint.numerics.unit_roots import LevelRegression, select_adf_lags

_RIGHT_TAILED = ("fisher", "fisher_normal", "panic", "pedroni_panel_v")


def tail(row: str) -> int:
    """The sign of the values at which a row of ``tests`` rejects."""
    return 1 if row in _RIGHT_TAILED else -1


class Row(NamedTuple):
    """A panel statistic, and its value before standardising."""

    statistic: Array
    value: Array


class Statistics(NamedTuple):
    """What one panel, or a batch of them, gives."""

    rows: dict[str, Row]
    regressions: dict[str, LevelRegression]  # by the column of unit_tests that holds their t
    tested: Array  # (..., entity, time): the series in the "adf" regression
    lags: Array


class LagChoice(NamedTuple):
    """Each entity's lagged differences, or the most that a criterion may choose."""

    limits: Array
    criterion: str | None

    def choose(self, series: Array, trend: str, lengths: Array) -> Array:
        """The lags ``(..., entity)`` for the ADF regressions of these series."""
        if self.criterion is None:
            return self.limits
        return select_adf_lags(series, trend, int(self.limits.max()), self.criterion, lengths)


def mean_lags(lags: Array) -> Array:
    """The common order of the pooled regressions, as ``(..., 1)``."""
    return lags.sum(axis=-1, keepdims=True) // lags.shape[-1]


def bartlett(series: Array, counts: Array, bandwidth: int) -> LongRun:
    """Long-run covariances of ``(..., entity, variable, time)``, zero but in ``counts`` periods."""
    padding = series.shape[-1] / counts[..., None, None]
    return LongRun(*(part * padding for part in long_run_covariance(series, "bartlett", bandwidth)))


class NullLaw(Protocol):
    """The asymptotic law of a row."""

    def pvalue(self, statistic: Array, /) -> Array:
        """The probability of a more extreme value."""

    def critical_value(self, alpha: ArrayLike, /) -> Array:
        """The inverse of ``pvalue``."""


class NormalLaw(NamedTuple):
    """The standard normal law, for a test that rejects where the statistic has this sign."""

    sign: int

    def pvalue(self, statistic: Array) -> Array:
        """The probability of a more extreme value."""
        return special.ndtr(-self.sign * statistic)

    def critical_value(self, alpha: ArrayLike) -> Array:
        """The inverse of ``pvalue``."""
        return -self.sign * special.ndtri(alpha)


class Procedure(Protocol):
    """All the statistics of one model, with every choice that a draw keeps."""

    @property
    def trend(self) -> str:
        """The model's deterministic terms."""

    @property
    def adf_trend(self) -> str:
        """Those of the entities' ADF regressions."""

    @property
    def n_regressors(self) -> int:
        """The regressors whose fit the tested series have had removed."""

    @property
    def lengths(self) -> Array:
        """Each entity's number of periods."""

    @property
    def lags(self) -> LagChoice:
        """How the lags are set."""

    @property
    def keeps_drift(self) -> bool:
        """Whether the null lets the series drift."""

    def statistics(self, panel: Array) -> Statistics:
        """Compute every row."""

    def law(self, row: str, lags: Array) -> NullLaw:
        """The asymptotic law of a row, at the sample's lags."""

    def unit_pvalues(self, adf: Array) -> Array:
        """The asymptotic p-values of the entities' ADF t-ratios."""


def centred(series: Array, counts: Array) -> Array:
    """The first ``counts`` periods less their mean, and zeros after them."""
    inside = np.arange(series.shape[-1]) < counts[..., None]
    return (series - (series * inside).sum(axis=-1, keepdims=True) / counts[..., None]) * inside


def by_date(series: Array, starts: Array, counts: Array, offsets: Array | int = 0) -> Array:
    """Put ``counts`` periods of each ``(entity, time)`` series on the calendar; NaN elsewhere.

    The period at ``offsets`` goes to the date ``starts``.
    """
    periods = np.arange((starts + counts).max()) - starts[:, None]
    present = (periods >= 0) & (periods < counts[:, None])
    columns = (periods + np.asarray(offsets)[..., None]) * present
    return np.where(present, np.take_along_axis(series, columns, axis=-1), np.nan)
