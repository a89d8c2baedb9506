"""The log-likelihood as a function of the coordinates."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayeslife.likelihood.batches import BATCH_ROWS, COMPILED_ROWS
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.problem import Problem
from bayeslife.optimize.differences import PointDifferences, RowDifferences
from bayeslife.optimize.feasible import RowConstraints
from bayeslife.optimize.marginal import MarginalDifferences
from bayeslife.optimize.objective import STEP, Derivatives, Objective

if TYPE_CHECKING:
    from bayeslife.likelihood.compiled_coordinates import CompiledLikelihood

_MOST_COMPILED_TERMS = 16
"""The most coefficients with a compiled Hessian. Its code grows, and past this BLAS is quicker."""
_STEPS_PER_ROW = 1.0
"""Second derivatives are compiled if they take no more steps than this for each row."""
_MANY_COORDINATES = 5
"""Beyond this many coordinates, a regression's own differences, point by point, beat a stencil."""
_BATCH_CELLS = 200_000
"""Points times rows in one call: enough to hide NumPy's overhead, and little memory."""


class LogLikelihood(Objective):
    """The log-likelihood. ``problem`` may be a subsample of that of the coordinates."""

    feasible: RowConstraints | None

    def __init__(self, coords: Coordinates, problem: Problem | None = None) -> None:
        self.coords, self.problem = coords, problem or coords.problem
        super().__init__(self._total, coords.box, coords.problem.informative_units)
        self.costly = len(self.problem.data) >= COMPILED_ROWS
        self.batch = _BATCH_CELLS // min(len(self.problem.data), BATCH_ROWS)
        self.feasible = RowConstraints.of(coords, self.problem)
        by_rows = PointDifferences if coords.regression.design.past else RowDifferences
        self._rows, marginal = by_rows(coords, self.problem.rows), self.problem.marginal
        self._groups = marginal and MarginalDifferences(coords, marginal)
        self.steps = np.full((self._groups or self._rows).size, STEP)

    @property
    def capped(self) -> np.ndarray:
        return self.coords.capped

    @property
    def saturating(self) -> np.ndarray:
        above = [i for i, bound in self.coords.bounds.items() if bound.side > 0]
        return np.isin(range(len(self.coords.names)), above)

    @cached_property
    def _compiled(self) -> CompiledLikelihood | None:
        rows, names = self.problem.compiled, self.coords.regression.names
        if rows is None or len(names) > _MOST_COMPILED_TERMS:
            return None
        from bayeslife.likelihood.compiled_coordinates import CompiledLikelihood, is_plain

        return CompiledLikelihood(self.coords, rows) if is_plain(self.coords) else None

    @cached_property
    def is_exact(self) -> bool:
        """Whether derivatives come from the formula. Only differences can see a kink."""
        if self._compiled is None or self.coords.problem.has_kinks:
            return False
        return self._compiled.rows.steps <= _STEPS_PER_ROW * self.problem.effort

    def _total(self, z: np.ndarray) -> np.ndarray:
        if self._compiled:
            return self._compiled.total(z)
        return self.problem.total(self.coords.values(z))

    def _derivatives(self, z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        if self._compiled and self.is_exact:
            with np.errstate(all="ignore"):
                value, gradient, hessian = self._compiled.derivatives(z)
            if np.isfinite([value, gradient.sum(), hessian.sum()]).all():
                return value, gradient, hessian
        return super()._derivatives(z)

    def _at_distinct(
        self, z: np.ndarray, frames: np.ndarray, bends: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        if not (bends and self.coords.slopes and z.shape[-1] > _MANY_COORDINATES):
            return super()._at_distinct(z, frames, bends)
        _, gradient, hessian = map(np.array, zip(*map(self.derivatives, z), strict=True))
        return gradient, hessian

    def _differences(self, z: np.ndarray) -> Derivatives:
        if not self.coords.slopes:
            return super()._differences(z)
        return (self._groups or self._rows).at(z, self.steps)

    def score_products(self, z: np.ndarray) -> np.ndarray:
        """The outer product of the units' scores: the information, where the Hessian fails.

        Groups are the units, but few of them leave directions out. So unless standard errors
        rest on it, as they do at kinks, their rows' own product is added.
        """
        information = np.zeros((len(z), len(z)))
        with np.errstate(all="ignore"):
            if self._groups:
                information += (scores := self._groups.scores(z)) @ scores.T
                if self.problem.has_kinks:
                    return information
            for batch, scores in self._rows.scores(z):
                scores = np.where(np.isfinite(scores), scores, 0.0) if self._groups else scores
                information += (scores * batch.units) @ scores.T
        return information

    def score_variance(self, z: np.ndarray) -> np.ndarray | None:
        """The variance of the score, if it is not the information: the middle of a sandwich."""
        if (sums := self.problem.scheme.score_sums) is None:
            return None
        with np.errstate(all="ignore"):
            if self._groups:
                parts = np.zeros((sums.shape[0], len(z)))
                np.add.at(parts, self._groups.marginal.clusters(), self._groups.scores(z).T)
                return parts.T @ parts
            by_row = np.zeros((len(self.problem.data), len(z)))
            for batch, scores in self._rows.scores(z):
                by_row[batch.rows] = scores.T
            return (parts := sums @ by_row).T @ parts
