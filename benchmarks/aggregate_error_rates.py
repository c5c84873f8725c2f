"""Size, power and coverage of AggregateCointegration: the default, and the tests by name."""

from functools import partial, reduce

import numpy as np
import pandas as pd

import aggcoint as ac
from benchmarks import study
from benchmarks.aggregate_designs import DESIGNS, MAIN, N_ENTITIES, STRESS, VARIANTS, draw, model_of

DRAWS = 199
ERRORS = {"white": {}, "AR": {"ar": 0.75}, "MA": {"ma": 0.75}}
DEPARTURE = 0.02

VERDICT_DRAWS, INTERVAL_DRAWS = 39, 99
LARGE_DEPARTURE = 0.1
USUAL_PERIODS = 120


def size(rng: np.random.Generator, design: str, T: int) -> dict[str, bool]:
    """The default's verdict where the sums cointegrate, and in some designs the first step's."""
    setup = DESIGNS[design]
    # With trends of their own, the sums cointegrate only if the slopes are equal.
    truth = {"departure": None, "slopes": 1} if "own_trends" in setup.panel else {"departure": 0}
    model = draw(rng, setup, T, **truth)[0]
    verdict = model.fit(reps=VERDICT_DRAWS, rng=rng, **setup.fit).verdict
    outcome = {"size": verdict == "lasting departure", "undecided": verdict == "undecided"}
    if design in ("base", "sizes", "cycle AR(0.7)") and T == USUAL_PERIODS:
        by_name = model.fit(reps=19, statistic="studentized", rng=rng)
        outcome["size, studentized"] = by_name.pvalue <= study.LEVEL
    return outcome


def power(rng: np.random.Generator, design: str, T: int) -> dict[str, bool]:
    """The default's verdict where the sums do not cointegrate."""
    setup, truth = DESIGNS[design], {"departure": LARGE_DEPARTURE}
    if setup.panel.get("n_factors") == 1:  # one trend leaves no room for a departure
        return {}
    if "own_trends" in setup.panel:
        truth = {"departure": None, "slopes": rng.normal(1, 0.4, N_ENTITIES)}
    verdict = draw(rng, setup, T, **truth)[0].fit(reps=VERDICT_DRAWS, rng=rng, **setup.fit).verdict
    return {"power": verdict == "lasting departure", "missed": verdict == "no departure found"}


def coverage(rng: np.random.Generator, design: str, T: int) -> dict[str, bool]:
    """Whether the 95% intervals cover, and whether test_tolerance rejects the true D."""
    outcome = {}
    for departure in (DEPARTURE, 0.2):
        model, sample = draw(rng, DESIGNS[design], T, departure)
        result = model.fit(reps=INTERVAL_DRAWS, rng=rng)
        low, high = result.conf_int().iloc[0]
        outcome[f"slope, D = {departure}"] = low <= sample.params[0] <= high
        outcome[f"upper end, D = {departure}"] = departure <= result.departure_conf_int()[1]
        tolerance = result.test_tolerance(departure)
        outcome[f"tolerance, D = {departure}"] = tolerance.pvalue <= study.LEVEL
    return outcome


def build(
    rng: np.random.Generator, cell: dict, departure: float
) -> tuple[ac.AggregateCointegration, np.ndarray]:
    """A model on one sample of a cell's design, and the true slope."""
    panel = ac.simulate.micro_panel(
        n_periods=cell["T"],
        n_factors=cell["k"],
        n_regressors=cell.get("p", 1),
        drift=cell.get("drift", 0),
        departure=departure,
        rng=rng,
        **ERRORS[cell["errors"]],
    )
    source = {
        "observed": {"factors": panel.factors},
        "estimated": {"n_factors": cell["k"]},
        "auto": {},
    }[cell["factors"]]
    return model_of(panel.data, **source), panel.params


