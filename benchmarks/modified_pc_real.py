"""How often ModifiedPC claims a relation among real series for which the truth is known."""

import warnings
from argparse import Namespace
from collections.abc import Callable

import numpy as np
import pandas as pd

import aggcoint as ac
from aggcoint.numerics.trends import random_walks
from benchmarks import real_series, study

DRAWS = 19
WALKS = "walks with drift"
# Two sources, and the periods.
UNRELATED = [("gdp", "fx", 60), ("money", "fxq", 100), ("fx", "jobs", 100), (WALKS, WALKS, 120)]
FURTHER = [
    ("capital", "cpi", 60),
    ("population", "fx", 60),
    ("employment", "cpi", 60),
    ("houses", "cigarettes", 29),
]


def fit(
    data: np.ndarray | pd.DataFrame, rng: np.random.Generator, **model: object
) -> ac.ModifiedPCResults:
    """The default fit, without its warnings."""
    with warnings.catch_warnings(action="ignore", category=ac.exceptions.AssumptionWarning):
        return ac.ModifiedPC(data, **model).fit(reps=DRAWS, rng=rng)


def _established(series: np.ndarray, rng: np.random.Generator) -> int:
    return fit(series.T, rng, rank="johansen").rank


def _one(rng: np.random.Generator, source: str, n_periods: int) -> np.ndarray:
    if source == WALKS:
        return random_walks(rng, (1, n_periods)) + 0.3 * np.arange(n_periods)
    return real_series.window(rng, source, 1, n_periods)


def unrelated(rng: np.random.Generator, first: str, second: str, T: int) -> dict[str, bool]:
    """Two unrelated series; then with one, and with two, more that are tied to them."""
    pair = np.vstack([_one(rng, source, T) for source in (first, second)])
    series = np.vstack([pair, real_series.tied(rng, pair, 0.5)])
    none, one, two = (_established(series[:count], rng) for count in (2, 3, 4))
    return {
        "size at rank 0": none > 0,
        "size at rank 1": one > 1,
        "power against rank 0": one > 0,
        "power against rank 1": two > 1,
    }


def seasonal(rng: np.random.Generator, source: str) -> dict[str, bool]:
    """Three monthly walks with real seasons; then with the third tied to the first."""
    months = pd.period_range("1990-01", periods=144, freq="M")
    walks, seasons = random_walks(rng, (3, 144)), real_series.seasons(rng, source, 3, 144)
    tied = np.vstack([walks[:2], real_series.tied(rng, walks[:1], 0.5)])

    def claims(series: np.ndarray, **model: object) -> bool:
        frame = pd.DataFrame((series + seasons).T, months)
        return fit(frame, rng, rank="johansen", **model).rank > 0

    return {
        "size": claims(walks),
        "size with `seasons=None`": claims(walks, seasons=None),
        "power": claims(tied),
    }


def perhaps_stationary(rng: np.random.Generator, first: str, second: str, T: int) -> dict:
    """Unrelated series, of which one may be stationary, and so a relation by itself."""
    result = fit(np.vstack([_one(rng, source, T) for source in (first, second)]).T, rng)
    claimed, told = result.rank_range[0] > 0, "looks stationary" in " ".join(result.cautions)
    return {"size": claimed, "size, with no caution on a stationary series": claimed and not told}


def _rows(
    function: Callable[..., dict], cells: list[dict], title: str, settings: Namespace
) -> list[tuple[str, ...]]:
    table = study.rates(function, cells, settings).drop(columns=list(cells[0]))
    return [
        ("`ModifiedPC`", title.format(**cell).replace(f"`{WALKS}`, `{WALKS}`", WALKS), *pair)
        for cell, (_, rates) in zip(cells, table.iterrows(), strict=True)
        for pair in rates.items()
    ]


def _pairs(designs: list[tuple[str, str, int]]) -> list[dict]:
    return [dict(zip(("first", "second", "T"), design, strict=True)) for design in designs]


if __name__ == "__main__":
    settings = study.options(__doc__, 200, ["main", "further"])
    pair = "Unrelated `{first}`, `{second}`; T = {T}"
    columns = ["Model", "Design", "Measure", "Rate"]
    if "main" in settings.only:
        sources = study.cells(source=["jobs", "houses sold"])
        rows = _rows(unrelated, _pairs(UNRELATED), pair, settings)
        rows += _rows(seasonal, sources, "Walks with the seasons of `{source}`; T = 144", settings)
        rows += _rows(perhaps_stationary, _pairs([("long", "fx", 100)]), pair, settings)
        study.publish("real_modified_pc", pd.DataFrame(rows, columns=columns), settings)
    if "further" in settings.only:
        rows = _rows(unrelated, _pairs(FURTHER), pair, settings)
        study.publish("real_modified_pc_further", pd.DataFrame(rows, columns=columns), settings)
