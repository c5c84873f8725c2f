"""What the panel rank tests share: the way from a frame to a result, and the checks on it."""

import copy
from typing import Any, ClassVar, Literal, Self

import pandas as pd

from aggcoint import _arguments
from aggcoint._types import Data, Key, Lags, Method, Missing, Seed
from aggcoint.base.inference import Inference, check_inference, guarded
from aggcoint.base.model import Model, lists_its_options
from aggcoint.data.panel import Panel
from aggcoint.data.reading import Needs, read_panel
from aggcoint.exceptions import DataError
from aggcoint.numerics import factor_count, sieve
from aggcoint.numerics.deterministic import Dummies
from aggcoint.numerics.factor_count import FactorCount, count_factors
from aggcoint.panel_rank import report, sample_size
from aggcoint.panel_rank.dates import Dates, Seasons, read_dummies, shared_dummies
from aggcoint.panel_rank.diagnostics import asymptotics_doubtful
from aggcoint.panel_rank.factors import differences_to_count
from aggcoint.panel_rank.fitting import Specification, require_own_variation, run_tests
from aggcoint.panel_rank.results import PanelSLRankResults, RankSeries
from aggcoint.panel_rank.statistic import Procedure

_FACTOR_CRITERIA = [c for c in factor_count.CRITERIA if c not in factor_count.LEVEL_CRITERIA]
_MOST_VARIABLES_TABULATED = 12
_SCHEMES = ("entity_wild", "wild", "iid")


