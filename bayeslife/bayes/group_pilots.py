"""Pilot fits with groups, which set the sampler's scales and the width of the default priors."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from copy import copy

import numpy as np

from bayeslife.errors import NoEstimateError
from bayeslife.frequentist.registry import refit
from bayeslife.likelihood.breaks import moves_breaks
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.groups import Group
from bayeslife.likelihood.origin import link_unit
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.rows import PREDICTOR_STEP

Pilots = list[tuple[Problem, Mapping[str, float]]]
"""Likelihoods with one group term each, and their maxima."""
_LEAST, _MOST = 1e-2, 1e8


def _with_only(problem: Problem, group: Group) -> Problem:
    other = problem.on(problem.data)
    other.regression = copy(problem.regression)
    other.regression.groups = [group]
    other.names = (*problem.given_effects().names, group.deviation)
    return other


def pilot_fits(problem: Problem, near: Mapping[str, float] | None) -> Pilots:
    """The fit with its one group term, or else a fit with each single intercept that allows one."""
    if problem.marginal:
        return [] if near is None else [(problem, near)]
    fits: Pilots = []
    for group in problem.regression.groups:
        if not (group.slope or moves_breaks(problem.regression, group.target)):
            with suppress(NoEstimateError):
                fits += [(x, refit(x))] if (x := _with_only(problem, group)).marginal else []
    return fits


def parameter_scatter(coords: Coordinates, pilots: Pilots) -> dict[str, float]:
    """The deviation between groups of each of the family's coordinates."""
    variances = np.zeros(len(coords.names))
    for problem, values in pilots:
        [group], recentre = problem.regression.groups, problem.regression.recentring.recentre
        shifts = {group.target: group.scale(values) * np.array([-0.5, 0.5])}
        with np.errstate(all="ignore"):
            gaps = np.subtract(*coords.locate(recentre(values, shifts)))
        variances += np.where(np.isfinite(gaps), gaps, 0) ** 2
    return {name: float(variances[coords.names.index(name)]) ** 0.5 for name in coords.spec.free}


def information_per_failure(problem: Problem, pilots: Pilots) -> dict[str, float]:
    """The rough information on each target with a group term, given the likeliest pilot's effects.

    Without any effects, their spread would pass for that of the lives within a group.
    """
    regression, found, values = problem.regression, {}, None
    if pilots:
        best, at = max(pilots, key=lambda fit: float(fit[0].total(fit[1])))
        assert best.marginal is not None
        values = best.marginal.with_drawn_effects(at, np.random.default_rng(0))
    for target in dict.fromkeys(group.target for group in regression.groups):
        unit = link_unit(regression.family, target, problem.summary)
        found[target] = unit**-2
        if values is not None:
            scores = problem.rows.predictor_scores(values, target, PREDICTOR_STEP * unit)
            each = problem.data.mass @ (scores * unit) ** 2 / max(problem.data.failures.sum(), 1)
            found[target] *= float(np.clip(each, _LEAST, _MOST))
    return found
