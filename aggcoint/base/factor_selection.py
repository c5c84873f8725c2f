"""The number of common factors in a panel."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from aggcoint import _arguments
from aggcoint._types import Data, FactorCriterion, Key, Missing, Trend
from aggcoint.base.inference import guarded
from aggcoint.base.model import lists_its_options
from aggcoint.data.reading import Needs, read_panel
from aggcoint.data.rows import as_frame
from aggcoint.exceptions import DataError
from aggcoint.numerics.components import largest_balanced_block
from aggcoint.numerics.factor_count import (
    CRITERIA,
    DIFFERENCE_CRITERIA,
    LEVEL_CRITERIA,
    FactorCount,
    count_factors,
    counting_matrix,
)
from aggcoint.numerics.linalg import Array

_FEWEST_PERIODS = 5


class FactorOptions(NamedTuple):
    """The options ``n_factors`` and ``max_factors``."""

    wanted: int | str
    most: int | None = None

    @classmethod
    def checked(
        cls, n_factors: Any, max_factors: Any, criteria: Collection[str] = DIFFERENCE_CRITERIA
    ) -> FactorOptions:
        """Refuse values that no panel could take."""
        wanted = _arguments.count_or_choice("n_factors", n_factors, criteria)
        return cls(wanted, _arguments.optional_count("max_factors", max_factors))

    def contradiction(self) -> str | None:
        """A warning's text, if the two disagree."""
        return _arguments.over_limit("n_factors", self.wanted, "max_factors", self.most)

    def settle(
        self, limit: int, reason: str, series: Callable[[], Array], n_lost: int = 1
    ) -> FactorCount:
        """The number of factors, of which the panel supports ``limit``, for this ``reason``.

        A criterion is applied to ``series()``, which lost ``n_lost`` periods to differencing.
        """
        if isinstance(self.wanted, int):
            if self.wanted > limit:
                raise DataError(
                    f"n_factors={self.wanted} is too many: {reason}. "
                    f"The largest value that fits is n_factors={limit}."
                )
            return FactorCount(self.wanted, "given", self.wanted)
        if limit == 0:
            return FactorCount(0, reason, 0)
        with guarded():
            matrix = series()
            n_periods = matrix.shape[-1] + n_lost
            return count_factors(matrix, self.wanted, self.most, n_periods=n_periods, limit=limit)


def describe_count(count: FactorCount) -> str:
    """How a summary reports the number of factors."""
    if count.criterion not in CRITERIA:
        return f"{count.n_factors} ({count.criterion})"
    return f"{count.n_factors} (by {count.criterion!r}, at most {count.maximum})"


@lists_its_options
def select_n_factors(
    data: Data,
    *,
    criterion: FactorCriterion = "auto",
    max_factors: int | None = None,
    entity: Key = None,
    time: Key = None,
    differences: bool | None = None,
    trend: Trend = "c",
    standardize: bool = True,
    missing: Missing = "raise",
) -> int:
    """Estimate the number of common factors.

    The defaults make the choice that ``PanelSLRank`` makes.

    Parameters
    ----------
    data : DataFrame or ndarray
        A panel as the models take it, or one column per series and one row
        per period. In an unbalanced panel the largest balanced block is used.
    criterion : str
        ``"ed"`` (Onatski 2010); ``"er"`` or ``"gr"`` (Ahn and Horenstein 2013);
        ``"ic1"`` to ``"ic3"`` or ``"pc1"`` to ``"pc3"`` (Bai and Ng 2002);
        ``"ipc1"`` to ``"ipc3"`` (Bai 2004, levels only). ``"auto"`` is ``"ed"``,
        or ``"er"`` if that does not settle.
    max_factors : int, optional
        The largest number tried: 8, unless the panel is too small.
    entity, time : column name or array_like, optional
        For a flat panel.
    differences : bool, optional
        Count in the first differences. That is the default, except for the
        ``"ipc"`` criteria.
    trend : {"n", "c", "ct"}
        What to remove from each series, after any differencing.
    standardize : bool
        Give each series unit variance.
    missing : {"raise", "drop", "drop_entities"}
        "drop" leaves out entities that have a gap, or are too short or constant.
        "drop_entities" also leaves out those that start late or end early.

    Returns
    -------
    int
        The number of factors, which may be zero.

    Raises
    ------
    DataError
        If the data is broken, or too small for ``max_factors``.

    References
    ----------
    Ahn, S. C. and Horenstein, A. R. (2013). Eigenvalue ratio test for the number
    of factors. Econometrica 81, 1203-1227.

    Bai, J. (2004). Estimating cross-section common stochastic trends in
    nonstationary panel data. Journal of Econometrics 122, 137-183.

    Bai, J. and Ng, S. (2002). Determining the number of factors in approximate
    factor models. Econometrica 70, 191-221.

    Onatski, A. (2010). Determining the number of factors from empirical
    distribution of eigenvalues. Review of Economics and Statistics 92, 1004-1016.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.panel_var(n_entities=30, n_factors=2, rng=0).data
    >>> ac.select_n_factors(panel)
    2
    >>> ac.select_n_factors(panel, criterion="ic2", max_factors=5)
    2
    """
    on_levels = _arguments.choice("criterion", criterion, CRITERIA) in LEVEL_CRITERIA
    differenced = (
        not on_levels if differences is None else _arguments.flag("differences", differences)
    )
    if on_levels and differenced:
        raise ValueError(f"criterion={criterion!r} is for levels. Leave out differences=True.")
    long_form = entity is not None or as_frame(data, "data", "y")[0].index.nlevels > 1
    needs = Needs(lambda _: _FEWEST_PERIODS, single_system=not long_form, joint=False)
    panel = read_panel(needs, data, entity=entity, time=time, missing=missing)
    block = largest_balanced_block(panel.values, panel.starts, panel.lengths)
    with guarded():
        series = counting_matrix(
            block,
            differences=differenced,
            trend=_arguments.choice("trend", trend, _arguments.TRENDS),
            standardize=_arguments.flag("standardize", standardize),
        )
        most = _arguments.optional_count("max_factors", max_factors)
        return count_factors(series, criterion, most, n_periods=block.shape[-1]).n_factors
