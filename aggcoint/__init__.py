"""Tests of long-run relations in panels, with bootstrap p-values."""

from aggcoint import critical_values, exceptions, simulate, theory
from aggcoint.aggregate.model import AggregateCointegration
from aggcoint.aggregate.results import AggregateCointegrationResults
from aggcoint.base.factor_selection import select_n_factors
from aggcoint.base.outcome import HypothesisTest
from aggcoint.modified_pc.model import ModifiedPC
from aggcoint.modified_pc.results import ModifiedPCResults
from aggcoint.panel_rank.model import PanelSLRank
from aggcoint.panel_rank.results import PanelSLRankResults

__version__ = "0.1.0"

__all__ = [
    "AggregateCointegration",
    "AggregateCointegrationResults",
    "HypothesisTest",
    "ModifiedPC",
    "ModifiedPCResults",
    "PanelSLRank",
    "PanelSLRankResults",
    "critical_values",
    "exceptions",
    "select_n_factors",
    "simulate",
    "theory",
]
