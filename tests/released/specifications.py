"""A spread of specifications, and the numbers that a release gives for them.

``python -m tests.released.specifications`` writes the installed version's file, once.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

import aggcoint as ac

REPS = 199
FIRMS = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"]).pipe(np.log)
MACRO = np.log(sm.datasets.macrodata.load_pandas().data[["realcons", "realinv", "realgdp"]])


def walks(n_entities, n_vars, n_periods, seed, ragged=False):
    """Two common trends, a cycle and noise, drawn here so that no simulator can move them."""
    rng = np.random.default_rng(seed)
    shape = (n_entities, n_vars, n_periods)
    trends = rng.standard_normal((2, n_periods)).cumsum(axis=1)
    values = rng.uniform(0.2, 1.5, (*shape[:2], 2)) @ trends + rng.standard_normal(shape)
    values += 0.6 * rng.standard_normal(shape).cumsum(axis=-1)
    index = pd.MultiIndex.from_product([range(n_entities), range(1, n_periods + 1)])
    frame = pd.DataFrame(values.swapaxes(1, 2).reshape(len(index), -1), index)
    frame = frame.set_axis(["y", "x", "z"][:n_vars], axis=1).rename_axis(["unit", "time"])
    return frame.query("time > 3 * (unit % 4) and time <= 80 - unit % 3") if ragged else frame


FULL, RAGGED = walks(10, 3, 80, 1), walks(12, 3, 80, 2, ragged=True)


def regression(model, frame, regressors, **options):
    return lambda: model(frame.iloc[:, 0], frame[regressors], **options)


def system(model, frame, **options):
    return lambda: model(frame, **options)


AGGREGATE, COINTEGRATION = ac.AggregateCointegration, ac.PanelCointegration
MODELS = {
    "aggregate": regression(AGGREGATE, FULL, ["x"]),
    "aggregate, two regressors": regression(AGGREGATE, FULL, ["x", "z"], trend="ct", n_factors=4),
    "aggregate, no trend": regression(AGGREGATE, FULL, ["x"], trend="n", whiten=False),
    "aggregate, firms": regression(AGGREGATE, FIRMS, ["value"]),
    "sl": system(ac.PanelSLRank, FULL),
    "sl, ragged": system(ac.PanelSLRank, RAGGED, n_factors=2),
    "sl, published": system(ac.PanelSLRank, FULL, unit_free=False, standardize=False),
    "sl, constant": system(ac.PanelSLRank, RAGGED, n_factors=0, trend="c", k_ar_diff="bic"),
    "sl, terms": system(ac.PanelSLRank, FULL, breaks=40, impulses=20, seasons=4, k_ar_diff=1),
    "sl, own dates": system(ac.PanelSLRank, RAGGED, n_factors=1, shifts={0: 30, 1: 50}),
    "sl, one system": system(ac.PanelSLRank, MACRO, time=MACRO.index),
    "johansen": system(ac.PanelJohansen, FULL, trend="ct"),
    "johansen, case 3": system(ac.PanelJohansen, FIRMS, n_factors=0, trend="c", restricted=False),
    "breitung": system(ac.PanelJohansen, RAGGED, n_factors=0, pooled=True, iterations=2),
    "pc": system(ac.ModifiedPC, MACRO, rank=1),
    "pc, two relations": system(ac.ModifiedPC, MACRO, rank=2, trend="ct", kernel="parzen"),
    "pc, by Johansen": system(ac.ModifiedPC, FULL.loc[0][["y", "x"]], rank="johansen"),
    "unit root": system(ac.PanelUnitRoot, FULL["y"]),
    "unit root, ragged": system(ac.PanelUnitRoot, RAGGED["x"], trend="ct", k_ar_diff="aic"),
    "unit root, firms": system(ac.PanelUnitRoot, FIRMS["value"], trend="ct", n_factors=2),
    "cointegration": regression(COINTEGRATION, FULL, ["x"]),
    "cointegration, ragged": regression(COINTEGRATION, RAGGED, ["x", "z"], trend="ct", k_ar_diff=2),
    "cointegration, firms": regression(COINTEGRATION, FIRMS, ["value"], trend="n", k_ar_diff="bic"),
}
# Whatever these hold comes from draws under either method.
DRAWN = {"null_distribution", "johansen_tests", "rank_range", "seed", "cross_dependence"}
DRAWN_IN_AGGREGATE = {"bse", "tvalues", "pvalues", "pvalue", "pvalue_asymptotic", "tests"}


def fit(name, method):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ac.exceptions.AssumptionWarning)
        return MODELS[name]().fit(method=method, reps=REPS, rng=0)


def exact_numbers(result):
    """The numbers of an asymptotic fit that no random draw touches."""
    is_aggregate = isinstance(result, ac.AggregateCointegrationResults)
    skipped = DRAWN | (DRAWN_IN_AGGREGATE if is_aggregate else set())
    numbers = {}
    for name in dir(type(result)):
        public = not name.startswith("_") and name not in skipped
        if public and isinstance(getattr(type(result), name), property):
            values = np.asarray(getattr(result, name))
            if values.dtype.kind in "iuf":
                every = max(1, values.size // 40)
                numbers[name] = [float(f"{value:.10g}") for value in values.ravel()[::every]]
    return numbers


def seeded_pvalues(result):
    """The bootstrap p-values of the main table, and of any coefficients."""
    added = ["low_frequency"]  # rows that 0.2.0 lacks
    pvalues = [
        result.tests["pvalue"].drop(added, errors="ignore"),
        getattr(result, "pvalues", None),
    ]
    return np.concatenate([part for part in pvalues if part is not None]).tolist()


if __name__ == "__main__":
    record = {
        name: exact_numbers(fit(name, "asymptotic"))
        | {"seeded": seeded_pvalues(fit(name, "bootstrap"))}
        for name in MODELS
    }
    lines = (f"{json.dumps(name)}: {json.dumps(numbers)}" for name, numbers in record.items())
    with (Path(__file__).parent / f"{ac.__version__}.json").open("x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
