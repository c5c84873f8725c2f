"""ARMA(1, 1) processes, as batches of arrays."""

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
