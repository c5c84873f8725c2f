"""The checked panel that all three models work on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint.data.calendar import require_regular
from aggcoint.data.columns import quoted, require_finite, to_floats
from aggcoint.data.grid import build_grid
from aggcoint.data.rows import Keys
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array


class Panel(NamedTuple):
    """Values ``(entity, variable, time)``, NaN outside each entity's span, and their labels."""

    values: Array
    entities: pd.Index
    variables: pd.Index
    times: pd.Index
    starts: Array
    lengths: Array
    has_entities: bool
    left_out: tuple[Any, ...] = ()
    notes: tuple[str, ...] = ()
    weights: Array | None = None

    def of(self, entity: int) -> str:
        """The same as ``for_entity``."""
        return self.for_entity(entity)

    def with_warning(self, note: str | None) -> "Panel":
        """Warn, and return the panel with the note that the summary repeats."""
        if note is None:
            return self
        _arguments.warn(note)
        return self._replace(notes=(*self.notes, note))

    def time_unit(self) -> str:
        """What one step of the calendar is called, in the singular: "year", or just "period"."""
        return "period"

    def for_entity(self, entity: int) -> str:
        """Words that name an entity in a message; none for a single system."""
        return f" for entity {quoted(self.entities[entity])}" if self.has_entities else ""

    def span(self, entity: int | None = None) -> str:
        """The first and last date of one entity, or of the calendar."""
        first = 0 if entity is None else self.starts[entity]
        last = -1 if entity is None else first + self.lengths[entity] - 1
        return f"{show(self.times[first])} to {show(self.times[last])}"

    def left_aligned(self, values: Array) -> Array:
        """Move each entity's span to the front, and repeat its last value after it."""
        if (self.lengths == len(self.times)).all():
            return values
        periods = np.minimum(np.arange(self.lengths.max()), self.lengths[:, None] - 1)
        return np.take_along_axis(values, (self.starts[:, None] + periods)[:, None, :], axis=-1)

    def long_frame(self, values: Array) -> pd.DataFrame:
        """Values on this panel's grid as a frame with one row per entity and time."""
        index = pd.MultiIndex.from_product([self.entities, self.times])
        rows = np.swapaxes(values, 1, 2).reshape(len(index), -1)
        frame = pd.DataFrame(rows, index if self.has_entities else self.times, self.variables)
        return frame[~np.isnan(rows[:, 0])].copy()


def listing(labels: Sequence[Any], most: int = 5) -> str:
    """A few labels for a message."""
    rest = f" and {len(labels) - most} more" if len(labels) > most else ""
    return ", ".join(map(quoted, labels[:most])) + rest


def require_few_variables(count: int) -> None:
    """Refuse more variables than the limit, before any is read."""
    if count > _arguments.MAX_VARIABLES:
        raise DataError(
            f"The data has {count:,} variables, over the limit of {_arguments.MAX_VARIABLES}. "
            "Select the variables; a panel has one row, not one column, per entity and time."
        )


def _all_missing(values: Any, axis: int | tuple[int, ...]) -> Array:
    return np.asarray(np.isnan(values).all(axis=axis))


def _complete(values: Array) -> Array:
    """For each entity and time, whether every variable is there."""
    return np.asarray(~np.isnan(values).any(axis=1))


def _first_missing(panel: Panel, entity: int, period: int) -> str:
    absent = panel.variables[np.isnan(panel.values[entity, :, period])]
    subject = (
        f"Column {listing(absent)} is" if len(absent) == 1 else f"Columns {listing(absent)} are"
    )
    return f"{subject} missing{panel.for_entity(entity)} at {show(panel.times[period])}"


def _leave_out_gaps(panel: Panel, complete: Array, missing: str) -> Panel:
    counts = complete.sum(axis=1)
    broken = (counts < panel.lengths) | (counts == 0)
    if not broken.any():
        return panel
    if missing == "raise" or broken.all():
        entity = int(np.argmax(broken))
        start = panel.starts[entity]
        problem = _first_missing(panel, entity, start + np.argmin(complete[entity, start:]))
        place = (
            f"inside the span {panel.span(entity)}" if counts[entity] else "and no row is complete"
        )
        drop = ' Or pass missing="drop" to leave the entity out.' * (not broken.all())
        raise DataError(f"{problem}, {place}. Fill the gap, or cut the sample to one side.{drop}")
    left_out, kept = tuple(panel.entities[broken].tolist()), ~broken
    note = f"Entities with gaps in their data are left out: {listing(left_out, 50)}."
    _arguments.warn(note)
    return panel._replace(
        values=panel.values[kept],
        entities=panel.entities[kept],
        starts=panel.starts[kept],
        lengths=panel.lengths[kept],
        left_out=left_out,
        notes=(*panel.notes, note),
    )


