"""The tests that a fit offers: Hausman's, of equal slopes, and of cointegration."""

import numpy as np

from aggcoint import _arguments
from aggcoint.base import report
from aggcoint.base.inference import Inference, calibrate, floor_notes, require_numbers
from aggcoint.base.outcome import HypothesisTest, single_test
from aggcoint.base.term_selection import term_facts
from aggcoint.critical_values._tables import cips_distribution
from aggcoint.data.columns import listing
from aggcoint.exceptions import DataError
from aggcoint.long_run.bootstrap import EqualSlopes
from aggcoint.long_run.design import without_dummies
from aggcoint.long_run.fitting import Coefficients, require_entities
from aggcoint.long_run.specification import LongRunSpecification, Sample
from aggcoint.long_run.statistic import RULES, Tuning, jackknife_covariance
from aggcoint.numerics.deterministic import N_TERMS
from aggcoint.numerics.distributions import ChiSquared, Normal, Resampled
from aggcoint.numerics.lags import LAG_CRITERIA, cube_root_floor, lag_cap
from aggcoint.numerics.linalg import Array, correlation
from aggcoint.numerics.unit_roots import cadf_regression, select_adf_lags

_FEWEST_DF = 3


def _facts(specification: LongRunSpecification) -> list[tuple[str, object]]:
    return [
        *report.sample_facts(specification.panel),
        ("Trend", report.TREND_TITLES[specification.terms.trend]),
        *term_facts(specification),
    ]


def hausman(
    specification: LongRunSpecification, inference: Inference, dependent: bool
) -> HypothesisTest:
    """Compare the uncorrected mean group and PMG. ``dependent`` says whether CD rejects."""
    panel, options = specification.panel, specification.options
    if options.estimator not in ("pmg", "ardl_mg"):
        raise ValueError(
            "hausman() compares estimator='pmg' with 'ardl_mg', so it needs a fit of one of them, "
            f"not of {options.estimator!r}. test_slopes() serves every estimator."
        )
    k, n_entities = len(panel.variables) - 1, len(panel.entities)
    require_entities(k, n_entities)
    regressions = Sample(specification).regress()
    free, pooled = (RULES[rule](regressions, Tuning()) for rule in ("ardl", "pmg"))
    gap, limit = free.estimate - pooled.estimate, ChiSquared(k)
    published = Coefficients(gap, free.covariance - pooled.covariance).take(slice(k))
    definite = np.linalg.eigvalsh(correlation(published.matrix)[0])[0] > 0
    asymptotic = published.wald(np.eye(k), np.zeros(k))[0] if definite else np.nan
    if inference.method == "jackknife":
        paired = Coefficients(
            gap, jackknife_covariance(free.left_out - pooled.left_out), n_entities
        )
        found = calibrate(*paired.take(slice(k)).wald(np.eye(k), np.zeros(k)))
        found = found._replace(pvalue_asymptotic=float(limit.pvalue(asymptotic)))
    elif definite:
        found = calibrate(asymptotic, limit)
    else:
        raise DataError(
            "The published Hausman statistic does not exist here: the mean group's covariance "
            'less that of PMG is not positive definite. Use method="jackknife".'
        )
    require_numbers(found.statistic)
    cautions = []
    if not pooled.converged:
        cautions.append("The PMG likelihood did not converge. Do not rely on this test.")
    if dependent:
        cautions.append(
            "CD finds the entities' residuals correlated, but this test assumes that they are not. "
            "It then rejects a true null far too often."
        )
    return single_test(
        "Hausman test of the pooled mean group against the mean group",
        ("All entities have the same long-run coefficients.", "They differ."),
        found,
        alpha=inference.alpha,
        facts=[*_facts(specification), ("Lags", options.orders.k_ar_diff), *inference.facts()],
        df=k,
        details={"statistic_asymptotic": float(asymptotic)},
        notes=["This test misses most unequal slopes. test_slopes() has far more power."],
        cautions=cautions,
    )


