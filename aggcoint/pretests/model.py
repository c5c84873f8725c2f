"""The panel unit-root tests, and the tests of cointegration entity by entity."""

from typing import get_args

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
from aggcoint.base.inference import check_inference, guarded
from aggcoint.base.model import RegressionModel, lists_its_options
from aggcoint.critical_values._moments import MOST_PEDRONI_REGRESSORS
from aggcoint.data.panel import Panel
from aggcoint.data.reading import Needs, read_panel
from aggcoint.exceptions import DataError
from aggcoint.numerics import factor_count
from aggcoint.numerics.factor_count import FactorCount, count_factors, counting_matrix
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.trends import N_TERMS
from aggcoint.pretests import sample_size
from aggcoint.pretests.cointegration_statistics import CointegrationProcedure, CointegrationRow
from aggcoint.pretests.model_base import Pretest
from aggcoint.pretests.results import PanelCointegrationResults, PanelUnitRootResults
from aggcoint.pretests.unit_root_statistics import UnitRootProcedure, UnitRootRow, UnitRootTrend

_FACTOR_CRITERIA = [c for c in factor_count.CRITERIA if c not in factor_count.LEVEL_CRITERIA]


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
        can bear.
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

    _saved = (*Pretest._saved, "_count")
    _records = (*Pretest._records, UnitRootProcedure, FactorCount)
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
        factors = _arguments.count_or_choice("n_factors", n_factors, _FACTOR_CRITERIA)
        max_factors = _arguments.optional_count("max_factors", max_factors)
        needs = Needs(
            min_periods=lambda _: sample_size.min_periods(1),
            one_variable=True,
            if_one_entity="use statsmodels' adfuller for a single series",
        )
        panel = read_panel(needs, endog, entity=entity, time=time, missing=missing)
        contradiction = _arguments.over_limit("n_factors", factors, "max_factors", max_factors)
        super().__init__(panel.with_warning(contradiction), trend)

        lags = self._set_lags(k_ar_diff, maxlags, 1, 0, N_TERMS[trend])
        procedure = UnitRootProcedure(trend, panel.starts, panel.lengths, lags, 0)
        omissions = sample_size.unit_root_omissions(panel, procedure)
        window = None if "panic" in omissions else procedure.shared_window(self._aligned()[:, 0])
        self._count = _count_factors(panel, window, factors, max_factors)
        self._set_procedure(procedure._replace(n_factors=self._count.n_factors), omissions)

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


def _count_factors(
    panel: Panel, window: Array | None, n_factors: int | str, max_factors: int | None
) -> FactorCount:
    """The factors of ``panic``, on the shared dates ``window`` if it can be computed."""
    limit = len(panel.entities) - 1
    if isinstance(n_factors, int):
        if n_factors > limit:
            raise DataError(
                f"n_factors={n_factors} is too many for {limit + 1} entities: it leaves them no "
                f"part of their own. The largest value that fits is n_factors={limit}."
            )
        return FactorCount(n_factors, "given", n_factors)
    if window is None:
        return FactorCount(0, "too few shared dates", 0)
    with guarded():
        series = counting_matrix(window, differences=True, trend="c", standardize=True)
        return count_factors(
            series, n_factors, max_factors, n_periods=window.shape[-1], limit=limit
        )


class PanelCointegration(Pretest, RegressionModel):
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
        cube root of the mean length, or what the shortest entity can bear.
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

    _records = (*Pretest._records, CointegrationProcedure)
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
        super().__init__(panel, trend)

        lags = self._set_lags(k_ar_diff, maxlags, n_regressors, leads, 0)
        sample_size.refuse_lagged_copies(panel, self._lag_setting.sieve_order)
        bandwidth = sample_size.checked_bandwidth(panel, bandwidth)
        procedure = CointegrationProcedure(
            trend, n_regressors, panel.lengths, lags, leads, bandwidth
        )
        self._set_procedure(procedure, sample_size.cointegration_omissions(panel, procedure))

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
