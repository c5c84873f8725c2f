"""Place each row on the entity-by-time grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from aggcoint.data.calendar import (
    MAX_CELLS_PER_ROW,
    interpret,
    is_regular,
    order_times,
    with_absent_periods,
)
from aggcoint.data.columns import is_blank, listing, quoted
from aggcoint.data.keys import Keys
from aggcoint.data.layouts import time_parts
from aggcoint.data.rows import joining_code
from aggcoint.data.spelling import as_read, unifying_code, visibly
from aggcoint.data.strays import not_periods, refuse_stray_rows
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array


class Grid(NamedTuple):
    """The sorted labels, and the row of the data in each cell, or -1."""

    entities: pd.Index | None
    times: pd.Index
    rows: Array
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    #: Where absent periods were added, the data's own label for each of the other times.
    written: pd.Series | None = None

    def place(self, values: Array) -> Array:
        """A column of floats as ``(entity, time)``, with NaN where there is no row."""
        return np.append(values, np.nan)[self.rows]


def with_whole_calendar(grid: Grid) -> Grid:
    """The grid with an empty cell for each period that no entity has."""
    found = with_absent_periods(grid.times)
    if found is None or not_periods(grid.times).any():
        return grid
    positions, times = found
    rows = np.full((len(grid.rows), len(times)), -1)
    rows[:, positions] = grid.rows
    return grid._replace(times=times, rows=rows, written=pd.Series(grid.times, times[positions]))


def between_first_and_last(mask: Array) -> Array:
    """Fill each row of a mask from its first true entry to its last."""
    from_left = np.maximum.accumulate(mask, axis=1)
    return from_left & np.maximum.accumulate(mask[:, ::-1], axis=1)[:, ::-1]


def _plain(labels: pd.Index) -> pd.Index:
    """The labels without their container: no categories, Arrow, or floats for integers."""
    native = isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
    if not native and not (isinstance(labels.dtype, np.dtype) and labels.dtype.kind in "iuf"):
        labels = pd.Index(labels.tolist(), name=labels.name, tupleize_cols=False)
    if labels.dtype.kind == "f" and (np.abs(labels) < 2**53).all() and (labels % 1 == 0).all():
        return labels.astype(np.int64)
    return labels


def _codes(role: str, labels: pd.Series, keys: Keys, has_data: Array) -> tuple[Array, pd.Index]:
    """Each row's position among the distinct labels; -1 where an empty row has none."""
    codes, distinct = pd.factorize(labels)
    if distinct.dtype.kind in "OU":  # only text can be blank without being missing
        codes = np.where(np.append(is_blank(pd.Series(distinct)), True)[codes], -1, codes)
    unlabelled = has_data & (codes < 0)
    if unlabelled.any():
        row = int(np.argmax(unlabelled))
        column = "" if labels.name is None else f" in {quoted(labels.name)}"
        hint = ""
        if role == "entity" and "US" in list(distinct):
            hint = ' pandas reads the code "NA" as missing, unless keep_default_na=False.'
        raise DataError(
            f"Row {row} has data{keys.where(row)}, but no {role} label{column}. Fill in the "
            f"label, as with .ffill() for merged cells, or remove the row.{hint}"
        )
    return codes, pd.Index(distinct, name=labels.name, tupleize_cols=False)


def _used(codes: Array, labels: pd.Index) -> tuple[Array, pd.Index]:
    used = np.bincount(codes, minlength=len(labels)) > 0
    return (codes, labels) if used.all() else ((np.cumsum(used) - 1)[codes], labels[used])


def _order_entities(labels: pd.Index) -> tuple[Array, pd.Index]:
    if labels.dtype.kind in "iu":
        order = labels.argsort()
        return np.argsort(order), labels[order]
    texts = pd.Index([as_read(str(label)) for label in labels.tolist()], dtype=object)
    if not texts.is_unique:
        first, second = labels[texts == texts[texts.duplicated()][0]][:2]
        raise DataError(
            f"The entity labels {visibly(first)} and {visibly(second)} differ only in case, "
            "spaces, type or Unicode form. Give one entity one label, as with "
            f"{unifying_code(labels[texts.duplicated(keep=False)].tolist())}, or rename one."
        )
    try:
        order = labels.argsort()
    except TypeError:
        order = texts.argsort()
    return np.argsort(order), labels[order]


