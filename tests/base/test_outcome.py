"""The cautions of a test."""

import pickle

import numpy as np
import pytest

import aggcoint as ac
from aggcoint.base.inference import calibrate
from aggcoint.base.outcome import single_test
from aggcoint.numerics.distributions import Resampled
from tests.support import Route, cell, warned


def close(test):
    return [caution for caution in test.cautions if "Monte Carlo error" in caution]


@pytest.mark.parametrize(("exceeding", "count"), [(30, 0), (40, 1), (60, 1), (70, 0)])
def test_a_close_call_is_a_caution(exceeding, count):
    found = calibrate(999.0 - exceeding, Resampled(np.arange(999.0)))
    options = {"alpha": 0.05, "notes": ["A remark."], "cautions": ["A doubt."]}
    test = single_test("Title", ("H0", "H1"), found, facts=[("Replications", 999)], **options)
    assert len(close(test)) == count == len(test.cautions) - 1
    assert str(test).index("A doubt.") < str(test).index("A remark.")
    assert pickle.loads(pickle.dumps(test)).cautions == test.cautions
    assert not close(single_test("Title", ("H0", "H1"), found, facts=[], **options))


def test_a_t_test_names_a_close_call():
    route = Route(ac.ModifiedPC, False)
    for method, count in [("bootstrap", 1), ("asymptotic", 0)]:
        result = route.build(route.clean()).fit(method=method, reps=199, rng=0)
        edge = result.conf_int().iloc[0, 1]
        assert len(close(result.t_test(([[1]], [edge])))) == count
        assert len(close(result.wald_test(([[1]], [edge])))) == count
        assert not close(result.t_test("x = 99"))


def test_more_draws_are_not_urged_where_cd_cannot_reject():
    rng = np.random.default_rng(0)
    frame = Route(ac.PanelUnitRoot, False).clean().set_index(["country", "year"])
    frame["x"] = (rng.standard_normal((5, 96)) + 3 * rng.standard_normal(96)).cumsum(1).ravel()
    test = ac.cross_dependence(frame["x"], reps=199, rng=0)
    assert abs(test.pvalue - 0.05) < 0.03
    assert not close(test)
    assert "cannot reach" in test.cautions[0]


def test_a_results_tests_repeat_its_warnings_about_the_data():
    route = Route(ac.ModifiedPC, False)
    frame = route.clean()
    frame.loc[cell(frame, 1950), "x"] = -999
    with warned("spike"):
        model = route.build(frame)
    result = model.fit(reps=19, rng=0)
    for test in (result.t_test("x = 1"), result.rank_test(), result.test_exclusion("x")):
        assert "spike" in test.cautions[0]
        assert str(test).count("spike") == test.cautions[0].count("spike")
