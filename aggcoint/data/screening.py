"""Find the series that no model can use: constant, a straight line, or collinear.

"Exactly" means to the precision that the data came in.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from aggcoint.data.columns import counted, listing, quoted
from aggcoint.data.panel import Panel
from aggcoint.data.rounding import rounding_error, single_precision_error
from aggcoint.exceptions import DataError
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array, correlation, diagonal, gram
from aggcoint.numerics.trends import centred_differences

_ROUNDING = 1e-15
# Bounds on the least eigenvalue of the differences' correlation matrix.
_COLLINEAR, _NEARLY_COLLINEAR, _WORTH_A_LOOK = 1e-11, 1e-7, 1e-2
_CHANCE = 1e-7
_ROUNDING_MULTIPLE = 2
_LEAST_CHANGE = 0.2  # the variance of changes over that of levels; 2 for white noise
_SAMPLED_PERIODS = 30

#: For some entities, the standard deviation of each variable's rounding error.
Rounding = Callable[[Array], Array]


class Fault(NamedTuple):
    """Why an entity cannot be used: in a word, in a sentence without its place, and a remedy."""

    kind: str
    problem: str
    remedy: str


class Screened(NamedTuple):
    """The entities with a fault; and the first that is nearly collinear, with its columns."""

    faults: dict[int, Fault]
    nearly_collinear: tuple[int, pd.Index] | None = None

    def confirmed_by(self, other: "Screened") -> "Screened":
        """What another view of the same entities finds fault with too."""
        faults = {entity: fault for entity, fault in self.faults.items() if entity in other.faults}
        return Screened(faults, other.nearly_collinear)


def too_short(panel: Panel, entity: int, needed: int, purpose: str) -> Fault:
    """The fault of an entity with fewer than ``needed`` periods."""
    return Fault(
        "too short",
        f"The sample is too short{panel.for_entity(entity)}: it has "
        f"{counted(panel.lengths[entity], 'period')}, from {panel.span(entity)}, and {purpose} "
        f"need at least {needed}",
        "Use a longer sample or fewer variables",
    )


def require_periods(panel: Panel, needed: int, purpose: str) -> None:
    """Refuse an entity with fewer than ``needed`` periods."""
    entity = int(panel.lengths.argmin())
    if panel.lengths[entity] < needed:
        fault = too_short(panel, entity, needed, purpose)
        raise DataError(f"{fault.problem}. {fault.remedy}.")


def typical_rounding(values: Array) -> Array:
    """The standard deviation of the rounding error of each series, from some of its values."""
    sample = values[..., :: max(1, values.shape[-1] // _SAMPLED_PERIODS)]
    return np.sqrt((rounding_error(sample) ** 2).mean(axis=-1))


def _detrended_moments(values: Array, lengths: Array) -> Array:
    """The moments of left-aligned series about a line, over each entity's own periods."""
    values = values[..., : lengths.max()]
    return gram(Deterministics("ct", lengths).remove(values - values[..., :1]))


def _flat(values: Array, lengths: Array, spread: Array, size: Array) -> Array:
    """Which series are a straight line, to float64's precision or to float32's."""
    flat = spread <= 10 * _ROUNDING * size
    for entity, variable in np.argwhere(~flat & (spread < 1e-6 * size)):
        series = values[None, None, entity, variable, : lengths[entity]]
        variance = _detrended_moments(series, lengths[[entity]]).item() / lengths[entity]
        error = np.sqrt((single_precision_error(series) ** 2).mean())
        flat[entity, variable] = variance <= (_ROUNDING_MULTIPLE * error) ** 2
    return flat


def _within_rounding(values: Array, lengths: Array, weights: Array, errors: Array) -> Array:
    """Whether the levels of a combination near ``weights`` vary no more than rounding explains."""
    unit, scales = correlation(_detrended_moments(values, lengths))
    # The least-variance combination in units of the rounding errors, by inverse iteration: the
    # eigenvalues of that scaled matrix span too many magnitudes to be computed directly.
    unit = unit + 1e-15 * np.eye(unit.shape[-1])
    noise = (errors[..., None] / scales) ** 2
    vectors = weights[..., None] * scales
    for _ in range(3):
        vectors = np.linalg.solve(unit, noise * vectors + 1e-300)
        vectors /= np.abs(vectors).max(axis=-2, keepdims=True)
    residual = (vectors * (unit @ vectors)).sum(axis=(-2, -1)) / (lengths - unit.shape[-1] - 1)
    # Rounding error does not wander, as the gap between two series that move by ticks does.
    changes = centred_differences(np.swapaxes(vectors / scales, -1, -2) @ values, lengths)
    erratic = (changes**2).sum(axis=(-2, -1)) / lengths > _LEAST_CHANGE * residual
    return erratic & (residual <= _ROUNDING_MULTIPLE**2 * (noise * vectors**2).sum(axis=(-2, -1)))


