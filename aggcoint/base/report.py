"""What a summary says, as plain text that is not yet laid out or escaped."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

TREND_TITLES = {"n": "none", "c": "constant", "ct": "constant and trend"}


class Table(NamedTuple):
    """A title, and rows of text whose first is the header."""

    title: str
    rows: tuple[tuple[str, ...], ...]


class Report(NamedTuple):
    """The parts of a summary, in the order in which it prints them."""

    title: str
    facts: tuple[tuple[str, str], ...]
    null_hypothesis: str
    alternative_hypothesis: str
    tables: tuple[Table, ...]
    conclusion: str
    notes: tuple[str, ...]


def number(value: Any) -> str:
    """Three decimals, unless the value is too small or too large for them."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float | np.floating):
        return str(value)
    size = abs(float(value))
    if size and not 1e-3 <= size < 1e6:
        return f"{value:.2e}"
    if 0 < size < 1e-2:
        return f"{value:.4f}"
    return f"{value:.3f}" if size < 1e3 else f"{value:.1f}"


def pvalue(value: float) -> str:
    """A p-value, which never prints as zero."""
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def percent(share: float) -> str:
    """A level such as 5% or 2.5%."""
    return f"{100 * share:.6g}%"


def table(title: str, frame: pd.DataFrame, **headers: str) -> Table:
    """A frame as a table; ``headers`` renames its columns."""
    headers = {"pvalue": "p-value", "pvalue_asymptotic": "asymptotic p"} | headers
    corner = ", ".join(str(name).replace("_", " ") for name in frame.index.names if name)
    stubs = [", ".join(map(str, x)) if frame.index.nlevels > 1 else str(x) for x in frame.index]
    columns = [
        [pvalue(cell) if str(name).startswith("pvalue") else number(cell) for cell in column]
        for name, column in frame.items()
    ]
    header = (corner, *(headers.get(name, str(name)) for name in frame.columns))
    return Table(title, (header, *zip(stubs, *columns, strict=True)))


def facts(pairs: Iterable[tuple[str, Any]]) -> tuple[tuple[str, str], ...]:
    """Labelled values as text."""
    return tuple((label, number(value)) for label, value in pairs)


def verdict(rejected: bool, alpha: float, null: str) -> str:
    """One sentence of conclusion. Failing to reject is never worded as proof."""
    finding = "the test rejects" if rejected else "the test does not reject"
    caveat = "" if rejected else "; this is no proof of it"
    return f"At the {percent(alpha)} level {finding} {null}{caveat}."


def interval_columns(limits: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """Confidence limits under statsmodels' headers."""
    return limits.set_axis([f"[{alpha / 2:.6g}", f"{1 - alpha / 2:.6g}]"], axis=1)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun, as in "1 trend" and "2 trends"."""
    return f"{count} {noun if count == 1 else plural or noun + 's'}"
