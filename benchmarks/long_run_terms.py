"""How often the long-run interval leaves out the true slope, and a false one, with terms and gaps.

The panels have a common trend, 20 entities and 80 periods. Each term is in y and in x.
"""

import numpy as np
import pandas as pd

from benchmarks import real_series, study
from benchmarks.long_run_designs import arrays, model

N_ENTITIES, N_PERIODS, DATE, FALSE_SLOPE = 20, 80, 50, 0.8
DESIGNS = {
    "none": "No term",
    "shifts": "A shift",
    "own shifts": "A shift at each entity's own date",
    "breaks": "A break",
    "impulses": "An outlier",
    "scattered": "A tenth filled, scattered",
    "war": "A tenth filled, one war",
}


def _outcomes(rng: np.random.Generator, design: str) -> dict[str, bool]:
    series = np.stack(arrays(rng, "trend", N_ENTITIES, N_PERIODS))
    time, options = np.arange(N_PERIODS), {}
    levels, slopes = rng.normal(10, 5, (2, 2, N_ENTITIES, 1))
    if design == "own shifts":
        dates = rng.integers(15, 65, N_ENTITIES)
        series += levels * (time >= dates[:, None])
        options = {"shifts": dict(enumerate(dates.tolist()))}
    elif design in ("shifts", "breaks", "impulses"):
        series += levels * (time == DATE if design == "impulses" else time >= DATE)
        if design == "breaks":
            series += slopes / 10 * np.maximum(time - DATE, 0)
        options = {design: DATE}
    elif design != "none":
        inside = np.tile(time[1:-1], (N_ENTITIES, 1))
        gaps = inside[:, 30:38] if design == "war" else rng.permuted(inside, axis=1)[:, :8]
        series[:, np.arange(N_ENTITIES)[:, None], gaps] = np.nan
        options = {"missing": "interpolate"}
    frame = real_series.frame(y=series[0], x=series[1])
    low, high = model(frame, "cs_ardl_ratio", **options).fit().conf_int().iloc[0]
    return {"Size": not low <= 1 <= high, "Power": not low <= FALSE_SLOPE <= high}


if __name__ == "__main__":
    settings = study.options(__doc__, 150)
    rates = study.rates(_outcomes, study.cells(design=DESIGNS), settings)
    labels = pd.DataFrame({"Model": "`PanelLongRun`, `cs_ardl_ratio`", "Design": DESIGNS.values()})
    study.publish("terms_long_run", labels.join(rates[["Size", "Power"]]), settings)
