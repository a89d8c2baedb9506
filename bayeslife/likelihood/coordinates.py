"""Coordinates for searching and sampling: without units, bounds or long curved ridges."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from bayeslife.families.parameters import SEARCH_REACH, Domain
from bayeslife.families.reparametrisation import Bound
from bayeslife.families.support_map import SupportMap
from bayeslife.likelihood.constraints import row_constraints
from bayeslife.likelihood.groups import Group
from bayeslife.likelihood.origin import link_unit
from bayeslife.likelihood.placement import (
    CoordinateSpec,
    bounds_of,
    fold,
    hazard_unit,
    locate,
    placed,
    relative_scale,
    within_bounds,
)
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.slopes import Slopes
from bayeslife.likelihood.summaries import rough_tails
from bayeslife.likelihood.ties import with_followers
from bayeslife.symbolic.backends.arrays import evaluate_all
from bayeslife.symbolic.expression import Numbers, Value
from bayeslife.symbolic.recording import Recordable

_ON_THE_BOX = 1e-3
"""A coordinate this near its bound has been stopped by it."""
_USUAL_SCALE, _SCALE_REACH = 0.5, 25.0
"""The scale of groups' effects at coordinate 0, in their target's unit; and the search's reach."""


class Coordinates:
    """Coordinates for a problem's free parameters: the family's first, then the coefficients,
    and then the spread of any groups whose effects are integrated out.

    Values are centred, as in `Problem`, and the coefficients are whitened by `Slopes`, with those
    in ``last`` after the rest. Unless ``folded`` they are one-to-one, as a sampler needs.
    ``support_map`` replaces the one that the family gives a search.
    """

    def __init__(
        self,
        problem: Problem,
        folded: bool = True,
        confined: Mapping[str, Domain] | None = None,
        support_map: SupportMap | None = None,
        last: Collection[str] = (),
    ) -> None:
        self.problem, self.regression = problem, (regression := problem.regression)
        self.family = family = regression.family
        self.names = problem.free
        self.held = {**regression.factors, **problem.fixed, **dict.fromkeys(problem.tied, 0.0)}
        """The values that have no coordinate. A tied parameter's number is only a placeholder."""
        self.tied_slopes = {n: x for n, x in problem.tied.items() if n not in family.names}
        free = tuple(name for name in self.names if name in family.names)
        self.confined = dict(confined or {})
        confined = {name: domain for name, domain in self.confined.items() if name in free}
        closed = tuple(
            name
            for name in free
            if folded
            and problem.domain(name).closed is not None
            and name not in regression.formulas
        )
        # Beside a background, a failure may lie outside the support.
        plain = not regression.formulas and problem.data.needs_law.all()
        support_map = (support_map or family.search.support_map(None)) if plain else None
        own = set(free) - {*confined, *problem.tied.values()}
        ends = self._extremes() if support_map and set(support_map.names) <= own else ()
        support_map = support_map if ends else None
        tied = tuple(pair for pair in problem.tied.items() if pair[0] in family.names)
        by_row = (x for x in row_constraints(problem) if folded and x.varies_by_row)
        bounded_by_row = {str(x.parameter) for x in by_row if x.declared.kind == "law"}
        self.spec = CoordinateSpec(
            regression.recentring,
            free,
            closed,
            tuple(confined.items()),
            support_map,
            tied,
            tuple(sorted(bounded_by_row)),
        )
        self.groups = {n: x for n, x in regression.deviations.items() if n in problem.names}
        """The groups whose spread is a parameter. Its coordinate is that of a log variance."""
        self.folded = (*closed, *(name for name in self.groups if folded and name in self.names))
        self.constants = (*problem.summary.numbers, *ends)
        self.link_units = {target: self.link_unit(target) for target in regression.formulas}
        self.scales_hazard = "hazard" in regression.recentring.absorbed and not self.tied_slopes
        """Whether steps on the hazard are in `hazard_unit`, which makes them steps in time."""
        whitened = set(self.names) - set(self.confined)
        self.slopes = {
            target: Slopes(
                names, regression.roots[target], whitened, last, self.tied_slopes.values()
            )
            for target, names in regression.coefficients.items()
        }

    def _extremes(self) -> tuple[float, ...]:
        data = self.problem.data.counted()
        ends = np.array([data.upper.min(), data.lower.max()])
        return (*ends, *np.asarray(rough_tails(data, ends).logit)) if ends[0] < ends[1] else ()

    def link_unit(self, name: str) -> float:
        """A natural step on a parameter's link; for a coefficient, per deviation of its column."""
        for target, names in self.regression.coefficients.items():
            if name in names:
                return self.link_units[target] / self.slopes[target].deviations[name]
        return 1.0 if name in self.groups else link_unit(self.family, name, self.problem.summary)

    def usual_scale(self, group: Group) -> float:
        return _USUAL_SCALE * self.link_units[group.target]

    def _spreads(self, z: np.ndarray) -> dict[str, Numbers]:
        inputs, found = self.inputs(z), dict[str, Numbers]()
        for name, group in self.groups.items():
            found[name] = inputs[name]
            if name in self.names:
                relative = relative_scale(inputs[name], name in self.folded)
                found[name] = (
                    np.abs(self.usual_scale(group) * np.asarray(relative)) ** group.law.power
                )
        return found

    def _run(
        self, formula: Recordable, inputs: Mapping[str, Value], shifts: Mapping[str, Value]
    ) -> tuple[np.ndarray, ...]:
        program = self.family.program(formula, self.spec.constant_count, self.spec)
        params = self.family.select_params(inputs).values()
        if self.problem.compiles:
            from bayeslife.symbolic.backends.sums import at_points

            return at_points(program, self.constants, [*shifts.values(), *params])
        return evaluate_all(program, *self.constants, *shifts.values(), *params)

    def _by_name(self, outputs: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        return dict(zip(self.family.names, outputs, strict=True))

    def inputs(self, z: np.ndarray) -> dict[str, Numbers]:
        return {**self.held, **dict(zip(self.names, np.moveaxis(z, -1, 0), strict=True))}

    def place(self, z: np.ndarray, shifts: Mapping[str, Value]) -> dict[str, np.ndarray]:
        """The family's centred parameters, given each target's predictor at the origin."""
        return self._by_name(self._run(placed, self.inputs(z), shifts))

    def within_bounds(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The eased coordinates of the `bounds`, and their log Jacobians, along the last axis."""
        shifts = self.regression.shifts(self.coefficients(z))
        found = np.stack(self._run(within_bounds, self.inputs(z), shifts), axis=-1)
        return found[..., ::2], found[..., 1::2]

    def reads_shift(self, target: str) -> bool:
        """Whether `place` depends on this target's shift."""
        program = self.family.program(placed, self.spec.constant_count, self.spec)
        return program.reads(len(self.constants) + self.spec.recentring.targets.index(target))

    def units(self, z: np.ndarray) -> Mapping[str, Numbers]:
        """How far a step of 1 in a whitened coefficient moves each target's link."""
        if not self.scales_hazard:
            return self.link_units
        [unit] = self._run(hazard_unit, self.inputs(z), dict.fromkeys(self.link_units, 0.0))
        return {**self.link_units, "hazard": unit}

    def coefficients(self, z: np.ndarray) -> dict[str, np.ndarray]:
        inputs, units = self.inputs(z), self.units(z)
        values: dict[str, np.ndarray] = {}
        for name, leader in self.tied_slopes.items():
            own = self.confined.get(leader)
            step = inputs[leader]
            inputs[name] = np.asarray(own.unlink(step) if own else self.link_unit(leader) * step)
        for target, slopes in self.slopes.items():
            steps: dict[str, Value] = {name: inputs[name] for name in slopes.names}
            steps |= {name: units[target] * inputs[name] for name in slopes.whitened}
            steps |= {n: self.confined[n].unlink(inputs[n]) for n in steps if n in self.confined}
            values |= _transformed(slopes.basis, steps)
        return values

    def values(
        self, z: np.ndarray, effects: Mapping[str, Value] | None = None
    ) -> dict[str, np.ndarray]:
        """Every centred value, at points whose coordinates are the last axis."""
        coefficients = self.coefficients(z)
        shifts = self.regression.shifts({**coefficients, **(effects or {})})
        values = self.place(z, shifts) | coefficients | self._spreads(z)
        return {name: np.broadcast_to(value, z.shape[:-1])[()] for name, value in values.items()}

    def locate(self, values: Mapping[str, Value]) -> np.ndarray:
        """The inverse of `values`."""
        values = with_followers({**values, **self.held}, self.tied_slopes)
        base = self.spec.recentring.family
        z = self._by_name(self._run(locate, values, self.regression.shifts(values)))
        for target, slopes in self.slopes.items():
            unit: Value = self.link_units[target]
            if target == "hazard" and self.scales_hazard:
                unit = values[exponent] if (exponent := base.structure.hazard_exponent) else 1.0
            steps = _transformed(slopes.inverse, {name: values[name] for name in slopes.names})
            for name, step in steps.items():
                own = self.confined[name].link(step) if name in self.confined else step / unit
                z[name] = np.asarray(own)
        for name, group in self.groups.items():
            relative = group.scale(values) / self.usual_scale(group)
            z[name] = 2 * (np.arcsinh(relative / 2) if name in self.folded else np.log(relative))
        columns = np.broadcast_arrays(*(z[name] for name in self.names))
        return np.stack(columns, axis=-1) if columns else np.empty(0)

    def from_offsets(self, offsets: np.ndarray) -> np.ndarray:
        """The coordinates of points given by their distances from the centre of each link."""
        z = np.array(offsets, dtype=float)
        for name in self.folded:
            i = self.names.index(name)
            z[..., i] = fold(z[..., i], self.problem.domain(name))
        return z

    @property
    def default_start(self) -> np.ndarray:
        """The coordinates with every parameter at the centre of its link."""
        return self.from_offsets(np.zeros(len(self.names)))

    @property
    def is_folded(self) -> np.ndarray:
        return np.isin(self.names, self.folded)

    def stopped(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the coordinates on the `box`: at a declared ceiling, and run to a limit."""
        stopped = (z <= self.box[0] + _ON_THE_BOX) | (z >= self.box[1] - _ON_THE_BOX)
        return stopped & self.capped, stopped & ~self.capped

    @property
    def bounds(self) -> dict[int, Bound]:
        """The `Bound` of each coordinate that has one, by position; see `bounds_of`."""
        own = (
            name
            for name in self.spec.free
            if name not in (*self.confined, *self.spec.bounded_by_row)
        )
        bounds = bounds_of(self.family)
        return {self.names.index(name): bounds[name] for name in own if name in bounds}

    @cached_property
    def capped(self) -> np.ndarray:
        return np.isin(self.names, [p.name for p in self.family.parameters if p.ceiling < np.inf])

    @cached_property
    def box(self) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates beyond which a search has run to a limit."""
        lower, upper = np.full((2, len(self.names)), [[-SEARCH_REACH], [SEARCH_REACH]])
        spreads = np.isin(self.names, list(self.groups))
        lower[spreads], upper[spreads] = -_SCALE_REACH, _SCALE_REACH
        for i, name in enumerate(self.spec.free):
            parameter = self.family.parameter(name)
            lower[i], upper[i] = -parameter.reach, parameter.reach
            if parameter.ceiling < np.inf:
                domain, centre = parameter.domain, parameter.centre
                if domain.contains(-parameter.ceiling):
                    lower[i] = domain.link(-parameter.ceiling) - centre
                if domain.contains(parameter.ceiling):
                    upper[i] = domain.link(parameter.ceiling) - centre
        return lower, upper


def _transformed(matrix: np.ndarray, values: Mapping[str, Value]) -> dict[str, np.ndarray]:
    if not values:
        return {}
    stacked = np.stack(np.broadcast_arrays(*map(np.asarray, values.values())), axis=-1)
    return dict(zip(values, np.moveaxis(stacked @ matrix.T, -1, 0), strict=True))
