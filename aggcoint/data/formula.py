"""From a formula and a frame to variables: patsy parses it, and ``terms`` runs its code."""

import copy
import math
from contextlib import suppress
from functools import partial
from tokenize import TokenError
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd
import patsy

# patsy's public ModelDesc has already expanded a * b * ... and applied "-" and "/". Only its
# parse tree shows them in time to refuse or warn, so a test pins the fields that we read.
from patsy.parse_formula import parse_formula

from aggcoint import _arguments
from aggcoint._types import Missing
from aggcoint.data.calendar import require_regular
from aggcoint.data.columns import counted, is_blank, listing, quoted
from aggcoint.data.gaps import MENDING, OFFER
from aggcoint.data.grid import Grid, between_first_and_last, build_grid, with_whole_calendar
from aggcoint.data.keys import Keys, find_keys
from aggcoint.data.layouts import refuse_years_in_columns
from aggcoint.data.lookups import constant_by_entity
from aggcoint.data.reading import Placement
from aggcoint.data.rounding import rounding_error
from aggcoint.data.rows import Rows
from aggcoint.data.spelling import quote_backticks, with_column_names
from aggcoint.data.strays import refuse_stray_rows
from aggcoint.data.terms import Evaluator, Factor, Inputs, Term, quoted_name, syntax_of
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

_LONGEST_SUM = 250
_MOST_EXPANDED = 1000
_LOGS = {"log", "log2", "log10", "log1p"}
_OPERATORS = {
    "/": "In a formula a / b means a + a:b, and does not divide. Write a ratio as I(a / b).",
    "**": "In a formula x ** 2 means just x, and is no power. Write a square as I(x ** 2).",
}


class Evaluated(NamedTuple):
    """A formula's variables, left side first, and the constructor's options that go with them."""

    frame: pd.DataFrame
    n_left: int
    options: dict[str, Any]


def _count_terms(node: Any, warnings: set[str]) -> int:
    """At most how many terms a parsed formula expands to. Operators that mislead are reported."""
    if node.type == "-" and node.args[-1].type not in ("ONE", "ZERO"):
        raise ValueError(
            "In a formula '-' removes a term and does not subtract. Write a difference as "
            "I(a - b), and a column with '-' in its name as Q('a-b')."
        )
    if not node.args:
        return int(node.type == "PYTHON_EXPR")
    counts = [_count_terms(child, warnings) for child in node.args]
    if node.type == "/" or (node.type == "**" and counts[0] == 1):
        warnings.add(_OPERATORS[node.type])
    if node.type == "**":
        power = node.args[1].token.extra if node.args[1].type == "NUMBER" else "1"
        orders = range(1, min(int(power) if power.isdigit() else 1, counts[0], 20) + 1)
        return sum(math.comb(counts[0], order) for order in orders)
    return {":": math.prod(counts), "*": math.prod(counts) + sum(counts)}.get(
        node.type, sum(counts)
    )


def _parse(formula: str, trend: Any) -> tuple[list[patsy.Term], int, set[str]]:
    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string, not {type(formula).__name__}.")
    formula = quote_backticks(formula)
    pieces = sum(formula.strip("~ ").count(operator) for operator in "~+") + 1
    if pieces > _LONGEST_SUM:  # patsy would run out of stack
        _arguments.require_few_variables(pieces)
    warnings: set[str] = set()
    try:
        tree = parse_formula(formula)
        if _count_terms(tree, warnings) > _MOST_EXPANDED:
            raise DataError(
                f"The formula expands to over {_MOST_EXPANDED:,} variables, and the limit is "
                f"{_arguments.MAX_VARIABLES}: a * b means a + b + a:b. Join variables with +, and "
                "write a product as I(a * b)."
            )
        description = patsy.ModelDesc.from_formula(tree)
    except (patsy.PatsyError, RecursionError, SyntaxError, TokenError) as error:
        raise ValueError(f"The formula cannot be read: {error}") from None
    if patsy.INTERCEPT not in description.rhs_termlist and trend != "n":
        raise ValueError("The formula removes the intercept. Use the trend option for that.")
    left, right = (
        [term for term in side if term.factors]
        for side in (description.lhs_termlist, description.rhs_termlist)
    )
    _arguments.require_few_variables(len(left + right))
    return left + right, len(left), warnings


def _term_name(term: patsy.Term, inputs: Inputs) -> Any:
    name = quoted_name(syntax_of(term.name())) if len(term.factors) == 1 else None
    return term.name() if name is None else inputs.columns.get(name, name)


