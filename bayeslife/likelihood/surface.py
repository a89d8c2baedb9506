"""The log-likelihood as a function of a chart's coordinates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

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
        self, z: np.ndarray, moves: np.ndarray | None = None
    ) -> Iterator[tuple[Block, np.ndarray]]:
        """Each block's log-likelihoods at ``z``; or, around one point, after each of ``moves``."""
        chart, nudges = self.chart, dict.fromkeys(self.targets, 0.0)
        if moves is None:
            values = chart.centred(z)
        else:
            points = np.tile(z, (len(moves), 1))
            points[:, : self.width] += moves[:, : self.width]
            values = chart.centred(points) | chart.coefficients(z)
            nudges = dict(zip(self.targets, moves[:, self.width :].T, strict=True))
        params, shifts = self.problem.arguments(values), chart.shifts(values)
        for block in self.problem.blocks:
            offsets = chart.regression.offsets(values, block.design)
            for target, nudge in nudges.items():
                common = nudge * chart.link_units[target] - shifts[target]
                offsets[target] = offsets[target] + np.asarray(common)[..., None]
            yield block, block.loglik(params, offsets)

    def _total(self, z: np.ndarray) -> Any:
        return sum(loglik @ block.units for block, loglik in self._logliks(z))

    @cached_property
    def _chains(self) -> list[list[np.ndarray]]:
        """By block and target: how far each free coefficient moves each row's linear predictor."""
        chart = self.chart

        def chain(block: Block, target: str) -> np.ndarray:
            names = chart.regression.coefficients[target]
            free = [name in chart.names for name in names]
            units = np.array([chart.coefficient_units[n] for n in names]) / chart.link_units[target]
            return ((block.design.matrices[target] - chart.means[target]) * units).T[free]

        return [[chain(block, target) for target in self.targets] for block in self.problem.blocks]

    def _differences(self, z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        if not self.targets:
            return super()._differences(z)
        rule, h, width = stencil(len(self.steps)), self.steps, self.width
        slope, bend = rule.gradient / h[:, None], rule.hessian / np.outer(h, h)[:, :, None]
        totals, gradient, hessian = (
            np.zeros(len(rule.points)),
            np.zeros(len(z)),
            np.zeros((len(z), len(z))),
        )
        for chains, (block, loglik) in zip(
            self._chains, self._logliks(z, rule.points * h), strict=True
        ):
            totals += loglik @ block.units
            ends = width + np.cumsum([0, *map(len, chains)])
            places = list(map(slice, ends, ends[1:]))
            for slot, (place, chain) in enumerate(zip(places, chains, strict=True), start=width):
                slopes, *bends = np.vstack([slope[slot], bend[slot]]) @ loglik * block.units
                gradient[place] += chain @ slopes
                for i in range(width):
                    hessian[place, i] += chain @ bends[i]
                for other, other_chain, row in zip(places, chains, bends[width:], strict=True):
                    hessian[place, other] += (chain * row) @ other_chain.T
        gradient[:width], own = (slope @ totals)[:width], bend @ totals
        hessian[:width] = np.hstack([own[:width, :width], hessian[width:, :width].T])
        return totals[0], gradient, hessian, np.diag(own)

    def score_products(self, z: np.ndarray) -> np.ndarray:
        """The outer product of the units' scores: the information, where the Hessian fails."""
        h, size = 1e-6, len(self.steps)
        information = np.zeros((len(z), len(z)))
        moves = h * np.vstack([np.eye(size), -np.eye(size)])
        for chains, (block, loglik) in zip(self._chains, self._logliks(z, moves), strict=True):
            with np.errstate(invalid="ignore"):
                slopes = (loglik[:size] - loglik[size:]) / (2 * h)
                scores = np.vstack(
                    [slopes[: self.width], *map(np.multiply, chains, slopes[self.width :])]
                )
            information += (scores * block.units) @ scores.T
        return information
