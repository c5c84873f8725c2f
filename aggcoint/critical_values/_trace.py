"""Gamma approximations to the trace statistics' distributions, and their published moments."""

from functools import cache
from importlib import resources

import numpy as np
import pandas as pd
from scipy import special

from aggcoint.numerics.linalg import Array

_MOST_CUTS, _MOST_TRENDS_WITH_CUTS = 2, 8

# Mean and variance with trend "ct" for 1 to 12 trends: Arsova and Örsal (2013), Table 1.
_PUBLISHED = (
    (2.689, 4.396),
    (8.924, 13.725),
    (19.011, 28.501),
    (33.036, 48.837),
    (51.023, 75.430),
    (73.042, 107.953),
    (99.036, 147.468),
    (129.025, 193.158),
    (163.003, 241.215),
    (200.971, 297.598),
    (242.960, 360.760),
    (289.002, 428.035),
)


def surface_moments(d: int, trend: str) -> tuple[float, float]:
    """Mean and variance from Trenkler's (2008) response surfaces, as pvars has them."""
    if trend == "ct":
        mean = 1.9996 * d**2 + 1.0365 - 0.3469 * (d == 1) - 0.1112 * (d == 2)
        return mean, 2.9715 * d**2 + 1.4089 + 0.4297 * (d == 2)
    mean = 2 * d**2 - 1.0134 * d + 0.1309 + 0.0218 * (d == 1)
    return mean, 2.9778 * d**2 - 1.7144 + 0.9507 * (d == 1) + 0.4259 * (d == 2)


def panel_moments(d: int, trend: str) -> tuple[float, float]:
    """The mean and variance that standardise the panel statistic."""
    if trend == "ct" and d <= len(_PUBLISHED):
        return _PUBLISHED[d - 1]
    return surface_moments(d, trend)


def gamma_critical_value(level: float, mean: Array | float, variance: Array | float) -> Array:
    """What a gamma variable with these moments exceeds with the probability ``level``."""
    return variance / mean * special.gammainccinv(mean**2 / variance, level)


def gamma_log_pvalue(statistic: Array, mean: Array | float, variance: Array | float) -> Array:
    """The log of a gamma distribution's upper tail, finite even where the p-value underflows."""
    shape, x = mean**2 / variance, np.maximum(statistic, 0) * (mean / variance)
    pvalue = special.gammaincc(shape, x)
    logs = np.log(np.maximum(pvalue, 1e-300))
    if not (pvalue < 1e-290).any():
        return logs
    far = np.clip(x, shape + 1, 1e300)
    tail = (shape - 1) * np.log(far) - far - special.gammaln(shape) - np.log1p((1 - shape) / far)
    return np.where(pvalue < 1e-290, tail, logs)


@cache
def _published(name: str, case: int | None = None) -> dict[str, Array]:
    """The columns of a table of coefficients, for one of Johansen's cases if it has several."""
    with (resources.files(__package__) / "surfaces" / f"{name}.csv").open("rb") as file:
        table = pd.read_csv(file, comment="#")
    rows = table if case is None else table[table["case"] == case]
    return {name: column.to_numpy() for name, column in rows.items()}


def johansen_moments(d: int, case: int) -> tuple[float, float]:
    """Mean and variance of Johansen's trace statistic, from Doornik's (1998) surfaces."""
    surface = _published("johansen", case)
    values = {"d^2": d**2, "d": d, "sqrt(d)": np.sqrt(d), "1": 1, "d=1": d == 1, "d=2": d == 2}
    terms = np.array([values[term] for term in surface["term"]])
    return float(terms @ surface["mean"]), float(terms @ surface["variance"])


def johansen_panel_moments(d: int, case: int) -> tuple[float, float]:
    """The mean and variance that standardise the mean of Johansen's statistics."""
    table = _published("johansen_panel", case)
    if d > len(table["d"]):
        return johansen_moments(d, case)
    return float(table["mean"][d - 1]), float(table["variance"][d - 1])


def _break_surface(surface: dict[str, Array], d: int, cuts: Array) -> Array:
    """A log-polynomial in d and the sample's two shortest pieces; NaN outside its range."""
    edges = np.sort(np.pad(cuts, ((0, 0), (_MOST_CUTS, 0))), axis=1)[:, -_MOST_CUTS:]
    pieces = np.sort(np.diff(edges, prepend=0, append=1), axis=1)
    terms = float(d) ** surface["d_power"]
    terms = terms * pieces[:, :1] ** surface["l1_power"] * pieces[:, 1:2] ** surface["l2_power"]
    covered = (np.count_nonzero(cuts, axis=1) <= _MOST_CUTS) & (d <= _MOST_TRENDS_WITH_CUTS)
    return np.where(covered, np.exp([terms @ surface["mean"], terms @ surface["variance"]]), np.nan)


def sl_break_moments(d: int, cuts: Array) -> Array:
    """Mean and variance ``(2, entity)`` of Trenkler, Saikkonen and Lütkepohl (2008).

    ``cuts`` has each entity's dates as shares of its sample, padded with zeros.
    """
    return _break_surface(_published("sl_breaks"), d, cuts)


def johansen_break_moments(d: int, case: int, cuts: Array) -> Array:
    """The same for cases 2 and 4, of Johansen, Mosconi and Nielsen (2000)."""
    unused = (_MOST_CUTS - np.count_nonzero(cuts, axis=1)) * d
    return _break_surface(_published("johansen_breaks", case), d, cuts) - [unused, 2 * unused]


def cain_correlation(residual_correlation: float, n_vars: int, ranks: Array) -> Array:
    """The correlation of two entities' normal scores, by Arsova and Örsal's (2021) surface."""
    surface, r = _published("cain"), ranks[:, None].astype(float)
    terms = residual_correlation ** surface["rho_power"] * float(n_vars) ** surface["m_power"]
    terms = terms * r ** surface["r_power"] * (n_vars - r) ** surface["d_power"]
    return np.clip(terms @ surface["coefficient"], 0, 1)
