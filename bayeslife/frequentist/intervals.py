"""A fit's intervals for its parameters, and the doubts about each method."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayeslife.frequentist.confirmation import out_of_range
from bayeslife.frequentist.profile import Intervals
from bayeslife.likelihood.problem import Problem
from bayeslife.results.derived import derived
from bayeslife.results.questions import Question

NO_WALD = "Wald's intervals do not hold at a boundary, a limit or a ridge, so they are NaN."
NO_BOOTSTRAP = "At a boundary or a limit, the bootstrap's intervals are too short."
INFINITE_NEAR_LIMIT = (
    "For {}, the answer is infinite wherever the search went. But the fit runs to a limit, where "
    "it may be finite, as a mean is once a cured share is 0. Do not rely on that bound; 'rmst' "
    "has one."
)
AT_BOUNDARY_FOR_GROUPS = (
    "The fit is at a boundary or a limit, so the intervals for its own groups are too short. Use "
    "bayeslife.sample."
)
ONLY_PROFILE = "The likelihood of {} is not regular, so these intervals may be too short."


def wald_intervals(
    problem: Problem, params: pd.Series, se: pd.Series, level: float
) -> list[np.ndarray]:
    scores, ends = ndtri((1 + level) / 2) * np.array([-1, 1]), []
    for name in problem.free:
        domain = problem.domain(name)
        linked = domain.link(params[name])
        with np.errstate(all="ignore"):
            reach = scores * se[name] / np.exp(float(domain.log_stretch(linked)))
            ends.append(np.asarray(domain.unlink(linked + reach)))
    return ends


def ranges_in_order(
    problem: Problem,
    centred: Mapping[str, float],
    answer: Callable[[Question], tuple[np.ndarray, list[str]]],
) -> Intervals:
    """Intervals with the components kept in order; a profile would let their labels switch."""
    domains = {name: problem.domain(name) for name in problem.free}
    question = derived(
        problem.reported, lambda p: [x.link(p[name]) for name, x in domains.items()], centred
    )
    rows, told = answer(question._replace(labels=pd.Index(domains)))
    linked = np.where(np.isin(problem.free, out_of_range(problem, centred)), np.nan, rows[1:]).T
    ends = [x.unlink(own) for x, own in zip(domains.values(), linked, strict=True)]
    return Intervals([tuple(np.asarray(own)) for own in ends], told)
