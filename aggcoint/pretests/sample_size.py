"""The lags, bandwidth and factors that a panel can support, and the rows that it cannot."""

import numpy as np

from aggcoint import _arguments
from aggcoint._types import Lags
from aggcoint.base.lag_selection import check_lag_options, supported_lags
from aggcoint.critical_values._moments import MOST_WESTERLUND_REGRESSORS
from aggcoint.data.panel import Panel, listing
from aggcoint.exceptions import DataError
from aggcoint.numerics.components import unit_variance
from aggcoint.numerics.deterministic import N_TERMS
from aggcoint.numerics.lags import LagChoice, cube_root_floor, lag_cap, stack_lags
from aggcoint.numerics.linalg import Array, gram
from aggcoint.numerics.long_run import newey_west_bandwidth
from aggcoint.numerics.trends import centred, centred_differences
from aggcoint.numerics.unit_roots import LevelRegression
from aggcoint.pretests.dependence import date_means_removed
from aggcoint.pretests.statistic import PretestSpecification, mean_lags
from aggcoint.pretests.unit_root_statistics import UnitRootProcedure

_FEWEST_DF = 3
_EXACT = 1e-8  # an eigenvalue of correlations; data may have been stored as float32


def min_periods(n_regressors: int) -> int:
    """The fewest periods of an entity."""
    return 2 * n_regressors + 9


def automatic_lags(panel: Panel, leads: int, length: float) -> int:
    """The cube root of the mean length, if the largest regression on ``length`` periods allows."""
    n_regressors = max(len(panel.variables) - 1, 1)
    reserved = min_periods(n_regressors) + (n_regressors + 1) * leads
    most = cube_root_floor(panel.lengths.mean())
    return int(lag_cap(int(length), n_regressors + 2, reserved=reserved, most=most, least=0))


def adf_lag_room(lengths: Array, trend: str) -> Array:
    """The most lags of ADF regressions with these deterministic terms."""
    return lag_cap(lengths, 2, reserved=2 + N_TERMS[trend] + _FEWEST_DF)


def lag_choice(
    panel: Panel, k_ar_diff: Lags, maxlags: int | None, leads: int, trend: str
) -> tuple[LagChoice, str | None]:
    """Check the options against ADF regressions with ``trend``; and say if they contradict."""
    k_ar_diff, maxlags = check_lag_options(k_ar_diff, maxlags)
    default = automatic_lags(panel, leads, panel.lengths.min())
    name, asked, rule = "k_ar_diff", k_ar_diff, k_ar_diff if isinstance(k_ar_diff, str) else None
    if rule == "auto":
        asked = default if maxlags is None else min(default, maxlags)
    elif rule:
        name, asked = "maxlags", default if maxlags is None else maxlags

    def explain(entity: int, _: int) -> tuple[str, str]:
        periods = f"its {panel.lengths[entity]} periods, from {panel.span(entity)}"
        return f"{periods}, leave the ADF regression under {_FEWEST_DF} degrees of freedom", ""

    lags = supported_lags(name, asked, panel, adf_lag_room(panel.lengths, trend), explain)
    contradiction = _arguments.over_limit("k_ar_diff", k_ar_diff, "maxlags", maxlags)
    return LagChoice(lags, rule, np.full_like(lags, default)), contradiction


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


def unit_root_omissions(specification: PretestSpecification) -> dict[str, str]:
    """The families of rows that the shared dates cannot support, each with the reason."""
    panel, procedure = specification.panel, UnitRootProcedure(specification)
    n_shared, reasons = procedure.n_shared, {}
    room = {
        "cips": int(lag_cap(n_shared, 3, reserved=4 + N_TERMS[procedure.trend] + _FEWEST_DF)),
        "panic": int(lag_cap(n_shared, 2, reserved=3 + _FEWEST_DF)),
    }
    for family, most in room.items():
        if procedure.lags.limits.max() > most:
            ragged = ", or leave out the short entities" if n_shared < len(panel.times) else ""
            reasons[family] = (
                f"all entities share only {n_shared} dates, which leave under {_FEWEST_DF} degrees "
                f"of freedom. {_fewer_lags(procedure.lags, most)}{ragged}."
            )
    if "cips" not in reasons:
        steps = np.diff(procedure.shared_window(panel.left_aligned(panel.values)[:, 0]))
        if date_means_removed(steps):
            reasons["cips"] = (
                "the mean over entities does not move, as happens once each date's mean is "
                "removed. Pass the data as it was."
            )
    return reasons


def cointegration_omissions(specification: PretestSpecification) -> dict[str, str]:
    """The families of rows that this model or sample does not allow, each with the reason."""
    panel, terms, options, lags = specification[:4]
    k, leads, reasons = len(panel.variables) - 1, options.leads, {}
    common = mean_lags(lags.limits)
    if terms.trend != "c":
        reasons["kao"] = "Kao's test is defined for trend='c' only."
    elif common > (most := int(lag_cap(panel.lengths.min(), 2, reserved=4))):
        reasons["kao"] = (
            f"its common lags are too many{panel.for_entity(int(panel.lengths.argmin()))}. "
            f"{_fewer_lags(lags, most)}."
        )
    reserved = 2 + 2 * k + N_TERMS[terms.trend] + (k + 1) * leads + _FEWEST_DF
    room = lag_cap(panel.lengths, k + 2, reserved=reserved)
    if k > MOST_WESTERLUND_REGRESSORS:
        reasons["westerlund"] = (
            f"Westerlund's moments exist for at most {MOST_WESTERLUND_REGRESSORS} regressors."
        )
    elif (short := np.maximum(lags.limits, common) > room).any():
        reasons["westerlund"] = (
            f"the error-correction regression has under {_FEWEST_DF} degrees of freedom for "
            f"{listing(panel.entities[short])}. {_fewer_lags(lags, room.min())}"
            f"{', or fewer leads' if leads else ''}."
        )
    return reasons


def refuse_lagged_copies(panel: Panel, order: int) -> None:
    """Refuse variables that are, in every entity, exact sums of ``order`` lags of each other."""
    steps = centred_differences(panel.left_aligned(panel.values), panel.lengths)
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
