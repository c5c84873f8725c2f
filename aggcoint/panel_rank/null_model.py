"""The process from which the bootstrap draws at one null rank.

The panel statistic multiplies any bias in the entities' statistics by √N, and a model fitted
to one entity is biased enough to matter. So all entities share one error-correction model, in
coordinates where each one's residuals are white. Each keeps its own residuals, at their dates.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from aggcoint.base.inference import Inference
from aggcoint.numerics import vecm
from aggcoint.numerics.linalg import (
    Array,
    gram,
    inverse_root,
    orthonormal_rows,
    sum_of_squares,
    transpose,
)
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.sieve import Sieve, run_var, run_var_on_signs
from aggcoint.numerics.vecm_moments import design_from_rest
from aggcoint.numerics.wild import correct_for_leverage, random_signs
from aggcoint.panel_rank.factors import FactorBasis
from aggcoint.panel_rank.statistic import RankProcedure, Systems, pooled_vectors

USUAL_REPS = 199
_EXACT_FIT = 1 - 1e-8
_BIAS_ROUNDS, _BIAS_SYSTEMS, _FEWEST_BIAS_PANELS = 3, 120, 4
_FIRST_BIAS_STREAM = 2


class Part(NamedTuple):
    """A few entities, which are simulated together."""

    systems: Systems  # with the null model's lags
    starts: Array  # each entity's first period in the calendar
    number: int
    factors: FactorBasis | None
    outliers: Array | None  # which `systems` has lost, and the tested draws get back


class RankProcess(NamedTuple):
    """One part's processes, in the entities' standard form."""

    part: Part
    var: Array  # (entity, m, m * (k + 1)), in levels
    shocks: Array  # (entity, variable, time)
    forcing: Array | None  # the starting values and the free terms, where the statistic needs them
    resampling: str

    def _own_generator(self, rng: np.random.Generator) -> np.random.Generator:
        """All parts are handed the same generator, and only "wild" is to share its numbers."""
        return np.random.default_rng([int(rng.integers(2**63)), self.part.number])

    def _draw_signs(self, rng: np.random.Generator, size: int) -> Array:
        """Signs ``(draw, entity, time)``, with the draws' axis last in memory."""
        n_entities, _, n_periods = self.shocks.shape
        if self.resampling == "wild":
            dates = self.part.starts[:, None] + np.arange(n_periods)
            signs = random_signs(rng, (dates.max() + 1, size))[dates]
        else:
            signs = random_signs(self._own_generator(rng), (n_entities, n_periods, size), bits=True)
        return np.moveaxis(signs, -1, 0)

    def draw_shocks(self, rng: np.random.Generator, size: int) -> Array:
        """Shocks ``(draw, entity, variable, time)``."""
        if self.resampling != "iid":
            return self._draw_signs(rng, size)[:, :, None] * self.shocks
        systems, starts = self.part[:2]
        lengths = systems.deterministics.lengths
        sieve = Sieve(self.var, self.shocks, lengths, np.zeros_like(starts), starts)
        return sieve.shocks(self._own_generator(rng), size, self.shocks.shape[-1], wild=False)

    def _paths(self, rng: np.random.Generator, size: int) -> Array:
        systems = self.part.systems
        if self.forcing is None and self.resampling != "iid":
            return run_var_on_signs(self.var, self.shocks, self._draw_signs(rng, size))
        shocks = self.draw_shocks(rng, size)
        if self.forcing is not None:
            # An estimated drift is never zero, so adding noise to it would exaggerate it. Every
            # draw gets exactly the sample's estimate, which makes the test conditional on it.
            free = systems.deterministics.entity_terms(systems.lags)[0]
            shocks = shocks * (np.arange(shocks.shape[-1]) > systems.lags[:, None, None])
            shocks += self.forcing - shocks @ transpose(free) @ free
        return run_var(self.var, shocks)

    def simulate(self, rng: np.random.Generator, size: int) -> Systems:
        """Panels ``(draw, entity, variable, time)``, less their fit on the sample's factors."""
        series, factors = self._paths(rng, size), self.part.factors
        series = factors.remove(series) if factors else series
        return self.part.systems._replace(series=series, from_rest=self.forcing is None)


