"""Correlations between pairs of entities, each on the dates that the two share."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from aggcoint.numerics.components import smaller_gram, unit_variance
from aggcoint.numerics.linalg import Array, inner, sum_of_squares, transpose

MOST_FOR_ALL_PAIRS = 2000  # entities; with more, the mean absolute correlation is an estimate
_SAMPLED_GROUP = 256  # entities
_FEWEST_TO_SUM = 48  # entities on one span
_PAIRS_PER_BLOCK = 2**15
_FEWEST_ROWS = 16
_FLAT = 1e-12  # of a series' sum of squares


class MeanCorrelations(NamedTuple):
    """Means over the usable pairs; NaN if there is none."""

    n_pairs: int
    cd: float  # Pesaran's (2004) Σ √T_ij rho_ij / √pairs
    mean: float
    absolute: float
    chance: float  # what ``absolute`` would be for independent white noise
    sampled: bool = False  # whether ``absolute`` is from a sample of the pairs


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

    @cached_property
    def _moments(self) -> tuple[Array, Array, Array]:
        """T_ij by span; and ``(..., entity, span)`` means times √T_ij, and 1 / norms or 0."""
        shared = self.spans @ self.spans.T
        counts = shared[self.span_of]
        means = self.values @ self.spans.T / np.sqrt(np.maximum(counts, 1))
        variation = self.values**2 @ self.spans.T - means**2
        usable = (counts >= self.fewest) & (variation > _FLAT)
        return shared, means, 1 / np.sqrt(np.where(usable, variation, np.inf))

    def _blocks(self, members: Array, n_rows: int) -> Iterator[tuple[int, Array, Array]]:
        """rho_ij ``(..., i, j)`` and √T_ij, for i among the first ``n_rows`` of some entities.

        Each block starts at the position that it names, and rho_ij is zero unless i < j and the
        pair is usable. Blocks keep a wide panel's N² pairs out of the memory.
        """
        shared, means, weights = self._moments
        values, span_of, roots = self.values[..., members, :], self.span_of[members], shared**0.5
        means, weights = (transpose(part[..., members, :]).copy() for part in (means, weights))
        height = max(_FEWEST_ROWS, _PAIRS_PER_BLOCK // len(members))
        for start in range(0, n_rows, height):
            block, rest = slice(start, min(start + height, n_rows)), slice(start, None)
            # With one span, these broadcast.
            own, other = (span_of[part] if len(shared) > 1 else [0] for part in (block, rest))
            rho = values[..., block, :] @ transpose(values[..., rest, :])
            rho -= transpose(means[..., other, block]) * means[..., own, rest]
            rho *= transpose(weights[..., other, block])
            rho *= weights[..., own, rest]
            rho[..., : rho.shape[-2]] *= ~np.tri(rho.shape[-2], dtype=bool)
            yield start, rho, roots[own][:, other]

    @cached_property
    def _by_span(self) -> tuple[Array, int, dict[int, Array]]:
        """The entities, with those on rare spans first; their number; and the others by span."""
        fewest = max(_FEWEST_TO_SUM, self.spans.shape[1] // 2)
        common = np.bincount(self.span_of) >= fewest
        groups = {int(g): np.flatnonzero(self.span_of == g) for g in np.flatnonzero(common)}
        rare = np.flatnonzero(~common[self.span_of])
        return np.concatenate([rare, *groups.values()]), len(rare), groups

    def _standardised(self, members: Array, span: int, dates: Array) -> Array:
        """Entities on the ``dates`` that they share with a span: mean 0, and norm 1 or 0."""
        means, weights = (part[..., members, span, None] for part in self._moments[1:])
        return (self.values[..., members[:, None], dates] - means / len(dates) ** 0.5) * weights

    def signed_sums(self, signs: Array, weighted: bool = True) -> Array:
        """Σ √T_ij s_i s_j rho_ij, or without √T_ij, for each row of ``signs`` ``(draw, entity)``.

        Between two spans that many entities have, Σ s_i s_j rho_ij = (Σ s_i z_i)'(Σ s_j z_j) for
        the standardised series z, so only entities on rare spans need their pairs.
        """
        order, n_rare, groups = self._by_span
        sums = np.zeros((*self.values.shape[:-2], len(signs)))
        if n_rare:
            ordered = signs[:, order] if groups else signs
            for start, rho, roots in self._blocks(order, n_rare):
                left = ordered[:, start : start + rho.shape[-2]] @ (
                    roots * rho if weighted else rho
                )
                sums += np.einsum("...dj,dj->...d", left, ordered[:, start:])
        own_signs = {span: signs[:, members] for span, members in groups.items()}
        for g, h in combinations_with_replacement(groups, 2):
            if not len(dates := np.flatnonzero(self.spans[g] * self.spans[h])):
                continue
            z = self._standardised(groups[g], h, dates)
            left = own_signs[g] @ z  # (..., draw, date)
            if g == h:  # less the terms i = j, and each pair once
                total = (sum_of_squares(left) - sum_of_squares(z).sum(axis=-1)[..., None]) / 2
            else:
                right = own_signs[h] @ self._standardised(groups[h], g, dates)
                total = inner(left, right)
            sums += total * len(dates) ** 0.5 if weighted else total
        return sums.reshape(-1, len(signs)).sum(axis=0)

    def _pair_counts(self, members: Array) -> Array:
        """How many usable pairs some entities make, by the two spans."""
        usable = self._moments[2][..., members, :] > 0
        usable = usable.reshape(-1, *usable.shape[-2:])  # (batch, entity, span)
        order = np.argsort(self.span_of[members], kind="stable")
        spans, firsts = np.unique(self.span_of[members][order], return_index=True)
        counts = np.zeros((len(usable), len(self.spans), len(self.spans)))
        counts[:, spans] = np.add.reduceat(usable[:, order], firsts, axis=1, dtype=int)
        return (counts * (transpose(counts) - np.eye(len(self.spans)))).sum(axis=0) / 2

    def _sampled_groups(self) -> list[Array]:
        """A fixed random partition, which neither the entities' order nor their units change."""
        rng, (n_entities, n_dates) = np.random.default_rng(0), self.values.shape[-2:]
        keys = (self.values @ rng.standard_normal(n_dates)) ** 2
        order = np.argsort(keys.reshape(-1, n_entities).sum(axis=0))
        return np.array_split(order[rng.permutation(n_entities)], n_entities // _SAMPLED_GROUP)

    def means(self) -> MeanCorrelations:
        """Summarise all pairs; in a very wide panel ``absolute`` uses those inside small groups."""
        everyone = np.arange(len(self.span_of))
        counts = self._pair_counts(everyone)
        if not (n_pairs := round(counts.sum())):
            return MeanCorrelations(0, np.nan, np.nan, np.nan, np.nan)
        # E|rho| for a normal rho
        chance = (counts * np.sqrt(2 / np.pi / np.maximum(self._moments[0] - 1, 1))).sum()
        sampled = len(everyone) > MOST_FOR_ALL_PAIRS
        weighted = total = absolute = n_used = 0.0
        for members in self._sampled_groups() if sampled else [everyone]:
            n_used += self._pair_counts(members).sum() if sampled else n_pairs
            for _, rho, roots in self._blocks(members, len(members)):
                summed = rho.reshape(-1, *rho.shape[-2:]).sum(axis=0)
                weighted, total = weighted + (summed * roots).sum(), total + summed.sum()
                absolute += np.abs(rho, out=rho).sum()
        if sampled:
            ones = np.ones((1, len(everyone)))
            weighted, total = self.signed_sums(ones)[0], self.signed_sums(ones, weighted=False)[0]
        means = weighted / n_pairs**0.5, total / n_pairs, absolute / (n_used or np.nan)
        cd, mean, mean_absolute = map(float, means)
        return MeanCorrelations(n_pairs, cd, mean, mean_absolute, float(chance / n_pairs), sampled)

    def mean_and_rms(self) -> tuple[float, float]:
        """The mean and the root mean square about zero, on all dates, which need no pairs."""
        n_entities = self.values.shape[-2]
        pairs = max(n_entities * (n_entities - 1), 1)
        total = sum_of_squares(self.values.sum(axis=-2)).mean() - n_entities
        squares = (smaller_gram(self.values)[0] ** 2).sum(axis=(-2, -1)).mean() - n_entities
        return float(total / pairs), float(np.sqrt(abs(squares) / pairs))
