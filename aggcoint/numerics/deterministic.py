"""The deterministic terms of every model: a constant, a trend, dated dummies and seasons.

Each entity's own span is numbered t = 1, ..., T. Only the span of a set of terms matters to
any statistic, so terms come as orthonormal rows over time. A term that an entity lacks, or
that repeats an earlier one, is a row of zeros, and so all entities fit in one array.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from aggcoint.numerics.linalg import Array, combine, orthonormal_rows, sum_of_squares, transpose
from aggcoint.numerics.trends import centred, cumulate

N_TERMS = {"n": 0, "c": 1, "ct": 2}
YEARS_FOR_CHANGE = 6  # fewer cannot show how a seasonal pattern changes
_CASE_OF_TREND = {"n": (1, 1), "c": (3, 2), "ct": (5, 4)}  # the last term free, and restricted
# By Johansen's case, how many of the terms 1, t are free, and whether the next is restricted.
CASES = {1: (0, 0), 2: (0, 1), 3: (1, 0), 4: (1, 1), 5: (2, 0)}


class Dummies(NamedTuple):
    """Each entity's dates τ as ``(entity, date)``, padded with zeros, and its seasons."""

    breaks: Array
    shifts: Array
    impulses: Array
    seasons: Array  # (entity,); 1 for none

    @classmethod
    def none(cls, n_entities: int) -> "Dummies":
        """No dummies."""
        no_dates = np.zeros((n_entities, 0), dtype=int)
        return cls(no_dates, no_dates, no_dates, np.ones(n_entities, dtype=int))

    @property
    def present(self) -> bool:
        """Whether any entity has any."""
        return self.dated or bool(self.seasons.max() > 1)

    @property
    def dated(self) -> bool:
        """Whether any entity has a break, a shift or an impulse."""
        return any(dates.any() for dates in self[:3])

    def without_seasons(self) -> "Dummies":
        """The dates alone."""
        return self._replace(seasons=np.ones_like(self.seasons))

    def counts(self) -> tuple[Array, Array]:
        """Each entity's dummies in D_t, and its dates that also bring k + 1 pulses."""
        breaks, shifts, impulses = (np.count_nonzero(dates, axis=1) for dates in self[:3])
        return 2 * breaks + shifts + impulses + self.seasons - 1, breaks + shifts

    def take(self, entities: Array | slice) -> "Dummies":
        """Those of some entities."""
        return Dummies(*(field[entities] for field in self))


class RegressionTerms(NamedTuple):
    """The terms of Johansen's regression at one lag order; zero outside its rows.

    After the free and the restricted terms come those that only the GLS step needs.
    """

    basis: Array  # (pattern, term, time)
    n_free: int
    n_restricted: int


def _coordinates(series: Array, basis: Array) -> Array:
    """The products with each entity's ``basis``; one that all share takes a single call of BLAS."""
    if len(basis) > 1 or series.ndim < basis.ndim:
        return series @ transpose(basis)
    coefs = series.reshape(-1, series.shape[-1]) @ basis[0].T
    return coefs.reshape(*series.shape[:-1], basis.shape[1])