class PanelRankModel(Model):
    """What the rank tests share: everything but the entity's statistic."""

    _saved = (
        *Model._saved,
        *("_count", "_lag_limits", "_procedure", "_standardize", "_dummies", "_lag_caps"),
    )
    _records = (*Model._records, Panel, FactorCount, Procedure, Dummies)
    _screens_data: ClassVar[bool] = True

    def _set_up(
        self,
        endog: Data,
        procedure: Procedure,
        *,
        entity: Key,
        time: Key,
        n_factors: int | str,
        max_factors: int | None,
        k_ar_diff: Any,
        maxlags: int | None,
        dates: tuple[Dates, Dates, Dates],
        seasons: Seasons,
        standardize: bool,
        missing: Missing,
    ) -> None:
        n_factors = _arguments.count_or_choice("n_factors", n_factors, _FACTOR_CRITERIA)
        max_factors = _arguments.optional_count("max_factors", max_factors)
        if not pd.api.types.is_list_like(k_ar_diff):
            k_ar_diff = _arguments.count_or_choice(
                "k_ar_diff", k_ar_diff, ("auto", *sieve.CRITERIA)
            )
        maxlags = _arguments.optional_count("maxlags", maxlags)
        self._standardize = _arguments.flag("standardize", standardize)
        self._procedure = procedure._replace(
            criterion=k_ar_diff if isinstance(k_ar_diff, str) else None
        )

        # Under missing="raise", an error about the lags has the better remedy.
        trend = procedure.trend
        least_lags = k_ar_diff if isinstance(k_ar_diff, int) and missing != "raise" else 0
        needs = Needs(
            min_periods=lambda n_vars: sample_size.fewest_periods(n_vars, trend, least_lags),
            rank_test=True,
            offers_dummies=True,
            levels=self._screens_data,
        )
        panel = read_panel(
            needs, endog, entity=entity, time=time, missing=missing, impulses=dates[2]
        )
        self._dummies, panel = read_dummies(panel, *dates, seasons)
        self._require_matching_case()
        self._lag_limits, self._lag_caps = sample_size.lag_limits(
            panel, self._dummies, k_ar_diff, maxlags, trend
        )
        for conflict in (
            _arguments.over_limit("k_ar_diff", k_ar_diff, "maxlags", maxlags),
            _arguments.over_limit("n_factors", n_factors, "max_factors", max_factors),
        ):
            panel = panel.with_warning(conflict)
        super().__init__(panel, trend)
        if self._dummies.present:
            require_own_variation(panel, self._dummies)
        self._choose_factors(n_factors, max_factors)

    def _require_matching_case(self) -> None:
        case, restricted = self._procedure.case, " and restricted=True"
        restricted *= not self._procedure.restricted
        if self._dummies.breaks.any() and case != 4:
            raise ValueError(
                f"breaks change the slope of a trend, and need trend='ct'{restricted}. For a "
                "change in the level alone, use shifts."
            )
        if self._dummies.shifts.any() and case not in (2, 4):
            raise ValueError(
                f"shifts need trend='c' or 'ct'{restricted}. For a shock whose effect may last, "
                "use impulses."
            )

    def _bar_to_factors(self) -> str | None:
        """Why this model cannot have factors, if it cannot."""
        procedure = self._procedure
        if procedure.test == "breitung":
            return "pooled=True needs n_factors=0: Breitung's test has no form with factors"
        if procedure.case != 4:
            option = f"trend={self.trend!r}" if self.trend != "ct" else "restricted=False"
            return (
                f"{option} needs n_factors=0: factors come from demeaned differences, which goes "
                f"with trend='ct'{' and restricted=True' * (procedure.test != 'sl')} alone"
            )
        if procedure.test == "johansen" and self._dummies.present:
            return (
                "PanelJohansen with breaks, shifts, impulses or seasons needs n_factors=0: only "
                "PanelSLRank takes these together with factors"
            )
        return None

    def _choose_factors(self, n_factors: int | str, max_factors: int | None) -> None:
        if (bar := self._bar_to_factors()) and n_factors != 0 and len(self._panel.entities) > 1:
            raise ValueError(
                f"{bar}. Pass n_factors=0 for independent entities; for dependent ones, also fit "
                "with resampling='wild'."
            )
        limit, reason = sample_size.factor_limit(self._panel, self._dummies)
        if isinstance(n_factors, int):
            if n_factors > limit:
                raise DataError(
                    f"n_factors={n_factors} is too many: {reason}. "
                    f"The largest value that fits is n_factors={limit}."
                )
            self._count = FactorCount(n_factors, "given", n_factors)
        elif limit == 0:
            self._count = FactorCount(0, reason, 0)
        else:
            with guarded():
                series = differences_to_count(self._panel, self._dummies)
                self._count = count_factors(
                    series, n_factors, max_factors, n_periods=series.shape[-1] + 1, limit=limit
                )
        self._procedure = self._procedure._replace(defactored=self._count.n_factors > 0)

    @classmethod
    def _upgrade(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        panel, procedure, limits = fields["_panel"], fields["_procedure"], fields["_lag_limits"]
        dummies = Dummies.none(len(limits))
        usual, caps = sample_size.lag_limits(panel, dummies, "aic", None, procedure.trend)
        procedure = procedure._replace(
            trend_estimator=procedure.trend_estimator or "johansen",
            defactored=procedure.trend_estimator is not None,
        )
        caps = caps if (limits == usual).all() else limits
        return fields | {"_procedure": procedure, "_dummies": dummies, "_lag_caps": caps}

    @property
    def test_name(self) -> Literal["sl", "johansen", "breitung"]:
        """The entities' statistic: Saikkonen and Lütkepohl's, Johansen's or Breitung's."""
        return self._procedure.test

    @property
    def restricted(self) -> bool:
        """Whether the last term of ``trend`` lies inside the cointegrating relations."""
        return self._procedure.restricted

    @property
    def seasons(self) -> pd.Series:
        """Each entity's number of seasons; 1 where it has no seasonal dummies."""
        return pd.Series(self._dummies.seasons, self._panel.entities, name="seasons", copy=True)

    @property
    def _specification(self) -> Specification:
        return Specification(
            self._panel,
            self._procedure,
            self._dummies,
            self._count,
            self._standardize,
            self._lag_limits,
            self._lag_caps,
        )

    def _with_n_factors(self, n_factors: int) -> Self:
        twin = copy.copy(self)
        twin._choose_factors(_arguments.count("n_factors", n_factors), None)
        return twin

    def _system_of(self, factors: pd.DataFrame, k_ar_diff: Lags) -> "PanelRankModel":
        """The single-system test of the factors, with the dummies that all entities share."""
        shared = shared_dummies(self._panel, self._dummies)
        return _FactorSystem(factors, k_ar_diff, shared)

    @lists_its_options
    def fit(
        self,
        *,
        method: Method = "bootstrap",
        reps: int = 199,
        resampling: Literal["entity_wild", "wild", "iid"] = "entity_wild",
        alpha: float = 0.05,
        rng: Seed = None,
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
        resampling : {"entity_wild", "wild", "iid"}
            "entity_wild" gives each residual a random sign, which keeps changing
            volatility. "wild" gives all entities one sign per date, which also
            keeps any correlation between them. "iid" draws each entity's
            residuals with replacement, and over-rejects if volatility changes.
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

        Raises
        ------
        DataError
            If a series is collinear with lags, or the factors explain all of it.
        ValueError
            If ``method="asymptotic"`` and no law is published for the dates.

        Examples
        --------
        >>> import aggcoint as ac
        >>> panel = ac.simulate.panel_var(rng=0).data
        >>> ac.PanelSLRank(panel).fit(resampling="wild", rng=0).rank
        0
        """
        options = method, reps, resampling, alpha, rng, n_jobs, progress
        return self._fit(check_inference(*options, schemes=_SCHEMES))

    def _fit(self, inference: Inference) -> PanelSLRankResults:
        ranks = range(self._values().shape[1])
        with guarded():
            factors, estimate, draws = run_tests(self._specification, inference, ranks)
        if not estimate.factors_converged:
            _arguments.warn(report.NOT_CONVERGED)
        # With few variables the summary's note is enough; with many, a false rank is the rule.
        large = len(ranks) > _MOST_VARIABLES_TABULATED
        if draws is None and large and asymptotics_doubtful(self._panel, estimate.lags):
            _arguments.warn(report.TOO_SHORT_FOR_ASYMPTOTICS)
        return PanelSLRankResults(self, inference, RankSeries(factors), estimate, draws)


class _FactorSystem(PanelRankModel):
    """The SL test of estimated factors, in which a spike is no mistake for the user to mend."""

    _screens_data = False

    def __init__(self, factors: pd.DataFrame, k_ar_diff: Lags, dummies: dict[str, Any]) -> None:
        self._set_up(
            factors,
            Procedure("ct", None),
            entity=None,
            time=range(len(factors)),
            n_factors=0,
            max_factors=None,
            k_ar_diff=k_ar_diff,
            maxlags=None,
            dates=(dummies.get("breaks"), dummies.get("shifts"), dummies.get("impulses")),
            seasons=dummies.get("seasons"),
            standardize=True,
            missing="raise",
        )
