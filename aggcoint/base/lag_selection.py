"""The options ``k_ar_diff`` and ``maxlags``, checked against what a panel supports."""

from collections.abc import Callable
from typing import Any, get_args

import pandas as pd

from aggcoint import _arguments
from aggcoint._types import LagRule, Lags
from aggcoint.base.report import extent
from aggcoint.data.lookups import entity_counts
from aggcoint.data.panel import Panel
from aggcoint.exceptions import DataError
from aggcoint.numerics.lags import LagChoice
from aggcoint.numerics.linalg import Array


def check_lag_options(k_ar_diff: Lags, maxlags: int | None) -> tuple[Lags, int | None]:
    """Refuse values that no panel could take."""
    checked: Any = k_ar_diff
    if not pd.api.types.is_list_like(k_ar_diff):
        checked = _arguments.count_or_choice("k_ar_diff", k_ar_diff, get_args(LagRule))
    return checked, _arguments.optional_count("maxlags", maxlags)


def supported_lags(
    name: str, asked: Any, panel: Panel, room: Array, explain: Callable[[int, int], tuple[str, str]]
) -> Array:
    """Each entity's lags, from the option ``name``, if they are within its ``room``.

    ``explain`` says why an entity cannot have some lags, and gives any remedy but fewer lags.
    """
    lags = entity_counts(name, asked, panel)
    if (lags > room).any():
        entity = int((lags - room).argmax())
        reason, remedy = explain(entity, int(lags[entity]))
        raise DataError(
            f"The sample is too short for {name}={lags[entity]:.0f}{panel.for_entity(entity)}: "
            f"{reason}. The largest value that fits is {name}={room[entity]}. {remedy}".rstrip()
        )
    return lags.astype(int)


def describe_lags(lags: Array, choice: LagChoice) -> str:
    """How a summary reports the entities' lags."""
    if choice.criterion is None:
        return f"{extent(lags)} ({choice.rule or 'given'})"
    return f"{extent(lags)} (by {choice.criterion.upper()}, at most {choice.limits.max()})"
