"""The panel unit-root statistics: Im, Pesaran and Shin's, pooled p-values, CIPS and PANIC."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from aggcoint.critical_values._dickey_fuller import (
    brownian_bridge_log_pvalue,
    mackinnon_pvalue,
    mackinnon_score,
)
from aggcoint.critical_values._moments import ips_moments
from aggcoint.critical_values._tables import cips_law
from aggcoint.numerics import pooling
from aggcoint.numerics.components import principal_components, unit_variance
from aggcoint.numerics.linalg import Array, sum_of_squares, transpose
from aggcoint.numerics.trends import detrend
from aggcoint.numerics.unit_roots import adf_regression, cadf_regression
from aggcoint.pretests.statistic import (
    LagChoice,
    NormalLaw,
    NullLaw,
    Row,
    Statistics,
    mean_lags,
    tail,
)

UnitRootTrend: TypeAlias = Literal["c", "ct"]
UnitRootRow: TypeAlias = Literal[
    "ips", "fisher", "fisher_normal", "inverse_normal", "cips", "panic"
]

_NOTHING_LEFT = 1e-10


class _FisherLaw(NamedTuple):
    """χ²(2N)."""

    n_entities: int

    def pvalue(self, statistic: Array) -> Array:
        return pooling.fisher_pvalue(statistic, self.n_entities)

    def critical_value(self, alpha: ArrayLike) -> Array:
        return special.chdtri(2 * self.n_entities, alpha)


def own_parts(window: Array, trend: str, n_factors: int) -> Array:
    """Bai and Ng's (2004) idiosyncratic components of a balanced panel ``(..., entity, time)``."""
    steps = unit_variance(detrend(np.diff(window), "c" if trend == "ct" else "n"), 1)
    if n_factors:
        shocks = principal_components(steps, n_factors)
        steps = steps - steps @ transpose(shocks) @ shocks
        steps *= sum_of_squares(steps)[..., None] > _NOTHING_LEFT  # rounding is not a series
    return steps.cumsum(axis=-1)


class UnitRootProcedure(NamedTuple):
    """How the unit-root rows are computed. ``omitted`` may hold "cips" and "panic"."""

    trend: str
    starts: Array
    lengths: Array
    lags: LagChoice
    n_factors: int
    omitted: tuple[str, ...] = ()

    @property
    def adf_trend(self) -> str:
        """The ADF regressions hold the deterministic terms."""
        return self.trend

    @property
    def n_regressors(self) -> int:
        """The series are tested as they are."""
        return 0

    @property
    def keeps_drift(self) -> bool:
        """Under "c" the null has no drift, and under "ct" no statistic sees one."""
        return False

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
        series, trend = panel[..., 0, :], self.trend
        lags = self.lags.choose(series, trend, self.lengths)
        regressions = {"adf": adf_regression(series, trend, lags, self.lengths)}
        rows = self._pooled_rows(regressions["adf"].tvalue, lags)
        window = self.shared_window(series)
        if "cips" not in self.omitted:
            regressions["cadf"] = cadf_regression(window, trend, lags)
            cips = regressions["cadf"].tvalue.mean(axis=-1)
            rows["cips"] = Row(cips, cips)
        if "panic" not in self.omitted:
            own = adf_regression(own_parts(window, trend, self.n_factors), "n", lags)
            if trend == "ct":
                log_pvalues = brownian_bridge_log_pvalue(own.tvalue)
            else:
                log_pvalues = special.log_ndtr(mackinnon_score(own.tvalue, "n"))
            regressions["panic_adf"] = own
            rows["panic"] = Row(pooling.fisher_normal(log_pvalues), pooling.fisher(log_pvalues))
        return Statistics(rows, regressions, series, lags)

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

    def law(self, row: str, lags: Array) -> NullLaw:
        """The asymptotic law of a row, at the sample's lags."""
        if row == "cips":
            nobs = self.n_shared - 1 - int(mean_lags(lags)[0])
            return cips_law(len(self.lengths), nobs, self.trend)
        return _FisherLaw(len(self.lengths)) if row == "fisher" else NormalLaw(tail(row))

    def unit_pvalues(self, adf: Array) -> Array:
        """MacKinnon's p-values."""
        return mackinnon_pvalue(adf, self.trend)
