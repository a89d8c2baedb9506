"""The prior laws of group terms: of their spread, their correlations and a frailty's logarithm."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from bayeslife.families.parameters import POSITIVE, REAL, Domain, Parameter
from bayeslife.families.univariate import Univariate
from bayeslife.probability import log_gamma
from bayeslife.probability.tails import NEVER, Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

CORRELATION = Domain(-1.0, 1.0)
LKJ = 2.0
"""The shape of the LKJ prior, which keeps correlations off the ends of their range."""


class SpreadPrior(Univariate):
    """A power of a half-t variable with 2 degrees of freedom, whose tail yields to the data."""

    parameters = (Parameter("unit", POSITIVE),)

    def __init__(self, power: int) -> None:
        self.power, self._label = power, "half-t" if power == 1 else "squared-half-t"

    def _log_ratio(self, t: Value, unit: Value) -> Value:
        return xp.log(t) / self.power - xp.log(unit)

    def log_density(self, t: Value, unit: Value) -> Value:
        ratio = self._log_ratio(t, unit)
        stretch = ratio - xp.log(self.power * t)
        return np.log(2) - 1.5 * xp.logaddexp(np.log(2), 2 * ratio) + stretch

    def tails(self, t: Value, unit: Value) -> Tails:
        logcdf = -xp.softplus(np.log(2) - 2 * self._log_ratio(t, unit)) / 2
        return Tails(logcdf, xp.log1mexp(logcdf))

    def quantile(self, tails: Tails, unit: Value) -> Value:
        squared = np.log(2) + 2 * tails.logcdf - tails.logsf - xp.softplus(tails.logcdf)
        return (unit * xp.exp(squared / 2)) ** self.power


class SymmetricBeta(Univariate):
    """A beta law with equal shapes, on the interval within ``reach`` of ``centre``."""

    parameters = (Parameter("centre", REAL), Parameter("reach", POSITIVE))
    real_line, _label = True, "symmetric-beta"

    def __init__(self, shape: float) -> None:
        self.shape = shape

    def log_density(self, t: Value, centre: Value, reach: Value) -> Value:
        rest, shape = 1 - ((t - centre) / reach) ** 2, self.shape
        constant = xp.lgamma(shape + 0.5) - xp.lgamma(shape) - np.log(np.pi) / 2
        return xp.where(rest > 0, (shape - 1) * xp.log(rest) + constant - xp.log(reach), NEVER)

    def tails(self, t: Value, centre: Value, reach: Value) -> Tails:
        x, freedom = (t - centre) / reach, 2 * self.shape
        student = x * xp.sqrt(freedom / xp.maximum(1 - x**2, 1e-300))
        return Tails(xp.student_logcdf(student, freedom), xp.student_logcdf(-student, freedom))

    def quantile(self, tails: Tails, centre: Value, reach: Value) -> Value:
        linked = xp.solve(lambda x: self.tails(CORRELATION.unlink(x), 0, 1).logit - tails.logit, 0)
        return centre + reach * CORRELATION.unlink(linked)

    def support(self, centre: Value, reach: Value) -> tuple[Value, Value]:
        return centre - reach, centre + reach


class LogFrailty(Univariate):
    """The logarithm of a gamma variable with mean 1."""

    parameters = (Parameter("variance", POSITIVE),)
    real_line, _label = True, "log-frailty"

    def log_density(self, t: Value, variance: Value) -> Value:
        return log_gamma.log_density(t / (scale := xp.sqrt(variance)), scale) - xp.log(scale)

    def tails(self, t: Value, variance: Value) -> Tails:
        return log_gamma.tails(t / (scale := xp.sqrt(variance)), scale)

    def quantile(self, tails: Tails, variance: Value) -> Value:
        return (scale := xp.sqrt(variance)) * log_gamma.quantile(tails, scale)


def pairs_of(size: int) -> list[tuple[int, int]]:
    """The effects of each correlation, in the order of `correlation_names`."""
    return list(combinations(range(size), 2))


def partial_prior(size: int, first: int) -> SymmetricBeta:
    """The LKJ law of a correlation with effect ``first``, given the correlations of earlier ones.

    Source: Lewandowski, Kurowicka and Joe (2009), "Generating random correlation matrices based on
    vines and extended onion method".
    """
    return SymmetricBeta(LKJ + (size - 2 - first) / 2)


class Cholesky:
    """The triangular root of a correlation matrix, built in the order of `pairs_of`.

    Its entries are arrays, tensors or the values of a formula. ``rows`` lack the diagonal.
    """

    def __init__(self, size: int) -> None:
        self.rows: list[list[Any]] = [[] for _ in range(size)]

    def rest(self, i: int) -> Any:
        """The deviation of effect ``i`` that the columns so far leave; at last, the diagonal."""
        return (1 - sum(x**2 for x in self.rows[i])) ** 0.5

    def range_of(self, first: int, second: int) -> tuple[Any, Any]:
        """The centre and the reach of the values that the next correlation can take."""
        centre = sum(a * b for a, b in zip(self.rows[first], self.rows[second], strict=True))
        return centre, self.rest(first) * self.rest(second)

    def add(self, first: int, second: int, correlation: object) -> None:
        centre = self.range_of(first, second)[0]
        self.rows[second].append((correlation - centre) / self.rest(first))

    @classmethod
    def of(cls, size: int, correlations: Sequence[object]) -> Cholesky:
        root = cls(size)
        for pair, correlation in zip(pairs_of(size), correlations, strict=False):
            root.add(*pair, correlation)
        return root
