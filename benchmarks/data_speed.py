"""The time that reading and checking a panel takes, up to a million rows.

python -m benchmarks.data_speed [--write]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import aggcoint as ac
from benchmarks.study import publish

KEYS = {"entity": "firm", "time": "year"}
# With nothing left to choose, the constructor only reads and checks its data.
FIXED = {"n_factors": 0, "k_ar_diff": 0, "seasons": None}
SHAPES = [(15, 100), (5_000, 200), (50_000, 20)]


def flat_panel(n_entities: int, n_periods: int) -> pd.DataFrame:
    """Three random walks for each entity, with fat tails and persistent changes in one."""
    rng = np.random.default_rng(0)
    steps = rng.standard_t(5, (3, n_entities, n_periods + 1))
    steps[2, :, 1:] += 0.8 * steps[2, :, :-1]
    values = steps[..., 1:].cumsum(axis=-1).reshape(3, -1)
    firms = np.repeat([f"firm {number}" for number in range(n_entities)], n_periods)
    years = np.tile(1800 + np.arange(n_periods), n_entities)
    return pd.DataFrame({"firm": firms, "year": years, **dict(zip("abc", values, strict=True))})


def jobs(frame: pd.DataFrame) -> dict[str, Callable[[], object]]:
    """The forms in which one panel is passed."""
    model = partial(ac.PanelSLRank, **FIXED)
    formula = partial(ac.PanelSLRank.from_formula, data=frame, **KEYS, **FIXED)
    shuffled = frame.sample(frac=1, random_state=0)
    return {
        "indexed": partial(model, frame.set_index(["firm", "year"])),
        "flat, shuffled": partial(model, shuffled, **KEYS),
        "ragged": partial(model, frame.iloc[3:], **KEYS),
        "formula": partial(formula, "np.log(a + 1000) + b + c"),
    }


def milliseconds(job: Callable[[], object], repeats: int) -> float:
    """The least processor time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return 1000 * min(times)


def measure(n_entities: int, n_periods: int) -> dict[str, object]:
    """Each form's time over that of a pivot of the same rows."""
    frame, repeats = flat_panel(n_entities, n_periods), 30 if n_entities < 100 else 2
    pivot = milliseconds(partial(frame.pivot, index="year", columns="firm"), repeats)
    ratios = {
        form: round(milliseconds(job, repeats) / pivot, 1) for form, job in jobs(frame).items()
    }
    return {"Entities": f"{n_entities:,}", "Periods": n_periods, **ratios}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="replace the table in docs/tables")
    warnings.simplefilter("ignore", ac.exceptions.AssumptionWarning)
    publish("data_speed", pd.DataFrame([measure(*shape) for shape in SHAPES]), parser.parse_args())
