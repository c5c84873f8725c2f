"""The statistics asked for by name give the numbers that release 0.1.0 gave."""

import pytest
from numpy.testing import assert_allclose

import aggcoint as ac

PUBLISHED = {"statistic": "angle", "bias_correction": False}
UNWHITENED = {"whiten": False, "weights": {entity: entity for entity in range(1, 11)}}


# Computed with 0.1.0: the statistic, both p-values, the 5% critical value, the slope's upper end.
@pytest.mark.parametrize(
    ("design", "model", "fit", "released"),
    [
        ({}, {}, {}, [0.3020735, 0.7666667, 0.5825854, 6.73366, 1.110449]),
        (
            {"ar": 0.75},
            {"n_factors": 2},
            PUBLISHED,
            [20.65833, 0.2166667, 0.2833333, 83.89186, 1.408988],
        ),
        (
            {"n_regressors": 2, "n_factors": 4},
            {"trend": "ct"},
            {"resampling": "wild"},
            [5.953019, 0.25, 0.05097044, 10.47826, 1.170226],
        ),
        (
            {"drift": 0.3},
            None,  # observed factors
            {"resampling": "block"},
            [0.2069456, 0.7166667, 0.649172, 5.45526, 1.137799],
        ),
        (
            {"ma": 0.75},
            {"trend": "n", "n_factors": 3},
            {"method": "asymptotic", "statistic": "angle"},
            [1.535496, 0.95, 0.95, 198.36041, 1.259625],
        ),
        (
            {"departure": 0.02},
            UNWHITENED,
            {"method": "asymptotic"},
            [73.52565, 9.933692e-18, 9.933692e-18, 3.84146, 1.190857],
        ),
    ],
)
def test_released_numbers(design, model, fit, released):
    sample = ac.simulate.micro_panel(n_periods=60, rng=3, **design)
    options = {"factors": sample.factors} if model is None else model
    result = ac.AggregateCointegration(
        sample.data["y"], sample.data.drop(columns="y"), **options
    ).fit(rng=1, reps=59, **{"statistic": "studentized"} | fit)
    found = [result.statistic, result.pvalue, result.pvalue_asymptotic]
    found += [result.critical_values["5%"], result.conf_int(under_null=True).iloc[0, 1]]
    assert_allclose(found, released, rtol=1e-5)
