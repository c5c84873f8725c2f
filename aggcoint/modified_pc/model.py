"""Cointegrating vectors by modified principal components."""

from __future__ import annotations

from typing import Any, Literal, cast, get_args

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint._types import Data, Key, Method, Missing, Seed, Trend
from aggcoint.base.inference import Inference, check_inference, guarded, require_numbers
from aggcoint.base.model import Model, lists_its_options
from aggcoint.base.report import counted, percent
from aggcoint.base.specification import Specification
from aggcoint.data.reading import Needs, read_panel
from aggcoint.data.screening import require_periods
from aggcoint.exceptions import DataError
from aggcoint.modified_pc.bootstrap import draw_components
from aggcoint.modified_pc.estimate import SystemEstimate, SystemOptions, estimator_of
from aggcoint.modified_pc.johansen import johansen_sequence, periods_for_johansen
from aggcoint.modified_pc.normalization import first_if_possible, with_param_names
from aggcoint.modified_pc.rank import (
    RankRule,
    RankStatistic,
    capped,
    choose_rank,
    periods_for_filter,
    rank_test,
)
from aggcoint.modified_pc.report import assumed_rank_notes
from aggcoint.modified_pc.results import ModifiedPCResults
from aggcoint.modified_pc.statistic import Components, modified_components
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array, diagonal, gram, orient
from aggcoint.numerics.long_run import KERNELS, KernelName

