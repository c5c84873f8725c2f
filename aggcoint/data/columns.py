"""Turn one column into floats, or say which cell prevents it."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

_LARGEST = 1e60  # fourth powers must stay finite
_MOST_MARKERS = 10
_MARKER = re.compile(r"\D*|#DIV/0!")  # text that stands for a missing value
# The marks for thousands and decimals, in the order in which they are tried.
_NUMBER_FORMATS = [("", "."), ("", ","), (",", "."), (".", ","), (" ", "."), (" ", ","), ("'", ".")]
_PLAIN_NUMBER = r"(-?[0-9.]+)"
# Eurostat's flags, a footnote or a currency. A k, m or bn would change the value.
_FLAGGED = re.compile(r"[$€£¥]?\s*-?\d*\.?\d+(\s*[%*†$€£¥]+|\s*\([a-z]+\)|\s+(?!bn)[b-fnpr-uz]+)?")


def quoted(label: Any) -> str:
    """A label for a message: text in quotes, anything else as it prints."""
    return repr(str(label)) if isinstance(label, str) else str(label)


def listing(labels: Sequence[Any], most: int = 5) -> str:
    """A few labels for a message."""
    rest = f" and {len(labels) - most} more" if len(labels) > most else ""
    return ", ".join(map(quoted, labels[:most])) + rest


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun, as in "1 row" and "2 rows"."""
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def is_blank(column: pd.Series) -> Array:
    """Which cells are missing, or hold nothing but spaces."""
    blank = column.isna().to_numpy()
    if column.dtype.kind in "OU" and not isinstance(column.dtype, pd.PeriodDtype):
        return blank | np.array(
            [isinstance(c, str) and not c.strip() for c in column.tolist()], dtype=bool
        )
    return blank


def _number(cell: Any) -> float | None:
    if isinstance(cell, str):
        try:
            return None if "_" in cell else float(cell.replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            return None
    return float(cell) if isinstance(cell, Real | Decimal | np.bool_) else None


def _separators(texts: list[str]) -> list[str] | None:
    """The options of ``read_csv`` that make numbers of these texts, if there are any."""
    for thousands, decimal in _NUMBER_FORMATS:
        digits = rf"\d+|\d{{1,3}}({re.escape(thousands)}\d{{3}})+" if thousands else r"\d+"
        pattern = re.compile(rf"[-+]?({digits})({re.escape(decimal)}\d*)?([eE][-+]?\d+)?")
        if all(map(pattern.fullmatch, texts)):
            options = [] if decimal == "." else [f'decimal="{decimal}"']
            return [*options, f'thousands="{thousands}"'] if thousands else options
    return None


def _remedy_for(name: Any, cells: Array) -> str:
    """How to make numbers of all of a column's text."""
    texts = {cell.strip() for cell in cells if isinstance(cell, str)}
    odd = sorted(text for text in texts if text and _number(text) is None)
    markers = [text for text in odd if _MARKER.fullmatch(text)]
    marked = [text for text in odd if not _MARKER.fullmatch(text)]
    only_words = not marked and all(np.isnan(_number(cell) or np.nan) for cell in cells)
    if not odd or only_words or len(markers) > _MOST_MARKERS:
        return (
            "A column of dates or categorical labels is no variable: leave it out, or name it "
            "with time= or entity=. Correct the cell otherwise"
        )
    options = _separators(marked)
    if options is not None:
        spellings = sorted({c for c in cells if isinstance(c, str) and c.strip() in markers})
        if markers:
            options.append(f"na_values={spellings!r}")
        remedy = f"Read the file with {', '.join(options)}"
        if options[0] == 'decimal=","' and all(re.fullmatch(r"-?\d{1,3},\d{3}", t) for t in marked):
            return f'{remedy}; or, if the comma separates thousands, with thousands=","'
        return f"{remedy}, if such text means missing" if markers else remedy
    column = f"df[{name!r}].astype(str).str"
    if all(map(_FLAGGED.fullmatch, marked)):
        return f"Strip the marks: {column}.extract(r'{_PLAIN_NUMBER}')[0].astype(float)"
    if all(_number("".join(text.split()).replace(",", ".")) is not None for text in marked):
        return (
            f"Remove the spaces: pd.to_numeric({column}.split().str.join('')"
            ".str.replace(',', '.'), errors='coerce')"
        )
    return "Correct the cell. A column of dates is no variable: name it with time="


def to_floats(name: Any, column: pd.Series, where: Callable[[int], str]) -> Array:
    """The column as floats, with NaN for blanks. ``where`` describes a row."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        raise DataError(
            f"Column {quoted(name)} is categorical, but every variable must be numeric. "
            "Leave it out, or convert it with .astype(float)."
        )
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    values = np.full(len(column), np.nan)
    cells = column.to_numpy(dtype=object)
    for row in np.flatnonzero(~is_blank(column)).tolist():
        number = _number(cells[row])
        if number is None:
            raise DataError(
                f"Column {quoted(name)} holds {cells[row]!r}{where(row)}, which is not a number. "
                f"{_remedy_for(name, cells)}."
            )
        values[row] = number
    return values


def require_in_range(name: Any, values: Array, where: Callable[[int], str]) -> None:
    """Refuse finite magnitudes whose moments would overflow."""
    size = np.abs(values)
    largest = np.fmax.reduce(size, initial=0.0)
    if np.isinf(largest):
        largest = size[np.isfinite(size)].max(initial=0.0)
    if largest > _LARGEST or 0 < largest < 1 / _LARGEST:
        place = where(int(np.argmax(size == largest)))
        raise DataError(
            f"Column {quoted(name)} peaks at {largest:.3g}{place}, "
            f"outside the range from {1 / _LARGEST:g} to {_LARGEST:g}. Change its units."
        )


def require_finite(name: Any, values: Array, where: Callable[[int], str]) -> None:
    """Refuse infinite values, and magnitudes whose moments would overflow."""
    if (infinite := np.isinf(values)).any():
        raise DataError(
            f"Column {quoted(name)} is infinite{where(int(infinite.argmax()))}. Correct "
            "the value; the log of zero and division by zero are the usual causes."
        )
    require_in_range(name, values, where)
