"""Priors, model building, sampling and the posterior."""

from bayeslife.environment import require_pymc

require_pymc()
