"""Lay one table out as text, HTML, LaTeX or CSV."""

import copy
import csv
import html
import io
import textwrap
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any, Self

from statsmodels.iolib.table import SimpleTable

from aggcoint.base import escaping
from aggcoint.base.report import Table

WIDTH = 78
INDENT = "  "  # before a stub, it marks a row that belongs to the one above
HALF_WIDTH = WIDTH // 2 - 1
_NARROWEST_STUB = 16
_MOST_PADDING = 4
LATEX_RULE = r"\hline\noalign{\smallskip}"
_HTML_STYLE = "border-collapse: collapse; margin-bottom: 1em; font-variant-numeric: tabular-nums"
_HTML_RULE = "1px solid"
_LONGEST_UNBROKEN = 24  # characters in a cell
# SimpleTable's own rules need booktabs, and its replacements would escape the cells twice.
_PLAIN_LATEX = dict.fromkeys(["table_dec_above", "table_dec_below", "header_dec_below"], r"\hline")


def html_table(title: str | None, rows: Iterable[str]) -> str:
    """A table whose styles are inline, so that it looks the same in any page."""
    style = f"{_HTML_STYLE}; border-top: {_HTML_RULE}; border-bottom: {_HTML_RULE}"
    lines = [f'<table class="simpletable" style="{style}">']
    if title:
        style = "caption-side: top; text-align: left; font-weight: bold; padding: 0.3em 0"
        lines.append(f'<caption style="{style}">{html.escape(title)}</caption>')
    return "\n".join([*lines, *rows, "</table>"])


def html_cell(tag: str, text: str, align: str, left: float = 0.6, right: float = 0.6) -> str:
    """One cell, with its padding in ems. Stars hang in the padding, so that digits line up."""
    if escaping.overhang(text) and text.endswith(")"):
        right -= 0.33  # the width of a parenthesis
    style = f"text-align: {align}; padding: 0.2em {right:.2g}em 0.2em {left}em"
    if len(text) <= _LONGEST_UNBROKEN:
        style += "; white-space: nowrap"
    text, stars = escaping.split_stars(text)
    hanging = f'<span style="display: inline-block; width: 0">{stars}</span>' if stars else ""
    return f'<{tag} style="{style}">{html.escape(text)}{hanging}</{tag}>'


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


def _csv_cell(text: str, separator: str) -> str:
    text = escaping.spreadsheet(escaping.one_line(text))
    if any(mark in text for mark in '"' + (separator.strip() or separator)):
        return '"' + text.replace('"', '""') + '"'
    return text


def _overhang(rows: list[list[str]]) -> int:
    return max(escaping.overhang(cell) for row in rows for cell in row)


def _width(column: Sequence[str], margin: int, most: int) -> int:
    """Room for a column's numbers and words, and for its phrases up to ``most``."""
    numbers = [len(c) + margin - escaping.overhang(c) for c in column if escaping.is_numeric(c)]
    words = [len(word) for cell in column for word in cell.split()]
    return min(HALF_WIDTH, 2 + max(min(most - 2, max(map(len, column))), *numbers, *words, 0))


def _right(cell: str, width: int, margin: int) -> str:
    """A cell that ends ``margin`` before its column does, apart from its overhang, if it can."""
    return (cell + " " * min(margin - escaping.overhang(cell), width - 2 - len(cell))).rjust(width)


def _spread(widths: list[int], room: int) -> list[int]:
    """Widen the narrowest columns first, until all are equal or the room is used."""
    for floor in range(max(widths) + _MOST_PADDING, 0, -1):
        if sum(spread := [max(width, floor) for width in widths]) <= room:
            return spread
    return widths


