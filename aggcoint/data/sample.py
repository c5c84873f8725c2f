"""Choose the entities and periods that a model uses, or say why there are none."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from aggcoint.data.calendar import require_regular, time_unit
from aggcoint.data.columns import counted, listing, quoted
from aggcoint.data.gaps import MENDING, OFFER
from aggcoint.data.panel import Panel, complete_rows
from aggcoint.data.screening import Fault, Rounding, Screened, screen_series, too_short
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

_MOST_NAMED = 200


class Needs(NamedTuple):
    """What a model asks of its data."""

    #: From the number of variables to the fewest periods of an entity.
    min_periods: Callable[[int], int]
    #: There are no entities, and all series share one span.
    single_system: bool = False
    #: All entities share one span.
    balanced: bool = False
    #: What to do about a single entity, if the model refuses one.
    if_one_entity: str | None = None
    one_variable: bool = False
    #: The model adds up the entities, so their sums must vary.
    sums: bool = False
    #: A variable that all entities share has no idiosyncratic component to test.
    rank_test: bool = False
    #: Warnings can point to ``impulses=`` and ``shifts=``.
    offers_dummies: bool = False
    #: The series are levels, not residuals, so a spike or a straight stretch is suspect.
    levels: bool = True
    #: The variables enter one regression, so they must be few and not collinear.
    joint: bool = True


def _first_missing(panel: Panel, entity: int, period: int) -> str:
    absent = panel.variables[np.isnan(panel.values[entity, :, period])]
    subject = (
        f"Column {listing(absent)} is" if len(absent) == 1 else f"Columns {listing(absent)} are"
    )
    return f"{subject} missing{panel.for_entity(entity)} at {show(panel.times[period])}"


def _gap(panel: Panel, complete: Array, entity: int) -> Fault:
    start = panel.starts[entity]
    problem = _first_missing(panel, entity, start + np.argmin(complete[entity, start:]))
    if not complete[entity].any():
        return Fault("no data", f"{problem}, and no row is complete", "Fill the gap")
    remedy = "Fill the gap, or cut the sample to one side"
    if not panel.has_entities and time_unit(panel.times) == "day":
        remedy += ". If markets close on different holidays, keep the shared days with df.dropna()"
    return Fault("a gap", f"{problem}, inside the span {panel.span(entity)}", remedy)


def _span_faults(
    panel: Panel, complete: Array, needed: int, whole_window: bool
) -> dict[int, Fault]:
    """The entities with a gap or too few periods; on request, those that miss the window's ends."""
    counts = complete.sum(axis=1)
    broken = (counts < panel.lengths) | (counts == 0)
    short = ~broken & (panel.lengths < needed)
    n_vars = len(panel.variables)
    purpose = f"{n_vars} variables" if n_vars > 1 else "its tests"
    faults: dict[int, Fault] = {}
    # Only the first fault of a kind is spelt out, so the others share its words.
    for mask, describe in [
        (broken & (counts > 0), lambda entity: _gap(panel, complete, entity)),
        (counts == 0, lambda entity: _gap(panel, complete, entity)),
        (short, lambda entity: too_short(panel, entity, needed, purpose)),
    ]:
        if mask.any():
            faults |= dict.fromkeys(np.flatnonzero(mask).tolist(), describe(int(mask.argmax())))
    if whole_window and (sound := ~broken & ~short).any():
        window = (panel.starts + panel.lengths)[sound].max() - panel.starts[sound].min()
        if (partial := sound & (panel.lengths < window)).any():
            first = int(partial.argmax())
            fault = Fault(
                "a late start or early end",
                f"The data covers only {panel.span(first)}{panel.for_entity(first)}",
                'Pass missing="drop" to keep such entities',
            )
            faults |= dict.fromkeys(np.flatnonzero(partial).tolist(), fault)
    return faults


def _by_kind(panel: Panel, faults: dict[int, Fault]) -> str:
    entities: dict[str, list[int]] = {}
    for entity in sorted(faults):
        entities.setdefault(faults[entity].kind, []).append(entity)
    return "; ".join(
        f"{listing(panel.entities[positions], _MOST_NAMED)} ({kind})"
        for kind, positions in entities.items()
    )


