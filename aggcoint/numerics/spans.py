"""Entities that have spans of their own on one calendar."""

import numpy as np

from aggcoint.numerics.linalg import Array
from aggcoint.numerics.trends import cumulate


def on_calendar(
    series: Array, starts: Array, counts: Array, offsets: Array | int = 0, fill: float = np.nan
) -> Array:
    """Put ``counts`` periods of left-aligned ``(entity, ..., time)`` series on the calendar.

    The period at ``offsets`` goes to the date ``starts``, and other dates get ``fill``.
    """
    if not np.any(starts + offsets) and (counts == series.shape[-1]).all():
        return series
    starts, counts, offsets = (
        np.reshape(numbers, (-1,) + (1,) * (series.ndim - 1))
        for numbers in (starts, counts, offsets)
    )
    periods = np.arange((starts + counts).max()) - starts
    present = (periods >= 0) & (periods < counts)
    return np.where(present, np.take_along_axis(series, (periods + offsets) * present, -1), fill)


def chained_mean(steps: Array) -> Array:
    """Cumulate the mean difference of the entities present in ``(entity, ..., date)``.

    Unlike each date's mean, this does not jump when an entity enters or leaves.
    """
    return cumulate(np.nansum(steps, axis=0) / np.maximum((~np.isnan(steps)).sum(axis=0), 1))


def common_movement(levels: Array) -> Array:
    """The ``chained_mean`` of standardised differences; ``levels`` are NaN where absent."""
    steps = np.diff(levels)
    return chained_mean(steps / np.nanstd(steps, axis=-1, keepdims=True))