# Periods per variable, below which a test cannot be trusted to choose the rank.
_HARRIS_PERIODS, _JOHANSEN_PERIODS = 40, 15
_WORST_CONDITION = 1e14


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
    kernel : {"qs", "bartlett", "parzen"}
        The lag window of the long-run covariances; "qs" is quadratic spectral.
    bandwidth : float, optional
        By default Andrews' AR(1) rule. As in arch, the Bartlett and Parzen
        bandwidths count lags.
    missing : {"raise", "drop"}
        "drop" cuts series that start late or end early to the common window.

    Raises
    ------
    DataError
        If a series has a gap or is constant, if the series are collinear or
        shorter than twice their number plus 4, or if ``rank`` is out of range.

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
        kernel: KernelName = "qs",
        bandwidth: float | Literal["andrews"] | None = None,
        missing: Missing = "raise",
    ) -> None:
        _arguments.choice("trend", trend, _arguments.TRENDS)
        window = _arguments.choice("kernel", kernel, KERNELS), _arguments.bandwidth(bandwidth)
        needs = Needs(min_periods=lambda n_vars: 2 * n_vars + 4, single_system=True)
        panel = read_panel(needs, endog, time=time, missing=missing)
        n_vars, n_periods = panel.values.shape[1:]
        options = SystemOptions(_checked_rank(rank, n_vars), *window)
        if options.rank == "johansen":
            purpose = f"{counted(n_vars, 'variable')} with rank='johansen'"
            require_periods(panel, periods_for_johansen(n_vars), purpose)
        terms = Deterministics(trend, n_periods)
        _require_comparable_scales(terms.remove(panel.values[0]), panel.variables)
        panel = panel.with_warning(
            _too_short(options.rank, n_vars, n_periods), _too_wide(options.bandwidth, n_periods)
        )
        super().__init__(Specification(panel, terms, options))

    @property
    def exog_names(self) -> list[Any] | None:
        """The names of ``params``, on the model that a result holds."""
        return self._specification.options.param_names

    def _estimate(self, series: Array, inference: Inference, filtered: bool) -> SystemEstimate:
        """Settle the rank, and estimate at it."""
        rule, estimator = self._specification.options.rank, estimator_of(self._specification)
        for_rank = capped(estimator, series.shape[-1])
        if isinstance(rule, int):
            rank, tests = rule, [rank_test(series, max(rule, 1), for_rank, filtered)]
        else:
            rank, tests = choose_rank(series, for_rank, filtered, inference.alpha)
        johansen = rank_range = draws = None
        wanted = rule == "johansen" or (rule == "auto" and inference.bootstrap)
        if wanted and series.shape[-1] >= periods_for_johansen(len(series)):
            johansen = johansen_sequence(series, estimator.terms, inference)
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
        rank_statistic: RankStatistic = "kernel",
    ) -> ModifiedPCResults:
        """Choose or test the rank, and estimate the vectors.

        Parameters
        ----------
        method : {"bootstrap", "asymptotic"}
            Where the p-values and intervals of restrictions come from.
            Harris's rank test always uses its limit distribution, and Johansen's the wild
            bootstrap, which "asymptotic" skips unless ``rank="johansen"``.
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
        rank_statistic : {"kernel", "filtered"}
            "kernel" is Harris's, with a capped bandwidth. "filtered" is ours: it
            removes autocorrelation by regression, and holds its size better
            unless the equilibrium errors' autocorrelation exceeds 1 - 3.5/√T.

        Returns
        -------
        ModifiedPCResults
            The vectors, and methods that test them.

        Warns
        -----
        AssumptionWarning
            If the estimates assume a relation, but the data establish none; or
            if ``reps`` is too small for Johansen's test to reject.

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
        series = self._specification.terms.remove(self._specification.values[0])
        _arguments.choice("rank_statistic", rank_statistic, get_args(RankStatistic))
        filtered = rank_statistic == "filtered"
        if filtered:
            purpose = f"{len(series)} variables with rank_statistic='filtered'"
            require_periods(self._panel, periods_for_filter(*series.shape), purpose)
        with guarded():
            estimate = self._estimate(series, inference, filtered)
        _warn_if_no_relation_is_established(estimate, inference)
        named = with_param_names(self._specification, estimate.solved_for)
        return ModifiedPCResults(self, named, inference, series, estimate)


def _require_comparable_scales(series: Array, variables: pd.Index) -> None:
    moments = gram(series)
    eigenvalues, sizes = np.linalg.eigvalsh(moments), diagonal(moments)
    if eigenvalues[0] * _WORST_CONDITION <= eigenvalues[-1]:
        large, small = variables[[sizes.argmax(), sizes.argmin()]]
        raise DataError(
            "The smallest principal component is lost in rounding error. Put the columns, "
            f"from {large!r} to {small!r}, in comparable units, as by taking logs, and remove "
            "large levels with trend='c'."
        )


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


def _too_short(rule: int | RankRule, n_vars: int, n_periods: int) -> str | None:
    needed = _JOHANSEN_PERIODS if rule == "johansen" else _HARRIS_PERIODS
    if isinstance(rule, int) or n_periods >= needed * n_vars:
        return None
    problem = "Harris's test puts it too high"
    if rule == "johansen":
        problem = "Johansen's test misses most relations, and finds some that are not there"
    remedy = "use fewer variables"
    if n_periods >= _JOHANSEN_PERIODS * n_vars:
        remedy = "use rank='johansen', or PanelSLRank on this one system"
    return (
        f"{n_periods} periods are too few to choose the rank of {counted(n_vars, 'variable')}: "
        f"below about {needed} per variable {problem}. Give rank= from theory, or {remedy}."
    )


def _too_wide(bandwidth: float | None, n_periods: int) -> str | None:
    if bandwidth is None or bandwidth < n_periods:
        return None
    return (
        f"bandwidth={bandwidth:g} is not below the sample's {n_periods} periods, so the long-run "
        "variances, and all tests that use them, mean little. Leave bandwidth out."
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
        for note in assumed_rank_notes(estimate.components.rank, estimate.rank_range):
            _arguments.warn(note)


def _oriented(components: Components) -> Components:
    vectors = orient(components.vectors)
    signs = np.sign((vectors * components.vectors).sum(axis=0))[: components.rank]
    return components._replace(vectors=vectors, omega=components.omega * np.outer(signs, signs))
