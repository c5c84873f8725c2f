"""The error and the warning that aggcoint raises about data."""

import warnings

from statsmodels.tools.sm_exceptions import ModelWarning

__all__ = ["AssumptionWarning", "DataError"]


class DataError(ValueError):
    """The data is broken, ambiguous, or too small for what was asked.

    The message names the column, entity and date at fault, and the remedy.

    Examples
    --------
    >>> import aggcoint as ac
    >>> data = ac.simulate.cointegrated_system([1, -1], rng=0).data
    >>> try:
    ...     ac.ModifiedPC(data.assign(x2=1.0))
    ... except ac.exceptions.DataError as error:
    ...     print(str(error).split(".")[0])
    Column 'x2' is constant from 1 to 200
    """


class AssumptionWarning(ModelWarning):
    """The model runs, but the data puts one of its assumptions in doubt.

    Examples
    --------
    Turn these warnings into errors:

    >>> import warnings
    >>> import aggcoint as ac
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ac.exceptions.AssumptionWarning)
    """


def _restore_callers_filters() -> None:
    """Let the filters that were set before statsmodels was imported apply to our warning.

    That import puts an "always" filter for ``ModelWarning`` in front of them.
    """
    inserted = ("always", None, ModelWarning, None, 0)
    filters = [entry for entry in warnings.filters if issubclass(AssumptionWarning, entry[2])]
    if inserted not in filters[:-1]:
        return
    for action, message, _, module, line in reversed([f for f in filters if f != inserted]):
        message_text, module_text = (getattr(p, "pattern", p) or "" for p in (message, module))
        warnings.filterwarnings(action, message_text, AssumptionWarning, module_text, line)  # type: ignore[arg-type]


_restore_callers_filters()
