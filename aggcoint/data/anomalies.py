"""Traits of a panel that would give a plausible but wrong answer, each as a warning's text."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from aggcoint.data.columns import listing, quoted
from aggcoint.data.panel import Panel
from aggcoint.data.sample import Needs
from aggcoint.data.spikes import find_spikes
from aggcoint.data.time_labels import show
from aggcoint.numerics.linalg import Array, sum_of_squares

_TOTAL_TOLERANCE = 1e-3  # published totals are rounded
_MOST_NAMED = 5


def _twins(panel: Panel) -> str | None:
    # Equal entities have equal fingerprints, which sorting brings together.
    cells = panel.values.reshape(len(panel.entities), -1)
    if panel.lengths.min() < len(panel.times):
        cells = np.nan_to_num(cells)
    fingerprints = np.einsum("ec,c->e", cells, np.cos(np.arange(cells.shape[1])))
    order = np.argsort(fingerprints, kind="stable")
    pairs = [
        " and ".join(quoted(panel.entities[entity]) for entity in order[position : position + 2])
        for position in np.flatnonzero(np.diff(fingerprints[order]) == 0)[:_MOST_NAMED]
        if np.array_equal(cells[order[position]], cells[order[position + 1]])
    ]
    if not pairs:
        return None
    others = f", as do {'; '.join(pairs[1:])}" * (len(pairs) > 1)
    return f"Entities {pairs[0]} have identical data{others}. Keep one of them."


def _total(panel: Panel) -> str | None:
    """An entity that is the sum of the others in some variable, before or after taking logs."""
    if len(panel.entities) < 3:
        return None
    sample = panel.values[..., :: max(1, len(panel.times) // 12)]
    present = ~np.isnan(sample)
    counted = present & (present.sum(axis=0) >= 3)
    for logs in (False, True):
        levels = np.exp(sample - np.fmax.reduce(sample, axis=0)) if logs else sample
        levels = np.where(present, levels, 0)
        total = levels.sum(axis=0)
        scale = total if logs else np.abs(total).max(axis=-1, keepdims=True)
        fits = np.abs(2 * levels - total) < _TOTAL_TOLERANCE * scale
        matches = (fits | ~counted).all(axis=-1) & (counted.sum(axis=-1) >= 4)
        # Two matches are two equal series that dwarf the rest.
        for entity, variable in np.argwhere(matches & (matches.sum(axis=0) == 1))[:1]:
            return (
                f"Entity {quoted(panel.entities[entity])} is the sum of the others in column "
                f"{quoted(panel.variables[variable])}. Remove it if it is a total."
            )
    return None


def _series(panel: Panel, flagged: Array) -> str:
    """Words that name the flagged ``(entity, variable)`` series."""
    names, entities = panel.variables[flagged.any(axis=0)], panel.entities[flagged.any(axis=1)]
    columns = f"Column{'s' * (len(names) > 1)} {listing(names, _MOST_NAMED)}"
    if not panel.has_entities:
        return columns
    noun = "entity" if len(entities) == 1 else "entities"
    return f"{columns} for {noun} {listing(entities, _MOST_NAMED)}"


def _common_variables(panel: Panel, steps: Array) -> str | None:
    """Variables whose changes are the same for all entities."""
    sample = steps[..., :: max(1, steps.shape[-1] // 12)]
    shared = (~np.isnan(sample[:, 0])).sum(axis=0) >= 2

    def agree(changes: Array) -> Array:
        highest, lowest = np.fmax.reduce(changes, axis=0), np.fmin.reduce(changes, axis=0)
        size = np.fmax.reduce(np.abs(highest), axis=-1, keepdims=True)
        return ~(highest - lowest > 1e-4 * size).any(axis=-1)

    if shared.sum() < 3 or not agree(sample).any():
        return None
    names = panel.variables[agree(steps)]
    if names.empty:
        return None
    return (
        f"Column {listing(names)} is the same for all entities, apart from a constant. It is a "
        "common factor with no part of its own, so the entities' tests are not independent and "
        "removing the factors leaves nothing of it to test. Leave it out, or subtract it from "
        "another variable."
    )


def _two_valued(values: Array) -> Array:
    """Which of the series ``(series, time)`` take only two values."""
    lowest = np.fmin.reduce(values, axis=-1, keepdims=True)
    highest = np.fmax.reduce(values, axis=-1, keepdims=True)
    return np.count_nonzero((values > lowest) & (values < highest), axis=-1) == 0


def _at_regular_intervals(knots: Array, lengths: Array, share: float) -> Array:
    """Which series are marked only every second, fourth, ... period, and at a share of those."""
    dates = np.arange(knots.shape[-1]) - knots.argmax(axis=-1)[:, None]
    spacing, count = np.gcd.reduce(dates * knots, axis=-1), knots.sum(axis=-1)
    # Chance gives a few marks a narrow spacing more easily than a wide one.
    unlikely = (count - 1) * np.log10(np.maximum(spacing, 1)) > 2.3
    return unlikely & (count >= 4) & (count * spacing >= share * lengths)


def _interpolated(steps: Array, lengths: Array, annual: bool) -> Array:
    """Which of the series, given as ``(series, time)`` changes, were filled in between dates."""
    second = np.diff(steps)
    moves, bends, fourth = (np.nan_to_num(np.abs(d)) for d in (steps, second, np.diff(second, 2)))
    # Repeated values change only at the knots, and straight lines bend only there. The bound
    # on a bend allows for rounding, and for logs that were taken afterwards.
    repeated = _at_regular_intervals(moves > 0, lengths, 0.7)
    linear = _at_regular_intervals(bends > bends.max(axis=-1, keepdims=True) / 10, lengths, 0.3)

    # Lines of any length, unless the series moves by ticks, where equal steps are natural.
    bent = bends > 1e-4 * moves[:, 1:]
    straight = (~bent & (moves[:, 1:] > 0) & (moves[:, :-1] > 0)).sum(axis=-1) >= lengths / 3
    tick = np.where(bent, bends, np.inf).min(axis=-1)
    straight &= (bends * bent).sum(axis=-1) > 4 * tick * np.maximum(bent.sum(axis=-1), 1)

    # Even in an I(2) series the fourth difference has six times the variance of the second. In
    # a cubic spline it has far less, and vanishes between knots. Annual populations are as smooth.
    roughness = sum_of_squares(fourth) / np.maximum(sum_of_squares(bends), 1e-300)
    sizeable = (fourth > 0.02 * (fourth.sum(axis=-1) / lengths)[:, None]).sum(axis=-1)
    spline = (roughness < 1.2) & (sizeable < 0.8 * (lengths - 4))
    smooth = (spline | (roughness < (0.02 if annual else 0.4))) & (lengths >= 20)
    return repeated | linear | straight | smooth


def _may_be_filled_in(steps: Array, lengths: Array) -> Array:
    """A quick sieve: the series that often stand still, often run straight, or bend smoothly."""

    def autocorrelation(series: Array) -> Array:
        products = np.einsum("...t,...t->...", series[..., 1:], series[..., :-1])
        return products / np.maximum(sum_of_squares(series), 1e-300)

    still = np.count_nonzero(steps, axis=-1) < 0.8 * (lengths[:, None] - 1)
    memory = autocorrelation(steps)
    persistent = memory > 0.3
    second = np.diff(steps[persistent])
    smooth = autocorrelation(second) > 0.4
    bends = np.abs(second, out=second)
    lengths = lengths[np.nonzero(persistent)[0]]
    bent = np.count_nonzero(bends > (0.1 * bends.sum(axis=-1) / lengths)[:, None], axis=-1)
    persistent[persistent] = smooth | (bent < 0.7 * (lengths - 2))
    return still | persistent | (memory < -0.9)  # the last is a dummy that alternates


def _filled_in(panel: Panel, steps: Array, known: Array, needs: Needs) -> Iterator[str]:
    """Dummies and interpolated series."""
    candidates = _may_be_filled_in(known, panel.lengths)
    if not candidates.any():
        return
    dummies, filled = np.zeros_like(candidates), np.zeros_like(candidates)
    dummies[candidates] = _two_valued(panel.values[candidates])
    if dummies.any():
        remedy = ", and give its dates as shifts= or impulses=" * needs.offers_dummies
        yield (
            f"{_series(panel, dummies)}: there are only two values, as in a 0/1 dummy, but every "
            f"variable is taken to have a stochastic trend. Leave it out{remedy}."
        )
    candidates &= ~dummies
    if candidates.any() and len(panel.times) >= 10:
        lengths = panel.lengths[np.nonzero(candidates)[0]]
        filled[candidates] = _interpolated(steps[candidates], lengths, panel.time_unit() == "year")
    if filled.any():
        span = panel.span(int(filled.any(axis=1).argmax()))
        yield (
            f"{_series(panel, filled)}: values from {span} seem to be interpolated or smoothed "
            "from a lower frequency, which makes the tests find relations that are not there. "
            "Use only the dates that were observed."
        )


def _spikes(panel: Panel, steps: Array, needs: Needs, impulses: Array | None) -> str | None:
    found = [
        (entity, variable, period)
        for entity, variable, period in find_spikes(steps, panel.starts, panel.lengths).tolist()
        if impulses is None or not impulses[entity, period]
    ]
    if not found:
        return None
    places = [
        f"{quoted(panel.variables[variable])} is {panel.values[entity, variable, period]:.6g}"
        f"{panel.for_entity(entity)} at {show(panel.times[period])}"
        for entity, variable, period in found[:_MOST_NAMED]
    ]
    rest = f"; and {len(found) - len(places)} more" * (len(found) > len(places))
    remedy = ", or give the date of a real event as impulses=" * needs.offers_dummies
    return (
        f"A spike, far from the values next to it, can pass for mean reversion: {'; '.join(places)}"
        f"{rest}. Correct a missing-value code or a slipped decimal{remedy}."
    )


def stacked_series(panel: Panel) -> str | None:
    """One long series that jumps at equal intervals, as it does from one entity to the next."""
    jumps = np.abs(np.diff(panel.values[0]))
    sizes = (jumps / (jumps.mean(axis=-1, keepdims=True))).sum(axis=0)
    n_rows = len(panel.times)
    tail = 1 - np.argsort(np.argsort(sizes)) / len(sizes)
    lengths = np.arange(15, n_rows // 3 + 1)
    for length in lengths[n_rows % lengths == 0]:
        seams = np.arange(length - 1, n_rows - 1, length)
        # Fisher's combination of the seams' ranks among all changes.
        chance = special.gammaincc(len(seams), -np.log(tail[seams]).sum())
        if chance < 1e-4 and np.percentile(sizes[seams], 25) > 3 * np.median(sizes):
            return (
                f"The series jump after every {length} rows, as if {n_rows // length} entities "
                "were stacked, but this model takes one system. Select one entity, or pass time= "
                "if the rows are one series."
            )
    return None


def looks_shuffled(panel: Panel) -> bool:
    """Whether some variable has no persistence at all, as after pairing the wrong rows."""
    values = panel.left_aligned(panel.values)
    centred = values - values.mean(axis=-1, keepdims=True)
    ratios = sum_of_squares(np.diff(values)) / sum_of_squares(centred)
    return bool((np.median(ratios, axis=0) > 0.8).any())


def find_anomalies(panel: Panel, needs: Needs, impulses: Array | None) -> list[str]:
    """The warnings about a screened panel. ``impulses`` marks the dates that the model excuses."""
    several = len(panel.entities) > 1
    found = [_twins(panel), _total(panel)] if several else []
    if needs.levels:
        steps = np.diff(panel.values)
        if needs.rank_test and several:
            found.append(_common_variables(panel, steps))
        known = steps if panel.lengths.min() == len(panel.times) else np.nan_to_num(steps)
        found += [*_filled_in(panel, steps, known, needs), _spikes(panel, known, needs, impulses)]
    return [text for text in found if text]
