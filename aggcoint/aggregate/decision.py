"""The part of the results that tests: the null laws, the verdict and the power."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint.aggregate.estimates import AggregateEstimates
from aggcoint.aggregate.limit_laws import NullLaw, estimated_law, observed_law
from aggcoint.aggregate.persistence import PersistenceTest
from aggcoint.aggregate.power import POWER_STREAM, lasting_power
from aggcoint.aggregate.procedure import AggregateSeries, Choices, Outcome, fitted_null
from aggcoint.aggregate.statistic import STATISTICS, Verdict
from aggcoint.base.inference import Inference, critical_values, guarded
from aggcoint.numerics.aggregation import EstimatedLaw, ObservedLaw, with_departure
from aggcoint.numerics.linalg import Array
from aggcoint.theory._statistic import warn_if_powerless

if TYPE_CHECKING:
    from aggcoint.aggregate.model import AggregateCointegration

_SIDE_DRAWS = 999
_LIMIT_STREAM = 2


class AggregateDecision(AggregateEstimates):
    """What depends on which test was asked for."""

    _saved: ClassVar[tuple[str, ...]] = (
        *AggregateEstimates._saved,
        *("_choices", "_persistence", "_angle_limit", "_angle_law"),
    )
    _records: ClassVar[tuple[type, ...]] = (
        *AggregateEstimates._records,
        *(Choices, PersistenceTest, EstimatedLaw),
    )

    def __init__(
        self,
        model: "AggregateCointegration",
        inference: Inference,
        series: AggregateSeries,
        choices: Choices,
        outcome: Outcome,
    ) -> None:
        super().__init__(model, inference, series, outcome)
        self._choices = choices
        self._persistence = outcome.persistence
        # The angle's limit law is slow to simulate. It waits until it is read, unless it decides.
        self._angle_limit: Array | None = None
        if choices.statistic == "angle" and not inference.bootstrap:
            self._angle_draws()

    def _limit_law(self, statistic: str, departure: float) -> ObservedLaw | EstimatedLaw:
        model = self.model
        law = observed_law(self._estimate, self._factor_cov, self.nobs, model.trend, departure)
        if statistic != "angle" or not self._uses_all_components:
            return law
        panel, factors = self._panel_values(), self._series.factors
        with guarded():
            return estimated_law(law, panel, factors, model._weights, model._whiten)

    @property
    def _uses_all_components(self) -> bool:
        """Whether the law for principal components applies; "lasting" conditions on its trends."""
        return self.model._factor_names is None and self._persistence is None

    @cached_property
    def _angle_law(self) -> ObservedLaw | EstimatedLaw | None:
        """What is saved in place of the angle's draws, where only the data could give it."""
        if self._angle_limit is not None or not self._uses_all_components or self.df == 0:
            return None
        return self._limit_law("angle", 0.0)

    def _limit_draws(
        self, law: ObservedLaw | EstimatedLaw, statistic: str, reps: int, stream: int
    ) -> Array:
        draws = self._inference.runner.run(law, reps, batch=law.batch, stream=stream)
        return draws[0 if statistic == "angle" else 1]

    def _angle_draws(self) -> Array:
        if self._angle_limit is None:
            reps = self._inference.reps
            reps = min(reps, _SIDE_DRAWS) if self._inference.bootstrap else reps
            if self.df == 0:
                return np.zeros(reps)
            law = self._angle_law or self._limit_law("angle", 0.0)
            self._angle_limit = self._limit_draws(law, "angle", reps, _LIMIT_STREAM)
        return self._angle_limit

    def _law(self, row: str, asymptotic: bool = False) -> NullLaw:
        """One row of ``tests``: its statistic, with the fit's null law or the limit law."""
        if row == "persistence" and self._persistence is not None:
            value, wild, gaussian = self._persistence
            return NullLaw(value, gaussian if asymptotic or wild is None else wild, self.df)
        position = STATISTICS.index(row)
        draws = None
        if self._draws is not None and not asymptotic:
            draws = self._draws.statistics[:, position]
        elif row == "angle" or self.df == 0:
            draws = self._angle_draws()
        return NullLaw(float(self._estimate.statistics[position]), draws, self.df)

    @property
    def _deciding_rows(self) -> tuple[str, ...]:
        """The rows of ``tests`` that must all reject; the first gives ``statistic``."""
        name = self._choices.statistic
        return ("studentized", "persistence") if name == "lasting" else (name,)

    def _table(self, rows: Iterable[str], asymptotic: bool = True) -> pd.DataFrame:
        table = {}
        for row in rows:
            law = self._law(row)
            table[row] = {"statistic": law.statistic, "pvalue": law.pvalue}
            if asymptotic:
                table[row]["pvalue_asymptotic"] = self._law(row, asymptotic=True).pvalue
            table[row] |= critical_values(law.critical_value).to_dict()
        return pd.DataFrame.from_dict(table, orient="index")

    def _verdict(self) -> Verdict:
        rejects = [self._law(row).pvalue <= self.alpha for row in self._deciding_rows]
        if not rejects[0]:
            return "no departure found"
        return "lasting departure" if all(rejects) else "undecided"

    def _require_something_tested(self) -> None:
        if self.df == 0:
            raise ValueError(
                "With as many factors as regressors there is no departure to detect. Fit with "
                f"at least {self.n_factors + 1} factors."
            )

    @property
    def null_hypothesis(self) -> str:
        """The null hypothesis in words."""
        return "The sums over entities cointegrate (the departure D is 0)."

    @property
    def alternative_hypothesis(self) -> str:
        """The alternative hypothesis in words."""
        return "They do not, and a regression on the sums is spurious."

    @property
    def verdict(self) -> Verdict | None:
        """At the fit's ``alpha``: "no departure found", "lasting departure" or "undecided".

        The last means that the sums drift apart, but that a cycle with
        ``half_life`` would explain it. Only the "lasting" test gives it.
        """
        return None if self._n_cycles is None else self._verdict()

    @property
    def half_life(self) -> float | None:
        """In periods, of the slowest error that counts as passing; None for the other tests."""
        return self._choices.half_life

    @property
    def statistic(self) -> float:
        """The statistic chosen in ``fit``; the studentized one for "lasting"."""
        return self._law(self._deciding_rows[0]).statistic

    @property
    def pvalue(self) -> float:
        """The test's p-value by the fit's method; for "lasting", the larger of its two."""
        return max(self._law(row).pvalue for row in self._deciding_rows)

    @property
    def pvalue_asymptotic(self) -> float:
        """The test's p-value from the limit laws."""
        return max(self._law(row, asymptotic=True).pvalue for row in self._deciding_rows)

    @property
    def critical_values(self) -> pd.Series:
        """The critical values of ``statistic`` at 10%, 5% and 1%."""
        return critical_values(self._law(self._deciding_rows[0]).critical_value)

    @property
    def null_distribution(self) -> Array:
        """Draws of ``statistic`` under the null; evenly spaced quantiles of a chi-squared law."""
        return self._law(self._deciding_rows[0]).sample(self._inference.reps)

    @property
    def tests(self) -> pd.DataFrame:
        """The rows "studentized", "angle" and, for "lasting", "persistence".

        The first reading simulates the angle's limit law. With estimated
        factors and a statistic asked for by name, that is slow in a large panel.
        """
        return self._table([*STATISTICS, *self._deciding_rows[1:]])

    def power(
        self, departure: float | Sequence[float] | Array, *, alpha: float | None = None
    ) -> float | pd.Series:
        """The chance that the test that was run would reject, if the departure were this large.

        The sample's trends, loadings and errors are simulated with b turned
        out of the row space of Γ. An asymptotic studentized or angle test uses
        the law under a local alternative. The number of trends is taken as known.

        Parameters
        ----------
        departure : float or sequence of float
            Values of D, from 0 to below 1.
        alpha : float, optional
            The level of the test; by default the fit's.

        Returns
        -------
        float or Series
            The rejection rate in ``reps`` draws, for each departure.

        Warns
        -----
        AssumptionWarning
            If the fit has too few draws to reject at ``alpha``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(rng=0).data
        >>> model = ac.AggregateCointegration(panel["y"], panel["x"])
        >>> model.fit(statistic="studentized", rng=0).power(0.05) > 0.9
        True
        """
        self._require_something_tested()
        level = self.alpha if alpha is None else _arguments.probability("alpha", alpha)
        sizes = [_arguments.probability("departure", d, True) for d in np.ravel(departure)]
        inference, (name, *_) = self._inference, self._deciding_rows
        critical = [self._law(row).critical_value(level) for row in self._deciding_rows]
        warn_if_powerless(max(critical), inference.reps, level)
        null = None
        if inference.bootstrap or self.half_life is not None:
            series, trend = self._require_series(), self.model.trend
            null = fitted_null(self._estimate, series, trend, inference, self._choices)

        def rate_at(size: float) -> float:
            if null is None:
                law = self._limit_law(name, size)
                draws = self._limit_draws(law, name, inference.reps, POWER_STREAM)
                return float((draws > critical[0]).mean())
            moved = null._replace(
                loadings=with_departure(self._estimate.loadings, size, null.slope)
            )
            if self.half_life is not None:
                return lasting_power(moved, critical[0], self.half_life, level, inference)
            draws = moved.run(inference.reps, inference.runner, POWER_STREAM).statistics
            return float((draws[:, STATISTICS.index(name)] > critical[0]).mean())

        rates = [rate_at(size) for size in sizes]
        if np.ndim(departure) == 0:
            return rates[0]
        return pd.Series(rates, pd.Index(sizes, name="departure"), name="power")
