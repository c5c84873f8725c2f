"""Johansen's vector error-correction model: its trace test, its fit and its draws."""

from typing import NamedTuple

import numpy as np

from aggcoint.numerics.linalg import Array, cholesky, complete_basis, gram, regress, transpose
from aggcoint.numerics.reduced_rank import ReducedRank
from aggcoint.numerics.sieve import criterion_penalty, run_var, stabilize

# Johansen's cases: how many of the terms 1, t are free, and how many more are restricted.
_CASES = {1: (0, 0), 2: (0, 1), 3: (1, 0), 4: (1, 1), 5: (2, 0)}


def _design(series: Array, case: int, lags: int) -> Array:
    """The free terms, lagged differences, restricted terms, levels and differences."""
    n_free, n_restricted = _CASES[case]
    terms = np.arange(lags + 1.0, series.shape[-1]) ** np.arange(n_free + n_restricted)[:, None]
    terms = np.broadcast_to(terms, (*series.shape[:-2], *terms.shape))
    steps = np.diff(series)
    lagged = [steps[..., lags - j : -j] for j in range(1, lags + 1)]
    free, restricted = terms[..., :n_free, :], terms[..., n_free:, :]
    return np.concatenate(
        [free, *lagged, restricted, series[..., lags:-1], steps[..., lags:]], axis=-2
    )


def _origin(series: Array, case: int) -> Array:
    return series[..., :1] * (case > 1)


def select_lags(series: Array, case: int, most: int, least: int = 0) -> int:
    """The lagged differences of one system ``(variable, time)`` that minimise AIC."""
    n_vars, series = len(series), series - _origin(series, case)
    penalty = criterion_penalty("aic", series.shape[-1] - most - 1) * n_vars**2
    values = []
    for lags in range(least, most + 1):
        factor = cholesky(gram(_design(series[:, most - lags :], case, lags)))
        values.append(2 * np.log(factor.diagonal()[-n_vars:]).sum() + penalty * lags)
    return least + int(np.argmin(values))


def trace_statistics(series: Array, case: int, lags: int) -> Array:
    """LR(r) for r = 0, ..., m - 1, as ``(..., null rank)``, of series ``(..., variable, time)``."""
    n_vars = series.shape[-2]
    rows = _design(series - _origin(series, case), case, lags)
    log_ratios = ReducedRank(gram(rows), _CASES[case][0] + lags * n_vars, n_vars).log_ratios()
    return rows.shape[-1] * np.cumsum(log_ratios[..., ::-1], axis=-1)[..., ::-1]


class Vecm(NamedTuple):
    """One system's stable model at some rank."""

    coefs: Array  # of the VAR in levels
    forcing: Array  # (variable, time): gives the starting values, then the deterministic terms
    origin: Array
    resid: Array  # (variable, time - lags - 1)

    def simulate(self, shocks: Array) -> Array:
        """Series ``(draw, variable, time)`` from the observed start; shocks are like ``resid``."""
        forcing = np.tile(self.forcing, (len(shocks), 1, 1))
        forcing[..., -shocks.shape[-1] :] += shocks
        return run_var(self.coefs, forcing) + self.origin


def fit_vecm(series: Array, case: int, lags: int, rank: int) -> Vecm:
    """Johansen's estimates for one system ``(variable, time)``, with explosive roots shrunk."""
    n_vars, n_free = len(series), _CASES[case][0]
    origin = _origin(series, case)
    series = series - origin
    rows = _design(series, case, lags)
    first = n_free + lags * n_vars
    regression = ReducedRank(gram(rows), first, n_vars)
    coefs = regression.fit(rank)[0]
    resid = rows[-n_vars:] - coefs @ rows[:-n_vars]
    vectors = regression.vectors[:, :rank]
    basis = complete_basis(vectors[-n_vars:]) if rank else np.eye(n_vars)

    blocks = basis.T @ np.swapaxes(coefs[:, n_free:first].reshape(n_vars, -1, n_vars), 0, 1) @ basis
    form = np.concatenate([blocks, np.zeros((1, n_vars, n_vars))])
    form[1:, :, :rank] -= blocks[..., :rank]
    form[0, :, :rank] += (np.eye(n_vars) + basis.T @ coefs[:, -n_vars:] @ basis)[:, :rank]
    form = np.stack(np.split(stabilize(np.concatenate(list(form), axis=1)), lags + 1, axis=1))
    var = form.copy()
    var[1:, :, rank:] -= form[:-1, :, rank:]
    var[0, rank:, rank:] += np.eye(n_vars - rank)
    var = basis @ var @ transpose(basis)

    forcing = series.copy()
    for lag, block in enumerate(var, 1):
        forcing[:, lag:] -= block @ series[:, :-lag]
    loadings = (var.sum(axis=0) - np.eye(n_vars)) @ np.linalg.pinv(vectors[-n_vars:].T)
    restricted = loadings @ vectors[:-n_vars].T @ rows[first : -2 * n_vars]
    later = forcing[:, lags + 1 :]
    later -= regress(later - restricted, rows[:n_free])[1] if n_free else later - restricted
    return Vecm(np.concatenate(list(var), axis=1), forcing, origin, resid)
