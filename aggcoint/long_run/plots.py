"""The figure of a long-run fit: each entity's coefficient against the panel's interval."""

from typing import Any

import numpy as np
import pandas as pd

from aggcoint.base import plotting
from aggcoint.base.escaping import plot_label
from aggcoint.base.report import percent
from aggcoint.data.calendar import plotting_axis
from aggcoint.data.panel import Panel
from aggcoint.long_run.fitting import LongRunEstimate
from aggcoint.numerics.linalg import Array

_MOST_NAMED, _MOST_LINES = 50, 200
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


def _deviations(ax: Any, panel: Panel, errors: Array, terms: pd.DataFrame) -> None:
    name = plot_label(panel.variables[0])
    title = f"Each entity's deviation of {name} from the long-run relation"
    plotting.draw_series(ax, panel.times, errors[:0], (), title)
    shown = errors[:: -(-len(errors) // _MOST_LINES)]
    ax.plot(plotting_axis(panel.times), shown.T, color=plotting.DARK, linewidth=0.7, alpha=0.5)
    ax.axhline(0, color="black", linewidth=1)
    ax.set_ylabel("deviation" if len(shown) == len(errors) else f"{len(shown)} of the entities")
    plotting.mark_dates(ax, panel.times, terms)


def plot(
    panel: Panel, found: LongRunEstimate, errors: Array, terms: pd.DataFrame, alpha: float, fig: Any
) -> Any:
    """One panel for each regressor, and one of the ``errors`` of the long-run relation."""
    fig, axes = plotting.panels(fig, len(panel.variables))
    low, high = found.reported.limits(alpha)
    for x, ax in enumerate(axes[:-1]):
        units = pd.Series(found.units[:, x], panel.entities).sort_values()
        _coefficient(ax, units, found.reported.values[x], low[x], high[x])
        ax.set_title(
            f"{plot_label(panel.variables[x + 1])}: by entity, and for the panel with its "
            f"{percent(1 - alpha)} interval"
        )
    _deviations(axes[-1], panel, errors, terms)
    return fig
