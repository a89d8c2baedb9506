"""Where chains start: around the maximum-likelihood fit, and wider than the posterior."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayeslife.bayes.mode import Penalised, PenalisedWithinBounds
from bayeslife.bayes.problem import BayesianProblem
from bayeslife.optimize.loglikelihood import LogLikelihood
from bayeslife.optimize.search import sobol

_DISPERSION = 2.0
"""Chains start this many posterior deviations apart, so that R-hat can tell if they meet."""
_MODE_TOLERANCE = 1e-2
"""The mode's tolerance, which is loose because a start needs only a rough mode."""
_AT_BOUNDARY = -30.0
"""A coordinate at which a parameter is 0 for all that the likelihood can tell."""
_RETREATS = 0.7 ** np.arange(12)
"""Shares of a move, tried in turn where the normal approximation is poor."""
_FAIR_LOSS, _FAIR_LOSS_PER_COORDINATE = 10.0, 4.0
"""The log density that a start may lose: twice its loss under a normal posterior, and a margin."""
_PROBED, _PROBES, _MISFIT = 3.0, 16, 0.25
"""The probes' distance in deviations, their number between the axes, and the share by which a
regular posterior's fall there, and along the axes, may differ from a normal one's."""
_MOST_WHITENED = 40
"""The most coordinates to whiten, since the code for a rotation grows with their square."""


class Whitening(NamedTuple):
    """The linear map from scores to a sampler's point, ``centre + root @ scores``."""

    centre: np.ndarray
    root: np.ndarray

    def points(self, scores: np.ndarray) -> np.ndarray:
        return self.centre + scores @ self.root.T

    def scores(self, point: np.ndarray) -> np.ndarray:
        return np.linalg.solve(self.root, point - self.centre)


class Starts:
    """The chains' starting points: a call with a seed gives one."""

    def __init__(self, bayesian: BayesianProblem) -> None:
        coords = bayesian.unconfined_coordinates()
        # A rough prior draws a boundary estimate into the interior.
        objective = (PenalisedWithinBounds if coords.bounds else Penalised)(
            coords, bayesian.defaults.coordinate_spreads(coords)
        )
        optimum = objective.mode(bayesian.near, _MODE_TOLERANCE)
        curvatures, axes = np.linalg.eigh(np.nan_to_num(-optimum.hessian, posinf=0, neginf=0))
        self.bayesian, self.coords = bayesian, coords
        self.objective, self.optimum = objective, optimum
        # Eigenvectors turn freely where curvatures are alike; this root does not.
        self.root = axes / np.sqrt(np.maximum(curvatures, 1.0)) @ axes.T
        self.whitening: Whitening | None = None
        """The coordinates that the sampler is to move in, if not those of the points."""

    def stretch_starts(self) -> np.ndarray:
        """The mode, for each parameter whose likelihood is still high at the boundary 0."""
        coords, stretch_starts = self.coords, np.full(self.bayesian.size, np.inf)
        for i, name in enumerate(coords.names):
            domain, z = coords.problem.domain(name), self.optimum.z
            if domain.closed == domain.lower and name not in self.bayesian.confined:
                at_zero = np.where(np.arange(len(z)) == i, _AT_BOUNDARY, z)
                here, there = LogLikelihood(coords).evaluate(np.array([z, at_zero]))
                stretch_starts[i] = z[i] if there > here else np.inf
        return stretch_starts

    def normal_law(self) -> Whitening | None:
        """The normal law that a posterior under default priors nearly is, if there is one."""
        bayesian, size = self.bayesian, len(self.root)
        plain = not (
            bayesian.own_priors
            or bayesian.sampled_terms
            or np.isfinite(bayesian.stretch_starts).any()
        )
        if bayesian.bounds or not (plain and self.optimum.converged and size <= _MOST_WHITENED):
            return None
        corners = np.sign(sobol(size, _PROBES) - 0.5) / np.sqrt(size)
        moves = _PROBED * np.vstack([np.eye(size), corners]) @ self.root.T
        losses = self.optimum.value - self.objective.evaluate(self.optimum.z + np.r_[moves, -moves])
        regular = (np.abs(losses / (_PROBED**2 / 2) - 1) < _MISFIT).all()
        return Whitening(self.optimum.z, self.root) if regular else None

    def __call__(self, seed: int | None) -> np.ndarray:
        rng, bayesian = np.random.default_rng(seed), self.bayesian
        move = _DISPERSION * self.root @ rng.standard_normal(len(self.root))
        points = self.optimum.z + _RETREATS[:, None] * move
        least = self.optimum.value - _FAIR_LOSS - _FAIR_LOSS_PER_COORDINATE * len(move)
        fair = self.objective.evaluate(points) > least
        z = points[fair.argmax()] if fair.any() else self.optimum.z
        if bayesian.confined:
            with np.errstate(all="ignore"):
                z = bayesian.coords.locate(self.coords.values(z))
            z = np.where(np.isfinite(z), z, rng.uniform(-1, 1, len(z)))
        return bayesian.within_bounds(np.append(z, rng.uniform(-1, 1, bayesian.size - len(z))))
