"""The laws of groups' effects: normal, or the logarithm of a gamma frailty.

Each is written in a *score*, which is standard normal when the law's ``scale`` is 0 and stays
within a few units at any other. The scale is the root of the effect's, or the frailty's, variance.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv, gammaincinv, gammaln, log_ndtr, ndtr

from bayeslife.families.parameters import POSITIVE, REAL
from bayeslife.probability import log_gamma
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

LEAST_LOG_FRAILTY = -600.0
"""A frailty this small allows no failure at all, and a smaller one could underflow."""
_NEARLY_NORMAL, _POWER_LAW = 1e-5, -30.0
"""Within rounding, a log frailty is normal below this scale, and exponential below this value."""


@dataclass(frozen=True)
class NormalEffects:
    measure = "sd"
    """The name of the parameter that measures the effects' spread."""
    power = 1
    """The power of the scale that gives the measure of spread."""
    title, domain = "effect", REAL
    """The name and the range of an effect as users read it."""

    def effect(self, score: Value, scale: Value) -> Value:
        """What a group with this score adds to its linear predictor."""
        return scale * score

    def log_density(self, score: Value, scale: Value) -> Value:
        return xp.normal_logpdf(score)

    def quantile(self, normal_score: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """The effect at the same probability as a standard normal value."""
        return scale * normal_score

    def draw(self, scale: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return scale * rng.standard_normal(scale.shape)

    def reported(self, effect: np.ndarray) -> np.ndarray:
        """An effect as users read it."""
        return effect

    def from_reported(self, value: np.ndarray) -> np.ndarray:
        return value


@dataclass(frozen=True)
class GammaFrailty(NormalEffects):
    """The logarithm of a gamma variable with mean 1, whose long left tail the score draws in."""

    measure, power, title, domain = "variance", 2, "frailty", POSITIVE

    def _standardised(self, score: Value, scale: Value) -> Value:
        return score * (1 + xp.exprel(-scale * score)) / 2

    def effect(self, score: Value, scale: Value) -> Value:
        return xp.maximum(scale * self._standardised(score, scale), LEAST_LOG_FRAILTY)

    def log_density(self, score: Value, scale: Value) -> Value:
        stretch = xp.softplus(-scale * score) - np.log(2)
        return log_gamma.log_density(self._standardised(score, scale), scale) + stretch

    def quantile(self, normal_score: np.ndarray, scale: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            found = log_gamma_quantile(normal_score, scale**-2.0) + 2 * np.log(scale)
        found = np.where(scale < _NEARLY_NORMAL, scale * normal_score, found)
        return np.maximum(found, LEAST_LOG_FRAILTY)

    def draw(self, scale: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # A gamma draw of a small shape would underflow; that of the shape plus 1 does not.
        variance = np.maximum(scale, _NEARLY_NORMAL) ** 2
        raised = np.log(variance * rng.standard_gamma(1 / variance + 1))
        found = raised - variance * rng.standard_exponential(scale.shape)
        return np.maximum(np.where(scale > 0, found, 0.0), LEAST_LOG_FRAILTY)

    def reported(self, effect: np.ndarray) -> np.ndarray:
        return np.exp(effect)

    def from_reported(self, value: np.ndarray) -> np.ndarray:
        return np.log(value)


def log_gamma_quantile(normal_score: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The log quantile of a gamma law of unit scale, from whichever tail keeps its digits."""
    normal_score, shape = np.broadcast_arrays(normal_score, shape)
    found = np.array((log_ndtr(normal_score) + gammaln(shape + 1)) / shape)
    for side, inverse in ((normal_score <= 0, gammaincinv), (normal_score > 0, gammainccinv)):
        own = side & (found > _POWER_LAW)
        found[own] = np.log(inverse(shape[own], ndtr(-np.abs(normal_score[own]))))
    return found


NORMAL, GAMMA = NormalEffects(), GammaFrailty()
