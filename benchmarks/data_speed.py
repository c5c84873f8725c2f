"""The time that reading and checking a panel takes, up to a million rows.

python -m benchmarks.data_speed [--against FOLDER] [--write]

``--against`` names a folder with the source of release 0.1.0, which is timed too.
"""

import argparse
import io
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import aggcoint as ac
from benchmarks.study import ROOT, publish

KEYS = {"entity": "firm", "time": "year"}
# With nothing left to choose, the constructor only reads and checks its data.
FIXED = {"n_factors": 0, "k_ar_diff": 0}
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
    return round(1000 * min(times), 1)


def measure() -> pd.DataFrame:
    """A row for each shape and form."""
    warnings.simplefilter("ignore", ac.exceptions.AssumptionWarning)
    rows = [
        (f"{n_entities:,}", n_periods, form, milliseconds(job, 30 if n_entities < 100 else 3))
        for n_entities, n_periods in SHAPES
        for form, job in jobs(flat_panel(n_entities, n_periods)).items()
    ]
    return pd.DataFrame(rows, columns=["Entities", "Periods", "Form", "ms"])


def measure_in(folder: str) -> pd.Series:
    """The same times for the package in another folder."""
    code = (
        f"import sys; sys.path[:0] = [{folder!r}]; import aggcoint; "
        f"sys.path[:0] = [{str(ROOT)!r}]; from benchmarks.data_speed import measure; "
        "print(measure().to_csv())"
    )
    output = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
    return pd.read_csv(io.BytesIO(output.stdout))["ms"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", help="a folder that holds the aggcoint/ of 0.1.0")
    parser.add_argument("--write", action="store_true", help="replace the table in docs/tables")
    settings = parser.parse_args()
    table = measure()
    if settings.against:
        table["0.1.0, ms"] = measure_in(settings.against)
        table["Ratio"] = (table["ms"] / table["0.1.0, ms"]).round(2)
    publish("data_speed", table, settings)
