"""The results of the panel unit-root and cointegration tests."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from aggcoint.base.dependence import as_test
from aggcoint.base.inference import LEVELS
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.prediction import Regression
from aggcoint.base.report import Report
from aggcoint.base.results import Results
from aggcoint.data.dummies import dated_terms
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.spans import on_calendar
from aggcoint.pretests import plots, report
from aggcoint.pretests.bootstrap import PretestEstimate
from aggcoint.pretests.cointegration_statistics import CointegrationProcedure
from aggcoint.pretests.diagnostics import PretestDiagnostics
from aggcoint.pretests.statistic import PretestOptions

_COLUMNS = ["statistic", "value", "pvalue", "pvalue_asymptotic"]


class _PretestResults(Results[PretestOptions]):
    """What both results share. ``_series`` holds the tested series, left-aligned."""

    _estimate: PretestEstimate
    _saved = Results._saved | {"_estimate": PretestEstimate, "_diagnostics": PretestDiagnostics}

    def __init__(self, *fit: Any) -> None:
        *common, self._diagnostics = fit
        super().__init__(*common)

    @property
    def _reporter(self) -> report.Reporter:
        return report.Reporter(
            self, self._specification, self._inference, self._estimate, self._diagnostics
        )

    def _own_cautions(self) -> Iterable[str]:
        return self._reporter.cautions()

    def _hypotheses(self) -> tuple[str, str]:
        return report.wording(self._specification, self.statistic_name)[1:3]

    def _plot(self, fig: Any) -> Any:
        return plots.plot(self, self._by_date(), self._panel, fig)

    def _build_report(self) -> Report:
        return self._reporter.build()

    def _by_date(self) -> Array:
        return on_calendar(self._require_series(), self._panel.starts, self._panel.lengths)

    def _headline(self, column: str) -> float:
        estimate = self._estimate
        return float(estimate.tests[estimate.rows.index(estimate.headline), _COLUMNS.index(column)])

    @property
    def statistic_name(self) -> str:
        """The row of ``tests`` that gives ``statistic``, ``pvalue`` and the conclusion."""
        return self._estimate.headline

    @property
    def statistic(self) -> float:
        """The statistic that the summary concludes from."""
        return self._headline("statistic")

    @property
    def pvalue(self) -> float:
        """The p-value of ``statistic`` by the fit's method."""
        return self._headline("pvalue")

    @property
    def pvalue_asymptotic(self) -> float:
        """The published p-value of ``statistic``; NaN with breaks, shifts or impulses."""
        return self._headline("pvalue_asymptotic")

    @property
    def critical_values(self) -> pd.Series:
        """The critical values of ``statistic`` at 10%, 5% and 1%."""
        return pd.Series(self._estimate.critical_values, list(LEVELS), name="critical_value")

    @property
    def null_distribution(self) -> Array | None:
        """The bootstrap draws of ``statistic``, or None."""
        return self._estimate.null_distribution

    @property
    def tests(self) -> pd.DataFrame:
        """Each test's statistic, its value before standardising, and its p-values."""
        index = pd.Index(self._estimate.rows, name="test")
        return pd.DataFrame(self._estimate.tests, index, _COLUMNS)

    @property
    def k_ar_diff(self) -> pd.Series:
        """Each entity's number of lagged differences."""
        return pd.Series(self._estimate.lags, self._panel.entities, name="k_ar_diff")

    @property
    def unit_tests(self) -> pd.DataFrame:
        """Each entity's ADF t-ratio with its p-value, lags and periods, and its other t-ratios.

        ``nobs`` counts the periods in the entity's span. The t-ratios of a row
        that is left out of ``tests`` are left out here.
        """
        estimate, panel = self._estimate, self._panel
        first = {
            "adf": estimate.unit_statistics["adf"],
            "pvalue": estimate.unit_pvalues,
            "k_ar_diff": estimate.lags,
            "nobs": panel.lengths,
        }
        return pd.DataFrame(first | estimate.unit_statistics, panel.entities)

    @property
    def cross_dependence(self) -> HypothesisTest | None:
        """Pesaran's CD test of the ADF regressions' residuals; None if no two entities overlap."""
        if (found := self._diagnostics.dependence) is None:
            return None
        doubts = [report.CD_AFTER_TIME_EFFECTS] if self._specification.options.time_effects else []
        return as_test(found, self._panel, [("Series", "ADF residuals")], self._inference, doubts)

    @property
    def terms(self) -> pd.DataFrame | None:
        """The dates in use, given or found: the ``entity``, the ``kind`` and the ``date``."""
        if self._diagnostics.grows is None:
            return None
        return dated_terms(self._panel, self._specification.terms.dummies)

    @property
    def shift_date(self) -> Any:
        """With ``shifts="auto"``, the first period of the new regime; otherwise None.

        A date comes out even if nothing shifted.
        """
        found = self._estimate.shift
        return None if found is None else self._panel.times[found.date]

    @property
    def shift_range(self) -> tuple[Any, Any] | None:
        """The first and the last plausible date of that shift. It has no confidence level."""
        if (found := self._estimate.shift) is None:
            return None
        return self._panel.times[found.plausible[0]], self._panel.times[found.plausible[1]]

    @property
    def shift_criterion(self) -> pd.Series | None:
        """For each candidate date, the share of the residual variance that a shift explains."""
        if (found := self._estimate.shift) is None:
            return None
        return pd.Series(found.criterion, self._panel.times, name="shift_criterion").dropna()

    @property
    def shift_params(self) -> pd.Series | None:
        """Each entity's shift at ``shift_date``, given any regressors; NaN outside its span."""
        if (sizes := self._estimate.shift_sizes) is None:
            return None
        return pd.Series(sizes, self._panel.entities, name="shift_params")


