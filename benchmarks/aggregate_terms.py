"""Size and power of AggregateCointegration with a true term, a found date, and filled gaps."""

import warnings

import numpy as np
import pandas as pd

import aggcoint as ac
from benchmarks import study
from benchmarks.aggregate_real import N_ENTITIES, fit

PERIODS, DATE, DEPARTURE, TERM_SIZE = 120, 50, 0.1, 10
TIME = np.arange(1, PERIODS + 1)
STEP = TIME >= DATE
FOUND = 'A shift, dated by `PanelCointegration(shifts="auto")` if its range is one date'
# The model's options, and the term that each entity's y gets with its own size.
DESIGNS = {
    "A shift": ({"shifts": DATE}, STEP),
    "A break": ({"breaks": DATE, "trend": "ct"}, STEP * (1 + (TIME - DATE) / 20)),
    "An outlier": ({"impulses": DATE}, TIME == DATE),
    "A shift that is not given": ({}, STEP),
    FOUND: ({}, STEP),
    "A tenth filled, scattered": ({"missing": "interpolate"}, 0 * TIME),
    "A tenth filled, as one war": ({"missing": "interpolate"}, 0 * TIME),
}
WAR_PERIODS, WAR_LENGTH = 80, 8  # a longer gap would not be filled


def _with_gaps(rng: np.random.Generator, data: pd.DataFrame, design: str) -> pd.DataFrame:
    time = data.index.get_level_values("time")
    if "scattered" in design:
        gaps = [rng.choice(TIME[1:-1], PERIODS // 10, replace=False) for _ in range(N_ENTITIES)]
        return data[~np.concatenate([np.isin(TIME, dates) for dates in gaps])]
    if "war" in design:
        data = data.mul(np.where((time >= 30) & (time < 30 + WAR_LENGTH), np.nan, 1), axis=0)
        return data[time <= WAR_PERIODS]
    return data


def _found_date(rng: np.random.Generator, data: pd.DataFrame) -> object:
    """The searched date, or None if others are plausible too. The draws play no part in it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ac.exceptions.AssumptionWarning)
        result = ac.PanelCointegration(data["y"], data["x"], shifts="auto").fit(reps=1, rng=rng)
    return result.shift_date if len(set(result.shift_range)) == 1 else None


def outcome(rng: np.random.Generator, design: str) -> dict[str, bool]:
    """Whether the default rejects without a departure, and with one."""
    (options, term), found = DESIGNS[design], {}
    for measure, departure in (("Size", 0), ("Power", DEPARTURE)):
        data = ac.simulate.micro_panel(
            n_entities=N_ENTITIES, n_periods=PERIODS, ar=0.5, departure=departure, rng=rng
        ).data
        data["y"] += np.outer(rng.normal(0, TERM_SIZE, N_ENTITIES), term).ravel()
        if design == FOUND:
            options = {"shifts": _found_date(rng, data)}
        result = fit(_with_gaps(rng, data, design), rng, **options)
        found[measure] = result.pvalue <= study.LEVEL
    return found


if __name__ == "__main__":
    settings = study.options(__doc__, 150)
    table = study.rates(outcome, study.cells(design=DESIGNS), settings)
    table.insert(0, "Model", "`AggregateCointegration`")
    study.publish("terms_aggregate", table.rename(columns={"design": "Design"}), settings)
