"""The search for the maximum of a marginal likelihood, which starts from the fit without groups."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayeslife.errors import NoEstimateError
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.problem import Problem
from bayeslife.optimize.kinks import maximum_from
from bayeslife.optimize.loglikelihood import LogLikelihood
from bayeslife.optimize.search import (
    Solution,
    Start,
    completed_start,
    only_maximum,
    start_at,
    starting_points,
)
from bayeslife.optimize.unbounded import degeneracy_test, is_unbounded, relabelled

_SPREADS = np.array([0.1, 0.3, 1.0, 2.0, 4.0])
"""The coordinates of the effects' spread that are tried beside the fit without them."""
_RIVALS = 2
"""How many of the usual starts are followed too, for a family that may have several maxima."""
_MANY_GROUPS = 20
"""With fewer groups, even a simple family may have a second maximum at a spread of 0."""
_BETTER = 1e-6


def _starts(objective: LogLikelihood, pooled: dict[str, float], start: Start) -> list[np.ndarray]:
    coords, starts = objective.coords, []
    if pooled:
        z = start_at(coords, pooled | dict.fromkeys(coords.groups, 0.0))
        points = np.where(np.isin(coords.names, list(coords.groups)), _SPREADS[:, None], z)
        starts.append(points[objective.evaluate(points).argmax()])
    if not (pooled and coords.problem.family.search.has_one_maximum(coords.problem.data)):
        slopes = starts[0] if starts else None
        starts += starting_points(coords, objective, slopes)[:_RIVALS]
    return starts + ([completed_start(coords, start)] if start else [])


def grouped_search(
    problem: Problem, start: Start, search: Callable[[Problem, Start], Solution]
) -> Solution:
    """The best ordinary maximum. ``search`` finds that of a likelihood without groups."""
    marginal, coords = problem.marginal, Coordinates(problem)
    plain = marginal and marginal.size >= _MANY_GROUPS and not (start or is_unbounded(problem))
    if plain and not problem.has_kinks and (optimum := only_maximum(LogLikelihood(coords))):
        return Solution(coords, optimum)
    try:
        pooled = search(problem.given_effects(), None).values
        if len(problem.family.names) > 2:
            problem = problem.in_region_of(pooled).following(pooled)
    except NoEstimateError:  # Effects can explain what no single law does.
        pooled = {}
    coords = Coordinates(problem)
    objective = LogLikelihood(coords)
    test = degeneracy_test(problem) if is_unbounded(problem) else lambda _: None
    found = [maximum_from(coords, z) for z in _starts(objective, pooled, start)]
    kept = [x for x in found if x.optimum.value > -np.inf and not test(x.values)]
    best = max(kept, key=lambda solution: solution.optimum.value, default=None)
    if pooled:  # A maximum at a spread of 0 may stand beside one inside.
        z = start_at(coords, pooled | dict.fromkeys(coords.groups, 0.0))
        if objective.at(z) > (best.optimum.value + _BETTER if best else -np.inf):
            best = maximum_from(coords, z)
    if best is None:
        raise NoEstimateError(
            f"No estimate was found for {problem.family.name} with these groups. Use "
            "bayeslife.sample, hold a parameter with fixed=, or use a simpler family."
        )
    return relabelled(best)
