"""The test that a panel's sums cointegrate."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from aggcoint import _arguments
from aggcoint.aggregate.bootstrap import null_process
from aggcoint.aggregate.results import AggregateCointegrationResults, AggregateSeries, Choices
from aggcoint.aggregate.statistic import STATISTICS, fit_sums
from aggcoint.base.inference import Inference, check_inference, guarded, require_numbers
from aggcoint.base.model import Model, lists_its_options
from aggcoint.data import keyed
from aggcoint.data.formula import Evaluated
from aggcoint.data.panel import Panel, build_panel, listing, require_few_variables
from aggcoint.data.rows import count_variables, find_keys, join, variables
from aggcoint.data.screening import require_periods, require_variation, screen
from aggcoint.exceptions import DataError
from aggcoint.numerics.aggregation import sum_entities
from aggcoint.numerics.components import (
    level_factors,
    pool_levels,
    trend_covariance,
    whiten_factors,
)
from aggcoint.numerics.factor_count import CRITERIA, FactorCount, count_factors
from aggcoint.numerics.linalg import Array, sum_of_squares
from aggcoint.numerics.trends import detrend

_EXACT_FIT = 1e-22
_SPARE_PERIODS = 4


class AggregateCointegration(Model):
    """Test whether the sums cointegrate, in a panel whose entities each do.

    This is the test of Trapani and Urga (2010). The regressors are driven by
    common stochastic trends, the factors. The null is that the sum of the
    dependent variable cointegrates with the sums of the regressors.

    Parameters
    ----------
    endog : Series, DataFrame or ndarray
        The dependent variable, one row per entity and time.
    exog : Series, DataFrame or ndarray
        The regressors, without a constant.
    entity, time : column name or array_like, optional
        Not needed with an (entity, time) MultiIndex.
    factors : DataFrame, optional
        Observed factors, indexed by time. By default they are principal
        components of the panel's levels.
    n_factors : int or str
        The number of principal components, or a criterion of
        `select_n_factors`. It is at least the number of regressors.
    max_factors : int, optional
        The most that a criterion may choose: 8, unless the panel is too small.
    trend : {"n", "c", "ct"}
        The deterministic terms removed from every series.
    weights : mapping or Series, optional
        Each entity's weight in the sums, keyed by entity.
    whiten : bool
        Give the factors' differences a unit long-run covariance. Without this
        the departure depends on the factors' basis.
    missing : {"raise", "drop"}
        "drop" leaves out entities with gaps and cuts to the common window.

    Examples
    --------
    >>> import aggcoint as ac
    >>> panel = ac.simulate.micro_panel(departure=0.05, rng=0).data
    >>> result = ac.AggregateCointegration(panel["y"], panel["x"]).fit(rng=0)
    >>> result.n_factors, result.pvalue
    (2, 0.001)
    """

    _saved = (*Model._saved, "_count", "_weights", "_observed", "_factor_names", "_whiten")
    _records = (Panel, FactorCount)

    @lists_its_options
    def __init__(
        self,
        endog: Any,
        exog: Any,
        *,
        entity: Any = None,
        time: Any = None,
        factors: Any = None,
        n_factors: int | str = "auto",
        max_factors: int | None = None,
        trend: str = "c",
        weights: Mapping[Any, float] | pd.Series | None = None,
        whiten: bool = True,
        missing: str = "raise",
    ) -> None:
        _arguments.choice("trend", trend, _arguments.TRENDS)
        n_factors = _arguments.count_or_choice("n_factors", n_factors, CRITERIA)
        max_factors = _arguments.optional_count("max_factors", max_factors)
        self._whiten = _arguments.flag("whiten", whiten)
        panel = _read_panel(endog, exog, entity, time, missing)
        super().__init__(panel, trend)

        self._weights = np.ones(len(panel.entities))
        if weights is not None:
            self._weights = keyed.by_entity("weights", weights, panel)
            if np.count_nonzero(self._weights) < 2:
                raise DataError("weights leave fewer than two entities in the sums. Weight more.")
        sums = sum_entities(panel.values, self._weights)
        _require_live_sums(panel, sums, self._weights)

        self._observed: Array | None = None
        self._factor_names: pd.Index | None = None
        if factors is not None:
            self._observed, self._factor_names = keyed.by_time(factors, panel)
            if n_factors not in ("auto", len(self._observed)):
                raise ValueError(
                    f"n_factors={n_factors!r} conflicts with the {len(self._observed)} observed "
                    "factors. Leave it out, or select the columns of factors."
                )
            self._count = self._checked_count(len(self._observed), "observed")
        elif isinstance(n_factors, int):
            self._count = self._checked_count(n_factors, "given")
        else:
            with guarded():
                levels = pool_levels(detrend(panel.values, trend))
                n_periods, limit = len(panel.times), self._factor_range()[-1]
                count = count_factors(
                    levels, n_factors, max_factors, n_periods=n_periods, limit=limit
                )
            self._count = count._replace(n_factors=max(count.n_factors, self._factor_range()[0]))

    @staticmethod
    def _split_formula(evaluated: Evaluated) -> tuple[Any, ...]:
        if evaluated.n_left != 1 or evaluated.frame.shape[1] < 2:
            raise ValueError(
                "The formula needs one variable on the left and at least one on the right, "
                "as in 'y ~ x1 + x2'."
            )
        return evaluated.frame.iloc[:, :1], evaluated.frame.iloc[:, 1:]

    @property
    def endog(self) -> Array | None:
        """A copy of the dependent variable, sorted by entity and time."""
        return None if (rows := self._rows()) is None else rows[:, 0]

    @property
    def exog(self) -> Array | None:
        """A copy of the regressors, sorted by entity and time."""
        return None if (rows := self._rows()) is None else rows[:, 1:]

    @property
    def endog_names(self) -> Any:
        """The name of the dependent variable."""
        return self._panel.variables[0]

    @property
    def exog_names(self) -> list[Any]:
        """The names of the regressors."""
        return list(self._panel.variables[1:])

    def _factor_range(self) -> range:
        """From p to what the sieve can bear; estimated factors must leave a residual."""
        n_vars = len(self._panel.variables)
        most = (len(self._panel.times) - _SPARE_PERIODS) // 2 - n_vars
        if self._factor_names is None:
            most = min(most, n_vars * len(self._panel.entities) - 1)
        return range(n_vars - 1, most + 1)

    def _checked_count(self, n_factors: int, source: str) -> FactorCount:
        valid = self._factor_range()
        if n_factors < valid[0]:
            raise DataError(
                f"{n_factors} factors are too few for {valid[0]} regressors, whose sums would be "
                f"collinear in the long run. Use at least {valid[0]}."
            )
        if n_factors > valid[-1]:
            n_entities, n_vars, n_periods = self._panel.values.shape
            raise DataError(
                f"{n_factors} factors are too many for {n_entities * n_vars} series over "
                f"{n_periods} periods. The largest value that fits is n_factors={valid[-1]}."
            )
        return FactorCount(n_factors, source, n_factors)

    def _with_n_factors(self, n_factors: int) -> Self:
        twin = copy.copy(self)
        twin._count = self._checked_count(_arguments.count("n_factors", n_factors), "given")
        return twin

    def _without_data(self) -> Self:
        stripped = super()._without_data()
        stripped._observed = None
        return stripped

    @lists_its_options
    def fit(
        self,
        *,
        method: str = "bootstrap",
        reps: int = 999,
        resampling: str = "iid",
        alpha: float = 0.05,
        rng: Any = None,
        n_jobs: int | None = 1,
        progress: bool | None = None,
        statistic: str = "studentized",
        bias_correction: bool = True,
    ) -> AggregateCointegrationResults:
        """Estimate the departure from cointegration, and test that it is zero.

        ``fit(statistic="angle", bias_correction=False)`` is the published test.

        Parameters
        ----------
        method : {"bootstrap", "asymptotic"}
            Where the p-values come from.
        reps : int
            Draws of the bootstrap, or of the angle statistic's limit law.
        resampling : {"iid", "wild", "block"}
            "iid" and "wild" resample the residuals of a VAR; "wild" keeps
            changing volatility. "block" fits no VAR.
        alpha : float
            The level at which the summary concludes.
        rng : int, Generator or None
            Anything that ``np.random.default_rng`` takes.
        n_jobs : int
            Worker processes; -1 is one per core. It never changes the numbers.
        progress : bool, optional
            By default a bar appears after two seconds, in a terminal or notebook.
        statistic : {"studentized", "angle"}
            "angle" is the published T²D. The studentized statistic is ours.
        bias_correction : bool
            Correct the bias of the VAR's coefficients with a first round of draws.

        Returns
        -------
        AggregateCointegrationResults
            The test, the long-run slope, and the diagnostics.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.micro_panel(departure=0.05, rng=0).data
        >>> model = ac.AggregateCointegration.from_formula("y ~ x", panel)
        >>> model.fit(statistic="angle", bias_correction=False, rng=0).pvalue
        0.001
        """
        schemes = ("iid", "wild", "block")
        inference = check_inference(method, reps, resampling, alpha, rng, n_jobs, progress, schemes)
        choices = Choices(
            _arguments.choice("statistic", statistic, STATISTICS),
            _arguments.flag("bias_correction", bias_correction),
        )
        return self._fit(inference, choices)

    def _fit(self, inference: Inference, choices: Choices) -> AggregateCointegrationResults:
        with guarded():
            panel = detrend(self._values(), self.trend)
            if self._observed is None:
                factors = level_factors(panel, self._count.n_factors)
            else:
                factors = detrend(self._observed, self.trend)
            if self._whiten:
                factors = whiten_factors(factors)
            sums = sum_entities(panel, self._weights)
            estimate, resid = fit_sums(sums, factors)
            if (sum_of_squares(resid) <= _EXACT_FIT * sum_of_squares(sums)).all():
                raise DataError(
                    f"The {len(factors)} factors fit the sums of {listing(self._panel.variables)} "
                    "exactly, which leaves no noise to test against. Use fewer or other factors."
                )
            require_numbers(*estimate)

            draws = None
            if inference.bootstrap:
                process = null_process(
                    estimate,
                    resid,
                    factors,
                    self.trend,
                    inference.resampling,
                    choices.bias_correction,
                    inference.seed,
                )
                draws = process.run(inference.reps, inference.runner)
                require_numbers(*draws)
            series = AggregateSeries(sums, factors, resid)
            covariance = trend_covariance(factors)
        return AggregateCointegrationResults(
            self, inference, series, choices, estimate, covariance, draws
        )


def _read_panel(endog: Any, exog: Any, entity: Any, time: Any, missing: str) -> Panel:
    frames = join(endog, exog)
    require_few_variables(sum(count_variables(frame, entity, time) for frame in frames))
    left, right = (variables(frame, entity, time) for frame in frames)
    keys = find_keys(list(frames), entity, time, True)
    if len(left) != 1 or not right:
        raise DataError(
            f"endog must have one variable and exog at least one, not {len(left)} and "
            f"{len(right)}. Pass df['y'] and df[['x1', 'x2']]."
        )
    panel = build_panel(left + right, keys, missing=missing, balanced=True)
    if len(panel.entities) < 2:
        raise DataError(
            "There is only one entity, so there is nothing to aggregate. Name the entity column "
            "with entity=, or use ModifiedPC or PanelSLRank for a single system."
        )
    needed = 2 * (2 * len(right) + 1) + _SPARE_PERIODS
    require_periods(panel, needed, f"{len(right) + 1} variables and their factors")
    return screen(panel)


def _require_live_sums(panel: Panel, sums: Array, weights: Array) -> None:
    # Sums that cancel are rounding error, which only the entities' own size reveals.
    size = np.abs(weights) @ np.abs(panel.values).max(axis=-1)
    require_variation(
        (sums + size[:, None])[None],
        panel.lengths[:1],
        panel.variables,
        lambda _: f" when summed over the entities, from {panel.span()}",
    )
