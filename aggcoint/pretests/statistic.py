"""What the unit-root and the cointegration statistics share.

A panel is ``(..., entity, variable, time)``, with y first. It is left-aligned: what
follows an entity's first ``lengths`` periods is ignored.
"""

import copy
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from aggcoint.base.specification import Specification
from aggcoint.critical_values._dickey_fuller import engle_granger_pvalue
from aggcoint.numerics.deterministic import N_TERMS
from aggcoint.numerics.distributions import Normal, NullDistribution
from aggcoint.numerics.lags import LagChoice
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.panel_sieve import PanelSieve, fit_panel_sieve, smooth_growth
from aggcoint.numerics.unit_roots import LevelRegression, adf_regression, select_adf_lags
from aggcoint.pretests.adjustment import Adjustment

_RIGHT_TAILED = ("fisher", "fisher_normal", "panic", "pedroni_panel_v")
NOISY_FIRST_LAG = -0.3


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
    """The options of both models, and what the sample allows each family of rows."""

    omissions: dict[str, str]  # the families that cannot be computed, with why
    leads: int = 0
    bandwidth: int = 0
    time_effects: bool = False
    searches: bool = False  # for the date of a shift
    lag_caps: dict[str, Array] | None = None  # by family, the most of the automatic lags
    noisy_lags: Array | None = None  # what k_ar_diff="auto" gives noisy series


PretestSpecification: TypeAlias = Specification[PretestOptions]


def sieve_orders(lags: LagChoice) -> Array:
    """Each entity's lags in the bootstrap's VAR."""
    return np.maximum(lags.automatic, 1)


def choose_lags(lags: LagChoice, series: Array, trend: str, lengths: Array) -> Array:
    """The lags ``(..., entity)`` for the ADF regressions of these series."""
    if lags.criterion is None:
        return lags.limits
    return select_adf_lags(series, trend, lags.limits, lags.criterion, lengths)


def mean_lags(lags: Array) -> Array:
    """The common order of the pooled regressions, as ``(..., 1)``."""
    return lags.sum(axis=-1, keepdims=True) // lags.shape[-1]


class PretestProcedure:
    """All the statistics of one model, with every choice that a draw keeps.

    It holds no labels and no data, so that it is cheap to send to a worker.
    """

    adf_trend: str  # the terms of the entities' ADF regressions

    def __init__(self, specification: PretestSpecification) -> None:
        panel, terms, options, self.lags = specification[:4]
        self.trend, self.starts, self.lengths = terms.trend, panel.starts, panel.lengths
        self.adjustment = Adjustment(terms, panel.starts, options.time_effects, options.searches)
        self.omitted, self.leads, self.bandwidth = options[:3]
        self.lag_caps, self.noisy_lags = options.lag_caps or {}, options.noisy_lags
        self.n_regressors = len(panel.variables) - 1
        self.n_factors = specification.factor_count.n_factors
        self.adf_trend = "n" if self.n_regressors else self.trend

    def statistics(self, panel: Array) -> Statistics:
        """Compute every row, of a panel that has lost its terms to ``adjustment``."""
        raise NotImplementedError

    def tested(self, panel: Array) -> Array:
        """The series ``(..., entity, time)`` of the entities' ADF regressions."""
        return panel[..., 0, :]

    def with_lags(self, lags: Array) -> Self:
        """The same procedure at other lags, but with the same sieve."""
        twin = copy.copy(self)
        twin.lags = self.lags._replace(limits=lags)
        return twin

    def own_lags(self, family: str, lags: Array) -> Array:
        """The entities' lags, as far as a family of rows can take them."""
        return np.minimum(lags, self.lag_caps[family]) if family in self.lag_caps else lags

    def pooled_lags(self, family: str, lags: Array) -> Array:
        """The lags of a pooled regression. Automatic ones are common, but for short entities."""
        return self.own_lags(family, lags if self.lags.rule == "auto" else mean_lags(lags))

    def first_lag(self, tested: Array) -> Array:
        """The entities' mean coefficient of the first lagged difference, at the sieve's lags."""
        fit = adf_regression(tested, self.adf_trend, sieve_orders(self.lags), self.lengths)
        return fit.coefficients()[..., N_TERMS[self.adf_trend]].mean(axis=-1)

    def growth(self, panel: Array) -> tuple[Array, Array]:
        """The smooth part of the differences, and which variables grow."""
        return smooth_growth(panel, self.lengths, int(self.lags.automatic.max()))

    def fit_null(self, panel: Array) -> PanelSieve:
        """The process that the draws come from."""
        # A drift moves the distribution of every cointegration row; under "ct", that of alpha(1).
        keeps_drift, growth = self.n_regressors > 0, None
        if not keeps_drift and self.trend == "c":
            # Growth that slows would pass for mean reversion, unless the draws grow alike.
            growth, grows = self.growth(panel)
            growth = growth * grows[..., None, :, None] if grows.any() else None
        orders = sieve_orders(self.lags)
        return fit_panel_sieve(panel, self.starts, self.lengths, orders, keeps_drift, growth)

    def limit(self, row: str, lags: Array) -> NullDistribution:
        """The asymptotic distribution of a row, at the sample's lags."""
        return Normal(tail(row))

    def unit_pvalues(self, adf: Array) -> Array:
        """The asymptotic p-values of the entities' ADF t-ratios."""
        return engle_granger_pvalue(adf, self.trend, self.n_regressors)
