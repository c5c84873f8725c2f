"""The base of the results classes."""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self

import patsy
from statsmodels.base import model as statsmodels_model
from statsmodels.iolib.smpickle import load_pickle, save_pickle

from aggcoint._types import Data, File, Key, Labels
from aggcoint.base.inference import Inference, guarded
from aggcoint.base.labels import check_labels, relabel
from aggcoint.base.model import Model, specification_of, with_specification
from aggcoint.base.new_data import read_new_rows
from aggcoint.base.outcome import HypothesisTest, detached, with_warnings
from aggcoint.base.prediction import Predictor, Regression
from aggcoint.base.report import Report
from aggcoint.base.saving import Saveable
from aggcoint.base.specification import Options, Specification
from aggcoint.base.summary import Summary
from aggcoint.base.term_selection import season_notes
from aggcoint.data.panel import Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure


def _returns_copies(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def copying(*arguments: Any, **options: Any) -> Any:
        value = function(*arguments, **options)
        if isinstance(value, HypothesisTest):
            result = arguments[0]
            specification = specification_of(result.model)
            warnings = [*specification.panel.notes, *specification.ignored_seasons()]
            return with_warnings(value, warnings, result.alpha)
        return detached(value)

    return copying


def _fittedvalues(result: Results[Any]) -> Any:
    """The values that the long-run relation implies in the sample; see `predict`."""
    return result.predict() if specification_of(result.model).panel.values.size else None


class Results(Saveable, statsmodels_model.Results, Generic[Options]):
    """Holds arrays, and labels them when an attribute is read.

    Whatever is as long as the sample lives in ``_series``. Everything else in
    ``_saved`` survives ``remove_data``, which first computes the parts that are lazy.
    """

    _saved: ClassVar[dict[str, Any]] = {"_inference": Inference, "_report": Report}
    _saved |= dict.fromkeys(["model", "_series", "_unavailable"])

    def __init__(
        self,
        model: Model[Options],
        specification: Specification[Options],
        inference: Inference,
        series: Any,
        estimate: Any,
    ) -> None:
        self.model = with_specification(model, specification)
        self._inference, self._series, self._estimate = inference, series, estimate
        self._unavailable: tuple[str, ...] = ()  # public names whose numbers a saved file lacks

    def __init_subclass__(cls) -> None:
        """Let public attributes and methods hand out copies, which a caller may change freely.

        A test that they return repeats the warnings about the data.
        """
        super().__init_subclass__()
        if "_regression" in vars(cls) and "fittedvalues" not in vars(cls):
            cls.fittedvalues = property(_fittedvalues)
        for name, member in list(vars(cls).items()):
            if name.startswith("_"):
                continue
            if isinstance(member, property) and member.fget:
                setattr(cls, name, member.getter(_returns_copies(member.fget)))
            elif inspect.isfunction(member):
                setattr(cls, name, _returns_copies(member))

    def _hypotheses(self) -> tuple[str, str]:
        """The null and the alternative, in words."""
        raise NotImplementedError

    def _plot(self, fig: Any) -> Any:
        """Draw with `plotting.panels`, and take the variables' names from ``self._panel``."""
        raise NotImplementedError

    def _regression(self) -> Regression:
        """What ``fittedvalues`` and ``predict`` evaluate; `prediction` has examples."""
        raise NotImplementedError

    def _build_report(self) -> Report:
        raise NotImplementedError

    @cached_property
    def _report(self) -> Report:
        with guarded():
            built = self._build_report()
            # Cautions come first, and nothing is said twice.
            notes = dict.fromkeys(
                [*self.cautions, *season_notes(self._specification), *built.notes]
            )
            return built._replace(notes=tuple(n for n in notes if n not in built.conclusion))

    def _own_cautions(self) -> Iterable[str]:
        """What can undo this family's answer, beyond the warnings about the data."""
        return ()

    @property
    def _specification(self) -> Specification[Options]:
        return specification_of(self.model)

    @property
    def _panel(self) -> Panel:
        return self._specification.panel

    def _respecified(self, specification: Specification[Options]) -> Self:
        """A copy under another specification, without what was derived from this one."""
        twin = copy.copy(self)
        twin.model = with_specification(self.model, specification)
        for name, _ in inspect.getmembers(type(self), lambda m: isinstance(m, cached_property)):
            if name == "_report" or name not in self._saved:
                twin.__dict__.pop(name, None)
        return twin

    def _require_available(self, what: str) -> None:
        if what in self._unavailable:
            raise ValueError(
                f"{what} needs numbers that the release which saved this result did not compute. "
                "Fit the model again: result.model.fit()."
            )

    def _require_series(self) -> Any:
        _ = self._specification.values  # raises after remove_data()
        return self._series

    @property
    def cautions(self) -> list[str]:
        """The notes that can undo the answer. Read them before you use any number."""
        ignored = self._specification.ignored_seasons()
        with guarded():
            return list(dict.fromkeys([*self._panel.notes, *ignored, *self._own_cautions()]))

    @property
    def null_hypothesis(self) -> str:
        """The null hypothesis in words."""
        return self._hypotheses()[0]

    @property
    def alternative_hypothesis(self) -> str:
        """The alternative hypothesis in words."""
        return self._hypotheses()[1]

    @property
    def nobs(self) -> int:
        """The number of periods in the sample."""
        return len(self._panel.times)

    @property
    def seed(self) -> int:
        """The integer that repeats this fit when passed as ``rng``."""
        return self._inference.seed

    @property
    def method(self) -> str:
        """Where the p-values come from: "bootstrap" or "asymptotic"."""
        return self._inference.method

    @property
    def alpha(self) -> float:
        """The level at which the summary concludes."""
        return self._inference.alpha

    def summary(self, *, labels: Labels | None = None) -> Summary:
        """The sample, the choices made, the tests, a conclusion and any doubts.

        Parameters
        ----------
        labels : mapping, optional
            Names for print, keyed by variable, such as ``{"np.log(gdp)": "Output"}``.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -1], rng=0).data
        >>> result = ac.ModifiedPC(data).fit(rng=0)
        >>> "Consumption" in result.summary(labels={"x1": "Consumption"}).as_latex()
        True
        """
        if labels is not None and check_labels(labels, self._panel.variables):
            self._require_available("summary(labels=...)")
            return relabelled(self, labels).summary()
        return Summary(self._report)

    def plot(self, *, labels: Labels | None = None, fig: Figure | SubFigure | None = None) -> Any:
        """Draw the result; its class's notes say what the panels show.

        Parameters
        ----------
        labels : mapping, optional
            Names for print, keyed by variable, as in ``summary``.
        fig : matplotlib.figure.Figure or SubFigure, optional
            An empty figure to draw in, or a part of one from ``fig.subfigures``.

        Returns
        -------
        matplotlib.figure.Figure
            Or ``fig``, if given. A panel that would have nothing to show is left out.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -2], rng=0).data
        >>> figure = ac.ModifiedPC(data).fit(rng=0).plot()
        """
        self._require_series()
        if labels is not None and check_labels(labels, self._panel.variables):
            return relabelled(self, labels)._plot(fig)
        return self._plot(fig)

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on {self.nobs} periods; print its summary()>"

    def predict(
        self,
        exog: Data | None = None,
        transform: bool = True,
        *,
        entity: Key = None,
        time: Key = None,
    ) -> Any:
        """The values that the long-run relation implies, in a model that has a regression.

        Parameters
        ----------
        exog : DataFrame, Series, mapping or ndarray, optional
            New rows, in the form of the data that you fitted; y is not needed. Their
            dates may lie outside the sample: trends, breaks and seasons are continued.
            An array has the regressors in order. Without it, you get ``fittedvalues``.
        transform : bool
            Evaluate the model's formula on ``exog``. With False, or without a formula,
            its columns are named as the regressors are.
        entity, time : column name or array_like, optional
            Not needed if ``exog`` has them in its index, or under the sample's names.

        Returns
        -------
        Series or DataFrame
            With the index of ``exog``, or by date for a regression on sums. A system has
            a column for each relation. A row that lacks a regressor, or its lag, is NaN.

        Raises
        ------
        DataError
            If ``exog`` lacks a column, or has an entity that was not fitted.
        NotImplementedError
            If the model only tests, and has no regression.

        Notes
        -----
        This is the equilibrium, not a forecast: it ignores the current departure from it.
        Where the series do not cointegrate, it means nothing.
        """
        if type(self)._regression is Results._regression:
            raise NotImplementedError(f"{type(self).__name__} has no regression to predict with.")
        self._require_series()
        with guarded():
            regression = self._regression()
            predictor = Predictor(self._specification, regression)
            if exog is None:
                return detached(predictor.fitted())
            new = read_new_rows(
                exog,
                self._panel,
                predictor.regressors,
                (entity, time),
                self.model.formula if transform else None,
                patsy.EvalEnvironment.capture(1),
                needs_dates=predictor.needs_dates,
                summed=regression.summed,
            )
            return detached(predictor.predict(new))

    def remove_data(self) -> None:
        """Drop the data and every series derived from it, but keep the summary.

        Attributes that hold series become None. The model that you fitted
        keeps its own data.

        Examples
        --------
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -1], rng=0).data
        >>> result = ac.ModifiedPC(data).fit(rng=0)
        >>> result.remove_data()
        >>> result.resid is None
        True
        """
        for name in self._saved:
            getattr(self, name)
        self.model = with_specification(self.model, self._specification.without_data())
        self._series = None

    def save(self, fname: File, remove_data: bool = False) -> None:
        """Write the result as a pickle that every later release opens.

        Parameters
        ----------
        fname : str, path or binary file
            Where to write.
        remove_data : bool
            Leave the data out of the file. This object keeps it.

        Examples
        --------
        >>> import io
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -1], rng=0).data
        >>> ac.ModifiedPC(data).fit(rng=0).save(io.BytesIO(), remove_data=True)
        """
        self.summary()  # fail before the file is opened, if at all
        saved = copy.copy(self)
        if remove_data:
            saved.remove_data()
        save_pickle(saved, fname)

    @classmethod
    def load(cls, fname: File) -> Self:
        """Open a saved result. A pickle can run code: open only files that you trust.

        Parameters
        ----------
        fname : str, path or binary file
            What ``save`` wrote.

        Returns
        -------
        Results
            The result as it was saved.

        Examples
        --------
        >>> import io
        >>> import aggcoint as ac
        >>> data = ac.simulate.cointegrated_system([1, -1], rng=0).data
        >>> file = io.BytesIO()
        >>> ac.ModifiedPC(data).fit(rng=0).save(file)
        >>> ac.ModifiedPCResults.load(io.BytesIO(file.getvalue())).rank
        1
        """
        loaded = load_pickle(fname)
        if not isinstance(loaded, cls):
            raise TypeError(f"The file holds a {type(loaded).__name__}, not a {cls.__name__}.")
        return loaded


def relabelled(result: Results[Options], labels: Labels) -> Results[Options]:
    """A copy whose variables have their names for print."""
    return result._respecified(result._specification._replace(panel=relabel(result._panel, labels)))
