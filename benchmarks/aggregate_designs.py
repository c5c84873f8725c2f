"""The panels on which the default aggregate test is measured."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import aggcoint as ac

Generator = np.random.Generator
N_ENTITIES = 15


class Design(NamedTuple):
    """Options of the simulator, of the model and of ``fit``, and a change made to the data."""

    panel: dict[str, Any] = {}  # on top of 15 entities, two trends and AR(0.5) errors
    model: dict[str, Any] = {}
    fit: dict[str, Any] = {}
    change: Callable[[Generator, ac.simulate.MicroPanel], pd.DataFrame] | None = None
    n_periods: int = 120


def level_shift(rng: Generator, sample: ac.simulate.MicroPanel, known: bool) -> pd.DataFrame:
    """Each entity's y moves for good by N(0, 3²) at mid-sample."""
    data = sample.data
    entity, time = (data.index.get_level_values(level).to_numpy() for level in (0, 1))
    late = time > time.max() / 2
    shifted = data.assign(y=data["y"] + late * rng.normal(0, 3, entity.max())[entity - 1])
    return shifted - shifted.groupby([entity, late]).transform("mean") if known else shifted


MAIN = {
    "base": Design(),
    "four trends": Design({"n_factors": 4}),
    "drift 0.3": Design({"drift": 0.3}),
    "volatility": Design({"volatility": 3}),
    "sizes": Design({"size_dispersion": 1}),
    "own trends": Design({"own_trends": 0.7}),
    "cycle AR(0.3)": Design({"cycle": 0.3}),
    "cycle AR(0.7)": Design({"cycle": 0.7}),
    "the same, endogenous": Design({"cycle": 0.7, "cycle_correlation": 0.7}),
    "the same cycle, own trends": Design({"cycle": 0.7, "own_trends": 0.7}),
    "cycle with half-life h": Design({"cycle": "edge"}),
    "cycle AR(0.9)": Design({"cycle": 0.9}),
}

_TWO_REGRESSORS, _CYCLE = {"n_regressors": 2, "n_factors": 3}, {"cycle": 0.7}
VARIANTS = {
    "two regressors, three trends": Design(_TWO_REGRESSORS),
    "two regressors, cycle AR(0.7)": Design(_TWO_REGRESSORS | _CYCLE),
    '`trend="ct"`, drift 0.3': Design({"drift": 0.3}, {"trend": "ct"}),
    '`trend="ct"`, cycle AR(0.7)': Design(_CYCLE, {"trend": "ct"}),
    "`n_factors=6`": Design({}, {"n_factors": 6}),
    "`n_factors=6`, cycle AR(0.7)": Design(_CYCLE, {"n_factors": 6}),
    '`method="asymptotic"`, cycle AR(0.7)': Design(_CYCLE, fit={"method": "asymptotic"}),
    "three entities": Design({"n_entities": 3}),
    "short sample": Design(n_periods=30),
    "errors AR(0.9)": Design({"ar": 0.9}, n_periods=50),
    "errors AR(0.9), `half_life=6.6`": Design({"ar": 0.9}, fit={"half_life": 6.6}, n_periods=50),
    "one trend, cycle AR(0.7)": Design({"n_factors": 1} | _CYCLE),
    "level shift": Design(change=partial(level_shift, known=False)),
    "level shift, regressed out": Design(change=partial(level_shift, known=True)),
}

DESIGNS = MAIN | VARIANTS


def model_of(data: pd.DataFrame, **options: Any) -> ac.AggregateCointegration:
    """The model of y on the other columns."""
    return ac.AggregateCointegration(data["y"], data.drop(columns="y"), **options)


def draw(
    rng: Generator, design: Design, n_periods: int, departure: float | None, **more: Any
) -> tuple[ac.AggregateCointegration, ac.simulate.MicroPanel]:
    """A model on one sample of a design, and the truth."""
    options = {"n_entities": N_ENTITIES, "ar": 0.5} | design.panel | more
    if options.get("cycle") == "edge":
        options["cycle"] = 0.5 ** (5 / n_periods ** (2 / 3))
    sample = ac.simulate.micro_panel(n_periods=n_periods, departure=departure, rng=rng, **options)
    data = design.change(rng, sample) if design.change else sample.data
    return model_of(data, **design.model), sample