class Deterministics:
    """The terms of some entities. Those with the same length and dummies share a pattern.

    ``restricted`` keeps the trend's last term inside an error-correction model's relations.
    """

    _fields = ("trend", "lengths", "dummies", "restricted")  # what is saved
    dummies: Dummies

    def __init__(
        self,
        trend: str,
        lengths: Array | int,
        dummies: Dummies | None = None,
        restricted: bool = True,
    ) -> None:
        self.lengths = lengths = np.atleast_1d(lengths)
        self.trend, self.restricted = trend, restricted
        self.case = _CASE_OF_TREND[trend][restricted]
        self.dummies = Dummies.none(len(lengths)) if dummies is None else dummies
        keys = np.column_stack([lengths, *self.dummies])
        first, patterns = np.zeros(1, dtype=int), np.zeros(len(lengths), dtype=int)
        if (keys != keys[0]).any():
            first, patterns = np.unique(keys, axis=0, return_index=True, return_inverse=True)[1:]
        self.patterns = patterns.ravel()
        self._dates = self.dummies.take(first)
        self._time = np.arange(1, lengths.max() + 1)
        self._inside = self._time <= lengths[first, None, None]
        self._seasonal_fits: dict[bool, tuple[Array, Array]] = {}
        self._windows: dict[int, Array] = {}
        self._terms: dict[int, RegressionTerms] = {}

    def take(self, entities: Array | slice) -> "Deterministics":
        """The terms of some entities."""
        dummies = self.dummies.take(entities)
        return Deterministics(self.trend, self.lengths[entities], dummies, self.restricted)

    def with_dummies(self, dummies: Dummies | None) -> "Deterministics":
        """The same trend beside other dummies, or none."""
        return Deterministics(self.trend, self.lengths, dummies, self.restricted)

    def with_trend(self, trend: str, restricted: bool = True) -> "Deterministics":
        """The same dummies beside another trend."""
        return Deterministics(trend, self.lengths, self.dummies, restricted)

    def of_entities(self, by_pattern: Array, entities: Array | slice = slice(None)) -> Array:
        """An array by pattern as one by entity, or one that broadcasts over entities."""
        return by_pattern if len(by_pattern) == 1 else by_pattern[self.patterns[entities]]

    def _powers(self, first: int, stop: int) -> Array:
        return self._time ** np.arange(first, stop)[:, None] * self._inside

    def _ramps(self, dates: Array, lag: int = 0) -> Array:
        return np.maximum(self._time - lag - dates[..., None] + 1, 0) * (dates[..., None] > 0)

    def _steps(self, dates: Array, lag: int = 0) -> Array:
        return self._ramps(dates, lag) > 0

    def _pulses(self, dates: Array, lag: int = 0) -> Array:
        return self._ramps(dates, lag) == 1

    def _seasonals(self) -> Array:
        counts = self._dates.seasons[:, None, None]
        seasons = np.arange(1, counts.max())[:, None]
        return ((self._time % counts == seasons) - 1 / counts) * (seasons < counts)

    def _level_dummies(self) -> list[Array]:
        """The dummies in D_t, the impulses last."""
        breaks, shifts, impulses, _ = self._dates
        lasting = [self._ramps(breaks), self._steps(breaks), self._steps(shifts)]
        return [*lasting, self._seasonals(), self._pulses(impulses)]

    @cached_property
    def levels(self) -> Array:
        """D_t, the terms in the level of the series, as ``(pattern, term, time)``."""
        terms = [self._powers(0, N_TERMS[self.trend]), *self._level_dummies()]
        return orthonormal_rows(np.concatenate(terms, axis=1) * self._inside)

    def _beyond_the_mean(self, n_periods: int) -> Array:
        """D_t on the last ``n_periods``, without the constant."""
        if n_periods not in self._windows:
            basis = orthonormal_rows(self.levels[..., -n_periods:])[:, self.trend != "n" :]
            self._windows[n_periods] = basis[0] if len(basis) == 1 else basis[self.patterns]
        return self._windows[n_periods]

    def remove(self, series: Array) -> Array:
        """Left-aligned ``(..., entity, variable, time)`` less its least-squares fit on D_t.

        It is zero after each span. Where all entities have the same terms, the entity axis is
        optional. Shorter series are taken to have lost their first periods.
        """
        n_periods, counts = series.shape[-1], None
        if self.lengths.min() < len(self._time):
            counts = self.lengths[:, None] - (len(self._time) - n_periods)
        if self.trend != "n":  # first, so that a large level costs no digits
            series = centred(series, counts)
        elif counts is not None:
            series = series * (np.arange(n_periods) < counts[..., None])
        basis = self._beyond_the_mean(n_periods)
        return series - combine(series @ transpose(basis), basis) if basis.size else series

    @cached_property
    def _differences(self) -> tuple[Array, int]:
        """ΔD_t with a drift, and how many of its first terms no statistic depends on."""
        *harmless, pulses = self._level_dummies()
        drift = self._powers(1, 2)
        harmless, rest = ([drift, *harmless], []) if self.case > 3 else (harmless, [drift])
        steps = np.diff(np.concatenate([*harmless, *rest, pulses], axis=1).astype(float))
        count = sum(block.shape[1] for block in harmless) if self.case > 1 else 0
        return orthonormal_rows(steps * self._inside[..., 1:]), count

    def regression_terms(self, lags: int) -> RegressionTerms:
        """The terms that go with ``lags`` lagged differences."""
        if lags not in self._terms:
            breaks, shifts, impulses, _ = self._dates
            n_powers, n_restricted = CASES[self.case]
            dates = np.concatenate([breaks, shifts], axis=1)
            free = [self._powers(0, n_powers), self._steps(breaks), self._seasonals()]
            free += [self._pulses(impulses), *(self._pulses(dates, j) for j in range(lags + 1))]
            restricted = [self._powers(n_powers, n_powers + n_restricted)]
            restricted += [self._ramps(breaks, 1), self._steps(shifts, 1)]
            later_pulses = [self._pulses(impulses, j + 1) for j in range(lags + 1)]
            rows = np.concatenate([*free, *restricted, *later_pulses], axis=1)
            basis = orthonormal_rows(rows * (self._inside & (self._time > lags + 1)))
            counts = (sum(block.shape[1] for block in kind) for kind in (free, restricted))
            self._terms[lags] = RegressionTerms(basis, *counts)
        return self._terms[lags]

    def entity_terms(self, lags: Array) -> tuple[Array, Array]:
        """The free and the restricted terms ``(entity, term, time)``, at each entity's lags."""
        most = self.regression_terms(int(lags.max()))
        free, restricted = (np.zeros((len(lags), n, len(self._time))) for n in most[1:])
        for order in np.unique(lags):
            basis, n_free, n_restricted = self.regression_terms(int(order))
            members = np.flatnonzero(lags == order)
            basis = self.of_entities(basis, members)
            free[members, :n_free] = basis[:, :n_free]
            restricted[members] = basis[:, n_free : n_free + n_restricted]
        return free, restricted

    def step_basis(self) -> Array:
        """ΔD_t and a drift, as orthonormal rows ``(entity, term, difference)``."""
        return self._differences[0][self.patterns]

    def _fit_steps(self, steps: Array) -> tuple[Array, Array, Array]:
        """The differences inside each span, their coordinates on ΔD_t, and that basis."""
        basis = self.of_entities(self._differences[0])
        if self.lengths.min() < len(self._time):
            steps = steps * self.of_entities(self._inside[..., 1:])
        return steps, _coordinates(steps, basis), basis

    def net_steps(self, steps: Array) -> Array:
        """Differences ``(..., entity, variable, time)`` less their fit on ΔD_t and a drift."""
        steps, coefs, basis = self._fit_steps(steps)
        fitted = combine(coefs, basis)
        return np.subtract(steps, fitted, out=fitted)

    def _seasonal_fit(self, changing: bool) -> tuple[Array, Array]:
        """The map from differences to seasonal coefficients, and the dummies that they multiply."""
        if changing not in self._seasonal_fits:
            *dated, seasonals, pulses = self._level_dummies()
            if changing:
                lengths = self._inside.sum(axis=-1, keepdims=True)
                long = lengths >= YEARS_FOR_CHANGE * self._dates.seasons[:, None, None]
                trends = seasonals * long * ((self._time - 1) / lengths - 0.5)
                seasonals = np.concatenate([seasonals, trends], axis=1)
            inside = self._inside[..., 1:]
            others = np.concatenate([self._powers(1, 2), *dated, pulses], axis=1).astype(float)
            others, steps = orthonormal_rows(np.diff(others) * inside), np.diff(seasonals) * inside
            steps -= steps @ transpose(others) @ others
            fit = np.linalg.pinv(steps, 1e-10), seasonals
            self._seasonal_fits[changing] = self.of_entities(fit[0]), self.of_entities(fit[1])
        return self._seasonal_fits[changing]

    def deseasonalised(self, series: Array, changing: bool = False) -> Array:
        """Left-aligned ``(..., entity, variable, time)`` less its seasonal pattern.

        That is the centred seasonal means of the differences, cumulated. They are estimated net
        of the dated terms, which stay in the series. A ``changing`` pattern is linear in time, in
        the entities that have enough years. The entity axis is optional as in `remove`.
        """
        if self.dummies.seasons.max() == 1:
            return series
        estimator, seasonals = self._seasonal_fit(changing)
        if len(estimator) == 1:
            estimator, seasonals = estimator[0], seasonals[0]
        return series - np.diff(series) @ estimator @ seasonals

    def _scales(self, squares: Array) -> Array:
        return np.sqrt(squares / (self.lengths[:, None] - 1))[..., None]

    def step_scales(self, series: Array) -> Array:
        """The standard deviations ``(..., entity, variable, 1)`` of the ``net_steps``.

        This quick way is for series that are in standard form, or simulated.
        """
        steps, coefs, _ = self._fit_steps(np.diff(series))
        return self._scales(sum_of_squares(steps) - sum_of_squares(coefs))

    def explained_steps(self, series: Array) -> Array:
        """The sum of squares ``(..., entity, variable)`` of the differences' fit on ΔD_t."""
        weights = np.diff(self._differences[0], prepend=0, append=0)  # summation by parts
        return sum_of_squares(_coordinates(series, self.of_entities(weights)))

    def standard_form(self, series: Array) -> tuple[Array, Array]:
        """The series without the terms and the units that LR ignores; and those units.

        Moment matrices of these keep their digits, however large a level or a break is.
        """
        steps, coefs, basis = self._fit_steps(np.diff(series))
        steps -= combine(coefs, basis)
        units, count = self._scales(sum_of_squares(steps)), self._differences[1]
        levels = series - series[..., :1] * (self.case > 1)
        levels -= combine(coefs[..., :count], cumulate(basis[:, :count]))
        levels *= 1 / units
        return levels, units


@lru_cache(maxsize=64)
def polynomial(trend: str, n_periods: int) -> Deterministics:
    """The terms of series that have one length, and no dummies."""
    return Deterministics(trend, n_periods)


def detrend(series: Array, trend: str) -> Array:
    """Remove ``trend`` from series that belong to no model, such as simulated walks."""
    return polynomial(trend, series.shape[-1]).remove(series)
