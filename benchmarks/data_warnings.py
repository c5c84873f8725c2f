"""How often the warnings about data fire, on clean panels and on panels with one fault.

python -m benchmarks.data_warnings [--samples 100] [--write]
"""

import argparse
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

import aggcoint as ac
from aggcoint.data.reading import Needs, read_panel
from aggcoint.numerics.linalg import Array
from benchmarks.study import publish

Design = Callable[[np.random.Generator, tuple[int, int, int]], Array]
SHAPES = [(1, 2, 40), (10, 2, 30), (20, 3, 100), (10, 3, 400)]


def walks(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
    """Gaussian random walks ``(entity, variable, time)``."""
    return rng.standard_normal(shape).cumsum(axis=-1)


def garch(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
    """Changes from a GARCH(1, 1) with t(6) shocks."""
    shocks, variance = rng.standard_t(6, shape) * (4 / 6) ** 0.5, np.ones(shape[:-1])
    for period in range(shape[-1]):
        shocks[..., period] *= variance**0.5
        variance = 0.02 + 0.15 * shocks[..., period] ** 2 + 0.83 * variance
    return shocks.cumsum(axis=-1)


def after_a_date(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
    """For each series, whether a random date has passed."""
    return np.arange(shape[-1]) >= shape[-1] * rng.uniform(0.1, 0.9, (*shape[:2], 1))


def with_slip(factor: float) -> Design:
    """Series that grow by 3% a period, in one of which a cell is multiplied by a factor."""

    def design(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
        values = 100 * np.exp(0.03 * (np.arange(shape[-1]) + walks(rng, shape)))
        values[0, 0, rng.integers(shape[-1])] *= factor
        return values

    return design


def with_codes(share: float) -> Design:
    """Random walks, in one of which a cell or a share of them is -999."""

    def design(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
        values = walks(rng, shape)
        values[0, 0, rng.choice(shape[-1], max(1, int(share * shape[-1])), replace=False)] = -999
        return values

    return design


def interpolated(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
    """Random walks, of which one is observed every fourth period and filled in with lines."""
    values, dates = walks(rng, shape), np.arange(shape[-1])
    values[0, 0] = np.interp(dates / 4, dates, values[0, 0])
    return values


DESIGNS: dict[str, Design] = {
    "Clean: Gaussian": walks,
    "Clean: t(3) changes": lambda rng, shape: rng.standard_t(3, shape).cumsum(axis=-1),
    "Clean: GARCH": garch,
    "Clean: volatility rises fivefold": lambda rng, shape: (
        rng.standard_normal(shape) * (1 + 4 * after_a_date(rng, shape))
    ).cumsum(axis=-1),
    "Clean: a break of 20 s.d.": lambda rng, shape: (
        walks(rng, shape) + 20 * after_a_date(rng, shape)
    ),
    "Clean: whole numbers": lambda rng, shape: walks(rng, shape).round(),
    "Clean: I(2)": lambda rng, shape: walks(rng, shape).cumsum(axis=-1),
    "Clean: volatile prices": lambda rng, shape: np.exp(0.1 * walks(rng, shape)),
    "Clean: t(5) noise on the levels": lambda rng, shape: (
        walks(rng, shape) + rng.standard_t(5, shape)
    ),
    "One -999": with_codes(0),
    "-999 in a fifth of one series": with_codes(0.2),
    "One value times 10": with_slip(10),
    "One value over 10": with_slip(0.1),
    "One series interpolated": interpolated,
}


def share_reported(design: Design, shape: tuple[int, int, int], samples: int) -> float:
    """The share of samples that get a warning or a refusal."""
    rng, reported = np.random.default_rng(shape), 0
    index = pd.MultiIndex.from_product([range(shape[0]), range(shape[2])])
    for _ in range(samples):
        frame = pd.DataFrame(np.swapaxes(design(rng, shape), 1, 2).reshape(len(index), -1), index)
        try:
            read_panel(Needs(lambda _: 3, rank_test=True), frame)
        except (ac.exceptions.AssumptionWarning, ac.exceptions.DataError):
            reported += 1
    return reported / samples


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--write", action="store_true", help="replace the table in docs/tables")
    settings = parser.parse_args()
    warnings.simplefilter("error", ac.exceptions.AssumptionWarning)
    table = pd.DataFrame({"Panel": list(DESIGNS)})
    for shape in SHAPES:
        table["N={}, m={}, T={}".format(*shape)] = [
            share_reported(design, shape, settings.samples) for design in DESIGNS.values()
        ]
    publish("data_warnings", table, settings)
