"""Panel VARs with common factors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aggcoint import _arguments
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.processes import arma, filtered
from aggcoint.simulate._shared import by_entity_and_time, by_time, inside_unit_circle, numbered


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


def correlation_matrix(theta: Array) -> Array:
    """Of three variables, from the pairs 1 and 2, 1 and 3, and 2 and 3."""
    return np.array([[1, theta[0], theta[1]], [theta[0], 1, theta[2]], [theta[1], theta[2], 1]])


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
    factor_root: float = 1.0,
) -> tuple[Array, Array, Array]:
    """The entities' own parts, the factors and the loadings of Arsova and Örsal's design."""
    # The zero start precedes the sample. Observing it would flatter the GLS trend's power.
    innovations = arma(rng, (size, n_entities, len(psi), n_periods), ar, 0.0)
    shocks = np.linalg.cholesky(correlation_matrix(theta)) @ innovations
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
    if pairs.shape != (3,) or np.linalg.eigvalsh(correlation_matrix(pairs))[0] <= 0:
        raise ValueError(f"theta must be three correlations that can hold together, not {theta!r}.")
    inside_unit_circle(ar=ar)
    own, factors, loadings = var_panels(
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
        by_entity_and_time(part, numbered("y", 3))
        for part in (own[0] + loadings[0] @ factors[0], own[0])
    )
    return PanelVAR(
        data, idiosyncratic, by_time(factors[0], "factor"), loadings[0], int((roots < 1).sum())
    )
