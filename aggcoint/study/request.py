"""What the caller asked for: read once, and turned into each step's call and its line of code."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from aggcoint import _arguments
from aggcoint._types import Data
from aggcoint.base.inference import check_inference
from aggcoint.base.model import Model, RegressionModel, specification_of
from aggcoint.base.specification import Specification
from aggcoint.data.dummies import read_dummies
from aggcoint.data.panel import Panel
from aggcoint.data.reading import Needs, read_panel
from aggcoint.data.spelling import quote_backticks
from aggcoint.data.time_labels import show
from aggcoint.numerics.deterministic import Deterministics

_SHARED_OPTIONS = ("entity", "time", "trend", "breaks", "shifts", "impulses", "seasons", "missing")
_LONGEST_LITERAL = 12  # dates or entities; more are shown by the option's name


class _Reading(Model[None]):
    """Refuses only what no step could use: broken data, and dates that are not in it."""

    def __init__(
        self,
        *blocks: Data,
        needs: Needs,
        entity: Any = None,
        time: Any = None,
        missing: Any = "raise",
        breaks: Any = None,
        shifts: Any = None,
        impulses: Any = None,
        seasons: Any = "auto",
    ) -> None:
        dates = {"breaks": breaks, "shifts": shifts, "impulses": impulses}
        panel = read_panel(needs, *blocks, entity=entity, time=time, missing=missing, **dates)
        dates["shifts"] = None if is_auto(shifts) else shifts
        dummies, panel = read_dummies(panel, **dates, seasons=None if is_auto(seasons) else seasons)
        super().__init__(Specification(panel, Deterministics("c", panel.lengths, dummies), None))


class _RegressionReading(_Reading, RegressionModel[None]):
    """The same for y on x."""


def is_auto(option: object) -> bool:
    """Whether an option, which may be an array, is the word "auto"."""
    return isinstance(option, str) and option == "auto"


def _literal(value: Any) -> str | None:
    """Python code for an option's value, if it is short."""
    value = value.item() if isinstance(value, np.number | np.str_) else value
    if value is None or isinstance(value, bool | int | float | str):
        return repr(value)
    if np.ndim(value) == 0 and not isinstance(value, Mapping | set):
        return repr(show(value))
    if isinstance(value, pd.Series | pd.Index | np.ndarray) or len(value) > _LONGEST_LITERAL:
        return None
    items = value.items() if isinstance(value, Mapping) else ([item] for item in value)
    parts = [[_literal(part) for part in item] for item in items]
    if any(None in part for part in parts):
        return None
    inside = ", ".join(": ".join(map(str, part)) for part in parts)
    return f"{{{inside}}}" if isinstance(value, Mapping) else f"[{inside}]"


def taken(function: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The options that a function takes, less those that are its defaults anyway."""
    parameters = inspect.signature(function).parameters
    return {
        name: value
        for name, value in options.items()
        if name in parameters
        and not (type(value) is type(default := parameters[name].default) and value == default)
    }


def _written(options: dict[str, Any]) -> list[str]:
    return [f"{name}={_literal(value) or name}" for name, value in options.items()]


class Request(NamedTuple):
    """A formula, its data, and the options that the steps share."""

    formula: str
    data: Data
    scope: patsy.EvalEnvironment
    options: dict[str, Any]  # of the constructors
    inference: dict[str, Any]  # of fit

    def read(self, fewest_periods: int, regression: bool = False) -> Panel:
        """The variables; it raises if the data is broken."""
        needs = Needs(
            min_periods=lambda n_vars: max(fewest_periods, n_vars + 3 if regression else 0),
            if_one_entity="use ModifiedPC or PanelSLRank for a single system",
            offers_dummies=True,
            joint=regression,
        )
        reader = _RegressionReading if regression else _Reading
        options = taken(reader.__init__, self.options) | {"needs": needs}
        model = reader.from_formula(self.formula, self.data, eval_env=self.scope, **options)
        return specification_of(model).panel

    def terms(self) -> list[str]:
        """Each variable as a formula of its own, in the panel's order."""
        parsed = patsy.ModelDesc.from_formula(quote_backticks(self.formula))
        return [term.name() for term in parsed.lhs_termlist + parsed.rhs_termlist if term.factors]

    def model(self, kind: Any, formula: str | None = None, **changes: Any) -> Any:
        """One step's model."""
        options = taken(kind.__init__, self.options | changes)
        return kind.from_formula(formula or self.formula, self.data, eval_env=self.scope, **options)

    def fit(self, model: Any) -> Any:
        """Its result."""
        return model.fit(**taken(model.fit, self.inference))

    def _shown_inference(self) -> dict[str, Any]:
        """Workers and progress bars change no number."""
        return {k: v for k, v in self.inference.items() if k not in ("n_jobs", "progress")}

    def code(self, kind: Any, formula: str | None = None, **changes: Any) -> str:
        """The line that repeats a model's fit, or a function's call, on a frame named ``df``."""
        options, first = self.options | changes, [repr(formula or self.formula), "df"]
        if not hasattr(kind, "fit"):
            written = _written(taken(kind, options | self._shown_inference()))
            return f"ac.{kind.__name__}({', '.join(first + written)})"
        arguments = ", ".join(first + _written(taken(kind.__init__, options)))
        fit = ", ".join(_written(taken(kind.fit, self._shown_inference())))
        return f"ac.{kind.__name__}.from_formula({arguments}).fit({fit})"


def checked_request(arguments: dict[str, Any], scope: patsy.EvalEnvironment) -> Request:
    """Refuse bad ``arguments`` before any work, and settle one integer seed for all steps."""
    _arguments.choice("trend", arguments["trend"], ("auto", "c", "ct"))
    if arguments["trend"] == "c" and arguments["breaks"] is not None:
        raise ValueError("breaks change a slope, and need trend='ct'. For a level, use shifts.")
    reps, *others = (arguments[name] for name in ("reps", "alpha", "rng", "n_jobs", "progress"))
    checked = check_inference("bootstrap", 1 if reps is None else reps, "wild", *others)
    inference: dict[str, Any] = {} if reps is None else {"reps": checked.reps}
    inference |= {"alpha": checked.alpha, "rng": checked.seed}
    inference |= {"n_jobs": checked.n_jobs, "progress": checked.progress}
    options = {name: arguments[name] for name in _SHARED_OPTIONS}
    return Request(arguments["formula"], arguments["data"], scope, options, inference)
