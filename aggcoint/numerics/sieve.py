"""Vector autoregressions: fit one, keep it stable, and draw from it.

Coefficients have the shape ``(..., m, m * order)``, with the first lag first.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.numerics.lags import (
    best_order,
    criterion_penalty,
    cube_root_floor,
    lag_cap,
    stack_lags,
)
from aggcoint.numerics.linalg import Array, cholesky, gram, regress, transpose
from aggcoint.numerics.trends import centred
from aggcoint.numerics.wild import random_signs

MAX_ROOT = 0.98
BURN_IN = 50
_MAX_COEFFICIENT_SUM = 0.97
_ROWS_PER_PRODUCT = 14  # fewer spend the time in the loop, more on multiplying by zeros
_PERIODS_PER_BLOCK, _FEWEST_DRAWS_FOR_BLOCKS = 8, 16


def largest_order(n_periods: int, n_vars: int) -> int:
    """T^(1/3) lags, but few enough to leave three observations per coefficient."""
    return int(lag_cap(n_periods, 3 * n_vars + 1, most=cube_root_floor(n_periods), least=1))


def select_order(series: Array) -> int:
    """The order of a VAR with a constant by AIC, at least one."""
    n_vars, n_periods = series.shape
    most = largest_order(n_periods, n_vars)
    factor = cholesky(gram(centred(stack_lags(series, most))))
    return 1 + int(best_order(factor, n_vars, n_vars, criterion_penalty("aic", n_periods - most)))


def fit_var(series: Array, order: int) -> tuple[Array, Array]:
    """The coefficients and the centred residuals of a VAR with a constant."""
    n_vars = series.shape[-2]
    rows = centred(stack_lags(series, order))
    return regress(rows[..., -n_vars:, :], rows[..., :-n_vars, :])


def autoregressive_variance(series: Array) -> Array:
    """The long-run variance of each series from an autoregression chosen by BIC."""
    most = largest_order(series.shape[-1], 1)
    nobs = series.shape[-1] - most
    factor = cholesky(gram(stack_lags(series[..., None, :], most)))
    chosen = best_order(factor, 1, 1, criterion_penalty("bic", nobs))
    included = np.arange(most + 1) <= chosen[..., None]
    target = factor[..., -1, :]
    ones = np.ones((*series.shape[:-1], most, 1))
    totals = np.linalg.solve(factor[..., :-1, :-1], ones)[..., 0]
    coefficient_sum = (totals * target[..., :-1] * included[..., :-1]).sum(axis=-1)
    variance = (target**2 * ~included).sum(axis=-1) / nobs
    return variance / (1 - np.minimum(coefficient_sum, _MAX_COEFFICIENT_SUM)) ** 2


def largest_root(coefs: Array) -> Array:
    """The largest modulus among the eigenvalues of the companion matrix."""
    n_vars, size = coefs.shape[-2:]
    shift = np.broadcast_to(np.eye(size - n_vars, size), (*coefs.shape[:-2], size - n_vars, size))
    return np.abs(np.linalg.eigvals(np.concatenate([coefs, shift], axis=-2))).max(axis=-1)


def stabilize(coefs: Array) -> Array:
    """Shrink all roots by one factor, where the largest exceeds ``MAX_ROOT``."""
    n_vars, size = coefs.shape[-2:]
    shrink = MAX_ROOT / np.maximum(largest_root(coefs), MAX_ROOT)
    return coefs * shrink[..., None, None] ** (1 + np.arange(size) // n_vars)


def subtract_bias(coefs: Array, bias: Array) -> Array:
    """Subtract as much of the bias from stable coefficients as leaves them stable."""
    corrected = coefs.reshape(-1, *coefs.shape[-2:]).copy()
    bias = bias.reshape(corrected.shape)
    pending = np.arange(len(corrected))
    for share in np.linspace(1, 0.1, 10):
        trial = corrected[pending] - share * bias[pending]
        stable = largest_root(trial) <= MAX_ROOT
        corrected[pending[stable]] = trial[stable]
        pending = pending[~stable]
        if not pending.size:
            break
    return corrected.reshape(coefs.shape)


def _oldest_first(coefs: Array) -> Array:
    return coefs.reshape(*coefs.shape[:-1], -1, coefs.shape[-2])[..., ::-1, :].reshape(coefs.shape)


def _several_steps(coefs: Array, n_steps: int) -> Array:
    """The map from the lags, oldest first, and ``n_steps`` shocks to those periods' values."""
    *batch, n_vars, size = coefs.shape
    oldest_first = _oldest_first(coefs)
    values = np.tile(np.eye(size + n_steps * n_vars), (*batch, 1, 1))
    for row in range(size, values.shape[-1], n_vars):
        values[..., row : row + n_vars, :] += oldest_first @ values[..., row - size : row, :]
    return values[..., size:, :]


