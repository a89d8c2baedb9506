"""The actuary's quantities: annuities, and the chance of dying within a band of ages."""

from __future__ import annotations

from functools import partial
from typing import get_args

import numpy as np

from bayeslife.errors import unknown
from bayeslife.families.family import Family
from bayeslife.families.parameters import POSITIVE
from bayeslife.laws.annuities import Payments, Status
from bayeslife.laws.univariate import Law
from bayeslife.results import mixing
from bayeslife.results.asked import Chosen
from bayeslife.results.quantities.functional import PAIR, PROBABILITY, Axis, Functional, members_of
from bayeslife.results.quantities.lifetime import among_survivors
from bayeslife.results.quantities.options import Option
from bayeslife.results.quantities.quantity import Cases, Quantity

_AGE, _AGES = Axis(("age",), holds="ages"), PAIR._replace(holds="ages")


def _payments(interest: float | None = None, **terms: float) -> Payments:
    if interest is None:
        raise ValueError("An annuity needs interest=, per unit of time, such as 0.05.")
    return Payments(interest, **terms).checked()


def _on_life(status: Status | None = None, **terms: float) -> Functional:
    payments = _payments(**terms)
    if status is not None:
        raise ValueError("status= is for both lives of a pair, and so goes without member=.")
    return among_survivors(payments.on_life, _AGE)._replace(averaged=True, costly=True)


def _on_pair(status: Status | None = None, **terms: float) -> Functional:
    payments = _payments(**terms)
    if status is None or status not in get_args(Status):
        raise ValueError(unknown("status", status, get_args(Status)))
    joint = partial(payments.on_pair, status=status)
    return Functional(joint, _AGES, POSITIVE, mixing.AMONG_SURVIVORS, costly=True)


class _Annuity(Quantity):
    def cases(self, family: Family, chosen: Chosen) -> Cases:
        needs_status = self.is_joint(family, chosen) and "status" not in chosen
        return ("status", get_args(Status)) if needs_status else None

    def functional(self, family: Family, chosen: Chosen) -> Functional:
        if chosen.get("member") not in (None, *members_of(family.dimension)):
            raise ValueError("An annuity's member= is 0 or 1, of a pair; or give status='last'.")
        if "given" in chosen and self.is_joint(family, chosen):
            raise ValueError("A pair's annuity is given that both are alive at the ages in at=.")
        return super().functional(family, chosen)


_CONTRACT = (
    Option("interest", "Of an annuity, as 0.05."),
    Option("status", "Of a pair's annuity: joint or last.", str),
    Option("term", "How long an annuity lasts at most."),
    Option("frequency", "Its payments in a unit of time."),
)
ANNUITY = _Annuity("annuity", _on_life, _on_pair, _CONTRACT, ignores=("other",))


def _dying(law: Law, band: np.ndarray) -> np.ndarray:
    alive = law.logsf(band[..., 0])
    with np.errstate(invalid="ignore"):
        return np.where(alive > -np.inf, 0.0 - np.expm1(law.logsf(band[..., 1]) - alive), 1.0)


_AMONG_ENTRANTS = mixing.Mixing(condition=lambda law, band: law.logsf(band[..., 0]))
DYING = Quantity("dying", Functional(_dying, Axis(("age", "end")), PROBABILITY, _AMONG_ENTRANTS))
"""The chance of dying between two ages, given survival to the first."""
