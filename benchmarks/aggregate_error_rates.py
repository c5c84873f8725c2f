"""Size, power and coverage of AggregateCointegration: the default, and the tests by name."""

from functools import partial

import numpy as np
import pandas as pd

import aggcoint as ac
from benchmarks import study

DRAWS = 199
ERRORS = {"white": {}, "AR": {"ar": 0.75}, "MA": {"ma": 0.75}}
DEPARTURE = 0.02

DEFAULT_DRAWS = 99
LARGE_DEPARTURE = 0.1
SAMPLES = {"default": 400, "limits": 200, "coverage": 300}  # the other parts take 1,000
# Options of simulate.micro_panel, on top of 15 entities, two trends and AR(0.5) errors.
DESIGNS = {
    "base": {},
    "four trends": {"n_factors": 4},
    "drift 0.3": {"drift": 0.3},
    "volatility": {"volatility": 3},
    "sizes": {"size_dispersion": 1},
    "own trends": {"own_trends": 0.7},
    "cycle AR(0.3)": {"cycle": 0.3},
    "cycle AR(0.7)": {"cycle": 0.7},
    "the same, endogenous": {"cycle": 0.7, "cycle_correlation": 0.7},
    "the same cycle, own trends": {"cycle": 0.7, "own_trends": 0.7},
    "cycle with half-life h": {"cycle": "edge"},
    "cycle AR(0.9)": {"cycle": 0.9},
}
# T, and the options of the simulator, of the model and of fit.
VARIANTS = {
    "two regressors, three trends": (120, {"n_regressors": 2, "n_factors": 3}, {}, {}),
    "the same, cycle AR(0.7)": (120, {"n_regressors": 2, "n_factors": 3, "cycle": 0.7}, {}, {}),
    '`trend="ct"`, drift 0.3': (120, {"drift": 0.3}, {"trend": "ct"}, {}),
    '`trend="ct"`, cycle AR(0.7)': (120, {"cycle": 0.7}, {"trend": "ct"}, {}),
    "`n_factors=6`": (120, {}, {"n_factors": 6}, {}),
    "`n_factors=6`, cycle AR(0.7)": (120, {"cycle": 0.7}, {"n_factors": 6}, {}),
    '`method="asymptotic"`, cycle AR(0.7)': (120, {"cycle": 0.7}, {}, {"method": "asymptotic"}),
    "three entities": (120, {"n_entities": 3}, {}, {}),
    "short sample": (30, {}, {}, {}),
    "errors MA(-0.5)": (120, {"ar": 0, "ma": -0.5}, {}, {}),
    "volatility falling to a third, sizes, cycle AR(0.7)": (
        120,
        {"volatility": 1 / 3, "size_dispersion": 1, "cycle": 0.7},
        {},
        {},
    ),
    "errors AR(0.9)": (50, {"ar": 0.9}, {}, {}),
    "errors AR(0.9), `half_life=6.6`": (50, {"ar": 0.9}, {}, {"half_life": 6.6}),
    "one trend, cycle AR(0.7)": (120, {"n_factors": 1, "cycle": 0.7}, {}, {}),
    "level shift": (120, {}, {}, {}),
    "level shift, regressed out": (120, {}, {}, {}),
}


def realistic_panel(
    rng: np.random.Generator, n_periods: int, departure: float | None, **design: object
) -> ac.simulate.MicroPanel:
    """One sample of a design."""
    if design.get("cycle") == "edge":
        design["cycle"] = 0.5 ** (5 / n_periods ** (2 / 3))
    options = {"n_entities": 15, "ar": 0.5} | design
    return ac.simulate.micro_panel(n_periods=n_periods, departure=departure, rng=rng, **options)


def model_of(data: pd.DataFrame, **options: object) -> ac.AggregateCointegration:
    """The model of y on the other columns."""
    return ac.AggregateCointegration(data["y"], data.drop(columns="y"), **options)


