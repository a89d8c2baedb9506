"""A function to maximise, with its derivatives by central differences."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayeslife.limits import check_size

if TYPE_CHECKING:
    from bayeslife.optimize.feasible import FeasibleSet

STEP = 3e-4
"""A second difference's step, near the fourth root of rounding, which balances its two errors."""
_ATTEMPTS = 4
"""The most attempts at differences, by which time a step has shrunk to rounding."""
_SHRINK, _MOST_SHRINK = 30.0, 100.0
"""A step too long by the first factor, or past a bound, is shortened by at most the second."""
_ROOM, _LEAST_ROOM = 4.0, 1e-7
"""How far inside a constraint, in steps and at the least, a stencil stays clear of it."""


Derivatives = tuple[float, np.ndarray, np.ndarray, np.ndarray]
"""The value, gradient and Hessian, and the curvature along each axis of the differences."""


class Optimum(NamedTuple):
    """Where a search ended. ``converged`` says that no further gain was in sight."""

    z: np.ndarray
    value: float
    hessian: np.ndarray
    converged: bool


class Stencil(NamedTuple):
    """Unit displacements, and the weights that turn values there into derivatives."""

    points: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray

    def derivatives(self, values: np.ndarray, steps: np.ndarray) -> Derivatives:
        """The derivatives, from the values at the points times these steps."""
        hessian = self.hessian @ values / np.outer(steps, steps)
        return values[0], self.gradient @ values / steps, hessian, np.diag(hessian)


@cache
def stencil(size: int) -> Stencil:
    check_size("parameters to differentiate together", size, "Use fewer, or fix some.")
    eye, pairs = np.eye(size), list(combinations(range(size), 2))
    forward = np.array([*eye, *(eye[i] + eye[j] for i, j in pairs)]).reshape(-1, size)
    points = np.vstack([np.zeros(size), forward, -forward])
    pick = np.eye(len(points))
    ahead, behind = pick[1 : len(forward) + 1], pick[len(forward) + 1 :]
    bends = ahead + behind - 2 * pick[0]
    hessian = eye[:, :, None] * bends[:size]
    for row, (i, j) in enumerate(pairs, start=size):
        hessian[i, j] = hessian[j, i] = (bends[row] - bends[i] - bends[j]) / 2
    return Stencil(points, (ahead - behind)[:size] / 2, hessian)


def differences(
    function: Callable[[np.ndarray], np.ndarray], z: np.ndarray, frames: np.ndarray, bends: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Gradients at the rows of ``z``, along their frames; and Hessians, or 0 without ``bends``."""
    rule, inverse = stencil(z.shape[-1]), np.linalg.inv(frames)
    used = slice(None) if bends else rule.gradient.any(axis=0)
    values = function(z + np.einsum("sj,kij->ski", rule.points[used], frames))
    values = values - values[0]
    gradient = (inverse.mT @ (rule.gradient[:, used] @ values).T[..., None])[..., 0]
    if not bends:
        return gradient, np.zeros_like(frames)
    return gradient, inverse.mT @ np.moveaxis(rule.hessian @ values, -1, 0) @ inverse


class Objective:
    """A function to maximise within a box. ``units`` is how many observations it sums."""

    costly = False
    """Whether a point costs so much that steps are better tried one at a time."""
    batch = 1024
    """How many points to evaluate in one call."""
    feasible: FeasibleSet | None = None
    """The constraints beyond which the function is -inf, if it has any besides the box."""

    def __init__(
        self,
        function: Callable[[np.ndarray], np.ndarray],
        box: tuple[np.ndarray, np.ndarray],
        units: float,
    ) -> None:
        self._function, self.box, self.units = function, box, units
        self.steps = np.full(len(box[0]), STEP)

    @property
    def capped(self) -> np.ndarray:
        """Whether the box is a true ceiling on each coordinate, and not just a search's reach."""
        return np.full(len(self.box[0]), False)

    @property
    def saturating(self) -> np.ndarray:
        """Whether each coordinate, as it grows, only takes its parameter nearer to a bound."""
        return np.full(len(self.box[0]), False)

    def evaluate(self, points: np.ndarray) -> np.ndarray:
        """The function at a batch of points; -inf where it is undefined."""
        with np.errstate(all="ignore"):
            evaluations = np.full(len(points), self._function(points), float)
        evaluations[~np.isfinite(evaluations)] = -np.inf
        return evaluations

    def at(self, z: np.ndarray) -> float:
        return float(self.evaluate(z[None])[0])

    def evaluate_many(self, points: np.ndarray) -> np.ndarray:
        """`evaluate`, for any number of points along any leading axes."""
        flat = points.reshape(-1, points.shape[-1])
        parts = [self.evaluate(flat[i : i + self.batch]) for i in range(0, len(flat), self.batch)]
        return np.concatenate([np.empty(0), *parts]).reshape(points.shape[:-1])

    def derivatives_at_many(
        self, z: np.ndarray, frames: np.ndarray, bends: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The function's `differences`, taken once for each distinct point."""
        z, first, back = np.unique(z, axis=0, return_index=True, return_inverse=True)
        gradient, hessian = self._at_distinct(z, frames[first], bends)
        return gradient[back.ravel()], hessian[back.ravel()]

    def _at_distinct(
        self, z: np.ndarray, frames: np.ndarray, bends: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        return differences(self.evaluate_many, z, frames, bends)

    def _differences(self, z: np.ndarray) -> Derivatives:
        rule, h = stencil(len(z)), self.steps
        return rule.derivatives(self.evaluate(z + rule.points * h), h)

    def derivatives(self, z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The value, the gradient and the Hessian, even on a constraint."""
        if self.feasible and (near := self.feasible.around(z)).is_met(z):
            value, gradient, hessian = self.derivatives_inside(z, near)
            with np.errstate(invalid="ignore"):  # The Hessian is extrapolated too.
                return value, gradient, 2 * hessian - self.derivatives_inside(z, near, 2.0)[2]
        return self._derivatives(z)

    def derivatives_inside(
        self, z: np.ndarray, feasible: FeasibleSet, rooms: float = 1.0
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """The derivatives, taken where the differences have room and extrapolated to ``z``."""
        inner = feasible.restored(z, rooms * max(_ROOM * self.steps.min(), _LEAST_ROOM))
        _, gradient, hessian = self._derivatives(inner)
        with np.errstate(invalid="ignore"):
            return self.at(z), gradient + hessian @ (z - inner), hessian

    def _derivatives(self, z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Central differences, with steps kept short of bounds and of one observation's scale."""
        for _ in range(_ATTEMPTS):
            with np.errstate(all="ignore"):
                value, gradient, hessian, curvature = self._differences(z)
            used = self.steps
            if np.isfinite(hessian).all():
                fitting = STEP / np.sqrt(np.maximum(1, np.abs(curvature) / self.units))
                self.steps = np.maximum(fitting, used / _MOST_SHRINK)
                if (used < _SHRINK * fitting).all():
                    break
            elif np.isfinite(value):
                self.steps = used / _SHRINK
            else:
                break
        return value, gradient, hessian
