"""Lay one table out as text, HTML, LaTeX or CSV."""

import csv
import html
import io
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from statsmodels.iolib.table import SimpleTable

from aggcoint.base import escaping
from aggcoint.base.report import Table

WIDTH = 78
INDENT = "  "  # before a stub, it marks a row that belongs to the one above
HALF_WIDTH = WIDTH // 2 - 1
_NARROWEST_STUB = 16
_MOST_PADDING = 4
LATEX_RULE = r"\hline\noalign{\smallskip}"
_HTML_STYLE = "border-collapse: collapse; margin-bottom: 1em"
HTML_TABLE = f'<table class="simpletable" cellpadding="4" style="{_HTML_STYLE}">'


def wrap(text: str, width: int = WIDTH, indent: int = 0) -> list[str]:
    """At least one line, each of at most ``width`` characters."""
    line = escaping.one_line(text)
    lines = textwrap.wrap(line, width, subsequent_indent=" " * indent, break_on_hyphens=False)
    return lines or [""]


def csv_rows(rows: Iterable[Sequence[str]]) -> str:
    """CSV in which no cell is run by a spreadsheet."""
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


class SafeTable(SimpleTable):
    """A statsmodels table that fits the page and escapes its cells."""

    def __init__(self, table: Table, even_columns: bool = True) -> None:
        header, *body = table.rows
        stubs, cells = [row[0] for row in body], [row[1:] for row in body]
        super().__init__(cells, headers=header[1:], stubs=stubs, title=table.title)
        self[0][0].data = header[0]
        self._even_columns = even_columns
        self._ruled = [self[position] for position in table.rules]

    def _rows(self) -> list[list[str]]:
        """The cells as they are now: a caller may have edited them."""
        rows = [[str(cell.data) for cell in row] for row in self]
        return [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]

    def _has_rule(self, position: int) -> bool:
        """Whether a line goes above a row; it follows the row if a caller inserts others."""
        return position == 1 or any(self[position] is row for row in self._ruled)

    def _text_columns(self, rows: list[list[str]], stub_width: int, widths: list[int]) -> list[str]:
        room = WIDTH - min(stub_width, WIDTH - sum(widths))
        spare = min(_MOST_PADDING, (room - sum(widths)) // len(widths))
        padded = _spread(widths, room) if self._even_columns else [w + spare for w in widths]
        stub_width = WIDTH - sum(padded)
        lines = []
        for position, (stub, *cells) in enumerate(rows):
            if self._has_rule(position):
                lines.append("-" * WIDTH)
            wrapped = [wrap(cell, width - 2) for cell, width in zip(cells, widths, strict=True)]
            for first, *rest in zip_longest(wrap(stub, stub_width), *wrapped, fillvalue=""):
                right = (cell.rjust(width) for cell, width in zip(rest, padded, strict=True))
                lines.append((first.ljust(stub_width) + "".join(right)).rstrip())
        return lines

    def as_text(self) -> str:
        """The table in 78 columns: long names wrap, and extra columns continue below."""
        rows = self._rows()
        widths = [min(HALF_WIDTH, 2 + max(map(len, column))) for column in zip(*rows, strict=True)]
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
        title = wrap(self.title) if self.title else []
        return "\n".join([*title, "=" * WIDTH, body, "=" * WIDTH])

    def as_html(self) -> str:
        """The table as HTML."""
        lines = [HTML_TABLE, f"<caption>{html.escape(self.title or '')}</caption>"]
        for position, (stub, *cells) in enumerate(self._rows()):
            tag = "td" if position else "th"
            row = "".join(f'<{tag} align="right">{html.escape(c)}</{tag}>' for c in cells)
            rule = ' style="border-top: 1px solid"' if self._has_rule(position) else ""
            indent = ' style="padding-left: 1.5em"' if stub.startswith(INDENT) else ""
            lines.append(f'<tr{rule}><th align="left"{indent}>{html.escape(stub)}</th>{row}</tr>')
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True) -> str:
        """The table as a LaTeX tabular."""
        rows = self._rows()
        lines = [r"\begin{tabular}{l" + "r" * (len(rows[0]) - 1) + "}", LATEX_RULE]
        for position, row in enumerate(rows):
            lines += [LATEX_RULE] if self._has_rule(position) else []
            indent = r"\quad" if row[0].startswith(INDENT) else ""
            lines.append(indent + " & ".join(map(escaping.latex_cell, row)) + r" \\")
        lines += [r"\hline", r"\end{tabular}"]
        if center:
            if self.title:
                lines.insert(0, escaping.latex(self.title) + r"\par\nopagebreak\smallskip")
            lines = [r"\begin{center}\setlength{\tabcolsep}{4pt}", *lines, r"\end{center}"]
        return "\n".join(lines)

    def as_csv(self) -> str:
        """The table as CSV."""
        return csv_rows([[self.title], *self._rows()] if self.title else self._rows())
