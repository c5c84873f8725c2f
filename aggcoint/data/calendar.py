"""Put time labels in order, and find the periods that are absent."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint.data.time_labels import possible_readings, readings, show
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

YEARS = (1500, 2500)
MAX_CELLS_PER_ROW = 20
_MONTHS_IN = {12: "year", 3: "quarter", 1: "month"}
_DAY = 86_400.0
_LONGEST_CLOSURE = 14 * _DAY


class Break(NamedTuple):
    """The first step of a calendar that is not one period long."""

    position: int
    absent: Any  # the period that should come next; None if the step is too short


def _closures(local: pd.DatetimeIndex, steps: Array) -> Array | bool:
    """The steps that a market's nights, weekends and holidays account for."""
    usual = np.median(steps)
    if usual > 1.5 * _DAY:
        return False
    days = local.normalize()
    every_day = np.bincount(days.unique().day_of_week, minlength=7)
    seven_day_week = every_day.min() >= max(1, every_day.max() / 2)
    overnight = np.asarray(days[1:] != days[:-1])
    if usual < 0.9 * _DAY:
        clock = np.asarray((local - days).total_seconds())
        after, before = clock[:-1], clock[1:]
        # A break that recurs at the same hours on most days is a night or a lunch hour.
        _, kind, repeats = np.unique(after * _DAY + before, return_inverse=True, return_counts=True)
        recurring = (repeats[kind] >= max(1, overnight.sum() / 2)) & (steps < _DAY)
        return recurring | (overnight & (steps <= _LONGEST_CLOSURE) & (not seven_day_week))
    return (steps <= _LONGEST_CLOSURE) & (not seven_day_week)


