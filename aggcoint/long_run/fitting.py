"""From a specification to the numbers that a result keeps."""

from typing import NamedTuple

import numpy as np

from aggcoint.base.dependence import Dependence, measure_dependence
from aggcoint.base.inference import Inference, require_numbers
from aggcoint.exceptions import DataError
from aggcoint.long_run import statistic
from aggcoint.long_run.design import EntityRegressions, mean_autocorrelation
from aggcoint.long_run.specification import LongRunSpecification, Sample
from aggcoint.long_run.statistic import RULES, Pooled, Tuning
from aggcoint.numerics.distributions import (
    ChiSquared,
    Hotelling,
    Normal,
    NullDistribution,
    StudentT,
)
from aggcoint.numerics.linalg import Array, diagonal, solve


class Coefficients(NamedTuple):
    """Coefficients with their covariance, and the distributions that go with them."""

    values: Array
    matrix: Array
    n_entities: int | None = None  # under the jackknife; otherwise the limits hold

    def take(self, part: slice) -> "Coefficients":
        """Some of them."""
        return Coefficients(self.values[part], self.matrix[part, part], self.n_entities)

    def covariance(self) -> Array:
        """Of the estimates."""
        return self.matrix

    def errors(self, rows: Array | None = None) -> Array:
        """The standard errors of combinations; by default of each estimate."""
        return np.sqrt(diagonal(self.matrix if rows is None else rows @ self.matrix @ rows.T))

    def t_distribution(self, rows: Array | None = None) -> NullDistribution:
        """That of a t-ratio, two-sided."""
        return Normal() if self.n_entities is None else StudentT(self.n_entities - 1)

    def limits(self, alpha: float) -> tuple[Array, Array]:
        """The ends of the confidence intervals."""
        margin = self.t_distribution().critical_value(alpha) * self.errors()
        return self.values - margin, self.values + margin

    def wald(self, rows: Array, constants: Array) -> tuple[Array, NullDistribution]:
        """The Wald statistic of ``rows @ values = constants``, and its distribution."""
        gaps, df = rows @ self.values - constants, len(rows)
        wald = gaps @ solve(rows @ self.matrix @ rows.T, gaps[:, None])[:, 0]
        return wald, ChiSquared(df) if self.n_entities is None else Hotelling(df, self.n_entities)


def require_entities(n_restrictions: int, n_entities: int) -> None:
    """Refuse a joint test whose covariance, taken over entities, would be singular."""
    if n_restrictions >= n_entities:
        raise DataError(
            f"A joint test of {n_restrictions} restrictions needs more than {n_restrictions} "
            f"entities, and there are {n_entities}. Test at most {n_entities - 1} at a time."
        )


class LongRunEstimate(NamedTuple):
    """One fit. ``reported`` and ``published`` hold θ, and then φ if there is one."""

    reported: Coefficients
    published: Coefficients
    units: Array  # (entity, g)
    counts: Array  # each entity's rows
    unit_errors: Array | None = None
    short_run: Array | None = None  # (difference, 4): variable, lag, coefficient, standard error
    llf: float | None = None
    converged: bool = True
    autocorrelation: float | None = None
    correction_factor: float | None = None
    dependence: Dependence | None = None


def _short_run(regressions: EntityRegressions, pooled: Pooled, coefficients: Array) -> Array:
    layout = regressions.design.layout
    own = coefficients[:, len(layout.averages) : -layout.n_levels]
    if (covariance := pooled.short_run_covariance) is None:
        covariance = statistic.jackknife_covariance(statistic.leave_one_out_means(own))
    return np.column_stack([layout.differences, own.mean(axis=0), np.sqrt(diagonal(covariance))])


def equilibrium_errors(specification: LongRunSpecification, slopes: Array) -> Array:
    """Y - θ'x by ``(entity, date)``, less its fit on the terms and any averages of that date."""
    options = specification.options
    static = Sample(specification).static(options.method.averages, options.time_effects).regress()
    slopes = np.broadcast_to(slopes, (len(static.counts), slopes.shape[-1]))
    errors = static.residuals(static.coefficients(slopes))
    return static.design.on_calendar(errors, len(specification.panel.times))


def _halves(sample: Sample, whole: EntityRegressions, pooled: Pooled) -> list[Pooled]:
    design, layout, found = whole.design, whole.design.layout, []
    counts = statistic.half_lengths(layout)
    for half, first in [("early", layout.first), ("late", layout.first + layout.counts - counts)]:
        regressions = design.regress(first, counts)
        sample.require_full_rank(regressions, half)
        tuning = Tuning(sample.options.bandwidth or 0, pooled.estimate)
        found.append(RULES[layout.estimator.rule](regressions, tuning))
    return found


def estimate(
    specification: LongRunSpecification, inference: Inference
) -> tuple[Array, LongRunEstimate]:
    """The residuals ``(entity, date)``, and all else that a result keeps."""
    sample, options = Sample(specification), specification.options
    sample.require_rows(layout := sample.layout(), inference.method)
    regressions, ecm = sample.regress(), layout.estimator.ecm
    pooled = RULES[layout.estimator.rule](regressions, Tuning(options.bandwidth or 0))
    reported = published = Coefficients(pooled.estimate, pooled.covariance)
    factor, converged = None, pooled.converged
    if inference.method == "jackknife":
        early, late = _halves(sample, regressions, pooled)
        factor = statistic.correction_factor(layout)
        reported = Coefficients(
            *statistic.jackknife(pooled, early, late, factor), len(layout.counts)
        )
        converged = converged and early.converged and late.converged
    require_numbers(reported.values, 1 / reported.errors(), published.values, published.matrix)

    coefficients = regressions.coefficients(pooled.last)
    resid = regressions.design.on_calendar(
        regressions.residuals(coefficients), len(sample.panel.times)
    )
    variances = pooled.unit_covariances
    return resid, LongRunEstimate(
        reported,
        published,
        pooled.units,
        layout.counts,
        None if variances is None else np.sqrt(diagonal(variances)),
        _short_run(regressions, pooled, coefficients) if ecm else None,
        None if pooled.llf is None else float(pooled.llf),
        converged,
        float(mean_autocorrelation(regressions)) if ecm else None,
        factor,
        measure_dependence(resid, inference),
    )
