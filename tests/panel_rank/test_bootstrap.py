"""The lag order, the null model, and the draws themselves."""

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from statsmodels.tsa.vector_ar.vecm import VECM

import aggcoint as ac
from aggcoint.panel_rank import bootstrap

pytestmark = pytest.mark.filterwarnings(
    "ignore:Column .* is the same for all entities",
    "ignore:Entities .* have identical data",
    "ignore:Entity .* is an exact linear combination",
)


def independent(**design):
    return ac.simulate.panel_var(n_factors=0, rng=0, **design).data


def copies(count, n_periods=60):
    """One entity's data, many times."""
    one = independent(n_entities=1, n_periods=n_periods).loc[1]
    return pd.concat(dict.fromkeys(range(count), one), names=["entity"])


@pytest.fixture
def null_models(monkeypatch):
    """Fit a model, and return the null models that its bootstrap used, by rank and group."""
    seen, fit_processes = [], bootstrap.fit_processes

    def recording(*arguments):
        seen.append(fit_processes(*arguments))
        return seen[-1]

    def fit(model, **options):
        seen.clear()
        model.fit(reps=1, rng=0, **options)
        return list(seen)

    monkeypatch.setattr(bootstrap, "fit_processes", recording)
    return fit


def draw(model, size):
    """Panels (draw, entity, variable, time), in the data's units."""
    systems = model.simulate(np.random.default_rng(1), size)
    return systems.series * systems.units


def roots(model):
    """The moduli of each entity's roots, the largest first."""
    n_vars, size = model.var.shape[1:]
    companions = [np.vstack([var, np.eye(size - n_vars, size)]) for var in model.var]
    return np.sort(np.abs(np.linalg.eigvals(companions)))[:, ::-1]


@pytest.mark.parametrize("design", [{"ma": -0.4}, {"volatility": 3}], ids=str)
def test_the_bootstrap_mends_a_size_that_the_published_test_loses(design):
    panels = (
        ac.simulate.panel_var(n_entities=25, n_periods=50, n_factors=0, rng=seed, **design).data
        for seed in range(12)
    )
    models = [ac.PanelSLRank(panel[["y1", "y2"]], n_factors=0) for panel in panels]
    assert sum(model.fit(reps=9, rng=0).pvalue[0] <= 0.05 for model in models) <= 3
    assert sum(model.fit(method="asymptotic").pvalue[0] <= 0.05 for model in models) >= 6


@pytest.mark.parametrize(
    ("model", "options", "resampling"),
    [
        (ac.PanelSLRank, {"n_factors": 2}, "entity_wild"),
        (ac.PanelSLRank, {"n_factors": 2, "k_ar_diff": "aic"}, "wild"),
        (ac.PanelSLRank, {"n_factors": 0, "breaks": 40, "seasons": 4}, "iid"),
        (ac.PanelJohansen, {"n_factors": 2}, "entity_wild"),
        (ac.PanelJohansen, {"n_factors": 0, "restricted": False}, "entity_wild"),
    ],
)
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_the_rank_is_found(rank, model, options, resampling):
    psi = [0.4] * rank + [1] * (3 - rank)
    panel = ac.simulate.panel_var(psi=psi, n_factors=options["n_factors"], rng=0).data
    result = model(panel, **options).fit(reps=39, resampling=resampling, rng=0)
    assert result.rank == rank


@pytest.mark.parametrize("resampling", ["entity_wild", "iid"])
@pytest.mark.parametrize(
    ("rows", "terms"),
    [
        ("time > 0", {}),
        ("time > 0", {"shifts": 30}),
        ("time > 0", {"shifts": {2: 30}}),
        ("entity > 3 or 3 * entity < time < 50 + 3 * entity", {}),
    ],
    ids=["balanced", "shift", "own shift", "ragged"],
)
def test_draws_lose_their_fit_on_the_factors(null_models, rows, terms, resampling):
    panel = ac.simulate.panel_var(n_periods=60, rng=0).data.query(rows)
    model = ac.PanelSLRank(panel, n_factors=2, k_ar_diff=1, **terms)
    shocks = model.fit(method="asymptotic").factors.diff()
    for (process,) in null_models(model, resampling=resampling):
        whole = draw(process._replace(part=process.part._replace(factors=None)), 20)
        net = draw(process, 20)
        for position, (entity, own) in enumerate(panel.groupby(level=0)):
            dates = own.index.get_level_values("time")[1:]
            regressors = [np.ones(len(dates)), *shocks.loc[dates].to_numpy().T]
            regressors = np.transpose(regressors)
            if terms.get("shifts") in (30, {entity: 30}):
                regressors = np.column_stack([regressors, dates == 30])
            before, after = (np.diff(x[7, position, :, : len(own)]).T for x in (whole, net))
            loadings = np.linalg.lstsq(regressors, before, rcond=None)[0][1:3]
            others = np.delete(regressors, [1, 2], axis=1)
            gap = before - regressors[:, 1:3] @ loadings - after
            assert abs(loadings).min() > 1e-6
            assert_allclose(gap, others @ np.linalg.lstsq(others, gap, rcond=None)[0], atol=1e-9)


