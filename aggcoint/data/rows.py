"""How the rows of everything that was passed line up.

The data decides, once. If it has no labels, as an array or a polars frame has
none, every other object pairs with it by position. If it has labels, an object
with labels pairs by label, and by the names of the index levels.
"""

import re
from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from aggcoint.data.columns import listing, quoted
from aggcoint.data.spelling import nearest, visibly
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

Labelled = TypeVar("Labelled", pd.Series, pd.DataFrame)
#: The arguments that were reordered by plain row numbers, which may be all that reset_index or a
#: sort left; None is the data itself. For each, whether a wrong order would leave no trace.
Reordered = dict[str | None, bool]


def _library(data: Any) -> str:
    return type(data).__module__.partition(".")[0]


def from_other_library(data: Any) -> Any:
    """A polars or Arrow table or column as a pandas one; anything else as it is."""
    if _library(data) == "polars" and hasattr(data, "collect"):
        data = data.collect()
    if _library(data) not in ("polars", "pyarrow") or not hasattr(data, "to_pandas"):
        return data
    try:
        return data.to_pandas()
    except ImportError:  # polars converts through pyarrow, which need not be installed
        if hasattr(data, "columns"):
            return pd.DataFrame(data.to_dict(as_series=False))
        return pd.Series(data.to_list(), name=data.name)


def as_frame(data: Any, argument: str, prefix: str) -> tuple[pd.DataFrame, bool]:
    """The argument as a frame, and whether it brought labels for its rows."""
    if _library(data) == "linearmodels":
        data = getattr(data, "dataframe", data)
    labelled = isinstance(data, pd.DataFrame | pd.Series)
    data = from_other_library(data)
    if isinstance(data, pd.DataFrame):
        return data, labelled
    if isinstance(data, pd.Series):
        return data.to_frame(prefix if data.name in (None, "") else data.name), labelled
    if isinstance(data, Mapping) and any(isinstance(v, pd.DataFrame) for v in data.values()):
        raise DataError(f"{argument} holds several frames. Stack them with pd.concat({argument}).")
    try:
        if isinstance(data, Mapping):
            return pd.DataFrame(dict(data)), any(isinstance(v, pd.Series) for v in data.values())
        array = data if isinstance(data, np.ndarray) else np.asarray(data)
    except ValueError as error:
        raise DataError(f"{argument} is no table: {error}. Put it in one DataFrame.") from None
    if array.dtype.names:
        return pd.DataFrame(array), False
    if array.ndim not in (1, 2):
        raise DataError(
            f"{argument} must be a frame, a series or an array with one row per observation, "
            f"not {type(data).__name__} with {array.ndim} dimensions."
        )
    frame = pd.DataFrame(array)
    numbered = [f"{prefix}{position + 1}" for position in range(frame.shape[1])]
    frame.columns = [prefix] if numbered == ["y1"] else numbered
    return frame, False


def is_name(key: Any) -> bool:
    """Whether ``entity=`` or ``time=`` names a column, and is not the labels themselves."""
    named = isinstance(key, Hashable) and not isinstance(key, range)
    return key is not None and named and _library(key) not in ("polars", "pyarrow")


def joining_code(names: list[Any]) -> str:
    """The code that makes one column of labels from several."""
    return f"df[{names!r}].convert_dtypes().astype(str).agg('-'.join, axis=1)"


def single_column(frame: pd.DataFrame, name: Any) -> pd.Series:
    """The one column with this name."""
    column = frame[name]
    if isinstance(column, pd.DataFrame):
        raise DataError(f"More than one column is named {quoted(name)}. Rename or drop one.")
    return column


def _levels_like(other: Labelled, index: pd.Index) -> Labelled:
    """``other`` with each named level where ``index`` has it."""
    names = list(other.index.names)
    if index.nlevels == 1 or len(names) != index.nlevels or names == list(index.names):
        return other
    shared = [name for name in index.names if name is not None and name in names]
    rest = (level for level, name in enumerate(names) if name not in shared)
    order = [names.index(name) if name in shared else next(rest, 0) for name in index.names]
    return other.reorder_levels(order) if len(set(order)) == len(order) else other