def run_var(coefs: Array, shocks: Array) -> Array:
    """Run VARs from rest on shocks of the shape ``(draw, ..., m, time)``."""
    n_draws, *batch, n_vars, n_periods = shocks.shape
    size = coefs.shape[-1]
    order, n_steps = size // n_vars, -(-_ROWS_PER_PRODUCT // n_vars)
    advance, rows = _several_steps(coefs, n_steps), n_steps * n_vars

    # With the draws last, a few steps of all of them are one matrix product on a slice.
    state = np.zeros((*batch, order + n_periods + -n_periods % n_steps, n_vars, n_draws))
    paths = transpose(np.moveaxis(state[..., order : order + n_periods, :, :], -1, 0))
    paths[...] = shocks
    flat = state.reshape(*batch, -1, n_draws)
    for row in range(size, flat.shape[-2], rows):
        flat[..., row : row + rows, :] = advance @ flat[..., row - size : row + rows, :]
    return np.ascontiguousarray(paths)


def _free_responses(coefs: Array, n_steps: int) -> Array:
    """The map ``(..., step, m, lag and variable)`` from the lags, oldest first, without shocks."""
    *batch, n_vars, size = coefs.shape
    oldest_first = _oldest_first(coefs)
    values = np.tile(np.eye(size + n_steps * n_vars, size), (*batch, 1, 1))
    for row in range(size, values.shape[-2], n_vars):
        values[..., row : row + n_vars, :] = oldest_first @ values[..., row - size : row, :]
    return values[..., size:, :].reshape(*batch, n_steps, n_vars, size)


def run_var_on_signs(coefs: Array, resid: Array, signs: Array) -> Array:
    """`run_var` on ``resid`` ``(system, m, time)`` times ``signs`` ``(draw, system, time)``.

    The paths are linear in the signs. So the residuals go into the matrix that advances all
    draws by a block of periods, and no shocks are ever formed.
    """
    if len(signs) < _FEWEST_DRAWS_FOR_BLOCKS:
        return run_var(coefs, signs[:, :, None] * resid)
    (n_systems, n_vars, n_periods), size = resid.shape, coefs.shape[-1]
    order = size // n_vars
    n_steps = max(_PERIODS_PER_BLOCK, order)
    free = _free_responses(coefs, n_steps)
    # Ψ_j is the response to the newest lag after j - 1 steps, and zero for j < 0.
    responses = np.zeros((n_systems, n_vars, n_vars, 2 * n_steps))  # (system, variable, shock, j)
    responses[..., 0] = np.eye(n_vars)
    responses[..., 1:n_steps] = np.moveaxis(free[:, :-1, :, -n_vars:], 1, -1)
    advance = np.empty((n_systems, n_vars, size + n_steps, n_steps))  # from lags, then signs
    advance[:, :, :size] = np.moveaxis(free, 1, -1)

    paths = np.empty((len(signs), n_systems, n_vars, n_periods))
    by_series = np.moveaxis(paths, 0, 2)  # (system, variable, draw, time)
    inputs = np.zeros((n_systems, 1, size + n_steps, len(signs)))
    lags = inputs[:, 0, :size].reshape(n_systems, order, n_vars, -1).transpose(0, 2, 3, 1)
    signs, effects = np.moveaxis(signs, 0, -1), transpose(resid)[:, None] @ responses
    for start in range(0, n_periods, n_steps):
        block, n = slice(start, start + n_steps), min(n_steps, n_periods - start)
        if start:
            lags[...] = by_series[..., start - order : start]
        inputs[:, 0, size : size + n] = signs[:, block]
        # Row s holds Ψ_j e(s). Read with rows that are one shorter, it holds Ψ_(t-s) e(s).
        skewed = effects[:, :, block].reshape(n_systems, n_vars, -1)[..., :-n]
        advance[:, :, size : size + n] = skewed.reshape(n_systems, n_vars, n, -1)[..., :n_steps]
        used = slice(size + n)
        np.matmul(transpose(inputs[:, :, used]), advance[:, :, used, :n], out=by_series[..., block])
    return paths


