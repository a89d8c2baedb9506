"""Rows whose covariates are missing: an error, or on request a complete-case analysis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from bayeslife.data.columns import ROWS_SHOWN, name_rows
from bayeslife.data.conversion import Cluster, Data, as_observations, remaining
from bayeslife.data.identities import label_column
from bayeslife.data.observations import Observations
from bayeslife.data.tables import TableLike, as_frame, reordering, row_labels
from bayeslife.errors import DataError, unknown, warn_outside
from bayeslife.formulas.terms import columns_read
from bayeslife.likelihood.regression import Formula, by_target

Missing = Literal["raise", "drop"]
_WHOLE_UNITS = " A unit with any such row is dropped whole, so that no history has a gap."
_OTHER_ROWS = (
    " Some dropped rows with missing covariates that others kept. Remove the incomplete rows from "
    "the data first, so that all the models see the same ones."
)


class Cases(NamedTuple):
    data: Data
    covariates: TableLike | None
    labels: Cluster
    """The argument that names a column or labels each row, such as ``cluster``."""


def complete_cases(
    data: Data,
    formula: Formula,
    covariates: TableLike | None,
    missing: str,
    labels: Cluster = None,
    role: str = "cluster",
    option: str = 'missing="drop"',
) -> Cases:
    """The arguments, without the rows that lack a value which the model reads.

    ``role`` is the name of the argument ``labels``, which the model reads if they are clusters.
    ``option`` is how the user asks for rows to be dropped.
    """
    if missing not in get_args(Missing):
        raise ValueError(unknown("choice of missing values", missing, get_args(Missing)))
    if not formula and labels is None:
        return Cases(data, covariates, labels)
    data = as_observations(data)
    table = as_frame(data.covariates if covariates is None else covariates)
    given = None if labels is None or isinstance(labels, str) else label_column(labels, role, data)
    read = _columns_read(formula) if covariates is not None else []
    read += [labels] if role == "cluster" and isinstance(labels, str) else []
    # Tables that do not fit the data or the formula are left for `Regression` to refuse.
    if (read or covariates is not None) and len(table) != len(data):
        return Cases(data, covariates, labels)
    columns = {name: table[name] for name in read if list(table.columns).count(name) == 1}
    if role == "cluster" and given is not None:
        columns[str(given.name)] = given
    if not (incomplete := {name: x for name, x in columns.items() if x.hasnans}):
        return Cases(data, covariates, labels)

    kept = _kept_rows(data, incomplete, missing == "drop", option)
    notes = [
        *reordering(data.labels, row_labels(covariates), "The data and covariates"),
        *reordering(data.labels, row_labels(labels), f"The data and {role!r}"),
        _account(data, kept, incomplete) + _lost_levels(columns, kept),
    ]
    for note in notes:
        warn_outside(note)
    if (index := data.labels) is None or len(index) != len(data):
        index = next(iter(columns.values())).index
    index = index[kept]
    return Cases(
        remaining(data, kept, index, notes),
        None if covariates is None else table[kept].set_axis(index),
        labels if given is None else given[kept].set_axis(index),
    )


def _columns_read(formula: Formula) -> list[str]:
    try:
        return [name for text in by_target(formula).values() for name in columns_read(text)]
    except (ValueError, TypeError):  # `Regression` raises the same error, in its turn.
        return []


def _kept_rows(
    data: Observations, incomplete: dict[str, pd.Series], may_drop: bool, option: str
) -> np.ndarray:
    lost = np.any([column.isna().to_numpy() for column in incomplete.values()], axis=0)
    if data.id is not None:
        lost |= np.isin(data.id, data.id[lost & (data.count > 0)])
    if may_drop and data.count[~lost].any():
        return ~lost
    where = " ".join(
        f"Covariate {name!r} is missing in {name_rows(column.index[column.isna()])}."
        for name, column in incomplete.items()
    )
    if not data.count[~lost].any():
        raise DataError(f"{where} No unit has all its values. Fill them in, or use other columns.")
    what = "rows" if data.id is None else "rows' units"
    raise DataError(f"{where} Fill the values in, or give {option} to leave those {what} out.")


def _account(data: Observations, kept: np.ndarray, incomplete: dict[str, pd.Series]) -> str:
    held = data.take(~kept).describe() if data.count[~kept].any() else "no units"
    reasons = ", ".join(f"{name!r} ({x.isna().sum():,} missing)" for name, x in incomplete.items())
    return (
        f"Dropped {(~kept).sum():,} of {len(data):,} rows ({held}), because of "
        f"{reasons}.{_WHOLE_UNITS * (data.id is not None)}"
    )


def _lost_levels(columns: dict[str, pd.Series], kept: np.ndarray) -> str:
    """A sentence on the levels that only dropped rows had, since one may have been a baseline."""
    lost = [
        f"{name} = {level!r}"
        for name, column in columns.items()
        if column.dtype.kind == "O"
        for level in column[~kept & ~column.isin(column[kept])].dropna().unique().tolist()
    ]
    more = f" and {len(lost) - ROWS_SHOWN} more levels" * (len(lost) > ROWS_SHOWN)
    return f" No row is left with {', '.join(lost[:ROWS_SHOWN])}{more}." * bool(lost)


def remark_on_dropped_rows(samples: Sequence[Observations]) -> str:
    """A sentence for an error about different data, if dropped rows explain the difference."""
    kept = {data.row.tobytes() for data in samples if data.row is not None}
    return _OTHER_ROWS * (len(kept) > 1 or (bool(kept) and len({*map(len, samples)}) > 1))
