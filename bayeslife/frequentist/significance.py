"""The p-value of a coefficient, by the test that its interval inverts."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from bayeslife.frequentist.inference import FitInference
from bayeslife.frequentist.ml import maximise_near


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
    region = inference.region
    null = region.problem.holding({name: 0.0})
    start = region.coords.values(region.centre)
    loglik = maximise_near(null, [start]).optimum.value
    # If the estimate is 0, the second search may end a little higher than the first.
    return float(chdtrc(1, 2 * max(region.top - loglik, 0.0)))
