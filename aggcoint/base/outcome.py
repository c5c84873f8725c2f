"""The one type that every testing method returns."""

import copy
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from aggcoint._types import Labels
from aggcoint.base import report
from aggcoint.base.inference import LEVELS, Calibrated, close_calls, is_floor_note
from aggcoint.base.report import Report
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


def _doubts(summary: Report) -> list[str]:
    """The cautions of a test that does not list them: any of its notes may be one."""
    return [note for note in summary.notes if not is_floor_note(note)]


def _close_calls(pvalues: Any, alpha: float, summary: Report) -> list[str]:
    reps = dict(summary.facts).get("Replications", "")
    return close_calls(pvalues, alpha, int(reps)) if reps.isdigit() else []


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
        From the limit distribution.
    df : int or None
        The degrees of freedom of a chi-squared limit distribution.
    critical_values : Series
        At 10%, 5% and 1%, from the same distribution as ``pvalue``.
    null_hypothesis, alternative_hypothesis : str
        In words.
    cautions : list of str
        The notes that can undo the answer.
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

    _saved: ClassVar[dict[str, Any]] = {"_report": Report}
    _saved |= dict.fromkeys([*Calibrated._fields, "df", "tests", "details", "_cautions"])

    def __init__(
        self,
        found: Calibrated,
        tests: pd.DataFrame,
        details: dict[str, Any],
        report: Report,
        df: int | None = None,
        cautions: Sequence[str] | None = None,
    ) -> None:
        self.statistic, self.pvalue, self.pvalue_asymptotic = map(detached, found[:3])
        self.critical_values, self.tests = detached(found.critical_values), detached(tests)
        self.details = {name: detached(value) for name, value in details.items()}
        # Cautions come first, and nothing is said twice.
        notes = tuple(dict.fromkeys([*(cautions or ()), *report.notes]))
        self.df, self._report = df, report._replace(notes=notes)
        self._cautions = None if cautions is None else tuple(dict.fromkeys(cautions))

    @property
    def cautions(self) -> list[str]:
        """The notes that can undo the answer. Read them before you use any number."""
        return list(_doubts(self._report) if self._cautions is None else self._cautions)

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


def with_warnings(test: HypothesisTest, warnings: Sequence[str], alpha: float) -> HypothesisTest:
    """A test that a result ran, with that result's warnings about the data, and any close call."""
    cautions = [*warnings, *test.cautions]
    if test._cautions is None:
        cautions += _close_calls(test.pvalue, alpha, test._report)
    twin = copy.copy(test)
    twin._cautions = tuple(dict.fromkeys(cautions))
    twin._report = test._report._replace(
        notes=tuple(dict.fromkeys([*cautions, *test._report.notes]))
    )
    return twin


def facts_of(test: HypothesisTest) -> dict[str, str]:
    """The labelled lines at the head of a test's summary."""
    return dict(test._report.facts)


def relabelled_test(test: HypothesisTest, labels: Labels) -> HypothesisTest:
    """A copy whose variable has its name for print."""
    names = {str(name): str(label) for name, label in labels.items()}
    facts = tuple((k, names.get(v, v) if k == "Variable" else v) for k, v in test._report.facts)
    twin = copy.copy(test)
    twin._report = test._report._replace(facts=facts)
    return twin


def single_test(
    title: str,
    hypotheses: tuple[str, str],
    found: Calibrated,
    *,
    alpha: float,
    facts: Sequence[tuple[str, object]],
    df: int | None = None,
    details: dict[str, Any] | None = None,
    notes: Sequence[str] = (),
    cautions: Sequence[str] | None = None,
) -> HypothesisTest:
    """A test with one statistic, and its standard summary.

    Without ``cautions``, the ``notes`` count as such. A close call is added to them, unless the
    test cannot reject at all.
    """
    row = dict(zip(found._fields[:3], found[:3], strict=True)) | found.critical_values.to_dict()
    tests = pd.DataFrame([row], index=["test"])
    if df is not None:
        facts = [*facts, ("Degrees of freedom", df)]
    conclusion = report.verdict(found.pvalue <= alpha, alpha, "the null hypothesis")
    tables = (report.table("Test and critical values", tests),)
    summary = Report(title, report.facts(facts), *hypotheses, tables, conclusion, tuple(notes))
    cautions = _doubts(summary) if cautions is None else cautions
    reachable = [name for name, level in LEVELS.items() if level >= alpha][-1:]
    if np.isfinite(found.critical_values[reachable]).all():
        cautions = [*cautions, *_close_calls(found.pvalue, alpha, summary)]
    return HypothesisTest(found, tests, details or {}, summary, df, cautions)
