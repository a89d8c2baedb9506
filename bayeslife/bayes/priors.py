"""The default priors, each stated once for the readable model, the sampler's and the description.

Each parameter is normal on its link scale, around its link's centre. The centres follow the data's
time scale and earlier parameters, so the prior is proper, is the same in every time unit, and
expects only that the law passes somewhere near the data.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from bayeslife.families.family import Family, order_of
from bayeslife.families.parameters import POSITIVE, REAL, Domain, Parameter
from bayeslife.families.reparametrisation import DataSummary
from bayeslife.families.univariate import Univariate
from bayeslife.probability.tails import NEVER, Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Expression, Value


class LinkNormal(Univariate):
    """The law of a parameter whose link is normal."""

    parameters = (Parameter("centre", REAL), Parameter("spread", POSITIVE))

    def __init__(self, domain: Domain) -> None:
        self.domain, self.real_line = domain, domain.lower < 0
        self._label = f"{link_name(domain)}-normal".removeprefix("identity-")

    def log_density(self, t: Value, centre: Value, spread: Value) -> Value:
        linked = self.domain.link(t)
        density = xp.normal_logpdf((linked - centre) / spread) - xp.log(spread)
        return xp.where(abs(linked) < np.inf, density - self.domain.log_stretch(linked), NEVER)

    def tails(self, t: Value, centre: Value, spread: Value) -> Tails:
        inside = xp.minimum(xp.maximum(t, self.domain.lower), self.domain.upper)
        return Tails.of_normal((self.domain.link(inside) - centre) / spread)

    def quantile(self, tails: Tails, centre: Value, spread: Value) -> Value:
        return self.domain.unlink(centre + spread * tails.normal_score)


def link_name(domain: Domain) -> str:
    if domain.is_real:
        return "asinh" if domain.wide else "identity"
    return "logit" if np.isfinite(domain.upper - domain.lower) else "log"


def parameter_prior(
    family: Family, name: str, summary: DataSummary, known: Mapping[str, Value]
) -> tuple[Value, Value]:
    """The centre and the deviation of a parameter's link, given the parameters before it."""
    parameter = family.parameter(name)
    before = order_of(family)[: order_of(family).index(name)]
    centre, unit, _ = family.reparametrise(
        name, summary, **{other: known[other] for other in before}
    )
    if parameter.follows:
        logs = [xp.log(known[other]) for other in parameter.follows]
        centre, unit = sum(logs) / len(logs), 1.0
    return centre, unit * parameter.spread


class Normal(NamedTuple):
    centre: TensorLike
    spread: TensorLike

    def log_density(self, value: TensorLike) -> TensorVariable:
        """The log density, up to a constant."""
        log = xp.log if isinstance(self.spread, Expression) else pt.log
        return -0.5 * ((value - self.centre) / self.spread) ** 2 - log(self.spread)

    def transformed(self, shift: TensorLike, factor: TensorLike) -> Normal:
        """The law of ``shift + factor * x``, for a positive factor."""
        return Normal(shift + factor * self.centre, factor * self.spread)


def step_prior(spread: TensorLike) -> Normal:
    """The prior of each whitened coefficient, in its target's unit; see `Slopes` and `Defaults`."""
    return Normal(0.0, spread)
