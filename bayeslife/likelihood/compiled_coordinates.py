"""`Coordinates` in native code: from coordinates to a point of `CompiledRows`."""

from __future__ import annotations

from functools import lru_cache
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from bayeslife.families.family import Family
from bayeslife.likelihood.compiled_rows import CompiledRows
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.placement import CoordinateSpec, hazard_unit, place, relative_scale
from bayeslife.symbolic.backends.kernels import KEPT
from bayeslife.symbolic.backends.sums import AtPoints, Memory
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.program import unpacked, with_derivatives
from bayeslife.symbolic.recording import recorded


class Placement(NamedTuple):
    """The symbolic values in the formula that maps coordinates to a point."""

    constants: list[Value]
    """The constants that `place` takes, the targets' shifts included."""
    inputs: dict[str, Value]
    """The coordinate or the fixed value of each of the family's parameters."""
    scores: list[list[Value]]
    """The coordinates of each target's coefficients."""
    point: list[Value]
    units: dict[str, Value]
    """The unit of each target's steps."""


class PointStructure(NamedTuple):
    """All that a point's formula depends on. The formula takes `numbers`, then the coordinates."""

    family: Family
    spec: CoordinateSpec
    widths: tuple[tuple[int, int], ...]
    """The number of each target's coefficients, and of its free ones."""
    scales_hazard: bool
    spread: Literal["fixed", "folded", "plain"] | None = None
    """The coordinate of the scale of any groups' effects, which then ends the point."""

    @classmethod
    def of(cls, coords: Coordinates) -> PointStructure:
        widths = tuple((len(own.names), len(own.whitened)) for own in coords.slopes.values())
        found = cls(coords.family, coords.spec, widths, coords.scales_hazard)
        for name in coords.groups:
            found = found._replace(spread="folded" if name in coords.folded else "plain")
            found = found if name in coords.names else found._replace(spread="fixed")
        return found

    def placement(self, *values: Value) -> Placement:
        family, spec, targets = self.family, self.spec, self.spec.recentring.targets
        count = len(spec.free) + sum(free for _, free in self.widths)
        count += self.spread not in (None, "fixed")
        numbers, z = iter(values[: len(values) - count]), iter(values[len(values) - count :])
        constants = list(islice(numbers, spec.constant_count - len(targets)))
        inputs = {name: next(z if name in spec.free else numbers) for name in family.names}
        scores, slopes, shifts, units = [], list[Value](), [], {}
        for target, (width, free) in zip(targets, self.widths, strict=True):
            unit = next(numbers)
            if target == "hazard" and self.scales_hazard:
                unit = hazard_unit(family, spec, *constants, *[0.0] * len(targets), **inputs)
            units[target] = unit
            scores.append(list(islice(z, free)))
            steps = [unit * score for score in scores[-1]]
            if free < width:
                steps = [
                    next(numbers) + sum(next(numbers) * x for x in steps) for _ in range(width)
                ]
            slopes += steps
            shifts.append(sum(next(numbers) * step for step in steps))
        if self.spread:
            moves, folded = self.spread != "fixed", self.spread == "folded"
            slopes.append(next(numbers) * (relative_scale(next(z), folded) if moves else 1.0))
        params, _ = place(family, spec, [*constants, *shifts], inputs)
        return Placement([*constants, *shifts], inputs, scores, [*params.values(), *slopes], units)


def numbers(coords: Coordinates) -> list[float]:
    """What `PointStructure.placement` reads, for coordinates without confinement or reordering."""
    held, regression = coords.held, coords.regression
    found = [
        *coords.constants,
        *(held[n] for n in coords.family.names if n not in coords.spec.free),
    ]
    for target, slopes in coords.slopes.items():
        root, found = regression.roots[target], [*found, coords.link_units[target]]
        if not (free := np.isin(slopes.names, coords.names)).all():
            turned = root @ slopes.basis
            start = turned @ [held.get(name, 0.0) for name in slopes.names]
            found += np.column_stack([start, turned[:, free]]).ravel().tolist()
        found += (regression.origin.means[target] @ np.linalg.inv(root)).tolist()
    for name, group in coords.groups.items():
        found.append(group.scale(held) if name in held else coords.usual_scale(group))
    return list(map(float, found))


def is_plain(coords: Coordinates) -> bool:
    """Whether `numbers` describes these coordinates."""
    in_order = (
        s.whitened == [n for n in s.names if n in coords.names] for s in coords.slopes.values()
    )
    unconfined = coords.confined.keys().isdisjoint(coords.regression.names)
    return all(in_order) and unconfined and not coords.tied_slopes


def _point(structure: PointStructure, /, *values: Value) -> list[Value]:
    return structure.placement(*values).point


@lru_cache(maxsize=KEPT)
def _function(structure: PointStructure, shared: int, size: int, order: int) -> AtPoints:
    program = recorded(_point, (structure,), shared + size)
    return AtPoints(with_derivatives(program, tuple(range(shared, shared + size)), order), shared)


class CompiledLikelihood:
    """The log-likelihood of some rows at coordinates, which are the last axis."""

    def __init__(self, coords: Coordinates, rows: CompiledRows) -> None:
        self.rows, self.memory = rows, Memory(numbers(coords))
        self._recipe = PointStructure.of(coords), len(self.memory.numbers), len(coords.names)
        self._place = _function(*self._recipe, 0)

    def total(self, z: np.ndarray) -> np.ndarray:
        return self.rows.total(self._place(self.memory, z))

    def derivatives(self, z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        placed = _function(*self._recipe, 2)(self.memory, z).reshape(self.rows.structure.size, -1)
        point, jacobian, bends = unpacked(placed, len(z))
        value, gradient, hessian = self.rows.derivatives(point)
        jacobian, bends = (part[self.rows.structure.axes] for part in (jacobian, bends))
        # A fixed value may lie where the likelihood has no slope.
        moving = jacobian.any(axis=1) | bends.any(axis=(1, 2))
        gradient, jacobian, hessian = gradient[moving], jacobian[moving], hessian[moving][:, moving]
        curved = jacobian.T @ hessian @ jacobian + bends[moving].T @ gradient
        return value, gradient @ jacobian, curved