def _cut(panel: Panel, start: int, stop: int) -> Panel:
    starts = np.maximum(panel.starts, start)
    return panel._replace(
        values=panel.values[..., start:stop],
        times=panel.times[start:stop],
        starts=starts - start,
        lengths=np.minimum(panel.starts + panel.lengths, stop) - starts,
    )


def _common_window(panel: Panel, missing: str) -> Panel:
    stops = panel.starts + panel.lengths
    start, stop = panel.starts.max(), stops.min()
    observed = ~_all_missing(panel.values, (0, 1))
    if observed[:start].any() or observed[stop:].any():
        late = observed[:start].any()
        entity, period = (panel.starts.argmax(), start - 1) if late else (stops.argmin(), stop)
        problem = _first_missing(panel, int(entity), period)
        if start >= stop:
            raise DataError(
                f"{problem}, and no period has data for every entity: it ends at "
                f"{show(panel.times[stop - 1])}{panel.for_entity(int(stops.argmin()))}, and starts at "
                f"{show(panel.times[start])}{panel.for_entity(int(panel.starts.argmax()))}. Check the "
                "entity labels, or leave out one of these."
            )
        window = f"{show(panel.times[start])} to {show(panel.times[stop - 1])}"
        if missing == "raise":
            raise DataError(
                f"{problem}, but all series must cover the same periods. "
                f'Pass missing="drop" to use the common window, {window}.'
            )
        note = f"Series that start late or end early cut the sample to the common window, {window}."
        panel = panel._replace(notes=(*panel.notes, note))
    return _cut(panel, start, stop)


def _own_spans(panel: Panel, complete: Array) -> Panel:
    stops = panel.starts + panel.lengths
    notes = []
    if np.ptp(panel.starts) or np.ptp(stops):
        short = panel.entities[panel.lengths < stops.max() - panel.starts.min()]
        notes.append(
            "The panel is unbalanced: each entity is tested on its own span, of "
            f"{panel.lengths.min()} to {panel.lengths.max()} periods. These start late or end "
            f"early: {listing(short)}."
        )
    if not complete.all():
        partial = (~_all_missing(panel.values, 1) & ~complete).sum()
        if partial:
            notes.append(f"{partial} rows at the ends of a span lack a variable and are not used.")
        panel = panel._replace(values=np.where(complete[:, None], panel.values, np.nan))
    return _cut(panel._replace(notes=(*panel.notes, *notes)), panel.starts.min(), stops.max())


def build_panel(
    columns: list[tuple[Any, pd.Series]], keys: Keys, *, missing: str, balanced: bool
) -> Panel:
    """Check labelled rows and arrange them. ``balanced`` asks for one span for all."""
    _arguments.choice("missing", missing, ("raise", "drop"))
    names = pd.Index([name for name, _ in columns], tupleize_cols=False)
    if names.empty:
        raise DataError("The data has no variables. Pass at least one numeric column.")
    texts = [str(name) for name, _ in columns]
    if len(set(texts)) < len(texts):
        twice = names[pd.Index(texts).duplicated()][0]
        raise DataError(f"Column {quoted(twice)} appears twice. Drop or rename one of them.")
    floats = [to_floats(name, column, keys.where) for name, column in columns]
    for name, values in zip(names, floats, strict=True):
        require_finite(name, values, keys.where)

    grid = build_grid(keys, ~_all_missing(floats, 0))
    values = np.stack([grid.place(column) for column in floats], axis=1)
    complete = _complete(values)
    starts = complete.argmax(axis=1)
    lengths = len(grid.times) - complete[:, ::-1].argmax(axis=1) - starts
    labelled = grid.entities is not None
    entities = grid.entities if labelled else pd.Index(["system"])
    panel = Panel(values, entities, names, grid.times, starts, lengths, labelled, (), grid.notes)

    panel = _leave_out_gaps(panel, complete, missing)
    if balanced:
        panel = _common_window(panel, missing)
    else:
        panel = _own_spans(panel, _complete(panel.values))
    require_regular(panel.times)
    return panel
