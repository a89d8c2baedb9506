"""The bounds that keep a sampler within the constraints that differ from row to row.

A parameter's own `Bound` stands where a typical unit would meet it. With covariates the most
extreme row meets it first, so the sampler's coordinate is eased once more, from that row's bound.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayeslife.families.family import Family, order_of
from bayeslife.families.reparametrisation import Bound
from bayeslife.likelihood.constraints import RowConstraint
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.placement import CoordinateSpec, axis, bounds_of, locate, place
from bayeslife.optimize.feasible import RowConstraints
from bayeslife.results.questions import AT_ONCE
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.arrays import evaluate_all
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.program import Program

_FAR = 1e3
"""The stand-in for the coordinate of a bound that cannot be reached."""
_LEAST_GAP = 0.01
"""A chain starts at least this many depths from a bound."""


def _bound(
    family: Family, spec: CoordinateSpec, name: str, side: int, /, *values: Value, **inputs: Value
) -> tuple[Value, Value]:
    """A bound's coordinate and its depth, from the constants and then the least slack."""
    *constants, slack = values
    params = place(family, spec, constants, inputs)[0]
    there = {name: family.parameter(name).domain.shifted(params[name], side * slack)}
    held = {other: inputs[other] for other in family.names if other not in spec.free}
    position = locate(family, spec, *constants, **params | held | there)[family.names.index(name)]
    _, unit, bound = axis(family, spec, name, constants, params)[1]
    depth = bound.depth / unit if bound else 1.0
    return xp.where(abs(position) < _FAR, position, side * _FAR), depth


def eased(side: int, point: Value, position: Value, depth: Value) -> tuple[Value, Value]:
    return Bound(position, depth, side, "").eased(point)


class RowBound(NamedTuple):
    name: str
    side: int
    parts: list[RowConstraint]

    def program(self, coords: Coordinates) -> Program:
        spec = coords.spec
        return coords.family.program(_bound, spec.constant_count + 1, spec, self.name, self.side)

    def located(
        self, coords: Coordinates, z: np.ndarray, effects: Mapping[str, np.ndarray]
    ) -> Bound:
        """The bound at points along the first axis. It does not depend on its own coordinate."""
        z = np.where(np.array(coords.names) == self.name, 0.0, z)
        values = {**coords.values(z, effects), **effects}
        stride = max(1, AT_ONCE // sum(len(part.rows) for part in self.parts))
        chunks = (
            {n: x[i : i + stride] for n, x in values.items()} for i in range(0, len(z), stride)
        )
        slack = np.concatenate(
            [np.hstack([part.slacks(own) for part in self.parts]).min(axis=1) for own in chunks]
        )
        shifts, inputs = coords.regression.shifts(values), coords.inputs(z)
        arguments = *coords.constants, *shifts.values(), slack
        position, depth = evaluate_all(
            self.program(coords), *arguments, *coords.family.select_params(inputs).values()
        )
        return Bound(position, depth, self.side, "")


def row_bounds(coords: Coordinates) -> list[RowBound]:
    """The bounds that differ by row, in the family's order: each may depend on earlier ones."""
    feasible = RowConstraints.of(coords, coords.problem)
    parts = [x.take(x.binding) for x in (feasible.parts if feasible else ()) if x.binding.any()]
    bounds = []
    for name in (name for name in order_of(coords.family) if name in coords.names):
        if own := [part for part in parts if part.parameter == name]:
            bounds.append(
                RowBound(name, bounds_of(coords.family)[str(own[0].declared.parameter)].side, own)
            )
    return bounds


def within_bound(bound: Bound, z: np.ndarray) -> np.ndarray:
    """The sampler's coordinate for ``z``, or if that is too near the bound, for a point inside."""
    step = bound.side * bound.depth
    gap = np.maximum(np.asarray((bound.position - z) / step), _LEAST_GAP)
    return np.asarray(bound.uneased(bound.position - step * gap))
