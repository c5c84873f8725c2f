"""The saved form of models and results.

It is a dictionary of builtin and NumPy objects, under a public class name.
Labels are taken apart too, so that a file outlives changes within pandas.

The names in a class's ``_saved``, and the names and fields of its ``_records``,
are the format. To change them, raise ``FORMAT_VERSION`` and convert the older
states in ``__setstate__``.
"""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

FORMAT_VERSION = 1
_PLAIN = (type(None), bool, int, float, str, bytes)


def _zone_name(index: pd.DatetimeIndex) -> str | None:
    if index.tz is None:
        return None
    try:
        index.tz_convert(str(index.tz))
    except (KeyError, ValueError, OSError):
        return "UTC"
    return str(index.tz)


def _pack_index(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        return {"kind": "levels", "levels": pack(levels)}
    packed: dict[str, Any] = {"name": pack(index.name)}
    if isinstance(index, pd.PeriodIndex):
        return packed | {"kind": "periods", "ordinals": index.asi8, "freq": index.freqstr}
    if isinstance(index, pd.DatetimeIndex):
        return packed | {"kind": "dates", "values": index.values, "zone": _zone_name(index)}
    if isinstance(index, pd.CategoricalIndex):
        return packed | {"kind": "ordered", "codes": index.codes, "all": pack(index.categories)}
    return packed | {"kind": "labels", "values": pack(index.to_numpy())}


def pack(value: Any) -> Any:
    """Reduce a value to builtin and NumPy objects. An unknown label becomes its text."""
    if type(value) in _PLAIN or isinstance(value, Saveable):
        return value
    if isinstance(value, np.generic):
        return pack(value.item())
    if isinstance(value, np.ndarray):
        return pack(value.tolist()) if value.dtype == object else value
    if isinstance(value, pd.Index):
        return _pack_index(value)
    if isinstance(value, pd.Series):
        parts = {"values": value.to_numpy(), "index": value.index, "name": value.name}
        return {"kind": "series", "fields": pack(parts)}
    if isinstance(value, pd.DataFrame):
        columns = [column for _, column in value.items()]
        return {"kind": "frame", "fields": pack([columns, value.index, value.columns])}
    if isinstance(value, dict):
        return {"kind": "dict", "items": {key: pack(item) for key, item in value.items()}}
    if hasattr(value, "_asdict"):
        return {"kind": "record", "name": type(value).__name__, "fields": pack(value._asdict())}
    if isinstance(value, list | tuple):
        return type(value)(map(pack, value))
    return str(value)


def _unpack_index(value: dict[str, Any]) -> pd.Index:
    if value["kind"] == "levels":
        return pd.MultiIndex.from_arrays(unpack(value["levels"], {}))
    if value["kind"] == "periods":
        index = pd.PeriodIndex.from_ordinals(value["ordinals"], freq=value["freq"])
    elif value["kind"] == "dates":
        index = pd.DatetimeIndex(value["values"])
        index = index.tz_localize("UTC").tz_convert(value["zone"]) if value["zone"] else index
    elif value["kind"] == "ordered":
        categories = unpack(value["all"], {})
        index = pd.Index(pd.Categorical.from_codes(value["codes"], categories, ordered=True))
    else:
        index = pd.Index(value["values"], tupleize_cols=False)
    return index.rename(value["name"])


def unpack(value: Any, records: dict[str, Any]) -> Any:
    """The inverse of ``pack``; ``records`` holds the named tuples' classes."""
    if isinstance(value, list | tuple):
        return type(value)(unpack(item, records) for item in value)
    if not isinstance(value, dict):
        return value
    if value["kind"] == "dict":
        return {key: unpack(item, records) for key, item in value["items"].items()}
    if "fields" not in value:
        return _unpack_index(value)
    fields = unpack(value["fields"], records)
    if value["kind"] == "record":
        return records[value["name"]](**fields)
    if value["kind"] == "series":
        return pd.Series(fields["values"], fields["index"], name=fields["name"])
    columns, index, names = fields
    data = {position: column.array for position, column in enumerate(columns)}
    return pd.DataFrame(data, index=index).set_axis(names, axis=1)


class Saveable:
    """Pickles the attributes in ``_saved``, with a format version."""

    _saved: ClassVar[tuple[str, ...]]
    _records: ClassVar[tuple[type, ...]] = ()

    def __getstate__(self) -> dict[str, Any]:
        fields = {name: pack(getattr(self, name)) for name in self._saved}
        return {"format_version": FORMAT_VERSION, "fields": fields}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format_version"] > FORMAT_VERSION:
            raise ValueError(
                f"This file has format version {state['format_version']}, from a newer aggcoint; "
                f"this release reads up to version {FORMAT_VERSION}. Upgrade aggcoint to open it."
            )
        records = {record.__name__: record for record in self._records}
        vars(self).update({name: unpack(item, records) for name, item in state["fields"].items()})

    def __copy__(self) -> Any:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin
