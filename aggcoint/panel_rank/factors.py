"""Remove common factors by principal components of the differences (PANIC)."""

from typing import NamedTuple

import numpy as np

from aggcoint.data.panel import Panel
from aggcoint.numerics.components import (
    fill_by_components,
    largest_balanced_block,
    principal_components,
    unit_variance,
)
from aggcoint.numerics.deterministic import Deterministics, Dummies
from aggcoint.numerics.factor_count import counting_matrix
from aggcoint.numerics.linalg import Array, sum_of_squares, transpose
from aggcoint.numerics.trends import cumulate, detrend

MOST_ROUNDS = 1000
_TOLERANCE = 1e-10


class Defactored(NamedTuple):
    """A panel less its factors."""

    series: Array  # (..., entity, variable, time)
    factors: Array  # (..., factor, time)
    loadings: Array  # (..., entity * variable, factor)
    explained: Array  # each series' share of the variance of its differences
    converged: bool = True


def _with_missing(steps: Array, n_factors: int, standardize: bool) -> tuple[Array, Array, Array]:
    """Filled differences, the same as the components see them, and the observed cells."""
    observed = ~np.isnan(steps)
    centred = np.nan_to_num(steps - np.nanmean(steps, axis=-1, keepdims=True))
    scales = np.nanstd(steps, axis=-1, keepdims=True) if standardize else 1.0
    filled = detrend(fill_by_components(centred / scales, observed, n_factors), "c")
    return filled * scales, filled, observed


def defactor(panel: Array, n_factors: int, standardize: bool) -> Defactored:
    """Estimate and subtract the factors. An unbalanced panel takes no batch axes."""
    *batch, n_entities, n_vars, n_periods = panel.shape
    n_series = n_entities * n_vars
    if n_factors == 0:
        factors, loadings = np.zeros((*batch, 0, n_periods)), np.zeros((*batch, n_series, 0))
        return Defactored(panel, factors, loadings, np.zeros((*batch, n_series)))
    steps = np.diff(panel).reshape(*batch, n_series, n_periods - 1)
    observed = None
    if np.isnan(steps).any():
        steps, scaled, observed = _with_missing(steps, n_factors, standardize)
    else:
        steps = detrend(steps, "c")
        scaled = unit_variance(steps, n_periods - 1) if standardize else steps
    shocks = np.sqrt(n_periods - 1) * principal_components(scaled, n_factors)
    loadings = steps @ transpose(shocks) / (n_periods - 1)
    factors = cumulate(shocks)
    if observed is None:
        explained = (n_periods - 1) * sum_of_squares(loadings) / sum_of_squares(steps)
    else:
        left = np.var(steps - loadings @ shocks, axis=-1, where=observed)
        explained = 1 - left / np.var(steps, axis=-1, where=observed)
    return Defactored(
        panel - (loadings @ factors).reshape(panel.shape), factors, loadings, explained
    )


def by_date(panel: Panel, left_aligned: Array) -> Array:
    """Undo ``Panel.left_aligned`` for series or their differences, with zeros outside a span."""
    if not panel.starts.any() and left_aligned.shape[-1] >= len(panel.times) - 1:
        return left_aligned
    lost = panel.lengths.max() - left_aligned.shape[-1]
    periods = np.arange(len(panel.times) - lost) - panel.starts[:, None, None]
    inside = (periods >= 0) & (periods < panel.lengths[:, None, None] - lost)
    return np.take_along_axis(left_aligned, periods * inside, axis=-1) * inside


def net_steps(panel: Panel, deterministics: Deterministics, levels: Array) -> Array:
    """M_i Δy_i: the differences less their fit on each entity's ΔD_t, and zero outside its span."""
    return by_date(panel, deterministics.net_steps(np.diff(panel.left_aligned(levels))))


def differences_to_count(panel: Panel, dummies: Dummies) -> Array:
    """The standardised differences ``(series, time)`` in which the factors are counted."""
    levels = panel.values
    if dummies.present:
        levels = cumulate(net_steps(panel, Deterministics(4, panel.lengths, dummies), levels))
    block = largest_balanced_block(levels, panel.starts, panel.lengths)
    return counting_matrix(block, differences=True, trend="c", standardize=True)


def defactor_with_dummies(
    panel: Panel, deterministics: Deterministics, n_factors: int, standardize: bool
) -> Defactored:
    """Estimate the factors and the dummies' coefficients in turn, so neither takes the other's.

    This follows Bai and Carrion-i-Silvestre (2009). Outside its span, a series is its common part.
    """
    shape = panel.values.shape
    n_series, n_steps = shape[0] * shape[1], shape[2] - 1
    net = net_steps(panel, deterministics, panel.values).reshape(n_series, n_steps)
    sizes = np.sqrt(sum_of_squares(net) / np.repeat(panel.lengths - 1, shape[1]))[:, None]
    steps = net
    for _ in range(MOST_ROUNDS):
        scaled = steps / sizes if standardize else steps
        shocks = np.sqrt(n_steps) * principal_components(scaled, n_factors)
        loadings = steps @ shocks.T / n_steps
        common = loadings @ cumulate(shocks)
        own = net - net_steps(panel, deterministics, common.reshape(shape)).reshape(net.shape)
        previous, steps = steps, np.diff(common) + own  # c + M(Δy - c)
        if converged := bool(np.abs((steps - previous) / sizes).max() < _TOLERANCE):
            break
    explained = 1 - sum_of_squares(own) / sum_of_squares(net)
    series = panel.values - common.reshape(shape)
    return Defactored(series, cumulate(shocks), loadings, explained, converged)
