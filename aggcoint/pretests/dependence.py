"""`cross_dependence`: the CD test of a caller's own series."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from aggcoint import _arguments
from aggcoint._types import Data, Key, Method, Missing, Seed, Trend
from aggcoint.base import report
from aggcoint.base.dependence import FEWEST_SHARED, as_test, measure_dependence
from aggcoint.base.inference import check_inference, guarded
from aggcoint.base.model import lists_its_options
from aggcoint.base.outcome import HypothesisTest
from aggcoint.data.reading import Needs, read_panel
from aggcoint.exceptions import DataError
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.spans import on_calendar

_NO_COMMON_MOVEMENT = 1e-4  # of an entity's movement; data may have been stored as float32
_PERSISTENT = 0.8  # a random walk's first autocorrelation in about 25 periods


def date_means_removed(series: Array) -> bool:
    """Whether the mean over entities of ``(entity, date)`` series, NaN where absent, is fixed."""
    shared = series[:, (~np.isnan(series)).sum(axis=0) > 1]
    movement = np.nanstd(series, axis=1).mean()
    return bool(np.nanmean(shared, axis=0).std() <= _NO_COMMON_MOVEMENT * movement)


def _doubts(given: Array, tested: Array, differenced: bool) -> Iterator[str]:
    """Why independent entities would be rejected too. Both arrays are ``(entity, date)``."""
    if date_means_removed(given):
        yield (
            "Do not rely on this test: each date's mean has been removed, which by itself makes "
            "independent entities correlated. Pass the data as it was."
        )
    products = np.nansum(tested[:, 1:] * tested[:, :-1], axis=1)
    autocorrelation = np.median(products / np.nansum(tested**2, axis=1))
    if not differenced and autocorrelation > _PERSISTENT:
        yield (
            f"The series may be integrated (median autocorrelation {autocorrelation:.2f}). In "
            "levels, entities that merely grow pass for dependent. Use differences=True."
        )


@lists_its_options
def cross_dependence(
    data: Data,
    *,
    entity: Key = None,
    time: Key = None,
    differences: bool = True,
    trend: Trend = "c",
    missing: Missing = "raise",
    method: Method = "bootstrap",
    reps: int = 999,
    alpha: float = 0.05,
    rng: Seed = None,
) -> HypothesisTest:
    """Test whether the entities of a panel move together, by Pesaran's CD.

    Parameters
    ----------
    data : Series, DataFrame or ndarray
        One variable, with one row per entity and time. Entities may start late
        or end early.
    entity, time : column name or array_like, optional
        Not needed with an (entity, time) MultiIndex.
    differences : bool
        Correlate the first differences, as integrated series require. Pass
        False for residuals and other stationary series.
    trend : {"n", "c", "ct"}
        What to remove from each entity, after any differencing. A correlation
        ignores the mean, so "n" gives the same as "c".
    missing : {"raise", "drop", "drop_entities", "longest_run", "interpolate"}
        Whether to refuse an entity that has a gap or cannot be used, or leave it
        out. "drop_entities" also leaves out those that start late or end early.
        "longest_run" keeps an entity's longest unbroken run, and "interpolate"
        fills short gaps.
    method : {"bootstrap", "asymptotic"}
        The published, asymptotic test over-rejects when the series are
        autocorrelated or their volatility changes.
    reps : int
        Bootstrap draws. Each gives every entity one random sign.
    alpha : float
        The level at which the summary concludes.
    rng : int, Generator or None
        Anything that ``np.random.default_rng`` takes.

    Returns
    -------
    HypothesisTest
        A two-sided test, whose critical values are those of the absolute
        statistic. Its details are ``mean_correlation``,
        ``mean_absolute_correlation``, ``n_pairs`` and ``seed``.

    Raises
    ------
    DataError
        If the data is broken, has one entity or several variables, or no two
        entities share four observations.

    Notes
    -----
    CD is blind to correlations that cancel. Do not remove each date's mean first:
    that hides dependence, and makes independent entities correlated. With N
    entities the bootstrap p-value is at least 2^(1 - N), so it cannot reach 5%
    below six. The bootstrap is ours, not the paper's. With over 2,000 entities the
    mean absolute correlation is estimated from a fixed sample of pairs.

    References
    ----------
    Pesaran, M. H. (2004). General diagnostic tests for cross section dependence
    in panels. Cambridge Working Papers in Economics 0435.

    Examples
    --------
    >>> import aggcoint as ac
    >>> import statsmodels.api as sm
    >>> firms = sm.datasets.grunfeld.load_pandas().data.set_index(["firm", "year"])
    >>> test = ac.cross_dependence(firms["value"], rng=0)
    >>> test.pvalue < 0.01, round(test.mean_correlation, 2)
    (True, 0.47)
    """
    differenced = _arguments.flag("differences", differences)
    _arguments.choice("trend", trend, _arguments.TRENDS)
    inference = check_inference(method, reps, "wild", alpha, rng, 1, None)
    needs = Needs(
        min_periods=lambda _: 3,
        one_variable=True,
        if_one_entity="add entities: dependence is a property of pairs",
        levels=differenced,
    )
    panel = read_panel(needs, data, entity=entity, time=time, missing=missing)
    series, counts = panel.left_aligned(panel.values), panel.lengths - differenced
    series = np.diff(series) if differenced else series
    removed = "ct" if trend == "ct" else "c"
    with guarded():
        resid = on_calendar(
            Deterministics(removed, counts).remove(series)[:, 0], panel.starts, counts
        )
        found = measure_dependence(resid, inference)
    if found is None:
        raise DataError(
            f"No two entities share {FEWEST_SHARED + differenced} dates on which both vary, so no "
            "correlation can be computed. Check the time labels, or use a longer sample."
        )
    facts = [
        ("Variable", panel.variables[0]),
        ("Series", "differences" if differenced else "as given"),
        ("Trend", report.TREND_TITLES[removed]),
    ]
    with guarded():
        doubts = list(_doubts(panel.values[:, 0], resid, differenced))
    return as_test(found, panel, facts, inference, doubts)
