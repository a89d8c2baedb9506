"""The shape of a likelihood around its maximum, as points spread over a confidence region."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import cast

import numpy as np
import scipy
from scipy.special import ndtri

from bayeslife.frequentist.ml import maximise_near
from bayeslife.frequentist.region import Landmarks, Region
from bayeslife.frequentist.regularity import irregular_parameters, irregular_root
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.labels import in_order, symmetries
from bayeslife.likelihood.problem import Problem
from bayeslife.optimize.evolution import wander
from bayeslife.optimize.extremes import Extremes, climb, whitening
from bayeslife.optimize.flatness import constrained_optimum
from bayeslife.optimize.loglikelihood import LogLikelihood
from bayeslife.optimize.search import RICH_SUBSAMPLE_ROWS, local_maxima, sobol, start_at
from bayeslife.optimize.thresholds import hop_starts
from bayeslife.optimize.unbounded import degeneracy_test, highest_maxima, is_unbounded
from bayeslife.probability.tails import HUGE
from bayeslife.results.forecast import Survivors
from bayeslife.results.questions import Values

_NEARLY_QUADRATIC = 1.35
"""A likelihood is regular if its root deviance at Wald's ends is within this factor of Wald's."""
_WIDEST_REGULAR = 1.5
"""A region that reaches farther, in natural steps, may bend out of sight of its own axes."""
_RAY_SHARES = np.array([1.0, 0.7, 0.4, 0.1])
"""How far towards Wald's ends the region's axes are marked."""
_WANDERERS, _WANDERING_SPREAD = 128, 2.0
"""How many points start around the maximum, and as many around coordinate 0; and their spread."""
_BACK_FROM_BOUND = np.arange(1.0, 5.0, 0.5)
_LANDMARKS = 400
"""Points kept from a search of the region: each is tried as a start for every quantity."""
_FORECAST_ROOTS, _FORECAST_DRAWS = np.array([0.6, 1.2, 1.8, 2.4, 3.0, 3.6]), 2000
"""A profile is followed to these root deviances on each side, and read at so many between."""


class LikelihoodRegion(Region):
    """One problem's region around a maximum, of which it needs only the centred values."""

    objective: LogLikelihood

    def __init__(self, problem: Problem, centred: Mapping[str, float], loglik: float) -> None:
        self.problem = problem.in_region_of(centred).following(centred)
        self.coords, self.top = Coordinates(self.problem), loglik
        self.objective, self.kinked = LogLikelihood(self.coords), self.problem.has_kinks
        self.centre, self.swaps = start_at(self.coords, centred), symmetries(self.problem)
        if feasible := self.objective.feasible:
            # A threshold that passes a failure abruptly makes the likelihood jump.
            self.kinked |= not all(x.binding.all() for x in feasible.around(self.centre).parts)
        self.irregular, self.rows = irregular_parameters(problem, centred), len(problem.data)
        self._irregular_ends: dict[float, np.ndarray] = {}
        self._landmarks: dict[tuple[float, bool], Landmarks] = {}

    @cached_property
    def information(self) -> np.ndarray:
        objective, z = self.objective, self.centre
        information = objective.score_products(z) if self.kinked else -objective.derivatives(z)[2]
        return information if np.isfinite(information).all() else np.eye(len(z))

    @cached_property
    def faces(self) -> list[LikelihoodRegion]:
        faces = []
        for name in self.coords.folded:
            held = self.problem.holding({name: cast(float, self.problem.domain(name).closed)})
            solution = maximise_near(held, [self.coords.values(self.centre)])
            if solution.optimum.value > -np.inf:
                faces.append(LikelihoodRegion(held, solution.values, solution.optimum.value))
        return faces

    @cached_property
    def covariance(self) -> np.ndarray:
        inverse = np.linalg.inv(self.information)
        variance = self.objective.score_variance(self.centre)
        return inverse if variance is None else inverse @ variance @ inverse

    def values(self, z: np.ndarray, ordered: bool = False) -> Values:
        values = self.coords.values(z)
        return in_order(self.problem, values, self.swaps) if ordered and self.swaps else values

    def landmarks(self, root: float, thorough: bool = False) -> Landmarks:
        if (root, thorough) not in self._landmarks:
            self._landmarks[root, thorough] = self._explore(root, thorough)
        return self._landmarks[root, thorough]

    def _explore(self, root: float, thorough: bool) -> Landmarks:
        floor, axes = self.top - root**2 / 2, root * whitening(self.information).T
        axes = np.vstack([axes, -axes])
        rays = np.clip(self.centre + _RAY_SHARES[:, None, None] * axes, *self.objective.box)
        logliks = self.objective.evaluate_many(rays)
        known = Landmarks(self.centre[None], np.array([self.top]))
        known = known.plus(rays[logliks >= floor], logliks[logliks >= floor])
        if self.kinked:
            scores = ndtri(sobol(len(self.centre), _WANDERERS))
            wide = self.coords.from_offsets(_WANDERING_SPREAD * scores)
            own = len(self.coords.spec.free)
            near = self.centre + scores @ axes[: len(self.centre)] / root
            wide[:, own:] = near[:, own:]
            found = wander(self.objective, floor, np.vstack([near, wide]))
            return known.plus(*found, most=_LANDMARKS).plus(*self._back_from_bounds(floor))
        rivals = self._rival_maxima(floor, root)
        with np.errstate(all="ignore"):
            misfit = np.abs(np.log(2 * (self.top - logliks[0]) / root**2)) / 2
        reach = np.linalg.norm(axes, axis=0) / np.sqrt(2)
        clear = (_NEARLY_QUADRATIC * reach < np.abs(self.centre))[self.coords.is_folded].all()
        small = (reach < _WIDEST_REGULAR).all() and not np.any(self.coords.stopped(self.centre))
        quadratic = (misfit < np.log(_NEARLY_QUADRATIC)).all()
        if quadratic and clear and small and not len(rivals[0]) and not thorough:
            return known._replace(regular=True)
        return self._outline(known.plus(*rivals), floor)

    def _back_from_bounds(self, floor: float) -> tuple[np.ndarray, np.ndarray]:
        """Points back from each bound, beside which most of the range lies and `wander` is lost."""
        points = np.empty((0, len(self.centre)))
        for i in self.coords.bounds:
            pinned = np.arange(len(self.centre)) == i
            starts = (np.where(pinned, step, self.centre) for step in _BACK_FROM_BOUND)
            points = np.vstack(
                [points, *(constrained_optimum(self.objective, z, pinned).z for z in starts)]
            )
        loglik = self.objective.evaluate_many(points)
        return points[loglik >= floor], loglik[loglik >= floor]

    def _rival_maxima(self, floor: float, root: float) -> tuple[np.ndarray, np.ndarray]:
        """The other maxima within the region, which only a family of three parameters has."""
        z = np.empty((0, len(self.centre)))
        if len(self.coords.spec.free) > 2:
            thin = LogLikelihood(self.coords, self.problem.thinned(RICH_SUBSAMPLE_ROWS))
            optima = highest_maxima(thin, self.centre, root**2 / 2)
            optima += local_maxima(self.objective, hop_starts(self.objective, self.centre))
            z = np.array([optimum.z for optimum in optima]).reshape(-1, len(self.centre))
            if is_unbounded(self.problem):
                test, found = degeneracy_test(self.problem), map(self.coords.values, z)
                ordered = (in_order(self.problem, each, self.swaps) for each in found)
                kept = [start_at(self.coords, each) for each in ordered if not test(each)]
                z = np.reshape(kept, (-1, len(self.centre)))
            folded = self.coords.is_folded
            z[:, folded] = np.copysign(z, self.centre)[:, folded]
            gaps = np.linalg.solve(whitening(self.information), (z - self.centre).T)
            z = z[np.linalg.norm(gaps, axis=0) > root]
        loglik = self.objective.evaluate_many(z)
        return z[loglik >= floor], loglik[loglik >= floor]

    def _coordinates(self, z: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The `Heights` that are each coordinate, and then the negative of each."""
        size, folded = len(self.centre), self.coords.is_folded
        own = z[..., np.arange(z.shape[-2]) if z.shape[-2] > 1 else 0, ends % size]
        own = own.reshape(*z.shape[:-2], len(ends))
        return np.where(folded[ends % size], own**2, own) * np.where(ends < size, 1, -1)

    def _outline(self, known: Landmarks, floor: float) -> Landmarks:
        """Add the paths to both ends of each coordinate. A folded one ends at its boundary."""
        size, trail = len(self.centre), list[tuple[np.ndarray, np.ndarray]]()
        heights, floors = self._coordinates, np.full(2 * size, floor)
        start, origin = known.highest(heights, floors, 1)
        start = Extremes(*(part[0] for part in start))
        found = climb(
            self.objective, heights, floors, start, origin, self.information, False, trail
        )
        passed = map(np.concatenate, zip(*trail, strict=True))
        return known.plus(found.z, found.loglik).plus(*passed, most=_LANDMARKS)

    def irregular_ends(self, tail: float) -> np.ndarray:
        if tail not in self._irregular_ends:
            root = irregular_root(self.problem, tail)
            places = np.flatnonzero(np.isin(self.coords.names, self.irregular))
            ends = np.append(places, places + len(self.centre))
            known, floor = self.landmarks(root, True), np.full(len(ends), self.top - root**2 / 2)
            start = known.highest(lambda z, some: self._coordinates(z, ends[some]), floor, 1)[0]
            self._irregular_ends[tail] = start.z[0]
        return self._irregular_ends[tail]

    def credible_moments(self, survivors: Survivors, at_estimate: np.ndarray) -> np.ndarray:
        """A count's moments along its mean's profile, at evenly spread normal signed roots."""
        roots = np.concatenate([-_FORECAST_ROOTS[::-1], _FORECAST_ROOTS])
        found = self.extremes(survivors.expected, np.zeros(len(roots), int), roots)
        middle = len(_FORECAST_ROOTS)
        moments = np.insert(survivors.moments(self.coords.values(found.z)), middle, at_estimate, 0)
        # Repairs have no most, and a hazard that overflows leaves no number at all.
        moments = np.fmin(moments, HUGE)
        # Like a Poisson mean, each is nearly straight in its cube root.
        curve = scipy.interpolate.PchipInterpolator(np.insert(roots, middle, 0.0), np.cbrt(moments))
        return curve(ndtri((np.arange(_FORECAST_DRAWS) + 0.5) / _FORECAST_DRAWS)) ** 3
