"""The results of the aggregate cointegration test."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from aggcoint import _arguments
from aggcoint.aggregate import plots, report
from aggcoint.aggregate.decision import AggregateDecision
from aggcoint.aggregate.diagnostics import UnitRootChecks, check_unit_roots
from aggcoint.aggregate.findings import Findings
from aggcoint.aggregate.intervals import departure_limits, tolerance_test
from aggcoint.aggregate.procedure import run_test
from aggcoint.base.inference import guarded
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.report import Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


USUAL_MOST_FACTORS = 8


class AggregateCointegrationResults(AggregateDecision):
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

    _saved = (*AggregateDecision._saved, "_unit_roots")
    _records = (*AggregateDecision._records, UnitRootChecks)

    @cached_property
    def _unit_roots(self) -> UnitRootChecks:
        (sums, factors, resid), slope = self._series, self._estimate.fitted_slope
        with guarded():
            return check_unit_roots(sums, factors, resid, slope, self.model.trend)

    def _interval_notes(self) -> tuple[str, ...]:
        return (report.CYCLE_BIAS,) if self.verdict == "undecided" else ()

    def _findings(self) -> Findings:
        model, verdict = self.model, self._verdict()
        rows = self._deciding_rows
        if verdict == "no departure found" and self._law(rows[0]).pvalue == self.pvalue:
            rows = rows[:1]  # the second step is not reached, and does not give the p-value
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
            tests=self._table(rows, asymptotic=False),
            departure=self.departure,
            departure_tan2=self.departure_tan2,
            departure_limits=self.departure_conf_int(self.alpha) if measured else None,
            params=self.params,
            bse=self.bse,
            slope_limits=self.conf_int(self.alpha),
            contributions=self.contributions,
            n_cointegrating=int((self._engle_granger[:-1, 1] <= self.alpha).sum()),
            sums_pvalue=float(self._engle_granger[-1, 1]),
            unit_roots=self._unit_roots,
        )

    def _build_report(self) -> Report:
        return report.build(self._findings(), self.null_hypothesis, self.alternative_hypothesis)

    def departure_conf_int(self, alpha: float = 0.05) -> pd.Series:
        """A confidence interval for ``departure``.

        It is symmetric in the angle arcsin √D, and starts at 0 unless the test
        rejects at ``alpha``. The upper end is the largest D that the data allow,
        counting any trend that the factors leave in the sums' residuals.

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
            most = max(USUAL_MOST_FACTORS, model._count.maximum, own + 1)
            n_factors = range(len(self.params), model._capped(most) + 1)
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
