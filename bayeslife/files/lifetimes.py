"""The reading of a file as observations, with a record of how each column was read."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np
import pandas as pd

from bayeslife.data.columns import Column, read_counts
from bayeslife.data.lifetimes import Lifetimes
from bayeslife.data.observations import Observations, Reading
from bayeslife.data.pairs import Pairs
from bayeslife.errors import DataError
from bayeslife.files import causes, clock, intervals, vocabulary
from bayeslife.files.content import STANDARD_INPUT
from bayeslife.files.covariates import read_covariates, read_levels
from bayeslife.files.detection import find_roles
from bayeslife.files.exposures import read_exposures
from bayeslife.files.misfits import refuse_misfits
from bayeslife.files.numbers import column_name
from bayeslife.files.repairs import read_repairs, refuse_recurrences
from bayeslife.files.request import FOR_REPAIRS, Request
from bayeslife.files.roles import ROLES, Roles
from bayeslife.files.service import ages_in_log, times_in_service
from bayeslife.files.status import CENSORED, FAILED, LEFT, read_status
from bayeslife.files.summaries import unlabelled_summary
from bayeslife.files.table import Table, listed, read_table

Name = str | int | None
Names = str | int | Sequence[str | int] | None


def read_lifetimes(
    path: str | PathLike,
    *,
    time: Names = None,
    event: Names = None,
    censored: Names = None,
    count: Names = None,
    entry: Names = None,
    limit: Name | date = None,
    weight: Name = None,
    background: Name = None,
    id: Name = None,
    repairs: bool = False,
    deaths: Name = None,
    exposure: Name = None,
    width: float | str | None = None,
    lower: Name = None,
    upper: Name = None,
    removed: Name = None,
    cause: Name = None,
    failures: Name = None,
    suspensions: Name = None,
    start: Name = None,
    end: Name = None,
    as_of: str | date | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    resolution: float | None = None,
    covariates: Names = None,
    text: Names = None,
    ignore: Names = None,
    skip: int | Sequence[int] | None = None,
    where: str | Sequence[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Observations:
    """Read a file of life data as `Lifetimes` or `Pairs`, just as the command line does.

    A column is used if only one reading of it is possible. Otherwise a `DataError` names it and
    gives the options that settle it. Columns go by name, in any letter case, or by number from 1.

    Parameters
    ----------
    path
        A file that `read` takes, or ``"-"`` for standard input.
    time
        The times; two columns for pairs. ``1200+`` and ``>1200`` are censored.
    event, censored
        The status: a column whose 1 or yes marks a failure, or one whose 1 or yes marks censoring.
        ``"status=2"`` or ``"mode=wear,surge"`` names the values that do.
    count, entry, limit, weight, background, lower, upper, removed, resolution
        As in `Lifetimes` and `Pairs`. Pairs have two entries. An empty limit is no limit.
    id
        The unit that each row belongs to, as in `Lifetimes`. The column stays a covariate too.
    repairs
        Whether the file is a log for `Lifetimes.repairs`: the status then tells a repair from the
        end of a unit's watch. It needs ``id``. With dates, ``start`` is the unit's first day.
    deaths, exposure, width
        As in `Lifetimes.exposures`, with ``time`` for the ages. ``width`` is a number or a column.
    cause
        The cause of each failure, for `competing` risks; empty or "unknown" if masked. Without
        another status, a word such as "suspended" in it marks a unit that is still running.
    failures, suspensions
        Separate columns of times, with a ``count`` for each if any. Beside ``time``, they are
        instead the numbers of units that failed and were suspended then.
    start, end, as_of
        Dates. A unit whose end is empty or "still running" is censored on ``as_of``, a date or a
        column. With dates, ``entry`` and ``limit`` hold dates too, and ``limit`` may be one.
    unit
        The unit for dates (by default days) and durations, from ``"seconds"`` to ``"years"``.
    date_order
        ``"dmy"``, ``"mdy"`` or ``"ymd"``, where the dates themselves do not show it.
    covariates, text, ignore
        Columns that are covariates, and so are checked; covariates to keep as written, with
        levels such as NA; and columns that are none of the above.
    skip, where, decimal, encoding, sheet
        As in `read`.

    Returns
    -------
    Lifetimes or Pairs
        Their ``covariates`` are the file's other columns, row for row, and their ``reading`` says
        how each column was read; it stays with every result, saved or not.

    Examples
    --------
    >>> import bayeslife as bl
    >>> with open("pumps.csv", "w") as file:
    ...     for line in ("hours,state", "120,failed", "500,running"):
    ...         print(line, file=file)
    >>> bl.read_lifetimes("pumps.csv")
    <Lifetimes: 2 units: 1 exact, 1 right-censored>
    """
    data = interpret(path, dict(locals()))
    assert data.reading is not None
    for notice in data.reading.warnings:
        warn(notice, stacklevel=2)
    return data


def open_table(path: str | PathLike, options: dict[str, Any]) -> Table:
    wanted = {column_name(str(x)) for role in ROLES for x in listed(options[role])}
    wanted -= {column_name(str(options["limit"]))} if options["start"] else set()
    decimal, encoding, sheet = (options[name] for name in ("decimal", "encoding", "sheet"))
    skip, where = listed(options["skip"]), listed(options["where"])
    return read_table(path, decimal, encoding, sheet, skip, where, wanted)


def interpret(
    path: str | PathLike,
    options: dict[str, Any],
    table: Table | None = None,
    command_line: bool = False,
) -> Observations:
    request = Request(table or open_table(path, options), options, command_line)
    if request.table.cells.empty:
        raise DataError("The table has no rows of data.")
    roles = find_roles(request)
    refuse_misfits(request, roles)
    if roles["cause"]:
        causes.add_status(request, roles)
    for role, names in roles.columns.items():
        for name in names:
            request.note(name, role)
    for name, member in zip(
        roles["time"] * (len(roles["time"]) == 2), ("first", "second"), strict=False
    ):
        request.note(name, f"{member} member")
    data, rows = _observations(request, roles)
    if roles["cause"] and rows is not None:
        data = causes.with_causes(request, roles["cause"][0], data, rows)
    for name in roles["background"]:
        _check_background(request, name, converted=bool(options["unit"] or roles["start"]))
    data.covariates = read_covariates(request, rows, roles["id"])
    for name, how in request.table.chosen.items():
        request.note(name, how)
    columns = {name: request.columns.get(name, "not used") for name in request.table.cells}
    title = "standard input" if path == STANDARD_INPUT else Path(path).name
    unit = request.units.pop() if len(request.units) == 1 else None
    data.reading = Reading(title, columns, list(dict.fromkeys(request.table.notices)), unit)
    return data


def _check_background(request: Request, name: str, converted: bool) -> None:
    """Refuse or warn of a background rate in another unit: only the times are ever converted."""
    own, units = clock.stated_unit(request.table, name), " and ".join(sorted(request.units))
    if own and units and own != units:
        raise DataError(
            f"Column {name!r} is a rate in {own}, but the times are read in {units}. Give "
            f"{request.spell(('unit', own))}, or convert the rate."
        )
    if converted and not own:
        request.warn(f"Column {name!r} is not converted: it is taken as a rate in {units}.")


def _times(request: Request, roles: Roles, name: str) -> clock.Times:
    table = request.table
    if clock.holds_dates(table.cells[name]):
        dated = (x for x in table.cells if x != name and clock.holds_dates(table.cells[x]))
        choice = [("start", next(dated, "COLUMN")), ("end", name)]
        instead = f", in place of {request.flag('time')}" if request.options["time"] else ""
        case = f"to measure from another date{instead}"
        request.ask(f"Column {name!r} holds dates.", {case: choice})
    if roles.units:
        request.columns[roles.units] = "unit of time"
    times = clock.read_times(request, name, table.cells[roles.units] if roles.units else None)
    if not roles.statuses:
        clock.refuse_leading_plus(request, name)
    if len(values := times.values.dropna()) and (summary := unlabelled_summary(values.to_numpy())):
        line = values.index[-1]
        raise DataError(
            f"In column {name!r}, line {line} is the {summary} of the rows above. If it is no "
            f"unit, give {request.spell(('skip', int(line)))}; if it is one, move it up."
        )
    if (values < 0).any() and vocabulary.unit_in(name):
        request.warn(
            f"Column {name!r} has negative times. If a minus marks censoring, write 1200+."
        )
    return times


def _unmarked(request: Request, roles: Roles, role: str, member: int = 0) -> pd.Series | None:
    if not roles[role]:
        return None
    times = _times(request, roles, name := roles[role][member])
    if times.marks is not None and (role, set(times.marks) - {FAILED}) != (
        "suspensions",
        {CENSORED},
    ):
        raise DataError(f"Column {name!r} has marks of censoring, which only the times may have.")
    return times.values


def _kinds(request: Request, roles: Roles, member: int, times: clock.Times) -> pd.Series:
    """Each row's kind, from the status column or from the marks on its time."""
    marks = pd.Series(FAILED, times.values.index) if times.marks is None else times.marks
    if not roles.statuses:
        return marks
    kinds = read_status(
        request, roles.statuses[member], str(times.values.name), bool(roles["lower"])
    )
    if (torn := (marks == CENSORED) & (kinds != CENSORED)).any():
        raise DataError(
            f"On line {torn.idxmax()}, the time is marked as censored, but column {kinds.name!r} "
            "says that it is not. Correct one of them."
        )
    return kinds.mask(marks == LEFT, LEFT)


