"""Cointegrating vectors by modified principal components."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, cast, get_args

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint._types import Data, Dates, Key, Method, Missing, Seasons, Seed, Trend
from aggcoint.base.inference import Inference, check_inference, guarded, require_numbers
from aggcoint.base.model import Model, lists_its_options
from aggcoint.base.report import percent
from aggcoint.base.term_selection import TermOptions, specify_with_terms
from aggcoint.data.reading import Needs, read_panel
from aggcoint.data.screening import require_periods
from aggcoint.exceptions import DataError
from aggcoint.modified_pc.bootstrap import draw_components
from aggcoint.modified_pc.cautions import assumed_rank_cautions, short_sample_cautions
from aggcoint.modified_pc.estimate import (
    SystemEstimate,
    SystemOptions,
    SystemSpecification,
    estimator_of,
)
from aggcoint.modified_pc.johansen import johansen_sequence, periods_for_johansen
from aggcoint.modified_pc.limits import is_tabulated
from aggcoint.modified_pc.normalization import first_if_possible, with_param_names
from aggcoint.modified_pc.rank import (
    RankRule,
    RankStatistic,
    capped,
    choose_rank,
    periods_for_filter,
    rank_test,
)
from aggcoint.modified_pc.results import ModifiedPCResults
from aggcoint.modified_pc.specification import fewest_periods, specify
from aggcoint.modified_pc.statistic import Components, modified_components
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array, orient
from aggcoint.numerics.long_run import KERNELS, KernelName


class ModifiedPC(Model[SystemOptions]):
    """Cointegrating vectors of one system, by modified principal components.

    This is the estimator of Harris (1996). It needs no dependent variable and
    no VAR. Like all principal components it depends on the series' relative
    scales, so use comparable units, such as logs.

    Parameters
    ----------
    endog : DataFrame or ndarray
        The series in levels, one row per period.
    rank : int or {"auto", "johansen", "harris"}
        The number of cointegrating vectors to estimate. "johansen" is the
        number that the data establish, by a wild bootstrap of the trace test.
        "harris" is the most that they allow, by Harris's test, which needs about
        40 periods per variable. "auto" is the higher of the two, or Harris's
        alone under ``method="asymptotic"``.
    time : column name or array_like, optional
        By default the index.
    trend : {"n", "c", "ct"}
        The deterministic terms removed from every series.
    breaks, shifts, impulses : time label or list of them
        Known dates, common to all series. A break changes the level and the
        slope, and a shift the level; each is dated by the first period of the new
        regime. An impulse is one outlying period. No statistic or coefficient
        depends on their sizes. Breaks usually go with ``trend="ct"``.
    seasons : int, "auto" or None
        The number of seasons in a year, whose pattern is taken out of every
        series. "auto" does so if the pattern is clear, but not under
        ``method="asymptotic"``, where it warns.
    kernel : {"qs", "bartlett", "parzen"}
        The lag window of the long-run covariances; "qs" is quadratic spectral.
    bandwidth : float, optional
        By default Andrews' AR(1) rule. As in arch, the Bartlett and Parzen
        bandwidths count lags.
    missing : {"raise", "drop", "longest_run", "interpolate"}
        "drop" cuts series that start late or end early to the common window.
        "longest_run" also keeps the longest stretch without a gap, and
        "interpolate" fills gaps of at most 8 periods.

    Raises
    ------
    DataError
        If a series has a gap or is constant, if the series are collinear or
        shorter than twice their number plus 4 and the dummies, if a date leaves a
        regime under 3 periods, or if ``rank`` is out of range.

    Warns
    -----
    AssumptionWarning
        If the sample is too short to choose the rank, or for ``bandwidth``.

    Notes
    -----
    Harris's test has cointegration as its null, so it is no evidence for a
    relation. The result's ``rank_range`` says how many the data establish.

    References
    ----------
    Harris, D. (1996). Principal components analysis of cointegrated time series.
    Working Paper 2/96, Department of Econometrics, Monash University.

    Cavaliere, G., Rahbek, A. and Taylor, A. M. R. (2014). Bootstrap determination
    of the co-integration rank in heteroskedastic VAR models. Econometric Reviews.

    Examples
    --------
    >>> import aggcoint as ac
    >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
    >>> result = ac.ModifiedPC(data).fit(rng=0)
    >>> result.rank_range, result.params.round(1).to_dict()
    ((1, 1), {'x2': 2.0})
    """

    _takes_panel = False

    @lists_its_options
    def __init__(
        self,
        endog: Data,
        *,
        rank: int | RankRule = "auto",
        time: Key = None,
        trend: Trend = "c",
        breaks: Dates = None,
        shifts: Dates = None,
        impulses: Dates = None,
        seasons: Seasons = "auto",
        kernel: KernelName = "qs",
        bandwidth: float | Literal["andrews"] | None = None,
        missing: Missing = "raise",
    ) -> None:
        _arguments.choice("trend", trend, _arguments.TRENDS)
        window = _arguments.choice("kernel", kernel, KERNELS), _arguments.bandwidth(bandwidth)
        needs = Needs(min_periods=fewest_periods, single_system=True, offers_dummies=True)
        dates = TermOptions(breaks, shifts, impulses, seasons)
        # Dates by entity excuse no warning here: they are refused below, with their remedy.
        known: dict[str, Any] = {
            name: value
            for name, value in zip(dates._fields[:3], dates, strict=False)
            if not isinstance(value, Mapping | pd.Series)
        }
        panel = read_panel(needs, endog, time=time, missing=missing, **known)
        n_vars = len(panel.variables)
        options = SystemOptions(_checked_rank(rank, n_vars), *window)

        def has_room(terms: Deterministics) -> Array:
            # Seasons that were merely found must not cost the model Johansen's test.
            return terms.lengths >= periods_for_johansen(n_vars, terms)

        with_terms = partial(specify, options=options)
        super().__init__(
            specify_with_terms(panel, trend, dates, with_terms, has_room=has_room, common=True)
        )

    @property
    def exog_names(self) -> list[Any] | None:
        """The names of ``params``, on the model that a result holds."""
        return self._specification.options.param_names

    @lists_its_options
    def fit(
        self,
        *,
        method: Method = "bootstrap",
        reps: int = 999,
        resampling: Literal["wild", "iid"] = "wild",
        alpha: float = 0.05,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: bool | None = None,
        rank_statistic: RankStatistic = "auto",
    ) -> ModifiedPCResults:
        """Choose or test the rank, and estimate the vectors.

        Parameters
        ----------
        method : {"bootstrap", "asymptotic"}
            Where the p-values and intervals of restrictions come from.
            Harris's rank test always uses its limit distribution, and Johansen's the wild
            bootstrap, which "asymptotic" skips unless ``rank="johansen"``.
            With breaks or shifts that limit is simulated, and "asymptotic" raises.
        reps : int
            Bootstrap draws: for each rank that Johansen's test tries, and for the
            restrictions. Those are kept, so later tests cost almost nothing.
        resampling : {"wild", "iid"}
            For the restrictions. "wild" keeps changing volatility, and corrects
            for leverage and bias; "iid" does none of these.
        alpha : float
            The level at which the rank is chosen and summaries conclude.
        rng : int, Generator or None
            Anything that ``np.random.default_rng`` takes.
        n_jobs : int
            Worker processes; -1 is one per core. It never changes the numbers.
        progress : bool, optional
            By default a bar appears after two seconds, in a terminal or notebook.
        rank_statistic : {"auto", "kernel", "filtered"}
            "kernel" is Harris's, with a capped bandwidth. "filtered" is ours: it
            removes autocorrelation by regression, and holds its size better
            unless the equilibrium errors' autocorrelation exceeds 1 - 3.5/√T.
            "auto" is "kernel", but "filtered" with breaks or shifts, under which
            the kernel statistic rejects a true rank too often.

        Returns
        -------
        ModifiedPCResults
            The vectors, and methods that test them.

        Warns
        -----
        AssumptionWarning
            If the estimates assume a relation, but the data establish none; if
            the rank rests on Harris's test in a short sample; or if ``reps`` is too
            small for Johansen's test to reject.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(method="asymptotic").beta.round(1)
            vector1
        x1      0.4
        x2     -0.9
        """
        inference = check_inference(method, reps, resampling, alpha, rng, n_jobs, progress)
        _arguments.choice("rank_statistic", rank_statistic, get_args(RankStatistic))
        if not inference.bootstrap:
            _require_published_limit(self._specification.terms)
        specification = self._specification.for_method(method)
        series = estimator_of(specification).adjusted(specification.values[0])
        filtered = _takes_filter(specification, rank_statistic)
        with guarded():
            estimate = _estimate(specification, series, inference, filtered)
        _warn_if_no_relation_is_established(estimate, inference)
        for caution in short_sample_cautions(specification, estimate):
            _arguments.warn(caution)
        named = with_param_names(specification, estimate.solved_for)
        return ModifiedPCResults(self, named, inference, series, estimate)


def _takes_filter(specification: SystemSpecification, asked: RankStatistic) -> bool:
    """Whether Harris's test uses the filtered statistic."""
    panel, terms = specification.panel, specification.terms
    needed = periods_for_filter(len(panel.variables), terms)
    if asked == "filtered":
        purpose = f"{len(panel.variables)} variables with rank_statistic='filtered'"
        require_periods(panel, needed, purpose)
    if asked == "auto":
        return not is_tabulated(terms) and len(panel.times) >= needed
    return asked == "filtered"


