"""Size and power of the rank tests' defaults at null rank 0, on real series."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import aggcoint as ac
from aggcoint.numerics.trends import random_walks
from benchmarks import real_series as real
from benchmarks import study

DRAWS = 19
MODELS = [ac.PanelSLRank, ac.PanelJohansen]
SEASONAL_SHAPE = (15, 120)
STUDIES = {
    "real_panel_rank": [
        *(
            {"kind": "unrelated", "sources": pair}
            for pair in [
                ("gdp", "fx"),
                ("money", "fxq"),
                ("prices", "jobs"),
                ("gdp", "long"),
                ("fx", "long"),
                ("capital", "cpi"),
                ("population", "fxq"),
            ]
        ),
        *({"kind": "tied", "sources": (name,)} for name in ("gdp", "fx")),
        *({"kind": "seasonal", "sources": (name,)} for name in ("jobs", "houses sold")),
        {"kind": "seasonal and tied", "sources": ("jobs",)},
    ],
    "real_panel_rank_further": [
        {"kind": "unrelated", "sources": ("employment", "money")},
        {"kind": "unrelated", "sources": ("output", "employment")},
        {"kind": "unrelated", "sources": ("houses", "prices"), "n_periods": 29},
        {"kind": "unrelated", "sources": ("cigarettes", "houses"), "n_periods": 29},
        {"kind": "tied", "sources": ("employment",)},
    ],
}


def sample(
    rng: np.random.Generator, kind: str, sources: tuple[str, ...], n_periods: int = 55
) -> pd.DataFrame:
    """Two variables of 15 entities."""
    if kind.startswith("seasonal"):
        y, x = random_walks(rng, (2, *SEASONAL_SHAPE))
        y = real.tied(rng, x) if kind.endswith("tied") else y
        y, x = (series + real.seasons(rng, sources[0], *SEASONAL_SHAPE) for series in (y, x))
        return real.frame(monthly=True, y=y, x=x)
    x = real.window(rng, sources[-1], n_periods=n_periods)
    y = real.tied(rng, x) if kind == "tied" else real.window(rng, sources[0], n_periods=n_periods)
    return real.frame(y=y, x=x)


def outcomes(rng: np.random.Generator, **cell: Any) -> dict[tuple[str, str], bool]:
    """By model and measure, whether rank 0 is rejected."""
    data, found = sample(rng, **cell), {}
    measure = "power" if cell["kind"].endswith("tied") else "size"
    with warnings.catch_warnings(action="ignore", category=ac.exceptions.AssumptionWarning):
        for model in MODELS:
            result = model(data).fit(reps=DRAWS, rng=rng)
            found[model.__name__, measure] = result.rank > 0
            if "population" in cell["sources"]:
                silent = result.rank > 0 and "I(2)" not in " ".join(result.cautions)
                found[model.__name__, "size, with no caution on smooth series"] = silent
            if cell["sources"] in [("gdp", "fx"), ("prices", "jobs")]:
                plain = model(data, n_factors=0).fit(reps=DRAWS, resampling="wild", rng=rng)
                title = 'size with `n_factors=0` and `resampling="wild"`'
                found[model.__name__, title] = plain.rank > 0
            if model is ac.PanelSLRank and (measure == "power" or "long" in cell["sources"]):
                # A rank of 2 says by itself that the series look stationary.
                silent = result.rank == 1 and "looks stationary" not in " ".join(result.cautions)
                found[model.__name__, f"{measure}, and no series is called stationary"] = silent
        if cell == {"kind": "seasonal", "sources": ("jobs",)}:
            result = ac.PanelSLRank(data, seasons=None).fit(reps=DRAWS, rng=rng)
            found["PanelSLRank", "size with `seasons=None`"] = result.rank > 0
    return found


def describe(kind: str, sources: tuple[str, ...], n_periods: int | None = None) -> str:
    """A design's name."""
    length = f"; T = {n_periods}" if n_periods else ""
    return f"{kind.capitalize()}: {', '.join(f'`{name}`' for name in sources)}{length}"


if __name__ == "__main__":
    settings = study.options(__doc__, 300, STUDIES)
    for name in settings.only:
        table = study.rates(outcomes, STUDIES[name], settings)
        rows = [
            (f"`{key[0]}`", describe(**cell), key[1], rate)
            for cell, (_, rates) in zip(STUDIES[name], table.iterrows(), strict=True)
            for key, rate in rates.dropna().items()
            if isinstance(key, tuple)
        ]
        rows.sort(key=lambda row: row[0], reverse=True)
        study.publish(
            name, pd.DataFrame(rows, columns=["Model", "Design", "Measure", "Rate"]), settings
        )
