"""Population formulas for the sums of a panel whose entities cointegrate.

Each function takes the entities' ``slopes``, of shape (entity, regressor), and
their regressors' ``loadings`` on the factors, of shape (entity, regressor,
factor). With one regressor that axis can be left out. The factors are random
walks with unit long-run covariance. Γ is the sum of the loadings, and b the
sum of the loadings times the slopes.

Series, frames and mappings are matched by entity, in the order of the first
argument that has labels. Arrays and lists pair with them by position.
"""

from aggcoint.theory._departure import Decomposition, Departure, decompose, departure
from aggcoint.theory._slope import (
    LargePanelLimit,
    large_panel_limit,
    one_trend_slope,
    slope_distribution,
    slope_interval,
    slope_moments,
)
from aggcoint.theory._statistic import power, statistic_distribution

__all__ = [
    "Decomposition",
    "Departure",
    "LargePanelLimit",
    "decompose",
    "departure",
    "large_panel_limit",
    "one_trend_slope",
    "power",
    "slope_distribution",
    "slope_interval",
    "slope_moments",
    "statistic_distribution",
]
