"""Calibrate the rank tests on draws from the panel's null model.

The whole system is simulated at each null rank, so the draws repeat the estimation
of the loadings and the stochastic trends, Breitung's pooling, and any choice of lags by entity.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy import special

from aggcoint.base.inference import Inference
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.panel_rank.factors import factor_basis
from aggcoint.panel_rank.null_model import USUAL_REPS, Part, RankProcess, fit_processes
from aggcoint.panel_rank.outliers import split_outliers
from aggcoint.panel_rank.pooling import right_tailed_tests
from aggcoint.panel_rank.statistic import RankProcedure, Systems

_ENTITIES_PER_PART = 32
_SYSTEMS_PER_BATCH = 1000
_FEWEST_PANELS = 1999
_RECOMBINATION_STREAM = 1
# The variance that the bias correction adds, over that of the draws' mean; at rank 0, and above.
# These are measured: the benchmark's part "seeds" checks them.
_BIAS_ERROR = 0.2, 2.5

# From panels to their entities' statistics ``(draw, entity, statistic)``.
Statistic: TypeAlias = Callable[[Systems], Array]


def entity_groups(n_entities: int, most: int) -> list[slice]:
    """The entities in small groups, so that a wide panel's arrays fit the cache."""
    n_parts = -(-n_entities // most)
    edges = np.arange(n_parts + 1) * n_entities // n_parts
    return [slice(*pair) for pair in pairwise(edges)]


def null_processes(
    systems: Systems,
    null_lags: Array,
    starts: Array,
    factors: Array,
    procedure: RankProcedure,
    ranks: Sequence[int],
    inference: Inference,
) -> list[list[RankProcess]]:
    """For each null rank, the process of each group of entities."""
    pooled = procedure.test == "breitung"
    groups = entity_groups(len(starts), len(starts) if pooled else _ENTITIES_PER_PART)
    systems, outliers = split_outliers(systems)
    parts = []
    for number, group in enumerate(groups):
        own = systems._replace(lags=null_lags).take(group)
        basis = factor_basis(factors, own.deterministics, starts[group])
        lost = None if outliers is None else outliers[group, :, : own.series.shape[-1]]
        parts.append(Part(own, starts[group], number, basis, lost))
    return [fit_processes(parts, procedure, rank, inference) for rank in ranks]


def _draw(
    process: RankProcess, lags: Array, statistic: Statistic, rng: np.random.Generator, size: int
) -> tuple[Array]:
    draws = process.simulate(rng, size)._replace(lags=lags)
    if process.part.outliers is not None:
        draws = draws._replace(series=draws.series + process.part.outliers)
    return (statistic(draws),)


def draw_statistics(
    nulls: Sequence[tuple[Sequence[RankProcess], Statistic]], lags: Array, inference: Inference
) -> Array:
    """Draws ``(reps, entity, statistic)``, under each null of the statistics that go with it.

    A null's draws are the same whichever other nulls are asked for.
    """
    shapes = [process.shocks.shape for process in nulls[0][0]]  # (entity, variable, time)
    lags_by_group = np.split(lags, np.cumsum([shape[0] for shape in shapes[:-1]], dtype=int))
    experiments = [
        partial(_draw, process, own_lags, statistic)
        for processes, statistic in nulls
        for process, own_lags in zip(processes, lags_by_group, strict=True)
    ]
    numbers = max(map(math.prod, shapes))
    batch = batch_size(numbers, -(-_SYSTEMS_PER_BATCH // shapes[-1][0]))
    outputs = inference.runner.run_together(experiments, inference.reps, batch=batch)
    draws = np.concatenate([array for (array,) in outputs], axis=1)
    by_null = np.split(draws, len(nulls), axis=1)
    return np.concatenate(by_null, axis=-1)


def n_recombined(reps: int) -> int:
    """The panels into which the entities' draws are recombined."""
    return max(reps, _FEWEST_PANELS)


def effective_reps(reps: int, n_entities: int, alpha: float, rank: int) -> int:
    """The independent panels that would give a recombined p-value's Monte Carlo error at alpha.

    The panels' own binomial error adds to that of the distribution from which they come. Its mean
    and spread rest on only ``reps`` draws of each entity, and on a simulated bias correction.
    """
    z = special.ndtri(alpha)
    of_draws = (1 + 2 * z**2 / n_entities) / reps
    of_bias = _BIAS_ERROR[rank > 0] / max(reps, USUAL_REPS)
    binomial, squared_density = alpha * (1 - alpha), np.exp(-(z**2)) / (2 * np.pi)
    variance = binomial / n_recombined(reps) + squared_density * (of_draws + of_bias)
    return max(math.ceil(1 / alpha), round(binomial / variance))


def recombined_tests(terms: Array, seed: int) -> Array:
    """Null draws ``(panel, test, null rank)`` of the pooled tests of independent entities.

    ``terms`` has the sample and then the draws. Each entity's are recombined with the others'
    into many more panels. The sample joins the pool, as in a permutation test: the p-value then
    stays valid however few draws there are.
    """
    n_values, n_entities = terms.shape[:2]
    flat = np.ascontiguousarray(np.moveaxis(terms.reshape(-1, *terms.shape[2:]), 0, -1))

    def recombine(rng: np.random.Generator, size: int) -> tuple[Array]:
        picks = rng.integers(n_values, size=(size, n_entities)) * n_entities + np.arange(n_entities)
        # The entities are last in memory, as right_tailed_tests wants them.
        return (right_tailed_tests(flat.take(picks, axis=-1).transpose(2, 3, 0, 1)),)

    n_panels, batch = n_recombined(n_values - 1), batch_size(terms[0].size)
    return Runner(seed).run(recombine, n_panels, batch=batch, stream=_RECOMBINATION_STREAM)[0]
