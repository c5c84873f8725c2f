"""What the summaries of the unit-root and cointegration tests say."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from aggcoint.base import report
from aggcoint.base.dependence import smallest_pvalue
from aggcoint.base.factor_selection import describe_count
from aggcoint.base.inference import Inference, floor_notes
from aggcoint.base.lag_selection import describe_lags
from aggcoint.base.results import Results
from aggcoint.base.term_selection import CHANGING_SEASONS, term_facts
from aggcoint.data.panel import listing
from aggcoint.data.time_labels import show
from aggcoint.numerics.distributions import Resampled
from aggcoint.pretests.bootstrap import PretestEstimate
from aggcoint.pretests.diagnostics import PretestDiagnostics
from aggcoint.pretests.placebo import FEWEST_ENTITIES
from aggcoint.pretests.sample_size import adf_lag_room
from aggcoint.pretests.statistic import PretestSpecification, sieve_orders, tail
from aggcoint.pretests.unit_root_statistics import UnitRootProcedure

CD_AFTER_TIME_EFFECTS = (
    "Do not rely on this test: time_effects=True removed each date's mean, which by itself makes "
    "independent entities correlated."
)
_IDIOSYNCRATIC = ("cips", "panic")
_FAMILY_TITLES = {"kao": "kao_adf is", "westerlund": "Westerlund's rows are"}
_ASSUMED = {
    "kao": "kao_adf assumes one slope and one variance for all entities.",
    "westerlund": "Westerlund's rows assume that the regressors do not error-correct.",
}
_ASYMPTOTIC = (
    "Asymptotic p-values can be far too small when entities are correlated or the sample is "
    "short. Use the default, method='bootstrap'."
)
_NEGATIVE_LAG = -0.1
_CORRELATED = 0.1  # the mean over pairs of entities
_MANY_STATIONARY = 0.25  # of the entities; chance gives 0.05


class Wording(NamedTuple):
    """The words that depend on what is tested."""

    title: str
    null: str
    alternative: str
    rejected: str  # completes "the test rejects"
    finding: str
    net_of_trends: str  # what is left of a rejection if the entities share a trend
    unmended: str = ""  # the rows that more lags do not help


_COINTEGRATION = Wording(
    "Panel cointegration tests",
    "No entity cointegrates.",
    "Some entities cointegrate.",
    "that no entity cointegrates",
    "some entities cointegrate",
    "PanelSLRank tests for relations net of common trends.",
    " More lags do not mend the rows that end in v, rho, pp, ga or pa.",
)


def wording(specification: PretestSpecification, headline: str) -> Wording:
    """The words for a test of residuals, of series, or of what common factors leave of them."""
    if len(specification.panel.variables) > 1:
        return _COINTEGRATION
    stationary = "stationary around a trend" if specification.terms.trend == "ct" else "stationary"
    each, some = "entity", "entities"
    if headline in _IDIOSYNCRATIC:
        each, some = (
            "entity's idiosyncratic component, net of common factors,",
            "entities' idiosyncratic components",
        )
    return Wording(
        "Panel unit-root tests",
        f"Every {each} has a unit root.",
        f"Some {some} are {stationary}.",
        f"that every {each} has a unit root",
        f"some {some} are {stationary}",
        "A rejection does not rule out that trend.",
    )


def _model_facts(specification: PretestSpecification) -> list[tuple[str, Any]]:
    """The variables, and the choices that only some rows have."""
    panel, (omissions, leads, bandwidth) = specification.panel, specification.options[:3]
    if len(panel.variables) > 1:
        return [
            ("Dep. variable", panel.variables[0]),
            ("Regressors", ", ".join(map(str, panel.variables[1:]))),
            ("Bartlett bandwidth", bandwidth),
            *([] if "westerlund" in omissions else [("Leads (Westerlund)", leads)]),
        ]
    facts = [("Variable", panel.variables[0])]
    if "panic" not in omissions:
        facts.append(("PANIC factors", describe_count(specification.factor_count)))
    if (n_shared := UnitRootProcedure(specification).n_shared) < len(panel.times):
        facts.append(("Shared periods (cips, panic)", n_shared))
    return facts


def _assumptions(specification: PretestSpecification) -> Iterator[str]:
    omissions, count = specification.options.omissions, specification.factor_count
    if len(specification.panel.variables) > 1:
        own_assumptions = (text for family, text in _ASSUMED.items() if family not in omissions)
        yield " ".join(
            ["All rows assume integrated series, which PanelUnitRoot tests.", *own_assumptions]
        )
    elif own := [row for row in _IDIOSYNCRATIC if row not in omissions]:
        yield (
            f"{' and '.join(own)} {'tests' if len(own) == 1 else 'test'} the idiosyncratic "
            "components, and can reject while a common trend keeps every series integrated."
        )
        if "panic" in own and count.criterion != "given" and count.n_factors == count.maximum > 0:
            yield "The number of factors is the largest that was tried; see max_factors."
    for family, reason in omissions.items():
        yield f"{_FAMILY_TITLES.get(family, f'{family} is')} left out: {reason}"


def _tables(result: Results) -> tuple[report.Table, ...]:
    tests = result.tests.drop(columns="value")
    if result.method != "bootstrap" or np.isnan(result.pvalue_asymptotic):
        tests = tests.drop(columns="pvalue_asymptotic")
    headline = tests.loc[[result.statistic_name]].assign(**result.critical_values)
    others = tests.drop(index=result.statistic_name)
    sides = {1: "large", -1: "small"}
    others["rejects when"] = [sides[tail(row)] for row in others.index]
    title = (
        f"The test, and its critical values ({sides[tail(result.statistic_name)]} values reject)"
    )
    return report.table(title, headline), report.table("Other tests", others)


def _p_equals(pvalue: float) -> str:
    text = report.pvalue(pvalue)
    return f"p < {text[1:]}" if text[0] == "<" else f"p = {text}"


class Reporter:
    """Words one result of either model."""

    def __init__(
        self,
        result: Results,
        specification: PretestSpecification,
        inference: Inference,
        estimate: PretestEstimate,
        diagnostics: PretestDiagnostics,
    ) -> None:
        self.result, self.specification, self.inference = result, specification, inference
        self.estimate, self.diagnostics = estimate, diagnostics
        self.panel, self.words = specification.panel, wording(specification, estimate.headline)
        self.trend, self.unit_root = specification.terms.trend, len(self.panel.variables) == 1
        self.verdict = None if self.unit_root else result.verdict
        self.rejects = result.pvalue <= result.alpha
        self.finds = self.rejects and self.verdict != "undecided"
        self.doubled = bool((estimate.lags > specification.lags.limits).any())
        self.grows = diagnostics.drifts if diagnostics.grows is None else any(diagnostics.grows)

    def build(self) -> report.Report:
        """The report, without the cautions, which the base puts first."""
        draws = self.estimate.null_distribution
        floor = floor_notes(self.result.pvalue, None if draws is None else Resampled(draws))
        return report.Report(
            self.words.title,
            report.facts(self._facts()),
            self.words.null,
            self.words.alternative,
            _tables(self.result),
            self._conclusion(),
            (
                *self._steps(),
                *self._lag_notes(),
                *self._remarks(),
                *_assumptions(self.specification),
                *([] if self.inference.notes() else floor),
            ),
        )

    def cautions(self) -> Iterator[str]:
        """What can undo the answer."""
        result, inference, placebo = self.result, self.inference, self.estimate.placebo
        if caveat := self._caveat():
            yield caveat
        if self.finds:
            yield from self._doubts_of_a_rejection()
        yield from inference.notes()
        yield from inference.close_call(result.pvalue)
        if self.rejects and placebo is not None:
            for text in inference.close_call(placebo.pvalue):
                yield text.replace("The p-value", "The placebo's p-value")

    def _facts(self) -> Iterator[tuple[str, Any]]:
        specification, estimate = self.specification, self.estimate
        if self.verdict:
            yield "Verdict", self.verdict
        if estimate.placebo is not None:
            yield "Placebo p-value", report.pvalue(estimate.placebo.pvalue)
        yield from _model_facts(specification)
        yield from report.sample_facts(self.panel)
        yield "Trend", report.TREND_TITLES[self.trend]
        for label, value in term_facts(specification):
            if label == "Shifts" and estimate.shift is not None:
                first, last = map(show, self.result.shift_range)
                yield "Shift (searched)", show(self.result.shift_date)
                yield "Plausible dates", first if first == last else f"{first} to {last}"
            else:
                yield label, value
        if specification.options.time_effects:
            yield "Time effects", "removed"
        lags = describe_lags(estimate.lags, specification.lags)
        yield "Lags", lags.replace("auto", "auto, doubled") if self.doubled else lags
        yield from self.inference.facts()
        if self.inference.bootstrap:
            yield "Lags in the bootstrap", report.extent(sieve_orders(specification.lags))
        if (dependence := self.diagnostics.dependence) is not None:
            shown = _p_equals(dependence.test.pvalue)
            if self.inference.bootstrap and smallest_pvalue(len(estimate.lags)) > self.result.alpha:
                shown = "too few entities"
            if not specification.options.time_effects:  # they make CD reject
                yield "Residual CD", f"{dependence.test.statistic:.2f} ({shown})"
            yield "Residual correlation, mean", dependence.correlations.mean

    def _conclusion(self) -> str:
        alpha, pvalues, placebo = (
            self.result.alpha,
            self.estimate.unit_pvalues,
            self.estimate.placebo,
        )
        answer = report.verdict(self.rejects, alpha, self.words.rejected)
        if self.finds:
            answer = f"{answer[:-1]}: {self.words.finding}, which need not mean all."
        if self.finds and placebo is not None and placebo.pvalue <= alpha:
            answer += (
                " An entity's own regressors also fit it better than another entity's (placebo "
                f"{_p_equals(placebo.pvalue)})."
            )
        if self.verdict == "undecided" and placebo is not None:
            answer += (
                " But an entity's own regressors do not fit it clearly better than another "
                f"entity's (placebo {_p_equals(placebo.pvalue)}), so the evidence may rest on what "
                "all share: a trend, a season or a break."
            )
            if self.grows and self.trend != "ct":
                answer += " The series drift, so try trend='ct'."
        alone = (
            f"Taken alone, the ADF test rejects for {(pvalues <= alpha).sum()} of {len(pvalues)} "
            f"entities, where chance gives {alpha * len(pvalues):.1f} on average."
        )
        lead = f"{self.verdict.capitalize()}." if self.verdict else ""
        return " ".join(filter(None, [lead, self._caveat(), answer, alone]))

    def _caveat(self) -> str:
        """What overrides the conclusion: series that grow, or a y that is stationary by itself."""
        name, n_entities = self.panel.variables[0], len(self.panel.entities)
        if self.unit_root and self.trend == "c" and self.grows:
            return (
                f"Refit {name} with trend='ct' before you conclude: most series drift, and under "
                "trend='c' a series that returns to a trend passes for a unit root."
            )
        count = self.diagnostics.n_stationary
        if self.unit_root or not self.rejects or count <= max(_MANY_STATIONARY * n_entities, 1):
            return ""
        return (
            f"Check {name} with PanelUnitRoot before you conclude: it looks stationary in {count} "
            f"of {n_entities} entities, and a stationary variable passes for cointegrated with "
            "any regressor."
        )

    def _doubts_of_a_rejection(self) -> Iterator[str]:
        diagnostics, placebo = self.diagnostics, self.estimate.placebo
        if (
            self.estimate.headline not in _IDIOSYNCRATIC
            and diagnostics.common_pvalue > self.result.alpha
            and diagnostics.dependence is not None
            and diagnostics.dependence.correlations.mean > _CORRELATED
        ):
            yield (
                "What the entities have in common may have a unit root (ADF p = "
                f"{diagnostics.common_pvalue:.2f}). If they all stay near one such trend, the null "
                f"is true and yet is rejected far too often. {self.words.net_of_trends}"
            )
        if diagnostics.first_lag < _NEGATIVE_LAG:
            yield self._negative_autocorrelation()
        if placebo is not None and np.isnan(placebo.pvalue):
            yield (
                f"The placebo could not run: {self._why_no_placebo()}. Series that merely share a "
                "trend or a break can then pass for cointegrated."
            )
        if not self.inference.bootstrap:
            yield _ASYMPTOTIC
            if self.unit_root and self.trend == "c" and self.grows:
                yield "Growth that slows passes for stationarity under method='asymptotic'."

    def _why_no_placebo(self) -> str:
        assert self.estimate.placebo is not None
        if (~self.estimate.placebo.left_out).sum() < FEWEST_ENTITIES:
            return f"it needs {FEWEST_ENTITIES} entities that share enough dates"
        return "all entities have the same regressors"

    def _negative_autocorrelation(self) -> str:
        room = adf_lag_room(self.panel.lengths, self.trend).min()
        advised = min(2 * sieve_orders(self.specification.lags).max(), room)
        remedy = f"Trust a rejection only if it survives more lags, such as k_ar_diff={advised}."
        if self.doubled or np.median(self.estimate.lags) >= advised:
            remedy = "As many lags as here reduce that, but need not remove it."
        return (
            "The differences are negatively autocorrelated (mean first-lag coefficient "
            f"{self.diagnostics.first_lag:.2f}), which can make these tests reject far too often. "
            f"{remedy}{self.words.unmended}"
        )

    def _steps(self) -> Iterator[str]:
        """Which of the safeguards acted."""
        if self.estimate.shift is not None:
            yield (
                "The p-values allow for the search for the shift, which every draw repeats. A date "
                "comes out even if nothing shifted."
            )
        if self.unit_root and self.trend == "c" and self.inference.bootstrap and self.result.grows:
            yield (
                "The bootstrap's series were given the sample's own path of growth, so that growth "
                "that slows does not pass for stationarity. cips and panic can still reject too "
                "often."
            )
        if (placebo := self.estimate.placebo) is None:
            return
        if np.isnan(placebo.pvalue):
            if not self.rejects:
                yield f"The placebo could not run: {self._why_no_placebo()}."
            return
        if not self.rejects:
            yield (
                "The placebo asks whether an entity's own regressors fit it better than another "
                "entity's. It can only withhold a finding, and is no test of cointegration."
            )
        if placebo.left_out.any():
            yield (
                f"The placebo leaves out {listing(self.panel.entities[placebo.left_out])}, with "
                "too few dates in common with the others."
            )

    def _lag_notes(self) -> Iterator[str]:
        lags, choice, options = (
            self.estimate.lags,
            self.specification.lags,
            self.specification.options,
        )
        if self.estimate.changing_seasons:
            yield CHANGING_SEASONS
        if self.doubled:
            yield (
                "The lags were doubled, as far as the sample allows, because changes tend to be "
                "reversed a period later, as in series that are measured with noise."
            )
        if choice.rule and (short := choice.limits < choice.limits.max()).any():
            yield (
                f"The automatic lags are lower for {listing(self.panel.entities[short])}, whose "
                "series are too short or too flat for more."
            )
        for family, cap in (options.lag_caps or {}).items():
            if family not in options.omissions and (lowered := lags > cap).any():
                taken = np.minimum(lags, cap)[lowered]
                most = f"{report.extent(taken)} {'lag' if taken.max() == 1 else 'lags'}"
                some = "" if lowered.all() else f" for {listing(self.panel.entities[lowered])}"
                if family in _IDIOSYNCRATIC:
                    yield f"{family} has room for only {most} on the dates that all share."
                else:
                    yield f"{_FAMILY_TITLES[family]} cut to {most}{some}, for lack of room."

    def _remarks(self) -> Iterator[str]:
        rejects = self.result.tests[["pvalue", "pvalue_asymptotic"]] <= self.result.alpha
        if not self.inference.bootstrap:
            yield _ASYMPTOTIC
        elif np.isnan(self.result.pvalue_asymptotic):
            yield "No asymptotic p-values are published for these tests with dated terms."
        elif rejects.sum(axis=1).eq(1).any():
            yield (
                "Where the two p-values disagree, go by the first. The asymptotic one is for "
                "comparison with other software: it ignores the sample's length and dependence."
            )
        if self.diagnostics.first_lag < _NEGATIVE_LAG and rejects["pvalue"].any():
            yield self._negative_autocorrelation()
