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
_MOST_PADDING = 4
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


def _spread(widths: list[int], room: int) -> list[int]:
    """Widen the narrowest columns first, until all are equal or the room is used."""
    for floor in range(max(widths) + _MOST_PADDING, 0, -1):
        if sum(spread := [max(width, floor) for width in widths]) <= room:
            return spread
    return widths


class _SafeTable(SimpleTable):
    """A statsmodels table that fits the page and escapes its cells."""

    def __init__(self, table: Table, even_columns: bool = True) -> None:
        header, *body = table.rows
        stubs, cells = [row[0] for row in body], [row[1:] for row in body]
        super().__init__(cells, headers=header[1:], stubs=stubs, title=table.title)
        self[0][0].data = header[0]
        self._even_columns = even_columns

    def _rows(self) -> list[list[str]]:
        """The cells as they are now: a caller may have edited them."""
        rows = [[str(cell.data) for cell in row] for row in self]
        return [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]

    def _text_columns(self, rows: list[list[str]], stub_width: int, widths: list[int]) -> list[str]:
        room = WIDTH - min(stub_width, WIDTH - sum(widths))
        spare = min(_MOST_PADDING, (room - sum(widths)) // len(widths))
        padded = _spread(widths, room) if self._even_columns else [w + spare for w in widths]
        stub_width = WIDTH - sum(padded)
        lines = []
        for position, (stub, *cells) in enumerate(rows):
            wrapped = [_wrap(cell, width - 2) for cell, width in zip(cells, widths, strict=True)]
            for first, *rest in zip_longest(_wrap(stub, stub_width), *wrapped, fillvalue=""):
                right = (cell.rjust(width) for cell, width in zip(rest, padded, strict=True))
                lines.append((first.ljust(stub_width) + "".join(right)).rstrip())
            if position == 0:
                lines.append("-" * WIDTH)
        return lines

    def as_text(self) -> str:
        """The table in 78 columns: long names wrap, and extra columns continue below."""
        rows = self._rows()
        widths = [min(_HALF, 2 + max(map(len, column))) for column in zip(*rows, strict=True)]
        room = WIDTH - min(widths[0], _NARROWEST_STUB)
        groups: list[list[int]] = [[]]
        for column in range(1, len(widths)):
            if sum(widths[j] for j in groups[-1]) + widths[column] > room:
                groups.append([])
            groups[-1].append(column)
        parts = [
            self._text_columns(
                [[row[j] for j in (0, *group)] for row in rows],
                widths[0],
                [widths[j] for j in group],
            )
            for group in groups
        ]
        body = "\n\n".join(map("\n".join, parts))
        return "\n".join([*_wrap(self.title or ""), "=" * WIDTH, body, "=" * WIDTH])

    def as_html(self) -> str:
        """The table as HTML."""
        lines = [_HTML_TABLE, f"<caption>{html.escape(self.title or '')}</caption>"]
        for position, (stub, *cells) in enumerate(self._rows()):
            tag = "td" if position else "th"
            row = "".join(f'<{tag} align="right">{html.escape(c)}</{tag}>' for c in cells)
            lines.append(f'<tr><th align="left">{html.escape(stub)}</th>{row}</tr>')
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True) -> str:
        """The table as a LaTeX tabular."""
        rows = self._rows()
        header, *body = (" & ".join(map(escaping.latex_cell, row)) + r" \\" for row in rows)
        opening = r"\begin{tabular}{l" + "r" * (len(rows[0]) - 1) + "}"
        lines = [opening, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
        if center:
            title = escaping.latex(self.title or "") + r"\par\nopagebreak\smallskip"
            lines = [r"\begin{center}\setlength{\tabcolsep}{4pt}", title, *lines, r"\end{center}"]
        return "\n".join(lines)

    def as_csv(self) -> str:
        """The table as CSV."""
        return _csv([[self.title or ""], *self._rows()])


def _fits_half(fact: tuple[str, str]) -> bool:
    return len(fact[0]) + len(fact[1]) + 2 <= _HALF


def _fact_lines(facts: Iterable[tuple[str, str]], even_columns: bool) -> list[str]:
    """Short facts in two columns, as in statsmodels; a long one on lines of its own."""
    if even_columns:  # long facts go last, so that they leave no holes in the columns
        facts = sorted(facts, key=lambda fact: not _fits_half(fact))
    lines: list[str] = []
    waiting = False
    for label, value in facts:
        fits = _fits_half((label, value))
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
        self.tables = [_SafeTable(table, not report.from_format_1) for table in report.tables]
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
        head += ["=" * WIDTH, *_fact_lines(report.facts, not report.from_format_1), "-" * WIDTH]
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
