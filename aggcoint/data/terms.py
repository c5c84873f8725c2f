"""Evaluate the Python code of a formula's terms, on rows sorted by entity and time.

A term means what pandas means by it, except that nothing which follows time,
such as a lag or a running sum, reaches into another entity.
"""

import ast
import inspect
import math
from collections.abc import Sized
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy.builtins

from aggcoint.data.columns import is_blank, to_floats
from aggcoint.data.keys import Keys
from aggcoint.data.rows import Rows, from_other_library, single_column
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

_BARE_FUNCTIONS = ("log", "log2", "log10", "log1p", "exp", "sqrt")
_ROW_BY_ROW = {"I", "Q", "abs", "center", "standardize", "scale"} | {
    name for name, value in vars(np).items() if isinstance(value, np.ufunc)
}
_LAGS = {"shift", "diff", "pct_change", "cumsum", "cumprod"}
_REGROUPING = {"groupby", "sort_index", "sort_values", "rank", "unstack", "pivot", "pivot_table"}
_SUMMARIES = {"mean", "median", "sum", "std", "var", "min", "max", "quantile"}


class Factor(NamedTuple):
    """One piece of a term: as it was typed, as it is run, what it reads and what it does."""

    text: str
    code: str
    inputs: tuple[Any, ...]
    operations: frozenset[str]
    #: The names of the caller's row-long objects that its functions read by themselves.
    hidden: tuple[str, ...]

    @property
    def reads_other_rows(self) -> bool:
        """Whether a row's value may depend on other rows."""
        return not self.operations <= _ROW_BY_ROW


def quoted_name(node: ast.AST) -> Any:
    """The name in ``Q(name)``, or None."""
    match node:
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)]):
            return name
    return None


def syntax_of(code: str) -> ast.expr:
    """The syntax tree of a term."""
    try:
        return ast.parse(code, mode="eval").body
    except SyntaxError:
        name = "..." if " " in code else code  # patsy has put its own spaces between the tokens
        raise ValueError(
            f"The term {code!r} is not valid Python. Write an unusual column name as Q({name!r})."
        ) from None


class Inputs(ast.NodeTransformer):
    """Collects what a formula reads row by row: columns, index levels and the caller's objects.

    Each is put in the data's row order, so that all can be sorted together.
    """

    def __init__(self, rows: Rows, keys: Keys, scope: patsy.EvalEnvironment) -> None:
        self.rows, self.keys, self.scope = rows, keys, scope.with_outer_namespace({"np": np})
        columns = rows.frames[0].columns
        self.columns = {str(name): name for name in columns} | {name: name for name in columns}
        self.values: dict[Any, pd.Series | pd.DataFrame] = {}
        self.matrices: set[Any] = set()
        self.functions: dict[str, Any] = {}

    def bind(self, text: str) -> Factor:
        """Find what one factor reads."""
        tree = syntax_of(text)
        self._read: list[Any] = []
        self._operations: set[str] = set()
        self._hidden: list[str] = []
        self._local = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)} | {
            node.id
            for node in ast.walk(tree)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        }
        code = ast.unparse(self.visit(tree))
        inputs = tuple(dict.fromkeys(self._read))
        return Factor(text, code, inputs, frozenset(self._operations), tuple(self._hidden))

    def _has_rows(self, value: Any) -> bool:
        value = from_other_library(value)
        table = isinstance(value, Sized) and getattr(value, "ndim", 0) in (1, 2)
        listed = isinstance(value, list | tuple | range)
        return (table or listed) and self.rows.fits(len(value))

    def _take_outside(self, name: Any, label: str, value: Any) -> bool:
        if not self._has_rows(value):
            return False
        self.values[name] = self.rows.align(label, value, self.keys.as_index())
        if self.values[name].ndim == 2 and not hasattr(value, "columns"):
            self.matrices.add(name)
        self._read.append(name)
        return True

    def _take_name(self, name: Any) -> None:
        if name in self.columns:
            self.values[name] = single_column(self.rows.frames[0], self.columns[name])
        elif name in self.rows.index.names:
            self.values[name] = self.rows.level(self.rows.index.names.index(name))
        else:
            self._take_outside(name, str(name), self.scope.namespace.get(name))
            return
        self._read.append(name)

    def _take_function(self, name: str) -> str:
        """Register a called function under a name that no column hides, as in ``I(I / Y)``."""
        function = None if name == "Q" else self.scope.namespace.get(name)
        if name in _BARE_FUNCTIONS and (not callable(function) or function is getattr(math, name)):
            function = getattr(np, name)
        elif not callable(function):
            function = getattr(patsy.builtins, name, None)
        self._operations.add(name)
        if inspect.isfunction(function) and not str(function.__module__).startswith("patsy"):
            self._operations |= {"a function of the caller's", *function.__code__.co_names}
            with suppress(ValueError):  # a closure's variable may be unset
                seen = inspect.getclosurevars(function)
                reads = {**seen.nonlocals, **seen.globals}
                self._hidden += [key for key, value in reads.items() if self._has_rows(value)]
        if function is None or name in self._local:
            return name
        self.functions[f"_called_{name}"] = function
        return f"_called_{name}"

    def visit(self, node: ast.AST) -> Any:
        """Record a node's inputs, and replace an expression for an outside object by a name."""
        if isinstance(node, ast.Name):
            self._take_name(node.id)
            return node
        if (name := quoted_name(node)) is not None:
            self._take_name(name)
            return ast.parse(f"{self._take_function('Q')}({name!r})", mode="eval").body
        text, n_read = ast.unparse(node), len(self._read)
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            called = ast.Name(self._take_function(node.func.id), ast.Load())
            node.func = ast.Constant(None)
            self.generic_visit(node)
            node.func = called
        else:
            self.generic_visit(node)
        if isinstance(node, ast.Attribute | ast.Subscript | ast.ListComp):
            self._operations.add(getattr(node, "attr", "indexing"))

        names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
        may_have_rows = isinstance(node, ast.Attribute | ast.Subscript | ast.Call | ast.List)
        if len(self._read) > n_read or names & self._local or not may_have_rows:
            return node
        try:
            value = self.scope.eval(text)
        except Exception:  # patsy will report it, or knows a name that the caller does not
            return node
        name = f"_outside_{len(self.values)}"
        return ast.Name(name, ast.Load()) if self._take_outside(name, text, value) else node


