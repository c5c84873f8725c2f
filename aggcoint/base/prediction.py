"""Fitted values and predictions, for every result that has a regression.

A results class returns a `Regression` from its hook ``_regression``, and so gets
``fittedvalues`` and ``predict``. The hook is called only while the result has its data::

    Regression(slopes[:, None], resid[:, None])            # each entity's own y on x
    Regression(slopes[None, None], resid[:, None])         # common slopes
    Regression(slopes[None, None], resid[None, None], summed=True)  # the weighted sums
    Regression(slopes[None], resid[None], dependent=[0, 2])         # relations in one system

The deterministic terms need no coefficients: they are what the slopes and ``resid`` leave of y.
Anything else that is left, such as time effects, is known on the sample's dates only.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint.base.new_data import NewRows
from aggcoint.base.specification import Specification
from aggcoint.data.columns import listing
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array

_ROUNDING = 1e-9  # of the largest value in the regression


class Regression(NamedTuple):
    """Some of the panel's variables, explained by the others and the deterministic terms."""

    #: ``(entity, equation, regressor)``, or with 1 for entity. Regressors keep the panel's order.
    slopes: Array
    #: ``(entity, equation, date)`` on the panel's calendar, in y's units; NaN where there is none.
    #: With None, the terms are fitted by least squares to what the slopes leave.
    resid: Array | None = None
    #: The position of y among the variables, for a Series; or several, for a frame.
    dependent: int | Sequence[int] = 0
    #: Whether the regression is on the entities' weighted sums, which count as one entity.
    summed: bool = False


class Predictor:
    """Evaluates a regression on the sample, or on new rows."""

    def __init__(self, specification: Specification[Any], regression: Regression) -> None:
        self._regression, self._terms = regression, specification.terms
        self.panel, values = specification.panel, specification.values
        self._starts = self.panel.starts
        if regression.summed:
            values = np.tensordot(self.panel.entity_weights, values, 1)[None]
            self._starts = self._starts[:1]
        self._dependent = np.array(regression.dependent, dtype=int, ndmin=1)
        self.regressors = np.delete(np.arange(values.shape[1]), self._dependent)
        self._slopes = np.broadcast_to(
            regression.slopes, (len(values), *regression.slopes.shape[1:])
        )
        observed = values[:, self._dependent]
        self._explained = self._slopes @ values[:, self.regressors]
        # y - b'x - u, as (entity, equation, date)
        self._rest = observed - self._explained
        if regression.resid is not None:
            self._rest -= regression.resid
        terms = self._continued(0, len(self.panel.times))
        sizes = np.nanmax(np.abs(observed) + np.abs(self._explained), axis=-1, keepdims=True)
        self._only_terms = regression.resid is None or not np.any(
            np.abs(self._rest - terms) > _ROUNDING * sizes
        )
        if self._only_terms:
            self._rest = terms

    @property
    def needs_dates(self) -> bool:
        """Whether a prediction depends on its date."""
        return not self._only_terms or self._terms.trend == "ct" or self._terms.dummies.present

    def _continued(self, first: int, stop: int) -> Array:
        """The fit of the deterministic terms, on dates that include the sample's."""
        n_entities, _, n_dates = self._rest.shape
        dummies = self._terms.dummies.take(np.arange(n_entities) % len(self._terms.lengths))
        offsets = self._starts[:, None] - first
        moved = {
            kind: np.where(dates > 0, dates + offsets, 0)
            for kind, dates in zip(dummies._fields[:3], dummies, strict=False)
        }
        dummies = dummies._replace(**moved)
        terms = Deterministics(self._terms.trend, np.full(n_entities, stop - first), dummies)
        basis = terms.of_entities(terms.levels)  # (entity, term, date)
        if not basis.size or not self._rest.size:
            return np.zeros((*self._rest.shape[:2], stop - first))
        known = basis[..., -first : n_dates - first] * ~np.isnan(self._rest[:, :1])
        return np.nan_to_num(self._rest) @ np.linalg.pinv(known, 1e-12) @ basis

    def _labelled(self, rows: Array, index: pd.Index, name: str | None) -> Any:
        if np.ndim(self._regression.dependent):
            return pd.DataFrame(rows, index, self.panel.variables[self._dependent])
        return pd.Series(rows[:, 0], index, name=name)

    def fitted(self) -> Any:
        """The fitted values, with a row for each of the sample's."""
        rows = np.swapaxes(self._explained + self._rest, 1, 2)
        if self._regression.summed or not self.panel.has_entities:
            return self._labelled(rows[0], self.panel.times, "fittedvalues")
        inside = self.panel.in_span()
        index = pd.MultiIndex.from_product([self.panel.entities, self.panel.times])
        return self._labelled(rows[inside], index[inside.ravel()], "fittedvalues")

    def _summed(self, new: NewRows) -> NewRows:
        """One row for each date, which must have every entity that is in the sums."""
        assert new.entities is not None
        assert new.dates is not None
        assert new.times is not None
        weights = self.panel.entity_weights
        dates, first, place = np.unique(new.dates, return_index=True, return_inverse=True)
        counts = np.zeros((len(dates), len(weights)), dtype=int)
        np.add.at(counts, (place, new.entities), 1)
        if (wrong := (counts != 1) & (weights != 0)).any():
            date = wrong.any(axis=1).argmax()
            raise DataError(
                f"The sums need one row for each entity, but at {show(new.times[first[date]])} "
                f"exog has none, or several, for {listing(self.panel.entities[wrong[date]])}. "
                "Give each entity one row at every date."
            )
        sums, counted = np.zeros((len(dates), new.values.shape[1])), weights[new.entities] != 0
        np.add.at(sums, place[counted], (weights[new.entities, None] * new.values)[counted])
        return NewRows(sums, new.times[first], None, dates, new.times[first])

    def predict(self, new: NewRows) -> Any:
        """The regression's values in new rows."""
        if self._regression.summed and new.entities is not None:
            new = self._summed(new)
        zeros = np.zeros(len(new.values), dtype=int)
        entities, dates = (zeros if keys is None else keys for keys in (new.entities, new.dates))
        first, n_dates = min(dates.min(initial=0), 0), len(self.panel.times)
        if self._only_terms:
            stop = max(dates.max(initial=0) + 1, n_dates)
            rest = self._continued(first, stop)[entities, :, dates - first]
        else:
            rest = self._rest[entities, :, np.clip(dates, 0, n_dates - 1)]
            if (outside := (dates < 0) | (dates >= n_dates)).any():
                assert new.times is not None
                raise DataError(
                    f"exog has the date {show(new.times[outside.argmax()])}, but this regression "
                    "has time effects or common factors, which are known only in the sample, "
                    f"{self.panel.span()}. Keep to those dates, or fit a model without them."
                )
        explained = np.einsum("rek,rk->re", self._slopes[entities], new.values)
        return self._labelled(explained + rest, new.index, None)
