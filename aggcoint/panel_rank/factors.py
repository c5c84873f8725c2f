"""Remove a panel's common factors, jointly with each entity's terms."""

from typing import NamedTuple

import numpy as np

from aggcoint.data.panel import Panel
from aggcoint.numerics.components import largest_balanced_block
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.factor_count import counting_matrix
from aggcoint.numerics.linalg import Array, sum_of_squares
from aggcoint.numerics.panic import panic
from aggcoint.numerics.spans import on_calendar
from aggcoint.numerics.trends import cumulate

_MOST_ROUNDS_WITH_DATES = 1000


class Defactored(NamedTuple):
    """A panel less its factors."""

    series: Array  # (..., entity, variable, time)
    factors: Array  # (..., factor, time)
    loadings: Array  # (..., entity * variable, factor)
    explained: Array  # each series' share of the variance of its differences
    converged: bool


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


def defactor(panel: Panel, terms: Deterministics, n_factors: int, standardize: bool) -> Defactored:
    """Estimate and subtract the factors. Only a balanced panel's values may have batch axes."""
    values = panel.values
    flat = (*values.shape[:-3], -1, values.shape[-1] - 1)  # (..., series, difference)

    def net_of_terms(steps: Array) -> Array:
        return net_steps(panel, terms, cumulate(steps).reshape(values.shape)).reshape(flat)

    net = net_steps(panel, terms, values).reshape(flat)
    squares = sum_of_squares(net)
    sizes = np.sqrt(squares / np.repeat(panel.lengths - 1, values.shape[-2]))[..., None]
    sizes = sizes if standardize else np.ones(1)
    if not (terms.patterns.any() or panel.starts.any()):
        parts = panic(net, n_factors, sizes)
    elif terms.dummies.present:
        parts = panic(net, n_factors, sizes, net_of_terms, _MOST_ROUNDS_WITH_DATES)
    else:
        inside = ~np.isnan(np.diff(values)).reshape(flat)
        parts = panic(net, n_factors, sizes, lambda steps: steps * inside)
        parts = parts._replace(idiosyncratic=net_of_terms(parts.idiosyncratic))
    factors = cumulate(parts.shocks)
    series = values - (parts.loadings @ factors).reshape(values.shape)
    explained = 1 - sum_of_squares(parts.idiosyncratic) / squares
    return Defactored(series, factors, parts.loadings, explained, parts.converged)
