"""The base of the models."""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any, ClassVar, Generic, Self, TypeVar, cast, get_args

import patsy
from statsmodels.base import model as statsmodels_model

from aggcoint._types import Data
from aggcoint.base.saving import Saveable
from aggcoint.base.specification import Options, Specification
from aggcoint.data.formula import Evaluated, evaluate_formula
from aggcoint.data.panel import Panel
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

Function = TypeVar("Function", bound=Callable[..., Any])


def _refuse_unknown(function: Callable[..., Any], options: dict[str, Any]) -> None:
    parameters = inspect.signature(function).parameters
    if unknown := [name for name in options if name not in parameters]:
        valid = ", ".join(name for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY)
        name = function.__qualname__.removesuffix(".__init__")
        raise TypeError(f"{name} has no option {unknown[0]!r}. Its options are {valid}.")


def lists_its_options(function: Function) -> Function:
    """Answer a misspelt keyword with the valid ones."""

    @functools.wraps(function)
    def checked(*arguments: Any, **options: Any) -> Any:
        _refuse_unknown(function, options)
        return function(*arguments, **options)

    return cast(Function, checked)


class _Names(list[Any]):
    """A list that prints as a heading, which is how statsmodels' ``summary_col`` shows it."""

    def __str__(self) -> str:
        return ", ".join(map(str, self))


class Model(Saveable, statsmodels_model.Model, Generic[Options]):
    """A statsmodels model on a checked panel.

    statsmodels' own constructor is not called: it has no panel logic, and it
    shares memory with the caller's frame.
    """

    _saved: ClassVar[dict[str, Any]] = {"formula": str}
    _takes_panel: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        """Read the saved record's type from ``Model[Options]``."""
        super().__init_subclass__()
        for base in vars(cls).get("__orig_bases__", ()):
            for options in get_args(base):
                cls._saved = cls._saved | {"_specification": Specification[options]}  # type: ignore[valid-type]

    def __init__(self, specification: Specification[Options]) -> None:
        self._specification = specification
        self.formula: str | None = None

    @property
    def _panel(self) -> Panel:
        return self._specification.panel

    @property
    def trend(self) -> str:
        """The deterministic terms, apart from any dummies."""
        return self._specification.terms.trend

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        subset: Any = None,
        *,
        eval_env: int | patsy.EvalEnvironment = 0,
        **options: Any,
    ) -> Self:
        """Make the model from a formula and a frame.

        Parameters
        ----------
        formula : str
            A patsy formula. It is Python code, and can call your functions.
            Write unusual column names in backticks, or as ``Q("real gdp")``.
            Terms such as ``x.shift(1)`` and ``x.diff()`` follow time and stay
            inside an entity.
        data : DataFrame
            One row per entity and time, in any order. A polars frame or an
            Arrow table serves too.
        subset : array_like, optional
            The rows to use, as in ``data.loc[subset]``: labels of the index, or
            True or False for each row. Lags see only these rows.
        eval_env : int or patsy.EvalEnvironment
            How many calls above yours to look for the formula's functions.
        **options
            The constructor's options, such as ``entity`` and ``time``.

        Returns
        -------
        Model
            It keeps the formula's text and its values, but not your functions.

        Raises
        ------
        DataError
            If the data is broken or ambiguous, or a term is undefined for some row.
        ValueError
            If the formula cannot be read.

        Examples
        --------
        >>> import aggcoint as ac
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data
        >>> model = ac.PanelSLRank.from_formula(
        ...     "np.log(invest) + np.log(value)", firms, entity="firm", time="year"
        ... )
        >>> model.endog_names
        ['np.log(invest)', 'np.log(value)']
        """
        _refuse_unknown(cls.__init__, options)
        scope = patsy.EvalEnvironment.capture(eval_env, reference=1)
        evaluated = evaluate_formula(formula, data, scope, options, cls._takes_panel, subset)
        model = cls(*cls._split_formula(evaluated), **evaluated.options)
        model.formula = formula
        return model

    @staticmethod
    def _split_formula(evaluated: Evaluated) -> tuple[Any, ...]:
        """The constructor's positional arguments."""
        return (evaluated.frame,)

    def _rows(self) -> Array | None:
        if not self._panel.values.size:
            return None
        return self._panel.long_frame(self._panel.values).to_numpy(copy=True)

    @property
    def endog(self) -> Array | None:
        """A copy of the modelled values, sorted by entity and time."""
        return self._rows()

    @property
    def exog(self) -> Array | None:
        """A copy of the regressors, or None."""
        return None

    @property
    def endog_names(self) -> Any:
        """The names of the modelled variables."""
        return _Names(self._panel.variables)

    @property
    def exog_names(self) -> list[Any] | None:
        """The names of the coefficients, or None."""
        return None


def specification_of(model: Model[Options]) -> Specification[Options]:
    """What a model is."""
    return model._specification


def with_specification(model: Model[Options], specification: Specification[Options]) -> Any:
    """A copy of a model, with other data or choices."""
    twin = copy.copy(model)
    twin._specification = specification
    return twin


class RegressionModel(Model[Options]):
    """A model of one dependent variable, the panel's first, on the others."""

    @staticmethod
    def _split_formula(evaluated: Evaluated) -> tuple[Any, ...]:
        if evaluated.n_left != 1 or evaluated.frame.shape[1] < 2:
            raise DataError(
                "The formula needs one variable on the left and at least one on the right, "
                "as in 'y ~ x1 + x2'."
            )
        return evaluated.frame.iloc[:, :1], evaluated.frame.iloc[:, 1:]

    @property
    def endog(self) -> Array | None:
        """A copy of the dependent variable, sorted by entity and time."""
        return None if (rows := self._rows()) is None else rows[:, 0]

    @property
    def exog(self) -> Array | None:
        """A copy of the regressors, sorted by entity and time."""
        return None if (rows := self._rows()) is None else rows[:, 1:]

    @property
    def endog_names(self) -> Any:
        """The name of the dependent variable."""
        return self._panel.variables[0]

    @property
    def exog_names(self) -> list[Any]:
        """The names of the regressors."""
        return list(self._panel.variables[1:])
