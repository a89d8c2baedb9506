"""Profile-likelihood intervals."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtri

from bayeslife.errors import NoEstimateError
from bayeslife.families.parameters import POSITIVE, Domain
from bayeslife.frequentist.confirmation import out_of_range, rounded_start
from bayeslife.frequentist.ml import maximise_near
from bayeslife.frequentist.registry import refit
from bayeslife.frequentist.regularity import irregular_parameters, irregular_root
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.problem import Problem
from bayeslife.optimize.flatness import is_still_rising
from bayeslife.optimize.loglikelihood import LogLikelihood
from bayeslife.optimize.projection import NEGATIVE, Projection, is_multiplied
from bayeslife.optimize.search import FAR, start_at
from bayeslife.optimize.thresholds import moving_ends, relative_range
from bayeslife.optimize.unbounded import is_unbounded
from bayeslife.results.checks import SHORT
from bayeslife.symbolic.expression import Value

_STRIDES, _LENGTHENING = 14, 1.7
"""The most strides, and their growth: together they reach over a thousand times the first."""
_OVERSHOOT = 1.05
"""The first stride aims just past Wald's end, so that it usually brackets the answer."""
_LONGEST_FIRST_STRIDE = 1.5
"""The longest first stride on a log link, where a huge standard error is a poor guide."""
_LARGEST_ROOT = 30.0
"""A cap on the root deviance, which keeps the root finder's interpolation sane."""
_LARGEST_LINK = 700.0
"""The logarithm beyond which a value overflows."""
_END_TOLERANCE, _ROOT_TOLERANCE = 1e-5, 2e-5
"""Ends are found to this share of a stride, or until the root deviance misses by this."""
_OFF_CUTOFF, _RETRIES, _APPROACH = 0.01, 8, (0.01, 0.03, 0.1, 0.3, 0.6, 1.0)
"""An end whose root deviance misses by the first is sought again, by these shares of the way."""
_HIGHER = 1e-3
"""A point this much more likely than the estimate shows that to be no maximum."""
_NOT_HIGHEST = (
    "The profiles passed a point that is more likely than the estimate, by {:.3g}. Fit again, with "
    "start={}."
)
_NO_RISE = 1e-3
"""A rise in the root deviance that is only the search's noise."""
_PLATEAU = 8.0
"""A stride this long that costs no likelihood shows that the data set no bound."""
_BINDING = 0.5
"""The slope on the search's edge at which a few steps more would win back the whole deviance."""


class Intervals(NamedTuple):
    ends: list[tuple[float, float]]
    concerns: list[str]


