"""Save one result per model in the current format: ``python -m tests.base.saved.freeze``."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import aggcoint as ac
from aggcoint.base.saving import FORMAT_VERSION


def numeric_attributes(result):
    for name in dir(type(result)):
        if not name.startswith("_") and isinstance(getattr(type(result), name), property):
            value = getattr(result, name)
            if isinstance(value, pd.Series | pd.DataFrame | np.ndarray | tuple | int | float):
                values = np.asarray(value)
                if values.dtype.kind in "iuf":
                    yield name, values.round(10).tolist()


def models():
    panel = ac.simulate.micro_panel(n_entities=4, n_periods=40, departure=0.1, rng=0).data.round(3)
    quarters = pd.period_range("2001Q1", periods=40, freq="Q", name="quarter")
    panel.index = panel.index.set_levels([list("ABCD"), quarters])
    return [
        ac.AggregateCointegration.from_formula("y ~ x", panel),
        ac.PanelSLRank(panel.iloc[3:], n_factors=1, breaks="2006Q1", impulses={"B": "2003Q2"}),
        ac.PanelJohansen(panel, n_factors=0, trend="c", seasons=4, pooled=True),
        ac.ModifiedPC(ac.simulate.cointegrated_system([1, -1], n_periods=80, rng=0).data),
        ac.PanelUnitRoot(panel["x"]),
        ac.PanelCointegration.from_formula("y ~ x", panel),
        ac.PanelLongRun.from_formula(
            "y ~ x", panel.iloc[3:], estimator="cs_ardl_ratio", shifts="2006Q1"
        ),
    ]


if __name__ == "__main__":
    folder = Path(__file__).parent / str(FORMAT_VERSION)
    folder.mkdir()  # a version's files are written once
    for model in models():
        draws = {} if isinstance(model, ac.PanelLongRun) else {"reps": 19, "rng": 0}
        result, path = model.fit(**draws), folder / f"{type(model).__name__}.pickle"
        result.save(path)
        record = dict(numeric_attributes(result), summary=result.summary().as_text().splitlines())
        lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in record.items())
        path.with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
