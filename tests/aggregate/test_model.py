"""Options, real data, the theory methods, and what the summary says."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import aggcoint as ac
from aggcoint.aggregate.decomposition import measure_gradient
from tests.support import dataset, refused, words

SAMPLE = ac.simulate.micro_panel(departure=0.05, rng=0)
WEIGHTS = dict.fromkeys(range(1, 11), 1)


def fit(data=SAMPLE.data, **options):
    return ac.AggregateCointegration(data["y"], data["x"], **options).fit(reps=99, rng=0)


def test_consumption_on_output_in_the_oecd():
    model = ac.AggregateCointegration.from_formula(
        "rconna ~ rgdpna", dataset("pwt_oecd.csv"), entity="isocode", time="year"
    )
    result = model.fit(reps=99, rng=0)
    assert result.params["rgdpna"] == pytest.approx(0.78, abs=0.04)


def test_long_rates_on_short_rates():
    rates = dataset("gvar_rates.csv")
    model = ac.AggregateCointegration.from_formula(
        "lr ~ r", rates, entity="country", time="quarter"
    )
    assert "1979Q2 to 2019Q4" in words(model.fit(reps=99, rng=0))


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_as_many_factors_as_regressors(method):
    model = ac.AggregateCointegration(SAMPLE.data["y"], SAMPLE.data["x"], n_factors=1)
    result = model.fit(method=method, reps=99, rng=0)
    assert result.tests[["statistic", "pvalue"]].to_numpy().tolist() == [[0, 1]] * 4
    assert result.verdict == result.sensitivity([1]).loc[1, "verdict"] == "not tested"
    assert result.cautions[0].startswith("Nothing was tested")
    assert "1.000" not in words(result)
    assert "Nothing was tested" in words(result)
    assert result.bse.item() > 0
    with refused("no departure", error=ValueError):
        result.power(0.1)
    with refused("at least 2 factors", error=ValueError):
        result.test_tolerance(0.1)
    assert [bool(ax.lines) for ax in result.plot().axes] == [True, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_factors": 0}, "at least 1"),
        ({"n_factors": 21}, "n_factors=19"),
        ({"n_factors": "bic"}, "'ipc1'"),
        ({"weights": [1] * 10}, "keyed by entity"),
        ({"weights": {1: 1}}, "no value for 2"),
        ({"weights": WEIGHTS | {3: np.nan}}, "missing for entity 3"),
        ({"weights": dict.fromkeys(WEIGHTS, 0)}, "fewer than two"),
        ({"factors": SAMPLE.factors.to_numpy()}, "indexed by time"),
        ({"factors": SAMPLE.factors.drop(50)}, "'factor1' is missing at 50"),
        ({"factors": SAMPLE.factors.assign(factor2=1)}, "'factor2' is constant"),
        ({"factors": SAMPLE.factors[["factor1"] * 2]}, "collinear"),
        ({"factors": SAMPLE.factors, "n_factors": 3}, "conflicts"),
        ({"factors": SAMPLE.data.groupby("time").sum()}, "no noise"),
    ],
)
def test_bad_options(options, message):
    with refused(message, error=ValueError):
        fit(**options)


def test_sums_that_cancel():
    shares = SAMPLE.data["x"] - SAMPLE.data.groupby("time")["x"].transform("mean")
    with refused("'x'", "when summed"):
        fit(SAMPLE.data.assign(x=shares))


def test_factors_on_a_longer_calendar_written_another_way():
    quarters = pd.period_range("1990Q1", periods=104, freq="Q")
    data = SAMPLE.data.rename(lambda time: str(quarters[time + 1]), level="time")
    factors = SAMPLE.factors.reindex(range(-1, 103), fill_value=0).set_axis(quarters.to_timestamp())
    assert fit(data, factors=factors).statistic == fit(factors=SAMPLE.factors).statistic


@pytest.mark.parametrize("criterion", ["auto", "ed", "ipc1", "ipc2", "ipc3"])
def test_criteria_find_the_factors(criterion):
    data = ac.simulate.micro_panel(n_entities=40, n_periods=200, error_scale=0.5, rng=1).data
    assert fit(data, n_factors=criterion).n_factors == 2


def test_sensitivity_repeats_the_fit():
    def by_name(**options):
        model = ac.AggregateCointegration(SAMPLE.data["y"], SAMPLE.data["x"], **options)
        return model.fit(statistic="studentized", reps=19, rng=0)

    table, three = by_name().sensitivity(), by_name(n_factors=3)
    assert list(table.index) == list(range(1, 9))
    refit = [three.departure, three.statistic, three.pvalue, three.verdict]
    assert table.loc[3].tolist() == [*refit, 3, 0]


@pytest.mark.parametrize(("n_entities", "n_regressors"), [(6, 1), (5, 2)])
@pytest.mark.parametrize("statistic", ["lasting", "studentized"])
def test_regressors_that_all_entities_share(n_entities, n_regressors, statistic):
    data = ac.simulate.micro_panel(n_entities=n_entities, n_regressors=n_regressors, rng=0).data
    world = data.drop(columns="y").groupby("time").transform("first")
    result = ac.AggregateCointegration(data["y"], world).fit(statistic=statistic, reps=19, rng=0)
    assert "Verdict" in words(pickle.loads(pickle.dumps(result)))
    most = n_entities + n_regressors - 1
    assert result.sensitivity().index[-1] == most
    with refused(f"n_factors={most}"):
        result.sensitivity([most + 1])


@pytest.mark.parametrize("options", [{"n_factors": 2}, {"factors": SAMPLE.factors}])
def test_a_limit_below_the_given_count_is_not_ignored_silently(options):
    with pytest.warns(ac.exceptions.AssumptionWarning, match="max_factors=1"):
        result = fit(max_factors=1, **options)
    assert "max_factors=1" in words(result)


def test_a_missing_value_code_in_an_observed_factor():
    coded = SAMPLE.factors.copy()
    coded.loc[50, "factor2"] = -999
    with pytest.warns(ac.exceptions.AssumptionWarning, match="'factor2' is -999 at 50"):
        result = fit(factors=coded)
    assert "'factor2' is -999 at 50" in words(result)


def test_power_says_when_the_draws_are_too_few():
    with pytest.warns(ac.exceptions.AssumptionWarning, match="reps=199"):
        assert fit().power(0.5, alpha=0.005) == 0


def test_weights_from_a_column():
    weights = pd.Series(np.arange(1.0, 11), range(1, 11))
    flat = SAMPLE.data.reset_index()
    flat = flat.assign(size=flat["entity"].map(weights)).sample(frac=1, random_state=0)
    keys = {"entity": "entity", "time": "time", "weights": "size"}
    expected = fit(weights=weights).statistic
    for model in (
        ac.AggregateCointegration.from_formula("y ~ x", flat, **keys),
        ac.AggregateCointegration(flat.drop(columns="x"), flat["x"], **keys),
    ):
        assert model.fit(reps=19).statistic == pytest.approx(expected)


def test_drop_entities_keeps_the_window():
    with pytest.warns(ac.exceptions.AssumptionWarning, match="left out"):
        result = fit(SAMPLE.data.drop((3, 1)), missing="drop_entities", weights=WEIGHTS)
    assert result.nobs == 100
    assert result.statistic == pytest.approx(fit(SAMPLE.data.drop(3)).statistic)


@pytest.mark.parametrize("whiten", [True, False])
def test_plug_in_theory_approaches_the_population(whiten):
    sample = ac.simulate.micro_panel(n_periods=5000, departure=0.1, rng=0)
    data, factors = sample.data, sample.factors * [1, 1 if whiten else 7]
    model = ac.AggregateCointegration(data["y"], data["x"], factors=factors, whiten=whiten)
    result = model.fit(method="asymptotic", reps=19, bias_correction=False, rng=0)
    mean, variance = ac.theory.slope_moments(sample.slopes, sample.loadings)
    draws = result.slope_distribution(reps=2000)["x"]
    assert draws.mean() == pytest.approx(mean.item(), abs=0.05)
    assert draws.var() == pytest.approx(variance.item(), rel=0.2)
    truth = ac.theory.decompose(sample.slopes, sample.loadings)
    assert result.decompose().measure == pytest.approx(truth.measure, rel=0.15)


def test_the_measures_gradient():
    point = np.r_[SAMPLE.slopes.ravel(), SAMPLE.loadings.ravel()]
    numeric = optimize.approx_fprime(
        point, lambda v: ac.theory.decompose(v[:10], v[10:].reshape(10, 2)).measure
    )
    by_slope, by_loading = measure_gradient(SAMPLE.slopes[:, 0], SAMPLE.loadings[:, 0])
    assert_allclose(np.r_[by_slope, by_loading.ravel()], numeric, atol=1e-6)


def test_the_measures_test_has_size_and_power():
    def rejections(departure, count):
        samples = [ac.simulate.micro_panel(departure=departure, rng=n) for n in range(count)]
        return sum(fit(s.data, factors=s.factors).decompose().pvalue <= 0.05 for s in samples)

    assert rejections(0, 25) <= 4
    assert rejections(0.2, 5) >= 4


def test_decomposition_outside_its_case():
    with refused("one slope between two trends", "3 factors", error=ValueError):
        fit(n_factors=3).decompose()
