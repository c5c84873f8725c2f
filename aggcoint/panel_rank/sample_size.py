"""The lags and factors that a panel can support, and the errors when more are asked for."""

from functools import partial

import numpy as np

from aggcoint._types import Lags
from aggcoint.base.factor_selection import FactorOptions
from aggcoint.base.lag_selection import supported_lags
from aggcoint.base.report import counted
from aggcoint.data.lookups import entity_counts
from aggcoint.data.panel import Panel, listing
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.numerics.deterministic import N_TERMS, Deterministics, Dummies
from aggcoint.numerics.lags import LagChoice, cube_root_floor, lag_cap
from aggcoint.numerics.linalg import Array, find_collinear
from aggcoint.numerics.vecm_moments import Moments

_EXACT_FIT = 1e-13
_SPARE_PERIODS = 3  # a stretch between dates needs this many more periods than there are lags


def fewest_periods(n_vars: int, trend: str, lags: int = 0) -> int:
    """What a regression without dummies needs."""
    return N_TERMS[trend] + (n_vars + 1) * (lags + 2)


def _stretches(panel: Panel, dummies: Dummies) -> tuple[Array, Array]:
    """The first periods of the stretches between dates, and their periods that are no impulse."""
    ends = panel.lengths[:, None] + 1
    dates = np.concatenate([dummies.breaks, dummies.shifts], axis=1)
    firsts = np.sort(np.concatenate([np.ones_like(ends), np.where(dates, dates, ends)], axis=1))
    stops = np.concatenate([firsts[:, 1:], ends], axis=1)
    impulses = dummies.impulses[:, None]
    odd = ((impulses >= firsts[..., None]) & (impulses < stops[..., None])).sum(axis=-1)
    return firsts, np.where(firsts < ends, stops - firsts - odd, ends)


def _first_impulse(panel: Panel, dummies: Dummies) -> Array:
    never = 2 * len(panel.times)
    return dummies.impulses.min(axis=1, where=dummies.impulses > 0, initial=never)


def lag_room(panel: Panel, dummies: Dummies, trend: str) -> Array:
    """The most lags that each entity's length and dates allow; negative if not even none."""
    between_dates = _stretches(panel, dummies)[1].min(axis=1) - _SPARE_PERIODS
    before_impulses = _first_impulse(panel, dummies) - 2
    n_vars, (n_dummies, n_dates) = len(panel.variables), dummies.counts()
    return lag_cap(
        panel.lengths,
        n_vars + 1 + n_dates,
        reserved=fewest_periods(n_vars, trend) + n_dummies + n_dates,
        most=np.minimum(between_dates, before_impulses),
    )


def _why_no_room(panel: Panel, dummies: Dummies, entity: int, lags: int) -> tuple[str, str]:
    """What keeps an entity from having these lags, and a remedy other than fewer lags."""

    def date(number: int) -> str:
        return show(panel.times[panel.starts[entity] + number - 1])

    length = panel.lengths[entity]
    elsewhere = ", or give the dates by entity" if len(panel.entities) > 1 else ""
    firsts, counts = (array[entity] for array in _stretches(panel, dummies))
    if counts.min() < lags + _SPARE_PERIODS and (firsts[1:] <= length).any():
        shortest = int(counts.argmin())
        first, stop = np.append(firsts, length + 1)[shortest : shortest + 2]
        if shortest == 0:
            place = f"before the break or shift at {date(stop)}"
        elif stop > length:
            place = f"from the break or shift at {date(first)} on"
        else:
            place = f"between the breaks or shifts at {date(first)} and {date(stop)}"
        odd = ", impulses aside" if dummies.impulses[entity].any() else ""
        return (
            f"the span {panel.span(entity)} has {counted(counts.min(), 'period')} {place}{odd}"
            f", and needs {lags + _SPARE_PERIODS}",
            f"Move or leave out a date{elsewhere}.",
        )
    if (impulse := _first_impulse(panel, dummies)[entity]) < lags + 2:
        return (
            f"the impulse at {date(impulse)} is among the starting values, the first "
            f"{counted(lags + 1, 'period')} of the span {panel.span(entity)}",
            f"Start the sample after that date and leave the impulse out{elsewhere}.",
        )
    n_dummies, n_dates = (count[entity] for count in dummies.counts())
    extra = f" and {counted(n_dummies + n_dates * (lags + 1), 'dummy', 'dummies')}"
    return (
        f"there are {length} periods, from {panel.span(entity)}, for "
        f"{counted(len(panel.variables), 'variable')}{extra if n_dummies else ''}",
        "Use fewer dates or seasons." if n_dummies else "",
    )


