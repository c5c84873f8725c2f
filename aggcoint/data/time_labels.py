"""Read time labels as numbers, periods or dates. Time is never sorted as text."""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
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
_YEAR, _SHORT_YEAR, _GAP = r"(?P<year>\d{4})", r"(?P<year>\d\d)", r"[\s\-_/.,:]*"
_PARTS = r"(?P<unit>[qmhsw])\s*(?P<number>\d{1,2})|(?P<name>[a-z]{3,9})"
_YEAR_AND_PART = [
    re.compile(rf"{_YEAR}{_GAP}(?:{_PARTS})\.?"),
    re.compile(rf"(?:{_PARTS})(?:{_GAP}){_YEAR}"),
    re.compile(rf"{_YEAR}[\s\-_/:.]+(?P<number>\d{{1,2}})"),
    re.compile(rf"(?P<number>\d{{1,2}})[\s\-_/:.]+{_YEAR}"),
    re.compile(rf"(?P<number>[1-4])(?P<unit>q){_GAP}(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"(?:{_PARTS})[\s\-_/.']+{_SHORT_YEAR}"),
    re.compile(rf"{_SHORT_YEAR}{_GAP}(?P<unit>[qm])(?P<number>\d{{1,2}})"),
    re.compile(rf"(?P<name>[a-z]{{3}}){_SHORT_YEAR}"),
]
_PER_YEAR = {"m": (12,), "q": (4,), "h": (2,), "s": (2,), "w": (52,), "": (12, 4, 2, 52)}
_ISO_WEEK = re.compile(r"\d{4}-w\d\d")
_NAMED_YEAR = re.compile(r"(\d{4})(?:[-/](\d\d|\d{4}))?")
# The World Bank's 1995 [YR1995], R's X1995, FY1995, and a star on a provisional year.
_DECORATION = re.compile(r"^(?:fy|yr?|x)[\s_]*(?=\d{4})|\s*\[\w+\]$|\*+$")
_QUARTER_WORD = re.compile(r"(?<![a-z])(?:quarter|qtr|t|k)(?=\s*[1-4](?![\d:]))")
_FIELD_END = r"(?:[/.\-]|\s?(?=[a-z])|(?<=[a-z])\s?)"
_THREE_FIELDS = re.compile(
    rf"(\d\d?){_FIELD_END}(\d\d?|{'|'.join(month[:3] for month in _MONTHS)}){_FIELD_END}"
    r"(\d{4}|\d\d)(\s.*)?"
)
_FULL_DATE = re.compile(
    r"\d{4}[/.\-]\d{1,2}[/.\-]\d{1,2}([\st].*)?|\d{4}[\s\-][a-z]{3}[\s\-]\d{1,2}"
    rf"|(\d{{1,2}}{_GAP}[a-z]{{3,9}}|[a-z]{{3,9}}{_GAP}\d{{1,2}}\b){_GAP}\d{{4}}(\s.*)?"
)
_CONVERT = "Convert them with pd.to_datetime(..., format=...), or number the periods"


def _at_midnight(stamp: pd.Timestamp) -> bool:
    # Not by normalize(), which fails on a day whose midnight the time zone skips.
    return stamp.time() == datetime.time() and not stamp.nanosecond


def show(label: Any) -> str:
    """A label as a reader would write it."""
    if isinstance(label, pd.Timestamp) and _at_midnight(label):
        return label.strftime("%Y-%m-%d")
    return f"{label:.10g}" if isinstance(label, float) else str(label)


def _with_century(years: Array) -> Array:
    """Two-digit years as one run of years, which starts after their widest gap."""
    seen = np.unique(years)
    first = seen[np.argmax(np.diff(seen, prepend=seen[-1] - 100))]
    return (years - first) % 100 + first + (1900 if first >= 30 else 2000)


def _weeks(years: Array, weeks: Array) -> list[pd.Index | None]:
    """ISO weeks, and Stata's, which start on 1 January and are 52 in every year."""
    pairs = list(zip(years.astype(int).tolist(), weeks.astype(int).tolist(), strict=True))
    found: list[pd.Index | None] = []
    with suppress(ValueError):
        found.append(_dates([datetime.date.fromisocalendar(*pair, 1) for pair in pairs]))
    with suppress(ValueError):
        starts = [datetime.date(y, 1, 1) + datetime.timedelta(weeks=w - 1) for y, w in pairs]
        found += [_dates(starts)] if weeks.max() <= 52 else []
    return found


def _periods(years: Array, parts: Array, choices: tuple[int, ...]) -> list[pd.Index | None]:
    """Numbered parts of years, for each number of parts per year that holds them all."""
    found: list[pd.Index | None] = []
    for per_year in choices if parts.min() >= 1 and (parts % 1 == 0).all() else ():
        if per_year == 52 and parts.max() <= 53:
            found += _weeks(years, parts)
        elif parts.max() <= per_year:
            # pandas has no half-years, so each is its first month.
            units, stride = (12, 6) if per_year == 2 else (per_year, 1)
            ordinals = ((years - 1970) * units + (parts - 1) * stride).astype(np.int64)
            found.append(pd.PeriodIndex.from_ordinals(ordinals, freq="Q" if units == 4 else "M"))
    return found


def _dates(labels: list[Any]) -> pd.Index | None:
    try:
        stamps = [pd.Timestamp(label) for label in labels]
        if all(stamp.tz is None or _at_midnight(stamp) for stamp in stamps):
            return pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps])
        return pd.DatetimeIndex([stamp.tz_convert("UTC") for stamp in stamps])
    except (ValueError, TypeError, OverflowError):
        return None


