"""The one bootstrap of the unit-root and cointegration tests, and the p-values from it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from aggcoint.base.inference import Inference, critical_values, require_numbers
from aggcoint.numerics.distributions import Resampled
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.panel_sieve import PanelSieve
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.pretests.placebo import Placebo
from aggcoint.pretests.shift_search import FoundShift
from aggcoint.pretests.statistic import NOISY_FIRST_LAG, PretestProcedure, Statistics, tail

_FEWEST_PER_BATCH = 16


def _panels_per_batch(numbers_per_panel: int, at_least: int = 1) -> int:
    """Twice the usual batch, since the many small regressions have a cost for each call."""
    return batch_size(-(-numbers_per_panel // 2), at_least)


def evaluate(procedure: PretestProcedure, panels: Array) -> tuple[Array, Array]:
    """The statistics ``(panel, row)`` and the ADF t-ratios ``(panel, entity)`` of many panels."""
    # A few at a time, so that they stay in the cache.
    n_parts = max(1, len(panels) // _panels_per_batch(panels[0].size))
    rows, adf = [], []
    for part in np.array_split(panels, n_parts):
        found = procedure.statistics(procedure.adjustment.apply(part).series)
        rows.append(np.stack([row.statistic for row in found.rows.values()], axis=-1))
        adf.append(found.regressions["adf"].tvalue)
    return np.concatenate(rows), np.concatenate(adf)


def _draw(
    null: PanelSieve, procedure: PretestProcedure, rng: np.random.Generator, size: int
) -> tuple[Array, Array]:
    return evaluate(procedure, null.draw(rng, size))


def draw_statistics(
    null: PanelSieve, procedure: PretestProcedure, reps: int, runner: Runner
) -> tuple[Array, ...]:
    """What ``evaluate`` gives on ``reps`` draws from the null."""
    batch = _panels_per_batch(null.sieve.resid.size, _FEWEST_PER_BATCH)
    return runner.run(partial(_draw, null, procedure), reps, batch=batch)


def allow_for_noise(
    procedure: PretestProcedure, panel: Array, first_lag: float
) -> PretestProcedure:
    """With twice the automatic lags, if the differences are autocorrelated as noise makes them."""
    if procedure.noisy_lags is None or not first_lag < NOISY_FIRST_LAG:
        return procedure
    trial = procedure.with_lags(procedure.noisy_lags).statistics(panel).regressions.values()
    singular = np.any([regression.degenerate for regression in trial], axis=0)
    return procedure.with_lags(np.where(singular, procedure.lags.limits, procedure.noisy_lags))


class PretestEstimate(NamedTuple):
    """The tests of the panel and of its entities."""

    headline: str
    rows: tuple[str, ...]
    tests: Array  # (row, column): statistic, value, p-value and asymptotic p-value
    critical_values: Array  # the headline's, at 10%, 5% and 1%
    null_distribution: Array | None
    lags: Array
    unit_statistics: dict[str, Array]
    unit_pvalues: Array
    placebo: Placebo | None = None
    shift: FoundShift | None = None
    shift_sizes: Array | None = None
    changing_seasons: bool = False


def estimate(
    panel: Array,
    procedure: PretestProcedure,
    sample: Statistics,
    headline: str,
    inference: Inference,
) -> PretestEstimate:
    """Attach p-values to the statistics of the ``sample``, an adjusted ``panel``."""
    rows = tuple(sample.rows)
    statistics, values = np.transpose(list(sample.rows.values()))
    units = {column: regression.tvalue for column, regression in sample.regressions.items()}
    require_numbers(statistics, *units.values())
    nulls = limits = [procedure.limit(row, sample.lags) for row in rows]
    own_draws, position = None, rows.index(headline)
    if inference.bootstrap:
        null = procedure.fit_null(panel)
        draws, adf_draws = draw_statistics(null, procedure, inference.reps, inference.runner)
        require_numbers(draws, adf_draws)
        nulls = [Resampled(column, tail(row)) for row, column in zip(rows, draws.T, strict=True)]
        unit_pvalues = Resampled(adf_draws, sign=-1).pvalue(units["adf"])
        own_draws = draws[:, position].copy()
    else:
        unit_pvalues = procedure.unit_pvalues(units["adf"])
    pvalues = (
        [null.pvalue(s) for null, s in zip(each, statistics, strict=True)]
        for each in (nulls, limits)
    )
    tests = np.column_stack([statistics, values, *pvalues])
    if procedure.adjustment.has_dates:
        tests[:, -1] = np.nan
    critical = critical_values(nulls[position]).to_numpy()
    return PretestEstimate(
        headline, rows, tests, critical, own_draws, sample.lags, units, unit_pvalues
    )
