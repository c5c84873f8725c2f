"""The figure of the unit-root and cointegration tests."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint.base import plotting
from aggcoint.base.escaping import plot_label
from aggcoint.base.report import percent
from aggcoint.data.calendar import plotting_axis
from aggcoint.numerics.linalg import Array

_MOST_NAMED = 40


class Picture(NamedTuple):
    """All that the figure shows."""

    series_name: str
    times: pd.Index
    series: Array  # (entity, time), standardised
    rejecting: Array  # whether each entity's own test rejects
    sorted_pvalues: pd.Series
    alpha: float
    statistic_name: str
    statistic: float
    draws: Array | None


def _series(ax: Any, picture: Picture) -> None:
    title = f"{plot_label(picture.series_name)}, by entity (dark: its own test rejects)"
    plotting.draw_series(ax, picture.times, picture.series[:0], (), title)
    axis = plotting_axis(picture.times)
    for chosen, colour in [
        (~picture.rejecting, plotting.LIGHT),
        (picture.rejecting, plotting.DARK),
    ]:
        if chosen.any():
            ax.plot(axis, picture.series[chosen].T, color=colour, linewidth=0.8)
    ax.set_ylabel("standard deviations")


def _pvalues(ax: Any, picture: Picture) -> None:
    pvalues = picture.sorted_pvalues
    places = 1 + np.arange(len(pvalues))
    ax.plot(places, pvalues.to_numpy(), "o", color=plotting.DARK, markersize=3)
    ax.axhline(picture.alpha, color="black", linestyle="--", linewidth=1)
    ax.set_title(f"Each entity's ADF p-value, sorted (dashed: {percent(picture.alpha)})")
    ax.set(xlabel="entity", ylabel="p-value", ylim=(-0.04, 1.04))
    if len(pvalues) <= _MOST_NAMED:
        names = [plot_label(name) for name in pvalues.index]
        ax.set_xticks(places, names, rotation=45, ha="right", rotation_mode="anchor", size="small")


def _draws(ax: Any, picture: Picture) -> None:
    ax.hist(picture.draws, bins=30, color=plotting.LIGHT)
    ax.axvline(picture.statistic, color=plotting.DARK, linewidth=2)
    ax.set_title("Bootstrap draws under the null (line: the sample's statistic)")
    ax.set(xlabel=picture.statistic_name, ylabel="draws")


def plot(picture: Picture, fig: Any) -> Any:
    """Draw the result of either model."""
    painters = [_series, _pvalues] if picture.draws is None else [_series, _pvalues, _draws]
    fig, axes = plotting.panels(fig, len(painters))
    for ax, paint in zip(axes, painters, strict=True):
        paint(ax, picture)
    return fig
