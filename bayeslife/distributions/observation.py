"""Censored, truncated and counted rows as one observed PyMC variable."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from types import MethodType

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.data import MinibatchOp
from pymc.distributions.shape_utils import Dims, change_dist_size, convert_dims
from pymc.printing import str_for_dist
from pymc.util import check_dist_not_registered
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorLike, TensorVariable

from bayeslife.data.conversion import Data, as_observations
from bayeslife.data.observations import Observations
from bayeslife.distributions import draws, status
from bayeslife.distributions.histories import on_clock, variable_of_units
from bayeslife.distributions.named_dims import without_names
from bayeslife.distributions.observed import ObservedRV, confirmed
from bayeslife.distributions.parts import has_named_dims, is_dist, leaves, support_of, value_of
from bayeslife.distributions.rows import Columns
from bayeslife.distributions.twins import as_family
from bayeslife.errors import DataError
from bayeslife.schemes.layout import KINDS, Layout
from bayeslife.schemes.registry import combined, scheme_of


def observe(
    name: str,
    dist: TensorVariable,
    data: Data,
    *,
    dims: Dims | None = None,
    minibatch: TensorVariable | None = None,
    by_unit: bool = False,
    time_factor: TensorLike | None = None,
) -> TensorVariable:
    """Observe lifetimes or pairs in the current PyMC model, as one variable with a row for each.

    Parameters
    ----------
    name
        The name of the variable.
    dist
        A ``.dist()`` whose parameters are scalars or have a value for each row, or a
        ``pm.Mixture.dist`` of such. PyMC's own univariate distributions work too, as exactly as
        their ``logcdf`` and ``logccdf`` do.
    data
        As in `fit`.
    dims
        As in PyMC. For pairs, the second is ``member`` unless you name it.
    minibatch
        A ``pm.Minibatch`` of the rows' numbers, made together with that of the covariates.
    by_unit
        Whether to repeat each row by its count. Parameters and ``dims`` then run over the units.
    time_factor
        For each row, the factor by which its stress multiplies the life in ``dist``, as a formula
        on time does. With an ``id``, units then carry their damage from step to step. Parameters
        that differ between a unit's rows only change its hazard.

    Returns
    -------
    TensorVariable
        The observed variable.

    Notes
    -----
    The observed value is each row's recorded time (an interval's midpoint). Predictive draws are
    uncensored failure times, net of any background, between the row's entry and its limit. The
    model holds those as the ``pm.Data`` called ``<name>_entry`` (for pairs, ``<name>_entry1`` and
    ``<name>_entry2``) and ``<name>_limit``. For deaths and exposures, the value and the draws are
    deaths, given ``<name>_age``, the bands' middles, and ``<name>_exposure``. A row with a count or
    a weight contributes that multiple of its log-likelihood, and is one point to LOO.

    If the data have an ``id``, the parameters still run over the rows, but the variable and
    ``dims`` run over the units, in the order of their ids. Each unit is then one point to LOO.
    For repairs, its value and its draws are each unit's number of repairs.

    Examples
    --------
    >>> import bayeslife as bl
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     dist = bl.Gompertz.dist(lam=pm.Exponential("lam", 1), gamma=0.1)
    ...     y = bl.observe("y", dist, bl.Lifetimes([1, 2, 3], [1, 1, 0]))
    >>> model.observed_RVs
    [y]
    """
    model, observations = pm.modelcontext(None), _observations(data)
    dist, named = without_names(dist)
    dims = dims or (named if observations.id is None else None)
    if time_factor is not None:
        dist = on_clock(dist, observations, time_factor)
    layout, table = _tabulated(dist, observations, by_unit)
    count = len(table["time0"])
    columns = {column: pt.constant(table[column].astype(float)) for column in layout.columns}
    times = observed_times(layout, table)
    if observations.id is not None:
        if minibatch is not None or by_unit:
            raise ValueError("Data with an id= take neither minibatch= nor by_unit=.")
        _length(dist, count, None)
        dims = _unit_dimension(model, dims, scheme_of(observations).points()[1])
        return _registered(model, name, *variable_of_units(dist, observations, layout, table), dims)
    if minibatch is None:
        dims = _dimensions(model, dims, times.shape)
        length = _length(dist, count, model.dim_lengths[dims[0]] if dims else None)
    else:
        _check_minibatch(minibatch, count, dims)
        length, times = minibatch.shape[0], _batch(pt.constant(times), minibatch)
    if given := _row_data(name, layout, table, dims):
        columns |= {column: confirmed(columns[column], x) for column, x in given.items()}
        given = {column: x if minibatch is None else x[minibatch] for column, x in given.items()}
        drawn = _drawn(name, dist, layout, given, length)
    else:
        drawn = change_dist_size(dist, (count if length is None else length,))
    if minibatch is not None:
        columns = {column: values[minibatch] for column, values in columns.items()}
    built, total = (
        ObservedRV.build(dist, drawn, layout, columns),
        None if minibatch is None else count,
    )
    return _registered(model, name, built, times, dims, total)


def _registered(
    model: pm.Model,
    name: str,
    built: TensorVariable,
    times: TensorLike,
    dims: tuple | None,
    total_size: int | None = None,
) -> TensorVariable:
    status.extend_pymc()
    rv = model.register_rv(built, name, observed=times, dims=dims, total_size=total_size)
    rv.str_repr = MethodType(str_for_dist, rv)
    rv._repr_latex_ = MethodType(partial(str_for_dist, formatting="latex"), rv)
    return rv


def observed_times(layout: Layout, table: dict[str, np.ndarray]) -> np.ndarray:
    times = [table[name] for name in layout.columns[: layout.dimension]]
    return times[0] if layout.dimension == 1 else np.column_stack(times)


def _observations(data: Data) -> Observations:
    if isinstance(data, Variable):
        raise TypeError(
            "observe takes the data as numbers, Lifetimes or Pairs, not as a tensor. To predict "
            "new rows, put the covariates in pm.Data; for minibatches, pass minibatch=."
        )
    return as_observations(data)


def _tabulated(
    dist: TensorVariable, data: Observations, by_unit: bool
) -> tuple[Layout, dict[str, np.ndarray]]:
    if has_named_dims(dist):
        raise TypeError(
            "observe takes no distribution from pymc.dims. Give your pymc.dims variables to one of "
            "bayeslife's, as in bayeslife.Weibull.dist(alpha, beta). Or give mu.values to one of "
            "pymc's, and name the rows' dimension in observe's dims=."
        )
    if not is_dist(dist):
        raise TypeError("observe needs a distribution made by .dist(), such as Gompertz.dist(...).")
    check_dist_not_registered(dist)
    families = [as_family(leaf)[0] for leaf in leaves(dist)]
    if None in families and (data.dimension == 2 or dist.owner.op.ndim_supp):
        raise DataError("Pairs need one of bayeslife's bivariate distributions.")
    real_line = any(family is None or family.real_line for family in families)
    for family in filter(None, families):
        if family.real_line == real_line or family.dimension != data.dimension:
            scheme_of(data).check(family)
    if None in families and data.time.min() < 0 <= support_of(dist)[0]:
        data.require_positive(dist.owner.op._print_name[0])
    [causes, *others] = {family.structure.causes if family else () for family in families}
    if others and data.causes:
        raise DataError("The data have causes, so all parts of a mixture must have the same ones.")
    layout, table = scheme_of(data.by_unit() if by_unit else data).tabulate(real_line, causes)
    if None in families and max(layout.codes) >= KINDS:
        raise DataError(
            "Beside a background, a known cause within an interval takes an integral of the "
            "density, which needs one of bayeslife's distributions."
        )
    return layout, table


def _dimensions(model: pm.Model, dims: Dims | None, shape: Sequence[int]) -> tuple | None:
    """``dims`` as a tuple, each known to the model with the data's length."""
    if dims is None:
        return None
    dims = convert_dims(dims)
    if len(dims) == 1 < len(shape):
        dims = (*dims, "member")
    if len(dims) != len(shape):
        raise ValueError(f"The data have shape {tuple(shape)}, which does not suit dims={dims}.")
    for dim, length in zip(dims, shape, strict=True):
        if not isinstance(dim, str):
            raise TypeError(f"dims must be names; got {dim!r}.")
        if dim not in model.dim_lengths:
            model.add_coord(dim, range(length))
        elif (known := int(value_of(model.dim_lengths[dim]))) != length:
            raise DataError(f"The dimension {dim!r} has length {known}, but the data {length}.")
    return dims


