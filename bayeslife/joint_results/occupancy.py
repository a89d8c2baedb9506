"""State probabilities from transitions' cumulative hazards, on a grid of times that is refined.

A method needs only the hazards' increments, so a hazard may be infinite or jump. Its error falls
with the square of the grid's steps, and Richardson's extrapolation from half of the grid removes
that term. The grid is chosen once, so the answer is smooth in the parameters.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from bayeslife.probability.tails import HUGE

CumHazards = Callable[[np.ndarray], np.ndarray]
"""The cumulative hazards at some times: by transition, time, and any number of laws."""

_ROUNDS, _MOST_CELLS = 40, 20_000
_MOST_PIECES = 8
"""The most pieces into which one round cuts a cell."""
_LADDER = 4.0 ** np.arange(-4, 0)
"""Where one round cuts the first cell, in which a hazard may be a power of the time."""
_SLIVER = 1e-11
"""A cell that is a smaller share of its time has hardly any floats within it."""
_LARGE_MOVE = 0.1
"""A cell in which a probability moves so far could hide the order of two transitions."""
NEGLIGIBLE = 1e-12
"""Probabilities keep their relative accuracy down to about this size."""


def _halved(edges: np.ndarray) -> np.ndarray:
    return np.insert(edges, range(1, len(edges)), (edges[:-1] + edges[1:]) / 2)


def _increments(cumhazards: np.ndarray) -> np.ndarray:
    """The hazard of each cell. Past the end of a law's support, it is as large as can be."""
    with np.errstate(invalid="ignore"):
        return np.maximum(np.fmin(np.diff(cumhazards, axis=1), HUGE), 0.0)


def integrated(curves: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The trapezoid rule's running integrals, along the last axis but one."""
    areas = (curves[..., 1:, :] + curves[..., :-1, :]) * (np.diff(times)[:, None] / 2)
    return running_totals(areas)


def running_totals(parts: np.ndarray) -> np.ndarray:
    """The totals from 0, along the last axis but one."""
    return np.concatenate([np.zeros_like(parts[..., :1, :]), parts.cumsum(axis=-2)], axis=-2)


def bend(curves: np.ndarray) -> np.ndarray:
    """How far the middle of each pair of cells lies from the line between that pair's ends."""
    return np.abs(curves[..., 1::2, :] - (curves[..., :-1:2, :] + curves[..., 2::2, :]) / 2)


class Occupancy(ABC):
    """The share of a unit in each state, or with ``stays`` the share of its time so far.

    The unit starts in state 0. ``moves`` holds each transition's two states, of which those that
    cannot be left are numbered last. ``times`` are counted from the start.
    """

    halvings = 1
    """How many times the chosen cells are halved, for the finer of the two solutions."""

    def __init__(
        self, moves: Sequence[tuple[int, int]], times: np.ndarray, stays: bool, typical: CumHazards
    ) -> None:
        self.moves, self.times, self.stays = moves, times, stays
        self.transient, self.size = 1 + max(a for a, _ in moves), 1 + max(map(max, moves))
        self.edges, self.is_accurate = np.union1d([0.0], times), True
        for _ in range(_ROUNDS):
            if len(self.edges) == 1 or not len(cuts := self._cuts(typical)):
                return
            if len(self.edges) + len(cuts) > _MOST_CELLS + len(times):
                break
            self.edges = np.union1d(self.edges, cuts)
        self.is_accurate = False

    @abstractmethod
    def _solve(self, increments: np.ndarray, grid: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The probabilities or the stays, by state, at these places of the grid.

        ``places`` is a column for all the laws, or a row with a place for each.
        """

    @abstractmethod
    def _assess(
        self, increments: np.ndarray, grid: np.ndarray, following: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """How many pieces each pair of cells needs, and the probabilities that tell, on the grid.

        ``following`` is the place of the next wanted time after each pair.
        """

    def _cuts(self, typical: CumHazards) -> np.ndarray:
        grid, starts, ends = _halved(self.edges), self.edges[:-1], self.edges[1:]
        wanted = np.unique(self.times)
        following = np.searchsorted(grid, wanted[np.searchsorted(wanted, ends)])
        pieces, curves = self._assess(_increments(typical(grid)), grid, following)
        moved = np.abs(np.diff(curves[:, ::2], axis=1)).max(axis=(0, 2))
        pieces = np.ceil(np.fmin(np.fmax(pieces, moved / _LARGE_MOVE), _MOST_PIECES))
        cells = np.flatnonzero((pieces > 1) & (ends - starts > _SLIVER * ends))
        shares = np.arange(1, _MOST_PIECES) / pieces[later := cells[cells > 0], None]
        cuts = starts[later, None] * (ends[later, None] / starts[later, None]) ** shares
        return np.append(cuts[shares < 1], ends[0] * _LADDER if 0 in cells else [])

    def shares(self, cumhazards: CumHazards, wanted: np.ndarray) -> np.ndarray:
        """The shares by state, at the times with these numbers, shaped as `_solve`'s places."""
        places = np.searchsorted(self.edges, self.times[wanted])
        grid = self.edges[: places.max() + 1]
        for _ in range(self.halvings):
            grid, places = _halved(grid), 2 * places
        accrued = cumhazards(grid)
        found = np.zeros((self.size, len(places), accrued.shape[-1]))
        if places.any():
            fine = self._solve(_increments(accrued), grid, places)
            coarse = self._solve(_increments(accrued[:, ::2]), grid[::2], places // 2)
            # The correction is large only for a negligible share, which it must leave positive.
            found = fine + np.maximum(fine - coarse, -fine) / 3
        found[0] = np.where(places == 0, 1.0, found[0])
        return found / found.sum(axis=0)
