"""The panel unit-root statistics: Im, Pesaran and Shin's, pooled p-values, CIPS and PANIC."""

from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from aggcoint.critical_values._dickey_fuller import (
    brownian_bridge_log_pvalue,
    mackinnon_score,
)
from aggcoint.critical_values._moments import ips_moments
from aggcoint.critical_values._tables import cips_distribution
from aggcoint.numerics import pooling
from aggcoint.numerics.components import unit_variance
from aggcoint.numerics.deterministic import N_TERMS
from aggcoint.numerics.distributions import ChiSquared, Normal, NullDistribution
from aggcoint.numerics.linalg import Array, sum_of_squares
from aggcoint.numerics.panic import panic
from aggcoint.numerics.trends import centred
from aggcoint.numerics.unit_roots import (
    LevelRegression,
    adf_regression,
    cadf_regression,
    level_regression,
)
from aggcoint.pretests.statistic import (
    PretestProcedure,
    Row,
    Statistics,
    choose_lags,
    mean_lags,
    tail,
)

UnitRootTrend: TypeAlias = Literal["c", "ct"]
UnitRootRow: TypeAlias = Literal[
    "ips", "fisher", "fisher_normal", "inverse_normal", "cips", "panic"
]

_NOTHING_LEFT = 1e-10


def idiosyncratic_steps(steps: Array, trend: str, n_factors: int) -> Array:
    """Bai and Ng's (2004), of a balanced panel's differences ``(..., entity, time)``."""
    steps = unit_variance(centred(steps) if trend == "ct" else steps, 1)
    steps = panic(steps, n_factors).idiosyncratic
    steps[sum_of_squares(steps) <= _NOTHING_LEFT] = 0  # rounding is not a series
    return steps


class UnitRootProcedure(PretestProcedure):
    """How the unit-root rows are computed. ``omitted`` may hold "cips" and "panic"."""

    @property
    def n_shared(self) -> int:
        """The number of dates that all entities share."""
        return max(int((self.starts + self.lengths).min() - self.starts.max()), 0)

    def shared_window(self, series: Array) -> Array:
        """Left-aligned ``(..., entity, time)`` on the dates that all entities share."""
        if not np.ptp(self.starts):
            return series[..., : self.n_shared]
        periods = (self.starts.max() - self.starts)[:, None] + np.arange(self.n_shared)
        return series[..., np.arange(len(periods))[:, None], periods]

    def statistics(self, panel: Array) -> Statistics:
        """Compute every row."""
        series, trend = self.tested(panel), self.trend
        lags = choose_lags(self.lags, series, trend, self.lengths)
        window, regressions = self.shared_window(series), {}
        if "cips" not in self.omitted:
            regressions["cadf"] = cadf_regression(window, trend, self.own_lags("cips", lags))
        cadf = regressions.get("cadf")
        if cadf and window.shape == series.shape and np.array_equal(cadf.lags, lags):
            adf = cadf.nested(N_TERMS[trend] + int(lags.max()))  # on the same rows
        else:
            adf = adf_regression(series, trend, lags, self.lengths)
        regressions, rows = {"adf": adf} | regressions, self._pooled_rows(adf.tvalue, lags)
        if cadf:
            cips = cadf.tvalue.mean(axis=-1)
            rows["cips"] = Row(cips, cips)
        if "panic" not in self.omitted:
            # Under "ct" the regression's differences have lost a constant, as they will here.
            steps = cadf.terms[-1][0] if cadf else np.diff(window)
            own = self._panic_regression(steps, self.own_lags("panic", lags))
            if trend == "ct":
                log_pvalues = brownian_bridge_log_pvalue(own.tvalue)
            else:
                log_pvalues = special.log_ndtr(mackinnon_score(own.tvalue, "n"))
            regressions["panic_adf"] = own
            rows["panic"] = Row(pooling.fisher_normal(log_pvalues), pooling.fisher(log_pvalues))
        return Statistics(rows, regressions, series, lags)

    def _panic_regression(self, steps: Array, lags: Array) -> LevelRegression:
        """The ADF regression, without terms, of the cumulated idiosyncratic differences."""
        steps = idiosyncratic_steps(steps, self.trend, self.n_factors)
        levels, later = steps[..., :-1].cumsum(axis=-1), steps[..., 1:]
        controls = [(later, lag) for lag in range(1, lags.max() + 1)]
        return level_regression(later, levels, controls, lags, later.shape[-1])

    def _pooled_rows(self, adf: Array, lags: Array) -> dict[str, Row]:
        mean, variance = ips_moments(self.trend, lags, self.lengths - lags - 1).mean(axis=-1)
        t_bar = adf.mean(axis=-1)
        scores = mackinnon_score(adf, self.trend)
        log_pvalues = special.log_ndtr(scores)
        fisher = pooling.fisher(log_pvalues)
        return {
            "ips": Row((t_bar - mean) * np.sqrt(len(self.lengths) / variance), t_bar),
            "fisher": Row(fisher, fisher),
            "fisher_normal": Row(pooling.fisher_normal(log_pvalues), fisher),
            "inverse_normal": Row(pooling.inverse_normal(scores), scores.sum(axis=-1)),
        }

    def limit(self, row: str, lags: Array) -> NullDistribution:
        """The asymptotic distribution of a row, at the sample's lags."""
        if row == "cips":
            nobs = self.n_shared - 1 - int(mean_lags(self.own_lags("cips", lags))[0])
            return cips_distribution(len(self.lengths), nobs, self.trend)
        return ChiSquared(2 * len(self.lengths)) if row == "fisher" else Normal(tail(row))