def _rows_with_data(inputs: Inputs) -> Array:
    """The rows in which the formula finds anything but their own entity and time."""
    columns = [column for column in inputs.values.values() if column.ndim == 1]
    key_names = [labels.name for labels in inputs.keys[:2] if labels is not None]
    values = [c for c in columns if c.name is None or c.name not in key_names] or columns
    blank = [is_blank(column) for column in values]
    blank += [v.isna().all(axis=1).to_numpy() for v in inputs.values.values() if v.ndim == 2]
    return ~np.all(blank, axis=0)


def _used_up(
    evaluator: Evaluator, factor: Factor, term: Term, inside: Array
) -> tuple[Array, Array]:
    """The rows that a factor's lags or leads use up, and the others in which it is undefined."""

    def on_grid(mask: Array) -> Array:
        cells = np.zeros_like(inside)
        cells[inside] = mask
        return cells

    complete, defined = on_grid(evaluator.complete(factor)), on_grid(~np.isnan(term.values))
    undefined = complete & ~defined
    if not undefined.any():
        return undefined[inside], undefined[inside]
    begun = np.maximum.accumulate(defined, axis=1)
    leading, trailing = undefined & ~begun, undefined & begun & ~between_first_and_last(defined)
    lost = [side.sum(axis=1) for side in (leading, trailing)]
    usable = defined.any(axis=1)
    allowed: tuple[float, float] | None = (0, 0)
    if factor.reads_other_rows:
        worst = np.unique([np.argmax(np.where(usable, side, -1)) for side in lost])
        allowed = evaluator.lag_losses(factor, term, worst) if usable.any() else None
    allowed = allowed or (np.inf, np.inf)
    # An entity with a gap in the columns themselves is refused later, for that gap.
    gapless = (complete == between_first_and_last(complete)).all(axis=1) | (
        not factor.reads_other_rows
    )
    excused = (leading & (lost[0] <= allowed[0])[:, None]) | (
        trailing & (lost[1] <= allowed[1])[:, None]
    )
    return excused[inside], (undefined & ~excused & gapless[:, None])[inside]


def _undefined(factor: Factor, rows: Array, keys: Keys, missing: str) -> str:
    """Refuse all the undefined values of a factor at once, or say that they count as missing."""
    problem = f"The term {quoted(factor.text)} is undefined{keys.where(int(rows.argmax()))}"
    if rows.sum() > 1:
        problem += f", and in {counted(rows.sum() - 1, 'more row')}"
        if keys.entity is not None:
            problem += f" (of {listing(keys.entity[rows].unique(), 200)})"
    problem += ", as the log of a negative number is."
    if missing == "raise":
        raise DataError(
            f"{problem} Correct the value or the term, or have it count as missing with "
            'missing="interpolate", "longest_run" or "drop".'
        )
    return f"{problem} That counts as missing."


def _inherited_rounding(
    evaluator: Evaluator, terms: list[list[Factor]], table: Array, grid: Grid
) -> Array:
    """How far each entity's terms move when their columns move by their rounding errors."""
    shaken = copy.copy(evaluator)
    shaken.columns = dict(evaluator.columns)
    rng, inside = np.random.default_rng(0), grid.rows >= 0
    for name, column in evaluator.columns.items():
        # Dates, codes and dummies are exact.
        numeric = column.ndim == 1 and column.dtype.kind == "f"
        if numeric and name != evaluator.keys.time.name and column.nunique() > 20:
            errors = rounding_error(np.nan_to_num(grid.place(column.to_numpy())))[inside]
            shaken.columns[name] = column + errors * rng.choice([-1, 1], len(errors))
    moves = np.zeros((len(inside), len(terms)))
    for position, term in enumerate(terms):
        with suppress(DataError):
            values = math.prod(shaken.evaluate(factor).values for factor in term)
            squares = pd.Series((values - table[:, position]) ** 2).groupby(evaluator.entities)
            moves[:, position] = np.sqrt(squares.mean().reindex(range(len(inside))))
    return moves


def _advice(formula: str, rows: Rows, scope: patsy.EvalEnvironment) -> str:
    """The formula that was likely meant, to follow an error about its names."""
    columns = [*rows.frames[0].columns, *filter(None, rows.index.names)]
    meant = with_column_names(formula, columns, lambda name: name in scope.namespace)
    return "" if meant == formula else f' Did you mean "{meant}"?'


def _find_inputs(
    terms: list[patsy.Term], rows: Rows, scope: Any, options: dict[str, Any], panel: bool
) -> tuple[Inputs, list[list[Factor]]]:
    try:
        keys = find_keys(rows, options.get("entity"), options.get("time"), panel)
    except DataError:
        refuse_years_in_columns(rows, options.get("time"))
        raise
    inputs = Inputs(rows, keys, scope)
    return inputs, [[inputs.bind(factor.code) for factor in term.factors] for term in terms]


