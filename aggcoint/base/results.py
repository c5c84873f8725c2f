"""The base of the results classes."""

import copy
import functools
import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Self

from statsmodels.base import model as statsmodels_model
from statsmodels.iolib.smpickle import load_pickle, save_pickle

from aggcoint._types import File, Labels
from aggcoint.base.inference import Inference, guarded
from aggcoint.base.labels import check_labels, relabel
from aggcoint.base.outcome import detached
from aggcoint.base.report import Report, Table
from aggcoint.base.saving import Saveable
from aggcoint.base.summary import Summary


def _returns_copies(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def copying(*arguments: Any, **options: Any) -> Any:
        return detached(function(*arguments, **options))

    return copying


class Results(Saveable, statsmodels_model.Results):
    """Holds arrays, and labels them when an attribute is read.

    Whatever is as long as the sample lives in ``_series``. Everything else in
    ``_saved`` survives ``remove_data``, which first computes the parts that are lazy.
    """

    _saved: ClassVar[tuple[str, ...]] = ("model", "_inference", "_series", "_report")
    _records: ClassVar[tuple[type, ...]] = (Inference, Report, Table)

    def __init__(self, model: Any, inference: Inference, series: Any) -> None:
        self.model = copy.copy(model)
        self._inference = inference
        self._series = series

    def __init_subclass__(cls) -> None:
        """Let public attributes and methods hand out copies, which a caller may change freely."""
        for name, member in list(vars(cls).items()):
            if name.startswith("_"):
                continue
            if isinstance(member, property) and member.fget:
                setattr(cls, name, member.getter(_returns_copies(member.fget)))
            elif inspect.isfunction(member):
                setattr(cls, name, _returns_copies(member))

    def _build_report(self) -> Report:
        raise NotImplementedError

    @cached_property
    def _report(self) -> Report:
        with guarded():
            return self._build_report()

    @staticmethod
    def _needs_refit(what: str) -> ValueError:
        """The error for a method whose inputs an older file does not hold."""
        return ValueError(
            f"{what} needs numbers that the release which saved this result did not compute. "
            "Fit the model again: result.model.fit()."
        )

    def _require_series(self) -> Any:
        self.model._values()
        return self._series

    @property
    def nobs(self) -> int:
        """The number of periods in the sample."""
        return len(self.model._panel.times)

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

    def _relabelled(self, labels: Labels) -> Self:
        """A copy whose variables bear their names for print."""
        twin = copy.copy(self)
        twin.model = copy.copy(self.model)
        twin.model._panel = relabel(self.model._panel, labels)
        twin.__dict__.pop("_report", None)
        return twin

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
        if labels is not None and check_labels(labels, self.model._panel.variables):
            if self._report.from_format_1:
                raise self._needs_refit("summary(labels=...)")
            return self._relabelled(labels).summary()
        return Summary(self._report)

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on {self.nobs} periods; print its summary()>"

    def predict(self, *arguments: Any, **options: Any) -> Any:
        """Not offered: these models test and estimate long-run relations."""
        raise NotImplementedError(f"{type(self).__name__} does not predict.")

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
        self.model = self.model._without_data()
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
