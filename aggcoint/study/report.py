"""What a study's summary says: an answer to each question, and what follows from them together."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint.base import report
from aggcoint.base.model import specification_of
from aggcoint.base.summary import Summary
from aggcoint.base.term_selection import term_facts
from aggcoint.data.panel import Panel, listing
from aggcoint.data.time_labels import show
from aggcoint.study.unit_roots import by_variable, orders_of_integration, own_cautions, stationary

ESTIMATORS = ("cce_mg", "dols", "pmg", "cs_ardl_ratio")
TITLES = {
    "unit_roots": "Unit roots",
    "cointegration": "Cointegration",
    "rank": "Rank",
    **{name: name for name in ESTIMATORS},
    "aggregate": "Sums",
}


class Steps(NamedTuple):
    """What the steps gave, keyed as ``TITLES`` is, and the choices that they share."""

    results: dict[str, Any]
    code: dict[str, str]
    skipped: dict[str, str]
    trend: str
    automatic_trend: bool
    alpha: float
    seed: int

    @property
    def long_run(self) -> dict[str, Any]:
        """The estimators that could be fitted."""
        return {name: self.results[name] for name in ESTIMATORS if name in self.results}

    def by_variable(self, panel: Panel) -> dict[Any, dict[str, Any]]:
        """The first table's results, under the panel's names for its variables."""
        table = self.results.get("unit_roots")
        return dict(zip(panel.variables, table.results.values(), strict=True)) if table else {}


class Answer(NamedTuple):
    """One line of the summary."""

    question: str
    text: str


class StudySummary(Summary):
    """A summary whose head holds questions and answers in place of two hypotheses."""

    def __init__(self, built: report.Report, answers: list[Answer]) -> None:
        super().__init__(built)
        self._hypotheses = [f"{n}. {' '.join(answer)}" for n, answer in enumerate(answers, 1)]


def _p(pvalue: float) -> str:
    text = report.pvalue(pvalue)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def _dependence(steps: Steps, panel: Panel) -> str:
    tests = {name: fits["cd"] for name, fits in steps.by_variable(panel).items() if fits["cd"]}
    together = [name for name, test in tests.items() if test.pvalue <= steps.alpha]
    if 0.5 ** (len(panel.entities) - 1) > steps.alpha or not tests:
        return "There are too few entities, or shared dates, to tell."
    if not together:
        return "CD finds no sign of it."
    everywhere = len(together) == len(panel.variables)
    return f"Yes, in {'every variable' if everywhere else listing(together, 50)}."


def _cointegration(result: Any) -> str:
    pvalues = _p(result.pvalue)
    if np.isfinite(result.placebo_pvalue):
        pvalues += f"; placebo {_p(result.placebo_pvalue)}"
    return {
        "cointegration": f"Yes, in some entities ({pvalues}).",
        "undecided": f"Undecided: other entities' regressors fit as well ({pvalues}).",
        "no cointegration found": f"None found, which is no proof of none ({_p(result.pvalue)}).",
    }[result.verdict]


def _rank(result: Any) -> str:
    net = f", net of {report.counted(result.n_factors, 'factor')}" if result.n_factors else ""
    if result.rank == 0:
        return f"None found{net} ({_p(result.pvalue.iloc[0])})."
    if result.rank == len(result.pvalue):
        return f"Every rank is rejected{net}, so some entities' series look stationary."
    return f"{result.rank} in some entities{net} ({_p(result.pvalue.iloc[result.rank - 1])})."


def _aggregate(result: Any) -> str:
    if result.verdict == "not tested":
        return "Not tested: there are no more common trends than regressors."
    high = report.number(result.departure_conf_int(result.alpha).iloc[1])
    size, share = report.number(result.departure), "the share of the trend that the regressors miss"
    return {
        "no departure found": f"No departure found, though {share} may be up to {high}",
        "undecided": "Undecided: they drift apart, but a slow cycle would explain it",
        "lasting departure": f"No, they drift apart: {share} is {size}",
    }[result.verdict] + f" ({_p(result.pvalue)})."


def coefficient_table(steps: Steps, panel: Panel) -> pd.DataFrame:
    """Each estimator's ``params``, ``lower`` and ``upper``, indexed by variable and estimator."""
    frames = {
        name: pd.concat([fit.params, fit.conf_int(fit.alpha)], axis=1).set_axis(panel.variables[1:])
        for name, fit in steps.long_run.items()
    }
    table = pd.concat(frames, names=["estimator", "variable"]).swaplevel()
    return table.set_axis(["params", "lower", "upper"], axis=1)


def _coefficients(steps: Steps, panel: Panel) -> str:
    table, parts, disputed = coefficient_table(steps, panel), [], []
    for name, rows in table.groupby(level="variable", sort=False):
        low, high = report.numbers([rows["params"].min(), rows["params"].max()])
        parts.append(f"{name}: {low if len(rows) == 1 else f'{low} to {high}'}")
        if rows["lower"].max() > rows["upper"].min():
            disputed.append(name)
    agreement = "The intervals overlap."
    if disputed:
        agreement = f"The estimators disagree on {listing(disputed, 50)}, so report the range."
    return f"{'; '.join(parts)}. {agreement if len(steps.long_run) > 1 else ''}".strip()


