"""The total log-likelihood in native code, with its exact derivatives.

Rows are grouped by kind, so that each loop runs one formula. A *point* is the row family's
parameters, and then the coefficients of each target's whitened columns.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import combinations_with_replacement, islice
from typing import NamedTuple, Protocol

import numpy as np

from bayeslife.families.family import Family
from bayeslife.likelihood.groups import Group
from bayeslife.likelihood.regression import Regression
from bayeslife.likelihood.rows import shifted_loglik
from bayeslife.schemes.layout import Layout
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.arrays import BLOCK
from bayeslife.symbolic.backends.kernels import KEPT
from bayeslife.symbolic.backends.sums import AtPoints, Memory, RowSum, blank_table, pad, stacked
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.program import unpacked, with_derivatives
from bayeslife.symbolic.recording import Recordable, recorded
from bayeslife.symbolic.staging import Staged, staged


class Totals(Protocol):
    """A log-likelihood as a formula of a point of ``size`` values, with derivatives on ``axes``."""

    @property
    def size(self) -> int: ...

    @property
    def axes(self) -> list[int]: ...

    def totals(self, order: int, /, *point: Value) -> list[Value]: ...

    def __hash__(self) -> int: ...


class RowStructure(NamedTuple):
    """All that the rows' code depends on. Derivatives are in ``moving`` and in the slopes.

    If a target is ``grouped``, a point ends with a group's effect on it, which is an axis too.
    """

    family: Family
    layouts: tuple[Layout, ...]
    widths: tuple[tuple[str, int], ...]
    moving: tuple[str, ...]
    grouped: str | None = None
    formula: Recordable = shifted_loglik
    """What is summed. Each of several outputs has its own derivatives."""

    @classmethod
    def of(
        cls, regression: Regression, layouts: Iterable[Layout], grouped: str | None = None
    ) -> RowStructure:
        family = regression.family
        widths = tuple((target, len(names)) for target, names in regression.coefficients.items())
        moving = tuple(name for name in family.names if name not in regression.recentring.absorbed)
        return cls(family, tuple(layouts), widths, moving, grouped)

    @property
    def size(self) -> int:
        return len(self.family.names) + sum(width for _, width in self.widths) + bool(self.grouped)

    @property
    def axes(self) -> list[int]:
        """The positions, within a point, of the variables of differentiation."""
        names = self.family.names
        return [*map(names.index, self.moving), *range(len(names), self.size)]

    def arity(self, layout: Layout) -> int:
        """How many values `row_terms` takes: a table's columns, and then a point."""
        columns = 1 + len(_staged(self, layout).preparation.outputs)
        return columns + sum(width for _, width in self.widths) + self.size

    def totals(self, order: int, /, *point: Value) -> list[Value]:
        """The total, and up to this order its gradient and its Hessian's upper triangle."""
        parts = []
        for table, layout in enumerate(self.layouts):
            body = recorded(row_terms, (self, layout, order), self.arity(layout))
            parts.append(RowSum(body, table).totals(*point))
        return list(map(sum, zip(*parts, strict=True)))


@lru_cache(maxsize=KEPT)
def _staged(structure: RowStructure, layout: Layout) -> Staged:
    family, targets = structure.family, tuple(target for target, _ in structure.widths)
    first = (columns := len(layout.columns)) + len(targets)
    program = family.program(structure.formula, first, layout, targets)
    signless = [first + i for i, p in enumerate(family.parameters) if p.domain.lower >= 0]
    return staged(program, range(columns), range(columns, first), signless)


def row_terms(
    structure: RowStructure, layout: Layout, order: int, /, *values: Value
) -> list[Value]:
    """A row's part in each total. Each target's slopes act through one predictor, and so cost no
    derivative of their own.
    """
    family, given = structure.family, iter(values)
    preparation, rest = _staged(structure, layout)
    weight, *prepared = islice(given, 1 + len(preparation.outputs))
    designs = [list(islice(given, width)) for _, width in structure.widths]
    params = list(islice(given, len(family.names)))
    offsets = [sum(x * next(given) for x in design) for design in designs]
    grouped = [i for i, (target, _) in enumerate(structure.widths) if target == structure.grouped]
    for i in grouped:
        offsets[i] += next(given)
    first = len(prepared) + len(offsets)
    positions = [first + family.names.index(name) for name in structure.moving]
    positions += range(len(prepared), first)
    program = with_derivatives(rest, tuple(positions), order)
    outputs = program.inline(*prepared, *offsets, *params)
    chains: list[tuple[int, Value]] = [(i, 1.0) for i in range(len(structure.moving))]
    chains += [(i, x) for i, design in enumerate(designs, len(chains)) for x in design]
    chains += [(len(structure.moving) + i, 1.0) for i in grouped]
    terms, each = [], len(outputs) // len(rest.outputs)
    for value, *derivatives in (outputs[i : i + each] for i in range(0, len(outputs), each)):
        terms += [xp.scale(weight, value)]
        if order > 0:
            terms += [weight * derivatives[i] * x for i, x in chains]
        if order > 1:
            pairs = combinations_with_replacement(range(len(positions)), 2)
            bends = dict(zip(pairs, derivatives[len(positions) :], strict=True))
            both = combinations_with_replacement(chains, 2)
            terms += [weight * bends[i, j] * x * y for (i, x), (j, y) in both]
    return terms


