"""What the three models' plots share. matplotlib is imported on first use."""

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
    return fig, [fig.add_subplot(count, 1, position + 1) for position in range(count)]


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
        labels = [plot_label(name) for name in names]
        ax.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
