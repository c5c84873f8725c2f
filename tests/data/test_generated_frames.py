"""A sound frame gives a finite result, and any other gives that or a DataError."""

import re
import warnings
from contextlib import nullcontext, suppress

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from aggcoint.exceptions import AssumptionWarning, DataError
from tests.support import ALL_ROUTES, assert_same, numbers

SHAPES = {
    "walk": lambda rng, n: rng.standard_normal(n).cumsum(),
    "noise": lambda rng, n: rng.standard_normal(n),
    "counts": lambda rng, n: rng.integers(-1, 2, n).cumsum(),
    "peg": lambda rng, n: np.arange(n) >= rng.integers(n),
    "spike": lambda rng, n: np.arange(n) == rng.integers(n),
    "alternating": lambda rng, n: np.arange(n) % 2,
    "square": lambda rng, n: np.arange(n) ** 2,
    "explosive": lambda rng, n: 1.5 ** np.arange(n) + rng.standard_normal(n),
    "outlier": lambda rng, n: rng.standard_normal(n) + 1e9 * (np.arange(n) == rng.integers(n)),
}
CELLS = st.sampled_from([np.nan, np.inf, None, "1,5", "2", "", 0, 1e59, 1e300, True, 1j, (1,)])
LABELS = st.one_of(
    st.integers(-(10**20), 10**20),
    st.floats(),
    st.dates(),
    st.datetimes(),
    st.none(),
    st.text("0123456789QMWH-/.: janT+", max_size=12),
)
PATTERNS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%b %Y", "%Y", "%YM%m", "%Y%m", "%d %B %Y", "%y.%m"]


def check(route, frame, names, sound, method="bootstrap"):
    """Only a frame that is not known to be ``sound`` may be refused."""
    with warnings.catch_warnings(), nullcontext() if sound else suppress(DataError):
        warnings.simplefilter("ignore", AssumptionWarning)
        result = route.build(frame, names).fit(method=method, reps=19, rng=0)
        assert np.isfinite(numbers(result)).all()
        for table in result.summary().tables:
            assert not re.search(r"\bnan\b", table.as_csv())
        return result


@st.composite
def frames(draw, route):
    """A frame, its variables, and whether it is sound: enough random walks."""
    rng, sound = np.random.default_rng(draw(st.integers(0, 1000))), draw(st.integers(0, 2)) == 0
    n_periods = draw(st.integers(30 if sound else 6, 40))
    names = ["y", "x", "z"][: draw(st.integers(2, 3))]
    countries = "ABCD"[: draw(st.integers(3 if sound else 1, 4)) if route.panel else 1]
    shapes = ["walk"] if sound else ["walk"] * 12 + list(SHAPES)
    index = pd.MultiIndex.from_product([list(countries), range(n_periods)])
    frame = index.to_frame(index=False, name=["country", "year"])
    for name in names:
        kinds = [draw(st.sampled_from(shapes)) for _ in countries]
        values = np.concatenate([SHAPES[kind](rng, n_periods) for kind in kinds]).astype(float)
        units = [1] if sound and not route.panel else [1, 1, 1, 1e-9, 1e9]
        frame[name] = values * draw(st.sampled_from(units))
    if not sound and draw(st.integers(0, 4)) == 4:
        frame = frame.astype({"x": object})
        frame.at[draw(st.integers(0, len(frame) - 1)), "x"] = draw(CELLS)
    late = draw(st.sampled_from([0, 0, 3])) if route.own_spans or not sound else 0
    return frame.iloc[late:], names, sound


@settings(max_examples=2 * settings.default.max_examples)
@given(st.sampled_from(ALL_ROUTES), st.sampled_from(["bootstrap", "asymptotic"]), st.data())
def test_generated_values(route, method, data):
    check(route, *data.draw(frames(route)), method)


@st.composite
def calendars(draw):
    """Time labels, and whether they are sound: a regular calendar in an unmistakable form."""
    if draw(st.integers(0, 3)) == 0:
        return draw(st.lists(LABELS, min_size=14, max_size=14)), False
    start = draw(st.dates(pd.Timestamp("1700").date(), pd.Timestamp("2200").date()))
    step = draw(st.sampled_from(["h", "D", "B", "W", "ME", "QS", "YS"]))
    dates = pd.date_range(start, periods=14, freq=step)
    pattern = draw(st.sampled_from(PATTERNS)) if draw(st.booleans()) else None
    labels = list(dates if pattern is None else dates.strftime(pattern))
    if draw(st.booleans()):
        labels[draw(st.integers(0, 13))] = draw(LABELS)
        return labels, False
    return labels, len(set(labels)) == 14 and pattern not in ("%d/%m/%Y", "%m/%d/%Y", "%y.%m")


@settings(max_examples=2 * settings.default.max_examples)
@given(st.sampled_from(ALL_ROUTES), calendars(), st.booleans())
@example(ALL_ROUTES[0], (list(pd.date_range("1995", periods=14).strftime("%d %B %Y")), True), True)
def test_generated_time_labels(route, calendar, infer):
    frame, (labels, sound) = route.clean().query("year <= 1914"), calendar
    years = pd.Series([labels[year - 1901] for year in frame["year"]], frame.index, dtype=object)
    with suppress(OverflowError):
        years = years.infer_objects() if infer else years
    result = check(route, frame.assign(year=years), ("y", "x"), sound)
    if sound:
        assert_same(result, check(route, frame, ("y", "x"), sound))
