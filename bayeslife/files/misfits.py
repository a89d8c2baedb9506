"""The options of a reading that would have no effect, or that contradict each other."""

from __future__ import annotations

from bayeslife.errors import DataError
from bayeslife.files.request import FOR_REPAIRS, Request
from bayeslife.files.roles import TABLE_ROLES, Roles


def refuse_misfits(request: Request, roles: Roles) -> None:
    """Refuse an option that would have no effect, or that contradicts another."""
    option = request.flag
    given = {*roles.columns, *(status.sense for status in roles.statuses)}
    given |= {
        name
        for name in ("resolution", "as_of", "date_order", "width")
        if request.options[name] is not None
    }
    times, status = roles["time"], {"event", "censored"}
    if request.options["repairs"] and len(times) > 1:
        raise DataError(f"A log of repairs has one column of ages. Give it as {option('time')}.")
    if "resolution" in given and len(times) != 2:
        raise DataError(
            f"{option('resolution')} is for pairs. Give rounded lifetimes as {option('lower')} and "
            f"{option('upper')}."
        )
    if len(times) > 2 or len(roles.statuses) not in (0, len(times) or 1):
        raise DataError(
            f"Give {option('time')} once, or twice for pairs; and {option('event')} or "
            f"{option('censored')} as often, or not at all."
        )
    each_row = {"entry", "count", "weight", *status}
    if given & {*TABLE_ROLES}:
        kind, allowed = "deaths and exposures", {"time", "width", *TABLE_ROLES}
        if len(times) != 1 or not given >= {*TABLE_ROLES}:
            needed = ", ".join(map(option, TABLE_ROLES))
            raise DataError(f"A table needs {needed} and, for the ages, {option('time')}.")
    elif len(times) == 2:
        kind, allowed = "pairs", {"time", "resolution", *each_row}
    elif given & {"start", "end"}:
        kind, allowed = (
            "dates",
            {"start", "end", "as_of", "date_order", "limit", "background", *each_row},
        )
    elif given & {"failures", "suspensions"}:
        kind, allowed = (
            "separate columns",
            {"failures", "suspensions", "time" if times else "count"},
        )
    elif given & {"lower", "upper"}:
        kind, allowed = "intervals", {"lower", "upper", "limit", "background", *each_row}
        allowed |= set() if "upper" in given else {"time"}
    elif "removed" in given:
        kind, allowed = "a progressive test", {"time", "removed"}
    else:
        kind, allowed = "plain times", {"time", "limit", "background", *each_row}
    allowed |= (
        {"cause"} if kind not in ("pairs", "separate columns", "deaths and exposures") else set()
    )
    allowed |= {"id"} if kind in ("dates", "intervals", "plain times") else set()
    if request.options["repairs"] and given - FOR_REPAIRS:
        kind, allowed = "repairs", FOR_REPAIRS
    if extra := sorted(given - allowed):
        if roles[extra[0]] and request.options[extra[0]] is None:
            name = roles[extra[0]][0]
            question = f"Column {name!r} has no place beside the columns of {kind}."
            request.ask(question, {"to leave it out": [("ignore", name)]})
        raise DataError(f"{option(extra[0])} does not apply to {kind}.")
    for name, both in (
        ("dates", ("start", "end")),
        ("intervals", ("lower", "time" if times else "upper")),
    ):
        if kind == name and not given >= set(both):
            raise DataError(f"{kind.capitalize()} need both {' and '.join(map(option, both))}.")
    separate = len(roles["failures"] + roles["suspensions"])
    if len(roles["count"]) not in (0, separate or 1):
        raise DataError(f"Give {option('count')} once for each column of times, or once for pairs.")
    if len(roles["entry"]) not in (0, len(times) or 1):
        raise DataError(f"Give {option('entry')} once, or for pairs twice.")
    for role in roles.columns.keys() - {"time", "count", "entry"}:
        if len(roles[role]) > 1:
            raise DataError(f"{option(role)} takes one column.")