@pytest.mark.parametrize("volatility", [1, 4, 1 / 4])
@pytest.mark.parametrize(
    "rows", ["time > 0", "entity > 1 or time < 38"], ids=["balanced", "ragged"]
)
def test_draws_net_of_the_factors_have_the_samples_volatility(null_models, rows, volatility):
    def log_ratio(series):
        squares = np.diff(series[..., 1:, :, :]) ** 2
        return np.log(squares[..., 23:].mean() / squares[..., 2:16].mean())

    design = {"psi": (1, 1, 1), "n_entities": 30, "n_periods": 40, "volatility": volatility}
    own = ac.simulate.panel_var(n_factors=0, rng=0, **design).data
    rng = np.random.default_rng(0)
    common = 9 * rng.standard_normal((30, 1, 3, 4)) @ rng.standard_normal((40, 4, 1)).cumsum(0)
    panel = (own + common.reshape(-1, 3)).query(rows)
    (process,) = null_models(ac.PanelSLRank(panel, n_factors=4, k_ar_diff=0, seasons=None))[0]
    draws = process.simulate(rng, 200).series
    assert log_ratio(draws) == pytest.approx(log_ratio(process.part.systems.series), abs=0.12)


def test_smooth_series_and_a_smooth_factor_fake_no_rank():
    def rejects(seed):
        rng = np.random.default_rng(seed)
        growth = signal.lfilter([1], [1, -0.9], rng.standard_normal((30, 2, 55)))
        growth += rng.uniform(1, 2, (30, 2, 1)) * np.linspace(4, -4, 55)
        index = pd.MultiIndex.from_product([range(30), range(55)])
        frame = pd.DataFrame(growth.cumsum(-1).swapaxes(1, 2).reshape(-1, 2), index, ["y", "x"])
        return ac.PanelJohansen(frame, n_factors=1, k_ar_diff=1).fit(reps=9, rng=seed).rank > 0

    assert sum(map(rejects, range(12))) <= 3


def with_outliers(panel, lasting=()):
    """Outliers of 20 in y1 at period 30, which pass in all entities but the ``lasting``."""
    entity, time = (panel.index.get_level_values(level) for level in (0, 1))
    return panel.assign(y1=panel["y1"] + 20 * ((time == 30) | entity.isin(lasting) & (time > 30)))


def test_draws_get_the_outliers_that_pass_at_an_impulse(null_models):
    panel = independent(n_entities=40, n_periods=60)

    def process(data, impulses=30):
        model = ac.PanelJohansen(data, n_factors=0, k_ar_diff=1, impulses=impulses)
        return null_models(model)[0][1]  # the second group of entities

    last = process(with_outliers(panel, lasting=[40]))
    systems, rng = last.part.systems, np.random.default_rng(0)
    (series,) = bootstrap._draw(last, systems.lags, lambda draws: draws.series, rng, 400)
    mean = series.mean(axis=0) * systems.units
    leaps = mean[..., 29] - (mean[..., 28] + mean[..., 30]) / 2
    assert_allclose(leaps[:-1, 0], 20, atol=2.5)
    assert abs(leaps[:, 1:]).max() < 2.5
    assert abs(leaps[-1, 0]) < 6
    assert abs(last.shocks * systems.units)[:-1].max() < 8
    assert process(panel).part.outliers is None
    assert process(with_outliers(panel), [30, 31, 32]).part.outliers is None


