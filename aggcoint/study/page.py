"""A study as one HTML file, which needs no network and no script."""

import base64
import io
from collections.abc import Callable, Iterable
from functools import partial
from html import escape
from importlib import util
from typing import Any

from aggcoint._types import Labels
from aggcoint.base.summary import Summary, without_notes
from aggcoint.comparison.table import compare
from aggcoint.data.panel import Panel
from aggcoint.study import plots, report
from aggcoint.study.report import Steps

_WIDTH_INCHES, _INCHES_PER_PANEL, _DOTS_PER_INCH = 7.0, 2.4, 130
_NO_PLOTS = "For the plots, install matplotlib (the extra aggcoint[plot]) and save the page again."
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; margin: 0 auto;
  max-width: 52rem; padding: 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; line-height: 1.25; margin-bottom: 0.3rem; }
h2 { font-size: 1.2rem; margin-top: 2.2rem; padding-top: 0.8rem; border-top: 1px solid #bbb; }
a { color: #08306b; }
li { margin: 0.35rem 0; }
.facts { color: #555; margin-top: 0; }
.finding { background: #eef3f9; border-left: 4px solid #08306b; padding: 0.7rem 1rem; }
.cautions { background: #fdf6ec; border-left: 4px solid #d95f02; padding: 0.4rem 1rem 0.4rem 2rem; }
.result { font-size: 0.9rem; }
table { font-variant-numeric: tabular-nums; }
img { display: block; max-width: 100%; height: auto; margin: 1rem 0; }
pre { background: #f4f4f4; font-size: 0.82rem; padding: 0.7rem; white-space: pre-wrap;
  overflow-wrap: anywhere; }
@media (max-width: 32rem) {
  body { padding: 0.7rem; }
  h1 { font-size: 1.3rem; }
  table { display: block; overflow-x: auto; font-size: 0.72rem; }
  caption { max-width: 88vw; }
  th, td { padding-right: 0.3em !important; white-space: normal !important; }
  td, th + th { padding-left: 0.3em !important; }
}
@media print {
  body { max-width: none; font-size: 10pt; }
  a { color: inherit; text-decoration: none; }
  h2 { break-after: avoid; }
  table, img, pre { break-inside: avoid; }
  img { max-height: 20cm; }
}
"""


def _picture(draw: Callable[..., Any], description: str, inches: float = _INCHES_PER_PANEL) -> str:
    """A plot as an image inside the page; nothing without matplotlib."""
    if util.find_spec("matplotlib") is None:
        return ""
    from matplotlib.figure import Figure  # not pyplot, which would keep it and may open a window

    figure, file = draw(fig=Figure(layout="constrained")), io.BytesIO()
    n_rows = max(ax.get_subplotspec().get_topmost_subplotspec().rowspan.stop for ax in figure.axes)
    figure.set_size_inches(_WIDTH_INCHES, 0.3 + inches * n_rows)
    figure.savefig(file, format="png", dpi=_DOTS_PER_INCH)
    data = base64.b64encode(file.getvalue()).decode("ascii")
    return f'<img src="data:image/png;base64,{data}" alt="{escape(description)}">'


def _items(texts: Iterable[str]) -> str:
    return "".join(f"<li>{text}</li>" for text in texts)


def _details(
    step: str, steps: Steps, panel: Panel, labels: Labels
) -> tuple[Summary, str, Iterable[str]] | None:
    """A step's summary, its picture and its code, if it ran."""
    if step == "long_run" and (fits := steps.long_run):
        table = report.coefficient_table(steps, panel)
        draw = partial(plots.plot, table, panel.variables[0], steps.alpha)
        picture = _picture(draw, "The coefficients and their intervals, by estimator", 1.8)
        return compare(fits), picture, map(steps.code.__getitem__, fits)
    if (result := steps.results.get(step)) is None:
        return None
    if step == "unit_roots":  # the others have their names for print already
        return result.summary(labels=labels), "", [steps.code[step]]
    picture = _picture(result.plot, f"{report.TITLES[step]}: the plots")
    return result.summary(), picture, [steps.code[step]]


def build(steps: Steps, panel: Panel, labels: Labels, cautions: list[str]) -> str:
    """The answers and the cautions, and then each step's tables, plots and code.

    ``cautions`` are the steps' own, as they word them. The page lists each once, at its top.
    """
    answers, title = report.answers(steps, panel), escape(report.title(panel))
    facts = " · ".join(f"{label}: {value}" for label, value in report.facts(steps, panel))
    # The first table answers the first two questions.
    targets = {step: "unit_roots" if step == "dependence" else step for step in answers}
    lines = [
        f'<a href="#{targets[step]}">{escape(question)}</a> {escape(text)}'
        for step, (question, text) in answers.items()
    ]
    body = [
        f"<h1>{title}</h1>",
        f'<p class="facts">{escape(facts)}</p>',
        f"<ol>{_items(lines)}</ol>",
    ]
    body.append(f'<p class="finding">{escape(report.conclusion(steps, panel))}</p>')
    if listed := report.cautions(steps, panel):
        body += ["<h2>Cautions</h2>", f'<ul class="cautions">{_items(map(escape, listed))}</ul>']
    if util.find_spec("matplotlib") is None:
        body.append(f"<p>{_NO_PLOTS}</p>")
    for number, (step, answer) in enumerate(answers.items(), 1):
        if step == "dependence":
            continue
        heading = f"{number}. {answer.question}"
        if step == "unit_roots":
            heading = f"1. {answers['dependence'].question} {heading}"
        body.append(f'<h2 id="{step}">{escape(heading)}</h2>')
        if (details := _details(step, steps, panel, labels)) is None:
            body.append(f"<p>{escape(answer.text)}</p>")
            continue
        summary, picture, code = details
        body += [f'<div class="result">{without_notes(summary, cautions).as_html()}</div>', picture]
        body += ["<p>To repeat it, with your data as <code>df</code>:</p>"]
        body += [f"<pre><code>{escape(line)}</code></pre>" for line in code]
    head = [
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>",
        '<link rel="icon" href="data:,">',  # or a browser asks a server for one
        f"<style>{_STYLE}</style>",
    ]
    page = ["<!DOCTYPE html>", '<html lang="en">', "<head>", *head, "</head>", "<body>", *body]
    return "\n".join([*filter(None, page), "</body>", "</html>", ""])
