"""A user's text stays text, in every format."""

import copy
import csv
import html
import io
import re
import shutil
import subprocess
import sys
from functools import cache
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from statsmodels.base import model as statsmodels_model
from statsmodels.iolib.summary import Summary

import aggcoint as ac
from aggcoint.base import escaping, plotting, report
from tests.support import ALL_MODELS, Route, refused

NAMES = ["<b>x</b>", "a_b & 5%", "a,b", "=SUM(A1)", "$x$", r"\input{f}^~#", '[1] "Δy"', "$\\bad{$"]
models = pytest.mark.parametrize("model", ALL_MODELS, ids=lambda model: model.__name__)
names = pytest.mark.parametrize("name", NAMES)


@cache
def named(model, name):
    """A result in which a variable, an entity and the time column all bear the name."""
    route = Route(model, False)
    frame = route.clean().replace({"country": {"B": name}})
    frame = frame.rename(columns={"x": name, "y": f"{name} 2", "year": f"{name} 3"})
    return route.fit(frame, (f"{name} 2", name), time=f"{name} 3")


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@models
@names
def test_html(model, name):
    page = Page(named(model, name)._repr_html_())
    assert page.tags <= {"div", "table", "caption", "tr", "th", "td", "p"}
    assert name in page.text


@models
@names
def test_csv(model, name):
    cells = [
        c for row in csv.reader(io.StringIO(named(model, name).summary().as_csv())) for c in row
    ]
    assert any(name in cell for cell in cells)
    assert not [cell for cell in cells if re.match(r"\s*([=@]|[+-][^\d])", cell)]


@pytest.mark.parametrize("text", ["=1+1", "+cmd", "-1+A1", "@A1", "  =A1", "-inf"])
def test_a_spreadsheet_runs_no_cell(text):
    assert escaping.spreadsheet(text) == f"'{text}"
    assert escaping.spreadsheet("-1.50e-03") == "-1.50e-03"


@models
def test_latex_escapes(model):
    source = named(model, "a_b & 5%").summary().as_latex()
    assert r"a\_b \& 5\%" in source
    assert not re.search(r"(?<!\\)[%_<>#^]", source)


needs_latex = pytest.mark.skipif(
    not all(map(shutil.which, ["pdflatex", "pdftotext"])), reason="needs LaTeX"
)


def compiled(body, folder):
    """The text of the page that LaTeX makes of a fragment."""
    document = f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}"
    (folder / "a.tex").write_text(document, encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "a"], cwd=folder, check=True, capture_output=True)
    return subprocess.check_output(["pdftotext", "a.pdf", "-"], cwd=folder, text=True)


@needs_latex
def test_latex_compiles(tmp_path):
    body = "\n".join(
        named(model, name).summary().as_latex() for model in ALL_MODELS for name in NAMES
    )
    text = compiled(body, tmp_path)
    assert all(name in text for name in ["<b>x</b>", "& 5%", "=SUM(A1)", "$x$"])


def test_a_tests_summary_escapes_too():
    test = named(ac.ModifiedPC, NAMES[0]).test_exclusion(NAMES[0])
    assert html.escape(NAMES[0]) in test._repr_html_()
    assert NAMES[0] not in test._repr_html_()


@models
@pytest.mark.parametrize("name", ["x", "a name of many words " * 6, "w" * 200, "two\nlines"])
def test_text_fits_80_columns(model, name):
    assert max(map(len, named(model, name).summary().as_text().splitlines())) <= 80


@models
def test_plot_labels_are_not_mathematics(model):
    figure = Figure()
    assert named(model, "$\\bad{$").plot(fig=figure) is figure
    figure.savefig(io.BytesIO())  # mathtext would raise here
    assert any("bad{" in text.get_text() for text in figure.findobj(Text))


@models
def test_plots_have_labelled_axes_in_the_datas_dates(model):
    route = Route(model, False)
    frame = route.clean()
    frame["year"] = [f"{1979 + step // 4}Q{step % 4 + 1}" for step in frame["year"] - 1901]
    axes = route.fit(frame).plot().axes
    assert all(ax.get_title() and ax.get_xlabel() for ax in axes)
    assert all(ax.get_ylabel() for ax in axes if len(ax.get_yticks()))
    dates = next(ax for ax in axes if ax.get_xlabel() == "year").lines[0].get_xdata()
    assert (str(dates[0])[:10], str(dates[-1])[:10]) == ("1979-01-01", "2002-10-01")


