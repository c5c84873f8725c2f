"""Entities that repeat what other entities hold, each kind as a warning's text."""

import numpy as np
from scipy import special

from aggcoint.data.columns import listing, quoted
from aggcoint.data.panel import Panel
from aggcoint.numerics.linalg import Array, correlation, diagonal, gram

_TOTAL_TOLERANCE = 1e-3  # published totals are rounded
_TWIN_TOLERANCE = 0.03  # of a usual change
# Bounds on the share of an entity's variance that an exact combination leaves: with rounded
# data, and with none.
_ROUNDED, _EXACT = 1e-4, 1e-11
_CHANCE = 1e-8
_GAP = 100
_WINDOW = 4
_MOST_NAMED = 5


def _comparable_changes(levels: Array) -> Array:
    """Second differences ``(..., entity, time)``, in which no one date dominates.

    They keep every linear relation between entities, but not the smoothness or the common
    jump that would make unrelated series look alike.
    """
    bends = np.diff(levels, 2)
    bends /= np.maximum(np.abs(bends).mean(axis=-1, keepdims=True), 1e-300)
    sizes = np.abs(bends).mean(axis=-2, keepdims=True)
    return bends / np.maximum(sizes, np.median(sizes, axis=-1, keepdims=True) + 1e-300)


def _precision(changes: Array) -> Array:
    """The inverse correlations. One over a diagonal entry is what the others leave unexplained."""
    count = changes.shape[-2]
    return np.linalg.inv(correlation(gram(changes))[0] + 1e-14 * count * np.eye(count))


def _relations(changes: Array, bound: float) -> list[tuple[int, Array]]:
    """A few redundant entities of ``(entity, time)``, each with those that it is made of."""
    # Series that seldom move can coincide by chance.
    kept = np.flatnonzero(2 * np.count_nonzero(changes, axis=-1) > changes.shape[-1])
    found: list[tuple[int, Array]] = []
    while len(kept) > 1 and len(found) <= _MOST_NAMED:
        precision = _precision(changes[kept])
        inflation = diagonal(precision)
        if inflation.max() < 1 / bound:
            break
        # A sum or a mean has the largest weight in its relation. Of equals, take the last.
        entity = np.flatnonzero(inflation > 0.9 * inflation.max())[-1]
        weights = -precision[entity] / inflation[entity]
        parts = np.abs(weights) > max(10 * inflation[entity] ** -0.5, 1e-3)
        parts[entity] = False
        # Weights of one sign make no total: all add up to a constant, as demeaned series do.
        if (weights[parts] > 0).any() or parts.sum() < len(kept) - 1:
            found.append((kept[entity], kept[parts]))
        kept = np.delete(kept, entity)
    return found


def _shared_periods(panel: Panel) -> tuple[Array, slice]:
    """The entities and the window that they share, less any that would leave it too short."""
    order = np.argsort(-panel.lengths, kind="stable")
    starts = np.maximum.accumulate(panel.starts[order])
    stops = np.minimum.accumulate((panel.starts + panel.lengths)[order])
    enough = np.minimum(np.arange(len(order)) + 10, panel.lengths.max())
    count = np.count_nonzero(stops - starts >= enough)
    return np.sort(order[:count]), slice(starts[count - 1], stops[count - 1])


def _combinations(panel: Panel) -> str | None:
    """Entities that lower the rank of the changes, in levels or before logs were taken."""
    if len(panel.entities) > panel.lengths.max() - 2:
        return None
    entities, periods = _shared_periods(panel)
    n_entities, n_periods = len(entities), periods.stop - periods.start
    if n_entities < 2:
        return None
    levels = np.swapaxes(panel.values[entities, :, periods], 0, 1)  # (variable, entity, time)
    variables = np.arange(len(levels))
    logs = np.abs(np.diff(levels)).mean(axis=-1).max(axis=-1) < 0.5
    unlogged = np.exp(levels[logs] - levels[logs].max(axis=-1, keepdims=True))
    changes = _comparable_changes(np.concatenate([levels, unlogged]))

    # Among unrelated entities, the unexplained share has a beta distribution.
    chance = special.betaincinv((n_periods - n_entities - 1) / 2, (n_entities - 1) / 2, _CHANCE)
    bound = np.clip(chance, _EXACT, _ROUNDED)
    inflation = diagonal(_precision(changes)).max(axis=-1)
    redundant = inflation > 1 / bound
    for position in np.argsort(-inflation)[: redundant.sum()]:
        # An exact relation leaves a gap in the eigenvalues. Those of smooth series fall steadily.
        spectrum = np.linalg.eigvalsh(correlation(gram(changes[position]))[0]).clip(1e-13)
        gaps = np.flatnonzero((spectrum[:-1] < bound) & (spectrum[1:] > _GAP * spectrum[:-1]))
        if not gaps.size:
            continue
        # A regressor that whole groups of entities share, such as a world price, is no fault.
        shared = 2 * (gaps[-1] + 1) >= n_entities and not redundant[variables].all()
        # Nor is one movement that dwarfs all the others, such as a strong common season.
        dwarfed = gaps[-1] + 2 == n_entities > 3 and spectrum[gaps[-1]] > _EXACT
        if shared or dwarfed or not (found := _relations(changes[position], bound)):
            continue
        names = panel.entities[entities]
        variable = panel.variables[np.append(variables, variables[logs])[position]]
        (first, parts), others = found[0], [names[entity] for entity, _ in found[1:]]
        before_logs = " before logs were taken" if position >= len(levels) else ""
        likewise = f", and likewise {listing(others)}" if others else ""
        return (
            f"Entity {quoted(names[first])} is an exact linear combination of "
            f"{listing(names[parts]) or 'the others'} in column {quoted(variable)}{before_logs}, "
            "as a copy in other units, a subtotal or a mean is. That fakes dependence between "
            f"entities, and can fake a rank. Remove it{likewise}."
        )
    return None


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
    others = f", as do {'; '.join(rest)}" if rest else ""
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


def redundant_entities(panel: Panel, net: Panel) -> list[str | None]:
    """The warnings. ``net`` is the panel without the events that the model allows for.

    The rank says nothing where there are more entities than periods, or where a total covers
    a changing set of entities. So copies and grand totals are also looked for directly.
    """
    direct = [_twins(net), _total(panel)]
    return direct if any(direct) else [_combinations(panel)]
