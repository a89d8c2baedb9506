"""The model as NUTS sees it: the same posterior, over one vector of coordinates.

All numbers that depend on the data sit in `pm.Data`, so one compiled model serves every data set
with the same structure.
"""

from __future__ import annotations

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from bayeslife.bayes.fingerprints import fingerprint
from bayeslife.bayes.problem import BayesianProblem, spread_unit, stretch_tail
from bayeslife.bayes.row_bounds import RowBound, eased
from bayeslife.bayes.terms.listing import terms_of
from bayeslife.bayes.terms.parameters import at_zero
from bayeslife.distributions import vector_op  # noqa: F401  It extends PyTensor when imported.
from bayeslife.distributions.compat import new_model
from bayeslife.distributions.formula_op import apply
from bayeslife.families.constraints import slack
from bayeslife.families.family import Family
from bayeslife.families.parameters import Domain
from bayeslife.likelihood.groups import Group
from bayeslife.likelihood.placement import CoordinateSpec, hazard_unit, place, placed
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.rows import moved_law, shifted_loglik
from bayeslife.schemes.layout import Layout
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.program import Program
from bayeslife.symbolic.recording import recorded

POINT = "coordinates"


def _loglik(
    family: Family,
    spec: CoordinateSpec,
    layout: Layout,
    targets: tuple[str, ...],
    /,
    *values: Value,
    **inputs: Value,
) -> Value:
    params, _ = place(family, spec, values[: spec.constant_count], inputs)
    return shifted_loglik(family, layout, targets, *values[spec.constant_count :], **params)


def _slack(
    family: Family,
    spec: CoordinateSpec,
    number: int,
    targets: tuple[str, ...],
    /,
    *values: Value,
    **inputs: Value,
) -> Value:
    """A constraint's slack in a row with a time and offsets. A time of 0 marks an exempt row."""
    params, _ = place(family, spec, values[: spec.constant_count], inputs)
    time, *offsets = values[spec.constant_count :]
    family, moved = moved_law(family, params, dict(zip(targets, offsets, strict=True)))
    return xp.where(time > 0, slack(family, number, time, **moved), np.inf)


def _outputs(program: Program, *values: TensorLike) -> list[TensorVariable]:
    return [apply(program, *values, output=i) for i in range(len(program.outputs))]


