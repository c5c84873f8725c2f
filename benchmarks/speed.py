"""Speed, growth and memory, each as a ratio within one run, starting from the frame."""

import platform
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arch.unitroot.cointegration import CanonicalCointegratingReg
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import aggcoint as ac
from aggcoint import simulate
from benchmarks import study

Job = Callable[[], object]
FOUR_SERIES = [[1, 0], [0, 1], [-1, 0], [0, -1]]
WIDE_PANEL = """
import resource, sys
import aggcoint as ac
panel = ac.simulate.panel_var(n_entities=5000, n_periods=200, rng=0).data
ac.PanelSLRank(panel).fit(rng=0).summary()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / (1e6 if sys.platform == "darwin" else 1e3))
"""
FITS_AFTER_IMPORT = """
import sys, timeit
import numpy as np
empty = np.empty
if sys.argv[1] == "without":
    np.empty = lambda shape, *args, **kw: empty(0 if shape == 30 * 2**20 else shape, *args, **kw)
import aggcoint as ac
np.empty = empty
panel = ac.simulate.panel_var(n_entities=20, n_periods=150, rng=1).data
print(np.median(timeit.repeat(lambda: ac.PanelSLRank(panel).fit(rng=0), number=1, repeat=5)))
"""


def seconds(jobs: list[Job], rounds: int) -> np.ndarray:
    """Each job's median time. They take turns, so that noise hits them alike."""
    times = np.empty((rounds + 1, len(jobs)))
    for turn in times:
        for position, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            turn[position] = time.perf_counter() - start
    return np.median(times[1:], axis=0)


def johansen_loop(panel: pd.DataFrame) -> Job:
    """One call of coint_johansen per entity, on arrays that are ready for it."""
    systems = [rows.to_numpy() for _, rows in panel.groupby(level=0)]
    return lambda: [coint_johansen(system, 1, 1) for system in systems]


def rank_job(n_entities: int, n_periods: int, fit: dict, **model: object) -> Job:
    """Fit PanelSLRank to three variables."""
    panel = simulate.panel_var(n_entities=n_entities, n_periods=n_periods, rng=0).data
    return lambda: ac.PanelSLRank(panel, **model).fit(rng=0, **fit).tests


def aggregate_job(n_entities: int, n_periods: int, **fit: object) -> Job:
    """Fit AggregateCointegration with three factors."""
    panel = simulate.micro_panel(
        n_entities=n_entities, n_periods=n_periods, n_factors=3, rng=0
    ).data
    return lambda: ac.AggregateCointegration(panel["y"], panel["x"], n_factors=3).fit(rng=0, **fit)


def system_job(n_periods: int, **fit: object) -> Job:
    """Fit ModifiedPC to four series of rank 2."""
    data = simulate.cointegrated_system(FOUR_SERIES, n_periods=n_periods, ar=0.5, rng=0).data
    return lambda: ac.ModifiedPC(data, rank=2).fit(rng=0, **fit)


def walks(n_entities: int, n_periods: int, n_vars: int) -> pd.DataFrame:
    """Independent random walks in any number of variables."""
    steps = np.random.default_rng(0).standard_normal((n_entities, n_periods, n_vars))
    index = pd.MultiIndex.from_product([range(n_entities), range(n_periods)])
    return pd.DataFrame(steps.cumsum(axis=1).reshape(-1, n_vars), index).add_prefix("y")


def one_call() -> tuple[Job, int]:
    """A job of many calls of coint_johansen on 200 periods of 3 variables, and their number."""
    return johansen_loop(simulate.panel_var(n_entities=50, n_periods=200, rng=0).data), 50


