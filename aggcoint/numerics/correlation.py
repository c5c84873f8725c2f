"""Correlations between pairs of entities, each on the dates that the two share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aggcoint.numerics.components import smaller_gram, unit_variance
from aggcoint.numerics.linalg import Array, sum_of_squares, transpose

_PAIRS_PER_BLOCK = 2**18
_FLAT = 1e-12  # of a series' sum of squares


class MeanCorrelations(NamedTuple):
    """Means over the usable pairs; NaN if there is none."""

    n_pairs: int
    cd: float  # Pesaran's (2004) Σ √T_ij rho_ij / √pairs
    mean: float
    absolute: float
    chance: float  # what ``absolute`` would be for independent white noise


class PairCorrelations:
    """The rho_ij of series ``(..., entity, date)``, which are NaN on the same absent dates.

    A pair is usable if it shares ``fewest`` dates on which both vary.
    """

    def __init__(self, series: Array, fewest: int = 1) -> None:
        self.values = unit_variance(np.nan_to_num(series), 1)
        self.fewest = fewest
        # Sums over a pair's shared dates depend on the other entity's span alone; spans are few.
        present = ~np.isnan(series.reshape(-1, *series.shape[-2:])[0])
        codes = present.argmax(axis=1) * (present.shape[1] + 1) + present.sum(axis=1)
        _, first, self.span_of = np.unique(codes, return_index=True, return_inverse=True)
        self.spans = present[first].astype(float)

    def blocks(self) -> Iterator[tuple[int, Array, Array]]:
        """From an entity on, rho_ij and T_ij ``(..., i, j)``: zero unless i < j and it is usable.

        Blocks keep a wide panel's N² pairs out of the memory.
        """
        values, span_of = self.values, self.span_of
        counts = (self.spans @ self.spans.T)[span_of]  # (entity, span)
        means = values @ self.spans.T / np.sqrt(np.maximum(counts, 1))  # times √n
        variation = values**2 @ self.spans.T - means**2
        usable = (counts >= self.fewest) & (variation > _FLAT)
        weights = 1 / np.sqrt(np.where(usable, variation, np.inf))
        height = max(1, _PAIRS_PER_BLOCK // len(span_of))
        for start in range(0, len(span_of), height):
            block, rest = slice(start, start + height), slice(start, None)
            scales, of_means = (
                part[..., block, span_of[rest]] * transpose(part[..., rest, span_of[block]])
                for part in (weights, means)
            )
            scales = np.triu(scales, 1)
            products = values[..., block, :] @ transpose(values[..., rest, :]) - of_means
            yield start, products * scales, counts[block, span_of[rest]] * (scales > 0)

    def means(self) -> MeanCorrelations:
        """Summarise all pairs."""
        totals = np.zeros(5)
        for _, rho, shared in self.blocks():
            rho, shared = rho[usable := shared > 0], shared[usable]
            chance = np.sqrt(2 / np.pi / (shared - 1))  # E|rho| for a normal rho
            totals += np.r_[
                len(rho), np.sqrt(shared) @ rho, rho.sum(), np.abs(rho).sum(), chance.sum()
            ]
        n_pairs, weighted, *sums = totals.tolist()
        divisor = n_pairs or np.nan
        return MeanCorrelations(int(n_pairs), weighted / divisor**0.5, *(s / divisor for s in sums))

    def signed_sums(self, signs: Array) -> Array:
        """Σ √T_ij s_i s_j rho_ij, for each row of ``signs`` ``(draw, entity)``."""
        sums = np.zeros(len(signs))
        for start, rho, shared in self.blocks():
            weighted = signs[:, start : start + len(rho)] @ (np.sqrt(shared) * rho)
            sums += np.einsum("dj,dj->d", weighted, signs[:, start:])
        return sums

    def mean_and_rms(self) -> tuple[float, float]:
        """The mean and the root mean square about zero, on all dates, which need no pairs."""
        n_entities = self.values.shape[-2]
        pairs = max(n_entities * (n_entities - 1), 1)
        total = sum_of_squares(self.values.sum(axis=-2)).mean() - n_entities
        squares = (smaller_gram(self.values)[0] ** 2).sum(axis=(-2, -1)).mean() - n_entities
        return float(total / pairs), float(np.sqrt(abs(squares) / pairs))
