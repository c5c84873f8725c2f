"""Jumps, frozen ends, redundant entities and powers; and the dates that explain a jump."""

import re

import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from aggcoint.data.reading import Needs, read_panel
from aggcoint.exceptions import AssumptionWarning
from tests.support import Route, dataset, refused, relabelled, routes, warned, words

NEEDS = Needs(lambda _: 10, rank_test=True, offers_dummies=True)
YEARS = np.arange(1961, 2021)


def logs(n_entities=10, seed=0):
    """Growing random walks ``(entity, variable, time)``."""
    steps = np.random.default_rng(seed).normal(0.02, 0.03, (n_entities, 2, len(YEARS)))
    return 4 + steps.cumsum(axis=-1)


def read(values, **options):
    index = pd.MultiIndex.from_product([[f"u{n:02}" for n in range(len(values))], YEARS])
    frame = pd.DataFrame(np.swapaxes(values, 1, 2).reshape(len(index), -1), index)
    return read_panel(NEEDS, frame.rename(columns=dict(enumerate("yxz"))), **options)


def rebased(*years, entities=slice(None)):
    values = logs()
    for year in years:
        values[entities, 0] -= 0.5 * (year <= YEARS)
    return values


@pytest.mark.parametrize("transform", [np.asarray, np.exp])
@pytest.mark.parametrize("entities", [slice(None), slice(4)])
@pytest.mark.parametrize("years", [[2001], [1975, 2001]])
def test_a_new_base_year_is_dated_and_the_offered_shifts_silence_it(years, entities, transform):
    values = transform(rebased(*years, entities=entities) * 2 - logs())
    with pytest.warns(AssumptionWarning, match="'y'.*'u00'.*jumps") as caught:
        read(values)
    offered = eval(re.search(r"shifts=(.*)\.$", str(caught[0].message))[1])
    assert np.ravel(offered).tolist() == years
    assert read(values, shifts=offered).notes == ()


def test_only_the_right_date_or_a_search_silences_a_jump():
    for options in ({"breaks": 2001}, {"shifts": "auto"}):
        assert read(rebased(2001), **options).notes == ()
    for options in ({"shifts": 2000}, {"shifts": {"u00": 2001}}):
        with warned("jumps at 2001"):
            read(rebased(2001), **options)


@routes(lambda route: route.panel)
def test_every_panel_model_warns_of_a_jump_unless_it_has_the_date(route):
    frame = route.clean()
    frame["x"] += 50 * (frame["year"] >= 1950)
    with warned("'x'", "jumps at 1950", "shifts=1950"):
        route.build(frame)
    route.build(frame, shifts=1950, **({"n_factors": 0} if route.model is ac.PanelJohansen else {}))


def test_a_jump_in_one_entity_or_in_each_december_is_no_new_base_year():
    assert read(rebased(2001, entities=0)).notes == ()
    assert read(rebased(*YEARS[5::12])).notes == ()


def test_the_recession_of_2009_is_no_jump():
    frame = dataset("pwt_oecd.csv").set_index(["isocode", "year"]).query("year >= 1993")
    assert read_panel(NEEDS, np.log(frame[["rgdpna", "rconna", "emp"]])).notes == ()


@pytest.mark.parametrize("size", [1e2, 1e5, 1e8])
@pytest.mark.parametrize(
    ("options", "term"),
    [
        ({"shifts": 1990}, YEARS >= 1990),
        ({"shifts": "auto"}, YEARS >= 1990),
        ({"shifts": [1990, 1992]}, (YEARS >= 1990) & (YEARS < 1992)),
        ({"shifts": 2020}, YEARS >= 2020),
        ({"impulses": 1990}, YEARS == 1990),
        ({"breaks": 1990}, np.maximum(YEARS - 1985, 0) * (YEARS >= 1990)),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_a_given_term_of_any_size_trips_no_check(options, term, size):
    assert read(logs() + size * term, **options).notes == ()


def test_a_shift_excuses_no_spike():
    values = logs()
    values[3, 0, 30] = -999
    for shifts in (1991, 1992, "auto"):
        with warned("spike", "'u03' at 1991"):
            read(values, shifts=shifts)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (ac.PanelUnitRoot, {"breaks": "auto"}),
        (ac.PanelUnitRoot, {"shifts": ["auto"]}),
        (ac.PanelUnitRoot, {"shifts": "auto", "impulses": 1950}),
        (ac.PanelCointegration, {"shifts": {"A": "auto"}}),
        (ac.PanelCointegration, {"shifts": [1950, "auto"]}),
        (ac.PanelSLRank, {"shifts": "auto"}),
        (ac.AggregateCointegration, {"shifts": "auto"}),
        (ac.ModifiedPC, {"shifts": "auto"}),
    ],
)
def test_auto_is_no_date(model, options):
    route = Route(model, formula=True)
    with refused("auto", error=ValueError) as caught:
        route.build(route.clean(), **options)
    assert caught.type is ValueError


