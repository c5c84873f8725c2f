"""The papers' data-generating processes, as batches of arrays."""

import numpy as np

from aggcoint.numerics.linalg import Array

_FORGOTTEN = 1e-6  # what is left of the start when a stationary process is cut


def filtered(shocks: Array, ar: float, ma: float = 0.0) -> Array:
    """An ARMA(1, 1) from rest."""
    if not ar and not ma:
        return shocks
    from scipy.signal import lfilter  # slow to import, and only simulations need it

    return lfilter([1, ma], [1, -ar], shocks, axis=-1)


def burn_in(ar: float, ma: float = 0.0) -> int:
    """The periods after which an ARMA(1, 1) has forgotten its start."""
    return int(np.ceil(np.log(_FORGOTTEN) / np.log(abs(ar)))) if ar else int(ma != 0)


def arma(rng: np.random.Generator, shape: tuple[int, ...], ar: float, ma: float) -> Array:
    """A stationary ARMA(1, 1) with unit innovations."""
    start = burn_in(ar, ma)
    return filtered(rng.standard_normal((*shape[:-1], start + shape[-1])), ar, ma)[..., start:]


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
