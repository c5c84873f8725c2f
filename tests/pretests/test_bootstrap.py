import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from aggcoint.numerics.panel_sieve import PanelSieve
from aggcoint.numerics.processes import filtered
from tests.pretests.support import ASYMPTOTIC, as_frame, cointegration, unit_root, walks
from tests.support import words

TRIM = {0: (7, 0), 2: (3, 5), 3: (0, 4)}


@pytest.fixture
def drawn(monkeypatch):
    """Fit a model, and return its result with the null model and the panels that it drew."""

    def fit(model, reps=40):
        seen, draw = [], PanelSieve.draw

        def spy(null, rng, size):
            seen.append((null, draw(null, rng, size)))
            return seen[-1][1]

        with monkeypatch.context() as patch:
            patch.setattr(PanelSieve, "draw", spy)
            result = model.fit(reps=reps, rng=0)
        return result, seen[0][0], np.concatenate([panels for _, panels in seen])

    return fit


def plain_null(frame, order):
    """The coefficients and drifts, entity by entity, from statsmodels and Pope's closed form."""
    fits = []
    for _, own in frame.groupby("id"):
        steps = own[["x1", "y"]].diff().dropna().to_numpy()
        root = np.linalg.cholesky(np.cov(steps.T, bias=True))
        w = np.linalg.solve(root, steps.T).T
        past = np.hstack([w[order - j : -j] for j in range(1, order + 1)])
        ols = [sm.OLS(w[order:, j], sm.add_constant(past)).fit() for j in range(2)]
        resid = np.array([fit.resid for fit in ols])
        fits.append(
            {
                "A": np.array([fit.params[1:] for fit in ols]),
                "noise": np.array([fit.HC1_se[1:] ** 2 for fit in ols]),
                "S": resid @ resid.T / ols[0].df_resid,
                "H": ols[0].normalized_cov_params[1:, 1:],
                "mean": w.mean(axis=0),
                "n": len(w),
            }
        )
    coefs, noise = (np.array([fit[name] for fit in fits]) for name in ("A", "noise"))
    mean, signals = coefs.mean(axis=0), []
    for lag in (np.s_[..., 2 * j : 2 * j + 2] for j in range(order)):
        ratio = (1 - 1 / len(fits)) * noise[lag].sum() / ((coefs - mean)[lag] ** 2).sum()
        coefs[lag] = mean[lag] + np.sqrt(max(0, 1 - ratio)) * (coefs - mean)[lag]
    for own, fit in zip(coefs, fits, strict=True):
        f, one = np.vstack([own, np.eye(2 * order - 2, 2 * order)]).T, np.eye(2 * order)
        g = np.linalg.inv(one - f) + f @ np.linalg.inv(one - f @ f)
        g = g + sum(root * np.linalg.inv(one - root * f) for root in np.linalg.eigvals(f)).real
        own += fit["S"] @ g[:2] @ fit["H"]
        impact = np.linalg.inv(np.eye(2) - own.reshape(2, order, 2).sum(axis=1))
        signals.append(fit["n"] * fit["mean"] ** 2 / np.diag(impact @ fit["S"] @ impact.T))
    kept = np.sqrt(np.maximum(0, 1 - 1 / np.mean(signals, axis=0)))
    return coefs, kept * np.array([fit["mean"] for fit in fits])


def test_the_null_model_follows_its_definition(drawn):
    shocks = np.random.default_rng(0).standard_normal((6, 2, 60))
    steps = np.array(
        [filtered(own, ar) for own, ar in zip(shocks, np.r_[-0.4:0.5:6j], strict=True)]
    )
    frame = as_frame((steps + np.array([[0.3], [0.5]])).cumsum(axis=-1), TRIM)
    null = drawn(cointegration(frame, k_ar_diff=0), reps=1)[1]
    coefs, drift = plain_null(frame, order=3)
    assert_allclose(null.sieve.coefs, coefs, atol=1e-6)
    assert_allclose(null.drift, drift, atol=1e-6)
    assert np.ptp(coefs[:, 0, 0]) > 0.3
    assert drift[:, 0].min() > 0.1


def test_a_draw_gives_each_calendar_date_one_sign(drawn):
    model = cointegration(walks(trim=TRIM))
    _, null, panels = drawn(model)
    starts, lengths = model._panel.starts, model._panel.lengths
    signs = np.full((len(panels), 6, 2, 39), np.nan)
    for i, (start, length) in enumerate(zip(starts, lengths, strict=True)):
        w = np.linalg.solve(null.colour[i], np.diff(panels[:, i, :, :length]))
        w -= null.drift[i][:, None]
        shocks = w.copy()
        for lag, coefs in enumerate(np.split(null.sieve.coefs[i], 3, axis=1), 1):
            shocks[..., lag:] -= coefs @ w[..., :-lag]
        signs[:, i, :, start : start + length - 1] = shocks / null.sieve.resid[i, :, : length - 1]
        assert_allclose(panels[0, i, :, 0], model._panel.values[i, :, start])
    assert_allclose(np.abs(signs[~np.isnan(signs)]), 1, rtol=1e-6)
    by_date = signs[:, 1, 0].round()
    assert np.nanmax(np.abs(signs - by_date[:, None, None])) < 1e-6
    assert len(np.unique(by_date, axis=0)) == len(panels)
    assert abs(by_date.mean()) < 0.1
    assert abs((by_date[:, 1:] * by_date[:, :-1]).mean()) < 0.1


