"""How far the sums are from cointegrating."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aggcoint.numerics.aggregation import project
from aggcoint.numerics.linalg import Array
from aggcoint.theory._population import Weights, read_population

ROUNDING = 1e-20


class Departure(NamedTuple):
    """What `departure` returns.

    Attributes
    ----------
    sin2 : float
        D, the measure of Trapani and Urga.
    tan2 : float
        D / (1 - D), the measure of Lazarová, Trapani and Urga.
    params : ndarray
        The projection slope.
    cointegrates : bool
        The rank condition: adding b to the rows of Γ does not raise its rank.

    Examples
    --------
    >>> from aggcoint import theory
    >>> theory.departure([2, 2], [[1, 0], [0, 1]]).cointegrates
    True
    """

    sin2: float
    tan2: float
    params: Array
    cointegrates: bool


class Decomposition(NamedTuple):
    """What `decompose` returns.

    The OLS slope's limit is ``intercept + norm(slopes) * measure * f(1)``, where
    f(1) is a random variable with mean 1/2.

    Attributes
    ----------
    measure : float
        The signed measure: the norm of ``h0`` times ``cosine``.
    h : ndarray
        Each entity's share of the second trend's sum less its share of the
        first's. It is infinite if one of those sums is zero.
    h0 : ndarray
        The same after the rotation that makes the two sums equal.
    cosine : float
        Of the angle between the slopes and ``h0``.
    rotation : float
        The angle of that rotation, in radians.
    intercept : float
        b₁/a₁ after the rotation.

    Examples
    --------
    >>> from aggcoint import theory
    >>> theory.decompose([0, 1], [[1, 0], [0, 1]]).h0
    array([-1.,  1.])
    """

    measure: float
    h: Array
    h0: Array
    cosine: float
    rotation: float
    intercept: float


def departure(slopes: ArrayLike, loadings: ArrayLike, *, weights: Weights = None) -> Departure:
    """The population departure from cointegration, and the rank condition.

    Parameters
    ----------
    slopes, loadings : array_like
        The entities' parameters; see `aggcoint.theory`.
    weights : array_like, optional
        Each entity's weight in the sums.

    Returns
    -------
    Departure
        The squared sine and tangent of the angle between b and the row space of Γ.

    References
    ----------
    Trapani, L. and Urga, G. (2010). Micro versus macro cointegration in
    heterogeneous panels. Journal of Econometrics 155(1).

    Examples
    --------
    >>> from aggcoint import theory
    >>> result = theory.departure([1, 3], [[1, 0], [0, 1]])
    >>> round(result.sin2, 6), round(result.tan2, 6), result.cointegrates
    (0.2, 0.25, False)
    """
    projection = project(read_population(slopes, loadings, weights).sums)
    sin2 = float(projection.departure)
    return Departure(
        sin2, sin2 / (1 - sin2) if sin2 < 1 else np.inf, projection.slope, sin2 < ROUNDING
    )


def decompose(slopes: ArrayLike, loadings: ArrayLike, *, weights: Weights = None) -> Decomposition:
    """The two-trend decomposition of Lazarová, Trapani and Urga.

    Parameters
    ----------
    slopes, loadings : array_like
        For one regressor and two factors; see `aggcoint.theory`.
    weights : array_like, optional
        Each entity's weight in the sums.

    Returns
    -------
    Decomposition
        The rotation, the heterogeneity of the loadings, and the signed measure.

    References
    ----------
    Lazarová, S., Trapani, L. and Urga, G. (2007). Common stochastic trends and
    aggregation in heterogeneous panels. Econometric Theory 23(1), 89-105.

    Examples
    --------
    The numerical example of their working paper:

    >>> from aggcoint import theory
    >>> slopes = [0.046, 0.037, 0.254, 0.53, 0.807]
    >>> loadings = [[0.98, 0.49], [0.76, 0.38], [0.60, 0.30], [0.61, 0.43], [0.60, 0.38]]
    >>> round(theory.decompose(slopes, loadings).measure, 4)
    0.0306
    """
    population = read_population(slopes, loadings, weights)
    if population.loadings.shape[1:] != (1, 2):
        raise ValueError(
            "The decomposition splits one slope between two trends, so it needs one regressor "
            "and two factors. Use departure() or slope_distribution() for any other case."
        )
    tau, alpha = population.slopes[:, 0], population.weights[:, None] * population.loadings[:, 0]
    a1, a2 = alpha.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        angle = float(np.arctan((a1 - a2) / (a1 + a2)))
        h = alpha[:, 1] / a2 - alpha[:, 0] / a1
    rotated = alpha @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    shares = rotated / rotated.sum(axis=0)
    h0 = shares[:, 1] - shares[:, 0]
    measure = float(tau @ h0 / np.linalg.norm(tau))
    cosine = measure / float(np.linalg.norm(h0)) if h0.any() else 0.0
    return Decomposition(measure, h, h0, cosine, angle, float(tau @ shares[:, 0]))
