"""The time of one bootstrap draw of the pretests, beside a loop over statsmodels' tests."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import adfuller, coint

import aggcoint as ac
from benchmarks import study

N_ENTITIES, N_PERIODS, LAGS = 50, 100, 4
ROUNDS = 3


def _seconds(job: Callable[[], object]) -> float:
    """The least processor time of a few runs."""
    times = []
    for _ in range(ROUNDS):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    """Time both models; ``--samples`` is the number of draws in a fit."""
    settings = study.options(__doc__, 199)
    warnings.simplefilter("ignore", FutureWarning)  # statsmodels', about its return type
    steps = np.random.default_rng(0).standard_normal((2, N_ENTITIES, N_PERIODS))
    y, x = steps.cumsum(axis=-1)
    index = pd.MultiIndex.from_product([range(N_ENTITIES), range(N_PERIODS)], names=["id", "time"])
    frame = pd.DataFrame({"y": y.ravel(), "x": x.ravel()}, index)
    jobs = {
        ("PanelUnitRoot", "adfuller"): (
            partial(ac.PanelUnitRoot, frame["y"], k_ar_diff=LAGS, n_factors=1),
            lambda: [adfuller(series, LAGS, autolag=None) for series in y],
        ),
        ("PanelCointegration", "coint"): (
            partial(ac.PanelCointegration, frame["y"], frame["x"], k_ar_diff=LAGS),
            lambda: [coint(*pair, maxlag=LAGS, autolag=None) for pair in zip(y, x, strict=True)],
        ),
    }
    rows = []
    for (name, function), (build, loop) in jobs.items():
        draw, searching = (
            _seconds(partial(build(shifts=shifts).fit, reps=settings.samples, rng=0))
            / settings.samples
            for shifts in (None, "auto")
        )
        baseline = _seconds(loop)
        rows.append(
            {
                "model": f"`{name}`",
                "one draw of all rows, ms": f"{1e3 * draw:.2f}",
                "statsmodels' loop, ms": f"{1e3 * baseline:.1f} (`{function}`)",
                "ratio": f"{draw / baseline:.3f}",
                'with `shifts="auto"`, times as long': f"{searching / draw:.1f}",
            }
        )
    study.publish("pretests_speed", pd.DataFrame(rows), settings)


if __name__ == "__main__":
    main()
