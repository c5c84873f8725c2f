"""The results of the aggregate cointegration test."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint._types import Seed
from aggcoint.aggregate import diagnostics, limits, plots, power, report
from aggcoint.aggregate.bootstrap import DepartureDraws
from aggcoint.aggregate.decomposition import measure_test
from aggcoint.aggregate.diagnostics import AggregateDiagnostics, UnitRootChecks
from aggcoint.aggregate.intervals import SlopeUncertainty, departure_limits, tolerance_test
from aggcoint.aggregate.low_frequency import LowFrequencyTest
from aggcoint.aggregate.procedure import (
    AggregateOptions,
    AggregateSeries,
    Outcome,
    count_components,
    fitted_null,
    run_test,
    supported_factors,
)
from aggcoint.aggregate.statistic import STATISTICS, Verdict, equilibrium_error
from aggcoint.aggregate.terms import CommonTerms
from aggcoint.base.coefficients import CoefficientResults, interval
from aggcoint.base.factor_selection import FactorOptions
from aggcoint.base.inference import Inference, critical_values
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.prediction import Regression
from aggcoint.base.report import Report
from aggcoint.data.columns import counted
from aggcoint.data.dummies import dated_terms
from aggcoint.numerics.aggregation import BROWNIAN_STEPS, EstimatedLimit, slope_limit
from aggcoint.numerics.components import whiten_factors
from aggcoint.numerics.distributions import ChiSquared, Normal, Resampled
from aggcoint.numerics.factor_count import USUAL_MOST_FACTORS
from aggcoint.numerics.linalg import Array, cholesky
from aggcoint.numerics.runner import Runner, make_seed
from aggcoint.theory._statistic import warn_if_powerless

_SIDE_DRAWS = 999
_LIMIT_STREAM, _SLOPE_STREAM = 2, 4


class AggregateCointegrationResults(CoefficientResults[AggregateOptions]):
    """What `AggregateCointegration.fit` returns.

    Notes
    -----
    Read ``verdict`` first, then ``departure`` with `departure_conf_int`, then
    ``params`` with `conf_int`. ``params`` is the projection slope: the long-run
    slope of the sums, if they cointegrate. Its errors and tests come from draws
    that keep the departure, so they hold with or without one.

    ``fittedvalues`` and `predict` are those of the weighted sum of y, with its
    deterministic terms. `plot` shows the sum of y against its fit, their gap, each
    step of the test, D with its interval, and the contributions.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.micro_panel(departure=0.05, rng=0).data
    >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0)
    >>> result.tests.index.tolist()
    ['studentized', 'angle', 'persistence', 'low_frequency']
    >>> float(result.contributions.sum().round(6))
    1.0
    """

    _estimate: Outcome
    _saved = CoefficientResults._saved | {
        "_estimate": Outcome,
        "_series": AggregateSeries,
        "_diagnostics": AggregateDiagnostics,
        "_unit_roots": UnitRootChecks,
        "_engle_granger": Array,
        "_angle_draws": Array,
        "_angle_limit": EstimatedLimit,
    }
    # The angle's limit is slow to simulate, so these draws wait until they are read.
    _angle_draws: Array | None = None

    @property
    def _terms(self) -> CommonTerms:
        return CommonTerms.of(self._specification.terms)

    @cached_property
    def _diagnostics(self) -> AggregateDiagnostics:
        return diagnostics.diagnose(self._specification, self._series, self._estimate.sums.loadings)

    @cached_property
    def _engle_granger(self) -> Array:
        return diagnostics.cointegration_tests(self._specification, self._series.sums)

    @cached_property
    def _unit_roots(self) -> UnitRootChecks:
        return diagnostics.check_unit_roots(self._series, self._estimate.sums, self._terms)

    def _limit(self, departure: float = 0.0, statistic: str = "angle") -> limits.Limit:
        return limits.limit(self._specification, self._series, self._estimate, statistic, departure)

    @cached_property
    def _angle_limit(self) -> limits.Limit | None:
        """What is saved in place of the angle's draws, where only the data could give it."""
        needed = self._angle_draws is None and self.df and self._terms.has_limits
        limit = self._limit() if needed else None
        return limit if isinstance(limit, EstimatedLimit) else None

    def _simulated_angles(self) -> Array:
        reps, runner = self._inference.reps, self._inference.runner
        reps = min(reps, _SIDE_DRAWS) if self._inference.bootstrap else reps
        if self._angle_draws is None and self.df:
            limit = self._angle_limit or self._limit()
            self._angle_draws = runner.run(limit, reps, batch=limit.batch, stream=_LIMIT_STREAM)[0]
        return np.zeros(reps) if self._angle_draws is None else self._angle_draws

    def _row(
        self, row: str, asymptotic: bool = False
    ) -> tuple[float, Resampled | ChiSquared | LowFrequencyTest]:
        """One row of ``tests``: its statistic, with the fit's null distribution or the limit."""
        outcome = self._estimate
        if row == "low_frequency" and outcome.low_frequency is not None:
            return float(outcome.low_frequency.statistic), outcome.low_frequency
        if row == "persistence" and outcome.persistence is not None:
            value, wild, gaussian = outcome.persistence
            draws = gaussian if asymptotic or wild is None else wild
            assert draws is not None
            return value, Resampled(draws)
        position = STATISTICS.index(row)
        value = float(outcome.sums.statistics[position])
        if outcome.null_draws is not None and not asymptotic:
            return value, Resampled(outcome.null_draws.statistics[:, position])
        if row == "angle" or self.df == 0:
            return value, Resampled(self._simulated_angles())
        return value, ChiSquared(self.df)

    def _pvalue(self, row: str, asymptotic: bool = False) -> float:
        if asymptotic and not self._terms.has_limits:
            return np.nan
        value, null = self._row(row, asymptotic)
        return float(null.pvalue(value))

    def _draws_of(self, row: str) -> Array:
        """Draws under the null; evenly spaced quantiles of a distribution in closed form."""
        null, reps = self._row(row)[1], self._inference.reps
        if isinstance(null, Resampled):
            return null.draws
        return null.critical_value(np.arange(reps, 0, -1) / (reps + 1))

    @property
    def _deciding_rows(self) -> tuple[str, ...]:
        """The rows of ``tests`` that must all reject; the first gives ``statistic``."""
        choices = self._estimate.choices
        if choices.statistic != "lasting":
            return (choices.statistic,)
        steps = ("studentized", "persistence", "low_frequency")
        return steps if choices.low_frequency else steps[:2]

    @property
    def _shown_rows(self) -> tuple[str, ...]:
        """The same, less any later step that is not reached and does not give the p-value."""
        rows = self._deciding_rows
        return rows[:1] if self.alpha < self._pvalue(rows[0]) == self.pvalue else rows

    def _table(self, rows: Iterable[str], asymptotic: bool = True) -> pd.DataFrame:
        table = {}
        for row in rows:
            value, null = self._row(row)
            table[row] = {"statistic": value, "pvalue": self._pvalue(row)}
            if asymptotic:
                table[row]["pvalue_asymptotic"] = self._pvalue(row, asymptotic=True)
            table[row] |= critical_values(null).to_dict()
        return pd.DataFrame.from_dict(table, orient="index")

    def _verdict(self) -> Verdict:
        if self.df == 0:
            return "not tested"
        rejects = [self._pvalue(row) <= self.alpha for row in self._deciding_rows]
        if not rejects[0]:
            return "no departure found"
        return "lasting departure" if all(rejects) else "undecided"

    def _require_something_tested(self) -> None:
        if self.df == 0:
            raise ValueError(
                "With as many factors as regressors there is no departure to detect. Fit with "
                f"at least {self.n_factors + 1} factors."
            )

    def _departure_draws(self, what: str) -> DepartureDraws:
        self._require_available(what)
        assert self._estimate.departure_draws is not None
        return self._estimate.departure_draws

    def _coefficients(self) -> Array:
        return self._estimate.sums.slope

    def _uncertainty(self) -> SlopeUncertainty:
        outcome, draws = self._estimate, self._departure_draws("cov_params()")
        return SlopeUncertainty(outcome.sums, outcome.null_draws, draws, self.seed)

    def _test_setting(self) -> tuple[Inference, Sequence[str]]:
        """The departure's draws are wild, whatever the test's own method."""
        notes = [report.CYCLE_BIAS] if self.verdict == "undecided" else []
        return self._inference._replace(method="bootstrap", resampling="wild"), notes

    def _own_cautions(self) -> Iterable[str]:
        if self.verdict is None:  # the oldest files kept their notes as text alone
            return
        yield from report.cautions(
            self, self._specification, self._inference, self._estimate.choices, self._unit_roots
        )
        if self.df:
            yield from self._close_calls()

    def _close_calls(self) -> Iterator[str]:
        """Cautions on the simulated p-values that, with other draws, could change the verdict."""
        simulated, rows = self._inference._replace(method="bootstrap"), self._deciding_rows
        pvalues = {row: self._pvalue(row) for row in rows}
        drawn = [row for row in rows if isinstance(self._row(row)[1], Resampled)]
        close = {row: simulated.close_call(pvalues[row]) for row in drawn}
        # The first step always counts; a later one only if no other step clearly fails.
        open_ended = all(pvalues[row] <= self.alpha or close.get(row) for row in rows)
        for row in drawn:
            yield from simulated.notes()
            if row == rows[0] or open_ended:
                yield from close[row]

    def _hypotheses(self) -> tuple[str, str]:
        return report.NULL, report.ALTERNATIVE

    def _regression(self) -> Regression:
        slope = self._estimate.sums.slope
        error = equilibrium_error(self._series.sums, slope)
        return Regression(slope[None, None], error[None, None], summed=True)

    def _plot(self, fig: Any) -> Any:
        steps = []
        for row in self._deciding_rows if self.df else ():
            (value, null), draws = self._row(row), self._draws_of(row)
            if np.isfinite(draws).all():  # the third step may have no degrees of freedom
                critical = float(null.critical_value(self.alpha))
                steps.append(plots.Step(row, value, self._pvalue(row), critical, draws))
        return plots.plot(self, self._panel, self._verdict(), steps, fig)

    def _build_report(self) -> Report:
        return report.build(
            self,
            self._specification,
            self._inference,
            self._estimate,
            self._table(self._shown_rows, asymptotic=False),
            self._engle_granger[:, 1],
        )

    @property
    def verdict(self) -> Verdict | None:
        """At ``alpha``: "no departure found", "lasting departure", "undecided" or "not tested".

        "undecided" means that the sums drift apart, but that a cycle with
        ``half_life`` would explain it; only the "lasting" test gives it. With as
        many factors as regressors the verdict is "not tested", and ``pvalue`` is 1.
        """
        return None if "verdict" in self._unavailable else self._verdict()

    @property
    def half_life(self) -> float | None:
        """In periods, of the slowest error that counts as passing; None for the other tests."""
        return self._estimate.choices.half_life

    @property
    def statistic(self) -> float:
        """The statistic chosen in ``fit``; the studentized one for "lasting"."""
        return self._row(self._deciding_rows[0])[0]

    @property
    def pvalue(self) -> float:
        """The test's p-value by the fit's method; for "lasting", the largest of its three."""
        return max(self._pvalue(row) for row in self._deciding_rows)

    @property
    def pvalue_asymptotic(self) -> float:
        """The test's p-value from the limit distributions; NaN with breaks or shifts."""
        return max(self._pvalue(row, asymptotic=True) for row in self._deciding_rows)

    @property
    def critical_values(self) -> pd.Series:
        """The critical values of ``statistic`` at 10%, 5% and 1%."""
        return critical_values(self._row(self._deciding_rows[0])[1])

    @property
    def null_distribution(self) -> Array:
        """Draws of ``statistic`` under the null, or evenly spaced chi-squared quantiles."""
        return self._draws_of(self._deciding_rows[0])

    @property
    def tests(self) -> pd.DataFrame:
        """The rows "studentized", "angle" and, for "lasting", "persistence" and "low_frequency".

        The first reading simulates the angle's limit distribution. With estimated
        factors and a statistic asked for by name, that is slow in a large panel.
        """
        return self._table([*STATISTICS, *self._deciding_rows[1:]])

    @property
    def terms(self) -> pd.DataFrame | None:
        """The dates in use: the ``entity``, ``kind`` ("break", "shift", "impulse") and ``date``."""
        if "terms" in self._unavailable:
            return None
        everyone = np.zeros(len(self._panel.entities), dtype=int)
        return dated_terms(self._panel, self._specification.terms.dummies.take(everyone))

    @property
    def n_factors(self) -> int:
        """The number of factors taken for stochastic trends."""
        return len(self._estimate.factor_cov)

    @property
    def n_cycles(self) -> int | None:
        """The number of principal components that were set aside as cycles."""
        return self._estimate.n_cycles

    @property
    def df(self) -> int:
        """Factors less regressors: the number of restrictions that are tested."""
        return self._estimate.df

    @property
    def departure(self) -> float:
        """D: the squared sine of the angle between b and the row space of Γ."""
        return float(self._estimate.sums.departure)

    @property
    def departure_tan2(self) -> float:
        """D / (1 - D), which with one regressor is the measure of Lazarová et al."""
        return self.departure / (1 - self.departure) if self.departure < 1 else np.inf

    @property
    def bse(self) -> pd.Series:
        """The standard errors of ``params``, with or without a departure."""
        errors = self._estimate.sums.slope_errors
        if draws := self._estimate.departure_draws or self._estimate.null_draws:
            errors = np.sqrt((draws.slope_deviations**2).mean(axis=0))
        return self._by_param(errors, "bse")

    @property
    def ols_params(self) -> pd.DataFrame:
        """Three OLS slopes per regressor: "aggregate", "pooled" and "mean_group"."""
        slopes, names = self._diagnostics.ols_slopes.T, ["aggregate", "pooled", "mean_group"]
        return pd.DataFrame(slopes, self.params.index, names)

    @property
    def loadings(self) -> pd.DataFrame:
        """The sums' coefficients on the factors: b in the first row, then Γ."""
        names = self._specification.options.factor_names
        if names is None:
            names = [f"factor{number + 1}" for number in range(self.n_factors)]
        return pd.DataFrame(self._estimate.sums.loadings, self._panel.variables, names)

    @property
    def factors(self) -> pd.DataFrame | None:
        """The factors by time, detrended, and whitened if the model whitens."""
        if self._series is None:
            return None
        times = self._panel.times
        return pd.DataFrame(self._series.factors.T, times, self.loadings.columns)

    @property
    def resid(self) -> pd.Series | None:
        """The detrended sum of y less the sums of x times ``params``."""
        if self._series is None:
            return None
        error = equilibrium_error(self._series.sums, self._estimate.sums.slope)
        return pd.Series(error, self._panel.times, name="resid")

    @property
    def unit_params(self) -> pd.DataFrame:
        """Each entity's own OLS slopes."""
        entities = self._panel.entities
        return pd.DataFrame(self._diagnostics.unit_slopes, entities, self.params.index)

    @property
    def unit_tests(self) -> pd.DataFrame:
        """Each entity's Engle-Granger test, whose null is *no* cointegration.

        This is a rough check: its asymptotic p-values are too small in short samples, and NaN
        with breaks or shifts. To count the entities that cointegrate, use `PanelCointegration`.
        """
        entities = self._panel.entities
        return pd.DataFrame(self._engle_granger[:-1], entities, ["statistic", "pvalue"])

    @property
    def contributions(self) -> pd.Series:
        """Each entity's share of the departure. They sum to one, or are zero if ``df`` is."""
        shares, entities = self._diagnostics.contributions, self._panel.entities
        return pd.Series(shares, entities, name="contribution")

    def conf_int(self, alpha: float = 0.05, *, under_null: bool = False) -> pd.DataFrame:
        """Symmetric confidence intervals for ``params``, with or without a departure.

        A cycle that stays among the trends biases the slope. The verdict is then
        mostly "undecided", and the intervals cover too seldom.

        Parameters
        ----------
        alpha : float
            One less the coverage.
        under_null : bool
            Take it as known that the sums cointegrate. The intervals are then
            bootstrap-t, or normal under ``method="asymptotic"``, and never wider.

        Returns
        -------
        DataFrame
            The limits in columns 0 and 1.

        Examples
        --------
        >>> import aggcoint as ac
        >>> sample = ac.simulate.micro_panel(departure=0.1, rng=0)
        >>> result = ac.AggregateCointegration.from_formula("y ~ x", sample.data).fit(rng=0)
        >>> result.conf_int().loc["x"].round(2).tolist()
        [0.54, 0.67]
        """
        sums, draws = self._estimate.sums, self._estimate.null_draws
        if _arguments.flag("under_null", under_null) or self._estimate.departure_draws is None:
            null = Normal() if draws is None else Resampled(draws.slope_tvalues, sign=0)
            return interval(self.params, sums.slope_errors, null, alpha)
        return super().conf_int(alpha)

    def power(
        self, departure: float | Sequence[float] | Array, *, alpha: float | None = None
    ) -> float | pd.Series:
        """The chance that the test that was run would reject, if the departure were this large.

        The sample's trends, loadings and errors are simulated with b turned
        out of the row space of Γ. An asymptotic studentized or angle test uses
        the distribution under a local alternative. The number of trends is taken as known.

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
        critical = [float(self._row(row)[1].critical_value(level)) for row in self._deciding_rows]
        warn_if_powerless(max(critical[:2]), self._inference.reps, level)  # the third has no draws
        inference, (name, _, half_life, _) = self._inference, self._estimate.choices
        null = None
        if inference.bootstrap or half_life is not None:
            fit = self._estimate.sums, self._require_series(), self._terms
            null = fitted_null(*fit, inference, self._estimate.choices)

        def rate_at(size: float) -> float:
            if null is None:
                return power.in_the_limit(self._limit(size, name), name, critical[0], inference)
            return power.simulated(null, self._estimate, size, critical[0], level, inference)

        rates = [rate_at(size) for size in sizes]
        if np.ndim(departure) == 0:
            return rates[0]
        return pd.Series(rates, pd.Index(sizes, name="departure"), name="power")

    def slope_distribution(self, *, reps: int = 9999, rng: Seed = None) -> pd.DataFrame:
        """Draw from the limit distribution of the OLS slope on the sums.

        If the sums do not cointegrate, that slope stays random however long
        the sample is. Its mean is ``params``.

        Parameters
        ----------
        reps : int
            The number of draws.
        rng : int or Generator, optional
            By default the fit's seed.

        Returns
        -------
        DataFrame
            One column per regressor.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(departure=0.05, rng=0).data
        >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0)
        >>> result.slope_distribution(reps=500).shape
        (500, 1)
        """
        runner = Runner(self.seed if rng is None else make_seed(rng))
        loadings = self._estimate.sums.loadings @ cholesky(self._estimate.factor_cov)
        reps = _arguments.replications(reps)
        terms = self._terms.in_the_limit(BROWNIAN_STEPS).dated
        draws = slope_limit(loadings, terms, reps, runner, _SLOPE_STREAM)
        return pd.DataFrame(draws, columns=self.params.index)

    def decompose(self) -> HypothesisTest:
        """The two-trend decomposition of Lazarová, Trapani and Urga, and its test.

        It needs one regressor and two factors. The slopes are the entities'
        own OLS slopes, and the p-value comes from a simulated limit distribution,
        which rules out breaks and shifts.

        Returns
        -------
        HypothesisTest
            Its statistic is T times the signed measure. Its details are the
            fields of `aggcoint.theory.Decomposition`.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(departure=0.05, rng=0).data
        >>> parts = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0).decompose()
        >>> parts.h0.shape, parts.pvalue < 0.05
        ((10,), True)
        """
        if (len(self.params), self.n_factors) != (1, 2):
            raise ValueError(
                "The decomposition splits one slope between two trends, but this fit has "
                f"{counted(len(self.params), 'regressor')} and "
                f"{counted(self.n_factors, 'factor')}. Use n_factors=2 with one regressor, or "
                "slope_distribution(), which has no such limit."
            )
        if not self._terms.has_limits:
            raise ValueError(
                "The decomposition's test has only a limit distribution, and none is published "
                "with breaks or shifts. Use departure_conf_int() and contributions."
            )
        factors = self._require_series().factors
        factors = whiten_factors(factors, self._terms.joined(factors))
        return measure_test(self._specification, factors, self._inference)

    def departure_conf_int(self, alpha: float = 0.05) -> pd.Series:
        """A confidence interval for ``departure``.

        It is symmetric in the angle arcsin √D, and starts at 0 unless the test
        rejects at ``alpha``. A 0 beside a rejection is an open end: D is above 0,
        but may be as small as you like. The upper end is the largest D that the
        data allow, counting any trend that the factors leave in the sums' residuals.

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
        draws = self._departure_draws("departure_conf_int()")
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
        draws = self._departure_draws("test_tolerance()")
        self._require_something_tested()
        tolerance = _arguments.probability("d", d)
        return tolerance_test(self.departure, tolerance, draws, *self._test_setting())

    def sensitivity(self, n_factors: Iterable[int] | None = None) -> pd.DataFrame:
        """Repeat the test with other numbers of components, and the same options and seed.

        If a criterion counted the components, each row sets cycles aside as the
        fit did. A model with an integer ``n_factors`` sets none aside, so it gives
        a row's numbers exactly where the row's ``n_cycles`` is 0.

        Parameters
        ----------
        n_factors : iterable of int, optional
            By default from the number of regressors to 8, or to one more than
            this fit's, as far as the sample allows.

        Returns
        -------
        DataFrame
            For each number, the departure, statistic, p-value and verdict, and how
            many components were taken for trends and for cycles.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(departure=0.1, n_periods=250, rng=0).data
        >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(reps=199, rng=0)
        >>> result.sensitivity([2, 3])["verdict"].tolist()
        ['lasting departure', 'lasting departure']
        """
        specification, inference = self._specification, self._inference
        if specification.options.factor_names is not None:
            raise ValueError(
                "The factors are observed. To vary them, fit models with other columns."
            )
        own = self.n_factors + (self.n_cycles or 0)
        if n_factors is None:
            most = max(USUAL_MOST_FACTORS, specification.factor_count.maximum, own + 1)
            n_factors = range(len(self.params), supported_factors(specification, most) + 1)
        rows = {}
        for count in (_arguments.count("n_factors", number) for number in n_factors):
            fit = self
            if count != own:
                count_components(specification, FactorOptions(count))  # refuses what does not fit
                found = run_test(specification, inference, self._estimate.choices, count)
                fit = type(self)(self.model, specification, inference, *found)
            split = fit.n_factors, count - fit.n_factors
            rows[count] = (fit.departure, fit.statistic, fit.pvalue, fit._verdict(), *split)
        columns = ["departure", "statistic", "pvalue", "verdict", "n_trends", "n_cycles"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="n_factors"), columns)
