"""The panel cointegration rank test with common factors."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from aggcoint import _arguments
from aggcoint.base.inference import check_inference, guarded, require_numbers
from aggcoint.base.model import Model, lists_its_options
from aggcoint.data.panel import Panel, build_panel, require_few_variables
from aggcoint.data.rows import as_frame, count_variables, find_keys, variables
from aggcoint.data.screening import screen
from aggcoint.exceptions import DataError
from aggcoint.numerics import factor_count, sieve
from aggcoint.numerics.components import largest_balanced_block
from aggcoint.numerics.factor_count import FactorCount, count_factors, counting_matrix
from aggcoint.numerics.runner import resampling_pvalue
from aggcoint.panel_rank import sample_size
from aggcoint.panel_rank.bootstrap import Systems, draw_unit_statistics, panel_draws
from aggcoint.panel_rank.factors import defactor
from aggcoint.panel_rank.pooling import Pooling, evidence
from aggcoint.panel_rank.results import PanelSLRankResults, RankDraws, RankEstimate, RankSeries
from aggcoint.panel_rank.statistic import Procedure, unit_statistics

_FACTOR_CRITERIA = [c for c in factor_count.CRITERIA if c not in factor_count.LEVEL_CRITERIA]
_NOTHING_LEFT = 1e-10


class PanelSLRank(Model):
    """The cointegrating rank of a panel, after removing common factors.

    This is the test of Arsova and Örsal (2013). The null at rank r is that no
    entity's own part has more than r cointegrating relations. One entity, or a
    frame indexed by time, gives Saikkonen and Lütkepohl's single-system test.

    Parameters
    ----------
    endog : DataFrame or ndarray
        The variables in levels, one row per entity and time. Entities may
        start late or end early.
    entity, time : column name or array_like, optional
        Not needed with an (entity, time) MultiIndex.
    n_factors : int or str
        The number of common factors, or a criterion of `select_n_factors`.
        Zero is for independent entities.
    max_factors : int, optional
        The most that a criterion may choose: 8, unless the panel is too small.
    k_ar_diff : int, mapping or {"aic", "bic", "hqic"}
        Lagged differences, as in statsmodels' VECM: one number, one for each
        entity, or a criterion.
    maxlags : int, optional
        The most that a criterion may choose. By default min(T^(1/3), T/(4m)) - 1,
        for each entity's T periods of m variables.
    trend : {"ct", "c"}
        The deterministic terms. "c" needs ``n_factors=0`` or a single entity.
    trend_estimator : {"johansen", "pc"}
        How the stochastic trends are estimated at null ranks above zero, when
        there are factors. "pc" over-rejects if the errors are correlated.
    unit_free : bool
        Scale the series first, so that units do not matter. False reproduces
        the published numbers.
    standardize : bool
        Extract the factors from differences with unit variance.
    missing : {"raise", "drop"}
        Whether to refuse an entity with a gap, or leave it out with a warning.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.panel_var(n_entities=20, psi=(0.7, 1, 1), rng=0).data
    >>> result = ac.PanelSLRank(panel).fit(rng=0)
    >>> result.n_factors, result.rank
    (2, 1)
    """

    _saved = (*Model._saved, "_count", "_lag_limits", "_procedure", "_standardize")
    _records = (Panel, FactorCount, Procedure)

    @lists_its_options
    def __init__(
        self,
        endog: Any,
        *,
        entity: Any = None,
        time: Any = None,
        n_factors: int | str = "auto",
        max_factors: int | None = None,
        k_ar_diff: int | str | Mapping[Any, int] | pd.Series = "aic",
        maxlags: int | None = None,
        trend: str = "ct",
        trend_estimator: str = "johansen",
        unit_free: bool = True,
        standardize: bool = True,
        missing: str = "raise",
    ) -> None:
        if trend == "n":
            raise ValueError(
                "trend='n' is not offered: the test starts by removing a GLS estimate of the "
                "deterministic terms. Use 'ct' or 'c'."
            )
        _arguments.choice("trend", trend, ("ct", "c"))
        _arguments.choice("trend_estimator", trend_estimator, ("johansen", "pc"))
        n_factors = _arguments.count_or_choice("n_factors", n_factors, _FACTOR_CRITERIA)
        if not pd.api.types.is_list_like(k_ar_diff):
            k_ar_diff = _arguments.count_or_choice("k_ar_diff", k_ar_diff, sieve.CRITERIA)

        frame = as_frame(endog, "endog", "y")[0]
        require_few_variables(count_variables(frame, entity, time))
        columns = variables(frame, entity, time)
        keys = find_keys([frame], entity, time, True)
        panel = screen(build_panel(columns, keys, missing=missing, balanced=False))
        super().__init__(panel, trend)

        maxlags = _arguments.optional_count("maxlags", maxlags)
        self._lag_limits = sample_size.lag_limits(panel, k_ar_diff, maxlags, trend)
        self._count = self._count_factors(
            n_factors, _arguments.optional_count("max_factors", max_factors)
        )
        self._standardize = _arguments.flag("standardize", standardize)
        self._procedure = Procedure(
            trend,
            k_ar_diff if isinstance(k_ar_diff, str) else None,
            trend_estimator if self._count.n_factors else None,
            _arguments.flag("unit_free", unit_free),
        )

    def _count_factors(self, n_factors: int | str, max_factors: int | None) -> FactorCount:
        panel = self._panel
        single = len(panel.entities) == 1
        if self.trend == "c" and n_factors != 0 and not single:
            raise ValueError(
                "trend='c' needs n_factors=0: factors come from demeaned differences, which "
                "removes a linear trend. Pass n_factors=0 for independent entities, or use 'ct'."
            )
        limit, reason = sample_size.factor_limit(panel)
        if isinstance(n_factors, int):
            if n_factors > limit:
                raise DataError(
                    f"n_factors={n_factors} is too many: {reason}. "
                    f"The largest value that fits is n_factors={limit}."
                )
            return FactorCount(n_factors, "given", n_factors)
        if limit == 0:
            return FactorCount(0, reason, 0)
        block = largest_balanced_block(panel.values, panel.starts, panel.lengths)
        with guarded():
            series = counting_matrix(block, differences=True, trend="c", standardize=True)
            return count_factors(
                series, n_factors, max_factors, n_periods=block.shape[-1], limit=limit
            )

    @lists_its_options
    def fit(
        self,
        *,
        method: str = "bootstrap",
        reps: int = 199,
        resampling: str = "iid",
        alpha: float = 0.05,
        rng: Any = None,
        n_jobs: int | None = 1,
        progress: bool | None = None,
    ) -> PanelSLRankResults:
        """Test each null rank.

        Parameters
        ----------
        method : {"bootstrap", "asymptotic"}
            The published, asymptotic test rejects a true rank far too often
            when there are many entities or any lags.
        reps : int
            Bootstrap draws per entity and null rank.
        resampling : {"iid", "wild"}
            "wild" gives all entities one random sign per date, which keeps
            changing volatility and any correlation that the factors left.
        alpha : float
            The level at which the rank is chosen.
        rng : int, Generator or None
            Anything that ``np.random.default_rng`` takes.
        n_jobs : int
            Worker processes; -1 is one per core. It never changes the numbers.
        progress : bool, optional
            By default a bar appears after two seconds, in a terminal or notebook.

        Returns
        -------
        PanelSLRankResults
            The tests, the chosen rank, and the factors.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.panel_var(rng=0).data
        >>> ac.PanelSLRank(panel).fit(resampling="wild", rng=0).rank
        0
        """
        inference = check_inference(method, reps, resampling, alpha, rng, n_jobs, progress)
        panel, procedure, n_factors = self._panel, self._procedure, self._count.n_factors
        ranks = range(len(panel.variables))
        pooling = Pooling([len(ranks) - rank for rank in ranks], self.trend)
        with guarded():
            parts = defactor(self._values(), n_factors, self._standardize)
            self._require_own_part(parts.explained)
            series = panel.left_aligned(parts.series)
            check = partial(sample_size.require_noise, panel, n_factors)
            statistics, lags = unit_statistics(
                series, panel.lengths, self._lag_limits, procedure, ranks, check
            )
            tests = evidence(pooling.terms(statistics))
            require_numbers(statistics, tests)

            calibration = None
            if inference.bootstrap:
                systems = Systems(series, panel.lengths, panel.starts, lags, self._lag_limits)
                draws = draw_unit_statistics(
                    systems, procedure, ranks, inference.wild, inference.reps, inference.runner
                )
                require_numbers(draws)
                null = panel_draws(statistics, draws, pooling, inference.wild, inference.seed)
                calibration = RankDraws(
                    draws[:, 0] if len(panel.entities) == 1 else null[:, 0].copy(),
                    resampling_pvalue(tests, null),
                    resampling_pvalue(statistics, draws),
                )
        estimate = RankEstimate(statistics, lags, parts.loadings, float(parts.explained.mean()))
        return PanelSLRankResults(self, inference, RankSeries(parts.factors), estimate, calibration)

    def _require_own_part(self, explained: Any) -> None:
        if explained.max() > 1 - _NOTHING_LEFT:
            entity, variable = divmod(int(explained.argmax()), len(self._panel.variables))
            raise DataError(
                f"The factors explain all of column {self._panel.variables[variable]!r}"
                f"{self._panel.of(entity)}, and leave nothing to test. Use fewer factors, or "
                "leave out a variable that is the same for all entities."
            )