class _Profile:
    """The signed-root deviance of one reported parameter, along the link of ``domain``.

    In a regression, ``projection`` tells how the other parameters make way.
    """

    def __init__(
        self,
        coords: Coordinates,
        centred: Mapping[str, float],
        loglik: float,
        name: str,
        domain: Domain,
        projection: Projection | None,
    ) -> None:
        self.coords, self.problem, self.loglik = coords, coords.problem, loglik
        self.name, self.domain, self.projection = name, domain, projection
        self.best = dict(centred)
        self.visited: dict[float, Mapping[str, float]] = {}
        if not np.isnan(centre := float(domain.link(self.problem.reported(centred)[name]))):
            self.visited[centre] = self.best
        self.roots = dict.fromkeys(self.visited, 0.0)
        self.highest, self.is_short = (loglik, self.best), False
        """The best point that was passed, and whether an end has missed the cutoff."""
        moves_end = any(name in each.bounded for each in moving_ends(self.problem))
        self.longest = relative_range(self.problem) if moves_end else np.inf
        """A rough cap on an interval's length on the link, short for a threshold far from 0."""
        self.leverage = 1.0
        """The step of the link that changes the law about as much as 1 does for a shape."""
        for target, names in coords.regression.coefficients.items():
            if name in names:
                column = coords.regression.design.matrices[target][:, names.index(name)]
                self.leverage = coords.link_units[target] / np.ptp(column)
        if projection and not domain.is_real:
            [slopes] = projection.links(start_at(coords, centred), {name: domain})[1]
            self.leverage = float(np.fmax(np.linalg.norm(slopes[len(coords.spec.free) :]), 1.0))

    def _starts(self, linked: float) -> list[Mapping[str, Value]]:
        """The nearest solutions so far, and the line through the nearest two."""
        near = sorted(self.visited, key=lambda x: abs(x - linked))[:2]
        starts: list[Mapping[str, Value]] = [self.visited[x] for x in near] or [self.best]
        with np.errstate(all="ignore"):
            points = [self.coords.locate(start) for start in starts]
            if len(near) == 2 and np.isfinite([*near, linked]).all():
                first, second = points
                points.append(first + (second - first) * (linked - near[0]) / (near[1] - near[0]))
        if self.projection:
            points = [self.projection.onto(z, {self.name: self.domain}, [linked]) for z in points]
        else:
            points = points[2:]
        return starts + [self.coords.values(z) for z in points if np.isfinite(z).all()]

    def root(self, linked: float) -> float:
        if linked not in self.roots:
            held = self.problem.holding({self.name: float(self.domain.unlink(linked))})
            solution = maximise_near(held, self._starts(linked))
            if solution.optimum.value > -np.inf:
                self.visited[linked] = solution.values
            if solution.optimum.value > self.highest[0]:
                self.highest = solution.optimum.value, solution.values
            self.roots[linked] = min(
                np.sqrt(2 * max(self.loglik - solution.optimum.value, 0)), _LARGEST_ROOT
            )
        return self.roots[linked]

    def _holds(self, linked: float) -> bool:
        value = self.domain.unlink(linked)
        return bool(self.domain.contains(value)) and (
            self.domain.is_real or abs(linked) < _LARGEST_LINK
        )

    def end(self, inside: float, stride: float, target: float) -> float:
        """Stride away from a point in the interval until the deviance passes the target."""
        edge = self.domain.upper if stride > 0 else self.domain.lower
        if edge == self.domain.closed and self.root(np.sign(stride) * np.inf) <= target:
            return edge
        for _ in range(_STRIDES):
            while not self._holds(inside + stride) and abs(stride) > _PLATEAU:
                stride /= 2
            if not self._holds(outside := inside + stride):
                break
            if self.root(outside) > target:
                crossing = self._crossing(inside, outside, target)
                if crossing is not None and self._has_rival(crossing, target):
                    outside = crossing
                elif crossing is not None:
                    return (
                        edge if self._held_back(crossing) else float(self.domain.unlink(crossing))
                    )
            long = abs(stride) > _PLATEAU * self.leverage
            if long and self.root(outside) < self.root(inside) + _NO_RISE:
                break
            inside, stride = outside, _LENGTHENING * stride
        return edge

    def _crossing(self, inside: float, outside: float, target: float) -> float | None:
        """Where the deviance passes the target; None if, at a second look, it does not."""
        tolerance = _END_TOLERANCE * min(abs(outside - inside), self.longest)
        for _ in range(_RETRIES):
            found = scipy.optimize.brentq(self._miss, inside, outside, (target,), tolerance)
            if abs(self.root(found) - target) < _OFF_CUTOFF or self.problem.has_jumps:
                return float(found)
            # The profile jumps. Either the model does, or a search began too far from its maximum.
            way = np.sign(outside - inside)
            tried = sorted(
                (x for x in self.roots if way * (x - inside) >= 0), key=lambda x: way * x
            )
            place = next(i for i, x in enumerate(tried) if self.roots[x] > target)
            inside, beyond = tried[place - 1], tried[place]
            for x in tried[place:]:
                del self.roots[x]
                self.visited.pop(x, None)
            if self.root(beyond) > target:
                self.is_short |= not self._can_jump(inside, beyond)
                return inside
            for step in _APPROACH:
                if self.root(x := beyond + step * (outside - beyond)) > target:
                    outside = x
                    break
                inside = x
            else:
                return None
        self.is_short = True
        return inside

    def _has_rival(self, linked: float, target: float) -> bool:
        """Whether another maximum is still within the cutoff here. If so, that is followed on.

        A formula on a threshold has one for each set of failures that can hold the threshold back.
        """
        problem = self.problem
        if problem.regression.formulas.keys().isdisjoint(problem.family.structure.thresholds):
            return False
        held = problem.holding({self.name: float(self.domain.unlink(linked))})
        try:
            rival = refit(held)
        except NoEstimateError:
            return False
        root = np.sqrt(2 * max(self.loglik - float(held.total(rival)), 0))
        if root < min(target, self.root(linked)) - _OFF_CUTOFF:
            self.visited, self.roots = {linked: rival}, {linked: root}
            return True
        return False

    def _can_jump(self, inside: float, beyond: float) -> bool:
        """Whether a constraint, an unbounded likelihood or overflow explains a profile's jump."""
        problem, values = self.problem, self.visited.get(inside, self.best)
        if beyond not in self.visited or is_unbounded(problem):
            return True
        return bool(np.abs(start_at(self.coords, values)).max() > FAR)

    def _held_back(self, linked: float) -> bool:
        """Whether only the search's own reach has lowered the profile here."""
        if linked not in self.visited:
            return False
        coords = Coordinates(self.problem.holding({self.name: float(self.domain.unlink(linked))}))
        z = start_at(coords, self.visited[linked])
        running = coords.stopped(z)[1]
        return bool(running.any()) and is_still_rising(LogLikelihood(coords), z, running, _BINDING)

    def _miss(self, linked: float, target: float) -> float:
        miss = self.root(linked) - target
        return 0.0 if abs(miss) < _ROOT_TOLERANCE else miss

    def end_from_edge(self, typical: float, outward: float, target: float) -> float:
        """The far end of an interval that includes an edge, sought from a typical value."""
        inside = float(self.domain.link(typical))
        for _ in range(_STRIDES):
            if self.root(inside) <= target:
                break
            inside -= 2 * outward
        return self.end(inside, outward, target)

    def interval(self, estimate: float, se: float, target: float) -> tuple[float, float]:
        coords, domain = self.coords, self.domain
        centre = float(domain.link(estimate))
        if np.isinf(centre):
            z = np.where(np.array(coords.names) == self.name, 1.0, coords.locate(self.best))
            typical = float(self.problem.reported(coords.values(z))[self.name])
            other = self.end_from_edge(typical, -np.sign(centre), target)
            return min(estimate, other), max(estimate, other)
        stride = _OVERSHOOT * target * se / float(np.exp(float(domain.log_stretch(centre))))
        if not stride > 0:
            own = domain.is_real and self.name in coords.family.names
            stride = 0.5 * (coords.link_unit(self.name) if own else self.leverage)
        elif not domain.is_real:
            stride = min(stride, _LONGEST_FIRST_STRIDE * self.leverage)
        return self.end(centre, -stride, target), self.end(centre, stride, target)


