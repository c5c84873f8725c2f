import ast
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from aggcoint.exceptions import AssumptionWarning
from tests.support import ROOT, refused

FAST = {"reps": 19, "rng": 0}
KEYS = {"entity": "id", "time": "year"}


def frame(kind="tied", n_entities=8, n_periods=50, drift=0.0):
    rng = np.random.default_rng(1)
    x, walk, noise = rng.standard_normal((3, n_entities, n_periods))
    x = (x + drift).cumsum(axis=1)
    y = {"tied": 2 * x + noise, "unrelated": walk.cumsum(axis=1), "stationary": noise}[kind]
    index = pd.MultiIndex.from_product([range(n_entities), 1950 + np.arange(n_periods)])
    return pd.DataFrame(
        {"y": y.ravel(), "x": x.ravel()}, index.rename(["id", "year"])
    ).reset_index()


def run(data, formula="y ~ x", **options):
    return ac.study(formula, data, **KEYS, **FAST | options)


def words(report):
    return " ".join(str(report).split())


@pytest.fixture(scope="module")
def tied():
    return run(frame())


def repeats(report, df):
    """Whether each step's line of code gives the summary that the study holds."""
    results, code = report.results, report.code
    pairs = [(results[step], code[step]) for step in results if step != "long_run"]
    pairs += zip(results["long_run"].values(), code["long_run"].values(), strict=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)
        again = [eval(line, {"ac": ac, "np": np, "df": df}) for _, line in pairs]
    return [str(r.summary()) for r in again] == [str(r.summary()) for r, _ in pairs]


def test_a_true_relation_is_found_and_estimated(tied):
    assert list(tied.results) == ["unit_roots", "cointegration", "rank", "long_run", "aggregate"]
    assert tied.trend == "c"
    assert "Do they cointegrate? Yes" in words(tied)
    assert "finds a long-run relation" in words(tied)
    slopes = [fit.params["x"] for fit in tied.results["long_run"].values()]
    assert f"x: {min(slopes):.3f} to {max(slopes):.3f}" in words(tied)
    assert slopes == pytest.approx([2] * 4, abs=0.15)
    assert max(map(len, str(tied).splitlines())) <= 80


def test_the_estimators_are_those_of_sensitivity(tied):
    fits = tied.results["long_run"]
    expected = fits["pmg"].sensitivity()["params"].droplevel("variable").to_dict()
    assert {name: fit.params["x"] for name, fit in fits.items()} == pytest.approx(expected)


def test_the_code_repeats_each_step_under_a_seed_that_was_not_given():
    df = frame(drift=1)
    df["year"] = pd.period_range("1990Q1", periods=50, freq="Q")[df["year"] - 1950]
    dates = {"shifts": pd.Period("1996Q1"), "impulses": [pd.Period("1999Q2")]}
    report = run(df, "I(y / 2) ~ x", rng=np.random.default_rng(5), alpha=0.1, **dates)
    assert report.trend == "ct"
    assert not report.skipped
    assert repeats(report, df)


def test_what_follows_from_the_answers():
    assert "no established long-run relation" in words(run(frame("unrelated")))
    moot = words(run(frame("stationary")))
    assert "makes step 3 moot" in moot
    assert "finds a long-run relation" not in moot


def test_estimators_that_disagree_are_a_range():
    df = frame(n_entities=20)
    # PMG follows the precise entities, whose slope is 2. The mean slope is 8.
    report = run(df.assign(y=df["y"] * np.where(df["id"] < 5, 1, 5)))
    assert "The estimators disagree on 'x'" in words(report)


def test_a_step_that_the_data_cannot_support_gives_its_reason():
    df = frame().query("id > 0 or year > 1955")
    report = run(df, impulses={3: 1970})
    assert list(report.skipped) == ["aggregate"]
    assert "cointegrate? Not run. " in words(report)
    assert repeats(report, df)
    short = run(frame(n_periods=10))
    assert {"unit_roots", "cointegration"} <= set(short.skipped)
    assert "Cointegration was not tested" in words(short)


@pytest.mark.parametrize("size", [0, 30])
def test_a_found_date_reaches_the_aggregate_test_only_if_it_is_certain(size):
    df = frame()
    df["y"] += size * (1 + df["id"]) * (df["year"] >= 1975)
    report = run(df, shifts="auto")
    results = report.results
    date = results["cointegration"].shift_date
    for later in (results["rank"], results["long_run"]["dols"]):
        assert set(later.terms["date"]) == {date}
    assert set(results["aggregate"].terms["date"]) == ({1975} if size else set())
    assert repeats(report, df)


def test_broken_data_and_bad_options_raise_at_the_start():
    with refused("1970", "longest_run"):
        run(frame().query("id != 2 or year != 1970"))
    with refused("shifts names 1870"):
        run(frame(), shifts=1870)
    with refused("one variable on the left"):
        run(frame(), "y + x")
    with refused("alpha", error=ValueError):
        run(frame(), alpha=5)
    with refused("labels renames none", error=ValueError):
        run(frame(), labels={"z": "Z"})


def test_a_caution_is_told_once(tmp_path):
    df = frame()
    df.loc[70, "y"] = -999
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AssumptionWarning)
        report = run(df, labels={"y": "Output"})
    assert sum("spike" in str(warning.message) for warning in caught) == 1
    assert words(report).count("A spike") == 1
    assert "'Output' is -999" in words(report)
    steps = [report.results[step] for step in ("cointegration", "rank", "aggregate")]
    plain = " ".join(report.summary(labels={}).as_text().split())
    assert all(plain.count(caution) == 1 for step in steps for caution in step.cautions)


def test_it_pickles(tied):
    assert str(pickle.loads(pickle.dumps(tied))) == str(tied)


def test_it_takes_only_public_names_from_the_families():
    families = {"aggregate", "panel_rank", "modified_pc", "pretests", "long_run", "comparison"}
    names = {
        alias.name
        for path in (ROOT / "aggcoint" / "study").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and families & set(node.module.split(".")[1:2])
        for alias in node.names
    }
    assert "PanelLongRun" in names
    assert names <= set(ac.__all__)
