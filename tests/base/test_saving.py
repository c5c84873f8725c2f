import collections
import copy
import datetime
import enum
import io
import json
import pickle
import pickletools
import sys
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

import aggcoint as ac
from aggcoint.base import saving
from tests.support import ALL_MODELS, PERIODS, Route, assert_same, in_turn, refused, warned

# With so few draws, Johansen's test may just miss the relation.
pytestmark = pytest.mark.filterwarnings("ignore:The result assumes rank")

SAVED = Path(__file__).parent / "saved"
SERIES = {"factors", "resid", "defactored", "common_trends", "fittedvalues"}
LABELS = {
    "periods": pd.period_range("1979Q2", periods=PERIODS, freq="Q"),
    "zone": pd.date_range("2001", periods=PERIODS, tz="Asia/Tokyo"),
    "dateutil": pd.date_range("2001", periods=PERIODS, freq="MS", tz="dateutil/Europe/Paris"),
    "rule": pd.date_range("2001", periods=PERIODS, freq="MS", tz=tz.tzoffset("mine", 9 * 3600)),
    "offset": pd.date_range("2001-01-01T00:00+05:30", periods=PERIODS, freq="MS"),
    "dates": [datetime.date(1901 + year, 1, 1) for year in range(PERIODS)],
    "durations": pd.to_timedelta(range(PERIODS), unit="h"),
    "text": pd.date_range("2001", periods=PERIODS, freq="MS").strftime("%b %Y"),
    "ordered": pd.Categorical.from_codes(range(PERIODS), [f"w{n}" for n in range(PERIODS)], True),
}


@pytest.fixture(params=ALL_MODELS, ids=lambda model: model.__name__)
def route(request):
    return Route(request.param, False)


@pytest.fixture(params=["bootstrap", "asymptotic"])
def result(route, request):
    def local(values):
        return 2 * values

    keys = {"entity": "country"} if route.panel else {}
    model = route.model.from_formula(
        route.write("y", "local(x)"), route.clean(), time="year", **keys
    )
    return model.fit(method=request.param, reps=19, rng=0)


def attributes(result):
    names = [
        name for name in dir(type(result)) if isinstance(getattr(type(result), name), property)
    ]
    return {name: getattr(result, name) for name in names if not name.startswith("_")}


def assert_equal(ours, expected):
    assert ours.keys() == expected.keys()
    for name, value in expected.items():
        if isinstance(value, pd.DataFrame):
            pd.testing.assert_frame_equal(ours[name], value, check_exact=True)
        elif isinstance(value, pd.Series):
            pd.testing.assert_series_equal(ours[name], value, check_exact=True)
        elif isinstance(value, ac.HypothesisTest):
            pd.testing.assert_frame_equal(ours[name].tests, value.tests, check_exact=True)
        else:
            np.testing.assert_equal(ours[name], value)


class PublicNamesOnly(pickle.Unpickler):
    def find_class(self, module, name):
        foreign = module.split(".")[0] in {"builtins", "copyreg", "numpy", "pandas"}
        assert foreign or (module == "aggcoint" and name in ac.__all__), (module, name)
        return super().find_class(module, name)


def reopened(value):
    return PublicNamesOnly(io.BytesIO(pickle.dumps(value))).load()


def test_save_and_load(result, tmp_path):
    result.save(tmp_path / "result.pickle")
    for twin in (
        type(result).load(tmp_path / "result.pickle"),
        reopened(result),
        copy.deepcopy(result),
    ):
        assert_equal(attributes(twin), attributes(result))
        assert twin.summary().as_text() == result.summary().as_text()
        assert twin.model.formula.endswith("local(x)")
        draws = {} if twin.seed is None else {"reps": 19, "rng": twin.seed}
        assert_same(twin.model.fit(method=twin.method, **draws), result, 0)


