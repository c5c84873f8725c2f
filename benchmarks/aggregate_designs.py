"""The panels on which the default aggregate test is measured."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import aggcoint as ac

Generator = np.random.Generator
Change = Callable[[Generator, ac.simulate.MicroPanel], pd.DataFrame]
Path = Callable[[Generator, int], np.ndarray]

N_ENTITIES = 15
_BURN_IN = 100
_DEFAULTS: Mapping[str, Any] = MappingProxyType({})


class Design(NamedTuple):
    """Options of the simulator, of the model and of ``fit``, and a change made to the data."""

    panel: Mapping[str, Any] = _DEFAULTS  # on top of 15 entities, two trends and AR(0.5) errors
    model: Mapping[str, Any] = _DEFAULTS
    fit: Mapping[str, Any] = _DEFAULTS
    change: Change | None = None
    n_periods: int = 120


def arma(ar: tuple[float, ...] = (), ma: tuple[float, ...] = (), tails: float = 1e9) -> Path:
    """A stationary ARMA process, whose innovations are Student's t with ``tails`` degrees."""

    def path(rng: Generator, n_periods: int) -> np.ndarray:
        shocks = rng.standard_t(tails, _BURN_IN + n_periods)
        return lfilter([1, *ma], [1, *-np.array(ar)], shocks)[_BURN_IN:]

    return path


def crisis(rng: Generator, n_periods: int) -> np.ndarray:
    """One shock of 15 at any date, which decays at the rate 0.7."""
    return lfilter([15], [1, -0.7], np.arange(n_periods) == rng.integers(n_periods))


def turbulent_end(rng: Generator, n_periods: int) -> np.ndarray:
    """An AR(0.7) whose shocks are four times as large in the last fifth of the sample."""
    scale = np.where(np.arange(n_periods) < 0.8 * n_periods, 1, 4)
    return lfilter([1], [1, -0.7], scale * rng.standard_normal(n_periods))


def slowdown(rng: Generator, n_periods: int) -> np.ndarray:
    """Steps whose mean falls from 0.6 to 0 at mid-sample."""
    return rng.standard_normal(n_periods) + 0.6 * (np.arange(n_periods) < n_periods / 2)


def _plus(sample: ac.simulate.MicroPanel, to_x: np.ndarray, to_u: Any = 0) -> pd.DataFrame:
    """Add arrays ``(entity, time)`` to the one regressor and to the entities' errors."""
    return sample.data + np.c_[(sample.slopes * to_x + to_u).ravel(), to_x.ravel()]


def in_the_noise(*paths: Path) -> Change:
    """Each path enters every noise term, with independent U(0, 2) loadings."""

    def change(rng: Generator, sample: ac.simulate.MicroPanel) -> pd.DataFrame:
        common = np.array([path(rng, len(sample.factors)) for path in paths])
        return _plus(sample, *rng.uniform(0, 2, (2, len(sample.slopes), len(paths))) @ common)

    return change


def trend_steps(path: Path, scale: float = 1) -> Change:
    """Each trend's steps follow this path, in place of white noise."""

    def change(rng: Generator, sample: ac.simulate.MicroPanel) -> pd.DataFrame:
        old = sample.factors.to_numpy().T
        new = scale * np.cumsum([path(rng, old.shape[1]) for _ in old], axis=1)
        return _plus(sample, sample.loadings[:, 0] @ (new - old))

    return change


def growth(_: Generator, sample: ac.simulate.MicroPanel) -> pd.DataFrame:
    """Every series, noise included, grows by 2% a period."""
    return sample.data.mul(1.02 ** sample.data.index.get_level_values(1).to_numpy(), axis=0)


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
    '`method="asymptotic"`, cycle AR(0.7)': Design(
        _CYCLE, {"seasons": None}, {"method": "asymptotic"}
    ),
    "three entities": Design({"n_entities": 3}),
    "short sample": Design(n_periods=30),
    "errors AR(0.9)": Design({"ar": 0.9}, n_periods=50),
    "errors AR(0.9), `half_life=6.6`": Design({"ar": 0.9}, fit={"half_life": 6.6}, n_periods=50),
    "one trend, cycle AR(0.7)": Design({"n_factors": 1} | _CYCLE),
}

# The test was not designed on any of these.
STRESS = {
    "hump-shaped cycle, AR(1.2, -0.45)": Design(change=in_the_noise(arma((1.2, -0.45)))),
    "cycle summed over four periods": Design(change=in_the_noise(arma((0.3,), (1, 1, 1)))),
    "two cycles, AR(0.5) and AR(0.8)": Design(change=in_the_noise(arma((0.5,)), arma((0.8,)))),
    "cycle AR(0.7), t(3) shocks": Design(change=in_the_noise(arma((0.7,), tails=3))),
    "cycle AR(0.7), turbulent at the end": Design(change=in_the_noise(turbulent_end)),
    "one crisis": Design(change=in_the_noise(crisis)),
    "trends' steps AR(0.8)": Design(change=trend_steps(arma((0.8,)), 0.2)),
    "the same, cycle AR(0.7)": Design(_CYCLE, change=trend_steps(arma((0.8,)), 0.2)),
    "trends' growth stops, cycle AR(0.7)": Design(_CYCLE, change=trend_steps(slowdown)),
    "exponential growth, cycle AR(0.7)": Design({"drift": 0.3} | _CYCLE, change=growth),
    "errors MA(-0.5)": Design({"ar": 0, "ma": -0.5}),
    "errors three times as large": Design({"error_scale": 3}),
    "sizes exp N(0, 4)": Design({"size_dispersion": 2}),
    "falling volatility, sizes, cycle AR(0.7)": Design(
        {"volatility": 1 / 3, "size_dispersion": 1} | _CYCLE
    ),
    "100 entities, cycle AR(0.5)": Design({"n_entities": 100, "cycle": 0.5}, n_periods=40),
}

DESIGNS = MAIN | VARIANTS | STRESS


def model_of(data: pd.DataFrame, **options: Any) -> ac.AggregateCointegration:
    """The model of y on the other columns."""
    return ac.AggregateCointegration(data["y"], data.drop(columns="y"), **options)


def draw(
    rng: Generator, design: Design, n_periods: int, departure: float | None, **more: Any
) -> tuple[ac.AggregateCointegration, ac.simulate.MicroPanel]:
    """A model on one sample of a design, and the truth."""
    options = {"n_entities": N_ENTITIES, "ar": 0.5, **design.panel, **more}
    if options.get("cycle") == "edge":
        options["cycle"] = 0.5 ** (5 / n_periods ** (2 / 3))
    sample = ac.simulate.micro_panel(n_periods=n_periods, departure=departure, rng=rng, **options)
    data = design.change(rng, sample) if design.change else sample.data
    return model_of(data, **design.model), sample
