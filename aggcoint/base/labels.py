"""Names for print in place of the variables' own."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from aggcoint._types import Labels
from aggcoint.data.columns import quoted
from aggcoint.data.panel import Panel, listing


def check_labels(labels: Labels, variables: Collection[Any]) -> bool:
    """Whether there is anything to rename.

    Spare keys are allowed, so that one mapping serves every table of a paper.
    """
    if not isinstance(labels, Mapping | pd.Series):
        raise TypeError(
            "labels must map variables to their names for print, as in {'gdp': 'Output'}, and "
            f"not be a {type(labels).__name__}."
        )
    if len(labels) and not any(name in labels for name in variables):
        raise ValueError(
            f"labels renames none of the variables, which are {listing(list(variables), 50)}. "
            "Use these as its keys."
        )
    return len(labels) > 0


def relabel(panel: Panel, labels: Labels) -> Panel:
    """The panel with its variables renamed, in its notes too."""
    names = [str(labels[name]) if name in labels else name for name in panel.variables]
    if (twice := pd.Index(map(str, names)).duplicated()).any():
        raise ValueError(
            f"labels gives two variables the name {quoted(names[twice.argmax()])}. "
            "Give each its own."
        )
    spelling = dict(zip(map(quoted, panel.variables), map(quoted, names), strict=True))
    # Only text is quoted; a variable named by a bare number cannot be told from a date.
    pattern = "|".join(re.escape(old) for old in spelling if old[0] in "'\"") or "(?!)"
    notes = tuple(re.sub(pattern, lambda found: spelling[found[0]], note) for note in panel.notes)
    return panel._replace(variables=pd.Index(names, tupleize_cols=False), notes=notes)
