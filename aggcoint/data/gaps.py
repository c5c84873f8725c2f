"""Keep entities that have gaps: cut each to one unbroken run, after filling what may be filled."""

from typing import NamedTuple

import numpy as np

from aggcoint.data.columns import counted, listing
from aggcoint.data.panel import Panel, complete_rows
from aggcoint.numerics.linalg import Array

LONGEST_FILL = 8
_MOST_FILLED = 0.1  # the share of an entity's periods
MENDING = ("longest_run", "interpolate")
OFFER = (
    'Or pass missing="longest_run" to keep the longest unbroken run, or missing="interpolate" to '
    f"fill gaps of up to {LONGEST_FILL} periods."
)


class Mended(NamedTuple):
    """A panel without gaps, the values that were filled, and the ``(entity, time)`` rows cut."""

    panel: Panel
    filled: Array
    cut: Array

    def on(self, sample: Panel) -> "Mended":
        """The same for a sample of the panel's entities and periods."""
        entities = self.panel.entities.get_indexer(sample.entities)
        first = self.panel.times.get_loc(sample.times[0])
        filled = self.filled[entities, :, first : first + len(sample.times)]
        return Mended(sample, filled, self.cut[entities])


def _last_true(mask: Array) -> Array:
    """For each period, the last one up to it at which the mask is true, or -1."""
    return np.maximum.accumulate(np.where(mask, np.arange(mask.shape[-1]), -1), axis=-1)


def _next_true(mask: Array) -> Array:
    """For each period, the first one from it on at which the mask is true, or their number."""
    return mask.shape[-1] - 1 - _last_true(mask[..., ::-1])[..., ::-1]


def _longest_run(usable: Array, observed: Array) -> Array:
    """Mark each row's longest usable run between observed periods; the latest on a tie."""
    periods = np.arange(usable.shape[-1])
    after_break = np.minimum(_last_true(~usable) + 1, periods)
    firsts = np.take_along_axis(_next_true(observed), after_break, axis=-1)
    lengths = np.where(observed, periods - firsts + 1, 0)  # of the run that ends at each period
    last = periods[-1] - lengths[:, ::-1].argmax(axis=-1, keepdims=True)
    return (periods <= last) & (periods > last - lengths.max(axis=-1, keepdims=True))


def _interpolated(values: Array) -> Array:
    """The series ``(..., time)`` with straight lines through their short gaps."""
    known = ~np.isnan(values)
    before, after = _last_true(known), _next_true(known)
    short = (
        ~known & (before >= 0) & (after < known.shape[-1]) & (after - before <= LONGEST_FILL + 1)
    )
    *series, periods = np.nonzero(short)
    before, after = before[short], after[short]
    left, right = values[(*series, before)], values[(*series, after)]
    lines = values.copy()
    lines[short] = left + (right - left) * (periods - before) / (after - before)
    return lines


def mend_gaps(panel: Panel, missing: str) -> Mended | None:
    """Apply ``missing="longest_run"`` or ``"interpolate"``; None if that changes nothing."""
    if missing not in MENDING:
        return None
    complete = complete_rows(panel.values)
    counts = complete.sum(axis=1)
    broken = (counts > 0) & (counts < panel.lengths)
    if not broken.any():
        return None

    values, observed = panel.values[broken], complete[broken]
    kept = _longest_run(observed, observed)
    has_data = ~np.isnan(values).all(axis=1)
    if missing == "interpolate":
        values = _interpolated(values)
        piece = _longest_run(complete_rows(values), observed)
        sparing = (piece & ~observed).sum(axis=1) <= _MOST_FILLED * piece.sum(axis=1)
        kept[sparing] = piece[sparing]
    mended, cut = panel.values.copy(), np.zeros_like(complete)
    mended[broken], cut[broken] = np.where(kept[:, None], values, np.nan), has_data & ~kept
    return Mended(panel.with_values(mended), np.isnan(panel.values) & ~np.isnan(mended), cut)


def carried_forward(values: Array, filled: Array) -> Array:
    """The values with the last observed one in place of each that was filled."""
    return np.take_along_axis(values, _last_true(~filled).clip(0), axis=-1)


def gap_notes(mended: Mended) -> list[str]:
    """How much of a sample is filled, and what was cut."""
    sample, filled, cut = mended.panel, np.asarray(mended.filled.any(axis=1)), mended.cut

    def whose(mask: Array) -> str:
        names = sample.entities[mask.any(axis=1)]
        if not sample.has_entities:
            return ""
        return f" in {counted(len(names), 'entity', 'entities')} ({listing(names)})"

    notes = []
    if filled.any():
        notes.append(
            f"Gaps are filled by linear interpolation{whose(filled)}: {filled.sum()} of the "
            f"{sample.lengths.sum()} observations."
        )
    if cut.any():
        notes.append(
            f"Gaps cut the sample to its longest unbroken run{whose(cut)}, which leaves out "
            f"{counted(cut.sum(), 'observation')}."
        )
    return notes
