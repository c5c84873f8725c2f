"""The first table of a paper: each variable's dependence and unit roots."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
import patsy

from aggcoint import _arguments
from aggcoint._types import Data, Dates, Key, Labels, Missing, Seasons, Seed
from aggcoint.base import report
from aggcoint.base.labels import check_labels, relabel
from aggcoint.base.model import lists_its_options, specification_of
from aggcoint.base.saving import Saveable
from aggcoint.base.summary import Summary
from aggcoint.data.panel import Panel, listing
from aggcoint.data.time_labels import show
from aggcoint.pretests.dependence import cross_dependence
from aggcoint.pretests.model import PanelUnitRoot
from aggcoint.study.request import Request, checked_request, taken

_FORMS = ("levels", "differences")
_TESTS = {"cd": "CD", "ips_levels": "IPS", "cips_levels": "CIPS"}
_TESTS |= {"ips_differences": "IPS, diff.", "cips_differences": "CIPS, diff."}
_FEWEST_PERIODS = 12  # those of PanelUnitRoot, and one for differencing


class UnitRootTable(Saveable):
    """What `unit_root_table` returns.

    Attributes
    ----------
    results : dict
        For each variable, its "cd" test and its `PanelUnitRoot` results in
        "levels" and in "differences".

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.micro_panel(rng=0).data
    >>> table = ac.unit_root_table("y + x", panel, reps=99, rng=0)
    >>> table.results["y"]["differences"].pvalue
    0.01
    """

    _saved: ClassVar[dict[str, Any]] = {"_panel": Panel, "results": None, "_labels": None}

    def __init__(self, panel: Panel, results: dict[Any, dict[str, Any]], labels: Labels) -> None:
        self._panel = panel._replace(values=np.empty((0, 0, 0)))
        self.results, self._labels = results, dict(labels)

    def _named(self, labels: Labels | None) -> tuple[Panel, dict[Any, dict[str, Any]]]:
        labels = self._labels if labels is None else labels
        panel = relabel(self._panel, labels)
        return panel, dict(zip(panel.variables, self.results.values(), strict=True))

    def to_frame(self) -> pd.DataFrame:
        """The numbers, with a row for each variable.

        Returns
        -------
        DataFrame
            The ``trend``, and the statistics ``cd``, ``ips_levels``, ``cips_levels``,
            ``ips_differences`` and ``cips_differences``, each followed by its ``_pvalue``.
            A test that the sample does not support is NaN.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(rng=0).data
        >>> ac.unit_root_table("y + x", panel, reps=19, rng=0).to_frame().shape
        (2, 11)
        """
        rows = []
        for fits in self.results.values():
            row = {"trend": fits["levels"].model.trend, "cd": np.nan, "cd_pvalue": np.nan}
            if fits["cd"] is not None:
                row |= {"cd": fits["cd"].statistic, "cd_pvalue": fits["cd"].pvalue}
            for form in _FORMS:
                for name, test in fits[form].tests.reindex(["ips", "cips"]).iterrows():
                    row[f"{name}_{form}"] = test["statistic"]
                    row[f"{name}_{form}_pvalue"] = test["pvalue"]
            rows.append(row)
        return pd.DataFrame(rows, self._panel.variables.rename("variable"))

    @property
    def cautions(self) -> list[str]:
        """The notes that can undo a row's answer."""
        return _cautions(*self._named(None))

    def summary(self, *, labels: Labels | None = None) -> Summary:
        """The table, with each p-value under its statistic.

        Parameters
        ----------
        labels : mapping, optional
            Names for print, keyed by variable; by default those given to `unit_root_table`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(rng=0).data
        >>> table = ac.unit_root_table("y + x", panel, reps=19, rng=0)
        >>> "Output" in table.summary(labels={"y": "Output"}).as_latex()
        True
        """
        if labels is not None:
            check_labels(labels, self._panel.variables)
        panel, results = self._named(labels)
        frame, first = self.to_frame(), next(iter(results.values()))["levels"]
        rows = [("", "Trend", *_TESTS.values())]
        for name, (_, row) in zip(results, frame.iterrows(), strict=True):
            rows.append((str(name), row["trend"], *(report.number(row[test]) for test in _TESTS)))
            rows.append(("  p-value", "", *(report.pvalue(row[f"{t}_pvalue"]) for t in _TESTS)))
        facts = [
            *report.sample_facts(panel),
            ("P-values", "bootstrap"),
            ("Replications", len(first.null_distribution)),
            ("Seed", first.seed),
        ]
        return Summary(
            report.Report(
                "Cross-section dependence and panel unit roots",
                report.facts(facts),
                "For CD, the entities are independent. For IPS and CIPS, each has a unit root.",
                "They move together; some are stationary.",
                (report.Table("", tuple(rows)),),
                orders_of_integration(results),
                (*_cautions(panel, results), *_choices(results)),
            )
        )

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def by_variable(texts: dict[Any, list[str]]) -> list[str]:
    """Each text once, after the variables that it is about."""
    about: dict[str, list[Any]] = {}
    for name, own in texts.items():
        for text in own:
            about.setdefault(text, []).append(name)
    return [f"For {listing(names, 50)}: {text}" for text, names in about.items()]