def test_remove_data(result):
    stripped = reopened(result)
    stripped.remove_data()
    for twin in (stripped, reopened(stripped)):
        expected = {k: None if k in SERIES else v for k, v in attributes(result).items()}
        assert_equal(attributes(twin), expected)
        assert twin.summary().as_text() == result.summary().as_text()
        assert twin.model.endog is None
        for needs_data in (twin.plot, twin.model.fit):
            with refused("remove_data", error=ValueError):
                needs_data()


def long_arrays(value):
    if isinstance(value, saving.Saveable):
        return long_arrays(vars(value))
    if isinstance(value, dict | list | tuple):
        return sum(map(long_arrays, value.values() if isinstance(value, dict) else value))
    return isinstance(value, np.ndarray) and bool({PERIODS, PERIODS - 1} & set(value.shape))


def test_no_series_survives_remove_data(result):
    file = io.BytesIO()
    result.save(file, remove_data=True)
    assert long_arrays(result) > 0
    assert long_arrays(pickle.loads(file.getvalue())) == 0
    result.remove_data()
    assert long_arrays(result) == 0


def test_restriction_tests_work_without_the_data():
    route = Route(ac.ModifiedPC, False)
    result = route.fit(route.clean())
    expected = result.normalize("x").t_test("y = 1").summary().as_text()
    result.remove_data()
    assert reopened(result).normalize("x").t_test("y = 1").summary().as_text() == expected


@in_turn("form", LABELS)
def test_time_labels_survive(route, form):
    frame = route.clean()
    frame["year"] = pd.Series(LABELS[form]).iloc[frame["year"] - 1901].array
    result = route.fit(frame)
    before, after = (r.model._panel.times for r in (result, reopened(result)))
    assert list(after) == list(before)
    assert list(map(str, after)) == list(map(str, before))
    assert_same(reopened(result).model.fit(reps=19, rng=0), result, 0)


def test_a_zone_without_a_name_keeps_its_local_dates():
    with (resources.files("tzdata") / "zoneinfo" / "Europe" / "Paris").open("rb") as rules:
        zone = tz.tzfile(rules, filename="mine")
    dates = pd.date_range("2001", periods=12, freq="MS", tz=zone)
    assert list(saving.unpack(saving.pack(dates)).date) == list(dates.date)


@pytest.mark.parametrize("label", [pd.Period("1999Q1"), pd.Timedelta("3h"), np.datetime64(5, "ns")])
def test_single_time_labels_survive(label):
    assert saving.unpack(saving.pack(label)) == label


def test_a_file_names_no_module_of_the_package(result):
    assert b"aggcoint." not in pickle.dumps(result)


def spoil(value):
    if isinstance(value, pd.Series | pd.DataFrame):
        for axis in value.axes:
            axis.names = ["spoilt"] * axis.nlevels
        value.iloc[:] = value.iloc[::-1].to_numpy()
    elif isinstance(value, np.ndarray):
        value[...] = 0
    elif isinstance(value, ac.HypothesisTest):
        spoil(value.tests)


def test_changing_what_a_result_returned_changes_nothing_else(result):
    expected = attributes(reopened(result))
    for value in attributes(result).values():
        spoil(value)
    assert_equal(attributes(result), expected)
    refit = result.model.fit(method=result.method, reps=19, rng=0)
    assert_equal(attributes(refit), expected)


def test_labels_of_the_callers_own_type_become_text():
    country = enum.Enum("Country", list("ABCDE"))
    route = Route(ac.PanelSLRank, False)
    frame = route.clean()
    result = route.fit(frame.assign(country=[country[name] for name in frame["country"]]))
    assert reopened(result).k_ar_diff.index[0] == "Country.A"


def keyed_by_named_tuples(route):
    key, frame = collections.namedtuple("Key", "country sector"), route.clean()
    labels = pd.Series([key(name, 1) for name in frame["country"]], dtype=object)
    frame = frame.assign(country=labels).drop(index=50)
    with warned("left out"):
        return route.fit(frame, missing="drop")


