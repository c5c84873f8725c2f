"""What each kind of result puts in its column of a comparison."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint.aggregate.report import lower_end
from aggcoint.aggregate.results import AggregateCointegrationResults
from aggcoint.base import report
from aggcoint.base.model import specification_of
from aggcoint.base.outcome import HypothesisTest, facts_of
from aggcoint.base.results import Results
from aggcoint.data.dummies import KINDS, dated_terms
from aggcoint.data.time_labels import show
from aggcoint.long_run.results import PanelLongRunResults
from aggcoint.modified_pc.results import ModifiedPCResults
from aggcoint.numerics.distributions import Normal, StudentT
from aggcoint.panel_rank.results import PanelSLRankResults
from aggcoint.pretests.results import PanelCointegrationResults, PanelUnitRootResults

_SHORT_TRENDS = {"n": "none", "c": "constant", "ct": "linear"}
_RANK_TESTS = {"sl": "SL rank", "johansen": "Johansen rank", "breitung": "Breitung rank"}
_CD_BIASED = "Averages over entities bias CD downwards, so its p-value is no test of dependence."


class Section(IntEnum):
    """The parts of the table, from top to bottom."""

    MODEL = 0
    ESTIMATES = 1
    TESTS = 2
    CHOICES = 3
    SAMPLE = 4


class Entry(NamedTuple):
    """One row of a column, and the indented rows that belong to it."""

    section: Section
    label: str
    text: str
    details: tuple[tuple[str, str], ...] = ()
    pvalue: float | None = None  # what its stars would stand for
    note: str | None = None  # without which the row could mislead


def _plain(section: Section, values: dict[str, Any]) -> Iterator[Entry]:
    """A row for each value that the result has."""
    for label, value in values.items():
        if value is not None:
            yield Entry(section, label, report.number(value))


def _listed(section: Section, label: str, values: Iterable[Any]) -> Iterator[Entry]:
    """One value to a line, which keeps the column narrow."""
    if texts := [str(value) for value in values]:
        yield Entry(section, label, texts[0], tuple(("", text) for text in texts[1:]))


def _estimate(label: str, value: float, limits: Iterable[Any], alpha: float) -> Entry:
    low, high = map(report.number, limits)
    interval = (f"{report.percent(1 - alpha)} interval", f"[{low}, {high}]")
    return Entry(Section.ESTIMATES, label, report.number(value), (interval,))


def _test(label: str, statistic: float, pvalue: float) -> Entry:
    details = (("p-value", report.pvalue(pvalue)),)
    return Entry(Section.TESTS, label, report.number(float(statistic)), details, pvalue)


def _coefficients(
    result: AggregateCointegrationResults | ModifiedPCResults, names: Iterable[Any]
) -> Iterator[Entry]:
    limits = result.conf_int(result.alpha).to_numpy()
    pvalues = result.pvalues if len(limits) else None
    pvalues = [None] * len(limits) if pvalues is None else pvalues
    for name, value, pair, pvalue in zip(names, result.params, limits, pvalues, strict=True):
        yield _estimate(str(name), value, pair, result.alpha)._replace(pvalue=pvalue)


def _terms(result: Results) -> Iterator[Entry]:
    """The seasons, and the dates of each kind if all entities share them."""
    specification = specification_of(result.model)
    panel, dummies = specification.panel, specification.terms.dummies
    if dummies.seasons.max() > 1:
        found = " (found)" if specification.other is not None else ""
        counts = np.unique(dummies.seasons)
        seasons = f"{counts[0]}{found}" if len(counts) == 1 else "by entity"
        yield Entry(Section.CHOICES, "Seasons", seasons)
    if not dummies.dated:
        return
    terms = dated_terms(panel, dummies)  # one entity's, if they are common to all
    searched = getattr(result, "shift_date", None)
    for kind in KINDS:
        counts = terms[terms["kind"] == kind].groupby("date", observed=True).size()
        if kind == "shift" and searched is not None:
            counts = counts[counts.index != searched]
        shared = (counts == len(dummies.seasons)).all()
        dates = map(show, counts.index) if shared else ["by entity"]
        yield from _listed(Section.CHOICES, f"{kind.title()}s", dates)


def _specification(result: Results, family: str, regression: bool) -> Iterator[Entry]:
    """What every model has."""
    panel = specification_of(result.model).panel
    yield Entry(Section.MODEL, "Model", family)
    if regression:
        yield Entry(Section.MODEL, "Dep. variable", str(panel.variables[0]))
    else:
        yield from _listed(Section.MODEL, "Variables", panel.variables)
    yield Entry(Section.CHOICES, "Trend", _SHORT_TRENDS[result.model.trend])
    yield from _terms(result)
    sample = {
        "Entities": len(panel.entities) if panel.has_entities else None,
        "Periods": len(panel.times),
        "Observations": result.nobs if isinstance(result, PanelLongRunResults) else None,
        "Sample": panel.span(),
        "P-values": result.method,
    }
    yield from _plain(Section.SAMPLE, sample)


@singledispatch
def entries(result: object) -> Iterator[Entry]:
    """The rows of one result's column."""
    raise TypeError(
        f"compare takes the results of aggcoint's fit() and tests, not a {type(result).__name__}."
        + (" Call its fit() first." if hasattr(result, "fit") else "")
    )


