"""The model as users read it: a named variable for each parameter, and one observed variable."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from functools import cache, partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from bayeslife.bayes.own_priors import OwnPriors
from bayeslife.bayes.problem import BayesianProblem, attempt_mle
from bayeslife.bayes.selection import SelectionRule
from bayeslife.bayes.terms.groups import level_dimension
from bayeslife.bayes.terms.listing import Descriptions, describe_priors, terms_of
from bayeslife.data.conversion import Data
from bayeslife.data.tables import TableLike
from bayeslife.distributions.classes import distribution
from bayeslife.distributions.compat import new_model
from bayeslife.distributions.formula_op import apply, as_tensor
from bayeslife.distributions.observation import observe
from bayeslife.families.catalogue import FamilyLike
from bayeslife.families.combinators.factors import with_steps
from bayeslife.families.family import Family, order_of
from bayeslife.families.parameters import Domain
from bayeslife.likelihood.effects import GAMMA, LEAST_LOG_FRAILTY
from bayeslife.likelihood.groups import Group, all_correlations
from bayeslife.likelihood.missing import Missing, complete_cases
from bayeslife.likelihood.origin import Recentring
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.regression import Formula
from bayeslife.likelihood.ties import Fixed
from bayeslife.randomness import Seed
from bayeslife.results.names import variable_name
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.recording import Recordable, recorded

OBSERVED = "y"


def model(
    data: Data,
    family: FamilyLike,
    *,
    priors: OwnPriors | None = None,
    fixed: Fixed | None = None,
    formula: Formula = None,
    covariates: TableLike | None = None,
    missing: Missing = "raise",
) -> pm.Model:
    """The PyMC model whose posterior `sample` draws from.

    Parameters
    ----------
    data, family, priors, fixed, formula, covariates, missing
        As in `sample`.

    Returns
    -------
    pm.Model
        A model with a variable for each parameter, and the observed variable ``y``.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.model(bl.datasets.load("aarset"), "weibull").free_RVs
    [alpha, beta]
    """
    data, covariates, _ = complete_cases(data, formula, covariates, missing)
    return build_model(_bayesian(Problem(data, family, fixed, formula, covariates), priors))


def default_priors(
    data: Data,
    family: FamilyLike,
    *,
    fixed: Fixed | None = None,
    formula: Formula = None,
    covariates: TableLike | None = None,
    missing: Missing = "raise",
) -> Descriptions:
    """The priors that `sample` uses on these data unless given others.

    Parameters
    ----------
    data, family, fixed, formula, covariates, missing
        As in `sample`.

    Returns
    -------
    dict
        Each prior in words.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.default_priors(bl.datasets.load("aarset"), "weibull")["alpha"]
    'log(alpha) ~ Normal(0.405, 1.5)'
    """
    data, covariates, _ = complete_cases(data, formula, covariates, missing)
    return describe_priors(_bayesian(Problem(data, family, fixed, formula, covariates), None))


def _bayesian(problem: Problem, priors: OwnPriors | None) -> BayesianProblem:
    needs_mle = (
        problem.family.search.region_around
        or problem.regression.formulas
        or problem.family.priors.cautious_spreads(problem.data)
    )
    return BayesianProblem(problem, priors, attempt_mle(problem)[0] if needs_mle else None)


def _recentred(
    family: Family, recentring: Recentring, name: str, /, *values: Value, **centred: Value
) -> Value:
    shifts = dict(zip(recentring.targets, values[1:], strict=True))
    return recentring.recentre_one(name, values[0], centred, shifts)


def _tied(
    family: Family,
    recentring: Recentring,
    names: tuple[str, str],
    /,
    *shifts: Value,
    **centred: Value,
) -> Value:
    return recentring.tied_to(*names, centred, dict(zip(recentring.targets, shifts, strict=True)))


def dimension_labels(problem: Problem) -> dict[str, object]:
    points = problem.scheme.points()[1]
    coords: dict[str, object] = {str(points.name): np.asarray(points)}
    coords |= dict(zip(["member"], map(np.arange, problem.data.time.shape[1:]), strict=False))
    return coords | {level_dimension(group): group.levels for group in problem.regression.groups}


class _Builder:
    """The `Readable` model. With ``at_origin``, the default priors' variables are centred."""

    def __init__(self, bayesian: BayesianProblem, at_origin: bool) -> None:
        self.bayesian, self.coords, self.at_origin = bayesian, bayesian.coords, at_origin
        self.regression = bayesian.problem.regression
        self._terms = {name: term for term in terms_of(bayesian) for name in term.names}
        self._made: dict[str, TensorVariable] = {}
        self.centred = cache(self._centred)

    def variable(self, name: str) -> TensorVariable:
        name = self.coords.tied_slopes.get(name, name)
        if name in self.coords.held:
            return self.coords.held[name]
        if name not in self._made:
            self._made[name] = self._terms[name].variable(self, name)
        return self._made[name]

    def run(self, formula: Recordable, name: str) -> list[TensorVariable]:
        summary = self.coords.problem.summary.numbers
        return self._run(formula, name, *summary, shifted=not self.at_origin)

    def _run(
        self, formula: Recordable, name: Hashable, *first: TensorLike, shifted: bool = True
    ) -> list[TensorVariable]:
        """The outputs of a formula of ``first``, the shifts and the centred parameters."""
        family, recentring = self.coords.family, self.regression.recentring
        program = family.program(formula, len(first) + len(recentring.targets), recentring, name)
        sources = [partial(self.shift if shifted else lambda _: 0.0, t) for t in recentring.targets]
        sources += [partial(self.centred, other) for other in family.names]
        rest = [get() if program.reads(i) else 1.0 for i, get in enumerate(sources, len(first))]
        return [apply(program, *first, *rest, output=i) for i in range(len(program.outputs))]

    def _centred(self, name: str) -> TensorVariable:
        if leader := self.coords.problem.tied.get(name):
            return self._run(_tied, (name, leader))[0]
        value, given = self.variable(name), name in {*self.coords.held, *self.bayesian.own_priors}
        return self._run(_recentred, name, value)[0] if given or not self.at_origin else value

    def unit(self, target: str) -> TensorVariable:
        if target != "hazard" or not self.coords.scales_hazard:
            return self.coords.link_units[target]
        exponent = self.bayesian.problem.family.structure.hazard_exponent
        return as_tensor(self.centred(exponent) if exponent else 1.0).astype("float64")

    def slopes(self, target: str) -> dict[str, TensorVariable]:
        slopes = self.coords.slopes[target]
        values = {name: self.variable(name) for name in reversed(slopes.order)}
        return {name: values[name] for name in slopes.names}

    def effects_on(self, target: str) -> Iterator[tuple[Group, TensorVariable, TensorVariable]]:
        """Each of the target's groups, its effects, and the part of those that the origin has."""
        for group in self.bayesian.groups:
            if group.target == target:
                effects = self.variable(group.effects)
                effects = pt.maximum(effects, LEAST_LOG_FRAILTY) if group.law == GAMMA else effects
                shares = self.regression.origin.shares[group.effects]
                early = self.bayesian.defaults.has_early_groups
                yield group, effects, pt.dot(shares, effects) if early else 0.0

    def _fixed_part(self, target: str, columns: np.ndarray) -> TensorVariable:
        slopes = list(self.slopes(target).values())
        return pt.dot(columns, pt.stack(slopes).astype("float64")) if slopes else 0.0

    def shift(self, target: str) -> TensorVariable:
        fixed = self._fixed_part(target, self.regression.origin.means[target])
        return fixed + sum(common for *_, common in self.effects_on(target))

    def _offsets(self) -> dict[str, TensorVariable]:
        design, offsets = self.regression.design, {}
        for target, matrix in design.matrices.items():
            offsets[target] = self._fixed_part(target, matrix)
            for group, effects, common in self.effects_on(target):
                own = effects[design.levels[group.effects]] * design.loadings.get(group.effects, 1)
                offsets[target] = offsets[target] + own - common
        if past := design.past:
            offsets |= past.steps.carried({x: offsets[x] for x in past.design.matrices}, pt)
        return offsets

    def log_selection(self, rule: SelectionRule) -> TensorVariable:
        params = [*map(self.centred, self.coords.family.names)]
        [(group, effects, _)] = self.effects_on(rule.group.target)
        spread = self.variable(group.deviation)
        return rule.log_density(rule.columns, params, self._offsets(), effects, spread)

    def row_dist(self) -> TensorVariable:
        family = self.coords.family
        params = {name: self.centred(name) for name in order_of(family)}
        offsets = self._offsets()
        for target in self.regression.formulas:
            program = recorded(Domain.in_row, (family.parameter(target).domain,), 2)
            params[target] = apply(program, params[target], offsets.pop(target))
        family = with_steps(family, offsets) if offsets else family
        return distribution(family).dist(*family.select_params(params | offsets).values())


