"""Size and power of AggregateCointegration on real series that are tied by construction."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import aggcoint as ac
from aggcoint.aggregate.persistence import default_half_life
from aggcoint.numerics.linalg import Array
from benchmarks import real_series, study

DRAWS, N_ENTITIES, SLOPE_SPREAD = 39, 15, 0.5
# The source of x, and the periods. Then the errors: a source, an AR coefficient, or a hidden
# cycle's half-life as a share of the default. Last, whether the power is measured too.
DESIGNS = {
    "`prices`, real errors from `output`": ("prices", 150, "output", True),
    "`money`, real errors from `output`": ("money", 150, "output", False),
    "`jobs`, real errors from `fx`": ("jobs", 110, "fx", False),
    "`prices`, hidden cycle of half-life h/2": ("prices", 150, {"cycle": 0.5}, True),
    "`long`, hidden cycle of half-life h/2": ("long", 150, {"cycle": 0.5}, True),
    "`prices`, hidden cycle of half-life h": ("prices", 150, {"cycle": 1}, False),
    "`long`, hidden cycle of half-life h": ("long", 150, {"cycle": 1}, False),
}
FURTHER = {
    "`cpi`, real errors from `fxq`": ("cpi", 100, "fxq", True),
    "`cpi`, hidden cycle of half-life h": ("cpi", 100, {"cycle": 1}, False),
    "`capital`, real errors from `employment`": ("capital", 60, "employment", True),
    "`population`, AR(0.5) errors": ("population", 60, 0.5, False),
    "`employment`, hidden cycle of half-life h/2": ("employment", 60, {"cycle": 0.5}, False),
    "`houses`, real errors from `cigarettes`": ("houses", 28, "cigarettes", False),
}
SEASONAL = {f"Real seasons of `{name}`": name for name in ("jobs", "houses sold")}


def fit(data: pd.DataFrame, rng: np.random.Generator, **options: Any) -> Any:
    """The default test; real series have spikes and jumps, and their warnings are not needed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ac.exceptions.AssumptionWarning)
        return ac.AggregateCointegration(data["y"], data["x"], **options).fit(reps=DRAWS, rng=rng)


def _tied(rng: np.random.Generator, design: str, slopes: Array) -> pd.DataFrame:
    name, n_periods, kind, _ = (DESIGNS | FURTHER)[design]
    x = real_series.window(rng, name, N_ENTITIES, n_periods)
    if isinstance(kind, dict):
        errors = real_series.hidden_cycle(rng, x, kind["cycle"] * default_half_life(n_periods))
    else:
        errors = real_series.errors(rng, x, kind)
    return real_series.frame(y=slopes * x + errors, x=x)


def _seasonal(rng: np.random.Generator, design: str, departure: float) -> pd.DataFrame:
    data = ac.simulate.micro_panel(
        n_entities=N_ENTITIES, n_periods=120, ar=0.5, departure=departure, rng=rng
    ).data
    series = {name: column.to_numpy().reshape(N_ENTITIES, -1) for name, column in data.items()}
    seasonal = {
        name: values + np.diff(values).std() * real_series.seasons(rng, SEASONAL[design])
        for name, values in series.items()
    }
    return real_series.frame(monthly=True, **seasonal)


def outcome(rng: np.random.Generator, design: str, measure: str) -> dict[str, bool]:
    """Whether the default rejects, and whether its first two steps alone would."""
    if design in SEASONAL:
        data = _seasonal(rng, design, 0 if measure == "size" else 0.1)
    else:
        spread = 0 if measure == "size" else SLOPE_SPREAD
        data = _tied(rng, design, rng.normal(1, spread, (N_ENTITIES, 1)))
    pvalues = fit(data, rng).tests["pvalue"].drop("angle").to_numpy()
    return {"Rate": pvalues.max() <= study.LEVEL, "two steps": pvalues[:2].max() <= study.LEVEL}


def cells(designs: dict) -> list[dict[str, str]]:
    """Each design's size, and its power where that is wanted."""
    return [
        {"design": design, "measure": measure}
        for design, setup in designs.items()
        for measure in (("size", "power") if design in SEASONAL or setup[-1] else ("size",))
    ]


if __name__ == "__main__":
    parts = {"real_aggregate": DESIGNS | SEASONAL, "real_aggregate_further": FURTHER}
    settings = study.options(__doc__, 150, parts)
    for part in settings.only:
        table = study.rates(outcome, cells(parts[part]), settings).rename(columns=str.capitalize)
        if part == "real_aggregate":
            steps = table[~table["Design"].isin(SEASONAL)].rename(columns={"Rate": "Three steps"})
            study.publish("aggregate_steps", steps.iloc[:, [0, 1, 3, 2]], settings)
        table.insert(0, "Model", "`AggregateCointegration`")
        study.publish(part, table.drop(columns="Two steps"), settings)