def own_cautions(result: Any) -> list[str]:
    """A result's cautions, less those about its data."""
    notes = specification_of(result.model).panel.notes
    return [caution for caution in result.cautions if caution not in notes]


def _cautions(panel: Panel, results: dict[Any, dict[str, Any]]) -> list[str]:
    # The panel's notes say once what each fit would say of its own variable.
    own = {name: own_cautions(fits["levels"]) for name, fits in results.items()}
    return [*panel.notes, *by_variable(own)]


def _choices(results: dict[Any, dict[str, Any]]) -> list[str]:
    texts: dict[Any, list[str]] = {name: [] for name in results}
    for name, fits in results.items():
        levels, lags = fits["levels"], (report.extent(fits[form].k_ar_diff) for form in _FORMS)
        texts[name].append("lags {} in levels, and {} in differences.".format(*lags))
        if period := _seasons(levels):
            texts[name].append(f"a pattern of {period} seasons was taken out.")
        if levels.shift_date is not None:
            texts[name].append(f"the search put a shift at {show(levels.shift_date)}.")
        if _has_terms(levels):
            texts[name].append("CD is that of the ADF residuals, which are free of the terms.")
        if any("cips" not in fits[form].tests.index for form in _FORMS):
            texts[name].append("the sample does not support CIPS; its summary in results says why.")
    legend = (
        "Trend c is a constant, and ct adds a linear trend; differences have a constant. CIPS "
        "tests what a common factor leaves, so it can reject where IPS does not."
    )
    return [legend, *by_variable(texts)]


def stationary(results: dict[Any, dict[str, Any]], form: str = "levels") -> list[Any]:
    """The variables for which IPS rejects a unit root."""
    return [name for name, fits in results.items() if fits[form].pvalue <= fits[form].alpha]


def orders_of_integration(results: dict[Any, dict[str, Any]]) -> str:
    """What the tests say of each variable, in words."""
    in_levels, in_differences = (stationary(results, form) for form in _FORMS)
    groups: dict[str, list[Any]] = {}
    for name, fits in results.items():
        steps = fits["differences"]
        if name in in_levels:
            finding = "{} {} stationary in some entities."
        elif name in in_differences:
            finding = "{} {} I(1): a unit root is rejected in differences only."
        elif steps.tests["pvalue"].get("cips", 1) <= steps.alpha:
            finding = "{} {} I(1) by CIPS, though IPS cannot rule out I(2)."
        else:
            finding = "{} could be I(2): a unit root is not rejected even in differences."
        groups.setdefault(finding, []).append(name)
    return " ".join(
        finding.format(
            "All" if len(names) == len(results) > 1 else listing(names, 50),
            "looks" if len(names) == 1 else "look",
        )
        for finding, names in groups.items()
    )


def _seasons(result: Any) -> int | None:
    period = int(specification_of(result.model).terms.dummies.seasons.max())
    return period if period > 1 else None


def _has_terms(result: Any) -> bool:
    return bool(len(result.terms) or _seasons(result) or result.shift_date is not None)


