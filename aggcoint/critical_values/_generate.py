"""Write the tables of quantiles: ``python -m aggcoint.critical_values._generate``."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from aggcoint.critical_values import _simulation
from aggcoint.critical_values._tables import LEVELS, TABULATED, quantiles
from aggcoint.numerics.linalg import Array

REPS = 200_000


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


def main() -> None:
    """Simulate both tables and overwrite the package's copies."""
    steps, seed = _simulation.STEPS, _simulation.SEED
    header = [
        "# Quantiles of a null law, written by python -m aggcoint.critical_values._generate",
        f"# {REPS} replications of {steps} steps, seed {seed}. Do not edit.",
    ]
    for name, rows in [("harris", harris_rows), ("mq", mq_rows)]:
        path = Path(__file__).parent / "tables" / f"{name}.csv"
        path.write_text("\n".join([*header, *rows(REPS), ""]), encoding="utf-8")


if __name__ == "__main__":
    main()