def _estimate(
    specification: SystemSpecification, series: Array, inference: Inference, filtered: bool
) -> SystemEstimate:
    """Settle the rank, and estimate at it."""
    rule, estimator = specification.options.rank, estimator_of(specification)
    for_rank = capped(estimator, series.shape[-1])
    if isinstance(rule, int):
        rank, tests = rule, [rank_test(series, max(rule, 1), for_rank, filtered)]
    else:
        rank, tests = choose_rank(series, for_rank, filtered, inference.alpha)
    johansen = rank_range = draws = None
    wanted = rule == "johansen" or (rule == "auto" and inference.bootstrap)
    if wanted and series.shape[-1] >= periods_for_johansen(len(series), specification.terms):
        johansen = johansen_sequence(series, estimator, inference)
        rank_range = (johansen.rank, max(johansen.rank, rank))
        rank = rank_range[0] if rule == "johansen" else rank_range[1]

    fit, scales = modified_components(series, rank, estimator), series.std(axis=-1)
    components = _oriented(fit.components)
    require_numbers([t.pvalue for t in tests], *components, np.sqrt(components.eigenvalues))
    if inference.bootstrap and 0 < rank < len(series):
        draws = draw_components(series, components, estimator, inference)
        require_numbers(*draws)
    sample = components, orient(fit.plain_vectors), float(fit.bandwidth), tuple(tests), scales
    solved_for = first_if_possible(components.beta, scales)
    return SystemEstimate(*sample, solved_for, draws, johansen, rank_range)


