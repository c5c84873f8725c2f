"""Checks on the options that callers pass, and warnings that point at their code."""

import math
import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from aggcoint.exceptions import AssumptionWarning, DataError

MAX_REPS = 1_000_000
MAX_VARIABLES = 50
TRENDS = ("n", "c", "ct")
_PACKAGE = str(Path(__file__).parent)
_SAID: ContextVar[tuple[set[str], bool] | None] = ContextVar("warnings_once", default=None)


def _listed(valid: Collection[str]) -> str:
    return ", ".join(map(repr, valid))


def choice(name: str, value: Any, valid: Collection[str]) -> str:
    """One of the ``valid`` words."""
    if not isinstance(value, str) or value not in valid:
        raise ValueError(f"{name} must be one of {_listed(valid)}, not {value!r}.")
    return str(value)


def flag(name: str, value: Any) -> bool:
    """True or False; text such as "no" would count as true."""
    if not getattr(value, "shape", ()) == () or value not in (True, False):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def count(name: str, value: Any, least: int = 0, words: Collection[str] = ()) -> int:
    """A whole number. ``words`` are the option's other values, for the message."""
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or value < least:
        others = f" or one of {_listed(words)}" if words else ""
        raise ValueError(f"{name} must be an integer of at least {least}{others}, not {value!r}.")
    return int(value)


def count_or_choice(name: str, value: Any, words: Collection[str]) -> int | str:
    """A non-negative whole number, or one of ``words``."""
    if isinstance(value, str) and value in words:
        return str(value)
    return count(name, value, 0, words)


def optional_count(name: str, value: Any) -> int | None:
    """A non-negative whole number, or None."""
    return None if value is None else count(name, value)


def replications(reps: Any) -> int:
    """A number of replications within the limit."""
    checked = count("reps", reps, 1)
    if checked > MAX_REPS:
        raise DataError(f"reps={checked:,} is over the limit. Use at most {MAX_REPS:,}.")
    return checked


def require_few_variables(count: int) -> None:
    """Refuse more variables than the limit, before any is read."""
    if count > MAX_VARIABLES:
        raise DataError(
            f"The data has {count:,} variables, over the limit of {MAX_VARIABLES}. "
            "Select the variables; a panel has one row, not one column, per entity and time."
        )


def probability(name: str, value: Any, allow_zero: bool = False) -> float:
    """A number strictly between 0 and 1."""
    if not isinstance(value, Real) or not (0 < float(value) < 1 or (allow_zero and value == 0)):
        raise ValueError(f"{name} must be a number between 0 and 1, not {value!r}.")
    return float(value)


def bandwidth(value: Any) -> float | None:
    """A kernel's bandwidth, or None for Andrews' rule."""
    if value is None or (isinstance(value, str) and value == "andrews"):
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"bandwidth must be None, 'andrews' or a number from 0 up, not {value!r}.")
    return float(value)


def over_limit(name: str, value: Any, limit_name: str, limit: int | None) -> str | None:
    """A warning's text if an option given as numbers exceeds the limit meant for a criterion."""
    if limit is None or isinstance(value, str):
        return None
    largest = max((n for _, n in value.items()), default=0) if hasattr(value, "items") else value
    if largest <= limit:
        return None
    return (
        f"{limit_name}={limit} contradicts {name}={largest} and is ignored: it limits only what "
        "a criterion chooses. Leave out one of the two."
    )


@contextmanager
def warnings_once(mute: bool = False) -> Iterator[None]:
    """Within this block `warn` repeats no message, or says nothing. No filter changes."""
    outer = _SAID.get()
    token = _SAID.set((set() if outer is None else outer[0], mute))
    try:
        yield
    finally:
        _SAID.reset(token)


def warn(message: str) -> None:
    """Issue an ``AssumptionWarning`` from the first line outside this package."""
    if (state := _SAID.get()) is not None:
        said, mute = state
        if mute or message in said:
            return
        said.add(message)
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AssumptionWarning, stacklevel=level)