def printed(rounds: int) -> pd.DataFrame:
    """Default fits, from the frame to the printed summary."""
    micro = simulate.micro_panel(n_entities=15, n_periods=100, ar=0.5, rng=0).data
    models: list[tuple[str, Callable[[], Any], int | str]] = [
        (
            "`AggregateCointegration`; 15 entities, T = 100",
            partial(ac.AggregateCointegration.from_formula, "y ~ x", micro),
            120,
        ),
    ]
    # The cost turns on the lag order that is chosen: these two samples get the most and the fewest.
    for seed in (0, 1):
        panel = simulate.panel_var(n_entities=20, n_periods=150, rng=seed).data
        lags = ac.PanelSLRank(panel).fit(rng=0).k_ar_diff.max()
        title = f"`PanelSLRank`; 20 entities, T = 150, 3 variables, lag order {lags} chosen"
        models.append((title, partial(ac.PanelSLRank, panel), 280))
    for rank in range(4):
        beta = np.vstack([np.eye(rank), -np.ones((4 - rank, rank))])
        system = simulate.cointegrated_system(beta, n_periods=400, ar=0.5, rng=0).data
        title = f"`ModifiedPC`; T = 400, 4 variables, true rank {rank}"
        models.append((title, partial(ac.ModifiedPC, system), 300))
    models += [
        ("`PanelJohansen`; the last panel of `PanelSLRank`", partial(ac.PanelJohansen, panel), ""),
        ("`PanelUnitRoot`; 15 entities, T = 100", partial(ac.PanelUnitRoot, micro["y"]), ""),
        (
            "`PanelCointegration`; 15 entities, T = 100",
            partial(ac.PanelCointegration.from_formula, "y ~ x", micro),
            "",
        ),
    ]
    calls, n_calls = one_call()
    rows = []
    for title, build, target in models:
        ours, theirs = seconds([partial(fit_and_print, build), calls], rounds)
        rows.append((title, f"{n_calls * ours / theirs:.0f}", target, f"{1000 * ours:.0f} ms"))
    return pd.DataFrame(rows, columns=["Default fit and summary", "Calls", "Target", "Time"])


def fit_and_print(build: Callable[[], Any]) -> str:
    """What a user waits for."""
    return str(build().fit(rng=0).summary())


def jobs(rounds: int) -> pd.DataFrame:
    """The standard jobs against their baselines."""
    rows = []

    def measure(title: str, job: Job, baseline: Job, ratio: Callable[[float], str]) -> None:
        ours, theirs = seconds([job, baseline], rounds)
        rows.append((title, ratio(ours / theirs), f"{1000 * ours:.0f} ms"))

    def panel(n_entities: int, n_periods: int) -> pd.DataFrame:
        return simulate.panel_var(n_entities=n_entities, n_periods=n_periods, rng=0).data

    measure(
        "`PanelSLRank`, asymptotic, 2 factors, one lag; N = 500, T = 200, m = 3",
        rank_job(500, 200, {"method": "asymptotic"}, n_factors=2, k_ar_diff=1),
        johansen_loop(panel(500, 200)),
        lambda ratio: f"{1 / ratio:.1f} times faster than the loop",
    )
    measure(
        "`PanelSLRank`, default; N = 20, T = 150, m = 3",
        rank_job(20, 150, {}),
        johansen_loop(panel(20, 150)),
        lambda ratio: f"{ratio / 199:.3f} loops per replication",
    )
    calls, n_calls = one_call()
    for title, job in [
        ("`AggregateCointegration`, default; n = 20, T = 100, 3 factors", aggregate_job(20, 100)),
        (
            'The same with `statistic="studentized"`',
            aggregate_job(20, 100, statistic="studentized"),
        ),
        ("`ModifiedPC`, default; T = 200, p = 4, rank 2", system_job(200)),
    ]:
        measure(title, job, calls, lambda ratio: f"{n_calls * ratio:.0f} calls")
    for n_entities, n_periods in [(20, 100), (200, 1000)]:
        fit = aggregate_job(n_entities, n_periods)
        measure(
            f"`AggregateCointegration` with `summary()`; n = {n_entities}, T = {n_periods:,}",
            lambda fit=fit: str(fit().summary()),
            fit,
            lambda ratio: f"{ratio:.1f} times the fit alone",
        )
    long = simulate.cointegrated_system([1, -1, -1], n_periods=10_000, ar=0.5, rng=0).data
    measure(
        "`ModifiedPC`, asymptotic; T = 10,000, p = 3",
        lambda: ac.ModifiedPC(long, rank=1).fit(method="asymptotic").params,
        lambda: CanonicalCointegratingReg(long["x1"], long[["x2", "x3"]]).fit("quadratic-spectral"),
        lambda ratio: f"{1 / ratio:.0f} times faster than arch",
    )
    return pd.DataFrame(rows, columns=["Job", "Ratio", "Time"])


