"""The rules that pool the entity regressions, and the jackknife that corrects any of them.

A rule estimates g = (θ, φ), without φ outside an error-correction model.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aggcoint.long_run import pmg
from aggcoint.long_run.design import EntityRegressions, Layout
from aggcoint.numerics.linalg import Array, apply, combine, gram, solve, transpose
from aggcoint.numerics.long_run import bartlett_variance, long_run_covariance

_SPARE_ROWS = 5  # of a half sample, beyond its coefficients


class Pooled(NamedTuple):
    """What a rule finds on one sample."""

    estimate: Array  # (..., g)
    left_out: Array  # (..., entity, g): the estimate without each entity
    covariance: Array  # the published one
    units: Array  # (..., entity, g): each entity's own estimate
    last: Array  # (..., entity, column): the coefficients of the last regressors, for residuals
    unit_covariances: Array | None = None
    short_run_covariance: Array | None = None  # where it is not that of a mean
    llf: Array | None = None
    converged: bool = True


class Tuning(NamedTuple):
    """What some rules need beyond the regressions."""

    bandwidth: int = 0
    start: Array | None = None  # PMG's only starting value


def leave_one_out_means(units: Array) -> Array:
    """The mean of ``(..., entity, g)`` without each entity."""
    return (units.sum(axis=-2, keepdims=True) - units) / (units.shape[-2] - 1)


def jackknife_covariance(left_out: Array) -> Array:
    """V = (N - 1)/N Σ (g(-i) - their mean)(...)'. For a mean it is the mean-group variance."""
    spread = left_out - left_out.mean(axis=-2, keepdims=True)
    return gram(transpose(spread)) * (1 - 1 / left_out.shape[-2])


def least_squares(moments: Array) -> Array:
    """The coefficients of the last variable on the others."""
    return solve(moments[..., :-1, :-1], moments[..., :-1, -1:])[..., 0]


def _inverse(moments: Array) -> Array:
    return solve(moments, np.eye(moments.shape[-1]))


def _long_run(levels: Array) -> Array:
    """From the coefficients (β, φ) of x and y[t-1] to (θ, φ)."""
    return np.concatenate([-levels[..., :-1] / levels[..., -1:], levels[..., -1:]], axis=-1)


def _own_levels(regressions: EntityRegressions) -> Array:
    return regressions.coefficients()[..., -regressions.design.layout.n_levels :]


def _for_each(pooled: Array, moments: Array) -> Array:
    return np.broadcast_to(pooled[..., None, :], (*moments.shape[:-2], pooled.shape[-1]))


def _mean_of(units: Array, last: Array, unit_covariances: Array | None = None) -> Pooled:
    left_out = leave_one_out_means(units)
    if unit_covariances is None:
        covariance = jackknife_covariance(left_out)
    else:
        covariance = unit_covariances.mean(axis=-3) / units.shape[-2]
    return Pooled(units.mean(axis=-2), left_out, covariance, units, last, unit_covariances)


def _mean(regressions: EntityRegressions, _: Tuning) -> Pooled:
    slopes = _own_levels(regressions)
    return _mean_of(slopes, slopes)


def _ardl(regressions: EntityRegressions, _: Tuning) -> Pooled:
    levels = _own_levels(regressions)
    return _mean_of(_long_run(levels), levels)


def _ratio(regressions: EntityRegressions, _: Tuning) -> Pooled:
    """θ = -mean β / mean φ, which one entity with φ near zero cannot blow up."""
    levels = _own_levels(regressions)
    estimate, left_out = _long_run(levels.mean(axis=-2)), _long_run(leave_one_out_means(levels))
    return Pooled(estimate, left_out, jackknife_covariance(left_out), _long_run(levels), levels)


def _pooled(regressions: EntityRegressions, _: Tuning) -> Pooled:
    """Pesaran's (2006) pooled estimator, with its nonparametric covariance."""
    slopes, moments = _own_levels(regressions), regressions.moments(regressions.design.layout.k)
    total, n_entities = moments.sum(axis=-3), moments.shape[-3]
    estimate = least_squares(total)
    scores = apply(moments[..., :-1, :-1], slopes - slopes.mean(axis=-2, keepdims=True))
    covariance = gram(solve(total[..., :-1, :-1], transpose(scores))) / (1 - 1 / n_entities)
    left_out = least_squares(total[..., None, :, :] - moments)
    return Pooled(estimate, left_out, covariance, slopes, _for_each(estimate, moments))


def _dols(regressions: EntityRegressions, tuning: Tuning) -> Pooled:
    k, coefficients = regressions.design.layout.k, regressions.coefficients()
    resid = regressions.residuals(coefficients)
    variance = bartlett_variance(resid, tuning.bandwidth, regressions.counts).two_sided
    covariances = variance[..., None, None] * _inverse(regressions.moments(k)[..., :-1, :-1])
    return _mean_of(coefficients[..., -k:], coefficients[..., -k:], covariances)