def default_test(rng: np.random.Generator, design: str, T: int) -> dict[str, bool]:
    """The default's verdicts on a true and a false null, and the studentized test's size."""
    null, alternative = (0, {}), (LARGE_DEPARTURE, {})
    if "own_trends" in DESIGNS[design]:
        null, alternative = (None, {"slopes": 1}), (None, {"slopes": rng.normal(1, 0.4, 15)})
    true, false = (
        model_of(realistic_panel(rng, T, departure, **DESIGNS[design], **slopes).data)
        for departure, slopes in (null, alternative)
    )
    seed = rng.integers(2**63)
    outcome = verdict_rates(*(m.fit(reps=DEFAULT_DRAWS, rng=rng).verdict for m in (true, false)))
    if T == 120:
        by_name = true.fit(reps=19, statistic="studentized", rng=seed)
        outcome["size, studentized"] = by_name.pvalue <= study.LEVEL
    return outcome


def verdict_rates(true_null: str, false_null: str | None) -> dict[str, bool]:
    """What the verdicts on a true and on a false null count for."""
    outcome = {"size": true_null == "lasting departure", "undecided": true_null == "undecided"}
    if false_null is None:
        return outcome
    return outcome | {
        "power": false_null == "lasting departure",
        "missed": false_null == "no departure found",
    }


def with_level_shift(rng: np.random.Generator, data: pd.DataFrame, known: bool) -> pd.DataFrame:
    """Each entity's y moves for good by N(0, 3²) at mid-sample."""
    entity, time = (data.index.get_level_values(level).to_numpy() for level in (0, 1))
    late = time > time.max() / 2
    shifted = data.assign(y=data["y"] + late * rng.normal(0, 3, entity.max())[entity - 1])
    return shifted - shifted.groupby([entity, late]).transform("mean") if known else shifted


def limits(rng: np.random.Generator, variant: str, T: int) -> dict[str, bool]:
    """The default's verdicts with other options, and where its assumptions fail."""
    _, design, model, fit = VARIANTS[variant]

    def verdict(departure: float) -> str:
        data = realistic_panel(rng, T, departure, **design).data
        if variant.startswith("level shift"):
            data = with_level_shift(rng, data, known=variant.endswith("regressed out"))
        return model_of(data, **model).fit(reps=DEFAULT_DRAWS, rng=rng, **fit).verdict

    one_trend = design.get("n_factors") == 1  # it leaves no room for a departure
    return verdict_rates(verdict(0), None if one_trend else verdict(LARGE_DEPARTURE))


def coverage(rng: np.random.Generator, design: str, T: int) -> dict[str, bool]:
    """Whether the 95% intervals cover, and whether test_tolerance rejects the true D."""
    _, options, model, fit = VARIANTS.get(design) or (T, DESIGNS[design], {}, {})
    outcome = {}
    for departure in (DEPARTURE, 0.2):
        sample = realistic_panel(rng, T, departure, **options)
        result = model_of(sample.data, **model).fit(reps=DEFAULT_DRAWS, rng=rng, **fit)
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


STUDIES = {
    "default": (default_test, study.cells(design=DESIGNS, T=(50, 120, 250))),
    "limits": (limits, [{"variant": name, "T": row[0]} for name, row in VARIANTS.items()]),
    "coverage": (
        coverage,
        [
            *study.cells(design=["base"], T=[50]),
            *study.cells(design=list(DESIGNS)[:6], T=(120, 250)),
            *study.cells(design=list(VARIANTS)[0:5:2], T=[120]),
            *study.cells(design=["cycle AR(0.7)"], T=(50, 120, 250)),
        ],
    ),
    "main": (
        studentized_and_published,
        study.cells(factors=("observed", "estimated"), errors=tuple(ERRORS), k=(2, 4), T=(50, 100)),
    ),
    "harder": (
        studentized_and_published,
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
    settings = study.options(__doc__, 0, STUDIES)
    asked = settings.samples
    for name in settings.only:
        settings.samples = asked or SAMPLES.get(name, 1000)
        study.publish(
            f"aggregate_{name}", study.rates(*STUDIES[name], settings).fillna(""), settings
        )
