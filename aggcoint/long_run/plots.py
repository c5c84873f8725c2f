"""The figure of a long-run fit: each entity's coefficient against the panel's interval."""

from typing import Any

import numpy as np
import pandas as pd

from aggcoint.base import plotting
from aggcoint.base.escaping import plot_label
from aggcoint.base.report import percent
from aggcoint.data.panel import Panel
from aggcoint.long_run.fitting import LongRunEstimate

_MOST_NAMED = 50
_FENCE = 4  # interquartile ranges; a ratio whose φ is near 0 would flatten the rest


def _coefficient(ax: Any, units: pd.Series, estimate: float, low: float, high: float) -> None:
    lower, upper = np.quantile(units, [0.25, 0.75])
    bottom = min(lower - _FENCE * (upper - lower), low)
    top = max(upper + _FENCE * (upper - lower), high)
    places, values = 1 + np.arange(len(units)), units.to_numpy()
    ax.axhspan(low, high, color=plotting.LIGHT, linewidth=0)
    ax.axhline(estimate, color="black", linewidth=1)
    below, above = values < bottom, values > top
    for chosen, marker in [(~below & ~above, "o"), (below, "v"), (above, "^")]:
        shown = np.clip(values[chosen], bottom, top)
        ax.plot(places[chosen], shown, marker, color=plotting.DARK, markersize=4)
    beyond = " (triangles: beyond the scale)" if (below | above).any() else ""
    ax.set(xlabel=f"entity, sorted{beyond}", ylabel="coefficient")
    if len(units) <= _MOST_NAMED:
        names = [plot_label(name) for name in units.index]
        ax.set_xticks(places, names, rotation=90, size="small")


def plot(panel: Panel, found: LongRunEstimate, alpha: float, fig: Any) -> Any:
    """One panel for each regressor."""
    fig, axes = plotting.panels(fig, len(panel.variables) - 1)
    low, high = found.reported.limits(alpha)
    for x, ax in enumerate(axes):
        units = pd.Series(found.units[:, x], panel.entities).sort_values()
        _coefficient(ax, units, found.reported.values[x], low[x], high[x])
        ax.set_title(
            f"{plot_label(panel.variables[x + 1])}: each entity, and the panel's estimate with its "
            f"{percent(1 - alpha)} interval",
            wrap=True,
        )
    return fig