def _refuse_no_columns(rows: Rows, keys: Keys, time: Any, advice: str) -> None:
    refuse_years_in_columns(rows, time)
    # The variables may be the labels of repeated rows, and then the grid says to pivot.
    blank = [is_blank(labels) for labels in (keys.entity, keys.time) if labels is not None]
    build_grid(keys, ~np.any(blank, axis=0), rows.frames)
    columns = listing(rows.frames[0].columns, 20)
    raise DataError(f"The formula names no column. The data has {columns}.{advice}")


def _evaluate(
    formula: str, rows: Rows, scope: patsy.EvalEnvironment, options: dict[str, Any], panel: bool
) -> Evaluated:
    terms, n_left, misleading = _parse(formula, options.get("trend"))
    inputs, factors = _find_inputs(terms, rows, scope, options, panel)
    if not inputs.values:
        _refuse_no_columns(rows, inputs.keys, options.get("time"), _advice(formula, rows, scope))
    grid = build_grid(inputs.keys, _rows_with_data(inputs), inputs.rows.frames)
    options = dict(options)
    missing = _arguments.choice("missing", options.get("missing", "raise"), get_args(Missing))
    grid = with_whole_calendar(grid) if missing in MENDING else grid
    if isinstance(options.get("weights"), str):
        column = inputs.rows.column("weights", options["weights"])
        options["weights"] = constant_by_entity("weights", column, inputs.keys, grid)

    # Absent rows inside a span become NaN, so that a shift cannot step over them.
    inside = between_first_and_last(grid.rows >= 0)
    entities, periods = np.nonzero(inside)
    keys = Keys(
        None if grid.entities is None else pd.Series(grid.entities[entities]),
        pd.Series(grid.times[periods]),
        inputs.keys.from_row_numbers,
    )
    evaluator = Evaluator(inputs, grid.rows[inside], keys, entities)

    table, used_up = np.ones((len(periods), len(terms))), np.zeros(len(periods), dtype=bool)
    notes, warnings = list(grid.notes), [*grid.warnings, *sorted(misleading)]
    for position, pieces in enumerate(factors):
        for factor in pieces:
            term = evaluator.evaluate(factor)
            with np.errstate(all="ignore"):
                table[:, position] *= term.values
            lost, undefined = _used_up(evaluator, factor, term, inside)
            used_up |= lost
            if undefined.any():
                notes.append(_undefined(factor, undefined, keys, missing))
            notes += [term.note] if term.note else []
            warnings += [term.warning] if term.warning else []
        if any(factor.operations & _LOGS for factor in pieces):
            # The log of zero is known by its sign, which a difference or a product may have turned.
            table[np.isinf(table[:, position]), position] = -np.inf
    if used_up.any():
        # A lag could step over an absent period that is cut off before the sample is checked.
        needed = periods[used_up | ~np.isnan(table).any(axis=1)]
        refuse_stray_rows(grid.times[needed.min() : needed.max() + 1])
        require_regular(grid.times[needed.min() : needed.max() + 1], OFFER)
        table[used_up] = np.nan
        count = counted(used_up.sum(), "row")
        notes.append(f"The formula's lags or leads use up {count} at the sample's ends.")

    cells = np.where(inside, inside.cumsum().reshape(inside.shape) - 1, -1)
    grid = grid._replace(rows=cells, notes=tuple(notes), warnings=tuple(warnings))
    rounding = partial(_inherited_rounding, evaluator, factors, table, grid)
    options.pop("entity", None)
    options["time"] = Placement(keys, grid, inputs.rows.reordered, rounding)
    names = pd.Index([_term_name(term, inputs) for term in terms], tupleize_cols=False)
    return Evaluated(pd.DataFrame(table, columns=names), n_left, options)


def evaluate_formula(
    formula: str,
    data: Any,
    scope: patsy.EvalEnvironment,
    options: dict[str, Any],
    panel: bool,
    subset: Any = None,
) -> Evaluated:
    """Evaluate a formula on a ``subset`` of the rows; ``options`` are meant for the model."""
    rows = Rows(data) if subset is None else Rows(data).select(subset)
    try:
        return _evaluate(formula, rows, scope, options, panel)
    except ValueError as error:
        # Other errors are about the data, and not about the formula's text.
        if type(error) is ValueError or isinstance(error.__cause__, patsy.PatsyError):
            error.args = (f"{error}{_advice(formula, rows, scope)}",)
        raise
