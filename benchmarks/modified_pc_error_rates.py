"""Size, power and coverage of ModifiedPC's tests, and how often it finds the rank."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from statsmodels.tsa.vector_ar.vecm import select_coint_rank

import aggcoint as ac
from aggcoint.numerics.processes import arma, filtered
from benchmarks import study

DRAWS, BRACKET_DRAWS = 99, 39
BURN_IN = 50
VECTORS = np.array([[1.0, 0], [0, 1], [-1, -1]])

# What the shocks to the two errors and to the walk are multiplied by, and from which share of T on.
VOLATILITY = {
    "constant": (1, 0),
    "triples": (3, 0.5),
    "falls to a third": (1 / 3, 0.5),
    "quadruples in the last fifth": (4, 0.8),
    "triples, walk only": ([[1], [1], [3]], 0.5),
    "triples, errors only": ([[3], [3], [1]], 0.5),
}
RESTRICTION_DESIGNS = {
    **{f"volatility {name}": {"volatility": name} for name in [*list(VOLATILITY)[2:], "clusters"]},
    "errors AR(-0.5)": {"ar": -0.5},
    "errors MA(-0.6)": {"ar": 0, "ma": -0.6},
    "T = 50": {"n_periods": 50},
    "drift 0.3": {"drift": 0.3},
    'drift 0.3, `trend="ct"`': {"drift": 0.3, "trend": "ct"},
}
BRACKET_DESIGNS = {
    "rank 2": {"rank": 2},
    "rank 1": {"rank": 1},
    "rank 0": {"rank": 0},
    "rank 2, drift 0.3": {"rank": 2, "drift": 0.3},
    "rank 2, units 100, 1, 0.1": {"rank": 2, "units": (100, 1, 0.1)},
    "rank 0, volatility triples": {"rank": 0, "volatility": "triples"},
    "rank 1, MA(-0.5) shocks": {"rank": 1, "ma": -0.5},
    "rank 2, T = 60": {"rank": 2, "n_periods": 60},
    "rank 0, T = 60": {"rank": 0, "n_periods": 60},
    "rank 0, six series, T = 100": {"rank": 0, "n_vars": 6, "n_periods": 100},
    "rank 2, AR(0.85) errors": {"rank": 2, "ar": 0.85},
}
HARDER_DESIGNS = {
    "rank 1, volatility falls to a third": {"rank": 1, "volatility": "falls to a third"},
    "rank 1, volatility clusters": {"rank": 1, "volatility": "clusters"},
    'rank 1, drift 0.3, `trend="ct"`': {"rank": 1, "drift": 0.3, "trend": "ct"},
    'rank 1, `trend="n"`': {"rank": 1, "trend": "n"},
    "rank 1, two series, AR(0.9) error": {"rank": 1, "n_vars": 2, "ar": 0.9},
    "rank 0, 13 series, T = 104": {"rank": 0, "n_vars": 13, "n_periods": 104},
    "rank 0, AR(-0.5) growth": {"rank": 0, "growth_ar": -0.5},
    "rank 0, AR(0.9) growth": {"rank": 0, "growth_ar": 0.9},
    "rank 0, monthly seasons": {"rank": 0, "added": "seasons"},
    "rank 0, the drifts change halfway": {"rank": 0, "added": "break"},
    "rank 0, large common cycle": {"rank": 0, "added": "cycle"},
    "rank 0, MA(-0.8) growth": {"rank": 0, "growth_ar": 0, "ma": -0.8},
}


def shocks(rng: np.random.Generator, n_vars: int, n_periods: int, volatility: str) -> np.ndarray:
    """Shocks ``(variable, time)``, with the periods of burn-in first."""
    values = rng.standard_normal((n_vars, BURN_IN + n_periods))
    if volatility == "clusters":  # one persistent log volatility, which also fattens the tails
        return values * np.exp(filtered(0.2 * rng.standard_normal(BURN_IN + n_periods), 0.95))
    factor, share = VOLATILITY[volatility]
    values[:, BURN_IN + int(share * n_periods) :] *= factor
    return values


def _restricted(
    rng: np.random.Generator,
    n_periods: int = 100,
    ar: float = 0.5,
    ma: float = 0.0,
    gain: float = 0.0,
    drift: float = 0.0,
    volatility: str = "constant",
    trend: str = "c",
) -> ac.ModifiedPC:
    """The model of (g + e1, g + 3 e2, g) at rank 2, where the first series may gain some g."""
    *own, common = shocks(rng, 3, n_periods, volatility)
    if ar:
        own[0] = 0.5 * common + np.sqrt(0.75) * own[0]
    first, second = filtered(np.array(own), ar, ma)[:, BURN_IN:]
    walk = (drift + common[BURN_IN:]).cumsum()
    data = np.c_[(1 + gain) * walk + first, walk + 3 * second, walk]
    return ac.ModifiedPC(data, rank=2, trend=trend, seasons=None)


def _rejections(result: ac.ModifiedPCResults, truth: list[float]) -> dict[str, bool]:
    vectors, limits = result.test_vectors(VECTORS), result.conf_int().to_numpy()
    covered = (limits[:, 0] <= truth) & (truth <= limits[:, 1])
    return {
        "`test_vectors`": vectors.pvalue <= study.LEVEL,
        "the same, χ²": vectors.pvalue_asymptotic <= study.LEVEL,
        "`test_subspace`": result.test_subspace(VECTORS).pvalue <= study.LEVEL,
        "`wald_test`": result.wald_test((np.eye(2), 1)).pvalue <= study.LEVEL,
        "coverage, x1": covered[0],
        "coverage, x2": covered[1],
    }


def restrictions(rng: np.random.Generator, **cell: float) -> dict[str, bool]:
    """Whether the tests reject the design's vectors, and the intervals cover the truth."""
    model = _restricted(rng, int(cell["T"]), cell["AR"], gain=cell["gain"])
    return _rejections(model.fit(reps=DRAWS, rng=rng), [1 + cell["gain"], 1])


