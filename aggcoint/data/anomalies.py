"""Traits of a panel that would give a plausible but wrong answer, each as a warning's text."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from aggcoint.data.columns import listing, quoted
from aggcoint.data.events import Events, find_jumps, regimes
from aggcoint.data.gaps import carried_forward
from aggcoint.data.panel import Panel
from aggcoint.data.redundancy import redundant_entities
from aggcoint.data.sample import Needs
from aggcoint.data.spikes import find_spikes
from aggcoint.data.time_labels import show
from aggcoint.numerics.linalg import Array, inner, sum_of_squares

_MOST_NAMED = 5
_FEWEST_FROZEN = 3


def _series(panel: Panel, flagged: Array) -> str:
    """Words that name the flagged ``(entity, variable)`` series."""
    names, entities = panel.variables[flagged.any(axis=0)], panel.entities[flagged.any(axis=1)]
    columns = f"{'Columns' if len(names) > 1 else 'Column'} {listing(names, _MOST_NAMED)}"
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
        "common factor with no idiosyncratic component, so the entities' tests are not "
        "independent and removing the factors leaves nothing of it to test. Leave it out, or "
        "subtract it from another variable."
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
        products = inner(series[..., 1:], series[..., :-1])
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
        remedy = ", and give its dates as shifts= or impulses=" if needs.offers_dummies else ""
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


def _spikes(
    panel: Panel,
    steps: Array,
    offers_dummies: bool,
    events: Events | None = None,
    filled: Array | None = None,
) -> str | None:
    if filled is None:
        spikes = find_spikes(panel.values, steps, panel.starts, panel.lengths)
    else:  # a line through a gap would smear a spike at its edge
        values = carried_forward(panel.values, filled)
        steps = np.nan_to_num(np.diff(values))
        spikes = find_spikes(values, steps, panel.starts, panel.lengths) & ~filled
    if events is not None and spikes.any():
        spikes &= ~events.impulses[:, None]
        for regime in regimes(events.shifts):  # a stretch between two shifts has its own level
            ordinary = regime & (panel.in_span() & ~events.impulses)[:, None] & ~spikes
            spikes &= ~regime | ordinary.any(axis=-1, keepdims=True)
    if not spikes.any():
        return None
    found = np.argwhere(spikes)
    places = [
        f"{quoted(panel.variables[variable])} is {panel.values[entity, variable, period]:.6g}"
        f"{panel.for_entity(entity)} at {show(panel.times[period])}"
        for entity, variable, period in found[:_MOST_NAMED]
    ]
    rest = f"; and {len(found) - len(places)} more" if len(found) > len(places) else ""
    remedy = ", or give the date of a real event as impulses=" if offers_dummies else ""
    return (
        f"A spike, far from the values next to it, can pass for mean reversion: {'; '.join(places)}"
        f"{rest}. Correct a missing-value code or a slipped decimal{remedy}."
    )


def _jumps(panel: Panel, steps: Array, offers_dummies: bool, events: Events) -> str | None:
    jumps = find_jumps(panel, steps, events)
    if not jumps.any():
        return None
    periods = np.flatnonzero(jumps.any(axis=(0, 1))) + 1
    dates = [show(time) for time in panel.times[periods]]
    labels = [date if date.isdigit() else repr(date) for date in dates]
    option = labels[0] if len(labels) == 1 else f"[{', '.join(labels)}]"
    remedy = f", or pass shifts={option}" if offers_dummies else ""
    series = _series(panel, np.asarray(jumps.any(axis=-1)))
    return (
        f"{series}: the level jumps at {' and '.join(dates)}, as with "
        "a new base year or currency. That can hide a long-run relation, or pass for a unit "
        f"root. Put the series in one unit{remedy}."
    )


def _frozen(panel: Panel, steps: Array) -> str | None:
    """Series that repeat one value to the end of their span, but moved freely before."""
    rows, stops = np.arange(len(steps)), panel.starts + panel.lengths
    frozen = (steps[rows, :, stops - 2] == 0) & (steps[rows, :, stops - 3] == 0)
    if not frozen.any():
        return None
    entities, moves = np.nonzero(frozen)[0], steps[frozen] != 0
    last = moves.shape[-1] - moves[:, ::-1].argmax(axis=-1)  # the period of the last new value
    repeats, before = stops[entities] - 1 - last, last - panel.starts[entities]
    # The chance of standing still again, from the earlier pauses: a policy rate has many.
    n_moves = moves.sum(axis=-1)
    pauses = (moves[:, 1:] & ~moves[:, :-1]).sum(axis=-1)
    still = before - n_moves
    again = np.maximum((still + 1) / (before + 2), (still - pauses) / np.maximum(still, 1))
    long = repeats >= np.maximum(_FEWEST_FROZEN, panel.lengths[entities] / 20)
    found = long & (n_moves >= 6) & (again**repeats < 1e-3 / frozen.size)
    frozen[frozen] = found
    if not found.any():
        return None
    first, latest = (show(panel.times[pick(last[found])]) for pick in (np.min, np.max))
    dates = first if first == latest else f"dates from {first} to {latest}"
    return (
        f"{_series(panel, frozen)}: the value is frozen after {dates}, to the end, as if the last "
        "observation were carried forward. That can hide a relation. Make the repeats missing, "
        "or end the sample there."
    )


def power_note(panel: Panel) -> str | None:
    """A note if one variable is a power, or another smooth function, of another."""
    longest = np.argsort(-panel.lengths, kind="stable")[:3]
    n_periods = min(panel.lengths[longest].min(), 200)
    if len(panel.variables) < 2 or n_periods < 10:
        return None
    periods = panel.starts[longest, None] + np.arange(n_periods)
    values = np.take_along_axis(panel.values[longest], periods[:, None], axis=-1)
    values = values - values.mean(axis=-1, keepdims=True)
    values /= np.maximum(np.abs(values).max(axis=-1, keepdims=True), 1e-300)
    # Regress each variable's changes on those of every variable's first four powers.
    powers = np.cumprod(np.repeat(values[..., None], 4, axis=-1), axis=-1)
    basis = np.linalg.qr(np.diff(powers, axis=-2))[0]  # (entity, base, time, power)
    changes = np.diff(values)
    explained = (changes[:, None] @ basis) ** 2  # (entity, base, variable, power)
    total = sum_of_squares(changes)[:, None]
    linear, curved = total - explained[..., 0], total - explained.sum(axis=-1)
    exact = (curved < np.minimum(1e-3 * total, linear / 100)) & (linear > 1e-12 * total)
    for base, variable in np.argwhere(exact.all(axis=0))[:1]:
        return (
            f"Column {quoted(panel.variables[variable])} is a power, or another nonlinear "
            f"function, of {quoted(panel.variables[base])}. The tests and standard errors do not "
            "allow for that, and reject too often."
        )
    return None


def factor_spikes(panel: Panel, factors: Array, names: pd.Index) -> str | None:
    """A warning if observed ``(factor, time)`` values on the panel's calendar hold a spike."""
    starts, lengths = np.array([0]), np.array([len(panel.times)])
    system = Panel(factors[None], pd.Index([0]), names, panel.times, starts, lengths, False)
    return _spikes(system, np.diff(system.values), False)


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


def find_anomalies(
    panel: Panel, net: Panel, needs: Needs, events: Events, filled: Array | None
) -> list[str]:
    """The warnings about a screened panel.

    ``net`` is that panel without the model's events, and ``filled`` marks interpolated values.
    """

    def changes(series: Panel) -> tuple[Array, Array]:
        """The changes with NaN off each span, and with zero."""
        steps = np.diff(series.values)
        return steps, steps if panel.lengths.min() == len(panel.times) else np.nan_to_num(steps)

    several = len(panel.entities) > 1
    found = redundant_entities(panel, net) if several else []
    if needs.levels:
        steps, known = changes(panel)
        net_steps, net_known = (steps, known) if net is panel else changes(net)
        if needs.rank_test and several:
            found.append(_common_variables(panel, net_steps))
        found += _filled_in(panel, net_steps, net_known, needs)
        found.append(_spikes(panel, known, needs.offers_dummies, events, filled))
        found.append(_frozen(panel, known))
        if several and not events.searched:
            found.append(_jumps(panel, known, needs.offers_dummies, events))
    return [text for text in found if text]