def studentized_and_published(rng: np.random.Generator, **cell: object) -> dict[str, bool]:
    """Whether the two tests reject a true null and a false one."""
    outcome = {}
    for name, departure in [("size", 0), ("power", DEPARTURE)]:
        model = build(rng, cell, departure)[0]
        published = model.fit(reps=DRAWS, statistic="angle", bias_correction=False, rng=rng)
        studentized = model.fit(reps=DRAWS, statistic="studentized", rng=rng)
        outcome[name] = studentized.pvalue <= study.LEVEL
        outcome[f"{name}, published"] = published.pvalue <= study.LEVEL
    return outcome


def other_methods(rng: np.random.Generator, **cell: object) -> dict[str, bool]:
    """The same for the other p-values, and whether the interval under the null covers."""
    model, slope = build(rng, cell, cell["D"])
    fit = partial(model.fit, reps=DRAWS, statistic="studentized")
    fits = {
        "wild": fit(resampling="wild", rng=rng),
        "block": fit(resampling="block", rng=rng),
        "χ²": fit(method="asymptotic", rng=0),
        "angle, limit law": model.fit(method="asymptotic", statistic="angle", reps=99, rng=rng),
    }
    iid = fit(rng=rng)
    low, high = iid.conf_int(under_null=True).iloc[0]
    outcome = {name: result.pvalue <= study.LEVEL for name, result in fits.items()}
    return outcome | {
        "`decompose()`": iid.decompose().pvalue <= study.LEVEL,
        "coverage": low <= slope[0] <= high,
    }


def own_periods(designs: dict) -> list[dict]:
    """One cell for each design, at its own T."""
    return [{"design": name, "T": design.n_periods} for name, design in designs.items()]


# Each table's experiments with their samples a cell, and its cells.
STUDIES = {
    "default": (
        {size: 100, power: 100},
        [
            {"design": design, "T": T}
            for design in MAIN
            for T in ((50, 120, 250) if design in ("base", "cycle AR(0.7)") else (120,))
        ],
    ),
    "variants": ({size: 60, power: 60}, own_periods(VARIANTS)),
    "stress": ({size: 60, power: 60}, own_periods(STRESS)),
    "coverage": (
        {coverage: 200},
        [
            *study.cells(design=["base"], T=[50]),
            *study.cells(design=list(MAIN)[:6], T=(120, 250)),
            *study.cells(design=list(VARIANTS)[0:5:2], T=[120]),
            *study.cells(design=["cycle AR(0.7)"], T=(50, 120, 250)),
            *study.cells(design=["the same, endogenous", "one crisis"], T=[120]),
        ],
    ),
    "main": (
        {studentized_and_published: 1000},
        study.cells(factors=("observed", "estimated"), errors=tuple(ERRORS), k=(2, 4), T=(50, 100)),
    ),
    "harder": (
        {studentized_and_published: 1000},
        [
            *study.cells(
                factors=("auto",), p=(1,), drift=(0,), errors=("white", "AR"), k=(2, 4), T=(100,)
            ),
            *study.cells(
                factors=("estimated",),
                p=(1,),
                drift=(0.5,),
                errors=("white", "AR"),
                k=(2,),
                T=(100,),
            ),
            *study.cells(
                factors=("estimated",), p=(2,), drift=(0,), errors=("white", "AR"), k=(4,), T=(100,)
            ),
        ],
    ),
    "methods": (
        {other_methods: 1000},
        study.cells(
            D=(0, DEPARTURE), factors=("estimated",), errors=("white", "AR"), k=(2,), T=(100,)
        ),
    ),
}

if __name__ == "__main__":
    settings = study.options(__doc__, 0, STUDIES)
    asked = settings.samples
    for name in settings.only:
        (experiments, cells), parts = STUDIES[name], []
        for experiment, samples in experiments.items():
            settings.samples = asked or samples
            parts.append(study.rates(experiment, cells, settings))
        study.publish(f"aggregate_{name}", reduce(pd.merge, parts).fillna(""), settings)
