"""A user's options for a table, and the record of how it was read."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NoReturn

from bayeslife.errors import DataError
from bayeslife.files.table import Table

Option = tuple[str, object]
Choices = dict[str, list[Option]]
"""The options that settle each reading, the likeliest first."""
FOR_REPAIRS = {
    "id", "time", "event", "censored", "entry", "cause", "start", "end", "as_of", "date_order",
    "unit", "where", "ignore", "text", "missing",
}  # fmt: skip
"""The options that a log of repairs takes, among those of columns and those that advice names."""


@dataclass
class Request:
    """A table and the options of `read_lifetimes`. Advice is spelled as flags or as keywords."""

    table: Table
    options: dict[str, Any]
    command_line: bool = False
    columns: dict[str, str] = field(default_factory=dict)
    """How each column was read, so far."""
    units: set[str] = field(default_factory=set)
    """The units in which times were returned."""

    def trial(self) -> Request:
        """A copy on which to try a reading, which leaves no record."""
        table = copy(self.table)
        table.notices = []
        return Request(table, self.options, self.command_line)

    def flag(self, name: str) -> str:
        return f"--{name.replace('_', '-')}" if self.command_line else f"{name}="

    def spell(self, *options: Option) -> str:
        if self.command_line:
            return " ".join(
                self.flag(n) + f" {shlex.quote(str(x))}" * (x is not True) for n, x in options
            )
        names = dict.fromkeys(name for name, _ in options)
        values = {name: [x for n, x in options if n == name] for name in names}
        return ", ".join(f"{n}={x if len(x) > 1 else x[0]!r}" for n, x in values.items())

    def _with_advice(self, text: str, choices: Mapping[str, Sequence[Option]]) -> str:
        offered = {case: x for case, x in choices.items() if self._allows(x)}
        advice = "; ".join(f"{case}, give {self.spell(*x)}" for case, x in offered.items())
        return f"{text} {advice[:1].upper()}{advice[1:]}." if advice else text

    def _allows(self, options: Sequence[Option]) -> bool:
        """Whether advice could be followed: pairs have no id, and repairs have few options."""
        names = [name for name, _ in options]
        if self.options["id"] and names.count("time") > 1:
            return False
        return not self.options["repairs"] or set(names) <= FOR_REPAIRS

    def ask(self, question: str, choices: Mapping[str, Sequence[Option]]) -> NoReturn:
        """Stop, with the options that settle each reading."""
        raise DataError(self._with_advice(question, choices))

    def warn(self, text: str, choices: Mapping[str, Sequence[Option]] | None = None) -> None:
        self.table.notices.append(self._with_advice(text, choices) if choices else text)

    def note(self, name: str, how: str) -> None:
        self.columns[name] = f"{self.columns[name]}; {how}" if name in self.columns else how
