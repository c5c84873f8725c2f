"""The panel cointegration rank tests and their options."""

from __future__ import annotations

from typing import Any, Literal

import pandas as pd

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
from aggcoint.base.inference import check_inference
from aggcoint.base.model import Model, lists_its_options
from aggcoint.base.term_selection import TermOptions
from aggcoint.exceptions import DataError
from aggcoint.panel_rank.fitting import run_tests
from aggcoint.panel_rank.results import PanelSLRankResults
from aggcoint.panel_rank.specification import specify, without_found_seasons
from aggcoint.panel_rank.statistic import RankProcedure


class PanelRankModel(Model[RankProcedure]):
    """What the rank tests share: everything but their options."""

    @property
    def test_name(self) -> Literal["sl", "johansen", "breitung"]:
        """The entities' statistic: Saikkonen and Lütkepohl's, Johansen's or Breitung's."""
        return self._specification.options.test

    @property
    def restricted(self) -> bool:
        """Whether the last term of ``trend`` lies inside the cointegrating relations."""
        return self._specification.terms.restricted

    @property
    def seasons(self) -> pd.Series:
        """Each entity's number of seasons; 1 where it has no seasonal dummies."""
        return pd.Series(
            self._specification.terms.dummies.seasons,
            self._panel.entities,
            name="seasons",
            copy=True,
        )

    @lists_its_options
    def fit(
        self,
        *,
        method: Method = "bootstrap",
        reps: int = 199,
        resampling: Literal["entity_wild", "wild", "iid"] = "entity_wild",
        alpha: float = 0.05,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: bool | None = None,
    ) -> PanelSLRankResults:
        """Test each null rank.

        Parameters
        ----------
        method : {"bootstrap", "asymptotic"}
            The published, asymptotic test rejects a true rank far too often
            when there are many entities or any lags.
        reps : int
            Bootstrap draws per entity and null rank.
        resampling : {"entity_wild", "wild", "iid"}
            "entity_wild" gives each residual a random sign, which keeps changing
            volatility. "wild" gives all entities one sign per date, which also
            keeps any correlation between them. "iid" draws each entity's
            residuals with replacement, and over-rejects if volatility changes.
        alpha : float
            The level at which the rank is chosen.
        rng : int, Generator or None
            Anything that ``np.random.default_rng`` takes.
        n_jobs : int
            Worker processes; -1 is one per core. It never changes the numbers.
        progress : bool, optional
            By default a bar appears after two seconds, in a terminal or notebook.

        Returns
        -------
        PanelSLRankResults
            The tests, the chosen rank, and the factors.

        Raises
        ------
        DataError
            If a series is collinear with lags, or the factors explain all of it.
        ValueError
            If ``method="asymptotic"`` and no distribution is published for the dates.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.panel_var(rng=0).data
        >>> ac.PanelSLRank(panel).fit(resampling="wild", rng=0).rank
        0
        """
        options = method, reps, resampling, alpha, rng, n_jobs, progress
        inference = check_inference(*options, schemes=("entity_wild", "wild", "iid"))
        specification = self._specification.for_method(method)
        try:
            found = run_tests(specification, inference)
        except DataError:
            if (plain := without_found_seasons(specification)) is None:
                raise
            specification, found = plain, run_tests(plain, inference)
        return PanelSLRankResults(self, specification, inference, *found)


