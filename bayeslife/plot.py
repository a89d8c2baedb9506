"""Matplotlib pictures of fits and posteriors. Each takes axes to draw on, and returns them."""

from bayeslife.plots.calibration import calibration
from bayeslife.plots.causes import incidence
from bayeslife.plots.checks import qq, ttt
from bayeslife.plots.fitted import cdf, density, hazard, survival
from bayeslife.plots.forest import forest
from bayeslife.plots.pairs import pairs
from bayeslife.plots.posteriors import posterior, posterior_predictive, prior_predictive
from bayeslife.plots.predictions import prediction
from bayeslife.plots.probability import probability
from bayeslife.plots.rates import rates
from bayeslife.plots.repairs import mean_cumulative
from bayeslife.plots.residuals import residuals
from bayeslife.plots.states import occupancy

__all__ = [
    "calibration", "cdf", "density", "forest", "hazard", "incidence", "mean_cumulative",
    "occupancy", "pairs", "posterior", "posterior_predictive", "prediction", "prior_predictive",
    "probability", "qq", "rates", "residuals", "survival", "ttt",
]  # fmt: skip
