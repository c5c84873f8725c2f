"""Traits of a panel that would give a plausible but wrong answer, each as a warning's text."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from aggcoint.data.columns import listing, quoted
from aggcoint.data.panel import Panel
from aggcoint.data.sample import Needs
from aggcoint.data.spikes import find_spikes
from aggcoint.data.time_labels import show
from aggcoint.numerics.linalg import Array, sum_of_squares

_TOTAL_TOLERANCE = 1e-3  # published totals are rounded
_TWIN_TOLERANCE = 0.03  # of a usual change
_WINDOW = 4
_MOST_NAMED = 5


def _coincide(first: Array, second: Array) -> Array:
    """Which pairs ``(pair, variable, time)`` agree on their shared dates, apart from rounding."""
    gaps = np.abs(first - second)
    shared = np.where(np.isnan(gaps), np.nan, first)
    moves = np.nan_to_num(np.abs(np.diff(shared)))
    n_shared = np.count_nonzero(~np.isnan(gaps), axis=-1)
    slack = _TWIN_TOLERANCE * moves.sum(axis=-1) / np.maximum(n_shared, 1)
    return ((np.fmax.reduce(gaps, axis=-1) <= slack) & (n_shared >= 3)).all(axis=-1)


def _twins(panel: Panel) -> str | None:
    """Two entities that agree wherever both are observed."""
    values, n_periods = panel.values, len(panel.times)
    # Equal entities have equal fingerprints, which sorting brings together. Where spans differ,
    # fingerprints are taken at several places.
    balanced = panel.lengths.min() == n_periods
    starts = [0] if balanced else np.linspace(0, n_periods - _WINDOW, 4).clip(0).astype(int)
    found: set[tuple[int, int]] = set()
    for start in starts:
        dates = (
            slice(0, None, max(1, n_periods // 8)) if balanced else slice(start, start + _WINDOW)
        )
        window = values[..., dates]
        weights = 2 + np.cos(np.arange(window[0].size)).reshape(window[0].shape)
        fingerprints = np.einsum("evt,vt->e", window, weights)
        order = np.argsort(fingerprints, kind="stable")
        first = window[order, 0]
        close = np.abs(np.diff(first, axis=0)).max(axis=1) <= np.ptp(first[1:], axis=1) / 20
        pairs = np.sort(np.column_stack([order[:-1], order[1:]])[close])
        if len(pairs):
            found.update(map(tuple, pairs[_coincide(*values[pairs.T])].tolist()))
    if not found:
        return None
    named, *rest = (
        " and ".join(quoted(panel.entities[entity]) for entity in pair)
        for pair in sorted(found)[:_MOST_NAMED]
    )
    others = f", as do {'; '.join(rest)}" * bool(rest)
    return f"Entities {named} have identical data{others}. Keep one of them."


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


def _average(panel: Panel) -> str | None:
    """An entity that is the mean of the others in every variable."""
    sample = panel.values[..., :: max(1, len(panel.times) // 12)]
    present = ~np.isnan(sample[:, :1])
    mean = np.nan_to_num(sample).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    counted = present & (present.sum(axis=0) >= 3)
    fits = np.abs(sample - mean) < _TOTAL_TOLERANCE * np.ptp(mean, axis=-1, keepdims=True)
    matches = (fits | ~counted).all(axis=(1, 2)) & (counted.sum(axis=(1, 2)) >= 4)
    if matches.sum() != 1:
        return None
    entity = quoted(panel.entities[matches.argmax()])
    return f"Entity {entity} is the mean of the others. Remove it if it is an average."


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
    spans = lengths[np.nonzero(persistent)[0]]
    bent = np.count_nonzero(bends > (0.1 * bends.sum(axis=-1) / spans)[:, None], axis=-1)
    persistent[persistent] = smooth | (bent < 0.7 * (spans - 2))
    # Lines in one part of a series, whose other part may hide its persistence. No frequency has
    # seven periods to a knot, so that stride meets every phase.
    stride = 7 if steps.shape[-1] > 70 else 1
    earlier, later = steps[..., :-1:stride], steps[..., 1::stride]
    equal = np.count_nonzero(np.abs(later - earlier) < 1e-4 * np.abs(later), axis=-1)
    straight = equal * stride >= lengths[:, None] / 5
    return still | persistent | straight | (memory < -0.9)  # the last is a dummy that alternates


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


def _spikes(panel: Panel, steps: Array, offers_dummies: bool, impulses: Array | None) -> str | None:
    spikes = find_spikes(panel.values, steps, panel.starts, panel.lengths)
    if impulses is not None:
        spikes &= ~impulses[:, None]
    if not spikes.any():
        return None
    found = np.argwhere(spikes)
    places = [
        f"{quoted(panel.variables[variable])} is {panel.values[entity, variable, period]:.6g}"
        f"{panel.for_entity(entity)} at {show(panel.times[period])}"
        for entity, variable, period in found[:_MOST_NAMED]
    ]
    rest = f"; and {len(found) - len(places)} more" * (len(found) > len(places))
    remedy = ", or give the date of a real event as impulses=" * offers_dummies
    return (
        f"A spike, far from the values next to it, can pass for mean reversion: {'; '.join(places)}"
        f"{rest}. Correct a missing-value code or a slipped decimal{remedy}."
    )


def factor_spikes(panel: Panel, factors: Array, names: pd.Index) -> str | None:
    """A warning if observed ``(factor, time)`` values on the panel's calendar hold a spike."""
    starts, lengths = np.array([0]), np.array([len(panel.times)])
    system = Panel(factors[None], pd.Index([0]), names, panel.times, starts, lengths, False)
    return _spikes(system, np.diff(system.values), False, None)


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
    found = [_twins(panel), _total(panel) or _average(panel)] if several else []
    if needs.levels:
        steps = np.diff(panel.values)
        if needs.rank_test and several:
            found.append(_common_variables(panel, steps))
        known = steps if panel.lengths.min() == len(panel.times) else np.nan_to_num(steps)
        found += _filled_in(panel, steps, known, needs)
        found.append(_spikes(panel, known, needs.offers_dummies, impulses))
    return [text for text in found if text]
