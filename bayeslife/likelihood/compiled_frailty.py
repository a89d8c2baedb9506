"""The closed-form likelihood of a shared gamma frailty in native code, with exact derivatives."""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import NamedTuple

from bayeslife.likelihood.compiled_groups import over_parts, tables_of
from bayeslife.likelihood.compiled_rows import CompiledRows, RowStructure, row_terms
from bayeslife.likelihood.frailty import hazards, log_frailty_mean
from bayeslife.likelihood.marginal import Marginal
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.sums import MemberSum, Memory
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.program import with_derivatives
from bayeslife.symbolic.recording import recorded


def _log_mean(failures: Value, cumhazard: Value, scale: Value) -> Value:
    return log_frailty_mean(failures, cumhazard, scale**2)


def _group_terms(
    rows: RowStructure, order: int, table: int, /, weight: Value, *values: Value
) -> list[Value]:
    """One group's log-likelihood, and its derivatives by the chain rule. The scale is last."""
    [layout], size = rows.layouts, len(rows.axes)
    body = recorded(row_terms, (rows, layout, order), rows.arity(layout))
    sums = MemberSum(body, table).totals(*values[:-1])
    each = len(sums) // 3
    rates, cumhazards, failures = (sums[i : i + each] for i in range(0, len(sums), each))
    program = with_derivatives(recorded(_log_mean, (), 3), (1, 2), order)
    mean, *derivatives = program.inline(failures[0], cumhazards[0], values[-1])
    terms = [rates[0] + mean]
    if order:
        by_hazard, by_scale, bend, crossed, scale_bend = derivatives
        first = [a + by_hazard * b for a, b in zip(rates[1:], cumhazards[1:], strict=True)]
        slopes, own = cumhazards[1 : 1 + size], iter(first[size:])
        terms += [*first[:size], by_scale]
        for i, j in combinations_with_replacement(range(size + 1), 2):
            if j < size:
                terms.append(next(own) + bend * slopes[i] * slopes[j])
            else:
                terms.append(crossed * slopes[i] if i < size else scale_bend)
    return [xp.scale(weight, term) for term in terms]


class FrailtyStructure(NamedTuple):
    """All that the code depends on. A point is the rows', and then the frailty's scale."""

    parts: tuple[tuple[int, RowStructure], ...]

    @property
    def rows(self) -> RowStructure:
        return self.parts[0][1]

    @property
    def size(self) -> int:
        return self.rows.size + 1

    @property
    def axes(self) -> list[int]:
        return [*self.rows.axes, self.rows.size]

    def totals(self, order: int, /, *point: Value) -> list[Value]:
        """The total; or at order 2, also its gradient and its Hessian's upper triangle."""
        return over_parts(_group_terms, self.parts, order, point)


class CompiledFrailty(CompiledRows):
    def __init__(self, marginal: Marginal) -> None:
        self.regression, self.group = marginal.observed.rows.regression, marginal.group
        parts, _, tables = tables_of(marginal, hazards, None)
        self.structure, self.memory = FrailtyStructure(parts), Memory((), tables)
        self._functions, self._rows = {}, parts[0][1]
