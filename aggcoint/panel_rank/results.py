"""The results of the panel rank tests."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from aggcoint import _arguments
from aggcoint._types import LagRule
from aggcoint.base.factor_selection import FactorOptions
from aggcoint.base.inference import LEVELS, guarded
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.report import Report
from aggcoint.base.results import Results
from aggcoint.data.dummies import dated_terms
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import resampling_critical_value
from aggcoint.panel_rank import cautions, diagnostics, plots, pooling, report, sample_size
from aggcoint.panel_rank.diagnostics import RankDiagnostics
from aggcoint.panel_rank.factor_tests import count_trends, gather_tests, mq_corrected, mq_sequence
from aggcoint.panel_rank.fitting import (
    RankDraws,
    RankEstimate,
    null_moments,
    run_tests,
    stationary_alone,
    systems_of,
    without_changing_seasons,
)
from aggcoint.panel_rank.pooling import NullMoments, PooledTests
from aggcoint.panel_rank.specification import (
    RankSpecification,
    bar_to_factors,
    of_factors,
    with_factors,
)
from aggcoint.panel_rank.statistic import RankProcedure

_MORE_FACTORS_TRIED = 2


class PanelSLRankResults(Results[RankProcedure]):
    """What `PanelSLRank.fit` and `PanelJohansen.fit` return.

    `plot` shows the eigenvalues, any factors, and the entities' p-values by null
    rank. With dates, which it marks, or for one system, it has a panel for the data.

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

    _estimate: RankEstimate
    _saved = Results._saved | {"_estimate": RankEstimate, "_diagnostics": RankDiagnostics}

    @property
    def _draws(self) -> RankDraws | None:
        return self._estimate.draws

    @property
    def _single(self) -> bool:
        return len(self._panel.entities) == 1

    @property
    def _null_ranks(self) -> pd.RangeIndex:
        return pd.RangeIndex(len(self._panel.variables), name="null_rank")

    @cached_property
    def _published_moments(self) -> NullMoments:
        return null_moments(self._specification, range(len(self._null_ranks)))

    @property
    def _moments(self) -> NullMoments:
        return (self._draws and self._draws.moments) or self._published_moments

    @cached_property
    def _pooled(self) -> PooledTests:
        tests = pooling.asymptotic_tests(
            self._estimate.unit_statistics, self._moments, self._published_moments
        )
        return tests if self._draws is None else tests._replace(pvalue=self._draws.pvalues)

    def _defactored(self) -> Array:
        values = self._specification.values
        if self._estimate.changing_seasons:
            values = without_changing_seasons(self._specification).values
        return values - (self._estimate.loadings @ self._series).reshape(values.shape)

    @cached_property
    def _diagnostics(self) -> RankDiagnostics:
        with guarded():
            systems = systems_of(self._specification, self._defactored(), self._estimate.lags)
            found = diagnostics.diagnose(self._panel, systems, self.rank)
            if 0 < self.rank < len(self._null_ranks):
                procedure = self._specification.options
                alone = stationary_alone(systems, procedure, self._inference, self._draws)
                found = found._replace(stationary=alone)
            if not self.n_factors:
                return found
            sequence = mq_sequence(self._series, mq_corrected)
        return found._replace(n_factor_trends=count_trends(sequence, self.alpha))

    def _refit(self, specification: RankSpecification) -> Self:
        found = run_tests(specification, self._inference)
        return type(self)(self.model, specification, self._inference, *found)

    def _by_rank(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self._null_ranks, name=name)

    def _by_entity(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._panel.entities, self._null_ranks)

    def _by_series(self, values: Array, prefix: str, by_entity: bool = True) -> pd.DataFrame:
        index = self._panel.variables.rename("variable")
        if by_entity:
            index = pd.MultiIndex.from_product([self._panel.entities, index])
        columns = [f"{prefix}{number + 1}" for number in range(values.shape[-1])]
        return pd.DataFrame(values.reshape(len(index), len(columns)), index, columns)

    def _hypotheses(self) -> tuple[str, str]:
        if self._single:
            return "The system has at most r cointegrating relations.", "It has more."
        subject = "entity's idiosyncratic component" if self.n_factors else "entity"
        return f"No {subject} has more than r cointegrating relations.", "At least one has more."

    def _plot(self, fig: Any) -> Any:
        return plots.plot(self, self._specification, fig)

    def _own_cautions(self) -> list[str]:
        fit = self._specification, self._inference, self._estimate, self._diagnostics
        return cautions.collect(self, *fit)

    def _checked_rank(self, rank: int | None) -> int:
        n_vars = len(self._null_ranks)
        rank = self.rank if rank is None else _arguments.count("rank", rank)
        if rank > n_vars:
            raise ValueError(f"rank must be at most {n_vars}, the number of variables, not {rank}.")
        return rank

    def _build_report(self) -> Report:
        fit = self._specification, self._inference, self._estimate, self._diagnostics
        return report.build(self, *fit)

    @property
    def rank(self) -> int:
        """The first null rank that is not rejected at ``alpha``, or the number of variables."""
        return self.select_rank(self.alpha)

    @property
    def n_factors(self) -> int:
        """The number of factors that were removed."""
        return int(self._specification.factor_count.n_factors)

    @property
    def statistic(self) -> pd.Series:
        """The standardised mean of the entities' LR, by null rank; LR itself for one entity."""
        return self._by_rank(self._pooled.statistic[0], "statistic")

    @property
    def pvalue(self) -> pd.Series:
        """The p-value of ``statistic`` by the fit's method."""
        return self._by_rank(self._pooled.pvalue[0], "pvalue")

    @property
    def pvalue_asymptotic(self) -> pd.Series:
        """The published p-value of ``statistic``; NaN where none is published for the dates."""
        return self._by_rank(self._pooled.pvalue_asymptotic[0], "pvalue_asymptotic")

    @property
    def critical_values(self) -> pd.DataFrame:
        """The critical values of ``statistic`` at 10%, 5% and 1%, by null rank."""

        def at(level: float) -> Any:
            if self._draws is not None:
                return resampling_critical_value(self._draws.null_distribution, level)
            if not self._single:
                return -special.ndtri(level)
            return self._moments.critical_values(level)[0]

        return pd.DataFrame({name: at(level) for name, level in LEVELS.items()}, self._null_ranks)

    @property
    def null_distribution(self) -> pd.DataFrame | None:
        """The bootstrap draws of ``statistic``, one column per null rank; or None."""
        if self._draws is None:
            return None
        return pd.DataFrame(self._draws.null_distribution, columns=self._null_ranks)

    @property
    def tests(self) -> pd.DataFrame:
        """The statistic, its p-values and its critical values, by null rank."""
        columns = [self.statistic, self.pvalue, self.pvalue_asymptotic, self.critical_values]
        return pd.concat(columns, axis=1)

    @property
    def combined_tests(self) -> pd.DataFrame:
        """Combinations of the entities' p-values, indexed by test and null rank.

        "fisher", "fisher_normal", "inverse_normal" and "simes" treat the entities as
        ``statistic`` does. "hartung" and, for `PanelSLRank`, "cain" correct the inverse
        normal for correlation between entities.
        """
        tests = {
            name: [field[row] for field in self._pooled]
            for row, name in enumerate(pooling.COMBINATIONS, 1)
        }
        corrections: dict[str, Callable[[Array], Array]] = {"hartung": pooling.hartung}
        if self.model.test_name == "sl":
            corrections["cain"] = partial(pooling.cain, measured=self.residual_correlation)
        plain, draws = tests["inverse_normal"], self._draws
        scores = self._moments.terms(self._estimate.unit_statistics)[:, 2]
        for name, combine in corrections.items():
            if name in self._unavailable:
                continue
            drawn = None if draws is None else draws.unit_pvalues
            test = pooling.corrected_test(combine, scores, drawn, self._inference.reps)
            test[2] = np.where(np.isnan(plain[2]), np.nan, test[2])  # no published distribution
            tests[name] = plain if self._single else test
        index = pd.MultiIndex.from_product([pd.Index(list(tests), name="test"), self._null_ranks])
        return pd.DataFrame(np.hstack(list(tests.values())).T, index, list(PooledTests._fields))

    @property
    def residual_correlation(self) -> float | None:
        """The mean absolute correlation of a variable's residuals at rank 0 between two entities.

        The CAIN test rests on it. It is NaN if no two entities share ten dates.
        """
        return self._diagnostics.absolute_correlation

    @property
    def terms(self) -> pd.DataFrame | None:
        """The dates in use: the ``entity``, ``kind`` ("break", "shift", "impulse") and ``date``."""
        if "terms" in self._unavailable:
            return None
        return dated_terms(self._panel, self._specification.terms.dummies)

    @property
    def unit_statistics(self) -> pd.DataFrame:
        """Each entity's LR, or Breitung's LM, by null rank."""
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
        return self._by_entity(
            np.exp(self._published_moments.log_pvalues(self._estimate.unit_statistics))
        )

    @property
    def unit_nobs(self) -> pd.Series:
        """The number of periods in each entity's span."""
        panel = self._panel
        return pd.Series(panel.lengths, panel.entities, name="nobs")

    @property
    def k_ar_diff(self) -> pd.Series:
        """Each entity's number of lagged differences."""
        return pd.Series(self._estimate.lags, self._panel.entities, name="k_ar_diff")

    @property
    def loadings(self) -> pd.DataFrame:
        """The loadings on the factors, indexed by entity and variable."""
        return self._by_series(self._estimate.loadings, "factor")

    @property
    def factors(self) -> pd.DataFrame | None:
        """The common factors by time. They start at zero, and their differences have mean zero."""
        if self._series is None:
            return None
        times = self._panel.times
        return pd.DataFrame(self._series.T, times, self.loadings.columns)

    @property
    def defactored(self) -> pd.DataFrame | None:
        """The series that were tested: the data less the factors times their loadings."""
        return None if self._series is None else self._panel.long_frame(self._defactored())

    @property
    def beta(self) -> pd.DataFrame:
        """Each entity's Johansen vectors at ``rank``, indexed by entity and variable.

        They are normalised to an identity block on the first variables.
        """
        return self._by_series(self._diagnostics.beta, "vector")

    def vectors(self, rank: int | None = None) -> pd.DataFrame:
        """Each entity's Johansen vectors at any rank; `pooled_beta` has those that all share.

        Parameters
        ----------
        rank : int, optional
            How many; by default the selected ``rank``, which gives `beta`.

        Returns
        -------
        DataFrame
            Indexed by entity and variable, with an identity block on the first variables.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.panel_var(n_entities=10, rng=0).data
        >>> ac.PanelSLRank(panel).fit(rng=0).vectors(2).shape
        (30, 2)
        """
        rank, vectors = self._checked_rank(rank), self._diagnostics.vectors
        if rank == self.rank:
            return self.beta
        if vectors is None:
            raise ValueError(
                "vectors() at another rank needs numbers that the release which saved this result "
                "did not compute. Fit the model again: result.model.fit()."
            )
        return self._by_series(diagnostics.normalised(vectors, rank), "vector")

    def pooled_beta(self, rank: int | None = None) -> pd.DataFrame:
        """Breitung's cointegrating vectors, which all entities share.

        Parameters
        ----------
        rank : int, optional
            How many; by default the selected ``rank``.

        Returns
        -------
        DataFrame
            Variable by vector, with an identity block on the first variables.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.panel_var(psi=(0.5, 1, 1), n_factors=0, rng=0).data
        >>> model = ac.PanelJohansen(panel, n_factors=0, pooled=True)
        >>> model.fit(method="asymptotic").pooled_beta(2).shape
        (3, 2)
        """
        if self._estimate.pooled_betas is None:
            raise ValueError(
                "This fit has no pooled vectors. Fit PanelJohansen(..., n_factors=0, pooled=True), "
                "or read each entity's own in vectors()."
            )
        n_vars, rank = len(self._null_ranks), self._checked_rank(rank)
        betas = [np.zeros((n_vars, 0)), *self._estimate.pooled_betas, np.eye(n_vars)]
        return self._by_series(betas[rank], "vector", by_entity=False)

    def sensitivity(self, n_factors: Iterable[int] | None = None) -> pd.DataFrame:
        """Repeat the tests with other numbers of factors, and the same options and seed.

        A factor too few makes the tests reject too often, so a rank that falls as
        factors are added deserves doubt.

        Parameters
        ----------
        n_factors : iterable of int, optional
            By default from 0 to two more than this fit's, as far as the sample and
            the model allow.

        Returns
        -------
        DataFrame
            For each number, the p-value of each null rank r as ``pvalue_r``, and the ``rank``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.panel_var(psi=(0.5, 1, 1), rng=0).data
        >>> ac.PanelSLRank(panel).fit(reps=39, rng=0).sensitivity([2, 3])["rank"].tolist()
        [1, 1]
        """
        self._require_available("sensitivity()")
        self._require_series()
        if n_factors is None:
            panel, terms, procedure = self._specification[:3]
            barred = bar_to_factors(terms, procedure.test)
            limit = 0 if barred else sample_size.factor_limit(panel, terms.dummies)[0]
            n_factors = range(min(self.n_factors + _MORE_FACTORS_TRIED, limit) + 1)
        counts = list(n_factors) if isinstance(n_factors, Iterable) else [n_factors]
        asked = [FactorOptions(_arguments.count("n_factors", count)) for count in counts]
        variants = [with_factors(self._specification, each) for each in asked]  # refuse before work
        fits = [
            self if variant.factor_count.n_factors == self.n_factors else self._refit(variant)
            for variant in variants
        ]
        return pd.DataFrame(
            [(*fit.pvalue, fit.rank) for fit in fits],
            pd.Index([fit.n_factors for fit in fits], name="n_factors"),
            [*(f"pvalue_{rank}" for rank in self._null_ranks), "rank"],
        )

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
        return int(
            pooling.first_not_rejected(
                self._pooled.pvalue[0], _arguments.probability("alpha", alpha)
            )
        )

    def test_factors(self, *, k_ar_diff: int | LagRule = "aic") -> HypothesisTest:
        """Count the stochastic trends among the factors.

        Parameters
        ----------
        k_ar_diff : int or {"aic", "bic", "hqic", "auto"}
            The lags of the rank test on the factors. That test also gets the
            dummies that all entities share; the ADF and MQ tests ignore them.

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
        factors, dummies = self.factors, self._specification.terms.dummies
        rank_test = self._refit(of_factors(self._specification, factors, k_ar_diff))
        with guarded():
            return gather_tests(factors, rank_test, self._inference, dummies.present)
