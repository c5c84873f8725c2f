"""The dates that a model allows for, and the jumps that it was not told of."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from aggcoint._types import Dates
from aggcoint.data.lookups import marked_dates
from aggcoint.data.panel import Panel
from aggcoint.data.spikes import near, recurs_each_year, usual_size
from aggcoint.numerics.linalg import Array, sum_of_squares

_LEAST_JUMP = 7  # standard deviations of the series' other changes
_LEAST_SHARE = 0.2  # of the entities
_AROUND = np.array([-3, -2, -1, 1, 2, 3])


class Events(NamedTuple):
    """``(entity, time)`` masks of the given dates. A break is a shift too."""

    breaks: Array
    shifts: Array
    impulses: Array
    #: The model searches for the date of a shift.
    searched: bool = False

    @property
    def steps(self) -> Array:
        """The changes ``(entity, time - 1)`` that the dates move."""
        return self.shifts[:, 1:] | self.impulses[:, 1:] | self.impulses[:, :-1]


def read_events(panel: Panel, breaks: Dates, shifts: Dates, impulses: Dates) -> Events:
    """Mark the dates of the three options."""

    def marked(argument: str, dates: Dates) -> Array:
        if isinstance(dates, Mapping | pd.Series) and not panel.has_entities:
            dates = dict(dates.items()).get(panel.entities[0])  # the model judges other keys
        if dates is None:
            return np.zeros((len(panel.entities), len(panel.times)), dtype=bool)
        return marked_dates(argument, dates, panel)[0]

    searched = isinstance(shifts, str) and shifts == "auto"
    bends = marked("breaks", breaks)
    levels = bends | marked("shifts", None if searched else shifts)
    return Events(bends, levels, marked("impulses", impulses), searched)


def regimes(dates: Array) -> Iterator[Array]:
    """Masks ``(entity, 1, time)`` of the stretches that the marked dates divide time into."""
    number = dates.cumsum(axis=-1)[:, None]
    return (number == regime for regime in range(number.max() + 1))


def net_of_events(panel: Panel, events: Events) -> Panel:
    """The panel without its events, in the series where they dwarf all other changes.

    Such series would otherwise pass for copies of each other, or for straight lines.
    """
    moved = events.steps
    if not (moved.any() or events.searched):
        return panel
    steps = np.diff(panel.values)
    raw = np.nan_to_num(steps)
    if events.searched:
        shares = raw**2 / np.maximum(sum_of_squares(raw), 1e-300)[..., None]
        moved[:, shares.sum(axis=(0, 1)).argmax()] = True
    net, ordinary = np.zeros_like(raw), ~np.isnan(steps) & ~moved[:, None]
    for regime in regimes(events.breaks[:, 1:]):
        used = ordinary & regime
        drift = (raw * used).sum(axis=-1) / np.maximum(used.sum(axis=-1), 1)
        net += used * (raw - drift[..., None])
    dwarfed = 100 * sum_of_squares(net) < sum_of_squares(raw)
    if not dwarfed.any():
        return panel
    first = panel.values[np.arange(len(raw)), :, panel.starts][..., None]
    levels = np.concatenate([first, first + net.cumsum(axis=-1)], axis=-1)
    replaced = dwarfed[..., None] & ~np.isnan(panel.values)
    return panel._replace(values=np.where(replaced, levels, panel.values))


def find_jumps(panel: Panel, steps: Array, events: Events) -> Array:
    """Mark the changes ``(entity, variable, time - 1)`` by which many entities jump at once.

    ``steps`` are zero off an entity's span. A recession builds up or rebounds, so the changes
    next to it are large too. A new base year leaves them as they were.
    """
    inside = panel.in_span()
    known = (inside[:, 1:] & inside[:, :-1] & ~events.steps)[:, None]
    n_known = np.maximum(known.sum(axis=-1, keepdims=True), 1)
    # Sorting is slow, so first count the changes that are far from the mean.
    sizes = np.abs(steps - (steps * known).sum(axis=-1, keepdims=True) / n_known) * known
    jumps = sizes > 4 * sizes.sum(axis=-1, keepdims=True) / n_known
    # A change at a span's end has one side only, and is judged as a spike.
    judged = np.zeros_like(inside[:, 1:])
    judged[:, 1:-1] = inside[:, :-3] & inside[:, 3:]
    present = judged.sum(axis=0)
    needed = np.maximum(_LEAST_SHARE * present, np.clip(present, 2, 3))
    jumps &= judged[:, None]
    if not (jumps.sum(axis=0) >= needed).any():
        return np.zeros_like(jumps)

    entities, variables, dates = np.nonzero(jumps)
    chosen, series = np.unique(entities * steps.shape[1] + variables, return_inverse=True)
    owners, changes = chosen // steps.shape[1], steps.reshape(-1, steps.shape[-1])[chosen]
    known = known[owners, 0]
    ordered = np.sort(np.where(known, changes, np.inf))
    drift = ordered[np.arange(len(chosen)), known.sum(axis=-1) // 2]
    changes = np.where(known, changes - drift[:, None], 0)
    sizes = np.abs(changes)
    around = near(sizes, series, dates[:, None] + _AROUND).max(axis=-1)
    clear = sizes[series, dates] > np.maximum(_LEAST_JUMP * usual_size(sizes)[series], 4 * around)
    jumps[entities, variables, dates] = clear & ~recurs_each_year(changes, series, dates)
    # Where entities often jump on dates of their own, a few will coincide: a Poisson tail.
    counts = jumps.sum(axis=0)
    elsewhere = (counts.sum(axis=-1, keepdims=True) - counts) / counts.shape[-1]
    chance = counts.shape[-1] * special.gammainc(np.maximum(counts, 1), elsewhere)
    return jumps & (counts >= needed) & (chance < 0.01)
