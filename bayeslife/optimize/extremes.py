"""The greatest values of many functions, each over the points whose likelihood passes a floor.

All the searches advance together, since NumPy's cost is per call. A step goes to the top of the
function's tangent plane within the likelihood's quadratic, and is then corrected back onto the
floor. No step leaves the region, so a search that stops early errs on one known side.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayeslife.optimize.constrained import Floor, maximise_along
from bayeslife.optimize.feasible import FeasibleSet
from bayeslife.optimize.objective import Objective, differences
from bayeslife.optimize.search import FAR

Heights = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""A map from points of shape (..., J, p) and J functions' indices to values of shape (..., J)."""
Trail = list[tuple[np.ndarray, np.ndarray]]

ON_THE_FLOOR = 1e-6
"""A log-likelihood this near the floor is on it: that moves no end by a millionth of the width."""
_ROUNDS, _PLAIN_ROUNDS = 60, 4
"""The most rounds; and those without new curvatures, which a regular likelihood seldom exceeds."""
_STEP, _SHRINK, _LEAST_STEP = 1e-3, 30.0, 1e-7
"""The differences' step, in standard errors. One that meets a bound is retaken, shorter."""
_DAMPINGS = 4.0 ** np.arange(11)
"""Multiples of the least curvature that a step assumes; the first alone is tried first."""
_LEAST_CURVATURE = 0.5
"""The least curvature at coordinate 0. It falls farther out, so steps there grow geometrically."""
_CORRECTIONS, _INSIDE = 5, 0.02
"""The most secant steps back to the floor, and the share of the last miss that each aims inside."""
_SETTLED, _NEARLY_SETTLED = 2e-6, 1e-3
"""The log-likelihood left to gain in a settled search, and in a regular one a step from its end."""
_FAIR_SHARE = 0.5
"""A step that gains this share of its promise is kept without trying shorter ones."""
_NO_GAIN, _STILL_RISING = 1e-8, 1e-2
"""The shares of a function's whole rise that mean rounding, and that mean it is still rising."""
_STILL_RISING_LINEARLY = 0.2
"""The latter share for a function on its own scale. If unbounded, that grows like a power of the
coordinates, whereas on a link it may grow like their logarithm."""
_BOUND = 1e8
"""The curvature that holds a coordinate on the side of the box."""
_NEAR_CONSTRAINT = 0.1
"""A search that has stalled this near a constraint may have been stopped by it."""


class Extremes(NamedTuple):
    z: np.ndarray
    loglik: np.ndarray
    height: np.ndarray
    settled: np.ndarray
    """Whether nothing was left to gain."""
    endless: np.ndarray
    """Whether the function was still rising, far out, along a ridge that costs no likelihood."""


def whitening(information: np.ndarray) -> np.ndarray:
    """Axes, as columns, that are a standard error long, but no longer than 1."""
    sizes, axes = np.linalg.eigh(information)
    return axes / np.sqrt(np.maximum(np.abs(sizes), 1.0))[..., None, :]


def _apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[..., None])[..., 0]


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a * b).sum(axis=-1)


