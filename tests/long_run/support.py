"""Small panels, and the estimators written plainly: one entity and one column at a time."""

import numpy as np
import pandas as pd
import statsmodels.api as sm

import aggcoint as ac
from aggcoint.long_run.estimators import ESTIMATORS
from aggcoint.numerics.processes import arma

NAMES = list(ESTIMATORS)


def panel(n_entities=6, n_periods=60, seed=0, root=0.5, ragged=False, spread=0.0):
    """y = x1 - x2 / 2 + an AR(1) error, over the years from 1901."""
    rng = np.random.default_rng(seed)
    x1, x2 = rng.standard_normal((2, n_entities, n_periods)).cumsum(axis=-1)
    slopes = 1 + spread * rng.standard_normal((n_entities, 1))
    error = arma(rng, x1.shape, root, 0) if root < 1 else rng.standard_normal(x1.shape).cumsum(-1)
    keys = [[f"E{n}" for n in range(n_entities)], 1901 + np.arange(n_periods)]
    values = {"y": slopes * x1 - x2 / 2 + error, "x1": x1, "x2": x2}
    index = pd.MultiIndex.from_product(keys, names=["id", "year"])
    frame = pd.DataFrame({name: each.ravel() for name, each in values.items()}, index)
    late = [("E1", 1901 + n) for n in range(7)]
    early = [("E2", 1900 + n_periods - n) for n in range(4)]
    return frame.drop(late + early) if ragged else frame


def build(frame, estimator, **options):
    return ac.PanelLongRun(frame["y"], frame.drop(columns="y"), estimator=estimator, **options)


def fit(frame, estimator, method="jackknife", **options):
    return build(frame, estimator, **options).fit(method=method)


def years(frame):
    return frame.index.get_level_values("year").to_numpy()


def by_entity(frame, values):
    """One value for each entity, on the frame's rows."""
    return np.asarray(values)[pd.factorize(frame.index.get_level_values("id"))[0]]


def chained_averages(frame):
    steps = frame.groupby("id").diff().groupby("year").mean()
    return steps.fillna(0).cumsum()


def ecm_columns(own, p, a, averages=None, q=0):
    """One entity's complete rows: Δy, then x and y[t-1], then the rest."""
    x = list(own.columns[1:])
    columns = {"left": own["y"].diff(), **{name: own[name] for name in x}, "y": own["y"].shift()}
    columns |= {("y", j): own["y"].diff().shift(j) for j in range(1, p + 1)}
    columns |= {(name, j): own[name].diff().shift(j) for name in x for j in range(-a, p + 1)}
    for j in range(q + 1 if averages is not None else 0):
        columns |= {f"{name} bar {j}": each for name, each in averages.shift(j).items()}
    return pd.DataFrame(columns).assign(const=1.0).dropna()


def ols(columns):
    return sm.OLS(columns.iloc[:, 0].to_numpy(), columns.iloc[:, 1:].to_numpy()).fit()


def entities(frame):
    return [own.droplevel("id") for _, own in frame.groupby("id")]
