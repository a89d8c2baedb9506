"""Covariates in plain types, so that neither a dtype nor saving can change what they mean.

A column is one of: floats; whole numbers; text, whose levels are in alphabetical order; or an
ordered categorical, whose levels are numbers or text.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from bayeslife.data.columns import name_rows
from bayeslife.data.tables import TableLike, as_frame
from bayeslife.errors import DataError, unknown

_WHOLE = ("integer", "boolean")
_NUMBERS = (*_WHOLE, "floating", "mixed-integer-float", "decimal")
_DATES = ("datetime64", "datetime", "date", "time", "period")
_DURATIONS = ("timedelta64", "timedelta")


def _content(values: pd.Series) -> str:
    if values.dtype.kind in "biuf":
        return "floating" if values.dtype.kind == "f" else "integer"
    content = infer_dtype(values.astype(object))
    mixed = content in ("mixed", "mixed-integer")
    numbers = mixed and all(hasattr(x, "as_integer_ratio") for x in values)
    return "floating" if numbers else content


def _text(column: pd.Series) -> pd.Series:
    return column.astype(str).astype(object)


def plain_values(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        # The user's order of levels names the baseline.
        column = column.cat.remove_unused_categories().cat.as_ordered()
        levels = column.cat.categories.tolist()
        if not all(isinstance(level, int | float) for level in levels):
            levels = list(map(str, levels))
        return column.cat.rename_categories(levels)
    content = _content(column)
    if content == "complex":
        raise DataError(f"Covariate {column.name!r} holds complex numbers. Give real ones.")
    if content not in _NUMBERS:
        return _text(column)
    if column.dtype.kind == "f" and column.dtype.itemsize < 8:
        # Single precision's 0.2 is meant as 0.2, and must compare so.
        distinct, places = np.unique(
            column.to_numpy(f"f{column.dtype.itemsize}"), return_inverse=True
        )
        return pd.Series(distinct.astype(str).astype(float)[places], column.index, name=column.name)
    floats = column.astype(float)
    return column.astype("int64") if content in _WHOLE and floats.abs().max() < 2**63 else floats


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    if name not in table.columns:
        raise DataError(unknown("covariate", name, map(str, table.columns)))
    column = table[name]
    if column.ndim > 1:
        raise DataError(f"Several covariates are called {name!r}. Rename all but one.")
    if (missing := column.isna()).any():
        raise DataError(
            f"Covariate {name!r} is missing in {name_rows(column.index[missing])}. Fill the "
            "values in, or remove those rows from both the data and the covariates."
        )
    return column


class Covariates:
    """A user's table, of which ``used`` holds the columns selected so far."""

    def __init__(self, source: TableLike | None) -> None:
        self._source = as_frame(source)
        self.used = pd.DataFrame(index=self._source.index)

    def select(self, names: list[str]) -> pd.DataFrame:
        for name in names:
            if name not in self.used:
                self.used[name] = plain_values(_column(self._source, name))
        return self.used[names]

    def doubts(self, name: str, weights: np.ndarray, on_request: bool) -> list[str]:
        """Warnings that a column's levels may not be the ones meant."""
        units = pd.Series(weights).groupby(self.used[name].to_numpy(), observed=True).sum()
        units = units[units > 0].sort_values(ascending=False, kind="stable")
        found = []
        if not on_request and self.used[name].dtype == object:
            content = _content(self._source[name])
            numbers = pd.to_numeric(units.index, errors="coerce").notna()
            if content in _DATES + _DURATIONS:
                first = "subtract an origin and " if content in _DATES else ""
                what = "dates" if content in _DATES else "durations"
                found.append((what, f"{first}divide by a unit, such as pd.Timedelta(days=1)"))
            elif numbers.all():
                found.append(("numbers as text", "convert it with pd.to_numeric"))
            elif (
                numbers.sum() > (~numbers).sum()
                and units[numbers].sum() > 2 * units[~numbers].sum()
            ):
                stray = ", ".join(map(repr, units.index[~numbers][:5]))
                found.append((f"numbers, but also {stray}", "correct those cells"))
        doubts = [
            f"Covariate {name!r} holds {what}, and each of its {len(units)} values is taken as a "
            f"level with its own effect. For a slope, {remedy}; for levels, write C({name})."
            for what, remedy in found
        ]
        spelling = units.index.astype(str).str.casefold().str.strip(" .")
        if not doubts and (suspects := units.index[spelling.duplicated() | (units == 1)].tolist()):
            doubts.append(
                f"Covariate {name!r} has levels that occur only once, or differ from another only "
                f"in case or spacing: {', '.join(map(repr, suspects[:5]))}. Each gets its own "
                "effect; check for typing errors."
            )
        return doubts


def conformed(new: pd.DataFrame, fitted: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The named columns of ``new``, in the types that they had in the fit."""
    table = pd.DataFrame(index=new.index)
    for name in names:
        if name not in new:
            raise DataError(
                f"The model needs a value of {name!r}. The covariates have: "
                f"{', '.join(map(str, new.columns))}."
            )
        column, like = _column(new, name), fitted[name]
        if column.dtype == "category":
            column = column.astype(column.cat.categories.dtype)
        levels = like.cat.categories if like.dtype == "category" else like
        if levels.dtype.kind in "biuf":
            column = plain_values(column)
            if column.dtype == object:
                raise DataError(f"Covariate {name!r} was numeric in the fit; give it numbers.")
        else:
            # A date has two spellings, with and without its time of day.
            text = _text(column)
            column = text.where(text.isin(levels), column.map(str)).astype(object)
        if like.dtype == "category":
            codes = level_codes(column, levels)
            column = pd.Series(pd.Categorical.from_codes(codes, dtype=like.dtype), new.index)
        table[name] = column
    return table


def level_codes(
    column: pd.Series, levels: pd.Index, counted: np.ndarray | bool = True
) -> np.ndarray:
    """Each row's place among ``levels``. A row that is not ``counted`` may have any level."""
    codes = levels.astype(object).get_indexer(column.astype(object))
    if levels.dtype == bool or column.dtype == bool:
        codes = levels.astype(float).get_indexer(column.astype(float))
    if (unseen := (codes < 0) & counted).any():
        where = name_rows(column.index[unseen], column[unseen].tolist())
        raise DataError(
            f"Covariate {column.name!r} has a level that the fit has not seen, in {where}. "
            f"The known levels are: {', '.join(sorted(map(str, levels)))}."
        )
    return np.maximum(codes, 0)
