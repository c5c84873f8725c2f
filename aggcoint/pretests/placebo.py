"""The placebo: whether an entity's y fits its own regressors better than another entity's.

Series that merely share a trend, a season or a kind of noise pass for cointegrated with anyone's
regressors. Entities are compared within groups, so that the cost is linear in their number.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from aggcoint.base.inference import Inference
from aggcoint.numerics.deterministic import detrend
from aggcoint.numerics.distributions import Resampled
from aggcoint.numerics.lagged_regression import static_fit, unlagged
from aggcoint.numerics.linalg import Array, orthonormal_rows
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.unit_roots import adf_regression
from aggcoint.pretests.sample_size import adf_lag_room, min_periods
from aggcoint.pretests.statistic import PretestSpecification

FEWEST_ENTITIES = 5
_LARGEST_GROUP = 20
_SAME = 1e-6  # of a regressor's variance; data are rounded
_TIE = 1e-9
_STREAM = 2  # 0 holds the bootstrap, and 1 the CD test


class Placebo(NamedTuple):
    """The p-value is NaN if too few entities are left, or all have the same regressors."""

    pvalue: float
    left_out: Array  # (entity,)


class Group(NamedTuple):
    """Entities, and the dates that they share."""

    members: Array
    dates: Array


def groups(starts: Array, lengths: Array, labels: Array, fewest_periods: int) -> Iterator[Group]:
    """Entities of like span, without those that would cut a window below half the median span."""
    needed, stops = max(np.median(lengths) / 2, fewest_periods), starts + lengths
    ordered = np.lexsort((labels, stops, starts))
    ordered = ordered[lengths[ordered] >= needed]
    for block in np.array_split(ordered, -(-len(ordered) // _LARGEST_GROUP)):
        firsts = starts[block, None]
        covers = (starts[block] <= firsts) & (stops[block] >= firsts + needed)  # (window, entity)
        members = block[covers[covers.sum(axis=1).argmax()]]
        if len(members) > 1:
            yield Group(members, np.arange(starts[members].max(), stops[members].min()))


def _window(panel: Array, starts: Array, group: Group) -> Array:
    periods = group.dates - starts[group.members, None, None]
    return np.take_along_axis(panel[group.members], periods, axis=-1)


def _same_regressors(window: Array) -> bool:
    """Whether each regressor is the same for all entities, up to level and scale."""
    unit = orthonormal_rows(detrend(window[:, 1:, None], "c"))[:, :, 0]
    return bool(((unit * unit[0]).sum(axis=-1) ** 2 > 1 - _SAME).all())


def pair_statistics(window: Array, trend: str, lags: Array) -> Array:
    """t_ij: the ADF t-ratio of the residual of entity i's y on entity j's regressors."""
    net = detrend(window, trend)
    resid = static_fit(unlagged(net[None, :, 1:], net[:, None, :1]))[1]
    lags = np.minimum(lags, adf_lag_room(np.array(window.shape[-1]), "n"))
    return adf_regression(resid, "n", lags[:, None]).tvalue


def _permuted_sums(pairs: Array, sizes: Array, rng: np.random.Generator, size: int) -> tuple[Array]:
    """Σ t_iπ(i) for random permutations within the groups of ``pairs`` ``(group, i, j)``."""
    places = np.arange(pairs.shape[-1])
    keys = rng.random((size, *pairs.shape[:-1])) + (places >= sizes[:, None])  # padding stays last
    partners = keys.argsort(axis=-1)
    return (pairs[np.arange(len(pairs))[:, None], places, partners].sum(axis=(1, 2)),)


def run_placebo(
    specification: PretestSpecification, adjusted: Array, lags: Array, inference: Inference
) -> Placebo:
    """Rank the true pairs' mean t-ratio among those of random pairings."""
    panel, raw = specification.panel, specification.aligned()
    labels = np.array([str(entity) for entity in panel.entities])
    found = list(groups(panel.starts, panel.lengths, labels, min_periods(raw.shape[1] - 1)))
    sizes, left_out = np.array([len(g.members) for g in found]), np.ones(len(labels), dtype=bool)
    for group in found:
        left_out[group.members] = False
    if sizes.sum() < FEWEST_ENTITIES or all(
        _same_regressors(_window(raw, panel.starts, group)) for group in found
    ):
        return Placebo(np.nan, left_out)

    pairs = np.zeros((len(found), sizes.max(), sizes.max()))
    for own, size, group in zip(pairs, sizes, found, strict=True):
        window = _window(adjusted, panel.starts, group)
        own[:size, :size] = pair_statistics(window, specification.terms.trend, lags[group.members])
    draw, batch = partial(_permuted_sums, pairs, sizes), batch_size(pairs[..., 0].size)
    sums = Runner(inference.seed).run(draw, inference.reps, batch=batch, stream=_STREAM)[0]
    true_pairs = np.trace(pairs, axis1=1, axis2=2).sum()
    return Placebo(float(Resampled(sums, sign=-1).pvalue(true_pairs + _TIE)), left_out)
