"""How sharply one failure locates an effect on each target, which sets the sampler's scales."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy

import numpy as np

from bayeslife.errors import NoEstimateError
from bayeslife.frequentist.registry import refit
from bayeslife.likelihood.breaks import moves_breaks
from bayeslife.likelihood.groups import Group
from bayeslife.likelihood.origin import link_unit
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.rows import PREDICTOR_STEP
from bayeslife.symbolic.expression import Value

_LEAST, _MOST = 1e-2, 1e8


def _with_only(problem: Problem, group: Group) -> Problem:
    other = problem.on(problem.data)
    other.regression = copy(problem.regression)
    other.regression.groups = [group]
    other.names = (*problem.given_effects().names, group.deviation)
    return other


def _pilot(problem: Problem, near: Mapping[str, float] | None) -> Mapping[str, Value] | None:
    """Values with drawn effects: at the fit, or else at that of the likeliest single intercept.

    Without any effects, their spread would pass for that of the lives within a group.
    """
    fits = [(problem, near)] if near is not None else []
    for group in problem.regression.groups if near is None and not problem.marginal else ():
        if not (group.slope or moves_breaks(problem.regression, group.target)):
            try:
                fits += [(x, refit(x))] if (x := _with_only(problem, group)).marginal else []
            except NoEstimateError:
                continue
    if not fits:
        return None
    best, values = max(fits, key=lambda fit: float(fit[0].total(fit[1])))
    assert best.marginal is not None
    return best.marginal.with_drawn_effects(values, np.random.default_rng(0))


def information_per_failure(problem: Problem, near: Mapping[str, float] | None) -> dict[str, float]:
    """The rough information on each target with a group term."""
    regression, found = problem.regression, {}
    values = _pilot(problem, near) if regression.groups else None
    for target in dict.fromkeys(group.target for group in regression.groups):
        unit = link_unit(regression.family, target, problem.summary)
        found[target] = unit**-2
        if values is not None:
            scores = problem.rows.predictor_scores(values, target, PREDICTOR_STEP * unit)
            each = problem.data.mass @ (scores * unit) ** 2 / max(problem.data.failures.sum(), 1)
            found[target] *= float(np.clip(each, _LEAST, _MOST))
    return found