class PanelSLRank(PanelRankModel):
    """The cointegrating rank of a panel, after removing common factors.

    This is the test of Arsova and Örsal (2013). The null at rank r is that no
    entity's idiosyncratic component has more than r cointegrating relations. One entity, or a
    frame indexed by time, gives Saikkonen and Lütkepohl's single-system test.

    Parameters
    ----------
    endog : DataFrame or ndarray
        The variables in levels, one row per entity and time. Entities may
        start late or end early.
    entity, time : column name or array_like, optional
        Not needed with an (entity, time) MultiIndex.
    n_factors : int or str
        The number of common factors, or a criterion of `select_n_factors`.
        Zero is for independent entities.
    max_factors : int, optional
        The most that a criterion may choose: 8, unless the panel is too small.
    k_ar_diff : int, mapping or {"auto", "aic", "bic", "hqic"}
        Lagged differences, as in statsmodels' VECM: one number, one for each
        entity, or a criterion that chooses by entity. "auto" tests for one order
        for the whole panel, at least 1; under ``method="asymptotic"`` it is "aic".
    maxlags : int, optional
        The most that may be chosen. By default min(T^(1/3), T/(4m)) for each
        entity's T periods of m variables, and one less for a criterion.
    trend : {"ct", "c"}
        The deterministic terms. "c" needs ``n_factors=0`` or a single entity.
    breaks, shifts, impulses : time label, list of them, or mapping by entity
        Known dates. A break changes the level and the slope, and a shift the
        level; each is dated by the first period of the new regime. An impulse is
        one outlying period. An entity that a mapping omits has none.
    seasons : "auto", int, mapping by entity or None
        The number of seasons, such as 4 or 12, for seasonal dummies. "auto" adds
        them where the pattern is clear; under ``method="asymptotic"`` it only warns.
    trend_estimator : {"johansen", "pc"}
        How the stochastic trends are estimated at null ranks above zero, when
        there are factors. The asymptotic test with "pc" over-rejects if the
        errors are correlated.
    unit_free : bool
        Scale the series first, so that units do not matter. False reproduces
        the published numbers.
    standardize : bool
        Extract the factors from differences with unit variance.
    missing : {"raise", "drop", "drop_entities", "longest_run", "interpolate"}
        "drop" leaves out, with a warning, entities that have a gap or are too
        short, constant or collinear. "drop_entities" also leaves out those that
        start late or end early. "longest_run" keeps each entity's longest unbroken
        run, and "interpolate" fills short gaps linearly.

    Raises
    ------
    DataError
        If the data or a date is unusable, or the sample is too short for the
        lags, dates or factors. The message names the place and a remedy.
    ValueError
        If an option is invalid, or options do not go together.

    Notes
    -----
    The statistics are the published ones. The default bootstrap, its choice of
    lags, and the estimation of factors jointly with dummies are this package's.
    It can over-reject with a factor too few, with measurement noise in a short
    sample, and above rank 0 if the entities' dynamics differ widely.

    References
    ----------
    Arsova, A. and Örsal, D. D. K. (2013). Likelihood-based panel cointegration
    test in the presence of a linear time trend and cross-sectional dependence.
    Working Paper 280, University of Lüneburg.

    Trenkler, C., Saikkonen, P. and Lütkepohl, H. (2008). Testing for the
    cointegrating rank of a VAR process with level shift and trend break.
    Journal of Time Series Analysis 29, 331-358.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.panel_var(n_entities=20, psi=(0.7, 1, 1), rng=0).data
    >>> result = ac.PanelSLRank(panel).fit(rng=0)
    >>> result.n_factors, result.rank
    (2, 1)
    """

    @lists_its_options
    def __init__(
        self,
        endog: Data,
        *,
        entity: Key = None,
        time: Key = None,
        n_factors: int | FactorCriterion = "auto",
        max_factors: int | None = None,
        k_ar_diff: Lags = "auto",
        maxlags: int | None = None,
        trend: Literal["ct", "c"] = "ct",
        breaks: Dates = None,
        shifts: Dates = None,
        impulses: Dates = None,
        seasons: Seasons = "auto",
        trend_estimator: Literal["johansen", "pc"] = "johansen",
        unit_free: bool = True,
        standardize: bool = True,
        missing: Missing = "raise",
    ) -> None:
        if str(trend) == "n":
            raise ValueError(
                "trend='n' is not offered: the test starts by removing a GLS estimate of the "
                "deterministic terms. Use 'ct' or 'c', or PanelJohansen."
            )
        procedure = RankProcedure(
            "sl",
            _arguments.choice("trend_estimator", trend_estimator, ("johansen", "pc")),
            _arguments.flag("unit_free", unit_free),
            standardize=_arguments.flag("standardize", standardize),
        )
        options = (
            FactorOptions.checked(n_factors, max_factors),
            (k_ar_diff, maxlags),
            TermOptions(breaks, shifts, impulses, seasons),
            _arguments.choice("trend", trend, ("ct", "c")),
        )
        reading: dict[str, Any] = {"entity": entity, "time": time, "missing": missing}
        super().__init__(specify(endog, procedure, *options, **reading))


