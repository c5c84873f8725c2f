"""The results of modified principal components."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint.base import constraints
from aggcoint.base.constraints import Constraints, LinearCombinations, Names
from aggcoint.base.inference import LEVELS, critical_values, guarded
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.report import Report, counted
from aggcoint.base.results import Results
from aggcoint.critical_values._tables import harris_law
from aggcoint.data.panel import listing
from aggcoint.exceptions import DataError
from aggcoint.modified_pc import plots, report, restrictions
from aggcoint.modified_pc.diagnostics import Diagnostics, diagnose
from aggcoint.modified_pc.estimate import SystemEstimate, SystemSeries
from aggcoint.modified_pc.johansen import JohansenSequence, TraceTest
from aggcoint.modified_pc.rank import RankTest, capped, rank_test
from aggcoint.modified_pc.relations import EstimatedRelations
from aggcoint.modified_pc.restriction_tests import CoefficientTests, SpaceTests
from aggcoint.modified_pc.statistic import Components
from aggcoint.numerics.linalg import Array, complete_basis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ModifiedPCResults(EstimatedRelations):
    """What `ModifiedPC.fit` returns.

    ``params`` are signed as in "first variable = coefficients times the
    others". With one relation they are named for those other variables; with
    several, ``"c:y"`` is the coefficient of y in the relation for c.

    Notes
    -----
    The estimates and the tests of restrictions take ``rank`` as known. Claim no
    more relations than the lower end of ``rank_range``. The tests raise a
    `~aggcoint.exceptions.DataError` at rank 0 and at full rank, where there is
    nothing to restrict.

    References
    ----------
    Harris, D. (1996). Principal components analysis of cointegrated time series.
    Working Paper 2/96, Department of Econometrics, Monash University.

    Examples
    --------
    >>> import aggcoint as ac
    >>> data = ac.simulate.cointegrated_system([[1, 0], [0, 1], [-1, -2]], rng=0).data
    >>> ac.ModifiedPC(data, rank=2).fit(rng=0).params.round(1).to_dict()
    {'x1:x3': 1.0, 'x2:x3': 2.0}
    """

    _saved = (*Results._saved, "_estimate", "_draws", "_on", "_diagnostics")
    _records = (
        *Results._records,
        *(SystemSeries, SystemEstimate, Components, Diagnostics),
        *(RankTest, JohansenSequence, TraceTest),
    )

    @classmethod
    def _upgrade(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        notes = fields.pop("_doubts")
        return fields | {"_diagnostics": Diagnostics(format_1_notes=notes)}

    @cached_property
    def _diagnostics(self) -> Diagnostics:
        chosen = isinstance(self.model._rank, str)
        with guarded():
            return diagnose(self._series.detrended, self._estimate, self.model.trend, chosen)

    def _build_report(self) -> Report:
        johansen = self._estimate.johansen
        findings = report.Findings(
            panel=self.model._panel,
            estimator=self.model._estimator,
            inference=self._inference,
            rank_rule=self.model._rank,
            rank=self.rank,
            rank_range=self.rank_range,
            bandwidth=self.bandwidth,
            filtered=self._estimate.rank_tests[0].filtered,
            harris_tests=self.tests,
            johansen_tests=self.johansen_tests,
            johansen_lags=None if johansen is None else johansen.lags,
            relations=self._relation_tables(),
            better_normalization=self._better_normalization(),
            diagnostics=self._diagnostics,
        )
        return report.build(findings)

    def _harris_critical_values(self, rank: int) -> pd.Series:
        law = harris_law(len(self._variables), rank, self.model.trend)
        return critical_values(law.critical_value)

    def _require_free_vectors(self) -> None:
        if not 0 < self.rank < len(self._variables):
            reason = "no vector cointegrates" if self.rank == 0 else "every vector cointegrates"
            raise DataError(
                f"At rank {self.rank} {reason}, so there is no restriction to test. Fit a model "
                "whose rank is above 0 and below the number of variables."
            )

    def _space_tests(self) -> SpaceTests:
        self._require_free_vectors()
        notes = report.assumed_rank_notes(self.rank, self.rank_range)
        return SpaceTests(self._estimate.components, self._draws, self._inference, notes)

    def _coefficient_tests(self) -> CoefficientTests:
        self._require_free_vectors()
        notes = report.assumed_rank_notes(self.rank, self.rank_range)
        return CoefficientTests(*self._coefficients, self._param_names, self._inference, notes)

    def _written(self, vectors: Array) -> str:
        return "; ".join(constraints.written_out(vector, self._variables) for vector in vectors.T)

    @property
    def null_hypothesis(self) -> str:
        """The null hypothesis of the rank tests, in words."""
        return report.NULL

    @property
    def alternative_hypothesis(self) -> str:
        """The alternative hypothesis of ``tests``, in words."""
        return report.ALTERNATIVE

    @property
    def rank_range(self) -> tuple[int, int] | None:
        """The relations that the data establish, and the most that they allow.

        The first is Johansen's rank, and the second the higher of that and
        Harris's. It is None where Johansen's test did not run.
        """
        return self._estimate.rank_range

    @property
    def tests(self) -> pd.DataFrame:
        """Harris's tests of each null rank against fewer, with their critical values."""
        rows = [
            test._asdict() | self._harris_critical_values(test.rank).to_dict()
            for test in self._estimate.rank_tests
        ]
        return _by_null_rank(pd.DataFrame(rows)).dropna(axis=1)  # "filtered" has no bandwidth

    @property
    def johansen_tests(self) -> pd.DataFrame | None:
        """Johansen's trace tests of each null rank against more, by the wild bootstrap.

        They stop at the first that is not rejected. They are None with a given
        rank, with ``rank="harris"``, and for "auto" under ``method="asymptotic"``.
        """
        if self._estimate.johansen is None:
            return None
        rows = [
            (test.rank, test.statistic, test.pvalue, *test.critical_values)
            for test in self._estimate.johansen.tests
        ]
        return _by_null_rank(pd.DataFrame(rows, columns=["rank", "statistic", "pvalue", *LEVELS]))

    def t_test(self, r_matrix: Constraints) -> HypothesisTest:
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
        tests = self._coefficient_tests()
        return tests.one_by_one(*constraints.read_constraints(r_matrix, tests.names))

    def wald_test(self, r_matrix: Constraints) -> HypothesisTest:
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
        tests = self._coefficient_tests()
        rows, constants = constraints.read_constraints(r_matrix, tests.names)
        constraints.require_independent(rows, "constraints")
        return tests.wald(rows, constants)

    def test_subspace(self, H: LinearCombinations) -> HypothesisTest:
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
                f"H has {counted(matrix.shape[1], 'column')}, but needs from {self.rank}, to hold "
                f"every relation, to {len(matrix) - 1}, to restrict them. For fewer, use "
                "test_vectors."
            )
        null = f"Every cointegrating vector is a combination of: {self._written(matrix)}."
        excluded = complete_basis(matrix)[:, matrix.shape[1] :]
        return tests.orthogonal_to(excluded, "Test of a subspace", null)

    def test_vectors(self, H: LinearCombinations) -> HypothesisTest:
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

    def test_exclusion(self, names: Names) -> HypothesisTest:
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
                f"{len(positions)} variables cannot be excluded: at rank {self.rank} at least "
                f"{self.rank} must remain. Name from 1 to {most}."
            )
        null = f"No cointegrating relation includes {listing(self._variables[positions], 50)}."
        return tests.orthogonal_to(
            np.eye(len(self._variables))[:, positions], "Test of exclusion", null
        )

    def rank_test(
        self, *, rank: int | None = None, bandwidth: float | Literal["andrews"] | None = None
    ) -> HypothesisTest:
        """Harris's test of a rank against fewer relations, by the limit law.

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
        return report.rank_result(test, self._harris_critical_values(test.rank), self.alpha)

    def plot(self, *, fig: "Figure | None" = None) -> "Figure":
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
        return plots.plot(self._over_time(self.beta_normalized), self.common_trends, fig)


def _by_null_rank(tests: pd.DataFrame) -> pd.DataFrame:
    return tests.set_index("rank").rename_axis("null_rank")