@entries.register
def _aggregate(result: AggregateCointegrationResults) -> Iterator[Entry]:
    yield from _specification(result, "aggregate", regression=True)
    yield from _coefficients(result, result.params.index)
    if result.verdict is None:  # an older file has no interval for D
        yield Entry(Section.ESTIMATES, "Departure D", report.number(result.departure))
    else:
        limits = result.departure_conf_int(result.alpha)
        ends = lower_end(result, limits), limits[1]
        yield _estimate("Departure D", result.departure, ends, result.alpha)
    findings = {
        "P-value of D = 0": report.pvalue(result.pvalue) if result.df else "not tested",
        "Verdict": result.verdict if result.df else "not tested",
    }
    yield from _plain(Section.TESTS, findings)
    choices = {
        "Factors": result.n_factors,
        "Cycles set aside": result.n_cycles,
        "Half-life": result.half_life,
    }
    yield from _plain(Section.CHOICES, choices)


def _pooled_coefficients(beta: pd.DataFrame) -> Iterator[Entry]:
    """β = (I, B')', with the signs of "first variable = coefficients x the others"."""
    rank = beta.shape[1]
    for column, y in enumerate(beta.index[:rank]):
        for x, value in beta.iloc[rank:, column].items():
            yield Entry(Section.ESTIMATES, f"{y} on {x}", report.number(-value))


@entries.register
def _panel_rank(result: PanelSLRankResults) -> Iterator[Entry]:
    model = result.model
    yield from _specification(result, _RANK_TESTS[model.test_name], regression=False)
    if model.test_name == "breitung":
        yield from _pooled_coefficients(result.pooled_beta())
    for rank, statistic in result.statistic.items():
        yield _test(f"Null rank {rank}", statistic, result.pvalue[rank])
    yield Entry(Section.TESTS, "Rank", str(result.rank))
    has_case = model.test_name != "sl" and model.trend != "n"
    choices = {
        "Trend restricted": model.restricted if has_case else None,
        "Lags": report.extent(result.k_ar_diff),
        "Factors": result.n_factors,
    }
    yield from _plain(Section.CHOICES, choices)


@entries.register
def _modified_pc(result: ModifiedPCResults) -> Iterator[Entry]:
    yield from _specification(result, "modified PC", regression=False)
    variables, solved_for = result.beta_normalized.axes
    others = [name for name in variables if name not in solved_for]
    yield from _coefficients(result, [f"{y} on {x}" for y in solved_for for x in others])
    if result.rank_range is not None:
        yield Entry(Section.TESTS, "Ranks allowed", report.extent(result.rank_range))
    yield Entry(Section.CHOICES, "Rank assumed", str(result.rank))


