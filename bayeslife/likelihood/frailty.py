"""The integral over a shared gamma frailty, in closed form.

A group with D failures and the summed cumulative hazard H has the product of its failures'
hazards, times ``prod(1 + k θ for k < D) / (1 + θ H) ** (1 / θ + D)``. Given its rows, its frailty
is gamma with the shape ``1 / θ + D`` and the rate ``1 / θ + H``.

Source: Duchateau and Janssen (2008), "The Frailty Model", chapter 2.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bayeslife.families.family import valid
from bayeslife.families.univariate import Univariate
from bayeslife.likelihood.effects import LEAST_LOG_FRAILTY
from bayeslife.likelihood.integrals import AT_ONCE, Integral, Points, some
from bayeslife.likelihood.rows import moved_law
from bayeslife.probability.log_gamma import stirling_error
from bayeslife.probability.tails import NEVER
from bayeslife.schemes.layout import EXACT, Layout
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.arrays import evaluate
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.recording import recorded


def hazards(
    family: Univariate, layout: Layout, targets: tuple[str, ...], /, *values: Value, **params: Value
) -> tuple[Value, Value, Value]:
    """A row's log hazard if it failed, its cumulative hazard, and whether it failed."""
    row = dict(zip(layout.columns, values, strict=False))
    family, moved = moved_law(family, params, dict(zip(targets, values[len(row) :], strict=True)))
    failed = xp.equal(row["code"], EXACT) if "code" in row else layout.codes == (EXACT,)
    rate = xp.where(failed, family.log_hazard_at(row["time0"], **moved), 0.0)
    at_entry = family.tails_at(row["after0"], **moved).logsf if layout.truncation else 0.0
    cumhazard = at_entry - family.tails_at(row["time0"], **moved).logsf
    return xp.where(valid(family, **moved), rate, NEVER), cumhazard, xp.where(failed, 1.0, 0.0)


def log_frailty_mean(failures: Value, cumhazard: Value, variance: Value) -> Value:
    """``log E[Z ** failures * exp(-Z * cumhazard)]``, smooth down to a variance of 0."""
    # The product over k is a ratio of gamma functions, written so that no large terms cancel.
    grown = failures * variance
    product = failures * (xp.logrel(grown) - 1) + (failures - 0.5) * xp.log1p(grown)
    product += stirling_error(variance / (1 + grown)) - stirling_error(variance)
    return product - (1 + grown) * cumhazard * xp.logrel(variance * cumhazard)


class FrailtyIntegral(Integral):
    """The integral for a gamma frailty on the hazard of exact and right-censored rows."""

    is_closed = True

    @cached_property
    def failures(self) -> np.ndarray:
        return np.bincount(self.codes, self.rows.data.failures, self.size)

    def _sums(self, points: Points) -> np.ndarray:
        """Each group's sums of the first two `hazards`."""
        regression, params = self.rows.regression, self.rows.arguments(points)
        sums = np.zeros((2, len(points[self.group.deviation]), self.size))
        for batch, members in zip(self.rows.batches, self.members, strict=True):
            found = batch.run(hazards, params, regression.offsets(points, batch.design))
            sums[..., members.groups] += members.sums(np.array(found[:2]))
        return sums

    def log_integrals(self, points: Points, near: Points | None = None) -> np.ndarray:
        variance, parts = points[self.group.deviation][:, None], []
        stride = AT_ONCE // len(self.codes) + 1
        for chosen in (slice(i, i + stride) for i in range(0, len(variance), stride)):
            rates, cumhazards = self._sums(some(points, chosen))
            program = recorded(log_frailty_mean, (), 3)
            parts.append(rates + evaluate(program, self.failures, cumhazards, variance[chosen]))
        return np.fmax(np.concatenate(parts), -np.inf)

    def error(self, point: Points) -> float:
        return 0.0

    def _given_rows(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """Each frailty's log mean and its variance over its squared mean, given its rows."""
        variance = points[self.group.deviation][:, None]
        grown = 1 + variance * self.failures
        return np.log(grown) - np.log1p(variance * self._sums(points)[1]), variance / grown

    def draws(self, points: Points, rng: np.random.Generator) -> np.ndarray:
        parts = (self._given_rows(some(points, chosen)) for chosen in self._chunks(points))
        found = [mean + self.group.law.draw(np.sqrt(variance), rng) for mean, variance in parts]
        return np.maximum(np.concatenate(found), LEAST_LOG_FRAILTY)

    def means(self, point: Points) -> np.ndarray:
        return self._given_rows(point)[0][0]
