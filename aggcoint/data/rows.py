"""Find the variables, and each row's entity and time, in whatever was passed."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint.data.columns import is_blank, quoted
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError

_TIME_WORDS = {"time", "date", "year", "quarter", "month", "week", "day", "period", "t"}
_YEARS = (1500, 2500)


class Keys(NamedTuple):
    """Each row's entity, which is None for one system, and its time."""

    entity: pd.Series | None
    time: pd.Series
    from_row_numbers: bool = False

    def where(self, row: int) -> str:
        """Words that place a row, to follow a verb in a message."""
        parts = [(" for entity ", self.entity, quoted), (" at ", self.time, show)]
        return "".join(
            words + text(labels.iloc[row])
            for words, labels, text in parts
            if labels is not None and not is_blank(labels.iloc[[row]])[0]
        )


def as_frame(data: Any, argument: str, prefix: str) -> tuple[pd.DataFrame, bool]:
    """The argument as a frame, and whether it brought its own index."""
    if isinstance(data, pd.DataFrame):
        return data, True
    if isinstance(data, pd.Series):
        return data.to_frame(prefix if data.name is None else data.name), True
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        return pd.DataFrame(data), True
    array = data if isinstance(data, np.ndarray) else np.asarray(data)
    if array.ndim not in (1, 2):
        raise DataError(
            f"{argument} must be a frame, a series or an array with one row per observation, "
            f"not {type(data).__name__} with {array.ndim} dimensions."
        )
    frame = pd.DataFrame(array)
    numbered = [f"{prefix}{position + 1}" for position in range(frame.shape[1])]
    frame.columns = [prefix] if numbered == ["y1"] else numbered
    return frame, False


def _aligned(other: Any, index: pd.Index, argument: str, by_label: bool) -> Any:
    """``other`` in the row order of ``index``: by label if both have labels."""
    if by_label and not other.index.equals(index):
        if isinstance(index, pd.MultiIndex) and other.index.names != index.names:
            swapped = None not in index.names and set(other.index.names) == set(index.names)
            other = other.reorder_levels(index.names) if swapped else other
        if not (index.is_unique and other.index.is_unique and index.nlevels == other.index.nlevels):
            raise DataError(
                f"{argument} and endog have different indexes, which cannot be matched because "
                "their labels repeat or differ in kind. Take both from the same frame."
            )
        alone = [*index[~index.isin(other.index)][:1], *other.index[~other.index.isin(index)][:1]]
        if alone:
            raise DataError(
                f"{argument} and endog have different rows: {alone[0]!r} is in only one of them. "
                "Join them in one frame, and take both from it."
            )
        return other.reindex(index)
    if len(other) != len(index):
        raise DataError(
            f"{argument} has {len(other)} rows, but the data has {len(index)}. "
            "Give one value for each row."
        )
    return other.set_axis(index)


def join(endog: Any, exog: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The dependent variable and the regressors as frames on one index."""
    left, left_labelled = as_frame(endog, "endog", "y")
    right, right_labelled = as_frame(exog, "exog", "x")
    if right_labelled and not left_labelled:
        return _aligned(left, right.index, "endog", False), right
    return left, _aligned(right, left.index, "exog", left_labelled and right_labelled)


def is_name(key: Any) -> bool:
    """Whether ``entity=`` or ``time=`` names a column, and is not the labels themselves."""
    return key is not None and isinstance(key, Hashable) and not isinstance(key, range)


def _level(index: pd.Index, level: Any) -> pd.Series:
    return pd.Series(index.get_level_values(level))


def find_column(argument: str, key: Any, frames: list[pd.DataFrame]) -> pd.Series:
    """One value per row, from the name of a column or index level, or from an array."""
    index = frames[0].index
    if not is_name(key):
        if np.ndim(key) != 1:
            raise DataError(f"{argument} must be one column's name, or one label for each row.")
        by_label = isinstance(key, pd.Series) and not (
            isinstance(index, pd.RangeIndex) and not key.index.isin(index).all()
        )
        return _aligned(pd.Series(key), index, argument, by_label)
    for frame in frames:
        if key in frame.columns:
            return single_column(frame, key)
    if key in index.names:
        return _level(index, index.names.index(key))
    names = [name for frame in frames for name in frame.columns]
    known = ", ".join(map(quoted, [*names[:20], *filter(None, index.names)]))
    raise DataError(f"{argument}={key!r} is no column or index level. The data has {known}.")


def single_column(frame: pd.DataFrame, name: Any) -> pd.Series:
    """The one column with this name."""
    column = frame[name]
    if isinstance(column, pd.DataFrame):
        raise DataError(f"More than one column is named {quoted(name)}. Rename or drop one.")
    return column


def _looks_like_time(labels: pd.Series) -> bool:
    dated = labels.dtype.kind == "M" or isinstance(labels.dtype, pd.PeriodDtype)
    return dated or str(labels.name).lower() in _TIME_WORDS


def _is_row_numbers(index: pd.Index) -> bool:
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    return not (len(index) and _YEARS[0] <= index.min() and index.max() <= _YEARS[1])


def find_keys(frames: list[pd.DataFrame], entity: Any, time: Any, panel: bool) -> Keys:
    """Resolve ``entity=`` and ``time=``; the index supplies what they leave open."""
    index = frames[0].index
    entities = None if entity is None else find_column("entity", entity, frames)
    times = None if time is None else find_column("time", time, frames)
    named = [key for key in (entity, time) if is_name(key)]
    spare = [level for level, name in enumerate(index.names) if name not in named]

    if index.nlevels > 1 and times is None and not panel:
        if index.nlevels > 2 or index.get_level_values(0).nunique() > 1:
            raise DataError(
                "This model takes one system of series, but the index has several levels. Select "
                "one entity, as in df.loc[name], or give each row's date with time=."
            )
        times = _level(index, 1)
    elif index.nlevels == 2 and entities is None and times is None:
        entities, times = _level(index, 0), _level(index, 1)
        if _looks_like_time(entities) and not _looks_like_time(times):
            raise DataError(
                "The index seems to be (time, entity), but (entity, time) is expected. Use "
                "df.swaplevel(), or name the levels: "
                f"entity={times.name or 'id'!r}, time={entities.name or 'date'!r}."
            )
    elif len(spare) == 1 and times is None:
        row_numbers = index.nlevels == 1 and _is_row_numbers(index)
        if not (row_numbers and panel):
            return Keys(entities, _level(index, spare[0]), row_numbers)
    elif len(spare) == 1 and entities is None and index.nlevels == 2 and panel:
        entities = _level(index, spare[0])
    if times is None:
        raise DataError(
            "The data does not say which entity and time each row belongs to. Name the columns, "
            'as in entity="country", time="year", or index the frame with '
            'df.set_index(["country", "year"]). For a single system pass time= alone, as in '
            "time=df.index."
        )
    return Keys(entities, times)


def variables(frame: pd.DataFrame, entity: Any, time: Any) -> list[tuple[Any, pd.Series]]:
    """The name and cells of each column that is not a key."""
    keys = [key for key in (entity, time) if is_name(key)]
    return [(name, column) for name, column in frame.items() if name not in keys]


def count_variables(frame: pd.DataFrame, entity: Any, time: Any) -> int:
    """How many ``variables`` there are, at no cost however wide the frame is."""
    return frame.shape[1] - sum(is_name(key) and key in frame.columns for key in (entity, time))
