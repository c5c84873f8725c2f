"""What the model is, and what a fit keeps."""

from typing import Any, NamedTuple, TypeAlias

from aggcoint.base.specification import Specification
from aggcoint.modified_pc.johansen import JohansenSequence
from aggcoint.modified_pc.rank import RankRule, RankTest
from aggcoint.modified_pc.statistic import Components, Estimator
from aggcoint.numerics.linalg import Array


class SystemOptions(NamedTuple):
    """The options of the constructor that only this model has."""

    rank: int | RankRule
    kernel: str
    bandwidth: float | None
    param_names: list[Any] | None = None  # a fit sets them; summary_col reads them on the model


SystemSpecification: TypeAlias = Specification[SystemOptions]


def estimator_of(specification: SystemSpecification) -> Estimator:
    """The choices that define the estimate."""
    terms, options = specification.terms, specification.options
    if not specification.seasonal:
        return Estimator(terms, options.kernel, options.bandwidth)
    dated = terms.with_dummies(terms.dummies.without_seasons())
    return Estimator(dated, options.kernel, options.bandwidth, seasonal=terms)


class SystemEstimate(NamedTuple):
    """What the sample gives."""

    components: Components
    plain_vectors: Array
    bandwidth: float
    rank_tests: tuple[RankTest, ...]  # Harris's
    scales: Array  # the series' standard deviations
    solved_for: Array  # the positions of the variables that the relations are solved for
    draws: Components | None = None
    johansen: JohansenSequence | None = None
    rank_range: tuple[int, int] | None = None