def _refuse(panel: Panel, faults: dict[int, Fault], missing: str, can_drop: bool) -> None:
    first = faults[min(faults)]
    message = f"{first.problem}. {first.remedy}."
    if len(faults) == len(panel.entities) > 1 and len({f.kind for f in faults.values()}) == 1:
        message += " No entity is free of this fault."
    elif len(faults) > 1:
        message += f" {len(faults)} entities cannot be used: {_by_kind(panel, faults)}."
    kinds = {fault.kind for fault in faults.values()}
    if "a gap" in kinds:
        message += f" {OFFER}"
    if "too short" in kinds and missing in MENDING:
        message += f" With missing={missing!r}, only one unbroken run of each entity counts."
    if can_drop:
        message += (
            f' Or pass missing="drop" to leave {"them" if len(faults) > 1 else "the entity"} out.'
        )
    raise DataError(message)


def _only(panel: Panel, entities: Array) -> Panel:
    if len(entities) == len(panel.entities):
        return panel
    return panel._replace(
        values=panel.values[entities],
        entities=panel.entities[entities],
        starts=panel.starts[entities],
        lengths=panel.lengths[entities],
    )


def _cut(panel: Panel, start: int, stop: int) -> Panel:
    starts = np.maximum(panel.starts, start)
    return panel._replace(
        values=panel.values[..., start:stop],
        times=panel.times[start:stop],
        starts=starts - start,
        lengths=np.minimum(panel.starts + panel.lengths, stop) - starts,
    )


def _window_setters(panel: Panel, observed: Array, start: int, stop: int) -> str:
    """The entities, or else the columns, that start last and end first."""
    phrases = []
    for beyond, period, edge, words in [
        (observed[:start], start - 1, start, "start at"),
        (observed[stop:], stop, stop - 1, "end at"),
    ]:
        if beyond.any():
            absent: Any = np.isnan(panel.values[..., period])
            entities = absent.any(axis=1)
            names = (
                panel.variables[absent.any(axis=0)] if entities.all() else panel.entities[entities]
            )
            phrases.append(f"the data of {listing(names, 20)} {words} {show(panel.times[edge])}")
    return ", and ".join(phrases)


def _common_window(panel: Panel, needs: Needs, missing: str, needed: int) -> Panel:
    stops = panel.starts + panel.lengths
    start, stop = panel.starts.max(), stops.min()
    if stop - start == len(panel.times):
        return panel
    observed = np.asarray(~np.isnan(panel.values).all(axis=(0, 1)))
    late = observed[:start].any()
    if not late and not observed[stop:].any():
        return _cut(panel, start, stop)
    entity, period = (panel.starts.argmax(), start - 1) if late else (stops.argmin(), stop)
    problem = _first_missing(panel, int(entity), period)
    whole = panel.lengths == stops.max() - panel.starts.min()
    alternative = ""
    if 2 <= whole.sum() < len(whole):
        alternative = (
            f' Or pass missing="drop_entities" to leave out {listing(panel.entities[~whole], 20)}.'
        )
    if missing in MENDING:
        alternative = f" With missing={missing!r}, only one unbroken run of each entity counts."
    if start >= stop:
        raise DataError(
            f"{problem}, and no period has data for every entity: it ends at "
            f"{show(panel.times[stop - 1])}{panel.for_entity(int(stops.argmin()))}, and starts at "
            f"{show(panel.times[start])}{panel.for_entity(int(panel.starts.argmax()))}. Check the "
            f"entity labels, or leave out one of these.{alternative}"
        )
    window = f"{show(panel.times[start])} to {show(panel.times[stop - 1])}"
    setters = _window_setters(panel, observed, start, stop)
    if stop - start < needed:
        raise DataError(
            f"The common window, {window}, is too short: it has "
            f"{counted(stop - start, 'period')}, and at least {needed} are needed; {setters}. "
            f"Leave out what cuts it.{alternative}"
        )
    if missing == "raise" or (missing == "drop_entities" and needs.single_system):
        raise DataError(
            f"{problem}, but all series must cover the same periods: {setters}. "
            f'Pass missing="drop" to use the common window, {window}.{alternative}'
        )
    note = f"The sample is cut to the common window, {window}: {setters}."
    return _cut(panel._replace(notes=(*panel.notes, note)), start, stop)


