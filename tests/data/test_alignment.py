"""However the data is passed, each value stays with its entity and time."""

import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels.panel.data import PanelData

import aggcoint as ac
from tests.support import (
    ALL_MODELS,
    Route,
    assert_same_data,
    numbers,
    refused,
    shuffled,
    warned,
    words,
)

FUNCTIONS = [ac.cross_dependence, ac.select_n_factors]
PANEL, SUMS = Route(ac.PanelSLRank, False), Route(ac.AggregateCointegration, False)
INDEXES = {
    "kept": lambda frame, rng: frame.index,
    "reset": lambda frame, rng: pd.RangeIndex(len(frame)),
    "permuted": lambda frame, rng: pd.Index(rng.permutation(len(frame))),
    "repeating": lambda frame, rng: pd.Index(rng.integers(3, size=len(frame))),
    "text": lambda frame, rng: pd.Index([f"row {n}" for n in rng.permutation(len(frame))]),
    "dates": lambda frame, rng: pd.date_range("2000", periods=len(frame))[::-1],
    "two levels": lambda frame, rng: pd.MultiIndex.from_arrays(
        rng.integers(9, size=(2, len(frame)))
    ),
}
ORDERS = {
    "shuffled": lambda frame, rng: frame.iloc[rng.permutation(len(frame))],
    "time first": lambda frame, rng: frame.sort_values(["year", "country"]),
    "newest first": lambda frame, rng: frame.iloc[::-1],
}
FORMS = [
    *("frame", "indexed", "swapped", "arrays", "lists", "Series keys", "arrays and Series keys"),
    *("dict", "polars", "polars and Series keys", "Arrow", "formula", "polars formula"),
]


def short_frame(model):
    return Route(model, False).clean().query("year <= 1930")


def outcome(model, frame, form):
    """The numbers of a model or function that is given the frame in some form."""
    keys = {"time": "year"} if model is ac.ModifiedPC else {"entity": "country", "time": "year"}
    names = ["x"] if model in (ac.PanelUnitRoot, ac.cross_dependence) else ["y", "x"]
    two_sided = Route(model, False).two_sided
    sides = [names[:1], names[1:]] if two_sided else [names]
    labels = list(keys.values())
    whole = [frame[labels + sides[0]], *(frame[side] for side in sides[1:])]
    options = {"rank": 1} if model is ac.ModifiedPC else {}

    if form in ("indexed", "swapped"):
        indexed = frame.set_index(labels[:: 1 if form == "indexed" else -1])
        blocks, keys = [indexed[side] for side in sides], keys if form == "swapped" else {}
    elif form in ("arrays", "lists"):
        convert = np.array if form == "arrays" else lambda part: part.to_numpy().tolist()
        blocks = [convert(frame[side]) for side in sides]
        keys = {key: convert(frame[name]) for key, name in keys.items()}
    elif form.endswith("Series keys"):
        convert = {"S": pd.DataFrame, "a": np.array, "p": pl.from_pandas}[form[0]]
        blocks = [convert(frame[side]) for side in sides]
        keys = {key: frame[name] for key, name in keys.items()}
    else:
        convert = {
            "dict": lambda part: part.to_dict("list"),
            "polars": pl.from_pandas,
            "Arrow": lambda part: pa.Table.from_pandas(part, preserve_index=False),
        }.get(form.split()[0], pd.DataFrame)
        blocks = [convert(part) for part in whole]

    if model is ac.select_n_factors:
        return [model(*blocks, **keys, criterion=c) for c in ("ed", "ic1", "ipc1")]
    if model is ac.cross_dependence:
        return model(*blocks, **keys, reps=19, rng=0).statistic
    if form.endswith("formula"):
        built = model.from_formula(" ~ ".join(names), convert(frame), **keys, **options)
    else:
        built = model(*blocks, **keys, **options)
    return numbers(built.fit(reps=19, rng=0))


@cache
def reference(model):
    return outcome(model, short_frame(model), "indexed")


