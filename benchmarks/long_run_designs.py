"""Simulated panels for the long-run estimators, and how an interval is judged on them."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import aggcoint as ac
from aggcoint.base.inference import Inference
from aggcoint.data.panel import Panel
from aggcoint.exceptions import AssumptionWarning
from aggcoint.long_run.fitting import LongRunEstimate, estimate
from aggcoint.long_run.specification import LongRunOptions, specify
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array

BURN_IN = 50
DESIGNS = ("base", "trend", "cycle", "endog", "slow", "mixed", "vol", "drift", "all")
_JACKKNIFE = Inference("jackknife", 0, "none", 0.05, 0, 1, False)
_VARIABLES = pd.Index(["y", "x"])
_KAPPA = {"endog": 0.6, "slow": -0.5, "vol": -0.5, "drift": -0.5, "all": -0.5}


def _autoregression(shocks: Array, roots: Array | float) -> Array:
    series = shocks.copy()
    for t in range(1, series.shape[1]):
        series[:, t] += roots * series[:, t - 1]
    return series


def arrays(
    rng: np.random.Generator, design: str, n_entities: int, n_periods: int
) -> tuple[Array, Array]:
    """The series y and x ``(entity, time)``, with a mean slope of 1; in "none" with no relation."""
    has = {design} | ({"trend", "mixed", "vol", "drift", "endog"} if design == "all" else set())
    length, column = BURN_IN + n_periods, (n_entities, 1)
    scale = np.where((np.arange(length) >= BURN_IN + n_periods // 2) & ("vol" in has), 3, 1)
    e, v = rng.standard_normal((2, n_entities, length)) * scale
    roots = {"slow": 0.85, "none": 1.0}.get(design) or rng.uniform(0.3, 0.7, n_entities)
    u, steps = _autoregression(e + _KAPPA.get(design, 0) * v, roots), v.copy()
    if "endog" in has:
        steps[:, 1:] += 0.3 * e[:, :-1]
    if "drift" in has:
        steps += rng.uniform(0.25, 0.75, column)
    x = steps.cumsum(axis=1)
    if has & {"trend", "cycle"}:
        shocks = rng.standard_normal((1, length)) * scale
        common = _autoregression(shocks, 0.7 if "cycle" in has else 1)
        x, u = (each + rng.uniform(0.5, 1.5, column) * common for each in (x, u))
    slopes = rng.normal(1, 0.3, column) if "mixed" in has else 1
    return (slopes * x + u)[:, BURN_IN:], x[:, BURN_IN:]


def model(frame: pd.DataFrame, estimator: str, **options: Any) -> ac.PanelLongRun:
    """The model of y on x. A warning about the data is no reason to stop a study."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)
        return ac.PanelLongRun(frame["y"], frame["x"], estimator=estimator, **options)


def fitted(y: Array, x: Array, estimator: str, **orders: int) -> LongRunEstimate:
    """A default fit to yearly data, without the time that reading a frame takes."""
    (n_entities, n_periods), values = y.shape, np.stack([y, x], axis=1)
    starts, lengths = np.zeros(n_entities, dtype=int), np.full(n_entities, n_periods)
    labels = pd.RangeIndex(n_entities), _VARIABLES, pd.RangeIndex(n_periods)
    panel = Panel(values, *labels, starts, lengths, True)
    options = LongRunOptions(estimator, False, "chained", orders)
    return estimate(specify(panel, Deterministics("c", lengths), options), _JACKKNIFE)[1]


def excludes(table: pd.DataFrame, slope: float) -> pd.Series:
    """For each estimator in ``sensitivity()``, whether its interval leaves out a slope."""
    if table["params"].isna().any():
        raise ValueError(table["reason"].max())
    return (~((table["lower"] <= slope) & (slope <= table["upper"]))).droplevel("variable")
