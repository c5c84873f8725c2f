"""How often the long-run intervals leave out the true slope, and a false one, on real series.

x is real, and y is tied to it with slopes from 0.5 to 1.5, whose mean of 1 is the truth.
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks import real_series, study
from benchmarks.long_run_designs import excludes, model

FALSE_SLOPE = 0.5
MAIN = "cs_ardl_ratio"
COMPARED = [MAIN, "cce_mg", "dols", "pmg"]
# The source of x; the errors' AR root, or their source; and the number of periods.
TIED = [
    ("gdp", 0.8, 55),
    ("fx", 0.8, 55),
    ("prices", 0.8, 55),
    ("long", 0.8, 55),
    ("gdp", "fxq", 55),
    ("prices", "output", 55),
    ("jobs", "fx", 55),
    ("long", "cycle", 55),
    ("seasons", 0.8, 120),
]
FURTHER = [
    ("cigarettes", 0.8, 30),
    ("houses", "cigarettes", 28),
    ("capital", 0.8, 55),
    ("population", "employment", 55),
    ("employment", "capital", 55),
    ("cpi", "population", 55),
]


def _frame(
    rng: np.random.Generator, name: str, errors: str | float, n_periods: int
) -> pd.DataFrame:
    if name == "seasons":
        x = rng.standard_normal((15, n_periods)).cumsum(axis=1)
        y = real_series.tied(rng, x, errors)
        y, x = (each + real_series.seasons(rng, "jobs", 15, n_periods) for each in (y, x))
        return real_series.frame(monthly=True, y=y, x=x)
    x = real_series.window(rng, name, 15, n_periods)
    if errors == "cycle":
        y = rng.uniform(0.5, 1.5, (15, 1)) * x + real_series.hidden_cycle(rng, x, 5)
        return real_series.frame(y=y, x=x)
    return real_series.frame(y=real_series.tied(rng, x, errors), x=x)


def _outcomes(rng: np.random.Generator, design: tuple, names: list[str]) -> dict[str, bool]:
    table = model(_frame(rng, *design), "mg").fit().sensitivity(names)
    size, power = excludes(table, 1), excludes(table, FALSE_SLOPE)
    return {"size": size[MAIN], "power": power[MAIN]} | {
        f"{name} {measure}": value
        for name in names[1:]
        for measure, value in [("size", size[name]), ("power", power[name])]
    }


def _title(name: str, errors: str | float, n_periods: int) -> str:
    if name == "seasons":
        return f"Tied walks with the seasons of `jobs`; T = {n_periods}"
    kind = f"AR({errors}) errors" if isinstance(errors, float) else f"real errors from `{errors}`"
    return f"Tied `{name}`, {'a hidden cycle' if errors == 'cycle' else kind}; T = {n_periods}"


def _measure(designs: list, names: list[str], settings: argparse.Namespace) -> pd.DataFrame:
    table = study.rates(_outcomes, study.cells(design=designs, names=[names]), settings)
    return table.set_axis([_title(*design) for design in designs])


def _main_rows(table: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (f"`PanelLongRun`, `{MAIN}`", design, measure, table.loc[design, measure])
        for design in table.index
        for measure in ("size", "power")
    ]
    return pd.DataFrame(rows, columns=["Model", "Design", "Measure", "Rate"])


def tied(settings: argparse.Namespace) -> None:
    """The main sources, with three other estimators on the same samples."""
    table = _measure(TIED, COMPARED, settings)
    study.publish("real_long_run", _main_rows(table), settings)
    others = {
        f"`{name}`": table[f"{name} size"] + " / " + table[f"{name} power"] for name in COMPARED[1:]
    }
    study.publish("long_run_tied", pd.DataFrame(others).reset_index(names="Design"), settings)


def further(settings: argparse.Namespace) -> None:
    """Sources on which nothing was chosen."""
    study.publish(
        "real_long_run_further", _main_rows(_measure(FURTHER, [MAIN], settings)), settings
    )


PARTS = {"tied": tied, "further": further}

if __name__ == "__main__":
    options = study.options(__doc__, 100, PARTS)
    for part in options.only:
        PARTS[part](options)
