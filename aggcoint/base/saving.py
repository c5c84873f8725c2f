"""The saved form of models and results.

It is a dictionary of builtin objects, under a public class name. Arrays and
labels are taken apart too, so that a file outlives changes within NumPy and pandas.

A class's ``_saved`` maps attributes to their types. A record is stored as its fields, and gets its
class back from those types, so classes can move and be renamed. The keys are the format: to
change one, raise ``FORMAT_VERSION`` and add a step to ``upgrades.py``. A new field needs a default.
"""

import contextlib
import copy
import datetime
import re
import sys
from collections.abc import Callable
from typing import Any, ClassVar, SupportsIndex, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd

from aggcoint.base.upgrades import as_label, upgrade

FORMAT_VERSION = 3
_PLAIN = (type(None), bool, int, float, str, bytes)
_DATA = (datetime.date, pd.Period, np.generic, np.ndarray, pd.Index, pd.Series, pd.DataFrame)


def _zone_name(index: pd.DatetimeIndex) -> str | None:
    """A name that gives these instants the same local times, if there is one."""
    if index.tz is None:
        return None
    file = re.search(r"'(?:.*zoneinfo/)?(.+)'", str(index.tz))  # dateutil prints its zone's file
    offset = str(datetime.timezone(index[0].utcoffset())) if len(index) else "UTC"
    for name in (str(index.tz), *(file.groups() if file else ()), offset):
        with contextlib.suppress(KeyError, ValueError, OSError):
            if index.tz_convert(name).tz_localize(None).equals(index.tz_localize(None)):
                return name
    return None


def _index_parts(index: pd.Index) -> tuple[str, dict[str, Any]]:
    if isinstance(index, pd.MultiIndex):
        return "levels", {"levels": [index.get_level_values(n) for n in range(index.nlevels)]}
    if isinstance(index, pd.PeriodIndex):
        return "periods", {"ordinals": index.asi8, "freq": index.freqstr}
    if isinstance(index, pd.DatetimeIndex):
        zone = _zone_name(index)
        instants = index.tz_convert(None) if zone else index.tz_localize(None)
        return "dates", {"values": instants.to_numpy(), "zone": zone}
    if isinstance(index, pd.CategoricalIndex):
        return "ordered", {"codes": index.codes, "categories": index.categories}
    return "labels", {"values": index.to_numpy()}


def pack(value: Any) -> Any:
    """Reduce a value to builtin objects. An unknown label becomes its text."""
    if type(value) in _PLAIN or isinstance(value, Saveable):
        return value
    if isinstance(value, datetime.date):
        kind = "instant" if isinstance(value, datetime.datetime) else "day"
        return {"kind": kind, "text": value.isoformat()}
    if isinstance(value, pd.Period | pd.Timedelta | np.datetime64 | np.timedelta64):
        return {"kind": "label", "fields": pack(pd.Index([value]))}
    if isinstance(value, np.generic):
        return pack(value.item())
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return pack(value.tolist())
        layout = {"dtype": value.dtype.str, "shape": value.shape}
        return {"kind": "array", "bytes": value.tobytes(), **layout}
    if isinstance(value, pd.Index):
        kind, parts = _index_parts(value)
        return {"kind": kind, "fields": pack(parts | {"name": value.name})}
    if isinstance(value, pd.Series):
        parts = {"values": value.to_numpy(), "index": value.index, "name": value.name}
        return {"kind": "series", "fields": pack(parts)}
    if isinstance(value, pd.DataFrame):
        columns = [column for _, column in value.items()]
        return {"kind": "frame", "fields": pack([columns, value.index, value.columns])}
    if isinstance(value, dict):
        return {"kind": "dict", "items": {key: pack(item) for key, item in value.items()}}
    if hasattr(value, "_fields") and type(value).__module__.startswith("aggcoint."):
        return pack({name: getattr(value, name) for name in value._fields})
    if isinstance(value, list | tuple):  # a caller's named tuple equals the plain one
        return (list if isinstance(value, list) else tuple)(map(pack, value))
    return str(value)


def _is_data(value: Any) -> bool:
    """Whether ``pack`` keeps a value, and does not reduce it to its text."""
    if isinstance(value, dict):
        return all(type(key) in _PLAIN and _is_data(item) for key, item in value.items())
    if isinstance(value, list | tuple):
        return all(map(_is_data, value))
    return type(value) in _PLAIN or isinstance(value, _DATA)


