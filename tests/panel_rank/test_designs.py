"""The designs of simulate.panel_var beyond the paper's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.vecm import VECM

import aggcoint as ac
from tests.support import refused


def own_parts(n_entities=200, **design):
    panel = ac.simulate.panel_var(n_entities=n_entities, rng=0, **design)
    return panel.idiosyncratic.to_numpy().reshape(n_entities, -1, 3)


def test_innovations_have_the_asked_dependence_and_volatility():
    steps = np.diff(own_parts(ma=-0.4), axis=1)
    assert (steps[:, 1:] * steps[:, :-1]).mean() == pytest.approx(-0.4, abs=0.02)
    steps = np.diff(own_parts(volatility=3), axis=1)
    assert_allclose([steps[:, :49].std(), steps[:, 49:].std()], [1, 3], rtol=0.02)
    steps = np.diff(own_parts(neighbours=0.5), axis=1)
    covariances = [(steps * np.roll(steps, distance, 0)).mean() for distance in range(4)]
    assert_allclose(covariances, [1.5, 1, 0.25, 0], atol=0.03)


def test_the_vecm_design_has_its_coefficients():
    series = own_parts(1, n_periods=20_000, design="vecm", psi=(0, 0, 1))[0]
    fit = VECM(series, k_ar_diff=1, coint_rank=2).fit()
    expected = [[-0.2, 0.2, 0], [0.1, -0.3, 0.2], [0, 0.1, -0.1]]
    assert_allclose(fit.alpha @ fit.beta.T, expected, atol=0.02)
    assert_allclose(fit.gamma, np.diag([0.6, 0.2, -0.2]), atol=0.03)


def test_the_mixed_design_has_its_rank_and_differs_by_entity():
    panel = ac.simulate.panel_var(n_periods=800, design="mixed", psi=(0, 1, 1), n_factors=0, rng=0)
    result = ac.PanelSLRank(panel.data, n_factors=0, k_ar_diff=1).fit(method="asymptotic")
    assert result.rank == panel.rank == 1
    assert result.beta.xs("y2", level="variable")["vector1"].std() > 0.2


@pytest.mark.parametrize(
    "options",
    [{"ma": np.nan}, {"volatility": 0}, {"design": "x"}, {"design": "vecm", "psi": (0, 0, 0)}],
)
def test_bad_designs(options):
    with refused(next(iter(options)), error=ValueError):
        ac.simulate.panel_var(**options)
