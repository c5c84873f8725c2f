"""The estimators: each is a form of regression, with or without averages, and a way to pool."""

import textwrap
from typing import Any, Literal, NamedTuple, TypeAlias

from aggcoint import _arguments

EstimatorName: TypeAlias = Literal[
    "mg",
    "cce_mg",
    "cce_pooled",
    "fmols",
    "dols",
    "cs_dl",
    "ardl_mg",
    "cs_ardl",
    "cs_ardl_ratio",
    "pmg",
    "dfe",
]


class LongRunEstimator(NamedTuple):
    """One row of the table of estimators."""

    title: str
    form: str  # "static", "dl" (distributed lags) or "ecm" (error correction)
    averages: bool
    rule: str  # a key of statistic.RULES
    suits: str

    @property
    def dynamic(self) -> bool:
        """Whether the regression has leads and lags of differences."""
        return self.form != "static"

    @property
    def ecm(self) -> bool:
        """Whether it estimates a speed of adjustment."""
        return self.form == "ecm"

    @property
    def kernel(self) -> bool:
        """Whether it needs long-run variances."""
        return self.rule in ("fmols", "dols")


_APART, _TOGETHER = "independent entities", "common shocks or trends"
ESTIMATORS = {
    "mg": LongRunEstimator("mean group", "static", False, "mean", f"{_APART}, exogenous x"),
    "cce_mg": LongRunEstimator(
        "CCE mean group", "static", True, "mean", f"{_TOGETHER}, exogenous x"
    ),
    "cce_pooled": LongRunEstimator(
        "pooled CCE", "static", True, "pooled", "the same, with similar slopes or a short sample"
    ),
    "fmols": LongRunEstimator(
        "group-mean FMOLS", "static", False, "fmols", f"{_APART}, endogenous x, a long sample"
    ),
    "dols": LongRunEstimator(
        "group-mean DOLS", "dl", False, "dols", f"{_APART}, endogenous x, quick adjustment"
    ),
    "cs_dl": LongRunEstimator("CS-DL", "dl", True, "mean", f"{_TOGETHER}, quick adjustment"),
    "ardl_mg": LongRunEstimator(
        "ARDL mean group", "ecm", False, "ardl", f"{_APART}, slow adjustment"
    ),
    "cs_ardl": LongRunEstimator(
        "CS-ARDL", "ecm", True, "ardl", f"{_TOGETHER}, every entity adjusts"
    ),
    "cs_ardl_ratio": LongRunEstimator(
        "CS-ARDL, ratio of means",
        "ecm",
        True,
        "ratio",
        f"{_TOGETHER}, slow adjustment, endogenous x; the safest intervals, but wide",
    ),
    "pmg": LongRunEstimator(
        "pooled mean group", "ecm", False, "pmg", f"{_APART} with one long-run slope"
    ),
    "dfe": LongRunEstimator(
        "dynamic fixed effects", "ecm", False, "dfe", f"{_APART} with the same slope and dynamics"
    ),
}


def check_estimator(name: Any) -> str:
    """The name of an estimator. There is no default, since the choice moves the answer."""
    if name is None:
        lines = [
            textwrap.fill(f"  {key!r:<17}{each.suits}", 79, subsequent_indent=" " * 19)
            for key, each in ESTIMATORS.items()
        ]
        raise TypeError(
            "PanelLongRun needs estimator=, since none is best on every panel. Each suits one "
            "case:\n" + "\n".join(lines) + "\nA result's sensitivity() shows several together."
        )
    return _arguments.choice("estimator", name, ESTIMATORS)
