"""The pattern of Table 1 of Trapani and Urga (2010): the published test's size and power."""

import numpy as np

import aggcoint as ac
from benchmarks import study
from benchmarks.aggregate_error_rates import DEPARTURE, DRAWS, ERRORS, build

PERIODS = (20, 35, 50, 100, 200)
PUBLISHED_SIZES = {"white": (9.7, 9.2, 8.8, 8.3, 8.1), "AR": (40.5, 29.6, 21.3, 10.7, 5.8)}


def rejects(model: ac.AggregateCointegration, rng: np.random.Generator) -> bool:
    """Whether the published test rejects."""
    fit = model.fit(reps=DRAWS, statistic="angle", bias_correction=False, rng=rng)
    return fit.pvalue <= study.LEVEL


def sample(rng: np.random.Generator, **cell: object) -> dict[str, bool]:
    """One true and one false null for each number of estimated factors."""
    return {
        f"{name}, k = {k}": rejects(
            build(rng, cell | {"k": k, "factors": "estimated"}, size)[0], rng
        )
        for name, size, counts in [("size", 0, (2, 3, 4, 5)), ("power", DEPARTURE, (2, 5))]
        for k in counts
    }


if __name__ == "__main__":
    settings = study.options(__doc__, 1000)
    table = study.rates(sample, study.cells(errors=ERRORS, T=PERIODS), settings)
    paper = [size for errors in ERRORS for size in PUBLISHED_SIZES.get(errors, [""] * len(PERIODS))]
    table.insert(2, "paper, k = 2", paper)
    study.publish("trapani_urga", table, settings)