def _order_times(labels: pd.Index) -> tuple[Array, pd.Index]:
    try:
        return order_times(_plain(labels))
    except DataError as error:
        # An ordered categorical states an order that the labels alone do not.
        if isinstance(labels, pd.CategoricalIndex) and labels.ordered:
            return order_times(labels)
        refuse_stray_rows(_plain(labels))
        column = "" if labels.name is None else f"Time column {quoted(labels.name)}: "
        raise DataError(f"{column}{error}") from None


def _alphabetical_order(times: pd.Index) -> str | None:
    """A warning if time follows categories that were merely sorted as text, as Stata's are."""
    if not isinstance(times, pd.CategoricalIndex):
        return None
    texts = [str(label) for label in times]
    if texts not in (sorted(texts), sorted(texts, key=str.casefold)):
        return None
    return (
        f"Time follows the categories of {quoted(times.name or 'time')}, which are in alphabetical "
        f"order: {listing(texts, 4)}. If that is not their order in time, convert them with "
        "pd.to_datetime(column.astype(str), format=...), or reorder the categories."
    )


def _columns(frames: Sequence[pd.DataFrame]) -> list[pd.Series]:
    return [column for frame in frames for _, column in frame.iloc[:, :100].items()]


def _joining_remedy(parts: list[pd.Series]) -> str:
    names = [part.name for part in parts]
    return (
        f"Time is split over {listing(names)}. Join them in a new column, and pass that as time= "
        f"in their place: {joining_code(names)}"
    )


def _remedy_for_repeats(cells: Array, rows: Array, keys: Keys, columns: Sequence[pd.Series]) -> str:
    """What to do about rows that share a cell, which depends on how they differ."""
    names = [labels.name for labels in (keys.entity, keys.time) if labels is not None]
    table = pd.DataFrame({n: column.array[rows] for n, column in enumerate(columns)})
    table = table.map(
        lambda cell: cell if np.isscalar(cell) or pd.isna(cell) is True else str(cell)
    )
    groups = table.groupby(cells)
    if (groups.nunique(dropna=False) <= 1).all(axis=None):
        if all(name in [column.name for column in columns] for name in names):
            return f"The rows agree, so keep one of each: df.drop_duplicates({names!r})"
        return "The rows agree, so keep one of each: df[~df.index.duplicated()], or drop_duplicates"
    if (groups.nunique() <= 1).all(axis=None):
        return f"Their values complement each other, so merge them: df.groupby({names!r}).first()"
    parts = time_parts(keys.time, columns)
    split = pd.DataFrame({n: part.array[rows] for n, part in enumerate(parts)})
    if len(parts) > 1 and not split.assign(cell=cells).duplicated().any():
        return _joining_remedy(parts)
    for position, column in enumerate(columns):
        few = table[position].nunique() * 2 <= len(rows) and column.dtype.kind in "OUiu"
        if few and pd.MultiIndex.from_arrays([cells, table[position]]).is_unique:
            others = [n for n, c in enumerate(columns) if c.name not in [*names, column.name]]
            values = columns[table[others].nunique().idxmax()].name if others else "value"
            frame = "df" if {*names} <= {c.name for c in columns} else "df.reset_index()"
            if column.hasnans:  # the footer of a download
                frame += f".dropna(subset={column.name!r})"
            return (
                f"They differ in {quoted(column.name)}. If that names variables, give each a "
                f"column: {frame}.pivot(index={names!r}, columns={column.name!r}, "
                f"values={values!r})"
            )
    return (
        "Their values differ. Keep the right row; or, if time= is only the year, join it with the "
        "quarter or month; or, if each row holds one variable, give each variable a column with "
        "df.pivot(...)"
    )


def _refuse_repeats(cells: Array, rows: Array, keys: Keys, frames: Sequence[pd.DataFrame]) -> None:
    counts = np.bincount(cells)
    if counts.max() == 1:
        return
    row = rows[np.argmax(pd.Index(cells).duplicated())]
    problem = f"There is a duplicate row{keys.where(row)}"
    if keys.time.dtype.kind == "f" and {0.1, 0.11} <= set((keys.time % 1).round(3)):
        raise DataError(
            f"{problem}: as numbers, the months 1995.1 and 1995.10 are equal. Read the column as "
            f"text, with dtype={{{keys.time.name!r}: str}}."
        )
    repeated = counts[cells] > 1
    remedy = _remedy_for_repeats(cells[repeated], rows[repeated], keys, _columns(frames))
    if keys.entity is None:
        problem += (
            ". If the data is a panel, name its entity column with entity=, or select one entity"
        )
    raise DataError(f"{problem}. {remedy}.")


