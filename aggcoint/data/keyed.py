"""Inputs that are keyed by entity or by time, in the panel's own order."""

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


def by_entity(argument: str, keyed: Any, panel: Panel) -> Array:
    """One finite number for each entity, from a mapping or a series."""
    if not isinstance(keyed, Mapping | pd.Series):
        raise DataError(
            f"{argument} must be keyed by entity, so that row order cannot matter. Pass a dict or "
            f"a Series, as in {argument}={{{quoted(panel.entities[0])}: 1, ...}}."
        )
    given = dict(keyed.items())
    if isinstance(keyed, pd.Series) and not keyed.index.is_unique:
        twice = keyed.index[keyed.index.duplicated()][0]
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
    values = to_floats(argument, cells, panel.of)
    require_finite(argument, values, panel.of)
    if np.isnan(values).any():
        raise DataError(
            f"{argument} is missing{panel.of(int(np.isnan(values).argmax()))}. Give a number."
        )
    return values


def by_time(factors: Any, panel: Panel) -> tuple[Array, pd.Index]:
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