def _has(index: pd.Index, labels: pd.Index) -> bool:
    """Whether an index of distinct labels holds all of these distinct ones."""
    alike = index.nlevels == labels.nlevels and index.is_unique and labels.is_unique
    return alike and bool(labels.isin(index).all())


def _same_labels(index: pd.Index, other: pd.Index) -> bool:
    """Whether two indexes hold the same distinct labels, in any order."""
    return len(index) == len(other) and _has(index, other)


def _by_label(other: Labelled, index: pd.Index, argument: str) -> Labelled:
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


def keeps_neighbours(order: Array) -> bool:
    """Whether an order only reverses rows or moves them in blocks, so that series stay smooth."""
    return bool(2 * np.count_nonzero(np.abs(np.diff(order)) == 1) > len(order))


class Rows:
    """The data's frames on one index, and the rule by which other objects join them."""

    def __init__(self, endog: Any, *exog: Any, key_names: tuple[Any, ...] = ()) -> None:
        frame, self.labelled = as_frame(endog, "endog", "y")
        self.index = frame.index
        self.frames = [frame]
        self.reordered: Reordered = {}
        #: After ``select``: all the rows, and the positions of these among them.
        self._whole: tuple[Rows, Array] | None = None
        for block in exog:
            self._add_regressors(*as_frame(block, "exog", "x"), key_names)

    def select(self, subset: Any) -> "Rows":
        """The rows that ``df.loc[subset]`` takes. Objects with all the rows still line up."""
        subset = subset(self.frames[0]) if callable(subset) else from_other_library(subset)
        if isinstance(subset, pd.Series) and not self.labelled:
            subset = subset.reset_index(drop=True)
        remedy = "Pass labels of the frame's index, or True or False for each row"
        try:
            positions = np.ravel(pd.Series(np.arange(len(self.index)), self.index).loc[subset])
        except (LookupError, TypeError, ValueError, pd.errors.IndexingError) as error:
            raise DataError(f"subset does not fit the data: {error}. {remedy}.") from None
        if len(np.unique(positions)) < len(positions):
            raise DataError(f"subset names some rows more than once. {remedy}.")
        chosen = Rows(self.frames[0].iloc[positions])
        chosen.labelled, chosen.reordered = self.labelled, self.reordered
        chosen._whole = self, positions
        return chosen

    def fits(self, length: int) -> bool:
        """Whether an object of this length has one entry per row."""
        return length == len(self.index) or (
            self._whole is not None and self._whole[0].fits(length)
        )

    def _add_regressors(self, exog: pd.DataFrame, labelled: bool, key_names: Any) -> None:
        endog = self.frames[0]
        keys = [key for key in key_names if key in exog.columns and self.holds(key)]
        if keys and len(keys) == len(key_names):
            # Each side says which entity and time its rows are, and that outranks an index.
            own = pd.MultiIndex.from_arrays([self.column("", key).array for key in keys])
            theirs = pd.MultiIndex.from_arrays([single_column(exog, key).array for key in keys])
            if not own.equals(theirs):
                exog = _by_label(exog.set_axis(theirs), own, "exog")
            self.frames.append(exog.set_axis(self.index))
            return
        if not self.labelled and (labelled or exog.index.nlevels > 1):
            self.index, self.labelled = exog.index, labelled
            self.frames = [self._by_position("endog", endog)]
        exog = self._by_label("exog", exog) if labelled else self._by_position("exog", exog)
        for key in keys:
            if not pd.Index(single_column(exog, key)).equals(pd.Index(self.column("", key))):
                raise DataError(
                    f"endog and exog disagree on {quoted(key)}. Join them in one frame, and take "
                    "both from it."
                )
        self.frames.append(exog)

    def _by_position(self, argument: str, other: Labelled) -> Labelled:
        if len(other) != len(self.index):
            raise DataError(
                f"{argument} has {len(other)} rows, but the data has {len(self.index)}. "
                "Give one value for each row."
            )
        return other.set_axis(self.index)

    def _by_label(self, argument: str, other: Labelled) -> Labelled:
        other = _levels_like(other, self.index)
        if other.index.equals(self.index):
            return other.set_axis(self.index)
        matched = _by_label(other, self.index, argument)
        row_numbers = pd.RangeIndex(len(other))
        if any(
            side.name is None and side.equals(row_numbers) for side in (self.index, other.index)
        ):
            self.reordered[argument] = keeps_neighbours(other.index.get_indexer(self.index))
        return matched

    def align(self, argument: str, other: Any, keys: pd.Index | None = None) -> Any:
        """An object with one entry per row, as a Series or frame in the order of the rows.

        One that is indexed by ``keys``, the rows' entities and times, is matched to those.
        """
        whole, positions = self, None
        if self._whole is not None and self._whole[0].fits(len(other)):
            whole, positions = self._whole
        labelled = isinstance(other, pd.Series | pd.DataFrame) and self.labelled
        if labelled and keys is not None and not other.index.equals(whole.index):
            keyed = _levels_like(other, keys)
            named = None not in keys.names and keyed.index.names == keys.names
            if (named or not _same_labels(whole.index, other.index)) and _has(keyed.index, keys):
                return keyed.reindex(keys).set_axis(self.index)
        if positions is not None:
            return whole.align(argument, other).iloc[positions]
        other = from_other_library(other)
        if not isinstance(other, pd.Series | pd.DataFrame):
            other = pd.Series(other) if np.ndim(other) == 1 else pd.DataFrame(other)
        if not labelled:
            return self._by_position(argument, other)
        if isinstance(self.index, pd.RangeIndex) and not _same_labels(self.index, other.index):
            return self._by_position(argument, other)  # the data's own labels were reset
        return self._by_label(argument, other)

    def holds(self, name: Any) -> bool:
        """Whether a column or an index level has this name."""
        return name in self.index.names or any(name in frame.columns for frame in self.frames)

    def level(self, level: int) -> pd.Series:
        """One level of the index."""
        return pd.Series(self.index.get_level_values(level))

    def column(self, argument: str, key: Any) -> pd.Series:
        """One value per row, from the name of a column or index level, or from an array."""
        several = isinstance(key, list) and 0 < len(key) < len(self.index)
        if several and all(is_name(name) and self.holds(name) for name in key):
            raise DataError(
                f"{argument} takes one column, not {key!r}. Join them in a new one: "
                f"{joining_code(key)}."
            )
        if not is_name(key):
            column = self.align(argument, key) if np.ndim(key) in (1, 2) else None
            if column is None or column.shape[1:] not in [(), (1,)]:
                raise DataError(f"{argument} must be one column's name, or one label for each row.")
            return column if column.ndim == 1 else column.iloc[:, 0]
        for frame in self.frames:
            if key in frame.columns:
                return single_column(frame, key)
        if key in self.index.names:
            return self.level(self.index.names.index(key))
        names = [name for frame in self.frames for name in frame.columns[:20]]
        known = listing([*names, *filter(None, self.index.names)], 40)
        raise DataError(
            f"{argument}={key!r} is no column or index level. The data has {known}."
            f"{self._remedy_for_name(argument, key)}"
        )

    def _remedy_for_name(self, argument: str, key: Any) -> str:
        names = [name for frame in self.frames for name in frame.columns]
        if len(names) == 1 and (unsplit := re.search("[;\t|]", str(names[0]))):
            return f" Read the file with sep={unsplit[0]!r}."
        top = self.frames[0].iloc[:10, :50].map(lambda cell: isinstance(cell, str) and cell == key)
        if top.to_numpy().any():
            row = top.any(axis=1).argmax()
            return f" A title stands above the names: read the file with header={row + 1}."
        meant = nearest(key, [*self.index.names, *names])
        return "" if meant is None else f" Did you mean {argument}={visibly(meant)}?"
