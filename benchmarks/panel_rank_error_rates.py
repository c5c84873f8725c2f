"""Size and power of PanelSLRank and PanelJohansen, under their default bootstrap."""

import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import aggcoint as ac
from aggcoint.base.inference import Inference
from aggcoint.numerics.deterministic import Deterministics, Dummies
from aggcoint.numerics.runner import make_seed
from aggcoint.numerics.trends import random_walks
from aggcoint.panel_rank.bootstrap import effective_reps
from aggcoint.panel_rank.fitting import null_moments, run_tests
from aggcoint.panel_rank.lags import lag_score
from aggcoint.panel_rank.statistic import RankProcedure, Systems, unit_statistics
from benchmarks import study

DRAWS, MORE_DRAWS = 19, 99
INDEPENDENT = {"n_factors": 0}
JOHANSEN = {"model": ac.PanelJohansen, **INDEPENDENT}
CORRELATED = {"theta": (0.8, 0.3, 0)}

# For each design: the options of simulate.panel_var and what is then added to the idiosyncratic
# components; and the options of the model. A date is a share of the sample.
DESIGNS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "Paper": ({}, {}),
    "AR 0.5": ({"ar": 0.5}, {}),
    "AR -0.2": ({"ar": -0.2}, {}),
    "MA -0.4": ({"ma": -0.4}, {}),
    "Volatility x 3": ({"volatility": 3}, {}),
    "Volatility / 3": ({"volatility": 1 / 3}, {}),
    "Mixed": ({"design": "mixed"}, {}),
    "VECM": ({"design": "vecm"}, {}),
    "Neighbours": ({"neighbours": 0.5}, {}),
    "One factor too few": ({}, {"n_factors": 1}),
    "No factors": (INDEPENDENT, INDEPENDENT),
    "Rotated": ({"add": "rotation"}, {}),
    "Rotated VECM": ({"design": "vecm", "add": "rotation"}, {}),
    "Own slopes": ({"add": "slopes"}, {}),
    "Measurement noise": ({"add": "noise"}, {}),
    "MA 0.5": ({"ma": 0.5}, {}),
    "Ragged": ({"add": "ragged spans"}, {}),
    "Correlated": (CORRELATED, {}),
    'Paper, `trend_estimator="pc"`': ({}, {"trend_estimator": "pc"}),
    'Correlated, `trend_estimator="pc"`': (CORRELATED, {"trend_estimator": "pc"}),
    'Neighbours, `resampling="wild"`': ({"neighbours": 0.5}, {"resampling": "wild"}),
    'Volatility x 3, `resampling="iid"`': ({"volatility": 3}, {"resampling": "iid"}),
    "SL, break": ({"add": "break"}, {"breaks": 0.6}),
    "SL, 4 seasons": ({"add": "seasons"}, {"seasons": 4}),
    "SL, shift, impulse, 12 seasons": ({}, {"shifts": 0.4, "impulses": 0.8, "seasons": 12}),
    "Johansen, case 1": (INDEPENDENT, JOHANSEN | {"trend": "n"}),
    "Johansen, case 2": (INDEPENDENT, JOHANSEN | {"trend": "c"}),
    "Johansen, case 3": (INDEPENDENT, JOHANSEN | {"trend": "c", "restricted": False}),
    "Johansen, case 3, drift": (
        INDEPENDENT | {"add": "drift"},
        JOHANSEN | {"trend": "c", "restricted": False},
    ),
    "Johansen, case 4": (INDEPENDENT, JOHANSEN),
    "Johansen, case 5": (INDEPENDENT, JOHANSEN | {"restricted": False}),
    "Johansen, break": (INDEPENDENT | {"add": "break"}, JOHANSEN | {"breaks": 0.6}),
    "Johansen, factors": ({}, {"model": ac.PanelJohansen}),
    "Breitung": (INDEPENDENT, JOHANSEN | {"pooled": True}),
    "Neighbours, no factors": (INDEPENDENT | {"neighbours": 0.5}, INDEPENDENT),
}


