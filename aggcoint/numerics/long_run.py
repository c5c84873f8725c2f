"""Kernel estimates of long-run covariance matrices."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import fft

from aggcoint.numerics.lags import cube_root_floor
from aggcoint.numerics.linalg import Array, gram, inner, sum_of_squares, transpose

KernelName: TypeAlias = Literal["qs", "bartlett", "parzen"]

_MOST_DIRECT_SUMS = 20  # lags times variables; beyond, the Fourier transform is faster


def _quadratic_spectral(x: Array) -> Array:
    # The closed form cancels near zero, where its series takes over.
    angle = 1.2 * np.pi * x
    safe = np.maximum(angle, 1e-2)
    closed_form = 3 * (np.sin(safe) / safe - np.cos(safe)) / safe**2
    return np.where(angle < 1e-2, 1 - angle**2 / 10, closed_form)


def _bartlett(x: Array) -> Array:
    return np.maximum(1 - x, 0)


def _parzen(x: Array) -> Array:
    return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * _bartlett(x) ** 3)


class Kernel(NamedTuple):
    """A lag window: lag j has the weight ``weight(j / (bandwidth + offset))``."""

    title: str
    weight: Callable[[Array], Array]
    offset: int  # 1 where the bandwidth counts lags, as in arch and in Newey and West
    exponent: int  # this and the next are from Andrews (1991)
    constant: float
    squared_integral: float


KERNELS = {
    "qs": Kernel("quadratic spectral", _quadratic_spectral, 0, 2, 1.3221, 1.0),
    "bartlett": Kernel("Bartlett", _bartlett, 1, 1, 1.1447, 2 / 3),
    "parzen": Kernel("Parzen", _parzen, 1, 2, 2.6614, 151 / 280),
}


def first_autocorrelation(series: Array) -> Array:
    """The least-squares AR(1) coefficient of each series, without a constant."""
    past = series[..., :-1]
    return inner(past, series[..., 1:]) / sum_of_squares(past)


def andrews_bandwidth(series: Array, kernel: str, cap: float = np.inf) -> Array:
    """Andrews' (1991) AR(1) plug-in bandwidth, at most ``cap``.

    The cap is stated for the quadratic spectral kernel. The others get the cap
    at which their estimate has the same variance.
    """
    window = KERNELS[kernel]
    n_periods = series.shape[-1]
    rho = np.clip(first_autocorrelation(series), -0.999, 0.999)
    variance = sum_of_squares(series[..., 1:] - rho[..., None] * series[..., :-1])
    weights = (variance / variance.max(axis=-1, keepdims=True)) ** 2 / (1 - rho) ** 4
    damping = (1 - rho) ** 4 if window.exponent == 2 else (1 - rho**2) ** 2
    curvature = (weights * 4 * rho**2 / damping).sum(axis=-1) / weights.sum(axis=-1)
    width = window.constant * (curvature * n_periods) ** (1 / (2 * window.exponent + 1))
    width = np.minimum(width, min(cap / window.squared_integral, n_periods - 1))
    return np.maximum(width - window.offset, 0)


class LongRun(NamedTuple):
    """Sums of the autocovariances ``mean(x[t - j] x[t]')``; the lag is on the left."""

    short_run: Array
    one_sided: Array
    two_sided: Array


def _lag_products(series: Array, lag: int) -> Array:
    """Σ x[t - lag] x[t]'."""
    past = series[..., : series.shape[-1] - lag]
    return inner(past[..., None, :], series[..., None, :, lag:])


def _weighted_lag_products(series: Array, weights: Array) -> Array:
    """Their weighted sum over all lags, by Parseval's identity on the padded series."""
    length = 2 * fft.next_fast_len(series.shape[-1], real=True)
    spectrum = np.ascontiguousarray(fft.rfft(series, length))
    response = fft.rfft(weights, length) * (2 / length)
    response[..., [0, -1]] /= 2
    filtered = spectrum * response[..., None, :]
    return filtered.view(float) @ transpose(spectrum.view(float))


def long_run_covariance(
    series: Array, kernel: str, bandwidth: Array | float, counts: Array | None = None
) -> LongRun:
    """Kernel-weighted autocovariances about zero, in O(T log T).

    In a ragged panel each system is zero but in its ``counts`` periods.
    """
    window = KERNELS[kernel]
    n_periods = series.shape[-1]
    width = np.maximum(np.asarray(bandwidth, dtype=float) + window.offset, 1e-8)
    weights = window.weight(np.arange(n_periods) / width[..., None])
    divisor = n_periods if counts is None else counts[..., None, None]
    n_lags = int(np.flatnonzero(weights.reshape(-1, n_periods).any(axis=0))[-1])
    if n_lags * series.shape[-2] <= _MOST_DIRECT_SUMS:
        short_run = one_sided = _lag_products(series, 0)
        for lag in range(1, n_lags + 1):
            one_sided = one_sided + weights[..., lag, None, None] * _lag_products(series, lag)
    else:
        short_run, one_sided = gram(series), _weighted_lag_products(series, weights)
    short_run, one_sided = short_run / divisor, one_sided / divisor
    return LongRun(short_run, one_sided, one_sided + transpose(one_sided) - short_run)


def bartlett_variance(series: Array, bandwidth: int, counts: Array) -> LongRun:
    """The same for single series ``(..., time)``, with Bartlett's kernel."""
    parts = long_run_covariance(series[..., None, :], "bartlett", bandwidth, counts)
    return LongRun(*(part[..., 0, 0] for part in parts))


def newey_west_bandwidth(n_periods: float) -> int:
    """4(T/100)^(2/9), rounded."""
    return int(4 * (n_periods / 100) ** (2 / 9) + 0.5)


def long_run_root(series: Array) -> Array:
    """A root R of the Bartlett covariance R R' with T^(1/3) lags.

    R has at most about T columns, so a wide panel never needs its square matrix.
    """
    n_series, n_periods = series.shape
    width = int(cube_root_floor(n_periods)) + 1
    padded = np.pad(series, ((0, 0), (width - 1, width - 1)))
    sums = np.lib.stride_tricks.sliding_window_view(padded, width, axis=-1).sum(axis=-1)
    root = sums / np.sqrt(width * n_periods)
    return np.transpose(np.linalg.qr(root.T, mode="r")) if n_series < root.shape[1] else root
