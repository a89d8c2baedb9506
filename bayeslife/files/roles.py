"""Which column is what.

A column is used if only one reading of it is possible. If several are, the reader stops and gives
the options that settle it; but once the user has named the times, it warns and goes on.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from bayeslife.errors import DataError, unknown
from bayeslife.files import status, vocabulary
from bayeslife.files.evidence import (
    STATUS_ROLES,
    Evidence,
    may_be_pairs,
    may_be_tallies,
    separate_columns,
)
from bayeslife.files.request import Option, Request
from bayeslife.files.status import Status
from bayeslife.files.table import listed

_TIMES = ("time", "lower", "upper", "start", "end", "failures", "suspensions")
TABLE_ROLES = ("deaths", "exposure")
ROLES = (
    *_TIMES,
    "entry",
    "limit",
    "removed",
    "count",
    "weight",
    "background",
    "cause",
    *TABLE_ROLES,
)
_SELF_NAMED = ("entry", "lower", "upper", "removed", "count")


@dataclass
class Roles:
    columns: dict[str, list[str]] = field(default_factory=dict)
    statuses: list[Status] = field(default_factory=list)
    units: str | None = None
    """A column that gives each row's unit of time."""

    def __getitem__(self, role: str) -> list[str]:
        return self.columns.get(role, [])


def find_roles(request: Request) -> Roles:
    return _Search(request).roles


