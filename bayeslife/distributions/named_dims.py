"""Our distributions among the variables of ``pymc.dims``, whose axes have names.

The parameters are aligned by their names and handed on as plain tensors, and the result gets those
names back. Nothing here imports ``pymc.dims``, which is slow to load, unless the user has.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from pymc.distributions.shape_utils import convert_dims
from pytensor.tensor import TensorLike, TensorVariable

from bayeslife.distributions.variable import LifetimeRV

MEMBER = "member"


def is_named(value: object) -> bool:
    return type(getattr(value, "type", None)).__name__ == "XTensorType"


def aligned(
    values: Sequence[Any], order: Sequence[str] = ()
) -> tuple[list[TensorLike], tuple[str, ...] | None]:
    """Tensors that broadcast as the named values do, and their axes' names, if any is named."""
    if not any(map(is_named, values)):
        return list(values), None
    dims = tuple(dict.fromkeys([*order, *(d for x in values if is_named(x) for d in x.type.dims)]))

    def plain(value: Any) -> TensorLike:
        if is_named(value):
            own = value.type.dims
            return value.values.dimshuffle([own.index(d) if d in own else "x" for d in dims])
        if np.ndim(value) if not hasattr(value, "ndim") else value.ndim:
            raise ValueError(
                "Beside variables of pymc.dims, an array needs names too. Give it as "
                "pymc.dims.as_xtensor(values, dims=...)."
            )
        return value

    return list(map(plain, values)), dims


def with_names(tensor: TensorVariable, dims: Sequence[str]) -> TensorVariable:
    """A tensor with named axes. A pair's members are the last."""
    from pytensor.xtensor import as_xtensor

    if tensor.ndim != len(dims) + (pairs := tensor.owner.op.ndim_supp):
        raise ValueError(f"The parameters have the dimensions {dims}. Name any others in dims=.")
    return as_xtensor(tensor, dims=(*dims, *[MEMBER] * pairs))


def without_names(dist: TensorVariable) -> tuple[TensorVariable, tuple[str, ...] | None]:
    """One of our distributions as a plain tensor, with the names of its axes if it had any."""
    inner = dist.owner.inputs[0] if is_named(dist) and dist.owner and dist.owner.inputs else None
    if inner is None or not isinstance(getattr(inner.owner, "op", None), LifetimeRV):
        return dist, None
    return inner, dist.type.dims if inner.ndim > inner.owner.op.ndim_supp else None


def registered_with_names(
    register: Callable[..., TensorVariable], args: Sequence[Any], kwargs: Mapping[str, Any]
) -> TensorVariable:
    """A model's variable, some of whose parameters or observed values have named axes."""
    given = tuple(convert_dims(kwargs.get("dims")) or ())
    names = [name for name, value in kwargs.items() if is_named(value) and name != "observed"]
    observed = kwargs.get("observed")
    order = [*given, *(observed.type.dims if observed is not None and is_named(observed) else ())]
    order = list(dict.fromkeys(order))
    values, dims = aligned([*args, *(kwargs[x] for x in names)], [x for x in order if x != MEMBER])
    own = dict(kwargs) | dict(zip(names, values[len(args) :], strict=True))
    dims = (*(dims or (x for x in order if x != MEMBER)), *[MEMBER] * (MEMBER in order))
    if observed is not None and is_named(observed):
        plain = observed.transpose(*dims)
        own["observed"] = np.asarray(plain.values.eval(mode="FAST_COMPILE"))
    rv = register(*values[: len(args)], **own | {"dims": dims or None})
    return with_names(rv, [x for x in dims if x != MEMBER])