def _fmols(regressions: EntityRegressions, tuning: Tuning) -> Pooled:
    """Phillips and Hansen's (1990) estimator for each entity, on its rows from the second on."""
    later = regressions.design.regress(regressions.first + 1, regressions.counts - 1)
    u = regressions.residuals(regressions.coefficients())[..., None, :]
    v = np.diff(regressions.columns[..., :-1, :], prepend=0)
    v[..., 1:] *= regressions.used[:, None, :-1]  # no difference across a pulse
    w = np.concatenate([u, v], axis=-2) * later.used[:, None]
    _, lag_first, omega = long_run_covariance(w, "bartlett", tuning.bandwidth, later.counts)
    b = solve(omega[..., 1:, 1:], omega[..., 1:, :1])  # (..., entity, k, 1)
    bias = lag_first[..., 1:, :1] - lag_first[..., 1:, 1:] @ b  # (Λ_uv - b'Λ_vv)'
    x, y = later.columns[..., :-1, :], later.columns[..., -1:, :]
    inverse = _inverse(gram(x))
    cross = x @ transpose(y - combine(transpose(b), w[..., 1:, :]))
    slopes = (inverse @ (cross - later.counts[:, None, None] * bias))[..., 0]
    return _mean_of(slopes, slopes, (omega[..., :1, :1] - omega[..., :1, 1:] @ b) * inverse)


def _pmg(regressions: EntityRegressions, tuning: Tuning) -> Pooled:
    """Pesaran, Shin and Smith's (1999) likelihood. Leaving an entity out takes one step."""
    k, own = regressions.design.layout.k, _own_levels(regressions)
    likelihood = pmg.Likelihood(regressions.moments(k + 1), regressions.counts)
    slopes = _long_run(own)[..., :k]
    if tuning.start is None:
        ratio = _long_run(own.mean(axis=-2))[..., :k]
        starts = np.stack([ratio, likelihood.best_of(slopes)])
    else:
        starts = tuning.start[None, ..., :k]
    theta, converged = likelihood.maximise(starts)
    phi, scores, information, llf = likelihood.evaluate(theta)
    total = information.sum(axis=-3)
    steps = solve(total[..., None, :, :] - information, scores[..., None])[..., 0]
    phi, theta_each = phi[..., None], theta[..., None, :]
    left_out = np.concatenate([theta_each - steps, leave_one_out_means(phi)], axis=-1)
    covariance = jackknife_covariance(left_out) * np.eye(k + 1)
    covariance[..., :k, :k] = _inverse(total)
    return Pooled(
        np.concatenate([theta, phi.mean(axis=-2)], axis=-1),
        left_out,
        covariance,
        np.concatenate([slopes, phi], axis=-1),
        np.concatenate([-phi * theta_each, phi], axis=-1),
        llf=llf,
        converged=converged,
    )


def _dfe(regressions: EntityRegressions, _: Tuning) -> Pooled:
    """Pooled least squares, with errors clustered by entity as Stata scales them."""
    n_levels, moments = regressions.design.layout.n_levels, gram(regressions.factor)
    total, n_entities, n_rows = moments.sum(axis=-3), moments.shape[-3], regressions.counts.sum()
    coefficients = least_squares(total)
    each = _for_each(coefficients, moments)
    scores = moments[..., :-1, -1] - apply(moments[..., :-1, :-1], each)
    df_resid = n_rows - coefficients.shape[-1] - regressions.n_terms.sum()
    scale = n_entities * (n_rows - 1) / ((n_entities - 1) * df_resid)
    clustered = scale * gram(solve(total[..., :-1, :-1], transpose(scores)))

    estimate = _long_run(coefficients[..., -n_levels:])
    # The delta method: dθ = -(dβ + θ dφ)/φ.
    jacobian = -np.eye(n_levels) / estimate[..., -1:, None]
    jacobian[..., -1] = -estimate / estimate[..., -1:]
    jacobian[..., -1, -1] = 1
    return Pooled(
        estimate,
        _long_run(least_squares(total[..., None, :, :] - moments)[..., -n_levels:]),
        jacobian @ clustered[..., -n_levels:, -n_levels:] @ transpose(jacobian),
        _long_run(_own_levels(regressions)),
        each,
        short_run_covariance=clustered[..., :-n_levels, :-n_levels],
    )


RULES: dict[str, Callable[[EntityRegressions, Tuning], Pooled]] = {
    "mean": _mean,
    "pooled": _pooled,
    "fmols": _fmols,
    "dols": _dols,
    "ardl": _ardl,
    "ratio": _ratio,
    "pmg": _pmg,
    "dfe": _dfe,
}


def half_lengths(layout: Layout) -> Array:
    """m, the rows of each entity's early and late sample. They overlap in a short panel."""
    return np.maximum(-(-layout.counts // 2), layout.n_columns + _SPARE_ROWS)


def correction_factor(layout: Layout) -> float:
    """c, which scales the halves' extra bias to that of the whole if bias falls as 1/rows."""
    whole = (1 / layout.counts).sum()
    return float(whole / ((1 / half_lengths(layout)).sum() - whole))


def jackknife(whole: Pooled, early: Pooled, late: Pooled, factor: float) -> tuple[Array, Array]:
    """The corrected estimate g + δ, and its covariance.

    δδ'/4 allows for the bias that remains, which does not shrink with the number of entities.
    """
    delta = factor * (whole.estimate - (early.estimate + late.estimate) / 2)
    left_out = whole.left_out + factor * (whole.left_out - (early.left_out + late.left_out) / 2)
    return whole.estimate + delta, jackknife_covariance(left_out) + gram(delta[..., None]) / 4
