"""The best ordinary maximum of a likelihood that is unbounded.

A threshold that meets a failure, or a component that shrinks onto one, makes a density as large as
one likes. Such a degenerate maximum says nothing of the law, so the search passes over it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy

import numpy as np
from scipy.special import ndtri

from bayeslife.errors import NoEstimateError
from bayeslife.families.constraints import constraints_of
from bayeslife.families.degeneracy import ExactRows
from bayeslife.families.family import accepts, is_custom, parts_of
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.labels import in_order
from bayeslife.likelihood.problem import Problem
from bayeslife.optimize.kinks import maximum_from, nelder_mead
from bayeslife.optimize.loglikelihood import LogLikelihood
from bayeslife.optimize.newton import newton_maximise
from bayeslife.optimize.objective import Optimum
from bayeslife.optimize.screening import declared_starts, screen_starts
from bayeslife.optimize.search import (
    RICH_SUBSAMPLE_ROWS,
    Solution,
    Start,
    completed_start,
    finish,
    local_maxima,
    only_maximum,
    sobol,
    start_at,
    starting_points,
)
from bayeslife.optimize.thresholds import best_gap, degeneracy_at_end
from bayeslife.symbolic.expression import Value

_APPROACH = np.arange(0.5, 14, 0.5)
"""Coordinates at which a search is held back from a bound, in turn. Each comes 40% nearer."""
_MILD_STARTS = 16
"""How many starts to try within a step or two of coordinate 0; the usual have extreme shapes."""
_REFINED = 6
"""How many of a subsample's maxima are tried on all the rows before there is said to be none."""
_FOLLOWED, _SHORTFALL = 6, 2.0
"""How many screened starts are followed to their maxima, and how far below the best they may be."""
DegeneracyTest = Callable[[Mapping[str, Value]], str | None]


def is_unbounded(problem: Problem) -> bool:
    """Whether the scheme, a user's own support or the family can make the likelihood unbounded."""
    beside = problem.scheme.is_unbounded(problem.family)
    parts = parts_of(problem.family)
    own_support = any(is_custom(part) and constraints_of(part) for part in parts)
    return beside or own_support or problem.family.search.is_unbounded


def degeneracy_test(problem: Problem, strict: bool = False) -> DegeneracyTest:
    """A test of centred values, which says why they are a degenerate maximum, if they are one."""
    data, regression = problem.data, problem.regression
    exact = (data.exact.T & (data.count > 0)).T
    places, member = np.nonzero(exact.reshape(len(data), -1))
    time, design = data.time[exact], regression.design.take(places)
    _, which, repeats = np.unique(time, return_inverse=True, return_counts=True)
    bits = data.cause_bits(problem.family.structure.causes)[places]
    slopes = len(set(problem.free) - set(problem.family.names))
    units = data.failures_by_member[exact]
    rows = ExactRows(time, units, 1 / repeats[which], bits, slopes, strict, member)
    scheme = problem.scheme

    def test(values: Mapping[str, Value]) -> str | None:
        with np.errstate(all="ignore"):
            family, params = regression.row_laws(values, design)
            if not (len(time) and accepts(family, params).all()):
                return None
            own = degeneracy_at_end(problem, values) or family.search.degeneracy(rows, params)
            return own or scheme.degeneracy(lambda: family(**params), rows, places)

    return test


def _held_back(objective: LogLikelihood, start: np.ndarray) -> Iterator[Optimum]:
    """The maxima short of an upper bound. A long step can pass them, to a degenerate maximum."""
    bounds = [i for i, bound in objective.coords.bounds.items() if bound.side > 0]
    held, z = copy(objective), start
    for limit in _APPROACH if bounds else ():
        held.box = tuple(end.copy() for end in objective.box)  # type: ignore[assignment]
        held.box[0][bounds], held.box[1][bounds] = -limit, limit
        optimum = newton_maximise(held, z, iterations=30)
        if (np.abs((z := optimum.z)[bounds]) < limit).all() and optimum.converged:
            yield optimum
            z = np.where(np.isin(range(len(z)), bounds), limit + _APPROACH[0], z)


