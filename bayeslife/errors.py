"""The errors and warnings that users see."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date, timedelta
from difflib import get_close_matches
from inspect import currentframe
from warnings import warn

import numpy as np

_ALIKE = 0.8
"""Names this similar differ by about one letter in five, so one may be a slip for the other."""


class DataError(ValueError):
    """The data cannot be used as given.

    Examples
    --------
    >>> import bayeslife as bl
    >>> try:
    ...     bl.Lifetimes([1, None])
    ... except bl.DataError as error:
    ...     print(str(error).partition(".")[0])
    Column 'time' is missing in row 1
    """


class NoEstimateError(DataError):
    """The data are valid, but the estimator has no finite value on them.

    Examples
    --------
    >>> import bayeslife as bl
    >>> try:
    ...     bl.fit([2, 2, 2], "weibull")
    ... except bl.NoEstimateError as error:
    ...     print(str(error).partition(":")[0])
    No finite estimate exists for weibull
    """


class FitWarning(UserWarning):
    """An estimate exists but must not be read in the usual way.

    Examples
    --------
    >>> import bayeslife as bl
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", bl.FitWarning)
    ...     fit = bl.fit([1, 2, 4], "exponential")
    """


class SamplingWarning(UserWarning):
    """The diagnostics of a posterior say that its draws should not be trusted.

    Examples
    --------
    >>> import bayeslife as bl
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", bl.SamplingWarning)
    ...     posterior = bl.sample(bl.datasets.load("aarset"), "weibull", progressbar=False)
    """


def unknown(what: str, name: object, valid: Iterable[str]) -> str:
    """Say that ``name`` is not a known ``what``, and suggest the nearest one."""
    choices = list(valid)
    by_lowercase = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(name).lower(), by_lowercase, n=1, cutoff=0.3)
    hint = f" Did you mean {by_lowercase[nearest[0]]!r}?" if nearest else ""
    return f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(choices)}."


def misspelt(wanted: Iterable[str], given: Iterable[object]) -> list[tuple[str, object]]:
    """Each wanted name that one of the given names nearly is, with that name."""
    by_lowercase = {str(name).lower(): name for name in given}
    return [
        (name, by_lowercase[near])
        for name in wanted
        for near in get_close_matches(name.lower(), by_lowercase, 1, _ALIKE)
    ]


def refuse_clock_values(array: np.ndarray, what: str) -> None:
    """Refuse dates and durations, which NumPy would silently count in nanoseconds."""
    clocked = (date, timedelta, np.datetime64, np.timedelta64)
    if array.dtype.kind in "mM" or (
        array.dtype == object and any(isinstance(value, clocked) for value in array.flat)
    ):
        raise DataError(
            f"{what} holds dates or durations. Give plain numbers in the unit of the data; for "
            "durations, divide by that unit, such as pd.Timedelta(days=1)."
        )


def as_floats(values: object, what: str) -> np.ndarray:
    refuse_clock_values(array := np.asarray(values), what)
    return array.astype(float, copy=False)


def check_level(level: float) -> None:
    """Refuse an interval's probability that is not strictly between 0 and 1."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95; got {level}.")


def warn_outside(text: str) -> None:
    """Issue a `FitWarning` at the user's line, however deep in the library it arises."""
    frame, depth = currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, depth = frame.f_back, depth + 1
    warn(text, FitWarning, stacklevel=depth)
