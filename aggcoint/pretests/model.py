"""The panel unit-root tests, and the tests of cointegration entity by entity."""

from __future__ import annotations

from functools import partial
from typing import Any, ClassVar, get_args

import numpy as np

from aggcoint import _arguments
from aggcoint._types import (
    Data,
    Dates,
    FactorCriterion,
    Key,
    Lags,
    Method,
    Missing,
    Seasons,
    Seed,
    Trend,
)
from aggcoint.base.factor_selection import FactorOptions
from aggcoint.base.inference import Inference, check_inference, guarded
from aggcoint.base.model import Model, RegressionModel, lists_its_options
from aggcoint.base.term_selection import TermOptions
from aggcoint.critical_values._moments import MOST_PEDRONI_REGRESSORS
from aggcoint.data.reading import Needs, read_panel
from aggcoint.exceptions import DataError
from aggcoint.numerics.seasons import pattern_changes
from aggcoint.pretests import sample_size
from aggcoint.pretests.bootstrap import allow_for_noise, estimate
from aggcoint.pretests.cointegration_statistics import CointegrationProcedure, CointegrationRow
from aggcoint.pretests.diagnostics import diagnose
from aggcoint.pretests.placebo import run_placebo
from aggcoint.pretests.results import PanelCointegrationResults, PanelUnitRootResults
from aggcoint.pretests.specification import (
    Asked,
    complete_cointegration,
    complete_unit_root,
    specify,
)
from aggcoint.pretests.statistic import PretestOptions, PretestProcedure
from aggcoint.pretests.unit_root_statistics import UnitRootProcedure, UnitRootRow, UnitRootTrend


class Pretest(Model[PretestOptions]):
    """A panel, and the procedure that computes its rows."""

    _procedure: ClassVar[type[PretestProcedure]]
    _row_names: ClassVar[tuple[str, ...]]
    _default_row: ClassVar[str]

    def _fit(self, statistic: str | None, inference: Inference) -> tuple[Any, ...]:
        """The arguments of the results class."""
        specification, headline = (
            self._specification.for_method(inference.method),
            self._default_row,
        )
        if statistic is not None:
            headline = _arguments.choice("statistic", statistic, self._row_names)
        if reason := specification.options.omissions.get(headline.partition("_")[0]):
            raise DataError(f"statistic={headline!r} cannot be computed: {reason}")
        procedure = self._procedure(specification)
        if procedure.adjustment.has_dates and not inference.bootstrap:
            raise ValueError(
                "method='asymptotic' cannot run with breaks, shifts or impulses: no distribution "
                "is published for these tests with such terms. Use the default, method='bootstrap'."
            )
        with guarded():
            values = specification.aligned()
            changing = inference.bootstrap and pattern_changes(values, specification.terms)
            procedure.adjustment.changing_seasons = changing
            panel, searched, sizes = procedure.adjustment.apply(values)
            first_lag = float(procedure.first_lag(procedure.tested(panel)))
            if inference.bootstrap:
                procedure = allow_for_noise(procedure, panel, first_lag)
            sample = procedure.statistics(panel)
            found = estimate(panel, procedure, sample, headline, inference)
            found = found._replace(changing_seasons=changing)
            if inference.bootstrap and procedure.n_regressors:
                # Noise harms true and random pairs alike, so the placebo needs no doubled lags.
                lags = np.minimum(sample.lags, specification.lags.limits)
                placebo = run_placebo(specification, panel, lags, inference)
                found = found._replace(placebo=placebo)
            if search := procedure.adjustment.search:
                found = found._replace(shift=search.describe(searched, panel), shift_sizes=sizes)
            diagnostics = diagnose(panel, procedure, sample, first_lag, inference)
        return self, specification, inference, sample.tested, found, diagnostics


