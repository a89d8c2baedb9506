"""The pointwise log-likelihood, as an array that is computed when its values are read."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import scipy
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from bayeslife.likelihood.problem import Problem

_AT_ONCE = 4_000_000
"""The most draws times rows in one call, which bounds the memory beyond the result's own."""
_SMALL = 500_000
_MOST = 10**9
"""The most values that may be read at once: 8 GB."""


class _Pointwise(BackendArray):
    def __init__(self, problem: Problem, centred: Mapping[str, np.ndarray]) -> None:
        self.problem, self.centred, self.dtype = problem, centred, np.dtype(float)
        points, self.labels = problem.scheme.points()
        self.shape = (*next(iter(centred.values())).shape[:2], len(self.labels))
        self.sums = scipy.sparse.csc_array((np.ones(len(points)), (np.arange(len(points)), points)))
        """The point that each row adds to: itself, or its unit."""

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._computed)

    def _computed(self, key: tuple) -> np.ndarray:
        chosen = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        chains, draws = (x.ravel() for x in np.meshgrid(*chosen[:2], indexing="ij"))
        points, problem = chosen[2].ravel(), self.problem
        if len(draws) * len(points) > _MOST:
            raise MemoryError(
                f"The pointwise log-likelihood of {len(points):,} rows would pass 8 GB. Take fewer "
                "draws or rows with idata.isel, or merge equal rows with count=."
            )
        sums = self.sums[:, points]
        if len(rows := np.flatnonzero(sums.sum(axis=1))) < len(problem.data):
            problem, sums = problem.on(problem.data.take(rows), rows), sums[rows]
        result, step = np.zeros((len(draws), len(points))), _AT_ONCE // (len(rows) + 1) + 1
        for start in range(0, len(draws) * bool(problem.data.count.any()), step):
            some = slice(start, start + step)
            values = {name: x[chains[some], draws[some]] for name, x in self.centred.items()}
            result[some] = problem.pointwise(values) @ sums
        return result.reshape([size for part in chosen for size in part.shape])


def lazy_pointwise(problem: Problem, centred: Mapping[str, np.ndarray]) -> xr.Variable:
    """The pointwise log-likelihood, which is kept once read whole. A small one is read at once."""
    lazy = indexing.LazilyIndexedArray(array := _Pointwise(problem, centred))
    variable = xr.Variable(("chain", "draw", array.labels.name), indexing.MemoryCachedArray(lazy))
    return variable.load() if variable.size < _SMALL else variable
