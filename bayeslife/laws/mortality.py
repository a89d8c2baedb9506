"""The population's mortality, as a hazard on each unit's own clock."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayeslife.laws.univariate import Law
from bayeslife.symbolic.expression import Numbers, scale


class ByLaw(NamedTuple):
    """A law of the age at death, for units that have the age ``age`` at time 0."""

    law: Law
    age: np.ndarray

    @property
    def columns(self) -> list[np.ndarray]:
        return [self.age]

    def take(self, rows: np.ndarray) -> ByLaw:
        return self._replace(age=self.age[rows])

    def hazard(self, t: Numbers) -> np.ndarray:
        return np.where(np.less(t, 0), 0.0, self.law.hazard(self.age + np.maximum(t, 0)))

    def cumhazard(self, t: Numbers) -> np.ndarray:
        return self.law.cumhazard(self.age + np.maximum(t, 0)) - self.law.cumhazard(self.age)

    def breaks(self, horizon: float) -> list[np.ndarray]:
        return [x - self.age for x in self.law._breaks()]


class ByTable(NamedTuple):
    """Constant ``rates`` from each of the ``ages`` to the next, in a row for each stratum.

    The last rate goes on. A unit is in a ``stratum``, and has the age ``age`` at time 0.
    """

    ages: np.ndarray
    rates: np.ndarray
    stratum: np.ndarray
    age: np.ndarray

    @property
    def columns(self) -> list[np.ndarray]:
        return [self.stratum, self.age]

    def take(self, rows: np.ndarray) -> ByTable:
        return self._replace(stratum=self.stratum[rows], age=self.age[rows])

    def _band(self, t: Numbers) -> np.ndarray:
        return np.searchsorted(self.ages, self.age + np.maximum(t, 0), "right") - 1

    def hazard(self, t: Numbers) -> np.ndarray:
        return np.where(np.less(t, 0), 0.0, self.rates[self.stratum, self._band(t)])

    def cumhazard(self, t: Numbers) -> np.ndarray:
        accrued = np.zeros_like(self.rates)
        accrued[:, 1:] = np.cumsum(self.rates[:, :-1] * np.diff(self.ages), axis=1)
        first, band, own = self._band(0), self._band(t), self.stratum
        before = accrued[own, first] + self.rates[own, first] * (self.age - self.ages[first])
        # Within the first band, a short time must not be rounded away beside the age.
        earlier, since = accrued[own, band] - before, self.ages[band] - self.age
        earlier, since = (np.where(band > first, x, 0.0) for x in (earlier, since))
        return earlier + scale(self.rates[own, band], np.maximum(t, 0) - since)

    def breaks(self, horizon: float) -> list[np.ndarray]:
        """The times at which the units enter their later bands, as far as a horizon."""
        first, width = self._band(0), np.diff(self.ages[-2:]).sum()
        steps = np.arange(1, (self._band(horizon) - first).max() + 1)
        # With bands beyond the last, units of whole ages all have the same breaks.
        ages = np.append(self.ages, self.ages[-1] + width * steps)
        return [ages[first + step] - self.age for step in steps]


Mortality = ByLaw | ByTable
