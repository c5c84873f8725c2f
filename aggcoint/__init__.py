"""Tests of long-run relations in panels, with bootstrap p-values."""

from aggcoint import critical_values, exceptions, simulate, theory
from aggcoint.aggregate.model import AggregateCointegration
from aggcoint.aggregate.results import AggregateCointegrationResults
from aggcoint.base.factor_selection import select_n_factors
from aggcoint.base.outcome import HypothesisTest
from aggcoint.comparison.table import compare
from aggcoint.long_run.model import PanelLongRun
from aggcoint.long_run.results import PanelLongRunResults
from aggcoint.modified_pc.model import ModifiedPC
from aggcoint.modified_pc.results import ModifiedPCResults
from aggcoint.panel_rank.model import PanelJohansen, PanelSLRank
from aggcoint.panel_rank.results import PanelSLRankResults
from aggcoint.pretests.dependence import cross_dependence
from aggcoint.pretests.model import PanelCointegration, PanelUnitRoot
from aggcoint.pretests.results import PanelCointegrationResults, PanelUnitRootResults
from aggcoint.study.results import StudyResults
from aggcoint.study.steps import study
from aggcoint.study.unit_roots import UnitRootTable, unit_root_table

__version__ = "0.3.0"

PanelJohansenResults = PanelSLRankResults  # the two rank tests have one type of result

__all__ = [
    "AggregateCointegration",
    "AggregateCointegrationResults",
    "HypothesisTest",
    "ModifiedPC",
    "ModifiedPCResults",
    "PanelCointegration",
    "PanelCointegrationResults",
    "PanelJohansen",
    "PanelJohansenResults",
    "PanelLongRun",
    "PanelLongRunResults",
    "PanelSLRank",
    "PanelSLRankResults",
    "PanelUnitRoot",
    "PanelUnitRootResults",
    "StudyResults",
    "UnitRootTable",
    "compare",
    "critical_values",
    "cross_dependence",
    "exceptions",
    "select_n_factors",
    "simulate",
    "study",
    "theory",
    "unit_root_table",
]
