"""The figure of modified principal components."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from aggcoint.base import plotting
from aggcoint.base.escaping import plot_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    errors: pd.DataFrame, trends: pd.DataFrame, terms: pd.DataFrame, fig: "Figure | None"
) -> "Figure":
    """Draw the equilibrium errors, named for the variables solved for, and the common trends."""
    title = "Equilibrium errors, by the variable that each relation is solved for"
    if errors.shape[1] == 1:
        title = f"Equilibrium error of {plot_label(errors.columns[0])}"
    # An impulse sets its period to zero, which in a trend would look like an outlier.
    trends = trends.copy()
    trends[trends.index.isin(terms["date"][terms["kind"] == "impulse"])] = np.nan
    parts = [
        (errors, title, "deviation from the relation"),
        (trends, "Common trend" if trends.shape[1] == 1 else "Common trends", "detrended level"),
    ]
    parts = [part for part in parts if part[0].shape[1]]
    figure, axes = plotting.panels(fig, len(parts))
    for ax, (frame, title, label) in zip(axes, parts, strict=True):
        plotting.draw_series(ax, frame.index, frame.to_numpy().T, frame.columns, title)
        plotting.mark_dates(ax, frame.index, terms)
        ax.axhline(0, color="black", linewidth=0.8)
        ax.set_ylabel(label)
    return figure
