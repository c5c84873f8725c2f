"""Read linear restrictions from arrays, frames and strings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy

from aggcoint.data.panel import listing
from aggcoint.exceptions import DataError
from aggcoint.modified_pc.normalization import positions_of
from aggcoint.numerics.linalg import Array


def _is_text(spec: Any) -> bool:
    several = isinstance(spec, list | tuple) and spec and all(isinstance(s, str) for s in spec)
    return isinstance(spec, str) or bool(several)


def _parse(spec: str | Sequence[str], names: pd.Index) -> tuple[Array, Array]:
    spellings: dict[str, int] = {}
    for position, name in enumerate(names):
        spellings |= dict.fromkeys([f"Q({name!r})", f'Q("{name}")', f"Q('{name}')"], position)
        if isinstance(name, str) and name.strip() and not name.replace(".", "").isdigit():
            spellings[name] = position  # a bare number stays a number
    try:
        parsed = patsy.DesignInfo(list(spellings)).linear_constraint(
            spec if isinstance(spec, str) else list(spec)
        )
    except patsy.PatsyError as error:
        raise DataError(
            f"The restriction {spec!r} cannot be read: {error.message}. "
            f"The names that it can use are {listing(names, 50)}."
        ) from None
    return parsed.coefs @ np.eye(len(names))[list(spellings.values())], parsed.constants[:, 0]


def _numbers(spec: Any, what: str) -> Array:
    try:
        values = np.array(spec, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not np.isfinite(values).all():
        raise DataError(f"{what} must hold finite numbers, or be strings such as 'c - y'.")
    return values


def _require_independent(rows: Array, what: str) -> None:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    rank = np.linalg.matrix_rank(rows / np.where(lengths > 0, lengths, 1), tol=1e-10)
    if rank < len(rows):
        raise DataError(
            f"The {len(rows)} {what} have rank {rank}: some are zero or combinations of the "
            "others. Leave those out."
        )


def read_vectors(spec: Any, variables: pd.Index) -> Array:
    """H as ``(variable, vector)``. A labelled H has zeros for the variables it omits."""
    if _is_text(spec):
        rows, constants = _parse(spec, variables)
        if constants.any():
            raise DataError(f"A vector has no constant, but {spec!r} has one. Write it as 'c - y'.")
        matrix = rows.T
    elif isinstance(spec, Mapping | pd.Series | pd.DataFrame):
        frame = spec if isinstance(spec, pd.DataFrame) else pd.Series(spec).to_frame()
        if not frame.index.isin(variables).any() and frame.columns.isin(variables).all():
            frame = frame.T
        matrix = np.zeros((len(variables), frame.shape[1]))
        matrix[positions_of(frame.index, variables)] = _numbers(frame, "H")
    else:
        matrix = _numbers(spec, "H")
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or len(matrix) != len(variables) or not matrix.size:
        raise DataError(
            f"H has the shape {matrix.shape}, but needs {len(variables)} rows, one for each of "
            f"{listing(variables, 50)}, and one column per vector."
        )
    _require_independent(matrix.T, "columns of H")
    return matrix


def read_constraints(spec: Any, names: pd.Index) -> tuple[Array, Array]:
    """R and q in R params = q, from what statsmodels' ``t_test`` takes."""
    if _is_text(spec):
        rows, constants = _parse(spec, names)
    elif isinstance(spec, Mapping):
        rows = np.eye(len(names))[positions_of(list(spec), names)]
        constants = _numbers(list(spec.values()), "A constraint")
    else:
        matrix, values = spec if isinstance(spec, tuple) and len(spec) == 2 else (spec, 0)
        if isinstance(matrix, pd.Series | pd.DataFrame):
            labelled = pd.DataFrame(matrix).T if matrix.ndim == 1 else matrix
            matrix = (
                _numbers(labelled, "R") @ np.eye(len(names))[positions_of(labelled.columns, names)]
            )
        rows, constants = np.atleast_2d(_numbers(matrix, "R")), _numbers(values, "q").ravel()
    if rows.shape[1:] != (len(names),) or not len(rows) or len(constants) not in (1, len(rows)):
        raise DataError(
            f"R has the shape {rows.shape} and q has {len(constants)} values. R needs one column "
            f"for each of {listing(names, 50)}, and q one value per row of R."
        )
    if not rows.any(axis=1).all():
        raise DataError("A constraint involves no coefficient. Leave it out.")
    return rows, np.broadcast_to(constants, len(rows))


def require_independent_constraints(rows: Array) -> None:
    """Refuse constraints that repeat each other."""
    _require_independent(rows, "constraints")


def written_out(weights: Array, names: pd.Index) -> str:
    """A linear combination as text, such as ``c - 1.06 y``."""
    terms = [
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):.4g} '}{name}"
        for weight, name in zip(weights, names, strict=True)
        if weight
    ]
    return " ".join(terms).removeprefix("+ ")