def _observations(request: Request, roles: Roles) -> tuple[Observations, pd.Index | None]:
    """The data, and the line that each of their rows came from, if that has a meaning."""
    frame, lines = request.table.frame, request.table.cells.index
    separate = [] if roles["time"] else ["failures", "suspensions"]
    on_one_clock = ["time", "upper", "end", "lower", "start", "entry", "limit", *separate]
    if roles["deaths"]:
        return read_exposures(request, roles), lines
    if len(roles["time"]) < 2:
        clock.refuse_different_units(request, [x for role in on_one_clock for x in roles[role]])
    for names in zip(roles["time"], roles["entry"], strict=False):
        clock.refuse_different_units(request, list(names))
    if roles["failures"] or roles["suspensions"]:
        return _separate_columns(request, roles)
    per_row = {
        x: request.table.amounts(roles[x][0]) for x in ("count", "weight", "background") if roles[x]
    }
    per_row |= {"id": read_levels(request, *roles["id"])} if roles["id"] else {}
    is_log = request.options["repairs"]
    # The advice to read a log is given only where the other options would allow it.
    may_be_log = roles["id"] and roles.columns.keys() <= FOR_REPAIRS
    if roles["start"] and is_log:
        return read_repairs(request, per_row["id"], **ages_in_log(request, roles, per_row["id"]))
    if roles["start"]:
        ages = times_in_service(request, roles)
        if may_be_log:
            refuse_recurrences(request, per_row["id"], ages["time"], ages["event"])
        return Lifetimes(**ages, **per_row), lines
    times = [_times(request, roles, name) for name in roles["time"] or roles["upper"]]
    kinds = [_kinds(request, roles, member, each) for member, each in enumerate(times)]
    time, kind = times[0].values, kinds[0]
    if len(times) == 2:
        if any((each == LEFT).any() for each in kinds):
            raise DataError("The members of pairs can be right-censored, but not left-censored.")
        columns = [*(each.values for each in times), *kinds]
        per_row |= {f"entry{i + 1}": _unmarked(request, roles, "entry", i) for i in (0, 1)}
        return Pairs(*columns, resolution=request.options["resolution"], **per_row), lines
    if roles["removed"]:
        if (kind != FAILED).any():
            raise DataError("In a progressive test, every time is a failure; remove the marks.")
        data = Lifetimes.progressive(time, withdrawn := frame[roles["removed"][0]])
        return data, lines.append(lines[withdrawn > 0])
    entry, lower = _unmarked(request, roles, "entry"), _unmarked(request, roles, "lower")
    if is_log:
        return read_repairs(request, per_row["id"], time, kind, entry)
    if may_be_log:
        refuse_recurrences(request, per_row["id"], time, kind)
    if (limit := _unmarked(request, roles, "limit")) is not None:
        per_row["limit"] = limit.fillna(np.inf)
    if lower is None and not (kind == LEFT).any():
        return Lifetimes(time, kind, entry=entry, **per_row), lines
    if lower is None:
        Lifetimes(time)  # Refuses a missing time, which would pass for an open end.
        lower = time.mask(kind == LEFT)
    lower, upper = intervals.ends(request, lower, time, kind, roles.has_status)
    return Lifetimes.intervals(lower, upper, entry=entry, **per_row), lines


def _separate_columns(request: Request, roles: Roles) -> tuple[Observations, pd.Index | None]:
    """The data from separate columns, failures first, and the line of each row if it has one."""
    frame, counted, parts = request.table.frame, iter(roles["count"]), []
    for role in (role for role in ("failures", "suspensions") if roles[role]):
        [name] = roles[role]
        time = _unmarked(request, roles, "time" if roles["time"] else role)
        assert time is not None
        if roles["time"]:
            request.note(name, "numbers of units")
            count, kept = frame[name], request.table.written(name).notna()
        elif roles["count"]:
            count = request.table.amounts(next(counted))
            kept = time.notna() | count.notna()
        else:
            count, kept = pd.Series(1, frame.index), time.notna()
        if kept.any():
            times = Column.read(time[kept], "time").finite()
            units = read_counts(count[kept], "count", times)
            parts.append(
                pd.DataFrame({"time": time[kept], "event": role == "failures", "count": units})
            )
    if not parts:
        raise DataError("The columns of failures and suspensions are empty.")
    rows = pd.concat(parts)
    data = Lifetimes(rows["time"], rows["event"], count=rows["count"])
    return data, rows.index if roles["time"] or rows.index.is_unique else None
