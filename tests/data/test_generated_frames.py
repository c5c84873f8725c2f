"""Whatever the frame, the outcome is a finite result or a DataError."""

import re
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from aggcoint.exceptions import AssumptionWarning, DataError
from tests.support import ALL_ROUTES, numbers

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


def check(route, frame, names=("y", "x"), method="bootstrap"):
    with warnings.catch_warnings(), suppress(DataError):
        warnings.simplefilter("ignore", AssumptionWarning)
        result = route.build(frame, names).fit(method=method, reps=19, rng=0)
        assert np.isfinite(numbers(result)).all()
        for table in result.summary().tables:
            assert not re.search(r"\bnan\b", table.as_csv())


@st.composite
def frames(draw, route):
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    n_periods, names = draw(st.integers(6, 40)), ["y", "x", "z"][: draw(st.integers(2, 3))]
    countries = "ABCD"[: draw(st.integers(1, 4)) if route.panel else 1]
    index = pd.MultiIndex.from_product([list(countries), range(n_periods)])
    frame = index.to_frame(index=False, name=["country", "year"])
    for name in names:
        kinds = [draw(st.sampled_from(["walk"] * 12 + list(SHAPES))) for _ in countries]
        values = np.concatenate([SHAPES[kind](rng, n_periods) for kind in kinds]).astype(float)
        frame[name] = values * draw(st.sampled_from([1, 1, 1, 1e-9, 1e9]))
    if draw(st.integers(0, 4)) == 4:
        frame = frame.astype({"x": object})
        frame.at[draw(st.integers(0, len(frame) - 1)), "x"] = draw(CELLS)
    return frame.iloc[draw(st.sampled_from([0, 0, 3])) :], names


@settings(max_examples=2 * settings.default.max_examples)
@given(st.sampled_from(ALL_ROUTES), st.sampled_from(["bootstrap", "asymptotic"]), st.data())
def test_generated_values(route, method, data):
    check(route, *data.draw(frames(route)), method)


@st.composite
def calendars(draw):
    if draw(st.integers(0, 3)) == 0:
        return draw(st.lists(LABELS, min_size=14, max_size=14))
    start = draw(st.dates(pd.Timestamp("1700").date(), pd.Timestamp("2200").date()))
    step = draw(st.sampled_from(["h", "D", "B", "W", "ME", "QS", "YS"]))
    dates = pd.date_range(start, periods=14, freq=step)
    labels = list(dates.strftime(draw(st.sampled_from(PATTERNS))) if draw(st.booleans()) else dates)
    if draw(st.booleans()):
        labels[draw(st.integers(0, 13))] = draw(LABELS)
    return labels


@settings(max_examples=2 * settings.default.max_examples)
@given(st.sampled_from(ALL_ROUTES), calendars(), st.booleans())
def test_generated_time_labels(route, labels, infer):
    frame = route.clean().query("year <= 1914")
    years = pd.Series([labels[year - 1901] for year in frame["year"]], frame.index, dtype=object)
    with suppress(OverflowError):
        years = years.infer_objects() if infer else years
    check(route, frame.assign(year=years))
