"""What the unit-root and the cointegration model share."""

from typing import Any, ClassVar, get_args

import pandas as pd

from aggcoint import _arguments
from aggcoint._types import (
    LagRule,
    Lags,
)
from aggcoint.base.inference import Inference, guarded
from aggcoint.base.model import Model
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array
from aggcoint.pretests import sample_size
from aggcoint.pretests.diagnostics import diagnose
from aggcoint.pretests.estimation import estimate
from aggcoint.pretests.sample_size import LagSetting
from aggcoint.pretests.statistic import LagChoice


class Pretest(Model):
    """A panel, the procedure that computes its rows, and the rows that it cannot have."""

    _saved = (*Model._saved, "_lag_setting", "_procedure", "_omissions")
    _records = (*Model._records, LagSetting, LagChoice)
    _row_names: ClassVar[tuple[str, ...]]
    _default_row: ClassVar[str]

    def _set_lags(
        self, k_ar_diff: Lags, maxlags: int | None, n_regressors: int, leads: int, n_terms: int
    ) -> LagChoice:
        if not pd.api.types.is_list_like(k_ar_diff):
            k_ar_diff = _arguments.count_or_choice("k_ar_diff", k_ar_diff, get_args(LagRule))
        maxlags = _arguments.optional_count("maxlags", maxlags)
        self._lag_setting = sample_size.lag_setting(self._panel, k_ar_diff, n_regressors, leads)
        lags = sample_size.lag_choice(
            self._panel, k_ar_diff, maxlags, self._lag_setting.default, n_terms
        )
        contradiction = _arguments.over_limit("k_ar_diff", k_ar_diff, "maxlags", maxlags)
        self._panel = self._panel.with_warning(contradiction)
        return lags

    def _set_procedure(self, procedure: Any, omissions: dict[str, str]) -> None:
        """Keep the procedure, less the rows that a trial on the sample shows to be singular."""
        with guarded():
            trial = procedure._replace(omitted=tuple(omissions)).statistics(self._aligned())
        self._omissions = omissions | sample_size.degenerate_omissions(
            self._panel, trial.regressions
        )
        self._procedure = procedure._replace(omitted=tuple(self._omissions))

    def _aligned(self) -> Array:
        return self._panel.left_aligned(self._values())

    def _fit(self, statistic: str | None, inference: Inference) -> tuple[Any, ...]:
        """The arguments of the results class."""
        headline = self._default_row
        if statistic is not None:
            headline = _arguments.choice("statistic", statistic, self._row_names)
        if reason := self._omissions.get(headline.partition("_")[0]):
            raise DataError(f"statistic={headline!r} cannot be computed: {reason}")
        values, starts = self._aligned(), self._panel.starts
        order = self._lag_setting.sieve_order
        with guarded():
            sample = self._procedure.statistics(values)
            found = estimate(values, starts, self._procedure, sample, headline, order, inference)
            diagnostics = diagnose(values[:, 0], starts, self._procedure, sample, order, inference)
        return self, inference, sample.tested, found, diagnostics
