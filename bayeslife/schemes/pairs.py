"""Pairs of lifetimes, which may be tied."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data.conversion import as_observations
from bayeslife.data.lifetimes import Lifetimes
from bayeslife.data.observations import Observations
from bayeslife.data.pairs import Pairs
from bayeslife.errors import DataError
from bayeslife.families import catalogue
from bayeslife.families.bivariate import Bivariate
from bayeslife.families.composition import CopulaName, coupled
from bayeslife.families.family import Family
from bayeslife.laws.pair_formulas import log_conditional_sf
from bayeslife.laws.pairs import PairLaw
from bayeslife.schemes.laws import FittedLaws, NewData
from bayeslife.schemes.layout import Layout
from bayeslife.schemes.residuals import as_cumhazard
from bayeslife.schemes.row_residuals import LifeResiduals, RowResiduals
from bayeslife.schemes.sampling import censoring_times, failure_times, last_seen
from bayeslife.schemes.scheme import Scheme, Task

_MOSTLY = 0.5
"""Censoring is shared if this share of the doubly censored pairs ends at one time."""


_SAME_FOLLOW_UP = 1e-3
"""Differences of rounded ages agree to this share."""
_SAME_WIDTH = 1e-3
"""Resolutions that agree to this share differ only by the rounding of floats."""
_NEARLY_TIED = 1e-10
"""Two members' times almost never agree to this share by chance, even among a million pairs."""


class Paired(Scheme):
    container = Pairs
    data: Pairs
    enters_late = _needs_schedule = False

    @classmethod
    def applies_to(cls, data: Observations) -> bool:
        return data.dimension == 2

    def obstacle(self, task: Task) -> str | None:
        if task == "em" and self.data.truncation:
            return "EM for pairs takes no delayed entry. Use method='ml'."
        return super().obstacle(task)

    @property
    def _ties(self) -> np.ndarray:
        return self.data.exact.all(axis=1) & (self.data.time[:, 0] == self.data.time[:, 1])

    def check_model(self, family: Family, fixed: Mapping[str, float]) -> None:
        name = cast(Bivariate, family).tie_parameter
        if name is not None and fixed.get(name) != 0:
            return
        if ties := self.data.count[self._ties].sum():
            model = f"With {name} fixed at 0 this model" if name else family.name
            remedy = "Free it" if name else "Use a common shock"
            raise DataError(
                f"{model} allows no ties, but the data have {ties:.0f}. {remedy} or, if the ties "
                "come from rounding, pass Pairs(..., resolution=)."
            )

    def concerns(self) -> list[str]:
        close = np.isclose(self.data.time[:, 0], self.data.time[:, 1], _NEARLY_TIED, 0)
        near = self.data.count[self.data.exact.all(axis=1) & close & ~self._ties].sum()
        concern = (
            f"In {near:.0f} of the pairs the two times differ only in their last digits, as after "
            "a change of units, so they do not count as ties. If they are ties, make them equal: "
            f"time2 = np.where(np.isclose(time1, time2, {_NEARLY_TIED}, 0), time1, time2)."
        )
        return super().concerns() + [concern] * bool(near)

    @classmethod
    def draws_need(cls, layout: Layout) -> dict[str, str]:
        return {n: f"{title}{int(n[-1]) + 1}" for n, title in super().draws_need(layout).items()}

    def strata(self) -> tuple[np.ndarray, np.ndarray]:
        time, failed = super().strata()
        sides = 1 + np.sign(np.diff(time).ravel()).astype(np.int8)
        return time.sum(axis=1), failed[:, 0] + 2 * failed[:, 1] + 4 * sides

    def usual_families(self) -> list[Family]:
        margins = catalogue.FOR_MARGINS[: 1 + (self.data.entry is not None)]
        untied = (coupled(x, x, copula) for x in margins for copula in get_args(CopulaName))
        return [*map(catalogue.family, catalogue.FOR_PAIRS), *(() if self._ties.any() else untied)]

    def recorded_like(self, times: ArrayLike) -> Observations:
        """Round plain pairs as these were, or equal times would count as a true tie."""
        data = as_observations(np.atleast_2d(times))
        widths = 2 * (self.data.upper - self.data.time)[self.data.event]
        if not (isinstance(data, Pairs) and widths.any()):
            return data
        if np.ptp(widths) > _SAME_WIDTH * widths.max():
            raise ValueError("The sample has several resolutions. Give at=Pairs(..., resolution=).")
        return Pairs(*data.time.T, resolution=np.median(widths))

    def schedule(self, covariates: np.ndarray | None, real_line: bool) -> None:
        """Find no schedule of inspections, since a pair's intervals come from rounding."""

    @property
    def units_to_simulate(self) -> float:
        return self.data.units

    def new_units(self, laws: FittedLaws, rng: np.random.Generator) -> NewData:
        data, rows = self.data.by_unit(), self.data.rows_by_unit
        times = failure_times(laws.of(rows), data, rng)
        return NewData(_recorded(data, times, _censoring_times(data, rng)), rows)

    @property
    def plots(self) -> tuple[str, ...]:
        return (*super().plots, "pairs")

    @property
    def follows_margins(self) -> bool:
        return self.data.entry is None

    def _members(self, law: PairLaw) -> list[tuple[Lifetimes, Callable[[np.ndarray], np.ndarray]]]:
        """Each member's rows and cumulative hazard, given that the other lived to enter."""

        def cumhazard(i: int) -> Callable[[np.ndarray], np.ndarray]:
            if (entry := self.data.entry) is None:
                return law.marginal(i).cumhazard
            return lambda t: -law.run(log_conditional_sf, t, entry[:, 1 - i], settings=(i, False))

        return [(self.data.member(i), cumhazard(i)) for i in (0, 1)]

    def row_residuals(self, law: PairLaw) -> list[RowResiduals]:
        return [LifeResiduals(*member) for member in self._members(law)]

    def residuals(self, law: PairLaw) -> dict[str, Observations]:
        """The residuals of both members and, without delayed entry, of their maximum."""
        data, (first, second) = self.data, self._members(law)
        found = {"_first": as_cumhazard(*first), "_second": as_cumhazard(*second)}
        if data.entry is None:
            found["_maximum"] = as_cumhazard(data.maximum(), law.maximum().cumhazard)
        return found


