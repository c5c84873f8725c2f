import copy
import csv
import io
import re
from functools import cache

import pytest
from scipy import stats

import aggcoint as ac
from aggcoint.base import report
from tests.base.test_saving import SAVED
from tests.base.test_summary import NAMES, Page, compiled, named, needs_latex
from tests.support import ALL_MODELS, Route, dataset, refused, warned


def cells(table):
    """Each row's cells under its stub, and an indented row's under both stubs."""
    found, parent = {}, None
    for stub, *row in csv.reader(io.StringIO(table.tables[0].as_csv())):
        if stub.startswith(" "):
            found[parent, stub.strip()] = row
        elif stub or parent is None:
            found[parent := stub] = row
    return found


@cache
def of_every_kind():
    panel = Route(ac.PanelSLRank, False).clean().set_index(["country", "year"])
    system = ac.simulate.cointegrated_system([[1, 0], [0, 1], [-2, 0], [0, 3]], rng=0).data
    models = {
        "aggregate": ac.AggregateCointegration(panel["y"], panel["x"]),
        "rank": ac.PanelSLRank(panel),
        "system": ac.ModifiedPC(system, rank=2),
        "root": ac.PanelUnitRoot(panel["x"]),
        "residual": ac.PanelCointegration(panel["y"], panel["x"]),
    }
    fits = {name: model.fit(reps=39, rng=0) for name, model in models.items()}
    return fits | {"cd": ac.cross_dependence(panel["x"], reps=39, rng=0)}


def test_every_figure_stands_in_its_own_row_and_column():
    fits = of_every_kind()
    table = cells(ac.compare(fits))
    assert table[""] == list(fits)

    def only(row, name):
        assert [bool(cell) for cell in table[row]] == [key == name for key in fits]
        return "".join(table[row])

    def close(value):
        return pytest.approx(value, abs=5e-4)

    aggregate, system = fits["aggregate"], fits["system"]
    assert float(only("x", "aggregate")) == close(aggregate.params["x"])
    for row, limits in [
        ("x", aggregate.conf_int().loc["x"]),
        ("Departure D", aggregate.departure_conf_int()),
    ]:
        printed = only((row, "95% interval"), "aggregate").strip("[]").split(",")
        assert list(map(float, printed)) == close(list(limits))
    assert list(filter(None, table["Verdict"])) == [aggregate.verdict, fits["residual"].verdict]
    assert float(only("Placebo p-value", "residual")) == close(fits["residual"].placebo_pvalue)
    for y in ("x1", "x2"):
        for x in ("x3", "x4"):
            assert float(only(f"{y} on {x}", "system")) == close(-system.beta_normalized.loc[x, y])
    assert float(only("Null rank 1", "rank")) == close(fits["rank"].statistic[1])
    assert only(("Null rank 1", "p-value"), "rank") == report.pvalue(fits["rank"].pvalue[1])
    for row, name in [("ips", "root"), ("pedroni_group_adf", "residual"), ("Statistic", "cd")]:
        assert float(only(row, name)) == close(fits[name].statistic)
        assert float(only((row, "p-value"), name)) == close(fits[name].pvalue)


def test_rank_tests_are_told_apart():
    panel = ac.simulate.panel_var(n_entities=5, psi=(0.5, 1, 1), n_factors=0, rng=0).data
    panel["y1"] += 2 * panel["y2"]
    options = {"n_factors": 0, "k_ar_diff": 1}
    models = [
        ac.PanelSLRank(panel, breaks=50, shifts={2: 30}, **options),
        ac.PanelJohansen(panel, restricted=False, seasons=4, **options),
        ac.PanelJohansen(panel, pooled=True, **options),
    ]
    fits = [model.fit(method="asymptotic") for model in models]
    table = cells(ac.compare(fits))
    assert table["Model"] == ["SL rank", "Johansen rank", "Breitung rank"]
    assert table["Trend restricted"] == ["", "no", "yes"]
    assert table["Seasons"] == ["", "4", ""]
    assert (table["Breaks"], table["Shifts"]) == (["50", "", ""], ["by entity", "", ""])
    assert table["y1 on y2"][:2] == ["", ""]
    assert float(table["y1 on y2"][2]) == pytest.approx(2, abs=0.1)


def test_each_null_is_given_once_and_the_text_fits():
    fits = of_every_kind()
    text = ac.compare([fits["root"], fits["residual"], fits["root"]]).as_text()
    assert f"For (1), (3). Null: {fits['root'].null_hypothesis}" in text
    assert max(map(len, ac.compare(fits).as_text().splitlines())) <= 80


def test_phrases_wrap_before_the_table_is_split():
    text = ac.compare([of_every_kind()["root"]] * 5).as_text()
    assert (text.count("Sample"), text.count("1901 to"), text.count("1996")) == (1, 5, 5)