def simulate(rng: np.random.Generator, rank: int, add: str = "", **options: Any) -> pd.DataFrame:
    """A panel of this rank, with something added to each entity's idiosyncratic component."""
    panel = ac.simulate.panel_var(psi=[0.7] * rank + [1] * (3 - rank), rng=rng, **options)
    n_entities, n_periods = options["n_entities"], options["n_periods"]
    own = panel.idiosyncratic.to_numpy().reshape(n_entities, n_periods, 3)
    time, sizes = np.arange(1, n_periods + 1)[:, None], rng.standard_normal((4, n_entities, 1, 3))
    if add == "rotation":
        change = own @ np.linalg.qr(rng.standard_normal((n_entities, 3, 3)))[0] - own
    elif add == "slopes":  # a stationary series gains each entity's own multiple of the last
        change = 2 * sizes[0] * own[..., -1:] * (np.arange(3) < rank)
    elif add == "noise":
        change = rng.standard_normal(own.shape)
    elif add == "break":
        since = time - round(0.6 * n_periods)
        change = (10 * sizes[0] + sizes[1] * since) * (since >= 0)
    elif add == "seasons":
        change = 3 * np.swapaxes(sizes[time[:, 0] % 4, :, 0], 0, 1)
    elif add == "drift":
        change = 0.3 * time * (np.arange(3) >= rank) + 0 * own
    else:
        change = 0 * own
    if add == "ragged spans":
        cuts = rng.integers(n_periods // 4, size=(2, n_entities, 1, 1))
        cuts[:, : n_entities // 3] = 0
        change = np.where((time > cuts[0]) & (time <= n_periods - cuts[1]), change, np.nan)
    return (panel.data + change.reshape(-1, 3)).dropna()


def build(rng: np.random.Generator, cell: dict[str, Any]) -> tuple[Any, str]:
    """A cell's model on a new sample, and its resampling."""
    process, options = (dict(part) for part in DESIGNS[cell["design"]])
    data = simulate(rng, cell["rank"], n_entities=cell["N"], n_periods=cell["T"], **process)
    for name in {"breaks", "shifts", "impulses"} & set(options):
        options[name] = round(options[name] * cell["T"])
    resampling = options.pop("resampling", "entity_wild")
    with warnings.catch_warnings(action="ignore", category=ac.exceptions.AssumptionWarning):
        return options.pop("model", ac.PanelSLRank)(data, **{"seasons": None} | options), resampling


def rejections(rng: np.random.Generator, **cell: Any) -> dict[str, float]:
    """Whether the true rank is rejected, and the one below; as ``fit``, but at these ranks only."""
    model, resampling = build(rng, cell)
    ranks = range(cell["rank"], -1, -1)[:2]
    inference = Inference("bootstrap", DRAWS, resampling, study.LEVEL, make_seed(rng), 1, False)
    _, estimate = run_tests(model._specification, inference, ranks)
    terms = null_moments(model._specification, ranks).terms(estimate.unit_statistics)
    outcome = dict(zip(["size", "power"], estimate.draws.pvalues[0] <= study.LEVEL, strict=False))
    return outcome | {"asymptotic": terms[:, 0, 0].sum() / np.sqrt(cell["N"]) > 1.645}


def combinations(rng: np.random.Generator, **cell: Any) -> dict[str, float]:
    """The share of entities that reject the true rank, and whether each combination does."""
    result = build(rng, cell)[0].fit(reps=MORE_DRAWS, rng=rng)
    pvalues = result.combined_tests["pvalue"].xs(cell["rank"], level="null_rank")
    entities = (result.unit_pvalues[cell["rank"]] <= study.LEVEL).mean()
    return {"entities": entities, **(pvalues.drop("fisher_normal") <= study.LEVEL)}


def _cells(*rows: tuple[str, int, int], ranks: tuple[int, ...] = (0, 1, 2)) -> list[dict[str, Any]]:
    names = ("design", "T", "N", "rank")
    return [dict(zip(names, (*row, rank), strict=True)) for row in rows for rank in ranks]


def _named(first: str, last: str) -> list[str]:
    names = list(DESIGNS)
    return names[names.index(first) : names.index(last) + 1]


# For each part: what a sample gives, the cells, and the share of --samples that each gets.
STUDIES = {
    "size": (
        rejections,
        _cells(
            *(("Paper", *shape) for shape in [(35, 10), (35, 100), (50, 25), (100, 10), (200, 25)]),
            *(("AR 0.5", *shape) for shape in [(35, 25), (50, 100), (100, 25)]),
            ("AR -0.2", 50, 25),
            *(("MA -0.4", n_periods, 25) for n_periods in (35, 50, 100)),
            *((name, 50, 25) for name in _named("Volatility x 3", "Mixed")),
            ("Mixed", 100, 25),
            *((name, 50, 25) for name in _named("VECM", "No factors")),
        ),
        1,
    ),
    "power": (rejections, _cells(("Paper", 100, 50), ("AR 0.5", 100, 50), ranks=(1,)), 0.5),
    "terms": (
        rejections,
        _cells(*product(_named("SL, break", "Breitung"), (50, 100), [20])),
        0.625,
    ),
    "variants": (
        rejections,
        _cells(
            *((name, 100, 25) for name in _named("Rotated", "Own slopes")),
            *(
                (n, 50, 25)
                for n in _named("Measurement noise", 'Volatility x 3, `resampling="iid"`')
            ),
        ),
        0.5,
    ),
    "combinations": (
        combinations,
        _cells(("Paper", 50, 15), ("Mixed", 50, 15))
        + _cells(("MA -0.4", 50, 15), ("Neighbours, no factors", 50, 15), ranks=(0,)),
        0.5,
    ),
}


def _rate(outcomes: pd.Series) -> str:
    """A mean in percent, and its Monte Carlo standard error."""
    values = outcomes.astype(float)
    return f"{100 * values.mean():.1f} ({100 * values.sem(ddof=0):.1f})"


def tabulate(cells: list[dict[str, Any]], outcomes: list[pd.DataFrame]) -> pd.DataFrame:
    """One row for each design, with the true ranks side by side; or one for each cell."""
    rows: dict[tuple[Any, ...], dict[str, str]] = {}
    for cell, frame in zip(cells, outcomes, strict=True):
        *design, rank = cell.values()
        if "size" not in frame:
            rows[(*design, rank)] = {"rank": rank} | {n: _rate(c) for n, c in frame.items()}
            continue
        row = rows.setdefault(tuple(design), {})
        row[f"size at {rank}"] = _rate(frame["size"])
        if rank:
            row[f"power against {rank - 1}"] = _rate(frame["power"])
        else:
            row["asymptotic size at 0"] = f"{100 * frame['asymptotic'].mean():.0f}"
    table = pd.DataFrame(list(rows.values()))
    if "rank" not in table:
        table = table[sorted(table, key=lambda name: "spa".index(name[0]))]
    designs = pd.DataFrame([key[:3] for key in rows], columns=["design", "T", "N"])
    return pd.concat([designs, table], axis=1)


def samples(part: str, cell: dict[str, Any], numbers: range) -> pd.DataFrame:
    """Some of a cell's samples."""
    return pd.DataFrame([STUDIES[part][0](study.generator(cell, n), **cell) for n in numbers])


def lag_test_row(case: int, kind: str, n_periods: int, count: int) -> dict[str, object]:
    """The mean and standard deviation of the pooled lag test's z, for 25 random-walk entities."""
    dummies, middle = Dummies.none(25), np.full((25, 1), n_periods // 2)
    if kind != "none":
        dummies = dummies._replace(**{kind: np.full(25, 4) if kind == "seasons" else middle})
    trend = ("n", "c", "ct")[case // 2]
    terms, row = Deterministics(trend, np.full(25, n_periods), dummies, case % 2 == 0), {}
    walks = random_walks(study.generator((case, kind, n_periods)), (count, 25, 3, n_periods))
    for lag in (2, 3):
        scores = [lag_score(panel, terms, np.arange(25), lag) for panel in walks]
        row[f"z at lag {lag}"] = f"{np.mean(scores):.2f} ± {np.std(scores):.2f}"
    return {"case": case, "dummies": kind, "T": n_periods, **row}


def surface_row(trend: str, n_trends: int, count: int) -> dict[str, object]:
    """The simulated mean and variance of LR, over those of the response surface."""
    n_periods, size = 250 * n_trends, 10
    procedure, draws = RankProcedure(), []
    terms = Deterministics(trend, np.full(size, n_periods))
    for batch in range(-(-count // size)):
        walks = random_walks(study.generator((trend, n_trends), batch), (size, n_trends, n_periods))
        systems = Systems(*terms.standard_form(walks), terms, np.zeros(size, dtype=int))
        draws.append(unit_statistics(systems, procedure, [0])[0])
    values = np.concatenate(draws)
    mean, variance = ac.critical_values.sl_moments(n_trends, trend=trend)
    mean_error = values.std() / np.sqrt(len(values)) / mean
    return {
        "trend": trend,
        "trends": n_trends,
        "T": n_periods,
        "mean ratio": f"{values.mean() / mean:.4f} ({mean_error:.4f})",
        "variance ratio": f"{values.var() / variance:.2f} ({np.sqrt(2 / len(values)):.2f})",
    }


def seeds_row(n_entities: int, n_periods: int, count: int) -> dict[str, object]:
    """How a p-value near 5% varies with the seed on one sample, beside the printed error."""
    shape = {"n_entities": n_entities, "n_periods": n_periods}
    data = ac.simulate.panel_var(psi=(0.7, 1, 1), rng=study.generator(shape), **shape).data
    model, row = ac.PanelSLRank(data[["y1", "y2"]], seasons=None), {}
    draws = np.array([model.fit(rng=seed).null_distribution for seed in range(count // 10)])
    errors = (draws > np.quantile(draws, 1 - study.LEVEL, axis=(0, 1))).mean(axis=1).std(0, ddof=1)
    for rank, error in enumerate(errors):
        assumed = np.sqrt(0.05 * 0.95 / effective_reps(199, n_entities, study.LEVEL, rank))
        row |= {f"measured at {rank}": f"{error:.3f}", f"assumed at {rank}": f"{assumed:.3f}"}
    return {"N": n_entities, "T": n_periods, **row}


LAG_TESTS = [(case, "none", 50) for case in range(1, 6)]
LAG_TESTS += [(4, kind, 50) for kind in ("breaks", "shifts", "seasons")]
CHECKS = {
    "lag_test": (lag_test_row, LAG_TESTS),
    "seeds": (seeds_row, [(5, 80), (20, 60)]),
    "surfaces": (surface_row, list(product(("c", "ct"), (13, 25, 50)))),
}

if __name__ == "__main__":
    settings = study.options(__doc__, 400, [*STUDIES, *CHECKS])
    for name in settings.only:
        parallel = Parallel(settings.jobs)
        if name in CHECKS:
            function, cases = CHECKS[name]
            table = pd.DataFrame(parallel(delayed(function)(*c, settings.samples) for c in cases))
        else:
            _, cells, share = STUDIES[name]
            numbers = range(max(1, round(share * settings.samples)))
            table = tabulate(cells, parallel(delayed(samples)(name, c, numbers) for c in cells))
        study.publish(f"panel_rank_{name}", table, settings)
