"""Labels and checks that the simulators share."""

import numpy as np
import pandas as pd

from aggcoint.numerics.linalg import Array


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number + 1}" for number in range(count)]


def by_time(series: Array, prefix: str) -> pd.DataFrame:
    times = pd.RangeIndex(1, series.shape[1] + 1, name="time")
    return pd.DataFrame(series.T, times, numbered(prefix, len(series)))


def by_entity_and_time(panel: Array, columns: list[str]) -> pd.DataFrame:
    levels = [range(1, count + 1) for count in panel.shape[::2]]
    index = pd.MultiIndex.from_product(levels, names=["entity", "time"])
    return pd.DataFrame(np.swapaxes(panel, 1, 2).reshape(len(index), -1), index, columns)


def inside_unit_circle(**coefficients: float) -> None:
    for name, value in coefficients.items():
        if not -1 < value < 1:
            raise ValueError(f"{name} must be between -1 and 1, not {value!r}.")