def _own_spans(panel: Panel) -> Panel:
    if panel.lengths.min() == len(panel.times):
        return panel
    stops = panel.starts + panel.lengths
    notes = []
    if np.ptp(panel.starts) or np.ptp(stops):
        short = panel.entities[panel.lengths < stops.max() - panel.starts.min()]
        notes.append(
            "The panel is unbalanced: each entity is tested on its own span, of "
            f"{panel.lengths.min()} to {panel.lengths.max()} periods. These start late or end "
            f"early: {listing(short)}."
        )
    inside = panel.in_span()
    if partial := (~np.isnan(panel.values).all(axis=1) & ~inside).sum():
        notes.append(f"Left out for a missing value at a span's end: {counted(partial, 'row')}.")
        panel = panel._replace(values=np.where(inside[:, None], panel.values, np.nan))
    return _cut(panel._replace(notes=(*panel.notes, *notes)), panel.starts.min(), stops.max())


def _screen(panel: Panel, joint: bool, rounding: Rounding) -> Screened:
    def place(entity: int) -> str:
        return f"{panel.for_entity(entity)} from {panel.span(entity)}"

    values = panel.left_aligned(panel.values)
    if joint:
        return screen_series(values, panel.lengths, panel.variables, place, rounding)
    return Screened(
        {
            entity: Fault(
                "constant",
                f"Column {quoted(panel.variables[variable])} is constant{place(entity)}",
                "Leave it out",
            )
            for entity, variable in np.argwhere(np.ptp(values, axis=-1) == 0).tolist()
        }
    )


def select_sample(
    panel: Panel, needs: Needs, missing: str, rounding: Rounding, net: Callable[[Panel], Panel]
) -> Panel:
    """The usable entities, on their own spans or their common window.

    ``net`` takes out the events that the model allows for, which can make series look collinear.
    """
    complete = complete_rows(panel.values)
    n_vars = len(panel.variables)
    needed = max(needs.min_periods(n_vars), n_vars + 2 if needs.joint else 2)
    fewest = 2 if needs.if_one_entity else 1
    balanced = needs.balanced or needs.single_system
    faults = _span_faults(panel, complete, needed, missing == "drop_entities")

    def screen(sample: Panel) -> Screened:
        return _screen(sample, needs.joint, lambda some: rounding(kept[some]))

    # A series can be constant on the common window alone, and leaving it out can widen that
    # window. So the entities are screened on their own spans first, and then until none fails.
    windowed = False
    while True:
        kept = np.delete(np.arange(len(panel.entities)), list(faults))
        if len(kept) < fewest:
            _refuse(panel, faults, missing, can_drop=False)
        sample = _only(panel, kept)
        if windowed:
            sample = _common_window(sample, needs, missing, needed)
        screened = screen(sample)
        if any(screened):
            named = sample._replace(left_out=tuple(panel.entities[sorted(faults)].tolist()))
            screened = screened.confirmed_by(screen(net(named)))
        if screened.faults:
            faults |= {int(kept[entity]): fault for entity, fault in screened.faults.items()}
        elif faults and missing == "raise":
            _refuse(panel, faults, missing, can_drop=True)
        elif balanced and not windowed and sample.lengths.min() < len(sample.times):
            windowed = True
        else:
            break

    sample = sample if balanced else _own_spans(sample)
    require_regular(sample.times, OFFER)
    if faults:
        sample = sample._replace(left_out=tuple(panel.entities[sorted(faults)].tolist()))
        sample = sample.with_warning(f"These entities are left out: {_by_kind(panel, faults)}.")
    if screened.nearly_collinear:
        entity, columns = screened.nearly_collinear
        sample = sample.with_warning(
            f"Columns {listing(columns, 10)} are almost exactly collinear"
            f"{sample.for_entity(entity)}. If they form an identity, leave out one of them: it "
            "would pass for a cointegrating relation."
        )
    return sample
