"""Families as PyMC distributions, and the censored observation."""

from bayeslife.environment import require_pymc

require_pymc()
