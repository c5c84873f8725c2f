"""The model of a panel's long-run coefficients."""

from __future__ import annotations

from functools import partial
from typing import Literal

from aggcoint import _arguments
from aggcoint._types import Data, Dates, Key, Missing, Seasons
from aggcoint.base.inference import Inference, guarded
from aggcoint.base.model import RegressionModel, lists_its_options
from aggcoint.base.term_selection import TermOptions, specify_with_terms
from aggcoint.data.reading import Needs, read_panel
from aggcoint.long_run import report
from aggcoint.long_run.estimators import EstimatorName, check_estimator
from aggcoint.long_run.fitting import estimate
from aggcoint.long_run.results import PanelLongRunResults
from aggcoint.long_run.specification import LongRunOptions, specify
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array

_ABSURD = 10**9  # an order that is refused in any sample, but still fits an integer


def _warn_of_unused(options: LongRunOptions) -> None:
    passed = [*options.given, *(["averages"] if options.averages != "chained" else [])]
    if unused := [name for name in passed if not options.uses[name]]:
        effects = " with time_effects=True" if options.time_effects else ""
        _arguments.warn(
            f"estimator={options.estimator!r}{effects} does not use {' or '.join(unused)}. Leave "
            f"{'them' if len(unused) > 1 else 'it'} out, or choose another estimator."
        )


