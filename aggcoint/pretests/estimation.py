"""From a checked panel to the numbers that a result keeps."""

from typing import NamedTuple

import numpy as np

from aggcoint.base.inference import LEVELS, Inference, require_numbers
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import resampling_critical_value, resampling_pvalue
from aggcoint.pretests.bootstrap import draw_statistics, fit_null
from aggcoint.pretests.statistic import Procedure, Statistics, tail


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


def estimate(
    panel: Array,
    starts: Array,
    procedure: Procedure,
    sample: Statistics,
    headline: str,
    order: int,
    inference: Inference,
) -> PretestEstimate:
    """Attach p-values to the statistics of the ``sample``; the sieve has ``order`` lags."""
    rows = tuple(sample.rows)
    statistics, values = np.transpose(list(sample.rows.values()))
    units = {column: regression.tvalue for column, regression in sample.regressions.items()}
    require_numbers(statistics, *units.values())
    laws = {row: procedure.law(row, sample.lags) for row in rows}
    asymptotic = [laws[row].pvalue(sample.rows[row].statistic) for row in rows]

    if inference.bootstrap:
        null = fit_null(panel, starts, procedure.lengths, order, procedure.keeps_drift)
        draws, adf_draws = draw_statistics(null, procedure, inference.reps, inference.runner)
        require_numbers(draws, adf_draws)
        tails = np.array([tail(row) for row in rows])
        pvalues = resampling_pvalue(tails * statistics, tails * draws)
        unit_pvalues = resampling_pvalue(-units["adf"], -adf_draws)
        own_draws, sign = draws[:, rows.index(headline)].copy(), tail(headline)
        critical = [sign * resampling_critical_value(sign * own_draws, a) for a in LEVELS.values()]
    else:
        pvalues, own_draws = np.array(asymptotic), None
        unit_pvalues = procedure.unit_pvalues(units["adf"])
        critical = [laws[headline].critical_value(level) for level in LEVELS.values()]
    tests = np.column_stack([statistics, values, pvalues, asymptotic])
    return PretestEstimate(
        headline, rows, tests, np.array(critical), own_draws, sample.lags, units, unit_pvalues
    )
