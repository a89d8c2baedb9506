"""Maximum likelihood for any family."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from bayeslife.errors import NoEstimateError
from bayeslife.families.family import Family
from bayeslife.frequentist.confirmation import above
from bayeslife.frequentist.estimator import Estimate, LikelihoodEstimator
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.separation import Factor, factors_of
from bayeslife.optimize.grouped import grouped_search
from bayeslife.optimize.kinks import kinked_search, maximum_from, nelder_mead
from bayeslife.optimize.loglikelihood import LogLikelihood
from bayeslife.optimize.newton import newton_maximise
from bayeslife.optimize.outliers import past_outliers
from bayeslife.optimize.search import (
    Solution,
    Start,
    completed_start,
    refuse_degenerate,
    smooth_search,
    start_at,
)
from bayeslife.optimize.thresholds import best_gap, has_pole
from bayeslife.optimize.unbounded import (
    degeneracy_test,
    is_unbounded,
    regular_search,
    remarks_on_degeneracy,
)
from bayeslife.symbolic.expression import Value

Searcher = Callable[[Problem, Start], Solution]
_NEARBY_TOLERANCE, _NEARBY_SIMPLEX = 1e-6, 1e-5
"""A profile's tolerances, for a gain and a simplex's size: ends need five digits of deviance."""
_NEARBY_GAPS = 3
_TOLERATED_ERROR = 0.01
_INEXACT = (
    "The integrals over the groups' effects are hard here, and the log-likelihood may be off by "
    "{:.2g}. bayeslife.sample needs no such integral."
)
_DEGENERATE = (
    "No estimate exists for {0}: cause {1} has none, whatever the others are. {2} If {1} is no "
    "failure but a planned removal, record those units as censored."
)


def maximise_near(problem: Problem, starts: Sequence[Mapping[str, Value]]) -> Solution:
    """The maximum above the best of nearby centred points, also tried at the default location."""
    coords = Coordinates(problem)
    objective = LogLikelihood(coords)
    points = np.array([start_at(coords, start) for start in starts])
    points = np.vstack(
        [points, np.where(np.array(coords.names) == problem.family.structure.location, 0, points)]
    )
    if feasible := objective.feasible:
        points = np.array([feasible.around(z).restored(z) for z in points])
    z = points[int(objective.evaluate(points).argmax())]
    # Without exact times, kinks are few, and Newton's method fails only if it ends on one.
    if not (problem.has_kinks and problem.data.exact.any()):
        optimum = newton_maximise(objective, z, tolerance=_NEARBY_TOLERANCE, iterations=60)
        if optimum.converged or not problem.has_kinks:
            return Solution(
                coords,
                best_gap(objective, optimum, lambda x: degeneracy_test(problem)(x), _NEARBY_GAPS),
            )
        z = optimum.z
    return Solution(coords, nelder_mead(objective, z, _NEARBY_SIMPLEX))


def newton_search(problem: Problem, start: Start) -> Solution:
    if is_unbounded(problem) and not problem.has_jumps:
        solution = regular_search(problem, start)
    else:
        solution = (kinked_search if problem.has_kinks else smooth_search)(problem, start)
    if problem.has_jumps and has_pole(problem, solution.values):
        raise NoEstimateError(
            f"No estimate was found for {problem.family.name}: its support starts at a failure, "
            "whose density then grows without bound. Give the family a support method, and the "
            "search will pass over such spikes."
        )
    return solution if problem.has_kinks else past_outliers(solution)


class MaximumLikelihood(LikelihoodEstimator):
    """The global maximum, by the first of ``searches`` that suits the family, or else Newton's."""

    name = "ml"
    takes_covariates = takes_ties = takes_groups = True

    def __init__(self, *searches: tuple[Callable[[Family], bool], Searcher]) -> None:
        self.searches = searches

    def applies_to(self, family: Family) -> bool:
        return True

    def estimate(self, problem: Problem, start: Start) -> Estimate:
        refuse_degenerate(problem)
        solution = self._search(problem, start)
        if problem.free:
            coords = solution.coords
            own = [completed_start(coords, start)] if start else []
            solution = above(solution, [coords.default_start, *own])
        remarks = (
            remarks_on_degeneracy(solution, start) if is_unbounded(problem) and problem.free else []
        )
        error = marginal.error(solution.values) if (marginal := problem.marginal) else 0.0
        concerns = [_INEXACT.format(error)] * (error > _TOLERATED_ERROR)
        return Estimate(solution.values, solution, remarks=remarks, concerns=concerns)

    def _search(self, problem: Problem, start: Start) -> Solution:
        if not problem.free:
            return smooth_search(problem)
        if problem.marginal:
            return grouped_search(problem, start, self._search)
        if factors := factors_of(problem):
            return self._by_cause(problem, factors, start or {})
        suited = (search for suits, search in self.searches if suits(problem.family))
        return next(suited, newton_search)(problem, start)

    def _by_cause(
        self, problem: Problem, factors: Sequence[Factor], start: Mapping[str, float]
    ) -> Solution:
        """Fit each cause alone first, so that one without a maximum cannot mislead the rest."""
        coords = Coordinates(problem)
        values: dict[str, Value] = {**coords.values(coords.default_start)}
        for cause, part, names in factors:
            if not part.data.failures.any():  # The last search takes its hazard to 0.
                continue
            own = {name: start[whole] for name, whole in names.items() if whole in start}
            try:
                refuse_degenerate(part)
                solution = self._search(part, own or None)
            except NoEstimateError as error:
                raise NoEstimateError(
                    _DEGENERATE.format(problem.family.name, cause, error)
                ) from error
            values |= {names[name]: value for name, value in solution.values.items()}
        return maximum_from(coords, start_at(coords, values))
