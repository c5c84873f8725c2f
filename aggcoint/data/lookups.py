"""Options that name entities or dates, looked up in a panel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint.data.calendar import find_period, match_times
from aggcoint.data.columns import listing, quoted, require_finite, to_floats
from aggcoint.data.grid import Grid, build_grid
from aggcoint.data.keys import Keys
from aggcoint.data.panel import Panel
from aggcoint.data.rows import as_frame
from aggcoint.data.screening import require_variation
from aggcoint.data.spelling import nearest, visibly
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
        message = f"{argument} has no value for {listing(absent)}. Give one for each entity."
        spare = [key for key in given if key not in panel.entities]
        if (meant := nearest(absent[0], spare, 0.9)) is not None:
            message += f" Write its key {visibly(meant)} as {visibly(absent[0])}."
        raise DataError(message)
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
        place = panel.for_entity(int(np.isnan(values).argmax()))
        raise DataError(f"{argument} is missing{place}. Give a number.")
    return values


def entity_counts(argument: str, counts: Any, panel: Panel) -> Array:
    """A whole number of at least 0 for each entity, as floats, from one for all or a mapping."""
    if isinstance(counts, int):
        return np.full(len(panel.entities), float(counts))
    values = entity_values(argument, counts, panel)
    if (invalid := (values < 0) | (values % 1 != 0)).any():
        entity = int(invalid.argmax())
        raise DataError(
            f"{argument} is {values[entity]:g}{panel.for_entity(entity)}. "
            "Give an integer of at least 0."
        )
    return values


def constant_by_entity(argument: str, column: pd.Series, keys: Keys, grid: Grid) -> pd.Series:
    """The one value that a column has within each entity; blank cells do not count."""
    values = grid.place(to_floats(column.name, column, keys.where))
    lowest, highest = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    if (varies := highest > lowest).any():
        entity = int(varies.argmax())
        low, high = grid.rows[entity, [np.nanargmin(values[entity]), np.nanargmax(values[entity])]]
        name = column.name
        raise DataError(
            f"{argument}={name!r} must be constant within each entity, but it is "
            f"{column.iloc[low]}{keys.where(low)} and {column.iloc[high]}"
            f"{keys.where(high)}. Take one number for each, as in {argument}="
            f"df.groupby({getattr(keys.entity, 'name', None)!r})[{name!r}].mean()."
        )
    return pd.Series(lowest, ["system"] if grid.entities is None else grid.entities)


def observed_factors(factors: Any, panel: Panel) -> tuple[Array, pd.Index]:
    """Observed factors as ``(factor, time)`` on the panel's calendar, and their names."""
    frame, labelled = as_frame(factors, "factors", "factor")
    if not labelled or frame.index.nlevels > 1 or frame.shape[1] == 0:
        raise DataError(
            "factors must be a frame indexed by time alone, with one column for each factor, "
            "as in pd.DataFrame(values, index=dates)."
        )
    _arguments.require_few_variables(frame.shape[1])
    keys = Keys(None, pd.Series(frame.index))
    floats = np.array([to_floats(name, column, keys.where) for name, column in frame.items()])
    grid = build_grid(keys, ~np.isnan(floats).all(axis=0), [frame])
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


def _period(argument: str, label: Any, panel: Panel) -> int:
    if isinstance(label, str) and label == "auto":
        raise ValueError(
            f'{argument} cannot take "auto" here. Only PanelUnitRoot and PanelCointegration search '
            'for a date, of one level shift: pass them shifts="auto" by itself, with no list, '
            "mapping, breaks or impulses. Otherwise give the date, as in "
            f"{argument}={quoted(show(panel.times[len(panel.times) // 2]))}."
        )
    period, found = None, False
    if np.ndim(label) == 0 and not isinstance(label, bool):
        period, found = find_period(label, panel.times)
    if period is None or not found:
        hint = (
            f"Write it as the data does, as in {show(panel.times[len(panel.times) // 2])}"
            if period is None
            else f"The nearest label is {show(panel.times[period])}"
        )
        raise DataError(
            f"{argument} names {show(label)}, which is not one period of the sample, "
            f"{panel.span()}. {hint}; a number is a label, never a position."
        )
    return period


def marked_dates(argument: str, dates: Any, panel: Panel) -> tuple[Array, Array]:
    """Two ``(entity, time)`` masks: the dates inside each entity's span, and those outside.

    ``dates`` is a label or a list, for all entities, or maps entities to either. A date
    that is given for one entity must lie inside its span.
    """
    inside = panel.in_span()
    marked = np.zeros_like(inside)
    by_entity = isinstance(dates, Mapping | pd.Series)
    position = {entity: row for row, entity in enumerate(panel.entities)} if by_entity else {}
    periods: dict[str, int] = {}
    for entity, given in dates.items() if by_entity else [(None, dates)]:
        if by_entity and entity not in position:
            if entity in panel.left_out:
                continue
            close = visibly(nearest(entity, position, 0))
            raise DataError(
                f"{argument} names {quoted(entity)}, but the data has no such entity; the nearest "
                f"is {close}. Correct the key, or pass a list of dates for all entities."
            )
        for label in given if pd.api.types.is_list_like(given) else [given]:
            if label is None or (by_entity and pd.isna(label) is True):
                continue
            if repr(label) not in periods:
                periods[repr(label)] = _period(argument, label, panel)
            row, period = position.get(entity), periods[repr(label)]
            if row is not None and not inside[row, period]:
                start = panel.starts[row]
                closest = panel.times[np.clip(period, start, start + panel.lengths[row] - 1)]
                raise DataError(
                    f"{argument} names {show(label)}{panel.for_entity(row)}, outside its span, "
                    f"{panel.span(row)}. The nearest label is {show(closest)}."
                )
            marked[slice(None) if row is None else row, period] = True
    return marked & inside, marked & ~inside
