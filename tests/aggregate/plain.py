"""The formulas, slowly and for one sample. Series are columns."""

import numpy as np
import statsmodels.api as sm
from scipy import linalg
from statsmodels.tsa.tsatools import detrend, lagmat


def detrended(values, trend):
    return np.asarray(values) if trend == "n" else detrend(np.asarray(values), len(trend) - 1)


def components(data, count, trend):
    blocks = [detrended(data[name].unstack("entity"), trend) for name in data]
    scaled = [block / np.diff(block, axis=0).std(axis=0).mean() for block in blocks]
    return np.linalg.svd(np.hstack(scaled), full_matrices=False)[0][:, :count]


def whitened(z):
    steps, width = detrend(np.diff(z, axis=0), 0), int(len(z) ** (1 / 3)) + 1
    distance = np.abs(np.subtract.outer(*2 * [np.arange(len(steps))]))
    covariance = steps.T @ np.maximum(1 - distance / width, 0) @ steps
    return z @ np.linalg.inv(linalg.sqrtm(covariance))


def autoregressive_variance(u):
    lags, now = lagmat(u, int(len(u) ** (1 / 3)), trim="both", original="sep")
    fits = [sm.OLS(now, lags[:, : order + 1]).fit() for order in range(lags.shape[1])]
    best = min(fits, key=lambda candidate: candidate.bic)
    return best.ssr / best.nobs / (1 - min(best.params.sum(), 0.97)) ** 2


def estimate(sums, z):
    """The slope, the departure and the studentized statistic."""
    coefs = np.linalg.lstsq(z, sums, rcond=None)[0]
    b, gamma, errors = coefs[:, 0], coefs[:, 1:].T, sums - z @ coefs
    slope = np.linalg.solve(gamma @ gamma.T, gamma @ b)
    departure = b @ (b - gamma.T @ slope) / (b @ b)
    best = sm.OLS(z @ b, z @ gamma.T).fit()
    return slope, departure, best.ssr / autoregressive_variance(errors @ np.r_[1, -best.params])


def departure_with_hidden_trends(loadings, errors):
    """D, once the covariance of the walks in ``errors`` is added to that of the factors' part."""
    m = int(len(errors) ** (1 / 3)) + 1
    short, long = (errors[j:] - errors[:-j] for j in (m, 2 * m))
    short, long = (change.T @ change / len(change) for change in (short, long))
    ratios, vectors = linalg.eigh(long, short)
    walks = short @ vectors @ np.diag(np.maximum(ratios - 1, 0)) @ vectors.T @ short / m
    covariance = loadings @ loadings.T + walks
    return 1 / (covariance[0, 0] * np.linalg.inv(covariance)[0, 0])


def canonical(z, trend):
    """The squared canonical correlations, the smallest first, and the differences' vectors."""
    steps = detrend(np.diff(z, axis=0), 0)
    lagged = detrend(z[:-1], int(trend == "ct"))
    explained = lagged @ np.linalg.lstsq(lagged, steps, rcond=None)[0]
    return linalg.eigh(explained.T @ explained, steps.T @ steps)


def persistence(fitted):
    """The persistence statistic, φ and the shocks."""
    levels = detrend(fitted, 0)
    steps = detrend(np.diff(levels, axis=0), 0)
    g = levels @ linalg.eigh(levels.T @ levels, steps.T @ steps)[1][:, 0]
    change = np.diff(g)
    regression = sm.OLS(change[1:], sm.add_constant(np.c_[g[1:-1], change[:-1]])).fit()
    phi = np.clip(regression.params[-1], -0.9, 0.9)
    return (1 - phi) ** 2 * (g @ g) / (len(g) * regression.ssr), phi, regression.resid


def low_frequency(sums, z, half_life, terms=None):
    """statsmodels' F test of the third step; ``terms`` are those beyond the constant."""
    n_periods, k = z.shape
    root, j = (
        0.5 ** (1 / half_life),
        np.arange(1, min(k + int(n_periods / half_life), n_periods - 1) + 1),
    )
    transform = np.cos(np.pi * np.outer(j, np.arange(n_periods) + 0.5) / n_periods)
    transform *= np.sqrt(1 + root**2 - 2 * root * np.cos(np.pi * j / n_periods))[:, None]
    fitted = z @ np.linalg.lstsq(z, sums, rcond=None)[0]
    controls = transform @ (np.zeros((n_periods, 0)) if terms is None else terms)
    x, trends = (np.c_[transform @ block, controls] for block in (fitted[:, 1:], z))
    slope = sm.OLS(transform @ fitted[:, 0], x).fit().params[: sums.shape[1] - 1]
    u = transform @ (sums[:, 0] - (sums - fitted)[:, 1:] @ slope)
    return sm.OLS(u, trends).fit().compare_f_test(sm.OLS(u, x).fit())[:2]
