"""The sum of log-likelihoods that share no coordinate."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg import block_diag

from bayeslife.optimize.feasible import FeasibleSet
from bayeslife.optimize.objective import Objective


class Summed(Objective):
    """A point is each part's coordinates in turn, so derivatives are taken part by part."""

    def __init__(self, parts: Sequence[Objective]) -> None:
        ends = accumulate((len(part.box[0]) for part in parts), initial=0)
        self.parts = list(zip((slice(*each) for each in pairwise(ends)), parts, strict=True))
        lower, upper = map(np.concatenate, zip(*(part.box for part in parts), strict=True))
        super().__init__(self._total, (lower, upper), sum(part.units for part in parts))
        if sets := [(place, part.feasible) for place, part in self.parts if part.feasible]:
            self.feasible = _Product(sets, self.box)

    @property
    def capped(self) -> np.ndarray:
        return np.concatenate([part.capped for _, part in self.parts])

    @property
    def saturating(self) -> np.ndarray:
        return np.concatenate([part.saturating for _, part in self.parts])

    def _total(self, z: np.ndarray) -> np.ndarray:
        return np.sum([part.evaluate_many(z[:, place]) for place, part in self.parts], axis=0)

    def _derivatives(self, z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        found = (part.derivatives(z[place]) for place, part in self.parts)
        values, gradients, hessians = zip(*found, strict=True)
        return sum(values), np.concatenate(gradients), block_diag(*hessians)

    def derivatives_at_many(
        self, z: np.ndarray, frames: np.ndarray, bends: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        gradient, hessian = np.zeros_like(z), np.zeros_like(frames)
        for place, part in self.parts:
            axes, lengths, _ = np.linalg.svd(frames[:, place], full_matrices=False)
            own = part.derivatives_at_many(z[:, place], axes * lengths[:, None], bends)
            gradient[:, place], hessian[:, place, place] = own
        return gradient, hessian


class _Product(FeasibleSet):
    """The constraints of several parts, each on its own coordinates."""

    def __init__(
        self, sets: Sequence[tuple[slice, FeasibleSet]], box: tuple[np.ndarray, np.ndarray]
    ) -> None:
        self.sets, self.box = sets, box

    @property
    def size(self) -> int:
        return sum(each.size for _, each in self.sets)

    def slacks(self, z: np.ndarray) -> np.ndarray:
        return np.concatenate([each.slacks(z[..., place]) for place, each in self.sets], axis=-1)

    def take(self, kept: np.ndarray) -> _Product:
        masks = iter(np.split(kept, np.cumsum([each.size for _, each in self.sets])))
        return _Product([(place, each.take(next(masks))) for place, each in self.sets], self.box)

    def around(self, z: np.ndarray) -> _Product:
        return _Product([(place, each.around(z[place])) for place, each in self.sets], self.box)
