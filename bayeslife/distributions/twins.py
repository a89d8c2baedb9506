"""PyMC's own distributions that are also families here, and so get tails that do not underflow."""

from __future__ import annotations

import pymc as pm
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.basic import ExponentialRV, GammaRV, LogNormalRV

from bayeslife.distributions.variable import LifetimeRV
from bayeslife.families import catalogue
from bayeslife.families.family import Family


def as_family(dist: TensorVariable) -> tuple[Family | None, list[TensorVariable]]:
    """The family behind a variable, if it has one, and the values of its parameters."""
    op = dist.owner.op
    if isinstance(op, LifetimeRV):
        return op.family, list(op.dist_params(dist.owner))
    if isinstance(op, ExponentialRV):
        return catalogue.family("exponential"), [1 / op.dist_params(dist.owner)[0]]
    if isinstance(op, GammaRV):
        shape, scale = op.dist_params(dist.owner)
        return catalogue.family("gamma"), [shape, 1 / scale]
    if isinstance(op, LogNormalRV | pm.Weibull):
        twin = "lognormal" if isinstance(op, LogNormalRV) else "weibull"
        return catalogue.family(twin), list(op.dist_params(dist.owner))
    return None, []
