"""The cumulative incidence of competing causes."""

from __future__ import annotations

from bayeslife.families.family import Family
from bayeslife.laws.causes import CauseNames, cause_positions
from bayeslife.results.asked import Chosen
from bayeslife.results.quantities.functional import TIME, Functional, linear
from bayeslife.results.quantities.options import AGE, BACKGROUND, CAUSE, GIVEN, WITHOUT, Option
from bayeslife.results.quantities.quantity import Cases, Quantity


def incidence_of(cause: CauseNames | None = None, without: CauseNames | None = None) -> Functional:
    """The incidence of some causes, among those that ``without`` leaves."""
    if cause is None:
        raise ValueError("'incidence' needs a cause, which only predict and contrast take.")

    found = linear(lambda law, t: law.incidence(t, cause), TIME)
    found = found._replace(costly=True, reads_labels=True)
    return found if without is None else found.of_derived_law(lambda law: law.without(without))


def causes_left(family: Family, without: CauseNames | None) -> list[str]:
    """Each cause that has an incidence."""
    if without is None and family.structure.causes:
        return list(family.structure.causes)
    removed = cause_positions(family, () if without is None else without)
    return [name for i, name in enumerate(family.structure.causes) if i not in removed]


class _Incidence(Quantity):
    @property
    def options(self) -> tuple[Option, ...]:
        return (*self.own, GIVEN, BACKGROUND, AGE)

    def cases(self, family: Family, chosen: Chosen) -> Cases:
        if "cause" not in chosen:
            return "cause", causes_left(family, chosen.get("without"))
        cause_positions(family, chosen["cause"])
        return None


_CAUSES = tuple(each._replace(adjust=None) for each in (CAUSE, WITHOUT))
INCIDENCE = _Incidence("incidence", incidence_of, own=_CAUSES, ignores=("other",), wanes=False)
