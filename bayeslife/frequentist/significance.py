"""The p-value of a coefficient, by the test that its interval inverts."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from bayeslife.families.parameters import REAL
from bayeslife.frequentist.exploration import LikelihoodRegion
from bayeslife.frequentist.inference import FitInference
from bayeslife.frequentist.ml import maximise_near
from bayeslife.frequentist.regularity import inflation
from bayeslife.optimize.projection import Projection


def p_value(inference: FitInference, name: str, method: str) -> float:
    """The two-sided p-value of the hypothesis that a coefficient is 0; NaN if it is fixed."""
    if name in inference.problem.fixed:
        return np.nan
    if method == "wald":
        return float(chdtrc(1, (inference.params[name] / inference.se[name]) ** 2))
    if method == "bootstrap":
        refits = inference.problem.reported(inference.refits)[name]
        beyond = min(np.sum(refits <= 0), np.sum(refits >= 0))
        return min(1.0, 2 * (1 + beyond) / (1 + len(refits)))
    return _by_likelihood_ratio(inference.region, inference.problem.tied.get(name, name))


def _by_likelihood_ratio(region: LikelihoodRegion, name: str) -> float:
    coords, z, problem = region.coords, region.centre, region.problem
    nearest = Projection(coords, z).onto(z, {name: REAL}, [0.0])
    starts = [coords.values(each) for each in (z, nearest) if np.isfinite(each).all()]
    loglik = maximise_near(problem.holding({name: 0.0}), starts).optimum.value
    # If the estimate is 0, the second search may end a little higher than the first.
    deviance = 2 * max(region.top - loglik, 0.0)
    if name in region.irregular:
        return float(chdtrc(2, deviance / inflation(problem)))
    return float(chdtrc(1, deviance))
