import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from aggcoint.base.specification import Specification
from aggcoint.base.term_selection import TermOptions, specify_with_terms
from aggcoint.data.reading import Needs, read_panel
from aggcoint.exceptions import AssumptionWarning, DataError
from aggcoint.numerics.deterministic import Deterministics, Dummies
from aggcoint.numerics.seasons import pattern_changes, seasonal_f

MONTHS = pd.period_range("2000-01", periods=96, freq="M")
QUARTERS = pd.period_range("2000Q1", periods=96, freq="Q")


def walks(period, n_entities=6, size=2.0):
    rng = np.random.default_rng(0)
    wave = size * np.resize(rng.standard_normal(period), 96)
    return rng.standard_normal((n_entities, 96)).cumsum(axis=1) + wave


def plain(panel, terms):
    return Specification(panel, terms, None)


def specified(values, times, specify=plain, **options):
    index = pd.MultiIndex.from_product([list("ABCDEF")[: len(values)], times])
    series = pd.Series(values.ravel(), index, name="y").dropna()
    panel = read_panel(Needs(lambda _: 5, levels=False), series)
    return specify_with_terms(panel, "c", TermOptions(seasons="auto", **options), specify)


@pytest.mark.parametrize("n_entities", [2, 6])
@pytest.mark.parametrize(
    ("period", "times", "expected"),
    [
        (12, MONTHS, 12),
        (4, QUARTERS, 4),
        (12, range(96), 12),
        (4, range(96), 4),
        (4, range(1920, 2016), 1),
        (4, pd.date_range("2001", periods=96), 1),
        (1, MONTHS, 1),
    ],
)
def test_the_period_that_is_found(period, times, expected, n_entities):
    found = specified(walks(period, n_entities), times).terms.dummies.seasons
    assert found.tolist() == [expected] * n_entities


def test_f_matches_scipy_on_a_ragged_panel():
    steps, counts = np.diff(walks(4, 2)), np.array([95, 50])
    own = [row[:n] - row[:n].mean() for row, n in zip(steps, counts, strict=True)]
    padded = np.array([np.pad(row, (0, 95 - len(row))) for row in own])
    expected = [stats.f_oneway(*(row[s::4] for s in range(4))).statistic for row in own]
    assert_allclose(seasonal_f(padded[:, None], counts, 4)[:, 0], expected)


def test_removal_subtracts_the_centred_seasonal_means_of_the_differences():
    values, lengths = walks(12, 2), np.array([96, 53])
    terms = Deterministics("c", lengths, Dummies.none(2)._replace(seasons=np.array([12, 4])))
    removed = terms.deseasonalised(values[:, None])[:, 0]
    for row, found, length, period in zip(values, removed, lengths, (12, 4), strict=True):
        steps = np.diff(row[:length])
        means = np.array([steps[s::period].mean() for s in range(period)])
        assert_allclose(
            np.diff(found[:length]), steps - np.resize(means - means.mean(), length - 1)
        )


def test_a_given_shift_moves_neither_the_search_nor_the_pattern():
    values, step = walks(12), 1e4 * (np.arange(96) >= 40)
    terms = specified(values + step, MONTHS, shifts=MONTHS[40]).terms
    assert terms.dummies.seasons.max() == 12
    without, shifted = (terms.deseasonalised(v[:, None]) for v in (values, values + step))
    assert_allclose(shifted - step, without, atol=1e-7)


def test_the_published_method_goes_without_and_warns_and_a_refit_gets_them_back():
    found = specified(walks(12), MONTHS)
    assert found.for_method("bootstrap") is found
    with pytest.warns(AssumptionWarning, match="seasons=12"):
        published = found.for_method("asymptotic")
    assert not published.seasonal
    assert published.for_method("bootstrap").seasonal
    assert_allclose(published.for_method("bootstrap").values, found.values)


def test_a_short_entity_goes_without():
    values = walks(12)
    values[2, 30:] = np.nan
    found = specified(values, MONTHS)
    assert found.terms.dummies.seasons.tolist() == [12, 12, 1, 12, 12, 12]
    assert "not allowed for in 'C'" in found.panel.notes[-1]


def test_auto_never_raises():
    def refusing(panel, terms):
        if terms.dummies.present:
            raise DataError("Too short. Use fewer lags.")
        return plain(panel, terms)

    with pytest.warns(AssumptionWarning, match="Too short"):
        assert not specified(walks(12), MONTHS, refusing).seasonal


def test_a_changing_pattern_is_the_least_squares_fit_of_dummies_times_time():
    values, time = walks(4, 2), np.arange(96)
    terms = Deterministics("c", np.array([96, 20]), Dummies.none(2)._replace(seasons=np.full(2, 4)))
    fixed = (time[:, None] % 4 == np.arange(3)) - 0.25
    dummies = np.c_[fixed, fixed * time[:, None]]
    steps = np.c_[np.diff(dummies, axis=0), np.ones(95)]
    expected = values[0] - dummies @ np.linalg.lstsq(steps, np.diff(values[0]), rcond=None)[0][:6]
    changing, plain = (terms.deseasonalised(values[:, None], c)[:, 0] for c in (True, False))
    assert_allclose(changing[0], expected, atol=1e-9)
    assert_allclose(changing[1], plain[1], atol=1e-9)  # five years are too few
    assert not pattern_changes(values[:, None], terms)
    assert pattern_changes(values[:, None] + 0.2 * dummies[:, 3], terms)
