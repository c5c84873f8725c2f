"""What the unit-root and the cointegration statistics share.

A panel is ``(..., entity, variable, time)``, with y first. It is left-aligned: what
follows an entity's first ``lengths`` periods is ignored.
"""

from typing import ClassVar, NamedTuple, TypeAlias

from aggcoint.base.specification import Specification
from aggcoint.critical_values._dickey_fuller import engle_granger_pvalue
from aggcoint.numerics.distributions import Normal, NullDistribution
from aggcoint.numerics.lags import LagChoice
from aggcoint.numerics.linalg import Array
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


class PretestOptions(NamedTuple):
    """The families of rows that cannot be computed, with why; and the cointegration options."""

    omissions: dict[str, str]
    leads: int = 0
    bandwidth: int = 0


PretestSpecification: TypeAlias = Specification[PretestOptions]


def sieve_order(lags: LagChoice) -> int:
    """The lags of the bootstrap's VAR."""
    return max(int(lags.automatic.max()), 1)


def choose_lags(lags: LagChoice, series: Array, trend: str, lengths: Array) -> Array:
    """The lags ``(..., entity)`` for the ADF regressions of these series."""
    if lags.criterion is None:
        return lags.limits
    return select_adf_lags(series, trend, int(lags.limits.max()), lags.criterion, lengths)


def mean_lags(lags: Array) -> Array:
    """The common order of the pooled regressions, as ``(..., 1)``."""
    return lags.sum(axis=-1, keepdims=True) // lags.shape[-1]


class PretestProcedure:
    """All the statistics of one model, with every choice that a draw keeps.

    It holds no labels and no data, so that it is cheap to send to a worker.
    """

    adf_trend: str  # the terms of the entities' ADF regressions
    keeps_drift: ClassVar[bool]  # whether the null lets the series drift

    def __init__(self, specification: PretestSpecification) -> None:
        panel, self.terms, options, self.lags = specification[:4]
        self.trend, self.starts, self.lengths = self.terms.trend, panel.starts, panel.lengths
        self.omitted, self.leads, self.bandwidth = options
        self.n_regressors = len(panel.variables) - 1
        self.n_factors = specification.factor_count.n_factors
        self.adf_trend = "n" if self.n_regressors else self.trend

    def statistics(self, panel: Array) -> Statistics:
        """Compute every row."""
        raise NotImplementedError

    def limit(self, row: str, lags: Array) -> NullDistribution:
        """The asymptotic distribution of a row, at the sample's lags."""
        return Normal(tail(row))

    def unit_pvalues(self, adf: Array) -> Array:
        """The asymptotic p-values of the entities' ADF t-ratios."""
        return engle_granger_pvalue(adf, self.trend, self.n_regressors)
