"""Formulas: patsy parses them, and each term is evaluated in time order.

A term whose values depend on the order of the rows, such as ``x.shift(1)``, is
evaluated entity by entity. Any other term sees whole columns, as in statsmodels.
"""

import ast
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy.builtins
from patsy.parse_formula import parse_formula

from aggcoint.data.columns import is_blank, quoted, to_floats
from aggcoint.data.grid import build_grid
from aggcoint.data.panel import listing, require_few_variables
from aggcoint.data.rows import Keys, as_frame, find_column, find_keys, single_column
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

_LONGEST_SUM = 250


class Evaluated(NamedTuple):
    """A formula's variables, one row per entity and time; the left side comes first."""

    frame: pd.DataFrame
    n_left: int
    keys: Keys
    notes: tuple[str, ...]


def _refuse_subtraction(node: Any) -> None:
    if node.type == "-" and node.args[-1].type not in ("ONE", "ZERO"):
        raise ValueError(
            "In a formula '-' removes a term and does not subtract. Write a difference as "
            "I(a - b), and a column with '-' in its name as Q('a-b')."
        )
    for child in node.args:
        _refuse_subtraction(child)


def _parse(formula: str, trend: Any) -> tuple[list[patsy.Term], int]:
    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string, not {type(formula).__name__}.")
    summands = formula.strip("~ ").replace("~", "+").count("+") + 1
    if summands > _LONGEST_SUM:  # patsy would run out of stack
        require_few_variables(summands)
    try:
        tree = parse_formula(formula)
        _refuse_subtraction(tree)
        description = patsy.ModelDesc.from_formula(tree)
    except patsy.PatsyError as error:
        raise ValueError(f"The formula cannot be read: {error}") from None
    if patsy.INTERCEPT not in description.rhs_termlist and trend != "n":
        raise ValueError("The formula removes the intercept. Use the trend option for that.")
    left, right = (
        [term for term in side if term.factors]
        for side in (description.lhs_termlist, description.rhs_termlist)
    )
    require_few_variables(len(left + right))
    return left + right, len(left)


def _quoted_name(node: ast.AST) -> Any:
    match node:
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)]):
            return name
    return None


def _syntax(code: str) -> ast.expr:
    try:
        return ast.parse(code, mode="eval").body
    except SyntaxError:
        raise ValueError(
            f"The term {code!r} is not valid Python. If it is a column, write Q({code!r})."
        ) from None


def _names_in(code: str) -> list[Any]:
    nodes = list(ast.walk(_syntax(code)))
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    plain = [node.id for node in nodes if isinstance(node, ast.Name) and node not in called]
    return plain + [name for name in map(_quoted_name, nodes) if name is not None]


def _inputs(codes: list[str], data: pd.DataFrame, scope: Any) -> dict[Any, pd.Series]:
    """Each column, index level or caller's array that the formula mentions."""
    columns = {str(name): name for name in data.columns} | {name: name for name in data.columns}
    inputs = {}
    for name in (name for code in codes for name in _names_in(code)):
        outside = scope.get(name)
        if name in columns:
            inputs[name] = single_column(data, columns[name])
        elif name in data.index.names:
            inputs[name] = pd.Series(data.index.get_level_values(name))
        elif isinstance(outside, pd.Series | np.ndarray) and outside.shape == (len(data),):
            inputs[name] = find_column(name, outside, [data])
        elif isinstance(outside, pd.DataFrame):
            raise ValueError(f"The formula reads the frame {name!r}. Name columns of data instead.")
    return inputs


