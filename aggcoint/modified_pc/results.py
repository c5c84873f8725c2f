"""The results of modified principal components."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint.base import constraints
from aggcoint.base.coefficients import CoefficientResults
from aggcoint.base.constraints import LinearCombinations, Names
from aggcoint.base.inference import LEVELS, Inference, critical_values, guarded
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.prediction import Regression
from aggcoint.base.report import Report, counted
from aggcoint.data.dummies import dated_terms
from aggcoint.data.panel import listing
from aggcoint.exceptions import DataError
from aggcoint.modified_pc import plots, report, restrictions
from aggcoint.modified_pc.cautions import assumed_rank_cautions, cautions
from aggcoint.modified_pc.diagnostics import Diagnostics, diagnose
from aggcoint.modified_pc.estimate import (
    SystemEstimate,
    SystemOptions,
    SystemSpecification,
    estimator_of,
)
from aggcoint.modified_pc.limits import harris_limit, is_tabulated
from aggcoint.modified_pc.normalization import SINGULAR, strength, strongest, with_param_names
from aggcoint.modified_pc.rank import capped, rank_test
from aggcoint.modified_pc.restrictions import CoefficientUncertainty, SpaceTests
from aggcoint.modified_pc.statistic import normalise
from aggcoint.numerics.distributions import Normal, NullDistribution
from aggcoint.numerics.linalg import Array, complete_basis


class ModifiedPCResults(CoefficientResults[SystemOptions]):
    """What `ModifiedPC.fit` returns.

    ``params`` are signed as in "first variable = coefficients times the
    others". With one relation they are named for those other variables; with
    several, ``"c:y"`` is the coefficient of y in the relation for c.
    ``bse`` is asymptotic, and the bootstrap studentizes by it.

    Notes
    -----
    The estimates and the tests of restrictions take ``rank`` as known. Claim no
    more relations than the lower end of ``rank_range``. The tests raise a
    `~aggcoint.exceptions.DataError` at rank 0 and at full rank, where there is
    nothing to restrict.

    ``fittedvalues`` and `predict` have a column for each relation: the value that
    it implies for its variable, deterministic terms included. At rank 0 they
    have none.

    `plot` shows the normalised relations' errors, and the common trends.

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

    _estimate: SystemEstimate
    _saved = CoefficientResults._saved | {"_estimate": SystemEstimate, "_diagnostics": Diagnostics}

    @property
    def _variables(self) -> pd.Index:
        return self._panel.variables

    @cached_property
    def _diagnostics(self) -> Diagnostics:
        chosen = isinstance(self._specification.options.rank, str)
        terms = estimator_of(self._specification).terms
        return diagnose(self._series, self._estimate, terms, chosen)

    @cached_property
    def _normalised(self) -> CoefficientUncertainty:
        sample, draws, on = (
            self._estimate.components,
            self._estimate.draws,
            self._estimate.solved_for,
        )
        with guarded():
            return CoefficientUncertainty(normalise(sample, on), draws and normalise(draws, on))

    def _coefficients(self) -> Array:
        return self._normalised.sample.flat()

    def _uncertainty(self) -> CoefficientUncertainty:
        return self._normalised

    def _test_setting(self) -> tuple[Inference, Sequence[str]]:
        if not 0 < self.rank < len(self._variables):
            reason = "no vector cointegrates" if self.rank == 0 else "every vector cointegrates"
            raise DataError(
                f"At rank {self.rank} {reason}, so there is no restriction to test. Fit a model "
                "whose rank is above 0 and below the number of variables."
            )
        return self._inference, assumed_rank_cautions(self.rank, self.rank_range)

    def _space_tests(self) -> SpaceTests:
        return SpaceTests(self._estimate.components, self._estimate.draws, *self._test_setting())

    def _own_cautions(self) -> Iterable[str]:
        return cautions(self._specification, self._inference, self._estimate, self._diagnostics)

    def _respecified(self, specification: SystemSpecification) -> Self:
        # The coefficients are named for the variables, which may have new names.
        return super()._respecified(with_param_names(specification, self._estimate.solved_for))

    def _hypotheses(self) -> tuple[str, str]:
        return report.NULL, report.ALTERNATIVE

    def _plot(self, fig: Any) -> Any:
        errors = self._over_time(self.beta_normalized)
        dates = dated_terms(self._panel, self._specification.terms.dummies)
        return plots.plot(errors, self.common_trends, dates, fig)

    def _regression(self) -> Regression:
        errors = self.beta_normalized.to_numpy().T @ self._series
        slopes = self._normalised.sample.values
        return Regression(slopes[None], errors[None], self._estimate.solved_for.tolist())

    def _build_report(self) -> Report:
        fit = self._specification, self._inference, self._estimate, self._diagnostics
        return report.build(self, *fit)

    def _harris(self, rank: int) -> NullDistribution:
        return harris_limit(len(self._variables), rank, self._specification.terms)

    def _by_variable(self, vectors: Array, prefix: str) -> pd.DataFrame:
        columns = [f"{prefix}{number + 1}" for number in range(vectors.shape[1])]
        return pd.DataFrame(vectors, self._variables, columns)

    def _over_time(self, vectors: pd.DataFrame) -> pd.DataFrame | None:
        if self._series is None:
            return None
        values = self._series.T @ vectors.to_numpy()
        return pd.DataFrame(values, self._panel.times, vectors.columns)

    def _written(self, vectors: Array) -> str:
        return "; ".join(constraints.written_out(vector, self._variables) for vector in vectors.T)

    @property
    def rank(self) -> int:
        """The number of cointegrating vectors, as given or chosen."""
        return self._estimate.components.rank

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
            test._asdict() | critical_values(self._harris(test.rank)).to_dict()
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

    @property
    def terms(self) -> pd.DataFrame | None:
        """The dates in use: the ``entity``, ``kind`` ("break", "shift", "impulse") and ``date``."""
        if "terms" in self._unavailable:
            return None
        return dated_terms(self._panel, self._specification.terms.dummies)

    @property
    def bandwidth(self) -> float:
        """The kernel's bandwidth in the estimation."""
        return self._estimate.bandwidth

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
        vectors = np.eye(len(self._variables))[:, self._estimate.solved_for]
        vectors[~vectors.any(axis=1)] = -self._normalised.sample.values.T
        return pd.DataFrame(vectors, self._variables, self._variables[self._estimate.solved_for])

    @property
    def pvalues_asymptotic(self) -> pd.Series:
        """The two-sided p-values of ``tvalues`` from the normal distribution."""
        tvalues = self._coefficients() / self._normalised.errors(None)
        return self._by_param(Normal().pvalue(tvalues), "pvalues_asymptotic")

    @property
    def resid(self) -> pd.DataFrame | None:
        """The equilibrium errors: the series, less their terms, times ``beta``."""
        return self._over_time(self.beta)

    @property
    def common_trends(self) -> pd.DataFrame | None:
        """The series, less their terms, times ``beta_perp``."""
        return self._over_time(self.beta_perp)

    def normalize(self, on: Names) -> Self:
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
                f"on must name {counted(self.rank, 'variable')}, one per relation, "
                f"not {len(positions)}."
            )
        beta, scales = self._estimate.components.beta, self._estimate.scales
        if strength(beta, scales, positions) <= SINGULAR:
            raise DataError(
                f"The relations cannot be solved for {listing(self._variables[positions])}: that "
                "block of beta is singular. "
                f"Use on={self._variables[strongest(beta, scales)].tolist()}."
            )
        twin = copy.copy(self)
        twin._estimate = self._estimate._replace(solved_for=positions)
        return twin._respecified(self._specification)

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
        """Harris's test of a rank against fewer relations, by the limit distribution.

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
            With breaks or shifts the limit is simulated for their dates, and
            ``pvalue_asymptotic``, the published one, is NaN.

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
            estimator = estimator_of(self._specification)
            if bandwidth is None:
                estimator = capped(estimator, self.nobs)
            else:
                estimator = estimator._replace(bandwidth=_arguments.bandwidth(bandwidth))
            filtered = bandwidth is None and self._estimate.rank_tests[0].filtered
            with guarded():
                test = rank_test(self._require_series(), null_rank, estimator, filtered)
        tabulated = is_tabulated(self._specification.terms)
        return report.rank_result(test, self._harris(test.rank), self.alpha, tabulated)


def _by_null_rank(tests: pd.DataFrame) -> pd.DataFrame:
    return tests.set_index("rank").rename_axis("null_rank")