def _build_index(kind: str, parts: dict[str, Any]) -> pd.Index:
    if kind == "levels":
        return pd.MultiIndex.from_arrays(parts["levels"])
    if kind == "periods":
        index = pd.PeriodIndex.from_ordinals(parts["ordinals"], freq=parts["freq"])
    elif kind == "dates":
        index = pd.DatetimeIndex(parts["values"])
        index = index.tz_localize("UTC").tz_convert(parts["zone"]) if parts["zone"] else index
    elif kind == "ordered":
        index = pd.Index(pd.Categorical.from_codes(parts["codes"], parts["categories"], True))
    else:
        values = parts["values"]
        values = list(map(as_label, values)) if isinstance(values, list) else values
        index = pd.Index(values, tupleize_cols=False)
    index.name = as_label(parts["name"])
    return index


def unpack(value: Any) -> Any:
    """The inverse of ``pack``, except that records stay dictionaries."""
    if isinstance(value, list | tuple):
        return type(value)(map(unpack, value))
    if not isinstance(value, dict):
        return value
    if value["kind"] == "dict":
        return {key: unpack(item) for key, item in value["items"].items()}
    if value["kind"] == "array":
        return np.frombuffer(value["bytes"], value["dtype"]).reshape(value["shape"]).copy()
    if "text" in value:
        read = pd.Timestamp if value["kind"] == "instant" else datetime.date.fromisoformat
        return read(value["text"])
    fields = unpack(value["fields"])
    if value["kind"] == "label":
        return fields[0]
    if value["kind"] == "record":
        return fields
    if value["kind"] == "series":
        return pd.Series(fields["values"], fields["index"], name=fields["name"])
    if value["kind"] != "frame":
        return _build_index(value["kind"], fields)
    columns, index, names = fields
    data = {position: column.array for position, column in enumerate(columns)}
    return pd.DataFrame(data, index=index).set_axis(names, axis=1)


def _bound(hint: Any, generic: dict[Any, Any]) -> Any:
    """A type with its type variables filled in."""
    variables = getattr(hint, "__parameters__", ())
    if variables and set(variables) <= set(generic):
        return hint[tuple(generic[variable] for variable in variables)]
    return generic.get(hint, hint)


def _restore(value: Any, hint: Any) -> Any:
    """Turn dictionaries into the records that a type names."""
    kind, arguments = get_origin(hint) or hint, get_args(hint)
    if isinstance(value, dict) and hasattr(kind, "_fields"):
        generic = dict(zip(getattr(kind, "__parameters__", ()), arguments, strict=False))
        hints = {name: _bound(own, generic) for name, own in get_type_hints(kind).items()}
        return kind(**{name: _restore(item, hints.get(name)) for name, item in value.items()})
    if isinstance(value, tuple) and kind is tuple and arguments:
        return tuple(_restore(item, arguments[0]) for item in value)
    if isinstance(value, dict | tuple) and type(None) in arguments:
        return _restore(value, arguments[0])
    return value


class _Call:
    """Pickles as what the call returns."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._recipe = (function, arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe


class Saveable:
    """Pickles the attributes in ``_saved``, and any data that a user attached."""

    _saved: ClassVar[dict[str, Any]]

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        # Pickle would name the class by its file. Under its public name, files can move freely.
        name = type(self).__name__
        is_public = getattr(sys.modules["aggcoint"], name, None) is type(self)
        cls = _Call(getattr, _Call(__import__, "aggcoint"), name) if is_public else type(self)
        return object.__new__, (cls,), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        fields = {name.lstrip("_"): pack(getattr(self, name)) for name in self._saved}
        state: dict[str, Any] = {"format_version": FORMAT_VERSION, "fields": fields}
        for name, value in vars(self).items():
            ours = name.startswith("_") or name in self._saved or hasattr(type(self), name)
            with contextlib.suppress(RecursionError, TypeError, ValueError):
                if not ours and _is_data(value):
                    unpack(packed := pack(value))  # it must not keep the file from opening
                    state.setdefault("users_attributes", {})[name] = packed
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format_version"] > FORMAT_VERSION:
            raise ValueError(
                f"This file has format version {state['format_version']}, from a newer aggcoint; "
                f"this release reads up to version {FORMAT_VERSION}. Upgrade aggcoint to open it."
            )
        fields = {key: unpack(item) for key, item in state["fields"].items()}
        fields = upgrade(
            [base.__name__ for base in type(self).mro()], fields, state["format_version"]
        )
        for name, item in state.get("users_attributes", {}).items():
            vars(self)[name] = unpack(item)
        for name, hint in self._saved.items():
            setattr(self, name, _restore(fields.get(name.lstrip("_")), hint))

    def __copy__(self) -> Any:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin
