"""Pesaran's (2004) CD test of cross-section dependence."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from aggcoint import _arguments
from aggcoint._types import Data, Key, Method, Missing, Seed, Trend
from aggcoint.base import report
from aggcoint.base.inference import Inference, check_inference, critical_values, guarded
from aggcoint.base.model import lists_its_options
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.data.panel import Panel
from aggcoint.data.reading import Needs, read_panel
from aggcoint.exceptions import DataError
from aggcoint.numerics.components import unit_variance
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import resampling_critical_value, resampling_pvalue
from aggcoint.numerics.unit_roots import static_residuals
from aggcoint.pretests.statistic import by_date

_FEWEST_SHARED = 4
_FLAT = 1e-12  # of a series' sum of squares
_TIE = 1e-9
_NO_COMMON_MOVEMENT = 1e-4  # of an entity's movement; data may have been stored as float32
_PERSISTENT = 0.8  # a random walk's first autocorrelation in about 25 periods
_BLOCK_NUMBERS = 2**20
_DRAWS_STREAM = 1  # stream 0 holds a model's own bootstrap


class Dependence(NamedTuple):
    """The CD test of one set of series."""

    statistic: float
    pvalue: float
    pvalue_asymptotic: float
    critical_values: pd.Series  # of |CD|
    n_pairs: int
    mean_correlation: float
    mean_absolute_correlation: float
    chance_correlation: float  # what that would be for independent white noise


def _correlations(values: Array, present: Array) -> Iterator[tuple[slice, Array, Array]]:
    """For a block of entities i and all j, rho_ij over the shared dates, and their number T_ij.

    Both are zero unless i < j and the pair is usable. Blocks keep a wide panel's N² pairs
    out of the memory.
    """
    n_entities, squares = len(values), values**2
    height = max(1, _BLOCK_NUMBERS // n_entities)
    for start in range(0, n_entities, height):
        block = slice(start, start + height)
        shared = present[block] @ present.T
        divisor = np.maximum(shared, 1)
        sum_i, sum_j = values[block] @ present.T, present[block] @ values.T
        spread_i = squares[block] @ present.T - sum_i**2 / divisor
        spread_j = present[block] @ squares.T - sum_j**2 / divisor
        cross = values[block] @ values.T - sum_i * sum_j / divisor
        usable = (shared >= _FEWEST_SHARED) & (np.minimum(spread_i, spread_j) > _FLAT)
        usable = np.triu(usable, start + 1)
        rho = usable * cross / np.sqrt(np.where(usable, spread_i * spread_j, 1))
        yield block, rho, shared * usable


def _signed_sums(
    values: Array, present: Array, rng: np.random.Generator, size: int
) -> tuple[Array]:
    """Draws of Σ √T_ij s_i s_j rho_ij, with one random sign s_i for each entity."""
    signs = np.where(rng.random((size, len(values))) < 0.5, -1.0, 1.0)
    sums = np.zeros(size)
    for block, rho, shared in _correlations(values, present):
        sums += (signs[:, block] @ (np.sqrt(shared) * rho) * signs).sum(axis=-1)
    return (sums,)


def smallest_pvalue(n_entities: int) -> float:
    """The share of all sign patterns that tie with the sample, since all their signs agree."""
    return 0.5 ** (n_entities - 1)


def measure_dependence(series: Array, inference: Inference) -> Dependence | None:
    """Test ``(entity, date)`` series that are NaN where absent; None if no pair can be used."""
    values, present = unit_variance(np.nan_to_num(series), 1), 1.0 - np.isnan(series)
    by_block = [
        [
            (np.sqrt(shared) * rho).sum(),
            rho.sum(),
            np.abs(rho).sum(),
            np.sqrt(2 / np.pi / (shared[shared > 0] - 1)).sum(),  # E|rho| for a normal rho
            np.count_nonzero(shared),
        ]
        for _, rho, shared in _correlations(values, present)
    ]
    weighted, total, absolute, chance, n_pairs = np.sum(by_block, axis=0)
    if not n_pairs:
        return None
    statistic = weighted / np.sqrt(n_pairs)
    pvalue = asymptotic = 2 * special.ndtr(-abs(statistic))
    critical = critical_values(lambda level: -special.ndtri(level / 2))
    if inference.bootstrap:
        draw = partial(_signed_sums, values, present)
        batch = max(1, _BLOCK_NUMBERS // len(values))
        sums = inference.runner.run(draw, inference.reps, batch=batch, stream=_DRAWS_STREAM)[0]
        draws = np.abs(sums) / np.sqrt(n_pairs) + _TIE  # so that rounding never breaks a tie
        least = smallest_pvalue(len(values))
        pvalue = max(float(resampling_pvalue(abs(statistic), draws)), least)
        critical = critical_values(
            lambda level: resampling_critical_value(draws, level) if level >= least else np.inf
        )
    return Dependence(
        float(statistic),
        float(pvalue),
        float(asymptotic),
        critical,
        int(n_pairs),
        float(total / n_pairs),
        float(absolute / n_pairs),
        float(chance / n_pairs),
    )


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


def _notes(found: Dependence, n_entities: int, inference: Inference) -> Iterator[str]:
    if unused := n_entities * (n_entities - 1) // 2 - found.n_pairs:
        yield (
            f"CD leaves out {report.counted(unused, 'pair')} of entities with under "
            f"{_FEWEST_SHARED} shared observations, or no variation in them."
        )
    if inference.bootstrap and smallest_pvalue(n_entities) > inference.alpha:
        yield (
            f"With {n_entities} entities the bootstrap cannot reach "
            f"{report.percent(inference.alpha)}: its smallest p-value is "
            f"{smallest_pvalue(n_entities):.3g}. Read the correlations instead."
        )
    if found.statistic < 0 and found.pvalue <= inference.alpha:
        yield (
            "The mean correlation is negative. Time effects can cause that: they leave "
            f"{n_entities} independent entities with about {-1 / (n_entities - 1):.3f}."
        )
    yield (
        "CD is blind to correlations that cancel, as they do once each date's mean is removed. "
        "The mean absolute correlation shows them; independent white noise would give about "
        f"{found.chance_correlation:.2f}."
    )
    yield from inference.notes()


def as_test(
    found: Dependence,
    panel: Panel,
    facts: list[tuple[str, Any]],
    inference: Inference,
    doubts: Iterable[str] = (),
) -> HypothesisTest:
    """The test as users see it; ``facts`` say which series it was given."""
    facts = [
        *facts,
        ("Entities", len(panel.entities)),
        ("Periods", len(panel.times)),
        ("Sample", panel.span()),
        ("Mean correlation", found.mean_correlation),
        ("Mean absolute correlation", found.mean_absolute_correlation),
        *inference._replace(resampling="sign").facts(),
    ]
    details = ("n_pairs", "mean_correlation", "mean_absolute_correlation")
    return single_test(
        "Pesaran's CD test of cross-section dependence (two-sided)",
        ("The entities are independent.", "They are correlated on average."),
        statistic=found.statistic,
        pvalue=found.pvalue,
        pvalue_asymptotic=found.pvalue_asymptotic,
        critical_values=found.critical_values,
        alpha=inference.alpha,
        facts=facts,
        details={name: getattr(found, name) for name in details} | {"seed": inference.seed},
        notes=(*panel.notes, *doubts, *_notes(found, len(panel.entities), inference)),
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
    missing : {"raise", "drop", "drop_entities"}
        Whether to refuse an entity that has a gap or cannot be used, or leave it
        out. "drop_entities" also leaves out those that start late or end early.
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
    below six. The bootstrap is ours, not the paper's.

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
        resid = by_date(static_residuals(series, removed, counts), panel.starts, counts)
        found = measure_dependence(resid, inference)
    if found is None:
        raise DataError(
            f"No two entities share {_FEWEST_SHARED + differenced} dates on which both vary, so no "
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
