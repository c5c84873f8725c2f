"""The lags, bandwidth and factors that a panel can support, and the rows that it cannot."""

import numpy as np

from aggcoint._types import Lags
from aggcoint.base.lag_selection import supported_lags
from aggcoint.critical_values._moments import MOST_WESTERLUND_REGRESSORS
from aggcoint.data.panel import Panel, listing
from aggcoint.exceptions import DataError
from aggcoint.numerics.components import unit_variance
from aggcoint.numerics.deterministic import N_TERMS, Deterministics
from aggcoint.numerics.lags import LagChoice, cube_root_floor, lag_cap, stack_lags
from aggcoint.numerics.linalg import Array, gram
from aggcoint.numerics.long_run import newey_west_bandwidth
from aggcoint.numerics.trends import centred, centred_differences
from aggcoint.numerics.unit_roots import LevelRegression
from aggcoint.pretests.dependence import date_means_removed
from aggcoint.pretests.statistic import PretestOptions, PretestSpecification, mean_lags
from aggcoint.pretests.unit_root_statistics import UnitRootProcedure

_FEWEST_DF = 3
_EXACT = 1e-8  # an eigenvalue of correlations; data may have been stored as float32


def min_periods(n_regressors: int) -> int:
    """The fewest periods of an entity."""
    return 2 * n_regressors + 9


def automatic_room(panel: Panel, leads: int = 0) -> Array:
    """The most automatic lags of each entity: those that its largest regression allows."""
    n_regressors = max(len(panel.variables) - 1, 1)
    reserved = min_periods(n_regressors) + (n_regressors + 1) * leads
    return lag_cap(panel.lengths, n_regressors + 2, reserved=reserved, least=0)


def automatic_lags(panel: Panel) -> Array:
    """The cube root of the mean length. A short entity lowers its own lags, and no other's."""
    room, lags = automatic_room(panel), cube_root_floor(panel.lengths.mean())
    if (long := room >= lags).any():
        lags = cube_root_floor(panel.lengths[long].mean())
    return np.minimum(room, lags)


def adf_lag_room(lengths: Array, trend: str) -> Array:
    """The most lags of ADF regressions with these deterministic terms."""
    return lag_cap(lengths, 2, reserved=2 + N_TERMS[trend] + _FEWEST_DF)


def lag_choice(panel: Panel, k_ar_diff: Lags, maxlags: int | None, trend: str) -> LagChoice:
    """Check the options against ADF regressions with ``trend``."""
    default = automatic_lags(panel)
    rule = k_ar_diff if isinstance(k_ar_diff, str) else None
    if rule and maxlags is None:
        return LagChoice(default, rule, default)
    if rule == "auto":
        return LagChoice(np.minimum(default, maxlags or 0), rule, default)
    name, asked = ("maxlags", maxlags) if rule else ("k_ar_diff", k_ar_diff)

    def explain(entity: int, _: int) -> tuple[str, str]:
        periods = f"its {panel.lengths[entity]} periods, from {panel.span(entity)}"
        return f"{periods}, leave the ADF regression under {_FEWEST_DF} degrees of freedom", ""

    lags = supported_lags(name, asked, panel, adf_lag_room(panel.lengths, trend), explain)
    return LagChoice(lags, rule, default)


def noisy_lags(panel: Panel, lags: LagChoice, maxlags: int | None) -> Array | None:
    """Twice the automatic lags, as far as each entity and ``maxlags`` allow."""
    if lags.rule != "auto":
        return None
    doubled = np.minimum(2 * lags.limits, automatic_room(panel))
    return doubled if maxlags is None else np.minimum(doubled, maxlags)


def room_for_terms(terms: Deterministics) -> Array:
    """The entities whose dummies take at most half of their periods."""
    return 2 * terms.dummies.counts()[0] <= terms.lengths


def check_terms(panel: Panel, terms: Deterministics) -> None:
    """Refuse dummies that do not go with the trend, or are too many."""
    if terms.dummies.breaks.any() and terms.trend != "ct":
        raise ValueError(
            "breaks change the slope of a trend, and need trend='ct'. For a change in the level "
            "alone, use shifts."
        )
    if terms.dummies.shifts.any() and terms.trend == "n":
        raise ValueError("shifts change a constant, and need trend='c' or 'ct'.")
    if not (room := room_for_terms(terms)).all():
        entity = int(room.argmin())
        raise DataError(
            f"The breaks, shifts, impulses and seasons make {terms.dummies.counts()[0][entity]} "
            f"dummies{panel.for_entity(entity)}, over half of its {panel.lengths[entity]} periods, "
            f"from {panel.span(entity)}. Give fewer dates, or leave out the entity."
        )


def checked_bandwidth(panel: Panel, bandwidth: int | None) -> int:
    """The lags of the Bartlett kernel: as given, or by Newey and West's rule."""
    entity = int(panel.lengths.argmin())
    most = int(panel.lengths[entity]) - 2
    if bandwidth is None:
        return min(newey_west_bandwidth(panel.lengths.mean()), most)
    if bandwidth > most:
        raise DataError(
            f"bandwidth={bandwidth} is too long for the {most + 1} differences"
            f"{panel.for_entity(entity)}, from {panel.span(entity)}. The largest value that fits "
            f"is bandwidth={most}."
        )
    return bandwidth


def _fewer_lags(lags: LagChoice, most: int) -> str:
    if most < 0:
        return "Use a longer sample"
    return f"Use {'k_ar_diff' if lags.criterion is None else 'maxlags'}={most} or less"


