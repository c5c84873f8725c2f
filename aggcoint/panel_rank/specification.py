"""From the rank tests' options to their specification, and the checks on the way."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint._types import Data, Lags
from aggcoint.base.factor_selection import FactorOptions
from aggcoint.base.inference import guarded
from aggcoint.base.lag_selection import check_lag_options
from aggcoint.base.specification import Specification
from aggcoint.base.term_selection import TermOptions, specify_with_terms
from aggcoint.data.dummies import shared_dummies
from aggcoint.data.panel import Panel
from aggcoint.data.reading import read_panel
from aggcoint.data.sample import Needs
from aggcoint.exceptions import DataError
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array
from aggcoint.panel_rank import sample_size
from aggcoint.panel_rank.factors import differences_to_count
from aggcoint.panel_rank.statistic import RankProcedure

RankSpecification: TypeAlias = Specification[RankProcedure]

NOTHING_LEFT = 1e-10


def _require_matching_case(terms: Deterministics) -> None:
    restricted = "" if terms.restricted else " and restricted=True"
    if terms.dummies.breaks.any() and terms.case != 4:
        raise ValueError(
            f"breaks change the slope of a trend, and need trend='ct'{restricted}. For a "
            "change in the level alone, use shifts."
        )
    if terms.dummies.shifts.any() and terms.case not in (2, 4):
        raise ValueError(
            f"shifts need trend='c' or 'ct'{restricted}. For a shock whose effect may last, "
            "use impulses."
        )


def _require_own_variation(panel: Panel, terms: Deterministics) -> None:
    """Refuse a series that its dummies explain in full."""
    aligned = panel.left_aligned(panel.values)
    with guarded():
        left = terms.with_trend("ct").standard_form(aligned)[1][..., 0]
    if (flat := np.argwhere(left <= NOTHING_LEFT * np.ptp(aligned, axis=-1))).size:
        entity, variable = flat[0]
        raise DataError(
            f"Column {panel.variables[variable]!r} is nothing but a trend and the dummies"
            f"{panel.for_entity(entity)}, from {panel.span(entity)}. Leave out the column or the "
            "entity."
        )


def bar_to_factors(terms: Deterministics, test: str) -> str | None:
    """Why this model cannot have factors, if it cannot."""
    if test == "breitung":
        return "pooled=True needs n_factors=0: Breitung's test has no form with factors"
    if terms.case != 4:
        option = f"trend={terms.trend!r}" if terms.trend != "ct" else "restricted=False"
        return (
            f"{option} needs n_factors=0: factors come from demeaned differences, which goes "
            f"with trend='ct'{'' if test == 'sl' else ' and restricted=True'} alone"
        )
    if test == "johansen" and terms.dummies.dated:
        return (
            "PanelJohansen with breaks, shifts or impulses needs n_factors=0: only "
            "PanelSLRank takes these together with factors"
        )
    return None


def with_factors(specification: RankSpecification, asked: FactorOptions) -> RankSpecification:
    """Settle the number of factors."""
    panel, terms, procedure = specification[:3]
    bar = bar_to_factors(terms, procedure.test)
    if bar and asked.wanted != 0 and len(panel.entities) > 1:
        raise ValueError(
            f"{bar}. Pass n_factors=0 for independent entities; for dependent ones, also fit "
            "with resampling='wild'."
        )
    limit, reason = sample_size.factor_limit(panel, terms.dummies)
    count = asked.settle(limit, reason, lambda: differences_to_count(panel, terms))
    procedure = procedure._replace(defactored=count.n_factors > 0)
    return specification._replace(factor_count=count, options=procedure)


def specify(
    endog: Data,
    procedure: RankProcedure,
    factors: FactorOptions,
    lags: tuple[Lags, int | None],
    dummies: TermOptions,
    trend: str,
    *,
    restricted: bool = True,
    screened: bool = True,
    **reading: Any,
) -> RankSpecification:
    """Read the panel with the options in ``reading``, and check the others against it."""
    k_ar_diff, maxlags = check_lag_options(*lags)
    # Under missing="raise", an error about the lags has the better remedy.
    drops = reading.get("missing", "raise") != "raise"
    least_lags = k_ar_diff if isinstance(k_ar_diff, int) and drops else 0
    needs = Needs(
        min_periods=lambda n_vars: sample_size.fewest_periods(n_vars, trend, least_lags),
        rank_test=True,
        offers_dummies=True,
        levels=screened,
    )
    panel = read_panel(
        needs,
        endog,
        breaks=dummies.breaks,
        shifts=dummies.shifts,
        impulses=dummies.impulses,
        **reading,
    )

    def settle(panel: Panel, terms: Deterministics) -> RankSpecification:
        _require_matching_case(terms)
        choice = sample_size.lag_choice(panel, terms, k_ar_diff, maxlags)
        panel = panel.with_warning(
            _arguments.over_limit("k_ar_diff", k_ar_diff, "maxlags", maxlags),
            factors.contradiction(),
        )
        if terms.dummies.present:
            _require_own_variation(panel, terms)
        return with_factors(Specification(panel, terms, procedure, choice), factors)

    def has_room(terms: Deterministics) -> Array:
        lags = maxlags if isinstance(k_ar_diff, str) else k_ar_diff
        return sample_size.has_room(panel, terms, lags, factors)

    return specify_with_terms(
        panel, trend, dummies, settle, has_room=has_room, restricted=restricted
    )


def without_found_seasons(specification: RankSpecification) -> RankSpecification | None:
    """The model to fall back on if it cannot be fitted with what ``seasons="auto"`` added."""
    if specification.other is None or not specification.seasonal:
        return None
    period = specification.terms.dummies.seasons.max()
    caution = (
        f"The series have a clear seasonal pattern, every {period} periods, but seasonal dummies "
        "leave them collinear. The pattern was left in, and can fake a finding: leave out any "
        "variable that repeats another apart from its seasons."
    )
    return specification.other._replace(panel=specification.panel.with_warning(caution))


def of_factors(
    specification: RankSpecification, factors: pd.DataFrame, k_ar_diff: Lags
) -> RankSpecification:
    """The SL test of the estimated factors, with the dummies that all entities share."""
    shared = shared_dummies(specification.panel, specification.terms.dummies)
    options = RankProcedure(), FactorOptions(0), (k_ar_diff, None), TermOptions(**shared), "ct"
    # A spike in a factor is no mistake for the user to mend.
    return specify(factors, *options, screened=False, time=range(len(factors)))
