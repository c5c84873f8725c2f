"""The size and power of cross_dependence, PanelUnitRoot and PanelCointegration."""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import aggcoint as ac
from aggcoint.base.dependence import measure_dependence
from aggcoint.base.inference import check_inference
from aggcoint.numerics.deterministic import detrend
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.processes import filtered
from aggcoint.numerics.runner import batch_size
from aggcoint.pretests.bootstrap import evaluate
from aggcoint.pretests.statistic import NOISY_FIRST_LAG, tail
from benchmarks import study
from benchmarks.pretests_designs import HARDER, MORE_LAGS, POWER, SIZE, Design, simulate

HEADLINES = ("ips", "pedroni_group_adf")
RESAMPLES = 200


def _model(panel: Array, starts: Array, design: Design) -> Any:
    """The model of one sample; its procedure serves every sample of the cell."""
    n_entities, n_vars, n_periods = panel.shape
    index = pd.MultiIndex.from_product([range(n_entities), range(n_periods)], names=["id", "time"])
    frame = pd.DataFrame(panel.transpose(0, 2, 1).reshape(-1, n_vars), index).add_prefix("z")
    frame = frame[(np.arange(n_periods) >= starts[:, None]).ravel()]
    options = dict(design.options) | {"seasons": None}
    warnings.simplefilter("ignore", ac.exceptions.AssumptionWarning)  # crashes look like shifts
    if n_vars > 1:
        return ac.PanelCointegration(frame["z0"], frame.iloc[:, 1:], **options)
    return ac.PanelUnitRoot(frame, n_factors=1, **options)


def _statistics(rng: np.random.Generator, model: Any, panels: Array) -> tuple[Array, ...]:
    """The statistics ``(sample, row)`` at the published lags; at the bootstrap's; and of a draw."""
    procedure, starts = model._procedure(model._specification), model._panel.starts
    n_periods = panels.shape[-1]
    periods = np.minimum(starts[:, None] + np.arange(n_periods), n_periods - 1)
    panels = np.take_along_axis(panels, periods[None, :, None], axis=-1)
    null = procedure.fit_null(panels)
    # Each sample has a stretch of the calendar, and so random signs, of its own.
    dates = starts + n_periods * np.arange(len(panels))[:, None]
    draws = null._replace(sieve=null.sieve._replace(first_date=dates)).draw(rng, 1)[0]

    published = evaluate(procedure, panels)[0]
    noisy = procedure.first_lag(procedure.tested(panels)) < NOISY_FIRST_LAG
    if procedure.noisy_lags is None or not noisy.any():
        return published, published, evaluate(procedure, draws)[0]
    statistics, drawn = published.copy(), np.empty_like(published)
    doubled = procedure.with_lags(procedure.noisy_lags)
    statistics[noisy], drawn[noisy] = (evaluate(doubled, p[noisy])[0] for p in (panels, draws))
    if not noisy.all():
        drawn[~noisy] = evaluate(procedure, draws[~noisy])[0]
    return published, statistics, drawn


def _rejections(rng: np.random.Generator, statistics: Array, draws: Array) -> tuple[Array, Array]:
    """The bootstrap's rejection rates and their standard errors, if large values reject."""

    # The samples' draws together give the critical value, and add to the error.
    def warp_speed(chosen: Array) -> Array:
        critical = np.quantile(draws[chosen], 1 - study.LEVEL, axis=0)
        return (statistics[chosen] > critical).mean(axis=0)

    resamples = rng.integers(len(statistics), size=(RESAMPLES, len(statistics)))
    errors = np.std([warp_speed(chosen) for chosen in resamples], axis=0)
    return warp_speed(np.arange(len(statistics))), errors


