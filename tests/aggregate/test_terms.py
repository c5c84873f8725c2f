"""Breaks, shifts, impulses and seasons, in the sample and in the draws."""

import pickle
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import aggcoint as ac
from aggcoint.aggregate.bootstrap import DepartureProcess, SumsProcess
from aggcoint.aggregate.cycles import largest_root_quantile, set_cycles_aside
from aggcoint.aggregate.persistence import PassingError, measure_persistence
from aggcoint.aggregate.terms import CommonTerms
from aggcoint.numerics.runner import Runner
from tests.aggregate import plain
from tests.support import refused, words

PERIODS = 80
TIME = np.arange(1, PERIODS + 1)
SAMPLE = ac.simulate.micro_panel(n_periods=PERIODS, departure=0.1, cycle=0.3, rng=0)
QUARTERS = np.eye(4)[TIME % 4].T - 0.25
# Each case's options, and its terms beyond the trend as rows.
CASES = {
    "shift": ({"shifts": 30}, [TIME >= 30]),
    "break": ({"breaks": 50, "trend": "ct"}, [TIME >= 50, np.maximum(TIME - 50, 0)]),
    "impulses": ({"impulses": [1, 20, 21], "trend": "n"}, [TIME == 1, TIME == 20, TIME == 21]),
    "seasons": ({"seasons": 4}, QUARTERS),
    "all": (
        {"breaks": 50, "shifts": 30, "impulses": 20, "seasons": 4, "trend": "ct"},
        [TIME >= 50, np.maximum(TIME - 50, 0), TIME >= 30, TIME == 20, *QUARTERS],
    ),
}


def model(data=SAMPLE.data, **options):
    return ac.AggregateCointegration(data["y"], data["x"], **{"seasons": None} | options)


