"""A family's constraints, each on the rows that it binds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayeslife.families.constraints import Constraint, constraints_of, onset, slack
from bayeslife.likelihood.design import Design
from bayeslife.likelihood.problem import Problem
from bayeslife.symbolic.backends.arrays import evaluate
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.recording import Recordable

ON_CONSTRAINT = 1e-9
"""A slack below this counts as lying on the constraint."""


class RowConstraint(NamedTuple):
    """One constraint on some rows. A row that another one implies is left out."""

    problem: Problem
    place: int
    """The constraint's position among the family's constraints."""
    reads: tuple[str, ...]
    """The parameters and coefficients that move the constraint."""
    rows: np.ndarray
    time: np.ndarray
    binding: np.ndarray
    """Whether each row needs the constraint. The others have another explanation beyond it."""
    design: Design

    @property
    def declared(self) -> Constraint:
        return constraints_of(self.problem.regression.family)[self.place]

    @property
    def parameter(self) -> str | None:
        """The parameter that the constraint bounds; if that is tied, its leader."""
        name = self.declared.parameter
        return name and self.problem.tied.get(name, name)

    @property
    def varies_by_row(self) -> bool:
        return not self.problem.regression.formulas.keys().isdisjoint(self.reads)

    @property
    def bounded(self) -> tuple[str, ...]:
        """The parameter that the constraint bounds, and the coefficients that move that bound."""
        own, slopes = self.parameter, self.problem.regression.names
        return (own, *(name for name in self.reads if name in slopes)) if own else self.reads

    def take(self, kept: np.ndarray) -> RowConstraint:
        own = self.rows[kept], self.time[kept], self.binding[kept], self.design.take(kept)
        return RowConstraint(self.problem, self.place, self.reads, *own)

    def slacks(self, values: Mapping[str, Value]) -> np.ndarray:
        """Each row's slack at centred values, with the rows as the last axis."""
        return self._at(slack, values)

    def onsets(self, values: Mapping[str, Value]) -> np.ndarray:
        """Each row's `Constraint.onset` at centred values; NaN if the constraint has none."""
        return self._at(onset, values)

    def _at(self, formula: Recordable, values: Mapping[str, Value]) -> np.ndarray:
        with np.errstate(all="ignore"):
            family, params = self.problem.regression.row_laws(values, self.design)
            return evaluate(family.program(formula, 1, self.place), self.time, *params.values())


def row_constraints(problem: Problem) -> list[RowConstraint]:
    def make() -> list[RowConstraint]:
        count = len(constraints_of(problem.regression.family))
        found = (_on_rows(problem, place) for place in range(count))
        # Whatever the parameters, some of the effects that are integrated over meet such a bound.
        return [
            each
            for each in found
            if len(each.rows) and (each.declared.kind == "law" or target not in each.reads)
        ]

    target = marginal.group.target if (marginal := problem.marginal) else None
    return problem.once(f"constraints, with the ties {problem.tied} and effects on {target}", make)


def _on_rows(problem: Problem, place: int) -> RowConstraint:
    regression, family = problem.regression, problem.regression.family
    declared, program = constraints_of(family)[place], family.program(slack, 1, place)
    reads = [name for i, name in enumerate(family.names, 1) if program.reads(i)]
    targets = [target for target in regression.formulas if target in reads]
    reads += [name for target in targets for name in regression.coefficients[target]]
    reads += [problem.tied[name] for name in reads if name in problem.tied]
    time, concerned, binding = _rows_of(problem, declared)

    # Of rows with the same covariates, the most extreme binds the rest.
    rows, extremity = np.flatnonzero(concerned), time * (-1 if declared.kind == "end" else 1)
    if len(rows) and not targets and binding[rows].all():  # This spares a sort.
        rows = rows[[extremity[rows].argmin()]]
    columns = [regression.design.matrices[target][rows].T for target in targets]
    effects = [group.effects for group in regression.groups if group.target in targets]
    levels = (part[name] for part in regression.design[1:3] for name in effects if name in part)
    own_times = np.where(binding[rows], -np.inf, time[rows])
    columns += [rows] * bool(targets and regression.design.past)  # No two pasts are alike.
    keys = np.vstack([own_times, *columns, *(x[rows] for x in levels)])
    order = np.lexsort([extremity[rows], *keys])
    new = np.append(True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0))
    rows = rows[order[new[: len(order)]]]
    design = regression.design.take(rows)
    return RowConstraint(problem, place, tuple(reads), rows, time[rows], binding[rows], design)


def _rows_of(problem: Problem, declared: Constraint) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's time for this constraint, whether it meets the constraint, and if it must."""
    data = problem.data
    ends = data.upper if declared.kind == "start" else data.lower
    time = ends.reshape(len(data), -1)[:, declared.member]
    concerned, binding = data.count > 0, np.full(len(data), True)
    if declared.kind == "law":
        return np.ones(len(data)), concerned, binding
    concerned = concerned & np.isfinite(time)
    binding &= not declared.optional
    if declared.kind == "start":
        binding &= data.needs_law
    if declared.kind == "start" and declared.cause is not None:
        names, own = problem.family.structure.causes, 1 << declared.cause
        bits = data.cause_bits(names)
        concerned &= (bits == 0) | (bits & own > 0)
        binding &= bits == own
    return time, concerned, binding


def met_constraints(problem: Problem, values: Mapping[str, Value]) -> list[RowConstraint]:
    """The constraints on which these centred values lie, each with only the rows concerned."""
    found = (
        each.take(np.abs(each.slacks(values)) < ON_CONSTRAINT)
        for each in row_constraints(problem)
        if not set(problem.free).isdisjoint(each.reads)
    )
    return [each for each in found if len(each.rows)]
