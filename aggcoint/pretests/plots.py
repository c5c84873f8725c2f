"""The figure of the unit-root and cointegration tests."""

from typing import Any

import numpy as np
import pandas as pd

from aggcoint.base import plotting
from aggcoint.base.escaping import plot_label
from aggcoint.base.report import percent
from aggcoint.base.results import Results
from aggcoint.data.calendar import plotting_axis
from aggcoint.data.panel import Panel
from aggcoint.numerics.linalg import Array

_MOST_NAMED = 40


def _series(ax: Any, series: Array, panel: Panel, rejecting: Array) -> None:
    name = plot_label(panel.variables[0])
    name = f"Residuals of {name}" if len(panel.variables) > 1 else name
    series = (series - np.nanmean(series, 1, keepdims=True)) / np.nanstd(series, 1, keepdims=True)
    plotting.draw_series(
        ax, panel.times, series[:0], (), f"{name}, by entity (dark: its own test rejects)"
    )
    axis = plotting_axis(panel.times)
    for chosen, colour in [(~rejecting, plotting.LIGHT), (rejecting, plotting.DARK)]:
        if chosen.any():
            ax.plot(axis, series[chosen].T, color=colour, linewidth=0.8)
    ax.set_ylabel("standard deviations")


def _pvalues(ax: Any, pvalues: pd.Series, alpha: float) -> None:
    places = 1 + np.arange(len(pvalues))
    ax.plot(places, pvalues.to_numpy(), "o", color=plotting.DARK, markersize=3)
    ax.axhline(alpha, color="black", linestyle="--", linewidth=1)
    ax.set_title(f"Each entity's ADF p-value, sorted (dashed: {percent(alpha)})")
    ax.set(xlabel="position among the entities", ylabel="p-value", ylim=(-0.04, 1.04))
    if len(pvalues) <= _MOST_NAMED:
        names = [plot_label(name) for name in pvalues.index]
        ax.set_xticks(places, names, rotation=45, ha="right", rotation_mode="anchor", size="small")
        ax.set_xlabel("entity")


def _draws(ax: Any, result: Results) -> None:
    ax.hist(result.null_distribution, bins=30, color=plotting.LIGHT)
    ax.axvline(result.statistic, color=plotting.DARK, linewidth=2)
    ax.set_title("Bootstrap draws under the null (line: the sample's statistic)")
    ax.set(xlabel=result.statistic_name, ylabel="draws")


def _search(ax: Any, result: Results, panel: Panel) -> None:
    criterion, axis = result.shift_criterion.reindex(panel.times), plotting_axis(panel.times)
    title = "The search for a shift (line: its date; band: plausible dates)"
    plotting.draw_series(ax, panel.times, criterion.to_numpy()[None], (), title)
    first, last, date = axis[panel.times.get_indexer([*result.shift_range, result.shift_date])]
    ax.axvspan(first, last, color=plotting.LIGHT, alpha=0.5, linewidth=0)
    ax.axvline(date, color="grey", linestyle="--", linewidth=1)
    ax.set(ylabel="share explained", xlim=(axis[0], axis[-1]))


def plot(result: Results, series: Array, panel: Panel, fig: Any) -> Any:
    """Draw the result of either model, whose tested ``series`` are ``(entity, date)``."""
    pvalues, bootstrap = result.unit_tests["pvalue"], result.method == "bootstrap"
    searched = result.shift_date is not None
    fig, axes = plotting.panels(fig, 2 + bootstrap + searched)
    _series(axes[0], series, panel, pvalues.to_numpy() <= result.alpha)
    if result.terms is not None:
        plotting.mark_dates(axes[0], panel.times, result.terms)
    _pvalues(axes[1], pvalues.sort_values(kind="stable"), result.alpha)
    if bootstrap:
        _draws(axes[2], result)
    if searched:
        _search(axes[3], result, panel)
    return fig
