import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from tests.support import MODELS, Route, assert_same, cell, refused, words


@pytest.fixture(params=MODELS, ids=lambda model: model.__name__)
def route(request):
    return Route(request.param, False)


def keys(route):
    return {"time": "year"} | ({"entity": "country"} if route.panel else {"rank": 1})


def fit(route, formula, frame, **options):
    model = route.model.from_formula(formula, frame, eval_env=1, **keys(route), **options)
    return model.fit(reps=19, rng=0)


def test_the_callers_functions_and_values(route):
    def bend(values):
        return np.arcsinh(values / scale)

    frame, scale = route.clean(), 30
    model = route.model.from_formula("bend(y) ~ I(x / scale)", frame, **keys(route))
    expected = route.fit(frame.assign(y=bend(frame["y"]), x=frame["x"] / scale))
    assert_same(model.fit(reps=19, rng=0), expected)
    assert model.formula == "bend(y) ~ I(x / scale)"


def test_columns_named_like_patsys_functions(route):
    frame = route.clean()
    renamed = frame.rename(columns={"y": "C", "x": "I"})
    assert_same(fit(route, "C ~ I(I / 2)", renamed), route.fit(frame.assign(x=frame["x"] / 2)))


def test_the_callers_array_follows_the_rows(route):
    frame = route.clean().sample(frac=1, random_state=1)
    outside = frame["x"].to_numpy()  # noqa: F841
    assert_same(fit(route, "y ~ outside", frame.drop(columns="x")), route.fit(frame), 0)


@pytest.mark.parametrize(
    ("term", "by_entity"),
    [
        ("x.shift(1)", lambda x: x.shift(1)),
        ("x.shift(-2)", lambda x: x.shift(-2)),
        ("x.diff()", lambda x: x.diff()),
        ("x.cumsum()", lambda x: x.cumsum()),
        ("np.cumsum(x)", lambda x: x.cumsum()),
        ("x.rolling(3).mean()", lambda x: x.rolling(3).mean()),
        ("I(x - x.iloc[0])", lambda x: x - x.iloc[0]),
        ("np.arcsinh(Q('x').shift(1))", lambda x: np.arcsinh(x.shift(1))),
    ],
)
def test_terms_follow_time_and_stay_inside_an_entity(route, term, by_entity):
    frame = route.clean()
    expected = frame.assign(x=frame.groupby("country")["x"].transform(by_entity)).dropna()
    for rows in (frame, frame.sample(frac=1, random_state=0), frame.iloc[::-1]):
        assert_same(fit(route, f"y ~ {term}", rows), route.fit(expected))


def test_rows_used_up_by_lags_are_reported(route):
    rows = 10 if route.panel else 2
    assert f"use up {rows} rows" in words(fit(route, "y ~ x.shift(2)", route.clean()))


def test_a_shift_does_not_step_over_an_absent_row(route):
    frame = route.clean()
    with refused(route.entity, "1950"):
        fit(route, "y ~ x.shift(1)", frame[~cell(frame, 1950)])


def test_stateful_transforms_and_products(route):
    frame = route.clean().assign(two=2)
    expected = route.fit(frame.assign(y=frame["y"] - frame["y"].mean(), x=2 * frame["x"]))
    assert_same(fit(route, "center(y) ~ x:two", frame), expected)


@pytest.mark.parametrize("model", [ac.PanelSLRank, ac.ModifiedPC])
@pytest.mark.parametrize("formula", ["y + x", "~ y + x", "y ~ x", "y + x ~ 1"])
def test_each_side_names_variables_in_order(model, formula):
    route = Route(model, False)
    result = fit(route, formula, route.clean())
    assert result.model.endog_names == ["y", "x"]
    assert_same(result, route.fit(route.clean()), 0)


@pytest.mark.parametrize("formula", ["y + x", "y ~ 1", "y + x ~ year"])
def test_the_aggregate_formula_needs_two_sides(formula):
    route = Route(ac.AggregateCointegration, False)
    with refused("'y ~ x1 + x2'", error=ValueError):
        fit(route, formula, route.clean())


@pytest.mark.parametrize(("value", "problem"), [(0, "infinite"), (-1, "undefined")])
def test_logs_outside_their_domain(route, value, problem):
    frame = route.clean()
    frame["x"] = (frame["x"] + 200).mask(cell(frame, 1950), value)
    with refused("np.log(x)", route.entity, "1950", problem):
        fit(route, "y ~ np.log(x)", frame)


@pytest.mark.parametrize("term", ["C(year)", "country", "C(country)", "I(x > 0)", "bs(x, df=4)"])
def test_categorical_and_wide_terms(route, term):
    with refused("categorical"):
        fit(route, f"y ~ x + {term}", route.clean())


@pytest.mark.parametrize(
    ("formula", "remedy"),
    [
        ("y - x ~ 1", "I(a - b)"),
        ("y ~ x - 1", "trend option"),
        ("y ~ is", "Q('is')"),
        ("y ~ gdp", "columns of the data"),
        ("y ~ (x", "cannot be read"),
        ("a ~ b", "'y', 'x'"),
    ],
)
def test_mistakes_in_the_formula(route, formula, remedy):
    with refused(remedy, error=ValueError):
        fit(route, formula, route.clean())


def test_text_inside_a_transformation_is_located(route):
    frame = route.clean().astype({"x": object})
    frame.loc[cell(frame, 1950), "x"] = ".."
    with refused("'x'", "'..'", route.entity, "1950"):
        fit(route, "y ~ np.arcsinh(x)", frame)


def test_a_function_cannot_change_the_callers_frame(route):
    def spoil(values):
        values.iloc[:] = 2 * values
        return values

    frame = route.clean()
    fit(route, "y ~ spoil(x)", frame)
    pd.testing.assert_frame_equal(frame, route.clean())
