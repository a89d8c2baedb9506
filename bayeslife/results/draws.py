"""Draws of a question's cells, in the array that ArviZ takes."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayeslife.limits import check_size
from bayeslife.results.questions import Question

if TYPE_CHECKING:
    import xarray as xr


class Sample(NamedTuple):
    """Draws of the centred parameters, chain after chain."""

    values: dict[str, np.ndarray]
    chains: int = 1


def check_number(n: int) -> None:
    if not isinstance(n, Integral) or n < 1:
        raise ValueError(f"n must be a whole number of draws, from 1; got {n!r}.")
    check_size("draws", n)


def labelled(spread: np.ndarray, question: Question) -> xr.DataArray:
    """Cells by chain and draw, with a dimension for the rows and one for the points, as asked."""
    import xarray as xr

    labels = question.labels
    axes = [labels] if labels.name != "quantity" else []
    if count := question.per_row:
        axes = [labels.get_level_values(0)[::count], labels.droplevel(0)[:count]]
    shape = (*spread.shape[:2], *map(len, axes))
    dims = ["chain", "draw"]
    coords = {dim: (dim, np.arange(size)) for dim, size in zip(dims, shape, strict=False)}
    for axis in axes:
        names = [str(name or "row") for name in axis.names]
        dims.append(dim := names[0] if axis.nlevels == 1 or names[0] == "row" else "point")
        coords |= {x: (dim, axis.get_level_values(i).to_numpy()) for i, x in enumerate(names)}
    return xr.DataArray(spread.reshape(shape), coords, dims)
