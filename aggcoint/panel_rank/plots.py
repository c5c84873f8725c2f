"""A panel rank test's figure."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint.base import plotting
from aggcoint.base.report import percent
from aggcoint.data.calendar import plotting_axis
from aggcoint.numerics.linalg import Array

_FEWEST_EIGENVALUES = 15
_MARKS = {"break": "-", "shift": "--", "impulse": ":"}


class Picture(NamedTuple):
    """All that the figure shows."""

    variance_shares: Array
    factors: pd.DataFrame
    mean_series: pd.DataFrame | None  # where there are dates to show it against
    terms: pd.DataFrame
    unit_pvalues: Array
    alpha: float


def _eigenvalues(ax: Any, picture: Picture) -> None:
    n_factors = picture.factors.shape[1]
    shares = 100 * picture.variance_shares[: max(_FEWEST_EIGENVALUES, n_factors + 5)]
    numbers = np.arange(1, len(shares) + 1)
    ax.bar(numbers, shares, color=np.where(numbers <= n_factors, plotting.DARK, plotting.LIGHT))
    ax.xaxis.get_major_locator().set_params(integer=True)
    removed = " (dark: removed)" if n_factors else ""
    ax.set_title(f"Eigenvalues of the standardised differences{removed}")
    ax.set(xlabel="principal component", ylabel="share of variance, %")


def _series(ax: Any, frame: pd.DataFrame, terms: pd.DataFrame, title: str, unit: str) -> None:
    """Lines over time, with a vertical line at each date that any entity has."""
    plotting.draw_series(ax, frame.index, frame.to_numpy().T, frame, title)
    ax.set_ylabel(unit)
    axis, marks = plotting_axis(frame.index), {}
    for kind, dates in terms.groupby("kind")["date"]:
        for position in axis[frame.index.isin(dates)]:
            style = {"color": "grey", "linestyle": _MARKS[str(kind)], "linewidth": 1}
            marks[kind] = ax.axvline(position, **style)
    if marks:
        legend = ax.get_legend()
        handles = [*(legend.legend_handles if legend else []), *marks.values()]
        labels = [*(text.get_text() for text in (legend.texts if legend else [])), *marks]
        ax.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _pvalues(ax: Any, picture: Picture) -> None:
    pvalues = np.sort(picture.unit_pvalues, axis=0)
    n_entities, n_ranks = pvalues.shape
    offsets = 0.6 * ((np.arange(n_entities) + 0.5) / n_entities - 0.5)
    ax.plot(np.arange(n_ranks) + offsets[:, None], pvalues, "o", color=plotting.DARK, markersize=3)
    ax.axhline(picture.alpha, color="black", linestyle="--", linewidth=1)
    ax.set_title(f"Each entity's p-value, sorted (dashed: {percent(picture.alpha)})")
    ax.set(xlabel="null rank", ylabel="p-value", ylim=(-0.04, 1.04), xlim=(-0.5, n_ranks - 0.5))
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def plot(picture: Picture, fig: Any) -> Any:
    """Draw a ``PanelSLRankResults``."""
    over_time = [(picture.factors, "Common factors", "cumulated unit shocks")]
    over_time *= picture.factors.shape[1] > 0
    if picture.mean_series is not None:
        title = "The data, averaged over entities" if len(picture.unit_pvalues) > 1 else "The data"
        over_time.append((picture.mean_series, title, "cumulated standardised changes"))
    fig, axes = plotting.panels(fig, 2 + len(over_time))
    _eigenvalues(axes[0], picture)
    for ax, (frame, title, unit) in zip(axes[1:-1], over_time, strict=True):
        _series(ax, frame, picture.terms, title, unit)
    _pvalues(axes[-1], picture)
    return fig