def build_model(bayesian: BayesianProblem) -> pm.Model:
    problem, family = bayesian.problem, bayesian.coords.family
    with new_model(dimension_labels(problem)) as built:
        builder, dims = _Builder(bayesian, at_origin=False), [*built.coords][: family.dimension]
        observe(OBSERVED, builder.row_dist(), problem.data, dims=dims)
        if bayesian.selection:
            pm.Potential("selection", builder.log_selection(bayesian.selection))
        for name, leader in problem.tied.items():
            pm.Deterministic(variable_name(name), built[variable_name(leader)].copy())
    return built


def prior_draws(bayesian: BayesianProblem, draws: int, random_seed: Seed) -> dict[str, np.ndarray]:
    """Centred draws from the priors. At a distant zero, most of them would overflow."""
    builder = _Builder(bayesian, at_origin=True)
    with new_model(dimension_labels(bayesian.problem)):
        values = {name: builder.centred(name) for name in bayesian.coords.family.names}
        for target in bayesian.coords.slopes:
            values |= builder.slopes(target)
        names = [*bayesian.deviations, *all_correlations(bayesian.groups)]
        values |= {name: builder.variable(name) for name in names}
        for target in bayesian.coords.slopes:
            values |= {group.effects: effects for group, effects, _ in builder.effects_on(target)}
    tensors = [pt.as_tensor(value) for value in values.values()]
    drawn = pm.draw(tensors, draws=max(draws, 2), random_seed=random_seed, mode="FAST_COMPILE")
    found = dict(zip(values, drawn, strict=True))
    if bayesian.defaults.has_early_groups or not bayesian.groups:
        return found
    effects = {group.effects: found.pop(group.effects) for group in bayesian.groups}
    with np.errstate(all="ignore"):
        return bayesian.problem.regression.with_effects(found, effects)