def _estimate(systems: Systems, procedure: RankProcedure, rank: int) -> vecm.Estimates:
    pooled = procedure.test == "breitung" and rank > 0
    vectors = pooled_vectors(systems, procedure, rank)[0] if pooled else None
    return vecm.estimate(systems.series, systems.deterministics, systems.lags, rank, vectors)


def _frames(estimates: vecm.Estimates, relations: Array | None) -> tuple[Array, Array]:
    """Each system's map from the shared coordinates to its own, and the inverse.

    Given the shared ``relations``, the map adds the least rotation that turns them into the
    system's own. A drift or a pooled vector is right only with that β.
    """
    whiten = inverse_root(estimates.covariance)
    colour = estimates.covariance @ transpose(whiten)
    if relations is None or not relations.size:
        return colour, whiten
    n_vars = whiten.shape[-1]
    own = orthonormal_rows(transpose(estimates.vectors[..., -n_vars:, :]) @ colour)
    own, shared, identity = gram(transpose(own)), gram(relations), np.eye(n_vars)
    left, _, right = np.linalg.svd(own @ shared + (identity - own) @ (identity - shared))
    rotation = left @ right
    return colour @ rotation, transpose(rotation) @ whiten


def _total_dynamics(estimates: vecm.Estimates, relations: Array | None, lags: int) -> Array:
    """The sum over entities of Π, Γ_1, ..., Γ_lags in the shared coordinates."""
    forward, back = (frame[..., None, :, :] for frame in _frames(estimates, relations))
    total = (back @ estimates.dynamics @ forward).sum(axis=-4)
    absent = np.zeros((*total.shape[:-3], lags + 1 - total.shape[-3], *total.shape[-2:]))
    return np.concatenate([total, absent], axis=-3)


def _refit(
    model: RankProcess,
    procedure: RankProcedure,
    rank: int,
    relations: Array | None,
    lags: int,
    rng: np.random.Generator,
    size: int,
) -> tuple[Array]:
    estimates = _estimate(model.simulate(rng, size), procedure, rank)
    return (_total_dynamics(estimates, relations, lags),)


