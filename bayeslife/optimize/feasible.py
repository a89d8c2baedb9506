"""Inequality constraints on the coordinates, and the shortest moves that meet them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from bayeslife.families.constraints import ABRUPT
from bayeslife.likelihood.constraints import ON_CONSTRAINT, RowConstraint, row_constraints
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.problem import Problem

MARGIN = 1e-11
"""The slack that a search leaves, lest rounding push an estimate over a constraint."""
_SLOPE_STEP = 1e-6
"""A central difference's step, near the cube root of rounding."""
_CORRECTIONS, _OVERSHOOT = 12, 0.05
"""The most Newton steps back over curved constraints, and the share of a miss to overshoot by."""
_INFEASIBLE = 1e-14


class Move(NamedTuple):
    step: np.ndarray
    multipliers: np.ndarray
    """The Lagrange multipliers, positive for the constraints that hold the step back."""


def shortest_move(normals: np.ndarray, needed: np.ndarray) -> Move | None:
    """The shortest step with ``normals @ step >= needed``, if there is one.

    Source: Lawson and Hanson (1974), "Solving Least Squares Problems", chapter 23.
    """
    size, multipliers = normals.shape[1], np.zeros(len(needed))
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(normals, axis=1)
        distances = needed / lengths
    usable = np.isfinite(distances) & np.isfinite(lengths)
    if not (scale := distances[usable].max(initial=0.0)) > 0:
        return Move(np.zeros(size), multipliers)
    system = np.column_stack([normals[usable] / lengths[usable, None], distances[usable] / scale]).T
    target = np.eye(size + 1)[-1]
    try:
        weights = scipy.optimize.nnls(system, target)[0]
    except RuntimeError:  # It cycles among constraints that cannot all be met.
        return None
    *residual, last = system @ weights - target
    if -last < _INFEASIBLE:
        return None
    multipliers[usable] = -scale * weights / (last * lengths[usable])
    return Move(-scale * np.array(residual) / last, multipliers)


class FeasibleSet(ABC):
    """The points within a box at which no slack is negative."""

    box: tuple[np.ndarray, np.ndarray]

    @property
    @abstractmethod
    def size(self) -> int: ...

    @abstractmethod
    def slacks(self, z: np.ndarray) -> np.ndarray:
        """The slacks at ``z``, with the constraints as the last axis."""

    @abstractmethod
    def take(self, kept: np.ndarray) -> FeasibleSet:
        """The constraints that a mask keeps."""

    @abstractmethod
    def around(self, z: np.ndarray) -> FeasibleSet:
        """The constraints that hold a search near ``z``: binding, or passed only by a jump."""

    def normals(self, z: np.ndarray) -> np.ndarray:
        """Each slack's gradient, as a row."""
        ahead, behind = self.slacks(z + _SLOPE_STEP * np.stack([np.eye(len(z)), -np.eye(len(z))]))
        with np.errstate(invalid="ignore"):
            return np.nan_to_num((ahead - behind).T / (2 * _SLOPE_STEP), posinf=0, neginf=0)

    def is_met(self, z: np.ndarray) -> bool:
        """Whether ``z`` lies on any constraint."""
        return bool((np.abs(self.slacks(z)) < ON_CONSTRAINT).any())

    def distance(self, z: np.ndarray) -> float:
        """The rough distance to the nearest constraint."""
        with np.errstate(all="ignore"):
            distances = self.slacks(z) / np.linalg.norm(self.normals(z), axis=1)
        return float(np.nanmin(distances, initial=np.inf))

    def restored(self, z: np.ndarray, room: float = 0.0) -> np.ndarray:
        """The nearest point that is ``room`` away from every constraint; failing that, ``z``."""
        point = z
        for _ in range(_CORRECTIONS):
            slacks = self.slacks(point)
            if not (room or (slacks < MARGIN / 2).any()):
                return point
            normals = self.normals(point)
            miss = MARGIN + room * np.linalg.norm(normals, axis=1) - slacks
            move = shortest_move(normals, miss + _OVERSHOOT * np.maximum(miss, 0))
            if move is None:
                break
            point, room = np.clip(point + move.step, *self.box), 0.0
        return z


class RowConstraints(FeasibleSet):
    """The constraints that the coordinates do not keep by themselves, one for each of some rows."""

    def __init__(self, coords: Coordinates, parts: Sequence[RowConstraint]) -> None:
        self.coords, self.parts = coords, [part for part in parts if len(part.rows)]
        self.box = coords.box

    @classmethod
    def of(cls, coords: Coordinates, problem: Problem) -> RowConstraints | None:
        """The feasible set, if any. ``problem`` may be a subsample of that of the coordinates."""
        parts = [part for part in row_constraints(problem) if _can_be_met(coords, part)]
        return cls(coords, parts) if parts else None

    @property
    def size(self) -> int:
        return sum(len(part.rows) for part in self.parts)

    def slacks(self, z: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = self.coords.values(z)
        found = (part.slacks(values) for part in self.parts)
        return np.concatenate([np.empty((*z.shape[:-1], 0)), *found], axis=-1)

    def take(self, kept: np.ndarray) -> RowConstraints:
        masks = np.split(kept, np.cumsum([len(part.rows) for part in self.parts]))
        return RowConstraints(self.coords, list(map(RowConstraint.take, self.parts, masks)))

    def around(self, z: np.ndarray) -> RowConstraints:
        if all(part.binding.all() for part in self.parts):
            return self
        with np.errstate(all="ignore"):
            values = self.coords.values(z)

        def holding(part: RowConstraint) -> RowConstraint:
            jumps = (part.slacks(values) >= 0) & (part.onsets(values) < ABRUPT)
            return part.take(part.binding | jumps)

        return RowConstraints(self.coords, list(map(holding, self.parts)))


def _can_be_met(coords: Coordinates, part: RowConstraint) -> bool:
    """Whether a step in the coordinates can cross this constraint."""
    declared, summary = part.declared, coords.problem.summary
    if set(coords.names).isdisjoint(part.reads) or (
        coords.spec.support_map and not declared.parameter
    ):
        return False
    if part.varies_by_row or declared.parameter not in [coords.names[i] for i in coords.bounds]:
        return True
    own = summary.members[declared.member] if summary.members else summary
    return declared.kind != "law" and bool((part.time < own.latest_start).any())
