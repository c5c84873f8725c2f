"""The lags, bandwidth and factors that a panel can bear, and the rows that it cannot."""

from typing import NamedTuple

import numpy as np

from aggcoint._types import Lags
from aggcoint.critical_values._moments import MOST_WESTERLUND_REGRESSORS
from aggcoint.data.lookups import entity_counts
from aggcoint.data.panel import Panel, listing
from aggcoint.exceptions import DataError
from aggcoint.numerics.components import unit_variance
from aggcoint.numerics.linalg import Array, gram
from aggcoint.numerics.sieve import stack_lags
from aggcoint.numerics.trends import N_TERMS, centred_differences, cube_root_floor
from aggcoint.numerics.unit_roots import LevelRegression
from aggcoint.pretests.cointegration_statistics import CointegrationProcedure
from aggcoint.pretests.dependence import date_means_removed
from aggcoint.pretests.statistic import LagChoice, centred, mean_lags
from aggcoint.pretests.unit_root_statistics import UnitRootProcedure

_FEWEST_DF = 3
_EXACT = 1e-8  # an eigenvalue of correlations; data may have been stored as float32


def min_periods(n_regressors: int) -> int:
    """The fewest periods of an entity."""
    return 2 * n_regressors + 9


class LagSetting(NamedTuple):
    """The rule that sets the lags from the sample's size."""

    default: int
    automatic: bool  # whether the statistics use it; the bootstrap always does
    shortest: int | None  # an entity that is so much shorter than the rest that it cuts the lags

    @property
    def sieve_order(self) -> int:
        """The lags of the bootstrap's VAR."""
        return max(self.default, 1)


def lag_setting(panel: Panel, k_ar_diff: Lags, n_regressors: int, leads: int) -> LagSetting:
    """The cube root of the mean length, if the shortest entity's largest regression bears it."""
    mean = panel.lengths.mean()

    def lags_at(length: float) -> int:
        room = length - min_periods(n_regressors) - (n_regressors + 1) * leads
        return max(0, min(int(cube_root_floor(mean)), int(room // (n_regressors + 2))))

    default = lags_at(panel.lengths.min())
    shortest = int(panel.lengths.argmin()) if default < lags_at(mean) else None
    return LagSetting(default, isinstance(k_ar_diff, str) and k_ar_diff == "auto", shortest)


def bearable_lags(lengths: Array, n_terms: int) -> Array:
    """The most lags of ADF regressions with ``n_terms`` deterministic terms."""
    return (lengths - 2 - n_terms - _FEWEST_DF) // 2


def lag_choice(
    panel: Panel, k_ar_diff: Lags, maxlags: int | None, default: int, n_terms: int
) -> LagChoice:
    """Check the options against ADF regressions with ``n_terms`` deterministic terms."""
    name, criterion, asked = "k_ar_diff", None, k_ar_diff
    if isinstance(k_ar_diff, str) and k_ar_diff == "auto":
        asked = default if maxlags is None else min(default, maxlags)
    elif isinstance(k_ar_diff, str):
        name, criterion, asked = "maxlags", k_ar_diff, default if maxlags is None else maxlags
    lags = entity_counts(name, asked, panel)
    bearable = bearable_lags(panel.lengths, n_terms)
    if (lags > bearable).any():
        entity = int((lags - bearable).argmax())
        raise DataError(
            f"The sample is too short for {name}={lags[entity]:.0f}{panel.for_entity(entity)}: "
            f"its {panel.lengths[entity]} periods, from {panel.span(entity)}, leave the ADF "
            f"regression under {_FEWEST_DF} degrees of freedom. The largest value that fits is "
            f"{name}={bearable[entity]}."
        )
    return LagChoice(lags.astype(int), criterion)


def checked_bandwidth(panel: Panel, bandwidth: int | None) -> int:
    """The lags of the Bartlett kernel: as given, or by Newey and West's rule."""
    entity = int(panel.lengths.argmin())
    most = int(panel.lengths[entity]) - 2
    if bandwidth is None:
        return min(int(4 * (panel.lengths.mean() / 100) ** (2 / 9) + 0.5), most)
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


def unit_root_omissions(panel: Panel, procedure: UnitRootProcedure) -> dict[str, str]:
    """The families of rows that the shared dates cannot bear, each with the reason."""
    n_shared, reasons = procedure.n_shared, {}
    bearable = {
        "cips": (n_shared - 4 - N_TERMS[procedure.trend] - _FEWEST_DF) // 3,
        "panic": (n_shared - 3 - _FEWEST_DF) // 2,
    }
    for family, most in bearable.items():
        if procedure.lags.limits.max() > most:
            ragged = ", or leave out the short entities" * (n_shared < len(panel.times))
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


def cointegration_omissions(panel: Panel, procedure: CointegrationProcedure) -> dict[str, str]:
    """The families of rows that this model or sample does not allow, each with the reason."""
    k, leads, lags, reasons = procedure.n_regressors, procedure.leads, procedure.lags, {}
    common = mean_lags(lags.limits)
    if procedure.trend != "c":
        reasons["kao"] = "Kao's test is defined for trend='c' only."
    elif common > (most := (panel.lengths.min() - 4) // 2):
        reasons["kao"] = (
            f"its common lags are too many{panel.for_entity(int(panel.lengths.argmin()))}. "
            f"{_fewer_lags(lags, most)}."
        )
    unlagged = panel.lengths - 2 - 2 * k - N_TERMS[procedure.trend] - (k + 1) * leads
    bearable = (unlagged - _FEWEST_DF) // (k + 2)
    if k > MOST_WESTERLUND_REGRESSORS:
        reasons["westerlund"] = (
            f"Westerlund's moments exist for at most {MOST_WESTERLUND_REGRESSORS} regressors."
        )
    elif (short := np.maximum(lags.limits, common) > bearable).any():
        reasons["westerlund"] = (
            f"the error-correction regression has under {_FEWEST_DF} degrees of freedom for "
            f"{listing(panel.entities[short])}. {_fewer_lags(lags, bearable.min())}"
            f"{', or fewer leads' * (leads > 0)}."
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
