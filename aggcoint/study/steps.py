"""Run the steps of a study, each through its public interface."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

import patsy

from aggcoint import _arguments
from aggcoint._types import Data, Dates, Key, Labels, Missing, Seasons, Seed
from aggcoint.aggregate.model import AggregateCointegration
from aggcoint.base.labels import check_labels
from aggcoint.base.model import lists_its_options
from aggcoint.long_run.model import PanelLongRun
from aggcoint.panel_rank.model import PanelSLRank
from aggcoint.pretests.model import PanelCointegration, PanelUnitRoot
from aggcoint.study.report import ESTIMATORS, Steps
from aggcoint.study.request import Request, checked_request, is_auto, taken
from aggcoint.study.results import StudyResults
from aggcoint.study.unit_roots import unit_root_table

_FEWEST_PERIODS = 5  # each step says what it needs beyond these


class _Run:
    """Collects each step's result and code, or the reason why the data cannot support it."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.results: dict[str, Any] = {}
        self.code: dict[str, str] = {}
        self.skipped: dict[str, str] = {}

    def attempt(self, name: str, code: str, compute: Callable[[], Any]) -> Any:
        try:
            self.results[name] = compute()
        except ValueError as error:  # the options and the data were checked at the start
            self.skipped[name] = str(error)
            return None
        self.code[name] = code
        return self.results[name]

    def fit(self, name: str, kind: Any, formula: str | None = None, **changes: Any) -> Any:
        request = self.request
        code = request.code(kind, formula, **changes)
        return self.attempt(
            name, code, lambda: request.fit(request.model(kind, formula, **changes))
        )

    def unit_roots(self, labels: Labels | None) -> Any:
        request, formula = self.request, " + ".join(self.request.terms())
        options = taken(unit_root_table, request.options | request.inference)
        options |= {"labels": labels, "eval_env": request.scope}
        code = request.code(unit_root_table, formula)
        return self.attempt(
            "unit_roots", code, lambda: unit_root_table(formula, request.data, **options)
        )

    def trend(self) -> str:
        """The trend that was asked for; for "auto", that of y in the first table."""
        request = self.request
        if not is_auto(request.options["trend"]):
            return request.options["trend"]
        if table := self.results.get("unit_roots"):
            return table.to_frame()["trend"].iloc[0]
        if request.options["breaks"] is not None:
            return "ct"
        try:  # another variable, or one short entity, may have stopped the table
            with _arguments.warnings_once(mute=True):
                alone = request.model(PanelUnitRoot, request.terms()[0], trend="c", missing="drop")
                return "ct" if alone.fit(reps=1, rng=0).grows else "c"
        except ValueError:
            return "c"


def _run_steps(request: Request, labels: Labels | None) -> Steps:
    run = _Run(request)
    run.unit_roots(labels)
    trend = run.trend()
    tested = run.fit("cointegration", PanelCointegration, trend=trend)
    shifts = certain = request.options["shifts"]
    if is_auto(shifts):
        shifts = None if tested is None else tested.shift_date
        # The aggregate test is only known to be safe with a date that is beyond doubt.
        certain = shifts if tested is not None and len(set(tested.shift_range)) == 1 else None
    run.fit("rank", PanelSLRank, " + ".join(request.terms()), trend="ct", shifts=shifts)
    for estimator in ESTIMATORS:
        run.fit(estimator, PanelLongRun, estimator=estimator, trend=trend, shifts=shifts)
    run.fit("aggregate", AggregateCointegration, trend=trend, shifts=certain)
    automatic = is_auto(request.options["trend"])
    inference = request.inference["alpha"], request.inference["rng"]
    return Steps(run.results, run.code, run.skipped, trend, automatic, *inference)


@lists_its_options
def study(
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
) -> StudyResults:
    """Run the usual study of one long-run relation in a panel.

    The steps are `unit_root_table`, `PanelCointegration`, `PanelSLRank`, four
    estimators of `PanelLongRun`, and `AggregateCointegration`. The study adds no
    statistics of its own.

    Parameters
    ----------
    formula : str
        The relation, as ``"y ~ x1 + x2"``.
    data : DataFrame
        One row per entity and time.
    entity, time : column name or array_like, optional
        Not needed with an (entity, time) MultiIndex.
    trend : {"auto", "c", "ct"}
        "auto" is "ct" if y grows or there are ``breaks``. The rank test always has "ct".
    breaks, shifts, impulses, seasons
        As in `PanelCointegration`. With ``shifts="auto"``, the later steps get that
        test's date; the aggregate test only if no other date is plausible.
    missing : str
        As in `PanelCointegration`. Each step applies it to its own needs.
    alpha : float
        The level of every test, and one less the intervals' coverage.
    reps : int, optional
        Bootstrap draws. By default each step has its own number.
    rng : int, Generator or None
        Anything that ``np.random.default_rng`` takes. Every step gets the same integer seed.
    n_jobs, progress
        As in `PanelCointegration.fit`.
    labels : mapping, optional
        Names for print, keyed by variable.
    eval_env : int or patsy.EvalEnvironment
        How many calls above yours to look for the formula's functions.

    Returns
    -------
    StudyResults
        A summary of one screen, an HTML page, and each step's ordinary result.
        A step that the data cannot support gives its reason, and the others still run.

    Raises
    ------
    DataError
        If the data is broken.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.micro_panel(rng=0).data
    >>> report = ac.study("y ~ x", panel, reps=99, rng=0)
    >>> report.results["cointegration"].verdict
    'cointegration'
    """
    options = dict(locals())
    request = checked_request(options, patsy.EvalEnvironment.capture(eval_env, reference=2))
    with _arguments.warnings_once():
        panel = request.read(_FEWEST_PERIODS, regression=True)
        if labels is not None:
            check_labels(labels, panel.variables)
        return StudyResults(panel, _run_steps(request, labels), {} if labels is None else labels)
