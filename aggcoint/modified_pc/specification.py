"""Whether a system can support its terms and its choice of rank."""

import numpy as np

from aggcoint.base.report import counted
from aggcoint.base.specification import Specification
from aggcoint.data.panel import Panel
from aggcoint.data.screening import require_periods
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.modified_pc.estimate import SystemOptions, SystemSpecification, estimator_of
from aggcoint.modified_pc.johansen import periods_for_johansen
from aggcoint.modified_pc.rank import RankRule
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import diagonal, gram

# Periods per variable, below which a test cannot be trusted to choose the rank.
HARRIS_PERIODS, _BRACKET_PERIODS, _JOHANSEN_PERIODS = 40, 20, 15
_SHORTEST_REGIME = 3
_WORST_CONDITION = 1e14
_NOTHING_LEFT = 1e-12


def fewest_periods(n_vars: int) -> int:
    """What the estimator needs without dummies."""
    return 2 * n_vars + 4


def _require_regimes(panel: Panel, terms: Deterministics) -> None:
    dates = np.sort(np.append(terms.dummies.breaks, terms.dummies.shifts))
    lengths = np.diff([1, *dates, len(panel.times) + 1])
    if lengths.min() < _SHORTEST_REGIME:
        regime = int(lengths.argmin())
        date = show(panel.times[dates[max(regime - 1, 0)] - 1])
        raise DataError(
            f"The break or shift at {date} leaves {counted(lengths.min(), 'period')} "
            f"{'in its regime' if regime else 'before it'}, and a regime needs "
            f"{_SHORTEST_REGIME}. Move or leave out that date, or give the odd periods as "
            "impulses=."
        )


def _require_room(panel: Panel, terms: Deterministics, rule: int | RankRule) -> None:
    n_vars, n_dummies = len(panel.variables), int(terms.dummies.counts()[0][0])
    needed, purpose = fewest_periods(n_vars) + n_dummies, counted(n_vars, "variable")
    if n_dummies:
        purpose += f" and {counted(n_dummies, 'dummy', 'dummies')}"
    if rule == "johansen":
        needed, purpose = periods_for_johansen(n_vars, terms), f"{purpose} with rank='johansen'"
    require_periods(panel, needed, purpose)


def _require_components(specification: SystemSpecification) -> None:
    """Refuse series of which the terms, or rounding, leave too little."""
    values, variables = specification.values[0], specification.panel.variables
    series = estimator_of(specification).adjusted(values)
    moments, with_dummies = gram(series), specification.terms.dummies.present
    flat = series.std(axis=-1) <= _NOTHING_LEFT * np.ptp(values, axis=-1)
    if with_dummies and flat.any():
        raise DataError(
            f"Column {variables[flat.argmax()]!r} is nothing but the trend and the dummies. "
            "Leave out the column."
        )
    eigenvalues, sizes = np.linalg.eigvalsh(moments), diagonal(moments)
    if eigenvalues[0] * _WORST_CONDITION <= eigenvalues[-1]:
        large, small = variables[[sizes.argmax(), sizes.argmin()]]
        twins = " Leave out a column that differs from others only by the dummies."
        raise DataError(
            "The smallest principal component is lost in rounding error. Put the columns, "
            f"from {large!r} to {small!r}, in comparable units, as by taking logs, and remove "
            f"large levels with trend='c'.{twins if with_dummies else ''}"
        )


def too_short_for_any_test(rule: int | RankRule, n_vars: int, n_periods: int) -> str | None:
    """A warning that holds whatever the tests find. Above it, the fit judges Harris's rank."""
    needed = _JOHANSEN_PERIODS if rule == "johansen" else _BRACKET_PERIODS
    if isinstance(rule, int) or n_periods >= needed * n_vars:
        return None
    problem = "Johansen's test misses most relations, and finds some that are not there"
    if rule == "auto":
        problem = "Johansen's test misses many relations, and Harris's can rule out few"
    elif rule == "harris":
        problem = "Harris's test can rule out few relations"
    remedy = "use fewer variables"
    if n_periods >= _JOHANSEN_PERIODS * n_vars:
        remedy = "use rank='johansen', or PanelSLRank on this one system"
    return (
        f"{n_periods} periods are too few to choose the rank of {counted(n_vars, 'variable')}: "
        f"below about {needed} per variable {problem}. Give rank= from theory, or {remedy}."
    )


def _too_wide(bandwidth: float | None, n_periods: int) -> str | None:
    if bandwidth is None or bandwidth < n_periods:
        return None
    return (
        f"bandwidth={bandwidth:g} is not below the sample's {n_periods} periods, so the long-run "
        "variances, and all tests that use them, mean little. Leave bandwidth out."
    )


def specify(panel: Panel, terms: Deterministics, options: SystemOptions) -> SystemSpecification:
    """The model with these terms, if the sample supports it."""
    n_vars, n_periods = panel.values.shape[1:]
    _require_regimes(panel, terms)
    _require_room(panel, terms, options.rank)
    _require_components(Specification(panel, terms, options))
    panel = panel.with_warning(
        too_short_for_any_test(options.rank, n_vars, n_periods),
        _too_wide(options.bandwidth, n_periods),
    )
    return Specification(panel, terms, options)
