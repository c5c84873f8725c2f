"""The test of the signed measure of Lazarová, Trapani and Urga (their Proposition 3)."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint import theory
from aggcoint.aggregate.procedure import AggregateSpecification, detrended
from aggcoint.base.inference import Inference, calibrate, guarded
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.numerics.aggregation import BROWNIAN_STEPS, brownian_moments
from aggcoint.numerics.distributions import Resampled
from aggcoint.numerics.linalg import (
    Array,
    cholesky,
    entity_regression,
    regress,
    sum_of_squares,
    transpose,
)
from aggcoint.numerics.long_run import long_run_root
from aggcoint.numerics.runner import batch_size

_STREAM = 5


def measure_gradient(slopes: Array, loadings: Array) -> tuple[Array, Array]:
    """The signed measure's derivatives in the slopes and in the loadings ``(entity, 2)``."""
    parts = theory.decompose(slopes, loadings)
    norm, sums, weighted = np.linalg.norm(slopes), loadings.sum(axis=0), slopes @ loadings
    by_slope = parts.h0 / norm - parts.measure * slopes / norm**2
    turned = (weighted - np.outer(slopes, sums))[:, ::-1] * [1, -1]
    return by_slope, 2 * (turned / norm - parts.measure * sums) / (sums @ sums)


class MeasureLimit(NamedTuple):
    """The gradient applied to the limit distributions of the slopes and loadings."""

    loadings: Array
    by_slope: Array
    by_loading: Array
    covariances: Array  # of each entity's regressor noise with its error, within a period
    error_root: Array  # long-run: the entities' errors above their regressors' noise
    trend: str

    def __call__(self, rng: np.random.Generator, size: int) -> tuple[Array]:
        """Draws of T times the measure under the null."""
        n_entities = len(self.loadings)
        root = cholesky(brownian_moments(rng, size, 2, self.trend))
        # Given W, each ∫W dB is normal: the root of ∫WW' times these.
        normals = self.error_root @ rng.standard_normal((size, self.error_root.shape[1], 2))
        exposure = self.loadings @ root
        numerators = (exposure * normals[:, :n_entities]).sum(axis=-1) + self.covariances
        slope_part = (numerators / sum_of_squares(exposure)) @ self.by_slope
        loading_errors = transpose(
            np.linalg.solve(transpose(root), transpose(normals[:, n_entities:]))
        )
        return (slope_part + (loading_errors * self.by_loading).sum(axis=(1, 2)),)


@guarded()
def measure_test(
    specification: AggregateSpecification, factors: Array, inference: Inference
) -> HypothesisTest:
    """Decompose the panel on whitened factors, and test the measure."""
    panel, weights = detrended(specification), specification.panel.entity_weights
    coefs, errors = entity_regression(panel)
    slopes, entities = coefs[:, 0], specification.panel.entities
    loadings, noise = regress(panel[:, 1], factors)
    parts = theory.decompose(slopes, loadings, weights=weights)
    by_slope, by_loading = measure_gradient(slopes, weights[:, None] * loadings)
    limit = MeasureLimit(
        loadings,
        by_slope,
        weights[:, None] * by_loading,
        (errors * noise).mean(axis=-1),
        long_run_root(np.concatenate([errors, noise])),
        specification.terms.trend,
    )
    batch = batch_size(2 * BROWNIAN_STEPS + 4 * len(panel))
    draws = inference.runner.run(limit, inference.reps, batch=batch, stream=_STREAM)[0]
    statistic = panel.shape[-1] * parts.measure

    details: dict[str, Any] = parts._asdict()
    details |= {name: pd.Series(details[name], entities, name=name) for name in ("h", "h0")}
    facts = [
        ("Signed measure", parts.measure),
        ("Norm of h0", np.linalg.norm(parts.h0)),
        ("Cosine of slopes and h0", parts.cosine),
        ("Rotation, radians", parts.rotation),
        ("P-values", "simulated limit distribution"),
        ("Replications", inference.reps),
    ]
    return single_test(
        "Two-trend decomposition of the aggregate slope",
        ("The signed measure is zero: the sums cointegrate.", "It is not zero."),
        calibrate(statistic, Resampled(draws, sign=0)),
        alpha=inference.alpha,
        facts=facts,
        details=details,
        notes=(
            "The statistic is T times the measure; the critical values are for its absolute value.",
        ),
        cautions=(
            "This test has no bootstrap, and takes both factors for trends. Where it disagrees "
            "with the main test, trust that one.",
            *inference._replace(method="bootstrap").notes(),
        ),
    )