@models
def test_plots_name_the_missing_extra(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with refused("aggcoint[plot]", error=ImportError):
        named(model, "x").plot()


@models
def test_the_classes_extend_statsmodels(model):
    result = named(model, "x")
    assert isinstance(result, statsmodels_model.Results)
    assert isinstance(result.model, statsmodels_model.Model)
    assert isinstance(result.summary(), Summary)


@pytest.mark.parametrize("export", ["as_text", "as_html", "as_latex", "as_csv"])
def test_an_edited_table_is_exported_as_edited(export):
    result = named(ac.ModifiedPC, "x")
    summary = result.summary()
    table = summary.tables[1]
    table.title, table[0][1].data, table[1][0].data, table[1][1].data = "Tt", "Hh", "Ss", 12.5
    assert all(text in getattr(summary, export)() for text in ("Tt", "Hh", "Ss", "12.5"))
    assert "Tt" not in getattr(result.summary(), export)()


def test_columns_are_even_and_points_line_up():
    frame = pd.DataFrame({"t": [1.5, 0.0036], "std err": [np.nan, -0.0], "pvalue": [1e-9, 0.5]})
    text = report.Report("", (), "", "", (report.table("", frame),), "", ())
    table = ac.base.summary.Summary(text).tables[0]
    rows = table.as_text().splitlines()[3:5]
    assert [row.split()[1:] for row in rows] == [
        ["1.5000", "n/a", "<0.001"],
        ["0.0036", "0.000", "0.500"],
    ]
    ends = [found.end() for found in re.finditer(r"\S+", rows[1])][1:]
    assert ends[1] - ends[0] == ends[2] - ends[1]


def test_statsmodels_options_change_the_layout_and_text_stays_text():
    name = '=<b>;"a_b"'
    table = named(ac.ModifiedPC, name).summary().tables[1]
    before = table.as_text()
    assert table.as_text(colsep=" | ", table_dec_above="~").count(" | ") > 4
    assert "~~~" in table.as_text(table_dec_above="~")
    rows = list(csv.reader(io.StringIO(table.as_csv(colsep=";")), delimiter=";"))
    assert rows[1:] == list(csv.reader(io.StringIO(table.as_csv())))[1:]
    page = table.as_html(row_pre='<tr class="mine">')
    assert 'class="mine"' in page
    assert "b" not in Page(page).tags
    source = table.as_latex_tabular(False, table_dec_above=r"\toprule")
    assert all(part in source for part in (r"\toprule", r"a\_b"))
    assert source.count(r"\begin{") == 1
    assert r"\\_" not in source
    assert table.as_text() == before


def test_latex_takes_a_caption_and_a_label():
    summary = named(ac.ModifiedPC, "x").summary()
    for export in (summary.as_latex, summary.tables[0].as_latex_tabular):
        lines = export(caption="R&D at 5%", label="tab:r_d").splitlines()
        assert lines[:3] == [r"\begin{table}[htbp]", r"\caption{R\&D at 5\%}", r"\label{tab:r_d}"]
        assert lines[-1] == r"\end{table}"
        assert "{table}" not in export()
        with refused("label must be a key", error=ValueError):
            export(label="a}b")


def test_html_cells_carry_their_own_padding_and_alignment():
    table = named(ac.ModifiedPC, "x").summary().tables[1].as_html()
    cells = re.findall(r"<td[^>]*>", table)
    assert cells
    assert all("padding" in cell and "text-align: right" in cell for cell in cells)


@models
def test_plots_take_labels_and_a_part_of_a_figure(model):
    figure = Figure()
    left, right = figure.subfigures(1, 2)
    result = named(model, "zq")
    assert result.plot(labels={"zq": "Income", "zq 2": "Spending"}, fig=right) is right
    assert not left.axes
    texts = " ".join(text.get_text() for text in right.findobj(Text))
    assert "zq 2" not in texts
    assert Route(model, False).rank_test or re.search("Income|Spending", texts)
    with refused("Figure or SubFigure", error=TypeError):
        result.plot(fig=left.subplots())


@pytest.mark.parametrize("below", [False, True])
def test_a_legend_stays_off_the_axes_and_inside_the_figure(below):
    figure, (ax,) = plotting.panels(Figure(), 1)
    ax.set_xlabel("year")
    plotting.legend(ax, ax.plot([0, 1]), ["first"], below=below)
    plotting.legend(ax, ax.plot([1, 0]), ["second"], below=below)
    figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert [text.get_text() for text in ax.get_legend().texts] == ["first", "second"]
    assert not any(box.overlaps(part.get_window_extent()) for part in (ax, ax.xaxis.label))
    assert all(figure.bbox.contains(*corner) for corner in box.corners())


def test_latex_numbers_have_minus_signs():
    assert escaping.latex_cell("[-1.50, -0.25]") == "{[}$-$1.50, $-$0.25{]}"
    assert escaping.latex_cell("1995-01") == "1995-01"


@models
def test_labels_print_as_if_the_columns_were_renamed(model):
    result = copy.copy(named(model, "zq"))
    before = result.summary().as_text()
    route = Route(model, False)
    frame = route.clean().replace({"country": {"B": "zq"}})
    frame = frame.rename(columns={"x": "Income", "y": "Spending", "year": "zq 3"})
    expected = route.fit(frame, ("Spending", "Income"), time="zq 3").summary().as_text()
    labels = {"zq": "Income", "zq 2": "Spending", "of another table": "Other"}
    assert result.summary(labels=labels).as_text() == expected
    result.remove_data()
    assert result.summary(labels=labels).as_text() == expected
    assert result.summary().as_text() == before != expected


def test_labels_that_cannot_be_meant_are_refused():
    result = named(ac.ModifiedPC, "x")
    with refused("'x 2', 'x'", error=ValueError):
        result.summary(labels={"z": "Income"})
    with refused("two variables", "'x'", error=ValueError):
        result.summary(labels={"x 2": "x"})
    with refused("must map", error=TypeError):
        result.summary(labels=["a", "b"])