def usual_lags(panel: Panel) -> Array:
    """min(T^(1/3), T / 4m): the most lags that the pooled test tries, one more than a criterion."""
    return lag_cap(panel.lengths, 4 * len(panel.variables), most=cube_root_floor(panel.lengths))


def lag_choice(
    panel: Panel, terms: Deterministics, k_ar_diff: Lags, maxlags: int | None
) -> LagChoice:
    """Each entity's lags; or the most that a criterion, and the pooled test, may choose."""
    dummies = terms.dummies
    room = lag_room(panel, dummies, terms.trend)
    if room.min() < 0:
        entity = int(room.argmin())
        reason, remedy = _why_no_room(panel, dummies, entity, 0)
        raise DataError(
            f"The sample is too short{panel.for_entity(entity)} even without lags: {reason}. "
            f"{remedy}"
        )
    rule = k_ar_diff if isinstance(k_ar_diff, str) else None
    name, asked = ("maxlags", maxlags) if rule else ("k_ar_diff", k_ar_diff)
    if asked is None:
        usual = usual_lags(panel)
        return LagChoice(np.clip(usual - 1, 0, room), rule, np.minimum(usual, room))
    lags = supported_lags(name, asked, panel, room, partial(_why_no_room, panel, dummies))
    return LagChoice(lags, rule, lags)


def _spare_periods(panel: Panel, dummies: Dummies) -> Array:
    return panel.lengths - dummies.counts()[0] - fewest_periods(len(panel.variables), "ct")


def has_room(
    panel: Panel, terms: Deterministics, lags: Lags | None, factors: FactorOptions
) -> Array:
    """Whether each entity can have these terms beside the lags and factors that were asked for."""
    least = 0 if lags is None else entity_counts("k_ar_diff", lags, panel)
    fits = lag_room(panel, terms.dummies, terms.trend) >= least
    n_factors = factors.wanted if isinstance(factors.wanted, int) else factors.most
    if n_factors:
        fits &= _spare_periods(panel, terms.dummies) >= n_factors
    return fits


def factor_limit(panel: Panel, dummies: Dummies) -> tuple[int, str]:
    """The most factors that leave every entity some variation, and what sets that limit."""
    n_entities, n_vars, n_periods = panel.values.shape
    if n_entities == 1:
        return 0, "a single entity has no common factors"
    spare = _spare_periods(panel, dummies)
    entity = int(spare.argmin())
    periods = np.arange(1, n_periods)
    present = (panel.starts[:, None] < periods) & (
        periods < (panel.starts + panel.lengths)[:, None]
    )
    counts = present.sum(axis=0)
    # An entity that is alone for a while needs only some variation of its own there.
    by_width = min(n_vars * (n_entities - 1), n_vars * int(counts.min()) - 1)
    if spare[entity] < by_width:
        reason = f"there are only {panel.lengths[entity]} periods{panel.for_entity(entity)}"
        return max(int(spare[entity]), 0), reason
    date = show(panel.times[1 + counts.argmin()])
    return max(by_width, 0), f"only {n_vars * counts.min()} series are observed at {date}"


def require_noise(panel: Panel, n_factors: int, moments: Moments) -> None:
    """Refuse an entity whose regression fits exactly, or has collinear regressors."""
    if found := find_collinear(moments.with_terms(), _EXACT_FIT):
        entity, weights = moments.entities[found[0]], found[1][: moments.products.shape[-1]]
        sizes = weights.reshape(-1, moments.n_vars).max(axis=0)
        dummies = " or the dummies" if moments.deterministics.dummies.present else ""
        raise DataError(
            f"Column {listing(panel.variables[sizes >= 1e-3 * sizes.max()])} is collinear with "
            f"its own or other lags{dummies}{panel.for_entity(entity)} from "
            f"{panel.span(entity)}, as a pegged, interpolated or shifted series is. Leave out the "
            f"column or the entity, or use fewer lags{' or factors' if n_factors else ''}."
        )
