"""What the models' plots share. matplotlib is imported on first use.

Make the axes with `panels`, and legends with `legend`, which keeps them off the lines. A caller's
``fig`` may be a SubFigure, so use only ``add_subplot`` and ``add_gridspec`` on it.
"""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from aggcoint.base.escaping import plot_label
from aggcoint.data.calendar import plotting_axis
from aggcoint.numerics.linalg import Array

# Lines differ in dash and lightness as well as hue, so that they read in grey.
_COLOURS = ("#08306b", "#d95f02", "#4d9221", "#8c8c8c", "#000000")
_DASHES = ("-", "--", "-.", ":")
DARK, LIGHT = _COLOURS[0], "#b3c7dd"
_MOST_IN_LEGEND = 10
_MARKS = {"break": "-", "shift": "--", "impulse": ":"}
_AXIS_LABEL_INCHES = 0.48  # the ticks' labels and the axis label


def panels(fig: Any, count: int) -> tuple[Any, list[Any]]:
    """A figure, the caller's if there is one, with ``count`` new axes in a column."""
    if fig is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError(
                "Plots need matplotlib. Install the extra aggcoint[plot], or run "
                "'pip install matplotlib'."
            ) from error
        fig = pyplot.figure(figsize=(8, 0.4 + 2.7 * count), layout="constrained")
    elif not hasattr(fig, "add_subplot"):
        raise TypeError(
            f"fig must be a matplotlib Figure or SubFigure, not {type(fig).__name__}: the plot has "
            "several panels. Pass plt.figure(), or one of its .subfigures(1, 2)."
        )
    elif not fig.figure.axes and fig.figure.get_layout_engine() is None:
        fig.figure.set_layout_engine("constrained")  # or titles and legends would be cut off
    grid = fig.add_gridspec(count, 1)
    return fig, [fig.add_subplot(grid[position]) for position in range(count)]


def legend(
    ax: Any, handles: Sequence[Any] = (), labels: Sequence[str] = (), *, below: bool = False
) -> None:
    """Add entries to a legend outside the axes: to their right, or in a row ``below`` them.

    Without ``handles`` it lists the artists that have a label. Pass users' names through
    `plot_label`. ``below`` suits panels side by side, with level tick labels.
    """
    from matplotlib.transforms import ScaledTranslation

    if not len(handles):
        handles, labels = ax.get_legend_handles_labels()
    elif earlier := ax.get_legend():
        handles = [*earlier.legend_handles, *handles]
        labels = [*(text.get_text() for text in earlier.texts), *labels]
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    if below:
        down = ax.transAxes + ScaledTranslation(0, -_AXIS_LABEL_INCHES, ax.figure.dpi_scale_trans)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": down}
        place |= {"ncols": 2, "borderaxespad": 0, "columnspacing": 1}
    if len(handles):
        ax.legend(handles, labels, frameon=False, fontsize="small", **place)


def mark_dates(ax: Any, times: pd.Index, terms: pd.DataFrame) -> None:
    """A vertical line at each date of `data.dummies.dated_terms`, and its kind in the legend."""
    axis, marks = plotting_axis(times), {}
    for kind, dates in terms.groupby("kind")["date"]:
        for position in axis[times.isin(dates)]:
            marks[kind] = ax.axvline(position, color="grey", linestyle=_MARKS[str(kind)], lw=1)
    if marks:
        legend(ax, list(marks.values()), [str(kind) for kind in marks])


def draw_series(ax: Any, times: pd.Index, series: Array, names: Any, title: str) -> None:
    """Lines against the data's own dates."""
    axis = plotting_axis(times)
    lines = [
        ax.plot(axis, values, color=_COLOURS[n % 5], linestyle=_DASHES[n % 4], linewidth=1.2)[0]
        for n, values in enumerate(series)
    ]
    ax.set_title(title)
    ax.set_xlabel(plot_label("time" if times.name is None else times.name))
    if axis.dtype.kind in "iu":
        ax.xaxis.get_major_locator().set_params(integer=True)
    if 1 < len(lines) <= _MOST_IN_LEGEND:
        legend(ax, lines, [plot_label(name) for name in names])