class _Search:
    def __init__(self, request: Request) -> None:
        self.request, self.table, options = request, request.table, request.options
        self.evidence = {name: Evidence(self.table, name) for name in self.table.cells}
        self.roles = Roles()
        self._take_options()
        others = [x for role in ("ignore", "covariates", "text") for x in listed(options[role])]
        self.aside = {*map(self.table.column, others), self.table.find(options["as_of"] or "")}
        self.told = any(self.roles[role] for role in _TIMES)
        if self.roles["failures"] or self.roles["suspensions"]:
            called = [c.name for c in self.rest if c.role == "time" and c.may_be_time]
            self.roles.columns |= {"time": called} if called and not self.roles["time"] else {}
        self._find_table()
        if not (self.told or any(self.roles[role] for role in TABLE_ROLES)):
            self._find_times()
        self._find_status()
        self._find_count()
        self._check_the_rest()

    @property
    def rest(self) -> list[Evidence]:
        used = [*self.roles.columns.values(), [s.name for s in self.roles.statuses]]
        taken = {name for names in used for name in names} | self.aside | {self.roles.units}
        return [column for name, column in self.evidence.items() if name not in taken]

    def _doubt(self, question: str, choices: dict[str, list[Option]], name: str) -> None:
        choices = choices | {"if not": [("ignore", name)]}
        self.aside.add(name)
        if not self.told:
            self.request.ask(question, choices)
        self.request.warn(f"{question} It is not used.", choices)

    def _take_options(self) -> None:
        table, options = self.table, self.request.options
        given = {role: listed(options[role]) for role in (*ROLES, "event", "censored")}
        if absent := [str(x) for xs in given.values() for x in xs if not self._split(x)[0]]:
            if table.has_header:
                first = absent[0].partition("=")[0].lower()
                raise DataError(unknown("column", first, table.cells.columns))
            self._take_by_content({role: len(x) for role, x in given.items() if x}, absent[0])
            return
        self.roles.columns = {r: list(map(table.column, given[r])) for r in ROLES if given[r]}
        for sense in ("event", "censored"):
            for name, values in map(self._split, given[sense]):
                self._take_status(Status(str(name), sense, values))
        if given["event"] and given["censored"]:
            places = list(self.evidence)
            self.roles.statuses.sort(key=lambda each: places.index(each.name))

    def _split(self, given: str | int) -> tuple[str | None, tuple[str, ...]]:
        """The column and the values of ``COLUMN=VALUE,VALUE``."""
        name, sign, values = str(given).rpartition("=")
        if not sign or self.table.find(given):
            return self.table.find(given), ()
        return self.table.find(name), tuple(values.split(","))

    def _take_status(self, given: Status) -> None:
        column = self.evidence[given.name]
        opposed = ("censored", "doubtful") if given.sense == "event" else ("event",)
        if column.role in opposed and not given.values and status.is_yes_or_no(column.words):
            other = "censored" if given.sense == "event" else "event"
            meaning = "a failure, not as censored" if given.sense == "event" else "censored"
            self.request.warn(
                f"In column {given.name!r}, 1 or yes is read as {meaning}.",
                {"for the opposite": [(other, given.name)]},
            )
        self.roles.statuses.append(given)

    def _take_by_content(self, wanted: dict[str, int], name: str) -> None:
        flags = [c.name for c in self.evidence.values() if c.is_flag and len(self.evidence) > 1]
        times = [name for name in self.evidence if name not in flags]
        if wanted != {role: len(x) for role, x in (("time", times), ("event", flags)) if x}:
            raise DataError(
                f"The file has no header, so no column {name!r}. Give columns by number, as in "
                f"{self.request.spell(('time', 1))}."
            )
        self.roles = Roles({"time": times}, [Status(flag, "event") for flag in flags])

    def _find_table(self) -> None:
        """Deaths and exposures by age, if they were asked for or the columns are called so."""
        roles, found = self.roles, {}
        for role in ("time", *TABLE_ROLES):
            called = [c.name for c in self.rest if vocabulary.table_role(c.name) == role]
            found[role] = roles[role] or (called if len(called) == 1 else [])
        if any(roles[role] for role in TABLE_ROLES):
            roles.columns |= {role: names for role, names in found.items() if names}
        elif all(found.values()) and not (self.told or roles.statuses):
            deaths = self.evidence[found["deaths"][0]]
            roles.columns |= {} if deaths.is_flag else found

    def _find_times(self) -> None:
        columns = self.roles.columns
        for column in self.rest:
            name, worded = column.name, column.is_flag and not column.words <= {"0", "1"}
            if name in _SELF_NAMED and name not in columns and not (column.holds_dates or worded):
                columns[name] = [name]
                if name == "removed" and column.is_flag:
                    self.request.warn(
                        "Column 'removed' is read as the survivors withdrawn at each failure.",
                        {"if it marks censored rows": [("time", "COLUMN"), ("censored", name)]},
                    )
        called = [c for c in self.rest if c.is_called_time and (c.may_be_time or c.name == "time")]
        if len(called) == 1:
            columns["time"] = [called[0].name]
        elif not (self.roles["lower"] or self.roles["upper"]):
            columns |= self._separate_columns() or {"time": self._only_times()}

    def _separate_columns(self) -> dict[str, list[str]]:
        found = separate_columns(self.rest)
        apart: list[Option] = [(role, names[0]) for role, names in found.items()]
        if len(apart) == 2 and may_be_tallies(
            [self.evidence[name] for _, name in apart], beside_others=len(self.rest) > 2
        ):
            self.request.ask(
                f"Columns {apart[0][1]!r} and {apart[1][1]!r} may hold times or numbers of units.",
                {"if they are times": apart, "if they count units": [("time", "COLUMN"), *apart]},
            )
        return found

    def _only_times(self) -> list[str]:
        rest = self.rest
        numeric = [c for c in rest if c.may_be_time and not c.holds_dates]
        times = [c for c in numeric if not (c.is_label or c.is_count)] or numeric[: len(rest) == 1]
        if len(times) == 2 and "inspected" in times[0].name and times[0].precedes(times[1].name):
            return [times[1].name]
        dates = [c.name for c in rest if c.holds_dates]
        if len(dates) > bool(times) and not any(c.role == "time" for c in times):
            ends = [("start", dates[0]), ("end", [*dates, "COLUMN"][1]), ("as_of", "YYYY-MM-DD")]
            question = f"The times seem to be dates, in {' and '.join(map(repr, dates))}."
            self.request.ask(question, {"if units still running have no end": ends})
        # Numbers of units beside their times might as well be the other members of pairs.
        numbered = len(numeric) == len(rest) == 2 and any(
            c.is_label and c.name != "1" for c in rest
        )
        if len(times) == 1 and not numbered and (self.table.has_header or len(numeric) == 1):
            return [times[0].name]
        statuses = len(self.roles.statuses) + sum(c.is_flag or c.is_named_status for c in rest)
        if len(times) != 2 or statuses not in (0, 2) or not may_be_pairs(*times):
            question = f"Say which columns to use, of: {', '.join(self.evidence)}."
            self.request.ask(question, _ways_to_read(times, numeric, rest))
        first, second = (column.name for column in times)
        if not self.table.bundled:
            text = f"Columns {first!r} and {second!r} are read as pairs of times."
            self.request.warn(text, {"for one lifetime": [("time", first)]})
        return [first, second]

    def _find_status(self) -> None:
        roles, times = self.roles, self.roles["time"] or self.roles["end"]
        counted = ("failures", "suspensions", "removed", *TABLE_ROLES)
        if roles.statuses or any(roles[role] for role in counted):
            return
        if roles["upper"] and not times:
            # Beside intervals, "censored" or a 0 may only say that a row is an interval.
            found = [c for c in self.rest if c.is_named_status and c.tells_of_suspensions]
            roles.statuses += [Status(c.name, "event") for c in found if len(found) == 1]
            return
        found = self._likeliest_statuses(times) or self._unnamed_flags(len(times))
        if not times or len(found) != len(times):
            return
        if self.told:
            # Some other quantity may have been asked for, to which the status does not belong.
            asked_for_time = roles["end"] or (
                self.evidence[times[0]].role == "time" and times != ["age"]
            )
            rival = any(c.role == "time" and c.may_be_time for c in self.rest)
            if (rival and not asked_for_time) or not all(c.is_surely_status for c in found):
                return
        roles.statuses += map(self._status_of, found)
        if self.told:
            self.request.warn(
                f"Column {' and '.join(repr(c.name) for c in found)} is used as the status.",
                {"to leave it out": [("ignore", column.name) for column in found]},
            )

    def _likeliest_statuses(self, times: list[str]) -> list[Evidence]:
        found = [c for c in self.rest if c.is_named_status or c.is_worded_status]
        found = [c for c in found if c.is_flag] or found
        if len(times) != 1:
            return found
        stem = set(vocabulary.tokens(times[0]))
        related = [c for c in found if stem & set(vocabulary.tokens(c.name))]
        return related or [c for c in found if c.name == "event"] or found

    def _unnamed_flags(self, count: int) -> list[Evidence]:
        """Columns of 0 and 1 whose names say nothing, if the table has nothing else."""
        flags = [c for c in self.rest if not c.is_label]
        if self.told or len(flags) != count or not all(c.is_flag and not c.role for c in flags):
            return []
        for name in (c.name for c in flags if c.named and not c.is_worded_status):
            self.request.warn(
                f"Column {name!r} is taken as the status, with 1, yes or F for a failure.",
                {"if that means censored": [("censored", name)], "if neither": [("ignore", name)]},
            )
        return flags

    def _status_of(self, column: Evidence) -> Status:
        name, sense = column.name, "censored" if column.role == "censored" else "event"
        if column.role == "doubtful" and not column.explains_itself:
            choices: dict[str, list[Option]] = {
                "if 1 or yes means censored": [("censored", name)],
                "if it means failed": [("event", name)],
            }
            if vocabulary.tokens(name) == ["cens"]:  # R's tables use it both ways, mostly this one.
                self.request.warn(f"In column {name!r}, 1 is read as a failure.", choices)
            elif status.is_yes_or_no(column.words) or column.words <= vocabulary.TICKS:
                self.request.ask(f"Programs use a column called {name!r} both ways.", choices)
        return Status(name, sense)

    def _find_count(self) -> None:
        roles, found = self.roles, [column for column in self.rest if column.is_count]
        if any(roles[x] for x in ("count", "removed", "failures", *TABLE_ROLES)) or len(found) != 1:
            return
        if self.told and not found[0].has_small_counts:  # It may be a count of blood cells.
            return
        name = found[0].name
        roles.columns["count"] = [name]
        if self.told:
            self.request.warn(
                f"Column {name!r} is used as the number of units in each row.",
                {"to leave it out": [("ignore", name)]},
            )

    def _check_the_rest(self) -> None:
        """Nothing that would change the answer is left out in silence."""
        roles = self.roles
        lone_time = len(roles["time"]) == 1 and not (roles["entry"] or roles["lower"])
        for column in self.rest:
            name, role = column.name, column.role
            hinted = vocabulary.hinted_option(name)
            if column.holds_units:
                roles.units = name
            elif roles["deaths"]:
                continue
            elif hinted and not roles[hinted] and column.numbers is not None:
                choices: dict[str, list[Option]] = {
                    "if so": [(hinted, name)],
                    "if not": [("ignore", name)],
                }
                self.request.warn(
                    f"Column {name!r} may hold the {hinted}s, but is not used.", choices
                )
            elif role == "entry" and len(roles["time"]) == 2 and not roles["entry"]:
                if any(map(column.precedes, roles["time"])):
                    choices = {"if so": [("entry", "FIRST"), ("entry", "SECOND")]}
                    self._doubt(
                        f"Column {name!r} may hold a member's times of entry.", choices, name
                    )
            elif role in ("entry", "lower") and lone_time and column.precedes(roles["time"][0]):
                self._check_earlier_time(name, roles["time"][0])
            elif role == "endpoint" and column.cells.nunique() > 1:
                question = f"Column {name!r} suggests that the rows are of several endpoints."
                if not self.told:
                    self.request.ask(question, {"to pool them all": [("ignore", name)]})
                self.request.warn(f"{question} All are pooled.")
            elif column.may_be_count and not roles["count"]:
                self._doubt(f"Column {name!r} may count units.", {"if so": [("count", name)]}, name)
            elif column.repeats_an_identity and not roles["entry"]:
                self.request.warn(f"Column {name!r} repeats, but each row is taken as one unit.")
            else:
                self._check_unused_status(column)

    def _check_earlier_time(self, name: str, time: str) -> None:
        if "inspect" in name:
            self.roles.columns["lower"] = [name]
            return
        choices: dict[str, list[Option]] = {
            "if units came under observation then": [("entry", name)],
            "if failures lie between the two": [("time", time), ("lower", name)],
        }
        self._doubt(f"Column {name!r} may be an earlier time of each unit.", choices, name)

    def _check_unused_status(self, column: Evidence) -> None:
        roles, name, role = self.roles, column.name, column.role
        settled = roles.statuses or any(roles[r] for r in ("upper", "removed", "suspensions"))
        plain = column.is_named_status or column.is_worded_status
        coded = column.words == {"1", "2"}
        hinted = role in STATUS_ROLES or column.may_hide_status
        if not (plain or (not settled and (hinted or column.is_flag or coded))):
            return
        if settled or role == "covariate" or (coded and not hinted):
            self.request.warn(f"Column {name!r} looks like a status, but is not used.")
            return
        choices: dict[str, list[Option]] = {
            "if it marks failures": [("event", name)],
            "if it marks censoring": [("censored", name)],
        }
        if not column.is_flag and "0" in column.words:
            choices = {"if 0 marks censoring": [("censored", f"{name}=0")]}
        if column.is_whole and not column.is_flag and role in ("event", "censored"):
            option = "failures" if role == "event" else "suspensions"
            choices = {"if it counts such units": [(option, name)]}
        self._doubt(f"Column {name!r} may be a status.", choices, name)


