"""The one way from a constructor's arguments to a checked and screened panel."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint._types import Data, Dates, Key, Missing
from aggcoint.data.anomalies import find_anomalies, looks_shuffled, power_note, stacked_series
from aggcoint.data.columns import counted, is_blank, listing, quoted, require_in_range, to_floats
from aggcoint.data.events import net_of_events, read_events
from aggcoint.data.gaps import MENDING, gap_notes, mend_gaps
from aggcoint.data.grid import Grid, build_grid, with_whole_calendar
from aggcoint.data.keys import Keys, find_keys
from aggcoint.data.layouts import refuse_entities_in_columns, refuse_years_in_columns
from aggcoint.data.lookups import constant_by_entity, entity_values
from aggcoint.data.panel import Panel
from aggcoint.data.rows import Reordered, Rows, is_name
from aggcoint.data.sample import Needs, select_sample
from aggcoint.data.screening import require_live_sums
from aggcoint.data.strays import refuse_stray_rows
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

__all__ = ["Needs", "Placement", "read_panel"]


class Placement(NamedTuple):
    """Where each row belongs. ``from_formula`` has settled that, and passes it as ``time=``."""

    keys: Keys
    grid: Grid
    reordered: Reordered
    #: The ``(entity, variable)`` rounding error that terms inherit from their columns.
    rounding: Callable[[], Array] | None = None


def _variables(rows: Rows, keys: list[Any], needs: Needs) -> list[pd.Series]:
    """The columns that are not keys. They are counted before any is touched."""
    counts = [frame.shape[1] - sum(key in frame.columns for key in keys) for frame in rows.frames]
    if needs.joint:
        _arguments.require_few_variables(sum(counts))
    columns = [c for frame in rows.frames for name, c in frame.items() if name not in keys]
    texts = pd.Index([str(column.name) for column in columns])
    if not texts.is_unique:
        twice = columns[texts.duplicated().argmax()].name
        raise DataError(f"Column {quoted(twice)} appears twice. Drop or rename one of them.")
    return columns


def _require_shape(rows: Rows, columns: list[pd.Series], needs: Needs) -> None:
    n_left = sum(column.name in rows.frames[0].columns for column in columns)
    if len(rows.frames) > 1 and (n_left != 1 or len(columns) == n_left):
        raise DataError(
            f"endog must have one variable and exog at least one, not {n_left} and "
            f"{len(columns) - n_left}. Pass df['y'] and df[['x1', 'x2']]."
        )
    if not columns:
        raise DataError("The data has no variables. Pass at least one numeric column.")
    if needs.one_variable and len(columns) > 1:
        raise DataError(
            f"This test takes one variable, not {len(columns)}. Pass one at a time, as in "
            f"df[{columns[0].name!r}]."
        )


def _numbers(columns: list[pd.Series], keys: Keys, rows: Rows) -> list[Array]:
    try:
        floats = [to_floats(column.name, column, keys.where) for column in columns]
    except DataError:
        # Text that names indicators or entities shows up as repeated rows, with a better remedy.
        build_grid(keys, ~np.all([is_blank(column) for column in columns], axis=0), rows.frames)
        raise
    for column, values in zip(columns, floats, strict=True):
        require_in_range(column.name, values, keys.where)
    return floats


def _arrange(floats: list[Array], names: pd.Index, grid: Grid) -> Panel:
    """The values on the grid."""
    values = np.stack([grid.place(column) for column in floats], axis=1)
    labelled = grid.entities is not None
    entities = grid.entities if labelled else pd.Index(["system"])
    unset = np.zeros(0, dtype=int)
    panel = Panel(values, entities, names, grid.times, unset, unset, labelled, (), grid.notes)
    return panel.with_values(values).with_warning(*grid.warnings)


def _without_infinities(panel: Panel, missing: str) -> Panel:
    """Refuse all infinite values at once, or let the logs of zero count as missing."""
    infinite = np.isinf(panel.values)
    if not infinite.any():
        return panel
    positive = infinite & (panel.values > 0)
    named = positive if positive.any() and missing != "raise" else infinite
    entity, variable, period = np.argwhere(named)[0]
    problem = (
        f"Column {quoted(panel.variables[variable])} is infinite{panel.for_entity(entity)} at "
        f"{show(panel.times[period])}"
    )
    if named.sum() > 1:
        problem += (
            f", one of {counted(named.sum(), 'such value')} in "
            f"{listing(panel.variables[named.any(axis=(0, 2))], 50)}"
        )
        if panel.has_entities:
            problem += f" for {listing(panel.entities[named.any(axis=(1, 2))], 200)}"
    if positive.any():
        raise DataError(
            f"{problem}. Correct the values; division by zero and the log of zero are the usual "
            "causes."
        )
    if missing == "raise":
        raise DataError(
            f"{problem}. The log of zero is the usual cause. Correct the values, or have them "
            'count as missing with missing="interpolate", "longest_run" or "drop".'
        )
    panel = panel.with_values(np.where(infinite, np.nan, panel.values))
    return panel.with_warning(f"{problem}. The log of zero counts as missing.")


def _note_pairing(panel: Panel, reordered: Reordered) -> Panel:
    """Say where row numbers decided an order, and warn unless the series bear it out."""
    arguments = [argument for argument in reordered if argument is not None]
    notes = []
    if None in reordered:
        notes.append(
            "The rows were put in the order of their index. Pass their dates as time=, or "
            "time=range(len(df)) to keep the order in which they stand."
        )
    if arguments:
        notes.append(
            f"The rows of {' and '.join(arguments)} were matched to the data by their index, "
            "which is in another order. To pair them by position, pass them with .to_numpy()."
        )
    if not notes:
        return panel
    if any(reordered.values()):
        return panel.with_warning(" ".join(notes))
    if looks_shuffled(panel):
        return panel.with_warning(" ".join(["The series look shuffled.", *notes]))
    return panel._replace(notes=(*panel.notes, *notes))


def read_panel(
    needs: Needs,
    *blocks: Data,
    entity: Key = None,
    time: Key | Placement = None,
    missing: Missing = "raise",
    weights: Any = None,
    breaks: Dates = None,
    shifts: Dates = None,
    impulses: Dates = None,
) -> Panel:
    """Read ``endog``, or ``endog`` and ``exog``, whose variables follow each other in the panel.

    ``weights`` becomes the panel's field of that name. What ``breaks``, ``shifts`` and
    ``impulses`` explain needs no warning; ``shifts`` may be "auto".
    """
    _arguments.choice("missing", missing, get_args(Missing))
    placement = time if isinstance(time, Placement) else None
    key_names = [] if placement else [key for key in (entity, time) if is_name(key)]
    rows = Rows(*blocks, key_names=tuple(key_names))
    if not placement:
        refuse_years_in_columns(rows, time)
        if needs.one_variable or len(blocks) > 1:
            refuse_entities_in_columns(rows, entity, time)
    columns = _variables(
        rows, [*key_names, weights] if isinstance(weights, str) else key_names, needs
    )
    keys = placement.keys if placement else find_keys(rows, entity, time, not needs.single_system)
    floats = _numbers(columns, keys, rows)
    _require_shape(rows, columns, needs)
    if not placement:
        grid = build_grid(keys, np.asarray(~np.isnan(floats).all(axis=0)), rows.frames)
        grid = with_whole_calendar(grid) if missing in MENDING else grid
        placement = Placement(keys, grid, rows.reordered)
    if isinstance(weights, str):
        column = rows.column("weights", weights)
        weights = constant_by_entity("weights", column, keys, placement.grid)

    names = pd.Index([column.name for column in columns], tupleize_cols=False)
    everything = _arrange(floats, names, placement.grid)
    if needs.if_one_entity and len(everything.entities) < 2:
        raise DataError(
            "There is only one entity. Name the entity column with entity=, or "
            f"{needs.if_one_entity}."
        )
    inherited = cache(placement.rounding or (lambda: np.zeros(everything.values.shape[:2])))
    everything = _without_infinities(everything, missing)
    mended = mend_gaps(everything, missing)
    unbroken = mended.panel if mended else everything

    def without_events(sample: Panel) -> Panel:
        return net_of_events(sample, read_events(sample, breaks, shifts, impulses))

    try:
        panel = select_sample(
            unbroken, needs, missing, lambda some: inherited()[some], without_events
        )
    except DataError:
        refuse_stray_rows(everything.times)  # they show up as gaps, which have a worse remedy
        raise
    if mended:
        mended = mended.on(panel)
        panel = panel._replace(notes=(*panel.notes, *gap_notes(mended)))
    if (written := placement.grid.written) is not None and panel.times.isin(written.index).all():
        panel = panel._replace(times=pd.Index(written.loc[panel.times]))

    if weights is not None:
        panel = panel._replace(weights=entity_values("weights", weights, panel))
    events = read_events(panel, breaks, shifts, impulses)
    net = net_of_events(panel, events)
    if needs.sums:
        if panel.weights is not None and np.count_nonzero(panel.weights) < 2:
            raise DataError("weights leave fewer than two entities in the sums. Weight more.")
        positions = everything.entities.get_indexer
        require_live_sums(net, lambda some: inherited()[positions(panel.entities[some])])

    panel = _note_pairing(panel, placement.reordered)
    if needs.joint and (powers := power_note(net)):
        panel = panel._replace(notes=(*panel.notes, powers))
    warnings = find_anomalies(panel, net, needs, events, mended.filled if mended else None)
    if keys.from_row_numbers and needs.levels and (stacked := stacked_series(panel)):
        warnings.insert(0, stacked)
    return panel.with_warning(*warnings)
