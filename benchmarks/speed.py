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
import resource, sys, time, warnings
import aggcoint as ac
warnings.simplefilter("ignore")
draws = {"reps": 19, "rng": 0}
for n_entities in (20, 5_000, 20_000):  # the first loads the tables
    panel = ac.simulate.panel_var(n_entities=n_entities, n_periods=100, rng=0).data
    y, x, start = panel["y1"], panel["y2"], time.process_time()
    str(ac.%s.summary())
    if n_entities > 20:
        print(time.process_time() - start)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / (1e6 if sys.platform == "darwin" else 1e3))
"""
WIDE_FITS = {
    "AggregateCointegration": "AggregateCointegration(y, x).fit(**draws)",
    "PanelSLRank": "PanelSLRank(panel, k_ar_diff=1).fit(**draws)",
    "PanelJohansen": "PanelJohansen(panel, k_ar_diff=1).fit(**draws)",
    "PanelUnitRoot": "PanelUnitRoot(y).fit(**draws)",
    "PanelCointegration": "PanelCointegration(y, x).fit(**draws)",
    "PanelLongRun": "PanelLongRun(y, x, estimator='cs_ardl_ratio').fit()",
}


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
        models.append((title, partial(ac.PanelSLRank, panel), 140 if lags == 1 else 250))
    for rank in range(4):
        beta = np.vstack([np.eye(rank), -np.ones((4 - rank, rank))])
        system = simulate.cointegrated_system(beta, n_periods=400, ar=0.5, rng=0).data
        title = f"`ModifiedPC`; T = 400, 4 variables, true rank {rank}"
        models.append((title, partial(ac.ModifiedPC, system), 300))
    models += [
        ("`PanelJohansen`; the last panel of `PanelSLRank`", partial(ac.PanelJohansen, panel), ""),
        ("`PanelUnitRoot`; 15 entities, T = 100", partial(ac.PanelUnitRoot, micro["y"]), 110),
        (
            "`PanelCointegration`; 15 entities, T = 100",
            partial(ac.PanelCointegration.from_formula, "y ~ x", micro),
            250,
        ),
    ]
    calls, n_calls = one_call()
    rows = []
    timed = [(title, partial(fit_and_print, build), target) for title, build, target in models]
    estimator = partial(ac.PanelLongRun.from_formula, "y ~ x", micro, estimator="cs_ardl_ratio")
    timed += [
        ("`PanelLongRun`, `cs_ardl_ratio`; the same", lambda: str(estimator().fit().summary()), ""),
        ("`study`; the same", lambda: str(ac.study("y ~ x", micro, rng=0)), "1,200"),
    ]
    for title, job, target in timed:
        ours, theirs = seconds([job, calls], rounds)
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


def wide(rounds: int) -> pd.DataFrame:
    """Every panel model at N = 20,000 and T = 100, each in a process of its own; and CD."""
    rows = []
    for name, call in WIDE_FITS.items():
        printed = subprocess.check_output([sys.executable, "-c", WIDE_PANEL % call], text=True)
        small, large, megabytes = map(float, printed.split())
        rows.append((f"`{name}`", f"{large / small:.1f}", f"{large:.1f} s", f"{megabytes:.0f} MB"))
    panels = [walks(n_entities, 100, 1) for n_entities in (8000, 2000)]
    large, small = seconds([partial(ac.cross_dependence, p, rng=0) for p in panels], rounds)
    title = "`cross_dependence`, 999 draws; N = 8,000 against 2,000 (target: 6)"
    rows.append((title, f"{large / small:.1f}", f"{large:.1f} s", ""))
    return pd.DataFrame(rows, columns=["Model", "Time ratio", "Time", "Peak process size"])


def peak_megabytes(job: Job) -> float:
    """The most memory that a job holds at once."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def resources(rounds: int) -> pd.DataFrame:
    """Memory, and a second core."""
    rows = []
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
    parts = {"printed": printed, "jobs": jobs, "growth": growth, "wide": wide}
    parts["resources"] = resources
    settings = study.options(__doc__, 3, parts)
    warnings.simplefilter("ignore", ac.exceptions.AssumptionWarning)  # walks have no relation
    for part in settings.only:
        repeats = settings.samples * (3 if part in ("printed", "jobs") else 1)
        study.publish(f"speed_{part}", parts[part](repeats), settings)
    study.publish("speed_hardware", hardware(), settings)