@pytest.mark.parametrize("model", [ac.AggregateCointegration, ac.PanelUnitRoot])
def test_named_tuples_come_back_as_tuples(model):
    result = keyed_by_named_tuples(Route(model, False))
    twin = reopened(result)
    assert list(twin.unit_tests.index) == [(name, 1) for name in "BCDE"]
    assert twin.model._panel.left_out == (("A", 1),)
    assert copy.deepcopy(result).unit_tests.index[0].sector == 1


def test_named_tuples_of_the_second_format_open():
    result = ac.PanelUnitRootResults.load(SAVED / "named_tuples.pickle")
    assert list(result.unit_tests.index) == [(name, 1) for name in "BCDE"]
    assert result.model._panel.left_out == (("A", 1),)
    assert result.model.fit(reps=19, rng=0).k_ar_diff.index.equals(result.k_ar_diff.index)


def test_a_users_attributes_survive():
    route = Route(ac.ModifiedPC, False)
    result = route.fit(route.clean())
    for original in (result, result.model, result.rank_test()):
        original.tags, original.job, original.me = {"rows": [1]}, lambda: 3, original
        shallow, deep, saved = copy.copy(original), copy.deepcopy(original), reopened(original)
        assert shallow.tags == deep.tags == saved.tags == {"rows": [1]}
        assert shallow.tags is original.tags is not deep.tags
        assert (deep.job(), deep.me) == (3, deep)
        assert not hasattr(saved, "job")


def test_the_outcome_of_a_test_pickles():
    frame = Route(ac.PanelSLRank, False).clean()
    tests = [
        Route(ac.PanelSLRank, False).fit(frame).test_factors(),
        Route(ac.AggregateCointegration, False).fit(frame, n_factors=2).decompose(),
    ]
    for test in tests:
        assert_equal(reopened(test).details, test.details)
        assert_equal({"tests": reopened(test).tests}, {"tests": test.tests})


def test_a_file_names_no_private_class(result):
    file = pickle.dumps(result)
    modules = [module for name, module in sys.modules.items() if name.startswith("aggcoint.")]
    records = {n for m in modules for n, value in vars(m).items() if hasattr(value, "_fields")}
    texts = {text for _, text, _ in pickletools.genops(file) if isinstance(text, str)}
    assert "Specification" in records
    assert records & texts <= {"Kernel"}  # also a word in a summary


def test_a_newer_format_is_refused(result, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(saving, "FORMAT_VERSION", saving.FORMAT_VERSION + 1)
        file = pickle.dumps(result)
    with refused("newer aggcoint", "Upgrade", error=ValueError):
        pickle.loads(file)


def test_a_file_of_another_model_is_refused():
    with refused("holds a ModifiedPCResults", error=TypeError):
        ac.PanelSLRankResults.load(SAVED / "1" / "ModifiedPC.pickle")


def test_every_model_has_a_sample_of_the_current_format(route):
    assert (SAVED / str(saving.FORMAT_VERSION) / f"{route.model.__name__}.pickle").exists()


@pytest.mark.parametrize(
    "path", sorted(SAVED.glob("*/*.pickle")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_results_saved_by_releases_open_whole(path):
    result = getattr(ac, f"{path.stem}Results").load(path)
    expected = json.loads(path.with_suffix(".json").read_text())
    assert result.summary().as_text().splitlines() == expected.pop("summary")
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(result, name), values, atol=1e-9, err_msg=name)
    assert result.plot().axes
    if path.stem == "PanelLongRun":
        np.testing.assert_allclose(result.model.fit().params, result.params)
        return
    was_studentized = (path.parent.name, path.stem) == ("1", "AggregateCointegration")
    refit = result.model.fit(
        reps=19, rng=0, **{"statistic": "studentized"} if was_studentized else {}
    )
    saved = result.tests["statistic"]  # a refit may have more rows
    np.testing.assert_allclose(refit.tests["statistic"][saved.index], saved)
