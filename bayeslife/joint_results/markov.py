"""The forward clock: Kolmogorov's forward equations, as a product of matrix exponentials.

Each exponential is a sum of terms that are not negative, so small probabilities keep their digits.

Source: Jensen (1953), "Markoff chains as an aid in the study of Markoff processes".
"""

from __future__ import annotations

from itertools import count
from math import factorial

import numpy as np

from bayeslife.joint_results.occupancy import NEGLIGIBLE, Occupancy, bend, integrated

_TOLERANCE = 3e-5
"""A cell's relative error, of which the extrapolation then leaves a few thousandths."""
_SMALL, _TRUNCATION = 0.125, 1e-6
"""The greatest hazard for the exponential's series, and the last term's greatest size."""
_INSTANT = 1e15
"""A state with more hazard than this in one cell is left at once, whatever the true figure."""
_AT_ONCE = 8192
"""The cells times laws in one call, whose matrices stay in the processor's cache."""


def _followed_by(rows: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Rows of probabilities times a step's matrix, which lacks the rows of absorbing states."""
    found = np.einsum("ik...,kj...->ij...", rows[:, : len(step)], step)
    found[:, len(step) :] += rows[:, len(step) :]
    return found


class Markov(Occupancy):
    def _exponentials(self, increments: np.ndarray) -> np.ndarray:
        """The transition probabilities across each cell, if its hazards are proportional."""
        sources, diagonal = [a for a, _ in self.moves], np.arange(self.transient)
        leaving = np.zeros((self.size, *increments.shape[1:]))
        for source, increment in zip(sources, increments, strict=True):
            leaving[source] += increment
        top = float(leaving.max())
        squarings = int(np.log2(np.clip(top, _SMALL / 2, _INSTANT) / _SMALL) + 1)
        if squarings:
            factor = 0.5**squarings * _INSTANT / np.maximum(leaving, _INSTANT)
            increments, leaving, top = increments * factor[sources], leaving * factor, _SMALL
        staying = leaving.max(axis=0) - leaving
        terms = next(k for k in count(1) if top**k / factorial(k) < _TRUNCATION)
        terms += self.transient - 1  # A state that is several transitions away appears later.
        step = np.zeros((self.transient, *leaving.shape))
        step[diagonal, diagonal] = 1.0
        for k in range(terms, 0, -1):
            before = step / k
            step = before * staying
            for (source, target), increment in zip(self.moves, increments, strict=True):
                step[:, target] += before[:, source] * increment
            for state in diagonal:
                step[state, state] += 1.0
        step /= step.sum(axis=1, keepdims=True)
        for _ in range(squarings):
            step = _followed_by(step, step)
            step /= step.sum(axis=1, keepdims=True)
        return step

    def _probabilities(self, increments: np.ndarray) -> np.ndarray:
        """Each state's probability at each time of the grid."""
        cells, laws = increments.shape[1:]
        found, stride = np.zeros((cells + 1, 1, self.size, laws)), _AT_ONCE // laws + 1
        found[0, 0, 0] = 1.0
        for first in range(0, cells, stride):
            steps = self._exponentials(increments[:, first : first + stride])
            for i, step in enumerate(np.moveaxis(steps, 2, 0), first):
                found[i + 1] = _followed_by(found[i], step)
        return found[:, 0].swapaxes(0, 1)

    def _solve(self, increments: np.ndarray, grid: np.ndarray, places: np.ndarray) -> np.ndarray:
        found = self._probabilities(increments)
        return np.take_along_axis(integrated(found, grid) if self.stays else found, places[None], 1)

    def _assess(
        self, increments: np.ndarray, grid: np.ndarray, following: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        found = self._probabilities(increments)
        whole = self._exponentials(increments[:, ::2] + increments[:, 1::2])
        missed = np.abs(_followed_by(found[None, :, :-1:2], whole)[0] - found[:, 2::2])
        errors = missed / (np.maximum(found[:, 2::2], found[:, following]) + NEGLIGIBLE)
        if self.stays:
            stays = integrated(found, grid)[:, following] + NEGLIGIBLE * grid[following, None]
            errors = np.maximum(errors, bend(found) * np.diff(grid[::2])[:, None] / stays)
        return np.cbrt(errors.max(axis=(0, 2)) / _TOLERANCE), found
