"""The weights of rival models: by AIC, by stacking, or as a user gives them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, cast

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import softmax

from bayeslife.errors import as_floats, unknown, warn_outside
from bayeslife.frequentist.fit import Fit
from bayeslife.frequentist.influence import leave_one_out
from bayeslife.results.result import Result

if TYPE_CHECKING:
    from bayeslife.bayes.posterior import Posterior

Weights = str | ArrayLike | Mapping[str, float]
BASES = {"aic": "by AIC", "stacking": "by stacking"}
_NONE = 1e-6
"""A stacking weight below this is the search's way of saying 0."""


def akaike_weights(criteria: np.ndarray) -> np.ndarray:
    """Each model's weight by its AIC. One that has no AIC has no weight."""
    weights, known = np.full(len(criteria), np.nan), np.isfinite(criteria)
    if known.any():
        weights[known] = softmax(-criteria[known] / 2)
    return weights


def _maximum_of(name: str, result: Result) -> Fit:
    fit = result if isinstance(result, Fit) else cast("Posterior", result).mle
    if fit is None or not fit.inference.estimator.maximises_likelihood:
        raise ValueError(
            f"{name} has no maximum-likelihood fit, so it cannot be weighed so. Give the weights "
            "as numbers, or weigh posteriors by 'stacking'."
        )
    if not fit.converged:
        warn_outside(f"The search for {name} did not converge, so its weight may be too low.")
    return fit


def _stacked_fits(fits: list[Fit]) -> np.ndarray:
    """Stack by the units' likelihoods, each at one Newton step towards the fit without it."""
    logliks, first = [], leave_one_out(fits[0].inference.region).units
    for region in (fit.inference.region for fit in fits):
        units, scores, moves = leave_one_out(region)
        if not np.array_equal(units.points, first.points):
            raise ValueError(
                "Fits are stacked by leaving out one group at a time, so all of them need the same "
                "group term, or none. Use weights='aic', or stack posteriors."
            )
        [own] = units.logliks(region.coords.values(region.centre[None]))
        logliks.append(own - (scores * moves).sum(axis=1))
    chances = softmax(np.transpose(logliks)[first.count > 0], axis=1)
    count, size = first.count[first.count > 0] / first.count.sum(), len(fits)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        mixed = chances @ weights
        return -count @ np.log(mixed), -(count / mixed) @ chances

    whole = scipy.optimize.LinearConstraint(np.ones(size), 1, 1)
    settings = {"bounds": [(_NONE**2, 1)] * size, "constraints": whole, "tol": 1e-12}
    return scipy.optimize.minimize(loss, np.full(size, 1 / size), jac=True, **settings).x


def _stacked_posteriors(posteriors: Mapping[str, Posterior]) -> np.ndarray:
    from bayeslife.distributions.compat import loo, stacking_weights

    scores = {name: loo(posterior.inference.for_loo()) for name, posterior in posteriors.items()}
    if doubtful := [name for name, x in scores.items() if x.pareto_k.max() > x.good_k]:
        warn_outside(
            f"LOO is unreliable for {', '.join(doubtful)}, and so are the stacking weights. "
            "bayeslife.compare shows in how many rows."
        )
    found = stacking_weights(scores)
    return np.array([found[name] for name in scores])


def _stacked(results: Mapping[str, Result]) -> np.ndarray:
    first = next(iter(results.values()))
    if reason := first.problem.scheme.obstacle("loo"):
        raise ValueError(f"{reason} Use weights='aic', which allows for that.")
    if isinstance(first, Fit):
        found = _stacked_fits([_maximum_of(*each) for each in results.items()])
    else:
        found = _stacked_posteriors(cast("Mapping[str, Posterior]", results))
    return np.where(found < _NONE, 0.0, found)


def _as_given(names: list[str], weights: Weights) -> np.ndarray:
    if hasattr(weights, "keys"):
        by_name = cast(Mapping[str, float], weights)
        if {*by_name.keys()} != {*names}:
            raise ValueError(
                f"weights= by name needs one for each of {', '.join(map(str, names))}."
            )
        weights = [by_name[name] for name in names]
    found = as_floats(weights, "weights=")
    if found.shape != (len(names),) or not ((found >= 0).all() and 0 < found.sum() < np.inf):
        raise ValueError(
            f"weights= needs {len(names)} finite numbers, not negative or all 0; got {weights}."
        )
    return found


def model_weights(results: Mapping[str, Result], weights: Weights) -> np.ndarray:
    if not isinstance(weights, str):
        found = _as_given(list(results), weights)
    elif weights not in BASES:
        raise ValueError(unknown("kind of weights", weights, BASES))
    elif weights == "stacking":
        found = _stacked(results)
    else:
        found = akaike_weights(np.array([_maximum_of(*each).aic for each in results.items()]))
    return found / found.sum()
