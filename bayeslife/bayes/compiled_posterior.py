"""The posterior under default priors as one native function, with no graph of PyMC's."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bayeslife.bayes.log_posterior import distinct_rows, log_prior
from bayeslife.bayes.priors import step_prior
from bayeslife.bayes.problem import BayesianProblem, straighten
from bayeslife.likelihood.compiled_coordinates import PointStructure, numbers
from bayeslife.likelihood.compiled_rows import CompiledRows, RowStructure
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.kernels import KEPT
from bayeslife.symbolic.backends.machine import Function, lanes
from bayeslife.symbolic.backends.simd import Vectors
from bayeslife.symbolic.backends.sums import Memory, Sums
from bayeslife.symbolic.expression import Dual, Value
from bayeslife.symbolic.program import Program

_NOT_FINITE = 3
"""nutpie treats a positive code as a divergence."""
_MOST_TERMS, _MOST_TERMS_IF_FIXED = 400, 16
"""The code grows with the coefficients; if some are fixed, with their square."""


class _Formula(NamedTuple):
    """It takes the coordinates' numbers, the slopes' spreads, the knees, and then the point."""

    rows: RowStructure
    points: PointStructure
    shared: int
    size: int

    def _before_rows(self, *values: Value) -> list[Value]:
        """The log prior with the Jacobians, and then the rows' point."""
        family, spec, *_ = self.points
        own, point = len(spec.free), values[self.shared :]
        first = self.shared - own - len(spec.carrier.targets)
        spreads, knees = values[first : self.shared - own], values[self.shared - own : self.shared]
        bent = list(map(straighten, point, knees))
        placed = self.points.placement(*values[:first], *(z for z, _ in bent), *point[own:])
        [total] = log_prior(family, spec, (), *placed.constants, **placed.inputs)
        total += sum(stretch for _, stretch in bent)
        for spread, scores in zip(spreads, placed.scores, strict=True):
            total += sum(map(step_prior(spread).log_density, scores))
        return [total, *placed.point]

    def value_and_gradient(self, *values: Value) -> list[Value]:
        seeded = (Dual(x, {i: 1.0} if i >= self.shared else {}) for i, x in enumerate(values))
        prior, *point = Program.record(self._before_rows, len(values)).differentiate(*seeded)
        total, *slopes = self.rows.totals(1, *(dual.value for dual in point))
        gradient = dict(prior.tangents)
        for axis, slope in zip(self.rows.axes, slopes, strict=True):
            for i, tangent in point[axis].tangents.items():
                gradient[i] = gradient.get(i, 0.0) + xp.scale(tangent, slope)
        return [prior.value + total, *(gradient[i] for i in range(self.shared, len(values)))]


def _sum_is_finite(*values: Value) -> Value:
    return abs(sum(values)) < np.inf


@lru_cache(maxsize=KEPT)
def _log_density(formula: _Formula) -> Function:
    program = Program.record(formula.value_and_gradient, formula.shared + formula.size)

    def source() -> str:
        code = Sums(lanes(), 5)
        _, point, gradient, value, _ = code.arguments
        own = (code.load_one(point, i) for i in range(formula.size))
        total, *slopes = outputs = code.emit(program, [*code.numbers(formula.shared), *own])
        code.store_one(total, value, 0)
        for i, slope in enumerate(slopes):
            code.store_one(slope, gradient, i)
        [finite] = code.emit(Program.record(_sum_is_finite, len(outputs)), outputs)
        return code.source(code.flag(finite, 0, _NOT_FINITE))

    return Function(("nutpie's density", program.digest, formula.shared), source, 5)


@lru_cache
def keep_point() -> Function:
    """What nutpie calls to store a draw."""

    def source() -> str:
        code = Vectors(lanes(), 5)
        size, _, point, stored, _ = code.arguments
        code.each(0, size, 1, lambda i: code.store_one(code.load_one(point, i), stored, i) or ())
        return code.source()

    return Function("nutpie's copy", source, 5)


def can_compile(bayesian: BayesianProblem) -> bool:
    """A user's prior is PyMC's to evaluate, and a group's effects are arrays."""
    problem = bayesian.problem
    terms = problem.regression.names
    most = _MOST_TERMS if problem.fixed.keys().isdisjoint(terms) else _MOST_TERMS_IF_FIXED
    return not (bayesian.own_priors or bayesian.groups) and len(terms) <= most


class CompiledPosterior:
    """``function`` has the signature that nutpie calls, with ``memory.index`` as its data."""

    def __init__(self, bayesian: BayesianProblem) -> None:
        coords, problem = bayesian.coords, bayesian.problem
        rows = problem.compiled if problem.regression.formulas else None
        rows = rows or CompiledRows(problem.regression, *distinct_rows(problem))
        spreads = [bayesian.defaults.spreads[target] for target in coords.slopes]
        shared = [*numbers(coords), *spreads, *bayesian.knees[: len(coords.spec.free)]]
        self.memory = Memory(shared, rows.memory.tables)
        formula = _Formula(rows.structure, PointStructure.of(coords), len(shared), bayesian.size)
        self.function = _log_density(formula)

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        point, gradient, value = np.array(point, float), np.empty(len(point)), np.empty(1)
        places = (array.ctypes.data for array in (point, gradient, value))
        self.function.call(len(point), *places, self.memory.address)
        return value.item(), gradient
