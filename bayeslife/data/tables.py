"""Other libraries' tables and columns as pandas objects, and the labels of their rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.errors import DataError

TableLike: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]
"""A table of columns by name. polars and Arrow tables are accepted too."""


def _library(source: object) -> str:
    return type(source).__module__.partition(".")[0]


def is_foreign_table(source: object) -> bool:
    return _library(source) in ("polars", "pyarrow") and hasattr(source, "select")


def plain_column(source: Any) -> Any:
    """A polars or Arrow column as a Series, with its name and its order of levels."""
    if _library(source) == "pyarrow":
        return source.to_pandas(integer_object_nulls=True)
    if _library(source) != "polars":
        return source
    # A null must not turn whole numbers into floats, which would name levels differently.
    whole = source.dtype.is_integer() and source.null_count()
    values = pd.array(source.to_list()) if whole else source.to_numpy()
    if type(source.dtype).__name__ == "Enum":
        values = pd.Categorical(values, source.dtype.categories.to_list())
    return pd.Series(values, name=source.name or None)


def as_frame(source: Any) -> pd.DataFrame:
    """Any table as a DataFrame. pandas alone would lose a polars table's names."""
    if _library(source) == "pyarrow":
        return plain_column(source)
    if _library(source) == "polars":
        source = source.collect() if hasattr(source, "collect") else source
        columns = source.get_columns() if hasattr(source, "get_columns") else [source]
        source = {column.name: column for column in columns}
    if isinstance(source, Mapping):
        source = {name: _unlabelled(column) for name, column in source.items()}
    try:
        return pd.DataFrame(source)
    except (ValueError, TypeError) as error:
        raise DataError(f"These values do not form a table of equal columns: {error}.") from error


def _unlabelled(column: Any) -> Any:
    plain = plain_column(column)
    return column if plain is column else plain.array


def row_labels(source: object) -> pd.Index | None:
    """The labels that a user gave the rows, if any."""
    if isinstance(source, pd.Series | pd.DataFrame):
        return source.index
    if isinstance(source, Mapping) and any(isinstance(x, pd.Series) for x in source.values()):
        return as_frame(source).index
    return None


def reordering(first: pd.Index | None, second: pd.Index | None, names: str) -> list[str]:
    """A warning, if two objects have the same row labels in different orders."""
    if first is None or second is None or len(first) != len(second) or first.equals(second):
        return []
    if not (first.isin(second).all() and second.isin(first).all()):
        return []
    return [
        f"{names} have the same row labels in different orders. Rows are matched by position, not "
        "by label. If the labels are right, align them with .loc; if not, use .reset_index()."
    ]
