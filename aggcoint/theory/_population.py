"""Check a population's parameters and put them in one shape."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aggcoint.numerics.aggregation import sum_entities
from aggcoint.numerics.linalg import Array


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


def read_population(
    slopes: ArrayLike, loadings: ArrayLike, weights: ArrayLike | None
) -> Population:
    """Check the shapes, and that the regressors' sums have trends of their own."""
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
