"""Panel VARs with common factors."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aggcoint import _arguments
from aggcoint._types import Seed
from aggcoint.numerics.linalg import Array, gram
from aggcoint.numerics.processes import arma, filtered
from aggcoint.numerics.sieve import run_var
from aggcoint.numerics.vecm import levels_form
from aggcoint.simulate._shared import by_entity_and_time, by_time, inside_unit_circle, numbered

_BURN_IN = 50
_VECM_ALPHA = np.array([[-0.2, 0.1, 0], [0, -0.2, 0.1]]).T
_VECM_BETA = np.array([[1, -1, 0], [0, 1, -1]]).T
_VECM_GAMMA = np.diag([0.6, 0.2, -0.2])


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
        The cointegrating rank of each entity's idiosyncratic component.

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


def correlation_matrix(theta: Array) -> Array:
    """Of three variables, from the pairs 1 and 2, 1 and 3, and 2 and 3."""
    return np.array([[1, theta[0], theta[1]], [theta[0], 1, theta[2]], [theta[1], theta[2], 1]])


def _mixed(rng: np.random.Generator, shocks: Array, stationary: Array) -> Array:
    """Components whose roots, autocorrelations, correlations and relations differ by entity."""
    size, n_entities, n_vars, n_periods = shocks.shape
    count, identity = size * n_entities, np.eye(n_vars)
    roots = np.where(stationary, rng.uniform(0.5, 0.9, (count, n_vars)), 1)[:, None] * identity
    ar = rng.uniform(0, 0.6, (count, 1, n_vars)) * identity
    directions = rng.standard_normal((count, n_vars, 2 * n_vars))
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    shocks = np.linalg.cholesky(gram(directions)) @ shocks.reshape(1, count, n_vars, n_periods)
    own = run_var(np.concatenate([roots + ar, -roots * ar], axis=-1), shocks)
    mixing = identity + 0.4 * rng.standard_normal((count, n_vars, n_vars))
    return (mixing @ own).reshape(size, n_entities, n_vars, n_periods)


def var_panels(
    rng: np.random.Generator,
    size: int,
    n_entities: int,
    n_periods: int,
    psi: Array,
    theta: Array,
    n_factors: int,
    *,
    ar: float = 0.0,
    ma: float = 0.0,
    volatility: float = 1.0,
    neighbours: float = 0.0,
    design: str = "paper",
    factor_root: float = 1.0,
) -> tuple[Array, Array, Array]:
    """The entities' idiosyncratic components, the factors and the loadings."""
    lead = _BURN_IN if design == "vecm" else 0
    innovations = arma(rng, (size, n_entities, len(psi), lead + n_periods), ar, ma)
    innovations[..., lead + n_periods // 2 :] *= volatility
    if neighbours:
        innovations += neighbours * (np.roll(innovations, 1, 1) + np.roll(innovations, -1, 1))
    shocks = np.linalg.cholesky(correlation_matrix(theta)) @ innovations
    if design == "vecm":
        rank = (psi < 1).sum()
        dynamics = np.stack([_VECM_ALPHA[:, :rank] @ _VECM_BETA[:, :rank].T, _VECM_GAMMA])
        paths = run_var(levels_form(dynamics), shocks.reshape(-1, *shocks.shape[2:]))
        own = paths.reshape(shocks.shape)[..., lead:]
    elif design == "mixed":
        own = _mixed(rng, shocks, psi < 1)
    else:
        # The zero start precedes the sample. Observing it would flatter the GLS trend's power.
        own = np.stack([filtered(shocks[:, :, j], root) for j, root in enumerate(psi)], axis=2)
    factors = filtered(rng.standard_normal((size, n_factors, n_periods)), factor_root)
    return own, factors, rng.uniform(-1, 3, (size, n_entities, len(psi), n_factors))


def panel_var(
    *,
    n_entities: int = 10,
    n_periods: int = 100,
    psi: ArrayLike = (1.0, 1.0, 1.0),
    theta: ArrayLike = (0.0, 0.0, 0.0),
    n_factors: int = 2,
    ar: float = 0.0,
    ma: float = 0.0,
    volatility: float = 1.0,
    neighbours: float = 0.0,
    design: Literal["paper", "mixed", "vecm"] = "paper",
    factor_root: float = 1.0,
    rng: Seed = None,
) -> PanelVAR:
    """The three-variable panel VAR with common factors of Arsova and Örsal (2013).

    Each variable's idiosyncratic component is an AR(1) that is zero in the period before the
    sample. The loadings are U(-1, 3). The options from ``ar`` to ``design`` add
    what real panels have and the paper's do not.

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
    ar, ma : float
        The autoregressive and moving-average coefficients of the innovations.
        Measurement noise acts like a negative ``ma``.
    volatility : float
        What multiplies the innovations from the middle of the sample on.
    neighbours : float
        How much of its two neighbours' innovations each entity gains, on a ring.
    design : {"paper", "mixed", "vecm"}
        The last two read only the rank from ``psi``. Under "mixed" each series
        has its own stationary root, U(0.5, 0.9), and autocorrelation, U(0, 0.6);
        each entity has its own correlations, and its series are multiplied by
        I + 0.4 Z for standard normal Z. "vecm" has the relations y1 - y2 and
        y2 - y3, loadings (-0.2, 0.1, 0) and (0, -0.2, 0.1), one lag with
        coefficients diag(0.6, 0.2, -0.2), and 50 periods of burn-in.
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
    if pairs.shape != (3,) or np.linalg.eigvalsh(correlation_matrix(pairs))[0] <= 0:
        raise ValueError(f"theta must be three correlations that can hold together, not {theta!r}.")
    inside_unit_circle(ar=ar)
    for name, value in {"ma": ma, "volatility": volatility, "neighbours": neighbours}.items():
        if not isinstance(value, Real) or not np.isfinite(value):
            raise ValueError(f"{name} must be a finite number, not {value!r}.")
    if volatility <= 0:
        raise ValueError(f"volatility must be above 0, not {volatility!r}.")
    if (
        _arguments.choice("design", design, ("paper", "mixed", "vecm")) == "vecm"
        and roots.max() < 1
    ):
        raise ValueError("design='vecm' has at most two relations. Give psi a root of 1.")
    own, factors, loadings = var_panels(
        np.random.default_rng(rng),
        1,
        _arguments.count("n_entities", n_entities, 1),
        _arguments.count("n_periods", n_periods, 2),
        roots,
        pairs,
        _arguments.count("n_factors", n_factors),
        ar=ar,
        ma=ma,
        volatility=volatility,
        neighbours=neighbours,
        design=design,
        factor_root=factor_root,
    )
    data, idiosyncratic = (
        by_entity_and_time(part, numbered("y", 3))
        for part in (own[0] + loadings[0] @ factors[0], own[0])
    )
    return PanelVAR(
        data, idiosyncratic, by_time(factors[0], "factor"), loadings[0], int((roots < 1).sum())
    )
