"""Panels whose entities each cointegrate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from aggcoint import _arguments, theory
from aggcoint.numerics.linalg import Array, complete_basis
from aggcoint.numerics.processes import arma
from aggcoint.simulate._shared import by_entity_and_time, by_time, inside_unit_circle, numbered


@dataclass(frozen=True)
class MicroPanel:
    """What `micro_panel` returns.

    Attributes
    ----------
    data : DataFrame
        ``y`` and ``x``, or ``x1``, ``x2``, ..., indexed by entity and time.
    factors : DataFrame
        The true factors, indexed by time.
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
) -> tuple[Array, Array]:
    """Panels ``(size, entity, 1 + p, time)`` with y first, and their factors.

    ``errors`` and ``factor_steps`` are AR and MA coefficients. The factors have
    unit long-run variance.
    """
    n_entities, n_regressors, n_factors = loadings.shape
    ar, ma = factor_steps
    steps = arma(rng, (size, n_factors, n_periods), ar, ma) * (1 - ar) / (1 + ma)
    factors = (steps + np.reshape(drift, (-1, 1))).cumsum(axis=-1)
    panels = error_scale * arma(rng, (size, n_entities, 1 + n_regressors, n_periods), *errors)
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
    rng: Any = None,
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
        The factors' mean step.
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
    """
    n_regressors = _arguments.count("n_regressors", n_regressors, 1)
    shape = (
        _arguments.count("n_entities", n_entities, 1),
        n_regressors,
        _arguments.count("n_factors", n_factors, n_regressors),
    )
    inside_unit_circle(ar=ar)
    generator = np.random.default_rng(rng)
    loadings = generator.uniform(size=shape) + 0.7 * generator.standard_normal(shape)
    slopes = generator.uniform(0.5, 1.5, shape[:2])
    if departure is not None:
        slopes = _nearest_slopes(
            slopes, loadings, _arguments.probability("departure", departure, True)
        )
    panels, factors = micro_panels(
        generator,
        1,
        slopes,
        loadings,
        _arguments.count("n_periods", n_periods, 1),
        errors=(ar, ma),
        error_scale=error_scale,
        drift=np.asarray(drift, dtype=float),
    )
    columns = ["y", *(["x"] if n_regressors == 1 else numbered("x", n_regressors))]
    truth = theory.departure(slopes, loadings)
    data = by_entity_and_time(panels[0], columns)
    return MicroPanel(
        data, by_time(factors[0], "factor"), slopes, loadings, truth.sin2, truth.params
    )
