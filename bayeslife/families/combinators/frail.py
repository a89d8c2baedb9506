"""A hazard times an unseen gamma frailty: the law of a unit from a new group."""

from __future__ import annotations

import numpy as np

from bayeslife.families.combinators.combinator import Reshaped
from bayeslife.families.family import Recipe, free_name
from bayeslife.families.parameters import NONNEGATIVE, Parameter
from bayeslife.families.univariate import Univariate
from bayeslife.probability.tails import NEVER, Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

_FAR_CUMHAZARD = 1e30
"""A cumulative hazard at which the base's tail has long taken its final form."""


class GammaMixed(Reshaped):
    """The mean over a gamma frailty with mean 1.

    ``S = (1 + variance * H0) ** (-1 / variance)``. Support: that of the base.

    Source: Vaupel, Manton and Stallard (1979), "The impact of heterogeneity in individual frailty
    on the dynamics of mortality".
    """

    def __init__(self, base: Univariate) -> None:
        super().__init__(base, Parameter(free_name(base, "frailty_variance"), NONNEGATIVE))

    def _recipe(self) -> Recipe:
        return f"gamma-mixed({self.base.name})"

    @staticmethod
    def _scaled(tails: Tails, factor: Value) -> Tails:
        """The tails of a cumulative hazard times a factor, which is 1 where that is 0."""
        scaled = tails.facing("min").power(factor).facing("min")
        return Tails(
            *(xp.where(tails.logsf > NEVER, *pair) for pair in zip(scaled, tails, strict=True))
        )

    def reshape(self, tails: Tails, added: Value) -> Tails:
        return self._scaled(tails, xp.logrel(-added * tails.logsf))

    def restore(self, tails: Tails, added: Value) -> Tails:
        return self._scaled(tails, xp.exprel(-added * tails.logsf))

    def log_hazard(self, t: Value, /, **params: Value) -> Value:
        own = self.base.select_params(params)
        weeded = xp.log1p(-xp.scale(params[self.added], self.base.tails(t, **own).logsf))
        return self.base.log_hazard(t, **own) - weeded

    def log_density(self, t: Value, /, **params: Value) -> Value:
        alive = self.tails(t, **params).logsf
        return xp.where(alive > NEVER, self.log_hazard(t, **params) + alive, NEVER)

    def tail_indices(self, /, **params: Value) -> tuple[Value, Value]:
        """The survival falls as ``H0 ** (-1 / variance)``, a power law if ``H0`` grows as one."""
        own, variance = self.base.select_params(params), params[self.added]
        lower, upper = self.base.tail_indices(**own)
        far = self.base.quantile_at(Tails(0.0, -_FAR_CUMHAZARD), **own)
        growth = xp.exp(xp.log(far) + self.base.log_hazard_at(far, **own)) / _FAR_CUMHAZARD
        growth = xp.where(growth < np.inf, growth, xp.where(far < np.inf, np.inf, 0.0))
        return lower, xp.where(variance > 0, growth / variance, upper)
