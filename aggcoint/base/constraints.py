"""Read linear constraints from strings, arrays and frames, and write them out."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike

from aggcoint.data.panel import listing
from aggcoint.data.spelling import respell_terms
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

Names: TypeAlias = Hashable | Sequence[Hashable] | pd.Index
LinearCombinations: TypeAlias = (
    str | Sequence[str] | ArrayLike | Mapping[Any, float] | pd.Series | pd.DataFrame
)
Constraints: TypeAlias = LinearCombinations | tuple[ArrayLike | pd.DataFrame, ArrayLike]


def _spellings(names: pd.Index) -> dict[str, int]:
    """The position of each name, bare or in ``Q()``; so too each half of a name ``c:y``."""

    def written(name: Hashable) -> list[str]:
        return [f"Q({name!r})", f'Q("{name}")', f"Q('{name}')", str(name)]

    spellings: dict[str, int] = {}
    for position, name in enumerate(names):
        if len(halves := str(name).split(":")) == 2:
            spellings |= dict.fromkeys(map(":".join, product(*map(written, halves))), position)
    for position, name in enumerate(names):
        spellings |= dict.fromkeys(written(name), position)
    return spellings


def _position_of_spelling(text: Hashable, names: pd.Index) -> int | None:
    if not isinstance(text, str) or text.isdigit():
        return None
    return _spellings(names).get(respell_terms(text, names))


def positions_of(names: Names, variables: pd.Index) -> Array:
    """Where one name, or each of several, stands among the variables."""
    known = {name: position for position, name in enumerate(variables)}
    given: Any = names
    several = pd.api.types.is_list_like(given) and not (isinstance(given, tuple) and given in known)
    wanted = list(given) if several else [given]
    positions = [
        known[name] if name in known else _position_of_spelling(name, variables) for name in wanted
    ]
    if unknown := [name for name, found in zip(wanted, positions, strict=True) if found is None]:
        raise DataError(
            f"There is no variable {listing(unknown)}. Choose from {listing(variables, 50)}."
        )
    if len(set(positions)) < len(positions):
        raise DataError(f"{listing(wanted, 50)} names a variable twice. Name each once.")
    return np.array(positions, dtype=int)


def is_text(spec: object) -> bool:
    """Whether this is a string, or a list of them."""
    several = isinstance(spec, list | tuple) and spec and all(isinstance(s, str) for s in spec)
    return isinstance(spec, str) or bool(several)


def parse(spec: str | Sequence[str], names: pd.Index) -> tuple[Array, Array]:
    """The weights ``(equation, name)`` and the constants of equations such as ``"c = 2 * y"``."""
    lines = [spec] if isinstance(spec, str) else list(spec)
    spellings = {
        text: position
        for text, position in _spellings(names).items()
        if text.strip() and not text.replace(".", "").isdigit()  # a bare number stays a number
    }
    design = patsy.DesignInfo(list(spellings))
    # The text as it stands comes first, since two columns may differ in nothing but spaces.
    for attempt in (lines, [respell_terms(line, names) for line in lines]):
        try:
            parsed = design.linear_constraint(attempt)
        except patsy.PatsyError as error:
            reason = error.message
        else:
            weights = parsed.coefs @ np.eye(len(names))[list(spellings.values())]
            return weights, parsed.constants[:, 0]
    raise DataError(
        f"The restriction {spec!r} cannot be read: {reason}. "
        f"The names that it can use are {listing(names, 50)}."
    )


def finite_numbers(spec: object, what: str) -> Array:
    """An array of floats, or a refusal that calls it ``what``."""
    try:
        values = np.array(spec, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not np.isfinite(values).all():
        raise DataError(f"{what} must hold finite numbers, or be strings such as 'c - y'.")
    return values


def require_independent(rows: Array, what: str) -> None:
    """Refuse rows that repeat each other; ``what`` is their name in the plural."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    rank = np.linalg.matrix_rank(rows / np.where(lengths > 0, lengths, 1), tol=1e-10)
    if rank < len(rows):
        raise DataError(
            f"The {len(rows)} {what} have rank {rank}: some are zero or combinations of the "
            "others. Leave those out."
        )


def read_constraints(spec: Any, names: pd.Index) -> tuple[Array, Array]:
    """R and q in R params = q, from what statsmodels' ``t_test`` takes."""
    if is_text(spec):
        rows, constants = parse(spec, names)
    elif isinstance(spec, Mapping):
        rows = np.eye(len(names))[positions_of(list(spec), names)]
        constants = finite_numbers(list(spec.values()), "A constraint")
    else:
        matrix, values = spec if isinstance(spec, tuple) and len(spec) == 2 else (spec, 0)
        if isinstance(matrix, pd.Series | pd.DataFrame):
            labelled = pd.DataFrame(matrix).T if matrix.ndim == 1 else matrix
            placing = np.eye(len(names))[positions_of(labelled.columns, names)]
            matrix = finite_numbers(labelled, "R") @ placing
        rows = np.atleast_2d(finite_numbers(matrix, "R"))
        constants = finite_numbers(values, "q").ravel()
    if rows.shape[1:] != (len(names),) or not len(rows) or len(constants) not in (1, len(rows)):
        raise DataError(
            f"R has the shape {rows.shape} and q has {len(constants)} values. R needs one column "
            f"for each of {listing(names, 50)}, and q one value per row of R."
        )
    if not rows.any(axis=1).all():
        raise DataError("A constraint involves no coefficient. Leave it out.")
    return rows, np.broadcast_to(constants, len(rows))


def written_out(weights: Array, names: pd.Index) -> str:
    """A linear combination as text, such as ``c - 1.06 y``."""
    terms = [
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):.4g} '}{name}"
        for weight, name in zip(weights, names, strict=True)
        if weight
    ]
    return " ".join(terms).removeprefix("+ ")


def written_constraints(rows: Array, constants: Array, names: pd.Index) -> list[str]:
    """Each constraint as text, such as ``c - y = 0``."""
    pairs = zip(rows, constants, strict=True)
    return [f"{written_out(row, names)} = {constant + 0.0:.6g}" for row, constant in pairs]
