"""Read the rows to predict for: their regressors, and their places in the sample's panel."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from aggcoint.data.calendar import calendar_periods, interpret
from aggcoint.data.columns import listing, quoted, to_floats
from aggcoint.data.keys import Keys
from aggcoint.data.panel import Panel
from aggcoint.data.rows import Rows, as_frame, single_column
from aggcoint.data.spelling import quote_backticks
from aggcoint.data.terms import Evaluator, Inputs
from aggcoint.data.time_labels import readings, show
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

_FURTHEST = 10_000  # periods from the sample
_LAGS = {"shift", "diff", "pct_change", "rolling"}
# Operations whose value in one row depends on which other rows there are.
_WHOLE_SAMPLE = {
    *("center", "standardize", "scale", "zscore", "rank", "cumsum", "cumprod", "cummax", "cummin"),
    *("expanding", "ewm", "transform", "iloc", "iat", "loc", "at", "indexing", "len"),
}
_SUMMARIES = {
    f"{prefix}{name}"
    for prefix in ("", "nan")
    for name in ("mean", "average", "median", "sum", "std", "var", "min", "max", "quantile")
}


class NewRows(NamedTuple):
    """Regressors ``(row, regressor)``, with each row's positions in the panel where they matter."""

    values: Array
    index: pd.Index
    entities: Array | None
    dates: Array | None  # the sample's first is 0; they go on before and after it
    times: pd.Index | None


def _clock(times: pd.Index, labels: pd.Index) -> Array:
    """The sample's times and then other labels, as numbers that rise evenly with the period."""
    if isinstance(times, pd.CategoricalIndex):
        codes = times.categories.get_indexer(pd.Index([*times, *labels], tupleize_cols=False))
        return np.where(codes < 0, np.nan, codes)
    if isinstance(times, pd.PeriodIndex) and isinstance(labels, pd.DatetimeIndex):
        labels = labels.tz_localize(None).to_period(times.freq)
    elif isinstance(times, pd.DatetimeIndex) and isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp().tz_localize(times.tz)
    both = pd.Index([*times, *labels], tupleize_cols=False)
    both = pd.Index(map(show, both)) if both.dtype == object else both
    # 200101 may be a number or a month: keep to the sample's reading.
    fitted = interpret(times)
    axis = next((each for each in readings(both) if each[: len(times)].equals(fitted)), None)
    if axis is None:
        return np.full(len(both), np.nan)
    if isinstance(axis, pd.PeriodIndex):
        if axis.freqstr != "D":
            return axis.asi8
        axis = axis.to_timestamp()
    if not isinstance(axis, pd.DatetimeIndex):
        return axis.to_numpy(dtype=float)
    local, n_dates = axis.tz_localize(None), len(times)
    months = local.to_period("M").asi8
    if (periods := calendar_periods(axis[:n_dates])) is not None:
        return local.to_period(periods.freq).asi8
    if np.diff(months[:n_dates]).min() > 0:
        return months
    days = local.to_numpy().astype("datetime64[D]")
    steps = np.diff(days[:n_dates]).astype(int)
    if steps.min() == 0:
        return (axis - axis[0]).total_seconds().to_numpy()
    if np.median(steps) == 1 and np.is_busday(days[:n_dates]).all():
        return np.where(np.is_busday(days), np.busday_count(days[0], days), np.nan)
    return days.astype(int)


def date_positions(times: pd.Index, labels: pd.Series) -> Array:
    """Where each label lies on the sample's calendar, which is continued at both ends."""
    codes, distinct = pd.factorize(labels)
    if (codes < 0).any():
        raise DataError(f"Row {codes.argmin()} of exog has no date. Fill it in, or drop the row.")
    distinct = pd.Index(list(distinct), tupleize_cols=False)
    places = times.astype(object).get_indexer(distinct.astype(object)).astype(float)
    if (unseen := places < 0).any():
        places[unseen] = np.nan
        with suppress(ValueError, TypeError):
            known, new = np.split(_clock(times, distinct[unseen]).astype(float), [len(times)])
            beyond = (new - np.clip(new, known[0], known[-1])) / np.median(np.diff(known))
            places[unseen] = np.interp(new, known, np.arange(len(times))) + beyond
    # Labels such as 1995.083 are rounded, and so is their step.
    slack = 0.05 + 0.005 * np.abs(places - np.clip(places, 0, len(times)))
    on_calendar = np.abs(places - places.round()) <= (slack if times.dtype.kind == "f" else 1e-6)
    if not (usable := on_calendar & (np.abs(places) < len(times) + _FURTHEST)).all():
        raise DataError(
            f"exog has the date {show(distinct[usable.argmin()])}, which is not on the sample's "
            f"calendar, or is over {_FURTHEST:,} periods away. Continue the dates as the sample "
            f"writes them: {show(times[-2])}, {show(times[-1])}, ..."
        )
    return places.round().astype(int)[codes]


