"""A restriction may spell a term as a formula does, and never means another term."""

import pandas as pd
import pytest

from aggcoint.base.constraints import positions_of, read_constraints


@pytest.mark.parametrize(
    ("name", "spelling"),
    [
        ("np.log(gdp / pop)", "np.log(gdp/pop)"),
        ("np.log(gdp / pop)", "np.log( gdp /pop )"),
        ("np.log(gdp/pop)", "np.log(gdp / pop)"),
        ("I(a - 2 * b)", "I(a-2*b)"),
        ("real gdp", "`real gdp`"),
        ("real gdp", 'Q("real gdp")'),
        ("log(Q('real gdp'))", "log(`real gdp`)"),
        ("x.get('a b')", 'x.get("a b")'),
        ("log(c / n):log(y / n)", "log(c/n):log(y/n)"),
        ("real c:is", "`real c`:Q('is')"),
        (0, "Q(0)"),
        (0, "`0`"),
    ],
)
def test_spellings(name, spelling):
    names = pd.Index(["other", name])
    rows, constants = read_constraints(f"2 * {spelling} - other = 0", names)
    assert (rows.tolist(), constants.tolist()) == ([[-1, 2]], [0])
    assert positions_of(spelling, names).tolist() == [1]


def test_a_difference_is_not_taken_for_a_column_with_a_hyphen():
    names = pd.Index(["a", "b", "a-b"])
    assert read_constraints("a - b, `a-b`", names)[0].tolist() == [[1, -1, 0], [0, 0, 1]]


def test_names_that_differ_in_spaces_stay_apart():
    names = pd.Index(["f(a b)", "f(ab)"])
    assert read_constraints("f(a b), f(ab)", names)[0].tolist() == [[1, 0], [0, 1]]
    assert positions_of(["f(ab)", "f(a b)"], names).tolist() == [1, 0]
