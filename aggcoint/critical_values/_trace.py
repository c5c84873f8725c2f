"""Gamma approximations to the law of the Saikkonen-Lütkepohl trace statistic."""

import numpy as np
from scipy import special

from aggcoint.numerics.linalg import Array

# Mean and variance with trend "ct" for 1 to 12 trends: Arsova and Örsal (2013), Table 1.
_PUBLISHED = (
    (2.689, 4.396),
    (8.924, 13.725),
    (19.011, 28.501),
    (33.036, 48.837),
    (51.023, 75.430),
    (73.042, 107.953),
    (99.036, 147.468),
    (129.025, 193.158),
    (163.003, 241.215),
    (200.971, 297.598),
    (242.960, 360.760),
    (289.002, 428.035),
)


def surface_moments(d: int, trend: str) -> tuple[float, float]:
    """Mean and variance from Trenkler's (2008) response surfaces, as pvars has them."""
    if trend == "ct":
        mean = 1.9996 * d**2 + 1.0365 - 0.3469 * (d == 1) - 0.1112 * (d == 2)
        return mean, 2.9715 * d**2 + 1.4089 + 0.4297 * (d == 2)
    mean = 2 * d**2 - 1.0134 * d + 0.1309 + 0.0218 * (d == 1)
    return mean, 2.9778 * d**2 - 1.7144 + 0.9507 * (d == 1) + 0.4259 * (d == 2)


def panel_moments(d: int, trend: str) -> tuple[float, float]:
    """The mean and variance that standardise the panel statistic."""
    if trend == "ct" and d <= len(_PUBLISHED):
        return _PUBLISHED[d - 1]
    return surface_moments(d, trend)


def gamma_parameters(d: int, trend: str) -> tuple[float, float]:
    """Shape and scale of the gamma law with the surfaces' moments."""
    mean, variance = surface_moments(d, trend)
    return mean**2 / variance, variance / mean


def log_pvalue(statistic: Array, d: int, trend: str) -> Array:
    """The log of the gamma p-value, finite even where the p-value underflows."""
    shape, scale = gamma_parameters(d, trend)
    x = np.maximum(statistic, 0) / scale
    pvalue = special.gammaincc(shape, x)
    far = np.maximum(x, shape + 1)
    tail = (shape - 1) * np.log(far) - far - special.gammaln(shape) - np.log1p((1 - shape) / far)
    return np.where(pvalue < 1e-290, tail, np.log(np.maximum(pvalue, 1e-300)))
