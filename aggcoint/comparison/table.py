"""One table with a column for each fitted specification."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from aggcoint import _arguments
from aggcoint._types import Labels
from aggcoint.base.labels import check_labels
from aggcoint.base.model import lists_its_options, specification_of
from aggcoint.base.outcome import HypothesisTest, facts_of, relabelled_test
from aggcoint.base.report import Report, Table
from aggcoint.base.results import Results, relabelled
from aggcoint.base.summary import Summary
from aggcoint.base.table import INDENT
from aggcoint.comparison.columns import Entry, Section, entries

Fitted: TypeAlias = Results | HypothesisTest
RowKey: TypeAlias = tuple[str, int]
Value = TypeVar("Value")
_USUAL_LEVELS = (0.1, 0.05, 0.01)


def _numbered(pairs: Iterable[tuple[str, Value]]) -> Iterator[tuple[RowKey, Value]]:
    """Key each value by its label and that label's count so far, since labels can repeat."""
    counts: dict[str, int] = {}
    for label, value in pairs:
        counts[label] = counts.get(label, 0) + 1
        yield (label, counts[label]), value


def _merged(orders: Iterable[Iterable[RowKey]]) -> list[RowKey]:
    """All labels once; a new one goes before the next that its column shares with the others."""
    merged: list[RowKey] = []
    for order in orders:
        position = len(merged)
        for label in reversed(list(order)):
            if label not in merged:
                merged.insert(position, label)
            position = merged.index(label)
    return merged


def _section_rows(columns: list[list[Entry]]) -> Iterator[tuple[str, ...]]:
    """The union of the columns' rows, empty where a column lacks one."""
    by_key = [dict(_numbered((entry.label, entry) for entry in column)) for column in columns]
    for key in _merged(by_key):
        found = [column.get(key) for column in by_key]
        yield (key[0], *(entry.text if entry else "" for entry in found))
        details = [dict(_numbered(entry.details if entry else ())) for entry in found]
        for detail in _merged(details):
            stub = INDENT + detail[0] if detail[0] else ""
            yield (stub, *(column.get(detail, "") for column in details))


def _table(names: list[str], columns: list[list[Entry]]) -> Table:
    rows, rules = [("", *names)], []
    for section in Section:
        part = [[entry for entry in column if entry.section == section] for column in columns]
        if any(part):
            rules.append(len(rows))
            rows += _section_rows(part)
    return Table("", tuple(rows), tuple(rules[1:]))


def _attributed(names: list[str], texts: Iterable[Iterable[str]]) -> Iterator[str]:
    """Each text once, after the names of the columns that it is about, unless it is about all."""
    about: dict[str, list[str]] = {}
    for name, own in zip(names, texts, strict=True):
        for text in dict.fromkeys(own):
            about.setdefault(text, []).append(name)
    for text, holders in about.items():
        yield text if holders == names else f"For {', '.join(holders)}. {text}"


def _star_levels(stars: bool | Sequence[float]) -> list[float]:
    """The levels that earn one star, two and three."""
    if isinstance(stars, bool | np.bool_):
        return list(_USUAL_LEVELS) if stars else []
    if np.ndim(stars) != 1 or not 1 <= len(set(stars)) == len(stars) <= len(_USUAL_LEVELS):
        raise ValueError(
            "stars must be True, False, or one to three different levels such as "
            f"(0.05, 0.01, 0.001), not {stars!r}."
        )
    return sorted((_arguments.probability("stars", level) for level in stars), reverse=True)


def _starred(entry: Entry, levels: list[float]) -> Entry:
    if entry.pvalue is None:
        return entry
    return entry._replace(text=entry.text + "*" * sum(entry.pvalue <= level for level in levels))


@lists_its_options
def compare(
    results: Iterable[Fitted] | Mapping[str, Fitted],
    names: Sequence[str] | None = None,
    *,
    labels: Labels | None = None,
    stars: bool | Sequence[float] = False,
) -> Summary:
    """Put fitted specifications side by side, in one table.

    Parameters
    ----------
    results : iterable or mapping
        Results of any of the models, or of tests such as `cross_dependence`.
        A mapping's keys head the columns.
    names : sequence of str, optional
        The columns' headings; by default (1), (2), and so on.
    labels : mapping, optional
        Names for print, keyed by variable. Variables with one label share a row.
    stars : bool or sequence of float
        Mark coefficients and test statistics whose p-value is at most 10%, 5%
        and 1%, or up to three levels of your own. A note gives the legend.

    Returns
    -------
    statsmodels.iolib.summary.Summary
        Print it, or call ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.
        The notes give each null hypothesis and each result's ``cautions``.
        ``tables[0]`` is the table alone.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.panel_var(psi=(0.7, 1, 1), rng=0).data
    >>> fits = [ac.PanelSLRank(panel, k_ar_diff=k).fit(reps=19, rng=0) for k in (0, 1)]
    >>> table = ac.compare(fits, ["No lag", "One lag"], labels={"y1": "Output"})
    >>> table.as_csv().splitlines()[:3]
    [',No lag,One lag', 'Model,SL rank,SL rank', 'Variables,Output,Output']
    """
    if isinstance(results, Mapping):
        names = list(results) if names is None else names
        results = results.values()
    fits = [results] if isinstance(results, Fitted) else list(results)
    if not fits:
        raise ValueError("results is empty. Pass a list of fitted results.")
    names = [f"({number + 1})" for number in range(len(fits))] if names is None else names
    headings = [names] if isinstance(names, str) else [str(name) for name in names]
    if len(headings) != len(fits):
        raise ValueError(f"There are {len(fits)} results but {len(headings)} names. Give one each.")

    if labels is not None:
        models = [fit for fit in fits if isinstance(fit, Results)]
        variables = {
            name: None for fit in models for name in specification_of(fit.model).panel.variables
        }
        tested = (facts_of(fit).get("Variable") for fit in fits if not isinstance(fit, Results))
        check_labels(labels, variables | dict.fromkeys(filter(None, tested)))
        fits = [
            relabelled(fit, labels) if isinstance(fit, Results) else relabelled_test(fit, labels)
            for fit in fits
        ]
    levels, columns = _star_levels(stars), [list(entries(fit)) for fit in fits]
    table = _table(headings, [[_starred(entry, levels) for entry in own] for own in columns])
    marks = ", ".join(f"{'*' * count} p <= {level:g}" for count, level in enumerate(levels, 1))
    cautions = _attributed(headings, (fit.cautions for fit in fits))
    remarks = _attributed(headings, ([e.note for e in own if e.note] for own in columns))
    nulls = _attributed(headings, ([f"Null: {fit.null_hypothesis}"] for fit in fits))
    legend = f"Stars: {marks}." if levels else ""
    return Summary(Report("", (), "", "", (table,), legend, (*cautions, *remarks, *nulls)))