class PanelJohansen(PanelRankModel):
    """The cointegrating rank of a panel, from Johansen's trace statistics.

    The null at rank r is that no entity has more than r cointegrating relations.
    Without factors this is the LR-bar test of Larsson, Lyhagen and Löthgren
    (2001), and with them that of Arsova and Örsal (2018). ``pooled=True`` gives
    Breitung's (2005) test, and his cointegrating vectors for the whole panel.

    Parameters
    ----------
    endog, entity, time, max_factors, k_ar_diff, maxlags, standardize, missing
        As in `PanelSLRank`.
    n_factors : int or str
        The number of common factors, or a criterion of `select_n_factors`.
        Factors go with the default terms alone: with another ``trend`` or
        ``restricted``, any date, or ``pooled``, pass 0.
    trend : {"ct", "c", "n"}
        The deterministic terms.
    restricted : bool
        Keep the last of them inside the cointegrating relations. "n" is
        Johansen's case 1, "c" is case 2 (restricted) or 3, and "ct" case 4 or 5.
    breaks, shifts, impulses, seasons
        As in `PanelSLRank`, but an impulse is a shock whose effect may last.
        Breaks need case 4, and shifts case 2 or 4. With factors, the seasonal
        means of the differences are subtracted in place of dummies.
    pooled : bool
        Let all entities share their cointegrating vectors. At rank r, the first
        r variables must belong in the relations.
    iterations : int
        The most further rounds of the pooled estimator; 0 is Breitung's two steps.
        They stop at convergence, or after 1,000.
    unit_free : bool
        Keep the pooled estimator and test from depending on the variables' units
        and levels. False reproduces the R package pvars.

    Raises
    ------
    DataError
        If the data or a date is unusable, or the sample is too short for the
        lags, dates or factors. The message names the place and a remedy.
    ValueError
        If an option is invalid, or options do not go together.

    Notes
    -----
    The statistics are the published ones; the default bootstrap is this package's.

    References
    ----------
    Larsson, R., Lyhagen, J. and Löthgren, M. (2001). Likelihood-based
    cointegration tests in heterogeneous panels. Econometrics Journal 4, 109-142.

    Breitung, J. (2005). A parametric approach to the estimation of cointegration
    vectors in panel data. Econometric Reviews 24, 151-173.

    Arsova, A. and Örsal, D. D. K. (2018). Likelihood-based panel cointegration
    test in the presence of a linear time trend and cross-sectional dependence.
    Econometric Reviews 37, 1033-1050.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.panel_var(psi=(0.5, 1, 1), n_factors=0, rng=0).data
    >>> result = ac.PanelJohansen(panel, n_factors=0, pooled=True).fit(rng=0)
    >>> result.rank, abs(result.pooled_beta()["vector1"]).round(1).tolist()
    (1, [1.0, 0.0, 0.0])
    """

    @lists_its_options
    def __init__(
        self,
        endog: Data,
        *,
        entity: Key = None,
        time: Key = None,
        n_factors: int | FactorCriterion = "auto",
        max_factors: int | None = None,
        k_ar_diff: Lags = "auto",
        maxlags: int | None = None,
        trend: Trend = "ct",
        restricted: bool = True,
        breaks: Dates = None,
        shifts: Dates = None,
        impulses: Dates = None,
        seasons: Seasons = "auto",
        pooled: bool = False,
        iterations: int = 0,
        unit_free: bool = True,
        standardize: bool = True,
        missing: Missing = "raise",
    ) -> None:
        procedure = RankProcedure(
            "breitung" if _arguments.flag("pooled", pooled) else "johansen",
            unit_free=_arguments.flag("unit_free", unit_free),
            iterations=_arguments.count("iterations", iterations),
            standardize=_arguments.flag("standardize", standardize),
        )
        if iterations and not pooled:
            raise ValueError("iterations are rounds of the pooled estimator. Pass pooled=True.")
        restricted = _arguments.flag("restricted", restricted)
        options = (
            FactorOptions.checked(n_factors, max_factors),
            (k_ar_diff, maxlags),
            TermOptions(breaks, shifts, impulses, seasons),
            _arguments.choice("trend", trend, _arguments.TRENDS),
        )
        reading: dict[str, Any] = {"entity": entity, "time": time, "missing": missing}
        super().__init__(specify(endog, procedure, *options, restricted=restricted, **reading))
