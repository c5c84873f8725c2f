"""The series that each bootstrap draws, taken from the processes that a real fit runs."""

from functools import cache
from unittest import mock

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import aggcoint as ac
from aggcoint.aggregate.bootstrap import DepartureProcess, SumsProcess, departure_process
from aggcoint.aggregate.persistence import PassingError
from aggcoint.numerics.runner import Runner
from tests.aggregate import plain

PERIODS, DRIFT = 120, 0.6
SAMPLE = ac.simulate.micro_panel(
    n_entities=5, n_periods=PERIODS, departure=0.2, volatility=6, drift=[DRIFT, 0], ar=0.3, rng=1
)


@cache
def fitted(trend="c", **options):
    """A result, and the processes that its fit handed to the runner, by type."""
    data = SAMPLE.data
    model = ac.AggregateCointegration(data["y"], data["x"], factors=SAMPLE.factors, trend=trend)
    with mock.patch.object(Runner, "run", autospec=True, side_effect=Runner.run) as run:
        result = model.fit(statistic="lasting", reps=19, rng=0, **options)
    # The wild draws of the persistence statistic come before the Gaussian ones.
    return result, {type(call.args[1]): call.args[1] for call in reversed(run.call_args_list)}


def generator():
    return np.random.default_rng(0)


def sums_process(kind, **options):
    result, processes = fitted(**options)
    return result, processes[SumsProcess] if kind == "null" else processes[DepartureProcess].sums