def _entity_positions(panel: Panel, labels: pd.Series) -> Array:
    given = pd.Index(list(labels), dtype=object, tupleize_cols=False)
    positions = panel.entities.astype(object).get_indexer(given)
    if (positions < 0).any():
        raise DataError(
            f"exog has rows for {listing(given[positions < 0].unique())}, which the fit does not "
            f"have. Its entities are {listing(panel.entities)}. Keep the rows of those, or fit "
            "the model again with the others."
        )
    return positions


def _find_keys(
    rows: Rows, panel: Panel, entity: Any, time: Any
) -> tuple[pd.Series | None, pd.Series | None]:
    """Each row's entity and time: as given, or under the sample's names, or from the index."""
    found: list[pd.Series | None] = []
    for argument, key, name in [
        ("entity", entity, panel.entities.name),
        ("time", time, panel.times.name),
    ]:
        if key is None and name is not None and rows.holds(name):
            key = name
        found.append(None if key is None else rows.column(argument, key).reset_index(drop=True))
    index = rows.index
    taken = [keys.name for keys in found if keys is not None and keys.name is not None]
    if index.nlevels == 2:
        spare = [level for level, name in enumerate(index.names) if name not in taken]
        for role in (0, 1):
            if found[role] is None:
                found[role] = rows.level(spare[0] if len(spare) == 1 else role)
    elif rows.labelled and found[1] is None and index.name not in taken:
        row_numbers = index.name is None and index.dtype.kind in "iu"
        # Unnamed integers are dates only if the sample's were, and they are not a fresh count.
        alike = panel.times.name is None and panel.times.dtype.kind in "iu"
        if not row_numbers or (alike and len(index) and index.min() >= panel.times[0]):
            found[1] = rows.level(0)
    return found[0] if panel.has_entities else None, found[1]


def _ask_for(argument: str, name: Any, reason: str) -> DataError:
    column = "" if name is None else f"Add the column {quoted(name)}, or pass {argument}=."
    return DataError(
        f"exog does not say which {argument} each row belongs to, and {reason}. "
        f"{column or f'Pass {argument}=, with a column or one label for each row.'}"
    )


def _by_name(rows: Rows, names: pd.Index, by_position: bool) -> Array:
    frame = rows.frames[0]
    if by_position and frame.shape[1] == len(names):
        frame = frame.set_axis(names, axis=1)
    if absent := [name for name in names if name not in frame.columns]:
        raise DataError(
            f"exog lacks {listing(absent)}. Pass a frame with the columns {listing(names, 50)}, "
            "or an array with these in this order."
        )
    columns = [
        to_floats(name, single_column(frame, name), lambda row: f" in row {row} of exog")
        for name in names
    ]
    return np.reshape(columns, (len(names), len(frame))).T


def _through_formula(
    terms: list[patsy.Term], inputs: Inputs, panel: Panel, regressors: Array, entities: Array
) -> Array:
    """Evaluate the terms as ``from_formula`` does: in time order, and inside each entity."""
    factors = [[inputs.bind(factor.code) for factor in term.factors] for term in terms]
    keys, source, cells = inputs.keys, np.arange(len(entities)), np.arange(len(entities))
    dates, groups = None, np.zeros_like(entities)
    operations = [frozenset().union(*(factor.operations for factor in term)) for term in factors]
    # A summary of a rolling window is a lag.
    relative = [
        bool(does & _WHOLE_SAMPLE or (does & _SUMMARIES and "rolling" not in does))
        for does in operations
    ]
    # A caller's function may follow time as well, so it gets its rows in order if they have one.
    in_order = any(factor.reads_other_rows for term in factors for factor in term)
    in_order = in_order and not keys.from_row_numbers and keys.as_index().is_unique
    if in_order or any(relative) or any(does & _LAGS for does in operations):
        if keys.from_row_numbers:
            raise _ask_for("time", panel.times.name, "the formula's terms depend on other rows")
        dates = date_positions(panel.times, keys.time)
        if (twice := pd.MultiIndex.from_arrays([entities, dates]).duplicated()).any():
            raise DataError(
                f"exog has a duplicate row{keys.where(twice.argmax())}, and the formula's terms "
                "depend on other rows. Keep one row for each entity and date."
            )
        # Absent rows become NaN, so that a lag cannot step over them.
        present, groups = np.unique(entities, return_inverse=True)
        width = np.ptp(dates) + 1
        cells = groups * width + dates - dates.min()
        source = np.full(len(present) * width, -1)
        source[cells] = np.arange(len(cells))
        groups, periods = np.divmod(np.arange(len(source)), width)
        labels = keys.time.groupby(dates - dates.min()).first().reindex(periods)
        owners = pd.Series(panel.entities[present[groups]]) if panel.has_entities else None
        keys = Keys(owners, labels.reset_index(drop=True))
    evaluator = Evaluator(inputs, source, keys, groups)
    values = np.ones((len(cells), len(terms)))
    for position, term in enumerate(factors):
        values[:, position] = math.prod(evaluator.evaluate(each).values[cells] for each in term)
        if relative[position]:
            assert dates is not None
            _require_as_fitted(values[:, position], panel, regressors[position], entities, dates)
    return values


