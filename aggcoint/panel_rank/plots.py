"""A panel rank test's figure."""

from typing import Any

import numpy as np
import pandas as pd

from aggcoint.base import plotting
from aggcoint.base.report import percent
from aggcoint.base.results import Results
from aggcoint.data.dummies import dated_terms
from aggcoint.numerics.components import spectrum
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.spans import common_movement
from aggcoint.panel_rank.factors import differences_to_count
from aggcoint.panel_rank.specification import RankSpecification

_FEWEST_EIGENVALUES = 15


def _eigenvalues(ax: Any, eigenvalues: Array, n_factors: int) -> None:
    shares = 100 * eigenvalues[: max(_FEWEST_EIGENVALUES, n_factors + 5)] / eigenvalues.sum()
    numbers = np.arange(1, len(shares) + 1)
    ax.bar(numbers, shares, color=np.where(numbers <= n_factors, plotting.DARK, plotting.LIGHT))
    ax.xaxis.get_major_locator().set_params(integer=True)
    removed = " (dark: removed)" if n_factors else ""
    ax.set_title(f"Eigenvalues of the standardised differences{removed}")
    ax.set(xlabel="principal component", ylabel="share of variance, %")


def _series(ax: Any, frame: pd.DataFrame, terms: pd.DataFrame, title: str, unit: str) -> None:
    """Lines over time, with a vertical line at each date that any entity has."""
    plotting.draw_series(ax, frame.index, frame.to_numpy().T, frame, title)
    plotting.mark_dates(ax, frame.index, terms)
    ax.set_ylabel(unit)


def _pvalues(ax: Any, unit_pvalues: Array, alpha: float) -> None:
    pvalues = np.sort(unit_pvalues, axis=0)
    n_entities, n_ranks = pvalues.shape
    offsets = 0.6 * ((np.arange(n_entities) + 0.5) / n_entities - 0.5)
    ax.plot(
        np.arange(n_ranks) + offsets[:, None],
        pvalues,
        "o",
        color=plotting.DARK,
        markersize=3 if n_entities > 1 else 6,
    )
    ax.axhline(alpha, color="black", linestyle="--", linewidth=1)
    title = "Each entity's p-value, sorted" if n_entities > 1 else "P-values"
    ax.set_title(f"{title} (dashed: {percent(alpha)})")
    ax.set(xlabel="null rank", ylabel="p-value", ylim=(-0.04, 1.04), xlim=(-0.5, n_ranks - 0.5))
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def plot(result: Results, specification: RankSpecification, fig: Any) -> Any:
    """Draw a ``PanelSLRankResults``. One system has no factors, so its data take their place."""
    panel = specification.panel
    terms, several = dated_terms(panel, specification.terms.dummies), len(panel.entities) > 1
    over_time = []
    if result.n_factors:
        over_time.append((result.factors, "Common factors", "cumulated unit shocks"))
    if len(terms) or not several:
        title = "The data, averaged over entities" if several else "The data"
        means = pd.DataFrame(common_movement(panel.values).T, panel.times, panel.variables)
        over_time.append((means, title, "standardised level"))
    fig, axes = plotting.panels(fig, several + len(over_time) + 1)
    if several:
        eigenvalues = spectrum(differences_to_count(panel, specification.terms))
        _eigenvalues(axes.pop(0), eigenvalues, result.n_factors)
    for ax, (frame, title, unit) in zip(axes[:-1], over_time, strict=True):
        _series(ax, frame, terms, title, unit)
    _pvalues(axes[-1], result.unit_pvalues.to_numpy(), result.alpha)
    return fig
