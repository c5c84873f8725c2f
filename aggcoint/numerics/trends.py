"""Deterministic terms and stochastic trends."""

import numpy as np

from aggcoint.numerics.linalg import Array

N_TERMS = {"n": 0, "c": 1, "ct": 2}


def detrend(series: Array, trend: str) -> Array:
    """Remove ``trend`` from each series by least squares."""
    if trend == "n":
        return series
    centred = series - series.mean(axis=-1, keepdims=True)
    if trend == "ct":
        time = np.arange(series.shape[-1]) - (series.shape[-1] - 1) / 2
        centred -= (centred @ (time / (time @ time)))[..., None] * time
    return centred


def cumulate(differences: Array) -> Array:
    """The levels that start at zero and have these differences."""
    levels = np.zeros((*differences.shape[:-1], differences.shape[-1] + 1))
    np.cumsum(differences, axis=-1, out=levels[..., 1:])
    return levels


def random_walks(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Independent Gaussian random walks along the last axis."""
    return rng.standard_normal(shape).cumsum(axis=-1)


def integrate(stationary: Array, basis: Array, rank: int) -> Array:
    """Rebuild a system from its ``rank`` equilibrium errors and its trends' differences.

    ``stationary`` is overwritten.
    """
    trends = stationary[..., rank:, :]
    np.cumsum(trends, axis=-1, out=trends)
    return basis @ stationary


def cube_root_floor(n_periods: Array | int) -> Array:
    """The integer part of T^(1/3), exact at perfect cubes."""
    return np.floor(np.cbrt(n_periods) + 1e-9).astype(int)


def centred_differences(series: Array, lengths: Array) -> Array:
    """Differences less their mean over each system's first ``lengths`` periods; zero after."""
    steps = np.diff(series)
    counts = lengths[..., None, None] - 1
    if (counts == steps.shape[-1]).all():
        steps -= steps.mean(axis=-1, keepdims=True)
        return steps
    inside = np.arange(steps.shape[-1]) < counts
    return (steps - (steps * inside).sum(axis=-1, keepdims=True) / counts) * inside