def highest_maxima(
    objective: LogLikelihood, near: np.ndarray | None = None, depth: float = 0.0
) -> list[Optimum]:
    """The maxima from the automatic starts, to within ``depth`` of the best ordinary one."""
    coords = objective.coords
    starts, declared = starting_points(coords, objective, near), declared_starts(coords, near)
    if not len(declared):
        return local_maxima(objective, starts)
    # A threshold can rest between any two failures, which a subsample does not show.
    optima = local_maxima(objective, starts) if coords.family.structure.thresholds else []
    test, regular = degeneracy_test(coords.problem), list[float]()
    for z, height in zip(*screen_starts(objective, np.vstack([*starts, declared])), strict=True):
        if len(regular) == _FOLLOWED or height < max(regular, default=-np.inf) - depth - _SHORTFALL:
            break
        if test(coords.values(z)):
            continue
        optimum = newton_maximise(objective, z, iterations=60, known=optima)
        if all(optimum is not other for other in optima):
            optima.append(optimum)
            regular += [] if test(coords.values(optimum.z)) else [optimum.value]
    return optima


def _rounds(objective: LogLikelihood, start: Start) -> Iterator[Iterable[Optimum]]:
    """Ever more thorough searches, each needed only if the earlier maxima were degenerate."""
    coords = objective.coords
    if not start and (optimum := only_maximum(objective)):
        yield [optimum]
    own = local_maxima(objective, [completed_start(coords, start)] if start else [])
    yield own + highest_maxima(objective)
    yield from (_held_back(objective, z) for z in starting_points(coords, objective)[:1])
    yield local_maxima(
        objective, coords.from_offsets(ndtri(sobol(len(coords.names), _MILD_STARTS)))
    )


def regular_search(problem: Problem, start: Start) -> Solution:
    coords, thin = Coordinates(problem), problem.thinned(RICH_SUBSAMPLE_ROWS)
    test = degeneracy_test(problem)
    objective, degeneracies, kept = LogLikelihood(coords, thin), list[str](), list[Optimum]()

    def is_regular(optimum: Optimum) -> bool:
        if degeneracy := test(Solution(coords, optimum).values):
            degeneracies.append(degeneracy)
        return not degeneracy and optimum.value > -np.inf

    for found in _rounds(objective, start):
        optima = sorted(filter(is_regular, found), key=lambda optimum: -optimum.value)
        for skipped in range(min(len(optima), _REFINED)):
            best = finish(coords, thin, optima[skipped:]).optimum
            if problem.has_kinks:
                best = nelder_mead(LogLikelihood(coords), best.z)
            if best is optima[skipped] or is_regular(best):
                kept.append(best)
                break
        if kept and (kept[-1].converged or not degeneracies):
            break
    if kept or not degeneracies:
        best = max(kept, key=lambda x: x.value) if kept else finish(coords, thin, []).optimum
        return relabelled(Solution(coords, best_gap(LogLikelihood(coords), best, test)))
    raise NoEstimateError(
        f"No estimate exists for {problem.family.name}: from every start, {degeneracies[0]}, and "
        "there is no ordinary maximum. Use bayeslife.sample, hold a parameter with fixed=, give "
        "rounded times as Lifetimes.intervals, or use a simpler family."
    )


def remarks_on_degeneracy(solution: Solution, start: Start) -> list[str]:
    coords, remarks = solution.coords, list[str]()
    if start:
        reached = newton_maximise(LogLikelihood(coords), completed_start(coords, start))
        if degeneracy := degeneracy_test(coords.problem)(Solution(coords, reached).values):
            remarks.append(f"From your start, {degeneracy}, so that was passed over.")
    if degeneracy_test(coords.problem, strict=True)(solution.values):
        remarks.append(
            "A narrow part of this law gains no more likelihood than chance could give. Such "
            "maxima are many, and another may be higher: do not rely on that part."
        )
    return remarks


def relabelled(solution: Solution) -> Solution:
    coords, values = solution.coords, solution.values
    if (ordered := in_order(coords.problem, values)) == values:
        return solution
    return maximum_from(coords, start_at(coords, ordered))
