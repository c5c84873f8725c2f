"""Lay a report out as text, HTML, LaTeX or CSV."""

import csv
import html
import io
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from statsmodels.iolib import summary as statsmodels_summary
from statsmodels.iolib.table import SimpleTable

from aggcoint.base import escaping
from aggcoint.base.report import Report, Table

WIDTH = 78
_HALF = WIDTH // 2 - 1
_NARROWEST_STUB = 16
_HTML_TABLE = '<table class="simpletable" style="border-spacing: 0.8em 0.1em; margin-bottom: 1em">'


def _wrap(text: str, width: int = WIDTH, indent: int = 0) -> list[str]:
    line = escaping.one_line(text)
    return textwrap.wrap(line, width, subsequent_indent=" " * indent, break_on_hyphens=False) or [
        ""
    ]


def _csv(rows: Iterable[Sequence[str]]) -> str:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerows([escaping.spreadsheet(escaping.one_line(c)) for c in row] for row in rows)
    return output.getvalue()


class _SafeTable(SimpleTable):
    """A statsmodels table that fits the page and escapes its cells."""

    def __init__(self, table: Table) -> None:
        header, *body = table.rows
        stubs, cells = [row[0] for row in body], [row[1:] for row in body]
        super().__init__(cells, headers=header[1:], stubs=stubs, title=table.title)
        self._table = table

    def _text_columns(self, columns: list[int], widths: list[int]) -> list[str]:
        used = sum(widths[column] for column in columns)
        stub_width = min(widths[0], WIDTH - used)
        spare = min(4, (WIDTH - used - stub_width) // len(columns))
        stub_width = WIDTH - used - spare * len(columns)
        lines = []
        for position, row in enumerate(self._table.rows):
            stub = [line.ljust(stub_width) for line in _wrap(row[0], stub_width)]
            cells = [_wrap(row[column], widths[column] - 2) for column in columns]
            for first, *rest in zip_longest(stub, *cells, fillvalue=""):
                padded = (c.rjust(widths[j] + spare) for c, j in zip(rest, columns, strict=True))
                lines.append((first.ljust(stub_width) + "".join(padded)).rstrip())
            if position == 0:
                lines.append("-" * WIDTH)
        return lines

    def as_text(self) -> str:
        """The table in 78 columns: long names wrap, and extra columns continue below."""
        widths = [min(_HALF, 2 + max(map(len, c))) for c in zip(*self._table.rows, strict=True)]
        room = WIDTH - min(widths[0], _NARROWEST_STUB)
        groups: list[list[int]] = [[]]
        for column in range(1, len(widths)):
            if sum(widths[j] for j in groups[-1]) + widths[column] > room:
                groups.append([])
            groups[-1].append(column)
        parts = ["\n".join(self._text_columns(group, widths)) for group in groups]
        return "\n".join([*_wrap(self.title), "=" * WIDTH, "\n\n".join(parts), "=" * WIDTH])

    def as_html(self) -> str:
        """The table as HTML."""
        lines = [_HTML_TABLE, f"<caption>{html.escape(self.title)}</caption>"]
        for position, (stub, *cells) in enumerate(self._table.rows):
            tag = "td" if position else "th"
            row = "".join(f'<{tag} align="right">{html.escape(c)}</{tag}>' for c in cells)
            lines.append(f'<tr><th align="left">{html.escape(stub)}</th>{row}</tr>')
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True) -> str:
        """The table as a LaTeX tabular."""
        header, *body = (" & ".join(map(escaping.latex, r)) + r" \\" for r in self._table.rows)
        opening = r"\begin{tabular}{l" + "r" * (len(self._table.rows[0]) - 1) + "}"
        lines = [opening, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
        if center:
            title = escaping.latex(self.title) + r"\par\nopagebreak\smallskip"
            lines = [r"\begin{center}\setlength{\tabcolsep}{4pt}", title, *lines, r"\end{center}"]
        return "\n".join(lines)

    def as_csv(self) -> str:
        """The table as CSV."""
        return _csv([[self.title], *self._table.rows])


def _fact_lines(facts: Iterable[tuple[str, str]]) -> list[str]:
    """Short facts in two columns, as in statsmodels; a long one on lines of its own."""
    lines: list[str] = []
    waiting = False
    for label, value in facts:
        fits = len(label) + len(value) + 2 <= _HALF
        cell = f"{label}:{escaping.one_line(value).rjust(_HALF - len(label) - 1)}"
        if not fits:
            lines += _wrap(f"{label}: {value}", indent=4)
        elif waiting:
            lines[-1] += f"  {cell}"
        else:
            lines.append(cell)
        waiting = fits and not waiting
    return lines


class Summary(statsmodels_summary.Summary):
    """A printable summary, whose tables are statsmodels' ``SimpleTable``."""

    def __init__(self, report: Report) -> None:
        super().__init__()
        self._report = report
        self.tables = [_SafeTable(table) for table in report.tables]
        self._opening = [
            f"Null: {report.null_hypothesis}",
            f"Alternative: {report.alternative_hypothesis}",
        ]
        numbered = [f"[{number}] {note}" for number, note in enumerate(report.notes, 1)]
        self._closing = [report.conclusion, *(["Notes:", *numbered] if numbered else [])]

    def _ending(self) -> list[str]:
        return self._closing + ([self.extra_txt] if self.extra_txt else [])

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        """The summary as text of at most 78 columns."""
        report = self._report
        head = [line.center(WIDTH).rstrip() for line in _wrap(report.title)]
        head += ["=" * WIDTH, *_fact_lines(report.facts), "-" * WIDTH]
        head += [line for text in self._opening for line in _wrap(text, indent=4)]
        conclusion, *rest = self._ending()
        notes = [line for text in rest for line in _wrap(text, indent=4)]
        tables = [table.as_text() for table in self.tables]
        parts = ["\n".join(head), *tables, "\n".join(_wrap(conclusion)), "\n".join(notes)]
        return "\n\n".join(filter(None, parts))

    def as_html(self) -> str:
        """The summary as an HTML fragment."""
        facts = [
            f'<tr><th align="left">{html.escape(label)}</th><td>{html.escape(value)}</td></tr>'
            for label, value in self._report.facts
        ]
        opening, ending = (
            [f"<p>{html.escape(text)}</p>" for text in texts]
            for texts in (self._opening, self._ending())
        )
        # The classes keep a notebook from typesetting a name such as $x$.
        lines = ['<div class="tex2jax_ignore mathjax_ignore">', _HTML_TABLE]
        lines += [f"<caption>{html.escape(self._report.title)}</caption>", *facts, "</table>"]
        return "\n".join([*lines, *opening, *(t.as_html() for t in self.tables), *ending, "</div>"])

    def as_latex(self) -> str:
        """The summary as a LaTeX fragment that needs no package."""
        facts = [
            rf"{escaping.latex(label)} & \raggedright {escaping.latex(value)}\tabularnewline"
            for label, value in self._report.facts
        ]
        head = [
            r"\begin{center}",
            rf"\textbf{{{escaping.latex(self._report.title)}}}\par\smallskip",
        ]
        head += [r"\begin{tabular}{lp{0.5\linewidth}}", r"\hline", *facts, r"\hline"]
        head += [r"\end{tabular}", r"\end{center}"]
        opening, ending = (
            [rf"\noindent {escaping.latex(text)}\par" for text in texts]
            for texts in (self._opening, self._ending())
        )
        return "\n".join([*head, *opening, *(t.as_latex_tabular() for t in self.tables), *ending])

    def as_csv(self) -> str:
        """The summary as CSV, with an empty line between its parts."""
        head = _csv([[self._report.title], *self._report.facts, *([t] for t in self._opening)])
        ending = _csv([text] for text in self._ending())
        return "\n".join([head, *(table.as_csv() for table in self.tables), ending])

    def _repr_latex_(self) -> None:
        return None  # a notebook should show the HTML
