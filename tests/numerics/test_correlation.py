import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import aggcoint as ac
from aggcoint.numerics import correlation
from aggcoint.numerics.correlation import PairCorrelations


def ragged(n_entities, seed=0):
    """A factor; four common spans, two of them apart; rare spans; and two flat stretches."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0.3, 1, (2, n_entities, 1))
    series = rng.standard_normal((2, n_entities, 30)) + loadings * rng.standard_normal(30) + 2
    spans = np.array([(0, 30), (0, 12), (9, 30), (15, 28)])[rng.integers(4, size=n_entities)]
    spans[::17] = rng.integers([0, 14], [12, 31], (len(spans[::17]), 2))
    series[0, [1, 17], :12] = 5
    return np.where(
        (np.arange(30) >= spans[:, :1]) & (np.arange(30) < spans[:, 1:]), series, np.nan
    )


def by_pandas(series):
    present = 1.0 * ~np.isnan(series[0])
    rho = np.array([pd.DataFrame(each.T).corr(min_periods=4) for each in series])
    return np.where(np.tri(len(present)), np.nan, rho), present @ present.T


@pytest.mark.parametrize("most", [2000, 259], ids=["all pairs", "one sampled group"])
def test_sums_by_span_equal_sums_over_pairs(monkeypatch, most):
    monkeypatch.setattr(correlation, "MOST_FOR_ALL_PAIRS", most)
    series = ragged(260)
    rho, shared = by_pandas(series)
    pairs, usable = PairCorrelations(series, 4), ~np.isnan(rho)
    terms = np.nansum(np.sqrt(shared) * rho, axis=0)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (5, 260))
    assert_allclose(pairs.signed_sums(signs), (signs @ terms * signs).sum(axis=1))
    chance = np.sqrt(2 / np.pi / (np.broadcast_to(shared, rho.shape)[usable] - 1)).mean()
    cd, means = terms.sum() / usable.sum() ** 0.5, np.nanmean([rho, np.abs(rho)], axis=(1, 2, 3))
    assert_allclose(pairs.means(), [usable.sum(), cd, *means, chance, most < 260])


def test_a_sample_of_pairs_is_close_and_ignores_order_and_units(monkeypatch):
    series = ragged(1100)
    exact = PairCorrelations(series, 4).means()
    monkeypatch.setattr(correlation, "MOST_FOR_ALL_PAIRS", 1000)
    found = PairCorrelations(series, 4).means()
    assert 0 < abs(found.absolute - exact.absolute) < 0.002
    assert_allclose(found[:3], exact[:3])
    shuffled = series[::-1, np.random.default_rng(1).permutation(1100)]
    shuffled = shuffled * np.arange(1, 1101)[:, None]
    assert_allclose(PairCorrelations(shuffled, 4).means(), found)


def test_a_wide_panel_forms_few_pairs_and_says_so(monkeypatch):
    formed, blocks = [], PairCorrelations._blocks

    def counting(self, members, n_rows):
        formed.append(len(members) * n_rows)
        return blocks(self, members, n_rows)

    monkeypatch.setattr(PairCorrelations, "_blocks", counting)
    index = pd.MultiIndex.from_product([range(3000), range(1990, 2002)])
    y = pd.Series(np.random.default_rng(0).standard_normal((3000, 12)).cumsum(1).ravel(), index)
    test = ac.cross_dependence(y, reps=19, rng=0)
    assert sum(formed) < 300 * 3000
    assert test.n_pairs == 3000 * 2999 // 2
    assert "fixed sample of pairs" in " ".join(str(test).split())
    assert "fixed sample" not in " ".join(str(ac.cross_dependence(y.loc[:9], reps=19)).split())
