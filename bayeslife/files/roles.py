"""The parts that a table's columns can play."""

from __future__ import annotations

from dataclasses import dataclass, field

from bayeslife.files.status import Status

TIME_ROLES = ("time", "lower", "upper", "start", "end", "failures", "suspensions")
TABLE_ROLES = ("deaths", "exposure")
ROLES = (
    *TIME_ROLES,
    "entry",
    "limit",
    "removed",
    "count",
    "weight",
    "background",
    "cause",
    "id",
    *TABLE_ROLES,
)


@dataclass
class Roles:
    columns: dict[str, list[str]] = field(default_factory=dict)
    statuses: list[Status] = field(default_factory=list)
    units: str | None = None
    """A column that gives each row's unit of time."""

    def __getitem__(self, role: str) -> list[str]:
        return self.columns.get(role, [])

    @property
    def has_status(self) -> bool:
        """Whether there is a status besides the causes, whose empty cells may be survivors."""
        return any(each.name not in self["cause"] for each in self.statuses)

    @property
    def time(self) -> str | None:
        """The first column of times, if there is one."""
        return next(iter(self["time"]), None)
