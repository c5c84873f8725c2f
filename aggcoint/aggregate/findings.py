"""The record that a result hands to its summary and its figure."""

from typing import NamedTuple

import pandas as pd

from aggcoint._types import Trend
from aggcoint.aggregate.diagnostics import UnitRootChecks
from aggcoint.aggregate.limit_laws import NullLaw
from aggcoint.aggregate.procedure import Choices
from aggcoint.aggregate.statistic import Verdict
from aggcoint.base.inference import Inference
from aggcoint.data.panel import Panel
from aggcoint.numerics.factor_count import FactorCount


class Findings(NamedTuple):
    """Everything that is shown. Intervals and counts are at the fit's level."""

    panel: Panel  # only its labels and notes are read
    trend: Trend
    weighted: bool
    whitened: bool
    factor_count: FactorCount  # as the criterion or the caller gave it
    n_factors: int
    n_cycles: int
    inference: Inference
    choices: Choices

    verdict: Verdict
    pvalue: float
    laws: dict[str, NullLaw]  # of the statistics that led to the verdict
    tests: pd.DataFrame  # their rows

    departure: float
    departure_tan2: float
    departure_limits: pd.Series | None  # None in a file of format 1
    params: pd.Series
    bse: pd.Series
    slope_limits: pd.DataFrame

    contributions: pd.Series
    n_cointegrating: int  # entities, by Engle-Granger tests
    sums_pvalue: float  # of the same test on the sums
    unit_roots: UnitRootChecks

    @property
    def tested(self) -> bool:
        """Whether there are more factors than regressors."""
        return self.n_factors > len(self.params)
