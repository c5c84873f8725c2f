"""Remove a panel's common factors, jointly with each entity's terms."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.linalg import blas

from aggcoint.data.panel import Panel
from aggcoint.numerics.components import largest_balanced_block, unit_variance
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.factor_count import counting_matrix
from aggcoint.numerics.linalg import Array, orthonormal_rows, sum_of_squares, transpose
from aggcoint.numerics.panic import Panic, panic
from aggcoint.numerics.spans import on_calendar
from aggcoint.numerics.trends import cumulate

_MOST_ROUNDS_WITH_DATES = 1000
_LEAST_KEPT, _NO_VARIANCE = 0.25, 1e-30


class Defactored(NamedTuple):
    """A panel less its factors."""

    series: Array  # (..., entity, variable, time)
    factors: Array  # (..., factor, time)
    loadings: Array  # (..., entity * variable, factor)
    explained: Array  # each series' share of the variance of its differences
    converged: bool


class FactorBasis(NamedTuple):
    """The factors as each entity sees them, ``(entity or 1, factor, time)``.

    Loadings that are fitted on a smooth factor take some of a series' own slow movement with
    them. What is left looks stationary, so the draws must lose as much as the sample did.
    """

    weights: Array  # from a series' levels to the loadings of its differences
    paths: Array

    def remove(self, series: Array) -> Array:
        """Contiguous ``(draw, entity, variable, time)`` less its fit, which may overwrite it."""
        if len(self.paths) > 1:
            return series - series @ transpose(self.weights) @ self.paths
        flat = series.reshape(-1, series.shape[-1])
        loadings = flat @ self.weights[0].T
        net = blas.dgemm(-1.0, self.paths[0].T, loadings.T, 1.0, flat.T, overwrite_c=True)
        return net.T.reshape(series.shape)

    def restore_volatility(self, shocks: Array, lengths: Array) -> Array:
        """Residuals ``(entity, variable, time)`` whose volatility survives `remove`.

        A fit on the factors moves variance from wild periods to calm ones. The residuals have
        been through that once, and a second time would make the draws too even.
        """
        inside = np.arange(shocks.shape[-1]) < lengths[:, None, None]
        squares = unit_variance(shocks * inside, 1) ** 2
        window = math.isqrt(shocks.shape[-1]) | 1
        total, count = (
            ndimage.uniform_filter1d(values, window, mode="constant")
            for values in (squares.mean(axis=1, keepdims=True), 1.0 * inside)
        )
        variance = np.maximum(total, _NO_VARIANCE) / np.maximum(count, 1 / window)
        # With P = f'f, period t gains Σ_s P(t, s)² v(s), which is P(t, t) v if v is constant.
        f = np.diff(self.paths, prepend=0)
        gained = (f * ((f * variance) @ transpose(f) @ f)).sum(axis=1, keepdims=True) / variance
        leverage = (f**2).sum(axis=1, keepdims=True)
        kept, usual = (np.maximum(1 - share, _LEAST_KEPT) for share in (gained, leverage))
        return shocks * np.sqrt(kept / usual)


def factor_basis(factors: Array, terms: Deterministics, starts: Array) -> FactorBasis | None:
    """Factors ``(factor, date)`` on the entities' own spans, and net of their terms."""
    if not len(factors):
        return None
    alike = not (terms.patterns.any() or np.ptp(starts))
    dates = starts[: 1 if alike else None, None] + np.arange(terms.lengths.max())
    own = np.swapaxes(factors.take(dates, axis=-1, mode="clip"), 0, 1)
    shocks = orthonormal_rows(terms.net_steps(np.diff(own)))
    return FactorBasis(-np.diff(shocks, prepend=0, append=0), cumulate(shocks))  # summed by parts


def net_steps(panel: Panel, terms: Deterministics, levels: Array) -> Array:
    """M_i Δy_i: the differences less their fit on each entity's ΔD_t, and zero outside its span."""
    net = terms.net_steps(np.diff(panel.left_aligned(levels)))
    return on_calendar(net, panel.starts, panel.lengths - 1, fill=0)


def differences_to_count(panel: Panel, terms: Deterministics) -> Array:
    """The standardised differences ``(series, time)`` in which the factors are counted."""
    levels = panel.values
    if terms.dummies.present:
        levels = cumulate(net_steps(panel, terms.with_trend("ct"), levels))
    block = largest_balanced_block(levels, panel.starts, panel.lengths)
    return counting_matrix(block, differences=True, trend="c", standardize=True)


def _filled_panic(
    panel: Panel, terms: Deterministics, net: Array, n_factors: int, sizes: Array
) -> Panic:
    """PANIC of entities whose spans or dummies differ."""
    outside = 1.0 * np.isnan(np.diff(panel.values)).reshape(net.shape)
    ragged, by_entity = bool(outside.any()), (*panel.values.shape[:2], -1)
    basis = on_calendar(terms.step_basis(), panel.starts, panel.lengths - 1, fill=0)

    def outside_spans(weights: Array, rows: Array) -> Array:
        fitted = weights @ rows
        return np.multiply(fitted, outside, out=fitted)

    def on_terms_too(weights: Array, rows: Array) -> Array:
        fitted = weights.reshape(by_entity) @ (rows @ transpose(basis)) @ basis
        fitted = fitted.reshape(net.shape)
        return np.add(fitted, outside_spans(weights, rows), out=fitted) if ragged else fitted

    if terms.dummies.present:
        return panic(net, n_factors, sizes, on_terms_too, _MOST_ROUNDS_WITH_DATES, precision=3e-11)
    parts = panic(net, n_factors, sizes, outside_spans)
    levels = cumulate(parts.idiosyncratic).reshape(panel.values.shape)
    return parts._replace(idiosyncratic=net_steps(panel, terms, levels).reshape(net.shape))


def defactor(panel: Panel, terms: Deterministics, n_factors: int, standardize: bool) -> Defactored:
    """Estimate and subtract the factors. Only a balanced panel's values may have batch axes."""
    values = panel.values
    flat = (*values.shape[:-3], -1, values.shape[-1] - 1)  # (..., series, difference)

    net = net_steps(panel, terms, values).reshape(flat)
    squares = sum_of_squares(net)
    sizes = np.sqrt(squares / np.repeat(panel.lengths - 1, values.shape[-2]))[..., None]
    sizes = sizes if standardize else np.ones(1)
    if not (n_factors and (terms.patterns.any() or panel.starts.any())):
        parts = panic(net, n_factors, sizes)
    else:
        parts = _filled_panic(panel, terms, net, n_factors, sizes)
    factors = cumulate(parts.shocks)
    series = values - (parts.loadings @ factors).reshape(values.shape)
    explained = 1 - sum_of_squares(parts.idiosyncratic) / squares
    return Defactored(series, factors, parts.loadings, explained, parts.converged)
