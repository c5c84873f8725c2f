"""Seasons that are found, and what a result says can undo its answer."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import aggcoint as ac
from aggcoint.base.inference import Inference
from aggcoint.exceptions import AssumptionWarning
from aggcoint.panel_rank import bootstrap, breitung, cautions, fitting
from tests.support import refused, words

BOTH = pytest.mark.parametrize("model", [ac.PanelSLRank, ac.PanelJohansen])
WAVE = np.tile(np.random.default_rng(2).standard_normal(12), 6)[:, None]


def panel(**design):
    return ac.simulate.panel_var(**{"n_entities": 8, "n_periods": 72, "rng": 0} | design).data


def with_seasons(frame, size=4.0):
    sizes = size * np.random.default_rng(1).uniform(0.5, 1.5, (8, 1, 3))
    return frame + (WAVE * sizes).reshape(-1, 3)


def fit(model, **options):
    return model.fit(**{"reps": 19, "rng": 0} | options)


def cautioned(result, text):
    return any(text in caution for caution in result.cautions)


WALKS = panel(n_factors=0)
SEASONAL = with_seasons(panel())


@BOTH
def test_seasons_are_found_and_their_size_changes_nothing(model):
    result = fit(model(SEASONAL))
    given = fit(model(with_seasons(panel(), 40), seasons=12))
    assert result.n_factors == 2
    assert_allclose(result.unit_statistics, given.unit_statistics, rtol=1e-6)
    assert_allclose(result.null_distribution, given.null_distribution, atol=1e-5)
    assert "12 (found in the data)" in words(result)
    assert model(WALKS).seasons.max() == model(SEASONAL, seasons=None).seasons.max() == 1


def test_the_asymptotic_test_only_warns_of_seasons():
    model = ac.PanelJohansen
    with pytest.warns(AssumptionWarning, match="seasons=12"):
        result = model(SEASONAL).fit(method="asymptotic")
    plain = model(SEASONAL, seasons=None).fit(method="asymptotic")
    assert_allclose(result.unit_statistics, plain.unit_statistics)
    assert cautioned(result, "seasons=12")
    assert fit(pickle.loads(pickle.dumps(result)).model).model.seasons.max() == 12


def test_with_factors_johansens_statistic_loses_the_seasonal_means_in_every_draw(monkeypatch):
    seen, unit_statistics = [], fitting.unit_statistics

    def recording(systems, *arguments):
        seen.append((systems.series.copy(), unit_statistics(systems, *arguments)))
        return seen[-1][1]

    monkeypatch.setattr(fitting, "unit_statistics", recording)
    fit(ac.PanelJohansen(SEASONAL, k_ar_diff=1), reps=2)
    (sample, (of_sample, _)), (draws, (of_draws, _)) = seen[:2]
    for series, found in [(sample[3], of_sample[3, 0]), (draws[1, 3], of_draws[1, 3, 0])]:
        steps = pd.DataFrame(np.diff(series).T)
        steps -= steps.groupby(steps.index % 12).transform("mean")
        levels = np.vstack([np.zeros(3), steps.cumsum()])
        assert found == pytest.approx(coint_johansen(levels, -1, 1).lr1[0])


@pytest.mark.parametrize(
    ("last", "options"), [(30, {}), (37, {"k_ar_diff": 5}), (37, {"n_factors": 18})]
)
def test_an_entity_without_room_for_the_seasons_goes_without(last, options):
    model = ac.PanelSLRank(SEASONAL.query("entity != 3 or time <= @last"), **options)
    assert model.seasons.tolist() == [12, 12, 1, 12, 12, 12, 12, 12]
    assert "not allowed for in 3" in " ".join(model._panel.notes)


def test_found_seasons_that_make_the_series_collinear_are_left_in():
    pattern = np.tile(np.random.default_rng(0).normal(0, 4, 12), 48)
    frame = WALKS.assign(y3=WALKS["y1"] + pattern)
    with pytest.warns(AssumptionWarning, match="leave them collinear"):
        result = fit(ac.PanelSLRank(frame, n_factors=0, k_ar_diff=1))
    plain = fit(ac.PanelSLRank(frame, n_factors=0, k_ar_diff=1, seasons=None))
    assert_allclose(result.pvalue, plain.pvalue)
    assert cautioned(result, "leave them collinear")


@pytest.mark.parametrize(
    ("model", "options", "inference"),
    [
        (ac.PanelSLRank, {"n_factors": 2}, {}),
        (ac.PanelSLRank, {"n_factors": 0}, {"method": "asymptotic"}),
        (ac.PanelJohansen, {"n_factors": 0, "pooled": True}, {"resampling": "wild"}),
    ],
)
def test_a_series_that_is_stationary_alone_is_told_from_a_relation(model, options, inference):
    frame = panel(psi=(0.4, 1, 1), n_factors=options["n_factors"], n_periods=120, rng=3)
    alone = fit(model(frame, **options), **inference)
    related = fit(model(frame.eval("y1 = 0.5 * y1 + y2"), **options), **inference)
    assert alone.rank == related.rank == 1
    assert cautioned(alone, "'y1' alone looks stationary")
    assert not cautioned(related, "stationary")
    alone.remove_data()
    assert "'Rate' alone looks stationary" in str(alone.summary(labels={"y1": "Rate"}))


def test_each_variable_alone_gets_the_statistic_of_a_model_of_it():
    specification = ac.PanelSLRank(WALKS, n_factors=0, k_ar_diff=1, breaks=30)._specification
    systems = fitting.systems_of(specification, specification.values, np.ones(8, dtype=int))
    found = fitting.variable_statistics(systems, specification.options)
    alone = ac.PanelSLRank(WALKS[["y2"]], n_factors=0, k_ar_diff=1, breaks=30)
    assert_allclose(found[:, 1], alone.fit(method="asymptotic").unit_statistics[0])


@pytest.mark.parametrize(
    ("frame", "options", "too_few"),
    [
        (WALKS, {"reps": 9}, False),
        (WALKS, {"reps": 9, "resampling": "wild"}, True),
        (WALKS.loc[1], {"reps": 9}, True),
        (WALKS.loc[[1, 2]], {"reps": 3}, True),
        (WALKS, {"reps": 9, "alpha": 1e-4}, True),
    ],
)
def test_draws_are_too_few_only_if_no_rank_could_be_rejected(frame, options, too_few):
    tied = frame.eval("y1 = y2 + 0.01 * y1")[["y1", "y2"]]
    tied["y1"] += np.random.default_rng(0).standard_normal(len(tied))
    result = fit(ac.PanelSLRank(tied, n_factors=0), **options)
    assert too_few or not cautioned(result, "Null rank 0")
    assert cautioned(result, "too few for a test") == too_few == (result.rank == 0)
    assert ("no single entity can reject" in words(result)) != too_few


def test_a_close_call_is_a_caution_only_where_it_decides_the_rank():
    model = ac.PanelSLRank(WALKS, n_factors=0)
    pvalues = (first := fit(model)).pvalue
    assert cautioned(fit(model, alpha=pvalues[0] + 0.01), "Null rank 0: The p-value")
    assert not cautioned(first, "Monte Carlo")
    later = ac.PanelSLRank(panel(n_factors=0, rng=7), n_factors=0)
    pvalues = fit(later).pvalue
    assert pvalues[0] > pvalues[1] + 0.1
    assert not cautioned(fit(later, alpha=pvalues[1]), "Monte Carlo")


@pytest.mark.parametrize("n_entities", [3, 20])
def test_the_monte_carlo_error_of_a_recombined_pvalue(n_entities):
    """Given their draws, sums of exponential terms have a known distribution."""
    rng, critical = np.random.default_rng(0), stats.gamma.isf(0.05, n_entities)
    pools = rng.exponential(size=(150, 200, n_entities))
    picks = rng.integers(200, size=(150, 1999, n_entities))
    pvalues = (np.take_along_axis(pools, picks, 1).sum(-1) > critical).mean(-1)
    reps = bootstrap.effective_reps(199, n_entities, 0.05, 0)
    assert pvalues.std() == pytest.approx(np.sqrt(0.05 * 0.95 / reps), rel=0.2)


def test_more_draws_also_steady_the_bias_correction():
    specification = ac.PanelSLRank(WALKS[["y1", "y2"]], n_factors=0, k_ar_diff=0)._specification
    systems = fitting.systems_of(specification, specification.values, np.zeros(8, dtype=int))

    def spread(reps):
        fits = (Inference("bootstrap", reps, "entity_wild", 0.05, s, 1, False) for s in range(5))
        sample = systems, systems.lags, 0 * systems.lags, [], specification.options, [1]
        return np.std([bootstrap.null_processes(*sample, f)[0][0].var for f in fits], axis=0).mean()

    assert spread(1999) < 0.6 * spread(199)


def test_signs_of_over_rejection_are_cautions_only_beside_a_rejection():
    model = ac.PanelSLRank(panel(psi=(0.5, 1, 1)), n_factors=0, seasons=None)
    for alpha, rejects in [(0.5, True), (1e-30, False)]:
        result = model.fit(method="asymptotic", alpha=alpha)
        assert "still correlated" in words(result)
        assert cautioned(result, "still correlated") == rejects == (result.rank > 0)


def test_a_seasonal_pattern_that_changes():
    growing = WALKS + (SEASONAL - panel()) * np.tile(np.arange(72) / 36, 8)[:, None]
    for frame, changes in [(growing, True), (with_seasons(WALKS), False)]:
        result = ac.PanelSLRank(frame, n_factors=0, seasons=12).fit(method="asymptotic")
        assert ("changes over the years" in words(result)) == changes


@BOTH
def test_the_bootstrap_takes_out_a_steady_change_in_the_seasons(model):
    change = (SEASONAL - panel()) * np.tile(np.arange(72) / 36, 8)[:, None]
    centred = change - np.tile(np.arange(72) / 36, 8)[:, None] * (SEASONAL - panel()).groupby(
        level=0
    ).transform("mean")
    small, large = (fit(model(WALKS + size * centred, n_factors=0)) for size in (1, 5))
    assert_allclose(small.unit_statistics, large.unit_statistics, rtol=1e-6)
    assert "a steady change in it was taken out" in words(small)
    assert "steady change" not in words(fit(model(with_seasons(WALKS), n_factors=0)))


def test_series_that_may_be_integrated_twice():
    smooth = WALKS.assign(y2=WALKS["y2"].groupby(level=0).cumsum())
    texts = [words(fit(ac.PanelSLRank(frame, n_factors=0))) for frame in (smooth, WALKS)]
    assert "The changes in 'y2' are very persistent" in texts[0]
    assert "very persistent" not in texts[1]


@pytest.mark.filterwarnings("ignore::aggcoint.exceptions.AssumptionWarning")
def test_johansens_impulse_does_not_cover_a_passing_outlier():
    time = WALKS.index.get_level_values("time").to_numpy()[:, None]

    def text(model, change, impulses):
        built = model(WALKS + 10 * change, n_factors=0, k_ar_diff=1, impulses=impulses)
        return words(built.fit(method="asymptotic"))

    assert "on the next 2 dates too" in text(ac.PanelJohansen, time == 30, 30)
    assert "leaps" not in text(ac.PanelJohansen, time == 30, [30, 31, 32])
    assert "leaps" not in text(ac.PanelJohansen, time >= 30, 30)
    assert "leaps" not in text(ac.PanelSLRank, time == 30, 30)


def test_johansen_without_factors_on_entities_that_move_together():
    def warns(model, data):
        result = model(data, n_factors=0, k_ar_diff=1).fit(reps=19, resampling="wild", rng=0)
        return "change in their common growth" in words(result)

    together = ac.simulate.panel_var(n_factors=2, rng=0).data
    assert warns(ac.PanelJohansen, together)
    assert not warns(ac.PanelSLRank, together)
    assert not warns(ac.PanelJohansen, WALKS)


def test_too_many_factors_for_a_ragged_panel():
    ragged = WALKS.query("entity < 4 or (time > 5 * entity and time < 90 - 3 * entity)")
    result = ac.PanelSLRank(ragged, n_factors=6).fit(method="asymptotic")
    assert cautioned(result, "6 factors did not settle")
    assert "start late or end early" in words(result)
    assert "share a date" not in words(result)


def test_iterations_stop_at_convergence(monkeypatch):
    frame = panel(design="vecm", psi=(0, 1, 1), n_factors=0)[["y1", "y2"]]

    def pooled(iterations):
        model = ac.PanelJohansen(frame, n_factors=0, pooled=True, iterations=iterations)
        return model.fit(method="asymptotic")

    endless = pooled(10**9)
    assert "Pooling: converged" in words(endless)
    monkeypatch.setattr(breitung, "_TOLERANCE", -1.0)
    assert_allclose(endless.pooled_beta(1), pooled(30).pooled_beta(1), rtol=1e-7)
    assert not np.allclose(endless.pooled_beta(1), pooled(1).pooled_beta(1), rtol=1e-5)
    for module in (breitung, cautions):
        monkeypatch.setattr(module, "MOST_ITERATIONS", 2)
    assert cautioned(pooled(10**9), "had not converged after 2 iterations")


@pytest.mark.parametrize(
    "options", [{"breaks": 30}, {"trend": "c"}, {"restricted": False}, {"pooled": True}]
)
def test_default_sensitivity_where_factors_are_not_allowed(options):
    result = ac.PanelJohansen(WALKS, n_factors=0, **options).fit(method="asymptotic")
    assert result.sensitivity().index.tolist() == [0]


def test_vectors_at_any_rank():
    frame = WALKS * [1e-9, 1, 1e9]
    model = ac.PanelJohansen(frame, n_factors=0, trend="c", restricted=False, k_ar_diff=1)
    result = model.fit(method="asymptotic", alpha=1e-9)
    result.remove_data()
    own = coint_johansen(WALKS.loc[5], 0, 1).evec
    for rank in range(4):
        expected = own[:, :rank] @ np.linalg.inv(own[:rank, :rank])
        units = np.array([1e-9, 1, 1e9])
        found = result.vectors(rank).loc[5] * units[:, None] / units[:rank]
        assert_allclose(found, expected, atol=1e-9)
    assert result.vectors().equals(result.beta)
    with refused("at most 3", error=ValueError):
        result.vectors(4)
