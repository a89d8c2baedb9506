"""The last check of a fit: that the numbers it reports belong together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from bayeslife.errors import NoEstimateError
from bayeslife.likelihood.problem import Problem
from bayeslife.optimize.kinks import maximum_from
from bayeslife.optimize.loglikelihood import LogLikelihood
from bayeslife.optimize.search import Solution
from bayeslife.optimize.unbounded import degeneracy_test, is_unbounded, relabelled
from bayeslife.symbolic.expression import Value

_SMALLEST, _LARGEST = 1e-300, 1e300
"""The sizes beyond which a reported value has lost digits, or soon overflows in use."""
_MARGIN = 1e10
"""An estimate within this factor of `_SMALLEST` or `_LARGEST` has been stopped by it."""
_FAR_OFFSET = np.log(_LARGEST / _MARGIN)
_LESS_LIKELY = 1e-4
"""A loss of log-likelihood above a search's tolerance, but too small for inference to notice."""


def out_of_range(problem: Problem, centred: Mapping[str, Value]) -> list[str]:
    """The parameters that overflow or underflow on the way to covariates of zero."""
    reported, lost = problem.reported(centred), []
    for name in problem.family.names:
        size, domain = np.abs(reported[name]), problem.domain(name)
        kept = (size > _SMALLEST) & (size < _LARGEST) & np.asarray(domain.contains(reported[name]))
        if name in problem.free and not np.all(kept | (reported[name] == centred[name])):
            lost.append(name)
    return lost


def explain_range(names: Sequence[str]) -> str:
    return (
        f"At covariates of zero, {', '.join(names)} cannot be held in a float, and is not reported "
        "rightly. The other parameters and all predictions are unaffected. To read it, centre the "
        "covariates, as in 'center(year)'."
    )


def explain_outlier(problem: Problem, centred: Mapping[str, float]) -> list[str]:
    """Why a search has stopped, if one row's parameter has met the end of the floats."""
    regression = problem.regression
    for target, offsets in regression.offsets(
        centred, regression.design._replace(past=None)
    ).items():
        sizes, domain = np.abs(offsets), regression.family.parameter(target).domain
        if not (domain.is_real or domain.is_fraction) and sizes.max() > _FAR_OFFSET:
            return [
                f"The search stopped short, because the covariates of row {sizes.argmax()} (from "
                f"0) are so extreme that its {target} leaves the range of floats. A posterior "
                "stops there too. If they hold a code for a missing value, correct that row."
            ]
    return []


def rounded_start(problem: Problem, reported: Mapping[str, Value]) -> dict[str, float]:
    """The free parameters to six digits, for a message that advises ``start=``."""
    return {name: float(f"{reported[name]:.6g}") for name in problem.free}


def confirm(
    problem: Problem, centred: Mapping[str, float], loglik: float
) -> tuple[list[str], list[str]]:
    """The parameters that cannot be reported, and a note on them; or an error for a wrong fit."""
    extreme = [
        n
        for n in problem.free
        if centred[n] and not _SMALLEST * _MARGIN < abs(centred[n]) < _LARGEST / _MARGIN
    ]
    if extreme and not 0.5 < problem.summary.scale < 2:
        raise NoEstimateError(
            f"In this time unit, {', '.join(extreme)} of {problem.family.name} leaves the range of "
            f"floats. Divide the times by about {float(problem.summary.scale):.0e}."
        )
    lost = out_of_range(problem, centred)
    if not lost and problem.gives(problem.regression.centred(problem.reported(centred)), loglik):
        return [], []
    if not problem.gives(centred, loglik):
        raise NoEstimateError(
            f"The search for {problem.family.name} ended at a log-likelihood of {loglik:.6g}, but "
            f"its estimates give {problem.total(centred):.6g}, so neither can be trusted. Try "
            "start=, fixed= or a simpler family."
        )
    reported = problem.reported(centred)
    lost = lost or [name for name in problem.free if reported[name] != centred[name]]
    return lost, [explain_range(lost)]


def above(solution: Solution, rivals: Sequence[np.ndarray]) -> Solution:
    """A maximum that is at least as likely as these points: this one, or one found from there."""
    coords, optimum, _ = solution
    objective, problem = LogLikelihood(coords), coords.problem
    for z in rivals:
        if not objective.at(z) > optimum.value + _LESS_LIKELY:
            continue
        again = maximum_from(coords, z)
        if not (degeneracy := is_unbounded(problem) and degeneracy_test(problem)(again.values)):
            solution = relabelled(again)
            optimum = solution.optimum
        elif not optimum.converged:
            raise NoEstimateError(
                f"No estimate exists for {problem.family.name}: {degeneracy}, and there is no "
                "ordinary maximum. Use bayeslife.sample, hold a parameter with fixed=, or a "
                "simpler family."
            )
    return solution