class PanelLongRun(RegressionModel[LongRunOptions]):
    """The long-run coefficients θ in y = θ'x + error, by eleven panel estimators.

    Parameters
    ----------
    endog : Series, DataFrame or ndarray
        The dependent variable in levels, one row per entity and time. Entities
        may start late or end early.
    exog : Series, DataFrame or ndarray
        The regressors in levels, without a constant.
    entity, time : column name or array_like, optional
        Not needed with an (entity, time) MultiIndex.
    estimator : str
        There is no default, since the choice moves the answer. For independent
        entities: "mg", "fmols", "dols", and the error-correction models
        "ardl_mg", "pmg" and "dfe". For entities with common shocks or trends:
        "cce_mg", "cce_pooled", "cs_dl", and the error-correction models
        "cs_ardl" and "cs_ardl_ratio". The last has the safest intervals, but
        they are wide.
    trend : {"c", "ct"}
        Each entity's deterministic terms.
    k_ar_diff : int or "auto"
        Lagged differences, the same for all entities; 0 is ARDL(1, 1). In an
        error-correction model "auto" adds lags while the residuals are
        autocorrelated. In "dols" and "cs_dl" it is T^(1/3) - 1, if there is room.
    leads : int or "auto"
        Leads of the regressors' differences. "auto" is ``k_ar_diff`` for "dols",
        up to T^(1/3) - 1 for "cs_ardl_ratio", and 0 for the rest.
    cs_lags : int or "auto"
        Lags of the averages over entities. "auto" is 0 for the CCE estimators,
        and otherwise ``k_ar_diff + 1``.
    bandwidth : int, optional
        The lags of the Bartlett kernel of "fmols" and "dols". By default
        4(T/100)^(2/9), rounded.
    time_effects : bool
        Subtract the averages from every series, in place of adding them to the
        regression. It narrows the intervals below about 50 periods, but takes a
        common shock to move all entities alike.
    averages : {"chained", "plain"}
        "chained" cumulates the mean difference, and so does not jump when an
        entity enters or leaves. "plain" is each date's mean, as in plm.
    breaks, shifts, impulses : date, list of dates, or mapping by entity, optional
        Known dates of a change in level and trend, a change in level, and an
        outlier. Each also costs the rows that its leads and lags reach.
    seasons : int, mapping, "auto" or None
        Seasonal dummies: 4 for quarters, 12 for months. "auto" adds them under
        the jackknife if the series have a clear seasonal pattern.
    missing : {"raise", "drop", "drop_entities", "longest_run", "interpolate"}
        Whether to refuse an entity that has a gap or cannot be used, or leave it
        out. "drop_entities" also leaves out those that start late or end early.
        "longest_run" keeps an entity's longest unbroken run, and "interpolate"
        fills short gaps. All but "raise" leave out an entity that is too short
        for the jackknife.

    Raises
    ------
    DataError
        If the data is broken, has under three entities or no regressor, is too
        short for the regression, or fits exactly or is collinear in an entity.
        With averages or time effects, also if all entities share a regressor.

    Notes
    -----
    An interval is no evidence of cointegration: test that first. The
    estimators are published, except for "cs_ardl_ratio". It and the jackknife's
    covariance are ours.

    References
    ----------
    Pesaran, M. H., Shin, Y. and Smith, R. P. (1999). Pooled mean group
    estimation of dynamic heterogeneous panels. Journal of the American
    Statistical Association 94, 621-634.

    Pedroni, P. (2000). Fully modified OLS for heterogeneous cointegrated panels.
    Advances in Econometrics 15, 93-130.

    Pedroni, P. (2001). Purchasing power parity tests in cointegrated panels.
    Review of Economics and Statistics 83, 727-731.

    Pesaran, M. H. (2006). Estimation and inference in large heterogeneous panels
    with a multifactor error structure. Econometrica 74, 967-1012.

    Chudik, A., Mohaddes, K., Pesaran, M. H. and Raissi, M. (2016). Long-run
    effects in large heterogeneous panel data models with cross-sectionally
    correlated errors. Advances in Econometrics 36, 85-135.

    Examples
    --------
    >>> import aggcoint as ac
    >>> import statsmodels.api as sm
    >>> firms = sm.datasets.grunfeld.load_pandas().data
    >>> model = ac.PanelLongRun.from_formula(
    ...     "np.log(invest) ~ np.log(value)", firms, entity="firm", time="year", estimator="cce_mg"
    ... )
    >>> model.fit().conf_int().shape
    (1, 2)
    """

    @lists_its_options
    def __init__(
        self,
        endog: Data,
        exog: Data,
        *,
        entity: Key = None,
        time: Key = None,
        estimator: EstimatorName | None = None,
        trend: Literal["c", "ct"] = "c",
        k_ar_diff: int | Literal["auto"] = "auto",
        leads: int | Literal["auto"] = "auto",
        cs_lags: int | Literal["auto"] = "auto",
        bandwidth: int | None = None,
        time_effects: bool = False,
        averages: Literal["chained", "plain"] = "chained",
        breaks: Dates = None,
        shifts: Dates = None,
        impulses: Dates = None,
        seasons: Seasons = "auto",
        missing: Missing = "raise",
    ) -> None:
        asked = {
            name: _arguments.count_or_choice(name, value, ["auto"])
            for name, value in [("k_ar_diff", k_ar_diff), ("leads", leads), ("cs_lags", cs_lags)]
        }
        asked |= (
            {} if bandwidth is None else {"bandwidth": _arguments.count("bandwidth", bandwidth)}
        )
        options = LongRunOptions(
            check_estimator(estimator),
            _arguments.flag("time_effects", time_effects),
            _arguments.choice("averages", averages, ("chained", "plain")),
            {name: min(n, _ABSURD) for name, n in asked.items() if isinstance(n, int)},
        )
        _arguments.choice("trend", trend, ("c", "ct"))
        _warn_of_unused(options)
        needs = Needs(
            # Where no entity may be left out, the regression's own message has better remedies.
            min_periods=(lambda _: 0)
            if missing == "raise"
            else partial(options.min_periods, trend),
            if_one_entity="use statsmodels' UECM for a single system",
            offers_dummies=True,
        )
        panel = read_panel(
            needs,
            endog,
            exog,
            entity=entity,
            time=time,
            missing=missing,
            breaks=breaks,
            shifts=shifts,
            impulses=impulses,
        )

        def has_room(terms: Deterministics) -> Array:
            return options.layout(panel, terms, options.orders_at(0)).supports("jackknife")

        terms = TermOptions(breaks, shifts, impulses, seasons)
        with guarded():
            specification = specify_with_terms(
                panel, trend, terms, partial(specify, options=options), has_room=has_room
            )
        super().__init__(specification)

    @property
    def estimator(self) -> str:
        """The name of the estimator."""
        return self._specification.options.estimator

    @lists_its_options
    def fit(
        self, *, method: Literal["jackknife", "asymptotic"] = "jackknife", alpha: float = 0.05
    ) -> PanelLongRunResults:
        """Estimate the coefficients. Nothing in it is random.

        Parameters
        ----------
        method : {"jackknife", "asymptotic"}
            The jackknife corrects the bias of a short sample by estimating on
            its two halves, and takes standard errors from leaving out each
            entity. "asymptotic" gives the published numbers, whose intervals
            often cover far less than they state.
        alpha : float
            One less the coverage of the summary's intervals.

        Returns
        -------
        PanelLongRunResults
            The coefficients of the panel and of each entity.

        Raises
        ------
        DataError
            If an entity is too short for the jackknife, or collinear in a half.

        Examples
        --------
        >>> import aggcoint as ac
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
        >>> model = ac.PanelLongRun(firms["invest"], firms[["value"]], estimator="pmg")
        >>> published = model.fit(method="asymptotic")
        >>> published.params.to_list() == model.fit().uncorrected_params.to_list()
        True
        """
        method_name = _arguments.choice("method", method, ("jackknife", "asymptotic"))
        level = _arguments.probability("alpha", alpha)
        inference = Inference(method_name, 0, "none", level, 0, 1, False)
        specification = self._specification.for_method(method_name)
        with guarded():
            resid, found = estimate(specification, inference)
        if not found.converged:
            _arguments.warn(report.NOT_CONVERGED)
        return PanelLongRunResults(self, specification, inference, resid, found)
