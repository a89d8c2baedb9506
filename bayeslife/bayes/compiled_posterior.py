"""The posterior under default priors as one native function, with no graph of PyMC's."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, reduce
from operator import add, mul
from typing import NamedTuple

import numpy as np

from bayeslife.bayes.log_posterior import distinct_rows
from bayeslife.bayes.problem import BayesianProblem, spread_unit, stretch_tail
from bayeslife.bayes.starts import Whitening
from bayeslife.bayes.terms.effects import SlopePriors
from bayeslife.bayes.terms.listing import terms_of
from bayeslife.bayes.terms.term import Term
from bayeslife.likelihood.compiled_coordinates import PointStructure, numbers
from bayeslife.likelihood.compiled_groups import CompiledGroups, GroupStructure
from bayeslife.likelihood.compiled_rows import CompiledRows, Totals
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.callbacks import log_density
from bayeslife.symbolic.backends.kernels import KEPT
from bayeslife.symbolic.backends.machine import Function
from bayeslife.symbolic.backends.sums import Memory
from bayeslife.symbolic.expression import Dual, Value
from bayeslife.symbolic.program import Program

_MOST_TERMS, _MOST_TERMS_IF_FIXED = 400, 16
"""The most coefficients to compile: the code grows with them, or if some are fixed, as a square."""
_MOST_TERMS_WITH_GROUPS = 40


class _Point(NamedTuple):
    """The `Point` of a recorded formula."""

    constants: list[Value]
    inputs: list[Value]
    log_jacobian: Value
    steps: Callable[[str], tuple[Value, dict[str, Value]]]
    spread: tuple[Value, Value] = (np.nan, np.nan)
    """The spread of the effects that are integrated out, and the unit of its prior."""

    def reported(self, name: str) -> Value:
        return self.spread[0]

    def group_unit(self, name: str) -> Value:
        return self.spread[1]

    @property
    def mean_effects(self) -> dict[str, Value]:
        return {}

    def run(self, program: Program, *values: Value) -> Value:
        return program.inline(*values)[0]

    def log_likelihood(self) -> Value:
        """Give nothing here: the loops over the rows add it, with derivatives of their own."""
        return 0.0


class _Formula(NamedTuple):
    """The log posterior, of the coordinates' numbers, slopes' spreads, stretch starts and point.

    With groups, the root of one failure's information on an effect comes before all these.
    """

    terms: tuple[Term, ...]
    rows: Totals | GroupStructure
    points: PointStructure
    shared: int
    size: int

    def _before_rows(self, *values: Value) -> list[Value]:
        """The log prior with the Jacobians, and then the rows' point."""
        spec, point = self.points.spec, [*values[self.shared :]]
        grouped = isinstance(self.rows, GroupStructure)
        places = [*range(len(spec.free)), *[-1] * grouped]
        first = self.shared - len(places) - len(spec.recentring.targets)
        spreads, log_jacobian = values[first : self.shared - len(places)], list[Value]()
        for i, start in zip(places, values[self.shared - len(places) : self.shared], strict=True):
            point[i], stretch = stretch_tail(point[i], start)
            log_jacobian.append(stretch)
        placed = self.points.placement(*values[grouped:first], *point)
        scores = dict(
            zip(spec.recentring.targets, zip(spreads, placed.scores, strict=True), strict=True)
        )
        names = {x.target: x.names for x in self.terms if isinstance(x, SlopePriors)}
        steps = {
            t: (scores[t][0], dict(zip(x, scores[t][1], strict=True))) for t, x in names.items()
        }
        at = _Point(
            placed.constants, [*placed.inputs.values()], sum(log_jacobian), steps.__getitem__
        )
        if isinstance(self.rows, GroupStructure):
            law, target = self.rows.law, str(self.rows.parts[0][1].grouped)
            spread, unit = placed.point[-1] ** law.power, spread_unit(law, placed.units[target])
            at = at._replace(log_jacobian=at.log_jacobian + xp.log(spread), spread=(spread, unit))
        prior = reduce(add, (term.log_density(at) for term in self.terms))
        return [prior, *placed.point, *values[:grouped]]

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
        """`value_and_gradient` at whitened scores, which follow the centre and the root's rows."""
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
    """Whether native code suffices. Users' priors need PyMC; row bounds need arrays.

    So do cumulative exposure, and groups' effects unless they are integrated out.
    """
    problem = bayesian.problem
    terms = problem.regression.names
    most = _MOST_TERMS if problem.fixed.keys().isdisjoint(terms) else _MOST_TERMS_IF_FIXED
    most = min(most, _MOST_TERMS_WITH_GROUPS) if problem.marginal else most
    special = bayesian.own_priors or bayesian.sampled_terms or bayesian.bounds
    linked = bayesian.coords.tied_slopes or problem.regression.design.past
    return not (special or linked) and len(terms) <= most


class CompiledPosterior:
    """The native log posterior: nutpie calls ``function``, with ``memory.index`` as its data."""

    def __init__(self, bayesian: BayesianProblem, whitening: Whitening | None = None) -> None:
        coords, problem = bayesian.coords, bayesian.problem
        rows: CompiledRows | CompiledGroups | None
        if marginal := problem.marginal:
            rows, steepness = CompiledGroups(marginal), bayesian.per_failure[marginal.group.target]
            shared, tables = [np.sqrt(steepness)], rows.tables
        else:
            rows = problem.compiled if problem.regression.formulas else None
            rows = rows or CompiledRows(problem.regression, *distinct_rows(problem))
            shared, tables = [], [*rows.memory.tables]
        spreads = [bayesian.defaults.spreads[target] for target in coords.slopes]
        shared += [*numbers(coords), *spreads, *bayesian.stretch_starts[: len(coords.spec.free)]]
        shared += [bayesian.stretch_starts[-1]] * bool(marginal)
        turning = np.vstack(whitening).ravel() if whitening else ()
        self.memory = Memory([*shared, *turning], tables)
        formula = _Formula(
            terms_of(bayesian),
            rows.structure,
            PointStructure.of(coords),
            len(shared),
            bayesian.size,
        )
        self.function = _function(formula, len(self.memory.numbers))

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        point, gradient, value = np.array(point, float), np.empty(len(point)), np.empty(1)
        places = (array.ctypes.data for array in (point, gradient, value))
        self.function.call(len(point), *places, self.memory.address)
        return value.item(), gradient
