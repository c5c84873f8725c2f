"""The size and power of PanelUnitRoot and PanelCointegration on real series, and on their traits.

Every sample gets a default fit, with 39 draws. Simulated and seasonal pairs have y = x + v, for
unrelated x and v, unless y and x are called independent.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import aggcoint as ac
from aggcoint.numerics.trends import random_walks
from benchmarks import real_series as real
from benchmarks import study
from benchmarks.pretests_designs import Design, simulate

REPS = 39
UNIT_ROOT, COINTEGRATION = "`PanelUnitRoot`", "`PanelCointegration`"
Generator = np.random.Generator


def fit(data: pd.DataFrame, rng: Generator, **options: Any) -> Any:
    """The default fit: a unit-root test of y, or of its cointegration with any other columns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ac.exceptions.AssumptionWarning)
        if data.shape[1] == 1:
            model = ac.PanelUnitRoot(data["y"], **options)
        else:
            model = ac.PanelCointegration(data["y"], data.drop(columns="y"), **options)
        return model.fit(reps=REPS, rng=rng)


def finds(result: Any) -> bool:
    """Whether the summary's answer is stationarity, or cointegration."""
    if isinstance(result, ac.PanelCointegrationResults):
        return result.verdict == "cointegration"
    return result.pvalue <= study.LEVEL


def _simulated(design: Design, n_periods: int, pair: bool, rng: Generator) -> pd.DataFrame:
    v, system = (panels[0] for panels in simulate(rng, design, 1, 20, n_periods))
    return real.frame(y=system[:, 0], x=system[:, 1]) if pair else real.frame(y=v[:, 0])


def _source(name: str, n_periods: int, rng: Generator) -> pd.DataFrame:
    return real.frame(y=real.window(rng, name, n_periods=n_periods))


def _unrelated(y: str, x: str, n_periods: int, rng: Generator) -> pd.DataFrame:
    return real.frame(y=real.window(rng, y, 15, n_periods), x=real.window(rng, x, 15, n_periods))


def _tied(name: str, n_periods: int, rng: Generator) -> pd.DataFrame:
    x = real.window(rng, name, n_periods=n_periods)
    return real.frame(y=real.tied(rng, x), x=x)


def _real_errors(name: str, n_periods: int, rng: Generator) -> pd.DataFrame:
    return real.frame(y=real.errors(rng, real.window(rng, "fx", 15, n_periods), name))


def _seasonal(name: str, root: float, pair: bool, rng: Generator) -> pd.DataFrame:
    v, x = (panels[0, :, -1] for panels in simulate(rng, Design(root=root), 1, 15, 120))
    if not pair:
        return real.frame(monthly=True, y=v + real.seasons(rng, name))
    y = v + x + real.seasons(rng, name)
    return real.frame(monthly=True, y=y, x=x + real.seasons(rng, name))


def _seasonal_apart(rng: Generator) -> pd.DataFrame:
    y, x = (walks + real.seasons(rng, "jobs") for walks in random_walks(rng, (2, 15, 120)))
    return real.frame(monthly=True, y=y, x=x)


def _common_apart(rng: Generator) -> pd.DataFrame:
    v, system = simulate(rng, Design(common=1, own_root=0.8), 1, 20, 50)
    return real.frame(y=v[0, :, 0], x=system[0, :, 1])


def _wave(rng: Generator) -> pd.DataFrame:
    y, x = rng.standard_normal((2, 15, 120)).cumsum(axis=-1)
    wave = 6 * np.sin(2 * np.pi * np.arange(120) / 12)
    return real.frame(monthly=True, y=y + wave, x=x + wave)


def _noisy(rng: Generator) -> pd.DataFrame:
    shocks, noise = rng.standard_normal((2, 2, 20, 50))
    y, x = shocks.cumsum(axis=-1) + 2.5 * noise
    return real.frame(y=y, x=x)


def _one_short(pair: bool, rng: Generator) -> pd.DataFrame:
    data = _simulated(Design(ma=-0.4), 100, pair, rng)
    return data.query("entity > 0 or time >= 88")


class Case(NamedTuple):
    """One row of a table."""

    design: str
    measure: str
    make: Callable[[Generator], pd.DataFrame]
    options: tuple[tuple[str, Any], ...] = ()


def _walks(title: str, pair: bool, n_periods: int = 50, **traits: Any) -> Case:
    measure = "power" if traits.get("root", 1) < 1 else "size"
    make = partial(_simulated, Design(**traits), n_periods, pair)
    return Case(f"Simulated: {title}; T = {n_periods}", measure, make)


