"""What the studies share: options, seeded samples, and Markdown tables."""

import argparse
import zlib
from collections.abc import Callable, Iterable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

ROOT = Path(__file__).parent.parent
TABLES = ROOT / "docs" / "tables"
LEVEL = 0.05


def options(description: str | None, samples: int, parts: Iterable[str] = ()) -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--samples", type=int, default=samples, help="samples per cell")
    parser.add_argument("--jobs", type=int, default=-1, help="worker processes")
    parser.add_argument("--write", action="store_true", help="replace the tables in docs/tables")
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    return parser.parse_args()


def cells(**levels: Iterable[Any]) -> list[dict[str, Any]]:
    """Every combination of the levels."""
    return [dict(zip(levels, row, strict=True)) for row in product(*levels.values())]


def generator(cell: object, sample: int = 0) -> np.random.Generator:
    """Random numbers that depend on nothing but the cell's description and the sample."""
    return np.random.default_rng([zlib.crc32(repr(cell).encode()), sample])


def _samples(
    function: Callable[..., dict[str, Any]], cell: dict[str, Any], count: int
) -> pd.DataFrame:
    return pd.DataFrame([function(generator(cell, n), **cell) for n in range(count)])


def rate(outcomes: pd.Series) -> str:
    """A share in percent, and its Monte Carlo standard error."""
    share = outcomes.mean()
    return f"{100 * share:.1f} ({100 * np.sqrt(share * (1 - share) / len(outcomes)):.1f})"


def rates(
    function: Callable[..., dict[str, Any]],
    cells: list[dict[str, Any]],
    settings: argparse.Namespace,
) -> pd.DataFrame:
    """For each cell, how often each of the function's outcomes is true."""
    tasks = (delayed(_samples)(function, cell, settings.samples) for cell in cells)
    outcomes = Parallel(settings.jobs)(tasks)
    rows = zip(cells, outcomes, strict=True)
    return pd.DataFrame([cell | {n: rate(c) for n, c in frame.items()} for cell, frame in rows])


def publish(name: str, table: pd.DataFrame | str, settings: argparse.Namespace) -> None:
    """Print a table, and with ``--write`` put it where the manual includes it."""
    if isinstance(table, pd.DataFrame):
        rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(object).to_numpy()]
        table = "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)
    print(f"\n{name}\n\n{table}", flush=True)
    if settings.write:
        (TABLES / f"{name}.md").write_text(table + "\n", encoding="utf-8")
