"""Read the matrix H of a restriction from arrays, frames and strings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from aggcoint.base.constraints import (
    finite_numbers,
    is_text,
    parse,
    positions_of,
    require_independent,
)
from aggcoint.data.panel import listing
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array


def read_vectors(spec: Any, variables: pd.Index) -> Array:
    """H as ``(variable, vector)``. A labelled H has zeros for the variables it omits."""
    if is_text(spec):
        rows, constants = parse(spec, variables)
        if constants.any():
            raise DataError(f"A vector has no constant, but {spec!r} has one. Write it as 'c - y'.")
        matrix = rows.T
    elif isinstance(spec, Mapping | pd.Series | pd.DataFrame):
        frame = spec if isinstance(spec, pd.DataFrame) else pd.Series(spec).to_frame()
        if not frame.index.isin(variables).any() and frame.columns.isin(variables).all():
            frame = frame.T
        matrix = np.zeros((len(variables), frame.shape[1]))
        matrix[positions_of(frame.index, variables)] = finite_numbers(frame, "H")
    else:
        matrix = finite_numbers(spec, "H")
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or len(matrix) != len(variables) or not matrix.size:
        raise DataError(
            f"H has the shape {matrix.shape}, but needs {len(variables)} rows, one for each of "
            f"{listing(variables, 50)}, and one column per vector."
        )
    require_independent(matrix.T, "columns of H")
    return matrix
