"""King and MacGillivray's starship, for the generalized lambda laws."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.errors import NoEstimateError
from bayeslife.families.family import valid
from bayeslife.families.gld.gld import SHAPES, GeneralizedLambda
from bayeslife.frequentist.estimator import Estimate
from bayeslife.frequentist.gld.estimator import LambdaEstimator
from bayeslife.frequentist.gld.search import search_regions
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.problem import Problem
from bayeslife.optimize.newton import newton_maximise
from bayeslife.optimize.objective import Objective
from bayeslife.optimize.search import Solution, Start, start_at
from bayeslife.probability.tails import Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.arrays import evaluate_all
from bayeslife.symbolic.expression import Value

_REFINEMENTS = 200
_AT_ONCE = 1_000_000
"""The most points of a grid, times rows, in one call."""


def _both_tails(family: GeneralizedLambda, t: Value, /, **params: Value) -> tuple[Value, Value]:
    tails = family.tails_at(t, **params)
    return xp.where(valid(family, **params), tails.logcdf, np.nan), tails.logsf


class _Uniformity:
    """Minus the Anderson–Darling statistic, with each row standing for its count."""

    def __init__(self, problem: Problem) -> None:
        data = problem.data.counted()
        order = np.argsort(data.time)
        self.problem, self.times, self.counts = problem, data.time[order], data.count[order]
        self.ranks = (np.cumsum(self.counts) - self.counts / 2) / self.counts.sum()

    def __call__(self, values: Mapping[str, Value]) -> np.ndarray:
        program = self.problem.family.program(_both_tails, 1)
        below, above = evaluate_all(program, self.times, *self.problem.rows.arguments(values))
        return self.counts.sum() + 2 * (self.ranks * below + (1 - self.ranks) * above) @ self.counts


def _objective(coords: Coordinates, problem: Problem) -> Objective:
    uniformity = _Uniformity(problem)
    return Objective(lambda z: uniformity(coords.values(z)), coords.box, problem.data.count.sum())


def _points(
    family: GeneralizedLambda, grid: Mapping[str, ArrayLike], sample: np.ndarray
) -> dict[str, np.ndarray]:
    """The grid's points. A missing scale or location matches the sample's quartiles or median."""
    for name in grid:
        family.parameter(name)
    if not set(SHAPES) <= set(grid):
        raise ValueError(f"grid= needs values for {' and '.join(SHAPES)}.")
    points = dict(zip(grid, np.transpose([*product(*map(np.ravel, grid.values()))]), strict=True))
    shapes = [points[name] for name in SHAPES]
    if (largest := np.abs(shapes).max()) > family.max_shape:
        raise ValueError(
            f"For shapes up to {largest:g}, fit '{family.form}:max_shape={largest:g}'."
        )
    low, median, high = np.quantile(sample, [0.25, 0.5, 0.75])
    with np.errstate(all="ignore"):
        points.setdefault("lam2", np.asarray(family.quartile_gap(*shapes) / (high - low)))
        offset = family.shape(Tails.of(0.5), *shapes) / points["lam2"]
    return {"lam1": np.asarray(median - offset)} | points


def _best_point(problem: Problem, points: Mapping[str, np.ndarray]) -> dict[str, float]:
    uniformity, count = _Uniformity(problem), len(points["lam1"])
    parts = np.array_split(np.arange(count), min(count, 1 + count * len(problem.data) // _AT_ONCE))
    with np.errstate(all="ignore"):
        scores = np.concatenate(
            [uniformity({n: x[part] for n, x in points.items()}) for part in parts]
        )
    if not np.isfinite(scores).any():
        raise NoEstimateError(
            f"No point of the grid is a {problem.family.name} law whose support covers the sample."
        )
    return {name: float(x[np.nanargmax(scores)]) for name, x in points.items()}


class Starship(LambdaEstimator):
    """The law under which the sample's probabilities look most uniform."""

    name, takes = "starship", ("grid", "max_iter")

    def solve(
        self, problem: Problem, family: GeneralizedLambda, sample: np.ndarray, start: Start
    ) -> Estimate:
        grid, steps = self.settings.grid, self.settings.max_iter
        if grid is None and steps is not None:
            raise ValueError("The starship takes max_iter= only with a grid=.")
        if grid is None:
            solution = search_regions(problem, _objective, start)
        elif start:
            raise ValueError("Give the starship start= or grid=, not both.")
        else:
            best = _best_point(problem, _points(family, grid, sample))
            if steps == 0:
                return Estimate(best, remarks=["This is the best point of the grid, unrefined."])
            coords = Coordinates(problem.in_region_of(best))
            objective, z = _objective(coords, coords.problem), start_at(coords, best)
            solution = Solution(
                coords, newton_maximise(objective, z, iterations=steps or _REFINEMENTS)
            )
        converged = solution.optimum.converged
        concerns = [] if converged else ["The search did not converge."]
        return Estimate(solution.values, converged=converged, concerns=concerns)
