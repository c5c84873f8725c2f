"""Cointegrating vectors by modified principal components."""

from typing import Any

import numpy as np

from aggcoint import _arguments
from aggcoint.base.inference import check_inference, guarded, require_numbers
from aggcoint.base.model import Model, lists_its_options
from aggcoint.data.panel import Panel
from aggcoint.data.reading import Needs, read_panel
from aggcoint.data.screening import require_periods
from aggcoint.exceptions import DataError
from aggcoint.modified_pc.bootstrap import draw_components
from aggcoint.modified_pc.rank import capped, choose_rank, periods_for_filter, rank_test
from aggcoint.modified_pc.results import ModifiedPCResults, SystemEstimate, SystemSeries
from aggcoint.modified_pc.statistic import Components, Estimator, modified_components
from aggcoint.numerics.linalg import Array, diagonal, gram, orient
from aggcoint.numerics.long_run import KERNELS
from aggcoint.numerics.trends import detrend

PERIODS_PER_VARIABLE = 40
_WORST_CONDITION = 1e14


class ModifiedPC(Model):
    """Cointegrating vectors of one system, by modified principal components.

    This is the estimator of Harris (1996). It needs no dependent variable and
    no VAR. Like all principal components it depends on the series' relative
    scales, so use comparable units, such as logs.

    Parameters
    ----------
    endog : DataFrame or ndarray
        The series in levels, one row per period.
    rank : int or "auto"
        The number of cointegrating vectors. "auto" tests downwards from the
        number of variables, and needs about 40 periods per variable.
    time : column name or array_like, optional
        By default the index.
    trend : {"n", "c", "ct"}
        The deterministic terms removed from every series.
    kernel : {"qs", "bartlett", "parzen"}
        The lag window of the long-run covariances; "qs" is quadratic spectral.
    bandwidth : float, optional
        By default Andrews' AR(1) rule. As in arch, the Bartlett and Parzen
        bandwidths count lags.
    missing : {"raise", "drop"}
        "drop" cuts series that start late or end early to the common window.

    Examples
    --------
    >>> import aggcoint as ac
    >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
    >>> result = ac.ModifiedPC(data).fit(rng=0)
    >>> result.rank, result.params.round(1).to_dict()
    (1, {'x2': 2.0})
    """

    _saved = (*Model._saved, "_rank", "_estimator", "_param_names")
    _records = (Panel, Estimator)
    _takes_panel = False

    @lists_its_options
    def __init__(
        self,
        endog: Any,
        *,
        rank: int | str = "auto",
        time: Any = None,
        trend: str = "c",
        kernel: str = "qs",
        bandwidth: float | None = None,
        missing: str = "raise",
    ) -> None:
        self._estimator = Estimator(
            _arguments.choice("trend", trend, _arguments.TRENDS),
            _arguments.choice("kernel", kernel, KERNELS),
            _arguments.bandwidth(bandwidth),
        )
        needs = Needs(min_periods=lambda n_vars: 2 * n_vars + 4, single_system=True)
        super().__init__(read_panel(needs, endog, time=time, missing=missing), trend)
        n_vars, n_periods = self._panel.values.shape[1:]
        self._param_names: list[Any] | None = None

        if np.ndim(rank) or isinstance(rank, bool) or rank not in ("auto", *range(n_vars + 1)):
            raise DataError(
                f"rank must be 'auto' or an integer from 0 to {n_vars}, the number of variables, "
                f"not {rank!r}."
            )
        self._rank = None if rank == "auto" else int(rank)
        if self._rank is None and n_periods < PERIODS_PER_VARIABLE * n_vars:
            note = (
                f"{n_periods} periods are too few to choose the rank of {n_vars} variables: below "
                f"about {PERIODS_PER_VARIABLE} per variable it comes out too high. Give rank=, or "
                "choose it with PanelSLRank on this one system."
            )
            _arguments.warn(note)
            self._panel = self._panel._replace(notes=(*self._panel.notes, note))
        self._require_comparable_scales()

    @property
    def exog_names(self) -> list[Any] | None:
        """The names of ``params``, on the model that a result holds."""
        return self._param_names

    def _detrended(self) -> Array:
        return detrend(self._values()[0], self.trend)

    def _require_comparable_scales(self) -> None:
        moments = gram(self._detrended())
        eigenvalues, sizes = np.linalg.eigvalsh(moments), diagonal(moments)
        if eigenvalues[0] * _WORST_CONDITION <= eigenvalues[-1]:
            large, small = self._panel.variables[[sizes.argmax(), sizes.argmin()]]
            raise DataError(
                "The smallest principal component is lost in rounding error. Put the columns, "
                f"from {large!r} to {small!r}, in comparable units, as by taking logs, and remove "
                "large levels with trend='c'."
            )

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
        rank_statistic: str = "kernel",
    ) -> ModifiedPCResults:
        """Choose or test the rank, and estimate the vectors.

        Parameters
        ----------
        method : {"bootstrap", "asymptotic"}
            Where the p-values and intervals of restrictions come from. The
            rank test always uses its limit law.
        reps : int
            Bootstrap draws. They are kept, so later tests cost almost nothing.
        resampling : {"iid", "wild"}
            "wild" keeps changing volatility.
        alpha : float
            The level at which the rank is chosen and summaries conclude.
        rng : int, Generator or None
            Anything that ``np.random.default_rng`` takes.
        n_jobs : int
            Worker processes; -1 is one per core. It never changes the numbers.
        progress : bool, optional
            By default a bar appears after two seconds, in a terminal or notebook.
        rank_statistic : {"kernel", "filtered"}
            "kernel" is Harris's, with a capped bandwidth. "filtered" is ours: it
            removes autocorrelation by regression, and holds its size better
            unless the equilibrium errors' autocorrelation exceeds 1 - 3.5/√T.

        Returns
        -------
        ModifiedPCResults
            The vectors, and methods that test them.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
        >>> ac.ModifiedPC(data, rank=1).fit(method="asymptotic").beta.round(1)
            vector1
        x1      0.4
        x2     -0.9
        """
        inference = check_inference(method, reps, resampling, alpha, rng, n_jobs, progress)
        series = self._detrended()
        _arguments.choice("rank_statistic", rank_statistic, ("kernel", "filtered"))
        filtered = rank_statistic == "filtered"
        if filtered:
            purpose = f"{len(series)} variables with rank_statistic='filtered'"
            require_periods(self._panel, periods_for_filter(*series.shape), purpose)
        for_rank = capped(self._estimator, series.shape[-1])
        with guarded():
            if self._rank is None:
                rank, tests = choose_rank(series, for_rank, filtered, inference.alpha)
            else:
                rank = self._rank
                tests = [rank_test(series, max(rank, 1), for_rank, filtered)]
            fit = modified_components(series, rank, self._estimator)
            components = _oriented(fit.components)
            require_numbers(
                [test.pvalue for test in tests], *components, np.sqrt(components.eigenvalues)
            )

            draws = None
            if inference.bootstrap and 0 < rank < len(series):
                draws = draw_components(
                    series,
                    components,
                    self._estimator,
                    inference.wild,
                    inference.reps,
                    inference.runner,
                )
                require_numbers(*draws)
        estimate = SystemEstimate(
            components,
            orient(fit.plain_vectors),
            float(fit.bandwidth),
            tuple(tests),
            series.std(axis=-1),
        )
        return ModifiedPCResults(self, inference, SystemSeries(series), estimate, draws)


def _oriented(components: Components) -> Components:
    vectors = orient(components.vectors)
    signs = np.sign((vectors * components.vectors).sum(axis=0))[: components.rank]
    return components._replace(vectors=vectors, omega=components.omega * np.outer(signs, signs))