def test_a_passing_outlier_fakes_no_rank():
    panels = [with_outliers(ac.simulate.panel_var(n_factors=0, rng=n).data) for n in range(8)]
    models = [ac.PanelJohansen(p[["y1", "y2"]], n_factors=0, impulses=30) for p in panels]
    results = [model.fit(reps=9, rng=0) for model in models]
    assert sum(result.pvalue[0] <= 0.05 for result in results) <= 2
    assert sum(result.k_ar_diff.max() > 1 for result in results) <= 2
    assert all(result.tests.loc[0, "pvalue_asymptotic"] < 0.01 for result in results)
    assert "draws have the same outliers" in " ".join(str(results[0].summary()).split())


def test_pvalues_count_the_draws():
    result = ac.PanelSLRank(ac.simulate.panel_var(rng=1).data).fit(reps=39, rng=0)
    draws = result.null_distribution
    assert len(draws) == 1999
    assert_allclose(result.pvalue, (1 + (draws >= result.statistic).sum()) / (1 + len(draws)))
    assert_allclose((draws > result.critical_values["5%"]).mean(), 0.05, atol=0.001)
    exceedances = result.unit_pvalues * 40 - 1
    assert_allclose(exceedances, exceedances.round(), atol=1e-12)

    scores = stats.norm.ppf((exceedances + 0.5) / 40)
    rho = np.maximum(-1 / 9, 1 - scores.var(axis=0, ddof=1))
    rho += 0.2 * np.sqrt(2 / 11) * (1 - rho)
    expected = stats.norm.cdf(scores.sum(axis=0) / np.sqrt(10 + 90 * rho))
    assert_allclose(result.combined_tests.loc["hartung", "pvalue"], expected)


@pytest.mark.parametrize(
    ("design", "lags"), [({}, 1), ({"ma": -0.55}, 3), ({"ma": 0.35}, 2)], ids=str
)
def test_the_lag_order_follows_the_pooled_test(design, lags):
    panel = independent(n_entities=8, n_periods=90, **design)

    def z(lag):
        nobs = 90 - lag - 1
        fits = (
            VECM(rows.to_numpy(), k_ar_diff=lag, coint_rank=3, deterministic="colo").fit()
            for _, rows in panel.groupby("entity")
        )
        traces = np.array([np.trace(fit.gamma[:, -3:]) for fit in fits])
        return np.sqrt(3 * nobs / 8) * (traces / 3 - (1.7 + lag % 2) / nobs).sum()

    expected = max((lag for lag in (2, 3, 4) if abs(z(lag)) > 1.96), default=1)
    assert expected == lags
    assert (ac.PanelSLRank(panel, n_factors=0).fit(reps=1, rng=0).k_ar_diff == lags).all()


def test_which_lags_the_null_model_has(null_models):
    def lags(panel, **options):
        model = null_models(ac.PanelSLRank(panel, n_factors=0, **options))[0][0]
        return model.part.systems.lags.tolist()

    plain, noisy = (independent(n_entities=4, n_periods=300, ma=ma) for ma in (0, -0.5))
    assert lags(noisy, maxlags=2) == lags(noisy, maxlags=2, k_ar_diff="bic") == [3] * 4
    assert lags(noisy, k_ar_diff=2) == [2] * 4
    assert lags(plain, k_ar_diff={1: 0, 2: 2, 3: 1, 4: 0}) == [0, 2, 1, 0]


def test_an_entity_without_a_lag_has_none_in_its_draws(null_models):
    panel = independent(n_entities=2, n_periods=400, ar=0.6)
    model = null_models(ac.PanelSLRank(panel, n_factors=0, k_ar_diff={1: 0, 2: 1}))[0][0]
    steps = np.diff(draw(model, 10))
    autocorrelation = (steps[..., 1:] * steps[..., :-1]).mean((0, 2, 3)) / steps.var((0, 2, 3))
    assert_allclose(autocorrelation, [0, 0.6], atol=0.06)


