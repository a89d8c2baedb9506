"""The posterior under default priors as one native function, with no graph of PyMC's."""

from __future__ import annotations

from functools import lru_cache
from operator import mul
from typing import NamedTuple

import numpy as np

from bayeslife.bayes.log_posterior import distinct_rows, log_prior
from bayeslife.bayes.priors import step_prior
from bayeslife.bayes.problem import BayesianProblem, straighten
from bayeslife.bayes.starts import Whitening
from bayeslife.likelihood.compiled_coordinates import PointStructure, numbers
from bayeslife.likelihood.compiled_rows import CompiledRows, RowStructure
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.callbacks import log_density
from bayeslife.symbolic.backends.kernels import KEPT
from bayeslife.symbolic.backends.machine import Function
from bayeslife.symbolic.backends.sums import Memory
from bayeslife.symbolic.expression import Dual, Value
from bayeslife.symbolic.program import Program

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

    def whitened(self, *values: Value) -> list[Value]:
        """The same at scores. The centre and the root's rows come before those."""
        size, numbers = self.size, values[: self.shared]
        centre, *root, scores = (
            values[i : i + size] for i in range(self.shared, len(values), size)
        )
        point = (x + sum(map(mul, row, scores)) for x, row in zip(centre, root, strict=True))
        plain = Program.record(self.value_and_gradient, self.shared + size)
        value, *gradient = plain.inline(*numbers, *point)
        return [value, *(sum(map(mul, column, gradient)) for column in zip(*root, strict=True))]


@lru_cache(maxsize=KEPT)
def _function(formula: _Formula, shared: int) -> Function:
    function = formula.whitened if shared > formula.shared else formula.value_and_gradient
    return log_density(Program.record(function, shared + formula.size), shared)


def can_compile(bayesian: BayesianProblem) -> bool:
    """A user's prior is PyMC's to evaluate, and effects and moving walls need arrays."""
    problem = bayesian.problem
    terms = problem.regression.names
    most = _MOST_TERMS if problem.fixed.keys().isdisjoint(terms) else _MOST_TERMS_IF_FIXED
    special = bayesian.own_priors or bayesian.groups or bayesian.walls
    return not (special or bayesian.coords.tied_slopes) and len(terms) <= most


class CompiledPosterior:
    """``function`` has the signature that nutpie calls, with ``memory.index`` as its data."""

    def __init__(self, bayesian: BayesianProblem, whitening: Whitening | None = None) -> None:
        coords, problem = bayesian.coords, bayesian.problem
        rows = problem.compiled if problem.regression.formulas else None
        rows = rows or CompiledRows(problem.regression, *distinct_rows(problem))
        spreads = [bayesian.defaults.spreads[target] for target in coords.slopes]
        shared = [*numbers(coords), *spreads, *bayesian.knees[: len(coords.spec.free)]]
        turning = np.vstack(whitening).ravel() if whitening else ()
        self.memory = Memory([*shared, *turning], rows.memory.tables)
        formula = _Formula(rows.structure, PointStructure.of(coords), len(shared), bayesian.size)
        self.function = _function(formula, len(self.memory.numbers))

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        point, gradient, value = np.array(point, float), np.empty(len(point)), np.empty(1)
        places = (array.ctypes.data for array in (point, gradient, value))
        self.function.call(len(point), *places, self.memory.address)
        return value.item(), gradient