class PanelUnitRoot(Pretest):
    """Panel unit-root tests, with bootstrap p-values.

    The null is that every entity has a unit root. One fit gives Im, Pesaran and
    Shin's test, three ways to pool the entities' ADF p-values, Pesaran's CIPS,
    and Bai and Ng's PANIC.

    Parameters
    ----------
    endog : Series, DataFrame or ndarray
        One variable, with one row per entity and time. Entities may start late
        or end early.
    entity, time : column name or array_like, optional
        Not needed with an (entity, time) MultiIndex.
    trend : {"c", "ct"}
        The deterministic terms. Series that grow need "ct".
    k_ar_diff : int, mapping or {"auto", "aic", "bic", "hqic"}
        Lagged differences: one number, one for each entity, or a criterion.
        "auto" is the cube root of the mean length, or fewer for an entity that is
        too short for them. The bootstrap doubles it for noisy series.
    maxlags : int, optional
        The most that "auto" or a criterion may choose. A criterion gets the cube root.
    n_factors : int or str
        The factors that ``panic`` removes, or a criterion of `select_n_factors`.
    max_factors : int, optional
        The most that a criterion may choose: 8, unless the panel is too small.
    breaks, shifts, impulses : time label, list of them, or mapping by entity
        Known dates. A break changes the level and the slope, and needs "ct"; a
        shift changes the level. Each is dated by the first period of the new
        regime. An impulse is one outlying period. ``shifts="auto"`` searches for
        one date for all entities, which costs power. All need the bootstrap.
    seasons : "auto", int, mapping by entity or None
        The seasons in a year, whose pattern is taken out. "auto" does so under the
        bootstrap, if monthly or quarterly series have a clear one.
    time_effects : bool
        Subtract each date's mean over the entities, as Stata's ``demean`` does.
    missing : {"raise", "drop", "drop_entities", "longest_run", "interpolate"}
        Whether to refuse an entity that has a gap or cannot be used, or leave it
        out. "drop_entities" also leaves out those that start late or end early.
        "longest_run" keeps each entity's longest unbroken run, and "interpolate"
        first fills gaps of up to 8 periods.

    Raises
    ------
    DataError
        If the data is broken, has one entity or several variables, or is too
        short: each entity needs 11 periods, and more for its lags.

    Notes
    -----
    A rejection means that some entities are stationary, not all. ``cips`` and
    ``panic`` use the dates that all entities share, and test the idiosyncratic
    components: they can reject while a common trend keeps every series integrated.
    The statistics are published; the bootstrap and the removal of terms are ours.

    References
    ----------
    Im, K. S., Pesaran, M. H. and Shin, Y. (2003). Testing for unit roots in
    heterogeneous panels. Journal of Econometrics 115, 53-74.

    Maddala, G. S. and Wu, S. (1999). A comparative study of unit root tests with
    panel data and a new simple test. Oxford Bulletin of Economics and Statistics
    61, 631-652.

    Choi, I. (2001). Unit root tests for panel data. Journal of International
    Money and Finance 20, 249-272.

    Bai, J. and Ng, S. (2004). A PANIC attack on unit roots and cointegration.
    Econometrica 72, 1127-1177.

    Pesaran, M. H. (2007). A simple panel unit root test in the presence of
    cross-section dependence. Journal of Applied Econometrics 22, 265-312.

    Examples
    --------
    >>> import aggcoint as ac
    >>> import statsmodels.api as sm
    >>> firms = sm.datasets.grunfeld.load_pandas().data
    >>> model = ac.PanelUnitRoot.from_formula(
    ...     "np.log(invest)", firms, entity="firm", time="year", k_ar_diff=1
    ... )
    >>> result = model.fit(rng=0)
    >>> round(result.statistic, 3), result.pvalue > 0.05
    (0.45, True)
    """

    _procedure = UnitRootProcedure
    _row_names = get_args(UnitRootRow)
    _default_row = "ips"

    @lists_its_options
    def __init__(
        self,
        endog: Data,
        *,
        entity: Key = None,
        time: Key = None,
        trend: UnitRootTrend = "c",
        k_ar_diff: Lags = "auto",
        maxlags: int | None = None,
        n_factors: int | FactorCriterion = "auto",
        max_factors: int | None = None,
        breaks: Dates = None,
        shifts: Dates = None,
        impulses: Dates = None,
        seasons: Seasons = "auto",
        time_effects: bool = False,
        missing: Missing = "raise",
    ) -> None:
        _arguments.choice("trend", trend, get_args(UnitRootTrend))
        factors = FactorOptions.checked(n_factors, max_factors)
        asked = Asked.checked(
            trend, k_ar_diff, maxlags, TermOptions(breaks, shifts, impulses, seasons), time_effects
        )
        needs = Needs(
            min_periods=lambda _: sample_size.min_periods(1),
            one_variable=True,
            if_one_entity="use statsmodels' adfuller for a single series",
            offers_dummies=True,
        )
        panel = read_panel(needs, endog, entity=entity, time=time, missing=missing, **asked.dates)
        panel = panel.with_warning(factors.contradiction())
        super().__init__(specify(panel, asked, partial(complete_unit_root, factors)))

    @lists_its_options
    def fit(
        self,
        *,
        method: Method = "bootstrap",
        statistic: UnitRootRow | None = None,
        reps: int = 999,
        alpha: float = 0.05,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: bool | None = None,
    ) -> PanelUnitRootResults:
        """Compute every test, with its p-values.

        Parameters
        ----------
        method : {"bootstrap", "asymptotic"}
            The published, asymptotic p-values of the first four rows assume
            independent entities, and over-reject when they move together.
        statistic : {"ips", "fisher", "fisher_normal", "inverse_normal", "cips", "panic"}, optional
            The row of ``tests`` that gives the conclusion; "ips" by default.
            Choose it before you see the p-values.
        reps : int
            Bootstrap draws. Each gives all entities one random sign per date.
        alpha : float
            The level at which the summary concludes.
        rng : int, Generator or None
            Anything that ``np.random.default_rng`` takes.
        n_jobs : int
            Worker processes; -1 is one per core. It never changes the numbers.
        progress : bool, optional
            By default a bar appears after two seconds, in a terminal or notebook.

        Returns
        -------
        PanelUnitRootResults
            The tests of the panel and of each entity.

        Examples
        --------
        >>> import aggcoint as ac
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
        >>> result = ac.PanelUnitRoot(firms["value"]).fit(statistic="cips", reps=99, rng=0)
        >>> result.statistic_name, len(result.null_distribution)
        ('cips', 99)
        """
        inference = check_inference(method, reps, "wild", alpha, rng, n_jobs, progress)
        return PanelUnitRootResults(*self._fit(statistic, inference))