def test_the_null_model_has_the_null_rank_and_the_true_dynamics(null_models):
    """At T = 30 the estimates are far off: the root near 0.45, and the lag near 0.3."""
    panel = independent(n_entities=300, n_periods=30, psi=(0.7, 1, 1), ar=0.5) * [1, 50, 0.01]
    by_rank = null_models(ac.PanelSLRank(panel, n_factors=0, k_ar_diff=1))
    for rank, models in enumerate(by_rank):
        moduli = np.concatenate([roots(model) for model in models])
        assert_allclose(moduli[:, : 3 - rank], 1)
        assert moduli[:, 3 - rank :].max() < 0.981
    var = np.concatenate([model.var for model in by_rank[1]])
    gamma = -np.trace(var[..., 3:], axis1=1, axis2=2)
    pi = np.trace(var[..., :3], axis1=1, axis2=2) - gamma - 3
    assert_allclose(pi, -0.3 * 0.5, atol=0.05)
    assert_allclose(gamma, 0.7 * 0.5 + 0.5 + 0.5, atol=0.08)


@pytest.mark.parametrize("model", [ac.PanelSLRank, ac.PanelJohansen])
def test_draws_at_rank_1_cointegrate_with_the_true_slope(null_models, model):
    panel = independent(n_entities=20, n_periods=400, psi=(0.5, 1, 1))
    panel["y1"] += 2 * panel["y2"]
    draws = draw(null_models(model(panel * [1, 10, 1], n_factors=0, k_ar_diff=0))[1][0], 5)
    y1, y2 = np.moveaxis(draws - draws.mean(axis=-1, keepdims=True), 2, 0)[:2]
    assert (y1 * y2).sum() / (y2 * y2).sum() == pytest.approx(0.2, rel=0.03)


def test_relations_that_differ_by_entity_keep_their_strength(null_models):
    panel = independent(n_entities=30, n_periods=150, psi=(0.6, 1, 1))
    rotations = np.linalg.qr(np.random.default_rng(0).standard_normal((30, 3, 3)))[0]
    panel[:] = (panel.to_numpy().reshape(30, -1, 3) @ rotations).reshape(-1, 3)
    model = null_models(ac.PanelSLRank(panel, n_factors=0, k_ar_diff=0))[1][0]
    assert_allclose(roots(model)[:, 2], 0.6, atol=0.05)


@pytest.mark.parametrize("resampling", ["entity_wild", "wild"])
def test_wild_shocks_are_the_corrected_residuals_at_their_dates(null_models, resampling):
    panel = independent(n_entities=2, n_periods=40, volatility=3)
    rank_test = ac.PanelSLRank(panel, n_factors=0, k_ar_diff=1)
    model = null_models(rank_test, resampling=resampling)[0][0]
    steps = np.diff(panel.loc[2], axis=0)
    regressors = np.c_[np.ones(38), steps[:-1]]
    hat = regressors @ np.linalg.pinv(regressors)
    resid = (steps[1:] - hat @ steps[1:]) / np.maximum(1 - hat.diagonal(), 0.25)[:, None]
    shocks = model.draw_shocks(np.random.default_rng(0), 200) * model.part.systems.units
    signs = shocks[:, 1] / np.r_[resid[:2], resid].T
    assert_allclose(signs, np.tile(np.sign(signs[:, :1]), (1, 3, 1)))
    assert abs(signs.mean()) < 0.03
    assert abs((signs[..., 1:] * signs[..., :-1]).mean()) < 0.03


def test_iid_shocks_move_between_dates(null_models):
    panel = independent(n_entities=2, volatility=5)
    model = null_models(ac.PanelSLRank(panel, n_factors=0), resampling="iid")[0][0]
    shocks = model.draw_shocks(np.random.default_rng(0), 100)
    assert shocks[..., :30].std() == pytest.approx(shocks[..., 30:].std(), rel=0.1)


def test_rows_that_pulses_fit_take_a_neighbours_residual(null_models):
    model = ac.PanelSLRank(
        independent(n_entities=2), n_factors=0, k_ar_diff=1, shifts=30, impulses=3
    )
    shocks = null_models(model)[0][0].shocks
    assert_array_equal(shocks[..., [29, 30]], shocks[..., [28, 28]])
    assert_array_equal(shocks[..., 2], shocks[..., 3])
    assert np.abs(shocks).min() > 1e-6


