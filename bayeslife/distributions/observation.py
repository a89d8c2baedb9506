"""Censored, truncated and counted rows as one observed PyMC variable."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.util import check_dist_not_registered
from pytensor.tensor.random.basic import ExponentialRV, LogNormalRV

from bayeslife.data.observations import Observations, as_observations
from bayeslife.distributions.kernel import apply
from bayeslife.distributions.variable import LifetimeRV
from bayeslife.errors import DataError
from bayeslife.families import catalogue
from bayeslife.families.probability import Tails
from bayeslife.likelihood.rows import (
    EXACT,
    INTERVAL,
    LEFT,
    RIGHT,
    Layout,
    check_compatible,
    tabulate,
)
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.formula import recorded


def observe(name: str, dist: Any, data: Any, *, dims: Any = None) -> Any:
    """Observe lifetimes or pairs in the current PyMC model, as one variable with a row for each.

    Parameters
    ----------
    name
        The name of the variable.
    dist
        A ``.dist()`` whose parameters are scalars or have a value for each row. PyMC's own
        univariate distributions work too, as exactly as their ``logcdf`` and ``logccdf`` do.
    data
        `Lifetimes`, `Pairs`, or plain complete data.
    dims
        As in PyMC.

    Notes
    -----
    The observed value is each row's recorded time (an interval's midpoint). Predictive draws are
    uncensored failure times, given survival to the row's entry. A row with a count contributes
    that multiple of its log-likelihood and is one point to LOO, which leaves all its units out
    together.
    """
    if getattr(dist, "owner", None) is None:
        raise TypeError("observe needs a distribution made by .dist(), such as Gompertz.dist(...).")
    check_dist_not_registered(dist)
    observations = as_observations(data)
    family, params = _as_family(dist)
    if family is None:
        return _observe_foreign(name, dist, observations, dims)
    check_compatible(family, observations)
    for param in params:
        if param.ndim > 1 or param.type.shape not in ((), (1,), (None,), (len(observations),)):
            raise DataError(
                f"A parameter has shape {param.type.shape}, but the data have {len(observations)} "
                "rows. Give a scalar, or one value for each row."
            )
    layout, table = tabulate(observations, family.real_line)
    columns = [table[column].astype(float) for column in layout.columns[family.dimension :]]
    rv = LifetimeRV.build(
        *params, *columns, family=family, layout=layout, size=(len(observations),)
    )
    return pm.modelcontext(None).register_rv(
        rv, name, observed=observed_times(layout, table), dims=dims
    )


def observed_times(layout: Layout, table: dict[str, np.ndarray]) -> np.ndarray:
    return (
        table["time0"]
        if layout.dimension == 1
        else np.column_stack([table["time0"], table["time1"]])
    )


def _as_family(dist: Any) -> tuple[Any, list]:
    """The family behind a variable. PyMC's twins of ours get our tails, which do not underflow."""
    op = dist.owner.op
    if isinstance(op, LifetimeRV):
        return op.family, list(op.dist_params(dist.owner))
    if isinstance(op, ExponentialRV):
        return catalogue.family("exponential"), [1 / op.dist_params(dist.owner)[0]]
    if isinstance(op, LogNormalRV | pm.Weibull):
        twin = "lognormal" if isinstance(op, LogNormalRV) else "weibull"
        return catalogue.family(twin), list(op.dist_params(dist.owner))
    return None, []


def _mass_between(*tails: Value) -> Value:
    return Tails(*tails[:2]).mass_up_to(Tails(*tails[2:]))


def _foreign_logp(
    layout: Layout, table: dict[str, np.ndarray], value: Any, dist: Any, _: Any
) -> Any:
    def tails(t: Any) -> tuple[Any, Any]:
        return pm.logcdf(dist, t), pm.logccdf(dist, t)

    def between() -> Any:
        # Other rows get finite ends, as an unused infinity would still spoil the gradient.
        ends = (
            np.where(table["code"] == INTERVAL, table[end], table["time0"])
            for end in ("lower0", "upper0")
        )
        return apply(recorded(_mass_between, (), 4), *(tail for end in ends for tail in tails(end)))

    terms = {
        EXACT: lambda: pm.logp(dist, value),
        RIGHT: lambda: pm.logccdf(dist, value),
        LEFT: lambda: pm.logcdf(dist, value),
        INTERVAL: between,
    }
    logp = pt.zeros_like(value)
    for code in layout.codes:
        logp = pt.switch(table["code"] == code, terms[code](), logp)
    if layout.has_entry:
        late = (table["entry"] > 0) | (table["entry"].min() < 0)
        logp -= pt.switch(late, pm.logccdf(dist, np.where(late, table["entry"], table["time0"])), 0)
    return pt.switch(table["count"] > 0, table["count"] * logp, 0)


def _foreign_draw(_: Any, survivor: Any, size: Any) -> Any:
    return survivor.copy()


def _observe_foreign(name: str, dist: Any, data: Observations, dims: Any) -> Any:
    if data.dimension != 1:
        raise DataError("Pairs need one of bayeslife's bivariate distributions.")
    layout, table = tabulate(data, real_line=bool((data.time < 0).any()))
    rows = pm.distributions.shape_utils.change_dist_size(dist, (len(data),))
    survivor = pm.Truncated.dist(rows, lower=table["entry"]) if layout.has_entry else rows.copy()
    return pm.CustomDist(
        name,
        rows,
        survivor,
        dist=_foreign_draw,
        logp=partial(_foreign_logp, layout, table),
        observed=table["time0"],
        dims=dims,
    )