def _both(pair: bool) -> list[Case]:
    return [
        *(
            Case(f"Walks with the seasons of {name}", "size", partial(_seasonal, name, 1, pair))
            for name in ("jobs", "houses sold")
        ),
        Case("Root 0.95 with the seasons of jobs", "power", partial(_seasonal, "jobs", 0.95, pair)),
        _walks("MA(-0.7)", pair, 100, ma=-0.7),
        _walks("MA(-0.7)", pair, ma=-0.7),
        Case("Simulated: MA(-0.4), one entity of 12 periods", "size", partial(_one_short, pair)),
    ]


MAIN = {
    UNIT_ROOT: [
        Case("`gdp`", "size", partial(_source, "gdp", 55)),
        *_both(False),
        _walks("growth of 1 ends half-way", False, v_drift=1, slowdown=True),
        _walks("growth of 0.5 ends half-way", False, v_drift=0.5, slowdown=True),
        _walks("AR(0.7) growth", False, ar=0.7),
        _walks("root 0.85", False, root=0.85),
    ],
    COINTEGRATION: [
        Case("Unrelated `gdp` on `long`", "size", partial(_unrelated, "gdp", "long", 55)),
        Case("Unrelated `money` on `fxq`", "size", partial(_unrelated, "money", "fxq", 55)),
        *(
            Case(f"Tied to `{name}`", "power", partial(_tied, name, 55))
            for name in ("gdp", "fx", "prices", "long")
        ),
        *_both(True),
        Case("Simulated: a monthly wave, `seasons=None`", "size", _wave, (("seasons", None),)),
        Case("Simulated: walks with noise of 2.5; T = 50", "size", _noisy),
        _walks("only a common trend", True, common=1, own_root=0.8),
        _walks("root 0.9", True, root=0.9),
        _walks("root 0.8", True, root=0.8),
        _walks("root 0.8, a common trend", True, root=0.8, common=1),
        _walks("root 0.8, x drifts by 1", True, root=0.8, x_drift=1),
        Case("Independent y and x with the seasons of jobs", "size", _seasonal_apart),
        Case("Simulated: only a common trend, independent y and x; T = 50", "size", _common_apart),
    ],
}
FURTHER = {
    UNIT_ROOT: [
        *(
            Case(f"`{name}`", "size", partial(_source, name, 55))
            for name in ("capital", "employment", "cpi")
        ),
        Case("Growth of `employment`, filtered", "power", partial(_real_errors, "employment", 55)),
    ],
    COINTEGRATION: [
        *(
            Case(f"Unrelated `{y}` on `{x}`; T = {t}", "size", partial(_unrelated, y, x, t))
            for y, x, t in [
                ("capital", "cpi", 55),
                ("cpi", "population", 55),
                ("houses", "employment", 28),
                ("cigarettes", "houses", 28),
            ]
        ),
        Case("Tied to `capital`", "power", partial(_tied, "capital", 55)),
        Case("Tied to `houses`; T = 28", "power", partial(_tied, "houses", 28)),
    ],
}


def table(cases: dict[str, list[Case]], settings: argparse.Namespace) -> pd.DataFrame:
    """For cointegration, the verdict's rate, and in the measure that of ``pvalue`` alone."""
    rows = []
    for model, own in cases.items():
        for case in own:
            outcomes = []
            for sample in range(settings.samples):
                rng = study.generator((model, case.design), sample)
                result = fit(case.make(rng), rng, **dict(case.options))
                outcomes.append((finds(result), result.pvalue <= study.LEVEL))
            verdicts, rejections = pd.DataFrame(outcomes).T.to_numpy()
            measure = case.measure
            if model == COINTEGRATION:
                measure += f" of `verdict` (`pvalue` alone: {100 * rejections.mean():.0f})"
            rows.append((model, case.design, measure, study.rate(pd.Series(verdicts))))
            print(*rows[-1], flush=True)
    return pd.DataFrame(rows, columns=["Model", "Design", "Measure", "Rate"])


if __name__ == "__main__":
    parts = {"main": ("real_pretests", MAIN), "further": ("real_pretests_further", FURTHER)}
    chosen = study.options(__doc__, 150, parts)
    for name, cases in (parts[part] for part in chosen.only):
        study.publish(name, table(cases, chosen), chosen)
