"""Outliers that pass, at the dates of impulses.

An impulse is one pulse in Johansen's regression, which leaves the return of a passing outlier
to look like mean reversion. The statistic keeps that published form, and the draws get the
outliers too.
"""

import numpy as np

from aggcoint.numerics.linalg import Array
from aggcoint.panel_rank.statistic import Systems

_LEAP, _NOISE = 3, 1.5  # standard deviations of the differences


def passing_outliers(systems: Systems) -> Array | None:
    """The outliers ``(entity, variable, time)``, if some series clearly leaps and comes back.

    An impulse that has another on the next date does not count, as that one takes the return.
    """
    impulses, lengths = systems.deterministics.dummies.impulses, systems.deterministics.lengths
    followed = (impulses[..., None] + 1 == impulses[:, None]).any(axis=-1)
    entities, places = np.nonzero((impulses > 1) & (impulses < lengths[:, None]) & ~followed)
    periods = impulses[entities, places, None] + np.arange(-2, 1)
    leap, back = np.diff(systems.series[entities[:, None], :, periods], axis=1).swapaxes(0, 1)
    least = np.minimum(abs(leap), abs(back)) * (leap * back < 0)
    if not (least > _LEAP).any():
        return None
    # The limit keeps half of a lasting shock from being taken for an outlier.
    sizes = np.where(least > 0, np.clip((leap - back) / 2, -least - _NOISE, least + _NOISE), 0)
    outliers = np.zeros_like(systems.series)
    outliers[entities, :, periods[:, 1]] = sizes
    return outliers


def split_outliers(systems: Systems) -> tuple[Systems, Array | None]:
    """The systems less their `passing_outliers`, and those."""
    if (outliers := passing_outliers(systems)) is not None:
        systems = systems._replace(series=systems.series - outliers)
    return systems, outliers