class _Model(NamedTuple):
    """The likelihood's quadratic and the function's slope, along axes that separate the first."""

    axes: np.ndarray
    curvatures: np.ndarray
    score: np.ndarray
    slope: np.ndarray

    @classmethod
    def of(
        cls, frames: np.ndarray, information: np.ndarray, score: np.ndarray, slope: np.ndarray
    ) -> _Model:
        sizes, axes = np.linalg.eigh(frames.mT @ information @ frames)
        axes = frames @ axes
        return cls(axes, np.abs(sizes), _apply(axes.mT, score), _apply(axes.mT, slope))

    def take(self, rows: np.ndarray) -> _Model:
        return _Model(*(part[rows] for part in self))

    def step(self, slack: np.ndarray, least: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The move that spends ``slack`` best, and the likelihood that a unit of rise costs."""
        curvatures = np.maximum(self.curvatures, least[:, None])
        uphill, along = self.score / curvatures, self.slope / curvatures
        room = np.maximum(2 * slack + _dot(self.score, uphill), 0)
        price = np.sqrt(room / _dot(self.slope, along))
        return _apply(self.axes, uphill + price[:, None] * along), price


class _Search:
    def __init__(
        self,
        objective: Objective,
        heights: Heights,
        floor: np.ndarray,
        start: Extremes,
        origin: np.ndarray,
        information: np.ndarray,
        linear: bool,
    ) -> None:
        self.still_rising = _STILL_RISING_LINEARLY if linear else _STILL_RISING
        self.objective, self.heights, self.floor, self.origin = objective, heights, floor, origin
        self.found = Extremes(*(np.array(part) for part in start))
        self.information = np.tile(information, (len(floor), 1, 1))
        self.steps, self.prices = np.full(len(floor), _STEP), np.zeros(len(floor))

    def advance(self, ends: np.ndarray, bends: bool) -> np.ndarray:
        """Advance these searches by one round, and return those that should go on."""
        z = self.found.z[ends]
        frames = whitening(self.information[ends]) * self.steps[ends, None, None]
        score, hessian = self.objective.derivatives_at_many(z, frames, bends)
        slope, bend = differences(lambda points: self.heights(points, ends), z, frames, bends)
        size = np.abs(slope).max(axis=-1)
        smooth = np.isfinite(score.sum(-1) + size + (hessian + bend).sum((-2, -1)))
        self.steps[ends[~smooth]] /= _SHRINK
        again = ends[~smooth & (self.steps[ends] > _LEAST_STEP)]
        if not (kept := smooth & (size > 0)).any():
            return again
        ends, size = ends[kept], size[kept]
        if bends:
            self.information[ends] = -hessian[kept]
        # Only the function's direction matters, and its size could overflow.
        slope, bend = slope[kept] / size[:, None], bend[kept] / size[:, None, None]
        model, least = self._model(ends, score[kept], slope, bend, size)
        return np.append(again, self._move(ends, model, least, slope, size, bends))

    def _model(
        self,
        ends: np.ndarray,
        score: np.ndarray,
        slope: np.ndarray,
        bend: np.ndarray,
        size: np.ndarray,
    ) -> tuple[_Model, np.ndarray]:
        """The model, and the least curvature to assume in it."""
        found, information, (lower, upper) = self.found, self.information[ends], self.objective.box
        z, frames, eye = found.z[ends], whitening(information), np.eye(score.shape[-1])
        slack, far = found.loglik[ends] - self.floor[ends], np.abs(z).max(axis=-1)
        least = _LEAST_CURVATURE / (1 + far) ** 2
        if bend.any():
            # Across its gradient the function's own curvature counts too; along it, only rescales.
            along = _apply(frames @ frames.mT, slope)
            across = eye - along[:, :, None] * slope[:, None, :] / _dot(along, slope)[:, None, None]
            extra = (self.prices[ends] * size)[:, None, None] * (across.mT @ bend @ across)
            information = information - np.nan_to_num(extra, posinf=0, neginf=0)
        model = _Model.of(frames, information, score, slope)
        move = model.step(slack, least)[0]
        stopped = ((z <= lower) & (move < 0)) | ((z >= upper) & (move > 0))
        if (capped := stopped & self.objective.capped).any():
            held = _Model.of(frames, information + _BOUND * capped[:, None] * eye, score, slope)
            move = held.step(slack, least)[0]
        length, come = np.abs(move).max(axis=-1), np.abs(found.height[ends] - self.origin[ends])
        rising = size * _dot(slope, move) * far > self.still_rising * come * length
        # A coordinate that runs on towards an upper bound takes its parameter nowhere.
        outward = np.where(self.objective.saturating, -z, np.abs(z)).max(axis=-1)
        found.endless[ends] = (outward > FAR) & (length > 1) & rising
        if stopped.any():
            model = _Model.of(frames, information + _BOUND * stopped[:, None] * eye, score, slope)
        return model, least

    def _move(
        self,
        ends: np.ndarray,
        model: _Model,
        least: np.ndarray,
        slope: np.ndarray,
        size: np.ndarray,
        bends: bool,
    ) -> np.ndarray:
        found, before = self.found, self.found.height[ends]
        move, price = model.step(found.loglik[ends] - self.floor[ends], least)
        promise = _dot(slope, move)
        left, self.prices[ends] = price * promise, price / size
        found.settled[ends] = left < _NEARLY_SETTLED
        rows = np.flatnonzero(left > _SETTLED)
        start = Extremes(*(part[ends] for part in found))
        for dampings in (_DAMPINGS[:1], _DAMPINGS[1:]):
            if not len(rows):
                break
            each = np.tile(rows, len(dampings))
            damped = least[each] * dampings.repeat(len(rows))
            z, loglik = self._onto_floor(
                start.z[each], start.loglik[each], self.floor[ends[each]], model.take(each), damped
            )
            height, inside = np.full(len(each), -np.inf), loglik > -np.inf
            if inside.any():
                height[inside] = self.heights(z[inside], ends[each[inside]])
            height = np.where(np.isnan(height), -np.inf, height)
            best = height.reshape(len(dampings), -1).argmax(axis=0) * len(rows) + np.arange(
                len(rows)
            )
            best = best[height[best] > found.height[ends[rows]]]
            for part, new in zip(found, (z, loglik, height), strict=False):
                part[ends[each[best]]] = new[best]
            gain = (found.height[ends] - before) / size
            rows = rows[(gain < _FAIR_SHARE * promise)[rows]]
        after = found.height[ends]
        gained = after - before > _NO_GAIN * np.abs(after - self.origin[ends])
        landed = np.abs(found.loglik[ends] - self.floor[ends]) < _SETTLED
        finished = found.settled[ends] & landed & (not bends)
        return ends[gained & np.isfinite(after) & ~finished]

    def _onto_floor(
        self, z: np.ndarray, loglik: np.ndarray, floor: np.ndarray, model: _Model, least: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each model's step, corrected until it ends on the floor; -inf where none got within."""
        slack, last = loglik - floor, np.full((2, len(z)), np.nan)
        kept, reached, rows = z.copy(), np.full(len(z), -np.inf), np.arange(len(z))
        for _ in range(_CORRECTIONS):
            move = model.take(rows).step(slack[rows], least[rows])[0]
            trials = np.clip(z[rows] + move, *self.objective.box)
            miss = self.objective.evaluate_many(trials) - floor[rows]
            inside = miss > -ON_THE_FLOOR
            kept[rows[inside]], reached[rows[inside]] = trials[inside], (floor[rows] + miss)[inside]
            secant = (last[1, rows] - miss) / (slack[rows] - last[0, rows])
            last[:, rows] = slack[rows], miss
            rate = np.clip(np.nan_to_num(secant, nan=1.0), _FAIR_SHARE**2, None)
            slack[rows] += (miss - _INSIDE * np.abs(miss)) / rate
            if not len(rows := rows[np.isfinite(miss) & (np.abs(miss) > ON_THE_FLOOR)]):
                break
        return kept, reached

    def along_constraints(self, feasible: FeasibleSet, trail: Trail | None) -> None:
        """Go on, one by one, with the searches that a constraint has stopped."""
        found = self.found
        for end in np.flatnonzero(np.isfinite(found.height) & ~found.endless):
            z, own = found.z[end], np.array([end])
            if found.settled[end] or feasible.around(z).distance(z) > _NEAR_CONSTRAINT:
                continue

            def height(points: np.ndarray, own: np.ndarray = own) -> np.ndarray:
                return self.heights(points[:, None], own)[:, 0]

            # In standard errors, which the tolerance is meant for.
            slope = Objective(height, self.objective.box, np.inf).derivatives_inside(z, feasible)[1]
            if not 0 < (unit := np.linalg.norm(slope @ whitening(self.information[end]))) < np.inf:
                continue
            scaled = Objective(lambda x, unit=unit: height(x) / unit, self.objective.box, np.inf)  # type: ignore[misc]
            floor = Floor(self.objective, min(self.floor[end], self.objective.at(z)))
            best = maximise_along(scaled, feasible, z, _SETTLED, _ROUNDS, floor)
            found.z[end], found.loglik[end] = best.z, self.objective.at(best.z)
            found.height[end], found.settled[end] = best.value * unit, best.converged
            if trail is not None:
                trail.append((found.z[own], found.loglik[own]))


def climb(
    objective: Objective,
    heights: Heights,
    floor: np.ndarray,
    start: Extremes,
    origin: np.ndarray,
    information: np.ndarray,
    regular: bool,
    trail: Trail | None = None,
    linear: bool = False,
) -> Extremes:
    """The local maxima above ``start``, whose points lie in the region.

    ``origin`` holds an ordinary value of each function, by which its rise is judged. ``trail``
    collects the points that are passed, with their log-likelihoods. ``linear`` functions are on
    their own scale, and not on a link.
    """
    search = _Search(objective, heights, floor, start, origin, information, linear)
    ends = np.flatnonzero(np.isfinite(start.height))
    with np.errstate(all="ignore"):
        for turn in range(_ROUNDS):
            if not len(ends):
                break
            going = search.advance(ends, bends=not regular or turn >= _PLAIN_ROUNDS)
            if trail is not None:
                trail.append((search.found.z[ends], search.found.loglik[ends]))
            ends = going
        if objective.feasible:
            search.along_constraints(objective.feasible, trail)
    return search.found
