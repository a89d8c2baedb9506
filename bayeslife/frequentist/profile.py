"""Profile-likelihood intervals."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from bayeslife.frequentist.ml import maximise_near
from bayeslife.likelihood.chart import Chart
from bayeslife.likelihood.problem import Problem

_STRIDES = 14


class _Profile:
    """The signed-root deviance of one parameter, along its link."""

    def __init__(
        self, problem: Problem, values: Mapping[str, float], loglik: float, name: str
    ) -> None:
        self.problem, self.loglik, self.name = problem, loglik, name
        self.domain = problem.domain(name)
        self.chart = Chart(problem)
        self.visited = {float(self.domain.link(values[name])): dict(values)}
        self.roots = dict.fromkeys(self.visited, 0.0)

    def _starts(self, linked: float) -> list[Mapping[str, float]]:
        """The nearest solution so far, and the line through the nearest two."""
        near = sorted(self.visited, key=lambda x: abs(x - linked))[:2]
        starts: list[Mapping[str, float]] = [self.visited[x] for x in near]
        if len(near) == 2 and np.isfinite([*near, linked]).all():
            first, second = (self.chart.coordinates(start) for start in starts)
            with np.errstate(all="ignore"):
                z = first + (second - first) * (linked - near[0]) / (near[1] - near[0])
            if np.isfinite(z).all():
                starts.append(self.chart.values(z))
        return starts

    def root(self, linked: float) -> float:
        if linked not in self.roots:
            held = self.problem.holding({self.name: float(self.domain.unlink(linked))})
            summit = maximise_near(held, self._starts(linked))
            if summit.peak.height > -np.inf:
                self.visited[linked] = summit.values
            self.roots[linked] = min(np.sqrt(2 * max(self.loglik - summit.peak.height, 0)), 30)
        return self.roots[linked]

    def end(self, inside: float, stride: float, target: float) -> float:
        """Stride away from a point in the interval until the deviance passes the target."""
        edge = self.domain.upper if stride > 0 else self.domain.lower
        if edge == self.domain.closed and self.root(np.sign(stride) * np.inf) <= target:
            return edge
        for _ in range(_STRIDES):
            outside = inside + stride
            if not self.domain.contains(self.domain.unlink(outside)):
                break
            if self.root(outside) > target:
                crossing = brentq(
                    lambda x: self._miss(x, target), inside, outside, xtol=1e-5 * abs(stride)
                )
                return float(self.domain.unlink(crossing))
            if abs(stride) > 8 and self.root(outside) < self.root(inside) + 1e-3:
                break  # A plateau: the data set no bound on this side.
            inside, stride = outside, 1.7 * stride
        return edge

    def _miss(self, linked: float, target: float) -> float:
        miss = self.root(linked) - target
        return 0.0 if abs(miss) < 2e-5 else miss


def profile_interval(
    problem: Problem, values: Mapping[str, float], loglik: float, name: str, se: float, level: float
) -> tuple[float, float]:
    """The values of ``name`` whose best log-likelihood is within χ²(1) / 2 of the maximum."""
    profile, target = _Profile(problem, values, loglik, name), float(ndtri((1 + level) / 2))
    domain, chart = profile.domain, profile.chart
    centre = float(domain.link(values[name]))
    if np.isinf(centre):
        # On a boundary, seek the interval's other end from the parameter's typical value.
        typical = chart.values(
            np.where(np.array(chart.names) == name, 1.0, chart.coordinates(values))
        )
        inward, inside = -np.sign(centre), float(domain.link(typical[name]))
        for _ in range(_STRIDES):
            if profile.root(inside) <= target:
                break
            inside -= 2 * inward
        lower, upper = sorted([values[name], profile.end(inside, inward, target)])
        return lower, upper
    unit = chart.coefficient_units.get(name) or chart.link_unit(name)
    stride = 1.05 * target * se / float(np.exp(domain.log_stretch(centre)))
    stride = (stride if domain.is_real else min(stride, 1.5)) if stride > 0 else 0.5 * unit
    return profile.end(centre, -stride, target), profile.end(centre, stride, target)
