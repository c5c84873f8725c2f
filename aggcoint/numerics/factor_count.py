"""Criteria for the number of factors, as functions of the eigenvalues."""

from typing import NamedTuple

import numpy as np

from aggcoint.exceptions import DataError
from aggcoint.numerics.components import spectrum, unit_variance
from aggcoint.numerics.deterministic import detrend
from aggcoint.numerics.linalg import Array

LEVEL_CRITERIA = ("ipc1", "ipc2", "ipc3")
CRITERIA = ("auto", "ed", "er", "gr", "ic1", "ic2", "ic3", "pc1", "pc2", "pc3", *LEVEL_CRITERIA)
DIFFERENCE_CRITERIA = CRITERIA[: -len(LEVEL_CRITERIA)]
USUAL_MOST_FACTORS = 8
_EDGE_POINTS = 5


class FactorCount(NamedTuple):
    """A chosen number of factors, the criterion that chose it, and the largest tried."""

    n_factors: int
    criterion: str
    maximum: int


def _penalised(values: Array, criterion: str, most: int, n_series: int, n_periods: int) -> int:
    """The criteria of Bai and Ng (2002) and Bai (2004)."""
    counts = np.arange(most + 1)
    unexplained = np.cumsum(values[::-1])[::-1][: most + 1] / n_series
    cells, smaller = n_series * n_periods, min(n_series, n_periods)
    rate = (n_series + n_periods) / cells
    third = np.log(smaller) / smaller
    if criterion in LEVEL_CRITERIA:
        third = (n_series + n_periods - counts) * np.log(cells) / cells
    penalty = counts * [-rate * np.log(rate), rate * np.log(smaller), third][int(criterion[-1]) - 1]
    if criterion.startswith("ic"):
        return int(np.argmin(np.log(unexplained) + penalty))
    if criterion in LEVEL_CRITERIA:
        penalty *= n_periods / (4 * np.log(np.log(n_periods)))
    return int(np.argmin(unexplained + penalty * unexplained[-1]))


def _ratio(values: Array, criterion: str, most: int) -> int:
    """The eigenvalue and growth ratios of Ahn and Horenstein (2013)."""
    mock = values.sum() / (len(values) * np.log(len(values)))
    sizes = np.r_[mock, values[: most + 1]]
    if criterion == "gr":
        sizes = np.log1p(sizes / np.cumsum(values[::-1])[::-1][: most + 2])
    return int(np.argmax(sizes[:-1] / sizes[1:]))


def _edge(values: Array, most: int) -> tuple[int, bool]:
    """Onatski's (2010) edge-distribution rule, and whether it settled."""
    gaps = -np.diff(values[: most + 1])
    count = most
    for _ in range(most + 2):
        ranks = np.arange(count, count + _EDGE_POINTS)
        slope = np.polyfit(ranks ** (2 / 3), values[ranks], 1)[0]
        wide = np.flatnonzero(gaps >= 2 * abs(slope))
        previous, count = count, int(wide[-1]) + 1 if wide.size else 0
        if count == previous:
            return count, True
    return count, False


def count_factors(
    series: Array,
    criterion: str,
    max_factors: int | None,
    *,
    n_periods: int,
    limit: int | None = None,
) -> FactorCount:
    """Apply one criterion to series ``(n, time)``.

    ``n_periods`` is their length before any differencing, and ``limit`` the
    most factors that the caller's model can support.
    """
    values = spectrum(series)
    rank = int((values > 1e-13 * values[0]).sum())
    values = np.maximum(values / values[0], 1e-15)
    use_edge = criterion == "ed" or (criterion == "auto" and len(values) > _EDGE_POINTS)
    room = min(rank, len(values) - (_EDGE_POINTS if use_edge else 2))
    if criterion == "ed" and room < 1:
        raise DataError(
            f"The 'ed' criterion needs at least {_EDGE_POINTS + 1} series and periods, but the "
            f"panel has only {len(values)}. Use 'er', or give the number of factors."
        )
    room = max(0, room if limit is None else min(room, limit))
    most = min(USUAL_MOST_FACTORS, len(values) // 2, room) if max_factors is None else max_factors
    if most > room:
        raise DataError(
            f"max_factors={most} is too many for {len(series)} series over {n_periods} periods. "
            f"The largest value that fits is {room}."
        )
    if use_edge:
        count, settled = _edge(values, most)
        if settled or criterion == "ed":
            return FactorCount(count, "ed", most)
    criterion = "er" if criterion == "auto" else criterion
    if most == 0:
        return FactorCount(0, criterion, 0)
    if criterion in ("er", "gr"):
        return FactorCount(_ratio(values, criterion, most), criterion, most)
    return FactorCount(_penalised(values, criterion, most, len(series), n_periods), criterion, most)


def counting_matrix(panel: Array, *, differences: bool, trend: str, standardize: bool) -> Array:
    """The series ``(n, time)`` of a balanced panel, as a criterion is to see them."""
    series = panel.reshape(-1, panel.shape[-1])
    series = detrend(np.diff(series) if differences else series, trend)
    return unit_variance(series, series.shape[-1]) if standardize else series
