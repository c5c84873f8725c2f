"""A study's figure: the long-run coefficients by each estimator."""

from typing import Any

import numpy as np
import pandas as pd

from aggcoint.base import plotting
from aggcoint.base.escaping import plot_label
from aggcoint.base.report import percent

_INCHES_PER_REGRESSOR = 1.9


def plot(table: pd.DataFrame, y: Any, alpha: float, fig: Any) -> Any:
    """One panel for each regressor of a ``coefficient_table``."""
    groups = table.groupby(level="variable", sort=False)
    figure, axes = plotting.panels(fig, groups.ngroups)
    if fig is None:
        figure.set_size_inches(7, 0.3 + _INCHES_PER_REGRESSOR * groups.ngroups)
    for ax, (name, rows) in zip(axes, groups, strict=True):
        places = -np.arange(len(rows))
        ax.hlines(places, rows["lower"], rows["upper"], color=plotting.LIGHT, linewidth=6)
        ax.plot(rows["params"], places, "o", color=plotting.DARK)
        ax.axvline(0, color="black", linewidth=0.8)
        ax.set_yticks(places, rows.index.get_level_values("estimator"))
        ax.set(ylim=(0.4 - len(rows), 0.6), title=f"{plot_label(y)} on {plot_label(name)}")
    axes[-1].set_xlabel(f"long-run coefficient, with its {percent(1 - alpha)} interval")
    return figure
