"""What a long-run model is: its options, its automatic choices, and what its sample must allow."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from aggcoint.base.specification import Specification
from aggcoint.data.columns import counted, listing, quoted
from aggcoint.data.panel import Panel
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.long_run.design import (
    Design,
    EntityRegressions,
    Layout,
    Orders,
    by_span,
    cross_section_averages,
    mean_autocorrelation,
)
from aggcoint.long_run.estimators import ESTIMATORS, LongRunEstimator
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.lags import cube_root_floor
from aggcoint.numerics.linalg import Array, sum_of_squares
from aggcoint.numerics.long_run import newey_west_bandwidth

MOST_AUTOCORRELATION = 0.05
SPARE_ROWS = {"asymptotic": 2, "jackknife": 6}  # beyond the coefficients
_FEWEST_ENTITIES = 3
_NOTHING = 1e-5  # of a typical entity's variation; data may have been stored as float32


class LongRunOptions(NamedTuple):
    """The constructor's options, and the orders that were settled from them."""

    estimator: str
    time_effects: bool
    averages: str
    given: dict[str, int]  # those of the orders and the bandwidth that are not automatic
    orders: Orders = Orders()
    bandwidth: int | None = None

    @property
    def method(self) -> LongRunEstimator:
        """The estimator's row of the table. Time effects take the place of its averages."""
        estimator = ESTIMATORS[self.estimator]
        return estimator._replace(averages=estimator.averages and not self.time_effects)

    @property
    def uses(self) -> dict[str, bool]:
        """Whether the estimator uses each option that some do not."""
        method = self.method
        return {
            "k_ar_diff": method.dynamic,
            "leads": method.dynamic,
            "cs_lags": method.averages,
            "bandwidth": method.kernel,
            "averages": method.averages or self.time_effects,
        }

    def orders_at(self, lags: int, leads: int = 0) -> Orders:
        """The orders that go with these automatic ones. Those that were given stand."""
        method, given = self.method, self.given
        if not method.dynamic:
            return Orders(0, 0, given.get("cs_lags", 0) if method.averages else 0)
        lags = given.get("k_ar_diff", lags)
        leads = given.get("leads", lags if method.rule == "dols" else leads)
        return Orders(lags, leads, given.get("cs_lags", lags + 1) if method.averages else 0)

    def layout(self, panel: Panel, terms: Deterministics, orders: Orders) -> Layout:
        """The regressions' rows and columns at these orders."""
        return Layout(self.method, orders, terms, panel.starts, len(panel.variables) - 1)

    def min_periods(self, trend: str, n_variables: int) -> int:
        """The fewest periods of an entity for the jackknife, without any dummies."""
        terms, starts = Deterministics(trend, 1), np.zeros(1, dtype=int)
        layout = Layout(self.method, self.orders_at(0), terms, starts, n_variables - 1)
        return int(_periods_needed(layout, "jackknife")[0])


LongRunSpecification: TypeAlias = Specification[LongRunOptions]


def _periods_needed(layout: Layout, method: str) -> Array:
    return layout.n_columns + SPARE_ROWS[method] + layout.terms.lengths - layout.counts


