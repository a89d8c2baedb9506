"""Labels that tie rows together, and the check that each unit's rows make one history."""

from __future__ import annotations

from typing import Any
from warnings import warn

import numpy as np
import pandas as pd

from bayeslife.data.columns import ROWS_SHOWN, name_rows
from bayeslife.data.covariates import plain_values
from bayeslife.data.observations import Observations
from bayeslife.data.tables import plain_column, reordering, row_labels
from bayeslife.errors import DataError, FitWarning

_ROUNDING = 1e-12
"""Arithmetic can leave a row's entry this share before the exit that it continues."""
_NOT_ONE_UNIT = (
    "If they are separate lives, such as a patient's two eyes, leave out id= and give that column "
    "to fit as cluster=, or in the formula as a group. For events that recur as a unit ages, use "
    "Lifetimes.repairs."
)


def comes_before(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Whether one time is earlier than another by more than a rounding error."""
    return first < second - _ROUNDING * np.abs(second)


def label_column(source: Any, role: str, data: Observations) -> pd.Series:
    """A label for each row of the data, as given, under its own name or else that of its role."""
    source = plain_column(source)
    if np.ndim(source) != 1 or len(source) != len(data):
        raise DataError(f"{role}= needs one label for each of the {len(data)} rows.")
    column = source if isinstance(source, pd.Series) else pd.Series(source)
    return column if isinstance(column.name, str) else column.rename(role)


def read_labels(source: Any, role: str, data: Observations) -> np.ndarray:
    """A label for each row of the data: whole numbers, floats or text."""
    labels, column = row_labels(source), label_column(source, role, data)
    name = column.name
    if (missing := column.isna()).any():
        raise DataError(
            f"Column {name!r} is missing in {name_rows(column.index[missing])}. Give each row its "
            f"{role}."
        )
    for concern in reordering(data.labels, labels, f"The data and {name!r}"):
        warn(concern, FitWarning, stacklevel=4)
    values = np.asarray(plain_values(column))
    return values if values.dtype.kind in "if" else values.astype(str)


def name_units(labels: np.ndarray, word: str = "unit") -> str:
    """The units named as in ``"units 'a', 'b'"``, cut short after the first few."""
    distinct = list(dict.fromkeys(labels.tolist()))
    more = f" and {len(distinct) - ROWS_SHOWN} more" * (len(distinct) > ROWS_SHOWN)
    return f"{word}{'s' * (len(distinct) > 1)} {', '.join(map(repr, distinct[:ROWS_SHOWN]))}{more}"


def successive_rows(data: Observations) -> tuple[np.ndarray, np.ndarray]:
    """Each counted row that another of its unit's continues, and that other row."""
    order = np.lexsort([*data.order_in_history(), np.asarray(data.id)])
    ids = np.asarray(data.id)[order := order[data.count[order] > 0]]
    same = ids[1:] == ids[:-1]
    return order[:-1][same], order[1:][same]


def check_histories(data: Observations) -> None:
    """Refuse a unit whose rows are not stretches of one life, each after the one before."""
    entry = np.full(len(data), -np.inf) if data.entry is None else data.entry
    before, after = successive_rows(data)
    ids = np.asarray(data.id)[after]

    def refuse(bad: np.ndarray, text: str) -> None:
        if bad.any():
            raise DataError(text.format(name_units(ids[bad])))

    refuse(
        comes_before(entry[after], data.lower[before]),
        "The rows of {} overlap in time. Each later row of a unit needs an entry=, at or after "
        f"the end of the row before it. {_NOT_ONE_UNIT}",
    )
    refuse(
        data.event[before],
        f"There are rows after the failure of {{}}, but a unit fails only once. {_NOT_ONE_UNIT}",
    )
    refuse(
        data.count[before] != data.count[after],
        "The rows of {} differ in their counts. A count repeats a unit's whole history.",
    )
    if data.limit is not None:
        refuse(
            data.limit[after] < np.inf,
            "A limit applies to a whole life, so it cannot be given to the last of the rows of "
            "{}. Give each such unit one row.",
        )
