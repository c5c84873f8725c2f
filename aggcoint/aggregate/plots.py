"""The aggregate test's figure."""

from typing import Any

import numpy as np

from aggcoint.base import plotting, report
from aggcoint.base.escaping import plot_label

_MOST_BARS = 30


def _null_distribution(ax: Any, result: Any) -> None:
    draws, statistic = result.null_distribution, result.statistic
    ax.set(xlabel=f"{result._choices.statistic} statistic", ylabel="draws")
    if result.df == 0:
        ax.set_title("Nothing was tested: there are as many factors as regressors")
        return
    # The law has a long right tail, and the statistic may lie far beyond it.
    low, high = np.quantile(draws, 0.02), max(draws.max(), statistic)
    low = min(low, max(statistic, low / 100))
    ax.hist(np.maximum(draws, low), np.geomspace(low, 1.1 * high, 40), color=plotting.LIGHT)
    ax.set_xscale("log")
    ax.axvline(statistic, color="black", linewidth=2, label=f"sample: {report.number(statistic)}")
    critical = result._critical_value(result._choices.statistic, result.alpha)
    if np.isfinite(critical):
        label = f"{report.percent(result.alpha)} critical value"
        ax.axvline(critical, color=plotting.DARK, linestyle="--", label=label)
    ax.legend(loc="upper left", frameon=False)
    ax.set_title(f"Null distribution ({result.method}), p-value {report.pvalue(result.pvalue)}")


def _contributions(ax: Any, result: Any) -> None:
    shares = result.contributions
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


def plot(result: Any, fig: Any) -> Any:
    """Draw an ``AggregateCointegrationResults``."""
    fig, (top, middle, bottom) = plotting.panels(fig, 3)
    _null_distribution(top, result)
    resid = result.resid
    plotting.draw_series(middle, resid.index, resid.to_numpy()[None], [], "Residual of the sums")
    middle.axhline(0, color="black", linewidth=0.8)
    middle.set_ylabel(f"sum of {plot_label(result.model.endog_names)}")
    _contributions(bottom, result)
    return fig
