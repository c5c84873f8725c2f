"""What a study returns."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from aggcoint._types import Labels
from aggcoint.base.labels import check_labels, relabel
from aggcoint.base.results import Results, relabelled
from aggcoint.base.saving import Saveable
from aggcoint.base.summary import Summary
from aggcoint.data.panel import Panel
from aggcoint.study import page, plots, report
from aggcoint.study.report import ESTIMATORS, Steps
from aggcoint.study.unit_roots import own_cautions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _grouped(by_step: dict[str, Any]) -> dict[str, Any]:
    """The estimators' entries under one key."""
    grouped: dict[str, Any] = {}
    for step, value in by_step.items():
        if step in ESTIMATORS:
            grouped.setdefault("long_run", {})[step] = value
        else:
            grouped[step] = value
    return grouped


class StudyResults(Saveable):
    """What `study` returns. Print it, or its ``summary()``.

    Examples
    --------
    >>> import aggcoint as ac
    >>> report = ac.study("y ~ x", ac.simulate.micro_panel(rng=0).data, reps=19, rng=0)
    >>> list(report.results)
    ['unit_roots', 'cointegration', 'rank', 'long_run', 'aggregate']
    >>> print(report.code["rank"])
    ac.PanelSLRank.from_formula('y + x', df).fit(reps=19, rng=0)
    """

    _saved: ClassVar[dict[str, Any]] = {"_panel": Panel, "_steps": Steps, "_labels": None}

    def __init__(self, panel: Panel, steps: Steps, labels: Labels) -> None:
        self._panel = panel._replace(values=np.empty((0, 0, 0)))
        self._steps, self._labels = steps, dict(labels)

    def _named(self, labels: Labels | None = None) -> tuple[Steps, Panel]:
        """The steps and the panel, with the names for print."""
        labels = self._labels if labels is None else labels
        if not check_labels(labels, self._panel.variables):
            return self._steps, self._panel
        results = {
            step: relabelled(result, labels) if isinstance(result, Results) else result
            for step, result in self._steps.results.items()
        }
        return self._steps._replace(results=results), relabel(self._panel, labels)

    @property
    def results(self) -> dict[str, Any]:
        """Each step's ordinary result, unless it was `skipped`.

        The keys are "unit_roots", "cointegration", "rank", "long_run" and "aggregate".
        "long_run" maps the estimators to their results, as `compare` takes them.
        """
        return _grouped(self._steps.results)

    @property
    def code(self) -> dict[str, Any]:
        """The line that repeats each of ``results``, with the data as ``df``."""
        return _grouped(self._steps.code)

    @property
    def skipped(self) -> dict[str, Any]:
        """Why the data could not support a step, or an estimator."""
        return _grouped(self._steps.skipped)

    @property
    def cautions(self) -> list[str]:
        """The notes that can undo an answer, each once."""
        return report.cautions(*self._named())

    @property
    def trend(self) -> str:
        """The deterministic terms of the relation, as given or chosen."""
        return self._steps.trend

    @property
    def seed(self) -> int:
        """The integer that repeats the study when passed as ``rng``."""
        return self._steps.seed

    def summary(self, *, labels: Labels | None = None) -> Summary:
        """An answer to each question, what follows from them together, and the cautions.

        Parameters
        ----------
        labels : mapping, optional
            Names for print, keyed by variable; by default those given to `study`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.

        Examples
        --------
        >>> import aggcoint as ac
        >>> report = ac.study("y ~ x", ac.simulate.micro_panel(rng=0).data, reps=19, rng=0)
        >>> "Do they cointegrate? Yes" in str(report.summary())
        True
        """
        return report.build(*self._named(labels))

    def plot(self, *, labels: Labels | None = None, fig: Figure | None = None) -> Figure:
        """Plot each long-run coefficient with its interval, by estimator.

        Parameters
        ----------
        labels : mapping, optional
            Names for print, keyed by variable; by default those given to `study`.
        fig : matplotlib.figure.Figure, optional
            The figure to draw in.

        Returns
        -------
        matplotlib.figure.Figure
            It has a panel for each regressor.

        Examples
        --------
        >>> import aggcoint as ac
        >>> report = ac.study("y ~ x", ac.simulate.micro_panel(rng=0).data, reps=19, rng=0)
        >>> figure = report.plot()
        """
        steps, panel = self._named(labels)
        if not steps.long_run:
            raise ValueError(f"No estimator could be fitted. {steps.skipped[ESTIMATORS[0]]}")
        table = report.coefficient_table(steps, panel)
        return plots.plot(table, panel.variables[0], steps.alpha, fig)

    def save_html(self, path: str | os.PathLike[str], *, labels: Labels | None = None) -> None:
        """Write one page with the summary, and each step's tables, plots and code.

        It needs no network and no script. Without matplotlib it has no plots.

        Parameters
        ----------
        path : str or path
            Where to write.
        labels : mapping, optional
            Names for print, keyed by variable; by default those given to `study`.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import aggcoint as ac
        >>> report = ac.study("y ~ x", ac.simulate.micro_panel(rng=0).data, reps=19, rng=0)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     report.save_html(pathlib.Path(folder) / "study.html")
        """
        labels = self._labels if labels is None else labels
        steps, panel = self._named(labels)
        cautions = [*panel.notes]
        for step, result in steps.results.items():
            if step != "unit_roots":
                cautions += result.cautions
        for fits in steps.by_variable(panel).values():
            cautions += own_cautions(fits["levels"])
        Path(path).write_text(page.build(steps, panel, labels, cautions), encoding="utf-8")

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