def _unit_dimension(model: pm.Model, dims: Dims | None, ids: pd.Index) -> tuple | None:
    """``dims`` for a variable of units. A dimension that the model lacks is labelled by id."""
    if dims is not None and (dim := convert_dims(dims)[0]) not in model.dim_lengths:
        model.add_coord(dim, ids)
    return _dimensions(model, dims, [len(ids)])


def _is_minibatched(tensor: TensorVariable) -> bool:
    return any(x.owner and isinstance(x.owner.op, MinibatchOp) for x in ancestors([tensor]))


def _batch(whole: TensorVariable, rows: TensorVariable) -> TensorVariable:
    """``whole[rows]``, under the one operation that PyMC lets make random observed values."""
    inner, chosen = whole.type(), rows.type()
    return MinibatchOp([inner, chosen], [inner[chosen]])(whole, rows)


def _check_minibatch(rows: object, count: int, dims: Dims | None) -> None:
    node = getattr(rows, "owner", None)
    if node and isinstance(node.op, MinibatchOp):
        whole = value_of(node.inputs[node.outputs.index(rows)])
        if whole.dtype.kind in "iu" and np.array_equal(whole, np.arange(count)):
            if dims is None:
                return
            raise ValueError("A minibatch has other rows at each step, so it takes no dims=.")
    raise ValueError(
        f"minibatch= needs the rows' numbers, as in rows, x = pm.Minibatch(np.arange({count}), x, "
        "batch_size=100)."
    )


