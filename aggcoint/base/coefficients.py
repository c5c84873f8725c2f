"""The base of the results that have coefficients: their errors, intervals and tests."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint.base import constraints, report
from aggcoint.base.constraints import Constraints
from aggcoint.base.inference import (
    LEVELS,
    Calibrated,
    Inference,
    calibrate,
    floor_notes,
    guarded,
    require_numbers,
)
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.base.results import Results
from aggcoint.base.specification import Options
from aggcoint.numerics.distributions import ChiSquared, Normal, NullDistribution, Resampled
from aggcoint.numerics.linalg import Array

_POWERLESS = 100  # the bootstrap's critical value over the asymptotic one


class Uncertainty(Protocol):
    """How well coefficients are known. ``rows`` hold combinations; None is each coefficient."""

    def covariance(self) -> Array:
        """Of the coefficients."""

    def errors(self, rows: Array | None) -> Array:
        """The combinations' standard errors."""

    def t_distribution(self, rows: Array | None) -> NullDistribution:
        """That of the combinations' t-ratios, two-sided."""

    def wald(self, rows: Array, constants: Array) -> tuple[Array, NullDistribution]:
        """The Wald statistic of ``rows @ coefficients = constants``, and its distribution."""


def interval(
    estimates: pd.Series, errors: Array, null: NullDistribution, alpha: float
) -> pd.DataFrame:
    """Symmetric intervals, with statsmodels' column labels."""
    margin = null.critical_value(_arguments.probability("alpha", alpha)) * errors
    return pd.DataFrame({0: estimates - margin, 1: estimates + margin})


def chi_squared_test(
    title: str,
    hypothesis: str,
    statistic: Array,
    null: NullDistribution,
    df: int,
    inference: Inference,
    notes: Sequence[str],
) -> HypothesisTest:
    """A test of restrictions whose statistic is χ²(df) in the limit."""
    require_numbers(statistic)
    found, alpha = calibrate(statistic, null, ChiSquared(df)), inference.alpha
    ratio = null.critical_value(alpha) / ChiSquared(df).critical_value(alpha)
    if isinstance(null, Resampled) and found.pvalue > alpha and _POWERLESS < ratio < np.inf:
        notes = [
            *notes,
            f"The bootstrap's critical value is over {_POWERLESS} times the asymptotic one: the "
            "vectors are estimated so poorly that this test can reject almost nothing.",
        ]
    notes = [*notes, *inference.notes(), *floor_notes(found.pvalue, null)]
    hypotheses, facts = (hypothesis, "This does not hold."), inference.facts()
    return single_test(title, hypotheses, found, alpha=alpha, facts=facts, df=df, notes=notes)


def _t_tests(
    effect: pd.Series,
    errors: Array,
    constants: Array,
    null: NullDistribution,
    inference: Inference,
    notes: Sequence[str],
) -> HypothesisTest:
    """Test ``effect = constants`` one by one; ``effect`` is indexed by the constraints in words."""
    labels, alpha, several = effect.index, inference.alpha, len(effect) > 1
    tvalues = (effect.to_numpy() - constants) / errors
    tests = effect.to_frame("effect").assign(
        sd=errors,
        statistic=tvalues,
        pvalue=null.pvalue(tvalues),
        pvalue_asymptotic=Normal().pvalue(tvalues),
    )
    limits = report.interval_columns(interval(effect, errors, null, alpha), alpha)
    shown = tests.assign(**{name: column.to_numpy() for name, column in limits.items()})
    shown.index = [f"c{number}" for number in range(len(labels))]

    rejected = int((tests["pvalue"] <= alpha).sum())
    conclusion = report.verdict(rejected > 0, alpha, "the null hypothesis")
    if several:
        conclusion = (
            f"At the {report.percent(alpha)} level {rejected} of the {len(labels)} constraints "
            f"{'is' if rejected == 1 else 'are'} rejected, each on its own; wald_test() tests "
            "them jointly."
        )
    summary = report.Report(
        "Test for constraints",
        report.facts(inference.facts()),
        "; ".join(f"({a}) {b}" for a, b in zip(shown.index, labels, strict=True)) + ".",
        "The two sides differ.",
        (report.table("Two-sided t-tests", shown, effect="coef", sd="std err", statistic="t"),),
        conclusion,
        (*notes, *inference.notes(), *floor_notes(tests["pvalue"].to_numpy(), null)),
    )
    values = {name: column if several else float(column.iloc[0]) for name, column in tests.items()}
    critical = pd.DataFrame({name: null.critical_value(a) for name, a in LEVELS.items()}, labels)
    critical = critical if several else critical.iloc[0].rename("critical_value")
    details = {name: values.pop(name) for name in ("effect", "sd")}
    return HypothesisTest(Calibrated(**values, critical_values=critical), tests, details, summary)


