"""The working paper of Lazarová, Trapani and Urga: its example, moments and Tables 2 to 5."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from aggcoint import theory
from aggcoint.numerics.linalg import Array, entity_regression
from aggcoint.numerics.processes import arma
from benchmarks import study

BATCH, PUBLISHED_SAMPLES = 1000, 50_000
EXAMPLE_SLOPES = [0.046, 0.037, 0.254, 0.53, 0.807]
EXAMPLE_LOADINGS = [[0.98, 0.49], [0.76, 0.38], [0.60, 0.30], [0.61, 0.43], [0.60, 0.38]]
# The paper has two entities with h equal to the slopes, of unit norm, and equal summed loadings.
# With b1 = 0, as in LOADINGS, the limit distribution is that of f(1).
SLOPES = np.array([[-1.0], [1.0]]) / np.sqrt(2)
LOADINGS = 0.5 + SLOPES[:, None] * [0, 1]


def example() -> pd.DataFrame:
    """The numerical example and the moments of f(1)."""
    parts = theory.decompose(EXAMPLE_SLOPES, EXAMPLE_LOADINGS)
    norm = np.linalg.norm(parts.h0)
    rotated_sum = np.linalg.norm(np.sum(EXAMPLE_LOADINGS, axis=0)) / np.sqrt(2)
    mean, variance = theory.slope_moments(SLOPES, LOADINGS, trend="n")
    rows = [
        ("Cosine of the slopes and h₀", parts.cosine, 0.55),
        ("Norm of h₀", norm, ""),
        ("The same times the rotated sum", norm * rotated_sum, 0.158),
        ("Signed measure", parts.measure, ""),
        ("The same times the rotated sum", parts.measure * rotated_sum, 0.088),
        ("Mean of f(1)", mean[0], 0.5),
        ("Variance of f(1)", variance[0, 0], 0.222),
    ]
    return pd.DataFrame(
        [(a, f"{b:.4f}", c) for a, b, c in rows], columns=["Quantity", "Ours", "Paper"]
    )


def slope_draws(rng: np.random.Generator, table: int, T: int, ar: float, ma: float) -> Array:
    """A batch of OLS slopes on the sums, less b1/a1, each with loadings of its own."""
    steps = (0.0, 0.0) if table == 4 else (ar, ma)
    noise = (ar, ma) if table in (4, 5) else (0.0, 0.0)
    trends = arma(rng, (BATCH, 2, T), *steps).cumsum(axis=-1) * (1 - steps[0]) / (1 + steps[1])
    # The paper's constraints fix the second trend's loadings, given the first's. It draws those
    # "randomly", and U(0, 1) is our guess.
    first = rng.uniform(size=(BATCH, 2, 1))
    total = first.sum(axis=1, keepdims=True)
    loadings = np.concatenate([first, first + total * SLOPES], axis=-1)  # (sample, entity, trend)
    weights = np.hstack([SLOPES, np.ones_like(SLOPES)]).T  # from the entities' x to both sums
    sums = weights @ loadings @ trends
    if table != 2:
        # Σ(βv + u) and Σv have the variances 3 and 2, and are independent since Σβ = 0.
        variance = (1 + 2 * noise[0] * noise[1] + noise[1] ** 2) / (1 - noise[0] ** 2)
        sums += np.sqrt(np.array([[3], [2]]) / variance) * arma(rng, (BATCH, 2, T), *noise)
    return entity_regression(sums)[0] - (SLOPES.T @ first / total)[:, 0]


def moments(cell: dict, samples: int) -> dict[str, float]:
    """The mean and variance of the OLS slope on the sums, with their standard errors."""
    starts = range(0, samples, BATCH)
    slopes = np.concatenate([slope_draws(study.generator(cell, n), **cell) for n in starts])
    spread = np.sqrt(1 / len(slopes) + 1 / PUBLISHED_SAMPLES)
    return cell | {
        "mean": slopes.mean(),
        "variance": slopes.var(),
        "mean_error": slopes.std() * spread,
        "variance_error": ((slopes - slopes.mean()) ** 2).std() * spread,
    }


def agreement(rows: pd.DataFrame) -> dict[str, object]:
    """One table's white-noise cell, and how close all of its cells are."""
    summary = {"Table": rows["table"].iloc[0], "T": rows["T"].iloc[0]}
    white = rows.query("ar == 0 and ma == 0").iloc[0]
    for name in ("mean", "variance"):
        gaps = (rows[name] - rows[f"{name}_published"]).abs().dropna()
        agree = gaps <= 3 * rows[f"{name}_error"][gaps.index] + 0.0005  # the paper rounds
        summary[f"{name}, white noise"] = f"{white[name]:.3f} / {white[f'{name}_published']:.3f}"
        summary[f"{name}s that agree"] = f"{agree.sum()} of {len(agree)}"
        summary[f"median gap in {name}"] = f"{gaps.median():.3f}"
    return summary


if __name__ == "__main__":
    settings = study.options(__doc__, 10_000)
    study.publish("lazarova_example", example(), settings)
    published = pd.read_csv(study.ROOT / "tests" / "reference" / "lazarova_slope_moments.csv")
    design = ["table", "T", "ar", "ma"]
    tasks = (
        delayed(moments)(cell, settings.samples) for cell in published[design].to_dict("records")
    )
    ours = pd.DataFrame(Parallel(settings.jobs)(tasks))
    both = ours.merge(published, on=design, suffixes=("", "_published"))
    tables = [agreement(rows) for _, rows in both.groupby(["table", "T"])]
    study.publish("lazarova_tables", pd.DataFrame(tables), settings)
    if settings.write:
        both.round(4).to_csv(study.TABLES / "lazarova.csv", index=False)