def _pretest(result: PanelUnitRootResults | PanelCointegrationResults) -> Iterator[Entry]:
    yield _test(result.statistic_name, result.statistic, result.pvalue)
    rejecting = int((result.unit_tests["pvalue"] <= result.alpha).sum())
    yield Entry(Section.TESTS, "Entities rejecting", str(rejecting))
    choices = {
        "Shift (searched)": None if result.shift_date is None else show(result.shift_date),
        "Time effects": specification_of(result.model).options.time_effects or None,
        "Lags": report.extent(result.k_ar_diff),
    }
    yield from _plain(Section.CHOICES, choices)


@entries.register
def _unit_root(result: PanelUnitRootResults) -> Iterator[Entry]:
    yield from _specification(result, "unit root", regression=False)
    yield from _pretest(result)


@entries.register
def _cointegration(result: PanelCointegrationResults) -> Iterator[Entry]:
    yield from _specification(result, "cointegration", regression=True)
    yield from _listed(Section.MODEL, "Regressors", result.model.exog_names)
    yield from _pretest(result)
    placebo = result.placebo_pvalue
    findings = {
        "Placebo p-value": None if placebo is None else report.pvalue(placebo),
        "Verdict": result.verdict,
    }
    yield from _plain(Section.TESTS, findings)


def _with_error(label: str, value: float, error: float, pvalue: float) -> Entry:
    estimate, spread = report.numbers([value, error])
    if abs(value) < error and "e" not in spread:  # as many decimals as the error has
        estimate = f"{value:.{len(spread.partition('.')[2])}f}"
    return Entry(Section.ESTIMATES, label, estimate, (("std err", f"({spread})"),), pvalue)


@entries.register
def _long_run(result: PanelLongRunResults) -> Iterator[Entry]:
    yield from _specification(result, "long run", regression=True)
    yield Entry(Section.MODEL, "Estimator", result.estimator)
    for name, *numbers in pd.concat(
        [result.params, result.bse, result.pvalues], axis=1
    ).itertuples():
        yield _with_error(str(name), *numbers)
    speed, error = result.adjustment, result.adjustment_bse
    if speed is not None and error is not None:
        null = StudentT(len(result.unit_params) - 1) if result.method == "jackknife" else Normal()
        yield _with_error("Adjustment", speed, error, float(null.pvalue(speed / error)))
    uses = specification_of(result.model).options.uses
    if (cd := result.cd) is not None:
        entry = _test("CD of residuals", cd.statistic, cd.pvalue)
        yield entry._replace(pvalue=None, note=_CD_BIASED) if uses["averages"] else entry
    choices = {
        "Time effects": result.time_effects or None,
        "Lags": result.k_ar_diff if uses["k_ar_diff"] else None,
        "Leads": result.leads if uses["leads"] else None,
        "Lags of averages": result.cs_lags if uses["cs_lags"] else None,
        "Bandwidth": result.bandwidth if uses["bandwidth"] else None,
    }
    yield from _plain(Section.CHOICES, choices)


@entries.register
def _hypothesis_test(result: HypothesisTest) -> Iterator[Entry]:
    facts = facts_of(result)
    yield from _plain(Section.MODEL, {name: facts.get(name) for name in ("Variable", "Series")})
    sample = {name: facts.get(name) for name in ("Entities", "Periods", "Sample")}
    yield from _plain(Section.SAMPLE, sample)
    if np.ndim(result.statistic) == 0:
        yield _test("Statistic", result.statistic, result.pvalue)
        return
    for (name, statistic), pvalue in zip(result.statistic.items(), result.pvalue, strict=True):
        yield _test(str(name), statistic, pvalue)