def _require_as_fitted(
    values: Array, panel: Panel, variable: int, entities: Array, dates: Array
) -> None:
    """Refuse a term such as ``center(x)``, unless these rows give it the sample's meaning."""
    inside = (dates >= 0) & (dates < len(panel.times))
    fitted = np.where(inside, panel.values[entities, variable, dates * inside], np.nan)
    shared = ~np.isnan(fitted + values)
    slack = 1e-9 * np.nanmax(np.abs(panel.values[:, variable]))
    if (
        np.isin(entities, entities[shared]).all()
        and (np.abs(fitted - values)[shared] <= slack).all()
    ):
        return
    raise DataError(
        f"The term {panel.variables[variable]} depends on which rows the data has, and would "
        "mean something else in exog than in the sample. Compute it yourself, and pass "
        f"transform=False with a column named {quoted(panel.variables[variable])}."
    )


def read_new_rows(
    exog: Any,
    panel: Panel,
    regressors: Array,
    keys: tuple[Any, Any],
    formula: str | None,
    scope: patsy.EvalEnvironment,
    *,
    needs_dates: bool,
    summed: bool,
) -> NewRows:
    """Read ``exog`` for the variables at ``regressors``; ``keys`` are ``entity=`` and ``time=``."""
    names = panel.variables[regressors]
    if isinstance(exog, pd.Series) and len(names) == 1 and exog.name is None:
        exog = exog.to_frame(names[0])
    elif isinstance(exog, dict) and not any(np.ndim(value) for value in exog.values()):
        exog = {name: [value] for name, value in exog.items()}
    elif isinstance(exog, list | np.ndarray) and np.shape(exog) == (len(names),):
        exog = np.reshape(exog, (1, -1))
    as_frame(exog, "exog", "x")  # so that an error names the right argument
    rows = Rows(exog)
    is_array = isinstance(exog, list | tuple | np.ndarray) and not np.asarray(exog).dtype.names
    formula = None if is_array else formula
    if not len(rows.index):
        raise DataError("exog has no rows. Check the selection that made it.")
    owners, times = _find_keys(rows, panel, *keys)
    if is_array and owners is times is None and len(rows.index) == panel.lengths.sum():
        cells = np.nonzero(panel.in_span())  # the rows of model.exog
        owners = pd.Series(panel.entities[cells[0]]) if panel.has_entities else None
        times = pd.Series(panel.times[cells[1]])
    if owners is None and panel.has_entities:
        if not summed:
            raise _ask_for("entity", panel.entities.name, "each has its own regression")
        if not names.isin(rows.frames[0].columns).all() and formula is not None:
            raise _ask_for("entity", panel.entities.name, "the formula's terms are summed")
        if times is not None and not times.is_unique:
            raise _ask_for("entity", panel.entities.name, "its dates repeat")
        formula = None  # the sums themselves
    entities = None if owners is None else _entity_positions(panel, owners)
    dates = None
    if needs_dates or (summed and owners is not None):
        if times is None:
            raise _ask_for("time", panel.times.name, "the prediction depends on the date")
        dates = date_positions(panel.times, times)
    if formula is None:
        values = _by_name(rows, names, is_array)
    else:
        described = patsy.ModelDesc.from_formula(quote_backticks(formula))
        terms = [term for term in described.lhs_termlist + described.rhs_termlist if term.factors]
        numbers = pd.Series(np.arange(len(rows.index)))
        inputs = Inputs(
            rows, Keys(owners, numbers if times is None else times, times is None), scope
        )
        places = np.zeros(len(numbers), dtype=int) if entities is None else entities
        chosen = [terms[position] for position in regressors]
        values = _through_formula(chosen, inputs, panel, regressors, places)
    return NewRows(values, rows.index, entities, dates, None if times is None else pd.Index(times))