def var_shocks(process, size=20):
    """The shocks ``(draw, series, date)`` behind draws under trend="n", which removes nothing."""
    sums, factors = process.simulate(generator(), size)
    steps = np.diff(factors) - process.innovations[2:].mean(axis=1, keepdims=True)
    series = np.concatenate([(sums - process.loadings @ factors)[..., 1:], steps], axis=1)
    lags = np.split(process.sieve.coefs, process.sieve.coefs.shape[1] // 4, axis=1)
    order = len(lags)
    past = sum(a @ series[..., order - j : -j] for j, a in enumerate(lags, 1))
    return series[..., order:] - past


def sample_shocks(result, order):
    """The residuals of statsmodels' VAR for the sample's errors and factor steps."""
    sums = SAMPLE.data.groupby("time").sum()
    errors = (sums - result.factors @ result.loadings.T).to_numpy()
    series = np.c_[errors[1:], np.diff(result.factors, axis=0)]
    return sm.tsa.VAR(series).fit(order).resid.T


def assert_independent_signs(signs):
    """Signs ``(draw, date)`` are fair, and tied neither across dates nor across draws."""
    assert_allclose(np.abs(signs), 1, atol=1e-6)
    bound = 4 / np.sqrt(signs.size)
    assert abs(signs.mean()) < bound
    assert abs((signs[:, 1:] * signs[:, :-1]).mean()) < bound
    assert len(np.unique(signs.round(), axis=0)) == len(signs)


@pytest.mark.parametrize(
    ("kind", "resampling"),
    [("null", "wild"), ("departure", "iid"), ("departure", "block"), ("departure", "wild")],
)
def test_wild_draws_keep_each_shock_at_its_date_with_one_sign_for_all_series(kind, resampling):
    result, process = sums_process(kind, trend="n", resampling=resampling)
    drawn = var_shocks(process)
    signs = drawn / sample_shocks(result, PERIODS - 1 - drawn.shape[-1])
    assert_independent_signs(signs[:, 0])
    assert_allclose(signs, np.broadcast_to(signs[:, :1], signs.shape), atol=1e-6)


def test_iid_draws_take_whole_dates_from_anywhere():
    result, process = sums_process("null", trend="n", resampling="iid")
    drawn = var_shocks(process)
    sample = sample_shocks(result, PERIODS - 1 - drawn.shape[-1])
    gaps = np.abs(drawn[..., None] - sample[:, None]).max(axis=1)  # (draw, date, sample's date)
    assert gaps.min(axis=-1).max() < 1e-6
    source = gaps.argmin(axis=-1)
    assert (source == np.arange(source.shape[1])).mean() < 0.03
    assert len(np.unique(source)) == sample.shape[1]


@pytest.mark.parametrize("kind", ["null", "departure"])
@pytest.mark.parametrize("resampling", ["iid", "wild", "block"])
def test_draws_keep_the_factors_drift(kind, resampling):
    result, process = sums_process(kind, resampling=resampling)
    steps = np.diff(process.simulate(generator(), 200)[1]).mean(axis=-1)
    drift = result.factors.diff().mean().to_numpy()
    error = steps.std(axis=0) / np.sqrt(200)
    assert (np.abs(drift) / error).max() > 12
    assert (np.abs(steps.mean(axis=0) - drift) < 4 * error).all()


def mean_loadings(process):
    sums, factors = process.simulate(generator(), 200)
    return (sums @ np.linalg.pinv(factors)).mean(axis=0)


@pytest.mark.parametrize("bias_correction", [True, False])
def test_null_draws_cointegrate_at_the_right_slope(bias_correction):
    result, process = sums_process("null", bias_correction=bias_correction)
    y, x = result.loadings.to_numpy() @ result.factors.to_numpy().T
    in_levels, projected = y @ x / (x @ x), result.params.item()
    gap = abs(in_levels - projected)
    assert gap > 0.2
    slope = in_levels if bias_correction else projected
    b, gamma = mean_loadings(process)
    assert_allclose(gamma, result.loadings.loc["x"], atol=0.02 * np.linalg.norm(gamma))
    assert_allclose(b, slope * gamma, atol=0.1 * gap * np.linalg.norm(gamma))
    assert abs(process(generator(), 200).slope_deviations.mean()) < 0.1 * gap


def test_departure_draws_keep_the_departure_and_whiten_again():
    result, processes = fitted()
    process = processes[DepartureProcess]
    scale = np.linalg.norm(result.loadings)
    assert_allclose(mean_loadings(process.sums), result.loadings, atol=0.02 * scale)

    # The residuals of this sample hide no trend, so one is put in.
    errors = generator().standard_normal((PERIODS, 2)).cumsum(axis=0) @ [[1, 0.3], [0, 0.2]]
    process = departure_process(processes[SumsProcess], result._estimate.sums, errors.T, True)
    hidden = plain.departure_with_hidden_trends(result.loadings.to_numpy(), errors)
    truths = [result.departure, hidden]
    assert hidden != pytest.approx(result.departure)
    process = process._replace(clearly_hidden=np.zeros((2, 0)))
    drawn = process(generator(), 5)
    for draw, (sums, factors) in enumerate(
        zip(*process.sums.simulate(generator(), 5), strict=True)
    ):
        slope, departure, _ = plain.estimate(sums.T, plain.whitened(factors.T))
        assert_allclose(drawn.slope_deviations[draw], slope - result.params)
        turns = np.arcsin(np.sqrt(departure)) - np.arcsin(np.sqrt(truths))
        assert_allclose(drawn.angle_deviations[draw], max(turns, key=abs))


def test_departure_draws_gain_walks_only_where_the_residuals_clearly_have_them():
    result, processes = fitted()
    assert not processes[DepartureProcess].clearly_hidden.any()

    steps = np.array([[1, 0.3], [0, 0.2]])
    errors = generator().standard_normal((20_000, 2)).cumsum(axis=0) @ steps
    process = departure_process(processes[SumsProcess], result._estimate.sums, errors.T, True)
    walks = process.clearly_hidden
    assert_allclose(walks @ walks.T, steps.T @ steps, atol=0.15)

    loadings = result.loadings.to_numpy()
    covariance = loadings @ loadings.T + walks @ walks.T
    rng, drawn = generator(), process(generator(), 3)
    all_sums, all_factors = process.sums.simulate(rng, 3)
    all_sums = all_sums + walks @ rng.standard_normal((3, 2, PERIODS)).cumsum(axis=-1)
    for deviation, sums, factors in zip(drawn.slope_deviations, all_sums, all_factors, strict=True):
        slope = plain.estimate(sums.T - sums.mean(axis=1), plain.whitened(factors.T))[0]
        assert_allclose(deviation, slope - covariance[0, 1] / covariance[1, 1])


def persistence_shocks(result, process, size=20):
    """The shocks behind the drawn errors, and the sample's own."""
    _, momentum, shocks = plain.persistence(
        result.factors.to_numpy() @ result.loadings.T.to_numpy()
    )
    root, paths = 0.5 ** (1 / result.half_life), process.simulate(generator(), size)
    filtered = paths[:, 1:] - root * paths[:, :-1]
    return filtered[:, 1:] - momentum * filtered[:, :-1], shocks


@pytest.mark.parametrize("half_life", [None, 12])
def test_persistence_draws_have_the_half_life_and_keep_each_shock_at_its_date(half_life):
    result, processes = fitted(half_life=half_life)
    drawn, sample = persistence_shocks(result, processes[PassingError])
    ratios = drawn / sample
    assert_independent_signs(ratios / np.abs(ratios[0, 0]))  # the error's scale is arbitrary


def test_persistence_draws_start_in_their_steady_state():
    paths = fitted(method="asymptotic")[1][PassingError].simulate(generator(), 1000)
    assert paths[:, 0].std() == pytest.approx(paths[:, -1].std(), rel=0.15)


def test_asymptotic_persistence_draws_are_gaussian():
    result, processes = fitted(method="asymptotic")
    drawn, _ = persistence_shocks(result, processes[PassingError])
    assert stats.kstest(drawn.ravel(), "norm").pvalue > 0.001


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_persistence_draws_replace_y_and_keep_x(trend):
    result, processes = fitted(trend)
    process = processes[PassingError]
    x = result.factors.to_numpy() @ result.loadings.loc["x"].to_numpy()
    expected = [
        plain.persistence(np.c_[plain.detrended(path, trend), x])[0]
        for path in process.simulate(generator(), 4)
    ]
    assert_allclose(process(generator(), 4)[0], expected)


def test_no_two_batches_and_no_two_bootstraps_share_random_numbers():
    model = ac.AggregateCointegration(SAMPLE.data["y"], SAMPLE.data["x"], n_factors=2)
    with mock.patch.object(np.random, "default_rng", side_effect=np.random.default_rng) as made:
        model.fit(reps=600, rng=0)
    seeds = [call.args[0] for call in made.call_args_list[1:]]  # the first checks ``rng``
    firsts = [np.random.default_rng(seed).random() for seed in seeds]
    assert len(set(firsts)) == len(firsts) > 5
