"""The coverage of the long-run estimators' intervals, and the size and power of their tests."""

import argparse

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from aggcoint.long_run.estimators import ESTIMATORS
from aggcoint.long_run.fitting import Coefficients
from benchmarks import real_series, study
from benchmarks.long_run_designs import DESIGNS, arrays, fitted, model

SIZES = [(5, 50), (10, 30), (10, 100), (30, 30), (30, 50), (30, 100), (100, 50)]


def _interval(estimates: Coefficients) -> tuple[bool, float]:
    low, high = (end[0] for end in estimates.limits(study.LEVEL))
    return low <= 1 <= high, high - low


def _intervals(
    estimator: str, cell: tuple[str, int, int], count: int, **orders: int
) -> pd.DataFrame:
    """Each sample's coverage and length, by the jackknife and as published."""
    rows = []
    for sample in range(count):
        found = fitted(*arrays(study.generator(cell, sample), *cell), estimator, **orders)
        slow = found.reported.limits(study.LEVEL)[1][-1] >= 0
        rows.append((*_interval(found.reported), *_interval(found.published), slow))
    return pd.DataFrame(rows, columns=["covers", "length", "published", "published length", "slow"])


def default(settings: argparse.Namespace) -> None:
    """The jackknifed ratio of means, by the size of the panel; and its caution on adjustment."""
    cells = [(design, *size) for size in SIZES for design in DESIGNS]
    cells += [("none", *size) for size in [(10, 30), (30, 50), (10, 100)]]
    tasks = (delayed(_intervals)("cs_ardl_ratio", cell, settings.samples) for cell in cells)
    found = dict(zip(cells, Parallel(settings.jobs)(tasks), strict=True))
    rows = [
        {"N, T": f"{n}, {t}", "Base length": f"{found['base', n, t]['length'].median():.2f}"}
        | {design.title(): study.rate(found[design, n, t]["covers"]) for design in DESIGNS}
        for n, t in SIZES
    ]
    study.publish("long_run_coverage", pd.DataFrame(rows), settings)
    rows = [
        {"N, T": f"{n}, {t}", "No cointegration": study.rate(found[design, n, t]["slow"])}
        | {name.title(): study.rate(found[name, n, t]["slow"]) for name in ("base", "slow")}
        for design, n, t in cells
        if design == "none"
    ]
    study.publish("long_run_caution", pd.DataFrame(rows), settings)


def estimators(settings: argparse.Namespace) -> None:
    """The other estimators, as published and by the jackknife, on half as many samples."""
    rows, count = [], settings.samples // 2
    for name in [name for name in ESTIMATORS if name != "cs_ardl_ratio"]:
        orders = {"k_ar_diff": 0} if ESTIMATORS[name].ecm else {}
        tasks = (delayed(_intervals)(name, (design, 30, 50), count, **orders) for design in DESIGNS)
        found = dict(zip(DESIGNS, Parallel(settings.jobs)(tasks), strict=True))
        lengths = found["base"][["published length", "length"]].median()
        row = {"Estimator": f"`{name}`", "Base length": "{:.2f} / {:.2f}".format(*lengths)}
        for design, frame in found.items():
            shares = 100 * frame[["published", "covers"]].mean()
            row[design.title()] = "{:.0f} / {:.0f}".format(*shares)
        rows.append(row)
    study.publish("long_run_estimators", pd.DataFrame(rows), settings)


def _tests(rng: np.random.Generator, design: str) -> dict[str, bool]:
    y, x = arrays(rng, design, 30, 50)
    result = model(real_series.frame(y=y, x=x), "pmg", seasons=None).fit()
    slopes = result.test_slopes(reps=39, rng=rng)
    pvalues = {
        "`test_slopes`": slopes.pvalue,
        "Its asymptotic p": slopes.pvalue_asymptotic,
        "`hausman`": result.hausman().pvalue,
        "`test_cointegration`": result.test_cointegration().pvalue,
    }
    return {name: pvalue <= study.LEVEL for name, pvalue in pvalues.items()}


def tests(settings: argparse.Namespace) -> None:
    """Rejections by the three tests, on half as many samples."""
    cells = study.cells(design=["base", "trend", "cycle", "mixed", "none"])
    half = argparse.Namespace(**vars(settings) | {"samples": settings.samples // 2})
    table = study.rates(_tests, cells, half)
    table["design"] = table["design"].replace("none", "no cointegration").str.capitalize()
    study.publish("long_run_tests", table.rename(columns={"design": "Design"}), settings)


PARTS = {"default": default, "estimators": estimators, "tests": tests}

if __name__ == "__main__":
    options = study.options(__doc__, 200, PARTS)
    for part in options.only:
        PARTS[part](options)
