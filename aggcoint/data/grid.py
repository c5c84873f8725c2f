"""Place each row on the entity-by-time grid."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from aggcoint.data.calendar import order_times
from aggcoint.data.columns import is_blank, quoted
from aggcoint.data.rows import Keys
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

MAX_CELLS_PER_ROW = 20


class Grid(NamedTuple):
    """The sorted labels, and the row of the data in each cell, or -1."""

    entities: pd.Index | None
    times: pd.Index
    rows: Array
    notes: tuple[str, ...]

    def place(self, values: Array) -> Array:
        """A column of floats as ``(entity, time)``, with NaN where there is no row."""
        return np.append(values, np.nan)[self.rows]


def _plain(labels: pd.Index) -> pd.Index:
    """The labels without their container: no categories, Arrow, or floats for integers."""
    native = isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
    if not native and not (isinstance(labels.dtype, np.dtype) and labels.dtype.kind in "iuf"):
        labels = pd.Index(list(labels), name=labels.name, tupleize_cols=False)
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
        raise DataError(
            f"Row {row} has data{keys.where(row)}, but no {role} label{column}. "
            "Fill in the label, or remove the row."
        )
    return codes, pd.Index(distinct, name=labels.name, tupleize_cols=False)


def _used(codes: Array, labels: pd.Index) -> tuple[Array, pd.Index]:
    used = np.bincount(codes, minlength=len(labels)) > 0
    return (codes, labels) if used.all() else ((np.cumsum(used) - 1)[codes], labels[used])


def _order_entities(labels: pd.Index) -> tuple[Array, pd.Index]:
    texts = pd.Index([" ".join(str(label).split()).casefold() for label in labels], dtype=object)
    if not texts.is_unique:
        first, second = labels[texts == texts[texts.duplicated()][0]][:2]
        raise DataError(
            f"The entity labels {first!r} and {second!r} differ only in case, spaces or type. "
            "Give one entity one label, as with .str.strip().str.upper(), or rename one."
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
        column = "" if labels.name is None else f"Time column {quoted(labels.name)}: "
        raise DataError(f"{column}{error}") from None


def _refuse_repeats(cells: Array, rows: Array, keys: Keys) -> None:
    if np.bincount(cells).max() == 1:
        return
    row = rows[np.argmax(pd.Index(cells).duplicated())]
    hint = ""
    if keys.entity is None:
        hint = " If the data is a panel, name its entity column with entity=, or select one entity."
    raise DataError(
        f"There is a duplicate row{keys.where(row)}. Keep one row for each entity and time, as "
        f"with drop_duplicates.{hint}"
    )


def build_grid(keys: Keys, has_data: Array) -> Grid:
    """Sort the labels and place the rows. Rows with neither data nor labels are left out."""
    if not has_data.any():
        raise DataError("The data has no rows with values. Check the selection that made it.")
    time_codes, times = _codes("time", keys.time, keys, has_data)
    entity_codes, entities = np.zeros(len(has_data), dtype=np.intp), pd.Index([0])
    if keys.entity is not None:
        entity_codes, entities = _codes("entity", keys.entity, keys, has_data)
    rows = np.flatnonzero((time_codes >= 0) & (entity_codes >= 0))
    time_codes, times = _used(time_codes[rows], times)
    entity_codes, entities = _used(entity_codes[rows], entities)

    if len(entities) * len(times) > MAX_CELLS_PER_ROW * len(rows):
        raise DataError(
            f"The time labels are too scattered: {len(entities):,} entities and {len(times):,} "
            f"dates, such as {show(times[0])}, make over {MAX_CELLS_PER_ROW} cells for each of the "
            f"{len(rows):,} rows. Put all entities on one calendar, as with .dt.to_period('M')."
        )
    positions, times = _order_times(times)
    time_codes = positions[time_codes]
    positions, entities = _order_entities(_plain(entities))
    cells = positions[entity_codes] * len(times) + time_codes
    _refuse_repeats(cells, rows, keys)

    placed = np.full(len(entities) * len(times), -1)
    placed[cells] = rows
    notes: tuple[str, ...] = ()
    if keys.from_row_numbers and (np.diff(time_codes) < 0).any():
        notes = ("The rows were put in the order of their index. Pass time= if that is not time.",)
    return Grid(
        None if keys.entity is None else entities, times, placed.reshape(len(entities), -1), notes
    )
