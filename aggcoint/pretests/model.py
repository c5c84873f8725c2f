"""The panel unit-root tests, and the tests of cointegration entity by entity."""

from __future__ import annotations

from functools import partial
from typing import Any, ClassVar, get_args

from aggcoint import _arguments
from aggcoint._types import (
    Data,
    FactorCriterion,
    Key,
    Lags,
    Method,
    Missing,
    Seed,
    Trend,
)
from aggcoint.base.factor_selection import FactorOptions
from aggcoint.base.inference import Inference, check_inference, guarded
from aggcoint.base.model import Model, RegressionModel, lists_its_options
from aggcoint.base.specification import Specification
from aggcoint.critical_values._moments import MOST_PEDRONI_REGRESSORS
from aggcoint.data.reading import Needs, read_panel
from aggcoint.exceptions import DataError
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.factor_count import FactorCount, counting_matrix
from aggcoint.pretests import sample_size
from aggcoint.pretests.bootstrap import estimate
from aggcoint.pretests.cointegration_statistics import CointegrationProcedure, CointegrationRow
from aggcoint.pretests.diagnostics import diagnose
from aggcoint.pretests.results import PanelCointegrationResults, PanelUnitRootResults
from aggcoint.pretests.statistic import (
    PretestOptions,
    PretestProcedure,
    PretestSpecification,
    sieve_order,
)
from aggcoint.pretests.unit_root_statistics import UnitRootProcedure, UnitRootRow, UnitRootTrend


class Pretest(Model[PretestOptions]):
    """A panel, the procedure that computes its rows, and the rows that it cannot have."""

    _procedure: ClassVar[type[PretestProcedure]]
    _row_names: ClassVar[tuple[str, ...]]
    _default_row: ClassVar[str]

    def __init__(self, draft: PretestSpecification) -> None:
        """Omit also the rows that a trial on the sample shows to be singular."""
        with guarded():
            trial = self._procedure(draft).statistics(draft.aligned())
        singular = sample_size.degenerate_omissions(draft.panel, trial.regressions)
        draft.options.omissions.update(singular)
        super().__init__(draft)

    def _fit(self, statistic: str | None, inference: Inference) -> tuple[Any, ...]:
        """The arguments of the results class."""
        specification, headline = self._specification, self._default_row
        if statistic is not None:
            headline = _arguments.choice("statistic", statistic, self._row_names)
        if reason := specification.options.omissions.get(headline.partition("_")[0]):
            raise DataError(f"statistic={headline!r} cannot be computed: {reason}")
        values, procedure = specification.aligned(), self._procedure(specification)
        with guarded():
            sample = procedure.statistics(values)
            found = estimate(values, procedure, sample, headline, inference)
            diagnostics = diagnose(values[:, 0], procedure, sample, inference)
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
        "auto" is the cube root of the mean length, or what the shortest entity
        can support.
    maxlags : int, optional
        The most that "auto" or a criterion may choose. By default what "auto" gives.
    n_factors : int or str
        The factors that ``panic`` removes, or a criterion of `select_n_factors`.
    max_factors : int, optional
        The most that a criterion may choose: 8, unless the panel is too small.
    missing : {"raise", "drop", "drop_entities"}
        Whether to refuse an entity that has a gap or cannot be used, or leave it
        out. "drop_entities" also leaves out those that start late or end early.

    Raises
    ------
    DataError
        If the data is broken, has one entity or several variables, or is too
        short: each entity needs 11 periods, and more for its lags.

    Notes
    -----
    A rejection means that some entities are stationary, not all. ``cips`` and
    ``panic`` use the dates that all entities share, and test the entities' own
    parts: they can reject while a common trend keeps every series integrated.
    The statistics are published; the bootstrap is ours.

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
        missing: Missing = "raise",
    ) -> None:
        _arguments.choice("trend", trend, get_args(UnitRootTrend))
        factors = FactorOptions.checked(n_factors, max_factors)
        needs = Needs(
            min_periods=lambda _: sample_size.min_periods(1),
            one_variable=True,
            if_one_entity="use statsmodels' adfuller for a single series",
        )
        panel = read_panel(needs, endog, entity=entity, time=time, missing=missing)
        lags, contradiction = sample_size.lag_choice(panel, k_ar_diff, maxlags, 0, trend)
        panel = panel.with_warning(factors.contradiction(), contradiction)
        draft = Specification(panel, Deterministics(trend, panel.lengths), PretestOptions({}), lags)
        draft.options.omissions.update(sample_size.unit_root_omissions(draft))
        super().__init__(draft._replace(factor_count=_count_factors(draft, factors)))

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


def _count_factors(draft: PretestSpecification, asked: FactorOptions) -> FactorCount:
    """The factors of ``panic``, on the dates that all entities share."""
    if "panic" in draft.options.omissions and isinstance(asked.wanted, str):
        return FactorCount(0, "too few shared dates", 0)
    window = UnitRootProcedure(draft).shared_window(draft.aligned()[:, 0])
    series = partial(counting_matrix, window, differences=True, trend="c", standardize=True)
    reason = f"it leaves the {len(window)} entities no idiosyncratic component"
    return asked.settle(len(window) - 1, reason, series)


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
        cube root of the mean length, or what the shortest entity can support.
    maxlags : int, optional
        The most that "auto" or a criterion may choose. By default what "auto" gives.
    leads : int
        Leads of the regressors' differences in Westerlund's regression.
    bandwidth : int, optional
        The lags of the Bartlett kernel. By default 4(T/100)^(2/9), rounded.
    missing : {"raise", "drop", "drop_entities"}
        Whether to refuse an entity that has a gap or cannot be used, or leave it
        out. "drop_entities" also leaves out those that start late or end early.

    Raises
    ------
    DataError
        If the data is broken, has one entity, has no regressor or over seven,
        holds a variable beside its own lag or difference, or is too short: with
        k regressors each entity needs 2k + 9 periods.

    Notes
    -----
    A rejection means that some entities cointegrate, not all. It also follows
    if y is stationary, so test that first with `PanelUnitRoot`. The statistics
    are published; the bootstrap is ours. Stata's ``xtcointtest`` has other ADF
    rows, which do not partial out the lags.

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
        missing: Missing = "raise",
    ) -> None:
        _arguments.choice("trend", trend, _arguments.TRENDS)
        leads = _arguments.count("leads", leads)
        bandwidth = _arguments.optional_count("bandwidth", bandwidth)
        needs = Needs(
            min_periods=lambda m: sample_size.min_periods(min(m - 1, MOST_PEDRONI_REGRESSORS)),
            if_one_entity="use statsmodels' coint for a single system",
        )
        panel = read_panel(needs, endog, exog, entity=entity, time=time, missing=missing)
        n_regressors = len(panel.variables) - 1
        if n_regressors > MOST_PEDRONI_REGRESSORS:
            raise DataError(
                f"There are {n_regressors} regressors, but Pedroni's moments are published for at "
                f"most {MOST_PEDRONI_REGRESSORS}. Use fewer, or PanelSLRank."
            )
        lags, contradiction = sample_size.lag_choice(panel, k_ar_diff, maxlags, leads, "n")
        panel = panel.with_warning(contradiction)
        sample_size.refuse_lagged_copies(panel, sieve_order(lags))
        options = PretestOptions({}, leads, sample_size.checked_bandwidth(panel, bandwidth))
        draft = Specification(panel, Deterministics(trend, panel.lengths), options, lags)
        options.omissions.update(sample_size.cointegration_omissions(draft))
        super().__init__(draft)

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
