"""The one way from a constructor's arguments to a checked and screened panel."""

from collections.abc import Callable
from typing import Any, NamedTuple

from aggcoint._types import Data, Key, Missing
from aggcoint.data.lookups import entity_values
from aggcoint.data.panel import Panel, build_panel, require_few_variables
from aggcoint.data.rows import as_frame, count_variables, find_keys, join, variables
from aggcoint.data.screening import require_periods, screen
from aggcoint.exceptions import DataError


class Needs(NamedTuple):
    """What a model asks of its data."""

    min_periods: Callable[[int], int]
    single_system: bool = False
    balanced: bool = False
    if_one_entity: str | None = None
    one_variable: bool = False
    rank_test: bool = False
    offers_dummies: bool = False
    levels: bool = True


def read_panel(
    needs: Needs,
    *blocks: Data,
    entity: Key = None,
    time: Key = None,
    missing: Missing = "raise",
    weights: Any = None,
    impulses: Any = None,
) -> Panel:
    """Read ``endog``, or ``endog`` and ``exog``."""
    frames = list(join(*blocks)) if len(blocks) > 1 else [as_frame(blocks[0], "endog", "y")[0]]
    require_few_variables(sum(count_variables(frame, entity, time) for frame in frames))
    sides = [variables(frame, entity, time) for frame in frames]
    keys = find_keys(frames, entity, time, not needs.single_system)
    if len(sides) > 1 and (len(sides[0]) != 1 or not sides[1]):
        raise DataError(
            f"endog must have one variable and exog at least one, not {len(sides[0])} and "
            f"{len(sides[1])}. Pass df['y'] and df[['x1', 'x2']]."
        )
    columns = [column for side in sides for column in side]
    if needs.one_variable and len(columns) > 1:
        raise DataError(f"This test takes one variable, not {len(columns)}. Pass df['y'].")
    balanced = needs.balanced or needs.single_system
    panel = build_panel(columns, keys, missing=missing, balanced=balanced)
    if needs.if_one_entity and len(panel.entities) < 2:
        raise DataError(
            "There is only one entity. Name the entity column with entity=, or "
            f"{needs.if_one_entity}."
        )
    require_periods(panel, needs.min_periods(len(columns)), f"{len(columns)} variables")
    panel = screen(panel)
    if weights is not None:
        panel = panel._replace(weights=entity_values("weights", weights, panel))
    return panel
