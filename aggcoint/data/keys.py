"""Find each row's entity and time."""

from typing import Any, NamedTuple

import pandas as pd

from aggcoint.data.calendar import YEARS
from aggcoint.data.columns import is_blank, quoted
from aggcoint.data.layouts import check_row_order, refuse_transposed, time_likeness
from aggcoint.data.rows import Rows, is_name
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError


class Keys(NamedTuple):
    """Each row's entity, which is None for one system, and its time."""

    entity: pd.Series | None
    time: pd.Series
    from_row_numbers: bool = False
    warning: str | None = None

    def where(self, row: int) -> str:
        """Words that place a row, to follow a verb in a message."""
        parts = [(" for entity ", self.entity, quoted), (" at ", self.time, show)]
        return "".join(
            words + text(labels.iloc[row])
            for words, labels, text in parts
            if labels is not None and not is_blank(labels.iloc[[row]])[0]
        )

    def as_index(self) -> pd.Index:
        """The rows' entities and times, or times alone."""
        if self.entity is None:
            return pd.Index(self.time)
        return pd.MultiIndex.from_arrays([self.entity, self.time])


def _refuse_missing_keys(rows: Rows) -> None:
    """Ask for the keys, in a line of code that names the likeliest columns."""
    columns = [column for frame in rows.frames for _, column in frame.iloc[:, :50].items()]
    columns += [rows.level(n) for n, name in enumerate(rows.index.names) if name is not None]
    scores = {column.name: time_likeness(column) for column in columns}
    dated = [name for name, score in scores.items() if score > 0]
    labels = [c.name for c in columns if c.dtype.kind in "OU" and c.name not in dated]
    entity = next((n for n, score in scores.items() if score < 0), (*labels, "country")[0])
    time = max(dated, key=scores.__getitem__, default="year")
    entity, time = (f'"{name}"' if isinstance(name, str) else name for name in (entity, time))
    raise DataError(
        "The data does not say which entity and time each row belongs to. Name the columns, "
        f"as in entity={entity}, time={time}, or index the frame with "
        f"df.set_index([{entity}, {time}]). For a single system pass time= alone, as in "
        "time=df.index."
    )


def _time_from_index(rows: Rows, level: int, entities: pd.Series | None, panel: bool) -> Keys:
    index = rows.index
    if index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iu":
        return Keys(entities, rows.level(level))
    # Unnamed integers are row numbers, unless they are in the range of years. A slice of a long
    # panel can be too, but then no two entities share a number.
    years = len(index) and YEARS[0] <= index.min() and index.max() <= YEARS[1]
    sliced = entities is not None and index.is_unique and entities.nunique() > 1
    if panel and (sliced or not years):
        _refuse_missing_keys(rows)
    warning = check_row_order(rows) if entities is None and index.is_unique else None
    return Keys(entities, rows.level(level), not years, warning)


def find_keys(rows: Rows, entity: Any, time: Any, panel: bool) -> Keys:
    """Resolve ``entity=`` and ``time=``; the index supplies what they leave open."""
    index = rows.index
    entities = None if entity is None else rows.column("entity", entity)
    times = None if time is None else rows.column("time", time)
    named = [key for key in (entity, time) if is_name(key)]
    if len(named) == 2 and entity == time:
        raise DataError(f"entity and time both name {quoted(time)}. Name two columns.")
    spare = [level for level, name in enumerate(index.names) if name not in named]

    if index.nlevels > 1 and times is None and not panel:
        if index.nlevels > 2 or index.get_level_values(0).nunique() > 1:
            raise DataError(
                "This model takes one system of series, but the index has several levels. Select "
                "one entity, as in df.loc[name], or give each row's date with time=."
            )
        times = rows.level(1)
    elif index.nlevels == 2 and entities is None and times is None:
        entities, times = rows.level(0), rows.level(1)
        refuse_transposed(entities, times)
    elif len(spare) == 1 and times is None:
        return _time_from_index(rows, spare[0], entities, panel)
    elif len(spare) == 1 and entities is None and index.nlevels == 2 and panel:
        entities = rows.level(spare[0])
    if times is None:
        _refuse_missing_keys(rows)
    return Keys(entities, times)
