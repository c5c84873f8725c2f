"""The aggregate test's figure."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint.aggregate.report import lower_end
from aggcoint.base import plotting, report
from aggcoint.base.escaping import plot_label
from aggcoint.base.results import Results
from aggcoint.data.panel import Panel
from aggcoint.numerics.linalg import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 20
_LONGEST_NAME = 18
_MOST_TICKS = 3
_MARGIN = 0.05
_MOST_DECADES_BEYOND = 6  # a statistic further from its draws is marked at the axis' end
_QUESTIONS = {"persistence": "Does it last?", "low_frequency": "Beyond a hidden cycle?"}


class Step(NamedTuple):
    """One row of ``tests``, with draws from its null distribution."""

    name: str
    statistic: float
    pvalue: float
    critical_value: float
    draws: Array


def _log_ticks(low: float, high: float) -> Array:
    """Two or three round numbers in a range."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for digits in ([1], [1, 3], [1, 2, 5], range(1, 10), np.arange(1, 10, 0.1)):
        ticks = np.outer(decades, digits).ravel()
        if len(ticks := ticks[(low <= ticks) & (ticks <= high)]) >= 3:
            break
    return ticks[:: max(1, -(-len(ticks) // _MOST_TICKS))]


def _step(ax: "Axes", step: Step, alpha: float) -> None:
    # The distribution has a long right tail, and the statistic may lie far beyond it.
    low, high = np.quantile(step.draws, 0.02), step.draws.max()
    mark = np.clip(step.statistic, low / 100, high * 10**_MOST_DECADES_BEYOND)
    low, high = min(low, mark), max(high, mark)
    low, high = low * (low / high) ** _MARGIN, high * (high / low) ** _MARGIN
    bins = list(np.geomspace(low, high, 30))
    ax.hist(step.draws, bins, color=plotting.LIGHT, label="under the null")
    ax.axvline(mark, color="black", linewidth=2, label="sample")
    if np.isfinite(step.critical_value):
        label = f"{report.percent(alpha)} critical value"
        ax.axvline(step.critical_value, color=plotting.DARK, linestyle="--", label=label)
    ax.set(xscale="log", xlim=(low, high), yticks=[])
    ticks = _log_ticks(low, high)
    ax.set_xticks(ticks, [f"{tick:.4g}".replace("e+0", "e") for tick in ticks])
    ax.minorticks_off()
    question = _QUESTIONS.get(step.name, "Do they drift apart?")
    ax.set_title(f"{question}\np-value {report.pvalue(step.pvalue)}", fontsize="medium")
    ax.set_xlabel(f"{step.name}: {report.number(step.statistic)}")


def _contributions(ax: "Axes", shares: pd.Series) -> None:
    largest = np.argsort(-shares.abs().to_numpy(), kind="stable")[:_MOST_BARS]
    shown = shares.iloc[largest].sort_values(ascending=False)
    positions = np.arange(len(shown))
    ax.bar(positions, shown, color=plotting.DARK)
    ax.axhline(0, color="black", linewidth=0.8)
    names = [str(entity) for entity in shown.index]
    labels = [plot_label(n if len(n) <= _LONGEST_NAME else n[:_LONGEST_NAME] + "…") for n in names]
    ax.set_xticks(positions, labels, rotation=45, ha="right", rotation_mode="anchor", size="small")
    which = f" (the largest {len(shown)} of {len(shares)})" if len(shown) < len(shares) else ""
    ax.set_title(f"Contributions to D{which}", fontsize="medium")
    ax.set(xlabel=plot_label(shares.index.name or "entity"), ylabel="share")
    ax.yaxis.set(ticks_position="right", label_position="right")  # or the columns would part


def _departure(ax: "Axes", result: Results) -> None:
    low, high = limits = result.departure_conf_int(result.alpha)
    ax.plot([low, high], [0, 0], color=plotting.LIGHT, lw=10, solid_capstyle="butt")
    ax.plot(result.departure, 0, "o", color="black", clip_on=False)
    ax.set(xlim=(0, min(1.25 * high, 1) or 1), yticks=[], xlabel="D (0 if they cointegrate)")
    ax.locator_params(axis="x", nbins=_MOST_TICKS)
    span = f"{report.number(lower_end(result, limits))} to {report.number(high)}"
    title = f"Departure D = {report.number(result.departure)}"
    ax.set_title(f"{title}\n{report.percent(1 - result.alpha)}: {span}", fontsize="medium")


def _spread(figure: Any, rows: Sequence["Axes"], splits: Sequence[Sequence[int]]) -> list["Axes"]:
    """In place of ``rows``, panels on one grid of three columns, split at the given columns."""
    for ax in rows:
        ax.remove()
    grid = figure.add_gridspec(len(splits), 3)
    return [
        figure.add_subplot(grid[row, start:stop])
        for row, inner in enumerate(splits)
        for start, stop in pairwise([0, *inner, 3])
    ]


def plot(result: Results, panel: Panel, verdict: str, steps: Sequence[Step], fig: Any) -> Any:
    """Draw the sum of y, its fit and their gap; and if anything was tested, the steps and D."""
    figure, axes = plotting.panels(fig, 4 if steps else 2)
    has_interval = result.verdict is not None  # the oldest files have none for D
    if steps:
        axes = _spread(figure, axes, [[], [], range(1, len(steps)), [1] if has_interval else []])
    levels, gap, *rest = axes
    fitted, error = result.fittedvalues.to_numpy(), result.resid.to_numpy()
    title = f"The sum over entities and its long-run fit: {verdict}"
    plotting.draw_series(
        levels, panel.times, np.array([fitted + error, fitted]), ["sum", "fit"], title
    )
    plotting.draw_series(gap, panel.times, error[None], [], "Their gap, the equilibrium error")
    gap.axhline(0, color="black", linewidth=0.8)
    for ax in (levels, gap):
        ax.set_ylabel(plot_label(panel.variables[0]))
    if result.terms is not None:
        plotting.mark_dates(levels, panel.times, result.terms)
    if not steps:
        return figure

    for ax, step in zip(rest, steps, strict=False):
        _step(ax, step, result.alpha)
    plotting.legend(rest[len(steps) - 1])
    if has_interval:
        _departure(rest[-2], result)
    _contributions(rest[-1], result.contributions)
    return figure
