"""The results of the panel unit-root and cointegration tests."""

from typing import Any

import numpy as np
import pandas as pd

from aggcoint.base.inference import LEVELS, Inference
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.report import Report
from aggcoint.base.results import Results
from aggcoint.numerics.linalg import Array
from aggcoint.pretests import plots, report
from aggcoint.pretests.dependence import Dependence, as_test
from aggcoint.pretests.diagnostics import PretestDiagnostics
from aggcoint.pretests.estimation import PretestEstimate
from aggcoint.pretests.statistic import by_date

_COLUMNS = ["statistic", "value", "pvalue", "pvalue_asymptotic"]


class _PretestResults(Results):
    """What both results share. ``_series`` holds the tested series, left-aligned."""

    _saved = (*Results._saved, "_estimate", "_diagnostics")
    _records = (*Results._records, PretestEstimate, PretestDiagnostics, Dependence)

    def __init__(
        self,
        model: Any,
        inference: Inference,
        series: Array,
        estimate: PretestEstimate,
        diagnostics: PretestDiagnostics,
    ) -> None:
        super().__init__(model, inference, series)
        self._estimate = estimate
        self._diagnostics = diagnostics

    def _wording(self) -> report.Wording:
        raise NotImplementedError

    def _model_facts(self) -> list[tuple[str, Any]]:
        raise NotImplementedError

    def _tested_series(self) -> str:
        """The name of the series in the entities' ADF regressions."""
        raise NotImplementedError

    def _findings(self) -> report.Findings:
        model = self.model
        return report.Findings(
            self._wording(),
            model._panel,
            model.trend,
            model._lag_setting,
            model._procedure.lags,
            self._model_facts(),
            model._omissions,
            self._inference,
            self.statistic_name,
            self.tests,
            self.critical_values,
            self.null_distribution,
            self.unit_tests,
            self._diagnostics,
        )

    def _by_date(self) -> Array:
        panel = self.model._panel
        return by_date(self._require_series(), panel.starts, panel.lengths)

    def _headline(self, column: str) -> float:
        estimate = self._estimate
        return float(estimate.tests[estimate.rows.index(estimate.headline), _COLUMNS.index(column)])

    @property
    def null_hypothesis(self) -> str:
        """The null hypothesis in words."""
        return self._wording().null

    @property
    def alternative_hypothesis(self) -> str:
        """The alternative hypothesis in words."""
        return self._wording().alternative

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
        """The published p-value of ``statistic``."""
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
        return pd.Series(self._estimate.lags, self.model._panel.entities, name="k_ar_diff")

    @property
    def unit_tests(self) -> pd.DataFrame:
        """Each entity's ADF t-ratio with its p-value, lags and periods, and its other t-ratios.

        ``nobs`` counts the periods in the entity's span. The t-ratios of a row
        that is left out of ``tests`` are left out here.
        """
        estimate, panel = self._estimate, self.model._panel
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
        return as_test(found, self.model._panel, [("Series", "ADF residuals")], self._inference)

    def plot(self, *, fig: Any = None) -> Any:
        """Plot the tested series, the entities' p-values, and the bootstrap's draws.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            The figure to draw in.

        Returns
        -------
        matplotlib.figure.Figure
            An asymptotic fit has no panel for the draws.

        Examples
        --------
        >>> import aggcoint as ac
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
        >>> figure = ac.PanelUnitRoot(firms["value"]).fit(reps=99, rng=0).plot()
        """
        series = self._by_date()
        series = (series - np.nanmean(series, 1, keepdims=True)) / np.nanstd(
            series, 1, keepdims=True
        )
        pvalues = self.unit_tests["pvalue"].sort_values(kind="stable")
        picture = plots.Picture(
            self._tested_series(),
            self.model._panel.times,
            series,
            self._estimate.unit_pvalues <= self.alpha,
            pvalues,
            self.alpha,
            self.statistic_name,
            self.statistic,
            self.null_distribution,
        )
        return plots.plot(picture, fig)


class PanelUnitRootResults(_PretestResults):
    """What `PanelUnitRoot.fit` returns.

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

    def _wording(self) -> report.Wording:
        return report.unit_root_wording(self.statistic_name, self.model.trend)

    def _model_facts(self) -> list[tuple[str, Any]]:
        model = self.model
        return report.unit_root_facts(model._panel, model._procedure, model._count)

    def _tested_series(self) -> str:
        return str(self.model._panel.variables[0])

    def _build_report(self) -> Report:
        findings = self._findings()
        notes = report.unit_root_notes(findings, self.model._count)
        return report.build(findings, notes, self._caveat())

    def _caveat(self) -> str:
        """What overrides the conclusion, or nothing."""
        return report.drift_caveat(self._findings())

    @property
    def n_factors(self) -> int:
        """The number of factors that ``panic`` removes."""
        return int(self.model._count.n_factors)


class PanelCointegrationResults(_PretestResults):
    """What `PanelCointegration.fit` returns.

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

    def _wording(self) -> report.Wording:
        return report.COINTEGRATION_WORDING

    def _model_facts(self) -> list[tuple[str, Any]]:
        return report.cointegration_facts(self.model._panel, self.model._procedure)

    def _tested_series(self) -> str:
        return f"Residuals of {self.model._panel.variables[0]}"

    def _build_report(self) -> Report:
        findings = self._findings()
        notes = report.cointegration_notes(findings)
        return report.build(findings, notes, self._caveat())

    def _caveat(self) -> str:
        """What overrides the conclusion, or nothing."""
        return report.stationarity_caveat(self._findings())

    @property
    def bandwidth(self) -> int:
        """The lags of the Bartlett kernel."""
        return int(self.model._procedure.bandwidth)

    @property
    def resid(self) -> pd.Series | None:
        """The residuals of each entity's own regression in levels, by entity and time."""
        if self._series is None:
            return None
        panel = self.model._panel._replace(variables=pd.Index(["resid"]))
        return panel.long_frame(self._by_date()[:, None])["resid"]
