"""What a summary says, as plain text that is not yet laid out or escaped."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from aggcoint.data.columns import counted as counted
from aggcoint.data.dummies import KINDS, dated_terms
from aggcoint.data.panel import Panel
from aggcoint.data.time_labels import show
from aggcoint.numerics.deterministic import Dummies

TREND_TITLES = {"n": "none", "c": "constant", "ct": "constant and trend"}
NOT_AVAILABLE = "n/a"
_MOST_DATES_LISTED = 3


class Table(NamedTuple):
    """A title, and rows of text whose first is the header."""

    title: str
    rows: tuple[tuple[str, ...], ...]
    rules: tuple[int, ...] = ()  # the rows that have a line above them


class Report(NamedTuple):
    """The parts of a summary, in the order in which it prints them."""

    title: str
    facts: tuple[tuple[str, str], ...]
    null_hypothesis: str
    alternative_hypothesis: str
    tables: tuple[Table, ...]
    conclusion: str
    notes: tuple[str, ...]
    even_columns: bool = True  # otherwise facts keep their order, and columns their own widths


def _decimals(value: object) -> int:
    """How many decimals a value needs in fixed notation; 0 if it has none or is too extreme."""
    if not isinstance(value, float | np.floating) or not 1e-3 <= abs(float(value)) < 1e6:
        return 0
    return 4 if abs(float(value)) < 1e-2 else 3 if abs(float(value)) < 1e3 else 1


def number(value: object, decimals: int = 0) -> str:
    """Three decimals, unless the value is too small or too large for them."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float | np.floating):
        return str(value)
    if np.isnan(value):
        return NOT_AVAILABLE
    if value and not _decimals(value):
        return f"{value:.2e}"
    return f"{value + 0.0:.{decimals or _decimals(value) or 3}f}"


def numbers(values: Collection[object]) -> list[str]:
    """A column of values with the same decimals, so that their points line up."""
    decimals = max(map(_decimals, values), default=0)
    return [number(value, decimals) for value in values]


def pvalue(value: float) -> str:
    """A p-value, which never prints as zero."""
    return NOT_AVAILABLE if np.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def extent(counts: Collection[int]) -> str:
    """The range of some whole numbers, or their one value."""
    low, high = min(counts), max(counts)
    return str(low) if low == high else f"{low} to {high}"


def sample_facts(panel: Panel) -> list[tuple[str, object]]:
    """The lines of a summary that give a panel's size and dates."""
    return [
        ("Entities", len(panel.entities)),
        ("Periods", len(panel.times)),
        ("Sample", panel.span()),
    ]


def dummy_facts(panel: Panel, dummies: Dummies) -> list[tuple[str, object]]:
    """The lines of a summary that give the dates and the seasons."""
    dated = dated_terms(panel, dummies)
    facts: list[tuple[str, object]] = []
    for kind in KINDS if len(dated) else ():
        terms = dated[dated["kind"] == kind]
        counts = terms.groupby("date", observed=True).size()
        if len(counts) > _MOST_DATES_LISTED:
            entities = counted(terms["entity"].nunique(), "entity", "entities")
            facts.append((f"{kind.title()}s", f"{len(counts)} dates in {entities}; see terms"))
        elif len(counts):
            dates = [
                show(date)
                + (f" ({counted(n, 'entity', 'entities')})" if n < len(panel.entities) else "")
                for date, n in counts.items()
            ]
            facts.append((f"{kind.title()}s", ", ".join(dates)))
    seasons = np.unique(dummies.seasons)
    if seasons.max() > 1:
        counts = " or ".join(str(count) if count > 1 else "none" for count in seasons[::-1])
        facts.append(("Seasons", f"{counts}, by entity" if len(seasons) > 1 else counts))
    return facts


def percent(share: float) -> str:
    """A level such as 5% or 2.5%."""
    return f"{100 * share:.6g}%"


def table(title: str, frame: pd.DataFrame, **headers: str) -> Table:
    """A frame as a table; ``headers`` renames its columns."""
    headers = {"pvalue": "p-value", "pvalue_asymptotic": "asymptotic p"} | headers
    corner = ", ".join(str(name).replace("_", " ") for name in frame.index.names if name)
    stubs = [", ".join(map(str, x)) if frame.index.nlevels > 1 else str(x) for x in frame.index]
    columns = [
        list(map(pvalue, column)) if str(name).startswith("pvalue") else numbers(column.tolist())
        for name, column in frame.items()
    ]
    header = (corner, *(headers.get(name, str(name)) for name in frame.columns))
    return Table(title, (header, *zip(stubs, *columns, strict=True)))


def facts(pairs: Iterable[tuple[str, object]]) -> tuple[tuple[str, str], ...]:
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