def points_of(regression: Regression, values: Mapping[str, Value], *more: Value) -> np.ndarray:
    """Centred values as points along the last axis, followed by any ``more`` numbers."""
    values = {**regression.factors, **values}
    names = [*regression.family.names, *regression.names]
    points = stacked([*(np.asarray(values[name]) for name in names), *more])
    start = len(regression.family.names)
    for root in regression.roots.values():
        own = points[..., start : (start := start + len(root))]
        own[...] = own @ root.T
    return points


def row_table(
    structure: RowStructure,
    regression: Regression,
    kind: Layout,
    whole: Mapping[str, np.ndarray],
    rows: np.ndarray,
) -> np.ndarray:
    """The columns that `row_terms` reads, for some rows of a layout's table."""
    preparation = _staged(structure, kind).preparation
    start = 1 + len(preparation.outputs)
    table = blank_table(start + len(regression.names), len(rows))
    for first in range(0, len(rows), BLOCK):
        some = rows[first : first + BLOCK]
        part, place = table[:, first : first + len(some)], start
        prepared = preparation.evaluate(*(whole[name][some] for name in kind.columns))
        for own, column in zip(part, [whole["count"][some], *prepared], strict=False):
            own[:] = column
        for target, root in regression.roots.items():
            columns = regression.design.matrices[target].T.take(some, axis=1)
            part[place : (place := place + len(root))] = np.linalg.inv(root).T @ columns
    pad(table, len(rows))
    return table


class CompiledRows:
    """The rows' log-likelihood, compiled. ``table`` has ``layout``'s columns, counts and codes."""

    group: Group | None = None
    """The group term that is integrated out, whose scale then ends each point."""

    def __init__(
        self, regression: Regression, layout: Layout, table: Mapping[str, np.ndarray]
    ) -> None:
        self.regression = regression
        rows = [np.flatnonzero((table["code"] == c) & (table["count"] > 0)) for c in layout.codes]
        kinds = {
            layout._replace(codes=(code,), has_count=False): own
            for code, own in zip(layout.codes, rows, strict=True)
            if len(own)
        }
        self._rows = RowStructure.of(regression, kinds)
        self.structure: Totals = self._rows
        self._functions: dict[int, AtPoints] = {}
        tables = (row_table(self._rows, regression, k, table, x) for k, x in kinds.items())
        self.memory = Memory((), list(tables))

    @property
    def steps(self) -> int:
        """The rough length of the second derivatives, which decides how long they compile."""
        steps = sum(len(_staged(self._rows, kind).rest.steps) for kind in self._rows.layouts)
        return steps * len(self._rows.moving) ** 2

    def points(self, values: Mapping[str, Value]) -> np.ndarray:
        """Centred values as points, along the last axis."""
        return points_of(self.regression, values, *[self.group.scale(values)] if self.group else [])

    def _run(self, order: int, points: np.ndarray) -> np.ndarray:
        if order not in self._functions:
            self._functions[order] = _function(self.structure, order)
        return self._functions[order](self.memory, points)

    def total(self, points: np.ndarray) -> np.ndarray:
        return self._run(0, points)[..., 0]

    def derivatives(self, point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The total, and its gradient and Hessian along the structure's `axes`."""
        value, gradient, hessian = unpacked(self._run(2, point), len(self.structure.axes))
        return float(value), gradient, hessian


@lru_cache(maxsize=KEPT)
def _function(structure: Totals, order: int) -> AtPoints:
    return AtPoints(recorded(type(structure).totals, (structure, order), structure.size), 0)