class Sample:
    """A specification's series and averages, from which its regressions are built."""

    def __init__(self, specification: LongRunSpecification) -> None:
        self.specification = specification
        self.panel, self.terms, self.options = specification[:3]

    @cached_property
    def _series(self) -> tuple[Array, Array | None]:
        """The series, less any time effects; and the averages that enter the regressions."""
        series, options, starts = self.specification.aligned(), self.options, self.panel.starts
        if not options.uses["averages"]:
            return series, None
        averages = cross_section_averages(series, self.terms, starts, options.averages)
        series, means = series - series[..., :1], by_span(averages, starts, series.shape[-1])
        self._require_variation(series, np.broadcast_to(means, series.shape))
        return (series - means, None) if options.time_effects else (series, averages)

    def _require_variation(self, series: Array, means: Array) -> None:
        """Refuse a variable that is nothing but its average, or whose average is nothing."""
        panel, effects = self.panel, self.options.time_effects
        whole, own, common = (
            sum_of_squares(self.terms.remove(each)) for each in (series, series - means, means)
        )
        shared = own <= _NOTHING**2 * whole  # (entity, variable)
        if shared.any():
            variable = int(shared.sum(axis=0).argmax())
            where = "is the same for all entities, apart from their deterministic terms"
            if not shared[:, variable].all():
                where = f"equals its average for {listing(panel.entities[shared[:, variable]])}"
            raise DataError(
                f"Column {quoted(panel.variables[variable])} {where}, so "
                f"{'time effects' if effects else 'the averages over entities'} leave nothing of "
                "it to estimate a coefficient from. Leave it out, or use an estimator without "
                f"averages, such as 'dols' or 'pmg'{', and no time_effects' if effects else ''}."
            )
        if not effects and (flat := (common <= _NOTHING**2 * whole).all(axis=0)).any():
            raise DataError(
                f"The average over entities of column {listing(panel.variables[flat])} does not "
                "move, as happens once each date's mean is removed. Pass the data as it was, or "
                "use time_effects=True."
            )

    def static(self, averages: bool, time_effects: bool) -> "Sample":
        """The same data in regressions without leads or lags."""
        estimator = "cce_pooled" if averages else "mg"
        options = LongRunOptions(estimator, time_effects, self.options.averages, {})
        return Sample(self.specification._replace(options=options))

    def layout(self, orders: Orders | None = None) -> Layout:
        """The regressions' rows and columns; by default at the settled orders."""
        return self.options.layout(self.panel, self.terms, orders or self.options.orders)

    def regress(self, orders: Orders | None = None) -> EntityRegressions:
        """The entity regressions on all their rows, checked."""
        series, layout = self._series, self.layout(orders)
        self.require_rows(layout, "asymptotic")
        regressions = Design(layout, *series).regress()
        self.require_full_rank(regressions)
        return regressions

    def _remedies(self, layout: Layout, method: str, entity: int) -> Iterable[str]:
        options, (p, a, q) = self.options, layout.orders

        def fits(other: Layout, method: str = method) -> bool:
            return bool((_periods_needed(other, method) <= self.panel.lengths).all())

        longest, automatic = int(self.panel.lengths.min()), options._replace(given={})
        smaller = (
            Orders(lags, leads, min(q, automatic.orders_at(lags).cs_lags))
            for lags in range(min(p, longest), -1, -1)
            for leads in range(min(a, lags if options.method.rule == "dols" else longest), -1, -1)
        )
        if best := next((o for o in (*smaller, Orders()) if fits(self.layout(o))), None):
            largest = (f"{name}={n}" for name, n in best._asdict().items() if options.uses[name])
            yield f"The largest lags that fit are {', '.join(largest)}."
        if layout.averages:
            other = options._replace(time_effects=True)
            plain = other.layout(self.panel, self.terms, Orders(p, a, 0))
            yield f"With time_effects=True it needs {_periods_needed(plain, method)[entity]}."
        if method == "jackknife":
            needed = _periods_needed(layout, "asymptotic")[entity]
            yield f'With method="asymptotic" it needs {needed}.'

    def require_rows(self, layout: Layout, method: str) -> None:
        """Refuse entities that are too short for their regression."""
        panel, needed = self.panel, _periods_needed(layout, method)
        if not (short := needed > panel.lengths).any():
            return
        entity = int((needed - panel.lengths).argmax())
        others = "Use a longer sample or fewer variables."
        if (~short).sum() >= _FEWEST_ENTITIES:
            others = f"Or leave out {listing(panel.entities[short], 20)}."
        elif short.sum() > 1:
            others = f"These are all too short: {listing(panel.entities[short])}. {others}"
        remedies = " ".join([*self._remedies(layout, method, entity), others])
        raise DataError(
            f"The sample is too short{panel.for_entity(entity)}: it has "
            f"{counted(panel.lengths[entity], 'period')}, from {panel.span(entity)}, and "
            f"{'the jackknife of ' if method == 'jackknife' else ''}"
            f"estimator={self.options.estimator!r} with {layout.n_columns[entity]} coefficients "
            f"needs at least {needed[entity]}. {remedies}"
        )

    def require_full_rank(self, regressions: EntityRegressions, half: str | None = None) -> None:
        """Refuse collinear columns and an exact fit, in the sample or in one ``half`` of it."""
        if not (collinear := regressions.collinear).any():
            return
        panel, layout = self.panel, regressions.design.layout
        entity, column = (int(position) for position in np.argwhere(collinear)[0])
        names = [quoted(name) for name in panel.variables]
        columns = [f"the average of column {names[z]}" for z, _ in layout.averages]
        columns += [f"a difference of column {names[z]}" for z, _ in layout.differences]
        columns += [f"column {name}" for name in (*names[1:], *names[: layout.estimator.ecm])]
        problem = f"the regression fits column {names[0]} exactly"
        if column < len(columns):
            problem = f"{columns[column]} is constant, or collinear with the other regressors,"
        first = panel.starts[entity] + regressions.first[entity]
        dates = (show(panel.times[n]) for n in (first, first + regressions.counts[entity] - 1))
        faulty, remedy = collinear.any(axis=1), "Leave out the column"
        if not faulty.all():
            remedy = f"Leave out {listing(panel.entities[faulty], 20)} or the column"
        if half:
            remedy += ', or use method="asymptotic"'
        elif layout.averages:
            remedy += ", or use an estimator without averages, such as 'dols' or 'pmg'"
        raise DataError(
            f"In {f'the {half} sample of the jackknife' if half else 'the sample'} {problem}"
            f"{panel.for_entity(entity)} from {' to '.join(dates)}. That happens if a series is "
            f"pegged, shared by the entities, or made of another's lags. {remedy}."
        )


