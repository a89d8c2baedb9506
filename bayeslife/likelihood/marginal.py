"""The marginal likelihood of groups: their rows' likelihood, with the shared effect integrated out.

A group with truncated members is seen only if each of them fell within its truncation region. So
its likelihood is a ratio of two integrals, that of its rows without their truncation over that of
the truncation regions alone. A unit's later rows only continue its first, and keep their entries.

Source: van den Berg and Drepper (2016), "Inference for shared-frailty survival models with
left-truncated data".
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.likelihood.batches import RowLikelihood
from bayeslife.likelihood.effects import GAMMA
from bayeslife.likelihood.frailty import FrailtyIntegral
from bayeslife.likelihood.groups import Group
from bayeslife.likelihood.integrals import Integral, Points, as_points
from bayeslife.likelihood.regression import Regression
from bayeslife.schemes.laws import NewData
from bayeslife.schemes.registry import scheme_of
from bayeslife.symbolic.expression import Value


def obstacle_for(regression: Regression, data: Observations) -> str | None:
    if len(regression.groups) > 1 or any(group.slope for group in regression.groups):
        return (
            "Random slopes and several group terms need bayeslife.sample. Maximum likelihood "
            "takes one (1 | group) or one frailty(group)."
        )
    if scheme_of(data).has_design_effects:
        return (
            "With sampling weights, a group's effect has no likelihood to be integrated over. For "
            "robust errors, give the groups as cluster=."
        )
    return None


def obstacle(rows: RowLikelihood) -> str | None:
    """Why the groups' effects cannot be integrated out, if there are any and they cannot."""
    return obstacle_for(rows.regression, rows.data) if rows.regression.groups else None


def without_selection(data: Observations, real_line: bool) -> tuple[Observations, NewData | None]:
    """The rows as if no unit had been truncated, and the truncation regions as other rows."""
    if (seen := data.truncation) is None or scheme_of(data).recurs:
        return data, None
    origin, first = -np.inf if real_line else 0.0, data.first_rows
    limited = ((seen.lower > origin) | (seen.upper < np.inf)).reshape(len(data), -1).any(axis=1)
    if not len(rows := np.flatnonzero(limited & first & (data.count > 0))):
        return data, None
    arrays = data.arrays() | data.region.within(seen)._asdict()
    arrays["entry"] = np.where(first, origin, seen.lower.T).T
    arrays.pop("limit", None)
    lower, upper = np.maximum(seen.lower[rows], origin), seen.upper[rows]
    time = np.where(upper < np.inf, upper, lower)
    regions = data.from_arrays(lower=lower, upper=upper, time=time, count=data.mass[rows])
    return data.from_arrays(**arrays), NewData(regions, rows)


class Marginal:
    """The likelihood of rows whose ``group`` effect is integrated out. Values are centred.

    Unless it ``conditions`` the effect on the truncation, only each row is conditioned on its own.
    """

    def __init__(self, rows: RowLikelihood, group: Group, conditions: bool = True) -> None:
        self.group, codes = group, rows.regression.design.levels[group.effects]
        self.codes, self.size = codes, max(len(group.levels), int(codes.max()) + 1)
        observed, selection = rows.data, None
        if conditions and not group.is_seen:
            observed, selection = without_selection(rows.data, rows.family.real_line)
        self.observed = self._integral(rows.on(observed), codes)
        self.selection = selection and self._integral(rows.on(*selection), codes[selection.rows])
        """The integral of the chance that the group is seen at all, if it might not have been."""

    def _integral(self, rows: RowLikelihood, codes: np.ndarray) -> Integral:
        group = self.group
        closed = group.law == GAMMA and group.target == "hazard" and rows.counts_failures
        rows.is_repeated = not closed
        return (FrailtyIntegral if closed else Integral)(rows, group, codes, self.size)

    @property
    def parts(self) -> list[tuple[int, Integral]]:
        """The integrals, each with the sign of its logarithm."""
        return [(1, self.observed), *([(-1, self.selection)] if self.selection else [])]

    @property
    def is_closed(self) -> bool:
        """Whether every integral has a closed form."""
        return all(integral.is_closed for _, integral in self.parts)

    def by_group(
        self, values: Mapping[str, Value], near: Mapping[str, Value] | None = None
    ) -> np.ndarray:
        """Each group's log-likelihood, as the last axis. ``near`` is as in `Integral`."""
        points, shape = as_points(values)
        return self.at_points(points, as_points(near)[0] if near else None).reshape(*shape, -1)

    def at_points(self, points: Points, near: Points | None = None) -> np.ndarray:
        with np.errstate(all="ignore"):
            total = np.sum([sign * x.log_integrals(points, near) for sign, x in self.parts], axis=0)
        return np.where(total < np.inf, total, -np.inf)

    def error(self, values: Mapping[str, Value]) -> float:
        """The quadrature's rough error in the log-likelihood at one point."""
        with np.errstate(all="ignore"):
            return abs(sum(sign * x.error(as_points(values)[0]) for sign, x in self.parts))

    def clusters(self) -> np.ndarray:
        """The independent part of the data that each group lies in: its cluster, or itself."""
        data = self.observed.rows.data
        if (clusters := scheme_of(data).clusters) is None:
            return np.arange(self.size)
        found, counted = np.zeros(self.size, int), data.count > 0
        found[self.codes[counted]] = clusters[counted]
        if (found[self.codes] != clusters)[counted].any():
            raise DataError(
                f"A level of {self.group.variable} lies in several clusters. Each cluster must "
                "hold whole groups."
            )
        return found

    def resample(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The rows of groups or clusters drawn with replacement, and their new groups' codes."""
        counted = np.flatnonzero((data := self.observed.rows.data).count)
        parts = np.unique(self.clusters()[self.codes[counted]], return_inverse=True)[1]
        units = scheme_of(data).points()[0][counted]
        if np.unique([units, parts], axis=1).shape[1] > len(np.unique(units)):
            raise ValueError(
                f"Some units move from one {self.group.variable} to another, so the bootstrap "
                "cannot draw those whole. Use interval='profile' or 'wald'."
            )
        drawn = np.bincount(rng.integers(size := parts.max() + 1, size=size), minlength=size)
        rows = np.repeat(counted, drawn[parts])
        copies = np.arange(len(rows)) - np.searchsorted(rows, rows)
        return rows, np.unique(copies * self.size + self.codes[rows], return_inverse=True)[1]

    def _with(self, values: Mapping[str, Value], effects: np.ndarray) -> dict[str, np.ndarray]:
        return self.observed.rows.regression.with_effects(values, {self.group.effects: effects})

    def with_mean_effects(self, values: Mapping[str, Value]) -> dict[str, np.ndarray]:
        """One point's values, with each group's effect estimated from its rows."""
        with np.errstate(all="ignore"):
            return self._with(values, self.observed.means(as_points(values)[0]))

    def with_drawn_effects(
        self, values: Mapping[str, Value], rng: np.random.Generator, new: bool = False
    ) -> dict[str, np.ndarray]:
        """The values with a draw of each effect, given its rows; or if ``new``, their selection."""
        points, shape = as_points(values)
        scale, given = self.group.scale(points), self.selection if new else self.observed
        with np.errstate(all="ignore"):
            if given is None:
                effects = self.group.law.draw(np.outer(scale, np.ones(self.size)), rng)
            else:
                effects = given.draws(points, rng)
        return self._with(values, effects.reshape(*shape, self.size))
