"""Take the seasons, the time effects and the dated terms out of the sample, and of every draw.

Every row of ``tests`` then runs unchanged on what is left, which does not depend on the size of
any term. Panels are left-aligned ``(..., entity, variable, time)``, with y first.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.lagged_regression import static_coefficients, static_fit, unlagged
from aggcoint.numerics.linalg import Array, combine, orthonormal_rows, sum_of_squares
from aggcoint.numerics.spans import chained_mean, on_calendar
from aggcoint.numerics.trends import centred_differences
from aggcoint.pretests.shift_search import ShiftSearch, quasi_differences

_LARGEST_ROOT = 0.99


class Adjusted(NamedTuple):
    """A panel without its terms."""

    series: Array
    searched: Array  # what the search for a shift saw, if there was one
    # (..., entity): δ, where the one dated term is a shift; NaN for an entity that has none.
    sizes: Array | None = None


def _dated_rows(terms: Deterministics) -> Array:
    """The breaks, shifts and impulses ``(entity, term, time)``; zero where one adds nothing."""
    alone = Deterministics("n", terms.lengths, terms.dummies.without_seasons())
    rows = alone.of_entities(alone.levels)
    changes = centred_differences(rows, terms.lengths[: len(rows)])
    # A term that a line and the earlier terms span, such as a shift in the first period.
    changes *= sum_of_squares(changes)[..., None] > 1e-20
    return rows * orthonormal_rows(changes).any(axis=-1, keepdims=True)


class Adjustment:
    """What one model takes out of its series."""

    def __init__(
        self, terms: Deterministics, starts: Array, time_effects: bool, searches: bool
    ) -> None:
        if searches:  # the terms hold the sample's date, which no draw may know
            terms = terms.with_dummies(terms.dummies._replace(shifts=terms.dummies.shifts[:, :0]))
        self.terms, self.starts, self.lengths = terms, starts, terms.lengths
        self.trend, self.time_effects = terms.with_dummies(None), time_effects
        self.dated = _dated_rows(terms) if terms.dummies.dated else None
        self.search = ShiftSearch(self.trend, starts) if searches else None
        self.changing_seasons = False  # the sample decides, for itself and all its draws

    @property
    def has_dates(self) -> bool:
        """Whether a dated term is removed, so that no published distribution applies."""
        return self.dated is not None or self.search is not None

    def apply(self, panel: Array) -> Adjusted:
        """The panel without its terms, after searching for the shift if it has no date."""
        series, rows = self._without_time_effects(self._deseasonalised(panel)), self.dated
        searched = series
        if self.search is not None:
            rows = self.search.steps(self.search.best_date(searched))
            if self.terms.dummies.present:
                series = self._without_time_effects(self._deseasonalised_beside(panel, rows))
        if rows is None:
            return Adjusted(series, searched)
        series, sizes = self._without_dated(series, rows)
        return Adjusted(series, searched, sizes)

    def _deseasonalised(self, panel: Array) -> Array:
        return self.terms.deseasonalised(panel, self.changing_seasons)

    def _deseasonalised_beside(self, panel: Array, step: Array) -> Array:
        """Estimate the seasons net of a step, lest its size spill into one of them."""
        pulse = self.terms.net_steps(np.diff(step))
        jumps = (pulse * np.diff(panel)).sum(axis=-1) / np.maximum(sum_of_squares(pulse), 1e-12)
        shift = jumps[..., None] * step
        return self._deseasonalised(panel - shift) + shift

    def _jumps(self, panel: Array, rows: Array) -> Array:
        """J ``(..., entity, variable, term)``: the fit of the differences on the terms'."""
        rows = np.broadcast_to(rows, (*rows.shape[:-3], len(self.lengths), *rows.shape[-2:]))
        changes = centred_differences(rows, self.lengths)[..., None, :, :]
        return static_coefficients([*unlagged(changes), (np.diff(panel), 0)])

    def _without_time_effects(self, panel: Array) -> Array:
        """Subtract each date's mean, chained so that it does not jump when an entity enters."""
        if not self.time_effects:
            return panel
        net = panel
        if self.dated is not None:  # or one entity's shift would reach all the others
            net = panel - combine(self._jumps(panel, self.dated), self.dated)
        steps = on_calendar(np.moveaxis(np.diff(net), -3, 0), self.starts, self.lengths - 1)
        earliest = net[..., self.starts == self.starts.min(), :, :1]
        mean = earliest.mean(axis=-3) + chained_mean(steps)  # (..., variable, date)
        dates = np.minimum(self.starts[:, None] + np.arange(panel.shape[-1]), mean.shape[-1] - 1)
        return panel - np.swapaxes(mean[..., dates], -2, -3)

    def _without_dated(self, panel: Array, rows: Array) -> tuple[Array, Array]:
        """X loses its jumps J, and y loses δ + β'J, from a regression on quasi-differences."""
        # y loses its own jumps first, which changes no result and keeps a large term's digits.
        jumps = self._jumps(panel, rows)
        panel = panel - combine(jumps, rows)
        net, n_terms = self.trend.remove(panel), rows.shape[-2]
        inside = (np.arange(panel.shape[-1]) < self.lengths[:, None])[:, None]
        blocks = [self.trend.of_entities(self.trend.levels), rows, net[..., ::-1, :]]

        resid = static_fit(unlagged(*blocks))[1]
        changes = sum_of_squares(np.diff(resid) * inside[:, 0, 1:])
        root = np.clip(1 - changes / (2 * sum_of_squares(resid) + 1e-300), 0, _LARGEST_ROOT)
        quasi = (quasi_differences(block, root[..., None, None], inside) for block in blocks)
        coefs = static_coefficients(unlagged(*quasi))[..., blocks[0].shape[-2] :]
        rest, slopes = coefs[..., None, :n_terms], coefs[..., n_terms:][..., ::-1, None]
        panel[..., :1, :] -= combine(rest, rows)

        delta = rest[..., 0, :] + jumps[..., 0, :] - (slopes * jumps[..., 1:, :]).sum(axis=-2)
        heights = rows.max(axis=-1)
        return panel, np.where(heights.any(axis=-1), (delta * heights).sum(axis=-1), np.nan)
