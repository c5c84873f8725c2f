"""Put time labels in order, and find the periods that are absent."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint.data.time_labels import readings, show
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

_DAY = 86_400.0
_LONGEST_CLOSURE = 14 * _DAY


class Break(NamedTuple):
    """The first step of a calendar that is not one period long."""

    position: int
    absent: Any  # the period that should come next; None if the step is too short


def _first_break(steps: Array, excused: Array | bool = False) -> tuple[int, float] | None:
    """The first irregular step and the usual one. Rounded labels get some slack."""
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    irregular = ((steps > 1.45 * usual) & ~np.asarray(excused)) | (steps < 0.55 * usual)
    return (int(np.argmax(irregular)), usual) if irregular.any() else None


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


def _break_in_dates(dates: pd.DatetimeIndex) -> Break | None:
    local = dates.tz_localize(None)
    steps = np.asarray((dates[1:] - dates[:-1]).total_seconds())
    if np.ptp(steps) <= min(3600, steps.min() / 10):  # an hour is for daylight saving
        return None
    months = local.to_period("M")
    if np.median(steps) >= 28 * _DAY and months.is_unique:
        return find_break(months)
    found = _first_break(steps, _closures(local, steps))
    if found is None:
        return None
    position, usual = found
    absent = local[position] + pd.Timedelta(seconds=usual)
    return Break(position, absent if steps[position] > usual else None)


def find_break(times: pd.Index) -> Break | None:
    """Where sorted, distinct times stop being regular."""
    if len(times) < 3:
        return None
    if isinstance(times, pd.DatetimeIndex):
        return _break_in_dates(times)
    periods = isinstance(times, pd.PeriodIndex)
    if periods and not times.freqstr.lstrip("0123456789").startswith(("Y", "A", "Q", "M", "W")):
        return _break_in_dates(times.to_timestamp())
    steps = np.diff(times.asi8 if periods else times.to_numpy()).astype(float)
    found = _first_break(steps)
    if found is None:
        return None
    position, usual = found
    if steps[position] < usual:
        return Break(position, None)
    if periods:
        return Break(
            position, pd.Period(ordinal=times.asi8[position] + int(usual), freq=times.freq)
        )
    return Break(position, float(times[position] + usual))


def _break_count(times: pd.Index) -> float:
    found = find_break(times.unique().sort_values())
    return np.inf if found is None else found.position


def interpret(labels: pd.Index) -> pd.Index:
    """Labels as numbers, periods or dates: the reading that stays regular longest."""
    if isinstance(labels, pd.CategoricalIndex):
        return pd.Index(labels.codes.astype(int))
    found = readings(labels)
    return found[0] if len(found) == 1 else max(found, key=_break_count)


def order_times(labels: pd.Index) -> tuple[Array, pd.Index]:
    """The position in time of each distinct label, and one label for each position."""
    times = interpret(labels)
    if times.is_monotonic_increasing and times.is_unique:
        return np.arange(len(labels)), labels
    positions, _ = pd.factorize(times, sort=True)
    return positions, labels[np.unique(positions, return_index=True)[1]]


def require_regular(times: pd.Index) -> None:
    """Refuse a calendar from which a period is absent for every entity."""
    found = find_break(interpret(times))
    if found is None:
        return
    before, after = (show(label) for label in times[found.position : found.position + 2])
    problem = (
        f"The time labels are unevenly spaced: {before} and {after} are closer than the rest"
        if found.absent is None
        else f"Period {show(found.absent)} is absent: the data jumps from {before} to {after}"
    )
    raise DataError(
        f"{problem}. Fill the gap, or use the periods on one side of it. If these periods do "
        "follow each other, number them 1, 2, 3, ... and pass that as time=."
    )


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
