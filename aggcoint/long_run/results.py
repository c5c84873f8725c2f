"""The results of the long-run estimators."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy

from aggcoint import _arguments
from aggcoint._types import Data, Key, LagRule, Seed
from aggcoint.base.coefficients import CoefficientResults
from aggcoint.base.constraints import Constraints, read_constraints
from aggcoint.base.dependence import as_test
from aggcoint.base.inference import Inference, check_inference, guarded
from aggcoint.base.new_data import read_new_rows
from aggcoint.base.outcome import HypothesisTest
from aggcoint.base.prediction import Predictor, Regression
from aggcoint.base.report import Report
from aggcoint.data.dummies import dated_terms
from aggcoint.exceptions import DataError
from aggcoint.long_run import hypotheses, plots, report
from aggcoint.long_run.estimators import ESTIMATORS, EstimatorName
from aggcoint.long_run.fitting import (
    Coefficients,
    LongRunEstimate,
    equilibrium_errors,
    estimate,
    require_entities,
)
from aggcoint.long_run.specification import LongRunOptions, specify
from aggcoint.numerics.linalg import Array

_COMPARED: tuple[EstimatorName, ...] = ("cce_mg", "dols", "pmg", "cs_ardl_ratio")
_SENSITIVITY = ["params", "bse", "pvalue", "lower", "upper", "uncorrected_params"]
_SENSITIVITY += ["k_ar_diff", "leads", "cs_lags", "nobs", "cautions", "reason"]


class _Jackknifed(Inference):
    """Says so in the summary of a test."""

    def facts(self) -> list[tuple[str, object]]:
        return [("P-values", "jackknife")]


class PanelLongRunResults(CoefficientResults[LongRunOptions]):
    """What `PanelLongRun.fit` returns.

    What an estimator does not have is None: ``adjustment`` and its kin outside
    an error-correction model, ``unit_bse`` outside "fmols" and "dols", and
    ``llf`` outside "pmg". `plot` shows ``unit_params`` against the interval,
    and each entity's deviations from the long-run relation.

    Examples
    --------
    >>> import aggcoint as ac
    >>> import statsmodels.api as sm
    >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
    >>> result = ac.PanelLongRun(firms["invest"], firms[["value"]], estimator="pmg").fit()
    >>> result.unit_params.shape, result.nobs
    ((11, 1), 209)
    """

    _estimate: LongRunEstimate
    _saved = CoefficientResults._saved | {"_estimate": LongRunEstimate}

    def _slopes(self, estimates: Coefficients) -> Coefficients:
        return estimates.take(slice(len(self._panel.variables) - 1))

    def _coefficients(self) -> Array:
        return self._uncertainty().values

    def _uncertainty(self) -> Coefficients:
        return self._slopes(self._estimate.reported)

    def _test_setting(self) -> tuple[Inference, Sequence[str]]:
        jackknife = self.method == "jackknife"
        return _Jackknifed(*self._inference) if jackknife else self._inference, self.cautions

    def _hypotheses(self) -> tuple[str, str]:
        return report.HYPOTHESES

    def _own_cautions(self) -> Iterable[str]:
        return report.cautions(self._specification, self._inference, self._estimate)

    def _build_report(self) -> Report:
        return report.build(self._specification, self._inference, self._estimate)

    def _plot(self, fig: Any) -> Any:
        with guarded():
            errors = equilibrium_errors(self._specification, self._coefficients())
        return plots.plot(self._panel, self._estimate, errors, self.terms, self.alpha, fig)

    def _relation(self) -> Regression:
        """A static estimator's own regressions; otherwise the long-run relation at ``params``."""
        method, slopes = self._options.method, self._estimate.units
        if method.dynamic:
            slopes = self._coefficients()[None]
        elif method.rule == "pooled":
            slopes = self._estimate.published.values[None]
        return Regression(slopes[:, None], equilibrium_errors(self._specification, slopes)[:, None])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.estimator!r}; print its summary()>"

    @property
    def _options(self) -> LongRunOptions:
        return self._specification.options

    def _of_ecm(self, values: Array) -> float | None:
        return float(values[-1]) if self._options.method.ecm else None

    def _by_entity(self, values: Array) -> pd.DataFrame:
        names = self._param_names
        return pd.DataFrame(values[:, : len(names)], self._panel.entities, names)

    def _by_row(self, values: Array, name: str) -> pd.Series:
        panel = self._panel._replace(variables=pd.Index([name]))
        return panel.long_frame(values[:, None])[name]

    @property
    def estimator(self) -> str:
        """The name of the estimator."""
        return self._options.estimator

    @property
    def method(self) -> str:
        """Where the estimates and their errors come from: "jackknife" or "asymptotic"."""
        return self._inference.method

    @property
    def seed(self) -> None:  # type: ignore[override]
        """None, since the fit is not random."""
        return None

    @property
    def nobs(self) -> int:
        """The rows of all the entities' regressions."""
        return int(self._estimate.counts.sum())

    @property
    def k_ar_diff(self) -> int:
        """The number of lagged differences."""
        return self._options.orders.k_ar_diff

    @property
    def leads(self) -> int:
        """The number of leads of the regressors' differences."""
        return self._options.orders.leads

    @property
    def cs_lags(self) -> int:
        """The number of lags of the averages."""
        return self._options.orders.cs_lags

    @property
    def bandwidth(self) -> int | None:
        """The lags of the Bartlett kernel, for "fmols" and "dols"."""
        return self._options.bandwidth

    @property
    def time_effects(self) -> bool:
        """Whether the averages were subtracted from every series."""
        return self._options.time_effects

    @property
    def terms(self) -> pd.DataFrame:
        """The breaks, shifts and impulses: one row for each entity and date."""
        return dated_terms(self._panel, self._specification.terms.dummies)

    @property
    def uncorrected_params(self) -> pd.Series:
        """The published estimates, before the jackknife's correction."""
        return self._by_param(self._slopes(self._estimate.published).values, "uncorrected_params")

    @property
    def uncorrected_bse(self) -> pd.Series:
        """The published standard errors."""
        return self._by_param(self._slopes(self._estimate.published).errors(), "uncorrected_bse")

    @property
    def unit_params(self) -> pd.DataFrame:
        """Each entity's own long-run coefficients, uncorrected."""
        return self._by_entity(self._estimate.units)

    @property
    def unit_bse(self) -> pd.DataFrame | None:
        """The standard errors of ``unit_params``, for "fmols" and "dols"."""
        errors = self._estimate.unit_errors
        return None if errors is None else self._by_entity(errors)

    @property
    def llf(self) -> float | None:
        """The log-likelihood of "pmg", at the uncorrected estimates."""
        return self._estimate.llf

    @property
    def adjustment(self) -> float | None:
        """The speed of adjustment φ: -0.2 corrects a fifth of a deviation each period."""
        return self._of_ecm(self._estimate.reported.values)

    @property
    def adjustment_bse(self) -> float | None:
        """The standard error of ``adjustment``."""
        return self._of_ecm(self._estimate.reported.errors())

    @property
    def uncorrected_adjustment(self) -> float | None:
        """The published speed of adjustment, before the jackknife's correction."""
        return self._of_ecm(self._estimate.published.values)

    @property
    def unit_adjustment(self) -> pd.Series | None:
        """Each entity's own speed of adjustment, uncorrected; for "pmg" at the pooled slopes."""
        if not self._options.method.ecm:
            return None
        return pd.Series(self._estimate.units[:, -1], self._panel.entities, name="adjustment")

    @property
    def half_life(self) -> float | None:
        """The periods in which half of a deviation is corrected; infinite if φ is 0 or more."""
        return None if (phi := self.adjustment) is None else report.half_life(phi)

    @property
    def short_run(self) -> pd.DataFrame | None:
        """The uncorrected coefficients on each variable's differences, by lag; -1 is a lead."""
        if (table := self._estimate.short_run) is None:
            return None
        variables, lags = table[:, :2].astype(int).T
        keys = [self._panel.variables[variables], lags]
        index = pd.MultiIndex.from_arrays(keys, names=["variable", "lag"])
        return pd.DataFrame(table[:, 2:], index, ["params", "bse"])

    @property
    def resid(self) -> pd.Series | None:
        """The residuals of the regressions before the correction, by entity and time."""
        return None if self._series is None else self._by_row(self._series, "resid")

    @property
    def fittedvalues(self) -> pd.Series | None:
        """The dependent variable less ``resid``: its level, in an error-correction model too."""
        if self._series is None:
            return None
        return self._by_row(self._panel.values[:, 0] - self._series, "fittedvalues")

    @property
    def cd(self) -> HypothesisTest | None:
        """Pesaran's CD test of ``resid``, asymptotic; None if no two entities overlap."""
        if (found := self._estimate.dependence) is None:
            return None
        facts = [("Series", f"residuals of {self.estimator}")]
        inference = self._inference._replace(method="asymptotic")
        return as_test(found, self._panel, facts, inference, report.cd_doubts(self._options))

    def predict(
        self,
        exog: Data | None = None,
        transform: bool = True,
        *,
        entity: Key = None,
        time: Key = None,
    ) -> pd.Series:
        """The level of y that goes with some values of the regressors, in the long run.

        Parameters
        ----------
        exog : DataFrame, Series, mapping or ndarray, optional
            New rows, in the form of the data that you fitted; y is not needed.
            Without it, you get ``fittedvalues``.
        transform : bool
            Evaluate the model's formula on ``exog``. With False, or without a formula,
            its columns are named as the regressors are.
        entity, time : column name or array_like, optional
            Not needed if ``exog`` has them in its index, or under the sample's names.

        Returns
        -------
        Series
            With the index of ``exog``.

        Raises
        ------
        DataError
            If ``exog`` lacks a column or has a new entity. Averages and time
            effects are known on the sample's dates only, so with them also for
            a new date.

        Notes
        -----
        "mg", "fmols" and the CCE estimators evaluate the regressions behind
        ``fittedvalues``. Those of the other estimators have short-run dynamics,
        which an equilibrium leaves out: they give θ'x at ``params``, plus each
        entity's deterministic terms and averages, fitted to what that leaves of y.

        Examples
        --------
        >>> import aggcoint as ac
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
        >>> result = ac.PanelLongRun(firms["invest"], firms[["value"]], estimator="pmg").fit()
        >>> deviations = firms["invest"] - result.predict(firms)
        """
        self._require_series()
        if exog is None:
            return self.fittedvalues
        scope = patsy.EvalEnvironment.capture(2)  # beyond the wrapper that hands out copies
        with guarded():
            predictor = Predictor(self._specification, self._relation())
            new = read_new_rows(
                exog,
                self._panel,
                predictor.regressors,
                (entity, time),
                self.model.formula if transform else None,
                scope,
                needs_dates=predictor.needs_dates,
                summed=False,
            )
            return predictor.predict(new)

    def wald_test(self, r_matrix: Constraints) -> HypothesisTest:
        """Test linear constraints on ``params`` jointly.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            As in statsmodels: ``"x1 = 1, x2 = 1"``, R, or (R, q).

        Returns
        -------
        HypothesisTest
            Under the jackknife, with r constraints and N entities, the statistic
            times (N - r) / (r (N - 1)) is compared with F(r, N - r).

        Examples
        --------
        >>> import aggcoint as ac
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
        >>> model = ac.PanelLongRun(firms["invest"], firms[["value", "capital"]], estimator="mg")
        >>> model.fit().wald_test("value = 0, capital = 0").df
        2
        """
        rows = read_constraints(r_matrix, self._param_names)[0]
        require_entities(len(rows), len(self._panel.entities))
        return super().wald_test(r_matrix)

    def sensitivity(
        self, estimators: EstimatorName | Sequence[EstimatorName] = _COMPARED
    ) -> pd.DataFrame:
        """The same model by other estimators, each with its own automatic choices.

        Parameters
        ----------
        estimators : str or sequence of str
            By default "cce_mg", "dols", "pmg" and "cs_ardl_ratio".

        Returns
        -------
        DataFrame
            One row for each estimator and regressor, with the interval in
            ``lower`` and ``upper``, the orders, and the fit's own ``cautions``.
            An estimator that cannot be fitted has NaN, and says why in ``reason``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
        >>> result = ac.PanelLongRun(firms["invest"], firms[["value"]], estimator="mg").fit()
        >>> list(result.sensitivity(["dols", "pmg"]).index)
        [('dols', 'value'), ('pmg', 'value')]
        """
        self._require_series()
        asked = [estimators] if isinstance(estimators, str) else estimators
        names = dict.fromkeys(_arguments.choice("estimators", name, ESTIMATORS) for name in asked)
        if not names:
            raise ValueError("estimators is empty. Name at least one, or leave the option out.")
        rows = [self._by_estimator(name) for name in names]
        return pd.concat(rows, keys=list(names), names=["estimator", "variable"])

    def _by_estimator(self, name: str) -> pd.DataFrame:
        options, names = self._options._replace(estimator=name), self._param_names
        try:
            with guarded():
                specification = specify(self._panel, self._specification.terms, options)
                found = estimate(specification, self._inference)[1]
        except DataError as error:
            return pd.DataFrame(np.nan, names, _SENSITIVITY).assign(cautions="", reason=str(error))
        slopes = self._slopes(found.reported)
        values = [
            slopes.values,
            slopes.errors(),
            slopes.t_distribution().pvalue(slopes.values / slopes.errors()),
            *slopes.limits(self.alpha),
            self._slopes(found.published).values,
            *specification.options.orders,
            found.counts.sum(),
            " ".join(report.cautions(specification, self._inference, found)),
            "",
        ]
        return pd.DataFrame(dict(zip(_SENSITIVITY, values, strict=True)), names)

    def hausman(self) -> HypothesisTest:
        """Test PMG's common coefficients against the mean group, for "pmg" and "ardl_mg".

        Both are fitted at this result's lags, uncorrected. Under the jackknife the
        covariance of their difference comes from leaving out each entity.

        Returns
        -------
        HypothesisTest
            ``pvalue_asymptotic`` and the detail ``statistic_asymptotic`` are the
            published test's, and NaN where its covariance is not positive definite.

        Raises
        ------
        DataError
            Under ``method="asymptotic"``, if that covariance is not positive definite.

        Examples
        --------
        >>> import aggcoint as ac
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
        >>> ac.PanelLongRun(firms["invest"], firms[["value"]], estimator="pmg").fit().hausman().df
        1
        """
        dependent = report.finds_dependence(self._specification, self.alpha, self._estimate)
        with guarded():
            return hypotheses.hausman(self._specification, self._test_setting()[0], dependent)

    def test_slopes(
        self, *, common: bool = True, reps: int = 999, rng: Seed = None
    ) -> HypothesisTest:
        """Test that all entities have the same slopes (Pesaran and Yamagata 2008).

        Parameters
        ----------
        common : bool
            Add the averages over entities to the static regressions. Without
            them, a common factor makes the test reject.
        reps : int
            Bootstrap draws. Each gives all entities one random sign per date.
        rng : int, Generator or None
            Anything that ``np.random.default_rng`` takes.

        Returns
        -------
        HypothesisTest
            Its ``pvalue`` is the bootstrap's under either method: the published
            one fails with autocorrelated errors. Its detail is ``seed``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
        >>> result = ac.PanelLongRun(firms["invest"], firms[["value"]], estimator="mg").fit()
        >>> result.test_slopes(reps=99, rng=0).seed
        0
        """
        inference = check_inference("bootstrap", reps, "wild", self.alpha, rng, 1, None)
        common = _arguments.flag("common", common)
        with guarded():
            return hypotheses.equal_slopes(self._specification, common, inference)

    def test_cointegration(self, *, k_ar_diff: int | LagRule = "auto") -> HypothesisTest:
        """Test for cointegration once common trends are allowed for.

        This is Holly, Pesaran and Yamagata's (2010) test: CIPS of y - θ'x at the
        uncorrected "cce_pooled" coefficients, on the dates that all entities share.

        Parameters
        ----------
        k_ar_diff : int or {"auto", "aic", "bic", "hqic"}
            The lagged differences of CIPS. "auto" is the cube root of the mean
            length, if the sample allows.

        Returns
        -------
        HypothesisTest
            The null is no cointegration. Its detail is ``k_ar_diff``.

        Raises
        ------
        ValueError
            If the model has ``breaks``, for which CIPS has no table.

        Examples
        --------
        >>> import aggcoint as ac
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
        >>> result = ac.PanelLongRun(firms["invest"], firms[["value"]], estimator="mg").fit()
        >>> result.test_cointegration().k_ar_diff
        2
        """
        with guarded():
            return hypotheses.cointegration(self._specification, k_ar_diff, self.alpha)
