"""Principal components, and the factors built from them."""

import numpy as np

from aggcoint.numerics.lags import cube_root_floor
from aggcoint.numerics.linalg import Array, diagonal, gram, inverse_root, sum_of_squares, transpose
from aggcoint.numerics.long_run import long_run_covariance
from aggcoint.numerics.trends import centred

_MOST_ROWS_TO_SQUARE, _FEWEST_TO_SQUARE, _MOST_ROUNDS = 32, 16, 8
_NEGLIGIBLE = 0.05  # leaves a share under 1e-17 after the round


def smaller_gram(series: Array) -> tuple[Array, bool]:
    """The cross-products on the smaller side, and whether that side is time."""
    wide = series.shape[-2] > series.shape[-1]
    return gram(transpose(series) if wide else series), wide


def spectrum(series: Array) -> Array:
    """The eigenvalues of the series' second-moment matrix, the largest first."""
    values = np.linalg.eigvalsh(smaller_gram(series)[0])[..., ::-1]
    return np.maximum(values, 0) / series.shape[-1]


def _leading_vectors(moments: Array, count: int) -> Array:
    """The first eigenvectors as rows, of any length.

    For one vector each of many small matrices, squaring them is quicker than LAPACK.
    """
    size = moments.shape[-1]
    if count == 1 and size <= _MOST_ROWS_TO_SQUARE and moments.size >= _FEWEST_TO_SQUARE * size**2:
        power = moments
        for _ in range(_MOST_ROUNDS):
            with np.errstate(all="ignore"):  # a matrix of zeros is left to LAPACK
                power = power / np.einsum("...ii->...", power)[..., None, None]
                for _ in range(3):
                    power = power @ power
            # The trace falls short of 1 by eight times the other eigenvalues' share.
            if (np.einsum("...ii->...", power) > 1 - _NEGLIGIBLE).all():
                return np.take_along_axis(power, diagonal(power).argmax(-1)[..., None, None], -2)
    return transpose(np.linalg.eigh(moments)[1][..., ::-1][..., :count])


def principal_components(series: Array, count: int) -> Array:
    """The first components as orthonormal rows over time.

    Each is signed so that the cubes of its loadings have a positive sum, a rule
    that ignores the order of the series and moves smoothly with the data.
    """
    moments, wide = smaller_gram(series)
    leading = _leading_vectors(moments, count)
    scores = np.ascontiguousarray(leading) if wide else leading @ series
    scores /= np.sqrt(sum_of_squares(scores))[..., None]
    skew = ((scores @ transpose(series)) ** 3).sum(axis=-1, keepdims=True)
    return np.where(skew < 0, -scores, scores)


def pool_levels(panel: Array) -> Array:
    """Stack a panel ``(..., entity, variable, time)``, with one scale per variable."""
    scales = np.diff(panel).std(axis=-1, keepdims=True).mean(axis=-3, keepdims=True)
    return (panel / scales).reshape(*panel.shape[:-3], -1, panel.shape[-1])


def level_factors(panel: Array, count: int) -> Array:
    """Principal components of a detrended panel's levels, with Z'Z/T² = I."""
    return principal_components(pool_levels(panel), count) * panel.shape[-1]


def trend_covariance(factors: Array) -> Array:
    """The long-run covariance of the factors' demeaned differences.

    The bandwidth is fixed: one chosen from the data would depend on the factors' basis.
    """
    lags = cube_root_floor(factors.shape[-1])
    return long_run_covariance(centred(np.diff(factors)), "bartlett", lags).two_sided


def whiten_factors(factors: Array, joined: Array | None = None) -> Array:
    """Give the factors' differences, or those of ``joined``, a unit long-run covariance."""
    return inverse_root(trend_covariance(factors if joined is None else joined)) @ factors


def unit_variance(centred: Array, lengths: Array | int) -> Array:
    """Scale centred series that have ``lengths`` observed periods."""
    scales = np.sqrt(sum_of_squares(centred) / lengths)[..., None]
    return centred / np.where(scales > 0, scales, 1)


def largest_balanced_block(values: Array, starts: Array, lengths: Array) -> Array:
    """The entities and periods that make the most cells with nothing missing.

    Filling missing cells would add spurious factors to a count of them.
    """
    if lengths.min() == values.shape[-1]:
        return values
    firsts, first_codes = np.unique(starts, return_inverse=True)
    stops, stop_codes = np.unique(starts + lengths, return_inverse=True)
    spans = np.zeros((len(firsts), len(stops)), dtype=int)
    np.add.at(spans, (first_codes, stop_codes), 1)
    covering = spans.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]
    row, column = np.unravel_index(np.argmax(covering * (stops - firsts[:, None])), spans.shape)
    inside = (first_codes <= row) & (stop_codes >= column)
    return values[inside, :, firsts[row] : stops[column]]
