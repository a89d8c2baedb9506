"""The actuary's quantities: annuities, and the chance of dying within a band of ages."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple, cast, get_args

import numpy as np

from bayeslife.errors import unknown
from bayeslife.families.parameters import POSITIVE
from bayeslife.laws.annuities import Payments, Status
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.results import mixing
from bayeslife.results.quantities import PROBABILITY, MemberName, Quantity, of_member


class Contract(NamedTuple):
    """The arguments of `predict` that describe an annuity."""

    interest: float | None = None
    status: Status | None = None
    term: float | None = None
    frequency: float | None = None

    def quantity(self, dimension: int, member: MemberName) -> Quantity:
        if self.interest is None:
            raise ValueError("An annuity needs interest=, per unit of time, such as 0.05.")
        given = {n: x for n, x in self._asdict().items() if x is not None and n != "status"}
        payments = Payments(**given).checked()
        if dimension == 2 and member is None:
            if self.status not in get_args(Status):
                raise ValueError(unknown("status", self.status, get_args(Status)))
            joint = partial(payments.on_pair, status=cast(Status, self.status))
            return Quantity(
                joint, "ages", POSITIVE, mixing.given(PairLaw.logsf, joint), costly=True
            )
        if self.status is not None:
            raise ValueError("status= is for both lives of a pair, and so goes without member=.")
        if member not in (None, *(0, 1)[: 2 * (dimension - 1)]):
            raise ValueError("An annuity's member= is 0 or 1, of a pair; or give status='last'.")
        single = payments.on_life
        life = Quantity(single, "age", POSITIVE, mixing.among_survivors(single), costly=True)
        return of_member(life, member)


def _dying(law: Law, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    alive = law.logsf(start)
    with np.errstate(invalid="ignore"):
        return np.where(alive > -np.inf, 0.0 - np.expm1(law.logsf(end) - alive), 1.0)


def _dying_among(law: Law, shares: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return mixing.among_survivors(partial(_dying, end=end))(law, shares, start)


DYING = Quantity(_dying, "age", PROBABILITY, _dying_among)
"""Between two ages, given survival to the first."""
