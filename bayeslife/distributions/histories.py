"""Rows that are stretches of fewer units, as a variable with an element for each unit."""

from __future__ import annotations

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pytensor.tensor import TensorVariable

from bayeslife.data.observations import Observations
from bayeslife.distributions import draws
from bayeslife.distributions.observed import Histories, ObservedRV
from bayeslife.schemes.layout import Layout, Table
from bayeslife.schemes.registry import combined, scheme_of


def _last_row_of_units(data: Observations) -> np.ndarray:
    order = np.lexsort([data.last_rows, units := scheme_of(data).points()[0]])
    return order[np.append(np.diff(units[order]) > 0, True)]


def as_units(data: Observations, layout: Layout, table: Table) -> tuple[Layout, Table]:
    """The last row of each unit, in the order of their ids. Only a late first row truncates."""
    late = data.entry is not None and (data.entry[data.first_rows] > 0).any()
    kept = tuple(end for end in layout.truncation if late or end != "after")
    last = _last_row_of_units(data)
    return layout._replace(truncation=kept), {name: x[last] for name, x in table.items()}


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
    # A unit fails in the first of its rows that it does not outlive; the last has no end.
    ends = np.where(data.count > 0, np.where(data.last_rows, np.inf, data.time), -np.inf)
    failure = pt.where(drawn <= ends, drawn, np.inf)[_rows_of_units(units)].min(axis=1)
    shown, last = as_units(data, layout, table)
    codes, times = (tuple(last[name].tolist()) for name in ("code", "time0"))
    histories = Histories(tuple(units.tolist()), shown, codes, times)
    return ObservedRV.build(dist, failure, layout, columns, histories), last["time0"]
