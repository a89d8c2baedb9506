"""The columns that have no role. Nothing that would change the answer is left out in silence."""

from __future__ import annotations

from dataclasses import dataclass

from bayeslife.data.columns import name_rows
from bayeslife.files import advice, clock, vocabulary
from bayeslife.files.evidence import STATUS_ROLES, Evidence
from bayeslife.files.request import FOR_REPAIRS, Choices, Request
from bayeslife.files.roles import Roles


@dataclass
class Unused:
    """The checks of unused columns. Once the times are named, only a needed one stops the run."""

    request: Request
    roles: Roles
    columns: list[Evidence]
    times_are_named: bool
    status_belongs: bool
    """Whether a status in this table would describe the chosen times."""

    def check(self) -> None:
        roles = self.roles
        for column in self.columns:
            name, hinted = column.name, vocabulary.hinted_option(column.name)
            if len(column.errors) and self._is_lacking(column):
                where = name_rows(column.errors.index, column.errors.tolist())
                question = f"Column {name!r} has a spreadsheet's error in {where}. Correct it."
                self.request.ask(question, {"to leave the column out": [("ignore", name)]})
            elif hinted and not roles[hinted] and column.numbers is not None:
                choices: Choices = {"if so": [(hinted, name)], "if not": [("ignore", name)]}
                self.request.warn(
                    f"Column {name!r} may hold the {hinted}s, but is not used.", choices
                )
            elif self._is_earlier(column):
                self._check_earlier_time(column)
            elif self._may_count(column):
                stop, guess = column.is_count and column.tabulates, "may count units"
                if self.request.options["repairs"]:
                    guess = "may count repairs, each of which needs a row of its own"
                self._doubt(column, guess, {"if so": [("count", name)]}, stop)
            elif column.repeats_an_identity and not roles["id"]:
                text = f"Column {name!r} repeats, but each row is taken as one unit."
                choices = {"if its rows continue each other": [("id", name)]}
                choices = choices if len(roles["entry"]) == 1 else {}
                if len(roles["time"]) < 2 and roles.columns.keys() <= FOR_REPAIRS:
                    choices["for a log of repairs"] = [("id", name), ("repairs", True)]
                self.request.warn(text, choices)
            elif roles.statuses or any(roles[x] for x in ("upper", "removed", "suspensions")):
                self._check_second_status(column)
            else:
                self._check_status(column)

    def _doubt(self, column: Evidence, guess: str, choices: Choices, stop: bool = False) -> None:
        question = f"Column {column.name!r} {guess}."
        choices = choices | {"if not" if choices else "to leave it out": [("ignore", column.name)]}
        if stop or not self.times_are_named:
            self.request.ask(question, choices)
        self.request.warn(f"{question} It is not used.", choices)

    def _is_lacking(self, column: Evidence) -> bool:
        """Whether the column is named for a role that no other column has."""
        if column.role in STATUS_ROLES:
            return not self.roles.statuses
        return column.role in ("count", "entry") and not self.roles[str(column.role)]

    def _may_count(self, column: Evidence) -> bool:
        beside_status = bool(self.roles.statuses) and column.may_count_events
        return not self.roles["count"] and (column.may_be_count or beside_status)

    def _is_earlier(self, column: Evidence) -> bool:
        times = self.roles["time"]
        names = ("entry",) if len(times) == 2 else ("entry", "lower")
        free = not (self.roles["entry"] or self.roles["lower"])
        return free and column.role in names and any(map(column.precedes, times))

    def _check_earlier_time(self, column: Evidence) -> None:
        if len(times := self.roles["time"]) == 2:
            names = [c.name for c in self.columns if c.role == "entry"]
            entries = names if len(names) == 2 else ["FIRST", "SECOND"]
            choices: Choices = {"if so": [("entry", name) for name in entries]}
            self._doubt(column, "may hold a member's times of entry", choices)
        else:
            choices = advice.for_an_earlier_time(column, times[0])
            choices = (
                choices if self.roles.statuses else advice.with_the_status(choices, self.columns)
            )
            self._doubt(column, "may be an earlier time of each unit", choices)

    def _check_second_status(self, column: Evidence) -> None:
        name = column.name
        if column.holds_causes and not self.roles["cause"] and len(self.roles["time"]) < 2:
            choices: Choices = {"to fit them as competing causes": [("cause", name)]}
            self.request.warn(
                f"Column {name!r} may hold modes of failure, which are pooled.", choices
            )
        elif column.is_named_status or column.is_worded_status:
            self.request.warn(f"Column {name!r} looks like a status, but is not used.")

    def _check_status(self, column: Evidence) -> None:
        roles, coded = self.roles, column.words == {"1", "2"}
        hinted = column.role in STATUS_ROLES or column.may_hide_status
        if not (hinted or column.is_worded_status or column.is_flag or coded):
            self._check_second_status(column)
        elif column.role == "covariate" or (coded and not hinted):
            self.request.warn(f"Column {column.name!r} looks like a status, but is not used.")
        else:
            # Causes and marks on the times may already tell failures from survivors.
            marked = any(clock.has_marks(self.request.table.cells[x]) for x in roles["time"])
            needed = self.status_belongs and not (roles["cause"] or marked)
            tallies = column.is_tally and all(
                self.request.table.cells[x].is_unique for x in roles["time"]
            )
            choices = advice.for_a_status(column, roles.time)
            self._doubt(
                column, "may be a status", choices, needed and (column.is_plain_status or tallies)
            )