@pytest.mark.parametrize(
    ("frequency", "seasons", "right"),
    [("M", 4, 12), ("Q", 12, 4), ("Q", {"B": 3}, 4), ("Y", 4, None)],
)
def test_seasons_that_contradict_the_calendar(frequency, seasons, right):
    route = Route(ac.PanelSLRank, formula=True)
    frame = relabelled(route.clean(), pd.period_range("1950", periods=96, freq=frequency))
    with warned("contradicts the calendar", f"Pass seasons={right}"):
        route.build(frame, seasons=seasons, n_factors=0)
    route.build(frame, seasons=right, n_factors=0)


def test_a_frozen_end_is_named_and_may_be_made_missing():
    values = logs()
    values[2, 1, 50:] = np.nan  # frozen to the end of its own span
    values[2, 1, 45:50] = values[2, 1, 44]
    with warned("'x'", "'u02'", "frozen after 2005"):
        read(values)
    values[2, 1, 45:] = np.nan
    assert read(values).span(2) == "1961 to 2005"


def test_a_rate_that_often_stands_still_is_not_frozen():
    values = logs()
    moves = np.random.default_rng(0).random(len(YEARS)) < 0.3
    values[0, 0] = (np.diff(values[0, 0], prepend=4) * moves * (YEARS < 2014)).cumsum()
    assert read(values).notes == ()


COMBINATIONS = {
    "a copy in other units": (lambda v: v[1] * [[3], [0.2]] + 0.7, "'u01' in"),
    "a subtotal": (lambda v: v[:4].sum(axis=0), "'u00', 'u01', 'u02', 'u03' in"),
    "a rounded weighted mean": (
        lambda v: np.average(v[2:5], 0, [1, 2, 4]).round(4),
        "'u02', 'u03', 'u04' in",
    ),
    "a subtotal in logs": (lambda v: np.log(np.exp(v[:3]).sum(axis=0)), "before logs"),
    "a subtotal in one column": (lambda v: [v[0, 0] ** 2, v[0, 1] + v[5, 1]], "column 'x'"),
}


@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.parametrize("kind", list(COMBINATIONS))
def test_an_entity_that_is_a_combination_of_others_is_named(kind, ragged):
    values, (combine, parts) = logs(), COMBINATIONS[kind]
    values[8] = combine(values)
    if kind == "a subtotal in one column":
        values[8, 0] = logs(seed=1)[0, 0]
    if ragged:
        values[8, :, :15] = values[1, :, -5:] = values[9, :, 12:] = np.nan
    with warned("Entity 'u08' is an exact linear combination", parts, "Remove it."):
        read(values)
    read(np.delete(values, 8, axis=0))


def test_several_combinations_are_named_at_once():
    values = logs()
    values[7], values[8], values[9] = values[0] + 1, values[0] + 2, values[1] + values[2]
    with pytest.warns(AssumptionWarning) as caught:
        read(values)
    text = str(caught[0].message)
    removed = re.findall(r"u(\d\d)", text.split(" is an")[0] + text.split("likewise")[1])
    assert len(removed) == 3
    assert read(np.delete(values, list(map(int, removed)), axis=0)).notes == ()


def test_what_lowers_the_rank_without_a_redundant_entity():
    values, regional = logs(), logs()
    regional[:, 1] = np.repeat(regional[:2, 1], 5, axis=0)
    common = np.random.default_rng(0).standard_normal(len(YEARS)).cumsum() / 3
    for sound in (values - values.mean(axis=0), regional, values + common, logs(58), logs(200)):
        assert read(sound).notes == ()


@pytest.mark.parametrize(
    "function", [np.square, lambda x: (x - 5) ** 3, np.sqrt, lambda x: (x**2).round(4)]
)
def test_a_power_of_a_variable_gets_a_note(function):
    values = logs()
    values = np.concatenate([values, function(values[:, 1:])], axis=1)
    (note,) = read(values).notes
    assert all(part in note for part in ("'x'", "'z'", "power", "do not allow"))


def test_the_summary_of_a_kuznets_curve_has_the_note():
    frame = Route(ac.PanelCointegration, formula=True).clean()
    keys = {"entity": "country", "time": "year"}
    model = ac.PanelCointegration.from_formula("y ~ x + I(x ** 2)", frame, **keys)
    assert "'I(x ** 2)' is a power" in words(model.fit(method="asymptotic"))
