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


def read_exposures(request: Request, roles: Roles) -> Exposures:
    [name], frame = roles["time"], request.table.frame
    cells = request.table.cells[name]
    if (grouped := cells.str.contains(r"\d\s*(?:\+|[-–]\s*\d)")).any():
        raise DataError(
            f"On line {grouped.idxmax()}, column {name!r} has {cells[grouped].iloc[0]!r}. Give the "
            f"age at which a band starts, and its length as {request.spell(('width', 'COLUMN'))}."
        )
    units = {clock.stated_unit(request.table, x) for x in (name, *roles["exposure"])}
    if len(units := (units | {request.options["unit"]}) - {None}) > 1:
        raise DataError(
            f"A table is not converted between {' and '.join(sorted(map(str, units)))}. Give its "
            "ages and exposures in one unit, and ask for no other."
        )
    deaths, exposure = (frame[roles[role][0]] for role in ("deaths", "exposure"))
    return Exposures(frame[name], deaths, exposure, _width(request, frame[name]))
