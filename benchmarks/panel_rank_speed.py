"""What dummies cost the asymptotic SL test, from the frame to the table of tests."""

import time

import numpy as np
import pandas as pd

import aggcoint as ac
from benchmarks import study

SHAPES = [(20, 150), (100, 200)]


def cost_ratios(n_entities: int, n_periods: int, n_factors: int, rounds: int) -> dict[str, object]:
    """The median processor time with each kind of dummy, over that without. The fits take turns."""
    shape = {"n_entities": n_entities, "n_periods": n_periods, "n_factors": n_factors}
    panel, middle = ac.simulate.panel_var(rng=0, **shape).data, n_periods // 2
    terms = {
        "none": {},
        "one common break": {"breaks": middle},
        "a break date for each": {"breaks": {i + 1: middle + i % 20 for i in range(n_entities)}},
        "4 seasons": {"seasons": 4},
    }
    times = np.empty((rounds + 1, len(terms)))
    for turn in times:
        for position, dummies in enumerate(terms.values()):
            start = time.process_time()
            options = {"seasons": None} | dummies
            model = ac.PanelSLRank(panel, n_factors=n_factors, k_ar_diff=1, **options)
            model.fit(method="asymptotic").tests.to_numpy()
            turn[position] = time.process_time() - start
    plain, *others = np.median(times[1:], axis=0)
    ratios = {name: f"{t / plain:.1f}" for name, t in zip(list(terms)[1:], others, strict=True)}
    return {"N": n_entities, "T": n_periods, "factors": n_factors, **ratios}


if __name__ == "__main__":
    settings = study.options(__doc__, 5)
    rows = [cost_ratios(*shape, count, settings.samples) for shape in SHAPES for count in (0, 2)]
    study.publish("panel_rank_dummy_cost", pd.DataFrame(rows), settings)
