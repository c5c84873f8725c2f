"""What a fit keeps. The names and fields of these records are part of the saved format."""

from typing import NamedTuple

from aggcoint.modified_pc.johansen import JohansenSequence
from aggcoint.modified_pc.rank import RankTest
from aggcoint.modified_pc.statistic import Components
from aggcoint.numerics.linalg import Array


class SystemSeries(NamedTuple):
    """What is as long as the sample."""

    detrended: Array  # (variable, time)


class SystemEstimate(NamedTuple):
    """What the sample gives."""

    components: Components
    plain_vectors: Array
    bandwidth: float
    rank_tests: tuple[RankTest, ...]  # Harris's
    scales: Array  # the series' standard deviations
    johansen: JohansenSequence | None = None
    rank_range: tuple[int, int] | None = None
