from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import coint

import aggcoint as ac
from aggcoint.pretests import placebo
from tests.pretests.support import ASYMPTOTIC, as_frame, cointegration, walks
from tests.support import dataset, words

QUICK = {"reps": 39, "rng": 0}


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def test_the_pvalue_is_the_share_of_pairings_that_fit_as_well():
    frame = walks(5, n_vars=3, seed=4, trim={1: (6, 0), 2: (0, 3)})
    lags = dict(zip(frame.index.levels[0], [0, 2, 1, 1, 3], strict=True))
    window = frame.query("1956 <= year <= 1986")
    pairs = np.array(
        [
            [
                coint(window.loc[i, "y"], window.loc[j, ["x1", "x2"]], "ct", "aeg", lags[i], None)[
                    0
                ]
                for j in lags
            ]
            for i in lags
        ]
    )
    values = window.to_numpy().reshape(5, -1, 3).swapaxes(1, 2)
    assert_allclose(placebo.pair_statistics(values, "ct", np.array([*lags.values()])), pairs)

    sums = np.array([pairs[range(5), order].sum() for order in permutations(range(5))])
    model = cointegration(frame, trend="ct", k_ar_diff=lags)
    inference = model.fit(reps=1, rng=0)._inference._replace(reps=20_000)
    spec = model._specification
    found = placebo.run_placebo(spec, spec.aligned(), spec.lags.limits, inference)
    assert found.pvalue == pytest.approx((sums <= sums[0]).mean(), abs=0.01)
    assert 0.1 < found.pvalue < 0.9


def test_pairings_stay_within_their_groups():
    pairs = np.zeros((2, 3, 3))
    pairs[0], pairs[1, :2, :2] = np.eye(3), 10 + 10 * np.eye(2)
    sums = placebo._permuted_sums(pairs, np.array([3, 2]), np.random.default_rng(0), 200)[0]
    assert set(sums) == {20, 21, 23, 40, 41, 43}


def test_groups_have_like_spans_and_leave_out_those_that_cut_them():
    starts = np.repeat([40, 0, 0, 85], [21, 22, 1, 1])
    lengths = np.repeat([60, 60, 12, 40], [21, 22, 1, 1])
    labels = np.arange(45)[::-1]
    found = list(placebo.groups(starts, lengths, labels, 11))
    assert [len(group.members) for group in found] == [15, 8, 13]
    assert found[0].members.tolist() == list(range(42, 27, -1))
    assert all(len(group.dates) == 60 for group in found)
    assert not {43, 44} & set(np.concatenate([group.members for group in found]))


def test_the_three_verdicts():
    v, x = noise(2, 24, 60)
    x, trend = x.cumsum(axis=-1), np.random.default_rng(1).standard_normal(60).cumsum()
    tied, unrelated, shared = (
        cointegration(as_frame(np.stack(pair, axis=1), {0: (45, 0)})).fit(**QUICK)
        for pair in [(x + v, x), (v.cumsum(axis=-1), x), (trend + v, trend + np.roll(v, 30, 1))]
    )
    assert (tied.verdict, tied.placebo_pvalue) == ("cointegration", 0.025)
    assert "placebo leaves out 'e00'" in words(tied)
    assert unrelated.verdict == "no cointegration found"
    assert shared.verdict == "undecided"
    assert shared.pvalue <= 0.05 < shared.placebo_pvalue
    assert "Undecided. At the 5% level" in words(shared)
    assert "some entities cointegrate, which" not in words(shared)
    published = shared.model.fit(**ASYMPTOTIC)
    assert (published.placebo_pvalue, published.verdict) == (None, "cointegration")


@pytest.mark.parametrize(
    ("n_entities", "reason"), [(4, "needs 5 entities"), (6, "same regressors")]
)
def test_without_a_placebo_the_bootstrap_decides(n_entities, reason):
    v, x = noise(2, n_entities, 60)
    x = x.cumsum(axis=-1)
    if n_entities > 4:
        x = (x[0] + 5) * np.arange(1, 7)[:, None]
    result = cointegration(as_frame(np.stack([x + v, x], axis=1))).fit(**QUICK)
    assert np.isnan(result.placebo_pvalue)
    assert result.verdict == "cointegration"
    assert any(reason in caution for caution in result.cautions)


def test_the_order_of_entities_does_not_matter():
    frame = walks(23, 25)
    flat = frame.reset_index()
    backwards = (
        flat["id"]
        .astype("category")
        .cat.reorder_categories(frame.index.levels[0][::-1], ordered=True)
    )
    results = [
        cointegration(data).fit(**QUICK)
        for data in (frame, flat.assign(id=backwards).set_index(["id", "year"])[::-1])
    ]
    assert results[0].placebo_pvalue == results[1].placebo_pvalue


def test_interest_rates_cointegrate_and_import_prices_are_undecided():
    rates, prices = (
        ac.PanelCointegration.from_formula(formula, dataset(name), entity="country", time=time)
        for formula, name, time in [
            ("lr ~ r", "gvar_rates.csv", "quarter"),
            ("lpm5 ~ lfp5 + llcusd", "erpt.csv", "month"),
        ]
    )
    assert rates.fit(**QUICK).verdict == "cointegration"
    assert prices.fit(reps=199, rng=0).verdict == "undecided"
