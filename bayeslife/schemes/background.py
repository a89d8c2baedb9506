"""Relative survival: each unit also has a known background hazard."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from bayeslife.families.degeneracy import ExactRows, width_of
from bayeslife.families.family import Family
from bayeslife.laws.univariate import Law
from bayeslife.schemes.laws import RowLaw, V
from bayeslife.schemes.layout import EXACT, Layout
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


def _with_background(
    loglik: Value, log_survival: Value, background: Value, code: Value = EXACT
) -> Value:
    """Make a failure's term ``log((h + background) * S)``. The background's own S is a constant."""
    failing = xp.logaddexp(loglik, xp.log(background) + log_survival)
    return xp.where(xp.equal(code, EXACT), failing, loglik)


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

    @classmethod
    def log_observed(cls, law: RowLaw[V], layout: Layout, row: Mapping[str, V]) -> V:
        loglik = super().log_observed(law, layout, row)
        if EXACT not in layout.codes:
            return loglik
        own = (row[name] for name in ("background", "code") if name in row)
        return law.apply(_with_background, loglik, law.log_survival(row["time0"]), *own)

    def is_unbounded(self, family: Family) -> bool:
        """Whether the law can shrink onto a few failures, leaving the rest to the background."""
        return len(family.names) > 1

    def degeneracy(self, law: Callable[[], Law], rows: ExactRows, places: np.ndarray) -> str | None:
        excess = (net := law()).hazard(rows.time)
        shares = np.nan_to_num(excess / (excess + self._background[places]), nan=1.0)
        # Its width counts against a constant hazard's.
        width = width_of(net) / (np.ptp(rows.time) if net.family.real_line else _FLAT_WIDTH)
        return rows.degeneracy_of("the excess", shares, width)

    def row_residuals(self, law: Law) -> list[RowResiduals]:
        """The residuals of the excess, for which a failure counts by its share of the hazard."""
        odds = np.where(self._background > 0, self._background / law.hazard(self.data.time), 0.0)
        return [LifeResiduals(self.data, law.cumhazard, 1 / (1 + odds))]

    def concerns(self) -> list[str]:
        data = self.data
        followed = data.time - np.maximum(0 if data.entry is None else data.entry, 0)
        expected, failures = data.count @ (self._background * followed), data.failures.sum()
        concern = (
            f"The background alone would give about {expected:.0f} failures, but the data have "
            f"{failures:.0f}. Check that it is a rate per unit of the data's time."
        )
        return super().concerns() + [concern] * bool(expected > _FAR_TOO_MANY * (failures + 1))

    def remarks(self) -> list[str]:
        return [*super().remarks(), _NET]
