"""Panels for the tests of the pretests."""

import numpy as np
import pandas as pd

from aggcoint import PanelCointegration, PanelUnitRoot

KEYS = {"entity": "id", "time": "year"}
ASYMPTOTIC = {"method": "asymptotic"}


def as_frame(values, trim=()):
    """Values ``(entity, variable, time)`` with y first; ``trim`` cuts entities' ends."""
    n_entities, n_vars, n_periods = values.shape
    index = pd.MultiIndex.from_product(
        [[f"e{i:02}" for i in range(n_entities)], 1950 + np.arange(n_periods)], names=KEYS.values()
    )
    names = ["y", *(f"x{j}" for j in range(1, n_vars))]
    frame = pd.DataFrame(values.transpose(0, 2, 1).reshape(-1, n_vars), index, names)
    kept = np.ones((n_entities, n_periods), bool)
    for entity, (first, last) in dict(trim).items():
        kept[entity, :first] = kept[entity, n_periods - last :] = False
    return frame[kept.ravel()]


def walks(n_entities=6, n_periods=40, n_vars=2, seed=0, trim=()):
    steps = np.random.default_rng(seed).standard_normal((n_entities, n_vars, n_periods))
    return as_frame(steps.cumsum(axis=-1), trim)


def unit_root(frame, **options):
    return PanelUnitRoot(frame["y"], **options)


def cointegration(frame, **options):
    return PanelCointegration(frame["y"], frame.drop(columns="y"), **options)