def _unlinked(domain: Domain, linked: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
    """A bounded quantity from its coordinate, with the log Jacobian."""
    value, stretch = (
        apply(recorded(f, (domain,), 1), linked) for f in (Domain.unlink, Domain.log_stretch)
    )
    return value, stretch


def distinct_rows(problem: Problem) -> tuple[Layout, dict[str, np.ndarray]]:
    """The rows, with equal ones counted and evaluated once."""
    layout, table = problem.table
    layout = layout._replace(has_count=True)
    if problem.regression.formulas:
        return layout, table
    names = list(dict.fromkeys([*(name for name in layout.columns if name != "count"), "code"]))
    order = np.lexsort([table[name] for name in names])
    columns = {name: table[name][order] for name in names}
    new = np.any([column[1:] != column[:-1] for column in columns.values()], axis=0)
    firsts = np.flatnonzero(np.append(True, new))
    counts = np.add.reduceat(table["count"][order], firsts)
    return layout, {name: column[firsts] for name, column in columns.items()} | {"count": counts}


def _slices(parts: dict[str, np.ndarray], start: int) -> dict[str, slice]:
    """Where each part lies once they are stacked."""
    ends = (start + np.cumsum([0, *map(len, parts.values())])).tolist()
    return dict(zip(parts, map(slice, ends, ends[1:]), strict=False))


class LogPosterior:
    """The model's structure, and its data in two arrays: ``numbers``, and ``rows`` by column."""

    def __init__(self, bayesian: BayesianProblem) -> None:
        self.bayesian, self.coords = bayesian, bayesian.coords
        coords, regression = bayesian.coords, bayesian.problem.regression
        layout, columns = distinct_rows(bayesian.problem)
        self.layout, self.terms = layout, terms_of(bayesian)
        self._scalars = {
            **{f"constant {i}": value for i, value in enumerate(coords.constants)},
            **coords.held,
            **{f"spread of {name}": spread for name, spread in bayesian.defaults.spreads.items()},
            **{f"link unit of {name}": unit for name, unit in coords.link_units.items()},
        }
        self._scalars |= {f"unit of {x}": coords.link_unit(x) for x in coords.tied_slopes.values()}
        vectors = {"stretch starts": bayesian.stretch_starts}
        by_row = {f"column {name}": columns[name][None] for name in layout.columns}
        for target, slopes in coords.slopes.items():
            vectors[f"basis of {target}"] = slopes.basis.ravel()
            vectors[f"means of {target}"] = regression.origin.means[target] @ slopes.basis
            by_row[f"matrix of {target}"] = (regression.design.matrices[target] @ slopes.basis).T
        for group in bayesian.groups:
            vectors[f"information on {group.effects}"] = bayesian.information(group)
            vectors[f"shares of {group.effects}"] = regression.origin.shares[group.effects]
            by_row[f"levels of {group.effects}"] = regression.design.levels[group.effects][None]
            if group.slope:
                by_row[f"loading of {group.effects}"] = regression.design.loadings[group.effects][
                    None
                ]
                self._scalars[f"deviation of {group.deviation}"] = group.slope.deviation
        if past := regression.design.past:
            by_row |= {"previous": past.steps.previous[None], "start": past.steps.start[None]}
        for name, column in bayesian.selection.columns.items() if bayesian.selection else ():
            by_row[f"selection's {name}"] = column[None]
        for part in (part for bound in bayesian.bounds for part in bound.parts):
            # Without covariates, one row stands for all.
            rows = part.rows if regression.formulas else slice(None)
            times = np.zeros((1, len(columns["code"])))
            times[0, rows] = part.time
            by_row[f"times of constraint {part.place}"] = times
        self.numbers = np.concatenate(
            [list(map(float, self._scalars.values())), *vectors.values()], dtype=float
        )
        self.rows = np.concatenate(list(by_row.values()), dtype=float)
        self._vectors, self._by_row = _slices(vectors, len(self._scalars)), _slices(by_row, 0)

    @property
    def key(self) -> tuple[object, ...]:
        """The cache key, which is equal for posteriors that differ only in their data."""
        bayesian = self.bayesian
        own = frozenset((name, fingerprint(prior)) for name, prior in bayesian.own_priors.items())
        past = bayesian.problem.regression.design.past
        groups = tuple((group.effects, len(group.levels)) for group in bayesian.groups)
        return (
            self.terms,
            self.layout,
            tuple(self._scalars),
            self.coords.names,
            own,
            groups,
            bayesian.selection and bayesian.selection.reach,
            tuple(self._by_row),
            tuple(self.coords.tied_slopes.items()),
            past and (*past.design.matrices, past.steps.doublings),
        )

    def build(self) -> pm.Model:
        with new_model() as built:
            numbers, rows = pm.Data("numbers", self.numbers), pm.Data("rows", self.rows)
            named = {name: numbers[i] for i, name in enumerate(self._scalars)}
            named |= {name: numbers[part] for name, part in self._vectors.items()}
            for name, part in self._by_row.items():
                named[name] = rows[part if name.startswith("matrix") else part.start]
            point = _GraphPoint(
                self.bayesian, self.layout, pm.Flat(POINT, shape=self.bayesian.size), named
            )
            pm.Potential("log_density", pt.add(*(term.log_density(point) for term in self.terms)))
        return built


class _GraphPoint:
    """The `GraphPoint` at the sampler's variable. ``named`` holds the data."""

    def __init__(
        self,
        bayesian: BayesianProblem,
        layout: Layout,
        point: TensorVariable,
        named: dict[str, TensorVariable],
    ) -> None:
        self.bayesian, self.layout, self.named = bayesian, layout, named
        self.coords, self.own_priors = (coords := bayesian.coords), bayesian.own_priors
        stretch_starts = pt.specify_shape(named["stretch starts"], bayesian.size)
        z, stretch = (
            apply(recorded(stretch_tail, (), 2), point, stretch_starts, output=i) for i in (0, 1)
        )
        named |= {name: z[i] for i, name in enumerate(coords.names)}
        self.log_jacobian, self._reported = stretch.sum(), dict[str, TensorVariable]()
        self.constants = [named[f"constant {i}"] for i in range(len(coords.constants))]
        self.inputs = [named[name] for name in coords.family.names]
        self._units = {target: named[f"link unit of {target}"] for target in coords.slopes}
        if coords.scales_hazard:
            program = coords.family.program(hazard_unit, coords.spec.constant_count, coords.spec)
            self._units["hazard"] = apply(
                program, *self.constants, *[0.0] * len(self._units), *self.inputs
            )
        for name, leader in coords.tied_slopes.items():
            step, interval = named[leader], coords.confined.get(leader)
            named[name] = (
                _unlinked(interval, step)[0] if interval else step * named[f"unit of {leader}"]
            )
        shifts, self._offsets = {}, {}
        for target in coords.slopes:
            shifts[target], self._offsets[target] = self._predictor(target)
        self.mean_effects, self._log_effects = dict[str, TensorVariable](), {}
        for term, part in bayesian.split(z)[1]:
            found = term.place(_outputs, part, named, self._unit_of, self._information)
            self._reported |= found.values
            self.log_jacobian += pt.sum(found.log_jacobian)
            self._log_effects[term.groups[0].effects] = found.log_effects.sum()
        for group in bayesian.groups:
            effects, target = self._reported[group.effects], group.target
            common = (effects * named[f"shares of {group.effects}"]).sum()
            self.mean_effects[target] = self.mean_effects.get(target, 0.0) + common
            own = effects[named[f"levels of {group.effects}"].astype("int64")]
            shifts[target] += common
            self._offsets[target] += own * named.get(f"loading of {group.effects}", 1.0) - common
        if past := bayesian.problem.regression.design.past:
            steps = past.steps._replace(
                previous=named["previous"].astype("int64"), start=named["start"]
            )
            self._offsets |= steps.carried({x: self._offsets[x] for x in past.design.matrices}, pt)
        self.constants += shifts.values()
        for bound in bayesian.bounds:
            i, located = coords.family.names.index(bound.name), self._located(bound)
            easing = recorded(eased, (bound.side,), 3)
            self.log_jacobian += apply(easing, self.inputs[i], *located, output=1)
            self.inputs[i] = apply(easing, self.inputs[i], *located)

    run = staticmethod(apply)

    def unit(self, target: str) -> TensorVariable:
        return self._units[target]

    def steps(self, target: str) -> tuple[TensorVariable, dict[str, TensorVariable]]:
        return self.named[f"spread of {target}"], self.named

    def reported(self, name: str) -> TensorVariable:
        if name in self._reported:
            return self._reported[name]
        program = self.coords.family.program(at_zero, len(self.constants), self.coords.spec, name)
        return apply(program, *self.constants, *self.inputs)

    def log_likelihood(self) -> TensorVariable:
        columns = [self.named[f"column {name}"] for name in self.layout.columns]
        by_row = (*self.constants, *columns, *self._offsets.values())
        program = self.coords.family.program(
            _loglik, len(by_row), self.coords.spec, self.layout, tuple(self._offsets)
        )
        return apply(program, *by_row, *self.inputs).sum()

    def _located(self, bound: RowBound) -> list[TensorVariable]:
        """A bound's position and its depth, as `RowBound.located` gives them."""
        family, constants, slacks = self.coords.family, self.constants, []
        own = [
            0.0 if name == bound.name else x
            for name, x in zip(family.names, self.inputs, strict=True)
        ]
        for part in bound.parts:
            by_row = (
                *constants,
                self.named[f"times of constraint {part.place}"],
                *self._offsets.values(),
            )
            program = family.program(
                _slack, len(by_row), self.coords.spec, part.place, tuple(self._offsets)
            )
            slacks.append(apply(program, *by_row, *own))
        every = pt.concatenate(slacks)
        least = every[every.argmin()]  # The gradient of a minimum would count each tied row.
        return [
            apply(bound.program(self.coords), *constants, least, *own, output=i) for i in (0, 1)
        ]

    def _predictor(self, target: str) -> tuple[TensorLike, TensorLike]:
        """The predictor at the origin and, from there, in each row."""
        slopes, named, unit, steps = self.coords.slopes[target], self.named, self.unit(target), []
        if not slopes.names:
            return 0.0, 0.0
        for name in slopes.names:
            step = named[name]
            if name in self.bayesian.confined:
                step, stretch = _unlinked(self.bayesian.confined[name], step)
                self.log_jacobian += stretch
            elif name in slopes.whitened:
                step = step * unit
                if name in self.own_priors:  # A default prior is on the step itself.
                    self.log_jacobian += pt.log(unit)
            steps.append(step)
        stacked, size = pt.stack(steps), len(steps)
        for i, name in ((i, x) for i, x in enumerate(slopes.names) if x in self.own_priors):
            row = named[f"basis of {target}"][i * size : (i + 1) * size]
            self._reported[name] = (row * stacked).sum()
        shift = (named[f"means of {target}"] * stacked).sum()
        return shift, (named[f"matrix of {target}"] * stacked[:, None]).sum(axis=0)

    def group_unit(self, name: str) -> TensorLike:
        group = self.bayesian.deviations[name]
        unit = spread_unit(group.law, self.unit(group.target))
        return unit / self.named.get(f"deviation of {name}", 1.0)

    def _unit_of(self, group: Group) -> TensorLike:
        return self.group_unit(group.deviation)

    def _information(self, group: Group) -> TensorVariable:
        return self.named[f"information on {group.effects}"]

    def log_effects(self, name: str) -> TensorVariable:
        return self._log_effects[name]

    def log_selection(self) -> TensorVariable:
        rule, coords = self.bayesian.selection, self.coords
        assert rule is not None
        program = coords.family.program(placed, len(self.constants), coords.spec)
        params, group = _outputs(program, *self.constants, *self.inputs), rule.group
        columns = {name: self.named[f"selection's {name}"] for name in rule.columns}
        spread = (self.named | self._reported)[group.deviation]
        return rule.log_density(
            columns, params, self._offsets, self._reported[group.effects], spread
        )
