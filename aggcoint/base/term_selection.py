"""The options ``breaks``, ``shifts``, ``impulses`` and ``seasons``, in every model."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from aggcoint._types import Dates, Seasons
from aggcoint.base import report
from aggcoint.base.inference import guarded
from aggcoint.base.specification import Options, Specification
from aggcoint.data.calendar import interpret
from aggcoint.data.columns import listing
from aggcoint.data.dummies import read_dummies
from aggcoint.data.panel import Panel
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.seasons import seasonal_evidence

_PERIODS = {"month": (12,), "quarter": (4,)}
_FEWEST_YEARS = 3
CHANGING_SEASONS = (
    "The seasonal pattern changes over the years, so a steady change in it was taken out too."
)


class TermOptions(NamedTuple):
    """The four options, as the caller gave them."""

    breaks: Dates = None
    shifts: Dates = None
    impulses: Dates = None
    seasons: Seasons = None


def _candidate_periods(panel: Panel) -> tuple[int, ...]:
    unit = panel.time_unit()
    dated = isinstance(interpret(panel.times), pd.DatetimeIndex | pd.PeriodIndex)
    return (12, 4) if unit == "period" and not dated else _PERIODS.get(unit, ())


def find_seasons(panel: Panel, dated: Deterministics) -> int:
    """The period of a clear seasonal pattern in what the ``dated`` terms leave, or 1."""
    periods = [s for s in _candidate_periods(panel) if panel.lengths.max() >= _FEWEST_YEARS * s]
    if not periods:
        return 1
    steps, evidence = dated.net_steps(np.diff(panel.left_aligned(panel.values))), []
    for period in periods:
        long = panel.lengths >= _FEWEST_YEARS * period
        evidence.append((*seasonal_evidence(steps[long], panel.lengths[long] - 1, period), period))
    _, clear, period = max(evidence)
    return period if clear else 1


def _require_common(options: TermOptions) -> None:
    for name, value in options._asdict().items():
        if isinstance(value, Mapping | pd.Series):
            raise ValueError(
                f"{name} must be common to all series in this model, not keyed by entity. Pass "
                f"{'one number' if name == 'seasons' else 'one date, or a list of them'}."
            )


def specify_with_terms(
    panel: Panel,
    trend: str,
    options: TermOptions,
    specify: Callable[[Panel, Deterministics], Specification[Options]],
    *,
    has_room: Callable[[Deterministics], Array] | None = None,
    common: bool = False,
    restricted: bool = True,
) -> Specification[Options]:
    """Read the terms, and let a family ``specify`` the rest of its model for them.

    Where ``seasons="auto"`` finds a pattern, the model is specified with and without it, and
    ``fit`` picks one by `Specification.for_method`. An entity for which ``has_room`` is false
    goes without the seasons, and all do if ``specify`` refuses them. ``common`` gives all the
    series one set of terms.
    """
    if common:
        _require_common(options)
    automatic = isinstance(options.seasons, str) and options.seasons == "auto"
    dummies, panel = read_dummies(panel, *options[:3], None if automatic else options.seasons)
    terms = Deterministics(trend, panel.lengths, dummies, restricted)
    with guarded():
        period = find_seasons(panel, terms) if automatic else 1
    terms = terms.take(slice(1)) if common else terms
    plain = specify(panel, terms)
    if period == 1:
        return plain

    def with_seasons(chosen: Array) -> Deterministics:
        return terms.with_dummies(terms.dummies._replace(seasons=np.where(chosen, period, 1)))

    chosen = terms.lengths >= _FEWEST_YEARS * period
    if has_room is not None:
        chosen &= has_room(with_seasons(chosen))
    seasonal, reason = None, "the sample leaves no room for it"
    if chosen.any():
        try:
            seasonal = specify(plain.panel, with_seasons(chosen))
        except ValueError as error:
            reason = f"with seasons={period} this model is refused ({str(error).split('. ')[0]})"
    opening = f"The series have a clear seasonal pattern, every {period} periods"
    if seasonal is None:
        caution = f"{opening}, but {reason}. It can fake a finding: use seasonally adjusted data."
        return plain._replace(panel=plain.panel.with_warning(caution))
    if not chosen.all():
        caution = (
            f"{opening}. It is not allowed for in {listing(panel.entities[~chosen])}, with under "
            f"{_FEWEST_YEARS} years or no room for it. That can fake a finding there."
        )
        seasonal = seasonal._replace(
            panel=seasonal.panel._replace(notes=(*seasonal.panel.notes, caution))
        )
    return seasonal._replace(other=plain.without_data())


def term_facts(specification: Specification[Options]) -> list[tuple[str, object]]:
    """The lines of a summary that give the dates and the seasons."""
    panel, dummies = specification.panel, specification.terms.dummies
    if len(dummies.seasons) < len(panel.entities):  # one set of terms for all series
        dummies = dummies.take(np.zeros(len(panel.entities), dtype=int))
    found = " (found in the data)" if specification.other is not None else ""
    return [
        (label, f"{value}{found}" if label == "Seasons" else value)
        for label, value in report.dummy_facts(panel, dummies)
    ]


def season_notes(specification: Specification[Options]) -> list[str]:
    """A note if ``seasons="auto"`` acted."""
    if specification.other is None or not specification.seasonal:
        return []
    return [
        f"The series repeat a pattern every {specification.terms.dummies.seasons.max()} periods, "
        "which could pass for a finding, so it was taken out. seasons=None leaves it in."
    ]