def test_variables_with_one_label_share_a_row():
    fits = [named(ac.AggregateCointegration, name) for name in ("x", "w")]
    assert cells(ac.compare(fits))["x"][1] == ""
    table = cells(ac.compare(fits, labels={"x": "Income", "w": "Income"}))
    assert table["Income"] == [f"{fits[0].params['x']:.3f}"] * 2
    assert fits[0].params.index.tolist() == ["x"]


def test_a_variable_may_bear_the_name_of_a_row():
    result = named(ac.AggregateCointegration, "Departure D")
    rows = ac.compare([result]).as_csv().splitlines()
    for value in (result.params.iloc[0], result.departure):
        assert any(row.startswith(f"Departure D,{value:.3f}") for row in rows)


def test_results_without_data_give_the_same_table():
    fits = {name: copy.copy(fit) for name, fit in of_every_kind().items() if name != "cd"}
    expected = ac.compare(fits, labels={"x": "Income"}).as_text()
    for fit in fits.values():
        fit.remove_data()
    assert ac.compare(fits, labels={"x": "Income"}).as_text() == expected


@pytest.mark.parametrize("path", sorted((SAVED / "1").glob("*.pickle")), ids=lambda path: path.stem)
def test_results_of_the_first_format(path):
    result = getattr(ac, f"{path.stem}Results").load(path)
    name = result.model._panel.variables[0]
    assert "Output" in ac.compare([result], labels={name: "Output"}).as_text()
    with refused("Fit the model again", error=ValueError):
        result.summary(labels={name: "Output"})


def test_warnings_about_the_data_are_repeated():
    route = Route(ac.PanelSLRank, False)
    fits = [route.fit(route.clean()), route.fit(route.clean().iloc[9:])]
    assert "For (2). The panel is unbalanced" in ac.compare(fits).as_csv()


def test_a_tests_cautions_are_repeated_and_its_remarks_are_not():
    y = ac.simulate.panel_var(n_factors=0, rng=0).data["y1"]
    demeaned = y - y.groupby(level=1).transform("mean")
    with warned("spike"):
        spiked = ac.cross_dependence(y.mask(y == y.iloc[50], -999), method="asymptotic")
    tests = [ac.cross_dependence(each, method="asymptotic") for each in (y, demeaned)]
    text = ac.compare([*tests, spiked]).as_csv()
    assert "For (2). Do not rely on this test" in text
    assert re.search(r"For \(3\)\..*spike", text)
    assert tests[0].cautions == []
    assert "CD is blind" in str(tests[0])
    assert "CD is blind" not in text


@cache
def estimators(method="jackknife"):
    firms = dataset("grunfeld").set_index(["firm", "year"])
    return {
        name: ac.PanelLongRun(firms["invest"], firms["value"], estimator=name).fit(method=method)
        for name in ("cce_mg", "dols", "pmg", "cs_ardl_ratio")
    }


def test_a_papers_table_of_four_estimators():
    fits = estimators()
    summary = ac.compare(fits)
    table = cells(summary)

    def numbers(row):
        found = [float(cell.strip("()")) if cell else None for cell in table[row]]
        return pytest.approx(found, abs=5e-4)

    assert [fit.params["value"] for fit in fits.values()] == numbers("value")
    assert [fit.bse["value"] for fit in fits.values()] == numbers(("value", "std err"))
    assert [fit.adjustment for fit in fits.values()] == numbers("Adjustment")
    assert [fit.adjustment_bse for fit in fits.values()] == numbers(("Adjustment", "std err"))
    assert [fit.cd.statistic for fit in fits.values()] == numbers("CD of residuals")
    assert [fit.nobs for fit in fits.values()] == numbers("Observations")
    assert (table["Estimator"], table["Periods"]) == (list(fits), ["20"] * 4)
    assert "For cce_mg, cs_ardl_ratio. Averages over entities bias CD" in summary.as_csv()
    assert ac.compare(fits, stars=True).as_text().count("Observations") == 1  # in one part
    assert "*" not in summary.as_text()


@pytest.mark.parametrize("method", ["jackknife", "asymptotic"])
def test_the_adjustments_stars_follow_the_summarys_pvalue(method):
    fit = estimators(method)["cs_ardl_ratio"]
    ratio = abs(fit.adjustment / fit.adjustment_bse)
    pvalue = 2 * (stats.t(10) if method == "jackknife" else stats.norm).sf(ratio)
    assert fit.summary().tables[0][-1][4].data == report.pvalue(pvalue)
    table = cells(ac.compare([fit], stars=(1.01 * pvalue, 0.99 * pvalue)))
    assert table["Adjustment"][0].count("*") == 1


