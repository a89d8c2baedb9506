"""Sequential quadratic programming: Newton's method along constraints.

No step leaves the feasible set, since beyond it the likelihood has no value. For the same reason,
derivatives are taken a little way inside and extrapolated. SciPy's methods do neither.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from bayeslife.likelihood.constraints import ON_CONSTRAINT
from bayeslife.optimize.feasible import MARGIN, FeasibleSet, Move, shortest_move
from bayeslife.optimize.objective import Objective, Optimum

_LONGEST_STEP, _FLATTEST = 2.0, 1e-6
"""The longest step for which a quadratic is believed, and its least curvature."""
_SHARES = 4.0 ** -np.arange(10)
"""The shares of a step that are tried in turn."""
_FAIR_SHARE = 0.1
"""A step that gains this share of its promise is kept."""
_CORRECTIONS, _OVERSHOOT = 8, 0.1
"""The most corrections back to the floor, and the share of its miss by which each aims beyond."""
_STALLED = 1e-3
"""A promise below this that no step keeps is the noise of the derivatives."""
_PARALLEL = 1e-7
"""Normals that differ by less than this angle count as parallel."""


class Floor(NamedTuple):
    """A further constraint: a function, which has no value beyond the others, exceeds a level."""

    function: Objective
    level: float


class _Model(NamedTuple):
    """The objective's quadratic, and the constraints' tangents: the box, then any floor, last."""

    gradient: np.ndarray
    hessian: np.ndarray
    slacks: np.ndarray
    normals: np.ndarray
    floor_hessian: np.ndarray


def _directions(normals: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    return normals / np.where(lengths > 0, lengths, 1.0)


def _along(normals: np.ndarray) -> np.ndarray:
    return scipy.linalg.null_space(_directions(normals), _PARALLEL)


def _root(hessian: np.ndarray, pull: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The inverse root, within a basis, of a curvature that is positive and keeps steps short."""
    sizes, axes = np.linalg.eigh(basis.T @ hessian @ basis)
    least = np.abs(pull @ basis @ axes) / _LONGEST_STEP
    return basis @ axes / np.sqrt(np.maximum(np.abs(sizes), least) + _FLATTEST)


class _Search:
    def __init__(self, objective: Objective, feasible: FeasibleSet, floor: Floor | None) -> None:
        self.objective, self.all, self.floor = objective, feasible, floor
        self.feasible = feasible

    def model(self, z: np.ndarray) -> _Model:
        self.feasible, (lower, upper) = self.all.around(z), self.objective.box
        _, gradient, hessian = self.objective.derivatives_inside(z, self.feasible)
        slacks = [self.feasible.slacks(z) - MARGIN, z - lower, upper - z]
        normals = [self.feasible.normals(z), np.eye(len(z)), -np.eye(len(z))]
        bend = np.zeros_like(hessian)
        if self.floor:
            value, slope, bend = self.floor.function.derivatives_inside(z, self.feasible)
            slacks, normals = [*slacks, np.array([value - self.floor.level])], [*normals, slope]
        slack = np.nan_to_num(np.concatenate(slacks), nan=np.inf, posinf=np.inf)
        return _Model(gradient, hessian, slack, np.vstack(normals), bend)

    def step(self, z: np.ndarray, model: _Model, weights: np.ndarray) -> tuple[Move, np.ndarray]:
        """The top of the Lagrangian's quadratic at these multipliers, and that one's Hessian."""
        own = weights[: len(weights) - 2 * len(z) - bool(self.floor)]
        hessian = model.hessian + weights[-1] * model.floor_hessian
        hessian = hessian + weighted_bends(self.feasible, z, own)
        normals = model.normals[active := weights > 0]
        pull = model.gradient + weights[active] @ normals
        # Only the curvature along the constraints has a meaning, so none across may mix with it.
        spaces = _along(normals), scipy.linalg.orth(_directions(normals).T, _PARALLEL)
        root = np.hstack([_root(hessian, pull, basis) for basis in spaces])
        free = root @ root.T @ model.gradient
        move = shortest_move(model.normals @ root, -model.slacks - model.normals @ free)
        if move is None:
            return Move(np.zeros(len(z)), weights), hessian
        return Move(free + root @ move.step, move.multipliers), hessian

    def corrected(self, trial: np.ndarray, model: _Model) -> np.ndarray | None:
        """A point near this one that meets every constraint."""
        for _ in range(_CORRECTIONS):
            trial = self.feasible.restored(np.clip(trial, *self.objective.box))
            if not self.floor:
                return trial
            miss = self.floor.level - self.floor.function.at(trial)
            if miss <= 0:
                return trial
            lower, upper = self.objective.box
            slacks = [*self.feasible.slacks(trial) - MARGIN, *trial - lower, *upper - trial]
            move = shortest_move(
                model.normals, np.append(-np.array(slacks), (1 + _OVERSHOOT) * miss)
            )
            if move is None or miss == np.inf:
                break
            trial = trial + move.step
        return None


def weighted_bends(feasible: FeasibleSet, z: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The Hessian of the slacks' weighted sum."""
    if not (active := weights > 0).any():
        return np.zeros((len(z), len(z)))
    few, shares = feasible.take(active), weights[active] / weights.sum()
    total = Objective(lambda points: few.slacks(points) @ shares, feasible.box, np.inf)
    return weights.sum() * np.nan_to_num(total.derivatives(z)[2], posinf=0, neginf=0)


def tangent_space(
    objective: Objective, z: np.ndarray, basis: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The directions in a basis along the constraints at ``z``, and their `weighted_bends`."""
    near = objective.feasible and objective.feasible.around(z)
    if not (near and near.is_met(z)):
        return np.eye(basis.shape[1]), np.zeros((len(z), len(z)))
    met = near.take(np.abs(near.slacks(z)) < ON_CONSTRAINT)
    normals, gradient = met.normals(z) @ basis, np.nan_to_num(objective.derivatives(z)[1])
    weights = scipy.optimize.nnls(normals.T, -gradient @ basis)[0] if basis.size else np.empty(0)
    return _along(normals), weighted_bends(met, z, weights)


def maximise_along(
    objective: Objective,
    feasible: FeasibleSet,
    start: np.ndarray,
    tolerance: float,
    iterations: int,
    floor: Floor | None = None,
) -> Optimum:
    """Maximise from a feasible ``start``. The Hessian that is returned is the Lagrangian's."""
    search, z, value = _Search(objective, feasible, floor), start, objective.at(start)
    hessian, price = np.full((len(z), len(z)), np.nan), 0.0
    for _ in range(iterations):
        with np.errstate(all="ignore"):
            model = search.model(z)
        if not all(np.isfinite(x).all() for x in (*model[:2], *model[3:])):
            break
        weights = np.append(np.zeros(len(model.slacks) - 1), price)
        for _ in range(3):  # The multipliers shape the quadratic that finds them.
            (step, weights), hessian = search.step(z, model, weights)
        price, promise = weights[-1] * bool(floor), model.gradient @ step
        before = value
        for share in _SHARES[: 1 if promise < tolerance else None]:
            trial = search.corrected(z + share * step, model)
            if trial is not None and (reached := objective.at(trial)) > value:
                best, value = trial, reached
            if value - before > _FAIR_SHARE * share * promise:
                break
        z = best if value > before else z
        if promise < tolerance or value - before < _STALLED * tolerance:
            return Optimum(z, value, hessian, bool(promise < _STALLED))
    return Optimum(z, value, hessian, False)
