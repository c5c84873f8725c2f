"""The estimated relations: vectors, their normalisation, and coefficients."""

import copy
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from aggcoint.base import constraints, report
from aggcoint.base.constraints import Names
from aggcoint.base.inference import Inference, guarded, interval
from aggcoint.base.results import Results
from aggcoint.base.studentized import two_sided_pvalues
from aggcoint.data.panel import listing
from aggcoint.exceptions import DataError
from aggcoint.modified_pc import normalization
from aggcoint.modified_pc.estimate import SystemEstimate, SystemSeries
from aggcoint.modified_pc.statistic import Coefficients, Components, normalise
from aggcoint.numerics.linalg import Array

if TYPE_CHECKING:
    from aggcoint.modified_pc.model import ModifiedPC


class EstimatedRelations(Results):
    """The part of `ModifiedPCResults` that takes the rank as known: vectors and coefficients."""

    def __init__(
        self,
        model: "ModifiedPC",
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
    def _coefficients(self) -> tuple[Coefficients, Coefficients | None]:
        """The normalised coefficients in the sample, and in the draws."""
        with guarded():
            draws = None if self._draws is None else normalise(self._draws, self._on)
            return normalise(self._estimate.components, self._on), draws

    @property
    def _param_names(self) -> pd.Index:
        return pd.Index(self.model.exog_names, tupleize_cols=False)

    def _tvalue_draws(self) -> Array | None:
        sample, draws = self._coefficients
        return None if draws is None else (draws.flat() - sample.flat()) / draws.errors()

    def _by_param(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self._param_names, name=name)

    def _by_variable(self, vectors: Array, prefix: str) -> pd.DataFrame:
        columns = [f"{prefix}{number + 1}" for number in range(vectors.shape[1])]
        return pd.DataFrame(vectors, self._variables, columns)

    def _over_time(self, vectors: pd.DataFrame) -> pd.DataFrame | None:
        if self._series is None:
            return None
        values = self._series.detrended.T @ vectors.to_numpy()
        return pd.DataFrame(values, self.model._panel.times, vectors.columns)

    def _relation_tables(self) -> dict[object, pd.DataFrame]:
        """Each relation's coefficients and their tests, by the variable that it is solved for."""
        columns = [self.params, self.bse, self.tvalues, self.pvalues]
        if self._inference.bootstrap:
            columns.append(self.pvalues_asymptotic)
        limits = report.interval_columns(self.conf_int(self.alpha), self.alpha)
        frame, others = pd.concat([*columns, limits], axis=1), self._variables.delete(self._on)
        return {
            name: frame.iloc[number * len(others) : (number + 1) * len(others)].set_axis(others)
            for number, name in enumerate(self._variables[self._on])
            if len(others)
        }

    def _better_normalization(self) -> list[object] | None:
        if self._strength(self._on) >= normalization.WEAK:
            return None
        return self._variables[self._strongest()].tolist()

    @property
    def rank(self) -> int:
        """The number of cointegrating vectors, as given or chosen."""
        return self._estimate.components.rank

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
        vectors = np.eye(len(self._variables))[:, self._on]
        vectors[~vectors.any(axis=1)] = -self._coefficients[0].values.T
        return pd.DataFrame(vectors, self._variables, self._variables[self._on])

    @property
    def params(self) -> pd.Series:
        """The free coefficients of the normalised relations."""
        return self._by_param(self._coefficients[0].flat(), "params")

    @property
    def bse(self) -> pd.Series:
        """The asymptotic standard errors of ``params``, which the bootstrap studentizes by."""
        return self._by_param(self._coefficients[0].errors(), "bse")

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
        sample, names = self._coefficients[0], self._param_names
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
                f"on must name {report.counted(self.rank, 'variable')}, one per relation, "
                f"not {len(positions)}."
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