def _unlikeness_to_a_lifetime(column: Evidence) -> tuple[bool, ...]:
    return (
        column.name in ("age", "year", "date") or column.role in ("entry", "lower"),
        "time" not in column.name,
        column.role not in ("time", "upper"),
    )


def _ways_to_read(
    times: list[Evidence], numeric: list[Evidence], rest: list[Evidence]
) -> dict[str, list[Option]]:
    choices: dict[str, list[Option]] = {}
    time = min(times, key=_unlikeness_to_a_lifetime).name if times else "NAME"
    others = (c for c in times if c.name != time)
    for earlier in (c.name for c in others if c.role in ("entry", "lower") and c.precedes(time)):
        choices["if failures lie between two times"] = [("lower", earlier), ("upper", time)]
        choices["if the first is an entry"] = [("entry", earlier), ("time", time)]
    entries = [c.name for c in times if c.role == "entry"]
    exits = [c.name for c in times if c.role == "time" and c.name not in entries]
    statuses = [c.name for c in rest if c.role == "event" and c.is_flag]
    if len(entries) == len(exits) == len(statuses) == 2:
        found = {"time": exits, "event": statuses, "entry": entries}
        return {"for pairs that enter late": [(role, x) for role in found for x in found[role]]}
    choices["for one lifetime"] = [("time", time)]
    whole = [c for c in rest if c.name != time and c.is_whole and not c.is_label]
    tallies = {c.role: c.name for c in whole if not c.is_flag}
    if tallies.keys() >= {"event", "censored"}:
        separate: list[Option] = [
            ("failures", tallies["event"]),
            ("suspensions", tallies["censored"]),
        ]
        choices["if those count units"] = [("time", time), *separate]
    elif len(numeric) == 2:
        for column in (c for c in whole if c.role in (None, "maybe count")):
            choices["with counts"] = [("time", time), ("count", column.name)]
            for value in sorted(column.words)[-1:] if column.is_code else ():
                marked: list[Option] = [("time", time), ("censored", f"{column.name}={value}")]
                choices[f"if {value} marks censoring"] = marked
        choices["for pairs"] = [("time", column.name) for column in numeric]
    return choices