class _Terms:
    """Evaluates the factors of a formula on rows that are sorted by entity and time."""

    def __init__(
        self, inputs: dict[Any, pd.Series], rows: Array, keys: Keys, bounds: Array, scope: Any
    ) -> None:
        self.keys, self.bounds, self.scope = keys, bounds, scope
        levels = [keys.time] if keys.entity is None else [keys.entity, keys.time]
        index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(keys.time)
        self.columns: dict[Any, pd.Series] = {}
        self.unreadable: dict[Any, DataError] = {}
        for name, column in inputs.items():
            placed = column.reset_index(drop=True).reindex(rows)
            if placed.dtype.kind != "b":
                try:
                    placed = pd.Series(to_floats(name, placed, keys.where))
                except DataError as error:  # text may still serve, as in country == "US"
                    self.unreadable[name] = error
            self.columns[name] = placed.set_axis(index)

    def complete(self, names: list[Any]) -> Array:
        """The rows that have all of these inputs."""
        blank = [is_blank(self.columns[name]) for name in names if name in self.columns]
        return ~np.any([np.zeros(len(self.keys.time), dtype=bool), *blank], axis=0)

    def _on(self, rows: Any, code: str) -> dict[Any, pd.Series]:
        return {n: self.columns[n].iloc[rows].copy() for n in _names_in(code) if n in self.columns}

    def _values(self, factor: patsy.EvalFactor, state: dict[str, Any], rows: Array) -> Array:
        inputs = self._on(rows, factor.code)
        value = factor.eval(state, inputs)
        if isinstance(value, pd.Series) and inputs:
            index = next(iter(inputs.values())).index
            if not value.index.equals(index) and value.index.isin(index).all():
                value = value.reindex(index)
        if np.shape(value) not in [(len(rows),), (len(rows), 1)] or np.asarray(value).dtype == bool:
            raise DataError(
                f"The term {factor.code} is categorical, or does not give one number for each "
                "row. Every term must be one numeric series."
            )
        column = value if isinstance(value, pd.Series) else pd.Series(np.ravel(value))
        return to_floats(factor.code, column, lambda row: self.keys.where(rows[row]))

    def _prepare(self, code: str, state: dict[str, Any]) -> int:
        """Fill patsy's state so that no column hides a function, as in ``I(I / Y)``."""
        syntax, functions = _syntax(code), {}
        clashing = self.columns.keys() & _names_in(code)
        for node in ast.walk(syntax):
            match node:
                case ast.Call(func=ast.Name(id=name) as called) if name in clashing:
                    called.id = f"_called_{name}"
                    builtin = getattr(patsy.builtins, name, None)
                    functions[called.id] = builtin or self.scope.namespace.get(name)
        renamed = patsy.EvalFactor(ast.unparse(syntax) if functions else code)
        return renamed.memorize_passes_needed(state, self.scope.with_outer_namespace(functions))

    def _evaluate(self, factor: patsy.EvalFactor) -> tuple[Array, bool]:
        state: dict[str, Any] = {}
        for number in range(self._prepare(factor.code, state)):
            complete = self.complete(_names_in(factor.code))
            factor.memorize_chunk(state, number, self._on(complete, factor.code))
            factor.memorize_finish(state, number)
        rows = np.arange(len(self.keys.time))
        whole = self._values(factor, state, rows)
        syntax = _syntax(factor.code)
        if isinstance(syntax, ast.Name) or _quoted_name(syntax) is not None:
            return whole, False
        shuffled = np.random.default_rng(0).permutation(rows)
        try:
            again = self._values(factor, state, shuffled)
            slack = 1e-12 * np.abs(whole[np.isfinite(whole)]).max(initial=0)
            if np.allclose(again, whole[shuffled], rtol=1e-12, atol=slack, equal_nan=True):
                return whole, False
        except (patsy.PatsyError, DataError):
            pass  # it needs sorted rows
        spans = np.split(rows, self.bounds[:-1])
        return np.concatenate([self._values(factor, state, s) for s in spans if s.size]), True

    def evaluate(self, factor: patsy.EvalFactor) -> tuple[Array, bool]:
        """One factor's values, and whether they depend on the order of the rows."""
        try:
            with np.errstate(all="ignore"):
                return self._evaluate(factor)
        except (patsy.PatsyError, DataError) as error:
            for name in _names_in(factor.code):
                if name in self.unreadable:
                    raise self.unreadable[name] from None
            if isinstance(error, DataError):
                raise
            raise DataError(
                f"The term {factor.code} cannot be evaluated: {error.message}. Check its names "
                'against the columns of the data, and write unusual ones as Q("...").'
            ) from error


def _term_name(term: patsy.Term, data: pd.DataFrame) -> Any:
    name = _quoted_name(_syntax(term.name())) if len(term.factors) == 1 else None
    return (
        {str(column): column for column in data.columns}.get(name, name)
        if name is not None
        else term.name()
    )


def _between_first_and_last(mask: Array) -> Array:
    return (
        np.maximum.accumulate(mask, axis=1) & np.maximum.accumulate(mask[:, ::-1], axis=1)[:, ::-1]
    )


def evaluate_formula(
    formula: str, data: Any, scope: patsy.EvalEnvironment, options: dict[str, Any], panel: bool
) -> Evaluated:
    """Evaluate a formula; ``options`` are the keywords meant for the model."""
    terms, n_left = _parse(formula, options.get("trend"))
    data = as_frame(data, "data", "y")[0]
    scope = scope.with_outer_namespace({"np": np})
    inputs = _inputs([f.code for term in terms for f in term.factors], data, scope.namespace)
    if not inputs:
        raise DataError(f"The formula names no column. The data has {listing(data.columns, 20)}.")
    keys = find_keys([data], options.get("entity"), options.get("time"), panel)
    grid = build_grid(keys, ~np.all([is_blank(column) for column in inputs.values()], axis=0))

    # Absent rows inside a span become NaN, so that a shift cannot step over them.
    inside = _between_first_and_last(grid.rows >= 0)
    entities, periods = np.nonzero(inside)
    keys = Keys(
        None if grid.entities is None else pd.Series(grid.entities[entities]),
        pd.Series(grid.times[periods]),
    )
    evaluator = _Terms(inputs, grid.rows[inside], keys, inside.sum(axis=1).cumsum(), scope)

    columns, used_up = [], np.zeros(len(periods), dtype=bool)
    for term in terms:
        product = np.ones(len(periods))
        for factor in term.factors:
            values, ordered = evaluator.evaluate(factor)
            product = product * values
            undefined = np.isnan(values) & evaluator.complete(_names_in(factor.code))
            if ordered:
                defined = np.zeros_like(inside)
                defined[inside] = ~np.isnan(values)
                used_up |= undefined & ~_between_first_and_last(defined)[inside]
            elif undefined.any() and options.get("missing") != "drop":
                place = keys.where(int(undefined.argmax()))
                raise DataError(
                    f"The term {quoted(factor.code)} is undefined{place}, "
                    "as the log of a negative number is. Correct the value or the term."
                )
        columns.append(product)

    table = np.column_stack(columns)
    table[used_up] = np.nan
    names = pd.Index([_term_name(term, data) for term in terms], tupleize_cols=False)
    notes = grid.notes
    if used_up.any():
        notes += (f"The formula's lags or leads use up {used_up.sum()} rows at the sample's ends.",)
    return Evaluated(pd.DataFrame(table, columns=names), n_left, keys, notes)
