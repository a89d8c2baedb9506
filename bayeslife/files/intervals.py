"""Rows with a lower and an upper end, and what a status beside them adds."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayeslife.data.columns import name_rows
from bayeslife.errors import DataError
from bayeslife.files import clock, status, vocabulary
from bayeslife.files.evidence import Evidence
from bayeslife.files.request import Option, Request
from bayeslife.files.status import CENSORED, FAILED, INTERVAL, LEFT, Status

_EQUAL, _OPEN, _FROM_ZERO, _BOUNDED = range(4)


def _never(lower: pd.Series, upper: pd.Series) -> pd.Series:
    """Some programs write an open upper end as -1."""
    return (upper == -1) & (lower >= 0)


def ends(
    request: Request, lower: pd.Series, upper: pd.Series, kinds: pd.Series, has_status: bool
) -> tuple[pd.Series, pd.Series]:
    """As `Lifetimes.intervals` takes them. A status says what a row with one time is."""
    if (never := _never(lower, upper)).any():
        request.note(str(upper.name), "-1 = no failure yet")
    upper = upper.mask(never | np.isposinf(upper))
    kinds = kinds if has_status else kinds.mask(upper.isna(), CENSORED)
    left, last = kinds == LEFT, upper.fillna(lower)
    torn = (left & (lower > 0) & (lower < upper)) | ((kinds == INTERVAL) & upper.isna())
    if torn.any():
        raise DataError(
            f"The kind of censoring contradicts the two ends in {name_rows(kinds.index[torn])}. "
            "Correct those rows."
        )
    if (lone := (kinds == FAILED) & upper.isna() & lower.notna()).any():
        request.warn(
            f"A failure with no upper end is read as exact, in {name_rows(kinds.index[lone])}."
        )
    return lower.mask(kinds == CENSORED, last).mask(left), last.mask(kinds == CENSORED)


def status_beside(
    request: Request, columns: list[Evidence], lower: str, upper: str
) -> list[Status]:
    """The status among these columns, if one would change the intervals. If in doubt, it stops."""
    named = [c for c in columns if c.is_named_status and c.tells_of_suspensions]
    if len(named) == 1:
        return [Status(named[0].name, "event")]
    if not (found := [c for c in columns if c.is_plain_status]):
        return []
    first, last = (clock.read_times(request.trial(), name).values for name in (lower, upper))
    is_open = ~np.isfinite(last) | _never(first, last)
    shapes = pd.Series(
        np.select([is_open, first == last, ~(first > 0)], [_OPEN, _EQUAL, _FROM_ZERO], _BOUNDED),
        first.index,
    )
    for column in found:
        kinds = column.kinds(request)
        if not _adds_to(shapes, column, kinds):
            continue
        # "Censored" or a 0 beside two different ends may only say that the row is an interval.
        spans = shapes.isin([_FROM_ZERO, _BOUNDED])
        if kinds is None or (column.is_vague and (kinds[spans] == CENSORED).any()):
            _ask(request, column, shapes)
        return [Status(column.name, column.sense)]
    return []


def _adds_to(shapes: pd.Series, column: Evidence, kinds: pd.Series | None) -> bool:
    """Whether it says more than the ends do. If it varies among open ends, it is no status."""
    values = column.cells.map(status.word)
    variety = values.groupby(shapes).nunique()
    if kinds is not None and not column.is_vague:
        return True
    if variety.get(_OPEN, 0) > 1:
        return False
    if (variety > 1).any():
        return True
    if _EQUAL not in variety:
        return False
    if kinds is not None:
        return bool((kinds[shapes == _EQUAL] != FAILED).any())
    return _OPEN not in variety and len(set(values)) > 1


def _ask(request: Request, column: Evidence, shapes: pd.Series) -> None:
    name, values = column.name, column.cells.map(status.word)
    question = f"Column {name!r} may say that some rows are not what their two ends show."
    choices: dict[str, list[Option]] = {}
    # One option can tell survivors from failures, but not left-censored rows from exact ones.
    if values[shapes == _EQUAL].nunique() > 2 or (
        _OPEN in shapes.values
        and len(set(values[shapes == _EQUAL]) - set(values[shapes == _OPEN])) > 1
    ):
        question += " If it does, write its values as right, left, interval and exact."
    else:
        one_time = shapes.isin([_EQUAL, _OPEN]).groupby(values).mean()
        known = vocabulary.CENSORED_WORDS | {"r", "0" if column.sense == "event" else "1"}
        for value in sorted(column.words, key=lambda x: (-one_time[x], x not in known))[:2]:
            choices[f"if {value} marks units that had not failed"] = [
                ("censored", f"{name}={value}")
            ]
    request.ask(question, choices | {"if it does not": [("ignore", name)]})
