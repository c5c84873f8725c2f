"""Calibrate the rank test on draws from each entity's own null model.

The whole system is simulated at each null rank, so the draws repeat the choice
of lags and the estimation of the stochastic trends.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from aggcoint.numerics.linalg import Array, complete_basis, transpose
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.sieve import Sieve, stabilize, subtract_bias
from aggcoint.numerics.trends import integrate
from aggcoint.panel_rank.moments import design
from aggcoint.panel_rank.pooling import Pooling, evidence
from aggcoint.panel_rank.statistic import Procedure, by_lag_order, standard_form, unit_statistics

_ENTITIES_PER_PART = 32
_BIAS_DRAWS = 24
_SYSTEMS_PER_BATCH = 1000
_FEWEST_PANELS = 1999
_BIAS_STREAM, _RECOMBINATION_STREAM = 1, 2


class Systems(NamedTuple):
    """The entities' tested series, left-aligned, and what differs between them."""

    series: Array
    lengths: Array
    starts: Array
    lags: Array  # as used in the sample
    lag_limits: Array  # what the procedure is given: the lags, or the most it may choose

    def parts(self) -> list["Systems"]:
        """The entities in small groups, so that a wide panel's draws fit the cache."""
        n_parts = -(-len(self.lengths) // _ENTITIES_PER_PART)
        pieces = zip(*(np.array_split(field, n_parts) for field in self), strict=True)
        return [Systems(*piece) for piece in pieces]


class ErrorCorrection(NamedTuple):
    """Each entity's model at one rank; lags that an entity lacks have zeros."""

    lagged: Array  # (entity, m, m * lags)
    levels: Array
    vectors: Array  # (entity, m, rank)
    resid: Array  # left-aligned


def fit_error_correction(
    series: Array, lengths: Array, lags: Array, trend: str, rank: int, residuals: bool = True
) -> ErrorCorrection:
    """Johansen's estimates at this rank, for series in standard form."""
    n_systems, n_vars, n_periods = series.shape
    fit = ErrorCorrection(
        np.zeros((n_systems, n_vars, n_vars * lags.max())),
        np.zeros((n_systems, n_vars, n_vars)),
        np.zeros((n_systems, n_vars, rank)),
        np.zeros((n_systems, n_vars, n_periods - 1 if residuals else 0)),
    )
    for systems, moments in by_lag_order(series, lengths, lags, trend):
        regression = moments.johansen()
        coefs = regression.fit(rank)[0]
        lagged, fit.levels[systems] = moments.short_run(coefs)
        fit.lagged[systems, :, : lagged.shape[-1]] = lagged
        if rank:
            fit.vectors[systems] = regression.vectors[:, 1:, :rank]
        if residuals:
            rows = design(series[systems], moments.lags, moments.n_terms, lengths[systems])
            resid = rows[:, -n_vars:] - coefs @ rows[:, moments.johansen_order()[:-n_vars]]
            fit.resid[systems, :, : resid.shape[-1]] = resid
    return fit


def _stationary_form(lagged: Array, levels: Array, basis: Array, rank: int) -> Array:
    """The same model as a VAR in the equilibrium errors and the trends' differences."""
    n_systems, n_vars = basis.shape[:2]
    blocks = np.swapaxes(lagged.reshape(n_systems, n_vars, -1, n_vars), 1, 2)
    rotated = transpose(basis)[:, None] @ blocks @ basis[:, None]
    coefs = np.concatenate([rotated, np.zeros((n_systems, 1, n_vars, n_vars))], axis=1)
    coefs[:, 1:, :, :rank] -= rotated[..., :rank]
    coefs[:, 0, :, :rank] += (np.eye(n_vars) + transpose(basis) @ levels @ basis)[..., :rank]
    return np.swapaxes(coefs, 1, 2).reshape(n_systems, n_vars, -1)


class NullModel(NamedTuple):
    """Some entities' processes at one null rank."""

    sieve: Sieve
    basis: Array  # from the stationary form back to the series, in their units
    lengths: Array
    lag_limits: Array
    rank: int
    procedure: Procedure
    wild: bool
    part: int

    def simulate(self, rng: np.random.Generator, size: int) -> Array:
        """Panels ``(size, entity, variable, time)``."""
        if not self.wild:  # wild signs are shared by all entities; residuals are not
            rng = np.random.default_rng([int(rng.integers(2**63)), self.part])
        paths = self.sieve.draw(rng, size, int(self.lengths.max()), self.wild)
        return integrate(paths, self.basis, self.rank)

    def __call__(self, rng: np.random.Generator, size: int) -> tuple[Array]:
        """Draws of each entity's statistic."""
        panels = self.simulate(rng, size)
        return (
            unit_statistics(panels, self.lengths, self.lag_limits, self.procedure, [self.rank])[0],
        )


def _batch(systems: Systems) -> int:
    return batch_size(systems.series.size, -(-_SYSTEMS_PER_BATCH // len(systems.series)))


def _refit(model: NullModel, lags: Array, rng: np.random.Generator, size: int) -> tuple[Array]:
    panels = model.simulate(rng, size)
    lengths, lags = np.tile(model.lengths, size), np.tile(lags, size)
    stacked = panels.reshape(-1, *panels.shape[2:])
    fit = fit_error_correction(stacked, lengths, lags, model.procedure.trend, model.rank, False)
    return (fit.lagged.reshape(*panels.shape[:3], -1),)


def fit_null_model(
    systems: Systems, rank: int, procedure: Procedure, wild: bool, part: int, seed: int
) -> NullModel:
    """Fit the model at a null rank, and correct the bias of its short-run coefficients."""
    series, units = standard_form(systems.series, systems.lengths, procedure.trend)
    fit = fit_error_correction(series, systems.lengths, systems.lags, procedure.trend, rank)
    basis = complete_basis(fit.vectors) if rank else np.eye(series.shape[1]) + 0 * fit.levels
    estimated = _stationary_form(fit.lagged, fit.levels, basis, rank)
    stable = stabilize(estimated)

    counts = systems.lengths - systems.lags - 1
    resid = fit.resid - fit.resid.sum(axis=-1, keepdims=True) / counts[:, None, None]
    sieve = Sieve(stable, transpose(basis) @ resid, counts, systems.lags + 1, systems.starts)
    model = NullModel(
        sieve, basis, systems.lengths, systems.lag_limits, rank, procedure, wild, part
    )
    if systems.lags.any():
        refit = partial(_refit, model, systems.lags)
        draws = Runner(seed).run(refit, _BIAS_DRAWS, batch=_batch(systems), stream=_BIAS_STREAM)[0]
        bias = _stationary_form(draws.mean(axis=0), fit.levels, basis, rank) - estimated
        # Where the estimate had to be shrunk, the draws do not measure its bias.
        bias *= (stable == estimated).all(axis=(1, 2), keepdims=True)
        sieve = sieve._replace(coefs=subtract_bias(stable, bias))
    return model._replace(sieve=sieve, basis=units * basis)


def draw_unit_statistics(
    systems: Systems,
    procedure: Procedure,
    ranks: Sequence[int],
    wild: bool,
    reps: int,
    runner: Runner,
) -> Array:
    """Draws ``(reps, entity, null rank)`` of the entities' statistics under each null."""
    parts = systems.parts()
    models = [
        fit_null_model(part, rank, procedure, wild, number, runner.seed)
        for rank in ranks
        for number, part in enumerate(parts)
    ]
    draws = [arrays[0] for arrays in runner.run_together(models, reps, batch=_batch(parts[0]))]
    by_rank = [draws[start : start + len(parts)] for start in range(0, len(draws), len(parts))]
    return np.concatenate([np.concatenate(pieces, axis=1) for pieces in by_rank], axis=2)


def panel_draws(statistics: Array, draws: Array, pooling: Pooling, wild: bool, seed: int) -> Array:
    """The null law of the pooled tests, as ``(panel, test, null rank)``.

    Independent entities' draws are recombined into many more panels. The sample
    joins the pool, as in a permutation test: the p-value then stays valid
    however few draws there are.
    """
    reps, n_entities, _ = draws.shape
    if wild or n_entities == 1:
        return evidence(pooling.terms(draws))
    pool = pooling.terms(np.concatenate([statistics[None], draws]))
    flat = pool.reshape(-1, *pool.shape[2:])

    def recombine(rng: np.random.Generator, size: int) -> tuple[Array]:
        picks = rng.integers(reps + 1, size=(size, n_entities)) * n_entities + np.arange(n_entities)
        return (evidence(flat.take(picks, axis=0)),)

    n_panels, batch = max(reps, _FEWEST_PANELS), batch_size(pool[0].size)
    return Runner(seed).run(recombine, n_panels, batch=batch, stream=_RECOMBINATION_STREAM)[0]