def equal_slopes(
    specification: LongRunSpecification, common: bool, inference: Inference
) -> HypothesisTest:
    """Pesaran and Yamagata's (2008) test, with a bootstrap that keeps the errors' persistence."""
    # The averages span the time effects too.
    sample = Sample(specification).static(common, specification.options.time_effects and not common)
    try:
        null = EqualSlopes(sample.regress())
    except DataError as error:
        if not common:
            raise
        problem = str(error).split(". ")[0]
        raise DataError(f"{problem}. Use test_slopes(common=False).") from error
    statistic = null.dispersion.statistic(null.resid[None])[0]
    draws = Resampled(null.draws(inference.runner, inference.reps))
    require_numbers(statistic, draws.draws)
    found = calibrate(statistic, draws, Normal(1))
    cautions = inference.notes()
    if not common:
        cautions.append("Without the averages, a common factor makes this test reject too often.")
    published = (
        "The asymptotic p-value assumes errors without autocorrelation. With it, that test "
        "rejects most true nulls."
    )
    return single_test(
        "Pesaran and Yamagata's test of equal slopes (adjusted delta)",
        ("All entities have the same slopes.", "They differ."),
        found,
        alpha=inference.alpha,
        facts=[*_facts(specification), ("Averages", common), *inference.facts()],
        details={"seed": inference.seed},
        notes=[published, *floor_notes(found.pvalue, draws)],
        cautions=cautions,
    )


def _cips_lags(k_ar_diff: int | str, window: Array, specification: LongRunSpecification) -> Array:
    lengths, trend, n_shared = (
        specification.panel.lengths,
        specification.terms.trend,
        window.shape[1],
    )
    most = int(lag_cap(n_shared, 3, reserved=4 + N_TERMS[trend] + _FEWEST_DF))
    if most < (0 if isinstance(k_ar_diff, str) else k_ar_diff):
        remedy = f"Use k_ar_diff={most} or less" if most >= 0 else "Leave out the short entities"
        raise DataError(
            f"All entities share only {n_shared} dates, which leave the regressions of CIPS under "
            f"{_FEWEST_DF} degrees of freedom. {remedy}."
        )
    if not isinstance(k_ar_diff, str):
        return np.array(k_ar_diff)
    usual = min(int(cube_root_floor(lengths.mean())), most)
    automatic = lag_cap(lengths.min(), 3, reserved=11, most=usual, least=0)  # as in PanelUnitRoot
    if k_ar_diff == "auto":
        return automatic
    return select_adf_lags(window, trend, int(automatic), k_ar_diff)


def cointegration(
    specification: LongRunSpecification, k_ar_diff: int | str, alpha: float
) -> HypothesisTest:
    """Holly, Pesaran and Yamagata's (2010) test: CIPS of y - θ'x, at the pooled CCE slopes."""
    k_ar_diff = _arguments.count_or_choice("k_ar_diff", k_ar_diff, ("auto", *LAG_CRITERIA))
    panel, terms = specification.panel, specification.terms
    if terms.dummies.breaks.any():
        raise ValueError(
            "test_cointegration() cannot run with breaks: no table of CIPS allows for a trend "
            "that changes. Use PanelCointegration, whose bootstrap does."
        )
    try:
        theta = RULES["pooled"](
            Sample(specification).static(True, False).regress(), Tuning()
        ).estimate
    except DataError as error:
        raise DataError(f"{str(error).split('. ')[0]}. Use PanelCointegration.") from error
    errors = np.r_[1, -theta] @ without_dummies(specification.aligned(), terms)
    n_shared = max((panel.starts + panel.lengths).min() - panel.starts.max(), 0)
    periods = (panel.starts.max() - panel.starts)[:, None] + np.arange(n_shared)
    window = np.take_along_axis(errors, periods, axis=1)
    lags = _cips_lags(k_ar_diff, window, specification)
    regression = cadf_regression(window, terms.trend, lags)
    if (singular := regression.degenerate).any():
        raise DataError(
            f"On the shared dates the error of {listing(panel.entities[singular])} is constant, or "
            "collinear with the mean error. Leave out such entities."
        )
    rows = int(n_shared) - 1 - int(np.mean(lags) + 0.5)
    found = calibrate(regression.tvalue.mean(), cips_distribution(len(window), rows, terms.trend))
    notes = [
        "A rejection means that, in some entities, y cointegrates with x and the common trends "
        "together. The error of the relation may still have a trend that all entities share."
    ]
    if terms.dummies.present:
        notes.append("The dummies were fitted in differences and removed, which costs some power.")
    return single_test(
        "CCE cointegration test: CIPS of the pooled CCE errors",
        (
            "No entity cointegrates, even once common trends are allowed for.",
            "Some entities cointegrate.",
        ),
        found,
        alpha=alpha,
        facts=[
            *_facts(specification),
            ("Shared dates", int(n_shared)),
            ("Lags", report.extent(np.ravel(lags).tolist())),
            ("P-values", "table of CIPS"),
        ],
        details={"k_ar_diff": int(lags) if lags.ndim == 0 else lags},
        notes=notes,
        cautions=(),
    )