class CoefficientResults(Results[Options]):
    """A family gives its coefficients and their `Uncertainty`; its model names them."""

    def _coefficients(self) -> Array:
        raise NotImplementedError

    def _uncertainty(self) -> Uncertainty:
        raise NotImplementedError

    def _test_setting(self) -> tuple[Inference, Sequence[str]]:
        """How tests of the coefficients are made, and their notes. It raises if there are none."""
        return self._inference, ()

    @property
    def _param_names(self) -> pd.Index:
        return pd.Index(self.model.exog_names, tupleize_cols=False)

    def _by_param(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self._param_names, name=name)

    @property
    def params(self) -> pd.Series:
        """The long-run coefficients."""
        return self._by_param(self._coefficients(), "params")

    @property
    def bse(self) -> pd.Series:
        """The standard errors of ``params``."""
        return self._by_param(self._uncertainty().errors(None), "bse")

    @property
    def tvalues(self) -> pd.Series | None:
        """``params`` over ``bse``. Judge them by ``pvalues``, not by the normal table."""
        if "tvalues" in self._unavailable:
            return None
        return self._by_param(self._coefficients() / self._uncertainty().errors(None), "tvalues")

    @property
    def pvalues(self) -> pd.Series | None:
        """The two-sided p-values of ``tvalues``, which agree with `conf_int`."""
        if (tvalues := self.tvalues) is None:
            return None
        null = self._uncertainty().t_distribution(None)
        return self._by_param(null.pvalue(tvalues.to_numpy()), "pvalues")

    def cov_params(self) -> pd.DataFrame:
        """The covariance of ``params``.

        Returns
        -------
        DataFrame
            Its diagonal is the square of ``bse``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -1, -1], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(rng=0).cov_params().shape
        (2, 2)
        """
        self._require_available("cov_params()")
        return pd.DataFrame(self._uncertainty().covariance(), self._param_names, self._param_names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Symmetric confidence intervals for ``params``, by the fit's method.

        Parameters
        ----------
        alpha : float
            One less the coverage.

        Returns
        -------
        DataFrame
            The limits in columns 0 and 1.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
        >>> low, high = ac.ModifiedPC(data, rank=1).fit(rng=0).conf_int(0.01).loc["x2"]
        >>> low < 2 < high
        True
        """
        known = self._uncertainty()
        return interval(self.params, known.errors(None), known.t_distribution(None), alpha)

    def t_test(self, r_matrix: Constraints) -> HypothesisTest:
        """Test linear constraints on ``params``, one by one.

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
        >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(rng=0).t_test("x2 = 1").pvalue
        0.001
        """
        self._require_available("t_test()")
        setting, known, names = self._test_setting(), self._uncertainty(), self._param_names
        rows, constants = constraints.read_constraints(r_matrix, names)
        labels = constraints.written_constraints(rows, constants, names)
        effect = pd.Series(rows @ self._coefficients(), labels)
        return _t_tests(effect, known.errors(rows), constants, known.t_distribution(rows), *setting)

    def wald_test(self, r_matrix: Constraints) -> HypothesisTest:
        """Test linear constraints on ``params`` jointly.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            As in statsmodels: ``"x1 = 1, x2 = 1"``, R, or (R, q).

        Returns
        -------
        HypothesisTest
            The statistic is chi-squared in the limit.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -1, -1], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(rng=0).wald_test("x2 = 1, x3 = 1").df
        2
        """
        self._require_available("wald_test()")
        setting, names = self._test_setting(), self._param_names
        rows, constants = constraints.read_constraints(r_matrix, names)
        constraints.require_independent(rows, "constraints")
        hypothesis = ", ".join(constraints.written_constraints(rows, constants, names)) + "."
        with guarded():
            statistic, null = self._uncertainty().wald(rows, constants)
        return chi_squared_test("Wald test", hypothesis, statistic, null, len(rows), *setting)
