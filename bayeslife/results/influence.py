"""Each unit's influence on a posterior, from its draws.

Source: Millar and Stewart (2007), "Assessment of locally influential observations in Bayesian
models".
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayeslife.likelihood.contributions import Contributions
from bayeslife.likelihood.integrals import some
from bayeslife.results.inference import Inference
from bayeslife.results.questions import AT_ONCE


def influence_on_means(inference: Inference) -> pd.DataFrame:
    """The covariance of each unit's log-likelihood with each free parameter.

    That is the slope of the parameter's posterior mean in the unit's weight.
    """
    problem, draws = inference.problem, inference.draws()
    units, reported = Contributions(problem), problem.reported(draws)
    gaps = np.column_stack([reported[name] - reported[name].mean() for name in problem.free])
    stride = AT_ONCE // len(problem.data) + 1
    parts = (slice(i, i + stride) for i in range(0, len(gaps), stride))
    products = sum(units.logliks(some(draws, part)).T @ gaps[part] for part in parts)
    return pd.DataFrame(products / (len(gaps) - 1), units.labels, list(problem.free))