def test_the_residuals_rebuild_the_sample(drawn):
    frame = walks(n_vars=1)
    null = drawn(unit_root(frame), reps=1)[1]
    steps = np.diff(frame.to_numpy().reshape(6, 1, 40))
    rebuilt = null.colour @ autoregressions(null.sieve.coefs[:, 0], null.sieve.resid[:, 0])[:, None]
    assert_allclose(rebuilt, steps - steps.mean(axis=-1, keepdims=True), atol=1e-10)


def autoregressions(coefs, shocks):
    return np.array([lfilter([1], np.r_[1, -a], e) for a, e in zip(coefs, shocks, strict=True)])


def test_draws_keep_volatility_and_correlation(drawn):
    rng = np.random.default_rng(0)
    steps = 0.3 * rng.standard_normal((16, 1, 60)) + rng.standard_normal(60)
    steps[..., 30:] *= 4
    result, _, panels = drawn(unit_root(as_frame(steps.cumsum(axis=-1))), reps=99)
    changes = np.diff(panels[:, :, 0])
    assert changes[..., 35:].std() > 2 * changes[..., :25].std()
    assert np.corrcoef(changes[:, 0].ravel(), changes[:, -1].ravel())[0, 1] > 0.8
    # Independent entities would give a standard deviation near one.
    assert result.null_distribution.std() > 2.5


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_draws_keep_the_drift_and_the_slope(drawn, trend):
    v, x = np.random.default_rng(0).standard_normal((2, 6, 80))
    slopes = np.r_[-2:3:6j]
    steps = np.stack([v + slopes[:, None] * (x + 2), x + 2], axis=1)
    panels = drawn(cointegration(as_frame(steps.cumsum(axis=-1)), trend=trend))[2]
    changes = np.diff(panels)
    assert_allclose(changes.mean(axis=(0, 3)), steps[..., 1:].mean(axis=-1), atol=0.25)
    ours = [
        np.polyfit(own[:, 1].ravel(), own[:, 0].ravel(), 1)[0] for own in changes.swapaxes(0, 1)
    ]
    assert_allclose(ours, slopes, atol=0.3)


def test_unit_root_draws_follow_growth_that_slows(drawn):
    steps = np.random.default_rng(0).standard_normal((8, 1, 60))
    frame = as_frame((steps + (np.arange(60) < 30)).cumsum(axis=-1), TRIM)
    result, null, panels = drawn(unit_root(frame), reps=99)
    for i, (_, own) in enumerate(frame["y"].groupby("id")):
        w = np.diff(own)
        cosines = np.cos(np.pi * np.outer(np.arange(len(w)) + 0.5, range(3)) / len(w))
        growth = sm.OLS(w, cosines).fit().fittedvalues
        assert_allclose(np.diff(null.path[i, 0, : len(own)]), growth, atol=1e-10)
        shocks = null.colour[i, 0, 0] * autoregressions(null.sieve.coefs[i], null.sieve.resid[i])
        assert_allclose(shocks[0, : len(w)], w - growth, atol=1e-10)
    changes = np.diff(panels[:, 4:, 0])
    assert changes[..., :15].mean() > 0.8 > 0.2 > changes[..., -15:].mean()
    assert result.pvalue_asymptotic < 0.05 < result.pvalue
    assert "own path of growth" in words(result)


@pytest.mark.parametrize(("drift", "trend"), [(0.05, "c"), (2, "ct")])
def test_other_unit_root_draws_have_no_drift(drawn, drift, trend):
    steps = np.random.default_rng(0).standard_normal((12, 1, 80)) + drift
    model = unit_root(as_frame(steps.cumsum(axis=-1)), trend=trend)
    result, null, _ = drawn(model, reps=1)
    assert not np.ptp(null.path, axis=-1).any()
    assert not null.drift.any()
    assert result.grows is model.fit(**ASYMPTOTIC).grows is (drift > 1)
    assert "path of growth" not in words(result)


