"""A likelihood together with its priors and the coordinates in which it is sampled."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from pytensor.tensor import TensorVariable

from bayeslife.bayes.defaults import Defaults
from bayeslife.bayes.group_coordinates import GroupCoordinates
from bayeslife.bayes.group_pilots import Pilots, information_per_failure, pilot_fits
from bayeslife.bayes.labels import numbered_by_priors
from bayeslife.bayes.own_priors import OwnPriors, checked_prior, confinement
from bayeslife.bayes.row_bounds import RowBound, row_bounds, within_bound
from bayeslife.bayes.selection import SelectionRule
from bayeslife.errors import NoEstimateError, unknown
from bayeslife.families.parameters import Domain
from bayeslife.families.reparametrisation import Bound
from bayeslife.frequentist.fit import Fit
from bayeslife.frequentist.fitting import fit_problem
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.effects import GAMMA, NormalEffects
from bayeslife.likelihood.groups import Group, correlated, correlation_names
from bayeslife.likelihood.labels import remarks_on_labels
from bayeslife.likelihood.marginal import obstacle
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.ties import by_leader
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.arrays import evaluate_all
from bayeslife.symbolic.expression import Value

Point = TypeVar("Point", np.ndarray, TensorVariable)
_FLATTENING = 0.75
"""The share of its slope that a coordinate loses once its stretch has started."""
_RENUMBERED = "Your priors put the components in another order than the maximum-likelihood fit has."
_NO_FAILURE = (
    "Without a failure, the data only bound the risk within the time tested. Give a prior for the "
    "shape, or fix it, before predicting beyond that."
)


def attempt_mle(problem: Problem) -> tuple[Fit | None, list[str]]:
    """The maximum-likelihood fit, or a note on why there is none."""
    if obstacle(problem.rows):
        return None, ["There is no maximum-likelihood fit to set beside these group terms."]
    try:
        return fit_problem(problem), []
    except NoEstimateError as error:
        notes = [f"{str(error).split('. ')[0]}. The posterior leans on the priors."]
        return None, notes + [_NO_FAILURE] * (not problem.data.failures.any())


class BayesianProblem:
    """A problem with priors. A point is the coordinates, then those of each group term.

    ``whole`` is the likelihood that results hold, and ``problem`` that which the sampler sees.
    """

    def __init__(
        self,
        problem: Problem,
        own_priors: OwnPriors | None,
        mle: Fit | None,
        defaults: Defaults | None = None,
    ) -> None:
        self.near: Mapping[str, float] | None = None if mle is None else mle.inference.estimate
        self.whole = problem.in_region_of(self.near)
        problem = self.whole.given_effects()
        self.notes = list(problem.family.priors.remarks)
        self.defaults = defaults or Defaults.of(problem, self.near).for_groups(
            problem, self._pilots
        )
        self.problem, self.groups = self.defaults.applied_to(problem), problem.regression.groups
        self.own_priors = by_leader(own_priors or {}, problem.tied, "a prior")
        domains = {name: problem.domain(name) for name in problem.free}
        self.deviations, self.confined = problem.regression.deviations, dict[str, Domain]()
        self.sampled_terms = [
            GroupCoordinates(term, frozenset(problem.fixed), self.confined)
            for term in correlated(self.groups)
        ]
        """The group terms whose effects have coordinates."""
        for term in self.sampled_terms:
            domains |= term.domains
        for name in (name for name in self.deviations if problem.fixed.get(name) == 0):
            raise ValueError(f"With {name} at 0 there are no effects to sample. Remove its term.")
        for term in self.sampled_terms:
            for name in set(correlation_names(term.groups)[len(term.groups) - 1 :]) & {
                *self.own_priors
            }:
                raise ValueError(
                    f"The range of {name} depends on the other correlations, so it takes no prior "
                    "of its own. Only those with a term's first effect do."
                )
        if not (domains or self.groups):
            raise ValueError("Every parameter is fixed, so there is nothing to sample.")
        self.domains = domains
        for name, prior in self.own_priors.items():
            if name in problem.fixed:
                raise ValueError(f"{name} has both a prior and a fixed value; choose one.")
            if name not in domains:
                raise ValueError(unknown(f"{problem.family.name} parameter", name, domains))
            self.own_priors[name] = prior = checked_prior(name, prior)
            if (interval := confinement(name, prior, domains[name])) is not None:
                self.confined[name] = interval
        self.swaps, near = numbered_by_priors(self.problem, self.own_priors, self.near)
        """The permutations of components that change neither the likelihood nor the priors."""
        self.renumbered, self.near = near != self.near, near
        self.notes += [_RENUMBERED] * self.renumbered
        self.notes += remarks_on_labels(self.problem) if self.swaps else []
        self.support_map = self.problem.regression.family.search.support_map(self.near or {})
        self.coords = self.defaults.coordinates(
            self.problem, self.confined, self.support_map, self.own_priors
        )
        self.bounds = row_bounds(self.coords)
        self.stretch_starts = np.full(self.size, np.inf)
        """The point at which `stretch_tail` starts to stretch each coordinate."""

    def unconfined_coordinates(self) -> Coordinates:
        """`coords`, without the confinement of users' priors."""
        return Coordinates(self.problem, False, None, self.support_map, self.own_priors)

    def integrated(self) -> BayesianProblem:
        """The same posterior, with the effects of its one group term integrated out."""
        other = copy(self)
        other.problem, other.sampled_terms = self.defaults.applied_to(self.whole), []
        other.coords = other.unconfined_coordinates()
        other.stretch_starts = np.full(other.size, np.inf)
        return other

    @cached_property
    def selection(self) -> SelectionRule | None:
        return None if self.defaults.has_early_groups else SelectionRule.of(self.whole, self.near)

    @cached_property
    def _pilots(self) -> Pilots:
        return pilot_fits(self.whole, self.near)

    @cached_property
    def per_failure(self) -> dict[str, float]:
        return information_per_failure(self.whole, self._pilots)

    def group_unit(self, deviation: str, unit: Callable[[str], Any]) -> Any:
        """The unit of a group's effects, given the ``unit`` of each target."""
        group = self.deviations[deviation]
        own = spread_unit(group.law, unit(group.target))
        return own / group.slope.deviation if group.slope else own

    def information(self, group: Group) -> np.ndarray:
        """Roughly the precision that each level's data give its effect."""
        design = self.problem.regression.design
        weights = self.problem.data.failures * design.loadings.get(group.effects, 1.0) ** 2
        counts = np.bincount(design.levels[group.effects], weights, len(group.levels))
        return self.per_failure[group.target] * counts

    @property
    def size(self) -> int:
        return len(self.coords.names) + sum(term.size for term in self.sampled_terms)

    def split(self, z: Point) -> tuple[Point, list[tuple[GroupCoordinates, Point]]]:
        """The part of a point that `coords` reads, and that of each group term."""
        start = width = len(self.coords.names)
        parts = [(x, z[..., start : (start := start + x.size)]) for x in self.sampled_terms]
        return z[..., :width], parts

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Every centred value, then each group term's spreads, correlations and effects."""
        z = np.asarray(stretch_tail(points, self.stretch_starts)[0])
        for bound in self.bounds:
            i = self.coords.names.index(bound.name)
            moved, _ = self._bound_at(bound, z).eased(z[..., i].ravel())
            z[..., i] = np.asarray(moved).reshape(z.shape[:-1])
        own, random = self.split(z)[0], self._random(z)
        return {n: np.array(v) for n, v in self.coords.values(own, random).items()} | random

    def within_bounds(self, z: np.ndarray) -> np.ndarray:
        """The sampler's point for one point of coordinates, which is moved inside if need be."""
        z, point = z.copy(), z.copy()
        for bound in self.bounds:
            i, located = self.coords.names.index(bound.name), self._bound_at(bound, z)
            point[i] = within_bound(located, z[i]).item()
            z[i] = np.asarray(located.eased(point[i])[0]).item()
        return point

    def _bound_at(self, bound: RowBound, z: np.ndarray) -> Bound:
        z = z.reshape(-1, self.size)
        return bound.located(self.coords, self.split(z)[0], self._random(z))

    def _random(self, z: np.ndarray) -> dict[str, np.ndarray]:
        own, parts = self.split(z)
        units, random = self.coords.units(own), dict[str, np.ndarray]()

        def unit(group: Group) -> np.ndarray:
            return np.asarray(self.group_unit(group.deviation, units.get))[..., None]

        for term, part in parts:
            random |= term.place(evaluate_all, part, self.problem.fixed, unit, self.information)[0]
        return random

    def reported(self, centred: Mapping[str, Value]) -> dict[str, np.ndarray]:
        """Every sampled quantity, as users read it."""
        at_zero = self.problem.reported(centred)
        names = [*self.problem.free, *self.problem.tied]
        for term in self.sampled_terms:
            names += [*term.domains, *(group.effects for group in term.groups)]
        return {name: at_zero[name] for name in names}


def spread_unit(law: NormalEffects, unit: Any) -> Any:
    """The unit of an intercept's scale, given its target's. A frailty has a scale of its own."""
    return 1.0 if law == GAMMA else unit


def stretch_tail(point: Value, stretch_start: Value) -> tuple[Value, Value]:
    """A coordinate that rises a quarter as fast past ``stretch_start``, with its log Jacobian.

    If a parameter's posterior piles up at 0, its logarithm has a long tail on one side and a
    cliff on the other, over which NUTS would diverge. This turns the cliff into a slope.
    """
    past = point - stretch_start
    return point - _FLATTENING * xp.softplus(past), xp.log1p(-_FLATTENING * xp.expit(past))
