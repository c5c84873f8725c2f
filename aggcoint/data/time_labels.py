"""Read time labels as numbers, periods or dates. Time is never sorted as text."""

import datetime
import re
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_YEAR, _GAP = r"(?P<year>\d{4})", r"[\s\-_/.,:]*"
_PARTS = r"(?P<unit>[qmhsw])\s*(?P<number>\d{1,2})|(?P<name>[a-z]{3,9})"
_YEAR_AND_PART = [
    re.compile(rf"{_YEAR}{_GAP}(?:{_PARTS})\.?"),
    re.compile(rf"(?:{_PARTS})(?:{_GAP}){_YEAR}"),
    re.compile(rf"{_YEAR}[\s\-_/:]+(?P<number>\d{{1,2}})"),
    re.compile(rf"(?P<number>\d{{1,2}})[\s\-_/]+{_YEAR}"),
    re.compile(rf"(?P<number>[1-4])(?P<unit>q){_GAP}{_YEAR}"),
]
_NAMED_YEAR = re.compile(r"(?:fy|yr?)?\s*(\d{4})(?:\s*\[yr\1\]|[-/](\d\d|\d{4}))?")
_YEAR_LAST = re.compile(r"(\d{1,2})[/.\-](\d{1,2})[/.\-](\d{4})(\s.*)?")
_FULL_DATE = re.compile(
    r"\d{4}[/.\-]\d{1,2}[/.\-]\d{1,2}([\st].*)?"
    rf"|(\d{{1,2}}{_GAP}[a-z]{{3,9}}|[a-z]{{3,9}}{_GAP}\d{{1,2}}\b){_GAP}\d{{4}}(\s.*)?"
)
_CONVERT = "Convert them with pd.to_datetime(..., format=...), or number the periods"


def show(label: Any) -> str:
    """A label as a reader would write it."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return label.strftime("%Y-%m-%d")
    return f"{label:.10g}" if isinstance(label, float) else str(label)


def _periods(years: Array, parts: Array, per_year: int) -> pd.Index | None:
    if not ((parts >= 1) & (parts <= per_year)).all():
        return None
    ordinals = ((years - 1970) * per_year + parts - 1).astype(np.int64)
    return pd.PeriodIndex.from_ordinals(ordinals, freq="Q" if per_year == 4 else "M")


def _dates(labels: list[Any]) -> pd.Index | None:
    try:
        stamps = [pd.Timestamp(label) for label in labels]
        if all(stamp.tz is None or stamp == stamp.normalize() for stamp in stamps):
            return pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps])
        return pd.DatetimeIndex([stamp.tz_convert("UTC") for stamp in stamps])
    except (ValueError, TypeError, OverflowError):
        return None


def _read_numbers(numbers: Array) -> list[pd.Index]:
    """The numbers as they are, then as codes such as 199501, 19792, 1979.2 or 19950131."""
    readings: list[pd.Index | None] = [pd.Index(numbers)]
    lowest, highest = float(numbers.min()), float(numbers.max())
    for stretch, base, per_year in [(1, 100, 12), (1, 10, 4), (10, 10, 4), (100, 100, 12)]:
        if lowest * stretch >= 1000 * base and highest * stretch < 3000 * base:
            years, parts = np.divmod(np.round(numbers.astype(float) * stretch, 6), base)
            readings.append(_periods(years, parts, per_year) if (parts % 1 == 0).all() else None)
    if lowest >= 1e7 and highest < 3e7 and (numbers % 1 == 0).all():
        readings.append(_dates([str(int(number)) for number in numbers]))
    return [reading for reading in readings if reading is not None]


def _year_and_part(text: str) -> tuple[int, str, int] | None:
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _YEAR_AND_PART)), None)
    if match is None:
        return None
    fields = match.groupdict()
    year = int(fields["year"])
    if fields.get("name"):
        months = [n for n, month in enumerate(_MONTHS, 1) if month.startswith(fields["name"])]
        return (year, "m", months[0]) if months else None
    return year, fields.get("unit") or "", int(fields["number"])


def _read_years(texts: list[str]) -> list[pd.Index]:
    """Years such as FY1995, 1995/96 or the World Bank's 1995 [YR1995]."""
    matches = [match for match in map(_NAMED_YEAR.fullmatch, texts) if match]
    years = [int(m[1]) for m in matches if str(int(m[1]) + 1).endswith(m[2] or "")]
    return [pd.Index(years)] if len(years) == len(texts) else []


