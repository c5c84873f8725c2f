"""Find values that leap away from their series and come straight back.

A leap that is not undone is an ordinary large shock, and one among other large
changes is a spell of high volatility. Neither is a spike.
"""

import numpy as np

from aggcoint.numerics.linalg import Array

_UNMISTAKABLE = 30  # standard deviations of the series' other changes
_QUARTILE = 1.15  # the upper quartile of |N(0, 1)|
_LOWER_QUARTILE = 0.32
_SLIP = 8  # a factor of ten, less a period's growth
_NEIGHBOURS = 8
_LONGEST_RUN = 3
_SEASONS = (4, 12)


def usual_size(sizes: Array) -> Array:
    """A standard deviation from the changes that are not zero, which a few leaps do not move."""
    ordered = np.sort(sizes, axis=-1)
    moving = np.count_nonzero(ordered, axis=-1)
    # Two changes in a short series may be one spike.
    above = np.minimum(np.maximum(moving // 4, 2), moving - 1)
    usual = ordered[np.arange(len(ordered)), -1 - above] / _QUARTILE
    return np.where(moving >= 6, usual, np.inf)


def _least_leap(lengths: Array, n_values: int) -> Array:
    """The smallest leap that counts, in standard deviations: 7 to 11 at usual sample sizes.

    Fat tails give larger leaps among more values. And a spike biases a test by its square
    over the length of the series, so a long series can support more.
    """
    return np.maximum(4 + 1.8 * np.log10(n_values), 0.9 * np.sqrt(lengths))


def near(values: Array, series: Array, dates: Array) -> Array:
    """``values[series, dates]`` for several dates of each series, with zero beyond the ends."""
    inside = (dates >= 0) & (dates < values.shape[-1])
    return np.where(inside, values[series[:, None], dates * inside], 0)


def _stands_out(sizes: Array, series: Array, dates: Array, ends: Array, paired: Array) -> Array:
    """Whether each leap, from ``dates`` to ``ends``, dwarfs the changes on both sides of it."""
    size = np.minimum(sizes[series, dates], sizes[series, ends])
    window = np.arange(1, _NEIGHBOURS + 1)
    sides = [dates[:, None] - window, ends[:, None] + window]
    # Two large changes on a side may be another spike, but not three, and not one that lasts.
    third = np.max([np.sort(near(sizes, series, side))[:, -3] for side in sides], axis=0)
    lasting = sizes.copy()
    lasting[series[paired], dates[paired]] = lasting[series[paired], ends[paired]] = 0
    return (size > 5 * third) & (size > 3 * near(lasting, series, np.hstack(sides)).max(axis=1))


def recurs_each_year(steps: Array, series: Array, dates: Array) -> Array:
    """Whether each leap recurs at the same time of other years."""
    years = np.array([-3, -2, -1, 1, 2, 3])
    leaps = steps[series, dates][:, None]
    echoes = [near(steps, series, dates[:, None] + n * years) / leaps > 0.4 for n in _SEASONS]
    return (np.sum(echoes, axis=-1) >= 3).any(axis=0)


def _isolated(steps: Array, starts: Array, lengths: Array, least: Array, floor: float = 0) -> Array:
    """Mark ``(series, time)`` between a leap of ``least`` usual changes and its return."""
    sizes = np.abs(steps)
    usual = usual_size(sizes)
    marked = np.zeros((len(steps), steps.shape[-1] + 1), dtype=bool)
    series, dates = np.nonzero(sizes > np.maximum(least * usual, floor)[:, None])
    if not series.size:
        return marked

    # Pair each leap with the next: the two must have opposite signs and a like size.
    leaps = steps[series, dates]
    back, apart = np.append(leaps[1:], np.nan), np.diff(dates, append=0)
    undone = (np.diff(series, append=-1) == 0) & (np.abs(leaps + back) < np.abs(leaps - back) / 2)
    huge = np.abs(leaps) > _UNMISTAKABLE * usual[series]
    moves = np.cumsum(sizes > 0, axis=-1)[series, dates]
    repeated = np.diff(moves, append=0) == 1  # a run of one code, such as -999
    paired = undone & ((apart == 1) | (huge & ((apart <= _LONGEST_RUN) | repeated)))
    # The way back from one spike is not the start of another, with the good values between them.
    run_start = np.maximum.accumulate(np.where(paired, 0, np.arange(len(paired)) + 1))
    paired &= (np.arange(len(paired)) - run_start) % 2 == 0
    ends = np.where(paired, dates + apart, dates)

    # A span's first and last values have one neighbour, and so do runs of a code at its ends.
    alone = huge & ~paired & ~np.append(False, paired[:-1])
    at_start = alone & (moves == 1)
    at_end = alone & (moves == np.count_nonzero(sizes, axis=-1)[series])
    found = (paired | at_start | at_end) & _stands_out(sizes, series, dates, ends, paired)
    found &= ~recurs_each_year(steps, series, dates)

    # The odd values run from just after the leap to just before its return.
    first = np.where(at_start, starts[series], dates + 1)[found]
    counts = np.where(at_end, (starts + lengths - 1)[series], ends)[found] - first + 1
    series = np.repeat(series[found], counts)
    periods = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    marked[series, periods] = True
    return marked


def _strays(values: Array, steps: Array) -> Array:
    """Mark the values, however many, that a wide empty band parts from the rest of their series."""
    sizes, rows = np.abs(steps), np.arange(len(steps))
    moving = np.count_nonzero(sizes, axis=-1)
    # The lower quartile of the changes, since up to half of them may be leaps.
    usual = np.sort(sizes)[rows, -moving + moving // 4] / _LOWER_QUARTILE
    band = _UNMISTAKABLE * usual[:, None]
    calm = (sizes > 0) & (sizes < band)
    centre = np.sort(np.where(calm, values[:, 1:], np.inf))[rows, calm.sum(axis=-1) // 2, None]
    ordered = np.sort(values)
    below, above = ordered[:, :-1], ordered[:, 1:]
    parted = above - below > band
    lowest = np.where(parted & (above <= centre), above, -np.inf).max(axis=-1, keepdims=True)
    highest = np.where(parted & (below >= centre), below, np.inf).min(axis=-1, keepdims=True)
    stray = (values < lowest) | (values > highest)

    # One crossing of the band is a break. And every crossing must dwarf the other changes.
    crossing = (stray[:, 1:] != stray[:, :-1]) & (sizes > 0)
    among = stray[:, 1:] & stray[:, :-1]
    n_among = among.sum(axis=-1)
    others = np.maximum(
        np.where(stray[:, 1:] | stray[:, :-1], 0, sizes).max(axis=-1),
        np.where(n_among >= _LONGEST_RUN, (sizes * among).sum(axis=-1) / np.maximum(n_among, 1), 0),
    )
    series, dates = np.nonzero(crossing)
    off_season = np.bincount(series[~recurs_each_year(steps, series, dates)], minlength=len(steps))
    coded = ((values == values[rows, stray.argmax(axis=-1), None]) == stray).all(axis=-1)
    clear = np.where(crossing, sizes, np.inf).min(axis=-1) > 5 * others
    # A seasonal peak is not one and the same number each year, as a code is.
    recurring = (off_season >= 2) | (coded & (crossing.sum(axis=-1) >= 2))
    return stray & (clear & recurring & (calm.sum(axis=-1) >= 6))[:, None]


def find_spikes(values: Array, steps: Array, starts: Array, lengths: Array) -> Array:
    """Mark the spikes in ``(entity, variable, time)``. ``steps`` are zero off an entity's span."""
    least = _least_leap(lengths, steps.size)
    spikes = np.zeros(values.shape, dtype=bool)

    def search(chosen: Array, changes: Array, floor: float = 0) -> None:
        entities = np.nonzero(chosen)[0]
        spans = starts[entities], lengths[entities]
        spikes[chosen] |= _isolated(changes, *spans, least[entities], floor)

    # Sorting is slow, so first count: many changes must be small beside the largest.
    sizes = np.abs(steps)
    largest = sizes.max(axis=-1, keepdims=True)
    n_large = np.count_nonzero(sizes >= _QUARTILE * largest / least[:, None, None], axis=-1)
    if (few := n_large <= np.maximum(lengths // 4, 2)[:, None]).any():
        search(few, steps[few])
    if (uneven := n_large <= 0.6 * lengths[:, None]).any():
        leaps = sizes[uneven] > largest[uneven] / 3
        rest = sizes[uneven] > largest[uneven] / 10
        uneven[uneven] = (leaps.sum(axis=-1) >= 2) & (rest.sum(axis=-1) <= 1.5 * leaps.sum(axis=-1))
    if uneven.any():
        spikes[uneven] |= _strays(values[uneven], steps[uneven])

    # Early in a growing series, a slipped decimal is small beside later changes, but not in logs.
    # A series that merely comes close to zero has other large changes in its logs.
    lowest = np.fmin.reduce(values, axis=-1)
    growing = (lowest > 0) & (largest[..., 0] > (_SLIP - 1) * lowest)
    positive = values[growing]
    ratios = positive[:, 1:] / positive[:, :-1]
    slipped = ((ratios > _SLIP) | (ratios < 1 / _SLIP)).any(axis=-1)
    if slipped.any():
        growing[growing] = slipped
        decades = np.nan_to_num(np.log10(ratios[slipped]))
        steady = (np.abs(decades - decades.round()) < np.log10(10 / _SLIP)).all(axis=-1)
        growing[growing] = steady
        search(growing, decades[steady], np.log10(_SLIP))
    return spikes
