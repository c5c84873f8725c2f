"""The search for one level shift, on one date for all entities.

It follows Harvey and Leybourne (2014) in fitting the step to quasi-differences. Panels are
left-aligned ``(..., entity, variable, time)`` with y first, and dates are places in the calendar.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array, combine, orthonormal_rows, transpose
from aggcoint.numerics.spans import on_calendar

ROOT = 0.7
_FEWEST_IN_A_REGIME = 3
_VANISHING = 1e-10
_RANGE_WIDTH = 3


def quasi_differences(series: Array, root: Array | float, inside: Array) -> Array:
    """√(1 - root²) z[1], then z[t] - root z[t-1]; zero where not ``inside``."""
    result = np.empty(np.broadcast_shapes(series.shape, np.shape(root), inside.shape))
    np.multiply(series[..., :-1], -root, out=result[..., 1:])
    result[..., 1:] += series[..., 1:]
    result[..., :1] = np.sqrt(1 - np.square(root)) * series[..., :1]
    if not inside.all():
        result *= inside
    return result


def _squared_products(basis: Array, root: float) -> Array:
    """g(τ)²: each row's squared product with the quasi-differenced step that starts at τ."""
    products = np.cumsum(basis[..., ::-1], axis=-1)[..., ::-1]
    products *= 1 - root
    products += root * basis  # the step is 1 at τ, and 1 - root after it
    return np.square(products, out=products)


class FoundShift(NamedTuple):
    """What the search found in the sample."""

    date: int
    plausible: tuple[int, ...]  # the first and the last such date
    criterion: Array  # by date; NaN where a date is no candidate


class ShiftSearch:
    """The criterion of every date, in O(NT)."""

    def __init__(self, trend: Deterministics, starts: Array, root: float = ROOT) -> None:
        self.starts, self.lengths, self.root = starts, trend.lengths, root
        lengths, periods = self.lengths[:, None], np.arange(self.lengths.max())
        self.inside = (periods < lengths)[:, None]
        terms = trend.of_entities(trend.levels)
        self.terms = orthonormal_rows(quasi_differences(terms, root, self.inside))
        # What the terms leave of each step's sum of squares. It is constant in the first period.
        whole = 1 + (1 - root) ** 2 * (lengths - 1 - periods)
        left = whole - _squared_products(self.terms, root).sum(axis=-2)
        self.step_squares = left * (self.inside[:, 0] & (periods > 0))

        margin = np.maximum(_FEWEST_IN_A_REGIME, -(-lengths // 10))
        possible = (periods >= margin) & (periods <= lengths - margin)
        self.candidates = on_calendar(possible, starts, self.lengths, fill=0).any(axis=0)

    def criterion(self, panel: Array) -> Array:
        """C ``(..., date)``: the mean share of the RSS that a step removes, weighted by T_i."""
        rows = quasi_differences(panel - panel[..., :1], self.root, self.inside)
        rows -= combine(rows @ transpose(self.terms), self.terms)
        squares = _squared_products(orthonormal_rows(rows[..., ::-1, :]), self.root)  # y last
        left = self.step_squares - squares[..., :-1, :].sum(axis=-2)
        shares = squares[..., -1, :] / np.where(left > _VANISHING, left, np.inf)
        dated = on_calendar(np.moveaxis(shares, -2, 0), self.starts, self.lengths, fill=0)
        return np.einsum("e,e...->...", self.lengths / self.lengths.sum(), dated)

    def best_date(self, panel: Array) -> Array:
        """The first candidate at which the criterion is largest."""
        return np.where(self.candidates, self.criterion(panel), -1).argmax(axis=-1)

    def steps(self, dates: Array) -> Array:
        """The steps ``(..., entity, 1, time)``; zero where one would be constant over the span."""
        own = dates[..., None, None, None] - self.starts[:, None, None]
        return ((np.arange(self.inside.shape[-1]) >= own) & (own > 0) & self.inside).astype(float)

    def describe(self, panel: Array, adjusted: Array) -> FoundShift:
        """The date, and those whose criterion is as close to it as noise in ``adjusted`` allows."""
        criterion = np.where(self.candidates, self.criterion(panel), np.nan)
        noise, best = self.criterion(adjusted)[self.candidates], np.nanmax(criterion)
        slack = _RANGE_WIDTH * max(1 - best, 0) * (noise.max() - np.median(noise))
        first, last = np.flatnonzero(criterion >= best - slack)[[0, -1]].tolist()
        return FoundShift(int(np.nanargmax(criterion)), (first, last), criterion)
