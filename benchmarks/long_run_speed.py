"""The processor time of the long-run estimators, beside arch's; and on very wide panels."""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from arch.unitroot.cointegration import DynamicOLS

import aggcoint as ac
from aggcoint.long_run.estimators import ESTIMATORS
from benchmarks import real_series, study
from benchmarks.long_run_designs import arrays
from benchmarks.speed import one_call

N_PERIODS = 100


def _seconds(job: Callable[[], object], rounds: int) -> float:
    """The least processor time of a few runs."""
    times = []
    for _ in range(rounds):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def _panel(n_entities: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    y, x = arrays(rng, "trend", n_entities, N_PERIODS)
    z = rng.standard_normal(x.shape).cumsum(axis=1)
    return real_series.frame(y=y + z, x=x, z=z)


def _printed(frame: pd.DataFrame, estimator: str) -> str:
    model = ac.PanelLongRun(frame["y"], frame[["x", "z"]], estimator=estimator)
    return model.fit().summary().as_text()


def fits(settings: argparse.Namespace) -> None:
    """Fifty entities and two regressors; ``--samples`` is the number of rounds."""
    frame, rounds, (loop, n_calls) = _panel(50), settings.samples, one_call()
    call = _seconds(loop, rounds) / n_calls
    systems = [(own[:, 0], own[:, 1:]) for own in frame.to_numpy().reshape(50, N_PERIODS, 3)]
    # With its default search over leads and lags, arch takes far longer than this.
    arch = _seconds(lambda: [DynamicOLS(*each, lags=3, leads=3).fit() for each in systems], 2)
    rows = []
    for name in ESTIMATORS:
        model = ac.PanelLongRun(frame["y"], frame[["x", "z"]], estimator=name)
        fit, whole = (_seconds(job, rounds) for job in (model.fit, partial(_printed, frame, name)))
        rows.append([f"`{name}`", f"{fit / call:.0f}", f"{fit / arch:.3f}", f"{whole / call:.0f}"])
    slopes = _seconds(partial(model.fit().test_slopes, rng=0), rounds)
    rows.append(["`test_slopes()`", f"{slopes / call:.0f}", "", ""])
    columns = ["Job", "Johansen calls", "Share of arch's loop", "From the frame to the summary"]
    study.publish("long_run_speed", pd.DataFrame(rows, columns=columns), settings)


def wide(settings: argparse.Namespace) -> None:
    """From the frame to the summary, as the panel grows tenfold."""
    rows = []
    for name in ("cs_ardl_ratio", "pmg"):
        small = _seconds(partial(_printed, _panel(2_000), name), 1)
        frame = _panel(20_000)
        tracemalloc.start()
        large = _seconds(partial(_printed, frame, name), 1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([f"`{name}`", f"{large / small:.1f}", f"{peak / 1e9:.1f}"])
    columns = ["Estimator", "Time at N = 20,000 over that at 2,000", "Peak memory, GB"]
    study.publish("long_run_wide", pd.DataFrame(rows, columns=columns), settings)


PARTS = {"fits": fits, "wide": wide}

if __name__ == "__main__":
    options = study.options(__doc__, 7, PARTS)
    for part in options.only:
        PARTS[part](options)
