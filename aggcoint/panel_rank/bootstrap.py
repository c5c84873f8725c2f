"""Calibrate the rank tests on draws from the panel's null model.

The whole system is simulated at each null rank, so the draws repeat the estimation
of the stochastic trends, Breitung's pooling, and any choice of lags by entity.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from aggcoint.base.inference import Inference
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.panel_rank.null_model import Part, RankProcess, fit_processes
from aggcoint.panel_rank.pooling import right_tailed_tests
from aggcoint.panel_rank.statistic import RankProcedure, Systems, unit_statistics

_ENTITIES_PER_PART = 32
_SYSTEMS_PER_BATCH = 1000
_FEWEST_PANELS = 1999
_RECOMBINATION_STREAM = 1


def entity_groups(n_entities: int) -> list[slice]:
    """The entities in small groups, so that a wide panel's arrays fit the cache."""
    n_parts = -(-n_entities // _ENTITIES_PER_PART)
    edges = np.arange(n_parts + 1) * n_entities // n_parts
    return [slice(*pair) for pair in pairwise(edges)]


def _draw_statistics(
    model: RankProcess,
    lags: Array,
    procedure: RankProcedure,
    rank: int,
    rng: np.random.Generator,
    size: int,
) -> tuple[Array]:
    panels = model.simulate(rng, size)._replace(lags=lags)
    return (unit_statistics(panels, procedure, [rank])[0],)


def draw_unit_statistics(
    systems: Systems,
    null_lags: Array,
    starts: Array,
    procedure: RankProcedure,
    ranks: Sequence[int],
    inference: Inference,
) -> Array:
    """Draws ``(reps, entity, null rank)`` of the entities' statistics under each null.

    A rank's draws are the same whichever other ranks are asked for.
    """
    groups = [slice(None)] if procedure.test == "breitung" else entity_groups(len(starts))
    parts = [
        Part(systems._replace(lags=null_lags).take(group), starts[group], number)
        for number, group in enumerate(groups)
    ]
    experiments = []
    for rank in ranks:
        models = fit_processes(parts, procedure, rank, inference.resampling, inference.seed)
        for model, group in zip(models, groups, strict=True):
            experiments.append(
                partial(_draw_statistics, model, systems.lags[group], procedure, rank)
            )
    widest = systems.series[groups[-1]]
    batch = batch_size(widest.size, -(-_SYSTEMS_PER_BATCH // len(widest)))
    outputs = inference.runner.run_together(experiments, inference.reps, batch=batch)
    draws = np.concatenate([array[..., 0] for (array,) in outputs], axis=1)
    return np.swapaxes(draws.reshape(inference.reps, len(ranks), -1), 1, 2)


def recombined_tests(terms: Array, seed: int) -> Array:
    """Null draws ``(panel, test, null rank)`` of the pooled tests of independent entities.

    ``terms`` has the sample and then the draws. Each entity's are recombined with the others'
    into many more panels. The sample joins the pool, as in a permutation test: the p-value then
    stays valid however few draws there are.
    """
    n_values, n_entities = terms.shape[:2]
    flat = terms.reshape(-1, *terms.shape[2:])

    def recombine(rng: np.random.Generator, size: int) -> tuple[Array]:
        picks = rng.integers(n_values, size=(size, n_entities)) * n_entities + np.arange(n_entities)
        return (right_tailed_tests(flat.take(picks, axis=0)),)

    n_panels, batch = max(n_values - 1, _FEWEST_PANELS), batch_size(terms[0].size)
    return Runner(seed).run(recombine, n_panels, batch=batch, stream=_RECOMBINATION_STREAM)[0]