@pytest.mark.parametrize("model", ALL_MODELS + FUNCTIONS, ids=lambda model: model.__name__)
@settings(max_examples=settings.default.max_examples // 25 or 1)
@given(st.integers(0, 2**32))
def test_every_form_order_and_index_gives_the_same_numbers(model, seed):
    rng = np.random.default_rng([seed, *model.__name__.encode()])
    for form in FORMS:
        frame = ORDERS[rng.choice(list(ORDERS))](short_frame(model), rng)
        frame = frame.set_axis(INDEXES[rng.choice(list(INDEXES))](frame, rng))
        np.testing.assert_array_equal(outcome(model, frame, form), reference(model), err_msg=form)


def test_other_libraries_keep_their_names():
    frame = PANEL.clean()
    expected = PANEL.build(frame)
    keys = {"entity": "country", "time": "year"}
    table = pl.from_pandas(frame)
    models = [
        ac.PanelSLRank(table.lazy(), **keys),
        ac.PanelSLRank(table["y", "x"], entity=table["country"], time=pa.array(frame["year"])),
        ac.PanelSLRank(pa.RecordBatch.from_pandas(frame), **keys),
        ac.PanelSLRank(pa.Table.from_pandas(frame.set_index(["country", "year"]))),
        ac.PanelSLRank(PanelData(shuffled(frame).set_index(["country", "year"]))),
        ac.PanelSLRank.from_formula("y + x", PanelData(frame.set_index(["country", "year"]))),
    ]
    for model in models:
        assert model.endog_names == ["y", "x"]
        assert_same_data(model, expected)


def test_polars_without_pyarrow(monkeypatch):
    def unavailable(self):
        raise ModuleNotFoundError("pyarrow")

    table = pl.from_pandas(SUMS.clean())
    for kind in (pl.DataFrame, pl.Series):
        monkeypatch.setattr(kind, "to_pandas", unavailable)
    model = SUMS.model(table.drop("x"), table["x"], entity="country", time="year")
    assert model.exog_names == ["x"]
    assert_same_data(model, SUMS.build(SUMS.clean()))


@pytest.mark.parametrize("names", [("i", "t"), ("i", None)])
def test_levels_pair_by_name_even_when_their_labels_are_alike(names):
    square = ac.simulate.micro_panel(n_entities=20, n_periods=20, rng=0).data.rename_axis(names)
    model = SUMS.model(square["y"], square["x"].swaplevel().sort_index())
    np.testing.assert_array_equal(model.exog[:, 0], square["x"])


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas])
def test_sides_that_both_hold_the_keys_pair_by_them(convert):
    frame = SUMS.clean()
    left, right = frame.drop(columns="x"), shuffled(frame).drop(columns="y").reset_index(drop=True)
    model = SUMS.model(convert(left), convert(right), entity="country", time="year")
    assert_same_data(model, SUMS.build(frame))
    with refused("disagree on 'year'", "one frame"):
        SUMS.model(left, right.drop(columns="country"), entity="country", time="year")


def test_sides_with_different_rows_are_refused():
    frame = SUMS.clean().set_index(["country", "year"])
    with refused("different rows", "'A', 1901"):
        SUMS.model(frame["y"].iloc[:-1], frame["x"].iloc[1:])
    with refused("479 rows", "has 480"):
        SUMS.model(frame["y"], frame["x"].to_numpy()[1:])


def test_keys_whose_labels_a_reset_index_has_lost():
    frame = shuffled(PANEL.clean())
    reset = frame[["y", "x"]].reset_index(drop=True)
    with warned("look shuffled", "entity and time", "to_numpy()"):
        ac.PanelSLRank(reset, entity=frame["country"], time=frame["year"])
    model = ac.PanelSLRank(reset, entity=frame["country"].to_numpy(), time=frame["year"].to_numpy())
    assert_same_data(model, PANEL.build(frame))

    # The same call is right if the index was not reset, so then it only leaves a note.
    model = ac.PanelSLRank(PANEL.clean()[["y", "x"]], entity=frame["country"], time=frame["year"])
    assert_same_data(model, PANEL.build(frame))
    assert "matched to the data by their index" in words(model.fit(method="asymptotic"))


def test_keys_that_would_reverse_time_give_a_warning():
    frame = PANEL.clean().sort_values(["country", "year"], ascending=[True, False])
    with warned("matched to the data by their index", "to_numpy()"):
        reset = frame[["y", "x"]].reset_index(drop=True)
        ac.PanelSLRank(reset, entity=frame["country"], time=frame["year"])


FILTERS = """
import warnings
warnings.simplefilter("ignore")
warnings.filterwarnings("error", "Entities")
import aggcoint as ac
import pandas as pd
from statsmodels.tools.sm_exceptions import ModelWarning

warnings.warn("other libraries' filters stay", ModelWarning)
ac.ModifiedPC(ac.simulate.cointegrated_system([1, -1], n_periods=30, rng=0).data)
one = ac.simulate.panel_var(rng=0).data.loc[1]
try:
    ac.PanelSLRank(pd.concat({"a": one, "b": one}))
except ac.exceptions.AssumptionWarning:
    print("raised")
"""


def test_filters_that_were_set_before_the_import_apply(pytestconfig):
    command = [sys.executable, "-c", FILTERS]
    run = subprocess.run(command, capture_output=True, text=True, cwd=pytestconfig.rootpath)
    assert run.stdout == "raised\n"
    assert "filters stay" in run.stderr
    assert "AssumptionWarning" not in run.stderr
