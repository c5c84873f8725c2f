"""Pesaran's (2004) CD test of cross-section dependence."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggcoint.base import report
from aggcoint.base.inference import LEVELS, Calibrated, Inference, calibrate
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.data.panel import Panel
from aggcoint.numerics.correlation import MOST_FOR_ALL_PAIRS, MeanCorrelations, PairCorrelations
from aggcoint.numerics.distributions import Normal, Resampled
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.wild import random_signs

FEWEST_SHARED = 4
_TIE = 1e-9
_BLOCK_NUMBERS = 2**20
_DRAWS_STREAM = 1  # stream 0 holds a model's own bootstrap


class Dependence(NamedTuple):
    """The CD test of one set of series."""

    test: Calibrated
    correlations: MeanCorrelations


def _signed_sums(pairs: PairCorrelations, rng: np.random.Generator, size: int) -> tuple[Array]:
    """Draws of Σ √T_ij s_i s_j rho_ij, with one random sign s_i for each entity."""
    return (pairs.signed_sums(random_signs(rng, (size, len(pairs.values)))),)


def smallest_pvalue(n_entities: int) -> float:
    """The share of all sign patterns that tie with the sample, since all their signs agree."""
    return 0.5 ** (n_entities - 1)


def measure_dependence(series: Array, inference: Inference) -> Dependence | None:
    """Test ``(entity, date)`` series that are NaN where absent; None if no pair can be used."""
    pairs = PairCorrelations(series, FEWEST_SHARED)
    if not (means := pairs.means()).n_pairs:
        return None
    if not inference.bootstrap:
        return Dependence(calibrate(means.cd, Normal()), means)
    draw, batch = partial(_signed_sums, pairs), max(1, _BLOCK_NUMBERS // len(series))
    sums = inference.runner.run(draw, inference.reps, batch=batch, stream=_DRAWS_STREAM)[0]
    draws = np.abs(sums) / np.sqrt(means.n_pairs) + _TIE  # so that rounding never breaks a tie
    test, least = (
        calibrate(means.cd, Resampled(draws, sign=0), Normal()),
        smallest_pvalue(len(series)),
    )
    critical = test.critical_values.where(pd.Series(LEVELS) >= least, np.inf)
    return Dependence(
        test._replace(pvalue=max(test.pvalue, least), critical_values=critical), means
    )


def _cautions(found: Dependence, n_entities: int, inference: Inference) -> Iterator[str]:
    if unused := n_entities * (n_entities - 1) // 2 - found.correlations.n_pairs:
        yield (
            f"CD leaves out {report.counted(unused, 'pair')} of entities with under "
            f"{FEWEST_SHARED} shared observations, or no variation in them."
        )
    if inference.bootstrap and smallest_pvalue(n_entities) > inference.alpha:
        yield (
            f"With {n_entities} entities the bootstrap cannot reach "
            f"{report.percent(inference.alpha)}: its smallest p-value is "
            f"{smallest_pvalue(n_entities):.3g}. Read the correlations instead."
        )
    if found.test.statistic < 0 and found.test.pvalue <= inference.alpha:
        yield (
            "The mean correlation is negative. Time effects can cause that: they leave "
            f"{n_entities} independent entities with about {-1 / (n_entities - 1):.3f}."
        )
    yield from inference.notes()


def _notes(found: Dependence) -> Iterator[str]:
    yield (
        "CD is blind to correlations that cancel, as they do once each date's mean is removed. "
        "The mean absolute correlation shows them; independent white noise would give about "
        f"{found.correlations.chance:.2f}."
    )
    if found.correlations.sampled:
        yield (
            f"With over {MOST_FOR_ALL_PAIRS:,} entities, the mean absolute correlation is "
            "estimated from a fixed sample of pairs. CD and the mean correlation use them all."
        )


def as_test(
    found: Dependence,
    panel: Panel,
    facts: list[tuple[str, Any]],
    inference: Inference,
    doubts: Iterable[str] = (),
) -> HypothesisTest:
    """The test as users see it; ``facts`` say which series it was given."""
    n_pairs, _, mean, absolute = found.correlations[:4]
    facts = [
        *facts,
        *report.sample_facts(panel),
        ("Mean correlation", mean),
        ("Mean absolute correlation", absolute),
        *inference._replace(resampling="sign").facts(),
    ]
    details = {"n_pairs": n_pairs, "mean_correlation": mean, "mean_absolute_correlation": absolute}
    return single_test(
        "Pesaran's CD test of cross-section dependence (two-sided)",
        ("The entities are independent.", "They are correlated on average."),
        found.test,
        alpha=inference.alpha,
        facts=facts,
        details=details | {"seed": inference.seed},
        notes=tuple(_notes(found)),
        cautions=(*panel.notes, *doubts, *_cautions(found, len(panel.entities), inference)),
    )