def cell(
    name: str, design: Design, n_entities: int, n_periods: int, n_samples: int
) -> pd.DataFrame:
    """The rejection rates in percent of both models' rows."""
    rng = study.generator((name, design.root, n_entities, n_periods))
    starts = rng.integers(n_periods // 3 + 1, size=n_entities) * design.ragged
    starts -= starts.min()
    size = min(batch_size(n_entities * n_periods), n_samples)
    models = [_model(p[0], starts, design) for p in simulate(rng, design, 1, n_entities, n_periods)]
    batches = []
    for done in range(0, n_samples, size):
        panels = simulate(rng, design, min(size, n_samples - done), n_entities, n_periods)
        batches.append([_statistics(rng, *pair) for pair in zip(models, panels, strict=True)])

    frames = []
    for model, parts in zip(models, zip(*batches, strict=True), strict=True):
        published, statistics, draws = (np.concatenate(part) for part in zip(*parts, strict=True))
        procedure = model._procedure(model._specification)
        sample = procedure.statistics(model._specification.aligned())
        limits = [procedure.limit(row, sample.lags) for row in sample.rows]
        pvalues = np.array([limit.pvalue(s) for limit, s in zip(limits, published.T, strict=True)])
        tails = np.array([tail(row) for row in sample.rows])
        share, error = _rejections(rng, tails * statistics, tails * draws)
        rates = {
            "asymptotic": (pvalues <= study.LEVEL).mean(axis=1),
            "bootstrap": share,
            "se": error,
        }
        frames.append(100 * pd.DataFrame(rates, pd.Index(list(sample.rows), name="test")))
    # Stationary idiosyncratic components are the alternative of these two rows.
    return pd.concat(frames).drop(["cips", "panic"] if design.own_root < 1 else [])


def _run(cells: list[tuple[Any, ...]], settings: argparse.Namespace) -> dict[Any, pd.DataFrame]:
    """Each cell's rates, keyed by its design's name and its numbers of entities and periods."""
    found = {}
    outcomes = Parallel(settings.jobs, return_as="generator")(delayed(cell)(*c) for c in cells)
    for (name, _, *sizes), rates in zip(cells, outcomes, strict=True):
        found[name, sizes[0], sizes[1]] = rates
        print(name, sizes, rates["bootstrap"].round(1).tolist(), flush=True)
    return found


def _headline_table(found: dict[Any, pd.DataFrame], with_others: bool = False) -> pd.DataFrame:
    rows = []
    for (name, n_entities, n_periods), rates in found.items():
        row = {"design": name, "N": n_entities, "T": n_periods}
        for test in HEADLINES:
            asymptotic, bootstrap, error = rates.loc[test]
            row[f"`{test}`"] = f"{bootstrap:.1f} ({error:.1f})"
            row[f"`{test}`, asymptotic"] = f"{asymptotic:.1f}"
        if with_others:
            others = rates.drop(index=list(HEADLINES))["bootstrap"]
            row["worst other row"] = f"`{others.idxmax()}` {others.max():.1f}"
        rows.append(row)
    return pd.DataFrame(rows)


def _row_table(size: dict[Any, pd.DataFrame], power: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    """For every row of ``tests``, its range of sizes and its power at T = 50."""
    rates = pd.concat(size, names=["design", "N", "T"])
    rows = []
    for test, own in rates.groupby("test", sort=False):
        worst = own["bootstrap"].idxmax()
        row = {
            "test": f"`{test}`",
            "size": f"{own['bootstrap'].min():.1f} to {own['bootstrap'].max():.1f}",
            "worst in": f"{worst[0]}, T = {worst[2]} ({own.loc[worst, 'se']:.1f})",
            "asymptotic size": f"{own['asymptotic'].min():.0f} to {own['asymptotic'].max():.0f}",
        }
        powers = {n: f"{power[n, 20, 50].loc[test, 'bootstrap']:.0f}" for n in POWER}
        rows.append(row | {f"power, {name}": value for name, value in powers.items()})
    return pd.DataFrame(rows)


def main_designs(settings: argparse.Namespace) -> None:
    """Size and power with 20 entities, by one draw a sample."""
    count = settings.samples
    size, power = (
        _run([(*pair, 20, t, count) for pair in designs.items() for t in (30, 50, 100)], settings)
        for designs in (SIZE, POWER)
    )
    power |= _run([(name, *rest, count) for name, rest in MORE_LAGS.items()], settings)
    study.publish("pretests_size", _headline_table(size), settings)
    study.publish("pretests_power", _headline_table(power), settings)
    study.publish("pretests_rows", _row_table(size, power), settings)


def harder_designs(settings: argparse.Namespace) -> None:
    """Size on panels that were meant to break the defaults."""
    found = _run([(name, *rest, settings.samples // 2) for name, rest in HARDER.items()], settings)
    study.publish("pretests_harder", _headline_table(found, with_others=True), settings)


def _dependence(rng: np.random.Generator, series: str) -> dict[str, bool]:
    values = rng.standard_normal((20, 100))
    if series == "volatility triples":
        values[:, 50:] *= 3
    if series == "correlation 0.04 (power)":
        values += np.sqrt(0.04 / 0.96) * rng.standard_normal(100)
    if series == "drifting walks in levels":
        values += 0.2
    if series == "date means removed":
        values -= values.mean(axis=0)
    values = filtered(values, 1 if "walks" in series else 0.5 * (series == "AR(0.5)"))
    inference = check_inference("bootstrap", 99, "wild", study.LEVEL, rng, 1, False)
    test = measure_dependence(detrend(values, "c"), inference).test
    pvalues = {"bootstrap": test.pvalue, "asymptotic": test.pvalue_asymptotic}
    return {method: pvalue <= study.LEVEL for method, pvalue in pvalues.items()}


def dependence(settings: argparse.Namespace) -> None:
    """The CD test with 20 entities and 100 periods."""
    series = ["white noise", "AR(0.5)", "volatility triples", "random walks in levels"]
    misuses = ["drifting walks in levels", "date means removed"]
    cells = study.cells(series=[*series, *misuses, "correlation 0.04 (power)"])
    more = argparse.Namespace(**vars(settings) | {"samples": 4 * settings.samples})
    study.publish("pretests_dependence", study.rates(_dependence, cells, more), settings)


PARTS = {
    "main": main_designs,
    "harder": harder_designs,
    "dependence": dependence,
}

if __name__ == "__main__":
    chosen = study.options(__doc__, 1000, PARTS)
    for part in chosen.only:
        PARTS[part](chosen)
