"""Lay a report out as text, HTML, LaTeX or CSV."""

import html
from collections.abc import Iterable
from typing import Any

from statsmodels.iolib import summary as statsmodels_summary

from aggcoint.base import escaping
from aggcoint.base.report import Report
from aggcoint.base.table import (
    HALF_WIDTH,
    LATEX_RULE,
    WIDTH,
    SafeTable,
    csv_rows,
    html_cell,
    html_table,
    wrap,
)


def _html_paragraph(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"


def _latex_paragraph(text: str) -> str:
    return rf"\noindent {escaping.latex(text)}\par"


def _fits_half(fact: tuple[str, str]) -> bool:
    return len(fact[0]) + len(fact[1]) + 2 <= HALF_WIDTH


def _fact_lines(facts: Iterable[tuple[str, str]], even_columns: bool) -> list[str]:
    """Short facts in two columns, as in statsmodels; a long one on lines of its own."""
    if even_columns:  # long facts go last, so that they leave no holes in the columns
        facts = sorted(facts, key=lambda fact: not _fits_half(fact))
    lines: list[str] = []
    waiting = False
    for label, value in facts:
        fits = _fits_half((label, value))
        cell = f"{label}:{escaping.one_line(value).rjust(HALF_WIDTH - len(label) - 1)}"
        if not fits:
            lines += wrap(f"{label}: {value}", indent=4)
        elif waiting:
            lines[-1] += f"  {cell}"
        else:
            lines.append(cell)
        waiting = fits and not waiting
    return lines


class Summary(statsmodels_summary.Summary):
    """A printable summary, whose tables are statsmodels' ``SimpleTable``.

    A report without a title has no head: it is its tables and its notes.
    """

    def __init__(self, report: Report) -> None:
        super().__init__()
        self._report = report
        self.tables = [SafeTable(table, report.even_columns) for table in report.tables]
        self._hypotheses = [
            f"Null: {report.null_hypothesis}",
            f"Alternative: {report.alternative_hypothesis}",
        ]

    def _notes(self) -> list[str]:
        numbered = [f"[{number}] {note}" for number, note in enumerate(self._report.notes, 1)]
        return list(filter(None, ["Notes:" if numbered else "", *numbered, self.extra_txt]))

    def _ending(self) -> list[str]:
        return list(filter(None, [self._report.conclusion, *self._notes()]))

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self, **fmt_dict: Any) -> str:
        """The summary as text of at most 78 columns, unless options for its tables widen it."""
        report, head = self._report, []
        if report.title:
            head = [line.center(WIDTH).rstrip() for line in wrap(report.title)]
            head += ["=" * WIDTH, *_fact_lines(report.facts, report.even_columns), "-" * WIDTH]
            head += [line for text in self._hypotheses for line in wrap(text, indent=4)]
        notes = [line for text in self._notes() for line in wrap(text, indent=4)]
        parts = [
            head,
            *([t.as_text(**fmt_dict)] for t in self.tables),
            wrap(report.conclusion),
            notes,
        ]
        return "\n\n".join(filter(None, map("\n".join, parts)))

    def as_html(self) -> str:
        """The summary as an HTML fragment."""
        # The classes keep a notebook from typesetting a name such as $x$.
        lines = ['<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">']
        if self._report.title:
            facts = (
                f"<tr>{html_cell('th', label, 'left')}{html_cell('td', value, 'left')}</tr>"
                for label, value in self._report.facts
            )
            lines += [html_table(self._report.title, facts)]
            lines += map(_html_paragraph, self._hypotheses)
        lines += [table.as_html() for table in self.tables]
        return "\n".join([*lines, *map(_html_paragraph, self._ending()), "</div>"])

    def as_latex(self, *, caption: str | None = None, label: str | None = None) -> str:
        """The summary as a LaTeX fragment that needs no package.

        With a ``caption``, which is plain text, or a ``label``, it is a ``table`` environment.
        """
        lines = []
        if self._report.title:
            title = rf"\textbf{{{escaping.latex(self._report.title)}}}\par\smallskip"
            lines = [r"\begin{center}", title, r"\begin{tabular}{lp{0.5\linewidth}}", LATEX_RULE]
            lines += [
                rf"{escaping.latex(label)} & \raggedright {escaping.latex(value)}\tabularnewline"
                for label, value in self._report.facts
            ]
            lines += [r"\hline", r"\end{tabular}", r"\end{center}"]
            lines += map(_latex_paragraph, self._hypotheses)
        lines += [table.as_latex_tabular() for table in self.tables]
        if caption is not None or label is not None:
            lines.append(r"\footnotesize")  # for the notes; it ends with the environment
        body = "\n".join([*lines, *map(_latex_paragraph, self._ending())])
        return escaping.latex_float(body, caption, label)

    def as_csv(self) -> str:
        """The summary as CSV, with an empty line between its parts."""
        parts = [table.as_csv() for table in self.tables]
        if self._report.title:
            hypotheses = ([text] for text in self._hypotheses)
            parts.insert(0, csv_rows([[self._report.title], *self._report.facts, *hypotheses]))
        return "\n".join([*parts, csv_rows([text] for text in self._ending())])

    def _repr_latex_(self) -> None:
        return None  # a notebook should show the HTML


def without_notes(summary: Summary, said: Iterable[str]) -> Summary:
    """The same summary, less the notes that end in something already ``said``."""
    report, endings = summary._report, tuple(said)
    notes = tuple(note for note in report.notes if not note.endswith(endings))
    conclusion = report.conclusion
    for text in endings:
        conclusion = conclusion.replace(text, "").strip()
    return Summary(report._replace(notes=notes, conclusion=conclusion))
