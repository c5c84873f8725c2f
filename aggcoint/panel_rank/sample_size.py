"""The lags and factors that a panel can bear, and the errors when more are asked for."""

from typing import Any

import numpy as np

from aggcoint.data.keyed import by_entity
from aggcoint.data.panel import Panel, listing
from aggcoint.data.screening import require_periods
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array, find_collinear
from aggcoint.numerics.trends import N_TERMS, cube_root_floor
from aggcoint.panel_rank.moments import Moments

_EXACT_FIT = 1e-13


def lag_limits(panel: Panel, k_ar_diff: Any, maxlags: int | None, trend: str) -> Array:
    """Each entity's lags, or the most that a criterion may choose."""
    n_vars = len(panel.variables)
    shortest = N_TERMS[trend] + 2 * n_vars + 2
    require_periods(panel, shortest, f"{n_vars} variables, even without lags,")
    bearable = (panel.lengths - shortest) // (n_vars + 1)
    name, asked = ("maxlags", maxlags) if isinstance(k_ar_diff, str) else ("k_ar_diff", k_ar_diff)
    if asked is None:
        usual = np.minimum(cube_root_floor(panel.lengths), panel.lengths // (4 * n_vars)) - 1
        return np.clip(usual, 0, bearable)

    lags = (
        np.full(len(bearable), float(asked))
        if isinstance(asked, int)
        else by_entity(name, asked, panel)
    )
    if (invalid := (lags < 0) | (lags % 1 != 0)).any():
        entity = int(invalid.argmax())
        raise DataError(
            f"{name} is {lags[entity]:g}{panel.of(entity)}. Give an integer of at least 0."
        )
    if (lags > bearable).any():
        entity = int((lags - bearable).argmax())
        raise DataError(
            f"The sample is too short for {name}={lags[entity]:.0f}{panel.of(entity)}: it has "
            f"{panel.lengths[entity]} periods, from {panel.span(entity)}, of {n_vars} variables. "
            f"The largest value that fits is {name}={bearable[entity]}."
        )
    return lags.astype(int)


def factor_limit(panel: Panel) -> tuple[int, str]:
    """The most factors that leave every entity a part of its own, and what sets that limit."""
    n_entities, n_vars, n_periods = panel.values.shape
    if n_entities == 1:
        return 0, "a single entity has no common factors"
    entity = int(panel.lengths.argmin())
    by_time = int(panel.lengths[entity]) - 2 * n_vars - 4
    periods = np.arange(1, n_periods)
    present = (panel.starts[:, None] < periods) & (
        periods < (panel.starts + panel.lengths)[:, None]
    )
    counts = present.sum(axis=0)
    # An entity that is alone for a while needs only some variation of its own there.
    by_width = min(n_vars * (n_entities - 1), n_vars * int(counts.min()) - 1)
    if by_time < by_width:
        return max(by_time, 0), f"there are only {panel.lengths[entity]} periods{panel.of(entity)}"
    date = show(panel.times[1 + counts.argmin()])
    return max(by_width, 0), f"only {n_vars * counts.min()} series are observed at {date}"


def require_noise(panel: Panel, n_factors: int, entities: Array, moments: Moments) -> None:
    """Refuse an entity whose regression fits exactly, or has collinear regressors."""
    if found := find_collinear(moments.products, _EXACT_FIT):
        entity, weights = entities[found[0]], found[1]
        sizes = weights[moments.n_terms :].reshape(-1, moments.n_vars).max(axis=0)
        raise DataError(
            f"Column {listing(panel.variables[sizes >= 1e-3 * sizes.max()])} is collinear with "
            f"its own or other lags{panel.of(entity)} from {panel.span(entity)}, as a pegged, "
            "interpolated or shifted series is. Leave out the column or the entity, or use fewer "
            f"lags{' or factors' if n_factors else ''}."
        )