class Sieve(NamedTuple):
    """Fitted VARs, each with the residuals that its draws resample."""

    coefs: Array
    resid: Array  # (..., m, time); only the first ``counts`` periods are residuals
    counts: Array
    lead: Array  # simulated periods before the one that the first residual belongs to
    first_date: Array  # calendar position of the first simulated period

    @property
    def order(self) -> int:
        """The number of lags."""
        return self.coefs.shape[-1] // self.coefs.shape[-2]

    def shocks(self, rng: np.random.Generator, size: int, n_periods: int, wild: bool) -> Array:
        """Residuals drawn with replacement, or in place with one random sign per date."""
        *batch, n_vars, width = self.resid.shape
        counts, periods = self.counts[..., None], np.arange(n_periods)
        if wild:
            columns = (periods - self.lead[..., None]) % counts
            in_place = np.take_along_axis(self.resid, columns[..., None, :], axis=-1)
            dates = self.first_date[..., None] + periods
            # Dates come first, so a date's signs do not depend on the calendar's length.
            signs = random_signs(rng, (dates.max() + 1, size))
            return signs.T[:, dates][..., None, :] * in_place
        rows = (rng.random((size, *batch, n_periods)) * counts).astype(np.intp)
        rows += width * np.arange(self.counts.size).reshape(counts.shape)
        return transpose(transpose(self.resid).reshape(-1, n_vars).take(rows, axis=0))

    def less_bias(self, refitted: Array) -> "Sieve":
        """Kilian's (1998) correction, from the coefficients ``refitted`` to this sieve's draws."""
        return self._replace(coefs=subtract_bias(self.coefs, refitted.mean(axis=0) - self.coefs))

    def draw(self, rng: np.random.Generator, size: int, n_periods: int, wild: bool) -> Array:
        """Paths of the shape ``(size, ..., m, n_periods)``, started from rest."""
        return run_var(self.coefs, self.shocks(rng, size, n_periods, wild))


def fit_sieve(series: Array, burn_in: int) -> Sieve:
    """A stable VAR for one system, whose draws will start ``burn_in`` periods early."""
    order = select_order(series)
    coefs, resid = fit_var(series, order)
    counts, lead, first_date = (np.array(n) for n in (resid.shape[-1], burn_in + order, 0))
    return Sieve(stabilize(coefs), resid, counts, lead, first_date)


def draw_blocks(series: Array, rng: np.random.Generator, size: int, n_periods: int) -> Array:
    """Circular block bootstrap of a centred system, with blocks of √T periods."""
    length = int(np.ceil(np.sqrt(n_periods)))
    starts = rng.integers(series.shape[-1], size=(size, -(-n_periods // length), 1))
    periods = (starts + np.arange(length)).reshape(size, -1)[:, :n_periods] % series.shape[-1]
    return np.ascontiguousarray(np.swapaxes(centred(series)[:, periods], 0, 1))