def _shocks(part: Part, estimates: vecm.Estimates, corrected: bool) -> Array:
    """The residuals at their dates, with stand-ins for the periods that have none."""
    series, _, deterministics, lags = part.systems[:4]
    n_vars, periods = series.shape[1], np.arange(series.shape[2])
    var = vecm.levels_form(estimates.dynamics)
    resid = vecm.residuals(series, deterministics, lags, var, estimates.vectors)[0]
    inside = (periods > lags[:, None]) & (periods < deterministics.lengths[:, None])
    free = deterministics.entity_terms(lags)[0]
    if corrected:
        lagged = design_from_rest(series, lags.max())[:, : -2 * n_vars] * inside[:, None]
        lagged *= (np.arange(lagged.shape[1]) // n_vars < lags[:, None])[..., None]
        resid = correct_for_leverage(resid, np.concatenate([free, lagged], axis=1))

    # A row that a pulse fits exactly takes the last residual before it, or else the first.
    usable = inside & (sum_of_squares(transpose(free)) < _EXACT_FIT)
    source = np.maximum.accumulate(np.where(usable, periods, usable.argmax(1)[:, None]), axis=1)
    # The first k + 1 residuals also serve the k + 1 periods before them.
    later = np.where(periods > lags[:, None], periods, periods + lags[:, None] + 1)
    source = np.take_along_axis(source, np.minimum(later, periods[-1]), axis=1)
    shocks = np.take_along_axis(resid, source[:, None], axis=-1)
    if not corrected:
        span = (periods < deterministics.lengths[:, None])[:, None]
        shocks -= shocks.mean(axis=-1, where=span, keepdims=True)
    elif part.factors:
        shocks = part.factors.restore_volatility(shocks, deterministics.lengths)
    return shocks


def _with_rank(dynamics: Array, rank: int) -> tuple[Array, Array]:
    """The model with the nearest Π of this rank, and a basis whose first columns span its β.

    Π keeps its trace. Relations that differ by entity spread over all directions in the mean,
    and dropping some would leave too weak a relation, and a test that rejects too often.
    """
    left, values, right = np.linalg.svd(dynamics[0])
    levels = left[:, :rank] * values[:rank] @ right[:rank]
    if rank:
        levels += np.trace(dynamics[0] - levels) / rank * gram(right[:rank].T)
    return np.concatenate([levels[None], dynamics[1:]]), right.T


def fit_processes(
    parts: Sequence[Part], procedure: RankProcedure, rank: int, inference: Inference
) -> list[RankProcess]:
    """Fit the shared model at a null rank, and correct its bias by simulation."""
    resampling = inference.resampling
    fits = [_estimate(part.systems, procedure, rank) for part in parts]
    shocks = [
        _shocks(part, fit, resampling != "iid") for part, fit in zip(parts, fits, strict=True)
    ]
    lags = np.concatenate([part.systems.lags for part in parts])
    most = int(lags.max())
    counts = (lags >= np.arange(most + 1)[:, None]).sum(axis=1)[:, None, None]
    # In these cases LR depends on the level, the drift or the curve.
    conditional = parts[0].systems.deterministics.case in (1, 3, 5)
    aligned = conditional or procedure.test == "breitung"

    def models(dynamics: Array, basis: Array) -> list[RankProcess]:
        by_order = np.zeros((most + 1, len(basis), len(basis) * (most + 1)))
        for order in np.unique(lags):
            var = vecm.stable_levels_form(dynamics[: order + 1], basis, rank)
            by_order[order, :, : var.shape[1]] = var
        built = []
        for part, fit, own_shocks in zip(parts, fits, shocks, strict=True):
            series, _, deterministics, own_lags = part.systems[:4]
            forward, back = _frames(fit, basis[:, :rank] if aligned else None)
            var = forward @ by_order[own_lags]
            var = (var.reshape(len(var), -1, len(basis)) @ back).reshape(var.shape)
            forcing = None
            if conditional:
                forcing = vecm.residuals(series, deterministics, own_lags, var, fit.vectors)[1]
            built.append(RankProcess(part, var, own_shocks, forcing, resampling))
        return built

    observed = sum(_total_dynamics(fit, None, most) for fit in fits) / counts
    dynamics, basis = _with_rank(observed, rank)
    relations = basis[:, :rank] if aligned else None
    if aligned:
        observed = sum(_total_dynamics(fit, relations, most) for fit in fits) / counts
    n_panels = max(_FEWEST_BIAS_PANELS, -(-_BIAS_SYSTEMS // len(lags)))
    batch = batch_size(parts[0].systems.series.size, n_panels)
    # The correction has a Monte Carlo error of its own, which must fall as the draws' does.
    n_panels = n_panels * max(inference.reps, USUAL_REPS) // USUAL_REPS
    runner = inference.runner if inference.reps > USUAL_REPS else Runner(inference.seed)
    for stream in range(_BIAS_ROUNDS if rank or most else 0):
        refits = [
            partial(_refit, model, procedure, rank, relations, most)
            for model in models(dynamics, basis)
        ]
        totals = runner.run_together(
            refits, n_panels, batch=batch, stream=_FIRST_BIAS_STREAM + stream
        )
        simulated = sum(total.mean(axis=0) for (total,) in totals) / counts
        dynamics, basis = _with_rank(dynamics + observed - simulated, rank)
    return models(dynamics, basis)
