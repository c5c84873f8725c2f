"""The results of the panel rank test."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from aggcoint import _arguments
from aggcoint.base.inference import LEVELS, Inference, guarded
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.report import Report
from aggcoint.base.results import Results
from aggcoint.critical_values import sl_critical_value
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import resampling_critical_value
from aggcoint.panel_rank import plots, report
from aggcoint.panel_rank.diagnostics import RankDiagnostics, diagnose
from aggcoint.panel_rank.factor_tests import gather_tests
from aggcoint.panel_rank.pooling import (
    COMBINATIONS,
    Pooling,
    as_published,
    evidence,
    first_not_rejected,
)


class RankSeries(NamedTuple):
    """What is as long as the sample."""

    factors: Array


class RankEstimate(NamedTuple):
    """What the sample gives."""

    unit_statistics: Array
    lags: Array
    loadings: Array
    explained: float


class RankDraws(NamedTuple):
    """What the bootstrap gives."""

    null_distribution: Array
    pvalues: Array  # (test, null rank)
    unit_pvalues: Array


class PanelSLRankResults(Results):
    """What `PanelSLRank.fit` returns.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.panel_var(n_entities=20, psi=(0.7, 1, 1), rng=0).data
    >>> result = ac.PanelSLRank(panel).fit(rng=0)
    >>> (result.pvalue <= 0.05).tolist()
    [True, False, False]
    >>> result.beta.shape
    (60, 1)
    """

    _saved = (*Results._saved, "_estimate", "_draws", "_diagnostics")
    _records = (*Results._records, RankSeries, RankEstimate, RankDraws, RankDiagnostics)

    def __init__(
        self,
        model: Any,
        inference: Inference,
        series: RankSeries,
        estimate: RankEstimate,
        draws: RankDraws | None,
    ) -> None:
        super().__init__(model, inference, series)
        self._estimate = estimate
        self._draws = draws

    @property
    def _single(self) -> bool:
        return len(self.model._panel.entities) == 1

    @property
    def _null_ranks(self) -> pd.Index:
        return pd.RangeIndex(len(self.model._panel.variables), name="null_rank")

    @property
    def _pooling(self) -> Pooling:
        return Pooling(range(len(self._null_ranks), 0, -1), self.model.trend)

    @cached_property
    def _pooled(self) -> tuple[Array, Array, Array]:
        """Statistics, p-values and asymptotic p-values, each as (test, null rank)."""
        units = self._estimate.unit_statistics
        statistics, asymptotic = as_published(evidence(self._pooling.terms(units)), len(units))
        if self._single:
            statistics[0], asymptotic[0] = units[0], np.exp(self._pooling.log_pvalues(units[0]))
        return statistics, asymptotic if self._draws is None else self._draws.pvalues, asymptotic

    def _defactored(self) -> Array:
        values = self.model._values()
        return values - (self._estimate.loadings @ self._series.factors).reshape(values.shape)

    @cached_property
    def _diagnostics(self) -> RankDiagnostics:
        model, lags = self.model, self._estimate.lags
        with guarded():
            return diagnose(model._panel, self._defactored(), lags, model.trend, self.rank)

    def _by_rank(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self._null_ranks, name=name, copy=True)

    def _by_entity(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self.model._panel.entities, self._null_ranks, copy=True)

    def _by_series(self, values: Array, prefix: str) -> pd.DataFrame:
        panel = self.model._panel
        index = pd.MultiIndex.from_product([panel.entities, panel.variables.rename("variable")])
        columns = [f"{prefix}{number + 1}" for number in range(values.shape[-1])]
        return pd.DataFrame(values.reshape(len(index), len(columns)), index, columns, copy=True)

    def _build_report(self) -> Report:
        return report.build(self)

    @property
    def null_hypothesis(self) -> str:
        """The null hypothesis in words."""
        if self._single:
            return "The system has at most r cointegrating relations."
        subject = "entity's own part, net of the factors," if self.n_factors else "entity"
        return f"No {subject} has more than r cointegrating relations."

    @property
    def alternative_hypothesis(self) -> str:
        """The alternative hypothesis in words."""
        return "It has more." if self._single else "At least one has more."

    @property
    def rank(self) -> int:
        """The first null rank that is not rejected at ``alpha``, or the number of variables."""
        return self.select_rank(self.alpha)

    @property
    def n_factors(self) -> int:
        """The number of factors that were removed."""
        return int(self.model._count.n_factors)

    @property
    def statistic(self) -> pd.Series:
        """The standardised mean of the entities' LR, by null rank; LR itself for one entity."""
        return self._by_rank(self._pooled[0][0], "statistic")

    @property
    def pvalue(self) -> pd.Series:
        """The p-value of ``statistic`` by the fit's method."""
        return self._by_rank(self._pooled[1][0], "pvalue")

    @property
    def pvalue_asymptotic(self) -> pd.Series:
        """The published p-value of ``statistic``."""
        return self._by_rank(self._pooled[2][0], "pvalue_asymptotic")

    @property
    def critical_values(self) -> pd.DataFrame:
        """The critical values of ``statistic`` at 10%, 5% and 1%, by null rank."""

        def at(level: float) -> Any:
            if self._draws is not None:
                return resampling_critical_value(self._draws.null_distribution, level)
            if not self._single:
                return -special.ndtri(level)
            trend = self.model.trend
            return [sl_critical_value(d, trend=trend, alpha=level) for d in self._pooling.n_trends]

        return pd.DataFrame({name: at(level) for name, level in LEVELS.items()}, self._null_ranks)

    @property
    def null_distribution(self) -> pd.DataFrame | None:
        """The bootstrap draws of ``statistic``, one column per null rank; or None."""
        if self._draws is None:
            return None
        return pd.DataFrame(self._draws.null_distribution, columns=self._null_ranks, copy=True)

    @property
    def tests(self) -> pd.DataFrame:
        """The statistic, its p-values and its critical values, by null rank."""
        columns = [self.statistic, self.pvalue, self.pvalue_asymptotic, self.critical_values]
        return pd.concat(columns, axis=1)

    @property
    def combined_tests(self) -> pd.DataFrame:
        """Four combinations of the entities' p-values, indexed by test and null rank.

        The tests are "fisher", "fisher_normal", "inverse_normal" and "simes".
        """
        index = pd.MultiIndex.from_product([pd.Index(COMBINATIONS, name="test"), self._null_ranks])
        names = ("statistic", "pvalue", "pvalue_asymptotic")
        columns = zip(names, self._pooled, strict=True)
        return pd.DataFrame({name: values[1:].flatten() for name, values in columns}, index)

    @property
    def unit_statistics(self) -> pd.DataFrame:
        """Each entity's LR, by null rank."""
        return self._by_entity(self._estimate.unit_statistics)

    @property
    def unit_pvalues(self) -> pd.DataFrame:
        """Each entity's p-value by the fit's method, by null rank."""
        if self._draws is None:
            return self.unit_pvalues_asymptotic
        return self._by_entity(self._draws.unit_pvalues)

    @property
    def unit_pvalues_asymptotic(self) -> pd.DataFrame:
        """Each entity's p-value from the gamma approximation, by null rank."""
        return self._by_entity(np.exp(self._pooling.log_pvalues(self._estimate.unit_statistics)))

    @property
    def unit_nobs(self) -> pd.Series:
        """The number of periods in each entity's span."""
        panel = self.model._panel
        return pd.Series(panel.lengths, panel.entities, name="nobs", copy=True)

    @property
    def k_ar_diff(self) -> pd.Series:
        """Each entity's number of lagged differences."""
        return pd.Series(
            self._estimate.lags, self.model._panel.entities, name="k_ar_diff", copy=True
        )

    @property
    def loadings(self) -> pd.DataFrame:
        """The loadings on the factors, indexed by entity and variable."""
        return self._by_series(self._estimate.loadings, "factor")

    @property
    def factors(self) -> pd.DataFrame | None:
        """The common factors by time. They start at zero, and their differences have mean zero."""
        if self._series is None:
            return None
        times = self.model._panel.times
        return pd.DataFrame(self._series.factors.T, times, self.loadings.columns, copy=True)

    @property
    def defactored(self) -> pd.DataFrame | None:
        """The series that were tested: the data less the factors times their loadings."""
        return None if self._series is None else self.model._panel.long_frame(self._defactored())

    @property
    def beta(self) -> pd.DataFrame:
        """Each entity's Johansen vectors at ``rank``, indexed by entity and variable.

        They are normalised to an identity block on the first variables.
        """
        return self._by_series(self._diagnostics.beta, "vector")

    def select_rank(self, alpha: float = 0.05) -> int:
        """Choose the rank at another level.

        Parameters
        ----------
        alpha : float
            A null rank is rejected when its p-value is at most this.

        Returns
        -------
        int
            The first null rank that is not rejected, or the number of variables.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.panel_var(n_entities=20, psi=(0.7, 1, 1), rng=0).data
        >>> ac.PanelSLRank(panel).fit(rng=0).select_rank(0.01)
        1
        """
        return int(first_not_rejected(self._pooled[1][0], _arguments.probability("alpha", alpha)))

    def test_factors(self, *, k_ar_diff: int | str = "aic") -> HypothesisTest:
        """Count the stochastic trends among the factors.

        Parameters
        ----------
        k_ar_diff : int or {"aic", "bic", "hqic"}
            The lags of the rank test on the factors.

        Returns
        -------
        HypothesisTest
            Its statistic is MQ_c for the null that every factor is a trend of
            its own. ``tests`` has all the MQ_c, MQ_f, ADF and rank (SL) tests,
            ``n_trends`` the count by MQ_c, and ``n_trends_by_test`` all counts.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.panel_var(n_factors=2, rng=0).data
        >>> ac.PanelSLRank(panel).fit(rng=0).test_factors().n_trends
        2
        """
        self._require_series()
        if self.n_factors == 0:
            raise ValueError("This fit has no factors to test. Fit a panel with n_factors above 0.")
        options = self._inference._asdict()
        options["rng"] = options.pop("seed")
        factors = self.factors
        system = type(self.model)(factors, time=range(self.nobs), k_ar_diff=k_ar_diff)
        with guarded():
            return gather_tests(factors, system.fit(**options), self._inference.facts())

    def plot(self, *, fig: Any = None) -> Any:
        """Plot the eigenvalues, the factors, and the entities' p-values by null rank.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            The figure to draw in.

        Returns
        -------
        matplotlib.figure.Figure
            Without factors, it has no panel for them.

        Examples
        --------
        >>> import aggcoint as ac
        >>> figure = ac.PanelSLRank(ac.simulate.panel_var(rng=0).data).fit(rng=0).plot()
        """
        self._require_series()
        return plots.plot(self, fig)
