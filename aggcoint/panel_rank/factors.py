"""Remove common factors by principal components of the differences (PANIC)."""

from typing import NamedTuple

import numpy as np

from aggcoint.numerics.components import fill_by_components, principal_components, unit_variance
from aggcoint.numerics.linalg import Array, sum_of_squares, transpose
from aggcoint.numerics.trends import cumulate, detrend


class Defactored(NamedTuple):
    """A panel less its factors."""

    series: Array  # (..., entity, variable, time)
    factors: Array  # (..., factor, time)
    loadings: Array  # (..., entity * variable, factor)
    explained: Array  # each series' share of the variance of its differences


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
        shapes = [(*batch, 0, n_periods), (*batch, n_series, 0), (*batch, n_series)]
        return Defactored(panel, *map(np.zeros, shapes))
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
