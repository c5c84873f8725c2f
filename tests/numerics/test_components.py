import numpy as np
import pytest
from numpy.testing import assert_allclose

import aggcoint as ac
from aggcoint.numerics.components import principal_components
from aggcoint.numerics.panic import panic
from aggcoint.numerics.trends import centred
from tests.support import refused


@pytest.mark.parametrize("shape", [(5, 40), (40, 5)])
def test_either_side_gives_the_singular_vectors(shape):
    series = np.random.default_rng(0).standard_normal((2, *shape))
    expected = np.linalg.svd(series)[2][:, :3]
    assert_allclose(np.abs(principal_components(series, 3)), np.abs(expected))


@pytest.mark.parametrize("second", [0, 0.5, 0.9999])
@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_the_first_component_of_many_small_panels(second, scale):
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.standard_normal((40, n, 3)))[0] for n in (6, 30))
    series = scale * left * [1, second, second / 2] @ right.swapaxes(1, 2)
    assert_allclose(abs(principal_components(series, 1)[:, 0]), abs(right[..., 0]), atol=1e-10)


def test_missing_cells_of_a_low_rank_matrix_are_recovered():
    rng = np.random.default_rng(0)
    series = centred(rng.standard_normal((12, 2)) @ rng.standard_normal((2, 50)))
    observed = rng.random(series.shape) > 0.1
    parts = panic(series * observed, 2, hidden=lambda weights, rows: weights @ rows * ~observed)
    assert_allclose(parts.loadings @ parts.shocks, series, atol=1e-6)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_level_criteria_follow_their_formula(number):
    rng, n, t, k = np.random.default_rng(0), 20, 60, np.arange(9)
    rate = (n + t) / (n * t)
    penalty = [rate * np.log(1 / rate), rate * np.log(n), (n + t - k) * np.log(n * t) / (n * t)]
    counts = set()
    for noise in np.geomspace(0.5, 20, 12):
        x = rng.standard_normal((t, 4)).cumsum(axis=0) @ rng.standard_normal((4, n))
        x += noise * rng.standard_normal((t, n))
        squares = np.linalg.svd(x - x.mean(axis=0), compute_uv=False) ** 2
        v = np.array([squares[j:].sum() for j in k])
        expected = np.argmin(v + k * v[-1] * penalty[number - 1] * t / (4 * np.log(np.log(t))))
        assert ac.select_n_factors(x, criterion=f"ipc{number}", standardize=False) == expected
        counts.add(expected)
    assert len(counts) > 2


def test_criteria_that_do_not_apply():
    x = np.random.default_rng(0).standard_normal((50, 4))
    with refused("at least 6 series", "'er'"):
        ac.select_n_factors(x, criterion="ed")
    with refused("for levels", error=ValueError):
        ac.select_n_factors(x, criterion="ipc1", differences=True)
