"""The size and power of the pretests with dated terms, filled gaps, and the search for a shift.

Shocks are t(5) with unit variance, correlated 0.4 between v and x, with AR coefficients from -0.3
to 0.5. y = bx + v, with b from 0 to 2 and scales that differ sevenfold; the unit-root tests are
given v. Under power v is AR(0.75) at T = 40, AR(0.85) at T = 60 and AR(0.92) at T = 100.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd

from aggcoint.numerics.linalg import Array
from aggcoint.numerics.processes import arma, filtered
from benchmarks import real_series as real
from benchmarks import study
from benchmarks.pretests_real import COINTEGRATION, UNIT_ROOT, finds, fit

N_ENTITIES, BURN_IN = 20, 50
ROOTS = {40: 0.75, 60: 0.85, 100: 0.92}
TERMS = (
    "No term",
    "A shift",
    "A shift on each entity's own date",
    'A break, `trend="ct"`',
    "An outlier",
    'All three, `trend="ct"`',
    "A common trend, `time_effects=True`",
    "A tenth filled, scattered",
    "A tenth filled, one war",
)
# The standard deviation of the shift, whether there is a common trend, and whether the null holds.
SEARCHES = {
    "size, no shift": (0, False, True),
    "size, shift 2": (2, False, True),
    "size, shift 10, common trend": (10, True, True),
    "power, no shift": (0, False, False),
    "power, shift 10": (10, False, False),
}


def _system(rng: np.random.Generator, n_periods: int, null: bool, common: bool) -> Array:
    """v, y and x, before their scales."""
    shape = (2, N_ENTITIES, BURN_IN + n_periods)
    steps = rng.standard_t(5, shape) * np.sqrt(0.6)
    steps[1] = 0.4 * steps[0] + np.sqrt(0.84) * steps[1]
    if common:
        steps += rng.uniform(0.5, 1.5, (*shape[:2], 1)) * rng.standard_normal((2, 1, shape[2]))
    own = rng.uniform(-0.3, 0.5, shape[:2])
    for period in range(1, shape[2]):
        steps[..., period] += own * steps[..., period - 1]
    v, x = filtered(steps[0], 1 if null else ROOTS[n_periods]), steps[1].cumsum(axis=-1)
    return np.array([v, rng.uniform(0, 2, (N_ENTITIES, 1)) * x + v, x])[..., BURN_IN:]


def _frames(rng: np.random.Generator, system: Array) -> dict[str, pd.DataFrame]:
    v, y, x = system * np.exp(rng.uniform(-1, 1, (N_ENTITIES, 1)))
    return {UNIT_ROOT: real.frame(y=v), COINTEGRATION: real.frame(y=y, x=x)}


def _with_terms(rng: np.random.Generator, design: str, null: bool) -> dict[str, bool]:
    """Terms of N(0, 10²), and changes of slope of N(0, 1), in every variable; T = 60."""
    system, time = _system(rng, 60, null, "common trend" in design), np.arange(60)
    options: dict[str, Any] = {"trend": "ct" if '"ct"' in design else "c"}
    shift, turn, outlier = (int(date) for date in rng.choice(np.arange(12, 48), 3, replace=False))

    def add(term: Array, size: float = 10) -> None:
        system[...] += size * rng.standard_normal((3, N_ENTITIES, 1)) * term

    if "own date" in design:
        dates = rng.integers(12, 48, N_ENTITIES)
        add(time >= dates[:, None])
        options["shifts"] = dict(enumerate(dates.tolist()))
    elif "shift" in design or "three" in design:
        add(time >= shift)
        options["shifts"] = shift
    if "break" in design or "three" in design:
        add(time >= turn)
        add(np.maximum(time - turn, 0), 1)
        options["breaks"] = turn
    if "outlier" in design or "three" in design:
        add(time == outlier)
        options["impulses"] = outlier
    if "time_effects" in design:
        options["time_effects"] = True
    if "filled" in design:
        options["missing"] = "interpolate"
        if "war" in design:
            system[..., shift : shift + 6] = np.nan
        else:
            for entity in range(N_ENTITIES):
                system[:, entity, rng.choice(time[1:-1], 6, replace=False)] = np.nan
    return {name: finds(fit(data, rng, **options)) for name, data in _frames(rng, system).items()}


def terms(settings: argparse.Namespace) -> pd.DataFrame:
    """Given dates, time effects and filled gaps."""
    found = study.rates(_with_terms, study.cells(design=TERMS, null=[True, False]), settings)
    rows = [
        (model, design, *found.loc[found["design"] == design, model])
        for model in (UNIT_ROOT, COINTEGRATION)
        for design in TERMS
    ]
    return pd.DataFrame(rows, columns=["Model", "Design", "Size", "Power"])


def _searched(rng: np.random.Generator, design: str, n_periods: int) -> dict[str, bool]:
    size, common, null = SEARCHES[design]
    system, date = (
        _system(rng, n_periods, null, common),
        rng.integers(n_periods // 5, 4 * n_periods // 5),
    )
    system[:2] += size * rng.standard_normal((N_ENTITIES, 1)) * (np.arange(n_periods) >= date)
    root, pair = (fit(data, rng, shifts="auto") for data in _frames(rng, system).values())
    return {
        "`ips`": finds(root),
        "`pedroni_group_adf`": pair.pvalue <= study.LEVEL,
        "`verdict`": finds(pair),
        "exact date": pair.shift_date == date,
        "date in range": pair.shift_range[0] <= date <= pair.shift_range[1],
    }


def search(settings: argparse.Namespace) -> pd.DataFrame:
    """shifts="auto". The dates are those of the cointegration test."""
    found = study.rates(_searched, study.cells(design=SEARCHES, n_periods=[40, 100]), settings)
    found.loc[found["design"].str.contains("no shift"), ["exact date", "date in range"]] = ""
    return found.rename(columns={"n_periods": "T"})


def _rebased(rng: np.random.Generator, shifts: str | None) -> dict[str, bool]:
    x = rng.standard_normal((15, 60)).cumsum(axis=-1)
    y = x + arma(rng, x.shape, 0.5, 0) + 10 * (np.arange(60) >= 30)
    result = fit(real.frame(y=y, x=x), rng, shifts=shifts)
    return {"`pedroni_group_adf`": result.pvalue <= study.LEVEL, "`verdict`": finds(result)}


def rebased(settings: argparse.Namespace) -> pd.DataFrame:
    """Here y = x + AR(0.5), and every y rises by 10 half-way; N = 15, T = 60."""
    found = study.rates(_rebased, study.cells(shifts=[None, "auto"]), settings)
    return found.assign(shifts=["`None`", '`"auto"`'])


if __name__ == "__main__":
    parts = {"terms": terms, "search": search, "rebased": rebased}
    chosen = study.options(__doc__, 120, parts)
    for part in chosen.only:
        name = "terms_pretests" if part == "terms" else f"pretests_{part}"
        study.publish(name, parts[part](chosen), chosen)
