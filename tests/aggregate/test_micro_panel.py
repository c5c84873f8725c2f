"""The options that make simulated panels more like real ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from aggcoint import simulate, theory
from tests.support import refused


def noise(sample):
    """The errors u and v, each as (entity, time)."""
    y, x = (sample.data[name].unstack().to_numpy() for name in ("y", "x"))
    return y - sample.slopes * x, x - sample.loadings[:, 0] @ sample.factors.to_numpy().T


@pytest.mark.parametrize("correlation", [0, 0.7])
def test_one_cycle_enters_every_error(correlation):
    sample = simulate.micro_panel(
        n_periods=5000, error_scale=0, drift=1, cycle=0.6, cycle_correlation=correlation, rng=0
    )
    errors = np.concatenate(noise(sample))
    assert_allclose(np.corrcoef(errors), 1)
    shocks = errors[:, 1:] - 0.6 * errors[:, :-1]
    assert 1.5 < shocks.std(axis=1).max() < 2.05
    assert abs(np.corrcoef(shocks[0, 1:], shocks[0, :-1])[0, 1]) < 0.05
    steps = np.diff(sample.factors["factor1"])
    assert np.corrcoef(shocks[0], steps)[0, 1] == pytest.approx(correlation, abs=0.05)


def test_sizes_scale_whole_entities_and_the_departure_holds_for_the_scaled_sums():
    sample = simulate.micro_panel(
        n_entities=100, n_periods=400, size_dispersion=1, departure=0.1, rng=0
    )
    u, v = (np.log(errors.std(axis=1)) for errors in noise(sample))
    assert_allclose(u, v, atol=0.2)
    assert u.std() == pytest.approx(1, abs=0.2)
    assert theory.departure(sample.slopes, sample.loadings).sin2 == pytest.approx(0.1)


@pytest.mark.parametrize("design", [{}, {"error_scale": 0, "cycle": 0.0}])
def test_volatility_grows_in_every_shock(design):
    sample = simulate.micro_panel(n_periods=10_000, volatility=3, rng=0, **design)
    for shocks in (*noise(sample), np.diff(sample.factors.T)):
        ratio = shocks[:, -1000:].std() / shocks[:, :1000].std()
        assert ratio == pytest.approx(2.9 / 1.1, rel=0.1)


def test_own_trends_count_as_factors():
    equal = simulate.micro_panel(own_trends=0.7, error_scale=0, rng=0)
    assert_allclose(equal.loadings[:, 0, 2:], 0.7 * np.eye(10))
    assert_allclose(noise(equal), 0, atol=1e-12)
    assert np.ptp(equal.slopes) < 1e-12
    given = simulate.micro_panel(own_trends=0.7, slopes=range(10), departure=None, rng=0)
    assert given.slopes.ravel().tolist() == list(range(10))
    assert given.departure > 0


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"cycle": 1}, "cycle must be between"),
        ({"cycle_correlation": 0.5}, "needs a cycle"),
        ({"volatility": -1}, "volatility must be"),
        ({"slopes": [1, 2]}, "(10, 1)"),
    ],
)
def test_impossible_designs(design, message):
    with refused(message, error=ValueError):
        simulate.micro_panel(**design)
