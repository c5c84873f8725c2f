"""From the constructors' options to a model, checked on the series that it will test."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from aggcoint import _arguments
from aggcoint._types import Lags
from aggcoint.base.factor_selection import FactorOptions
from aggcoint.base.inference import guarded
from aggcoint.base.lag_selection import check_lag_options
from aggcoint.base.specification import Specification
from aggcoint.base.term_selection import TermOptions, specify_with_terms
from aggcoint.data.dummies import dated_terms
from aggcoint.data.panel import Panel
from aggcoint.data.rounding import single_precision_error
from aggcoint.data.screening import screen_series, typical_rounding
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.factor_count import FactorCount, counting_matrix
from aggcoint.numerics.linalg import Array
from aggcoint.pretests import sample_size
from aggcoint.pretests.adjustment import Adjustment
from aggcoint.pretests.cointegration_statistics import CointegrationProcedure
from aggcoint.pretests.statistic import PretestOptions, PretestProcedure, PretestSpecification
from aggcoint.pretests.unit_root_statistics import UnitRootProcedure


class Asked(NamedTuple):
    """The options that both models take."""

    trend: str
    k_ar_diff: Lags
    maxlags: int | None
    terms: TermOptions
    time_effects: bool

    @classmethod
    def checked(
        cls,
        trend: str,
        k_ar_diff: Lags,
        maxlags: int | None,
        terms: TermOptions,
        time_effects: bool,
    ) -> "Asked":
        """Refuse values that no panel could take."""
        lags = check_lag_options(k_ar_diff, maxlags)
        asked = cls(trend, *lags, terms, _arguments.flag("time_effects", time_effects))
        if asked.searches and trend == "n":
            raise ValueError(
                "shifts='auto' looks for a change in a constant. Pass trend='c' or 'ct'."
            )
        if asked.searches and (terms.breaks is not None or terms.impulses is not None):
            raise ValueError(
                "shifts='auto' searches for one shift, and cannot stand beside other dates. Pass "
                "the shift's date too, or leave out breaks and impulses."
            )
        return asked

    @property
    def searches(self) -> bool:
        """Whether the date of a shift is to be found."""
        return isinstance(self.terms.shifts, str) and self.terms.shifts == "auto"

    @property
    def dates(self) -> dict[str, Any]:
        """The options that excuse a jump or a spike in the data."""
        return {name: getattr(self.terms, name) for name in ("breaks", "shifts", "impulses")}


def _require_variation(specification: PretestSpecification, adjusted: Array) -> None:
    """Refuse series that the terms leave constant or collinear, apart from rounding."""
    panel, terms, options = specification[:3]
    raw = specification.aligned()

    def place(entity: int) -> str:
        dated = dated_terms(panel, terms.dummies)
        dated = dated[dated["entity"].isin(panel.entities[[entity]])]
        removed = [f"the {row.kind} at {show(row.date)}" for row in dated.itertuples()]
        if terms.dummies.seasons[entity] > 1:
            removed.append("the seasons")
        if options.time_effects:
            removed.append("each date's mean")
        return f"{panel.for_entity(entity)} without {' and '.join(removed)}"

    # What is left of such a series is rounding error, which only the raw series' size reveals.
    sizes = np.abs(raw).max(axis=(0, 2) if options.time_effects else 2, keepdims=True)
    shifted = adjusted - adjusted[..., :1] + 4 * sizes
    single = single_precision_error(raw).any(axis=-1, keepdims=True)
    shifted = np.where(single, shifted.astype(np.float32), shifted)
    found = screen_series(
        shifted, panel.lengths, panel.variables, place, lambda some: typical_rounding(raw[some])
    )
    if found.faults:
        common = ", or time_effects" if options.time_effects else ""
        problem = found.faults[min(found.faults)].problem
        raise DataError(f"{problem}. Leave out the column or the entity{common}.")


def specify(
    panel: Panel,
    asked: Asked,
    complete: Callable[[PretestSpecification, Array], PretestSpecification],
) -> PretestSpecification:
    """Settle the lags and terms. ``complete`` gets a draft, and its series without those terms."""
    adf_trend = asked.trend if len(panel.variables) == 1 else "n"
    lags = sample_size.lag_choice(panel, asked.k_ar_diff, asked.maxlags, adf_trend)
    noisy = sample_size.noisy_lags(panel, lags, asked.maxlags)
    contradiction = _arguments.over_limit("k_ar_diff", asked.k_ar_diff, "maxlags", asked.maxlags)

    def with_terms(panel: Panel, terms: Deterministics) -> PretestSpecification:
        sample_size.check_terms(panel, terms)
        options = PretestOptions({}, 0, 0, asked.time_effects, asked.searches, noisy_lags=noisy)
        draft = Specification(panel, terms, options, lags)
        adjustment = Adjustment(terms, panel.starts, asked.time_effects, asked.searches)
        with guarded():
            adjusted = adjustment.apply(draft.aligned())
            if adjustment.search:
                own = adjustment.search.best_date(adjusted.searched) - panel.starts + 1
                shifts = np.where((own > 1) & (own <= panel.lengths), own, 0)[:, None]
                draft = draft._replace(
                    terms=terms.with_dummies(terms.dummies._replace(shifts=shifts))
                )
            if draft.terms.dummies.present or asked.time_effects:
                _require_variation(draft, adjusted.series)
        return complete(draft, adjusted.series)

    given = asked.terms._replace(shifts=None) if asked.searches else asked.terms
    panel = panel.with_warning(contradiction)
    return specify_with_terms(
        panel, asked.trend, given, with_terms, has_room=sample_size.room_for_terms
    )


def _without_singular_rows(
    draft: PretestSpecification, adjusted: Array, procedure: type[PretestProcedure]
) -> PretestSpecification:
    """Omit also the rows that a trial on the sample shows to be singular."""
    with guarded():
        trial = procedure(draft).statistics(adjusted).regressions
        if draft.lags.rule and (singular := trial["adf"].degenerate).any():
            # A pegged series may yet take the few lags of the shortest entity.
            fewest = sample_size.automatic_room(draft.panel, draft.options.leads).min()
            limits = np.where(singular, np.minimum(draft.lags.limits, fewest), draft.lags.limits)
            draft = draft._replace(lags=draft.lags._replace(limits=limits))
            trial = procedure(draft).statistics(adjusted).regressions
    draft.options.omissions.update(sample_size.degenerate_omissions(draft.panel, trial))
    return draft


def _count_factors(
    draft: PretestSpecification, adjusted: Array, asked: FactorOptions
) -> FactorCount:
    """The factors of ``panic``, on the dates that all entities share."""
    if "panic" in draft.options.omissions and isinstance(asked.wanted, str):
        return FactorCount(0, "too few shared dates", 0)
    window = UnitRootProcedure(draft).shared_window(adjusted[:, 0])
    series = partial(counting_matrix, window, differences=True, trend="c", standardize=True)
    reason = f"it leaves the {len(window)} entities no idiosyncratic component"
    return asked.settle(len(window) - 1, reason, series)


def complete_unit_root(
    factors: FactorOptions, draft: PretestSpecification, adjusted: Array
) -> PretestSpecification:
    """Add the factors, and what the sample allows each row."""
    draft = draft._replace(options=sample_size.unit_root_room(draft, adjusted))
    draft = draft._replace(factor_count=_count_factors(draft, adjusted, factors))
    return _without_singular_rows(draft, adjusted, UnitRootProcedure)


def complete_cointegration(
    leads: int, bandwidth: int, draft: PretestSpecification, adjusted: Array
) -> PretestSpecification:
    """Add the leads and the bandwidth, and what the sample allows each row."""
    order = min(draft.lags.automatic.min(), sample_size.automatic_room(draft.panel, leads).min())
    sample_size.refuse_lagged_copies(draft.panel, adjusted, max(int(order), 1))
    draft = draft._replace(options=draft.options._replace(leads=leads, bandwidth=bandwidth))
    draft = draft._replace(options=sample_size.cointegration_room(draft))
    return _without_singular_rows(draft, adjusted, CointegrationProcedure)
