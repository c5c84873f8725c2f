"""Panels whose entities each cointegrate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from aggcoint import _arguments, theory
from aggcoint._types import Seed
from aggcoint.numerics.linalg import Array, complete_basis
from aggcoint.numerics.processes import burn_in, filtered
from aggcoint.simulate._shared import by_entity_and_time, by_time, inside_unit_circle, numbered


@dataclass(frozen=True)
class MicroPanel:
    """What `micro_panel` returns.

    Attributes
    ----------
    data : DataFrame
        ``y`` and ``x``, or ``x1``, ``x2``, ..., indexed by entity and time.
    factors : DataFrame
        The true stochastic trends, indexed by time: the common ones, then
        any that are a regressor's own.
    slopes : ndarray
        Of shape (entity, regressor).
    loadings : ndarray
        Of the regressors on the factors, of shape (entity, regressor, factor).
    departure : float
        The population D.
    params : ndarray
        The population projection slope.

    Examples
    --------
    >>> from aggcoint import simulate
    >>> simulate.micro_panel(n_entities=5, n_factors=3, rng=0).loadings.shape
    (5, 1, 3)
    """

    data: pd.DataFrame
    factors: pd.DataFrame
    slopes: Array
    loadings: Array
    departure: float
    params: Array


def _arma(
    rng: np.random.Generator, shape: tuple[int, ...], ar: float, ma: float, volatility: float
) -> Array:
    """An ARMA(1, 1) whose innovations' standard deviation runs from 1 to ``volatility``."""
    start = burn_in(ar, ma)
    shocks = rng.standard_normal((*shape[:-1], start + shape[-1]))
    shocks[..., start:] *= np.linspace(1, volatility, shape[-1])
    return filtered(shocks, ar, ma)[..., start:]


def _cycle(
    rng: np.random.Generator, trend_shocks: Array, ar: float, correlation: float, volatility: float
) -> Array:
    """An AR(1) whose innovations have this correlation with ``trend_shocks``."""
    before = correlation * np.r_[rng.standard_normal(burn_in(ar)), trend_shocks]
    shared = filtered(before, ar)[-len(trend_shocks) :]
    return shared + np.sqrt(1 - correlation**2) * _arma(rng, trend_shocks.shape, ar, 0, volatility)


def _require_scales(**scales: float) -> None:
    for name, value in scales.items():
        if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
            raise ValueError(f"{name} must be a number from 0 up, not {value!r}.")


def _given_slopes(slopes: ArrayLike, shape: tuple[int, int]) -> Array:
    given = np.asarray(slopes, dtype=float)
    given = given[:, None] if given.ndim == 1 and shape[1] == 1 else given
    if given.shape not in ((), shape):
        raise ValueError(f"slopes must be a number or have the shape {shape}, not {given.shape}.")
    return np.full(shape, given)


def micro_panels(
    rng: np.random.Generator,
    size: int,
    slopes: Array,
    loadings: Array,
    n_periods: int,
    *,
    errors: tuple[float, float] = (0.0, 0.0),
    error_scale: float = 1.0,
    factor_steps: tuple[float, float] = (0.0, 0.0),
    drift: Array | float = 0.0,
    volatility: float = 1.0,
) -> tuple[Array, Array]:
    """Panels ``(size, entity, 1 + p, time)`` with y first, and their factors.

    ``errors`` and ``factor_steps`` are AR and MA coefficients. The factors have
    unit long-run variance.
    """
    n_entities, n_regressors, n_factors = loadings.shape
    ar, ma = factor_steps
    steps = _arma(rng, (size, n_factors, n_periods), ar, ma, volatility) * (1 - ar) / (1 + ma)
    factors = (steps + np.reshape(drift, (-1, 1))).cumsum(axis=-1)
    shape = (size, n_entities, 1 + n_regressors, n_periods)
    panels = error_scale * _arma(rng, shape, *errors, volatility)
    panels[:, :, 1:] += loadings @ factors[:, None]
    panels[:, :, :1] += slopes[:, None] @ panels[:, :, 1:]
    return panels, factors


def _nearest_slopes(slopes: Array, loadings: Array, departure: float) -> Array:
    """The slopes closest to these whose sums have the given departure."""
    _, n_regressors, n_factors = loadings.shape
    to_b = loadings.reshape(-1, n_factors).T
    outside = complete_basis(loadings.sum(axis=0).T)[:, n_regressors:].T @ to_b
    start = slopes.ravel()
    if departure == 0:
        return (start - np.linalg.pinv(outside) @ outside @ start).reshape(slopes.shape)

    # Minimise the step subject to s'As = 0; the solution is (I + λA)⁻¹ times the start.
    values, vectors = np.linalg.eigh(outside.T @ outside - departure * to_b.T @ to_b)
    if values[-1] <= 1e-12 * -values[0]:
        raise ValueError("A departure above 0 needs more factors than regressors, and 2 entities.")
    weights = vectors.T @ start
    multiplier = optimize.brentq(
        lambda m: values @ (weights / (1 + m * values)) ** 2,
        -(1 - 1e-12) / values[-1],
        -(1 - 1e-12) / values[0],
        xtol=1e-15,
    )
    return (vectors @ (weights / (1 + multiplier * values))).reshape(slopes.shape)


