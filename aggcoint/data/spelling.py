"""The ways in which a user may spell a label, a column's name or a formula's term."""

import builtins
import keyword
import re
import unicodedata
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import Any

_TEXT_OR_BACKTICKS = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`([^`]*)`""")
_TOKEN = re.compile(r"\w+|\S")
# Curly apostrophes, and marks of no width.
_LOOKALIKES = {"\u2018": "'", "\u2019": "'", "\u200b": "", "\ufeff": ""}
_WITHOUT_LOOKALIKES = str.maketrans(_LOOKALIKES)


def as_read(label: str) -> str:
    """A label without the differences that a reader would not see."""
    if not label.isascii():
        label = unicodedata.normalize("NFC", label).translate(_WITHOUT_LOOKALIKES)
    return " ".join(label.casefold().split())


def visibly(label: Any) -> str:
    """A label as Python code, with escapes if it would not survive being typed again."""
    if isinstance(label, str):
        return repr(str(label)) if unicodedata.is_normalized("NFKC", label) else ascii(str(label))
    return str(label)


def unifying_code(labels: list[Any]) -> str:
    """The string methods that give one spelling to labels that read alike."""
    texts = [str(label) for label in labels]
    code = "" if all(isinstance(label, str) for label in labels) else ".astype(str)"
    if not all(unicodedata.is_normalized("NFC", text) for text in texts):
        code += ".str.normalize('NFC')"
    for mark, plain in _LOOKALIKES.items():
        if any(mark in text for text in texts):
            code += f".str.replace({mark!a}, {plain!r})"
    if any(text.strip() != " ".join(text.split()) for text in texts):
        code += ".str.split().str.join(' ')"
    return f"{code}.str.strip().str.upper()"


def nearest(name: Any, known: Iterable[Any], likeness: float = 0.7) -> Any:
    """The known name that was most likely meant, or None."""

    def plain(label: Any) -> str:
        return as_read(unicodedata.normalize("NFKC", str(label)))

    spellings = {plain(label): label for label in known if label is not None}
    close = get_close_matches(plain(name), list(spellings), 1, likeness)
    return spellings[close[0]] if close else None


def _is_bare(name: Any) -> bool:
    """Whether a column can be named in a formula without quotes."""
    plain = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
    return plain and unicodedata.is_normalized("NFKC", name)


def with_column_names(formula: str, columns: list[Any], defined: Callable[[str], bool]) -> str:
    """A formula with its unusual column names quoted, and its misspelt ones put right."""
    names = {str(column): column for column in columns}
    unusual = [n for n in names if not _is_bare(n) and n.strip() not in ("", "0", "1")]
    literal = "|".join(map(re.escape, sorted(unusual, key=len, reverse=True))) or "(?!)"
    pattern = (
        r"""Q\((?P<mark>['"])(?P<quoted>.*?)(?P=mark)\)|`(?P<ticked>[^`]*)`|"[^"]*"|'[^']*'"""
        rf"|(?<![\w.])(?:(?P<unusual>{literal})(?!\w)|(?P<bare>[^\W\d]\w*)\b(?!\s*[(=]))"
    )

    def respell(match: re.Match[str]) -> str:
        if match["unusual"]:
            return f"Q({visibly(match['unusual'])})"
        name = match["quoted"] or match["ticked"] or match["bare"]
        if not name or name in names or name == "np" or defined(name) or keyword.iskeyword(name):
            return match[0]
        meant = nearest(name, names, 1 if hasattr(builtins, name) else 0.7)
        if meant is None:
            return match[0]
        return meant if _is_bare(meant) else f"Q({visibly(meant)})"

    return re.sub(pattern, respell, formula)


def quote_backticks(text: str) -> str:
    """Write each name in backticks as patsy's ``Q('name')``."""
    return _TEXT_OR_BACKTICKS.sub(lambda match: match[1] or f"Q({match[2]!r})", text)


def respell_terms(text: str, names: Iterable[Any]) -> str:
    """Spell the terms in ``text`` as in ``names``, whatever its spaces and quotes."""
    text = quote_backticks(text)
    terms = sorted((n for n in names if isinstance(n, str) and "(" in n), key=len, reverse=True)
    patterns = [
        r"\s*".join("['\"]" if token in "'\"" else re.escape(token) for token in _TOKEN.findall(t))
        for t in terms
    ]
    if not patterns:
        return text
    any_term = "|".join(rf"(?<![\w.])({pattern})" for pattern in patterns)
    return re.sub(any_term, lambda match: terms[(match.lastindex or 1) - 1], text)
