"""The test that a panel's sums cointegrate."""

import math
from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any, Self, get_args

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint._types import Data, FactorCriterion, Key, Method, Missing, Seed, Trend
from aggcoint.aggregate.bootstrap import Resampling
from aggcoint.aggregate.persistence import default_half_life
from aggcoint.aggregate.procedure import Choices, Specification, run_test
from aggcoint.aggregate.results import USUAL_MOST_FACTORS, AggregateCointegrationResults
from aggcoint.aggregate.statistic import Statistic
from aggcoint.base.inference import check_inference, guarded
from aggcoint.base.model import RegressionModel, lists_its_options
from aggcoint.data.anomalies import factor_spikes
from aggcoint.data.lookups import observed_factors
from aggcoint.data.reading import Needs, read_panel
from aggcoint.exceptions import DataError
from aggcoint.numerics.components import pool_levels, spectrum
from aggcoint.numerics.factor_count import CRITERIA, FactorCount, count_factors
from aggcoint.numerics.linalg import Array, sum_of_squares
from aggcoint.numerics.trends import detrend

_SPARE_PERIODS = 4
_NEGLIGIBLE_EIGENVALUE = 1e-13
_NEEDS = Needs(
    # Two periods for each series of the sieve, with the fewest factors.
    min_periods=lambda n_vars: 2 * (2 * n_vars - 1) + _SPARE_PERIODS,
    balanced=True,
    sums=True,
    if_one_entity="use ModifiedPC or PanelSLRank for a single system",
)


