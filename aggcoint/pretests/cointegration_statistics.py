"""The panel cointegration statistics of Pedroni, Kao and Westerlund.

Symbols follow the formulas in docs/pretests.md. Sums run over entities, the last axis.
"""

from typing import Literal, TypeAlias

import numpy as np

from aggcoint.critical_values._moments import cointegration_moments
from aggcoint.numerics.lagged_regression import static_fit, unlagged
from aggcoint.numerics.linalg import Array, cholesky, inner, solve, sum_of_squares
from aggcoint.numerics.long_run import LongRun, bartlett_variance, long_run_covariance
from aggcoint.numerics.trends import centred, centred_differences
from aggcoint.numerics.unit_roots import (
    LevelRegression,
    adf_regression,
    as_controls,
    level_regression,
    without_start,
)
from aggcoint.pretests.statistic import PretestProcedure, Row, Statistics, choose_lags

CointegrationRow: TypeAlias = Literal[
    "pedroni_panel_v",
    "pedroni_panel_rho",
    "pedroni_panel_pp",
    "pedroni_panel_adf",
    "pedroni_group_rho",
    "pedroni_group_pp",
    "pedroni_group_adf",
    "kao_adf",
    "westerlund_gt",
    "westerlund_ga",
    "westerlund_pt",
    "westerlund_pa",
]


def _conditional_variance(covariance: Array) -> Array:
    """S_yy - S_yx S_xx⁻¹ S_xy, for matrices with y first."""
    return cholesky(covariance[..., ::-1, ::-1])[..., -1, -1] ** 2