class Term(NamedTuple):
    """A factor's values, the scope that gave them, and what the user should be told."""

    values: Array
    by_entity: bool
    note: str | None = None
    warning: str | None = None


def _agree(values: Array, others: Array) -> bool:
    slack = 1e-12 * np.abs(values[np.isfinite(values)]).max(initial=0)
    return np.allclose(values, others, rtol=1e-9, atol=slack, equal_nan=True)


def _agree_where_defined(values: Array, others: Array) -> bool:
    return _agree(values, np.where(np.isnan(values), np.nan, others))


class Evaluator:
    """Evaluates factors on the rows ``source`` of the inputs, where -1 is an absent row."""

    def __init__(self, inputs: Inputs, source: Array, keys: Keys, entities: Array) -> None:
        self.keys, self.entities, self.matrices = keys, entities, inputs.matrices
        self.scope = inputs.scope.with_outer_namespace(inputs.functions)
        self.resorted = bool((np.diff(source[source >= 0]) < 0).any())
        index = keys.as_index()
        if index.nlevels == 2 and _time_first(inputs):
            index = index.swaplevel()  # so that level=0 means what it does in the caller's frame
        self.columns: dict[Any, Any] = {}
        self.unreadable: dict[Any, DataError] = {}
        for name, column in inputs.values.items():
            placed = column.reset_index(drop=True).reindex(source)
            if placed.ndim == 1 and placed.dtype.kind != "b":
                try:
                    placed = pd.Series(to_floats(name, placed, keys.where))
                except DataError as error:  # text may still serve, as in country == "US"
                    self.unreadable[name] = error
            self.columns[name] = placed.set_axis(index)
            if placed.ndim == 2:  # pandas cannot group by a name that is a column and a level
                levels = [None if level in placed.columns else level for level in index.names]
                self.columns[name] = placed.set_axis(index.set_names(levels))

    def complete(self, factor: Factor) -> Array:
        """The rows that have all of a factor's inputs."""
        columns = [self.columns[name] for name in factor.inputs if self.columns[name].ndim == 1]
        return ~np.any([np.zeros(len(self.entities), dtype=bool), *map(is_blank, columns)], axis=0)

    def _inputs_on(self, factor: Factor, rows: Array) -> dict[Any, Any]:
        taken = {name: self.columns[name].take(rows) for name in factor.inputs}
        return {n: v.to_numpy() if n in self.matrices else v for n, v in taken.items()}

    def _memorize(self, factor: Factor) -> dict[str, Any]:
        """Patsy's state, in which transforms such as ``center`` have seen the whole column."""
        state: dict[str, Any] = {}
        runner = patsy.EvalFactor(factor.code)
        for number in range(runner.memorize_passes_needed(state, self.scope)):
            rows = np.flatnonzero(self.complete(factor))
            runner.memorize_chunk(state, number, self._inputs_on(factor, rows))
            runner.memorize_finish(state, number)
        return state | {"runner": runner}

    def _run(self, factor: Factor, state: dict[str, Any], rows: Array) -> Array:
        inputs = self._inputs_on(factor, rows)
        value = state["runner"].eval(state, inputs)
        if isinstance(value, pd.Series | pd.DataFrame) and inputs:
            index = getattr(next(iter(inputs.values())), "index", value.index)
            if value.index.nlevels == 2 and value.index.names == index.names[::-1] != index.names:
                value = value.swaplevel()
            if not value.index.equals(index) and value.index.isin(index).all():
                value = value.reindex(index) if value.index.is_unique else None
        if np.shape(value) not in [(len(rows),), (len(rows), 1)] or np.asarray(value).dtype == bool:
            raise DataError(
                f"The term {factor.text} is categorical, or does not give one number for each "
                "row. Every term must be one numeric series."
            )
        column = value if isinstance(value, pd.Series) else pd.Series(np.ravel(value))
        return to_floats(factor.text, column, lambda row: self.keys.where(rows[row]))

    def _run_by_entity(self, factor: Factor, state: dict[str, Any], rows: Array) -> Array:
        spans = np.split(rows, np.flatnonzero(np.diff(self.entities[rows])) + 1)
        return np.concatenate([self._run(factor, state, span) for span in spans])

    def _survives(self, order: Array, factor: Factor, state: dict[str, Any], whole: Array) -> bool:
        """Whether each row keeps its value when the rows come in another order."""
        try:
            return _agree(whole[order], self._run(factor, state, order))
        except (patsy.PatsyError, DataError):  # it needs sorted rows
            return False

    def _evaluate(self, factor: Factor) -> Term:
        state, rows = self._memorize(factor), np.arange(len(self.entities))
        does = factor.operations - _ROW_BY_ROW
        if not does:
            return Term(self._run(factor, state, rows), False)
        if does <= _LAGS:
            return Term(self._run_by_entity(factor, state, rows), True)

        # Other code may do anything. If the order of the entities does not matter to it, nothing
        # runs from one entity into the next, and pandas' answer on the whole frame stands.
        whole = self._run(factor, state, rows)
        if self.entities[0] == self.entities[-1]:
            return Term(whole, False, warning=self._hidden_inputs(factor, state, whole))
        if self._survives(np.argsort(-self.entities, kind="stable"), factor, state, whole):
            crosses = (
                does & _LAGS and does & {"sort_index", "sort_values"} and "groupby" not in does
            )
            warning = (
                f"The term {factor.text} sorts all entities together, so its lag reaches from one "
                "entity into another. Leave out the sorting: a formula's terms follow time."
            )
            return Term(whole, False, warning=warning if crosses else None)

        # It follows time, so it is kept inside each entity. That must not change its groups.
        own = self._run_by_entity(factor, state, rows)
        if does & _REGROUPING and not _agree_where_defined(own, whole):
            raise DataError(
                f"The term {factor.text} groups or sorts the rows of several entities, and also "
                "follows time, which would run from one entity into the next. Put the first step "
                "in a column of its own and lag that, or lag with .groupby(entity).shift(1)."
            )
        first = self.entities == self.entities[0]
        if does & _SUMMARIES and not _agree_where_defined(own[first], whole[first]):
            summaries = " and ".join(sorted(does & _SUMMARIES))
            return Term(own, True, f"In {factor.text}, the {summaries} is each entity's own.")
        return Term(own, True)

    def _hidden_inputs(self, factor: Factor, state: dict[str, Any], whole: Array) -> str | None:
        backwards = np.arange(len(whole))[::-1]
        if not (factor.hidden and self.resorted) or self._survives(backwards, factor, state, whole):
            return None
        return (
            f"The function in {factor.text} reads {factor.hidden[0]!r} by itself, but gets its "
            "arguments in time order, which is not the frame's. Pass that as an argument too."
        )

    def evaluate(self, factor: Factor) -> Term:
        """One factor's values."""
        try:
            with np.errstate(all="ignore"):
                return self._evaluate(factor)
        except (patsy.PatsyError, DataError) as error:
            for name in factor.inputs:
                if name in self.unreadable:
                    raise self.unreadable[name] from None
            if isinstance(error, DataError):
                raise
            raise DataError(
                f"The term {factor.text} cannot be evaluated: {error.message}. Check its names "
                'against the columns of the data, write unusual ones as Q("..."), functions as '
                "np.log(x) and lags as x.shift(1)."
            ) from error

    def lag_losses(self, factor: Factor, term: Term, entities: Array) -> tuple[int, int] | None:
        """How many rows a factor uses up at the start and at the end, whatever their values.

        It is run again on the rows of some entities where it is defined. A lag loses as many
        rows as before, while the log of a negative number loses none.
        """
        chosen = np.isin(self.entities, entities)
        rows = np.flatnonzero(~np.isnan(term.values) & (chosen | (not term.by_entity)))
        run = self._run_by_entity if term.by_entity else self._run
        try:
            with np.errstate(all="ignore"):
                defined = ~np.isnan(run(factor, self._memorize(factor), rows))
        except (patsy.PatsyError, DataError):
            return None
        spans = [defined[self.entities[rows] == entity] for entity in entities]
        if not all(span.any() for span in spans):
            return None
        return max(span.argmax() for span in spans), max(span[::-1].argmax() for span in spans)


def _time_first(inputs: Inputs) -> bool:
    first = inputs.rows.level(0)
    return first.name == inputs.keys.time.name and first.equals(
        inputs.keys.time.reset_index(drop=True)
    )
