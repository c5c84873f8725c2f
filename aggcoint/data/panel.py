"""The checked panel that every model works on."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint.data import calendar
from aggcoint.data.columns import listing, quoted
from aggcoint.data.time_labels import show
from aggcoint.numerics.linalg import Array

__all__ = ["Panel", "complete_rows", "listing"]


def complete_rows(values: Array) -> Array:
    """For each entity and time of ``(entity, variable, time)``, whether all values are there."""
    return np.asarray(~np.isnan(values).any(axis=1))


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

    @property
    def entity_weights(self) -> Array:
        """The weights, which are 1 unless some were given."""
        return np.ones(len(self.entities)) if self.weights is None else self.weights

    def with_warning(self, *notes: str | None) -> "Panel":
        """Warn, and return the panel with the notes that the summary repeats."""
        given = tuple(note for note in notes if note and note not in self.notes)
        for note in given:
            _arguments.warn(note)
        return self._replace(notes=self.notes + given)

    def with_values(self, values: Array) -> "Panel":
        """The panel with other values; each span runs from the first complete row to the last."""
        complete = complete_rows(values)
        starts = complete.argmax(axis=1)
        lengths = len(self.times) - complete[:, ::-1].argmax(axis=1) - starts
        return self._replace(values=values, starts=starts, lengths=lengths)

    def time_unit(self) -> str:
        """What one step of the calendar is called, in the singular: "year", or just "period"."""
        return calendar.time_unit(self.times)

    def for_entity(self, entity: int) -> str:
        """Words that name an entity in a message; none for a single system."""
        return f" for entity {quoted(self.entities[entity])}" if self.has_entities else ""

    def span(self, entity: int | None = None) -> str:
        """The first and last date of one entity, or of the calendar."""
        first = 0 if entity is None else self.starts[entity]
        last = -1 if entity is None else first + self.lengths[entity] - 1
        return f"{show(self.times[first])} to {show(self.times[last])}"

    def in_span(self) -> Array:
        """For each entity and time, whether it lies in the entity's span."""
        elapsed = np.arange(len(self.times)) - self.starts[:, None]
        return (elapsed >= 0) & (elapsed < self.lengths[:, None])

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
