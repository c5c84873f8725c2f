"""Levels, differences and stochastic trends."""

import numpy as np

from aggcoint.numerics.linalg import Array


def centred(series: Array, counts: Array | None = None) -> Array:
    """Each series less its mean. With ``counts``, only so many periods count, and zeros follow."""
    if counts is None or (counts == series.shape[-1]).all():
        totals = np.einsum("...t->...", series)  # quicker than sum() on many short series
        return series - totals[..., None] / series.shape[-1]
    inside = np.arange(series.shape[-1]) < counts[..., None]
    return (series - (series * inside).sum(axis=-1, keepdims=True) / counts[..., None]) * inside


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


def centred_differences(series: Array, lengths: Array) -> Array:
    """The ``centred`` differences of left-aligned ``(..., entity, variable, time)``."""
    return centred(np.diff(series), lengths[..., None] - 1)
