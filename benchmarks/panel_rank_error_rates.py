"""Size and power of PanelSLRank's default fit, beside the asymptotic test."""

from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import aggcoint as ac
from aggcoint.numerics.trends import N_TERMS, random_walks
from aggcoint.panel_rank.statistic import Procedure, unit_statistics
from benchmarks import study

DRAWS = 39


def sample(rng: np.random.Generator, **cell: float) -> dict[str, bool]:
    """Whether each test rejects the true rank, and the one below it."""
    rank = int(cell["rank"])
    panel = ac.simulate.panel_var(
        n_entities=cell["N"],
        n_periods=cell["T"],
        psi=[0.7] * rank + [1] * (3 - rank),
        theta=(0.8, 0.3, 0) if cell.get("correlated") else (0, 0, 0),
        ar=cell["autocorrelation"],
        rng=rng,
    ).data
    result = ac.PanelSLRank(panel).fit(
        reps=DRAWS, resampling=cell.get("resampling", "iid"), rng=rng
    )
    default, asymptotic = result.pvalue <= study.LEVEL, result.pvalue_asymptotic <= study.LEVEL
    outcome = {"size": default[rank], "size, asymptotic": asymptotic[rank]}
    if rank:
        outcome |= {"power": default[rank - 1], "power, asymptotic": asymptotic[rank - 1]}
    return outcome


def _cells(*rows: tuple, extra: tuple[str, ...] = ()) -> list[dict]:
    return [
        dict(zip(("rank", "autocorrelation", "T", "N", *extra), row, strict=True)) for row in rows
    ]


def surface_row(trend: str, n_trends: int, samples: int) -> dict[str, object]:
    """The simulated mean and variance of LR, over those of the response surface."""
    n_periods, size = 250 * n_trends, 10
    procedure, draws = Procedure(trend, None, None, True), []
    for batch in range(-(-samples // size)):
        walks = random_walks(study.generator((trend, n_trends), batch), (size, n_trends, n_periods))
        draws.append(unit_statistics(walks, np.array(n_periods), np.array(0), procedure, [0])[0])
    values = np.concatenate(draws)
    mean, variance = ac.critical_values.sl_moments(n_trends, trend=trend)
    mean_error = values.std() / np.sqrt(len(values)) / mean
    return {
        "trend": trend,
        "trends": n_trends,
        "T": n_periods,
        "mean ratio": f"{values.mean() / mean:.4f} ({mean_error:.4f})",
        "variance ratio": f"{values.var() / variance:.2f} ({np.sqrt(2 / len(values)):.2f})",
    }


STUDIES = {
    "size": _cells(*product((0, 1), (0, 0.5), (50, 100), (100, 25))),
    "power": _cells((1, 0, 100, 50), (1, 0.5, 100, 50), (2, 0, 200, 25), (2, 0.5, 200, 25)),
    "variants": _cells(
        (1, 0, 100, 25, True, "iid"),
        (0, 0.5, 50, 25, False, "wild"),
        (1, 0.5, 100, 25, False, "wild"),
        (2, 0, 200, 25, False, "wild"),
        extra=("correlated", "resampling"),
    ),
}

if __name__ == "__main__":
    settings = study.options(__doc__, 400, [*STUDIES, "surfaces"])
    for name in settings.only:
        if name == "surfaces":
            cases = product([trend for trend in N_TERMS if trend != "n"], (13, 25, 50))
            tasks = (delayed(surface_row)(*case, settings.samples) for case in cases)
            table = pd.DataFrame(Parallel(settings.jobs)(tasks))
        else:
            table = study.rates(sample, STUDIES[name], settings).fillna("")
        study.publish(f"panel_rank_{name}", table, settings)
