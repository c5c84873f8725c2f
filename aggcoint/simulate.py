"""Each paper's data-generating process, as frames that the models accept."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, optimize

from aggcoint import _arguments, theory
from aggcoint.numerics import processes
from aggcoint.numerics.linalg import Array, complete_basis

__all__ = [
    "CointegratedSystem",
    "MicroPanel",
    "PanelVAR",
    "cointegrated_system",
    "micro_panel",
    "panel_var",
]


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


@dataclass(frozen=True)
class PanelVAR:
    """What `panel_var` returns.

    Attributes
    ----------
    data : DataFrame
        ``y1``, ``y2`` and ``y3``, indexed by entity and time.
    idiosyncratic : DataFrame
        The same without the factors.
    factors : DataFrame
        The true factors, indexed by time.
    loadings : ndarray
        Of shape (entity, variable, factor).
    rank : int
        The cointegrating rank of each entity's own part.

    Examples
    --------
    >>> from aggcoint import simulate
    >>> simulate.panel_var(psi=(0.7, 0.7, 1), rng=0).rank
    2
    """

    data: pd.DataFrame
    idiosyncratic: pd.DataFrame
    factors: pd.DataFrame
    loadings: Array
    rank: int


@dataclass(frozen=True)
class CointegratedSystem:
    """What `cointegrated_system` returns.

    Attributes
    ----------
    data : DataFrame
        ``x1``, ``x2``, ..., indexed by time.
    beta : DataFrame
        The true cointegrating vectors, one per column.
    rank : int
        Their number.

    Examples
    --------
    >>> from aggcoint import simulate
    >>> simulate.cointegrated_system([1, -1, 0], rng=0).beta.shape
    (3, 1)
    """

    data: pd.DataFrame
    beta: pd.DataFrame
    rank: int


def _names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number + 1}" for number in range(count)]


def _by_time(series: Array, prefix: str) -> pd.DataFrame:
    times = pd.RangeIndex(1, series.shape[1] + 1, name="time")
    return pd.DataFrame(series.T, times, _names(prefix, len(series)))


def _by_entity_and_time(panel: Array, columns: list[str]) -> pd.DataFrame:
    levels = [range(1, count + 1) for count in panel.shape[::2]]
    index = pd.MultiIndex.from_product(levels, names=["entity", "time"])
    return pd.DataFrame(np.swapaxes(panel, 1, 2).reshape(len(index), -1), index, columns)


def _inside_unit_circle(**coefficients: float) -> None:
    for name, value in coefficients.items():
        if not -1 < value < 1:
            raise ValueError(f"{name} must be between -1 and 1, not {value!r}.")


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
    _inside_unit_circle(ar=ar)
    generator = np.random.default_rng(rng)
    loadings = generator.uniform(size=shape) + 0.7 * generator.standard_normal(shape)
    slopes = generator.uniform(0.5, 1.5, shape[:2])
    if departure is not None:
        slopes = _nearest_slopes(
            slopes, loadings, _arguments.probability("departure", departure, True)
        )
    panels, factors = processes.micro_panels(
        generator,
        1,
        slopes,
        loadings,
        _arguments.count("n_periods", n_periods, 1),
        errors=(ar, ma),
        error_scale=error_scale,
        drift=np.asarray(drift, dtype=float),
    )
    columns = ["y", *(["x"] if n_regressors == 1 else _names("x", n_regressors))]
    truth = theory.departure(slopes, loadings)
    data = _by_entity_and_time(panels[0], columns)
    return MicroPanel(
        data, _by_time(factors[0], "factor"), slopes, loadings, truth.sin2, truth.params
    )


def panel_var(
    *,
    n_entities: int = 10,
    n_periods: int = 100,
    psi: ArrayLike = (1.0, 1.0, 1.0),
    theta: ArrayLike = (0.0, 0.0, 0.0),
    n_factors: int = 2,
    ar: float = 0.0,
    factor_root: float = 1.0,
    rng: Any = None,
) -> PanelVAR:
    """The three-variable panel VAR with common factors of Arsova and Örsal (2013).

    Each variable's own part is an AR(1) that is zero in the period before the
    sample. The loadings are U(-1, 3).

    Parameters
    ----------
    n_entities, n_periods : int
        The dimensions.
    psi : array_like
        The three autoregressive roots. Each one below 1 adds to the rank.
    theta : array_like
        The innovations' correlations between variables 1 and 2, 1 and 3, and 2 and 3.
    n_factors : int
        The number of common factors; zero gives independent entities.
    ar : float
        The innovations' own autocorrelation, which calls for one lagged
        difference. The paper has none.
    factor_root : float
        The factors' autoregressive root.
    rng : int, Generator or None
        Anything that ``np.random.default_rng`` takes.

    Returns
    -------
    PanelVAR
        The data, its parts and the true rank.

    Examples
    --------
    >>> from aggcoint import simulate
    >>> sample = simulate.panel_var(psi=(0.7, 1, 1), theta=(0.8, 0.3, 0), rng=0)
    >>> sample.data.shape, sample.rank
    ((1000, 3), 1)
    """
    roots, pairs = np.asarray(psi, dtype=float), np.asarray(theta, dtype=float)
    if roots.shape != (3,) or not ((roots > -1) & (roots <= 1)).all():
        raise ValueError(f"psi must be three roots above -1 and at most 1, not {psi!r}.")
    if pairs.shape != (3,) or np.linalg.eigvalsh(processes.correlation_matrix(pairs))[0] <= 0:
        raise ValueError(f"theta must be three correlations that can hold together, not {theta!r}.")
    _inside_unit_circle(ar=ar)
    own, factors, loadings = processes.var_panels(
        np.random.default_rng(rng),
        1,
        _arguments.count("n_entities", n_entities, 1),
        _arguments.count("n_periods", n_periods, 2),
        roots,
        pairs,
        _arguments.count("n_factors", n_factors),
        ar=ar,
        factor_root=factor_root,
    )
    data, idiosyncratic = (
        _by_entity_and_time(part, _names("y", 3))
        for part in (own[0] + loadings[0] @ factors[0], own[0])
    )
    return PanelVAR(
        data, idiosyncratic, _by_time(factors[0], "factor"), loadings[0], int((roots < 1).sum())
    )


def cointegrated_system(
    beta: ArrayLike,
    *,
    n_periods: int = 200,
    ar: float = 0.0,
    error_scale: ArrayLike = 1.0,
    correlation: float = 0.0,
    drift: ArrayLike = 0.0,
    rng: Any = None,
) -> CointegratedSystem:
    """One system with given cointegrating vectors.

    The last variables are random walks with unit innovations. The first ones
    are set so that the equilibrium errors are AR(1); if ``beta`` cannot be
    solved for them, others are.

    Parameters
    ----------
    beta : array_like
        One vector, or one per column. An array with no columns, such as
        ``np.empty((3, 0))``, gives independent walks.
    n_periods : int
        The length.
    ar : float
        The autocorrelation of the equilibrium errors.
    error_scale : float or array_like
        The standard deviation of their innovations.
    correlation : float
        Between the innovations of the first error and the first walk.
    drift : float or array_like
        The walks' mean step.
    rng : int, Generator or None
        Anything that ``np.random.default_rng`` takes.

    Returns
    -------
    CointegratedSystem
        The data and the true vectors.

    Examples
    --------
    >>> from aggcoint import simulate
    >>> sample = simulate.cointegrated_system([[1, 0], [0, 1], [-1, -1]], ar=0.5, rng=0)
    >>> sample.data.shape, sample.rank
    ((200, 3), 2)
    """
    vectors = np.array(beta, dtype=float)
    vectors = vectors[:, None] if vectors.ndim == 1 else vectors
    if vectors.ndim != 2 or (vectors.size and np.linalg.matrix_rank(vectors) < vectors.shape[1]):
        raise ValueError("beta must have one row per variable, and independent columns.")
    n_vars, rank = vectors.shape
    _inside_unit_circle(ar=ar, correlation=correlation)
    start = processes.burn_in(ar)
    n_periods = _arguments.count("n_periods", n_periods, 1)
    shocks = np.random.default_rng(rng).standard_normal((n_vars, start + n_periods))
    if 0 < rank < n_vars:
        shocks[0] = correlation * shocks[rank] + np.sqrt(1 - correlation**2) * shocks[0]
    errors = np.reshape(error_scale, (-1, 1)) * processes.filtered(shocks[:rank], ar)[:, start:]
    walks = (shocks[rank:, start:] + np.reshape(drift, (-1, 1))).cumsum(axis=-1)

    free = np.arange(rank, n_vars)
    if rank and np.linalg.matrix_rank(vectors[:rank]) < rank:
        free = np.sort(linalg.qr(vectors.T, pivoting=True)[2][rank:])
    series = np.linalg.solve(
        np.vstack([vectors.T, np.eye(n_vars)[free]]), np.vstack([errors, walks])
    )
    truth = pd.DataFrame(vectors, _names("x", n_vars), _names("vector", rank))
    return CointegratedSystem(_by_time(series, "x"), truth, rank)
