"""Matplotlib pictures of fits and posteriors. Each takes axes to draw on, and returns them."""

from bayeslife.analysis.bayes_plots import posterior, posterior_predictive, prior_predictive
from bayeslife.analysis.plots import density, hazard, pairs, qq, survival, ttt

__all__ = [
    "density", "hazard", "pairs", "posterior", "posterior_predictive", "prior_predictive", "qq",
    "survival", "ttt",
]  # fmt: skip