def _read_numbers(numbers: Array) -> list[pd.Index]:
    """The numbers as they are, then as codes such as 199501, 19792, 1979.2 or 19950131."""
    readings: list[pd.Index | None] = [pd.Index(numbers)]
    lowest, highest = float(numbers.min()), float(numbers.max())
    for stretch, base in [(1, 100), (1, 10), (10, 10), (100, 100)]:
        if lowest * stretch >= 1000 * base and highest * stretch < 3000 * base:
            years, parts = np.divmod(np.round(numbers.astype(float) * stretch, 6), base)
            readings += _periods(years, parts, _PER_YEAR[""] if base == 100 else (4, 2))
    if lowest > 1 and highest < 13:  # read_csv makes 1.1995 of "01.1995"
        parts, years = np.divmod(np.round(numbers.astype(float) * 1e4, 6), 1e4)
        if ((years >= 1500) & (years < 2500) & (years % 1 == 0)).all():
            readings += _periods(years, parts, (12, 4))
    if lowest >= 1e7 and highest < 3e7 and (numbers % 1 == 0).all():
        readings.append(_dates([str(int(number)) for number in numbers]))
    return [reading for reading in readings if reading is not None]


def _month(name: str) -> int | None:
    return next((n for n, month in enumerate(_MONTHS, 1) if month.startswith(name)), None)


def _year_and_part(text: str) -> tuple[int, str, int] | None:
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _YEAR_AND_PART)), None)
    if match is None:
        return None
    fields = match.groupdict()
    year = int(fields["year"])
    if fields.get("name"):
        month = _month(fields["name"])
        return (year, "m", month) if month else None
    return year, fields.get("unit") or "", int(fields["number"])


def _read_years(texts: list[str]) -> list[pd.Index]:
    """Years such as 1995 or 1995/96."""
    matches = [match for match in map(_NAMED_YEAR.fullmatch, texts) if match]
    years = [int(m[1]) for m in matches if str(int(m[1]) + 1).endswith(m[2] or "")]
    return [pd.Index(years)] if len(years) == len(texts) else []


def _read_parts(texts: list[str]) -> list[pd.Index | None]:
    found = [part for part in map(_year_and_part, texts) if part]
    units = {unit for _, unit, _ in found}
    if len(found) < len(texts) or (len(units) > 1 and units != {"", "m"}):
        return []
    years, parts = (np.array([part[position] for part in found]) for position in (0, 2))
    if years.max() < 100:
        years = _with_century(years)
    elif years.min() < 100:
        return []
    choices = _PER_YEAR[max(units)]
    if units == {""} and all(":" in text for text in texts):
        choices = (4, *choices)
    readings = _periods(years, parts, choices)
    return readings[:1] if all(map(_ISO_WEEK.fullmatch, texts)) else readings