def _length(dist: TensorVariable, count: int, named: TensorLike | None) -> TensorLike | None:
    """The number of rows, as it follows `pm.set_data`; None if nothing in the model has it."""
    if _is_minibatched(dist):
        raise ValueError(
            "The parameters come from a pm.Minibatch, so the data must follow it. Add the rows' "
            f"numbers, np.arange({count}), to that Minibatch, and pass them as minibatch=."
        )
    shape = dist.type.shape[: dist.ndim - dist.owner.op.ndim_supp]
    if shape in ((), (1,)):
        return named
    if shape != (count,) and (shape != (None,) or _now(dist.shape[0], count) != count):
        raise DataError(
            f"A parameter or the size has shape {shape}, but the data have {count} rows. Give a "
            "scalar, or one value for each row."
        )
    return dist.shape[0] if named is None else named


def _now(length: TensorVariable, default: int) -> int:
    try:
        return int(value_of(length))
    except NotImplementedError:  # It would take a draw from a flat prior.
        return default


def _row_data(
    name: str, layout: Layout, table: dict[str, np.ndarray], dims: tuple | None
) -> dict[str, TensorVariable]:
    """The columns that the draws depend on, as `pm.Data`, which new rows can replace."""
    return {
        column: pm.Data(f"{name}_{title}", table[column], dims=dims and dims[:1])
        for column, title in combined(layout.schemes).draws_need(layout).items()
    }


def _drawn(
    name: str, dist: TensorVariable, layout: Layout, given: Columns, length: TensorLike | None
) -> TensorVariable:
    scheme = combined(layout.schemes)
    titles = " and ".join(repr(f"{name}_{title}") for title in scheme.draws_need(layout).values())
    stale = CheckAndRaise(
        ValueError, f"New rows need their own values: give {titles} to pm.set_data too."
    )
    if length is not None:
        given = {column: stale(x, pt.eq(x.shape[0], length)) for column, x in given.items()}
    return scheme.draw(draws.Drawing(dist), layout, given)
