"""The results of the panel unit-root and cointegration tests."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from aggcoint.base.dependence import as_test
from aggcoint.base.inference import LEVELS
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.report import Report
from aggcoint.base.results import Results
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.spans import on_calendar
from aggcoint.pretests import plots, report
from aggcoint.pretests.bootstrap import PretestEstimate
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

    def _own_cautions(self) -> Iterable[str]:
        return filter(None, [report.caveat(self, self._specification, self._diagnostics)])

    def _hypotheses(self) -> tuple[str, str]:
        return report.wording(self._specification, self.statistic_name)[1:3]

    def _plot(self, fig: Any) -> Any:
        return plots.plot(self, self._by_date(), self._panel, fig)

    def _build_report(self) -> Report:
        return report.build(self, self._specification, self._inference, self._diagnostics)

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
        return as_test(found, self._panel, [("Series", "ADF residuals")], self._inference)


class PanelUnitRootResults(_PretestResults):
    """What `PanelUnitRoot.fit` returns.

    `plot` shows the tested series, the entities' p-values, and any bootstrap draws.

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
    def n_factors(self) -> int:
        """The number of factors that ``panic`` removes."""
        return int(self._specification.factor_count.n_factors)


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

    @property
    def bandwidth(self) -> int:
        """The lags of the Bartlett kernel."""
        return int(self._specification.options.bandwidth)

    @property
    def resid(self) -> pd.Series | None:
        """The residuals of each entity's own regression in levels, by entity and time."""
        if self._series is None:
            return None
        panel = self._panel._replace(variables=pd.Index(["resid"]))
        return panel.long_frame(self._by_date()[:, None])["resid"]