def _choose_orders(sample: Sample) -> Orders:
    options, most = sample.options, int(cube_root_floor(sample.panel.lengths.mean()))

    def has_room(orders: Orders) -> bool:
        return bool(sample.layout(orders).has_room.all())

    def largest(candidates: Iterable[Orders]) -> Orders:
        """The last with room, or else the first."""
        first, *others = candidates
        return next(filter(has_room, reversed(others)), first)

    if not options.method.ecm:
        return largest(options.orders_at(lags) for lags in range(most))
    lags = 0
    while "k_ar_diff" not in options.given and lags < most:
        if not has_room(options.orders_at(lags + 1)):
            break
        without_leads = options.orders_at(lags)._replace(leads=0)
        if not mean_autocorrelation(sample.regress(without_leads)) > MOST_AUTOCORRELATION:
            break
        lags += 1
    # Leads matter when x responds to the error.
    n_leads = most if options.method.rule == "ratio" else 1
    return largest(options.orders_at(lags, leads) for leads in range(n_leads))


def _choose_bandwidth(sample: Sample, layout: Layout) -> int:
    panel, entity = sample.panel, int(layout.counts.argmin())
    most = int(layout.counts[entity]) - 2
    bandwidth = sample.options.given.get("bandwidth")
    if bandwidth is None:
        return min(newey_west_bandwidth(panel.lengths.mean()), most)
    if bandwidth > most:
        raise DataError(
            f"bandwidth={bandwidth} is too long for the {most + 2} rows{panel.for_entity(entity)}, "
            f"from {panel.span(entity)}. The largest value that fits is bandwidth={most}."
        )
    return bandwidth


def specify(panel: Panel, terms: Deterministics, options: LongRunOptions) -> LongRunSpecification:
    """Make the automatic choices, and refuse a sample that no method can use."""
    if (n_entities := len(panel.entities)) < _FEWEST_ENTITIES:
        raise DataError(
            f"PanelLongRun needs at least {_FEWEST_ENTITIES} entities, and there are "
            f"{n_entities}: {listing(panel.entities)}. Add entities, or estimate each with "
            "statsmodels' UECM."
        )
    sample = Sample(Specification(panel, terms, options))
    if max(options.given.values(), default=0) > (n_dates := len(panel.times)):
        # Far too many either way; this keeps an absurd order from filling the memory.
        given = {k: min(n, n_dates) if k in Orders._fields else n for k, n in options.given.items()}
        sample = Sample(Specification(panel, terms, options._replace(given=given)))
    orders = _choose_orders(sample)
    layout = sample.regress(orders).design.layout
    bandwidth = _choose_bandwidth(sample, layout) if options.method.kernel else None
    return Specification(panel, terms, options._replace(orders=orders, bandwidth=bandwidth))
