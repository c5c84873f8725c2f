"""Write the tables of quantiles: ``python -m aggcoint.critical_values._generate [NAME ...]``."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path

from aggcoint.critical_values import _simulation
from aggcoint.critical_values._tables import CIPS_ENTITIES, CIPS_NOBS, LEVELS, TABULATED, quantiles
from aggcoint.numerics.linalg import Array

REPS = 200_000
_SMALL_PANEL = 100  # entities times rows


def _row(keys: Iterable[object], values: Array) -> str:
    return ",".join([*map(str, keys), *(f"{value:.5g}" for value in values)])


def harris_rows(reps: int) -> Iterator[str]:
    """The lines of the table for Harris's rank statistic."""
    yield _row(["trend", "n_vars", "rank"], LEVELS)
    for trend in ("n", "c", "ct"):
        draws = _simulation.harris_draws(TABULATED, trend, reps)
        for n_vars in range(1, TABULATED + 1):
            for rank in range(1, n_vars + 1):
                yield _row([trend, n_vars, rank], quantiles(draws[:, n_vars - rank, rank - 1]))


def mq_rows(reps: int) -> Iterator[str]:
    """The lines of the table for Bai and Ng's MQ statistics."""
    yield _row(["trend", "n_trends"], LEVELS)
    counts = range(1, TABULATED + 1)
    for trend in ("c", "ct"):
        table = quantiles(_simulation.mq_draws(counts, trend, reps))
        for count in counts:
            yield _row([trend, count], table[:, count - 1])


def cips_rows(reps: int) -> Iterator[str]:
    """The lines of the table for Pesaran's CIPS statistic."""
    yield _row(["trend", "n_entities", "nobs"], LEVELS)
    for trend, n_entities, nobs in product(("c", "ct"), CIPS_ENTITIES, CIPS_NOBS):
        # The distribution narrows as the panel grows, so a large one needs fewer draws.
        count = max(reps * _SMALL_PANEL // max(n_entities * nobs, _SMALL_PANEL), reps // 40)
        draws = _simulation.cips_draws(n_entities, nobs, trend, count)
        yield _row([trend, n_entities, nobs], quantiles(draws))


def main(names: Sequence[str]) -> None:
    """Simulate the named tables, or all, and overwrite the package's copies."""
    in_the_limit = f"{REPS} replications of {_simulation.STEPS} steps"
    tables = {
        "harris": (harris_rows, in_the_limit),
        "mq": (mq_rows, in_the_limit),
        "cips": (cips_rows, f"{REPS} replications, falling to {REPS // 40} in the largest panels"),
    }
    for name in names or tables:
        rows, size = tables[name]
        header = [
            "# Quantiles under the null, written by python -m aggcoint.critical_values._generate",
            f"# {size}, seed {_simulation.SEED}. Do not edit.",
        ]
        path = Path(__file__).parent / "tables" / f"{name}.csv"
        path.write_text("\n".join([*header, *rows(REPS), ""]), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
