"""The results of modified principal components."""

import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint.base import constraints
from aggcoint.base.inference import Inference, guarded, interval
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.report import Report
from aggcoint.base.results import Results
from aggcoint.base.studentized import two_sided_pvalues
from aggcoint.data.panel import listing
from aggcoint.exceptions import DataError
from aggcoint.modified_pc import normalization, plots, report, restrictions
from aggcoint.modified_pc.rank import RankTest, capped, rank_test
from aggcoint.modified_pc.restriction_tests import CoefficientTests, SpaceTests
from aggcoint.modified_pc.statistic import Components, normalise
from aggcoint.numerics.linalg import Array, complete_basis


class SystemSeries(NamedTuple):
    """What is as long as the sample."""

    detrended: Array


class SystemEstimate(NamedTuple):
    """What the sample gives."""

    components: Components
    plain_vectors: Array
    bandwidth: float
    rank_tests: tuple[RankTest, ...]
    scales: Array


class ModifiedPCResults(Results):
    """What `ModifiedPC.fit` returns.

    ``params`` are signed as in "first variable = coefficients times the
    others". With one relation they are named for those other variables; with
    several, ``"c:y"`` is the coefficient of y in the relation for c.

    Examples
    --------
    >>> import aggcoint as ac
    >>> data = ac.simulate.cointegrated_system([[1, 0], [0, 1], [-1, -2]], rng=0).data
    >>> ac.ModifiedPC(data, rank=2).fit(rng=0).params.round(1).to_dict()
    {'x1:x3': 1.0, 'x2:x3': 2.0}
    """

    _saved = (*Results._saved, "_estimate", "_draws", "_on", "_doubts")
    _records = (*Results._records, SystemSeries, SystemEstimate, Components, RankTest)

    def __init__(
        self,
        model: Any,
        inference: Inference,
        series: SystemSeries,
        estimate: SystemEstimate,
        draws: Components | None,
    ) -> None:
        super().__init__(model, inference, series)
        self._estimate = estimate
        self._draws = draws
        first = np.arange(self.rank)
        self._solve_for(
            first if self._strength(first) > normalization.SINGULAR else self._strongest()
        )

    @property
    def _variables(self) -> pd.Index:
        return self.model._panel.variables

    def _strength(self, on: Array) -> float:
        return normalization.strength(self._estimate.components.beta, self._estimate.scales, on)

    def _strongest(self) -> Array:
        return normalization.strongest(self._estimate.components.beta, self._estimate.scales)

    def _solve_for(self, on: Array) -> None:
        self._on = on
        variables = self._variables.tolist()
        right = [name for position, name in enumerate(variables) if position not in on]
        names = right if len(on) == 1 else [f"{variables[a]}:{b}" for a in on for b in right]
        self.model._param_names = names  # summary_col reads them there

    @cached_property
    def _coefficients(self) -> CoefficientTests:
        with guarded():
            sample = normalise(self._estimate.components, self._on)
            draws = None if self._draws is None else normalise(self._draws, self._on)
        names = pd.Index(self.model._param_names, tupleize_cols=False)
        return CoefficientTests(sample, draws, names, self._inference)

    @cached_property
    def _doubts(self) -> tuple[str, ...]:
        """The notes that need the data, kept so that a new normalisation has them too."""
        return report.doubts(self)

    def _tvalue_draws(self) -> Array | None:
        sample, draws = self._coefficients[:2]
        return None if draws is None else (draws.flat() - sample.flat()) / draws.errors()

    def _require_free_vectors(self) -> None:
        if not 0 < self.rank < len(self._variables):
            reason = "no vector cointegrates" if self.rank == 0 else "every vector cointegrates"
            raise DataError(
                f"At rank {self.rank} {reason}, so there is no restriction to test. Fit a model "
                "whose rank is above 0 and below the number of variables."
            )

    def _space_tests(self) -> SpaceTests:
        self._require_free_vectors()
        return SpaceTests(self._estimate.components, self._draws, self._inference)

    def _by_param(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self._coefficients.names, name=name, copy=True)

    def _by_variable(self, vectors: Array, prefix: str) -> pd.DataFrame:
        columns = [f"{prefix}{number + 1}" for number in range(vectors.shape[1])]
        return pd.DataFrame(vectors, self._variables, columns, copy=True)

    def _over_time(self, vectors: pd.DataFrame) -> pd.DataFrame | None:
        if self._series is None:
            return None
        values = self._series.detrended.T @ vectors.to_numpy()
        return pd.DataFrame(values, self.model._panel.times, vectors.columns)

    def _written(self, vectors: Array) -> str:
        return "; ".join(constraints.written_out(vector, self._variables) for vector in vectors.T)

    def _build_report(self) -> Report:
        return report.build(self)

    @property
    def null_hypothesis(self) -> str:
        """The null hypothesis of the rank tests, in words."""
        return "There are r cointegrating relations."

    @property
    def alternative_hypothesis(self) -> str:
        """The alternative hypothesis of the rank tests, in words."""
        return "There are fewer."

    @property
    def rank(self) -> int:
        """The number of cointegrating vectors, as given or chosen."""
        return self._estimate.components.rank

    @property
    def bandwidth(self) -> float:
        """The kernel's bandwidth in the estimation."""
        return self._estimate.bandwidth

    @property
    def tests(self) -> pd.DataFrame:
        """The rank tests that were run, by null rank, with their critical values."""
        return report.rank_table(self._estimate.rank_tests, self.model)

    @property
    def beta(self) -> pd.DataFrame:
        """The cointegrating vectors, orthonormal, the most stable first.

        In each, the first entry that is at least 15% of the largest is positive.
        """
        return self._by_variable(self._estimate.components.beta, "vector")

    @property
    def beta_perp(self) -> pd.DataFrame:
        """The orthogonal complement of ``beta``, signed by the same rule."""
        return self._by_variable(self._estimate.components.beta_perp, "trend")

    @property
    def beta_pc(self) -> pd.DataFrame:
        """The plain principal-components estimate of ``beta``."""
        return self._by_variable(self._estimate.plain_vectors[:, : self.rank], "vector")

    @property
    def beta_normalized(self) -> pd.DataFrame:
        """The cointegrating vectors with an identity block; each is named for its variable."""
        vectors = np.eye(len(self._variables))[:, self._on]
        vectors[~vectors.any(axis=1)] = -self._coefficients.sample.values.T
        return pd.DataFrame(vectors, self._variables, self._variables[self._on])

    @property
    def params(self) -> pd.Series:
        """The free coefficients of the normalised relations."""
        return self._by_param(self._coefficients.sample.flat(), "params")

    @property
    def bse(self) -> pd.Series:
        """The asymptotic standard errors of ``params``, which the bootstrap studentizes by."""
        return self._by_param(self._coefficients.sample.errors(), "bse")

    @property
    def tvalues(self) -> pd.Series:
        """``params`` over ``bse``. Judge them by ``pvalues``, not by the normal table."""
        return (self.params / self.bse).rename("tvalues")

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-values of ``tvalues`` by the fit's method."""
        return self._by_param(
            two_sided_pvalues(self.tvalues.to_numpy(), self._tvalue_draws()), "pvalues"
        )

    @property
    def pvalues_asymptotic(self) -> pd.Series:
        """The two-sided p-values of ``tvalues`` from the normal law."""
        return self._by_param(
            two_sided_pvalues(self.tvalues.to_numpy(), None), "pvalues_asymptotic"
        )

    @property
    def resid(self) -> pd.DataFrame | None:
        """The equilibrium errors: the detrended series times ``beta``."""
        return self._over_time(self.beta)

    @property
    def common_trends(self) -> pd.DataFrame | None:
        """The detrended series times ``beta_perp``."""
        return self._over_time(self.beta_perp)

    def cov_params(self) -> pd.DataFrame:
        """The asymptotic covariance of ``params``, by the delta method.

        Returns
        -------
        DataFrame
            Its diagonal is the square of ``bse``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -1, -1], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(rng=0).cov_params().shape
        (2, 2)
        """
        sample, _, names, _ = self._coefficients
        return pd.DataFrame(
            np.kron(sample.between_relations, sample.between_variables), names, names
        )

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals for ``params``.

        Parameters
        ----------
        alpha : float
            One less the coverage.

        Returns
        -------
        DataFrame
            The limits in columns 0 and 1: symmetric bootstrap-t, or normal
            under ``method="asymptotic"``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
        >>> low, high = ac.ModifiedPC(data, rank=1).fit(rng=0).conf_int(0.01).loc["x2"]
        >>> low < 2 < high
        True
        """
        return interval(self.params, self.bse.to_numpy(), self._tvalue_draws(), alpha)

    def normalize(self, on: Any) -> Self:
        """Solve the relations for other variables.

        Parameters
        ----------
        on : name or sequence of names
            One variable for each relation.

        Returns
        -------
        ModifiedPCResults
            A new result, with the same estimate and draws.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(rng=0).normalize(on="x2").params.round(1).to_dict()
        {'x1': 0.5}
        """
        positions = constraints.positions_of(on, self._variables)
        if len(positions) != self.rank:
            raise DataError(
                f"on must name {self.rank} variable(s), one per relation, not {len(positions)}."
            )
        if self._strength(positions) <= normalization.SINGULAR:
            raise DataError(
                f"The relations cannot be solved for {listing(self._variables[positions])}: that "
                f"block of beta is singular. Use on={self._variables[self._strongest()].tolist()}."
            )
        twin = copy.copy(self)
        twin.model = copy.copy(self.model)
        for stale in ("_coefficients", "_report"):
            twin.__dict__.pop(stale, None)
        twin._solve_for(positions)
        return twin

    def t_test(self, r_matrix: Any) -> HypothesisTest:
        """Test linear constraints on ``params``, one by one.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            As in statsmodels: ``"y = 1"``, ``"c:y = i:y"``, R, or (R, q).

        Returns
        -------
        HypothesisTest
            Its details are ``effect`` and ``sd``. With several constraints
            these, the statistic and the p-values are Series.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(rng=0).t_test("x2 = 1").pvalue
        0.001
        """
        self._require_free_vectors()
        tests = self._coefficients
        return tests.one_by_one(*constraints.read_constraints(r_matrix, tests.names))

    def wald_test(self, r_matrix: Any) -> HypothesisTest:
        """Test linear constraints on ``params`` jointly.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            As in statsmodels: ``"c:y = 1, i:y = 1"``, R, or (R, q).

        Returns
        -------
        HypothesisTest
            The statistic is chi-squared in the limit.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -1, -1], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(rng=0).wald_test("x2 = 1, x3 = 1").df
        2
        """
        self._require_free_vectors()
        rows, constants = constraints.read_constraints(r_matrix, self._coefficients.names)
        constraints.require_independent(rows, "constraints")
        return self._coefficients.wald(rows, constants)

    def test_subspace(self, H: Any) -> HypothesisTest:
        """Test that every cointegrating vector is a combination of the columns of H.

        Parameters
        ----------
        H : array_like, DataFrame, str or sequence of str
            At least ``rank`` vectors, and fewer than there are variables: as
            columns, labelled by variable, or written as ``["c - y", "i - y"]``.

        Returns
        -------
        HypothesisTest
            It does not depend on the basis of H.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -1, 0.5], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(rng=0).test_subspace(["x1 - x2", "x3"]).df
        1
        """
        tests, matrix = self._space_tests(), restrictions.read_vectors(H, self._variables)
        if not self.rank <= matrix.shape[1] < len(matrix):
            raise DataError(
                f"H has {matrix.shape[1]} column(s), but needs from {self.rank}, to hold every "
                f"relation, to {len(matrix) - 1}, to restrict them. For fewer, use test_vectors."
            )
        null = f"Every cointegrating vector is a combination of: {self._written(matrix)}."
        excluded = complete_basis(matrix)[:, matrix.shape[1] :]
        return tests.orthogonal_to(excluded, "Test of a subspace", null)

    def test_vectors(self, H: Any) -> HypothesisTest:
        """Test that each column of H is a cointegrating vector.

        Parameters
        ----------
        H : array_like, DataFrame, str or sequence of str
            At most ``rank`` vectors: as columns, labelled by variable, or
            written as ``"c - y"``.

        Returns
        -------
        HypothesisTest
            It does not depend on the basis of H.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(rng=0).test_vectors("x1 - x2").pvalue
        0.001
        """
        tests, matrix = self._space_tests(), restrictions.read_vectors(H, self._variables)
        if matrix.shape[1] > self.rank:
            raise DataError(
                f"H has {matrix.shape[1]} columns, but at rank {self.rank} at most {self.rank} "
                "can cointegrate. Give fewer, or use test_subspace."
            )
        return tests.contains(
            matrix, f"These are cointegrating relations: {self._written(matrix)}."
        )

    def test_exclusion(self, names: Any) -> HypothesisTest:
        """Test that some variables are in no cointegrating relation.

        Parameters
        ----------
        names : name or sequence of names
            They must leave at least ``rank`` variables.

        Returns
        -------
        HypothesisTest
            A special case of `test_subspace`.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -1, 0], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(rng=0).test_exclusion("x2").pvalue
        0.001
        """
        tests, positions = self._space_tests(), constraints.positions_of(names, self._variables)
        most = len(self._variables) - self.rank
        if not 1 <= len(positions) <= most:
            raise DataError(
                f"{len(positions)} variables cannot be excluded: {self.rank} relation(s) need as "
                f"many variables. Name from 1 to {most}."
            )
        null = f"No cointegrating relation includes {listing(self._variables[positions], 50)}."
        return tests.orthogonal_to(
            np.eye(len(self._variables))[:, positions], "Test of exclusion", null
        )

    def rank_test(self, *, rank: int | None = None, bandwidth: Any = None) -> HypothesisTest:
        """Test a rank against fewer relations, by the limit law.

        Parameters
        ----------
        rank : int, optional
            The null rank, at least 1. By default this result's, or 1 if that is 0.
        bandwidth : float or "andrews", optional
            By default the test is the fit's, in which Andrews' bandwidth is
            capped at T^(1/3)/2 for power. "andrews" is the published statistic.

        Returns
        -------
        HypothesisTest
            Its detail is the ``bandwidth`` used; None for the filtered statistic.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(rng=0).rank_test(rank=2).pvalue < 0.05
        True
        """
        null_rank = max(self.rank, 1) if rank is None else _arguments.count("rank", rank, 1)
        if null_rank > len(self._variables):
            raise DataError(f"rank must be from 1 to {len(self._variables)}, not {null_rank}.")
        test = {test.rank: test for test in self._estimate.rank_tests}.get(null_rank)
        if test is None or bandwidth is not None:
            estimator = capped(self.model._estimator, self.nobs)
            if bandwidth is not None:
                estimator = self.model._estimator._replace(
                    bandwidth=_arguments.bandwidth(bandwidth)
                )
            filtered = bandwidth is None and self._estimate.rank_tests[0].filtered
            with guarded():
                test = rank_test(self._require_series().detrended, null_rank, estimator, filtered)
        return report.rank_result(test, self.model, self.alpha)

    def plot(self, *, fig: Any = None) -> Any:
        """Plot the equilibrium errors of the normalised relations, and the common trends.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            The figure to draw in.

        Returns
        -------
        matplotlib.figure.Figure
            At rank 0, or at full rank, it has one panel.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
        >>> figure = ac.ModifiedPC(data).fit(rng=0).plot()
        """
        self._require_series()
        return plots.plot(self, fig)
