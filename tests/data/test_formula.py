import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import patsy
import polars as pl
import pytest
from patsy.parse_formula import parse_formula

import aggcoint as ac
from tests.support import (
    ALL_MODELS,
    Route,
    assert_same_data,
    cell,
    in_turn,
    refused,
    shuffled,
    warned,
    words,
)

PANEL = Route(ac.PanelSLRank, False)


@pytest.fixture(params=ALL_MODELS, ids=lambda model: model.__name__)
def route(request):
    return Route(request.param, False)


def build(route, formula, frame, **options):
    options = {"time": "year"} | ({"entity": "country"} if route.panel else {"rank": 1}) | options
    if route.model is ac.PanelUnitRoot and " ~ " in formula:
        formula = formula.removeprefix("y ~ ").removeprefix("C ~ ")
    return route.model.from_formula(formula, frame, eval_env=1, **options)


def test_the_callers_functions_and_values(route):
    def bend(values):
        return np.arcsinh(values / scale)

    frame, scale = route.clean(), 30
    model = build(route, "y ~ bend(x + 1 / scale)", frame)
    assert_same_data(model, route.build(frame.assign(x=bend(frame["x"] + 1 / scale))))
    assert model.formula.endswith("bend(x + 1 / scale)")


def test_a_function_without_a_module():
    names = {}
    exec("def half(values): return values / 2", names)
    frame, half = PANEL.clean(), names["half"]
    assert_same_data(
        build(PANEL, "y + half(x)", frame), PANEL.build(frame.assign(x=half(frame["x"])))
    )


def test_backticks_and_bare_functions(route):
    from math import sqrt  # noqa: F401

    frame, log = route.clean(), "a logger, say"  # noqa: F841
    expected = frame.assign(x=np.log(frame["x"] + 200) + np.sqrt(np.exp(frame["y"] / 99)))
    renamed = frame.rename(columns={"x": "real gdp"}).assign(exp=frame["y"] / 99)
    model = build(route, "y ~ I(log(`real gdp` + 200) + sqrt(exp(exp)))", renamed)
    assert_same_data(model, route.build(expected))


def test_a_restriction_may_spell_a_term_as_the_formula_did():
    route = Route(ac.ModifiedPC, False)
    frame = route.clean().rename(columns={"x": "real gdp"})
    result = build(route, "y + log((`real gdp`+200)/2)", frame).fit(method="asymptotic")
    for term in ("log((`real gdp`+200)/2)", 'log( (Q("real gdp") + 200)/2 )'):
        assert result.t_test(f"{term} = 1").pvalue == result.t_test(([[1]], [1])).pvalue


def test_columns_named_like_patsys_functions(route):
    frame = route.clean()
    renamed = frame.rename(columns={"y": "C", "x": "I"})
    assert_same_data(
        build(route, "C ~ I(I / 2)", renamed), route.build(frame.assign(x=frame["x"] / 2))
    )


@in_turn(
    "term",
    [
        *(
            "array",
            "listed",
            "tupled",
            "column",
            "series",
            "indexed",
            "from_polars",
            "matrix[:, 1]",
        ),
        *("matrix.T[1]", "np.array(listed)", "table['x']", "holder.values", "fetch()", "frame.x"),
        *("I(column[:, 0] + 0 * y)", "Q('array')", "np.asarray(frame[['x']])"),
    ],
)
def test_the_callers_objects_follow_the_rows(route, term):
    frame = shuffled(route.clean())
    array = frame["x"].to_numpy()
    outside = {
        "np": np,
        "frame": frame,
        "array": array,
        "listed": list(array),
        "tupled": tuple(array),
        "column": array[:, None],
        "series": frame["x"].sample(frac=1, random_state=1),
        "indexed": frame.set_index(["year", "country"] if route.panel else "year")[
            "x"
        ].sort_index(),
        "from_polars": pl.Series(array),
        "matrix": frame[["y", "x"]].to_numpy(),
        "table": {"x": array},
        "holder": SimpleNamespace(values=array),
        "fetch": lambda: array,
    }
    options = {"entity": "country"} if route.panel else {"rank": 1}
    model = route.model.from_formula(
        route.write("y", term),
        frame.drop(columns="x"),
        eval_env=patsy.EvalEnvironment([outside]),
        time="year",
        **options,
    )
    assert_same_data(model, route.build(frame))


