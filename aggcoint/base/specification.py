"""What a model is: the one record that its constructor settles, and its results are handed."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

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

    def without_data(self) -> "Specification[Options]":
        """The same labels and choices, but nothing that is as long as the sample."""
        panel = self.panel._replace(values=np.empty((0, 0, 0)))
        return self._replace(panel=panel, observed_factors=None)
