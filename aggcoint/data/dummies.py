"""From the options that name dates and seasons to each entity's dummies, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint._types import Dates, Seasons
from aggcoint.data.columns import quoted
from aggcoint.data.lookups import marked_dates
from aggcoint.data.panel import Panel, listing
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.numerics.deterministic import Dummies
from aggcoint.numerics.linalg import Array

KINDS = ("break", "shift", "impulse")
_PER_YEAR = {"year": 1, "quarter": 4, "month": 12, "week": 52}


def _numbered(marked: Array, panel: Panel) -> Array:
    """A mask ``(entity, time)`` as each entity's own numbers τ, padded with zeros."""
    entities, periods = np.nonzero(marked)
    dates = np.zeros((len(marked), marked.sum(axis=1).max()), dtype=int)
    places = np.arange(len(entities)) - np.searchsorted(entities, entities)
    dates[entities, places] = periods - panel.starts[entities] + 1
    return dates


def _season_counts(seasons: Seasons, panel: Panel) -> Array:
    counts = np.ones(len(panel.entities), dtype=int)
    most = len(panel.times)  # keeps an absurd count within an integer, for the check below
    if isinstance(seasons, Mapping | pd.Series):
        for entity, count in seasons.items():
            if entity not in panel.entities and entity not in panel.left_out:
                raise DataError(
                    f"seasons names {quoted(entity)}, but the data has no such entity. "
                    "Correct or remove the key."
                )
            if count is not None and entity in panel.entities:
                position = panel.entities.get_loc(entity)
                counts[position] = min(_arguments.count("seasons", count, 2), most)
    elif seasons is not None:
        counts[:] = min(_arguments.count("seasons", seasons, 2, ["auto"]), most)
    if (2 * counts > panel.lengths).any():
        entity = int((2 * counts - panel.lengths).argmax())
        raise ValueError(
            f"seasons must be an integer from 2 to {panel.lengths[entity] // 2}"
            f"{panel.for_entity(entity)}, half of the {panel.lengths[entity]} periods. It is the "
            "number of seasons in a year: 4 for quarters, 12 for months."
        )
    return counts


def _against_the_calendar(counts: Array, panel: Panel) -> str | None:
    """A warning if the number of seasons is not the number of periods in a year."""
    if counts.max() == 1 or (unit := panel.time_unit()) not in _PER_YEAR:
        return None
    wrong = counts[(counts > 1) & (counts != _PER_YEAR[unit])]
    if not wrong.size:
        return None
    remedy = "seasons=None" if unit == "year" else f"seasons={_PER_YEAR[unit]}"
    return (
        f"seasons={wrong[0]} contradicts the calendar, whose periods are {unit}s. Pass {remedy}, "
        f"unless the pattern does repeat every {wrong[0]} {unit}s."
    )


def read_dummies(
    panel: Panel,
    breaks: Dates = None,
    shifts: Dates = None,
    impulses: Dates = None,
    seasons: Seasons = None,
) -> tuple[Dummies, Panel]:
    """The dummies, and the panel with a note on any date that misses an entity's span."""
    masks, notes = [], []
    for kind, dates in zip(KINDS, (breaks, shifts, impulses), strict=True):
        if dates is None:
            masks.append(np.zeros((len(panel.entities), 0), dtype=bool))
            continue
        inside, outside = marked_dates(f"{kind}s", dates, panel)
        masks.append(inside)
        notes += [
            f"The {kind} at {show(panel.times[period])} is outside the span of "
            f"{listing(panel.entities[outside[:, period]])}, and is left out there."
            for period in np.flatnonzero(outside.any(axis=0))
        ]
    if masks[0].size and masks[1].size:
        masks[1] = masks[1] & ~masks[0]  # a break already shifts the level
    dummies = Dummies._make(
        [*(_numbered(mask, panel) for mask in masks), _season_counts(seasons, panel)]
    )
    panel = panel._replace(notes=(*panel.notes, *notes))
    return dummies, panel.with_warning(_against_the_calendar(dummies.seasons, panel))


def dated_terms(panel: Panel, dummies: Dummies) -> pd.DataFrame:
    """One row for each entity, kind of dummy and date."""
    dates = np.concatenate(dummies[:3], axis=1)
    kinds = np.repeat(KINDS, [kind.shape[1] for kind in dummies[:3]])
    entities, places = np.nonzero(dates)
    periods = panel.starts[entities] + dates[entities, places] - 1
    return pd.DataFrame(
        {"entity": panel.entities[entities], "kind": kinds[places], "date": panel.times[periods]}
    )


def shared_dummies(panel: Panel, dummies: Dummies) -> dict[str, Any]:
    """As options, the dummies that all entities share; dates are positions in the calendar."""
    shared: dict[str, Any] = {}
    for kind, dates in zip(KINDS, dummies[:3], strict=True):
        periods = (panel.starts[:, None] + dates - 1)[dates > 0]
        if common := np.flatnonzero(np.bincount(periods) == len(dates)).tolist():
            shared[f"{kind}s"] = common
    if dummies.seasons.min() == dummies.seasons.max() > 1:
        shared["seasons"] = int(dummies.seasons[0])
    return shared
