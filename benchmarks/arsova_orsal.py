"""Tables 2 to 10 of Arsova and Örsal (2013): the share of samples that choose each rank."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from aggcoint.data.panel import Panel
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.panel_rank import pooling
from aggcoint.panel_rank.factors import defactor
from aggcoint.panel_rank.statistic import RankProcedure, Systems, unit_statistics
from aggcoint.simulate._panel_var import var_panels
from benchmarks import study

PUBLISHED_SAMPLES, BATCH, N_FACTORS = 1000, 10, 2
DESIGN = ["table", "psi_a", "psi_b", "theta1", "theta2", "theta3", "T_minus_1", "N"]
SHARES = ["rank0", "rank1", "rank2", "rank3"]
VERSIONS = {"johansen": (N_FACTORS, "johansen"), "pc": (N_FACTORS, "pc"), "independent": (0, None)}


def chosen_ranks(panels: np.ndarray, estimator: str | None) -> np.ndarray:
    """The published procedure, without lagged differences, on defactored panels."""
    procedure = RankProcedure("sl", estimator, unit_free=False, defactored=estimator is not None)
    n_entities = panels.shape[1]
    deterministics = Deterministics("ct", np.full(n_entities, panels.shape[-1]))
    series, units = deterministics.standard_form(panels)
    systems = Systems(series, units, deterministics, np.zeros(n_entities, dtype=int))
    statistics = unit_statistics(systems, procedure, range(3))[0]
    moments = pooling.published_moments(procedure, deterministics, [3, 2, 1])
    tests = pooling.right_tailed_tests(moments.terms(statistics))
    return pooling.first_not_rejected(pooling.as_published(tests, n_entities)[1][:, 0], study.LEVEL)


def defactored(panels: np.ndarray) -> np.ndarray:
    """Balanced panels less their factors."""
    _, n_entities, n_vars, n_periods = panels.shape
    labels = map(pd.RangeIndex, (n_entities, n_vars, n_periods))
    starts, lengths = np.zeros(n_entities, dtype=int), np.full(n_entities, n_periods)
    panel = Panel(panels, *labels, starts, lengths, True)
    return defactor(panel, Deterministics("ct", lengths), N_FACTORS, True).series


def shares(cell: dict, samples: int) -> pd.DataFrame:
    """One design's rows, one per version."""
    psi = np.array([cell["psi_a"], cell["psi_b"], 1])
    theta = np.array([cell["theta1"], cell["theta2"], cell["theta3"]])
    counts = np.zeros((len(VERSIONS), len(SHARES)))
    for start in range(0, samples, BATCH):
        shape = (min(BATCH, samples - start), cell["N"], cell["T_minus_1"] + 1)
        own, factors, loadings = var_panels(
            study.generator(cell, start), *shape, psi, theta, N_FACTORS
        )
        tested = {
            0: own,
            N_FACTORS: defactored(own + loadings @ factors[:, None]),
        }
        for row, (n_factors, estimator) in zip(counts, VERSIONS.values(), strict=True):
            row += np.bincount(chosen_ranks(tested[n_factors], estimator), minlength=len(SHARES))
    return pd.DataFrame(counts / samples, columns=SHARES).assign(**cell, version=list(VERSIONS))


def compare(samples: int, jobs: int) -> pd.DataFrame:
    """Our shares beside the published ones, and whether each row agrees."""
    published = pd.read_csv(study.ROOT / "tests" / "reference" / "arsova_orsal_chosen_rank.csv")
    cells = published.query("T_minus_1 <= 200")[DESIGN].drop_duplicates().to_dict("records")
    rows = pd.concat(Parallel(jobs)(delayed(shares)(cell, samples) for cell in cells))
    rows = rows.merge(published, on=[*DESIGN, "version"], suffixes=("", "_published"))
    ours, theirs = rows[SHARES].to_numpy(), rows.filter(like="_published").to_numpy()
    pooled = (samples * ours + PUBLISHED_SAMPLES * theirs) / (samples + PUBLISHED_SAMPLES)
    error = np.sqrt(pooled * (1 - pooled) * (1 / samples + 1 / PUBLISHED_SAMPLES))
    return rows.assign(agrees=(np.abs(ours - theirs) <= 3 * error).all(axis=1))


def agreement(rows: pd.DataFrame) -> pd.DataFrame:
    """How many rows agree, by version."""
    groups = {f"Table {number}": part for number, part in rows.groupby("table")}
    groups |= {"T ≤ 50": rows.query("T_minus_1 <= 50"), "T ≥ 100": rows.query("T_minus_1 >= 100")}
    counts = {
        title: part.groupby("version", sort=False)["agrees"].agg(lambda x: f"{x.sum()} of {len(x)}")
        for title, part in groups.items()
    }
    return pd.DataFrame(counts).T.reset_index(names="Rows")


def side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    """The share at the true rank, ours and then the paper's, for N = 25."""
    rows = rows.query("N == 25")
    truth = ((rows["psi_a"] < 1).astype(int) + (rows["psi_b"] < 1)).to_numpy()
    ours, theirs = (
        part.to_numpy()[np.arange(len(rows)), truth]
        for part in (rows[SHARES], rows.filter(like="_published"))
    )
    cells = rows.assign(cell=[f"{a:.2f} / {b:.2f}" for a, b in zip(ours, theirs, strict=True)])
    table = cells.pivot(index=["table", "T_minus_1"], columns="version", values="cell")
    return table[list(VERSIONS)].reset_index(names=["Table", "T"])


if __name__ == "__main__":
    settings = study.options(__doc__, 1000)
    comparison = compare(settings.samples, settings.jobs)
    study.publish("arsova_orsal_agreement", agreement(comparison), settings)
    study.publish("arsova_orsal_shares", side_by_side(comparison), settings)
    if settings.write:
        comparison.to_csv(study.TABLES / "arsova_orsal.csv", index=False)
