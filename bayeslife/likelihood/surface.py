"""The log-likelihood as a function of a chart's coordinates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayeslife.likelihood.chart import Chart
from bayeslife.likelihood.newton import STEP, Surface, stencil
from bayeslife.likelihood.problem import Block, Problem


class LikelihoodSurface(Surface):
    """Differences are taken in each target's linear predictor, not in each coefficient.

    Their cost thus does not grow with the number of covariates. ``problem`` may be a thinned
    version of the chart's own.
    """

    def __init__(self, chart: Chart, problem: Problem | None = None) -> None:
        self.chart, self.problem = chart, problem or chart.problem
        super().__init__(self._total, chart.box, self.problem.data.units)
        self.costly = len(self.problem.data) > 5000
        self.targets = list(chart.regression.formulas)
        self.width = len(chart.frame.free)
        self.steps = np.full(self.width + len(self.targets), STEP)

    def _logliks(
        self, z: np.ndarray, nudges: np.ndarray | None = None
    ) -> Iterator[tuple[Block, np.ndarray]]:
        chart = self.chart
        values = chart.centred(z)
        params, shifts = self.problem.arguments(values), chart.shifts(values)
        for block in self.problem.blocks:
            offsets = chart.regression.offsets(values, block.design)
            for i, target in enumerate(self.targets):
                nudge = 0.0 if nudges is None else nudges[:, i] * chart.link_units[target]
                offsets[target] = offsets[target] + np.asarray(nudge - shifts[target])[..., None]
            yield block, block.loglik(params, offsets)

    def _total(self, z: np.ndarray) -> np.ndarray:
        return sum(loglik @ block.count for block, loglik in self._logliks(z))  # type: ignore[return-value]

    def _around(self, z: np.ndarray, moves: np.ndarray) -> Iterator[tuple[Block, np.ndarray]]:
        points = np.tile(z, (len(moves), 1))
        points[:, : self.width] += moves[:, : self.width]
        return self._logliks(points, moves[:, self.width :])

    def _chain(self, block: Block) -> tuple[np.ndarray, np.ndarray]:
        """For each coordinate: the difference that it acts through, and its factor in each row."""
        chart = self.chart
        slots, factors = list(range(self.width)), [np.ones(len(block.rows))] * self.width
        for slot, target in enumerate(self.targets, start=self.width):
            centred = block.design.matrices[target] - chart.means[target]
            for name, column in zip(chart.regression.coefficients[target], centred.T, strict=True):
                if name in chart.names:
                    slots.append(slot)
                    factors.append(
                        column * chart.coefficient_units[name] / chart.link_units[target]
                    )
        return np.array(slots), np.array(factors)

    def _differences(self, z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        if not self.targets:
            return super()._differences(z)
        rule, h = stencil(len(self.steps)), self.steps
        height, gradient, hessian = 0.0, np.zeros(len(z)), np.zeros((len(z), len(z)))
        curvature = np.zeros(len(h))
        for block, loglik in self._around(z, rule.points * h):
            slots, factors = self._chain(block)
            weighted = factors * block.count
            bends = (rule.hessian / np.outer(h, h)[:, :, None]) @ loglik
            height += loglik[0] @ block.count
            gradient += np.einsum(
                "kn,kn->k", weighted, (rule.gradient / h[:, None] @ loglik)[slots]
            )
            for slot in range(len(h)):
                hessian[slots == slot] += weighted[slots == slot] @ (factors * bends[slot, slots]).T
                curvature[slot] += bends[slot, slot] @ block.count
        return height, gradient, hessian, curvature

    def score_products(self, z: np.ndarray) -> np.ndarray:
        """The outer product of the units' scores: the information, where the Hessian fails."""
        h, size = 1e-6, len(self.steps)
        information = np.zeros((len(z), len(z)))
        for block, loglik in self._around(z, h * np.vstack([np.eye(size), -np.eye(size)])):
            slots, factors = self._chain(block)
            with np.errstate(invalid="ignore"):
                scores = factors * ((loglik[:size] - loglik[size:]) / (2 * h))[slots]
            information += (scores * block.count) @ scores.T
        return information