def answers(steps: Steps, panel: Panel) -> dict[str, Answer]:
    """Each question with its answer, keyed by the step that gives it."""

    def of(step: str, word: Callable[[Any], str]) -> str:
        if step in steps.skipped:
            return f"Not run. {steps.skipped[step]}"
        return word(steps.results[step])

    table = steps.by_variable(panel)
    slopes = _coefficients(steps, panel) if steps.long_run else of(ESTIMATORS[0], str)
    return {
        "dependence": Answer(
            "Do the entities move together?", _dependence(steps, panel) if table else "Not run."
        ),
        "unit_roots": Answer(
            "Are the series integrated?", of("unit_roots", lambda _: orders_of_integration(table))
        ),
        "cointegration": Answer("Do they cointegrate?", of("cointegration", _cointegration)),
        "rank": Answer("How many relations are there?", of("rank", _rank)),
        "long_run": Answer("What are the long-run coefficients?", slopes),
        "aggregate": Answer("Do the sums over entities cointegrate?", of("aggregate", _aggregate)),
    }


def _findings(steps: Steps, panel: Panel) -> Iterator[str]:
    table, y = steps.by_variable(panel), panel.variables[0]
    tested, rank, sums = map(steps.results.get, ("cointegration", "rank", "aggregate"))
    verdict, in_levels = None if tested is None else tested.verdict, stationary(table)
    if y in in_levels:
        yield (
            f"{listing([y])} looks stationary in some entities, which makes step 3 moot: it would "
            "pass for cointegrated with anything, and counts as a relation in step 4. Read the "
            "coefficients as those of a dynamic regression, not of a cointegrating relation."
        )
        return
    if verdict == "cointegration":
        yield (
            f"Step 3 finds a long-run relation between {listing([y])} and its regressors in at "
            "least some entities, and step 5 estimates it."
        )
        if rank is not None and rank.rank == 0:
            yield "The rank test, which allows for a trend and common factors, does not confirm it."
        if sums is not None and sums.verdict in ("lasting departure", "undecided"):
            yield "Model the entities: a regression on their sums may be spurious."
    else:
        finding = {None: "was not tested", "undecided": "is undecided"}.get(verdict, "is not shown")
        yield f"Cointegration {finding}, so the coefficients are no established long-run relation."
        if rank and 0 < rank.rank < len(rank.pvalue) and rank.n_factors and not in_levels:
            yield (
                "Step 4 does find a relation once common factors are removed. It need not involve "
                f"{listing([y])}; if it does, cce_mg and cs_ardl_ratio allow for such factors."
            )
        if sums is not None and sums.verdict != "not tested":
            yield "Step 6 assumes that each entity cointegrates, so it says little here."
    if in_levels:
        yield f"Being stationary, {listing(in_levels, 50)} could count as a relation in step 4."


def conclusion(steps: Steps, panel: Panel) -> str:
    """What follows from the answers together."""
    return " ".join(_findings(steps, panel))


def cautions(steps: Steps, panel: Panel) -> list[str]:
    """Each caution once: those about the data, and then the steps' own under their names."""
    about: dict[str, list[str]] = {}
    table = {name: own_cautions(fits["levels"]) for name, fits in steps.by_variable(panel).items()}
    for step, result in steps.results.items():
        for text in by_variable(table) if step == "unit_roots" else result.cautions:
            if text not in panel.notes:
                about.setdefault(text, []).append(TITLES[step])
    if steps.long_run:
        for name in ESTIMATORS:
            if name in steps.skipped:
                about.setdefault(f"Not fitted. {steps.skipped[name]}", []).append(name)
    return [*panel.notes, *(f"{', '.join(names)}: {text}" for text, names in about.items())]


def facts(steps: Steps, panel: Panel) -> list[tuple[str, object]]:
    """The sample, and the choices that the steps share."""
    trend = report.TREND_TITLES[steps.trend] + (" (auto)" if steps.automatic_trend else "")
    found = [*report.sample_facts(panel), ("Trend", trend)]
    if (tested := steps.results.get("cointegration")) is not None:
        found += term_facts(specification_of(tested.model))
        if tested.shift_date is not None:
            found = [fact for fact in found if fact[0] != "Shifts"]
            found.append(("Shift found at", show(tested.shift_date)))
            if "aggregate" in steps.results and steps.results["aggregate"].terms.empty:
                found.append(("Shift in step 6", "none, since its date is in doubt"))
    return [*found, ("Level", report.percent(steps.alpha)), ("Seed", steps.seed)]


def title(panel: Panel) -> str:
    """The relation in words."""
    y, *regressors = panel.variables
    return f"Long-run study of {y} on {', '.join(map(str, regressors))}"


def build(steps: Steps, panel: Panel) -> Summary:
    """The summary of one screen."""
    head = title(panel), report.facts(facts(steps, panel)), "", ""
    built = report.Report(*head, (), conclusion(steps, panel), tuple(cautions(steps, panel)))
    return StudySummary(built, list(answers(steps, panel).values()))
