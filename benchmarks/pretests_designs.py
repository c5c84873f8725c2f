"""The simulated panels behind the error rates of the pretests.

y = slope * x + v, where x and v are random walks unless a design says otherwise. The
unit-root tests are given v. Panels are ``(sample, entity, variable, time)``, with y first.
"""

from typing import Any, NamedTuple

import numpy as np

from aggcoint.numerics.linalg import Array
from aggcoint.numerics.processes import filtered

BURN_IN = 50


class Design(NamedTuple):
    """How a panel departs from independent Gaussian random walks, and the models' options."""

    root: float = 1.0  # of v; below one the null is false
    common: float = 0.0  # the size of a common shock, with loadings U(0.5, 1.5)
    own_root: float = 1.0  # below one, the common shock is the only source of a unit root
    crash: float = 0.0  # a lasting common fall, with a chance of 2% each period
    shared_x: bool = False  # all entities have the first one's regressors
    feedback: float = 0.0  # the share of v's shock that reaches x a period later
    delayed: bool = False  # every second entity feels the common shock a period late
    cycle: float = 0.0  # the size of a common AR(0.8) cycle's shock, added to the levels
    dip: float = 0.0  # a common fall in the levels, reversed a period later
    ar: float = 0.0  # of the differences
    ma: float = 0.0
    volatility: float = 1.0  # its factor in the second half of the sample
    heavy_tails: bool = False  # t with three degrees of freedom
    mixed: bool = False  # AR U(-0.3, 0.7), slopes U(0, 2), scales exp U(-1, 1)
    x_drift: float = 0.0
    v_drift: float = 0.0
    slowdown: bool = False  # the drifts end half-way
    ragged: bool = False  # entities start up to a third of the sample late
    n_regressors: int = 1
    options: tuple[tuple[str, Any], ...] = ()


def _with(**options: Any) -> tuple[tuple[str, Any], ...]:
    return tuple(options.items())


SIZE = {
    "independent": Design(),
    "common trend": Design(common=1),
    "MA(-0.4)": Design(ma=-0.4),
    "volatility triples": Design(volatility=3),
    "mixed": Design(mixed=True),
    "x drifts by 0.5": Design(x_drift=0.5),
}
POWER = {"independent": Design(root=0.9), "common trend": Design(root=0.9, common=1)}

# The next two give each design with its numbers of entities and periods.
MORE_LAGS = {
    "independent, 5 lags": (Design(root=0.9, options=_with(k_ar_diff=5)), 20, 50),
    "independent, 10 lags": (Design(root=0.9, options=_with(k_ar_diff=10)), 20, 100),
}
HARDER = {
    "common trend, ct": (Design(common=1, options=_with(trend="ct")), 20, 50),
    "common trend, ragged starts": (Design(common=1, ragged=True), 20, 50),
    "common trend, few entities": (Design(common=1), 4, 50),
    "common trend, many entities": (Design(common=1), 100, 50),
    "common trend, half feel it late": (Design(common=1, delayed=True), 20, 50),
    "common trend, three regressors": (Design(common=1, n_regressors=3), 20, 50),
    "common trend, x and v drift": (Design(common=1, x_drift=0.5, v_drift=0.5), 20, 50),
    "only a common trend, idiosyncratic AR(0.8)": (Design(common=1, own_root=0.8), 20, 50),
    "only a common trend, idiosyncratic white noise": (Design(common=1, own_root=0), 20, 50),
    "rare common crashes of 8": (Design(crash=8), 20, 50),
    "one regressor for all entities": (Design(shared_x=True), 20, 50),
    "x follows v": (Design(feedback=0.8), 20, 50),
    "short and wide": (Design(), 100, 20),
    "volatility falls to a third": (Design(volatility=1 / 3), 20, 50),
    "heavy tails": (Design(heavy_tails=True), 20, 50),
    "AR(0.8) differences": (Design(ar=0.8), 20, 50),
    "MA(-0.4), AIC": (Design(ma=-0.4, options=_with(k_ar_diff="aic")), 20, 50),
    "MA(-0.4), wide": (Design(ma=-0.4), 100, 50),
    "common cycle": (Design(cycle=1), 20, 100),
    "common dip of 8 for one period": (Design(dip=8), 20, 50),
    "growth ends half-way": (Design(x_drift=1, v_drift=1, slowdown=True), 20, 50),
    "growth ends half-way, ct": (
        Design(x_drift=1, v_drift=1, slowdown=True, options=_with(trend="ct")),
        20,
        50,
    ),
}


def _shocks(rng: np.random.Generator, design: Design, shape: tuple[int, ...]) -> Array:
    n_samples, _, n_vars, length = shape
    shocks = rng.standard_t(3, shape) if design.heavy_tails else rng.standard_normal(shape)
    if design.own_root < 1:
        shocks = filtered(shocks, design.own_root, -1)
    if design.common:
        factor = design.common * rng.standard_normal((n_samples, 1, n_vars, length))
        felt = np.broadcast_to(factor, shape).copy()
        if design.delayed:
            felt[:, ::2] = np.roll(factor, 1, axis=-1)
        shocks += rng.uniform(0.5, 1.5, (*shape[:-1], 1)) * felt
    if design.crash:
        crashes = design.crash * (rng.random((n_samples, 1, 1, length)) < 0.02)
        shocks -= rng.uniform(0.5, 1.5, (*shape[:-1], 1)) * crashes
    if design.shared_x:
        shocks[:, :, 1:] = shocks[:, :1, 1:]
    shocks[:, :, 1:, 1:] += design.feedback * shocks[:, :, :1, :-1]
    shocks[..., (length + BURN_IN) // 2 :] *= design.volatility
    if design.mixed:
        own = rng.uniform(-0.3, 0.7, shape[:-1])
        for period in range(1, length):
            shocks[..., period] += own * shocks[..., period - 1]
        shocks *= np.exp(rng.uniform(-1, 1, (*shape[:-1], 1)))
    return filtered(shocks, design.ar, design.ma)


def _transitory(rng: np.random.Generator, design: Design, shape: tuple[int, ...]) -> Array:
    """What is added to the levels and leaves their unit roots alone."""
    n_samples, _, n_vars, length = shape
    common = design.cycle * filtered(rng.standard_normal((n_samples, 1, n_vars, length)), 0.8)
    common[..., length - (length - BURN_IN) // 4] -= design.dip
    return rng.uniform(0.5, 1.5, (*shape[:-1], 1)) * common


def simulate(
    rng: np.random.Generator, design: Design, n_samples: int, n_entities: int, n_periods: int
) -> tuple[Array, Array]:
    """The panels of v alone, and those of y and x."""
    shape = (n_samples, n_entities, 1 + design.n_regressors, BURN_IN + n_periods)
    steps = _shocks(rng, design, shape)
    drifts = np.array([design.v_drift, *[design.x_drift] * design.n_regressors])
    steps[..., : BURN_IN + n_periods // 2 if design.slowdown else None] += drifts[:, None]
    levels = steps.cumsum(axis=-1)
    levels[:, :, 0] = filtered(steps[:, :, 0], design.root)
    if design.cycle or design.dip:
        levels += _transitory(rng, design, shape)
    levels = levels[..., BURN_IN:]
    v, x = levels[:, :, :1], levels[:, :, 1:]
    slopes = rng.uniform(0, 2, (*x.shape[:-1], 1)) if design.mixed else 1
    return v, np.concatenate([v + (slopes * x).sum(axis=2, keepdims=True), x], axis=2)
