"""The aggregate test's figure."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from aggcoint.base import plotting, report
from aggcoint.base.escaping import plot_label
from aggcoint.base.results import Results
from aggcoint.numerics.distributions import NullDistribution
from aggcoint.numerics.linalg import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 30


def _null_distribution(
    ax: "Axes", statistic: float, null: NullDistribution, draws: Array, alpha: float
) -> None:
    # The distribution has a long right tail, and the statistic may lie far beyond it.
    low, high = np.quantile(draws, 0.02), max(draws.max(), statistic)
    low = min(low, max(statistic, low / 100))
    ax.hist(np.maximum(draws, low), list(np.geomspace(low, 1.1 * high, 40)), color=plotting.LIGHT)
    ax.set_xscale("log")
    ax.tick_params(which="minor", labelbottom=False)
    ax.axvline(statistic, color="black", linewidth=2, label=f"sample: {report.number(statistic)}")
    if np.isfinite(critical := float(null.critical_value(alpha))):
        label = f"{report.percent(alpha)} critical value"
        ax.axvline(critical, color=plotting.DARK, linestyle="--", label=label)
    ax.margins(y=0.35)
    ax.legend(loc="upper left", fontsize="small", edgecolor="none")


def _equilibrium_error(ax: "Axes", error: pd.Series, name: object) -> None:
    plotting.draw_series(
        ax, error.index, error.to_numpy()[None], [], "Equilibrium error of the sums"
    )
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set_ylabel(f"sum of {plot_label(name)}")


def _contributions(ax: "Axes", shares: pd.Series) -> None:
    largest = np.argsort(-shares.abs().to_numpy(), kind="stable")[:_MOST_BARS]
    shown = shares.iloc[largest].sort_values(ascending=False)
    positions = np.arange(len(shown))
    ax.bar(positions, shown, color=plotting.DARK)
    ax.axhline(0, color="black", linewidth=0.8)
    labels = [plot_label(entity) for entity in shown.index]
    ax.set_xticks(positions, labels, rotation=45, ha="right", rotation_mode="anchor")
    which = f" (the largest {len(shown)} of {len(shares)})" if len(shown) < len(shares) else ""
    ax.set_title(f"Contributions to the departure{which}")
    ax.set(xlabel=plot_label(shares.index.name or "entity"), ylabel="share")


def _departure(ax: "Axes", departure: float, limits: pd.Series, alpha: float) -> None:
    low, high = limits
    span = f"{report.percent(1 - alpha)} interval: {report.number(low)} to {report.number(high)}"
    ax.plot([low, high], [0, 0], color=plotting.LIGHT, lw=10, solid_capstyle="butt", label=span)
    ax.plot(
        departure, 0, "o", color="black", clip_on=False, label=f"D = {report.number(departure)}"
    )
    ax.set(xlim=(0, min(1.25 * high, 1) or 1), ylim=(-1, 1.5), yticks=[])
    ax.set(title="Size of the departure", xlabel="D (0 if the sums cointegrate)", ylabel="estimate")
    ax.legend(loc="upper left", fontsize="small", frameon=False)


def plot(
    result: Results,
    verdict: str,
    row: str,
    statistic: float,
    null: NullDistribution,
    draws: Array,
    fig: "Figure | None",
) -> "Figure":
    """Draw one row's test beside D, above the equilibrium error and the contributions."""
    figure, (top, middle, bottom) = plotting.panels(fig, 3)
    top.set(xlabel=f"{row} statistic", ylabel="draws under the null", title="Nothing was tested")
    if result.df:
        _null_distribution(top, statistic, null, draws, result.alpha)
        top.set_title(f"{verdict.capitalize()}, p-value {report.pvalue(result.pvalue)}")
    _equilibrium_error(middle, result.resid, result.model.endog_names)
    _contributions(bottom, result.contributions)
    if result.verdict is not None:
        left, right = top.get_subplotspec().subgridspec(1, 2)
        top.set_subplotspec(left)
        limits = result.departure_conf_int(result.alpha)
        _departure(figure.add_subplot(right), result.departure, limits, result.alpha)
    return figure
