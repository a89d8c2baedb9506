"""The reset clock: each state's probability as a convolution of the times spent on the way there.

Source: Pyke (1961), "Markov renewal processes: definitions and preliminary properties".
"""

from __future__ import annotations

from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np
import scipy

from bayeslife.joint_results.occupancy import (
    NEGLIGIBLE,
    Occupancy,
    bend,
    integrated,
    running_totals,
)

_TOLERANCE = 5e-4
"""How far a curve may bend in a cell, relative to its size, before the extrapolation."""
_SMALL = 1e-6
"""A probability that is a convolution keeps its relative accuracy down to about this size."""
_LONGEST_KEPT = 1500
"""The longest grid whose weights are kept. Those of all shorter ones then take about 150 MB."""


def _weights(grid: np.ndarray) -> scipy.sparse.csr_array:
    """The mean, over a move in each cell, of a curve at the time left until the grid's end.

    As many rows follow for the curve times the move's place, from -1/2 to 1/2 of its cell.
    """
    cuts, widths = np.union1d(grid, grid[-1] - grid), np.diff(grid)
    left = grid[-1] - cuts[1:] + np.diff(cuts) / 2
    cell, later = (np.searchsorted(grid[1:-1], x, "right") for x in (cuts[:-1], left))
    share, within = np.diff(cuts) / widths[cell], (left - grid[later]) / widths[later]
    tilt = (cuts[:-1] - grid[cell]) / widths[cell] + (share - 1) / 2
    weights = np.stack([share, share * tilt]).reshape(-1, 1) * np.tile([1 - within, within], 2).T
    columns = np.tile(later, 2)[:, None] + np.arange(2)
    # The cuts are in order, so each row's entries follow each other. Some are repeated, and add up.
    starts = np.searchsorted(np.append(cell, cell + len(widths)), np.arange(2 * len(widths) + 1))
    entries = weights.ravel(), columns.ravel(), 2 * starts
    return scipy.sparse.csr_array(entries, (2 * len(widths), len(grid)))


class SemiMarkov(Occupancy):
    """A model without cycles, in which each hazard depends on the time since entering its state."""

    halvings = 2  # Even the coarser grid must come in pairs of cells, which give a density's slope.

    @cached_property
    def _kept(self) -> dict[tuple[int, float], scipy.sparse.csr_array]:
        """The `_weights` found so far. Its length and its end tell a grid from its halved form."""
        return {}

    def _sojourns(self, increments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chance of being in each state still, and that of each move within each cell."""
        sources = np.array([a for a, _ in self.moves])
        leaving = np.array([increments[sources == a].sum(axis=0) for a in range(self.transient)])
        staying = np.exp(-running_totals(leaving))
        return staying, increments * (staying[:, :-1] * scipy.special.exprel(-leaving))[sources]

    def _weights(self, grid: np.ndarray) -> scipy.sparse.csr_array:
        if (found := self._kept.get(key := (len(grid), grid[-1]))) is None:
            found = _weights(grid)
            self._kept |= {key: found} if len(grid) <= _LONGEST_KEPT else {}
        return found

    def _convolved(
        self, moving: np.ndarray, curves: np.ndarray, grid: np.ndarray, places: np.ndarray
    ) -> np.ndarray:
        """The mean of each curve at the time left after a move, as `_solve` gives its answer."""
        curves = np.ascontiguousarray(curves.swapaxes(0, 1))
        found = np.zeros((curves.shape[1], len(places), curves.shape[2]))
        # After a short stay only the moves just before count, so an even density would not do.
        rises = (moving[1::2] - moving[::2]).repeat(2, axis=0)
        density = np.stack([moving, np.clip(rises, -2 * moving, 2 * moving)])
        for place in np.unique(places[places > 0]):
            rows, laws = np.nonzero(places == place)
            own = slice(None) if places.shape[1] == 1 else laws
            later = curves[: place + 1, :, own]
            means = self._weights(grid[: place + 1]) @ later.reshape(place + 1, -1)
            total = np.einsum(
                "kcl,kcsl->sl", density[:, :place, own], means.reshape(2, *later[1:].shape)
            )
            for row in np.unique(rows):
                found[:, row, own] = total
        return found

    def _after_entry(
        self, increments: np.ndarray, grid: np.ndarray, places: np.ndarray, stays: bool
    ) -> dict[int, np.ndarray]:
        """`_solve`'s answer from each state's entry. Only state 0's is just at the places."""
        staying, moving = self._sojourns(increments)
        onward = {a: [b for c, b in self.moves if c == a] for a in range(self.size)}
        after_entry: dict[int, np.ndarray] = {}

        def at(curve: np.ndarray, own: np.ndarray) -> np.ndarray:
            return np.take_along_axis(integrated(curve, grid) if stays else curve, own, 0)

        for state in TopologicalSorter(onward).static_order():
            if state >= self.transient:
                continue
            own = np.arange(len(grid))[:, None] if state else places
            found = after_entry[state] = np.zeros((self.size, len(own), increments.shape[-1]))
            found[state] = at(staying[state], own)
            for (source, target), chances in zip(self.moves, moving, strict=True):
                if source == state and target >= self.transient:
                    found[target] += at(running_totals(chances), own)
                elif source == state:
                    reached = after_entry[target].any(axis=(1, 2))
                    curves = after_entry[target][reached]
                    found[reached] += self._convolved(chances, curves, grid, own)
        return after_entry

    def _solve(self, increments: np.ndarray, grid: np.ndarray, places: np.ndarray) -> np.ndarray:
        return self._after_entry(increments, grid, places, self.stays)[0]

    def _assess(
        self, increments: np.ndarray, grid: np.ndarray, following: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        self._kept.clear()
        staying, moving = self._sojourns(increments)
        curves = np.concatenate([staying, moved := running_totals(moving)])
        stays, widths = integrated(curves, grid), np.diff(grid[::2])[:, None]
        errors = [
            bend(staying) * widths / stays[: len(staying), following],
            bend(staying) / np.sqrt(staying[:, :-1:2] + NEGLIGIBLE),
            bend(moved) / (moved[:, following] + NEGLIGIBLE),
        ]
        if self.stays:
            errors.append(bend(stays) / (stays[:, following] + NEGLIGIBLE * grid[following, None]))
        # The sum of several stays may be sharp at a time when none of them is alone.
        tables = self._after_entry(increments, grid, np.zeros((1, 1), int), False)
        for table in (table for state, table in tables.items() if state):
            errors.append(bend(table) / np.sqrt(table[:, :-1:2] + table[:, 2::2] + _SMALL))
        return np.sqrt(np.concatenate(errors).max(axis=(0, 2)) / _TOLERANCE), curves