class CointegrationProcedure(PretestProcedure):
    """How the cointegration rows are computed. ``omitted`` may hold "kao" and "westerlund"."""

    def relation(self, panel: Array) -> tuple[Array, Array]:
        """Each entity's slopes ``(..., entity, regressor)`` and residuals."""
        y, *x = unlagged(self.adjustment.trend.remove(panel))
        return static_fit([*x, y])

    def tested(self, panel: Array) -> Array:
        """The residuals."""
        return self.relation(panel)[1]

    def _inside(self, series: Array) -> Array:
        """Series as long as the differences, with zeros after each span."""
        if not np.ptp(self.lengths):
            return series
        return series * (np.arange(series.shape[-1]) < self.lengths[:, None] - 1)

    def statistics(self, panel: Array) -> Statistics:
        """Compute every row."""
        resid = self.tested(panel)
        lags = choose_lags(self.lags, resid, "n", self.lengths)
        regressions = {"adf": adf_regression(resid, "n", lags, self.lengths)}
        differences = centred_differences(panel, self.lengths)
        steps = long_run_covariance(differences, "bartlett", self.bandwidth, self.lengths - 1)
        rows = self._pedroni(resid, regressions["adf"], steps)
        if "kao" not in self.omitted:
            rows["kao_adf"] = self._kao(panel, self.pooled_lags("kao", lags), steps)
        if "westerlund" not in self.omitted:
            regressions["ecm_t"] = self._error_correction(panel, self.own_lags("westerlund", lags))
            rows |= self._westerlund(panel, regressions["ecm_t"], lags, steps)
        return Statistics(rows, regressions, resid, lags)

    def _pedroni(self, resid: Array, adf: LevelRegression, steps: LongRun) -> dict[str, Row]:
        n, root = self.lengths - 1, np.sqrt(len(self.lengths))
        past, change = self._inside(resid[..., :-1]), self._inside(adf.terms[-1][0])
        cross, b = inner(past, change), sum_of_squares(past)
        u = bartlett_variance(centred(change - (cross / b)[..., None] * past, n), self.bandwidth, n)
        sigma2, s2 = u.two_sided, adf.rss / adf.df_resid
        a = cross - n * (sigma2 - u.short_run) / 2
        weight = 1 / _conditional_variance(steps.two_sided)  # 1 / L

        def pooled(term: Array, power: int) -> Array:
            return (term * weight / n**power).sum(axis=-1)

        def pooled_t(numerator: Array, squares: Array, variance: Array) -> Array:
            return root * pooled(numerator, 1) / np.sqrt(pooled(variance, 0) * pooled(squares, 2))

        values = {
            "panel_v": root**3 / pooled(b, 2),
            "panel_rho": root * pooled(a, 1) / pooled(b, 2),
            "panel_pp": pooled_t(a, b, sigma2),
            "panel_adf": pooled_t(adf.cross, adf.squares, s2),
            "group_rho": (n * a / b).sum(axis=-1) / root,
            "group_pp": (a / np.sqrt(sigma2) / np.sqrt(b)).sum(axis=-1) / root,
            "group_adf": adf.tvalue.sum(axis=-1) / root,
        }
        rows = {}
        for name, value in values.items():
            entry = name.replace("_pp", "_t").replace("_adf", "_t")
            mean, variance = cointegration_moments("pedroni", entry, self.trend, self.n_regressors)
            rows[f"pedroni_{name}"] = Row((value - mean * root) / np.sqrt(variance), value)
        return rows

    def _kao(self, panel: Array, lags: Array, steps: LongRun) -> Row:
        n = self.lengths - 1
        within = centred(panel[..., 1:], n[:, None])
        y, x = within[..., :1, :], within[..., 1:, :]
        moments = inner(within[..., None, :], within[..., None, :, :]).sum(axis=-3)
        slopes = solve(moments[..., 1:, 1:], moments[..., 1:, :1])[..., 0]
        resid = y[..., 0, :] - np.einsum("...k,...ekt->...et", slopes, x)
        own = adf_regression(resid, "n", lags, n)
        factor = own.factor
        if np.ptp(lags):  # a lag that an entity lacks is a row of the identity, and adds nothing
            lacking = np.array([lag for _, lag in own.terms]) > lags[..., None]
            factor = factor * ~lacking[..., None]
        pooled = own._replace(factor=cholesky(np.einsum("...eik,...ejk->...ij", factor, factor)))
        rho = pooled.cross / pooled.squares
        t = rho * np.sqrt(own.squares.sum(axis=-1) * (n - 1).sum() / pooled.rss)
        short, long = (
            _conditional_variance(part.sum(axis=-3)) for part in (steps.short_run, steps.two_sided)
        )
        r = short / long
        return Row((t + np.sqrt(6 * len(n) * r) / 2) / np.sqrt(1 / (2 * r) + 0.3 * r), t)

    def _error_correction(self, panel: Array, lags: Array) -> LevelRegression:
        """Westerlund's regression, with the terms in Δx first."""
        # A slope must stay in x: alpha(1) keeps the terms in Δx, and so their mean.
        shifted = without_start(panel, "n" if self.trend == "n" else "c", self.lengths)
        y, *x = np.moveaxis(shifted, -2, 0)
        dy, *dx = np.moveaxis(np.diff(shifted), -2, 0)
        most = int(lags.max())
        controls = [
            *((step, lag) for step in dx for lag in range(-self.leads, most + 1)),
            *as_controls(self.trend, dy.shape[-1]),
            *((level, 0) for level in x),
            *((dy, lag) for lag in range(1, most + 1)),
        ]
        return level_regression(dy, y, controls, lags, self.lengths - 1 - self.leads)

    def _westerlund(
        self, panel: Array, own: LevelRegression, lags: Array, steps: LongRun
    ) -> dict[str, Row]:
        n, n_entities = self.lengths - 1, len(self.lengths)
        if self.trend == "ct":
            total = steps.two_sided[..., 0, 0]
        else:
            dy = self._inside(own.terms[-1][0])
            total = bartlett_variance(dy, self.bandwidth, n).two_sided

        def alpha_one(fit: LevelRegression) -> Array:
            in_dx = self.n_regressors * (self.leads + 1 + int(np.max(fit.lags)))
            u = fit.residuals(n, skip=in_dx)
            return np.sqrt(bartlett_variance(u, self.bandwidth, n - fit.lags).two_sided / total)

        common, own_scale = own, alpha_one(own)
        scale = own_scale
        if np.any((pooled := self.pooled_lags("westerlund", lags)) != own.lags):
            common = self._error_correction(panel, pooled)
            scale = alpha_one(common)
        squares, df_resid = common.squares.sum(axis=-1), common.df_resid.mean(axis=-1)
        alpha = (common.cross / scale).sum(axis=-1) / squares
        values = {
            "gt": own.tvalue.mean(axis=-1),
            "ga": (own.df_resid * own.cross / own.squares / own_scale).mean(axis=-1),
            "pt": alpha * np.sqrt(df_resid * squares / (common.rss / scale**2).mean(axis=-1)),
            "pa": df_resid * alpha,
        }
        rows, root = {}, np.sqrt(n_entities)
        for name, value in values.items():
            mean, variance = cointegration_moments(
                "westerlund", name, self.trend, self.n_regressors
            )
            scaled = value if name == "pt" else root * value
            rows[f"westerlund_{name}"] = Row((scaled - root * mean) / np.sqrt(variance), value)
        return rows
