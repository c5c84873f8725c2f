"""Tell stochastic trends from cycles, in the principal components and in what they leave."""

from functools import lru_cache

import numpy as np

from aggcoint.aggregate.terms import CommonTerms
from aggcoint.numerics.deterministic import detrend
from aggcoint.numerics.lags import cube_root_floor
from aggcoint.numerics.linalg import Array, cholesky, gram, orient, solve_triangular
from aggcoint.numerics.reduced_rank import ReducedRank
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.trends import centred, random_walks

_QUANTILE = 0.95
_WALK_DRAWS = 1000
_WALK_SEED = 0
_LONGEST_WALK = 400  # by then T times the largest root has reached its limit


def _canonical(series: Array, terms: CommonTerms) -> ReducedRank:
    """The canonical correlations of the differences with the lagged levels.

    The differences take the reduced-rank regressors' place, so the vectors are theirs.
    """
    steps = centred(np.diff(terms.joined(series)))
    lagged = detrend(series[..., :-1], "ct" if terms.trend == "ct" else "c")
    return ReducedRank(gram(np.concatenate([steps, lagged], axis=-2)), 0, series.shape[-2])


@lru_cache(maxsize=256)
def largest_root_quantile(n_walks: int, terms: CommonTerms) -> float:
    """What the largest -ln(1 - λ) of driftless Gaussian walks exceeds 5% of the time."""
    walk_terms = terms if terms.n_periods <= _LONGEST_WALK else terms.in_the_limit(_LONGEST_WALK)
    length = walk_terms.n_periods

    def draw(rng: np.random.Generator, size: int) -> tuple[Array]:
        walks = walk_terms.remove(random_walks(rng, (size, n_walks, length)))
        return (_canonical(walks, walk_terms).log_ratios()[:, 0],)

    draws = Runner(_WALK_SEED).run(draw, _WALK_DRAWS, batch=batch_size(2 * n_walks * length))[0]
    return float(np.quantile(draws, _QUANTILE)) * length / terms.n_periods


def set_cycles_aside(components: Array, fewest: int, terms: CommonTerms) -> Array:
    """The trends among ``components`` (k, T), of which at least ``fewest`` are kept.

    They are the combinations of Gonzalo and Granger (1995): those whose
    differences the lagged levels predict least.
    """
    canonical = _canonical(components, terms)
    roots = canonical.log_ratios()[::-1]  # the most trend-like first
    n_trends = len(components)
    while n_trends > fewest and roots[n_trends - 1] > largest_root_quantile(n_trends, terms):
        n_trends -= 1
    if n_trends == len(components):
        return components
    # Orthonormal weights keep the components' normalisation, Z'Z/T² = I.
    weights = np.linalg.qr(canonical.vectors[:, ::-1][:, :n_trends])[0]
    return orient(weights).T @ components


def hidden_trend_loadings(resid: Array, margin: float = 0.0) -> Array:
    """The loadings of residuals ``(1 + p, T)`` on unit random walks that the factors missed.

    A walk's change over m periods has a variance that grows with m, and stationary noise's
    levels off. So (V(2m) - V(m)) / m estimates the walks' covariance; this is a root of its
    positive part, taken relative to V(m) so that units do not matter. Noise alone moves the
    ratio V(2m) / V(m) by about 1 / √T, and ``margin`` such units are taken off it.
    """
    span = int(cube_root_floor(resid.shape[-1])) + 1
    short, long = (resid[:, m:] - resid[:, :-m] for m in (span, 2 * span))
    root = cholesky(gram(short) / short.shape[-1])
    ratios, vectors = np.linalg.eigh(gram(solve_triangular(root, long)) / long.shape[-1])
    excess = ratios - 1 - margin / np.sqrt(resid.shape[-1])
    return root @ vectors * np.sqrt(np.maximum(excess, 0) / span)
