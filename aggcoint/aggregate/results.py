"""The results of the aggregate cointegration test."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from aggcoint import _arguments
from aggcoint.aggregate import limit_laws, plots, report
from aggcoint.aggregate.bootstrap import AggregateDraws, null_process
from aggcoint.aggregate.decomposition import measure_test
from aggcoint.aggregate.diagnostics import AggregateDiagnostics, cointegration_tests, diagnose
from aggcoint.aggregate.statistic import STATISTICS, AggregateEstimate, equilibrium_error
from aggcoint.base.inference import Inference, critical_values, guarded, interval
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.report import Report
from aggcoint.base.results import Results
from aggcoint.numerics.aggregation import slope_limit, with_departure
from aggcoint.numerics.components import whiten_factors
from aggcoint.numerics.linalg import Array, cholesky
from aggcoint.numerics.runner import Runner, make_seed, resampling_critical_value, resampling_pvalue
from aggcoint.numerics.trends import detrend

_SIDE_DRAWS = 999
_LIMIT_STREAM, _POWER_STREAM, _SLOPE_STREAM = 2, 3, 4


class AggregateSeries(NamedTuple):
    """What is as long as the sample; all of it is detrended."""

    sums: Array
    factors: Array
    resid: Array


class Choices(NamedTuple):
    """The options of ``fit`` that only this model has."""

    statistic: str
    bias_correction: bool


class AggregateCointegrationResults(Results):
    """What `AggregateCointegration.fit` returns.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.micro_panel(departure=0.05, rng=0).data
    >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0)
    >>> result.tests.index.tolist()
    ['studentized', 'angle']
    >>> float(result.contributions.sum().round(6))
    1.0
    """

    _saved = (
        *(*Results._saved, "_choices", "_estimate", "_factor_cov", "_draws"),
        *("_angle_limit", "_diagnostics", "_engle_granger"),
    )
    _records = (
        *(*Results._records, AggregateSeries, Choices),
        *(AggregateEstimate, AggregateDraws, AggregateDiagnostics),
    )

    def __init__(
        self,
        model: Any,
        inference: Inference,
        series: AggregateSeries,
        choices: Choices,
        estimate: AggregateEstimate,
        factor_cov: Array,
        draws: AggregateDraws | None,
    ) -> None:
        super().__init__(model, inference, series)
        self._choices = choices
        self._estimate = estimate
        self._factor_cov = factor_cov
        self._draws = draws

    def _panel_values(self) -> Array:
        return detrend(self.model._values(), self.model.trend)

    @cached_property
    def _diagnostics(self) -> AggregateDiagnostics:
        panel, (sums, factors, _) = self._panel_values(), self._series
        with guarded():
            return diagnose(panel, sums, factors, self.model._weights, self._estimate.loadings)

    @cached_property
    def _engle_granger(self) -> Array:
        return cointegration_tests(self._panel_values(), self._series.sums, self.model.trend)

    def _limit_draws(self, statistic: str, departure: float, reps: int, stream: int) -> Array:
        model = self.model
        if self.df == 0:
            return np.zeros(reps)
        observed = limit_laws.observed_law(
            self._estimate, self._factor_cov, self.nobs, model.trend, departure
        )
        law: Any = observed
        if statistic == "angle" and model._factor_names is None:
            law = limit_laws.estimated_law(
                observed, self._panel_values(), self._series.factors, model._weights, model._whiten
            )
        draws = self._inference.runner.run(law, reps, batch=law.batch, stream=stream)
        return draws[0 if statistic == "angle" else 1]

    @cached_property
    def _angle_limit(self) -> Array:
        reps = self._inference.reps
        reps = min(reps, _SIDE_DRAWS) if self._inference.bootstrap else reps
        return self._limit_draws("angle", 0.0, reps, _LIMIT_STREAM)

    def _null_draws(self, statistic: str, asymptotic: bool = False) -> Array | None:
        """Draws of a statistic's null law, or None where that law is chi-squared."""
        if self._draws is not None and not asymptotic:
            return self._draws.statistics[:, STATISTICS.index(statistic)]
        return self._angle_limit if statistic == "angle" or self.df == 0 else None

    def _pvalue(self, statistic: str, asymptotic: bool = False) -> float:
        value = self._estimate.statistics[STATISTICS.index(statistic)]
        draws = self._null_draws(statistic, asymptotic)
        return float(
            special.chdtrc(self.df, value) if draws is None else resampling_pvalue(value, draws)
        )

    def _critical_value(self, statistic: str, level: float) -> float:
        draws = self._null_draws(statistic)
        if draws is None:
            return float(special.chdtri(self.df, level))
        return float(resampling_critical_value(draws, level))

    def _critical_values(self, statistic: str) -> pd.Series:
        return critical_values(lambda level: self._critical_value(statistic, level))

    def _by_regressor(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self.model._panel.variables[1:], name=name, copy=True)

    def _build_report(self) -> Report:
        return report.build(self)

    @property
    def null_hypothesis(self) -> str:
        """The null hypothesis in words."""
        return "The sums over entities cointegrate (the departure D is 0)."

    @property
    def alternative_hypothesis(self) -> str:
        """The alternative hypothesis in words."""
        return "They do not, and a regression on the sums is spurious."

    @property
    def n_factors(self) -> int:
        """The number of factors."""
        return int(self.model._count.n_factors)

    @property
    def df(self) -> int:
        """Factors less regressors: the number of restrictions that are tested."""
        return self.n_factors - len(self._estimate.slope)

    @property
    def departure(self) -> float:
        """D: the squared sine of the angle between b and the row space of Γ."""
        return float(self._estimate.departure)

    @property
    def departure_tan2(self) -> float:
        """D / (1 - D), which with one regressor is the measure of Lazarová et al."""
        return self.departure / (1 - self.departure) if self.departure < 1 else np.inf

    @property
    def statistic(self) -> float:
        """The statistic chosen in ``fit``."""
        return float(self._estimate.statistics[STATISTICS.index(self._choices.statistic)])

    @property
    def pvalue(self) -> float:
        """The p-value of ``statistic`` by the fit's method."""
        return self._pvalue(self._choices.statistic)

    @property
    def pvalue_asymptotic(self) -> float:
        """The p-value of ``statistic`` from its limit law."""
        return self._pvalue(self._choices.statistic, asymptotic=True)

    @property
    def critical_values(self) -> pd.Series:
        """The critical values of ``statistic`` at 10%, 5% and 1%."""
        return self._critical_values(self._choices.statistic)

    @property
    def null_distribution(self) -> Array:
        """Draws of ``statistic`` under the null; evenly spaced quantiles of a chi-squared law."""
        draws, reps = self._null_draws(self._choices.statistic), self._inference.reps
        if draws is None:
            return special.chdtri(self.df, np.arange(reps, 0, -1) / (reps + 1))
        return draws.copy()

    @property
    def tests(self) -> pd.DataFrame:
        """Both statistics, with their p-values and critical values."""
        rows = {
            name: {
                "statistic": value,
                "pvalue": self._pvalue(name),
                "pvalue_asymptotic": self._pvalue(name, asymptotic=True),
                **self._critical_values(name),
            }
            for name, value in zip(STATISTICS, self._estimate.statistics, strict=True)
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    @property
    def params(self) -> pd.Series:
        """The projection slope: the long-run slope of the sums, if they cointegrate."""
        return self._by_regressor(self._estimate.slope, "params")

    @property
    def bse(self) -> pd.Series:
        """The standard errors of ``params``. They hold under the null."""
        if self._draws is None:
            return self._by_regressor(self._estimate.slope_errors, "bse")
        return self._by_regressor(np.sqrt((self._draws.slope_deviations**2).mean(axis=0)), "bse")

    @property
    def ols_params(self) -> pd.DataFrame:
        """Three OLS slopes per regressor: "aggregate", "pooled" and "mean_group"."""
        slopes, names = self._diagnostics.ols_slopes.T, ["aggregate", "pooled", "mean_group"]
        return pd.DataFrame(slopes, self.params.index, names, copy=True)

    @property
    def loadings(self) -> pd.DataFrame:
        """The sums' coefficients on the factors: b in the first row, then Γ."""
        names = self.model._factor_names
        if names is None:
            names = [f"factor{number + 1}" for number in range(self.n_factors)]
        return pd.DataFrame(self._estimate.loadings, self.model._panel.variables, names, copy=True)

    @property
    def factors(self) -> pd.DataFrame | None:
        """The factors by time, detrended, and whitened if the model whitens."""
        if self._series is None:
            return None
        times = self.model._panel.times
        return pd.DataFrame(self._series.factors.T, times, self.loadings.columns, copy=True)

    @property
    def resid(self) -> pd.Series | None:
        """The detrended sum of y less the sums of x times ``params``."""
        if self._series is None:
            return None
        error = equilibrium_error(self._series.sums, self._estimate.slope)
        return pd.Series(error, self.model._panel.times, name="resid")

    @property
    def unit_params(self) -> pd.DataFrame:
        """Each entity's own OLS slopes."""
        entities = self.model._panel.entities
        return pd.DataFrame(self._diagnostics.unit_slopes, entities, self.params.index, copy=True)

    @property
    def unit_tests(self) -> pd.DataFrame:
        """Each entity's Engle-Granger test, whose null is *no* cointegration."""
        entities = self.model._panel.entities
        return pd.DataFrame(self._engle_granger[:-1], entities, ["statistic", "pvalue"], copy=True)

    @property
    def contributions(self) -> pd.Series:
        """Each entity's share of the departure. They sum to one, or are zero if ``df`` is."""
        shares, entities = self._diagnostics.contributions, self.model._panel.entities
        return pd.Series(shares, entities, name="contribution", copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals for ``params``. They hold under the null.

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
        >>> panel = ac.simulate.micro_panel(rng=0).data
        >>> ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0).conf_int().shape
        (1, 2)
        """
        tvalues = None if self._draws is None else self._draws.slope_tvalues
        return interval(self.params, self._estimate.slope_errors, tvalues, alpha)

    def sensitivity(self, n_factors: Iterable[int] | None = None) -> pd.DataFrame:
        """Repeat the test with other numbers of factors, and the same options and seed.

        Parameters
        ----------
        n_factors : iterable of int, optional
            By default from the number of regressors to 8, or to one more than
            this fit's, as far as the sample allows.

        Returns
        -------
        DataFrame
            The departure, statistic and p-value for each number.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(departure=0.05, rng=0).data
        >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0)
        >>> result.sensitivity([1, 2])["pvalue"].tolist()
        [1.0, 0.001]
        """
        model = self.model
        if model._factor_names is not None:
            raise ValueError(
                "The factors are observed. To vary them, fit models with other columns."
            )
        if n_factors is None:
            most = max(report.USUAL_MOST_FACTORS, model._count.maximum, self.n_factors + 1)
            n_factors = [count for count in model._factor_range() if count <= most]
        rows = {}
        for count in n_factors:
            fit = self
            if count != self.n_factors:
                self._require_series()
                fit = model._with_n_factors(count)._fit(self._inference, self._choices)
            rows[count] = (fit.departure, fit.statistic, fit.pvalue)
        index = pd.Index(list(rows), name="n_factors")
        return pd.DataFrame(list(rows.values()), index, ["departure", "statistic", "pvalue"])

    def slope_distribution(self, *, reps: int = 9999, rng: Any = None) -> pd.DataFrame:
        """Draw from the limit law of the OLS slope on the sums.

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
        loadings = self._estimate.loadings @ cholesky(self._factor_cov)
        reps = _arguments.replications(reps)
        draws = slope_limit(loadings, self.model.trend, reps, runner, _SLOPE_STREAM)
        return pd.DataFrame(draws, columns=self.params.index)

    def power(self, departure: Any, *, alpha: float | None = None) -> float | pd.Series:
        """The chance that this test would reject, if the departure were this large.

        The sample's factors, loadings and errors are simulated with b turned
        out of the row space of Γ: by the bootstrap, or by the local-alternative
        law under ``method="asymptotic"``.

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

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(rng=0).data
        >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0)
        >>> result.power(0.05) > 0.9
        True
        """
        if self.df == 0:
            raise ValueError("With as many factors as regressors there is no departure to detect.")
        level = self.alpha if alpha is None else _arguments.probability("alpha", alpha)
        sizes = [_arguments.probability("departure", d, True) for d in np.ravel(departure)]
        name, inference = self._choices.statistic, self._inference
        if inference.bootstrap:
            _, factors, resid = self._require_series()
            process = null_process(
                self._estimate,
                resid,
                factors,
                self.model.trend,
                inference.resampling,
                self._choices.bias_correction,
                inference.seed,
            )

        def draws_at(size: float) -> Array:
            if not inference.bootstrap:
                return self._limit_draws(name, size, inference.reps, _POWER_STREAM)
            moved = process._replace(
                loadings=with_departure(self._estimate.loadings, size, process.slope)
            )
            draws = moved.run(inference.reps, inference.runner, _POWER_STREAM)
            return draws.statistics[:, STATISTICS.index(name)]

        rates = [
            float((draws_at(size) > self._critical_value(name, level)).mean()) for size in sizes
        ]
        if np.ndim(departure) == 0:
            return rates[0]
        return pd.Series(rates, pd.Index(sizes, name="departure"), name="power")

    def decompose(self) -> HypothesisTest:
        """The two-trend decomposition of Lazarová, Trapani and Urga, and its test.

        It needs one regressor and two factors. The slopes are the entities'
        own OLS slopes, and the p-value comes from a simulated limit law.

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
                f"{len(self.params)} regressor(s) and {self.n_factors} factor(s). Use n_factors=2 "
                "with one regressor, or slope_distribution(), which has no such limit."
            )
        model, factors = self.model, whiten_factors(self._require_series().factors)
        with guarded():
            return measure_test(
                self._panel_values(),
                factors,
                model._weights,
                model._panel.entities,
                model.trend,
                self._inference,
            )

    def plot(self, *, fig: Any = None) -> Any:
        """Plot the null distribution, the sums' residual, and the entities' contributions.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            The figure to draw in.

        Returns
        -------
        matplotlib.figure.Figure
            It has three panels.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(rng=0).data
        >>> figure = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0).plot()
        """
        self._require_series()
        return plots.plot(self, fig)