class SafeTable(SimpleTable):
    """A statsmodels table that fits the page and escapes its cells.

    With formatting options, such as ``colsep``, statsmodels lays the escaped cells out.
    """

    def __init__(self, table: Table, even_columns: bool = True) -> None:
        header, *body = table.rows
        stubs, cells = [row[0] for row in body], [row[1:] for row in body]
        super().__init__(cells, headers=header[1:], stubs=stubs, title=table.title)
        self[0][0].data, self[0][0].datatype = header[0], "stub"
        self._even_columns = even_columns
        self._ruled = [self[position] for position in table.rules]

    def _rows(self) -> list[list[str]]:
        """The cells as they are now: a caller may have edited them."""
        rows = [[str(cell.data) for cell in row] for row in self]
        return [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]

    def _escaped(self, escape: Callable[[str], str]) -> Self:
        twin = copy.deepcopy(self)
        twin.title = escape(self.title or "")
        for row in twin:
            for cell in row:
                cell.data = escape(cell.data) if isinstance(cell.data, str) else cell.data
        return twin

    def _has_rule(self, position: int) -> bool:
        """Whether a line goes above a row; it follows the row if a caller inserts others."""
        return position == 1 or any(self[position] is row for row in self._ruled)

    def _text_columns(
        self, rows: list[list[str]], stub_width: int, widths: list[int], margin: int
    ) -> list[str]:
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
                right = (
                    _right(cell, width, margin) for cell, width in zip(rest, padded, strict=True)
                )
                lines.append((first.ljust(stub_width) + "".join(right)).rstrip())
        return lines

    def as_text(self, **fmt_dict: Any) -> str:
        """The table in 78 columns: long names wrap, and extra columns continue below."""
        if fmt_dict:
            return str(SimpleTable.as_text(self._escaped(escaping.one_line), **fmt_dict))
        rows = self._rows()
        margin = _overhang(rows)  # to the right of every column, so that the digits line up
        columns = list(zip(*rows, strict=True))
        widths = [_width(column, margin, HALF_WIDTH) for column in columns]
        room = WIDTH - min(widths[0], _NARROWEST_STUB)
        if not self.title:  # a comparison reads better with wrapped words than in two parts
            narrower = (
                [_width(c, margin, most) for c in columns[1:]] for most in range(HALF_WIDTH, 0, -1)
            )
            widths[1:] = next((own for own in narrower if sum(own) <= room), widths[1:])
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
                margin,
            )
            for group in groups
        ]
        body = "\n\n".join(map("\n".join, parts))
        title = wrap(self.title) if self.title else []
        return "\n".join([*title, "=" * WIDTH, body, "=" * WIDTH])

    def as_html(self, **fmt_dict: Any) -> str:
        """The table as HTML."""
        if fmt_dict:
            return str(SimpleTable.as_html(self._escaped(html.escape), **fmt_dict))
        rows, lines = self._rows(), []
        right = 1.8 if _overhang(rows) > 1 else 0.6
        for position, (stub, *cells) in enumerate(rows):
            row = [html_cell("th", stub, "left", 1.8 if stub.startswith(INDENT) else 0.6)]
            row += [html_cell("td" if position else "th", c, "right", right=right) for c in cells]
            rule = f' style="border-top: {_HTML_RULE}"' if self._has_rule(position) else ""
            lines.append(f"<tr{rule}>{''.join(row)}</tr>")
        return html_table(self.title, lines)

    def as_latex_tabular(
        self,
        center: bool = True,
        *,
        caption: str | None = None,
        label: str | None = None,
        **fmt_dict: Any,
    ) -> str:
        """The table as a LaTeX tabular; in a ``table`` environment with a caption or a label."""
        if fmt_dict:
            aligns = dict.fromkeys(
                ["data_aligns", "header_align"], fmt_dict.get("data_aligns", "r")[0]
            )
            options: dict[str, Any] = {**_PLAIN_LATEX, **aligns, "replacements": {}, **fmt_dict}
            body = SimpleTable.as_latex_tabular(
                self._escaped(escaping.latex_cell), center, **options
            )
            return escaping.latex_float(body, caption, label)
        rows = self._rows()
        column = r"r@{\hspace{1.6em}}" if _overhang(rows) > 1 else "r"
        lines = [r"\begin{tabular}{l" + column * (len(rows[0]) - 1) + "}", LATEX_RULE]
        for position, row in enumerate(rows):
            lines += [LATEX_RULE] if self._has_rule(position) else []
            indent = r"\quad" if row[0].startswith(INDENT) else ""
            lines.append(indent + " & ".join(map(escaping.latex_cell, row)) + r" \\")
        lines += [r"\hline", r"\end{tabular}"]
        if center:
            if self.title and caption is None:
                lines.insert(0, escaping.latex(self.title) + r"\par\nopagebreak\smallskip")
            lines = [r"\begin{center}\setlength{\tabcolsep}{4pt}", *lines, r"\end{center}"]
        return escaping.latex_float("\n".join(lines), caption, label)

    def as_csv(self, **fmt_dict: Any) -> str:
        """The table as CSV."""
        if not fmt_dict:
            return csv_rows([[self.title], *self._rows()] if self.title else self._rows())
        bare = {"colwidths": 0, "header_fmt": "%s", "stub_fmt": "%s", "title_align": "l"}
        options = self.output_formats["csv"] | bare | fmt_dict
        escape = partial(_csv_cell, separator=options["colsep"])
        return str(SimpleTable.as_text(self._escaped(escape), **options))