class AggregateCointegration(RegressionModel):
    """Test whether the sums cointegrate, in a panel whose entities each do.

    The regressors are driven by common stochastic trends, the factors. The
    null is that the sum of the dependent variable cointegrates with the sums
    of the regressors. The departure D, from 0 to 1, says how far they are from it.

    Parameters
    ----------
    endog : Series, DataFrame or ndarray
        The dependent variable, one row per entity and time.
    exog : Series, DataFrame or ndarray
        The regressors, without a constant.
    entity, time : column name or array_like, optional
        Not needed with an (entity, time) MultiIndex.
    factors : DataFrame, optional
        Observed factors, indexed by time. By default they are principal
        components of the panel's levels.
    n_factors : int or str
        A criterion of `select_n_factors` that counts the principal components;
        the default test then sets those that are cycles aside. An integer is
        the number of trends, and is at least the number of regressors.
    max_factors : int, optional
        The most that a criterion may choose: 8, unless the panel is too small.
    trend : {"n", "c", "ct"}
        The deterministic terms removed from every series.
    weights : mapping, Series or column name, optional
        Each entity's weight in the sums: keyed by entity, or a column that is
        constant within each entity.
    whiten : bool
        Give the factors' differences a unit long-run covariance. Without this
        the departure depends on the factors' basis.
    missing : {"raise", "drop", "drop_entities"}
        "drop" leaves out entities that have a gap or are constant or collinear,
        and cuts to the common window. "drop_entities" keeps the window, and
        also leaves out those that start late or end early.

    Raises
    ------
    DataError
        If the panel is broken or unbalanced, has one entity, is too short for
        the factors, or has a sum that does not move.

    Notes
    -----
    The model, D and the angle statistic are those of [1]_; with one regressor
    D / (1 - D) is the measure of [2]_. The default test and the intervals are
    this library's own. It takes the trends among the components as in [3]_.

    References
    ----------
    .. [1] Trapani, L. and Urga, G. (2010). Micro versus macro cointegration in
       heterogeneous panels. Journal of Econometrics 155(1).
    .. [2] Lazarová, S., Trapani, L. and Urga, G. (2007). Common stochastic trends
       and aggregation in heterogeneous panels. Econometric Theory 23(1), 89-105.
    .. [3] Gonzalo, J. and Granger, C. (1995). Estimation of common long-memory
       components in cointegrated systems. Journal of Business & Economic
       Statistics 13(1), 27-35.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.micro_panel(departure=0.1, n_periods=250, rng=0).data
    >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0)
    >>> result.n_factors, result.verdict
    (2, 'lasting departure')
    """

    trend: Trend
    _saved = (
        *RegressionModel._saved,
        *("_count", "_weights", "_observed", "_factor_names", "_whiten"),
    )
    _records = (*RegressionModel._records, FactorCount)

    @lists_its_options
    def __init__(
        self,
        endog: Data,
        exog: Data,
        *,
        entity: Key = None,
        time: Key = None,
        factors: Data | None = None,
        n_factors: int | FactorCriterion = "auto",
        max_factors: int | None = None,
        trend: Trend = "c",
        weights: Mapping[Any, float] | pd.Series | Hashable | None = None,
        whiten: bool = True,
        missing: Missing = "raise",
    ) -> None:
        _arguments.choice("trend", trend, _arguments.TRENDS)
        wanted = _arguments.count_or_choice("n_factors", n_factors, CRITERIA)
        max_factors = _arguments.optional_count("max_factors", max_factors)
        self._whiten = _arguments.flag("whiten", whiten)
        panel = read_panel(
            _NEEDS, endog, exog, entity=entity, time=time, missing=missing, weights=weights
        )
        super().__init__(panel, trend)
        self._weights = np.ones(len(panel.entities)) if panel.weights is None else panel.weights

        self._observed: Array | None = None
        self._factor_names: pd.Index | None = None
        if factors is not None:
            self._observed, self._factor_names = observed_factors(factors, panel)
            if wanted not in ("auto", len(self._observed)):
                raise ValueError(
                    f"n_factors={wanted!r} conflicts with the {len(self._observed)} observed "
                    "factors. Leave it out, or select the columns of factors."
                )
            wanted = len(self._observed)
            self._panel = panel.with_warning(
                factor_spikes(panel, self._observed, self._factor_names)
            )
        if isinstance(wanted, int):
            self._count = self._checked_count(wanted, "given" if factors is None else "observed")
            ignored = _arguments.over_limit("n_factors", wanted, "max_factors", max_factors)
            self._panel = self._panel.with_warning(ignored)
        else:
            n_periods, limit = len(panel.times), self._capped(max_factors or USUAL_MOST_FACTORS)
            with guarded():
                self._count = count_factors(
                    self._levels(), wanted, max_factors, n_periods=n_periods, limit=limit
                )

    def _levels(self) -> Array:
        return pool_levels(detrend(self._values(), self.trend))

    def _capped(self, n_factors: int) -> int:
        """Lower a number of factors to what the sample bears, but never below p.

        The sieve needs periods for them, and estimated factors must leave a residual.
        """
        n_vars = len(self._panel.variables)
        most = min(n_factors, (len(self._panel.times) - _SPARE_PERIODS) // 2 - n_vars)
        if self._factor_names is None and most >= n_vars:
            # A regressor that all entities share, such as a world price, is one series only.
            with guarded():
                levels = self._levels()
                # A few entities' eigenvalues bound the panel's from below, and mostly settle it.
                values = spectrum(levels[: n_vars * (most + 1)])
                total = sum_of_squares(levels).sum() / levels.shape[-1]
                if (values > _NEGLIGIBLE_EIGENVALUE * total).sum() <= most:
                    values = spectrum(levels)
                    most = min(most, int((values > _NEGLIGIBLE_EIGENVALUE * values[0]).sum()) - 1)
        return max(most, n_vars - 1)

    def _checked_count(self, n_factors: int, source: str) -> FactorCount:
        n_entities, n_vars, n_periods = self._values().shape
        if n_factors < n_vars - 1:
            raise DataError(
                f"The sums of the regressors would be collinear in the long run with fewer "
                f"factors than regressors. Use at least {n_vars - 1}, not {n_factors}."
            )
        if n_factors > (most := self._capped(n_factors)):
            raise DataError(
                f"{n_factors} factors are too many for these {n_entities * n_vars} series over "
                f"{n_periods} periods. The largest value that fits is n_factors={most}."
            )
        return FactorCount(n_factors, source, n_factors)

    def _specification(self, choices: Choices, n_components: int | None = None) -> Specification:
        """The arrays that a fit works on; ``n_components`` overrides the count."""
        values, counted = self._values(), self._count.criterion in CRITERIA
        lasting = choices.statistic == "lasting"
        if n_components is not None:
            self._checked_count(n_components, "given")
        else:
            # With p components nothing is tested, so the default takes one more if it can.
            fewest = values.shape[1] - 1 + (counted and lasting)
            n_components = self._count.n_factors
            if n_components < fewest:
                n_components = self._capped(fewest)
        return Specification(
            values=values,
            weights=self._weights,
            observed=self._observed,
            n_components=n_components,
            sets_cycles_aside=counted and lasting,
            trend=self.trend,
            whiten=self._whiten,
        )

    def _without_data(self) -> Self:
        stripped = super()._without_data()
        stripped._observed = None
        return stripped

    @lists_its_options
    def fit(
        self,
        *,
        method: Method = "bootstrap",
        reps: int = 999,
        resampling: Resampling = "iid",
        alpha: float = 0.05,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: bool | None = None,
        statistic: Statistic = "auto",
        half_life: float | None = None,
        bias_correction: bool = True,
    ) -> AggregateCointegrationResults:
        """Estimate the departure from cointegration, and test that it is zero.

        ``fit(statistic="angle", bias_correction=False)`` is the published test.

        Parameters
        ----------
        method : {"bootstrap", "asymptotic"}
            Where the test's p-values come from. The intervals for D and for
            the slope always come from a wild bootstrap.
        reps : int
            Draws of each bootstrap or simulated law.
        resampling : {"iid", "wild", "block"}
            How the studentized and angle statistics are drawn. "iid" and
            "wild" resample the residuals of a VAR; "wild" keeps changing
            volatility. "block" fits no VAR.
        alpha : float
            The level of the verdict, and one less the coverage in the summary.
        rng : int, Generator or None
            Anything that ``np.random.default_rng`` takes.
        n_jobs : int
            Worker processes; -1 is one per core. It never changes the numbers.
        progress : bool, optional
            By default a bar appears after two seconds, in a terminal or notebook.
        statistic : {"auto", "lasting", "studentized", "angle"}
            "lasting" sets cycles aside, and rejects only if the studentized
            test does and the sums' error also outlasts ``half_life``. The other
            two take every factor for a trend; "angle" is the published T²D.
            "auto" is "studentized" with observed factors, and otherwise "lasting".
        half_life : float, optional
            For "lasting": the half-life, in periods, of the slowest error that
            still counts as passing. By default T^(2/3)/5.
        bias_correction : bool
            Correct the bias of the VAR's coefficients with a first round of draws.

        Returns
        -------
        AggregateCointegrationResults
            The verdict, the departure, the long-run slope, and the diagnostics.

        Raises
        ------
        DataError
            If the factors fit the sums exactly.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(departure=0.05, rng=0).data
        >>> model = ac.AggregateCointegration.from_formula("y ~ x", panel)
        >>> model.fit(statistic="angle", bias_correction=False, rng=0).pvalue
        0.001
        """
        schemes = get_args(Resampling)
        inference = check_inference(method, reps, resampling, alpha, rng, n_jobs, progress, schemes)
        if _arguments.choice("statistic", statistic, get_args(Statistic)) == "auto":
            statistic = "lasting" if self._factor_names is None else "studentized"
        choices = Choices(
            str(statistic),
            _arguments.flag("bias_correction", bias_correction),
            _checked_half_life(half_life, statistic, len(self._panel.times)),
        )
        series, outcome = run_test(self._specification(choices), inference, choices, intervals=True)
        return AggregateCointegrationResults(self, inference, series, choices, outcome)


def _checked_half_life(half_life: object, statistic: Statistic, n_periods: int) -> float | None:
    if half_life is None:
        return default_half_life(n_periods) if statistic == "lasting" else None
    if statistic != "lasting":
        raise ValueError(
            f"half_life has no part in the {statistic} test, which takes every factor for a "
            'trend. Pass statistic="lasting", or leave half_life out.'
        )
    periods = float(half_life) if isinstance(half_life, Real) else math.nan
    if isinstance(half_life, bool) or not 0 < periods < math.inf:
        raise ValueError(f"half_life must be a positive number of periods, not {half_life!r}.")
    return periods
