"""Check a population's parameters and put them in one shape."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aggcoint.numerics.aggregation import sum_entities
from aggcoint.numerics.linalg import Array

Weights: TypeAlias = ArrayLike | Mapping[Any, float] | None


class Population(NamedTuple):
    """Slopes ``(entity, p)``, loadings ``(entity, p, k)`` and weights."""

    slopes: Array
    loadings: Array
    weights: Array

    @property
    def unit_loadings(self) -> Array:
        """Each entity's b above its Γ."""
        return np.concatenate([self.slopes[:, None] @ self.loadings, self.loadings], axis=1)

    @property
    def sums(self) -> Array:
        """The sums' b above their Γ."""
        return sum_entities(self.unit_loadings, self.weights)


def aligned(kind: str, **arguments: Any) -> list[Any]:
    """The arguments, with the rows of those that have labels in the order of the first such.

    ``kind`` is what the labels stand for. Arguments without labels pair by position.
    """
    values = {
        name: pd.Series(value) if isinstance(value, Mapping) else value
        for name, value in arguments.items()
    }
    labelled = [name for name in values if isinstance(values[name], pd.Series | pd.DataFrame)]
    for name in labelled[1:]:
        labels, own = values[labelled[0]].index, values[name].index
        if labels.equals(own):
            continue
        unmatched = [*labels.symmetric_difference(own, sort=False)]
        if odd := [*unmatched, *labels[labels.duplicated()], *own[own.duplicated()]]:
            raise ValueError(
                f"{labelled[0]} and {name} must each have one row for the same {kind} labels, but "
                f"differ at {odd[0]!r}. Label them alike, or pass arrays to pair them by position."
            )
        values[name] = values[name].reindex(labels)
    return list(values.values())


def read_population(slopes: ArrayLike, loadings: ArrayLike, weights: Weights) -> Population:
    """Check the shapes, and that the regressors' sums have trends of their own."""
    slopes, loadings, weights = aligned("entity", slopes=slopes, loadings=loadings, weights=weights)
    slopes, loadings = np.asarray(slopes, dtype=float), np.asarray(loadings, dtype=float)
    shapes = f"{slopes.shape} and {loadings.shape}"
    slopes = slopes[:, None] if slopes.ndim == 1 else slopes
    if loadings.ndim in (1, 2) and len(loadings):
        loadings = loadings.reshape(len(loadings), 1, -1)
    if loadings.ndim != 3 or slopes.shape != loadings.shape[:2]:
        raise ValueError(
            "slopes and loadings must have the shapes (entity, regressor) and (entity, regressor, "
            f"factor), or (entity,) and (entity, factor), not {shapes}."
        )
    weights = np.ones(len(slopes)) if weights is None else np.asarray(weights, dtype=float)
    if weights.shape != (len(slopes),):
        raise ValueError(f"weights must have one value for each of the {len(slopes)} entities.")
    population = Population(slopes, loadings, weights)
    if not all(np.isfinite(part).all() for part in population):
        raise ValueError("slopes, loadings and weights must be finite.")
    if np.linalg.matrix_rank(population.sums[1:]) < slopes.shape[1] or not population.sums[0].any():
        raise ValueError(
            "The summed loadings must have one independent row per regressor, and b must not be "
            "zero. Otherwise a sum has no stochastic trend of its own."
        )
    return population
