"""Times in service, from the dates on which units began and ended."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayeslife.data.columns import name_rows
from bayeslife.data.identities import name_units
from bayeslife.errors import DataError
from bayeslife.files import clock, vocabulary
from bayeslife.files.request import Request
from bayeslife.files.roles import Roles
from bayeslife.files.status import CENSORED, FAILED, LEFT, read_status

_AS_OF = "as of"
_NEVER = 400 * vocabulary.SECONDS["years"]
"""An end this long after 1970, such as 9999-12-31, means that there is no end."""


def _is_plain_number(request: Request, name: str) -> bool:
    """Whether a column is a clock's readings, not dates, which may be written as 20190107."""
    values = request.table.frame[name].dropna()
    if values.dtype.kind not in "if":
        return clock.holds_times(request.table.cells[name])
    if len(values) and values.between(190001, 209912).all() and (values % 100).between(1, 12).all():
        raise DataError(f"Column {name!r} seems to hold months. Write them as 2019-01-15.")
    return not values.between(17000101, 99991231).all()


def _instants(request: Request, roles: Roles) -> tuple[dict[str, pd.Series], float, float]:
    """Each row's start, end and other instants; and the lengths of a unit and of a day."""
    table = request.table
    names = {role: roles[role][0] for role in ("start", "end", "entry", "limit") if roles[role]}
    # These may be one date for all rows.
    shared = {
        _AS_OF: request.options["as_of"],
        "limit": None if roles["limit"] else request.options["limit"],
    }
    shared = {role: str(given) for role, given in shared.items() if given is not None}
    if not (as_of := shared.get(_AS_OF, "0")).isdigit() and (name := table.find(as_of)):
        names[_AS_OF] = name
        del shared[_AS_OF]
        request.note(name, "date of the last news")
    if _is_plain_number(request, names["start"]):
        found = {role: clock.read_times(request, name).values for role, name in names.items()}
        for role, given in shared.items():
            found[role] = pd.Series(pd.to_numeric(given, errors="coerce"), table.cells.index)
            if found[role].isna().any() or request.options["unit"]:
                raise DataError(
                    f"Column {names['start']!r} holds numbers, so the {role.replace(' ', '-')} "
                    "time is one, in the same unit. If they are a spreadsheet's day numbers, "
                    "format them as dates."
                )
        return found, 1.0, 0.0
    columns = {name: table.cells[name] for name in names.values()}
    columns |= {
        f"{role}=": pd.Series(given, table.cells.index[:1]) for role, given in shared.items()
    }
    dates, unit = clock.read_dates(request, columns), clock.wanted_unit(request) or "days"
    found = {role: dates[name] for role, name in names.items()}
    found |= {role: pd.Series(dates[f"{role}="].iloc[0], table.cells.index) for role in shared}
    request.units.add(unit)
    request.note(names["end"], f"{unit} since {names['start']!r}")
    if _AS_OF in shared:
        request.note(names["end"], f"empty = still running on {shared[_AS_OF]}")
    found |= {x: found[x].mask(found[x] > _NEVER) for x in ("end", "limit") if x in found}
    return found, vocabulary.SECONDS[unit], vocabulary.SECONDS["days"]


def times_in_service(request: Request, roles: Roles) -> dict[str, pd.Series]:
    """The arguments of `Lifetimes`: each unit's time and event, and any entry and limit."""
    return _ages(request, roles, *_instants(request, roles))


def ages_in_log(request: Request, roles: Roles, ids: pd.Series) -> dict[str, pd.Series]:
    """The arguments of `read_repairs`: each row's age and event, and any entry and last news."""
    found, unit, day = _instants(request, roles)
    [first], [last], start = roles["start"], roles["end"], found["start"]
    if (moved := start.groupby(ids).transform("nunique") > 1).any():
        stretches = request.spell(("entry", first), ("time", last))
        raise DataError(
            f"Column {first!r} differs between the rows of {name_units(ids[moved].to_numpy())}, "
            "but all of a unit's ages count from the day that it went into service. "
            + (
                f"Give that date as {request.flag('start')}, and any start of a row as "
                f"{request.flag('entry')}."
                if day
                else f"If the columns are ages, give {stretches} instead."
            )
        )
    if (as_of := found.get(_AS_OF)) is None:
        return _ages(request, roles, found, unit, day)
    if (later := (found["end"] >= as_of + day) & (found["end"] > as_of)).any():
        raise DataError(
            f"Column {last!r} is after the as-of date in {name_rows(later.index[later])}. Give "
            "the date on which the log ends, or remove those rows."
        )
    # A repair on the as-of date may be later in the day than the end of watch.
    found[_AS_OF] = as_of = as_of.clip(lower=found["end"].groupby(ids).transform("max"))
    return _ages(request, roles, found, unit, day) | {"last_seen": (as_of - start) / unit}


def _ages(
    request: Request, roles: Roles, found: dict[str, pd.Series], unit: float, day: float
) -> dict[str, pd.Series]:
    [first], [last] = roles["start"], roles["end"]
    start, end, as_of = found["start"], found["end"], found.get(_AS_OF)

    def refuse(bad: pd.Series, problem: str) -> None:
        if bad.any():
            raise DataError(f"{problem}, in {name_rows(bad.index[bad])}. Correct those cells.")

    refuse(start.isna(), f"Column {first!r} is missing")
    refuse(end < start, f"Column {last!r} is before {first!r}")
    kinds = end.notna().map({True: FAILED, False: CENSORED})
    if roles.statuses:
        kinds = read_status(request, roles.statuses[0])
        kinds = kinds if roles.has_status else kinds.mask(end.isna(), CENSORED)
        refuse(kinds == LEFT, "With dates, a failure cannot be left-censored")
        refuse((kinds == FAILED) & end.isna(), f"Column {last!r} is missing for a failure")
    elif end.notna().all() and as_of is None:
        request.warn(
            f"Every unit has a date in {last!r} and no status, so all are taken as failed."
        )
    if as_of is None:
        if end.isna().any():
            request.ask(
                f"Column {last!r} has no date in {name_rows(end.index[end.isna()])}.",
                {"if those units were still running on a known date": [("as_of", "YYYY-MM-DD")]},
            )
    else:
        refuse(end.isna() & as_of.isna(), f"Both {last!r} and the last news are missing")
        by_row = request.table.find(str(request.options["as_of"])) is not None
        # The as-of date includes its whole day; a unit's own last news may precede its end.
        later = (end >= as_of + day) & (end > as_of) & (not by_row)
        refuse((start > as_of) & (end.isna() | later), f"Column {first!r} is after the as-of date")
        if later.any():
            request.warn(
                f"Column {last!r} is after the as-of date in {name_rows(end.index[later])}, so "
                "those units are censored on that date."
            )
        end, kinds = end.mask(later).fillna(as_of), kinds.mask(later, CENSORED)
    columns = {"time": ((end - start) / unit).rename(last), "event": kinds}
    if "entry" in found:
        columns["entry"] = ((found["entry"] - start).clip(lower=0) / unit).rename(roles["entry"][0])
    if "limit" in found:
        limit = found["limit"].fillna(np.inf)
        # A date includes its whole day.
        limit = limit.mask((limit < end) & (end < limit + day), end)
        columns["limit"] = ((limit - start) / unit).rename(next(iter(roles["limit"]), "limit"))
    return columns
