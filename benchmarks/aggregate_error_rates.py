"""Size and power of AggregateCointegration's default test, beside the published one."""

import numpy as np

import aggcoint as ac
from benchmarks import study

DRAWS = 199
ERRORS = {"white": {}, "AR": {"ar": 0.75}, "MA": {"ma": 0.75}}
DEPARTURE = 0.02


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
    model = ac.AggregateCointegration(panel.data["y"], panel.data.drop(columns="y"), **source)
    return model, panel.params


def default_and_published(rng: np.random.Generator, **cell: object) -> dict[str, bool]:
    """Whether the two tests reject a true null and a false one."""
    outcome = {}
    for name, departure in [("size", 0), ("power", DEPARTURE)]:
        model = build(rng, cell, departure)[0]
        published = model.fit(reps=DRAWS, statistic="angle", bias_correction=False, rng=rng)
        outcome[name] = model.fit(reps=DRAWS, rng=rng).pvalue <= study.LEVEL
        outcome[f"{name}, published"] = published.pvalue <= study.LEVEL
    return outcome


def other_methods(rng: np.random.Generator, **cell: object) -> dict[str, bool]:
    """The same for the other p-values, and whether the default interval covers."""
    model, slope = build(rng, cell, cell["D"])
    fits = {
        "wild": model.fit(reps=DRAWS, resampling="wild", rng=rng),
        "block": model.fit(reps=DRAWS, resampling="block", rng=rng),
        "χ²": model.fit(method="asymptotic"),
        "angle, limit law": model.fit(method="asymptotic", statistic="angle", reps=99, rng=rng),
    }
    default = model.fit(reps=DRAWS, rng=rng)
    low, high = default.conf_int().iloc[0]
    outcome = {name: fit.pvalue <= study.LEVEL for name, fit in fits.items()}
    return outcome | {
        "`decompose()`": default.decompose().pvalue <= study.LEVEL,
        "coverage": low <= slope[0] <= high,
    }


STUDIES = {
    "main": (
        default_and_published,
        study.cells(factors=("observed", "estimated"), errors=tuple(ERRORS), k=(2, 4), T=(50, 100)),
    ),
    "harder": (
        default_and_published,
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
        other_methods,
        study.cells(
            D=(0, DEPARTURE), factors=("estimated",), errors=("white", "AR"), k=(2,), T=(100,)
        ),
    ),
}

if __name__ == "__main__":
    settings = study.options(__doc__, 1000, STUDIES)
    for name in settings.only:
        study.publish(f"aggregate_{name}", study.rates(*STUDIES[name], settings), settings)