def _read_dates(texts: list[str]) -> list[pd.Index | None]:
    matches = [match for match in map(_THREE_FIELDS.fullmatch, texts) if match]
    if len(matches) < len(texts):
        full = all(map(_FULL_DATE.fullmatch, texts))
        return [_dates([text.upper() for text in texts])] if full else []
    fields = np.array([[_month(m[2]) or int(m[2]), int(m[1]), int(m[3])] for m in matches]).T
    middle, first, last = fields
    short = all(len(match[3]) == 2 for match in matches)
    if not short and last.min() < 100:
        return []
    orders = [(last, middle, first)]
    if short:
        orders.append((first, middle, last))
    if all(match[2].isdigit() for match in matches):
        orders.append((last, first, middle))
    clocks = [(match[4] or "00").strip().upper() for match in matches]
    return [
        _dates(
            [
                f"{year}-{month:02}-{day:02}T{clock}"
                for year, month, day, clock in zip(
                    _with_century(years) if short else years, months, days, clocks, strict=True
                )
            ]
        )
        for years, months, days in orders
        if months.max() <= 12 and days.max() <= 31
    ]


def _read_text_numbers(texts: list[str]) -> list[pd.Index]:
    try:
        numbers = np.array([float(text) for text in texts if "_" not in text])
    except ValueError:
        return []
    return _read_numbers(numbers) if np.isfinite(numbers).sum() == len(texts) else []


def _read_texts(texts: list[str]) -> list[pd.Index]:
    readers: list[Callable[[list[str]], Any]] = [
        _read_years,
        _read_parts,  # before numbers, since "1995.10" is not "1995.1"
        _read_text_numbers,
        _read_dates,
    ]
    texts = [_QUARTER_WORD.sub("q", _DECORATION.sub("", text)) for text in texts]
    found: list[pd.Index] = []
    for reader in readers:
        found += [reading for reading in reader(texts) if reading is not None]
        if found and len(texts) > 1:  # alone, "2001-02" may be a month as well as a fiscal year
            break
    return found


def _read_objects(labels: list[Any]) -> list[pd.Index]:
    if all(isinstance(label, datetime.date | np.datetime64) for label in labels):
        dates = _dates(labels)
        return [] if dates is None else [dates]
    if all(isinstance(label, str | Real | Decimal | datetime.date) for label in labels):
        return _read_texts([str(label).strip().lower() for label in labels])
    return []


def possible_readings(labels: pd.Index) -> list[pd.Index]:
    """Each way to read distinct labels in time, of which there may be none."""
    if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex):
        return [labels]
    if isinstance(labels, pd.TimedeltaIndex):
        return [labels.total_seconds()]
    if labels.dtype.kind in "iuf" and np.isfinite(labels.to_numpy()).all():
        numbers = labels.to_numpy()
        if numbers.dtype == np.float32:  # Stata's 1995.12 is 1995.119995
            numbers = numbers.astype(str).astype(float)
        return _read_numbers(numbers)
    return _read_objects(list(labels))


def readings(labels: pd.Index) -> list[pd.Index]:
    """The possible readings. Labels with none, or text with two orders, are refused."""
    found = possible_readings(labels)
    if not found:
        odd = next((label for label in labels if not _read_objects([label])), None)
        culprit = (
            f"{odd!r} is no number, period or date"
            if odd is not None
            else (f"they mix formats, from {labels[0]!r} to {labels[-1]!r}")
        )
        raise DataError(
            f"The time labels have no known order: {culprit}. Remove any rows that are no period, "
            f"and keep one frequency. {_CONVERT}."
        )
    if len(found) == 1 or labels.dtype.kind in "iuf" or found[0].dtype.kind == "f":
        return found
    first, *others = (reading.argsort(kind="stable") for reading in found)
    for other in others:
        if (first != other).any():
            example = labels[first[np.argmax(first != other)]]
            raise DataError(
                f"The time labels are ambiguous: dates such as {example!r} can be read day-first, "
                f"month-first or year-first, and the readings give different orders. {_CONVERT}."
            )
    return found