class PanelCointegration(Pretest, RegressionModel[PretestOptions]):
    """The panel cointegration tests of Pedroni, Kao and Westerlund, with bootstrap p-values.

    The null is that y cointegrates with the regressors in no entity. Each entity
    has its own slopes, except in Kao's test.

    Parameters
    ----------
    endog : Series, DataFrame or ndarray
        The dependent variable in levels, one row per entity and time. Entities
        may start late or end early.
    exog : Series, DataFrame or ndarray
        From one to seven integrated regressors, without a constant.
    entity, time : column name or array_like, optional
        Not needed with an (entity, time) MultiIndex.
    trend : {"n", "c", "ct"}
        Each entity's deterministic terms. Kao's test needs "c".
    k_ar_diff : int, mapping or {"auto", "aic", "bic", "hqic"}
        Lagged differences: one number, one for each entity, or a criterion,
        which is applied to the ADF regression of the residuals. "auto" is the
        cube root of the mean length, or fewer for an entity that is too short for
        them. The bootstrap doubles it for noisy series.
    maxlags : int, optional
        The most that "auto" or a criterion may choose. A criterion gets the cube root.
    leads : int
        Leads of the regressors' differences in Westerlund's regression. They
        lower its automatic lags, and no other row's.
    bandwidth : int, optional
        The lags of the Bartlett kernel. By default 4(T/100)^(2/9), rounded.
    breaks, shifts, impulses : time label, list of them, or mapping by entity
        Known dates. A break changes the level and the slope, and needs "ct"; a
        shift changes the level. Each is dated by the first period of the new
        regime. An impulse is one outlying period. ``shifts="auto"`` searches for
        one date for all entities, which costs power. All need the bootstrap.
    seasons : "auto", int, mapping by entity or None
        The seasons in a year, whose pattern is taken out. "auto" does so under the
        bootstrap, if monthly or quarterly series have a clear one.
    time_effects : bool
        Subtract each date's mean over the entities, as Stata's ``demean`` does.
    missing : {"raise", "drop", "drop_entities", "longest_run", "interpolate"}
        Whether to refuse an entity that has a gap or cannot be used, or leave it
        out. "drop_entities" also leaves out those that start late or end early.
        "longest_run" keeps each entity's longest unbroken run, and "interpolate"
        first fills gaps of up to 8 periods.

    Raises
    ------
    DataError
        If the data is broken, has one entity, has no regressor or over seven,
        holds a variable beside its own lag or difference, or is too short: with
        k regressors each entity needs 2k + 9 periods.

    Notes
    -----
    A rejection means that some entities cointegrate, not all. It also follows
    if y is stationary, so test that first with `PanelUnitRoot`. Read the result's
    ``verdict``, which also asks whether another entity's regressors would fit as
    well. The statistics are published; the bootstrap, that placebo and the removal
    of terms are ours. Stata's ``xtcointtest`` has other ADF rows, which do not
    partial out the lags.

    References
    ----------
    Pedroni, P. (1999). Critical values for cointegration tests in heterogeneous
    panels with multiple regressors. Oxford Bulletin of Economics and Statistics
    61, 653-670.

    Pedroni, P. (2004). Panel cointegration: asymptotic and finite sample
    properties of pooled time series tests with an application to the PPP
    hypothesis. Econometric Theory 20, 597-625.

    Kao, C. (1999). Spurious regression and residual-based tests for
    cointegration in panel data. Journal of Econometrics 90, 1-44.

    Westerlund, J. (2007). Testing for error correction in panel data. Oxford
    Bulletin of Economics and Statistics 69, 709-748.

    Examples
    --------
    >>> import aggcoint as ac
    >>> import statsmodels.api as sm
    >>> firms = sm.datasets.grunfeld.load_pandas().data
    >>> model = ac.PanelCointegration.from_formula(
    ...     "np.log(invest) ~ np.log(value) + np.log(capital)",
    ...     firms, entity="firm", time="year", k_ar_diff=1,
    ... )
    >>> result = model.fit(reps=199, rng=0)
    >>> round(result.statistic, 3), result.pvalue < 0.05
    (-4.847, True)
    """

    _procedure = CointegrationProcedure
    _row_names = get_args(CointegrationRow)
    _default_row = "pedroni_group_adf"

    @lists_its_options
    def __init__(
        self,
        endog: Data,
        exog: Data,
        *,
        entity: Key = None,
        time: Key = None,
        trend: Trend = "c",
        k_ar_diff: Lags = "auto",
        maxlags: int | None = None,
        leads: int = 0,
        bandwidth: int | None = None,
        breaks: Dates = None,
        shifts: Dates = None,
        impulses: Dates = None,
        seasons: Seasons = "auto",
        time_effects: bool = False,
        missing: Missing = "raise",
    ) -> None:
        _arguments.choice("trend", trend, _arguments.TRENDS)
        leads = _arguments.count("leads", leads)
        bandwidth = _arguments.optional_count("bandwidth", bandwidth)
        asked = Asked.checked(
            trend, k_ar_diff, maxlags, TermOptions(breaks, shifts, impulses, seasons), time_effects
        )
        needs = Needs(
            min_periods=lambda m: sample_size.min_periods(min(m - 1, MOST_PEDRONI_REGRESSORS)),
            if_one_entity="use statsmodels' coint for a single system",
            offers_dummies=True,
        )
        panel = read_panel(
            needs, endog, exog, entity=entity, time=time, missing=missing, **asked.dates
        )
        n_regressors = len(panel.variables) - 1
        if n_regressors > MOST_PEDRONI_REGRESSORS:
            raise DataError(
                f"There are {n_regressors} regressors, but Pedroni's moments are published for at "
                f"most {MOST_PEDRONI_REGRESSORS}. Use fewer, or PanelSLRank."
            )
        bandwidth = sample_size.checked_bandwidth(panel, bandwidth)
        super().__init__(specify(panel, asked, partial(complete_cointegration, leads, bandwidth)))

    @lists_its_options
    def fit(
        self,
        *,
        method: Method = "bootstrap",
        statistic: CointegrationRow | None = None,
        reps: int = 999,
        alpha: float = 0.05,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: bool | None = None,
    ) -> PanelCointegrationResults:
        """Compute every test, with its p-values.

        Parameters
        ----------
        method : {"bootstrap", "asymptotic"}
            The published, asymptotic p-values assume independent entities and
            long samples. On ordinary panels some rows always reject.
        statistic : str, optional
            The row of ``tests`` that gives the conclusion: "pedroni_group_adf" by
            default; ``pedroni_group_`` with "rho" or "pp"; ``pedroni_panel_`` with
            "v", "rho", "pp" or "adf"; "kao_adf"; or ``westerlund_`` with "gt", "ga",
            "pt" or "pa". Choose it before you see the p-values.
        reps : int
            Bootstrap draws, each with one random sign per date for all entities;
            and the placebo's random pairings.
        alpha : float
            The level at which the summary concludes.
        rng : int, Generator or None
            Anything that ``np.random.default_rng`` takes.
        n_jobs : int
            Worker processes; -1 is one per core. It never changes the numbers.
        progress : bool, optional
            By default a bar appears after two seconds, in a terminal or notebook.

        Returns
        -------
        PanelCointegrationResults
            The tests of the panel and of each entity.

        Examples
        --------
        >>> import aggcoint as ac
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
        >>> model = ac.PanelCointegration(firms["invest"], firms[["value"]])
        >>> model.fit(statistic="kao_adf", method="asymptotic").tests.shape
        (12, 4)
        """
        inference = check_inference(method, reps, "wild", alpha, rng, n_jobs, progress)
        return PanelCointegrationResults(*self._fit(statistic, inference))
