"""Relative survival: each unit also has a known background hazard."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import numpy as np

from bayeslife.families.degeneracy import ExactRows, width_of
from bayeslife.families.family import Family
from bayeslife.laws.univariate import Law
from bayeslife.schemes.laws import RowLaw, V
from bayeslife.schemes.layout import EXACT, INTERVAL, LEFT, RIGHT, Layout, Table
from bayeslife.schemes.row_residuals import LifeResiduals, RowResiduals
from bayeslife.schemes.scheme import Scheme, Task
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

_FAR_TOO_MANY = 5.0
"""The background at exit overstates that before it, but not by this factor."""
_FLAT_WIDTH = 1.57
"""The log ratio of the exponential law's quartiles."""
_NET = (
    "With a background hazard, the law and its predictions are net: as if the excess were the only "
    "cause of failure. For overall ones, give Python's predict the background, as background=."
)
_NO_CURVE = "{} cannot allow for a background hazard. Use plot.hazard, beside a spline's."


def _with_background(loglik: Value, log_survival: Value, background: Value) -> Value:
    """Add the failures by the background, whose own survival up to the row's region is a constant.

    At an exact time that gives ``(h + b) S``, and in an interval ``S(l) - S(u) exp(-b (u - l))``.
    The latter is a sum here, ``S(l) - S(u) + S(u) (1 - exp(-b (u - l)))``, so no digits cancel.
    """
    failing = xp.logaddexp(loglik, xp.log(background) + log_survival)
    return xp.where(background > 0, failing, loglik)


def _last_time(upper: Value, time: Value) -> Value:
    return xp.where(upper < np.inf, upper, time)


class WithBackground(Scheme):
    marks = reads = ("background",)
    cannot: ClassVar[Mapping[Task, str]] = {
        "simulation": (
            "The background is known only at the times seen, so new ones cannot be simulated."
        ),
        "test": (
            "A net law has no curve in the data to be tested against. Compare it with a more "
            "flexible family, such as spline."
        ),
        "curve": _NO_CURVE,
        "lives": _NO_CURVE,
    }
    is_net, plots = True, ()

    @property
    def _background(self) -> np.ndarray:
        return np.asarray(self.data.background)

    @property
    def _starts(self) -> np.ndarray:
        """The last time at which each row's units are known to have been running."""
        lower = self.data.region.within(self.data.truncation).lower
        return np.where(lower > -np.inf, lower, np.minimum(self.data.upper, 0))

    @property
    def _chances(self) -> np.ndarray:
        """The chance of a failure by the background alone in each interval; 0 in other rows."""
        widths = np.where(self.data.event, self.data.upper - self._starts, 0.0)
        return -np.expm1(-self._background * widths)

    @property
    def _part(self) -> np.ndarray:
        """The background's rate at a failure or chance in an interval; 0 if it caused none."""
        part = np.where(self.data.exact, self._background, self._chances)
        return np.where(self.data.needs_law, 0.0, part)

    def tabulate(self, real_line: bool, causes: Sequence[str] = ()) -> tuple[Layout, Table]:
        layout, columns = super().tabulate(real_line, causes)
        return layout, columns | {"background": self._part}

    @classmethod
    def log_observed(cls, law: RowLaw[V], layout: Layout, row: Mapping[str, V]) -> V:
        loglik = super().log_observed(law, layout, row)
        if {EXACT, LEFT, INTERVAL}.isdisjoint(layout.codes):
            return loglik
        end = row["upper0" if INTERVAL in layout.codes else "time0"]
        if INTERVAL in layout.codes and RIGHT in layout.codes:  # Even unused terms must be finite.
            end = law.apply(_last_time, end, row["time0"])
        return law.apply(_with_background, loglik, law.log_survival(end), row["background"])

    def is_unbounded(self, family: Family) -> bool:
        """Whether the law can shrink onto a few failures, leaving the rest to the background."""
        return len(family.names) > 1 and bool(self.data.failures @ ~self.data.needs_law)

    def degeneracy(self, law: Callable[[], Law], rows: ExactRows, places: np.ndarray) -> str | None:
        own = self.data.needs_law[places]
        if len(np.unique(rows.time[own])) > 1 + rows.slopes:  # The law must spread over these.
            return None
        excess = (net := law()).hazard(rows.time)
        shares = np.nan_to_num(excess / (excess + self._background[places] * ~own), nan=1.0)
        # Its width counts against a constant hazard's.
        width = width_of(net) / (np.ptp(rows.time) if net.family.real_line else _FLAT_WIDTH)
        return rows.degeneracy_of("the excess", shares, width)

    def row_residuals(self, law: Law) -> list[RowResiduals]:
        """The residuals of the excess, for which a failure counts by its share of the hazard."""
        data, ends = self.data, np.where(self.data.event, self.data.upper, self.data.time)
        own = np.where(
            data.exact, law.hazard(ends), np.expm1(law.logsf(self._starts) - law.logsf(ends))
        )
        odds = np.where((other := self._part) > 0, other / own, 0.0)
        log_spared = np.where(data.exact, 0.0, np.log1p(-other))
        return [LifeResiduals(data, law.cumhazard, 1 / (1 + odds), log_spared)]

    def concerns(self) -> list[str]:
        data = self.data
        # Where causes are known, any censored unit may have been lost to the background.
        most, counted = (data.units, " units") if data.causes else (data.failures.sum(), "")
        followed = self._starts - np.maximum(0 if data.entry is None else data.entry, 0)
        expected = data.count @ (self._background * followed + self._chances)
        concern = (
            f"The background alone would give about {expected:.0f} failures, but the data have "
            f"{most:.0f}{counted}. Check that it is a rate per unit of the data's time."
        )
        return super().concerns() + [concern] * bool(expected > _FAR_TOO_MANY * (most + 1))

    def remarks(self) -> list[str]:
        return [*super().remarks(), _NET]
