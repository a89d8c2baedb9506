"""Naderi, Arabpour and Jamalizadeh's ECM for the skew-Laplace families."""

from __future__ import annotations

import numpy as np
import scipy

from bayeslife.families.family import Family
from bayeslife.frequentist.em.completion import completed
from bayeslife.frequentist.em.estimator import EM, EMResult
from bayeslife.frequentist.skew_laplace import closed_form_maximum, is_skew_laplace
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.problem import Problem
from bayeslife.optimize.kinks import best_corner, solution_at
from bayeslife.optimize.search import Start, completed_start
from bayeslife.probability.tails import TINY

_ITERATIONS, _NO_GAIN = 2000, 1e-11
"""The steps are cheap and short, so they go on until the gain is that of rounding."""
_CORNER_TOLERANCE = 1e-10
"""As a share of the data's range."""


def update_shape(problem: Problem, values: dict[str, float]) -> dict[str, float]:
    """The E-step for the mixing variable W, then the closed-form spread and skewness."""
    family = problem.family
    assert is_skew_laplace(family)
    data = completed(problem.data, family(**values))
    spread, lam = values[family.spread_name], values["lam"]
    xi = np.asarray(family.score(data.time, values[family.location_parameter], 1.0))
    tau = np.hypot(1, lam)
    # E[1/W] = tau * spread / |xi| is infinite on the corner, but enters only times xi².
    squares = tau * spread * (data.count @ np.abs(xi))
    mixing = data.count @ (np.abs(xi) / (spread * tau) + 1 / tau**2)
    total, units = data.count @ xi, data.count.sum()
    if family.spread_name in problem.free and "lam" in problem.free:
        spread = np.sqrt(max(squares - total**2 / mixing, TINY) / units)
    elif family.spread_name in problem.free:
        spread = (np.sqrt((lam * total) ** 2 + 4 * units * squares) - lam * total) / (2 * units)
    if "lam" in problem.free:
        lam = total / (spread * mixing)
    return values | {family.spread_name: float(spread), "lam": float(lam)}


def update_corner(problem: Problem, values: dict[str, float]) -> dict[str, float]:
    """A line search on the likelihood itself; the expected one would pin the corner for good."""
    corner, times = str(problem.family.kink), problem.data.time
    low, high = min(times.min(), values[corner]), max(times.max(), values[corner])
    reach = 0 if problem.data.is_complete else (high - low) / 2
    found = scipy.optimize.minimize_scalar(
        lambda position: -problem.total(values | {corner: position}),
        bounds=(low, high + reach),
        options={"xatol": _CORNER_TOLERANCE * (high - low)},
    )
    return values | {corner: float(found.x)} if -found.fun > problem.total(values) else values


def _iterate(
    problem: Problem, values: dict[str, float], move: bool
) -> tuple[dict[str, float], list[float]]:
    trace = [float(problem.total(values))]
    for _ in range(_ITERATIONS):
        new = update_shape(problem, values)
        new = update_corner(problem, new) if move else new
        if not (gain := float(problem.total(new)) - trace[-1]) > 0:
            break
        values = new
        trace.append(float(problem.total(values)))
        if gain < _NO_GAIN:
            break
    return values, trace


class SkewLaplaceECM(EM):
    """ECM until it sticks; then again from the best of all the kinks, if that is higher."""

    def applies_to(self, family: Family) -> bool:
        return is_skew_laplace(family)

    def run(self, problem: Problem, start: Start) -> EMResult:
        coords, movable = Coordinates(problem), problem.family.kink in problem.free
        first = coords.values(completed_start(coords, start or {}))
        values, trace = _iterate(problem, {name: float(x) for name, x in first.items()}, movable)
        if movable:
            best = closed_form_maximum(problem) or best_corner(problem)
            if problem.total(best) > trace[-1]:
                values, rest = _iterate(problem, {n: float(best[n]) for n in values}, movable)
                trace += rest
        return EMResult(solution_at(problem, values), trace)