def test_stars_follow_the_pvalues_and_have_a_legend():
    fits = of_every_kind()
    plain, table = (cells(ac.compare(fits, stars=stars)) for stars in (False, True))
    for row, name, pvalue in [
        ("x", "aggregate", fits["aggregate"].pvalues["x"]),
        ("x1 on x4", "system", fits["system"].pvalues.iloc[1]),
        ("Null rank 0", "rank", fits["rank"].pvalue[0]),
        ("ips", "root", fits["root"].pvalue),
        ("Statistic", "cd", fits["cd"].pvalue),
    ]:
        column, count = list(fits).index(name), sum(pvalue <= a for a in (0.1, 0.05, 0.01))
        assert table[row][column] == plain[row][column] + "*" * count
    assert table["x"][0].endswith("**")
    assert "* p <= 0.05, ** p <= 0.001." in ac.compare(fits, stars=[0.001, 0.05]).as_text()
    for wrong in ("yes", 0.05, (5, 1), (0.1, 0.1), (0.2, 0.1, 0.05, 0.01)):
        with refused("stars", error=ValueError):
            ac.compare(fits, stars=wrong)


def test_stars_and_parentheses_hang_beyond_the_digits():
    summary = ac.compare(estimators(), stars=True)
    lines = summary.as_text().splitlines()
    first = next(number for number, line in enumerate(lines) if line.startswith("value"))
    estimates, errors = ([m.end() for m in re.finditer(r"\.\d+", x)] for x in lines[first:][:2])
    assert "*" in lines[first]
    assert estimates == errors
    assert r"\rlap{$^{*" in summary.as_latex()


@pytest.mark.filterwarnings("ignore:seasons=4 contradicts")
def test_every_model_shows_its_dates_and_seasons():
    options = {"shifts": 1950, "impulses": [1920, 1930], "seasons": 4}
    routes = [Route(model, False) for model in ALL_MODELS if model is not ac.PanelJohansen]
    table = cells(ac.compare([route.fit(route.clean(), **options) for route in routes]))
    for row, text in [("Shifts", "1950"), ("Impulses", "1920"), ("Seasons", "4")]:
        assert table[row] == [text] * len(routes)


def test_what_was_searched_removed_or_not_tested():
    route = Route(ac.PanelCointegration, False)
    fits = [route.fit(route.clean(), shifts="auto"), route.fit(route.clean(), time_effects=True)]
    fits.append(Route(ac.AggregateCointegration, False).fit(route.clean(), n_factors=1))
    table = cells(ac.compare(fits))
    assert table["Shift (searched)"] == [str(fits[0].shift_date), "", ""]
    assert "Shifts" not in table
    assert table["Time effects"] == ["", "yes", ""]
    assert table["Verdict"][2] == "not tested"


def test_a_caveat_on_the_conclusion_is_repeated():
    walks = ac.simulate.panel_var(n_factors=0, rng=0).data["y1"]
    growing = walks + walks.index.get_level_values(1)
    fits = [ac.PanelUnitRoot(growing, trend=trend).fit(reps=19, rng=0) for trend in ("ct", "c")]
    assert re.search(r"For \(2\)\..*trend='ct'", ac.compare(fits).as_csv())


@pytest.mark.parametrize("name", NAMES)
def test_text_stays_text(name):
    table = ac.compare([named(ac.ModifiedPC, "x")], [name], labels={"x": name})
    page = Page(table._repr_html_())
    assert page.text.count(name) == 3
    assert "b" not in page.tags
    header = next(csv.reader(io.StringIO(table.as_csv())))
    assert header == ["", "'" * name.startswith("=") + name]


@needs_latex
def test_latex_compiles(tmp_path):
    fits = of_every_kind()
    text = compiled(ac.compare(fits.values(), NAMES[: len(fits)]).as_latex(), tmp_path)
    assert all(word in text for word in ["<b>x</b>", "95% interval", "x1 on x3"])


def test_what_cannot_be_compared():
    result = of_every_kind()["rank"]
    with refused("empty", error=ValueError):
        ac.compare([])
    with refused("2 results", "1 names", error=ValueError):
        ac.compare([result, result], ["one"])
    with refused("fit() first", error=TypeError):
        ac.compare([result.model])
    with refused("'y', 'x'", error=ValueError):
        ac.compare([result], labels={"z": "Income"})


def test_a_test_names_its_variable_and_its_sample():
    panel = ac.simulate.panel_var(rng=0).data
    tests = [ac.cross_dependence(panel[name], reps=19, rng=0) for name in ("y1", "y2")]
    lines = ac.compare(tests, labels={"y1": "Wages"}).as_csv().splitlines()
    assert {"Variable,Wages,y2", "Series,differences,differences", "Entities,10,10"} <= set(lines)
