"""Plain columns and tables as observations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.identities import read_labels
from bayeslife.data.lifetimes import Lifetimes
from bayeslife.data.observations import Observations
from bayeslife.data.pairs import Pairs
from bayeslife.data.tables import TableLike, as_frame, is_foreign_table, row_labels
from bayeslife.errors import DataError, unknown

Data: TypeAlias = Observations | ArrayLike | pd.DataFrame
"""One column of times, two of pairs, or observations."""
Cluster: TypeAlias = str | ArrayLike | None
"""The name of a column of covariates, or a label for each row."""


def as_observations(data: Any) -> Observations:
    """Read one column as a complete sample, and two as pairs."""
    if isinstance(data, Observations):
        return data
    if isinstance(data, str | dict):
        raise DataError(
            "Data must be numbers, Lifetimes or Pairs. Load a file with bayeslife.read, or a "
            "bundled data set with bayeslife.datasets.load."
        )
    labelled = row_labels(data) is not None
    data = as_frame(data) if is_foreign_table(data) else data
    try:
        if np.ndim(data) == 1:
            return Lifetimes(data)
    except ValueError as error:
        if isinstance(error, DataError):
            raise
        raise DataError(
            "The rows have different lengths; give one or two numbers in each."
        ) from None
    if np.ndim(data) != 2 or np.shape(data)[1] not in (1, 2):
        raise DataError(
            f"Data of shape {np.shape(data)} are neither one column of times nor two of pairs. "
            "Choose the columns with Lifetimes(time, event) or Pairs(time1, time2)."
        )
    table = pd.DataFrame(data)
    columns = [table.iloc[:, i] for i in range(table.shape[1])]
    if len(columns) == 2 and (
        str(columns[1].name).lower() in ("event", "status", "removed", "count")
        or (len(table) > 2 and columns[1].isin([0, 1]).all())
    ):
        raise DataError(
            f"Two columns are read as pairs of times, but column {columns[1].name!r} does not look "
            "like times. Use Lifetimes(time, event) or Lifetimes.progressive(time, removed)."
        )
    read = Lifetimes(*columns) if len(columns) == 1 else Pairs(*columns)
    if not labelled:
        read._sources = tuple(replace(column, labels=None) for column in read._sources)
    return read


def labels_in(
    data: Observations, given: str | ArrayLike, role: str, covariates: TableLike | None
) -> np.ndarray:
    """A label for each row: as given, or from a column of the covariates or of the data's file."""
    if not isinstance(given, str):
        return read_labels(given, role, data)
    table = data.covariates if covariates is None else as_frame(covariates)
    if table is None:
        raise DataError(f"{role}={given!r} names a column, so it needs covariates=.")
    if given not in table:
        raise DataError(unknown("covariate", given, map(str, table.columns)))
    return read_labels(table[given], role, data)


def clustered(
    data: Data, cluster: Cluster, covariates: TableLike | None, has_formula: bool
) -> tuple[Data, TableLike | None]:
    """The data in any clusters, and the covariates if anything else still needs them."""
    if cluster is None:
        return data, covariates
    rows = as_observations(data)
    rows = rows.in_clusters(labels_in(rows, cluster, "cluster", covariates))
    return rows, None if isinstance(cluster, str) and not has_formula else covariates


def remaining(
    data: Observations, kept: np.ndarray, labels: pd.Index, notes: Sequence[str]
) -> Observations:
    """The rows that a mask keeps, as if no others had been given, under these labels."""
    rest = (part := data.take(kept)).with_causes(part.cause)
    rest.row = np.flatnonzero(kept) if rest.row is None else rest.row
    rest.reading, rest.omissions, rest.kept_labels = data.reading, (*data.omissions, *notes), labels
    rest.covariates = None if data.covariates is None else data.covariates[kept]
    rest._sources = tuple(column.take(kept) for column in data._sources)
    if rest.weight is not None:
        rest._scale_weights(rest.weight)
    if rest.limit is not None and np.isinf(rest.limit).all():
        rest.limit = None
    return rest


def right_censored(times: np.ndarray, failed: np.ndarray) -> Observations:
    """Lifetimes or pairs, from arrays that have the members as their first axis."""
    return Lifetimes(times, failed) if times.ndim == 1 else Pairs(*times, *failed)
