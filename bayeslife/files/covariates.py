"""A file's other columns, as covariates."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from bayeslife.data.columns import name_rows
from bayeslife.errors import DataError
from bayeslife.files.numbers import is_number
from bayeslife.files.request import Choices, Request
from bayeslife.files.table import listed

_FEW_STRAYS, _MANY_NUMBERS = 2, 8
"""Words among numbers are mistakes if they are this few, or the numbers have this many values.
Otherwise they may be levels, as in 1, 2 and 3+."""
_CODE_LENGTHS = range(2, 6)
"""Capitals of these lengths, such as EU and APAC, are codes, among which NA is one too."""


def _column(request: Request, name: str) -> pd.Series:
    """The column as `read` gives it, unless that would lose levels: F and C, or the code NA."""
    values = request.table.frame[name]
    if values.dtype.kind in "if" and (values.abs() > 1).any():
        return values
    written = request.table.written(name)
    levels = set(written.dropna().unique())
    if {level.upper() for level in levels} in ({"F", "C"}, {"F", "S"}):
        return written
    codes = all(
        level.isupper() and level.isalpha() and len(level) in _CODE_LENGTHS for level in levels
    )
    return written if "NA" in levels and codes and values.dtype.kind not in "if" else values


def _drops_rows(request: Request) -> bool:
    return request.options.get("missing") == "drop"


def _check_marks(request: Request, name: str, values: pd.Series) -> None:
    """Ask about a mark such as NA, unless the command line is to drop the rows that have one."""
    written = request.table.written(name)
    if (marked := values.isna() & written.notna()).any() and not _drops_rows(request):
        where = name_rows(values.index[marked], written[marked].tolist())
        choices: Choices = {"if those are levels": [("text", name)]}
        if request.command_line and values.notna().any():
            choices["to leave them out"] = [("missing", "drop")]
        request.ask(
            f"Covariate {name!r} is missing in {where}. Fill in or remove those rows.", choices
        )


def _check_words(request: Request, name: str, values: pd.Series) -> None:
    written = request.table.written(name)
    keep = {"if those are levels": [("text", name)]}
    if values.dtype.kind in "if":
        return
    if (values == "NA").any():
        request.warn(f"In column {name!r}, NA is read as a level, like its other codes.")
    words = values.isin([level for level in values.dropna().unique() if not is_number(level)])
    few = words.sum() <= _FEW_STRAYS or values[~words].nunique() >= _MANY_NUMBERS
    if words.any() and words.mean() < 0.5 and few and name not in request.options.get("levels", ()):
        where = name_rows(values.index[words], written[words].tolist())
        request.ask(f"Covariate {name!r} is not a number in {where}. Correct those cells.", keep)


def read_levels(request: Request, name: str) -> pd.Series:
    """A column of labels, as written; as whole numbers, if that is how all of them are written."""
    return _as_levels(request.table.written(name))


def _as_levels(written: pd.Series) -> pd.Series:
    if not (present := written.dropna()).str.fullmatch(r"0|-?[1-9]\d{0,17}").all():
        return written
    return present.astype("Int64" if written.hasnans else "int64").reindex(written.index)


def read_covariates(
    request: Request, lines: pd.Index | None, labels: Sequence[str] = ()
) -> pd.DataFrame | None:
    """The columns with no other role, ``labels``, and any covariates, for rows from these lines."""
    table, options = request.table, request.options
    wanted, text = (
        [table.column(x) for x in listed(options[role])] for role in ("covariates", "text")
    )
    groups = [*map(table.column, options.get("groups", ()))]
    if lines is None:
        if wanted:
            raise DataError(
                "A line has both a failure and a suspension, so its covariates are of neither."
            )
        return None
    columns = {}
    for name in table.cells:
        if name in text:
            columns[name] = table.written(name).astype("category")
        elif name in labels:
            columns[name] = read_levels(request, name)
        elif name in groups:
            columns[name] = _as_levels(table.written(name).mask(_column(request, name).isna()))
        elif name in wanted or name not in request.columns:
            columns[name] = _column(request, name)
        if name in wanted and name not in (*text, *labels):
            _check_marks(request, name, values := columns[name])
            if name not in groups:
                _check_words(request, name, values)
            if _drops_rows(request) and values.hasnans and values.dtype.kind == "f":
                # Whole numbers must name their levels as they would without the dropped rows.
                columns[name] = values.convert_dtypes(convert_floating=False)
        if name in wanted or name in text:
            request.note(
                name, f"covariate, as {'numbers' if columns[name].dtype.kind in 'if' else 'levels'}"
            )
    return pd.DataFrame(columns, table.cells.index).loc[lines]
