"""Columns of input, and errors that name the column, the first rows and the remedy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any
from warnings import warn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.tables import plain_column, reordering, row_labels
from bayeslife.errors import DataError, FitWarning, refuse_clock_values

ROWS_SHOWN = 5
"""The number of rows that a message names: enough to show a pattern on one line."""
_ROUNDING = 1e-12
"""How far from a whole number, relative to its size, arithmetic can leave a count."""
_STILL_RUNNING = "For a unit that has not failed, give the time it was last seen, with event 0."


def name_rows(labels: pd.Index, values: Sequence[object] | np.ndarray | None = None) -> str:
    """The rows named as in ``"rows 2, 7 (-1, -3)"``, cut short after the first few."""
    shown = ", ".join(str(label) for label in labels[:ROWS_SHOWN])
    if values is not None:
        spelled = (f"{v:.13g}" if isinstance(v, float) else repr(v) for v in values[:ROWS_SHOWN])
        shown += f" ({', '.join(spelled)})"
    more = f" and {len(labels) - ROWS_SHOWN} more" if len(labels) > ROWS_SHOWN else ""
    return f"{'rows' if len(labels) > 1 else 'row'} {shown}{more}"


@dataclass(frozen=True)
class Column:
    """Numbers with the name and the row labels under which the user knows them."""

    name: str
    values: np.ndarray
    rows: pd.Index
    labels: pd.Index | None = None
    """The labels of the rows, if the user gave any."""

    @classmethod
    def read(cls, source: Any, role: str, like: Column | None = None) -> Column:
        """Read numbers; given ``like``, demand its length or spread a single number over it."""
        labels, source = row_labels(source), plain_column(source)
        if like is not None and np.ndim(source) == 0:
            source = np.full(len(like.values), source)
        if isinstance(source, np.ma.MaskedArray):
            source = np.ma.filled(source.astype(float), np.nan)
        try:
            series = source if isinstance(source, pd.Series) else pd.Series(source, copy=False)
        except (TypeError, ValueError):
            raise DataError(f"{role} must be one column of numbers.") from None
        name = series.name if isinstance(series.name, str) else role
        if series.dtype.kind in "mMc":
            raise DataError(
                f"Column {name!r} holds {series.dtype} values. Convert them to plain numbers; for "
                "durations, divide by a unit such as pd.Timedelta(days=1)."
            )
        plain = series if series.dtype.kind in "fiub" else series.astype(object)
        if plain.dtype == object:
            refuse_clock_values(plain.to_numpy(), f"Column {name!r}")
            plain = pd.to_numeric(plain, errors="coerce")
        values = plain.to_numpy(float, copy=True, na_value=np.nan)
        if (text := np.isnan(values)).any() and (text := text & series.notna().to_numpy()).any():
            where = name_rows(series.index[text], series[text].tolist())
            raise DataError(f"Column {name!r} is not a number in {where}. Correct those cells.")
        if like is not None and len(values) != len(like.values):
            raise DataError(
                f"Column {name!r} has {len(values)} rows but {like.name!r} has {len(like.values)}. "
                "The lengths must agree: give one value for each row."
            )
        if not len(values):
            raise DataError(f"Column {name!r} is empty. Give at least one observation.")
        values.flags.writeable = False
        if like is not None:
            for concern in reordering(like.labels, labels, f"Columns {like.name!r} and {name!r}"):
                warn(concern, FitWarning, stacklevel=3)
        return cls(name, values, series.index, labels)

    def take(self, kept: np.ndarray) -> Column:
        """The rows that a mask keeps. It may be longer, as that of a progressive test is."""
        kept = kept[: len(self.values)]
        return replace(self, values=self.values[kept], rows=self.rows[kept], labels=None)

    def refuse(self, bad: np.ndarray, problem: str, remedy: str) -> None:
        if bad.any():
            values = self.values[bad]
            where = name_rows(self.rows[bad], None if np.isnan(values).all() else values)
            raise DataError(f"Column {self.name!r} {problem} in {where}. {remedy}")

    def finite(self, remedy: str = _STILL_RUNNING) -> Column:
        self.refuse(
            np.isnan(self.values),
            "is missing",
            "Fill the values in, or remove those rows yourself.",
        )
        self.refuse(np.isinf(self.values), "is infinite", remedy)
        return self

    def amounts(self) -> Column:
        """Refuse values that are missing, infinite or negative; they need not be whole."""
        self.finite("Give a finite number.").refuse(
            self.values < 0, "is negative", "Give 0 or more."
        )
        return self


def read_events(source: ArrayLike | None, role: str, like: Column) -> np.ndarray:
    """Whether each unit failed; all did if no column is given."""
    if source is None:
        return np.ones(len(like.values), dtype=bool)
    column = Column.read(source, role, like).finite()
    remedy = "Code a failure as 1 and a censored time as 0."
    if ((column.values == 1) | (column.values == 2)).all():
        remedy += f" If 2 marks a failure, as in R's 1/2 coding, pass {column.name} == 2."
    column.refuse((column.values != 0) & (column.values != 1), "is neither 0 nor 1", remedy)
    return column.values == 1


def read_counts(source: ArrayLike, role: str, like: Column) -> np.ndarray:
    column = Column.read(source, role, like).finite()
    whole = np.round(column.values)
    bad = (whole < 0) | (np.abs(column.values - whole) > _ROUNDING * np.maximum(whole, 1))
    remedy = "Give 0, 1, 2 and so on." + " Sampling weights go in weight=." * (role == "count")
    column.refuse(bad, "is not a whole number of units", remedy)
    return np.abs(whole)