def _read_parts(texts: list[str]) -> list[pd.Index | None]:
    found = [part for part in map(_year_and_part, texts) if part]
    units = {unit for _, unit, _ in found}
    if len(found) < len(texts) or (len(units) > 1 and units != {"", "m"}):
        return []
    years, parts = (np.array([part[position] for part in found]) for position in (0, 2))
    if units == {"w"}:
        try:
            return [_dates([datetime.date.fromisocalendar(y, week, 1) for y, _, week in found])]
        except ValueError:
            return []
    if units <= {"h", "s"}:
        return [_periods(years, 6 * parts - 5, 12)]
    if units == {""} and all(":" in text for text in texts):
        return [_periods(years, parts, 4), _periods(years, parts, 12)]
    return [_periods(years, parts, 4 if units == {"q"} else 12)]


def _read_dates(texts: list[str]) -> list[pd.Index | None]:
    matches = [match for match in map(_YEAR_LAST.fullmatch, texts) if match]
    if len(matches) == len(texts):
        return [
            _dates(
                [f"{m[3]}-{m[month]:0>2}-{m[day]:0>2}T{(m[4] or '00').strip()}" for m in matches]
            )
            for day, month in [(1, 2), (2, 1)]
        ]
    return (
        [_dates([text.upper() for text in texts])] if all(map(_FULL_DATE.fullmatch, texts)) else []
    )


def _read_text_numbers(texts: list[str]) -> list[pd.Index]:
    try:
        numbers = np.array([float(text) for text in texts if "_" not in text])
    except ValueError:
        return []
    return _read_numbers(numbers) if np.isfinite(numbers).sum() == len(texts) else []


def _read_texts(texts: list[str]) -> list[pd.Index]:
    readers: list[Callable[[list[str]], Any]] = [
        _read_text_numbers,
        _read_years,
        _read_parts,
        _read_dates,
    ]
    for reader in readers:
        readings = [reading for reading in reader(texts) if reading is not None]
        if readings:
            return readings
    return []


def _read_objects(labels: list[Any]) -> list[pd.Index]:
    if all(isinstance(label, datetime.date | np.datetime64) for label in labels):
        dates = _dates(labels)
        return [] if dates is None else [dates]
    if all(isinstance(label, str | Real | Decimal | datetime.date) for label in labels):
        return _read_texts([str(label).strip().lower() for label in labels])
    return []


def readings(labels: pd.Index) -> list[pd.Index]:
    """Each way to read distinct labels in time. All of them give the same order."""
    if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex):
        return [labels]
    if isinstance(labels, pd.TimedeltaIndex):
        return [labels.total_seconds()]
    if labels.dtype.kind in "iuf" and np.isfinite(labels.to_numpy()).all():
        return _read_numbers(labels.to_numpy())
    found = _read_objects(list(labels))
    if not found:
        odd = next((label for label in labels if not _read_objects([label])), None)
        culprit = (
            f"{odd!r} is no number, period or date"
            if odd is not None
            else (f"they mix formats, from {labels[0]!r} to {labels[-1]!r}")
        )
        raise DataError(f"The time labels have no known order: {culprit}. {_CONVERT}.")
    first, last = (reading.argsort(kind="stable") for reading in (found[0], found[-1]))
    if (first != last).any():
        example = labels[first[np.argmax(first != last)]]
        raise DataError(
            f"The time labels are ambiguous: dates such as {example!r} can be read day-first or "
            f"month-first, and the two readings give different orders. {_CONVERT}."
        )
    return found
