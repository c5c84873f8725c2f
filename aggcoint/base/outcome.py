"""The one type that every testing method returns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from aggcoint.base import report
from aggcoint.base.report import Report, Table
from aggcoint.base.saving import Saveable
from aggcoint.base.summary import Summary


def detached(value: Any) -> Any:
    """A value that shares neither numbers nor labels with the result that it came from."""
    if isinstance(value, pd.Series | pd.DataFrame):
        twin = value.copy()
        twin.index = value.index.copy()
        if isinstance(value, pd.DataFrame):
            twin.columns = value.columns.copy()
        return twin
    return value.copy() if isinstance(value, np.ndarray | pd.Index) else value


class HypothesisTest(Saveable):
    """The outcome of a test. Results' methods return it; you do not construct it.

    Attributes
    ----------
    statistic : float
        The test statistic. Where several are tested one by one, as by
        ``t_test`` with two constraints, this and the p-values are Series.
    pvalue : float
        From the bootstrap if the fit and the test use one.
    pvalue_asymptotic : float
        From the limit law.
    df : int or None
        The degrees of freedom of a chi-squared limit law.
    critical_values : Series
        At 10%, 5% and 1%, from the same law as ``pvalue``.
    null_hypothesis, alternative_hypothesis : str
        In words.
    tests : DataFrame
        One row for each test that the method ran.
    details : dict
        What else the method found; its docstring lists the keys. Each can
        also be read as an attribute.

    Examples
    --------
    >>> import aggcoint as ac
    >>> data = ac.simulate.cointegrated_system([1, -1], rng=0).data
    >>> test = ac.ModifiedPC(data, rank=1).fit(rng=0).test_vectors("x1 - 2 * x2")
    >>> test.df, test.pvalue
    (1, 0.001)
    """

    _saved = (
        *("statistic", "pvalue", "pvalue_asymptotic", "df", "critical_values"),
        *("tests", "details", "_report"),
    )
    _records = (Report, Table)

    def __init__(
        self,
        *,
        statistic: float | pd.Series,
        pvalue: float | pd.Series,
        pvalue_asymptotic: float | pd.Series,
        df: int | None,
        critical_values: pd.Series | pd.DataFrame,
        tests: pd.DataFrame,
        details: dict[str, Any],
        report: Report,
    ) -> None:
        self.statistic = detached(statistic)
        self.pvalue = detached(pvalue)
        self.pvalue_asymptotic = detached(pvalue_asymptotic)
        self.df = df
        self.critical_values = detached(critical_values)
        self.tests = detached(tests)
        self.details = {name: detached(value) for name, value in details.items()}
        self._report = report

    @property
    def null_hypothesis(self) -> str:
        """The null hypothesis in words."""
        return self._report.null_hypothesis

    @property
    def alternative_hypothesis(self) -> str:
        """The alternative hypothesis in words."""
        return self._report.alternative_hypothesis

    def __getattr__(self, name: str) -> Any:
        details = vars(self).get("details", {})
        if name not in details:
            raise AttributeError(f"This test has no {name!r}. Its details are {list(details)}.")
        return details[name]

    def summary(self) -> Summary:
        """The hypotheses, the table and a conclusion.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -1], rng=0).data
        >>> text = ac.ModifiedPC(data).fit(rng=0).rank_test().summary().as_text()
        """
        return Summary(self._report)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def single_test(
    title: str,
    hypotheses: tuple[str, str],
    *,
    statistic: float,
    pvalue: float,
    pvalue_asymptotic: float,
    critical_values: pd.Series,
    alpha: float,
    facts: Sequence[tuple[str, object]],
    df: int | None = None,
    details: dict[str, Any] | None = None,
    notes: tuple[str, ...] = (),
) -> HypothesisTest:
    """A test with one statistic, and its standard summary."""
    numbers = {"statistic": statistic, "pvalue": pvalue, "pvalue_asymptotic": pvalue_asymptotic}
    numbers = {name: float(value) for name, value in numbers.items()}
    tests = pd.DataFrame([numbers | critical_values.to_dict()], index=["test"])
    if df is not None:
        facts = [*facts, ("Degrees of freedom", df)]
    conclusion = report.verdict(pvalue <= alpha, alpha, "the null hypothesis")
    tables = (report.table("Test and critical values", tests),)
    return HypothesisTest(
        **numbers,
        df=df,
        critical_values=critical_values,
        tests=tests,
        details=details or {},
        report=Report(title, report.facts(facts), *hypotheses, tables, conclusion, notes),
    )
