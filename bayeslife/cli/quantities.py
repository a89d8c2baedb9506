"""Quantities and their points, as the command line spells them."""

from __future__ import annotations

from typing import Any, NamedTuple

from bayeslife.cli.options import flag_of, number, parsed
from bayeslife.errors import unknown
from bayeslife.families.family import Family
from bayeslife.results.asked import Chosen
from bayeslife.results.quantities.actuarial import ANNUITY
from bayeslife.results.quantities.registry import QUANTITIES, find_quantity

LIFE_TABLE = "life-table"


def read_point(text: str, flag: str = "--at") -> list[float]:
    return [number(x, flag) for x in text.split(",")]


def grouped(points: list[list[float]], name: str, family: Family, chosen: Chosen) -> list | None:
    """The values of ``--at``: as they were grouped for a joint quantity, and otherwise singly."""
    joint = name != LIFE_TABLE and find_quantity(name, family).is_joint(family, chosen)
    if not joint:
        return [x for point in points for x in point] or None
    ages = name == ANNUITY.name and all(len(point) == 1 for point in points)
    if not ages and any(len(point) != family.dimension for point in points):
        raise ValueError("For pairs, give --at two times, as in 3,5; or choose a --member.")
    return points or None


class Requested(NamedTuple):
    """A quantity for the report, written as ``annuity:at=65:interest=0.03``."""

    name: str
    points: list[list[float]]
    chosen: Chosen

    @classmethod
    def read(cls, text: str) -> Requested:
        written, *settings = text.split(":")
        if (name := written.replace("_", "-")) not in QUANTITIES:
            raise ValueError(unknown("quantity", written, QUANTITIES))
        options = {flag_of(each.name): each for each in QUANTITIES[name].options}
        texts: dict[str, list[str]] = {}
        for flag, _, value in (setting.partition("=") for setting in settings):
            if flag not in ("at", *options):
                raise ValueError(unknown(f"option of {name}", flag, ["at", *options]))
            texts.setdefault(flag, []).append(value)
        points = [*map(read_point, texts.pop("at", []))]
        own = ((options[flag], values) for flag, values in texts.items())
        return cls(name, points, {x.name: parsed(x, values) for x, values in own})

    def settings(self, family: Family) -> dict[str, Any]:
        """The arguments of `predict`."""
        at = {"at": grouped(self.points, self.name, family, self.chosen)} if self.points else {}
        return {"quantity": self.name, **at, **self.chosen}
