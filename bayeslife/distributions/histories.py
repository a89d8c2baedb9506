"""Rows that are stretches of fewer units, as a variable with an element for each unit."""

from __future__ import annotations

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pytensor.tensor import TensorLike, TensorVariable

from bayeslife.data.observations import Observations
from bayeslife.distributions import draws
from bayeslife.distributions.classes import distribution
from bayeslife.distributions.observed import Histories, ObservedRV
from bayeslife.distributions.parts import is_dist
from bayeslife.distributions.twins import as_family
from bayeslife.errors import DataError
from bayeslife.families.combinators.factors import with_factors, with_steps
from bayeslife.likelihood.steps import Steps
from bayeslife.schemes.layout import Layout, Table
from bayeslife.schemes.registry import combined, scheme_of


def on_clock(dist: TensorVariable, data: Observations, factor: TensorLike) -> TensorVariable:
    """The distribution with each row's time multiplied by a factor, by cumulative exposure."""
    family, values = as_family(dist) if is_dist(dist) else (None, [])
    if family is None or "time" in family.names:
        raise TypeError(
            "time_factor= needs the .dist() of one of bayeslife's distributions, without a "
            "parameter called 'time'. For a mixture, give bayeslife.mixture(...) to "
            "bayeslife.distribution."
        )
    if (factor := pt.as_tensor(factor)).type.shape not in ((), (None,), (len(data),)):
        raise DataError(
            f"time_factor= has shape {factor.type.shape}, but the data have {len(data)} rows."
        )
    params = dict(zip(family.names, values, strict=True)) | {"time": factor}
    family = with_factors(family, ["time"])
    if data.id is not None and factor.ndim:
        params |= Steps.of(data).carried({"time": pt.log(factor)}, pt)
        family = with_steps(family, params)
    return distribution(family).dist(*family.select_params(params).values())


def _rows_of_units(units: np.ndarray) -> np.ndarray:
    """A line of rows for each unit. A shorter history repeats one of its rows."""
    order = np.argsort(units, kind="stable")
    starts, sizes = np.unique(units[order], return_index=True, return_counts=True)[1:]
    return order[starts[:, None] + np.arange(sizes.max()) % sizes[:, None]]


def variable_of_units(
    dist: TensorVariable, data: Observations, layout: Layout, table: Table
) -> tuple[TensorVariable, np.ndarray]:
    """The variable, and its observed values."""
    units, scheme = scheme_of(data).points()[0], combined(layout.schemes)
    columns = {name: pt.constant(table[name].astype(float)) for name in layout.columns}
    if given := {name: columns[name] for name in scheme.draws_need(layout)}:
        drawn = scheme.draw(draws.Drawing(dist), layout, given)
    else:
        drawn = change_dist_size(dist, (len(data),))
    shown, last = scheme_of(data).as_units(layout, table)
    if shown.response:  # The rows' draws are counts.
        drawn = pt.zeros(len(last["code"]), drawn.dtype)[units].inc(drawn)
    else:  # A unit fails in the first of its rows that it does not outlive; the last has no end.
        ends = np.where(data.count > 0, np.where(data.last_rows, np.inf, data.time), -np.inf)
        drawn = pt.where(drawn <= ends, drawn, np.inf)[_rows_of_units(units)].min(axis=1)
    observed = last[shown.columns[0]]
    codes, values = (tuple(x.tolist()) for x in (last["code"], observed))
    histories = Histories(tuple(units.tolist()), shown, codes, values)
    return ObservedRV.build(dist, drawn, layout, columns, histories), observed
