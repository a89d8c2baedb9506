"""Which rows failed, in the place where ArviZ's censored checks look for it.

That is ``constant_data``, under the observed variable's own name. No model can hold two variables
of one name, so PyMC's function that gathers the constants is extended instead.
"""

from __future__ import annotations

import sys
from functools import cache, wraps

import numpy as np
import pymc as pm
from pytensor.graph.basic import Constant

from bayeslife.distributions.compat import find_constants
from bayeslife.distributions.observed import ObservedRV
from bayeslife.distributions.parts import value_of
from bayeslife.schemes.layout import EXACT, RIGHT, Layout

Constants = dict[str, np.ndarray]


def status(name: str, layout: Layout, codes: np.ndarray) -> Constants:
    """The rows' status; renamed if ArviZ's curve would be false, so that it warns it has none."""
    if layout.response:
        return {}
    kinds = np.stack(layout.kinds(codes), axis=-1)
    failed = (kinds != RIGHT).astype(int)
    special = layout.truncation or layout.has_count or layout.extra
    plain = np.isin(kinds, (EXACT, RIGHT)).all() and not special
    return {name if plain else f"{name}_event": failed if layout.dimension == 2 else failed[:, 0]}


def _statuses(model: pm.Model) -> Constants:
    found: Constants = {}
    for rv in (rv for rv in model.observed_RVs if isinstance(rv.owner.op, ObservedRV)):
        layout, columns = rv.owner.op.layout, rv.owner.op.columns(rv.owner)
        if not isinstance(times := model.rvs_to_values[rv], Constant):
            continue
        if histories := rv.owner.op.histories:
            found |= status(rv.name, histories.layout, np.array(histories.codes))
            continue
        dims = model.named_vars_to_dims.get(rv.name) or [None]
        length = int(value_of(model.dim_lengths.get(dims[0], len(times.data))))
        if length == len(times.data):  # Otherwise the model has been set to other rows.
            codes = columns["code"].data if "code" in columns else layout.codes * length
            found |= status(rv.name, layout, np.asarray(codes, dtype=int))
    return found


@cache
def extend_pymc() -> None:
    """Add the statuses to PyMC's constants. Only `observe` calls this, so others see no change."""
    if (original := find_constants()) is None:
        return

    @wraps(original)
    def with_statuses(model: pm.Model) -> Constants:
        return _statuses(model) | original(model)

    for name, module in list(sys.modules.items()):
        if name.startswith("pymc.") and vars(module).get("find_constants") is original:
            vars(module)["find_constants"] = with_statuses