def _refuse_mixed_stamps(grid: Grid) -> None:
    """Refuse entities that date the same period differently, as by its first and last day."""
    present = grid.rows >= 0
    if grid.entities is None or (present == between_first_and_last(present)).all():
        return
    if not isinstance(dates := interpret(grid.times), pd.DatetimeIndex):
        return
    for frequency in "YQMWD":
        periods = dates.tz_localize(None).to_period(frequency).asi8
        starts = np.flatnonzero(np.diff(periods, prepend=periods[0] - 1))
        if len(starts) < len(dates) and np.add.reduceat(present, starts, axis=1).max() == 1:
            users = pd.Series(present.sum(axis=0))
            usual = users.groupby(periods).transform("idxmax").to_numpy()
            unusual = present & (usual != np.arange(len(dates)))
            odd = grid.entities[unusual.any(axis=1)]
            date = unusual[unusual.any(axis=1)][0].argmax()
            raise DataError(
                f"The dates of {listing(odd, 20)} differ from the other entities': "
                f"{show(grid.times[date])} stands for their {show(grid.times[usual[date]])}. Put "
                f"all on one calendar, with pd.to_datetime(column).dt.to_period({frequency!r})."
            )


def _without_holidays(grid: Grid, has_data: Array) -> Grid:
    """Skip dates on which nothing is observed, if the calendar is regular without them."""
    observed = np.asarray(np.append(has_data, False)[grid.rows].any(axis=0))
    holidays = between_first_and_last(observed[None])[0] & ~observed
    if not holidays.any() or observed.sum() < 3 or not is_regular(grid.times[observed]):
        return grid
    dates = listing([show(date) for date in grid.times[holidays]], 3).replace("'", "")
    note = f"Dates with no data at all are skipped, as holidays are: {dates}."
    return grid._replace(
        times=grid.times[~holidays], rows=grid.rows[:, ~holidays], notes=(*grid.notes, note)
    )


def _place_rows(keys: Keys, has_data: Array, frames: Sequence[pd.DataFrame], keep: Array) -> Grid:
    time_codes, times = _codes("time", keys.time, keys, has_data)
    entity_codes, entities = np.zeros(len(has_data), dtype=np.intp), pd.Index([0])
    if keys.entity is not None:
        entity_codes, entities = _codes("entity", keys.entity, keys, has_data)
    rows = np.flatnonzero((time_codes >= 0) & (entity_codes >= 0) & keep)
    time_codes, times = _used(time_codes[rows], times)
    entity_codes, entities = _used(entity_codes[rows], entities)

    if len(entities) * len(times) > MAX_CELLS_PER_ROW * len(rows):
        raise DataError(
            f"The time labels are too scattered: {len(entities):,} entities and {len(times):,} "
            f"dates, such as {show(times[0])}, make over {MAX_CELLS_PER_ROW} cells for each of the "
            f"{len(rows):,} rows. Put all entities on one calendar, as with .dt.to_period('M')."
        )
    try:
        positions, times = _order_times(times)
    except DataError:
        # "Q1" or "Jan" has no order without its year.
        if len(parts := time_parts(keys.time, _columns(frames))) > 1:
            raise DataError(f"{_joining_remedy(parts)}.") from None
        raise
    time_codes = positions[time_codes]
    positions, entities = _order_entities(_plain(entities))
    cells = positions[entity_codes] * len(times) + time_codes
    _refuse_repeats(cells, rows, keys, frames)

    placed = np.full((len(entities), len(times)), -1)
    placed.ravel()[cells] = rows
    warnings = tuple(filter(None, [keys.warning, _alphabetical_order(times)]))
    return Grid(None if keys.entity is None else entities, times, placed, (), warnings)


def build_grid(keys: Keys, has_data: Array, frames: Sequence[pd.DataFrame]) -> Grid:
    """Sort the labels and place the rows. ``frames`` serve to explain a repeated row."""
    if not has_data.any():
        raise DataError("The data has no rows with values. Check the selection that made it.")
    try:
        grid = _place_rows(keys, has_data, frames, np.ones_like(has_data))
    except DataError:
        if has_data.all():
            raise
        # A footnote in the time column, or an empty second row for a date, does no harm.
        grid = _place_rows(keys, has_data, frames, has_data)
    _refuse_mixed_stamps(grid)
    return grid if has_data.all() else _without_holidays(grid, has_data)