class PanelUnitRootResults(_PretestResults):
    """What `PanelUnitRoot.fit` returns.

    `plot` shows the tested series, the entities' p-values, any bootstrap draws,
    and any search for a shift.

    Examples
    --------
    >>> import aggcoint as ac
    >>> import statsmodels.api as sm
    >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
    >>> result = ac.PanelUnitRoot(firms["value"]).fit(reps=99, rng=0)
    >>> list(result.tests.index)
    ['ips', 'fisher', 'fisher_normal', 'inverse_normal', 'cips', 'panic']
    >>> list(result.unit_tests)
    ['adf', 'pvalue', 'k_ar_diff', 'nobs', 'cadf', 'panic_adf']
    """

    @property
    def grows(self) -> bool | None:
        """Whether the series rise or fall steadily in most entities, and so need ``trend="ct"``.

        It does not depend on ``trend`` or on the draws, and is judged without the other terms.
        """
        grows = self._diagnostics.grows
        return None if grows is None else grows[0]

    @property
    def n_factors(self) -> int:
        """The number of factors that ``panic`` removes."""
        return int(self._specification.factor_count.n_factors)


class PanelCointegrationResults(_PretestResults):
    """What `PanelCointegration.fit` returns.

    `plot` shows the residuals, the entities' p-values, any bootstrap draws, and any
    search for a shift. ``fittedvalues`` and `predict` use each entity's own slopes.

    Examples
    --------
    >>> import aggcoint as ac
    >>> import statsmodels.api as sm
    >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
    >>> result = ac.PanelCointegration(firms["invest"], firms[["value"]]).fit(reps=99, rng=0)
    >>> list(result.unit_tests)
    ['adf', 'pvalue', 'k_ar_diff', 'nobs', 'ecm_t']
    >>> result.resid.shape
    (220,)
    """

    def _regression(self) -> Regression:
        procedure = CointegrationProcedure(self._specification)
        adjusted = procedure.adjustment.apply(self._specification.aligned()).series
        return Regression(procedure.relation(adjusted)[0][:, None], self._by_date()[:, None])

    @property
    def placebo_pvalue(self) -> float | None:
        """How often random pairings of one entity's y with another's regressors fit as well.

        It is None under ``method="asymptotic"``, and NaN with under five entities or with
        regressors that are the same for all. By itself it is no test of cointegration.
        """
        placebo = self._estimate.placebo
        return None if placebo is None else placebo.pvalue

    @property
    def verdict(self) -> str | None:
        """The answer: "cointegration", "no cointegration found" or "undecided".

        It is "undecided" if ``pvalue`` rejects, and ``placebo_pvalue`` is above ``alpha``.
        """
        if self._diagnostics.grows is None:
            return None
        if self.pvalue > self.alpha:
            return "no cointegration found"
        placebo = self.placebo_pvalue
        return "undecided" if placebo is not None and placebo > self.alpha else "cointegration"

    @property
    def bandwidth(self) -> int:
        """The lags of the Bartlett kernel."""
        return int(self._specification.options.bandwidth)

    @property
    def resid(self) -> pd.Series | None:
        """The residuals of each entity's own regression in levels, net of every term."""
        if self._series is None:
            return None
        panel = self._panel._replace(variables=pd.Index(["resid"]))
        return panel.long_frame(self._by_date()[:, None])["resid"]