def growth(rounds: int) -> pd.DataFrame:
    """What ten times the size costs."""
    asymptotic, fixed = {"method": "asymptotic"}, {"n_factors": 2, "k_ar_diff": 1}
    cases: dict[str, Callable[[int], Job]] = {
        "`PanelSLRank`: 199 replications": lambda n: rank_job(20, 150, {"reps": 199 * n}),
        "`PanelSLRank`: N = 50, with T = 100": lambda n: rank_job(50 * n, 100, {}),
        "`PanelSLRank`: T = 150, with N = 20": lambda n: rank_job(20, 150 * n, {}),
        "The same, one lag given": lambda n: rank_job(20, 150 * n, {}, **fixed),
        "`PanelSLRank`, asymptotic: N = 500, with T = 200": (
            lambda n: rank_job(500 * n, 200, asymptotic, **fixed)
        ),
        "`PanelSLRank`, asymptotic: T = 1,000, with N = 50": (
            lambda n: rank_job(50, 1000 * n, asymptotic, **fixed)
        ),
        "`AggregateCointegration`: 999 replications": lambda n: aggregate_job(
            20, 100, reps=999 * n
        ),
        "`AggregateCointegration`: n = 200, with T = 100": lambda n: aggregate_job(200 * n, 100),
        "`AggregateCointegration`: T = 100, with n = 20": lambda n: aggregate_job(20, 100 * n),
        "`ModifiedPC`: 999 replications": lambda n: system_job(200, reps=999 * n),
        "`ModifiedPC`: T = 200": lambda n: system_job(200 * n),
        "`ModifiedPC`: 3 variables, with T = 400 and rank 2": lambda n: (
            lambda: ac.ModifiedPC(walks(1, 400, 3 * n).loc[0], rank=2).fit(rng=0)
        ),
        "`PanelSLRank`: 2 variables, with N = 5 and T = 400": lambda n: (
            lambda: ac.PanelSLRank(walks(5, 400, 2 * n), n_factors=0, k_ar_diff=1).fit(rng=0)
        ),
    }
    ratios = {name: np.divide(*seconds([job(10), job(1)], rounds)) for name, job in cases.items()}
    return pd.DataFrame(
        {"Ten times": list(ratios), "Time ratio": [f"{r:.1f}" for r in ratios.values()]}
    )


def peak_megabytes(job: Job) -> float:
    """The most memory that a job holds at once."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def allocator_ratio(rounds: int) -> float:
    """What the runner's freed block saves. Its effect lasts, so each timing is a new process."""

    def fit_time(block: str) -> float:
        return float(subprocess.check_output([sys.executable, "-c", FITS_AFTER_IMPORT, block]))

    return float(np.median([fit_time("with") / fit_time("without") for _ in range(rounds)]))


def resources(rounds: int) -> pd.DataFrame:
    """Memory, and a second core."""
    wide = float(subprocess.check_output([sys.executable, "-c", WIDE_PANEL]))
    rows = [
        (
            "Peak process size: default `PanelSLRank` with summary, N = 5,000, T = 200",
            f"{wide:.0f} MB",
        )
    ]
    for name, job, reps in [
        ("`PanelSLRank`", lambda reps: rank_job(20, 150, {"reps": reps}), 199),
        ("`AggregateCointegration`", lambda reps: aggregate_job(20, 100, reps=reps), 999),
        ("`ModifiedPC`", lambda reps: system_job(200, reps=reps), 999),
    ]:
        few, many = (peak_megabytes(job(count)) for count in (reps, 10 * reps))
        rows.append(
            (
                f"Peak of {name} with {reps} and {10 * reps:,} replications",
                f"{few:.0f} and {many:.0f} MB",
            )
        )
    long = partial(rank_job, 20, 150)
    one, two = seconds([long({"reps": 1999, "n_jobs": n}) for n in (1, 2)], rounds)
    rows.append(
        (
            "Speed-up of `n_jobs=2`: `PanelSLRank`, 1,999 replications, workers started",
            f"{one / two:.2f}",
        )
    )
    rows.append(
        (
            "Time of a `PanelSLRank` fit with the block freed at import, against without",
            f"{allocator_ratio(rounds):.2f}",
        )
    )
    return pd.DataFrame(rows, columns=["Measure", "Value"])


def hardware() -> str:
    """The processor and the libraries."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = f"{len(names)} cores of {names[0]}" if names else platform.processor()
    packages = ("numpy", "pandas", "statsmodels", "arch")
    versions = ", ".join(f"{name} {sys.modules[name].__version__}" for name in packages)
    return f"Measured on {processor}, with Python {platform.python_version()}, {versions}."


if __name__ == "__main__":
    parts = {"printed": printed, "jobs": jobs, "growth": growth, "resources": resources}
    settings = study.options(__doc__, 3, parts)
    warnings.simplefilter("ignore", ac.exceptions.AssumptionWarning)  # walks have no relation
    for part in settings.only:
        repeats = settings.samples * (3 if part in ("printed", "jobs") else 1)
        study.publish(f"speed_{part}", parts[part](repeats), settings)
    study.publish("speed_hardware", hardware(), settings)