def _censoring_times(data: Pairs, rng: np.random.Generator) -> np.ndarray:
    """Draw censoring times, one for both members where they share it, as a patient's eyes do."""
    if data.entry is not None:  # Their ages differ, but the time since entry is shared.
        followed = np.maximum(data.time - data.entry, 0)
        same = np.isclose(followed, followed[:, ::-1], rtol=_SAME_FOLLOW_UP, atol=0)
        followed = np.where(same & ~data.event, followed.max(axis=1, keepdims=True), followed)
        since = data.with_times(followed, data.event, None)
        return np.where(data.event, data.entry + _censoring_times(since, rng), data.time)
    limit = np.column_stack([censoring_times(data.member(i), rng) for i in (0, 1)])
    last, censored = data.time.max(axis=1), ~data.event
    # In these rows no member was seen after the other had been lost.
    together = (~censored | (data.time == last[:, None])).all(axis=1)
    both = censored.all(axis=1)
    if together[both].mean() >= _MOSTLY if both.any() else together.all():
        watched = Lifetimes(last[together], ~censored[together].any(axis=1))
        limit[together] = censoring_times(watched, rng)[:, None]
    return limit


def _recorded(data: Pairs, times: np.ndarray, end: np.ndarray) -> Pairs:
    """New pairs, censored at ``end`` and rounded as the data were."""
    width = 2 * np.where(data.event, data.upper - data.time, 0).max()
    seen, failed = last_seen(times, end, data.time.max())
    recorded = np.where(failed, np.round(seen / width) * width if width else seen, seen)
    entries = {} if data.entry is None else {"entry1": data.entry[:, 0], "entry2": data.entry[:, 1]}
    return Pairs(*recorded.T, *failed.T, resolution=width or None, **entries)
