"""What an extrapolation assumes of each unit, besides the law that its covariates give."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from bayeslife.laws.extrapolated import Extrapolated, Life, SurvivingPair
from bayeslife.laws.mortality import Mortality
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.laws.waning import Waned
from bayeslife.likelihood.design import Design
from bayeslife.probability.adaptive import without_repeats


class Waning(NamedTuple):
    """The period in which each unit's hazard becomes that of its row in ``control``."""

    start: float
    end: float
    control: Design


class Scenario(NamedTuple):
    """Each unit's time already survived, its background mortality, and its effect's waning."""

    given: np.ndarray | None = None
    background: Mortality | None = None
    waning: Waning | None = None

    def take(self, rows: np.ndarray) -> Scenario:
        return Scenario(
            None if self.given is None else self.given[rows],
            self.background and self.background.take(rows),
            self.waning and self.waning._replace(control=self.waning.control.take(rows)),
        )

    @property
    def columns(self) -> list[np.ndarray]:
        """Arrays in which two rows agree only if they have the same scenario."""
        return [
            *([] if self.given is None else [self.given]),
            *(self.background.columns if self.background else []),
            *(self.waning.control.columns if self.waning else []),
        ]

    def life(self, law: Law | PairLaw, control: Law | PairLaw | None = None) -> Life:
        """The units' lives, from their laws and, with waning, from those of their controls."""
        if self.given is None and not (self.background or self.waning):
            return law
        if isinstance(law, PairLaw):
            return SurvivingPair(law, cast(np.ndarray, self.given))
        law = _shared(law)
        waned = self.waning and Waned(law, _shared(cast(Law, control)), *self.waning[:2])
        given = None if self.given is None else without_repeats(self.given)
        return Extrapolated(law, waned, self.background, given)


def _shared(law: Law) -> Law:
    """One law for all the rows, if they differ only in their scenarios."""
    return Law(law.family, {name: without_repeats(x) for name, x in law.params.items()})
