"""The results of the aggregate cointegration test."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint.aggregate import plots, report
from aggcoint.aggregate.diagnostics import UnitRootChecks, check_unit_roots
from aggcoint.aggregate.estimates import AggregateEstimates
from aggcoint.aggregate.findings import Findings
from aggcoint.aggregate.intervals import departure_limits, tolerance_test
from aggcoint.aggregate.limit_laws import NullLaw, estimated_law, observed_law
from aggcoint.aggregate.persistence import PersistenceTest
from aggcoint.aggregate.power import POWER_STREAM, lasting_power
from aggcoint.aggregate.procedure import AggregateSeries, Choices, Outcome, fitted_null, run_test
from aggcoint.aggregate.statistic import STATISTICS, Verdict
from aggcoint.base.inference import Inference, critical_values, guarded
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.report import Report
from aggcoint.numerics.aggregation import EstimatedLaw, ObservedLaw, with_departure
from aggcoint.numerics.linalg import Array
from aggcoint.theory._statistic import warn_if_powerless

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from aggcoint.aggregate.model import AggregateCointegration

_USUAL_MOST_FACTORS = 8
_SIDE_DRAWS = 999
_LIMIT_STREAM = 2


class AggregateCointegrationResults(AggregateEstimates):
    """What `AggregateCointegration.fit` returns.

    Notes
    -----
    Read ``verdict`` first, then ``departure`` with `departure_conf_int`, then
    ``params`` with `conf_int`. A result saved by 0.1.0 has None for ``verdict``,
    ``n_cycles``, ``tvalues`` and ``pvalues``, and keeps its standard errors and
    intervals, which hold under the null only.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.micro_panel(departure=0.05, rng=0).data
    >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0)
    >>> result.tests.index.tolist()
    ['studentized', 'angle', 'persistence']
    >>> float(result.contributions.sum().round(6))
    1.0
    """

    _saved = (
        *(*AggregateEstimates._saved, "_choices", "_persistence"),
        *("_angle_limit", "_angle_law", "_unit_roots"),
    )
    _records = (
        *AggregateEstimates._records,
        *(Choices, PersistenceTest, EstimatedLaw, UnitRootChecks),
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

    @cached_property
    def _unit_roots(self) -> UnitRootChecks:
        (sums, factors, resid), slope = self._series, self._estimate.fitted_slope
        with guarded():
            return check_unit_roots(sums, factors, resid, slope, self.model.trend)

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

    def _interval_notes(self) -> tuple[str, ...]:
        return (report.CYCLE_BIAS,) if self.verdict == "undecided" else ()

    def _findings(self) -> Findings:
        model, verdict = self.model, self._verdict()
        # The second step is reached only if the first rejects.
        rows = self._deciding_rows[: 1 if verdict == "no departure found" else 2]
        measured = self._departure_draws is not None
        return Findings(
            panel=model._panel,
            trend=model.trend,
            weighted=bool((model._weights != 1).any()),
            whitened=model._whiten,
            factor_count=model._count,
            n_factors=self.n_factors,
            n_cycles=self.n_cycles or 0,
            inference=self._inference,
            choices=self._choices,
            verdict=verdict,
            pvalue=self.pvalue,
            laws={row: self._law(row) for row in rows},
            tests=self._table(rows, asymptotic=self._inference.bootstrap and "angle" not in rows),
            departure=self.departure,
            departure_tan2=self.departure_tan2,
            departure_limits=self.departure_conf_int(self.alpha) if measured else None,
            params=self.params,
            bse=self.bse,
            slope_limits=self.conf_int(self.alpha),
            ols_params=self.ols_params,
            contributions=self.contributions,
            n_cointegrating=int((self._engle_granger[:-1, 1] <= self.alpha).sum()),
            sums_pvalue=float(self._engle_granger[-1, 1]),
            unit_roots=self._unit_roots,
        )

    def _build_report(self) -> Report:
        return report.build(self._findings(), self.null_hypothesis, self.alternative_hypothesis)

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

    def departure_conf_int(self, alpha: float = 0.05) -> pd.Series:
        """A confidence interval for ``departure``.

        It is symmetric in the angle arcsin √D, and starts at 0 unless the test
        rejects at ``alpha``. The upper end is the largest D that the data allow.

        Parameters
        ----------
        alpha : float
            One less the coverage.

        Returns
        -------
        Series
            The limits under the labels 0 and 1.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(departure=0.1, rng=0).data
        >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0)
        >>> low, high = result.departure_conf_int()
        >>> low < 0.1 < high
        True
        """
        draws = self._require_departure_draws("departure_conf_int()")
        low, high = departure_limits(self.departure, draws, _arguments.probability("alpha", alpha))
        return pd.Series([low if self.pvalue <= alpha else 0.0, high], name="departure")

    def test_tolerance(self, d: float) -> HypothesisTest:
        """Test D ≥ d against D < d.

        A rejection is the positive finding that the sums cointegrate nearly enough.

        Parameters
        ----------
        d : float
            The departure that you would no longer tolerate, between 0 and 1.

        Returns
        -------
        HypothesisTest
            Its details are ``departure`` and ``tolerance``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(rng=0).data
        >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0)
        >>> result.test_tolerance(0.05).pvalue
        0.001
        """
        draws = self._require_departure_draws("test_tolerance()")
        self._require_something_tested()
        tolerance, notes = _arguments.probability("d", d), self._interval_notes()
        return tolerance_test(self.departure, tolerance, draws, self._wild_inference, notes)

    def sensitivity(self, n_factors: Iterable[int] | None = None) -> pd.DataFrame:
        """Repeat the test with other numbers of components, and the same options and seed.

        If the fit set cycles aside, so does each repetition.

        Parameters
        ----------
        n_factors : iterable of int, optional
            By default from the number of regressors to 8, or to one more than
            this fit's, as far as the sample allows.

        Returns
        -------
        DataFrame
            The departure, statistic, p-value and verdict for each number.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(departure=0.1, n_periods=250, rng=0).data
        >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(reps=199, rng=0)
        >>> result.sensitivity([2, 3])["verdict"].tolist()
        ['lasting departure', 'lasting departure']
        """
        model, inference, choices = self.model, self._inference, self._choices
        if model._factor_names is not None:
            raise ValueError(
                "The factors are observed. To vary them, fit models with other columns."
            )
        own = self.n_factors + (self.n_cycles or 0)
        if n_factors is None:
            most = max(_USUAL_MOST_FACTORS, model._count.maximum, own + 1)
            n_factors = [count for count in model._factor_range if count <= most]
        rows = {}
        for count in (_arguments.count("n_factors", number) for number in n_factors):
            fit = self
            if count != own:
                specification = model._specification(choices, count)
                series, outcome = run_test(specification, inference, choices, intervals=False)
                fit = type(self)(model, inference, series, choices, outcome)
            rows[count] = (fit.departure, fit.statistic, fit.pvalue, fit._verdict())
        columns = ["departure", "statistic", "pvalue", "verdict"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="n_factors"), columns)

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

    def plot(self, *, fig: "Figure | None" = None) -> "Figure":
        """Plot the test, the equilibrium error, the contributions, and D with its interval.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            The figure to draw in.

        Returns
        -------
        matplotlib.figure.Figure
            Its axes are in that order. The first show the step of the test
            that decided the verdict.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(rng=0).data
        >>> figure = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0).plot()
        """
        self._require_series()
        return plots.plot(self._findings(), self.resid, fig)
