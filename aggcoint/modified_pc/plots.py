"""The figure of modified principal components."""

from typing import Any

from aggcoint.base import plotting
from aggcoint.base.escaping import plot_label


def plot(result: Any, fig: Any) -> Any:
    """Draw a ``ModifiedPCResults``."""
    errors, trends = result._over_time(result.beta_normalized), result.common_trends
    title = "Equilibrium errors, by the variable that each relation is solved for"
    if result.rank == 1:
        title = f"Equilibrium error of {plot_label(errors.columns[0])}"
    parts = [
        (errors, title, "deviation from the relation"),
        (trends, "Common trends", "detrended level"),
    ]
    parts = [part for part in parts if part[0].shape[1]]
    fig, axes = plotting.panels(fig, len(parts))
    for ax, (frame, title, label) in zip(axes, parts, strict=True):
        plotting.draw_series(ax, frame.index, frame.to_numpy().T, frame.columns, title)
        ax.axhline(0, color="black", linewidth=0.8)
        ax.set_ylabel(label)
    return fig
