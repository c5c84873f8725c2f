"""The panel rank test's figure."""

from typing import Any

import numpy as np

from aggcoint.base import plotting
from aggcoint.base.report import percent
from aggcoint.numerics.components import largest_balanced_block, spectrum
from aggcoint.numerics.factor_count import counting_matrix

_FEWEST_EIGENVALUES = 15


def _eigenvalues(ax: Any, result: Any) -> None:
    panel = result.model._panel
    block = largest_balanced_block(panel.values, panel.starts, panel.lengths)
    values = spectrum(counting_matrix(block, differences=True, trend="c", standardize=True))
    shares = 100 * values[: max(_FEWEST_EIGENVALUES, result.n_factors + 5)] / values.sum()
    numbers = np.arange(1, len(shares) + 1)
    colours = np.where(numbers <= result.n_factors, plotting.DARK, plotting.LIGHT)
    ax.bar(numbers, shares, color=colours)
    ax.xaxis.get_major_locator().set_params(integer=True)
    removed = " (dark: removed)" if result.n_factors else ""
    ax.set_title(f"Eigenvalues of the standardised differences{removed}")
    ax.set(xlabel="principal component", ylabel="share of variance, %")


def _pvalues(ax: Any, result: Any) -> None:
    pvalues = np.sort(result.unit_pvalues.to_numpy(), axis=0)
    n_entities, n_ranks = pvalues.shape
    offsets = 0.6 * ((np.arange(n_entities) + 0.5) / n_entities - 0.5)
    ax.plot(np.arange(n_ranks) + offsets[:, None], pvalues, "o", color=plotting.DARK, markersize=3)
    ax.axhline(result.alpha, color="black", linestyle="--", linewidth=1)
    ax.set_title(f"Each entity's p-value, sorted (dashed: {percent(result.alpha)})")
    ax.set(xlabel="null rank", ylabel="p-value", ylim=(-0.04, 1.04), xlim=(-0.5, n_ranks - 0.5))
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def plot(result: Any, fig: Any) -> Any:
    """Draw a ``PanelSLRankResults``."""
    fig, axes = plotting.panels(fig, 3 if result.n_factors else 2)
    _eigenvalues(axes[0], result)
    if result.n_factors:
        factors = result.factors
        plotting.draw_series(
            axes[1], factors.index, factors.to_numpy().T, factors, "Common factors"
        )
        axes[1].set_ylabel("cumulated unit shocks")
    _pvalues(axes[-1], result)
    return fig