def screen_series(
    values: Array,
    lengths: Array,
    names: pd.Index,
    place: Callable[[int], str],
    rounding: Rounding | None = None,
) -> Screened:
    """Check left-aligned ``values``. ``rounding`` knows of errors that the values do not show."""
    moments = gram(centred_differences(values, lengths))
    size = np.maximum(values.max(axis=-1), -values.min(axis=-1))
    spread = np.sqrt(diagonal(moments) / lengths[:, None])
    flat = _flat(values, lengths, spread, size)
    faults = {}
    for entity in np.flatnonzero(flat.any(axis=1)).tolist():
        variable = flat[entity].argmax()
        noise = max(10 * _ROUNDING * size[entity, variable], 4 * spread[entity, variable])
        kind = "constant" if np.ptp(values[entity, variable]) <= noise else "a straight line"
        faults[entity] = Fault(
            kind,
            f"Column {quoted(names[variable])} is {kind}{place(entity)}",
            "Leave out the column or the entity; the trend option supplies constants and trends",
        )

    # The determinant is cheap, and at most e times the least eigenvalue.
    unit = correlation(moments)[0]
    suspects = np.flatnonzero((np.linalg.det(unit) < np.e * _WORTH_A_LOOK) & ~flat.any(axis=1))
    if not suspects.size:
        return Screened(faults)
    eigenvalues, vectors = np.linalg.eigh(unit[suspects])
    least, weights, spread = eigenvalues[:, 0], vectors[..., 0], spread[suspects]
    exact = least < np.maximum(_COLLINEAR, ((_ROUNDING * size[suspects] / spread) ** 2).max(axis=1))
    # With few degrees of freedom, a small eigenvalue may be chance.
    freedom = lengths[suspects] - len(names) - 1
    unlikely = np.clip(least, 1e-300, 1) ** (freedom / 2) < _CHANCE
    if (close := ~exact & unlikely & (least < _WORTH_A_LOOK)).any():
        chosen = suspects[close]
        errors = typical_rounding(values[chosen])
        errors = errors if rounding is None else np.fmax(errors, rounding(chosen))
        # A rate that moves a tick at a time is not all rounding error.
        errors = np.minimum(errors, spread[close] / 10)
        exact[close] = _within_rounding(
            values[chosen], lengths[chosen], weights[close] / spread[close], errors
        )

    def involved(position: int) -> pd.Index:
        return names[np.abs(weights[position]) > max(1e-4, abs(least[position]) ** 0.5 / 2)]

    for position in np.flatnonzero(exact).tolist():
        entity = int(suspects[position])
        faults[entity] = Fault(
            "collinear",
            f"Columns {listing(involved(position), 10)} are identical or exactly collinear"
            f"{place(entity)}, apart from a constant, a trend and rounding",
            "Leave out one of them, or the entity",
        )
    near = np.flatnonzero(~exact & unlikely & (least < _NEARLY_COLLINEAR))
    return Screened(faults, (int(suspects[near[0]]), involved(int(near[0]))) if near.size else None)


def require_variation(
    values: Array,
    lengths: Array,
    names: pd.Index,
    place: Callable[[int], str],
    rounding: Rounding | None = None,
) -> None:
    """Refuse constant, deterministic or collinear series among left-aligned ``values``."""
    if faults := screen_series(values, lengths, names, place, rounding).faults:
        fault = faults[min(faults)]
        raise DataError(f"{fault.problem}. {fault.remedy}.")


def require_live_sums(panel: Panel, rounding: Rounding) -> None:
    """Refuse weighted sums over a balanced panel's entities that cancel or are collinear."""
    weights = np.ones(len(panel.entities)) if panel.weights is None else panel.weights
    sums = np.einsum("e,evt->vt", weights, panel.values)

    def sum_error(_: Array | None = None) -> Array:
        errors = np.fmax(typical_rounding(panel.values), rounding(np.arange(len(weights))))
        return np.sqrt(weights**2 @ errors**2)[None]

    def place(_: int = 0) -> str:
        return f" when summed over the entities, from {panel.span()}"

    # Sums that cancel are rounding error, which only the entities' own size reveals.
    parts = np.abs(weights) @ np.ptp(panel.values, axis=-1)
    if (small := np.ptp(sums, axis=-1) < 1e-2 * parts).any():
        variances = diagonal(_detrended_moments(sums[None], panel.lengths[:1])) / sums.shape[-1]
        if (cancel := small & (variances <= (_ROUNDING_MULTIPLE * sum_error()) ** 2)[0]).any():
            raise DataError(
                f"Column {quoted(panel.variables[cancel.argmax()])} is constant{place()}: its "
                "values cancel, apart from rounding. Leave out an entity, or change the weights."
            )
    size = np.abs(weights) @ np.abs(panel.values).max(axis=-1)
    shifted = (sums + size[:, None])[None]
    require_variation(shifted, panel.lengths[:1], panel.variables, place, sum_error)