def _in_steps(steps: Array, excused: Array | bool = False) -> Array:
    """Each step in periods: 0 if it is too short for one. Rounded labels get some slack."""
    ratios = steps / np.sort(steps)[(len(steps) - 1) // 2]
    usual = (ratios >= 0.55) & (ratios <= 1.45)
    counts = np.clip(np.round(ratios / ratios[usual].mean()), 2, 2.0**40).astype(np.int64)
    return np.where(ratios < 0.55, 0, np.where(usual | excused, 1, counts))


def _as_months(dates: pd.DatetimeIndex) -> pd.PeriodIndex | None:
    """Dates as months, if they are a month or more apart."""
    if np.median((dates[1:] - dates[:-1]).total_seconds()) < 28 * _DAY:
        return None
    months = dates.tz_localize(None).to_period("M")
    return months if months.is_unique else None


def _step_lengths(times: pd.Index) -> Array:
    """How many periods each step between sorted, distinct times covers."""
    if len(times) < 3:
        return np.ones(max(len(times) - 1, 0), dtype=np.int64)
    if isinstance(times, pd.DatetimeIndex):
        steps = np.asarray((times[1:] - times[:-1]).total_seconds())
        if np.ptp(steps) <= min(3600, steps.min() / 10):  # an hour is for daylight saving
            return np.ones(len(steps), dtype=np.int64)
        if (months := _as_months(times)) is not None:
            return _step_lengths(months)
        return _in_steps(steps, _closures(times.tz_localize(None), steps))
    if not isinstance(times, pd.PeriodIndex):
        return _in_steps(np.diff(times.to_numpy()).astype(float))
    if times.freqstr.lstrip("0123456789").startswith(("Y", "A", "Q", "M", "W")):
        return _in_steps(np.diff(times.asi8).astype(float))
    return _step_lengths(times.to_timestamp())


def _spread(times: pd.Index, positions: Array, wanted: Array) -> pd.Index:
    """The times at ``wanted`` positions of a calendar that has ``times`` at ``positions``."""

    def between(numbers: Array) -> Array:
        return np.round(np.interp(wanted, positions, numbers - numbers[0])).astype(int) + numbers[0]

    if isinstance(times, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(between(times.asi8), freq=times.freq)
    if not isinstance(times, pd.DatetimeIndex):
        numbers = times.to_numpy()
        whole = numbers.dtype.kind in "iu"
        return pd.Index(between(numbers) if whole else np.interp(wanted, positions, numbers))
    local, months = times.tz_localize(None), _as_months(times)
    if months is None and np.median(np.diff(times.as_unit("s").asi8)) < 0.9 * _DAY:
        seconds = pd.to_datetime(between(times.as_unit("s").asi8), unit="s", utc=True)
        return seconds.tz_convert(times.tz).as_unit(times.unit)
    if months is None:
        days = _spread(local.to_period("D"), positions, wanted).to_timestamp()
    else:
        days = _spread(months, positions, wanted).to_timestamp()
        day = 31 if local.is_month_end.all() else local[0].day
        days += pd.to_timedelta(np.minimum(day, days.days_in_month) - 1, unit="D")
    stamps = (days + (local[0] - local[0].normalize())).as_unit(times.unit)
    return stamps.tz_localize(times.tz, np.ones(len(stamps), dtype=bool), "shift_forward")


def find_break(times: pd.Index) -> Break | None:
    """Where sorted, distinct times stop being regular."""
    lengths = _step_lengths(times)
    if (lengths == 1).all():
        return None
    if isinstance(times, pd.DatetimeIndex) and (months := _as_months(times)) is not None:
        times = months
    position = int(np.argmax(lengths != 1))
    if not lengths[position]:
        return Break(position, None)
    positions = np.append(0, np.maximum(lengths, 1).cumsum())
    return Break(position, _spread(times, positions, positions[[position]] + 1)[0])


def with_absent_periods(times: pd.Index) -> tuple[Array, pd.Index] | None:
    """The whole calendar of sorted labels that skip periods, and each label's position in it.

    It is None if none is skipped, or if no regular calendar of a modest length holds them all.
    """
    categorical = isinstance(times, pd.CategoricalIndex)
    axes = [interpret(times)] if categorical else readings(times)
    options = [(_step_lengths(axis), axis) for axis in axes if axis.is_unique]
    options = [(lengths, axis) for lengths, axis in options if lengths.all()]
    if not options:
        return None
    lengths, axis = min(options, key=lambda option: option[0].sum())
    positions = np.append(0, lengths.cumsum())
    if not len(times) <= positions[-1] < MAX_CELLS_PER_ROW * len(times):
        return None
    absent = np.setdiff1d(np.arange(positions[-1]), positions)
    whole = axis.append(_spread(axis, positions, absent)).sort_values()
    if categorical:
        whole = pd.CategoricalIndex(pd.Categorical.from_codes(whole, dtype=times.dtype))
    return positions, whole.rename(times.name)


def _regular_stretch(times: pd.Index) -> float:
    found = find_break(times.unique().sort_values())
    return np.inf if found is None else found.position


def interpret(labels: pd.Index) -> pd.Index:
    """Labels as numbers, periods or dates: the reading that stays regular longest."""
    if isinstance(labels, pd.CategoricalIndex):
        return pd.Index(labels.codes.astype(int))
    found = readings(labels)
    return found[0] if len(found) == 1 else max(found, key=_regular_stretch)


def order_times(labels: pd.Index) -> tuple[Array, pd.Index]:
    """The position in time of each distinct label, and one label for each position."""
    times = interpret(labels)
    if times.is_monotonic_increasing and times.is_unique:
        return np.arange(len(labels)), labels
    positions, _ = pd.factorize(times, sort=True)
    return positions, labels[np.unique(positions, return_index=True)[1]]


def is_regular(times: pd.Index) -> bool:
    """Whether sorted labels are evenly spaced, apart from a market's closures."""
    return find_break(interpret(times)) is None


def require_regular(times: pd.Index, offer: str = "") -> None:
    """Refuse a calendar from which a period is absent for every entity, with an ``offer``."""
    axis = interpret(times)
    found = find_break(axis)
    if found is None:
        return
    before, after = (show(label) for label in times[found.position : found.position + 2])
    problem = (
        f"The time labels are unevenly spaced: {before} and {after} are closer than the rest"
        if found.absent is None
        else f"Period {show(found.absent)} is absent: the data jumps from {before} to {after}"
    )
    sentences = [f"{problem}."]
    if axis.dtype.kind in "iu" and axis[-1] > YEARS[1]:
        sentences.append("If the numbers stand for dates, convert them with pd.to_datetime.")
    sentences.append("Fill the gap, or use the periods on one side of it.")
    if offer and with_absent_periods(times):
        sentences.append(offer)
    sentences.append(
        "If these periods do follow each other, number them 1, 2, 3, ... and pass that as time=."
    )
    raise DataError(" ".join(sentences))


def calendar_periods(times: pd.Index) -> pd.PeriodIndex | None:
    """Sorted labels as years, quarters or months, if those are what they step through."""
    axis = interpret(times)
    if len(axis) < 2:
        return None
    if isinstance(axis, pd.PeriodIndex):
        months = axis.asfreq("M", how="start").asi8
    elif isinstance(axis, pd.DatetimeIndex):
        months = axis.tz_localize(None).to_period("M").asi8
    elif YEARS[0] <= axis[0] and axis[-1] <= YEARS[1]:
        months = np.floor((axis.to_numpy() - 1970) * 12 + 0.1).astype(np.int64)
    else:
        return None
    steps = np.unique(np.diff(months))
    if len(steps) > 1 or steps[0] not in _MONTHS_IN:
        return None
    return pd.PeriodIndex.from_ordinals(months // steps[0], freq=_MONTHS_IN[steps[0]][0].upper())


def time_unit(times: pd.Index) -> str:
    """What one step of a calendar is called, in the singular."""
    if (periods := calendar_periods(times)) is not None:
        return next(unit for unit in _MONTHS_IN.values() if unit[0] == periods.freqstr[0].lower())
    axis = interpret(times)
    if len(axis) < 2 or not isinstance(axis, pd.DatetimeIndex | pd.PeriodIndex):
        return "period"
    return {1: "day", 7: "week"}.get(round(np.median(np.diff(_days(axis)[0])), 1), "period")


def _days(axis: pd.Index) -> tuple[Array, Array]:
    """When each period or date starts and ends, in local days since 1970."""
    if isinstance(axis, pd.PeriodIndex):
        seconds = [axis.asfreq("s", how=side).asi8 for side in ("start", "end")]
        return seconds[0] / _DAY, seconds[1] / _DAY
    days = axis.tz_localize(None).as_unit("s").asi8 / _DAY
    return days, days


def _stamped_periods(axis: pd.Index) -> tuple[Array, Array]:
    """As ``_days``, for the days, weeks or runs of months that the stamps stand for."""
    starts, ends = _days(axis)
    step = np.median(np.diff(starts)) if len(axis) > 1 else 0
    days = np.floor(starts)
    if round(step, 1) == 1:
        return days, days + 1 - 1 / _DAY
    if round(step, 1) == 7 and isinstance(axis, pd.DatetimeIndex):
        # A week is stamped with its last day, unless that is a Monday or, as in Stata, varies.
        weekdays = np.bincount(axis.day_of_week)
        days -= 6 if weekdays.argmax() and weekdays.max() > 0.9 * len(axis) else 0
        return days, np.append(days[1:], days[-1] + 7) - 1 / _DAY
    monthly = isinstance(axis, pd.PeriodIndex) and axis.freqstr == "M"
    if step < 28 or not (monthly or isinstance(axis, pd.DatetimeIndex)):
        return starts, ends
    months = (axis if monthly else axis.tz_localize(None).to_period("M")).asi8
    length, day = round(step / 30.44), 1 if monthly else np.median(axis.day)
    # A month's end closes its period, and a month's start opens it. But 1 March or 15 February
    # stands for the calendar's first quarter.
    firsts = months - months % length
    if day > 25:
        firsts = months - length + 1
    elif day < 5 and (months[0] + 1) % length:
        firsts = months
    first, last = (pd.PeriodIndex.from_ordinals(firsts + n, freq="M") for n in (0, length - 1))
    return _days(first)[0], _days(last)[1]


def _matches(label: pd.Index, axis: pd.Index) -> tuple[Array, Array] | None:
    """Which times overlap one reading of a label, or hold it, and how far each is from it."""
    dated = [isinstance(side, pd.DatetimeIndex | pd.PeriodIndex) for side in (label, axis)]
    if not any(dated):
        distances = np.abs(axis.to_numpy(dtype=float) - float(label[0]))
        return distances < 1e-9, distances
    if not dated[0] and label[0] % 1 == 0 and YEARS[0] <= label[0] <= YEARS[1]:
        label = pd.PeriodIndex.from_ordinals([int(label[0]) - 1970], freq="Y")
    elif not all(dated):
        return None
    if isinstance(label, pd.DatetimeIndex) and label.tz and getattr(axis, "tz", None):
        label = label.tz_convert(axis.tz)
    (start, end), (starts, ends) = _days(label), _days(axis)
    if start == end and start % 1 == 0 and not (starts == start).any():
        end = start + 1 - 1 / _DAY  # a bare date stands for its whole day
    overlap = (starts <= end) & (ends >= start)
    if not overlap.any():
        firsts, lasts = _stamped_periods(axis)
        overlap = (firsts <= start) & (lasts >= end)
    return overlap, np.abs(starts - start)


def find_period(label: Any, times: pd.Index) -> tuple[int | None, bool]:
    """The position of a user's date in ``times`` and True, or the nearest one and False."""
    texts = [show(time).strip().lower() for time in times]
    if (text := show(label).strip().lower()) in texts:
        return texts.index(text), True
    if isinstance(times, pd.CategoricalIndex):
        return None, False
    axis = interpret(times)
    options = possible_readings(pd.Index([label], tupleize_cols=False))
    numbers = [option for option in options if option.dtype.kind in "iuf"]
    if axis.dtype.kind in "iuf" and numbers:
        options = numbers[:1]
    else:
        periods = calendar_periods(times)
        axis = periods if periods is not None and axis.dtype.kind in "iuf" else axis
        frequency = getattr(axis if periods is None else periods, "freqstr", None)
        alike = [o for o in options if isinstance(o, pd.PeriodIndex) and o.freqstr == frequency]
        if re.fullmatch(r"\d{4}\.?\d\d?", text):
            options = alike  # 198002 and 1980.2 count in the data's own unit
        elif re.fullmatch(r"\d{4}\W\d\d?", text):
            # So does 1980-2, unless it is written as a date's first two fields, 1980-02.
            months = [option for option in options if getattr(option, "freqstr", None) == "M"][:1]
            as_date = isinstance(axis, pd.DatetimeIndex) and len(text) == 7
            options = (months if as_date else alike or months) or numbers
    found = [match for option in options if (match := _matches(option, axis))]
    hits = [int(overlap.argmax()) for overlap, _ in found if overlap.sum() == 1]
    day_or_month_first = len(set(hits)) > 1 and isinstance(options[0], pd.DatetimeIndex)
    if hits and not day_or_month_first:
        return hits[0], True
    return (int(found[0][1].argmin()) if found else None), False


def match_times(wanted: pd.Index, offered: pd.Index) -> Array:
    """The position in ``offered`` of each wanted time, or -1, however each is written."""
    left, right = interpret(wanted), interpret(offered)
    if isinstance(wanted, pd.CategoricalIndex) or isinstance(offered, pd.CategoricalIndex):
        left, right = wanted.astype(object), offered.astype(object)
    elif isinstance(left, pd.PeriodIndex) and isinstance(right, pd.DatetimeIndex):
        right = right.tz_localize(None).to_period(left.freq)
    elif isinstance(left, pd.DatetimeIndex) and isinstance(right, pd.PeriodIndex):
        left = left.tz_localize(None).to_period(right.freq)
    if not right.is_unique:
        repeated = show(offered[np.argmax(right.duplicated())])
        raise DataError(f"factors has more than one row for {repeated}. Keep one row per period.")
    return right.get_indexer(left)


def plotting_axis(times: pd.Index) -> Array:
    """Numbers or dates to put on a time axis."""
    axis = interpret(times)
    if isinstance(axis, pd.PeriodIndex):
        return np.array([period.start_time.to_datetime64() for period in axis])
    return (axis.tz_localize(None) if isinstance(axis, pd.DatetimeIndex) else axis).to_numpy()
