"""A quantity: a named functional of a law, with its options."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bayeslife.data.tables import TableLike
from bayeslife.families.family import Family
from bayeslife.likelihood.problem import Problem
from bayeslife.results.asked import Asked, Chosen, units_asked, waning_period
from bayeslife.results.quantities.cells import Cells, about
from bayeslife.results.quantities.functional import Axis, Functional, members_of
from bayeslife.results.quantities.options import OF_A_LIFE, Option
from bayeslife.results.questions import ContrastKind, Question, combined
from bayeslife.results.units import NewUnits, side_by_side

Definition = Functional | Callable[..., Functional]
"""A functional, or what makes one from the quantity's own options, which it takes by name."""
Cases = tuple[str, Sequence[object]] | None


@dataclass(frozen=True)
class Quantity:
    """A named functional: ``single`` for one lifetime or one member, and ``joint`` for a pair."""

    name: str
    single: Definition | None = None
    joint: Definition | None = None
    own: tuple[Option, ...] = ()
    ignores: tuple[str, ...] = ()
    """Options that earlier releases ignored. Each gives a warning, where others give an error."""
    wanes: bool = True
    """Whether the quantity follows from the whole hazard, so that an effect on it can wane."""

    @property
    def options(self) -> tuple[Option, ...]:
        return (*self.own, *(OF_A_LIFE if self.single else ()))

    def suits(self, family: Family) -> bool:
        return self.single is not None or family.dimension > 1

    def is_joint(self, family: Family, chosen: Chosen) -> bool:
        """Whether the quantity is asked of all the members together."""
        of_member = self.single is not None and "member" in chosen
        return family.dimension > 1 and self.joint is not None and not of_member

    def cases(self, family: Family, chosen: Chosen) -> Cases:
        """A needed option that was not given, with the values that each get a table."""
        if family.dimension == 1 or "member" in chosen or self.is_joint(family, chosen):
            return None
        return "member", members_of(family.dimension)

    def functional(self, family: Family, chosen: Chosen) -> Functional:
        """The functional of the fitted law, before any option that adjusts that law."""
        joint = self.is_joint(family, chosen)
        found = self.joint if joint else self.single
        assert found is not None
        if callable(found):
            found = found(**{x.name: chosen[x.name] for x in self.own if x.name in chosen})
        if joint or "member" not in chosen:
            return found
        return found.of_member(*members_of(family.dimension, chosen["member"]))

    def adjusted(self, problem: Problem, chosen: Chosen) -> Functional:
        wanted = self.functional(problem.family, chosen)
        for option in self.options:
            if option.adjust and option.name in chosen:
                wanted = option.adjust(problem, wanted, chosen)
        return wanted

    def axis(self, family: Family, chosen: Chosen) -> Axis | None:
        """What ``at`` means, if the quantity is a function of it."""
        case = {name: values[0] for name, values in filter(None, [self.cases(family, chosen)])}
        return self.functional(family, {**chosen, **case}).axis

    def is_of_time(self, family: Family, chosen: Chosen) -> bool:
        """Whether the quantity's points are single times."""
        axis = self.axis(family, chosen)
        return axis is not None and len(axis.names) == 1 and axis.holds != "probabilities"

    def needs_data(self, at: object) -> bool:
        """Whether the quantity is about the sample's own rows."""
        return False

    def cells(self, problem: Problem, asked: Asked, chosen: Chosen) -> Cells:
        wanted, at = self.adjusted(problem, chosen), asked.at
        if asked.paired and at is None:
            raise ValueError("paired=True needs at=, with a point for each row of the covariates.")
        if at is None and wanted.axis and wanted.axis.usual:
            at = wanted.axis.usual(problem)
        points, index = wanted.points(self.name, at)
        of_horizons = wanted.axis is not None and wanted.axis.holds == "horizons"
        if of_horizons and not problem.family.real_line and (points[0] < 0).any():
            raise ValueError(f"For {self.name!r} of a lifetime, no horizon can be negative.")
        joint = self.is_joint(problem.family, chosen)
        if asked.waning and (joint or not self.wanes):
            advice = "Give member=." if joint and self.single else "Ask for 'survival' or 'cdf'."
            raise ValueError(f"waning= is for the whole hazard of a single life. {advice}")
        if joint and "background" in chosen:
            raise ValueError("background= is for a single life. Give member=.")
        width = problem.family.dimension if joint else 1
        units = units_asked(problem, asked, chosen, len(index), width)
        if units.shares is not None and not wanted.mixed:
            raise ValueError(
                f"{self.name!r} of a mixed population is not an average of its units' own, so it "
                "takes no average=. Predict it for each unit."
            )
        return Cells(problem, wanted, units, points, index)

    def question(self, problem: Problem, asked: Asked, chosen: Chosen) -> Question:
        return about(*self.cells(problem, asked, chosen))


class Request(NamedTuple):
    """A quantity for some units, or its contrast between two ``sides``, of any model."""

    quantity: Quantity
    sides: tuple[Asked, ...]
    chosen: Chosen
    kind: ContrastKind = "difference"

    def against(
        self,
        versus: NewUnits | None,
        path: TableLike | None,
        kind: ContrastKind,
        waning: object = None,
    ) -> Request:
        """The contrast with other units, whose hazard the first side's may wane to."""
        [own] = self.sides
        other = own._replace(covariates=versus, path=path)
        if not own.average and any(x.covariates is None and x.path is None for x in (own, other)):
            raise TypeError("contrast needs covariates= or path=, and versus= or versus_path=.")
        if not (own.average or own.covariates is None or versus is None):
            side_by_side(own.covariates, versus)  # This refuses rows that cannot be matched.
        if waning is not None:
            own = own._replace(waning=(*waning_period(waning), other))
        return self._replace(sides=(own, other), kind=kind)

    def cells(self, problem: Problem) -> list[Cells]:
        return [self.quantity.cells(problem, each, self.chosen) for each in self.sides]

    def question(self, problem: Problem) -> Question:
        sides = [self.quantity.question(problem, each, self.chosen) for each in self.sides]
        return combined(sides, self.kind)
