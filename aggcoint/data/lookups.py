"""Options that name entities or dates, looked up in a panel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from aggcoint.data.calendar import match_times
from aggcoint.data.columns import quoted, require_finite, to_floats
from aggcoint.data.grid import build_grid
from aggcoint.data.panel import Panel, listing, require_few_variables
from aggcoint.data.rows import Keys, as_frame
from aggcoint.data.screening import require_variation
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array


def entity_values(argument: str, mapping: Any, panel: Panel) -> Array:
    """One finite number for each entity, from a mapping or a series."""
    if not isinstance(mapping, Mapping | pd.Series):
        raise DataError(
            f"{argument} must be keyed by entity, so that row order cannot matter. Pass a dict or "
            f"a Series, as in {argument}={{{quoted(panel.entities[0])}: 1, ...}}."
        )
    given = dict(mapping.items())
    if isinstance(mapping, pd.Series) and not mapping.index.is_unique:
        twice = mapping.index[mapping.index.duplicated()][0]
        raise DataError(f"{argument} has more than one value for {quoted(twice)}. Keep one.")
    if absent := [entity for entity in panel.entities if entity not in given]:
        raise DataError(f"{argument} has no value for {listing(absent)}. Give one for each entity.")
    known = {*panel.entities, *panel.left_out}
    if unknown := [key for key in given if key not in known]:
        raise DataError(
            f"{argument} names {listing(unknown)}, but the data has no such entity. "
            "Correct or remove the key."
        )
    cells = pd.Series([given[entity] for entity in panel.entities], dtype=object)
    values = to_floats(argument, cells, panel.for_entity)
    require_finite(argument, values, panel.for_entity)
    if np.isnan(values).any():
        raise DataError(
            f"{argument} is missing{panel.for_entity(int(np.isnan(values).argmax()))}. Give a number."
        )
    return values


def observed_factors(factors: Any, panel: Panel) -> tuple[Array, pd.Index]:
    """Observed factors as ``(factor, time)`` on the panel's calendar, and their names."""
    frame, labelled = as_frame(factors, "factors", "factor")
    if not labelled or frame.index.nlevels > 1 or frame.shape[1] == 0:
        raise DataError(
            "factors must be a frame indexed by time alone, with one column for each factor, "
            "as in pd.DataFrame(values, index=dates)."
        )
    require_few_variables(frame.shape[1])
    keys = Keys(None, pd.Series(frame.index))
    floats = np.array([to_floats(name, column, keys.where) for name, column in frame.items()])
    grid = build_grid(keys, ~np.isnan(floats).all(axis=0))
    positions = match_times(panel.times, grid.times)
    values = np.array([np.append(grid.place(column)[0], np.nan)[positions] for column in floats])
    for name, series in zip(frame.columns, values, strict=True):
        require_finite(name, series, lambda period: f" at {show(panel.times[period])}")
        if np.isnan(series).any():
            date = show(panel.times[np.isnan(series).argmax()])
            raise DataError(
                f"Factor {quoted(name)} is missing at {date}. "
                f"Index factors by the panel's own time labels, and cover {panel.span()}."
            )
    lengths = np.array([len(panel.times)])
    require_variation(values[None], lengths, frame.columns, lambda _: " in factors")
    return values, pd.Index(list(frame.columns), tupleize_cols=False)


def marked_dates(argument: str, dates: Any, panel: Panel) -> tuple[Array, Array]:
    """Two ``(entity, time)`` masks: the dates inside each entity's span, and those outside."""
    marked = np.zeros((len(panel.entities), len(panel.times)), dtype=bool)
    periods = np.arange(len(panel.times))
    inside = (periods >= panel.starts[:, None]) & (
        periods < (panel.starts + panel.lengths)[:, None]
    )
    by_entity = isinstance(dates, Mapping | pd.Series)
    for entity, labels in dates.items() if by_entity else [(None, dates)]:
        if labels is None or (by_entity and entity in panel.left_out):
            continue
        if by_entity and entity not in panel.entities:
            raise DataError(f"{argument} names {quoted(entity)}, but the data has no such entity.")
        rows = panel.entities.get_loc(entity) if by_entity else slice(None)
        for label in labels if pd.api.types.is_list_like(labels) else [labels]:
            period = match_times(pd.Index([label]), panel.times)[0]
            if period < 0 or (by_entity and not inside[rows, period]):
                raise DataError(f"{argument} names {show(label)}, outside {panel.span()}.")
            marked[rows, period] = True
    return marked & inside, marked & ~inside
