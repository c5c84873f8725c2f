"""What a model is: the one record that its constructor settles, and its results are handed."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from aggcoint import _arguments
from aggcoint.data.panel import Panel
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.factor_count import FactorCount
from aggcoint.numerics.lags import LagChoice
from aggcoint.numerics.linalg import Array

Options = TypeVar("Options")


class Specification(NamedTuple, Generic[Options]):
    """The panel, its terms, its lags and its factors, and the options of one family."""

    panel: Panel
    terms: Deterministics
    options: Options
    lags: LagChoice = LagChoice(np.zeros(0, dtype=int), None, np.zeros(0, dtype=int))
    factor_count: FactorCount = FactorCount(0, "given", 0)
    observed_factors: Array | None = None  # (factor, time)
    # Where seasons="auto" found a pattern: the same model without it, or with it, less its data.
    # The default inference takes the seasons, and the published one does not.
    other: "Specification[Options] | None" = None

    @property
    def values(self) -> Array:
        """The panel's ``(entity, variable, time)``, on its calendar."""
        if not self.panel.values.size:
            raise ValueError(
                "This needs the data, which remove_data() took out. Fit the model again."
            )
        return self.panel.values

    def aligned(self) -> Array:
        """The values, with each entity's span moved to the front."""
        return self.panel.left_aligned(self.values)

    @property
    def seasonal(self) -> bool:
        """Whether any entity has seasonal terms."""
        return bool(self.terms.dummies.seasons.max() > 1)

    def for_method(self, method: str) -> "Specification[Options]":
        """With the seasons that were found; or for "asymptotic" without them, and a warning."""
        chosen = self
        if self.other is not None and self.seasonal == (method == "asymptotic"):
            chosen = self.other._replace(
                panel=self.panel,
                observed_factors=self.observed_factors,
                other=self._replace(other=None).without_data(),
            )
        for caution in chosen.ignored_seasons():
            _arguments.warn(caution)
        return chosen

    def ignored_seasons(self) -> list[str]:
        """A caution if there is a seasonal pattern that this specification does not allow for."""
        if self.other is None or self.seasonal:
            return []
        period = self.other.terms.dummies.seasons.max()
        return [
            f"The series have a clear seasonal pattern, every {period} periods, which "
            "method='asymptotic' does not allow for unless told to. It can fake a finding. Pass "
            f"seasons={period}, or use the default method."
        ]

    def without_data(self) -> "Specification[Options]":
        """The same labels and choices, but nothing that is as long as the sample."""
        panel = self.panel._replace(values=np.empty((0, 0, 0)))
        return self._replace(panel=panel, observed_factors=None)
