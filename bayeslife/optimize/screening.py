"""Many starts that climb side by side, to show where a likelihood's rival maxima lie.

The outer product of the units' scores stands in for the Hessian (Berndt, Hall, Hall and Hausman),
so a step costs one point for each coordinate, where Newton's costs their square.
"""

from __future__ import annotations

import numpy as np

from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.problem import SUBSAMPLE_ROWS
from bayeslife.optimize.loglikelihood import LogLikelihood
from bayeslife.optimize.newton import FLATTEST
from bayeslife.optimize.search import start_at

_PLAIN_ROWS = 200
"""A subsample's size without covariates: half the usual, since it follows the times alone."""
_STEPS, _LONGEST_STEP = 30, 1.0
"""The steps that suffice to rank the starts, and the longest that will not pass narrow maxima."""
_DIFFERENCE = 1e-6
_FIRST_DAMPING, _EASED, _STIFFENED = 0.1, 0.3, 8.0
"""Marquardt's damping, per unit; and its factors after a step that gains, and one that does not."""
_STRAIGHT, _LENGTHENED = 0.7, 3.0
"""A step that gains the first share of its promise lengthens the next by the second factor."""
_ARRIVED = 2e-3
"""A start stops climbing when its next step promises less log-likelihood than this."""
_TOGETHER = 0.15
"""When two starts come this close in each coordinate, the lower one stops."""


def declared_starts(coords: Coordinates, near: np.ndarray | None = None) -> np.ndarray:
    """The family's own starting values, if any. The coefficients lie around 0, or ``near``."""
    problem, rng, own = coords.problem, np.random.default_rng(0), len(coords.spec.free)
    with np.errstate(all="ignore"):
        declared = problem.family.search.starts(problem.summary, rng)
    if declared.keys().isdisjoint(coords.names):
        return np.empty((0, len(coords.names)))
    z = start_at(coords, coords.values(coords.default_start) | declared)
    slopes = rng.standard_normal(z[:, own:].shape)
    z[:, own:] = slopes / np.sqrt(max(slopes.shape[1], 1)) + (0.0 if near is None else near[own:])
    return z


def _slopes(objective: LogLikelihood, z: np.ndarray) -> tuple[np.ndarray, ...]:
    """The log-likelihood, its gradient, and the scores' outer product at each point."""
    problem, size = objective.problem, z.shape[1]
    points = z[:, None] + _DIFFERENCE * np.eye(size + 1, size, -1)
    totals, gradients = np.zeros(len(z)), np.zeros(z.shape)
    products = np.zeros((len(z), size, size))
    with np.errstate(all="ignore"):
        for batch, loglik in problem.rows.by_batch(objective.coords.values(points)):
            scores = (loglik[:, 1:] - loglik[:, :1]) / _DIFFERENCE
            totals += loglik[:, 0] @ batch.units
            gradients += scores @ batch.units
            products += (scores * batch.units) @ scores.mT
    usable = np.isfinite(totals) & np.isfinite(products).all(axis=(1, 2))
    return np.where(usable, totals, -np.inf), gradients, products


def screen_starts(objective: LogLikelihood, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distinct points near the maxima above ``starts``, and their heights, the highest first."""
    coords = objective.coords
    subsample = coords.problem.thinned(SUBSAMPLE_ROWS if coords.regression.names else _PLAIN_ROWS)
    heights = objective.evaluate_many(z := _climbed(LogLikelihood(coords, subsample), starts))
    order = np.argsort(-heights)
    return z[order], heights[order]


def _climbed(objective: LogLikelihood, starts: np.ndarray) -> np.ndarray:
    z = np.clip(starts, *objective.box)
    heights, gradients, products = _slopes(objective, z)
    damping, stride = np.full(len(z), _FIRST_DAMPING * objective.units), np.ones(len(z))
    climbing = heights > -np.inf
    for _ in range(_STEPS):
        if not len(at := np.flatnonzero(climbing)):
            break
        curvatures, axes = np.linalg.eigh(products[at])
        along = (gradients[at, None] @ axes)[:, 0]
        steps, whole = (
            np.clip(size * along / (np.abs(curvatures) + added), -_LONGEST_STEP, _LONGEST_STEP)
            for size, added in ((stride[at, None], damping[at, None]), (1.0, FLATTEST))
        )
        climbing[at] = np.vecdot(whole, along) > _ARRIVED
        trials = np.clip(z[at] + (axes @ steps[..., None])[..., 0], *objective.box)
        reached = _slopes(objective, trials)
        gain = reached[0] - heights[at]
        for old, new in zip((z, heights, gradients, products), (trials, *reached), strict=True):
            old[at[gain > 0]] = new[gain > 0]
        damping[at] *= np.where(gain > 0, _EASED, np.where(stride[at] > 1, 1.0, _STIFFENED))
        # Where the law misses some rows by far, their scores overstate the curvature.
        straight = gain > _STRAIGHT * np.vecdot(steps, along)
        stride[at] = np.maximum(stride[at] * _LENGTHENED ** (np.sign(gain) + straight - 1), 1.0)
        close = np.abs(z[:, None] - z).max(axis=2) < _TOGETHER
        behind = (close & (heights[:, None] < heights)).any(axis=1)
        heights[behind], climbing[behind] = -np.inf, False
    return z[heights > -np.inf]
