import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.stattools import acovf

from aggcoint import simulate, theory
from tests.support import refused


@pytest.mark.parametrize(
    "generator",
    [
        simulate.micro_panel,
        simulate.panel_var,
        lambda rng: simulate.cointegrated_system([1, 2], rng=rng),
    ],
)
def test_the_seed_decides_the_data(generator):
    assert generator(rng=1).data.equals(generator(rng=np.random.default_rng(1)).data)
    assert not generator(rng=1).data.equals(generator(rng=2).data)


@pytest.mark.parametrize("departure", [0, 0.001, 0.3])
@pytest.mark.parametrize("n_regressors", [1, 2])
def test_micro_panel_has_the_departure_asked_for(departure, n_regressors):
    sample = simulate.micro_panel(
        n_regressors=n_regressors, n_factors=3, departure=departure, rng=0
    )
    gamma, b = sample.loadings.sum(axis=0), np.einsum("ep,epk->k", sample.slopes, sample.loadings)
    slope, unexplained = np.linalg.lstsq(gamma.T, b, rcond=None)[:2]
    assert unexplained[0] / (b @ b) == pytest.approx(departure, abs=1e-9)
    assert_allclose(sample.params, slope)


def test_the_slopes_move_by_the_smallest_step():
    drawn, moved = (simulate.micro_panel(departure=d, rng=0) for d in (None, 0.05))
    start = drawn.slopes[:, 0]
    best = optimize.minimize(
        lambda s: ((s - start) ** 2).sum(),
        start,
        constraints={
            "type": "eq",
            "fun": lambda s: theory.departure(s, drawn.loadings).sin2 - 0.05,
        },
    )
    assert ((moved.slopes[:, 0] - start) ** 2).sum() == pytest.approx(best.fun, rel=1e-3)


@pytest.mark.parametrize(("ar", "ma"), [(0, 0), (0.75, 0), (0, 0.75), (0.5, -0.3)])
def test_micro_panel_errors(ar, ma):
    sample = simulate.micro_panel(n_entities=2, n_periods=40_000, ar=ar, ma=ma, drift=0.5, rng=0)
    rows, expected = sample.data.loc[2], arma_acovf([1, -ar], [1, ma], 3)
    noise = rows["x"] - sample.factors @ sample.loadings[1, 0]
    for errors in (rows["y"] - sample.slopes[1, 0] * rows["x"], noise):
        assert_allclose(acovf(errors, nlag=2), expected, atol=0.04 * expected[0])
    assert_allclose(sample.factors.diff().mean(), 0.5, atol=0.02)


def test_panel_var():
    psi, theta = [0.7, 0.4, 1], (0.8, 0.3, 0)
    sample = simulate.panel_var(n_entities=2, n_periods=20_000, psi=psi, theta=theta, rng=0)
    own = sample.idiosyncratic.loc[2]
    shocks = (own - own.shift() * psi).dropna()
    assert_allclose(shocks.cov(), [[1, 0.8, 0.3], [0.8, 1, 0], [0.3, 0, 1]], atol=0.03)
    assert_allclose(sample.data.loc[2], own + sample.factors.to_numpy() @ sample.loadings[1].T)
    assert sample.rank == 2


@pytest.mark.parametrize("beta", [[[1, 0], [0, 1], [-1, -1]], [[0, 0], [1, 2], [-1, 1]]])
def test_cointegrated_system(beta):
    sample = simulate.cointegrated_system(beta, n_periods=20_000, ar=0.5, error_scale=[1, 3], rng=0)
    errors = sample.data @ sample.beta
    assert_allclose((errors - 0.5 * errors.shift()).std(), [1, 3], rtol=0.03)
    assert sample.data.std().max() > 10


def test_impossible_designs():
    with refused("more factors than regressors", error=ValueError):
        simulate.micro_panel(n_factors=1, departure=0.1)
    with refused("ar must be", error=ValueError):
        simulate.micro_panel(ar=1)
    with refused("theta", error=ValueError):
        simulate.panel_var(theta=(0.9, 0.9, -0.9))
    with refused("independent columns", error=ValueError):
        simulate.cointegrated_system([[1, 2], [1, 2]])
