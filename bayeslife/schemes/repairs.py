"""Repairs that leave a unit as old as it was: a Poisson process, whose rate is the law's hazard.

Each stretch between two repairs has the likelihood of a life that enters late, so only what
follows from the likelihood differs.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, cast

import numpy as np
from scipy.special import chdtrc

from bayeslife.data.observations import Observations
from bayeslife.data.repairs import Repairs
from bayeslife.families import catalogue
from bayeslife.families.family import Family
from bayeslife.laws.univariate import Law
from bayeslife.limits import check_size
from bayeslife.schemes.laws import DrawingLaw, FittedLaws, NewData, V
from bayeslife.schemes.layout import Layout, Table
from bayeslife.schemes.scheme import Scheme, Task
from bayeslife.schemes.units import ByUnit
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

_FEWEST_TO_RESAMPLE = 10
"""The bootstrap of fewer units has too few distinct samples, and that of one has no spread."""
_MATERIAL, _NO_CHANCE = 1.3, 0.01
"""The ratio to Poisson's variance that matters, and the p-value that it must be below."""
_NO_CURVE = "{} is for units that fail once. For repairs, use plot.mean_cumulative."
_RATE = (
    "These are repairs, as a Poisson process: 'hazard' is their rate, and 'cumhazard' their mean "
    "number per unit. 'survival', 'quantile' and 'mean' are of the time to the first."
)


def _accrued(log_survival: Value, at_entry: Value = 0.0) -> Value:
    return xp.maximum(at_entry - log_survival, 0.0)


class Repaired(ByUnit):
    marks, container = ("sequence",), Repairs
    data: Repairs
    cannot: ClassVar[Mapping[Task, str]] = {"curve": _NO_CURVE, "lives": _NO_CURVE}
    recurs, plots = True, ("mean_cumulative",)

    @property
    def _entry(self) -> np.ndarray:
        return cast(np.ndarray, self.data.entry)

    def _expected(self, law: Law) -> np.ndarray:
        """The expected number of repairs in each row's stretch."""
        return law.cumhazard(self.data.time) - law.cumhazard(self._entry)

    @property
    def sample_size(self) -> float:
        """The number of repairs, which are independent even within one unit."""
        return max(float(self.data.failures.sum()), 1.0)

    def remarks(self) -> list[str]:
        told = self.data.reading  # A file's warnings are among the notes already.
        return [*([] if told else self.data.concerns()), *super().remarks(), _RATE]

    def dispersion(self, laws: Callable[[], FittedLaws], free: int) -> list[str]:
        """Dean and Lawless's (1989) score test, in "Tests for detecting overdispersion"."""
        data, units = self.data, self.points()[0]
        expected = np.bincount(units, data.count * self._expected(laws().of(None)))
        seen = np.bincount(units, data.failures)
        excess, squares = np.sum((seen - expected) ** 2 - seen), np.sum(expected**2)
        if not excess > (_MATERIAL - 1) * expected.sum():
            return []
        return [
            f"The units' numbers of repairs have {1 + excess / expected.sum():.2g} times the "
            "variance of Poisson counts, so the intervals are too short. Give the units as "
            "cluster=, or add a frailty of the unit to a formula on the hazard."
        ] * bool(chdtrc(1, excess**2 / (2 * squares)) < 2 * _NO_CHANCE)

    def usual_families(self) -> list[Family]:
        return [*map(catalogue.family, catalogue.FOR_REPAIRS)]

    def as_units(self, layout: Layout, table: Table) -> tuple[Layout, Table]:
        """Each unit's number of repairs."""
        layout, table = super().as_units(layout, table)
        repairs = np.bincount(self.points()[0], self.data.event)
        return layout._replace(truncation=(), response=("repairs",)), table | {"repairs": repairs}

    @classmethod
    def draws_need(cls, layout: Layout) -> dict[str, str]:
        return {} if layout.response else super().draws_need(layout) | {"time0": "end"}

    @classmethod
    def draw(cls, law: DrawingLaw[V], layout: Layout, row: Mapping[str, V]) -> V:
        """Draw the number of repairs in each row's stretch."""
        ends = (law.log_survival(row[name]) for name in ("time0", "after0") if name in row)
        return law.draw_counts(law.apply(_accrued, *ends), 0.0)

    def new_units(self, laws: FittedLaws, rng: np.random.Generator) -> NewData:
        """New repairs in the same stretches of watch, each of which keeps its row as an end."""
        data, old = self.data.by_unit(), self.data.rows_by_unit
        expected = self._expected(laws.of(None))[old]
        check_size("units", expected.sum(), "Each simulated repair needs a row.")
        rows = np.repeat(np.arange(len(data)), rng.poisson(expected))
        law, entry = laws.of(old[rows]), self._entry[old]
        accrued = law.cumhazard(entry[rows]) + expected[rows] * rng.random(len(rows))
        times = np.clip(
            law.inverse_cumhazard(accrued), np.nextafter(entry, np.inf)[rows], data.time[rows]
        )
        # An old repair ends no watch, but leaving it as an end changes no likelihood.
        rows = np.append(rows, kept := np.flatnonzero(data.time > entry))
        repaired = np.arange(len(rows)) < len(times)
        times = np.append(times, data.time[kept])
        return NewData(
            Repairs(np.asarray(data.id)[rows], times, repaired, entry[rows], None), old[rows]
        )

    def resample(self, laws: FittedLaws, rng: np.random.Generator) -> NewData:
        few = self.data.units < _FEWEST_TO_RESAMPLE
        return self.simulate(laws, rng) if few else super().resample(laws, rng)

    def still_running(self, member: int) -> NewData:
        """Every unit, at its end of watch."""
        rows = np.flatnonzero(self.data.last_rows & (self.data.count > 0))
        last = self.data.take(rows)
        return NewData(last.with_times(last.time, np.full(len(rows), False), None), rows)

    def residuals(self, law: Any) -> dict[str, Observations]:
        """The expected number of repairs between each repair and the next, or the end of watch."""
        data, gaps = self.data, np.maximum(self._expected(law), 0)
        ends = {"lower": gaps, "upper": np.where(data.event, gaps, np.inf)}
        return {"": Observations.from_arrays(**ends, time=gaps, count=data.count)}

    def distances(self, law: Any) -> dict[str, float]:
        """The distances of the gaps, each of which counts. A tie would make ``ad`` infinite."""
        tied = (self.data.failures * (self.data.time == self._entry)).any()
        return Scheme.distances(self, law) | ({"ad": np.nan} if tied else {})
