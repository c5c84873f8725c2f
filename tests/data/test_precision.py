"""Constant and collinear mean so to the precision that the data came in."""

import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from tests.support import Route, refused, routes, warned

PANEL = Route(ac.PanelSLRank, False)
STORAGE = {
    "float32": lambda values: values.astype("float32"),
    "float32 cast back": lambda values: values.astype("float32").astype(float),
    "float32 through a text file": lambda values: (
        values.astype("float32").astype(str).astype(float)
    ),
    "three decimals": lambda values: values.round(3),
    "three decimals in float32": lambda values: values.round(3).astype("float32"),
    "six digits": lambda values: values.map(lambda value: float(f"{value:.6g}")),
}


def accounts(route, slack=0.0):
    """Consumption and investment, and their sum with some slack."""
    frame, rng = route.clean(), np.random.default_rng(0)
    y, x = 80 * np.exp(frame["y"] / 70), 30 * np.exp(frame["x"] / 70)
    return frame.assign(y=y, x=x, z=y + x + slack * rng.standard_normal(len(frame)))


def stored(frame, storage):
    return frame.assign(**STORAGE[storage](frame[["y", "x", "z"]]))


@routes(lambda route: route.model is not ac.PanelUnitRoot)
def test_an_identity_in_single_precision(route):
    with refused("'y', 'x', 'z'", "collinear", "rounding", "1901 to 1996"):
        route.build(stored(accounts(route), "float32"), ("y", "x", "z"))


@pytest.mark.parametrize("storage", STORAGE)
def test_an_identity_is_refused_but_a_tight_relation_is_not(storage):
    with refused("'y', 'x', 'z'", "collinear"):
        PANEL.build(stored(accounts(PANEL), storage), ("y", "x", "z"))
    model = PANEL.build(stored(accounts(PANEL, slack=0.005), storage), ("y", "x", "z"))
    assert model.endog_names == ["y", "x", "z"]


@pytest.mark.parametrize("storage", STORAGE)
def test_terms_inherit_the_precision_of_their_columns(storage):
    frame = accounts(PANEL)
    frame = stored(frame.assign(z=frame["y"] / frame["x"]), storage)
    with refused("'log(y)', 'log(x)', 'log(z)'", "collinear"):
        PANEL.model.from_formula("log(y) + log(x) + log(z)", frame, entity="country", time="year")


def test_an_identity_whose_precision_was_lost_gives_a_warning():
    frame = stored(accounts(PANEL), "six digits")
    frame[["y", "x", "z"]] /= np.pi
    with warned("'y', 'x', 'z'", "almost exactly collinear", "identity"):
        PANEL.build(frame, ("y", "x", "z"))


def test_a_line_in_single_precision(route):
    frame = route.clean()
    with refused("'x'", "a straight line"):
        route.build(frame.assign(x=(0.1 * frame["year"]).astype("float32")))


def test_series_that_move_by_ticks_are_not_rounding_error():
    walks = np.random.default_rng(0).integers(-1, 2, (300, 2)).cumsum(axis=0)
    for level in (0, 10**7):
        values = (
            pd.DataFrame({"rate": walks[:, 0], "other": 30 * walks[:, 0] + walks[:, 1]}) + level
        )
        np.testing.assert_array_equal(ac.PanelSLRank(values, time=values.index).endog, values)


@pytest.mark.parametrize("storage", ["float32", "three decimals", None])
def test_sums_that_cancel_or_are_equal(storage):
    route = Route(ac.AggregateCointegration, False)
    frame = accounts(route)
    deviation = frame["x"] - frame.groupby("year")["x"].transform("mean")
    for x, problem in [
        (deviation, "'x' is constant"),
        (deviation + frame.groupby("year")["y"].transform("mean"), "collinear"),
    ]:
        changed = frame.assign(x=x)
        with refused(problem, "when summed"):
            route.build(stored(changed, storage) if storage else changed)
