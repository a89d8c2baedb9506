"""A smaller model's estimate, written as values of a larger model that contains it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayeslife.families.combinators.factors import kind_of
from bayeslife.families.submodels import Embedding
from bayeslife.frequentist.fit import Fit
from bayeslife.likelihood.origin import link_unit, typical_params
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.rows import PREDICTOR_STEP
from bayeslife.symbolic.expression import Value

_SAME_ROW = 1e-4
"""The error in a row's log-likelihood that covariates in single precision may cause."""


def predictor_scores(problem: Problem, values: Mapping[str, Value], target: str) -> np.ndarray:
    """Each row's derivative of the log-likelihood in one linear predictor; 0 where it has none."""
    step = PREDICTOR_STEP * link_unit(problem.regression.family, target, problem.summary)
    return problem.rows.predictor_scores(values, target, step)


def _embedded(large: Problem, embedding: Embedding, own: Mapping[str, Value]) -> dict[str, Value]:
    """The larger family's parameters. Those that the smaller leaves open get typical values."""
    numbers = {name: float(np.asarray(value)) for name, value in own.items()}
    linked = {name: link.value(numbers) for name, link in embedding.links.items()}
    return {**typical_params(large.family, large.summary), **embedding.pins, **linked}


def slope_ratio(null: Fit, large: Problem, embedding: Embedding, target: str, own: str) -> float:
    """The shift of the larger model's ``target`` that equals a shift of 1 in the smaller's ``own``.

    It is -1, for example, where one is a scale and the other a rate.
    """
    small = null.problem
    if own in (target, kind_of(target)) and own in small.regression.factors:
        return 1.0
    params = small.family.select_params(null.inference.estimate)
    wanted = predictor_scores(small, params | dict.fromkeys(small.regression.names, 0.0), own)
    values = _embedded(large, embedding, params) | dict.fromkeys(large.regression.names, 0.0)
    given = predictor_scores(large, values, target)
    return float(given @ wanted / (given @ given)) if given @ wanted else 1.0


def restricted_estimate(
    null: Fit, large: Problem, embedding: Embedding, counterparts: Mapping[str, str]
) -> dict[str, Value]:
    """The larger model's centred values at the smaller fit.

    ``counterparts`` maps the larger model's formula targets to those of the smaller.
    """
    small, regression = null.problem.regression, large.regression
    counted, offsets = large.data.count > 0, small.offsets(null.inference.estimate, small.design)
    slopes: dict[str, Value] = dict.fromkeys(regression.names, 0.0)
    constants, ratios = {}, {}
    for target in counterparts.keys() & regression.terms.keys():
        own, matrix = counterparts[target], regression.design.matrices[target][counted]
        sizes = np.linalg.norm(matrix, axis=0)
        columns = np.column_stack([np.ones(len(matrix)), matrix / sizes])
        constants[target], *found = np.linalg.lstsq(columns, offsets[own][counted], rcond=None)[0]
        ratios[target] = slope_ratio(null, large, embedding, target, own)
        names = regression.coefficients[target]
        slopes |= dict(zip(names, ratios[target] * np.array(found) / sizes, strict=True))
    # A factor that the larger family cannot absorb follows from the slopes, so the smaller
    # family's parameters must give that much up.
    shifts = regression.shifts(slopes)
    kept = {t: shifts[t] for t in regression.factors if t not in regression.recentring.absorbed}
    moves = {counterparts[t]: x - kept.get(t, 0.0) / ratios[t] for t, x in constants.items()}
    with np.errstate(all="ignore"):
        params = small.recentring.recentre({**small.factors, **null.inference.estimate}, moves)
        absorbed = (t for t in small.factors if t in regression.recentring.absorbed)
        left = {t: np.log(np.asarray(params[t])) for t in absorbed}
        values = regression.recentring.recentre(_embedded(large, embedding, params), left)
        return {**regression.factors, **values, **slopes} | {t: np.exp(x) for t, x in kept.items()}


def reproduces(large: Problem, values: Mapping[str, Value], null: Fit) -> bool:
    """Whether these values give each row the log-likelihood that the smaller fit gives it."""
    with np.errstate(all="ignore"):
        own, wanted = large.pointwise(values), null.problem.pointwise(null.inference.estimate)
    # Rounding can put a failure that is at the end of the support outside it.
    seen = np.isfinite(own)
    return bool(np.allclose(own[seen], wanted[seen], rtol=_SAME_ROW, atol=_SAME_ROW))
