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
_FEWEST_ENTITIES = 3
# Shares of a series' standard deviation: what float32 leaves, and what printed digits leave.
_NOTHING, _ROUNDING = 1e-5, 2e-3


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
        return int(layout.periods_needed("jackknife")[0])


LongRunSpecification: TypeAlias = Specification[LongRunOptions]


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
        self._require_variation(series, means)
        return (series - means, None) if options.time_effects else (series, averages)

    def _require_variation(self, series: Array, means: Array) -> None:
        """Refuse a variable that is nothing but its average, or whose average is nothing."""
        panel, terms, effects = self.panel, self.terms, self.options.time_effects

        def variation(values: Array) -> Array:
            return sum_of_squares(terms.remove(np.broadcast_to(values, series.shape)))

        whole, own = variation(series), variation(series - means)  # (entity, variable)
        if terms.dummies.present or self.options.averages == "plain":
            # Those averages differ a little even from a series that all entities share.
            raw = cross_section_averages(series, terms.with_dummies(None), panel.starts, "chained")
            own = np.minimum(own, variation(series - by_span(raw, panel.starts, series.shape[-1])))
        floor = _NOTHING**2 * whole
        shared = (own <= floor) | (own <= _ROUNDING**2 * whole).all(axis=0)
        if shared.any():
            variable = int(shared.sum(axis=0).argmax())
            where = "is the same for all entities, up to rounding and deterministic terms"
            if not shared[:, variable].all():
                where = f"equals its average for {listing(panel.entities[shared[:, variable]])}"
            raise DataError(
                f"Column {quoted(panel.variables[variable])} {where}, so "
                f"{'time effects' if effects else 'the averages over entities'} leave nothing of "
                "it. Leave it out, or use an estimator without "
                f"averages, such as 'dols' or 'pmg'{', and no time_effects' if effects else ''}."
            )
        if not effects and (flat := (variation(means) <= floor).all(axis=0)).any():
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

    def _largest_orders(self, orders: Orders) -> str | None:
        """The largest orders up to these that fit, in words; under the jackknife if any do."""
        p, a, q = orders
        longest = min(max(orders), int(self.panel.lengths.min()))
        smaller = [Orders(min(p, n), min(a, n), min(q, n + 1)) for n in range(longest, -1, -1)]
        for method, proviso in [("jackknife", ""), ("asymptotic", ', with method="asymptotic"')]:
            for each in (*smaller, Orders()):
                if self.layout(each).supports(method).all():
                    used = (f"{k}={n}" for k, n in each._asdict().items() if self.options.uses[k])
                    return None if each == orders else ", ".join(used) + proviso
        return None

    def require_rows(self, layout: Layout, method: str) -> None:
        """Refuse entities that are too short for their regression."""
        panel, options, short = self.panel, self.options, ~layout.supports(method)
        if not short.any():
            return
        entity = int((layout.periods_needed(method) - panel.lengths).argmax())
        sentences = [
            f"The sample is too short{panel.for_entity(entity)}: it has "
            f"{counted(panel.lengths[entity], 'period')}, from {panel.span(entity)}, and "
            f"estimator={options.estimator!r} with {layout.n_columns[entity]} coefficients needs "
            f"at least {layout.periods_needed('jackknife')[entity]}, or "
            f'{layout.periods_needed("asymptotic")[entity]} with method="asymptotic"'
        ]
        if layout.estimator.averages:
            orders = layout.orders._replace(cs_lags=0)
            other = options._replace(time_effects=True).layout(panel, self.terms, orders)
            needed = other.periods_needed("jackknife")[entity]
            sentences.append(f"With time_effects=True it needs {needed}")
        if largest := self._largest_orders(layout.orders):
            sentences.append(f"The largest lags that fit are {largest}")
        if (~short).sum() >= _FEWEST_ENTITIES:
            names = listing(panel.entities[short], 200)
            how = "" if self.terms.dummies.present else ', as missing="drop" does'
            sentences.append(f"Or leave out {names}{how}")
        else:
            names = listing(panel.entities[short])
            sentences.append(f"Or use fewer variables or terms, or longer series for {names}")
        raise DataError(". ".join(sentences) + ".")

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
        alone = ", or if no other entity has these dates" if self.options.uses["averages"] else ""
        raise DataError(
            f"In {f'the {half} sample of the jackknife' if half else 'the sample'} {problem}"
            f"{panel.for_entity(entity)} from {' to '.join(dates)}. That happens if a series is "
            f"pegged, shared by the entities, or made of another's lags{alone}. {remedy}."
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
    orders = _choose_orders(sample)
    layout = sample.regress(orders).design.layout
    bandwidth = _choose_bandwidth(sample, layout) if options.method.kernel else None
    return Specification(panel, terms, options._replace(orders=orders, bandwidth=bandwidth))