def test_the_callers_tables_can_be_looked_up_and_grouped():
    frame = shuffled(PANEL.clean())
    world = frame.groupby("year")["y"].mean()
    model = build(PANEL, "y + I(x - world.loc[year].to_numpy())", frame)
    assert_same_data(model, PANEL.build(frame.assign(x=frame["x"] - frame["year"].map(world))))
    model = build(PANEL, "y + frame.groupby('country').x.shift(1)", frame)
    assert_same_data(model, build(PANEL, "y + x.shift(1)", frame))


def test_a_function_that_reads_a_column_by_itself_is_reported():
    route = Route(ac.ModifiedPC, False)
    frame = route.clean().iloc[::-1]
    prices = np.linspace(1, 2, len(frame))

    def deflate(values):
        return values / prices

    with warned("deflate(x)", "'prices'", "argument"):
        build(route, "y ~ deflate(x)", frame)
    model = build(route, "y ~ I(x / prices)", frame)
    assert_same_data(model, route.build(frame.assign(x=deflate(frame["x"]))))


@in_turn(
    "case",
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
def test_terms_follow_time_and_stay_inside_an_entity(route, case):
    term, by_entity = case
    frame = route.clean()
    expected = frame.assign(x=frame.groupby("country")["x"].transform(by_entity)).dropna()
    for rows in (frame, shuffled(frame), frame.iloc[::-1]):
        assert_same_data(build(route, f"y ~ {term}", rows), route.build(expected), 1e-12)


def lagged_mean(values):
    return values.groupby(level="year").transform("mean").groupby(level="country").shift(1)


def leaking_mean(values):
    return values.groupby(level="year").transform("mean").shift(1)


@pytest.mark.parametrize("levels", [["country", "year"], ["year", "country"]])
@pytest.mark.parametrize(
    "term",
    [
        "x.groupby(level='country').shift(1)",
        "x.groupby(level='country').diff() / x.std()",
        "x - x.groupby(level=0).transform('mean')",
        "x - x.groupby(level=1).transform('mean')",
        "x - lagged_mean(x)",
        "x.unstack('country').shift(1).stack(future_stack=True)",
        "x + x.rank() / x.mean()",
    ],
)
def test_terms_that_group_mean_what_pandas_means(term, levels):
    frame = PANEL.clean().set_index(levels).sort_index()
    values = eval(term, {"x": frame["x"], "lagged_mean": lagged_mean}).reorder_levels(levels)
    model = build(PANEL, f"y + I({term})", shuffled(frame))
    assert_same_data(model, PANEL.build(frame.assign(x=values).dropna()), 1e-12)


@pytest.mark.parametrize(
    "term",
    [
        "x.groupby(year).transform('mean').shift(1)",
        "I(x - x.groupby(level='year').transform('mean')).diff()",
        "x.groupby(year).cumsum()",
        "x.rank().diff()",
        "leaking_mean(x)",
    ],
)
def test_terms_that_group_and_then_run_across_entities_are_refused(term):
    with refused("groups or sorts", ".groupby(entity).shift(1)"):
        build(PANEL, f"y + {term}", PANEL.clean())


def test_a_lag_after_sorting_is_reported():
    with warned("x.sort_index().shift(1)", "reaches from one entity into another"):
        build(PANEL, "y + x.sort_index().shift(1)", PANEL.clean())


def test_a_mean_beside_a_lag_is_the_entitys_own_and_the_summary_says_so():
    frame = PANEL.clean()
    own = frame.groupby("country")["x"].transform(lambda x: x.shift(1) - x.mean())
    model = build(PANEL, "y + I(x.shift(1) - x.mean())", frame)
    assert_same_data(model, PANEL.build(frame.assign(x=own).dropna()), 1e-12)
    assert "the mean is each entity's own" in words(model.fit(method="asymptotic"))


@in_turn(
    "term", ["np.log(x).diff()", "np.sqrt(x).shift(-1)", "I((x ** 0.5).rolling(2).mean())"] * 2
)
@pytest.mark.parametrize("years", [(1901, 1905), (1950, 1950), (1993, 1996)])
def test_an_undefined_value_is_not_blamed_on_lags(route, term, years):
    frame = route.clean()
    negative = (frame["country"] == "B") & frame["year"].between(*years)
    with refused("undefined", route.entity):
        build(route, f"y ~ {term}", frame.assign(x=(frame["x"] + 200).mask(negative, -1)))


def test_a_lag_does_not_step_over_periods_that_it_uses_up(route):
    with refused("Period 1902 is absent"):
        build(route, "y ~ x.shift(1)", route.clean().query("year == 1901 or year > 1910"))


@pytest.mark.parametrize(("term", "remedy"), [("x / y", "I(a / b)"), ("x ** 2", "I(x ** 2)")])
def test_operators_that_are_not_arithmetic(term, remedy):
    with warned(remedy):
        build(Route(ac.ModifiedPC, False), f"y + {term}", PANEL.clean().query("country == 'B'"))


def test_rows_used_up_by_lags_are_reported(route):
    rows = 10 if route.panel else 2
    assert f"use up {rows} rows" in words(
        build(route, "y ~ x.shift(2)", route.clean()).fit(method="asymptotic")
    )


def test_a_shift_does_not_step_over_an_absent_row(route):
    frame = route.clean()
    with refused(route.entity, "1951" if route.model is ac.PanelUnitRoot else "1950"):
        build(route, "y ~ x.shift(1)", frame[~cell(frame, 1950)])


def test_stateful_transforms_and_products(route):
    frame = route.clean().assign(two=2)
    expected = route.build(frame.assign(x=2 * (frame["x"] - frame["x"].mean())))
    assert_same_data(build(route, "y ~ center(x):two", frame), expected, 1e-12)


@pytest.mark.parametrize("model", [ac.PanelSLRank, ac.PanelJohansen, ac.ModifiedPC])
@pytest.mark.parametrize("formula", ["y + x", "~ y + x", "y ~ x", "y + x ~ 1"])
def test_each_side_names_variables_in_order(model, formula):
    route = Route(model, False)
    model = build(route, formula, route.clean())
    assert model.endog_names == ["y", "x"]
    assert_same_data(model, route.build(route.clean()))


@pytest.mark.parametrize("formula", ["y + x", "y ~ 1", "y + x ~ year"])
def test_the_aggregate_formula_needs_two_sides(formula):
    route = Route(ac.AggregateCointegration, False)
    with refused("'y ~ x1 + x2'", error=ValueError):
        build(route, formula, route.clean())


@pytest.mark.parametrize(("value", "problem"), [(0, "infinite"), (-1, "undefined")])
def test_logs_outside_their_domain(route, value, problem):
    frame = route.clean()
    frame["x"] = (frame["x"] + 200).mask(cell(frame, 1950), value)
    with refused("np.log(x)", route.entity, "1950", problem):
        build(route, "y ~ np.log(x)", frame)


@in_turn("term", ["C(year)", "country", "C(country)", "I(x > 0)", "bs(x, df=4)"])
def test_categorical_and_wide_terms(route, term):
    with refused("categorical"):
        build(route, f"y ~ x + {term}", route.clean())


@in_turn(
    "case",
    [
        ("y - x ~ 1", "I(a - b)"),
        ("y ~ x - 1", "trend option"),
        ("y ~ is", "Q('is')"),
        ("y ~ gdp", "columns of the data"),
        ("y ~ (x", "cannot be read"),
        ("y ~ `x", "cannot be read"),
        ("y ~ x(-1)", "x.shift(1)"),
        ("a ~ b", "'y', 'x'"),
    ],
)
def test_mistakes_in_the_formula(route, case):
    formula, remedy = case
    with refused(remedy, error=ValueError):
        build(route, formula, route.clean())


def test_text_inside_a_transformation_is_located(route):
    frame = route.clean().astype({"x": object})
    frame.loc[cell(frame, 1950), "x"] = ".."
    with refused("'x'", "'..'", route.entity, "1950"):
        build(route, "y ~ np.arcsinh(x)", frame)


def test_a_function_cannot_change_the_callers_frame(route):
    def spoil(values):
        values.iloc[:] = 2 * values
        return values

    frame = route.clean()
    build(route, "y ~ spoil(x)", frame)
    pd.testing.assert_frame_equal(frame, route.clean())


def test_patsys_parse_tree_has_the_fields_that_we_read():
    """Patsy has no public way to see a formula's operators before it has applied them."""
    tree = parse_formula("y ~ (a + b) ** 2 / c - 1 + 0")
    left, plus = tree.args
    minus, zero = plus.args
    ratio, one = minus.args
    power = ratio.args[0]
    kinds = [node.type for node in (left, plus, minus, zero, ratio, one, power, power.args[1])]
    assert kinds == ["PYTHON_EXPR", "+", "-", "ZERO", "/", "ONE", "**", "NUMBER"]
    assert (left.args, power.args[1].token.extra) == ([], "2")
    assert patsy.ModelDesc.from_formula(tree).lhs_termlist[0].name() == "y"


@in_turn(
    "subset",
    [
        lambda frame: frame["year"] > 1920,
        lambda frame: (frame["year"] > 1920).iloc[::-1],
        lambda frame: (frame["year"] > 1920).tolist(),
        lambda frame: (frame["year"] > 1920).astype("boolean").where(frame["year"] > 1910),
        lambda frame: frame.index[frame["year"] > 1920],
        lambda _: lambda frame: frame["year"] > 1920,
    ],
)
def test_subset_takes_the_rows_that_loc_takes(route, subset):
    frame = shuffled(route.clean()).astype({"x": object})
    frame.loc[frame["year"] == 1905, "x"] = "rows outside the subset are not read"
    model = build(route, "y ~ x.shift(1)", frame, subset=subset(frame))
    assert_same_data(model, build(route, "y ~ x.shift(1)", frame.query("year > 1920")))


def test_outside_objects_and_keys_may_have_all_the_rows_or_those_of_the_subset():
    frame = shuffled(Route(ac.PanelCointegration, True).clean()).rename(lambda row: row + 5000)
    late = (frame["year"] > 1920).to_numpy()
    keys = {"entity": frame["country"].to_numpy(), "time": frame["year"], "subset": late}
    expected = ac.PanelCointegration.from_formula(
        "y ~ x", frame[late], entity="country", time="year"
    )
    keyed = frame.set_index(["country", "year"])["x"].sort_index()
    for z in (frame["x"].to_numpy(), frame["x"].sort_index(), frame["x"][late], keyed):  # noqa: B007
        assert_same_data(ac.PanelCointegration.from_formula("y ~ z", frame, **keys), expected)


def test_subset_selects_one_system_from_a_panel():
    frame = Route(ac.PanelSLRank, True).clean().set_index(["country", "year"])
    model = ac.ModifiedPC.from_formula("y + x", frame, subset=["B"], rank=1)
    np.testing.assert_array_equal(model.endog, frame.loc["B", ["y", "x"]])


@pytest.mark.parametrize("subset", [[True, False], [-5], "year > 1920", [0, 1] * 240])
def test_a_subset_that_does_not_fit(subset):
    route = Route(ac.PanelSLRank, True)
    with refused("subset", "True or False for each row"):
        build(route, "y ~ x", route.clean(), subset=subset)


@pytest.mark.parametrize(
    ("column", "typed"),
    [
        ("2B", "2B"),
        ("2B", "I(2 * 2B)"),
        ("real gdp", "I(2 * real gdp)"),
        ("real.gdp", "real.gdp"),
        ("gdp-pc", "gdp-pc"),
        ("gdp (%)", "gdp (%)"),
        (2019, "2019"),
        ("is", "I(2 * is)"),
        ("GDP", "gdp"),
        ("gdp ", "gdp"),
        ("\ufeffgdp", "gdp"),
        ("income", "I(2 * incme)"),
        ("real\u00a0gdp", "Q('real gdp')"),
        ("e\u0301cart", "`\u00e9cart`"),
        ("\u00b5g", "\u00b5g"),
    ],
)
def test_the_advice_for_a_column_name_works(column, typed):
    for route in (Route(ac.PanelCointegration, True), Route(ac.PanelUnitRoot, True)):
        frame = route.clean().rename(columns={"x": column})
        with refused("Did you mean", error=ValueError) as caught:
            build(route, f"y ~ {typed}", frame)
        advice = re.search(r'Did you mean "(?:y ~ )?(.*)"', str(caught.value), re.DOTALL)[1]
        expected = build(route, "y ~ I(2 * x)" if "2 *" in typed else "y ~ x", route.clean())
        assert_same_data(build(route, f"y ~ {advice}", frame), expected)
