"""Refuse series that no model can use, and flag entities that are counted twice."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint.data.columns import quoted
from aggcoint.data.panel import Panel, listing
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array, diagonal, find_collinear, gram
from aggcoint.numerics.trends import centred_differences

_ROUNDING = 1e-15
_COLLINEAR = 1e-11
_TOTAL_TOLERANCE = 1e-3  # published totals are rounded


def require_periods(panel: Panel, needed: int, purpose: str) -> None:
    """Refuse an entity with fewer than ``needed`` periods."""
    entity = int(panel.lengths.argmin())
    if panel.lengths[entity] < needed:
        raise DataError(
            f"The sample is too short{panel.for_entity(entity)}: it has {panel.lengths[entity]} periods, "
            f"from {panel.span(entity)}, and {purpose} need at least {needed}. Use a longer "
            "sample or fewer variables."
        )


def require_variation(
    values: Array, lengths: Array, names: pd.Index, place: Callable[[int], str]
) -> None:
    """Refuse constant, deterministic or collinear series among left-aligned ``values``."""
    moments = gram(centred_differences(values, lengths))
    size = np.maximum(values.max(axis=-1), -values.min(axis=-1))
    spread = np.sqrt(diagonal(moments) / lengths[:, None])
    noise = _ROUNDING * size
    flat = spread <= 10 * noise
    if flat.any():
        entity, variable = np.argwhere(flat)[0]
        constant = np.ptp(values[entity, variable]) <= 10 * noise[entity, variable]
        raise DataError(
            f"Column {quoted(names[variable])} is {'constant' if constant else 'a straight line'}"
            f"{place(entity)}. Leave out the column or the entity; the trend option supplies "
            "constants and trends."
        )
    tolerance = np.maximum(_COLLINEAR, ((noise / spread) ** 2).max(axis=-1))
    if found := find_collinear(moments, tolerance):
        entity, weights = found
        involved = names[weights > 1e-4]
        raise DataError(
            f"Columns {listing(involved, 10)} are identical or exactly collinear{place(entity)}, "
            "apart from a constant or trend. Leave out one of them, or the entity."
        )


def _twins(values: Array) -> tuple[int, int] | None:
    if len(values) < 2:
        return None
    # Equal entities have equal fingerprints, which sorting brings together.
    cells = values.reshape(len(values), -1)
    fingerprints = np.einsum("ec,c->e", cells, np.cos(np.arange(cells.shape[1])))
    order = np.argsort(fingerprints, kind="stable")
    for position in np.flatnonzero(np.diff(fingerprints[order]) == 0):
        first, second = order[position : position + 2]
        if np.array_equal(cells[first], cells[second]):
            return first, second
    return None


def _total(values: Array) -> int | None:
    """An entity that is the sum of the others, before or after logs were taken."""
    if len(values) < 3:
        return None
    sample = values[..., :: max(1, values.shape[-1] // 12)]
    for levels in (sample, np.exp(np.clip(sample, -300, 300))):
        total = levels.sum(axis=0)
        error = np.abs(2 * levels - total).max(axis=-1)
        matches = (error <= _TOTAL_TOLERANCE * np.abs(total).max(axis=-1)).all(axis=-1)
        if matches.any() and np.abs(levels).max() < np.exp(299):
            return int(matches.argmax())
    return None


def screen(panel: Panel) -> Panel:
    """Check each entity's series, and return the panel with a note for each doubt."""
    n_vars = len(panel.variables)
    require_periods(panel, n_vars + 2, f"{n_vars} variables")
    require_variation(
        panel.left_aligned(panel.values),
        panel.lengths,
        panel.variables,
        lambda entity: f"{panel.for_entity(entity)} from {panel.span(entity)}",
    )
    ragged = panel.lengths.min() < len(panel.times)
    values = np.nan_to_num(panel.values) if ragged else panel.values
    notes = []
    if twins := _twins(values):
        first, second = (quoted(panel.entities[entity]) for entity in twins)
        notes.append(f"Entities {first} and {second} have identical data. Keep one of them.")
    if (total := _total(values)) is not None:
        notes.append(
            f"Entity {quoted(panel.entities[total])} is the sum of the others. "
            "Remove it if it is a total."
        )
    for note in notes:
        _arguments.warn(note)
    return panel._replace(notes=(*panel.notes, *notes))
