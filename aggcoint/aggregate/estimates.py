"""The part of the results that estimates: the slope, the departure and the entities."""

from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint._types import Seed
from aggcoint.aggregate.bootstrap import AggregateDraws, DepartureDraws
from aggcoint.aggregate.decomposition import measure_test
from aggcoint.aggregate.diagnostics import AggregateDiagnostics, cointegration_tests, diagnose
from aggcoint.aggregate.intervals import SlopeUncertainty
from aggcoint.aggregate.procedure import AggregateSeries, Outcome
from aggcoint.aggregate.statistic import AggregateEstimate, equilibrium_error
from aggcoint.base.constraints import Constraints, read_constraints, written_constraints
from aggcoint.base.inference import Inference, guarded, interval
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.report import counted
from aggcoint.base.results import Results
from aggcoint.base.studentized import t_tests, two_sided_pvalues
from aggcoint.numerics.aggregation import slope_limit
from aggcoint.numerics.components import whiten_factors
from aggcoint.numerics.linalg import Array, cholesky
from aggcoint.numerics.runner import Runner, make_seed
from aggcoint.numerics.trends import detrend

if TYPE_CHECKING:
    from aggcoint.aggregate.model import AggregateCointegration

_SLOPE_STREAM = 4


class AggregateEstimates(Results):
    """What does not depend on which test was asked for."""

    model: "AggregateCointegration"
    _saved: ClassVar[tuple[str, ...]] = (
        *(*Results._saved, "_estimate", "_factor_cov", "_n_cycles"),
        *("_draws", "_departure_draws", "_diagnostics", "_engle_granger"),
    )
    _records: ClassVar[tuple[type, ...]] = (
        *(*Results._records, AggregateSeries, AggregateEstimate),
        *(AggregateDraws, DepartureDraws, AggregateDiagnostics),
    )

    def __init__(
        self,
        model: "AggregateCointegration",
        inference: Inference,
        series: AggregateSeries,
        outcome: Outcome,
    ) -> None:
        super().__init__(model, inference, series)
        self._estimate = outcome.estimate
        self._factor_cov = outcome.factor_cov
        self._n_cycles: int | None = outcome.n_cycles
        self._draws = outcome.null_draws
        self._departure_draws = outcome.departure_draws  # None in a file of format 1

    def _panel_values(self) -> Array:
        return detrend(self.model._values(), self.model.trend)

    @cached_property
    def _diagnostics(self) -> AggregateDiagnostics:
        panel, (sums, factors, _) = self._panel_values(), self._series
        with guarded():
            return diagnose(panel, sums, factors, self.model._weights, self._estimate.loadings)

    @cached_property
    def _engle_granger(self) -> Array:
        with guarded():
            return cointegration_tests(self._panel_values(), self._series.sums, self.model.trend)

    def _by_regressor(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self.model._panel.variables[1:], name=name)

    def _require_departure_draws(self, what: str) -> DepartureDraws:
        if self._departure_draws is None:
            raise self._needs_refit(what)
        return self._departure_draws

    def _uncertainty(self, what: str = "This") -> SlopeUncertainty:
        return SlopeUncertainty(self._estimate, self._draws, self._require_departure_draws(what))

    def _tvalue_draws(self) -> Array:
        return self._uncertainty().tvalue_draws(np.eye(len(self._estimate.slope)))

    @property
    def _wild_inference(self) -> Inference:
        """How the departure's draws were made, whatever the test's own method."""
        return self._inference._replace(method="bootstrap", resampling="wild")

    def _interval_notes(self) -> tuple[str, ...]:
        """What a test built on the departure's draws must add to its summary."""
        return ()

    @property
    def n_factors(self) -> int:
        """The number of factors taken for stochastic trends."""
        return len(self._factor_cov)

    @property
    def n_cycles(self) -> int | None:
        """The number of principal components that were set aside as cycles."""
        return self._n_cycles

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
    def params(self) -> pd.Series:
        """The projection slope: the long-run slope of the sums, if they cointegrate."""
        return self._by_regressor(self._estimate.slope, "params")

    @property
    def bse(self) -> pd.Series:
        """The standard errors of ``params``, with or without a departure."""
        if self._departure_draws is not None:
            errors = np.sqrt(np.diag(self._uncertainty().covariance()))
        elif self._draws is not None:  # a file of format 1 has only those under the null
            errors = np.sqrt((self._draws.slope_deviations**2).mean(axis=0))
        else:
            errors = self._estimate.slope_errors
        return self._by_regressor(errors, "bse")

    @property
    def tvalues(self) -> pd.Series | None:
        """``params`` over ``bse``. Judge them by ``pvalues``, not by the normal table."""
        if self._departure_draws is None:
            return None
        return (self.params / self.bse).rename("tvalues")

    @property
    def pvalues(self) -> pd.Series | None:
        """The two-sided p-values of ``tvalues``, which agree with `conf_int`."""
        if (tvalues := self.tvalues) is None:
            return None
        pvalues = two_sided_pvalues(tvalues.to_numpy(), self._tvalue_draws())
        return self._by_regressor(pvalues, "pvalues")

    @property
    def ols_params(self) -> pd.DataFrame:
        """Three OLS slopes per regressor: "aggregate", "pooled" and "mean_group"."""
        slopes, names = self._diagnostics.ols_slopes.T, ["aggregate", "pooled", "mean_group"]
        return pd.DataFrame(slopes, self.params.index, names)

    @property
    def loadings(self) -> pd.DataFrame:
        """The sums' coefficients on the factors: b in the first row, then Γ."""
        names = self.model._factor_names
        if names is None:
            names = [f"factor{number + 1}" for number in range(self.n_factors)]
        return pd.DataFrame(self._estimate.loadings, self.model._panel.variables, names)

    @property
    def factors(self) -> pd.DataFrame | None:
        """The factors by time, detrended, and whitened if the model whitens."""
        if self._series is None:
            return None
        times = self.model._panel.times
        return pd.DataFrame(self._series.factors.T, times, self.loadings.columns)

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
        return pd.DataFrame(self._diagnostics.unit_slopes, entities, self.params.index)

    @property
    def unit_tests(self) -> pd.DataFrame:
        """Each entity's Engle-Granger test, whose null is *no* cointegration."""
        entities = self.model._panel.entities
        return pd.DataFrame(self._engle_granger[:-1], entities, ["statistic", "pvalue"])

    @property
    def contributions(self) -> pd.Series:
        """Each entity's share of the departure. They sum to one, or are zero if ``df`` is."""
        shares, entities = self._diagnostics.contributions, self.model._panel.entities
        return pd.Series(shares, entities, name="contribution")

    def cov_params(self) -> pd.DataFrame:
        """The covariance of ``params``: the mean squared error of draws that keep the departure.

        Returns
        -------
        DataFrame
            Its diagonal is the square of ``bse``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(n_regressors=2, n_factors=3, rng=0).data
        >>> model = ac.AggregateCointegration.from_formula("y ~ x1 + x2", panel)
        >>> model.fit(reps=99, rng=0).cov_params().shape
        (2, 2)
        """
        names = self.params.index
        return pd.DataFrame(self._uncertainty("cov_params()").covariance(), names, names)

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
        if _arguments.flag("under_null", under_null) or self._departure_draws is None:
            tvalues = None if self._draws is None else self._draws.slope_tvalues
            return interval(self.params, self._estimate.slope_errors, tvalues, alpha)
        return interval(self.params, self.bse.to_numpy(), self._tvalue_draws(), alpha)

    def t_test(self, r_matrix: Constraints) -> HypothesisTest:
        """Test linear constraints on ``params`` one by one, with or without a departure.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            As in statsmodels: ``"x = 1"``, ``"x1 = x2"``, R, or (R, q).

        Returns
        -------
        HypothesisTest
            Its details are ``effect`` and ``sd``. With several constraints
            these, the statistic and the p-values are Series.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(rng=0).data
        >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0)
        >>> result.t_test("x = 2").pvalue
        0.001
        """
        uncertainty, names = self._uncertainty("t_test()"), self.params.index
        rows, constants = read_constraints(r_matrix, names)
        effect = pd.Series(rows @ self._estimate.slope, written_constraints(rows, constants, names))
        errors, draws = uncertainty.errors(rows), uncertainty.tvalue_draws(rows)
        notes = self._interval_notes()
        return t_tests(effect, errors, constants, draws, self._wild_inference, notes=notes)

    def slope_distribution(self, *, reps: int = 9999, rng: Seed = None) -> pd.DataFrame:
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
                f"{counted(len(self.params), 'regressor')} and "
                f"{counted(self.n_factors, 'factor')}. Use n_factors=2 with one regressor, or "
                "slope_distribution(), which has no such limit."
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
