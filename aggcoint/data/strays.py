"""Rows that are no period of the calendar: yearly means, a month 13, a row of codes."""

import re

import numpy as np
import pandas as pd

from aggcoint.data.calendar import find_break, interpret
from aggcoint.data.columns import listing, quoted
from aggcoint.data.time_labels import possible_readings
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

_YEAR_AND_NUMBER = re.compile(r"\d{4}\D{0,3}(\d\d?)")
_MOST_IN_CODE = 200


def _outside_the_year(texts: list[str]) -> Array:
    """The labels that number a part 0 or 13 beside twelve months, or 5 beside four quarters."""
    parts = np.array([int(m[1]) if (m := _YEAR_AND_NUMBER.fullmatch(t)) else -1 for t in texts])
    for per_year in (12, 4):
        odd = np.isin(parts, [0, per_year + 1, 99])
        if set(parts[~odd].tolist()) - {-1} == set(range(1, per_year + 1)):
            return odd
    return np.zeros(len(texts), dtype=bool)


def _months_in(labels: pd.Index) -> int | None:
    """How long the periods are at least, with 12 for mere numbers; None if they are no times."""
    lengths = [
        12
        if reading.dtype.kind in "iuf"
        else 3
        if getattr(reading, "freqstr", "") == "Q-DEC"
        else 1
        for reading in possible_readings(labels)
    ]
    return min(lengths, default=None)


def _shape(text: str) -> str:
    digits = re.sub(r"\d+", lambda run: "9" if len(run[0]) < 3 else "9" * len(run[0]), text)
    return re.sub(r"[^\W\d]{2,}", "a", digits)


def not_periods(labels: pd.Index) -> Array:
    """Which distinct labels are of a lower frequency than most, or number no part of a year."""
    if labels.dtype.kind not in "iufOU" or isinstance(labels, pd.PeriodIndex | pd.CategoricalIndex):
        return np.zeros(len(labels), dtype=bool)
    texts = [str(label).strip() for label in labels]
    stray = _outside_the_year(texts)
    shapes = pd.factorize(np.array([_shape(text) for text in texts]))[0]
    usual = _months_in(labels[(shapes == np.bincount(shapes[~stray]).argmax()) & ~stray])
    for shape in np.unique(shapes[~stray]) if usual else ():
        if (_months_in(labels[(shapes == shape) & ~stray]) or 0) > (usual or 0):
            stray |= shapes == shape
    return stray


def _far_off(axis: pd.Index) -> Array:
    """A first or last number that is farther from the rest than they span, as 0 or 9999 is."""
    far = np.zeros(len(axis), dtype=bool)
    if axis.dtype.kind in "iuf" and len(axis) > 5:
        order = axis.argsort()
        numbers = axis.to_numpy(dtype=float)[order]
        far[order[[0, -1]]] = np.diff(numbers)[[0, -1]] > 5 * (numbers[-2] - numbers[1])
    return far


def _stray_labels(labels: pd.Index) -> Array:
    stray = not_periods(labels)
    rest = np.flatnonzero(~stray)
    if isinstance(labels, pd.CategoricalIndex) or not rest.size:
        return stray
    # Unreadable labels and far-off numbers are strays only if the others make a whole calendar.
    odd = np.zeros_like(stray)
    if not possible_readings(labels[rest]):
        odd[rest] = [not possible_readings(labels[[position]]) for position in rest]
    rest = np.flatnonzero(~stray & ~odd)
    if 2 * len(rest) <= len(labels):
        return stray
    try:
        axis = interpret(labels[rest])
    except DataError:
        return stray
    odd[rest] = _far_off(axis)
    return stray if find_break(axis[~odd[rest]].unique().sort_values()) else stray | odd


def refuse_stray_rows(labels: pd.Index) -> None:
    """Where distinct time labels make no calendar: refuse those that are to blame, if any are."""
    stray = labels[_stray_labels(labels)].tolist()
    if not stray:
        return
    column, code = "The time labels hold", ""
    if labels.name is not None:
        column = f"Time column {quoted(labels.name)} holds"
    if isinstance(labels.name, str) and len(stray) <= _MOST_IN_CODE:
        code = f": df.query({f'`{labels.name}` not in {stray!r}'!r})"
    raise DataError(
        f"{column} {listing(stray)}, which {'is' if len(stray) == 1 else 'are'} no period of the "
        "calendar that the other rows follow, as with yearly means or a row of codes. Correct a "
        f"mistyped label, or remove these rows{code}."
    ) from None
