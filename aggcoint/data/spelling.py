"""The ways in which a user may spell a formula's term."""

import re
from collections.abc import Iterable
from typing import Any

_TEXT_OR_BACKTICKS = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`([^`]*)`""")
_TOKEN = re.compile(r"\w+|\S")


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
