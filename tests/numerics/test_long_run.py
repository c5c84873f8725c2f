import numpy as np
import pytest
from arch.covariance import kernel as arch_kernels
from numpy.testing import assert_allclose

from aggcoint.numerics.long_run import andrews_bandwidth, long_run_covariance, long_run_root
from aggcoint.numerics.processes import arma

SERIES = np.tril(np.ones((3, 3))) @ arma(np.random.default_rng(0), (4, 3, 151), 0.6, 0.2)
ARCH = {
    "qs": arch_kernels.QuadraticSpectral,
    "bartlett": arch_kernels.Bartlett,
    "parzen": arch_kernels.Parzen,
}


@pytest.mark.reference
@pytest.mark.parametrize("kernel", ARCH)
@pytest.mark.parametrize("bandwidth", [0, 1, 4, 6.5, 40])
def test_covariances_are_archs(kernel, bandwidth):
    ours = long_run_covariance(SERIES, kernel, bandwidth)
    for position, series in enumerate(SERIES):
        theirs = ARCH[kernel](series.T, bandwidth=bandwidth, center=False).cov
        assert_allclose(ours.two_sided[position], theirs.long_run)
        assert_allclose(ours.one_sided[position], theirs.one_sided.T)


def test_andrews_bandwidth_follows_his_formula():
    rho = np.array([(x[1:] @ x[:-1]) / (x[:-1] @ x[:-1]) for x in SERIES[0]])
    fourth = ((SERIES[0, :, 1:] - rho[:, None] * SERIES[0, :, :-1]) ** 2).mean(axis=1) ** 2
    alpha = (4 * rho**2 * fourth / (1 - rho) ** 8).sum() / (fourth / (1 - rho) ** 4).sum()
    assert andrews_bandwidth(SERIES, "qs")[0] == pytest.approx(1.3221 * (alpha * 151) ** 0.2)
    assert (andrews_bandwidth(SERIES, "qs", cap=2.5) == 2.5).all()


@pytest.mark.parametrize(
    "series", [SERIES[0], SERIES.reshape(-1, 151)[:, :8]], ids=["long", "wide"]
)
def test_the_root_is_that_of_the_bartlett_covariance(series):
    lags = 5 if series.shape[1] == 151 else 2
    expected = arch_kernels.Bartlett(series.T, bandwidth=lags, center=False).cov.long_run
    assert_allclose(long_run_root(series) @ long_run_root(series).T, expected)