def test_shared_signs_follow_the_calendar(null_models):
    panel = independent(n_entities=2, n_periods=60).query("entity == 1 or time > 7")
    model = null_models(ac.PanelSLRank(panel, n_factors=0), resampling="wild")[0][0]
    signs = np.sign(model.draw_shocks(np.random.default_rng(0), 20) * model.shocks)
    assert_array_equal(signs[:, 0, :, 7:], signs[:, 1, :, :53])


@pytest.mark.parametrize("resampling", ["entity_wild", "iid", "wild"])
def test_entities_share_random_numbers_only_under_wild(resampling):
    """Of 64 copies, drawn in two groups, the mean varies as one does or as 64 independent ones."""
    options = {"reps": 60, "resampling": resampling, "rng": 0}
    panel = ac.PanelSLRank(copies(64, 30)[["y1"]], n_factors=0, k_ar_diff=0).fit(**options)
    assert panel.unit_pvalues[0].nunique() == 1 or resampling != "wild"
    assert panel.null_distribution[0].std() == pytest.approx(
        8 if resampling == "wild" else 1, rel=0.5
    )


@pytest.mark.parametrize("resampling", ["entity_wild", "iid", "wild"])
def test_groups_of_entities_have_their_own_random_numbers(null_models, resampling):
    model = ac.PanelSLRank(copies(64)[["y1"]], n_factors=0, k_ar_diff=0)
    first, second = (np.diff(draw(m, 20)) for m in null_models(model, resampling=resampling)[0])
    for other in (second[:, :-1], first[:, 1:]):
        correlation = np.corrcoef(first[:, :-1].ravel(), other.ravel())[0, 1]
        assert correlation == pytest.approx(float(resampling == "wild"), abs=0.03)


@pytest.mark.parametrize(("trend", "power"), [("n", 0), ("c", 1), ("ct", 2)])
def test_draws_keep_the_level_drift_or_curve_that_the_statistic_depends_on(
    null_models, trend, power
):
    panel = independent(n_entities=4, psi=(0.5, 1, 1))
    time = panel.index.get_level_values("time").to_numpy()
    panel["y2"] += 500 * (time / 100) ** power
    panel["y1"] += panel["y2"]
    model = ac.PanelJohansen(panel, n_factors=0, trend=trend, restricted=False, k_ar_diff=1)
    data = panel.to_numpy().reshape(4, 100, 3).swapaxes(1, 2)
    for (null_model,) in null_models(model):
        draws = draw(null_model, 30)
        if power < 2:
            start = data[..., :1] * (power > 0)
            assert np.abs(draws.mean(axis=0) - (data - start)).max() < 100
        else:
            curve = np.polyfit(np.arange(100) / 100, draws.mean(axis=(0, 1)).T, 2)[0]
            assert_allclose(curve, [500, 500, 0], atol=40)


def test_every_draw_has_the_samples_drift(null_models):
    panel = independent(n_entities=3)
    model = ac.PanelJohansen(panel, n_factors=0, trend="c", restricted=False, k_ar_diff=0)
    ends = panel.xs(100, level="time") - panel.xs(1, level="time")
    assert_allclose(draw(null_models(model)[0][0], 5)[..., -1], [ends] * 5)


def test_pooled_draws_have_the_pooled_slope(null_models):
    panel = independent(n_entities=6, psi=(0.5, 1, 1))
    slopes = 2 + 0.2 * panel.index.get_level_values("entity")
    panel["y1"] += slopes * panel["y2"]
    model = ac.PanelJohansen(panel, n_factors=0, pooled=True, k_ar_diff=1)
    result = model.fit(reps=19, rng=0)
    assert len(result.null_distribution) == 19
    null_model = null_models(model)[1][0]
    pi = null_model.var[..., :3] + null_model.var[..., 3:] - np.eye(3)
    rows = pi[:, 0] / null_model.part.systems.units[..., 0]
    assert_allclose(rows / rows[:, :1], [result.pooled_beta(1)["vector1"]] * 6)


@pytest.mark.parametrize("options", [{}, {"pooled": True}])
def test_workers_change_no_number(options):
    model = ac.PanelJohansen(independent(n_entities=40, n_periods=30), n_factors=0, **options)
    with joblib.parallel_config(backend="threading"):
        one, two = (model.fit(reps=30, rng=0, n_jobs=n).null_distribution for n in (1, 2))
    assert_array_equal(one, two)
