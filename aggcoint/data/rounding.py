"""The precision that numbers came in, judged from their values."""

import numpy as np

from aggcoint.numerics.linalg import Array

_MOST_DIGITS = 10
_UNIFORM_SD = 12**-0.5


def _power_of_ten(sizes: Array) -> Array:
    return 10.0 ** np.floor(np.log10(np.where(sizes > 0, sizes, 1)))


def _decimal_step(values: Array, unit: Array, spacing: Array) -> Array:
    """The coarsest step, ``unit`` over a power of ten, of which a series holds only multiples."""
    step = np.zeros(values.shape)
    for digits in range(_MOST_DIGITS, -1, -1):
        trial = unit / 10**digits
        slack = 1e-3 + spacing / trial  # decimals may in turn have been stored as float32
        fits = (np.abs(values / trial - np.round(values / trial)) <= slack) & (slack < 0.1)
        step = np.where(fits.all(axis=-1, keepdims=True), trial, step)
    return step


def single_precision_error(values: Array) -> Array:
    """The standard deviation of each value's rounding error, if its series is float32; or 0."""
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        single = values.astype(np.float32)
        spacing = np.abs(np.spacing(single)).astype(float)
    return np.where((single == values).all(axis=-1, keepdims=True), spacing * _UNIFORM_SD, 0)


def rounding_error(values: Array) -> Array:
    """The standard deviation of each value's rounding error, for series along the last axis.

    A series may have been stored as float32, or printed with a fixed number of decimals or of
    significant digits.
    """
    sizes, single = np.abs(values), single_precision_error(values)
    units = _power_of_ten(sizes.max(axis=-1, keepdims=True)), _power_of_ten(sizes)
    step = np.maximum(*(_decimal_step(values, unit, single / _UNIFORM_SD) for unit in units))
    # float32 is printed with up to nine digits, of which the last two mean nothing.
    printed = np.where(step >= 1e-8 * units[1], np.maximum(step, 2.0**-23.5 * sizes), step)
    return np.maximum(single, printed * _UNIFORM_SD)
