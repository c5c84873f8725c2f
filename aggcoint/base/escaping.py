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
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*(e[+-]?\d+)?%?|inf)")
_DECIMAL = r"-?\d+\.\d+(e[+-]\d+)?"
_NUMBERS = re.compile(rf"[(\[]?{_DECIMAL}(, {_DECIMAL})?[)\]]?")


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
    return re.sub("-(?=-)", "-{}", "".join(map(_latex_character, one_line(text))))


def latex_cell(text: str) -> str:
    """A table's cell for LaTeX. In a cell of numbers, a hyphen becomes a minus sign."""
    return re.sub(r"-(?=\d)", "$-$", latex(text)) if _NUMBERS.fullmatch(text) else latex(text)


def spreadsheet(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_number = _NUMBER.fullmatch(text) and text != "-inf"  # which it would look up as a name
    runs = text.lstrip().startswith(("=", "+", "-", "@")) and not is_number
    return f"'{text}" if runs else text


def plot_label(label: Any) -> str:
    """Text that matplotlib will not read as mathematics."""
    return one_line(str(label)).replace("$", r"\$")
