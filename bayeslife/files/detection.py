"""Detecting the role of each column.

A column is used if only one reading of it is possible. If several are, the reader stops and gives
the options that settle it; but once the user has named the times, it mostly warns and goes on.
"""

from __future__ import annotations

import re

from bayeslife.errors import DataError, unknown
from bayeslife.files import advice, clock, intervals, status, vocabulary
from bayeslife.files.evidence import (
    Evidence,
    may_be_pairs,
    may_be_tallies,
    separate_columns,
)
from bayeslife.files.numbers import is_datum
from bayeslife.files.request import FOR_REPAIRS, Choices, Option, Request
from bayeslife.files.roles import ROLES, TABLE_ROLES, TIME_ROLES, Roles
from bayeslife.files.status import Status
from bayeslife.files.table import listed
from bayeslife.files.unused import Unused

_SELF_NAMED = ("entry", "lower", "upper", "removed", "count")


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
        for column in map(self.evidence.__getitem__, self.table.chosen):
            is_status = column.is_named_status or column.is_worded_status
            if column.role == "endpoint" or not (is_status or column.cells.nunique() > 1):
                self.aside.add(column.name)
        if options["repairs"]:
            self._begin_log()
        self.told = any(self.roles[role] for role in TIME_ROLES)
        if self.roles["failures"] or self.roles["suspensions"]:
            called = [c.name for c in self.rest if c.role == "time" and c.may_be_time]
            self.roles.columns |= {"time": called} if called and not self.roles["time"] else {}
        self._find_table()
        self._check_endpoints()
        if not (self.told or any(self.roles[role] for role in TABLE_ROLES)):
            self._find_times()
        for name in self.roles["upper"] + self.roles["end"]:
            clock.open_ends(request, name)
        self._find_status()
        self._find_count()
        self.roles.units = next((c.name for c in self.rest[::-1] if c.holds_units), None)
        if not self.roles["deaths"]:
            self._find_last_inspection()
            Unused(request, self.roles, self.rest, self.told, self._status_belongs).check()

    @property
    def rest(self) -> list[Evidence]:
        used = [*self.roles.columns.values(), [s.name for s in self.roles.statuses]]
        taken = {name for names in used for name in names} | self.aside | {self.roles.units}
        return [column for name, column in self.evidence.items() if name not in taken]

    def _take_options(self) -> None:
        table, options = self.table, self.request.options
        given = {role: listed(options[role]) for role in (*ROLES, "event", "censored")}
        if given["start"]:  # Beside dates, a limit may be one date for all rows.
            given["limit"] = [x for x in given["limit"] if table.find(x) or not is_datum(str(x))]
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

    def _begin_log(self) -> None:
        """Check the options for a log of repairs, and take a status in the words of such logs."""
        for role in sorted(self.roles.columns.keys() - FOR_REPAIRS):
            raise DataError(f"{self.request.flag(role)} does not apply to repairs.")
        if not self.roles["id"]:
            labels = [c for c in self.rest if c.role == "label" and not c.cells.is_unique]
            self.request.ask(
                "A log of repairs needs a column that names each row's unit, even for one system.",
                {"to choose it": [("id", labels[0].name if labels else "COLUMN")]},
            )
        worded = [c for c in self.rest if status.is_of_a_log(c.words) and c.cells.nunique() > 1]
        named = any(c.is_named_status for c in self.rest if c not in worded)
        if len(worded) == 1 and not (self.roles.statuses or named):
            self.roles.statuses.append(Status(worded[0].name, "event"))

    def _find_table(self) -> None:
        """Find deaths and exposures by age, if they were asked for or the columns are called so."""
        roles, found = self.roles, {}
        for role in ("time", *TABLE_ROLES):
            called = [c.name for c in self.rest if vocabulary.table_role(c.name) == role]
            # Beside lx, ex is the expectation of life.
            called = [name for name in called if name != "ex" or "lx" not in self.evidence]
            found[role] = roles[role] or (called if len(called) == 1 else [])
        if any(roles[role] for role in TABLE_ROLES):
            roles.columns |= {role: names for role, names in found.items() if names}
        elif all(found.values()) and not (self.told or roles.statuses):
            deaths = self.evidence[found["deaths"][0]]
            roles.columns |= {} if deaths.is_flag else found

    def _check_endpoints(self) -> None:
        for column in (c for c in self.rest if c.role == "endpoint" and c.cells.nunique() > 1):
            name, first = column.name, column.cells.iloc[0].strip()
            question = f"Column {name!r} suggests that the rows are of several endpoints."
            choices: Choices = {f"for the rows of {first}": [("where", f"{name}={first}")]}
            if not (self.told or self.roles["deaths"]):
                self.request.ask(question, choices | {"to pool them all": [("ignore", name)]})
            self.request.warn(f"{question} All are pooled.", choices)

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
            time = advice.likeliest_lifetime(
                [c for c in self.rest if c.may_be_time and not c.is_label]
            )
            choices = {"if they count units": [("time", time), *apart], "if they are times": apart}
            self.request.ask(
                f"Columns {apart[0][1]!r} and {apart[1][1]!r} may hold times or numbers of units.",
                choices if len(self.rest) > 2 else {"if they are times": apart},
            )
        return found

    def _only_times(self) -> list[str]:
        rest = self.rest
        numeric = [c for c in rest if c.may_be_time and not c.holds_dates]
        times = [c for c in numeric if not (c.is_label or c.is_count)] or numeric[: len(rest) == 1]
        if len(times) == 2 and "inspected" in times[0].name and times[0].precedes(times[1].name):
            return [times[1].name]
        dates = [c for c in rest if c.holds_dates]
        if len(dates) > bool(times) and not any(c.role == "time" for c in times):
            question = (
                f"The times seem to be dates, in {' and '.join(repr(c.name) for c in dates)}."
            )
            self.request.ask(question, advice.for_dates(self.request, dates))
        # Numbers of units beside their times might as well be the other members of pairs.
        numbered = len(numeric) == len(rest) == 2 and any(
            c.is_label and c.name != "1" for c in rest
        )
        if len(times) == 1 and not numbered and (self.table.has_header or len(numeric) == 1):
            return [times[0].name]
        statuses = len(self.roles.statuses) + sum(c.is_flag or c.is_named_status for c in rest)
        if len(times) != 2 or statuses not in (0, 2) or not may_be_pairs(*times):
            question = f"Say which columns to use, of: {', '.join(self.evidence)}."
            choices = advice.for_times(times, numeric, rest)
            self.request.ask(
                question, choices if self.roles.statuses else advice.with_the_status(choices, rest)
            )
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
            for lower in roles["lower"][:1]:
                roles.statuses += intervals.status_beside(
                    self.request, self.rest, lower, roles["upper"][0]
                )
            return
        found = self._likeliest_statuses(times) or self._unnamed_flags(len(times))
        if not times or len(found) != len(times):
            return
        belongs = roles["end"] or self._status_belongs
        if self.told and not (belongs and all(c.is_surely_status for c in found)):
            return
        roles.statuses += map(self._status_of, found)
        if self.told:
            self.request.warn(
                f"Column {' and '.join(repr(c.name) for c in found)} is used as the status.",
                {"to leave it out": [("ignore", column.name) for column in found]},
            )

    @property
    def _status_belongs(self) -> bool:
        """Whether a status would describe the chosen times, which may be another quantity."""
        if not self.roles.time:
            return False
        time = self.evidence[self.roles.time]
        named = time.role == "time" or "time" in time.name
        is_time = (named and time.name != "age") or time.has_a_status
        return is_time or not any(c.role == "time" and c.may_be_time for c in self.rest)

    def _likeliest_statuses(self, times: list[str]) -> list[Evidence]:
        found = [c for c in self.rest if c.is_named_status or c.is_worded_status]
        found = [c for c in found if c.is_flag] or found
        if len(times) != 1:
            return found
        stem = set(vocabulary.tokens(times[0]))
        related = [c for c in found if stem & set(vocabulary.tokens(c.name))]
        found = related or found
        number = re.findall(r"\d+", times[0])  # As time2 goes with event2.
        numbered = [c for c in found if re.findall(r"\d+", c.name) == number]
        if number or any(re.sub(r"\d", "", c.name) == times[0] for c in self.rest):
            found = numbered or found
        found = [c for c in found if c.name == "event" and not related] or found
        if len(found) > 1:
            first, *others = (column.kinds(self.request) for column in found)
            if first is not None and all(map(first.equals, others)):  # They say the same.
                self.aside |= {column.name for column in found[1:]}
                return found[:1]
        return found

    def _unnamed_flags(self, count: int) -> list[Evidence]:
        """Columns of yes and no that are not named as statuses, if the table has nothing else."""
        flags = [c for c in self.rest if not c.is_label or (c.is_flag and c.stated_sense)]
        if len(flags) != count or not all(c.is_flag for c in flags):
            return []
        if not all(c.stated_sense or not (c.role or self.told) for c in flags):
            return []
        for column in (c for c in flags if c.named and not c.is_worded_status):
            name, sense = column.name, column.stated_sense
            # Without a word for either fate, a phrase is as likely to tell of survival.
            is_phrase = sum(len(word) > 1 for word in vocabulary.tokens(name)) > 1
            if not (sense or column.explains_itself) and (is_phrase or vocabulary.sense_of(name)):
                return []
            meaning, other = (
                ("censored", "event") if sense == "censored" else ("a failure", "censored")
            )
            self.request.warn(
                f"Column {name!r} is taken as the status, with 1 or yes for {meaning}.",
                {"for the opposite": [(other, name)], "if it is no status": [("ignore", name)]},
            )
        return flags

    def _status_of(self, column: Evidence) -> Status:
        name = column.name
        if column.role == "doubtful" and not column.explains_itself:
            if vocabulary.tokens(name) == ["cens"]:  # R's tables use it both ways, mostly this one.
                choices: Choices = {"if it means censored": [("censored", name)]}
                self.request.warn(f"In column {name!r}, 1 is read as a failure.", choices)
            elif status.is_yes_or_no(column.words) or column.words <= vocabulary.TICKS:
                choices = advice.for_a_status(column, self.roles.time)
                self.request.ask(f"Programs use a column called {name!r} both ways.", choices)
        return Status(name, column.sense)

    def _find_count(self) -> None:
        roles, found = self.roles, [column for column in self.rest if column.is_count]
        if any(roles[x] for x in ("count", "removed", "failures", *TABLE_ROLES)) or len(found) != 1:
            return
        if self.told and found[0].may_be_a_measurement:
            return
        name = found[0].name
        roles.columns["count"] = [name]
        if self.told:
            self.request.warn(
                f"Column {name!r} is used as the number of units in each row.",
                {"to leave it out": [("ignore", name)]},
            )

    def _find_last_inspection(self) -> None:
        roles = self.roles
        if len(roles["time"]) == 1 and not (roles["entry"] or roles["lower"]):
            found = (c for c in self.rest if "inspect" in c.name and c.role in ("entry", "lower"))
            for name in [c.name for c in found if c.precedes(roles["time"][0])][:1]:
                roles.columns["lower"] = [name]
