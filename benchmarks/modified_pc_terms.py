"""Size and power of ModifiedPC's tests with a true term at a given date, and with filled gaps."""

import numpy as np
import pandas as pd

import aggcoint as ac
from aggcoint.numerics.processes import arma
from aggcoint.numerics.trends import random_walks
from benchmarks import study
from benchmarks.modified_pc_real import fit

PERIODS, DATE = 150, 60
CAP = np.cbrt(PERIODS) / 2
TIME = np.arange(PERIODS)
# The model's options, and the term that each series gets with its own size from N(0, 10²).
DESIGNS = {
    "No term": ({}, 0 * TIME),
    "A shift": ({"shifts": DATE}, TIME >= DATE),
    "A break": ({"breaks": DATE, "trend": "ct"}, (TIME >= DATE) * (1 + (TIME - DATE) / 20)),
    "An outlier": ({"impulses": DATE}, TIME == DATE),
    "A tenth filled, scattered": ({"missing": "interpolate"}, 0 * TIME),
    "A tenth filled, as one war; T = 80": ({"missing": "interpolate"}, 0 * TIME[:80]),
}
TESTS = {
    "Johansen": "Johansen's test of rank 0",
    "vectors": "`test_vectors`",
    "Harris": "Harris's test of rank 1, the upper end",
}
KERNEL = "the same with the kernel statistic, not the default here"


def _gaps(rng: np.random.Generator, design: str) -> np.ndarray:
    """The periods in which all series are missing. A gap of over 8 would not be filled."""
    if "scattered" in design:
        return rng.choice(TIME[1:-1], PERIODS // 10, replace=False)
    return TIME[DATE : DATE + 8] if "war" in design else TIME[:0]


def outcomes(rng: np.random.Generator, design: str) -> dict[str, bool]:
    """Two series: independent walks, or a walk and that walk plus an AR(0.5) error."""
    options, term = DESIGNS[design]
    walks, error = random_walks(rng, (2, len(term))), arma(rng, (len(term),), 0.5, 0)

    def fitted(*series: np.ndarray, **model: object) -> ac.ModifiedPCResults:
        values = np.column_stack(series) + np.outer(term, 10 * rng.standard_normal(2))
        values[_gaps(rng, design)] = np.nan
        return fit(pd.DataFrame(values, TIME[: len(term)], ["y", "x"]), rng, **options, **model)

    apart, tied = fitted(*walks, rank="johansen"), fitted(walks[1] + error, walks[1])
    given = fitted(walks[1] + error, walks[1], rank=1)
    found = {
        "Johansen size": apart.rank > 0,
        "Johansen power": tied.rank_range[0] > 0,
        "vectors size": given.test_vectors("y - x").pvalue <= study.LEVEL,
        "vectors power": given.test_vectors("y - 1.3 * x").pvalue <= study.LEVEL,
        "Harris size": given.rank_test().pvalue <= study.LEVEL,
        "Harris power": apart.rank_test(rank=1).pvalue <= study.LEVEL,
    }
    if options.keys() & {"breaks", "shifts"}:  # under which the default is the filtered statistic
        for name, result in {"kernel size": given, "kernel power": apart}.items():
            found[name] = result.rank_test(rank=1, bandwidth=CAP).pvalue <= study.LEVEL
    return found


if __name__ == "__main__":
    settings = study.options(__doc__, 200)
    rates = study.rates(outcomes, study.cells(design=DESIGNS), settings)
    rows = [
        (f"`ModifiedPC`: {title}", row["design"], row[f"{test} size"], row[f"{test} power"])
        for test, title in TESTS.items()
        for _, row in rates.iterrows()
    ]
    rows += [
        (f"`ModifiedPC`: {KERNEL}", row["design"], row["kernel size"], row["kernel power"])
        for _, row in rates.dropna().iterrows()
    ]
    table = pd.DataFrame(rows, columns=["Model", "Design", "Size", "Power"])
    study.publish("terms_modified_pc", table, settings)
