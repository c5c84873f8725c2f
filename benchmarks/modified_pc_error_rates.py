"""Size, power and coverage of ModifiedPC's tests, and how often it finds the rank."""

from itertools import product

import numpy as np
import pandas as pd
from statsmodels.tsa.vector_ar.vecm import select_coint_rank

import aggcoint as ac
from benchmarks import study

DRAWS = 199
VECTORS = np.array([[1.0, 0], [0, 1], [-1, -1]])


def system(rng: np.random.Generator, cell: dict, vectors: np.ndarray) -> pd.DataFrame:
    """Three series whose first equilibrium error is correlated with the first walk."""
    return ac.simulate.cointegrated_system(
        vectors,
        n_periods=cell["T"],
        ar=cell["AR"],
        error_scale=[1, 3][: vectors.shape[1]],
        correlation=0.5 if cell["AR"] else 0,
        rng=rng,
    ).data


def restrictions(rng: np.random.Generator, **cell: float) -> dict[str, bool]:
    """Whether the tests reject the design's vectors, and the intervals cover the truth."""
    truth = VECTORS.copy()
    truth[2, 0] -= cell["gain"]
    result = ac.ModifiedPC(system(rng, cell, truth), rank=2).fit(reps=DRAWS, rng=rng)
    vectors, limits = result.test_vectors(VECTORS), result.conf_int()
    covered = (limits[0] <= -truth[2]) & (-truth[2] <= limits[1])
    return {
        "`test_vectors`": vectors.pvalue <= study.LEVEL,
        "the same, χ²": vectors.pvalue_asymptotic <= study.LEVEL,
        "`test_subspace`": result.test_subspace(VECTORS).pvalue <= study.LEVEL,
        "`wald_test`": result.wald_test((np.eye(2), 1)).pvalue <= study.LEVEL,
        "coverage, x1": covered.iloc[0],
        "coverage, x2": covered.iloc[1],
    }


def ranks(rng: np.random.Generator, **cell: float) -> dict[str, bool]:
    """Whether each method finds the rank, and the rank tests' size and power."""
    rank = int(cell["rank"])
    data = system(rng, cell, {0: VECTORS[:, :0], 1: np.c_[[1, -1, 0]], 2: VECTORS}[rank])
    if cell["walks"] == "shared" and rank < 2:  # (g + e1, g + 3 e2, g), with walks for errors
        data["x3"] = data["x2"] + 3 * data["x3"]
        data["x1"] += data["x2"] * (rank == 0)
    outcome = {"right, Johansen": select_coint_rank(data.to_numpy(), 0, 1).rank == rank}
    for statistic, label in [("kernel", ""), ("filtered", ", filtered")]:
        result = ac.ModifiedPC(data).fit(method="asymptotic", rank_statistic=statistic)
        outcome[f"right{label}"] = result.rank == rank
        outcome[f"power{label}"] = result.rank_test(rank=rank + 1).pvalue <= study.LEVEL
        if rank:
            outcome[f"size{label}"] = result.rank_test(rank=rank).pvalue <= study.LEVEL
    return outcome


_SYSTEMS = [(2, "shared"), (1, "shared"), (0, "shared"), (1, "separate"), (0, "separate")]
_RESTRICTIONS = [
    (0, 0, 100),
    (0, 0.5, 100),
    (0, 0.5, 200),
    (0, 0.8, 200),
    (0.3, 0.5, 100),
    (0.3, 0.5, 200),
]
STUDIES = {
    "restrictions": (restrictions, [{"gain": g, "AR": a, "T": t} for g, a, t in _RESTRICTIONS]),
    "ranks": (
        ranks,
        [
            {"AR": a, "T": t, "rank": r, "walks": w}
            for a, t, (r, w) in product((0.5, 0.8), (200, 500), _SYSTEMS)
            if r or a == 0.5
        ],
    ),
}

if __name__ == "__main__":
    settings = study.options(__doc__, 2000, STUDIES)
    for name in settings.only:
        study.publish(
            f"modified_pc_{name}", study.rates(*STUDIES[name], settings).fillna(""), settings
        )