def micro_panel(
    *,
    n_entities: int = 10,
    n_periods: int = 100,
    n_regressors: int = 1,
    n_factors: int = 2,
    departure: float | None = 0.0,
    ar: float = 0.0,
    ma: float = 0.0,
    error_scale: float = 1.0,
    drift: ArrayLike = 0.0,
    slopes: ArrayLike | None = None,
    cycle: float | None = None,
    cycle_correlation: float = 0.0,
    size_dispersion: float = 0.0,
    volatility: float = 1.0,
    own_trends: float = 0.0,
    rng: Seed = None,
) -> MicroPanel:
    """A panel in which each entity cointegrates, at a chosen departure for the sums.

    The regressors are random walks times loadings, plus noise; y is the
    regressors times the slopes, plus noise. Loadings are U(0, 1) + 0.7 N(0, 1).
    Slopes are U(0.5, 1.5), moved by the smallest step that gives ``departure``.

    Parameters
    ----------
    n_entities, n_periods, n_regressors, n_factors : int
        The dimensions. There are at least as many factors as regressors.
    departure : float or None
        The population D, from 0 to below 1. None leaves the slopes as drawn.
    ar, ma : float
        The ARMA(1, 1) coefficients of both kinds of noise.
    error_scale : float
        The standard deviation of their innovations.
    drift : float or array_like
        The common factors' mean step.
    slopes : float or array_like, optional
        In place of the drawn slopes, of shape (entity, regressor). They are
        moved too, unless ``departure`` is None.
    cycle : float, optional
        The AR(1) coefficient of a business cycle with unit innovations. It
        enters every noise term, with independent U(0, 2) loadings.
    cycle_correlation : float
        Of the cycle's innovations with those of the first factor.
    size_dispersion : float
        Each entity's series are multiplied by exp(z), for a normal z with this
        standard deviation.
    volatility : float
        Every shock's standard deviation moves linearly to this multiple of its start.
    own_trends : float
        Each regressor of each entity gains this multiple of a random walk of
        its own. These count as factors, so the sums then cointegrate only if
        all slopes are equal.
    rng : int, Generator or None
        Anything that ``np.random.default_rng`` takes.

    Returns
    -------
    MicroPanel
        The data, the factors and the true parameters.

    Examples
    --------
    >>> from aggcoint import simulate
    >>> sample = simulate.micro_panel(departure=0.02, ar=0.75, rng=0)
    >>> sample.data.shape, round(sample.departure, 6)
    ((1000, 2), 0.02)
    >>> simulate.micro_panel(cycle=0.7, size_dispersion=1, own_trends=0.5, rng=0).factors.shape
    (100, 12)
    """
    n_entities = _arguments.count("n_entities", n_entities, 1)
    n_periods = _arguments.count("n_periods", n_periods, 1)
    n_regressors = _arguments.count("n_regressors", n_regressors, 1)
    n_factors = _arguments.count("n_factors", n_factors, n_regressors)
    inside_unit_circle(ar=ar, cycle=cycle or 0, cycle_correlation=cycle_correlation)
    _require_scales(size_dispersion=size_dispersion, volatility=volatility, own_trends=own_trends)
    if cycle_correlation and cycle is None:
        raise ValueError("cycle_correlation needs a cycle. Give its AR coefficient, as cycle=0.7.")

    # An option that is off draws nothing, so it leaves a seed's other numbers as they are.
    generator, shape = np.random.default_rng(rng), (n_entities, n_regressors, n_factors)
    loadings = generator.uniform(size=shape) + 0.7 * generator.standard_normal(shape)
    betas = generator.uniform(0.5, 1.5, shape[:2])
    if slopes is not None:
        betas = _given_slopes(slopes, shape[:2])
    drifts = np.broadcast_to(np.asarray(drift, dtype=float).ravel(), n_factors)
    if own_trends:
        own = own_trends * np.eye(betas.size).reshape(*betas.shape, -1)
        loadings, drifts = np.concatenate([loadings, own], axis=-1), np.pad(drifts, (0, betas.size))
    sizes = np.ones((n_entities, 1, 1))
    if size_dispersion:
        sizes = generator.lognormal(0, size_dispersion, sizes.shape)
    if departure is not None:
        wanted = _arguments.probability("departure", departure, True)
        betas = _nearest_slopes(betas, sizes * loadings, wanted)

    (panel,), (factors,) = micro_panels(
        generator,
        1,
        betas,
        loadings,
        n_periods,
        errors=(ar, ma),
        error_scale=error_scale,
        drift=drifts,
        volatility=volatility,
    )
    if cycle is not None:
        exposure = generator.uniform(0, 2, panel.shape[:2])
        exposure[:, 0] += (betas * exposure[:, 1:]).sum(axis=1)  # y inherits the regressors' noise
        trend_shocks = np.diff(factors[0], prepend=0) - drifts[0]
        path = _cycle(generator, trend_shocks, cycle, cycle_correlation, volatility)
        panel += exposure[..., None] * path

    columns = ["y", *(["x"] if n_regressors == 1 else numbered("x", n_regressors))]
    data, loadings = by_entity_and_time(sizes * panel, columns), sizes * loadings
    truth = theory.departure(betas, loadings)
    return MicroPanel(data, by_time(factors, "factor"), betas, loadings, truth.sin2, truth.params)