def _dates_in_differences(levels: Any, panel: Panel) -> dict[str, Any]:
    """Differencing makes a break a shift, a shift an impulse, and an impulse two."""
    terms = levels.terms
    entities, periods = (
        labels.get_indexer(terms[name])
        for labels, name in ((panel.entities, "entity"), (panel.times, "date"))
    )
    marked = {kind: np.zeros_like(panel.in_span()) for kind in ("break", "shift", "impulse")}
    for kind, mask in marked.items():
        mask[entities, periods] = (terms["kind"] == kind).to_numpy()
    if levels.shift_date is not None:
        marked["shift"][:, panel.times.get_loc(levels.shift_date)] = True
    pulses = marked["break"] | marked["shift"] | marked["impulse"]
    pulses[:, 1:] |= marked["impulse"][:, :-1]
    later = panel.in_span() & (np.arange(len(panel.times)) > panel.starts[:, None])
    return {
        name: {
            entity: list(panel.times[row])
            for entity, row in zip(panel.entities, mask & later, strict=True)
        }
        if (mask & later).any()
        else None
        for name, mask in (("shifts", marked["break"]), ("impulses", pulses))
    }


def _test_variable(series: pd.Series, panel: Panel, request: Request) -> dict[str, Any]:
    """CD, and the unit-root tests in levels and in differences."""
    options = taken(PanelUnitRoot.__init__, request.options)
    for name in ("entity", "time", "missing"):
        options.pop(name, None)
    if automatic := options.get("trend") == "auto":
        options["trend"] = "c" if options.get("breaks") is None else "ct"
    model = PanelUnitRoot(series, **options)
    if automatic and model.trend == "c" and model.fit(reps=1, rng=0).grows:
        options["trend"] = "ct"
        model = PanelUnitRoot(series, **options)
    levels = request.fit(model)

    steps = series.groupby(level=0, sort=False, observed=True).diff().dropna()
    options |= {"trend": "c", "breaks": None, **_dates_in_differences(levels, panel)}
    differences = request.fit(PanelUnitRoot(steps, **options))
    if _has_terms(levels):
        cd = levels.cross_dependence
    else:
        cd = cross_dependence(series, **taken(cross_dependence, request.inference))
    return {"cd": cd, "levels": levels, "differences": differences}


@lists_its_options
def unit_root_table(
    formula: str,
    data: Data,
    *,
    entity: Key = None,
    time: Key = None,
    trend: Literal["auto", "c", "ct"] = "auto",
    breaks: Dates = None,
    shifts: Dates = None,
    impulses: Dates = None,
    seasons: Seasons = "auto",
    missing: Missing = "raise",
    alpha: float = 0.05,
    reps: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    labels: Labels | None = None,
    eval_env: int | patsy.EvalEnvironment = 0,
) -> UnitRootTable:
    """For each variable, CD, and IPS and CIPS in levels and in differences.

    Parameters
    ----------
    formula : str
        The variables, joined by ``+``. They are tested on the rows that have them all.
    data : DataFrame
        One row per entity and time.
    entity, time : column name or array_like, optional
        Not needed with an (entity, time) MultiIndex.
    trend : {"auto", "c", "ct"}
        The terms in levels. "auto" is "ct" for a variable that grows, or with ``breaks``.
    breaks, shifts, impulses, seasons, missing
        As in `PanelUnitRoot`. The dates are differenced with the series.
    alpha, reps, rng, n_jobs, progress
        As in `PanelUnitRoot.fit`. Every test gets the same integer seed.
    labels : mapping, optional
        Names for print, keyed by variable.
    eval_env : int or patsy.EvalEnvironment
        How many calls above yours to look for the formula's functions.

    Returns
    -------
    UnitRootTable
        Print it, export its ``summary()``, or take its numbers by ``to_frame()``.

    Raises
    ------
    DataError
        If the data is broken, or an entity has under 12 periods.

    Examples
    --------
    >>> import aggcoint as ac
    >>> import statsmodels.api as sm
    >>> firms = sm.datasets.grunfeld.load_pandas().data
    >>> table = ac.unit_root_table(
    ...     "np.log(invest) + np.log(capital)", firms, entity="firm", time="year", reps=99, rng=0
    ... )
    >>> table.to_frame().loc["np.log(capital)", "trend"]
    'ct'
    """
    options = dict(locals())
    request = checked_request(options, patsy.EvalEnvironment.capture(eval_env, reference=2))
    panel = request.read(_FEWEST_PERIODS)
    if labels is not None:
        check_labels(labels, panel.variables)
    frame = panel.long_frame(panel.values)
    with _arguments.warnings_once(mute=True):  # reading has warned of the data
        results = {name: _test_variable(series, panel, request) for name, series in frame.items()}
    return UnitRootTable(panel, results, {} if labels is None else labels)
