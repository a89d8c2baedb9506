"""Where chains start: around the maximum-likelihood fit, and wider than the posterior."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayeslife.bayes.priors import COEFFICIENT_SPREAD
from bayeslife.bayes.setting import Setting
from bayeslife.frequentist.kinks import has_kinks
from bayeslife.likelihood.chart import Chart
from bayeslife.likelihood.newton import climb
from bayeslife.likelihood.surface import LikelihoodSurface

_DISPERSION = 2.0


class _Penalised(LikelihoodSurface):
    """The likelihood under a rough prior, which draws a boundary estimate into the interior."""

    def __init__(self, chart: Chart) -> None:
        super().__init__(chart)
        # Each row standardises one coordinate as the default prior does.
        rows, self.spreads = np.eye(len(chart.names)), np.full(len(chart.names), COEFFICIENT_SPREAD)
        for i, name in enumerate(chart.frame.free):
            parameter = chart.family.parameter(name)
            self.spreads[i] = parameter.spread
            for other in set(parameter.follows) & set(chart.names):
                rows[i, chart.names.index(other)] = -1 / len(parameter.follows)
        self.precision = rows.T @ (rows / self.spreads[:, None] ** 2)

    def _penalty(self, z: np.ndarray) -> np.ndarray:
        return (z @ self.precision * z).sum(axis=-1) / 2

    def _total(self, z: np.ndarray) -> np.ndarray:
        return super()._total(z) - self._penalty(z)

    def _differences(self, z: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray]:
        height, gradient, hessian, curvature = super()._differences(z)
        if not self.targets:  # Those differences were of `_total`, penalty included.
            return height, gradient, hessian, curvature
        return (
            height - self._penalty(z),
            gradient - z @ self.precision,
            hessian - self.precision,
            curvature,
        )


class Starts:
    """Called with a seed, gives a point for a chain to start from."""

    def __init__(self, setting: Setting) -> None:
        chart = Chart(setting.problem, folded=False, cushioned=setting.cushioned)
        surface = _Penalised(chart)
        points = np.zeros((3, len(chart.names)))
        if setting.near:
            bound = 3 * surface.spreads
            points[1] = np.nan_to_num(chart.coordinates(setting.near), posinf=8, neginf=-8)
            points[2] = np.clip(points[1], -bound, bound)
        peak = climb(
            surface, points[surface.heights(points).argmax()], tolerance=1e-2, iterations=25
        )
        information = -peak.hessian
        if has_kinks(chart.problem):
            information = surface.score_products(peak.z) + surface.precision
        curvatures, axes = np.linalg.eigh(np.nan_to_num(information, posinf=0, neginf=0))
        self.setting, self.chart, self.surface, self.peak = setting, chart, surface, peak
        self.root = axes / np.sqrt(np.maximum(curvatures, 1.0))

    def knees(self) -> np.ndarray:
        """The mode, for each parameter whose likelihood is still high at the boundary 0."""
        chart, knees = self.chart, np.full(self.setting.size, np.inf)
        for i, name in enumerate(chart.frame.free):
            domain, z = chart.problem.domain(name), self.peak.z
            if domain.closed == domain.lower and name not in self.setting.confined:
                at_zero = np.where(np.arange(len(z)) == i, -30.0, z)
                here, there = LikelihoodSurface(chart).heights(np.array([z, at_zero]))
                knees[i] = z[i] if there > here else np.inf
        return knees

    def __call__(self, seed: int | None) -> np.ndarray:
        rng, setting = np.random.default_rng(seed), self.setting
        move = _DISPERSION * self.root @ rng.standard_normal(len(self.root))
        # Where the normal approximation is poor, come closer rather than start in a far tail.
        points = self.peak.z + 0.7 ** np.arange(12)[:, None] * move
        fair = self.surface.heights(points) > self.peak.height - 10 - 4 * len(move)
        z = points[fair.argmax()] if fair.any() else self.peak.z
        if setting.confined:
            z = setting.chart.coordinates(self.chart.values(z))
            z = np.where(np.isfinite(z), z, rng.uniform(-1, 1, len(z)))
        return np.append(z, rng.uniform(-1, 1, setting.size - len(z)))