def profile_intervals(
    problem: Problem,
    centred: Mapping[str, float],
    loglik: float,
    errors: Mapping[str, float],
    level: float,
) -> Intervals:
    """Each free parameter's values that a likelihood-ratio test would not reject."""
    coords, irregular = Coordinates(problem), irregular_parameters(problem, centred)
    profiles: list[_Profile] = []
    regressed = problem.regression.names and coords.names
    projection = Projection(coords, start_at(coords, centred)) if regressed else None
    reported, lost = problem.reported(centred), out_of_range(problem, centred)

    def interval(name: str) -> tuple[float, float]:
        def along(domain: Domain) -> _Profile:
            profiles.append(_Profile(coords, centred, loglik, name, domain, projection))
            return profiles[-1]

        wide = name in irregular
        target = irregular_root(problem, 1 - level) if wide else float(ndtri((1 + level) / 2))
        estimate = float(reported[name])
        if name in lost:
            return np.nan, np.nan
        if not is_multiplied(problem, centred, name):
            return along(problem.domain(name)).interval(estimate, errors[name], target)
        # The factor can span many orders of magnitude, so each sign is followed in its logarithm.
        sign = np.sign(estimate)
        own, other = (along(domain) for domain in (POSITIVE, NEGATIVE)[:: int(sign)])
        if along(problem.domain(name)).root(0.0) > target:
            return own.interval(estimate, errors[name], target)
        far = own.end(float(own.domain.link(estimate)), sign * own.leverage / 2, target)
        across = other.end_from_edge(-estimate, -sign, target)
        return min(far, across), max(far, across)

    ends = [interval(name) for name in problem.free]
    short = dict.fromkeys(each.name for each in profiles if each.is_short)
    concerns = [SHORT.format(", ".join(short))] * bool(short)
    top, values = max((x.highest for x in profiles), key=lambda x: x[0], default=(loglik, centred))
    # Near a degenerate maximum or a limit, of which the notes tell, there always are such points.
    if (
        top > loglik + _HIGHER
        and not is_unbounded(problem)
        and all(errors[name] > 0 for name in problem.free)
    ):
        start = rounded_start(problem, problem.reported(values))
        concerns.append(_NOT_HIGHEST.format(top - loglik, start))
    return Intervals(ends, concerns)
