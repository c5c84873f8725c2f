"""The test that a panel's sums cointegrate."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from numbers import Real
from typing import Any, get_args

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint._types import Data, Dates, FactorCriterion, Key, Method, Missing, Seasons, Seed, Trend
from aggcoint.aggregate.bootstrap import Resampling
from aggcoint.aggregate.persistence import default_half_life
from aggcoint.aggregate.procedure import (
    AggregateOptions,
    AggregateSpecification,
    Choices,
    count_components,
    fewest_periods,
    run_test,
)
from aggcoint.aggregate.results import AggregateCointegrationResults
from aggcoint.aggregate.statistic import Statistic
from aggcoint.aggregate.terms import CommonTerms
from aggcoint.base.factor_selection import FactorOptions
from aggcoint.base.inference import check_inference, require_numbers
from aggcoint.base.model import RegressionModel, lists_its_options
from aggcoint.base.specification import Specification
from aggcoint.base.term_selection import TermOptions, specify_with_terms
from aggcoint.data.anomalies import factor_spikes
from aggcoint.data.lookups import observed_factors
from aggcoint.data.panel import Panel
from aggcoint.data.reading import Needs, read_panel
from aggcoint.data.screening import require_periods, require_variation
from aggcoint.data.time_labels import show
from aggcoint.exceptions import DataError
from aggcoint.numerics.aggregation import sum_entities
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.factor_count import CRITERIA
from aggcoint.numerics.linalg import Array

_NEEDS = Needs(
    min_periods=fewest_periods,
    balanced=True,
    sums=True,
    offers_dummies=True,
    if_one_entity="use ModifiedPC or PanelSLRank for a single system",
)


class AggregateCointegration(RegressionModel[AggregateOptions]):
    """Test whether the sums cointegrate, in a panel whose entities each do.

    The regressors are driven by common stochastic trends, the factors. The
    null is that the sum of the dependent variable cointegrates with the sums
    of the regressors. The departure D, from 0 to 1, says how far they are from it.

    Parameters
    ----------
    endog : Series, DataFrame or ndarray
        The dependent variable, one row per entity and time.
    exog : Series, DataFrame or ndarray
        The regressors, without a constant.
    entity, time : column name or array_like, optional
        Not needed with an (entity, time) MultiIndex.
    factors : DataFrame, optional
        Observed factors, indexed by time. By default they are principal
        components of the panel's levels.
    n_factors : int or str
        A criterion of `select_n_factors` that counts the principal components;
        the default test then sets those that are cycles aside. An integer is
        the number of trends, and is at least the number of regressors.
    max_factors : int, optional
        The most that a criterion may choose: 8, unless the panel is too small.
    trend : {"n", "c", "ct"}
        The deterministic terms removed from every series.
    breaks, shifts, impulses : time label or list of them, optional
        Known dates, common to all series, whose terms are regressed out with the
        trend. A break changes the level and the slope, and needs "ct"; a shift
        changes the level. Each is dated by the first period of the new regime,
        and leaves no asymptotic p-values. An impulse is one outlying period.
    seasons : "auto", int or None
        The number of seasons whose pattern is taken out. "auto" does so for the
        bootstrap, if monthly or quarterly series clearly have one.
    weights : mapping, Series or column name, optional
        Each entity's weight in the sums: keyed by entity, or a column that is
        constant within each entity.
    whiten : bool
        Give the factors' differences a unit long-run covariance. Without this
        the departure depends on the factors' basis.
    missing : {"raise", "drop", "drop_entities", "longest_run", "interpolate"}
        "drop" leaves out entities that have a gap or are constant or collinear,
        and cuts to the common window. "drop_entities" keeps the window, and
        also leaves out those that start late or end early. "longest_run" keeps
        each entity's longest stretch without a gap, and "interpolate" fills gaps
        with straight lines; both then cut to the common window.

    Raises
    ------
    DataError
        If the panel is broken or unbalanced, has one entity, is too short for
        the factors, or has a sum that does not move.

    Notes
    -----
    The model, D and the angle statistic are those of [1]_; with one regressor
    D / (1 - D) is the measure of [2]_. The default test and the intervals are
    this library's own. It takes the trends among the components as in [3]_.

    References
    ----------
    .. [1] Trapani, L. and Urga, G. (2010). Micro versus macro cointegration in
       heterogeneous panels. Journal of Econometrics 155(1).
    .. [2] Lazarová, S., Trapani, L. and Urga, G. (2007). Common stochastic trends
       and aggregation in heterogeneous panels. Econometric Theory 23(1), 89-105.
    .. [3] Gonzalo, J. and Granger, C. (1995). Estimation of common long-memory
       components in cointegrated systems. Journal of Business & Economic
       Statistics 13(1), 27-35.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.micro_panel(departure=0.1, n_periods=250, rng=0).data
    >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0)
    >>> result.n_factors, result.verdict
    (2, 'lasting departure')
    """

    @lists_its_options
    def __init__(
        self,
        endog: Data,
        exog: Data,
        *,
        entity: Key = None,
        time: Key = None,
        factors: Data | None = None,
        n_factors: int | FactorCriterion = "auto",
        max_factors: int | None = None,
        trend: Trend = "c",
        breaks: Dates = None,
        shifts: Dates = None,
        impulses: Dates = None,
        seasons: Seasons = "auto",
        weights: Mapping[Any, float] | pd.Series | Hashable | None = None,
        whiten: bool = True,
        missing: Missing = "raise",
    ) -> None:
        _arguments.choice("trend", trend, _arguments.TRENDS)
        asked = FactorOptions.checked(n_factors, max_factors, CRITERIA)
        whiten = _arguments.flag("whiten", whiten)
        panel = read_panel(
            _NEEDS,
            endog,
            exog,
            entity=entity,
            time=time,
            missing=missing,
            weights=weights,
            breaks=breaks,
            shifts=shifts,
            impulses=impulses,
        )
        observed = names = None
        if factors is not None:
            observed, names = observed_factors(factors, panel)
            if asked.wanted not in ("auto", len(observed)):
                raise ValueError(
                    f"n_factors={asked.wanted!r} conflicts with the {len(observed)} observed "
                    "factors. Leave it out, or select the columns of factors."
                )
            asked = asked._replace(wanted=len(observed))
        options = AggregateOptions(whiten, names)

        def specify(panel: Panel, terms: Deterministics) -> AggregateSpecification:
            common = CommonTerms.of(terms)
            _require_usable_dates(panel, common)
            if observed is not None:
                smooth = _without_impulses(observed, common)
                panel = panel.with_warning(factor_spikes(panel, smooth, names))
            draft = Specification(panel, terms, options, observed_factors=observed)
            if terms.dummies.present:
                _require_own_variation(draft, common)
            count = count_components(draft, asked)
            count = count if factors is None else count._replace(criterion="observed")
            return draft._replace(
                panel=panel.with_warning(asked.contradiction()), factor_count=count
            )

        given = TermOptions(breaks, shifts, impulses, seasons)
        super().__init__(specify_with_terms(panel, trend, given, specify, common=True))

    @lists_its_options
    def fit(
        self,
        *,
        method: Method = "bootstrap",
        reps: int = 999,
        resampling: Resampling = "iid",
        alpha: float = 0.05,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: bool | None = None,
        statistic: Statistic = "auto",
        half_life: float | None = None,
        bias_correction: bool = True,
    ) -> AggregateCointegrationResults:
        """Estimate the departure from cointegration, and test that it is zero.

        ``fit(statistic="angle", bias_correction=False)`` is the published test.

        Parameters
        ----------
        method : {"bootstrap", "asymptotic"}
            Where the test's p-values come from. The intervals for D and for
            the slope always come from a wild bootstrap.
        reps : int
            Draws of each bootstrap or simulated distribution.
        resampling : {"iid", "wild", "block"}
            How the studentized and angle statistics are drawn. "iid" and
            "wild" resample the residuals of a VAR; "wild" keeps changing
            volatility. "block" fits no VAR.
        alpha : float
            The level of the verdict, and one less the coverage in the summary.
        rng : int, Generator or None
            Anything that ``np.random.default_rng`` takes.
        n_jobs : int
            Worker processes; -1 is one per core. It never changes the numbers.
        progress : bool, optional
            By default a bar appears after two seconds, in a terminal or notebook.
        statistic : {"auto", "lasting", "studentized", "angle"}
            "lasting" sets cycles aside, and rejects only if the studentized
            test does, the sums' error outlasts ``half_life``, and the trends
            explain its slow swings better than they would a passing error's.
            The other two take every factor for a trend; "angle" is the published
            T²D. "auto" is "studentized" with observed factors, and otherwise "lasting".
        half_life : float, optional
            For "lasting": the half-life, in periods, of the slowest error that
            still counts as passing. By default T^(2/3)/5.
        bias_correction : bool
            Correct the bias of the VAR's coefficients with a first round of draws.

        Returns
        -------
        AggregateCointegrationResults
            The verdict, the departure, the long-run slope, and the diagnostics.

        Raises
        ------
        DataError
            If the factors fit the sums exactly.
        ValueError
            If ``method="asymptotic"`` meets breaks or shifts.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(departure=0.05, rng=0).data
        >>> model = ac.AggregateCointegration.from_formula("y ~ x", panel)
        >>> model.fit(statistic="angle", bias_correction=False, rng=0).pvalue
        0.001
        """
        schemes = get_args(Resampling)
        inference = check_inference(method, reps, resampling, alpha, rng, n_jobs, progress, schemes)
        if _arguments.choice("statistic", statistic, get_args(Statistic)) == "auto":
            statistic = (
                "lasting" if self._specification.options.factor_names is None else "studentized"
            )
        choices = Choices(
            str(statistic),
            _arguments.flag("bias_correction", bias_correction),
            _checked_half_life(half_life, statistic, len(self._panel.times)),
            low_frequency=statistic == "lasting",
        )
        if not inference.bootstrap and not CommonTerms.of(self._specification.terms).has_limits:
            raise ValueError(
                "No limit distribution is published for this test with breaks or shifts, so "
                "method='asymptotic' cannot run. Use the default, method='bootstrap'."
            )
        specification = self._specification.for_method(method)
        found = run_test(specification, inference, choices)
        result = AggregateCointegrationResults(self, specification, inference, *found)
        require_numbers(result.pvalue)  # so that a limit which decides is simulated now
        return result


def _without_impulses(factors: Array, terms: CommonTerms) -> Array:
    """The factors with their values at the impulses interpolated, since those need no warning."""
    dates = np.arange(1, terms.n_periods + 1)
    kept = ~np.isin(dates, terms.impulses)
    return np.array([np.interp(dates, dates[kept], factor[kept]) for factor in factors])


def _require_usable_dates(panel: Panel, terms: CommonTerms) -> None:
    if terms.breaks and terms.trend != "ct":
        raise ValueError(
            "breaks change the slope of a trend, and need trend='ct'. For a change in the level "
            "alone, use shifts."
        )
    if terms.shifts and terms.trend == "n":
        raise ValueError("shifts change a constant, and need trend='c' or 'ct'.")
    if 1 in (*terms.breaks, *terms.shifts):
        raise DataError(
            f"The {'break' if 1 in terms.breaks else 'shift'} at {show(panel.times[0])} has no "
            "period before it. Date it by the first period of the new regime, or leave it out."
        )
    n_vars = len(panel.variables)
    purpose = f"{n_vars} variables and these dates"
    require_periods(panel, fewest_periods(n_vars) + terms.n_dummies, purpose)


def _require_own_variation(specification: AggregateSpecification, terms: CommonTerms) -> None:
    """Refuse entities, sums and factors that are constant or collinear without the terms."""
    panel, names = specification.panel, specification.options.factor_names

    def require(values: Array, columns: pd.Index, place: Callable[[int], str]) -> None:
        # Rounding remains, and the raw series' size tells the check how much.
        left = terms.remove(values) + np.abs(values).max(axis=-1, keepdims=True)
        where = " once the dates and seasons are removed"
        require_variation(left, panel.lengths[: len(left)], columns, lambda n: place(n) + where)

    require(panel.values, panel.variables, panel.for_entity)
    sums = sum_entities(panel.values, panel.entity_weights)
    require(sums[None], panel.variables, lambda _: " in the sum over the entities")
    if specification.observed_factors is not None:
        require(specification.observed_factors[None], names, lambda _: " in factors")


def _checked_half_life(half_life: object, statistic: Statistic, n_periods: int) -> float | None:
    if half_life is None:
        return default_half_life(n_periods) if statistic == "lasting" else None
    if statistic != "lasting":
        raise ValueError(
            f"half_life has no part in the {statistic} test, which takes every factor for a "
            'trend. Pass statistic="lasting", or leave half_life out.'
        )
    periods = float(half_life) if isinstance(half_life, Real) else math.nan
    if isinstance(half_life, bool) or not 0 < periods < math.inf:
        raise ValueError(f"half_life must be a positive number of periods, not {half_life!r}.")
    return periods