def _checked_rank(rank: Any, n_vars: int) -> int | RankRule:
    if (
        np.ndim(rank)
        or isinstance(rank, bool)
        or rank not in (*get_args(RankRule), *range(n_vars + 1))
    ):
        raise DataError(
            f"rank must be 'auto', 'johansen', 'harris' or an integer from 0 to {n_vars}, the "
            f"number of variables, not {rank!r}."
        )
    return cast(RankRule, str(rank)) if isinstance(rank, str) else int(rank)


def _require_published_limit(terms: Deterministics) -> None:
    if not is_tabulated(terms):
        raise ValueError(
            "method='asymptotic' cannot run with breaks or shifts: no limit distribution of "
            "Harris's rank test is published for them. Use the default method, which simulates "
            "it for your dates, and also gives the coefficients' asymptotic p-values."
        )


def _warn_if_no_relation_is_established(estimate: SystemEstimate, inference: Inference) -> None:
    if estimate.rank_range is None or estimate.rank_range[0] > 0:
        return
    if inference._replace(method="bootstrap").notes():
        _arguments.warn(
            f"With reps={inference.reps} Johansen's test cannot reject at "
            f"{percent(inference.alpha)}, so it can establish no relation. Use at least "
            f"reps={int(np.ceil(1 / inference.alpha)) - 1}."
        )
    else:
        for note in assumed_rank_cautions(estimate.components.rank, estimate.rank_range):
            _arguments.warn(note)


def _oriented(components: Components) -> Components:
    vectors = orient(components.vectors)
    signs = np.sign((vectors * components.vectors).sum(axis=0))[: components.rank]
    return components._replace(vectors=vectors, omega=components.omega * np.outer(signs, signs))
