"""Restrictions, normalisation, the choice of rank, and what the summary says."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from statsmodels.iolib.summary2 import summary_col

import aggcoint as ac
from aggcoint.base.results import relabelled
from tests.support import refused, words

VECTORS = np.array([[1.0, 0], [0, 1], [-1, -1]])
DATA = ac.simulate.cointegrated_system(VECTORS, rng=1).data.set_axis(["c", "i", "y"], axis=1)


@pytest.fixture(scope="module")
def result():
    return ac.ModifiedPC(DATA, rank=2).fit(reps=99, rng=0)


@pytest.mark.parametrize(
    "spec",
    [
        ["c - y", "i - y"],
        "c = y, 2 * i - c - y",
        VECTORS.tolist(),
        pd.DataFrame(VECTORS, DATA.columns).iloc[::-1],
        pd.DataFrame(VECTORS, DATA.columns).T,
    ],
)
def test_ways_to_write_h(result, spec):
    for test in (result.test_vectors, result.test_subspace):
        assert test(spec).statistic == pytest.approx(test(VECTORS).statistic)
        assert test(spec).pvalue == test(VECTORS).pvalue


def test_exclusion_is_a_subspace(result):
    assert result.test_exclusion("y").statistic == pytest.approx(
        result.test_subspace(["c", "i"]).statistic
    )


def test_names_with_brackets_and_spaces():
    names = ["np.log(c)", "real gdp", "Δy"]
    result = ac.ModifiedPC(DATA.set_axis(names, axis=1), rank=2).fit(method="asymptotic")
    written = result.test_vectors(["np.log(c) - Δy", "Q('real gdp') - Δy"])
    assert written.statistic == pytest.approx(result.test_vectors(VECTORS).statistic)
    assert result.t_test("real gdp:Δy = 1").effect == result.params.iloc[1]


def test_wald_test_follows_its_formula(result):
    distance = result.params - 1
    expected = distance @ np.linalg.solve(result.cov_params(), distance)
    for spec in ["c:y = 1, i:y = 1", ["c:y = i:y", "i:y = 1"], (np.eye(2), [1, 1])]:
        assert result.wald_test(spec).statistic == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "argument", "message"),
    [
        ("test_vectors", [1, -1], "needs 3 rows"),
        ("test_vectors", np.eye(3), "at most 2"),
        ("test_vectors", ["c - y", "2 * y - 2 * c"], "rank 1"),
        ("test_vectors", "c - gdp", "'c', 'i', 'y'"),
        ("test_vectors", "c - y = 1", "no constant"),
        ("test_vectors", [1, np.nan, 0], "finite"),
        ("test_subspace", "c - y", "test_vectors"),
        ("test_subspace", np.eye(3), "to restrict them"),
        ("test_exclusion", "gdp", "no variable 'gdp'"),
        ("test_exclusion", ["c", "y"], "from 1 to 1"),
        ("t_test", "y = 1", "'c:y', 'i:y'"),
        ("t_test", [1, 0, 0], "one column for each"),
        ("wald_test", "c:y = 1, c:y = 2", "rank 1"),
        ("normalize", "c", "2 variable"),
        ("normalize", ["c", "c"], "twice"),
    ],
)
def test_bad_restrictions(result, method, argument, message):
    with refused(message):
        getattr(result, method)(argument)


@pytest.mark.parametrize("rank", [-1, 4, 1.5, "full", True, None])
def test_rank_out_of_range(rank):
    with refused("from 0 to 3", repr(rank)):
        ac.ModifiedPC(DATA, rank=rank)


def test_normalize_gives_the_reordered_model(result):
    turned = result.normalize(on=["y", "i"])
    expected = ac.ModifiedPC(DATA[["y", "i", "c"]], rank=2).fit(method="asymptotic")
    pd.testing.assert_series_equal(turned.params, expected.params)
    pd.testing.assert_series_equal(turned.bse, expected.bse)
    assert turned.test_vectors(VECTORS).pvalue == result.test_vectors(VECTORS).pvalue
    assert "Relation: y =" in words(turned)
    assert list(result.params.index) == ["c:y", "i:y"]


@pytest.mark.filterwarnings("ignore:.*almost exactly collinear")
def test_a_singular_block_suggests_another():
    data = ac.simulate.cointegrated_system([0, 1, -1], error_scale=3e-5, n_periods=2000, rng=0).data
    result = ac.ModifiedPC(data, rank=1).fit(method="asymptotic")
    with refused("'x1'", "singular", "on=['x"):
        result.normalize(on="x1")


def test_summary_col(result):
    table = summary_col([result, result.normalize(["c", "y"])], stars=True).tables[0]
    assert table.loc["c:y"].iloc[0] == f"{result.params['c:y']:.4f}**"
    assert "y:i" in table.index


def test_labels_rename_the_coefficients(result):
    labels = {"c": "Spending", "y": "Output"}
    assert "Relation: Spending = 1" in result.summary(labels=labels).as_text()
    assert list(relabelled(result, labels).params.index) == ["Spending:Output", "i:Output"]
    assert list(relabelled(result.normalize(["y", "i"]), labels).bse.index) == [
        "Output:Spending",
        "i:Spending",
    ]
    errors = result.plot(labels=labels, fig=Figure()).axes[0]
    assert [text.get_text() for text in errors.get_legend().texts] == ["Spending", "i"]
    assert list(result.params.index) == ["c:y", "i:y"]


@pytest.mark.parametrize("on", [["c", "i"], ["y", "c"]])
def test_fitted_values_follow_the_normalised_relations(result, on):
    solved, (other,) = result.normalize(on), set(DATA) - set(on)
    slopes = solved.params.set_axis(on)
    constants = DATA[on].mean() - slopes * DATA[other].mean()
    assert list(solved.fittedvalues) == on
    assert_allclose(solved.fittedvalues, np.outer(DATA[other], slopes) + constants.to_numpy())
    assert_allclose(solved.predict(pd.DataFrame({other: [10.0]})), [10 * slopes + constants])


def test_series_are_the_data_times_the_vectors(result):
    rebuilt = result.resid @ result.beta.T + result.common_trends @ result.beta_perp.T
    assert_allclose(rebuilt, DATA - DATA.mean(), atol=1e-10)
    assert_allclose(result.beta_normalized, VECTORS, atol=0.03)


@pytest.mark.parametrize("statistic", ["kernel", "filtered"])
@pytest.mark.parametrize("rank", range(4))
def test_the_rank_is_found(rank, statistic):
    beta = np.array([[1, 0, 0], [0, 1, 0], [-1, -1, 1]])[:, :rank]
    samples = [ac.simulate.cointegrated_system(beta, n_periods=500, rng=n).data for n in range(20)]
    models = [ac.ModifiedPC(data, seasons=None) for data in samples]
    fits = [model.fit(method="asymptotic", rank_statistic=statistic) for model in models]
    assert sum(fit.rank == rank for fit in fits) >= 16
    assert all(list(fit.tests.index) == [3, 2, 1][: 4 - fit.rank] for fit in fits)


@pytest.mark.parametrize(
    ("data", "rank", "meaning"),
    [
        (
            DATA.diff().dropna().sample(frac=1, random_state=0).cumsum().to_numpy()[:, 2:],
            0,
            "do not",
        ),
        (np.random.default_rng(0).standard_normal((200, 2)), 2, "stationarity"),
    ],
)
def test_no_relation_and_full_rank(data, rank, meaning):
    result = ac.ModifiedPC(data).fit(rng=0)
    assert result.rank == rank
    assert result.params.empty
    assert result.conf_int().empty
    assert result.resid.shape[1] == result.fittedvalues.shape[1] == rank
    assert len(result.plot(fig=Figure()).axes) == 1
    assert meaning in words(result)
    with refused("no restriction to test"):
        result.test_exclusion("y1")


@pytest.mark.parametrize(
    ("note", "design", "scales"),
    [
        ("scales differ", {}, [100, 1, 1]),
        ("drift", {"drift": 1}, 1),
        ("confuse", {"error_scale": 20}, 1),
        ("persistent", {"ar": 0.9}, 1),
    ],
)
def test_notes(result, note, design, scales):
    data = ac.simulate.cointegrated_system(VECTORS, rng=1, **design).data * scales
    doubted = ac.ModifiedPC(data, rank=2).fit(reps=19, rng=0)
    assert note in words(doubted)
    assert (note in " ".join(doubted.cautions)) == (note != "drift")  # that only costs power
    assert note not in words(result)


def test_a_pvalue_at_its_floor_is_explained(result):
    for shown in (result, result.t_test("c:y = 2"), result.test_vectors("c - 2 * y")):
        assert "With 99 replications no p-value is below 0.01" in words(shown)
    assert "no p-value is below" not in words(result.test_vectors(VECTORS))


def test_a_test_without_power_says_so(result):
    data = ac.simulate.cointegrated_system(VECTORS, ar=0.8, error_scale=[1, 5], rng=1).data
    test = ac.ModifiedPC(data, rank=2).fit(reps=99, rng=0).test_vectors(VECTORS)
    assert test.critical_values["5%"] > 100 * 5.99
    assert "can reject almost nothing" in words(test)
    assert "almost nothing" not in words(result.test_vectors(VECTORS))


def test_a_bandwidth_as_long_as_the_sample():
    with pytest.warns(ac.exceptions.AssumptionWarning, match="bandwidth=200 is not below"):
        ac.ModifiedPC(DATA, bandwidth=200)


def test_restrictions_take_the_formulas_own_spelling():
    data = np.exp(DATA / 10).assign(n=2.0).rename(columns={"y": "real gdp"})
    formula = "np.log(c/n) + np.log(Q('real gdp')/n)"
    result = ac.ModifiedPC.from_formula(formula, data, rank=1).fit(method="asymptotic")
    assert result.t_test("np.log(`real gdp`/n) = 1").effect == result.params.iloc[0]
    assert result.test_vectors(formula.replace("+", "-")).statistic == pytest.approx(
        result.test_vectors([1, -1]).statistic
    )
    assert result.test_exclusion("np.log(c/n)").df == 1


def test_many_constraints_take_little_memory():
    beta = np.vstack([np.eye(8), -np.random.default_rng(0).uniform(size=(8, 8))])
    data = ac.simulate.cointegrated_system(beta, n_periods=60, rng=0).data
    result = ac.ModifiedPC(data, rank=8).fit(reps=199, resampling="iid", rng=0)
    tracemalloc.start()
    single, joint = result.t_test(np.eye(64)), result.wald_test(np.eye(64))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 199 * 64**2 * 8  # one covariance matrix for each draw
    np.testing.assert_array_equal(single.pvalue, result.pvalues)
    expected = result.params @ np.linalg.solve(result.cov_params(), result.params)
    assert joint.statistic == pytest.approx(expected)