def _exceeds(lags: LagChoice, wanted: Array, room: Array | int) -> Array:
    """Whether given lags exceed the room. Those from a rule give way, down to none."""
    return np.asarray((0 if lags.rule else wanted) > room)


def unit_root_room(specification: PretestSpecification, adjusted: Array) -> PretestOptions:
    """The options, with the lags that the shared dates allow, and the rows that they do not."""
    panel, terms, options, lags = specification[:4]
    procedure = UnitRootProcedure(specification)
    n_shared, reasons = procedure.n_shared, {}
    room = {
        "cips": lag_cap(n_shared, 3, reserved=4 + N_TERMS[terms.trend] + _FEWEST_DF),
        "panic": lag_cap(n_shared, 2, reserved=3 + _FEWEST_DF),
    }
    for family, most in room.items():
        if _exceeds(lags, lags.limits, most).any():
            ragged = ", or leave out the short entities" if n_shared < len(panel.times) else ""
            reasons[family] = (
                f"all entities share only {n_shared} dates, which leave under {_FEWEST_DF} degrees "
                f"of freedom. {_fewer_lags(lags, int(most))}{ragged}."
            )
    if options.time_effects:
        reasons["cips"] = "it needs the mean over entities, which time_effects=True removes."
    if "cips" not in reasons and date_means_removed(
        np.diff(procedure.shared_window(adjusted[:, 0]))
    ):
        reasons["cips"] = (
            "the mean over entities does not move, as happens once each date's mean is "
            "removed. Pass the data as it was."
        )
    caps = {family: np.asarray(most) for family, most in room.items() if lags.rule}
    return options._replace(omissions=reasons, lag_caps=caps)


def cointegration_room(specification: PretestSpecification) -> PretestOptions:
    """The options, with the lags that each family of rows can take, and those that cannot run."""
    panel, terms, options, lags = specification[:4]
    k, leads, reasons = len(panel.variables) - 1, options.leads, {}
    common, kao_room = mean_lags(lags.limits), lag_cap(panel.lengths, 2, reserved=4)
    if terms.trend != "c":
        reasons["kao"] = "Kao's test is defined for trend='c' only."
    elif _exceeds(lags, common, kao_room).any():
        reasons["kao"] = (
            f"its common lags are too many{panel.for_entity(int(panel.lengths.argmin()))}. "
            f"{_fewer_lags(lags, kao_room.min())}."
        )
    reserved = 2 + 2 * k + N_TERMS[terms.trend] + (k + 1) * leads + _FEWEST_DF
    room = lag_cap(panel.lengths, k + 2, reserved=reserved)
    if k > MOST_WESTERLUND_REGRESSORS:
        reasons["westerlund"] = (
            f"Westerlund's moments exist for at most {MOST_WESTERLUND_REGRESSORS} regressors."
        )
    elif (short := _exceeds(lags, np.maximum(lags.limits, common), room)).any():
        reasons["westerlund"] = (
            f"the error-correction regression has under {_FEWEST_DF} degrees of freedom for "
            f"{listing(panel.entities[short])}. {_fewer_lags(lags, room.min())}"
            f"{', or fewer leads' if leads else ''}."
        )
    if (lags.limits <= lags.automatic).all():
        room = np.minimum(room, automatic_room(panel, leads))
    caps = {"kao": kao_room, "westerlund": room} if lags.rule else {}
    return options._replace(omissions=reasons, lag_caps=caps)


def refuse_lagged_copies(panel: Panel, adjusted: Array, order: int) -> None:
    """Refuse variables that are, in every entity, exact sums of ``order`` lags of each other."""
    steps = centred_differences(adjusted, panel.lengths)
    rows = centred(stack_lags(steps, order), (panel.lengths - 1 - order)[:, None])
    roots, vectors = np.linalg.eigh(gram(unit_variance(rows, 1)))
    if (roots[:, 0] > _EXACT).any():
        return
    # (lag, variable): how much of each term lies in the first entity's exact relations
    shares = (vectors[0][:, roots[0] <= _EXACT] ** 2).sum(axis=-1).reshape(order + 1, -1)
    if (involved := shares.sum(axis=0) > np.sqrt(_EXACT)).sum() > 1:
        raise DataError(
            f"Columns {listing(panel.variables[involved])} are made of each other's lags, leads "
            "or differences, so the tests would find that tie and not yours. Give each variable "
            "once, in levels: k_ar_diff and leads add the dynamics."
        )


def degenerate_omissions(panel: Panel, regressions: dict[str, LevelRegression]) -> dict[str, str]:
    """The families whose regressions are singular in the sample. The ADF one must not be."""
    if (singular := regressions["adf"].degenerate).any():
        entity = int(singular.argmax())
        raise DataError(
            f"The ADF regression for column {listing(panel.variables[:1])} fits exactly or is "
            f"singular{panel.for_entity(entity)} from {panel.span(entity)}, as for a pegged or "
            "interpolated series. Leave out the entity, or use fewer lags."
        )
    problems = {
        "cadf": ("cips", "on the shared dates {} is constant or collinear with the mean."),
        "panic_adf": ("panic", "the factors leave nothing of {} to test. Use fewer factors."),
        "ecm_t": ("westerlund", "the error-correction regression is singular for {}."),
    }
    return {
        family: problem.format(listing(panel.entities[singular]))
        for column, (family, problem) in problems.items()
        if column in regressions and (singular := regressions[column].degenerate).any()
    }
