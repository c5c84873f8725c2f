"""Size and power of the rank tests at null rank 0, with dated terms and with filled gaps."""

import warnings
from typing import Any

import numpy as np

import aggcoint as ac
from aggcoint.base.inference import Inference
from aggcoint.numerics.runner import make_seed
from aggcoint.panel_rank.fitting import run_tests
from benchmarks import study

DRAWS, N_ENTITIES, N_PERIODS, DATE = 19, 15, 80, 48
# PanelJohansen takes dates only without factors.
MODELS = {"PanelSLRank": (2, "auto"), "PanelJohansen": (0, 0)}
DESIGNS: dict[str, dict[str, Any]] = {
    "Shift": {"shifts": DATE},
    "Break": {"breaks": DATE},
    "Outlier": {"impulses": DATE},
    "Small outlier": {"impulses": DATE},
    "A tenth filled, scattered": {"missing": "interpolate"},
    "A tenth filled, one war": {"missing": "interpolate"},
}


def change(rng: np.random.Generator, design: str) -> np.ndarray:
    """What is added to ``(entity, time, variable)``: mostly ten standard deviations, or NaN."""
    since = np.arange(1, N_PERIODS + 1)[:, None] - DATE
    level, slope = rng.standard_normal((2, N_ENTITIES, 1, 3))
    if "impulses" in DESIGNS[design]:
        return (10 if design == "Outlier" else 2) * level * (since == 0)
    if design in ("Shift", "Break"):
        return (10 * level + slope * since * (design == "Break")) * (since >= 0)
    gaps, count = np.zeros((N_ENTITIES, N_PERIODS, 3)), N_PERIODS // 10
    for own in gaps:
        scattered = 1 + rng.choice(N_PERIODS - 2, count, replace=False)
        own[DATE + np.arange(count) if design.endswith("war") else scattered] = np.nan
    return gaps


def rejections(rng: np.random.Generator, model: str, design: str) -> dict[str, bool]:
    """Whether rank 0 is rejected when it is true, and when the rank is 1."""
    true_factors, n_factors = MODELS[model]
    found = {}
    for measure, root in {"Size": 1, "Power": 0.7}.items():
        shape = {"n_entities": N_ENTITIES, "n_periods": N_PERIODS, "n_factors": true_factors}
        data = ac.simulate.panel_var(psi=(root, 1, 1), rng=rng, **shape).data
        data += change(rng, design).reshape(-1, 3)
        with warnings.catch_warnings(action="ignore", category=ac.exceptions.AssumptionWarning):
            built = getattr(ac, model)(data, n_factors=n_factors, **DESIGNS[design])
            inference = Inference("bootstrap", DRAWS, "entity_wild", 0.05, make_seed(rng), 1, False)
            estimate = run_tests(built._specification, inference, [0])[1]
        found[measure] = estimate.draws.pvalues[0, 0] <= study.LEVEL
    return found


if __name__ == "__main__":
    settings = study.options(__doc__, 300)
    cells = study.cells(model=MODELS, design=DESIGNS)
    table = study.rates(rejections, cells, settings)
    table = table.assign(model="`" + table["model"] + "`").rename(columns=str.capitalize)
    study.publish("terms_panel_rank", table, settings)
