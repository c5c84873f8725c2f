"""Recognize frames that are laid out otherwise than a model would take them to be."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from aggcoint.data.calendar import YEARS, find_break, interpret
from aggcoint.data.columns import listing, quoted
from aggcoint.data.rows import Rows, is_name, joining_code, keeps_neighbours
from aggcoint.data.time_labels import possible_readings, show
from aggcoint.exceptions import DataError

_WITHIN_YEAR = {"quarter", "qtr", "month", "week", "day"}
_TIME_WORDS = {"time", "date", "datetime", "timestamp", "year", "yr", "period", "t", *_WITHIN_YEAR}
_ENTITY_WORDS = {
    *("id", "entity", "unit", "code", "iso", "isocode", "country", "state", "region", "county"),
    *("city", "firm", "company", "bank", "industry", "sector", "ticker", "permno", "gvkey"),
}
_SEASON = re.compile(
    r"[qmhw]?\d+|\d+:\d\d.*|i{1,3}|iv|spring|summer|autumn|fall|winter"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|\w*ber)?"
    r"|(mon|tue|wed|thu|fri|sat|sun)(\w*day)?"
)
_YEAR_IN_NAME = re.compile(r"(?<!\d)(?:1[6-9]|20)\d\d(?![\d])")
_COLUMNS_EXAMINED = 200

# How strongly labels suggest time: by their values, their name, or their type.
_ENTITY, _UNKNOWN, _YEAR_LIKE, _NAMED, _DATED = range(-1, 4)


def _words(name: Any) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", str(name))}


def _are_years(labels: pd.Series) -> bool:
    """Whether numbers are evenly spaced years, most of which occur equally often."""
    if labels.dtype.kind not in "iuf":
        return False
    numbers = labels.to_numpy(dtype=float, na_value=np.nan)
    numbers = numbers[~np.isnan(numbers)]
    if not numbers.size or not YEARS[0] <= numbers.min() <= numbers.max() <= YEARS[1]:
        return False
    years, counts = np.unique(numbers, return_counts=True)
    even = len(years) > 2 and np.ptp(np.diff(years)) < 0.02 * np.diff(years).min()
    return bool(even and 2 * (counts == counts.max()).sum() >= len(counts))


def time_likeness(labels: pd.Series) -> int:
    """How strongly a column or index level suggests time, from ``_ENTITY`` to ``_DATED``."""
    if labels.dtype.kind == "M" or isinstance(labels.dtype, pd.PeriodDtype):
        return _DATED
    words = _words(labels.name)
    if labels.dtype.kind in "OU" and len(sample := labels.iloc[:50].dropna().unique().tolist()):
        found = possible_readings(pd.Index(sample, dtype=object, tupleize_cols=False))
        if found and isinstance(found[0], pd.DatetimeIndex | pd.PeriodIndex):
            return _DATED if not words & _ENTITY_WORDS else _ENTITY
        if not found and not words & _ENTITY_WORDS:
            return _NAMED if str(labels.name).lower() in _TIME_WORDS else _UNKNOWN
        labels = pd.Series(found[0]) if found else labels
    if words & _TIME_WORDS and words <= _TIME_WORDS | {"id", "code", "fiscal", "calendar"}:
        return _NAMED
    if words & _ENTITY_WORDS:
        return _ENTITY
    return _YEAR_LIKE if _are_years(labels) else _UNKNOWN


def _part_of_time(column: pd.Series) -> int | None:
    """Which part of a date a column holds, counted from the year down; None if it is none."""
    words = _words(column.name)
    labels = [str(label).strip().lower() for label in column.iloc[:1000].dropna().unique()]
    if words & {"year", "yr"} or _are_years(column):
        return 0 if all(_YEAR_IN_NAME.search(label) for label in labels) else None
    if not all(_SEASON.fullmatch(label.removesuffix(".0")) for label in labels):
        return None
    if words & {"day"}:
        return 3
    if words & {"month", "mon", "mo", "m", "week", "wk"}:
        return 2
    named = words & {"quarter", "qtr", "q", "half", "semester", "period", "time"}
    return 1 if named or not any(label[0].isdigit() for label in labels) else None


def time_parts(times: pd.Series, columns: Sequence[pd.Series]) -> list[pd.Series]:
    """The year and what divides it, if ``times`` is only one part of a date that they make."""
    if _part_of_time(times) is None and times.dtype.kind not in "iuf":
        return []
    found: dict[int, pd.Series] = {}
    for column in [times, *columns]:
        if (part := _part_of_time(column)) is not None:
            found.setdefault(part, column)
    if 0 in found and found[0] is not times:
        found.setdefault(1, times)
    if 2 in found:
        found.pop(1, None)  # months make quarters needless
    return [found[part] for part in sorted(found)] if 0 in found else []


def refuse_transposed(first: pd.Series, second: pd.Series) -> None:
    """Refuse an index whose two levels do not seem to be entity and time, in that order."""
    names = f"entity={second.name or 'id'!r}, time={first.name or 'date'!r}"
    likeness = time_likeness(first), time_likeness(second)
    if likeness[0] > likeness[1] and likeness[1] < _NAMED:
        raise DataError(
            "The index seems to be (time, entity), but (entity, time) is expected. Use "
            f"df.swaplevel(), or name the levels: {names}. If the first level does hold the "
            "entities, say so: entity=df.index.get_level_values(0), "
            "time=df.index.get_level_values(1)."
        )
    if _words(first.name) & {"year", "yr"} and _words(second.name) & _WITHIN_YEAR:
        raise DataError(
            f"The index splits time into {first.name!r} and {second.name!r}, but (entity, time) "
            "is expected. Join them after df = df.reset_index(), and pass that as time=: "
            f"{joining_code([first.name, second.name])}. For one system in time order, pass "
            "time=range(len(df))."
        )


def _is_period(name: Any) -> bool:
    found = possible_readings(pd.Index([name], tupleize_cols=False))
    return any(isinstance(reading, pd.DatetimeIndex | pd.PeriodIndex) for reading in found)


def _dated_names(columns: list[Any]) -> list[Any]:
    """The names that hold a year, or else those that are months or days."""
    dated = {name: int(m[0]) for name in columns if (m := _YEAR_IN_NAME.search(str(name)))}
    years = sorted(set(dated.values()))
    if len(years) >= 3 and np.median(np.diff(years)) <= 10:
        return list(dated)
    return [name for name in columns if _is_period(name)] if len(columns) > 5 else []


def refuse_years_in_columns(rows: Rows, time: Any) -> None:
    """Refuse a frame that has a column for each date, and nothing to date its rows."""
    if time is not None and (not is_name(time) or rows.holds(time)):
        return
    names = (name for frame in rows.frames for name in frame.columns[:_COLUMNS_EXAMINED])
    columns = list(dict.fromkeys(names))
    dated = _dated_names(columns)
    if len(dated) < 3 or 2 * len(dated) < len(columns):
        return
    likeness = max(time_likeness(rows.level(level)) for level in range(rows.index.nlevels))
    if likeness > _UNKNOWN:
        return
    labels = [name for name in columns if name not in dated]
    if rows.index.names != [None] or rows.index.dtype.kind not in "iu" or not labels:
        frame = "df.reset_index()"
        labels = [*rows.frames[0].iloc[:0, :0].reset_index().columns, *labels]
    else:
        frame = "df"
    stubs = sorted({re.sub(r"[\W_]*\d+$", "", str(name)) for name in dated})
    remedy = f"{frame}.melt({labels!r}, var_name='year')"
    if all(stub.isalpha() for stub in stubs) and len(stubs) > 1 and not _is_period(dated[0]):
        separator = re.sub(r"[^\W_]", "", str(dated[0]))
        remedy = f"pd.wide_to_long({frame}, {stubs!r}, {labels!r}, 'year', sep={separator!r})"
    raise DataError(
        f"The columns {listing(dated, 3)} seem to be dates, but the data needs one row for "
        f"each entity and time. Reshape it with {remedy}, and pass time='year'. If these columns "
        "are variables, say what dates the rows with time=."
    ) from None


def refuse_entities_in_columns(rows: Rows, entity: Any, time: Any) -> None:
    """Where ``endog`` is one variable, refuse a frame with a row per date and several columns."""
    frame = rows.frames[0]
    if entity is not None or frame.index.nlevels > 1 or frame.shape[1] < 2:
        return
    columns = [column for _, column in frame.iloc[:, :_COLUMNS_EXAMINED].items()]
    if is_name(time):
        dates = [column for column in columns if column.name == time]
    else:
        dates = [column for column in columns[:1] if time_likeness(column) > _UNKNOWN]
    series = [column for column in columns if not any(column is date for date in dates)]
    once = (dates[0] if dates else frame.index).is_unique
    if not once or len(series) < 2 or any(column.dtype.kind not in "iuf" for column in series):
        return
    if any(time_likeness(column) > _UNKNOWN for column in series[:3]):
        return  # a flat panel with numbered entities
    stacked = f"df.set_index({dates[0].name!r})" if dates else "pd.DataFrame(df)"
    raise DataError(
        f"The model takes one variable here, with a row for each entity and time, but got "
        f"columns {listing([column.name for column in series], 3)}. If they are entities, pass "
        f"{stacked}.unstack() without entity= or time=. If they are variables, select one, and "
        "name the keys with entity= and time=."
    )


def _time_column(columns: list[pd.Series]) -> tuple[pd.Series, list[pd.Series]] | None:
    """The column most like time, as numbers or dates, and all that may be parts of time."""
    likeness = [time_likeness(column) for column in columns]
    parts = [c for c, score in zip(columns, likeness, strict=True) if score > _UNKNOWN]
    best = None
    for column in parts:
        codes, labels = pd.factorize(column)
        try:
            times = interpret(pd.Index(list(labels), tupleize_cols=False))
        except (DataError, ValueError):
            continue
        longest_cycle = 366 if _words(column.name) & _WITHIN_YEAR else 12
        cyclic = times.dtype.kind in "iuf" and times.max() <= longest_cycle
        repeats = (codes >= 0).sum() > len(times)
        if len(times) > 2 and not (cyclic and repeats) and (best is None or len(times) > best[0]):
            best = len(times), pd.Series(times[codes[codes >= 0]], column.index[codes >= 0])
            best[1].name = column.name
    return None if best is None else (best[1], parts)


def _entity_column(columns: list[pd.Series], times: pd.Series) -> Any:
    """The name of a column whose few labels tell apart the rows of each date."""
    for column in columns:
        labels = column.loc[times.index]
        distinct = labels.dropna().unique() if labels.dtype.kind in "OUiuf" else []
        text = labels.dtype.kind in "OU" and not all(
            _SEASON.fullmatch(str(label).strip().lower()) for label in distinct[:100]
        )
        plausible = (text or time_likeness(labels) == _ENTITY) and 2 * len(distinct) <= len(labels)
        if plausible and pd.MultiIndex.from_arrays([labels, times]).is_unique:
            return column.name
    return None


def check_row_order(rows: Rows) -> str | None:
    """When row numbers serve as time: refuse a stacked panel, and warn of a column of dates."""
    order = np.argsort(rows.index.to_numpy(), kind="stable")
    columns = [
        column.iloc[order].reset_index(drop=True)
        for frame in rows.frames
        for _, column in frame.iloc[:, :_COLUMNS_EXAMINED].items()
    ]
    if not (found := _time_column(columns)):
        if not rows.index.is_monotonic_increasing:
            rows.reordered[None] = keeps_neighbours(order)
        return None
    times, parts = found
    name = quoted(times.name)
    if not times.is_unique:
        entity = _entity_column(columns, times)
        sorted_rows = times.is_monotonic_increasing or times.is_monotonic_decreasing
        if entity is not None or (not sorted_rows and pd.concat(parts, axis=1).duplicated().any()):
            example = "" if entity is None else f", as in df[df[{entity!r}] == ...],"
            raise DataError(
                f"The data seems to be a stacked panel: column {name} holds "
                f"{show(times[times.duplicated()].iloc[0])} more than once, but this model takes "
                f"one system of series. Select one entity{example} and pass time={name}. If the "
                "rows are one series in time order, pass time=df.index."
            )
    if times.is_monotonic_increasing:
        gap = find_break(pd.Index(times)) if times.is_unique else None
        if gap is None or gap.absent is None:
            return None
        return (
            f"The row numbers were taken as time, but column {name} jumps from "
            f"{show(times.iloc[gap.position])} to {show(times.iloc[gap.position + 1])}. Fill the "
            "gap, or pass time=df.index if the rows do follow each other."
        )
    back = int(np.argmax(times.array[1:] < times.array[:-1]))
    remedy = f"Pass time={name}" if times.is_unique else "Pass each row's date as time="
    return (
        f"The row numbers were taken as time, but column {name} is out of order: "
        f"{show(times.iloc[back + 1])} follows {show(times.iloc[back])}. {remedy}."
    )
