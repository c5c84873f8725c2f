"""Keep a user's text as text in each output format."""

import re
import unicodedata
from typing import Any

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    # After a row's closing \\ these would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\N{MINUS SIGN}": "$-$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
    "\N{INCREMENT}": r"$\Delta$",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?([A-Z]+)")
_CAPITAL_COMMANDS = "gamma delta theta lambda xi pi sigma upsilon phi psi omega"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*(e[+-]?\d+)?(%|\*{0,3})|inf)")
_DECIMAL = r"-?\d+\.\d+(e[+-]\d+)?"
_NUMBERS = re.compile(rf"[(\[]?{_DECIMAL}(, {_DECIMAL})?[)\]]?")
_STARRED = re.compile(rf"({_DECIMAL})(\*{{1,3}})")
_PARENTHESISED = re.compile(rf"\({_DECIMAL}\)")
_LABEL = re.compile(r"[\w:./ +-]+")


def split_stars(cell: str) -> tuple[str, str]:
    """A cell's text, and the stars after it if it is a number."""
    found = _STARRED.fullmatch(cell)
    return (found[1], found[3]) if found else (cell, "")


def is_numeric(cell: str) -> bool:
    """Whether a cell holds a decimal number or an interval."""
    return bool(_NUMBERS.fullmatch(split_stars(cell)[0]))


def overhang(cell: str) -> int:
    """How many characters follow a number's last digit: its stars, or a closing parenthesis."""
    return 1 if _PARENTHESISED.fullmatch(cell) else len(split_stars(cell)[1])


def one_line(text: str) -> str:
    """Replace line breaks and other control characters by spaces."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text)


def _latex_character(character: str) -> str:
    greek = None if character.isascii() else _GREEK.fullmatch(unicodedata.name(character, ""))
    if greek is None:
        return _LATEX.get(character, character)
    letter = greek[2].lower().replace("lamda", "lambda")
    if greek[1] == "SMALL":
        return "$o$" if letter == "omicron" else f"$\\{letter}$"
    if letter in _CAPITAL_COMMANDS.split():
        return f"$\\{letter.title()}$"
    return {"eta": "H", "rho": "P", "chi": "X"}.get(letter, letter[0].upper())


def latex(text: str) -> str:
    """Text for LaTeX, with no need for any package."""
    escaped = re.sub("-(?=-)", "-{}", "".join(map(_latex_character, one_line(text))))
    return escaped.replace(r" \textless{}= ", r" $\le$ ")


def latex_cell(text: str) -> str:
    """A table's cell for LaTeX. A number gets a minus sign, and its stars hang beyond it."""
    text, stars = split_stars(text)
    cell = re.sub(r"-(?=\d)", "$-$", latex(text)) if _NUMBERS.fullmatch(text) else latex(text)
    if _PARENTHESISED.fullmatch(text):
        return cell + r"\kern-0.39em"  # the width of a parenthesis
    return rf"{cell}\rlap{{$^{{{stars}}}$}}" if stars else cell


def latex_float(body: str, caption: str | None, label: str | None) -> str:
    """A fragment inside a ``table`` environment, if it has a caption or a label."""
    if caption is None and label is None:
        return body
    if not isinstance(caption, str | None):
        raise TypeError(f"caption must be text, not {type(caption).__name__}.")
    if label is not None and not (isinstance(label, str) and _LABEL.fullmatch(label)):
        raise ValueError(
            f"label must be a key for \\ref, of letters, digits and : . - _, such as "
            f"'tab:results', not {label!r}."
        )
    # Without a caption the table has no number for the label to stand for.
    lines = [r"\begin{table}[htbp]", rf"\caption{{{latex(caption or '')}}}"]
    if label is not None:
        lines.append(rf"\label{{{label}}}")
    return "\n".join([*lines, body, r"\end{table}"])


def spreadsheet(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_number = _NUMBER.fullmatch(text) and text != "-inf"  # which it would look up as a name
    runs = text.lstrip().startswith(("=", "+", "-", "@")) and not is_number
    return f"'{text}" if runs else text


def plot_label(label: Any) -> str:
    """Text that matplotlib will not read as mathematics."""
    return one_line(str(label)).replace("$", r"\$")