def volatility(rng: np.random.Generator, **cell: float) -> dict[str, bool]:
    """The same when volatility triples halfway, beside iid resampling."""
    model = _restricted(rng, int(cell["T"]), cell["AR"], gain=cell["gain"], volatility="triples")
    wild = _rejections(model.fit(reps=DRAWS, rng=rng), [1 + cell["gain"], 1])
    iid = model.fit(reps=DRAWS, resampling="iid", rng=rng).test_vectors(VECTORS)
    return wild | {"`test_vectors`, iid": iid.pvalue <= study.LEVEL}


def restrictions_harder(rng: np.random.Generator, design: str) -> dict[str, bool]:
    """The same under a true null, in other designs."""
    model = _restricted(rng, **RESTRICTION_DESIGNS[design])
    return _rejections(model.fit(reps=DRAWS, rng=rng), [1, 1])


def _added(rng: np.random.Generator, kind: str | None, n_vars: int, n_periods: int) -> np.ndarray:
    """A component that the model leaves out, and that ties no series to another."""
    time = np.arange(n_periods)
    if kind == "seasons":
        return 2 * rng.standard_normal((n_vars, 12))[:, time % 12]
    if kind == "break":
        return 0.5 * rng.standard_normal((n_vars, 1)) * np.maximum(time - n_periods // 2, 0)
    if kind == "cycle":
        return 3 * rng.uniform(0.5, 1.5, (n_vars, 1)) * arma(rng, (n_periods,), 0.7, 0)
    return np.zeros((n_vars, n_periods))


def _bracketed(
    rng: np.random.Generator,
    rank: int,
    n_vars: int = 3,
    n_periods: int = 160,
    ar: float = 0.5,
    ma: float = 0.0,
    growth_ar: float = 0.3,
    drift: float = 0.0,
    units: tuple[float, ...] = (1,),
    volatility: str = "constant",
    added: str | None = None,
    trend: str = "c",
) -> ac.ModifiedPC:
    """The model of ``rank`` series that load on the others, which are the common trends."""
    noise = filtered(shocks(rng, n_vars, n_periods, volatility), 0, ma)
    trends = (drift + filtered(noise[rank:], growth_ar)[:, BURN_IN:]).cumsum(axis=-1)
    errors = filtered(noise[:rank] + 0.5 * noise[-1], ar)[:, BURN_IN:]
    loadings = rng.uniform(0.5, 1.5, (rank, n_vars - rank))
    series = np.vstack([loadings @ trends + errors, trends]) + _added(rng, added, n_vars, n_periods)
    return ac.ModifiedPC(series.T * units, trend=trend)


def bracket(rng: np.random.Generator, design: str) -> dict[str, bool]:
    """Whether each rule finds the rank, ``rank_range`` holds it, and a note explains a miss."""
    settings = (BRACKET_DESIGNS | HARDER_DESIGNS)[design]
    with warnings.catch_warnings(action="ignore", category=ac.exceptions.AssumptionWarning):
        # The ranks do not depend on the restrictions' resampling, and "iid" is quicker.
        result = _bracketed(rng, **settings).fit(reps=BRACKET_DRAWS, resampling="iid", rng=rng)
    rank, (fewest, most), last = settings["rank"], result.rank_range, result.tests.iloc[-1]
    text = " ".join(result.cautions)
    persistent, doubted = "very persistent" in text, "PanelJohansen" in text
    return {
        "right, Harris": last.name * (last["pvalue"] > study.LEVEL) == rank,
        "right, Johansen": fewest == rank,
        "Johansen too high": fewest > rank,
        "in range": fewest <= rank <= most,
        "too low, no caution": most < rank and not persistent,
        "too high, no caution": fewest > rank and not doubted,
    }


def _system(rng: np.random.Generator, cell: dict, vectors: np.ndarray) -> pd.DataFrame:
    """Three series whose first equilibrium error is correlated with the first walk."""
    return ac.simulate.cointegrated_system(
        vectors,
        n_periods=cell["T"],
        ar=cell["AR"],
        error_scale=[1, 3][: vectors.shape[1]],
        correlation=0.5 if cell["AR"] else 0,
        rng=rng,
    ).data


def ranks(rng: np.random.Generator, **cell: float) -> dict[str, bool]:
    """Whether each method finds the rank, and the rank tests' size and power."""
    rank = int(cell["rank"])
    data = _system(rng, cell, {0: VECTORS[:, :0], 1: np.c_[[1, -1, 0]], 2: VECTORS}[rank])
    if cell["walks"] == "shared" and rank < 2:  # (g + e1, g + 3 e2, g), with walks for errors
        data["x3"] = data["x2"] + 3 * data["x3"]
        data["x1"] += data["x2"] * (rank == 0)
    outcome = {"right, Johansen": select_coint_rank(data.to_numpy(), 0, 1).rank == rank}
    for statistic, label in [("kernel", ""), ("filtered", ", filtered")]:
        model = ac.ModifiedPC(data, seasons=None)
        result = model.fit(method="asymptotic", rank_statistic=statistic)
        outcome[f"right{label}"] = result.rank == rank
        outcome[f"power{label}"] = result.rank_test(rank=rank + 1).pvalue <= study.LEVEL
        if rank:
            outcome[f"size{label}"] = result.rank_test(rank=rank).pvalue <= study.LEVEL
    return outcome


_SYSTEMS = [(2, "shared"), (1, "shared"), (0, "shared"), (1, "separate"), (0, "separate")]
_RESTRICTIONS = [
    {"gain": gain, "AR": ar, "T": n_periods}
    for gain, ar, n_periods in [
        (0, 0, 100),
        (0, 0.5, 100),
        (0, 0.5, 200),
        (0, 0.8, 200),
        (0.3, 0.5, 100),
        (0.3, 0.5, 200),
    ]
]
STUDIES = {
    "restrictions": (restrictions, _RESTRICTIONS),
    "volatility": (volatility, _RESTRICTIONS[:5]),
    "restrictions_harder": (restrictions_harder, study.cells(design=RESTRICTION_DESIGNS)),
    "bracket": (bracket, study.cells(design=BRACKET_DESIGNS)),
    "bracket_harder": (bracket, study.cells(design=HARDER_DESIGNS)),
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
    settings = study.options(__doc__, 1000, STUDIES)
    for name in settings.only:
        study.publish(
            f"modified_pc_{name}", study.rates(*STUDIES[name], settings).fillna(""), settings
        )
