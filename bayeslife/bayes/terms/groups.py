"""The priors of group terms: of each spread, of the correlations and of the effects."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from bayeslife.bayes.group_priors import (
    LKJ,
    Cholesky,
    LogFrailty,
    SpreadPrior,
    pairs_of,
    partial_prior,
)
from bayeslife.bayes.problem import BayesianProblem
from bayeslife.bayes.terms.effects import unit_in_words
from bayeslife.bayes.terms.term import GraphPoint, Point, Readable, Term
from bayeslife.distributions.classes import distribution
from bayeslife.families.declarations import Params
from bayeslife.families.univariate import Univariate
from bayeslife.likelihood.effects import GAMMA
from bayeslife.likelihood.groups import Group
from bayeslife.results.names import variable_name
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.recording import recorded


def level_dimension(group: Group) -> str:
    return variable_name(f"{group.variable}_level")


def _log_spread(law: Univariate, value: Value, unit: Value) -> Value:
    return law.log_density(value, unit)


def _log_correlation(size: int, *correlations: Value) -> Value:
    """The log prior of the last of the first few correlations, given the others."""
    first, second = pairs_of(size)[len(correlations) - 1]
    centre, reach = Cholesky.of(size, correlations[:-1]).range_of(first, second)
    return partial_prior(size, first).log_density(correlations[-1], centre, reach)


@dataclass(frozen=True)
class SpreadTerm(Term):
    """The scale of a group's effects is half-t, in the group's unit."""

    power: int

    def log_density(self, at: Point) -> Any:
        program = recorded(_log_spread, (SpreadPrior(self.power),), 2)
        return at.run(program, at.reported(*self.names), at.group_unit(*self.names))

    def variable(self, model: Readable, name: str) -> TensorVariable:
        unit = model.bayesian.group_unit(name, model.unit)
        if model.bayesian.defaults.has_early_groups:
            return pm.HalfNormal(variable_name(name), unit)
        return distribution(SpreadPrior(self.power))(variable_name(name), unit)

    def describe(self, bayesian: BayesianProblem) -> dict[str, str]:
        [name], coords = self.names, bayesian.coords
        unit, group = bayesian.group_unit(name, coords.link_units.get), bayesian.deviations[name]
        if self.power == 1:
            return {name: f"HalfStudentT(2, {unit:.3g}{unit_in_words(coords, group.target)})"}
        return {name: f"sqrt({name}) ~ HalfStudentT(2, {unit:.3g})"}

    def at_draws(self, bayesian: BayesianProblem, centred: Params) -> dict[str, Value]:
        [name], coords = self.names, bayesian.coords
        unit = bayesian.group_unit(name, coords.units(coords.locate(centred)).get)
        return {name: SpreadPrior(1).log_density(centred[name] ** (1 / self.power) / unit, 1.0)}


@dataclass(frozen=True)
class CorrelationTerm(Term):
    """One correlation's part in the LKJ prior of ``size`` effects, given the ``earlier`` ones."""

    size: int
    earlier: tuple[str, ...]

    def log_density(self, at: GraphPoint) -> TensorVariable:
        values = [*map(at.reported, (*self.earlier, *self.names))]
        return at.run(recorded(_log_correlation, (self.size,), len(values)), *values)

    def variable(self, model: Readable, name: str) -> TensorVariable:
        first, second = pairs_of(self.size)[len(self.earlier)]
        root = Cholesky.of(self.size, [*map(model.variable, self.earlier)])
        law = distribution(partial_prior(self.size, first))
        return law(variable_name(name), *root.range_of(first, second))

    def describe(self, bayesian: BayesianProblem) -> dict[str, str]:
        return dict.fromkeys(self.names, f"LKJ({LKJ:g}), of {self.size} effects")

    def at_draws(self, bayesian: BayesianProblem, centred: Params) -> dict[str, Value]:
        values = [np.asarray(centred[name]) for name in (*self.earlier, *self.names)]
        return dict.fromkeys(self.names, _log_correlation(self.size, *values))


@dataclass(frozen=True)
class EffectsTerm(Term):
    """The effects of one term: jointly normal around 0 in each level, or log gamma."""

    correlations: tuple[str, ...]

    def log_density(self, at: GraphPoint) -> TensorVariable:
        return at.log_effects(self.names[0])

    def variable(self, model: Readable, name: str) -> TensorVariable:
        """Register one effect, given the earlier ones."""
        by_name = {group.effects: group for group in model.bayesian.groups}
        groups, place = [by_name[x] for x in self.names], self.names.index(name)
        spreads = [model.variable(group.deviation) for group in groups]
        dims = level_dimension(groups[place])
        if groups[place].law == GAMMA:
            return distribution(LogFrailty())(variable_name(name), spreads[place], dims=dims)
        root = Cholesky.of(len(groups), [*map(model.variable, self.correlations)])
        scores: list[TensorVariable] = []
        for i in range(place + 1):
            mean = sum(a * b for a, b in zip(root.rows[i], scores, strict=True))
            if i < place:
                scores.append((model.variable(self.names[i]) / spreads[i] - mean) / root.rest(i))
        spread = spreads[place]
        return pm.Normal(variable_name(name), spread * mean, spread * root.rest(place), dims=dims)


class Selection(Term):
    """The conditioning of each group's effect on its members' truncation; see `selection.py`."""

    def log_density(self, at: GraphPoint) -> TensorVariable:
        return at.log_selection()
