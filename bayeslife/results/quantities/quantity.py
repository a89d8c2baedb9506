"""A quantity: a named functional of a law, with its options."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bayeslife.data.tables import TableLike
from bayeslife.families.family import Family
from bayeslife.likelihood.problem import Problem
from bayeslife.results.new_groups import NewGroup
from bayeslife.results.quantities.functional import Axis, Functional, about, members_of
from bayeslife.results.quantities.options import OF_A_LIFE, Given, Option
from bayeslife.results.questions import Question
from bayeslife.results.units import NewUnits, find_units

Definition = Functional | Callable[..., Functional]
"""A functional, or what makes one from the quantity's own options, which it takes by name."""
Cases = tuple[str, Sequence[object]] | None


class Asked(NamedTuple):
    """The points and the units that a prediction is for."""

    at: Any
    covariates: NewUnits | None = None
    average: bool = False
    new_group: NewGroup = False
    path: TableLike | None = None


@dataclass(frozen=True)
class Quantity:
    """A named functional: ``single`` for one lifetime or one member, and ``joint`` for a pair."""

    name: str
    single: Definition | None = None
    joint: Definition | None = None
    own: tuple[Option, ...] = ()
    ignores: tuple[str, ...] = ()
    """Options that earlier releases ignored. Each gives a warning, where others give an error."""

    @property
    def options(self) -> tuple[Option, ...]:
        return (*self.own, *(OF_A_LIFE if self.single else ()))

    def suits(self, family: Family) -> bool:
        return self.single is not None or family.dimension > 1

    def is_joint(self, family: Family, given: Given) -> bool:
        """Whether the quantity is asked of all the members together."""
        of_member = self.single is not None and "member" in given
        return family.dimension > 1 and self.joint is not None and not of_member

    def cases(self, family: Family, given: Given) -> Cases:
        """A needed option that was not given, with the values that each get a table."""
        if family.dimension == 1 or "member" in given or self.is_joint(family, given):
            return None
        return "member", members_of(family.dimension)

    def functional(self, family: Family, given: Given) -> Functional:
        """The functional of the fitted law, before any option that adjusts that law."""
        joint = self.is_joint(family, given)
        found = self.joint if joint else self.single
        assert found is not None
        if callable(found):
            found = found(**{x.name: given[x.name] for x in self.own if x.name in given})
        if joint or "member" not in given:
            return found
        return found.of_member(*members_of(family.dimension, given["member"]))

    def adjusted(self, problem: Problem, given: Given) -> Functional:
        wanted = self.functional(problem.family, given)
        for option in self.options:
            if option.adjust and option.name in given:
                wanted = option.adjust(problem, wanted, given)
        return wanted

    def axis(self, family: Family, given: Given) -> Axis | None:
        """What ``at`` means, if the quantity is a function of it."""
        case = {name: values[0] for name, values in filter(None, [self.cases(family, given)])}
        return self.functional(family, {**given, **case}).axis

    def is_of_time(self, family: Family, given: Given) -> bool:
        """Whether the quantity's points are single times."""
        axis = self.axis(family, given)
        return axis is not None and len(axis.names) == 1 and axis.holds != "probabilities"

    def needs_data(self, at: object) -> bool:
        """Whether the quantity is about the sample's own rows."""
        return False

    def question(self, problem: Problem, asked: Asked, given: Given) -> Question:
        wanted, at = self.adjusted(problem, given), asked.at
        if at is None and wanted.axis and wanted.axis.usual:
            at = wanted.axis.usual(problem)
        points, index = wanted.points(self.name, at)
        of_horizons = wanted.axis is not None and wanted.axis.holds == "horizons"
        if of_horizons and not problem.family.real_line and (points[0] < 0).any():
            raise ValueError(f"For {self.name!r} of a lifetime, no horizon can be negative.")
        units = find_units(problem, *asked[1:])
        if units.shares is not None and not wanted.mixed:
            raise ValueError(
                f"{self.name!r} of a mixed population is not an average of its units' own, so it "
                "takes no average=. Predict it for each unit."
            )
        return about(problem, wanted, units, points, index)