@pytest.mark.parametrize(("build", "n_vars"), [(unit_root, 1), (cointegration, 3)])
def test_each_draw_is_tested_as_the_sample_is(drawn, build, n_vars):
    options = {"k_ar_diff": "aic", "maxlags": 2} | ({"n_factors": 1} if n_vars == 1 else {})
    model = build(walks(n_vars=n_vars, trim=TRIM), **options)
    result, _, panels = drawn(model, reps=5)
    refits = []
    for panel in panels:
        dated = [
            np.roll(own, start, -1) for own, start in zip(panel, model._panel.starts, strict=True)
        ]
        refits.append(build(as_frame(np.array(dated), TRIM), **options).fit(**ASYMPTOTIC))
    assert len({tuple(refit.k_ar_diff) for refit in refits}) > 1
    assert_allclose(result.null_distribution, [refit.statistic for refit in refits])
    ours = result.tests["statistic"]
    right = ours.index.isin(["fisher", "fisher_normal", "panic", "pedroni_panel_v"])
    beyond = sum((refit.tests["statistic"] > ours) == right for refit in refits)
    assert_allclose(result.tests["pvalue"], (1 + beyond) / 6)
    below = sum(refit.unit_tests["adf"] <= result.unit_tests["adf"] for refit in refits)
    assert_allclose(result.unit_tests["pvalue"], (1 + below) / 6)


@pytest.mark.filterwarnings("ignore:seasons=4 contradicts")
@pytest.mark.parametrize("build", [unit_root, cointegration])
@pytest.mark.parametrize(
    "terms",
    [
        {"shifts": "auto", "seasons": 4},
        {"breaks": 1970, "impulses": 1980, "trend": "ct", "time_effects": True},
    ],
)
def test_each_draw_loses_its_terms_as_the_sample_does(drawn, build, terms):
    frame = walks(n_vars=1 + (build is cointegration))
    frame["y"] += 1000 * (frame.index.get_level_values("year") >= 1970)
    options = terms | {"k_ar_diff": 1} | ({"n_factors": 1} if build is unit_root else {})
    result, _, panels = drawn(build(frame, **options), reps=3)
    assert np.abs(np.diff(panels)).max() < 20
    refits = [build(as_frame(panel), **options).fit(reps=1, rng=0) for panel in panels]
    assert_allclose(result.null_distribution, [refit.statistic for refit in refits])
    if "shifts" in terms:
        assert len({refit.shift_date for refit in refits}) > 1


@pytest.mark.parametrize("build", [unit_root, cointegration])
def test_noise_doubles_the_lags_of_the_sample_and_the_draws_but_not_the_sieves(drawn, build):
    shocks = np.random.default_rng(0).standard_normal((8, 2, 120))
    frame = as_frame(filtered(shocks, 1, -0.7), {0: (100, 0)})
    result, null, _ = drawn(build(frame), reps=5)
    assert result.k_ar_diff.tolist() == [3] + [8] * 7
    assert null.sieve.order == 4
    assert "lags were doubled" in words(result)
    given = build(frame, k_ar_diff=result.k_ar_diff).fit(reps=5, rng=0)
    assert_allclose(result.null_distribution, given.null_distribution)
    assert result.model.fit(**ASYMPTOTIC).k_ar_diff.max() == 4
    assert build(frame, maxlags=5).fit(reps=1, rng=0).k_ar_diff.max() == 5
    assert build(as_frame(shocks.cumsum(axis=-1))).fit(reps=1, rng=0).k_ar_diff.max() == 4


def test_a_short_entity_lowers_only_its_own_sieve(drawn):
    shocks = np.random.default_rng(0).standard_normal((8, 2, 64))
    frame = as_frame(filtered(shocks, 0.5).cumsum(axis=-1), {0: (52, 0)})
    whole, long = (drawn(cointegration(data), reps=1)[1] for data in (frame, frame.drop("e00")))
    assert whole.sieve.coefs[0, :, :2].all()
    assert not whole.sieve.coefs[0, :, 2:].any()
    # Only the first lag is shrunk towards a mean that has the short entity in it.
    assert_allclose(whole.sieve.coefs[1:, :, 2:], long.sieve.coefs[:, :, 2:], atol=0.01)


def test_the_order_of_the_regressors_does_not_matter():
    frame = walks(n_vars=4)
    frame["x2"] += frame["x1"] + 0.5 * np.tile(np.arange(40), 6)
    one, other = (
        cointegration(frame[columns]).fit(statistic="kao_adf", reps=19, rng=0)
        for columns in (["y", "x1", "x2", "x3"], ["y", "x3", "x2", "x1"])
    )
    assert_allclose(one.null_distribution, other.null_distribution)
    assert_allclose(one.tests, other.tests)


def test_draws_from_a_cointegrated_panel_do_not_cointegrate():
    v, x = np.random.default_rng(0).standard_normal((2, 12, 80))
    x = x.cumsum(axis=-1)
    result = cointegration(as_frame(np.stack([x + v, x], axis=1))).fit(reps=39, rng=0)
    assert_array_equal(result.tests["pvalue"], 0.025)
    assert abs(np.median(result.null_distribution)) < 2