def plus(frame, rows, size, seed=0):
    """Every series gains its own multiples of the terms."""
    shape = (len(frame) // PERIODS, frame.shape[1], len(rows))
    added = np.random.default_rng(seed).normal(0, size, shape) @ np.array(rows, dtype=float)
    return frame + added.swapaxes(1, 2).reshape(frame.shape)


def numbers(result):
    tables = [result.tests, result.conf_int(), result.departure_conf_int(), result.resid]
    tables += [result.unit_tests, result.ols_params, result.contributions, result.sensitivity([4])]
    frames = (pd.DataFrame(table).select_dtypes("number") for table in tables)
    counts = [result.n_factors, result.n_cycles, result.power(0.1)]
    return np.concatenate([counts, *(frame.to_numpy().ravel() for frame in frames)])


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("observed", [False, True])
def test_a_terms_size_changes_nothing(case, observed):
    options, rows = CASES[case]

    def fit(size):
        factors = plus(SAMPLE.factors, rows, size, 1) if observed else None
        made = model(plus(SAMPLE.data, rows, size), factors=factors, **options)
        return made.fit(statistic="lasting", reps=19, rng=0)

    # The check for redundant entities does not know of seasons, and huge ones set it off.
    first, second = fit(0), fit(20 if "seasons" in options else 1000)
    assert str(first.summary()) == str(second.summary())
    if not observed:
        assert_allclose(numbers(second), numbers(first), rtol=1e-6, atol=1e-7)


def test_the_sums_lose_the_dates_by_least_squares_and_the_differences_lose_the_jumps():
    terms = np.c_[np.ones(PERIODS), TIME, TIME >= 30]
    result = model(shifts=30, trend="ct", factors=SAMPLE.factors).fit(
        statistic="lasting", reps=19, rng=0
    )
    sums, z = (
        x - terms @ np.linalg.lstsq(terms, x, rcond=None)[0]
        for x in (SAMPLE.data.groupby("time").sum().to_numpy(), SAMPLE.factors.to_numpy())
    )
    steps = np.diff(z, axis=0)
    steps[28] = np.delete(steps, 28, axis=0).mean(axis=0)
    joined = np.r_[z[:1], z[0] + steps.cumsum(axis=0)]
    z = z @ np.linalg.lstsq(joined, plain.whitened(joined), rcond=None)[0]
    slope, departure, statistic = plain.estimate(sums, z)
    found = [result.params.item(), result.departure, result.statistic]
    assert_allclose(found, [slope.item(), departure, statistic])
    expected = plain.low_frequency(sums, z, result.half_life, terms[:, 1:])
    assert_allclose(result.tests.loc["low_frequency", ["statistic", "pvalue"]], expected)


def test_the_persistence_statistic_ignores_the_jump_that_a_shift_leaves():
    terms, walks = CommonTerms("c", 2000, shifts=(1000,)), np.random.default_rng(0)
    series = terms.remove(walks.standard_normal((1, 2000)).cumsum(axis=-1) + np.arange(2000) / 5)
    shocks = measure_persistence(series, terms).shocks
    assert np.abs(np.diff(series)).max() > 100
    assert np.abs(shocks).max() < 5 * shocks.std()


def test_seasons_go_as_the_seasonal_means_of_the_differences():
    series = plus(SAMPLE.factors, QUARTERS, 3)
    steps = series.diff().dropna()
    means = steps.groupby(steps.index % 4).mean()
    adjusted = (steps - (means - means.mean()).loc[steps.index % 4].to_numpy()).cumsum()
    expected = plain.detrended(np.r_[[[0, 0]], adjusted], "c")
    result = model(seasons=4, factors=series, whiten=False).fit(reps=19, rng=0)
    assert_allclose(result.factors, expected, atol=1e-9)


def test_every_draw_loses_the_terms():
    options, rows = CASES["all"]
    with mock.patch.object(Runner, "run", autospec=True, side_effect=Runner.run) as run:
        result = model(**options).fit(reps=19, rng=0)
    processes = {type(call.args[1]): call.args[1] for call in run.call_args_list}
    rng, dated = np.random.default_rng(0), np.array([TIME > 0, TIME, *rows[:4]], dtype=float)
    controls = np.diff(np.r_[dated[1:], QUARTERS[1:]])
    with mock.patch("aggcoint.aggregate.persistence.measure_persistence") as measure:
        processes[PassingError](rng, 3)
    drawn = [measure.call_args.args[0], result.factors.to_numpy().T[None]]
    for process in (processes[SumsProcess], processes[DepartureProcess].sums):
        drawn += process.simulate(rng, 3)
    for series in drawn:
        assert_allclose(series @ dated.T, 0, atol=1e-6)
        seasonal = (np.diff(series) @ np.linalg.pinv(controls))[..., -3:]
        assert_allclose(seasonal, 0, atol=1e-8)
    # The jumps that the dates leave in the factors are no shocks to resample.
    shocks = processes[SumsProcess].innovations[2:]
    assert_allclose(shocks[:, 28], shocks[:, 48])


@pytest.mark.parametrize("n_periods", [60, 800])
def test_walks_with_a_break_are_taken_for_cycles_one_time_in_twenty(n_periods):
    terms = CommonTerms("ct", n_periods, breaks=(n_periods // 3,), shifts=(n_periods * 2 // 3,))
    walks = np.random.default_rng(1).standard_normal((300, 2, n_periods)).cumsum(axis=-1)
    share = np.mean([len(set_cycles_aside(z, 1, terms)) == 1 for z in terms.remove(walks)])
    assert share == pytest.approx(0.05, abs=0.04)
    assert largest_root_quantile(2, terms) > 1.2 * largest_root_quantile(
        2, CommonTerms("ct", n_periods)
    )


def test_seasons_are_found_and_used_by_the_bootstrap_alone():
    data = plus(SAMPLE.data, QUARTERS, 3)
    automatic, given, none = (model(data, seasons=s) for s in ("auto", 4, None))
    found = automatic.fit(reps=19, rng=0)
    pd.testing.assert_frame_equal(found.tests, given.fit(reps=19, rng=0).tests)
    assert "Seasons: 4 (found in the data)" in words(found)
    assert found.sensitivity([2]).equals(given.fit(reps=19, rng=0).sensitivity([2]))
    with pytest.warns(ac.exceptions.AssumptionWarning, match="seasons=4"):
        published = found.model.fit(method="asymptotic", reps=19, rng=0)
    assert (
        published.statistic == none.fit(method="asymptotic", reps=19).statistic != found.statistic
    )


@pytest.mark.parametrize("case", ["shift", "break"])
def test_breaks_and_shifts_leave_no_asymptotic_pvalues(case):
    made = model(n_factors=2, **CASES[case][0])
    result = made.fit(reps=19, rng=0)
    result.remove_data()
    result = pickle.loads(pickle.dumps(result))
    assert np.isnan(result.pvalue_asymptotic)
    assert result.tests["pvalue_asymptotic"].isna().all()
    assert result.tests["pvalue"].notna().all()
    assert result.unit_tests["pvalue"].isna().all()
    with refused("No limit distribution", "method='bootstrap'", error=ValueError):
        made.fit(method="asymptotic")
    with refused("none is published", error=ValueError):
        made.fit(reps=19).decompose()


def test_the_slopes_limit_has_the_terms_removed():
    sample = ac.simulate.micro_panel(n_periods=PERIODS, departure=0.2, rng=0)
    result = model(sample.data, factors=sample.factors, shifts=[27, 54]).fit(reps=19, rng=0)
    walks = np.random.default_rng(0).standard_normal((2000, 2, 3, 50)).reshape(2000, 2, -1)
    walks = walks.cumsum(axis=-1).reshape(2000, 2, 3, 50)
    walks = (walks - walks.mean(axis=-1, keepdims=True)).reshape(2000, 2, -1)
    y, x = (result.loadings.to_numpy() @ walks).swapaxes(0, 1)
    expected = ((y * x).sum(axis=1) / (x * x).sum(axis=1)).std()
    assert result.slope_distribution(reps=2000)["x"].std() == pytest.approx(expected, rel=0.1)


def test_the_dates_are_reported():
    result = model(**CASES["all"][0]).fit(reps=19, rng=0)
    assert result.terms.shape == (30, 3)
    first = result.terms.query("entity == 1")[["kind", "date"]].to_numpy().tolist()
    assert first == [["break", 50], ["shift", 30], ["impulse", 20]]
    assert all(fact in words(result) for fact in ("Breaks: 50", "Shifts: 30", "Seasons: 4"))
    assert model().fit(reps=19).terms.empty


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"breaks": 40}, "trend='ct'"),
        ({"shifts": 40, "trend": "n"}, "trend='c'"),
        ({"shifts": 1}, "no period before it"),
        ({"shifts": 400}, "nearest label is 80"),
        ({"shifts": "auto"}, "auto"),
        ({"shifts": {1: 40}}, "common to all series"),
        ({"impulses": range(2, 75)}, "too short"),
        ({"shifts": 40, "factors": SAMPLE.factors.assign(era=1e6 * (TIME >= 40))}, "'era'"),
    ],
)
@pytest.mark.filterwarnings("ignore::aggcoint.exceptions.AssumptionWarning")
def test_bad_terms(options, message):
    with refused(message, error=ValueError):
        model(**options)


@pytest.mark.filterwarnings("ignore::aggcoint.exceptions.AssumptionWarning")
@pytest.mark.parametrize(("other", "fault"), [(0, "constant"), (1, "collinear")])
def test_a_series_that_the_terms_explain_is_refused(other, fault):
    data = SAMPLE.data.copy()
    data.loc[3, "y"] = other * data.loc[3, "x"].to_numpy() + 7.3 * (TIME >= 40)
    with refused(fault, "entity 3", "dates and seasons"):
        model(data, shifts=40)
