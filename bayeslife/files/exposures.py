"""A table of deaths and exposures by age."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayeslife.data.columns import Column
from bayeslife.data.exposures import Exposures
from bayeslife.errors import DataError
from bayeslife.files import clock
from bayeslife.files.request import Request
from bayeslife.files.roles import Roles

_BAND = (
    r"(?i)^\s*(?P<first>\d+)\s*(?:-\s*(?P<last>\d+)|(?P<open>\+|(?:and|or|&) (?:over|older|above)))"
    r"\s*(?:years?|yrs?)?\s*$"
)
_INFANTS = r"(?i)^\s*(?:<|under)\s*1(?: years?)?\s*$"


def _width(request: Request, ages: pd.Series) -> pd.Series | float:
    given, table = request.options["width"], request.table
    if given is None and "width" in table.cells:
        given = "width"
    if given is None:
        steps = np.diff(np.unique(Column.read(ages, "age").finite().values))
        if len(steps) and np.median(steps) != 1:
            request.ask(
                f"The ages in column {ages.name!r} do not go up by 1.",
                {
                    "if each band lasts until the next": [("width", f"{np.median(steps):g}")],
                    "if their lengths differ": [("width", "COLUMN")],
                },
            )
        return 1.0
    try:
        return float(given)
    except ValueError:
        request.note(name := table.column(given), "width")
        return table.frame[name]


def _bands(request: Request, name: str, lived: pd.Series) -> tuple[pd.Series, pd.Series | float]:
    """Each band's first age and its width. ``lived`` is the exposure for each death."""
    table, cells = request.table, request.table.cells[name].str.replace(_INFANTS, "0", regex=True)
    parts = cells.str.extract(_BAND)
    if parts.isna().all(axis=None) and cells.equals(table.cells[name]):
        return table.frame[name], _width(request, table.frame[name])
    ages, is_open = table.numbers(name, parts["first"].fillna(cells)), parts["open"].notna()
    last = pd.to_numeric(parts["last"])
    if last.notna().any() and request.options["width"] is None and ages.dtype.kind in "if":
        # 60-64 takes in age 64, unless another band starts there.
        width = (last - ages + (not last.isin(ages).any())).fillna(1.0).mask(is_open)
    else:
        given = _width(request, ages)
        width = (
            given if isinstance(given, pd.Series) else pd.Series(given, cells.index).mask(is_open)
        )
    if (is_open := is_open & width.isna()).any():
        # A life table closes such a band with the time that its people live on average.
        usual = width[~is_open].median()
        steps = (lived.where(np.isfinite(lived), 0) / usual).round().clip(lower=1)
        width = width.mask(is_open, steps * usual)
        line = int(is_open.idxmax())
        request.warn(
            f"The open band {cells[line].strip()} on line {line} is given a width of "
            f"{width[line]:g}, about the time lived in it for each death.",
            {"to leave it out": [("where", f"{name}!={cells[line].strip()}")]},
        )
    return ages, width


def read_exposures(request: Request, roles: Roles) -> Exposures:
    [name], frame = roles["time"], request.table.frame
    units = {clock.stated_unit(request.table, x) for x in (name, *roles["exposure"])}
    if len(units := (units | {request.options["unit"]}) - {None}) > 1:
        raise DataError(
            f"A table is not converted between {' and '.join(sorted(map(str, units)))}. Give its "
            "ages and exposures in one unit, and ask for no other."
        )
    deaths, exposure = (frame[roles[role][0]] for role in ("deaths", "exposure"))
    lived = pd.to_numeric(exposure, errors="coerce") / pd.to_numeric(deaths, errors="coerce")
    ages, width = _bands(request, name, lived)
    return Exposures(ages, deaths, exposure, width)
