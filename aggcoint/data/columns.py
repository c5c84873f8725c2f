"""Turn one column into floats, or say which cell prevents it."""

from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

_LARGEST = 1e60  # fourth powers must stay finite


def quoted(label: Any) -> str:
    """A label for a message: text in quotes, anything else as it prints."""
    return repr(str(label)) if isinstance(label, str) else str(label)


def is_blank(column: pd.Series) -> Array:
    """Which cells are missing, or hold nothing but spaces."""
    blank = column.isna().to_numpy()
    if column.dtype.kind in "OU" and not isinstance(column.dtype, pd.PeriodDtype):
        return blank | np.array([isinstance(c, str) and not c.strip() for c in column], dtype=bool)
    return blank


def _number(cell: Any) -> float | None:
    if isinstance(cell, str):
        try:
            return None if "_" in cell else float(cell.replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            return None
    return float(cell) if isinstance(cell, Real | Decimal | np.bool_) else None


def _remedy_for(cell: Any) -> str:
    if isinstance(cell, str) and "," in cell:
        return (
            'If the comma is a decimal mark, read the file with decimal=","; if it separates '
            'thousands, with thousands=","'
        )
    missing = f", or read the file with na_values=[{cell!r}] if it means missing"
    return f"Correct the cell{missing if isinstance(cell, str) else ''}"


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
                f"{_remedy_for(cells[row])}. A column of dates or categorical labels is no "
                "variable: leave it out, or name it with time= or entity=."
            )
        values[row] = number
    return values


def require_finite(name: Any, values: Array, where: Callable[[int], str]) -> None:
    """Refuse infinite values, and magnitudes whose moments would overflow."""
    size = np.abs(values)
    largest = np.fmax.reduce(size, initial=0.0)
    if np.isinf(largest):
        raise DataError(
            f"Column {quoted(name)} is infinite{where(int(np.argmax(np.isinf(size))))}. Correct "
            "the value; the log of zero and division by zero are the usual causes."
        )
    if largest > _LARGEST or 0 < largest < 1 / _LARGEST:
        raise DataError(
            f"Column {quoted(name)} peaks at {largest:.3g}{where(int(np.nanargmax(size)))}, "
            f"outside the range from {1 / _LARGEST:g} to {_LARGEST:g}. Change its units."
        )
