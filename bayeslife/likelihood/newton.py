"""Newton's method for functions that are cheap to evaluate at many points at once.

On a small sample NumPy's cost is per call, not per point. So one call gives the gradient and the
Hessian by central differences, and another tries a whole ladder of steps. SciPy's optimisers ask
for one point at a time, and cannot follow a ridge to a limit or step back from -inf.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

STEP = 3e-4
_BOLD = np.array([(1, 2), (2, 2), (4, 6), (0.5, 0.7), (1, 0.3)])
_TIMID = np.array([(1, 2.0**-i) for i in (1, 3, 5, 7)] + [(4.0**-i, 4.0**-i) for i in range(1, 10)])


class Stencil(NamedTuple):
    """Unit displacements, and the weights that turn values there into derivatives."""

    points: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray


@cache
def stencil(size: int) -> Stencil:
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


class Surface:
    """A function to maximise within a box. ``units`` is how many observations it sums."""

    costly = False
    """Whether a point costs so much that steps are better tried one at a time."""

    def __init__(
        self,
        function: Callable[[np.ndarray], np.ndarray],
        box: tuple[np.ndarray, np.ndarray],
        units: float,
    ) -> None:
        self._function, self.box, self.units = function, box, units
        self.steps = np.full(len(box[0]), STEP)

    def heights(self, points: np.ndarray) -> np.ndarray:
        """The function at a batch of points; -inf where it is undefined."""
        with np.errstate(all="ignore"):
            heights = np.broadcast_to(self._function(points), len(points))
        return np.where(np.isfinite(heights), heights, -np.inf)

    def _differences(self, z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """The height, gradient and Hessian, and the curvature along each of `steps`."""
        rule, h = stencil(len(z)), self.steps
        heights = self.heights(z + rule.points * h)
        hessian = rule.hessian @ heights / np.outer(h, h)
        return heights[0], rule.gradient @ heights / h, hessian, np.diag(hessian)

    def derivatives(self, z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Central differences, with steps kept short of walls and of one observation's scale."""
        for _ in range(4):
            with np.errstate(all="ignore"):
                height, gradient, hessian, curvature = self._differences(z)
            used = self.steps
            if np.isfinite(hessian).all():
                fitting = STEP / np.sqrt(np.maximum(1, np.abs(curvature) / self.units))
                self.steps = np.maximum(fitting, used / 100)
                if (used < 30 * fitting).all():
                    break
            elif np.isfinite(height):
                self.steps = used / 30
            else:
                break
        return height, gradient, hessian


class Peak(NamedTuple):
    """Where a climb ended. ``settled`` says that no further gain was in sight."""

    z: np.ndarray
    height: float
    hessian: np.ndarray
    settled: bool


def climb(
    surface: Surface,
    start: np.ndarray,
    tolerance: float = 1e-7,
    iterations: int = 200,
    known: Sequence[Peak] = (),
) -> Peak:
    """Climb from ``start``; stop early on reaching the foot of a ``known`` peak."""
    lower, upper = surface.box
    z = np.clip(start, lower, upper)
    if not len(z):
        return Peak(z, float(surface.heights(z[None])[0]), np.empty((0, 0)), True)
    surface.steps = np.full_like(surface.steps, STEP)
    for _ in range(iterations):
        height, gradient, hessian = surface.derivatives(z)
        if not np.isfinite(hessian).all():
            return Peak(z, height if np.isfinite(height) else -np.inf, hessian, False)
        for peak in known:
            if _below(peak, z, height):
                return peak
        moving = ~(((z <= lower) & (gradient < 0)) | ((z >= upper) & (gradient > 0)))
        curvatures, axes = np.linalg.eigh(-hessian[np.ix_(moving, moving)])
        slopes = gradient[moving] @ axes
        newton = slopes / (np.abs(curvatures) + 1e-12)
        # Where the surface curves upward, the gradient can vanish far from any peak.
        saddle = curvatures < -1e-6 - 1e-8 * surface.units
        newton[saddle] = np.copysign(np.maximum(np.abs(newton[saddle]), 0.5), slopes[saddle])
        promise = slopes @ np.clip(newton, -2, 2) / 2
        # On a large, well-conditioned sample, one more step squares the error.
        regular = surface.costly and (curvatures > 1e-3 * surface.units).all()
        last = promise < (0.02 if regular else tolerance) and not saddle.any()
        for ladder in (_BOLD[:1], _BOLD[1:], _TIMID) if surface.costly or last else (_BOLD, _TIMID):
            multiples, radii = ladder.T[:, :, None]
            trials = np.tile(z, (len(ladder), 1))
            trials[:, moving] += np.clip(multiples * newton, -radii, radii) @ axes.T
            trials = np.clip(trials, lower, upper)
            heights = surface.heights(trials)
            if (gain := heights.max() - height) > 0 or last:
                break
        if gain > 0:
            z, height = trials[heights.argmax()], heights.max()
        if last or gain < 1e-3 * tolerance:
            return Peak(z, height, hessian, bool(last or promise < 1e-3))
    return Peak(z, height, hessian, False)


def _below(peak: Peak, z: np.ndarray, height: float) -> bool:
    """Whether ``z`` is close to a peak and as far below it as its quadratic says."""
    gap, drop = z - peak.z, peak.height - height
    predicted = -gap @ peak.hessian @ gap / 2
    return bool(
        np.abs(gap).max() < 0.3 and 0 <= drop < 1 and abs(drop - predicted) < 0.3 * drop + 1e-4
    )
