"""The likelihood of each group of rows, integrated over the group's effect by adaptive quadrature.

The range of each integrand is found by zooming in on a coarse grid, which needs no derivative and
no single peak. A smooth integrand then takes the trapezoid rule, whose error is squared each time
that its step is halved. One with breaks takes Gauss and Legendre's rule between them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from bayeslife.likelihood.batches import RowBatch, RowLikelihood
from bayeslife.likelihood.breaks import effects_at_breaks, moves_breaks
from bayeslife.likelihood.groups import Group
from bayeslife.symbolic.expression import Value

Points = Mapping[str, np.ndarray]
"""Centred values, each along one axis of points."""

AT_ONCE = 2_000_000
"""The most nodes times points times rows in one call."""
_REACH, _CELLS, _FILLED = 8.0, 16, 10
"""The scores first tried, the cells of a coarse grid, and how many the integrand must fill."""
_DROP, _EDGE_DROP = 25.0, 20.0
"""How far the log integrand falls within its range, and how far it must have fallen at the ends."""
_ROUNDS, _BLIND_ROUNDS = 24, 3
"""The most rounds of zooming; and of widening a range in which the integrand is 0 throughout."""
_AGREEMENT, _HALVINGS = 3e-4, 5
"""Two steps that agree to this share leave an error near its square; the most halvings."""
_PANELS, _ORDER = 12, 8
"""The even panels across the range of an integrand with breaks, and the nodes in each panel."""
_USUAL_NODES = 64


class Grid(NamedTuple):
    """Nodes along the first axis, then points, then groups."""

    scores: np.ndarray
    heights: np.ndarray
    """The log integrand."""
    weights: np.ndarray

    @property
    def log_integrals(self) -> np.ndarray:
        top = self.heights.max(axis=0)
        top = np.where(np.isfinite(top), top, 0.0)
        return top + np.log((self.weights * np.exp(self.heights - top)).sum(axis=0))

    @property
    def shares(self) -> np.ndarray:
        """Each node's probability, given the group's rows."""
        return self.weights * np.exp(self.heights - self.log_integrals)

    def take(self, points: np.ndarray) -> Grid:
        return Grid(*(part[:, points] for part in self))

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        """The scores with these probabilities, if the log integrand is straight between nodes."""
        heights = np.maximum(self.heights - self.heights.max(axis=0), -2 * _DROP)
        rises, widths = np.diff(heights, axis=0), np.diff(self.scores, axis=0)
        masses = widths * np.exp(heights[:-1]) * scipy.special.exprel(rises)
        below = np.cumsum(masses, axis=0)
        wanted = shares * below[-1]
        cell = np.minimum((below < wanted).sum(axis=0), len(below) - 1)[None]
        start, rise, width, mass, end = (
            np.take_along_axis(x, cell, 0)[0] for x in (self.scores, rises, widths, masses, below)
        )
        within = np.clip(1 - (end - wanted) / mass, 0, 1)
        return start + width * np.where(rise, np.log1p(within * np.expm1(rise)) / rise, within)


class Members(NamedTuple):
    """How one batch's rows add up to their groups."""

    groups: np.ndarray
    places: np.ndarray
    """Each row's place among ``groups``."""
    matrix: scipy.sparse.csc_array

    def sums(self, by_row: np.ndarray) -> np.ndarray:
        flat = by_row.reshape(-1, by_row.shape[-1]) @ self.matrix
        return flat.reshape(*by_row.shape[:-1], -1)


def some(points: Points, chosen: np.ndarray | slice) -> dict[str, np.ndarray]:
    return {name: values[chosen] for name, values in points.items()}


class Integral:
    """The integral over each of ``size`` groups, to which the rows belong by their ``codes``."""

    is_closed = False

    def __init__(self, rows: RowLikelihood, group: Group, codes: np.ndarray, size: int) -> None:
        self.rows, self.group, self.codes, self.size = rows, group, codes, size
        self.has_breaks = moves_breaks(rows.regression, group.target)

    @cached_property
    def members(self) -> list[Members]:
        def of(batch: RowBatch) -> Members:
            groups, places = np.unique(self.codes[batch.rows], return_inverse=True)
            entries = batch.units, (np.arange(len(places)), places)
            return Members(groups, places, scipy.sparse.csc_array(entries))

        return list(map(of, self.rows.batches))

    def _heights(self, points: Points, scores: np.ndarray) -> np.ndarray:
        law, target, scale = self.group.law, self.group.target, self.group.scale(points)[:, None]
        params, regression = self.rows.arguments(points), self.rows.regression
        heights = np.zeros((len(scores), len(scale), self.size))
        heights += np.asarray(law.log_density(scores, scale))
        effects = np.asarray(law.effect(scores, scale))
        for batch, members in zip(self.rows.batches, self.members, strict=True):
            offsets = regression.offsets(points, batch.design)
            own, stride = self.codes[batch.rows], AT_ONCE // (len(scale) * len(batch.rows)) + 1
            for nodes in (slice(i, i + stride) for i in range(0, len(scores), stride)):
                moved = offsets | {target: offsets[target] + effects[nodes].take(own, -1)}
                heights[nodes, :, members.groups] += members.sums(batch.loglik(params, moved))
        return np.fmax(heights, -np.inf)

    def _coarse(self, points: Points) -> Grid:
        """An even grid that spans each integrand, and little else."""
        pending = np.arange(len(self.group.scale(points)))
        shape, steps = (len(pending), self.size), np.arange(_CELLS + 1.0)[:, None, None]
        start, width = np.full(shape, -_REACH), np.full(shape, 2 * _REACH / _CELLS)
        scores, heights = np.empty((2, _CELLS + 1, *shape))
        for number in range(_ROUNDS):
            scores[:, pending] = own = start[pending] + steps * width[pending]
            heights[:, pending] = found = self._heights(some(points, pending), own)
            kept = found >= (top := found.max(axis=0)) - _DROP
            low = np.where(found[0] >= top - _EDGE_DROP, -2 * _CELLS, kept.argmax(axis=0) - 1)
            last = _CELLS - kept[::-1].argmax(axis=0)
            high = np.where(found[-1] >= top - _EDGE_DROP, 3 * _CELLS, last + 1)
            done = (low >= -1) & (high <= _CELLS + 1) & (high - low >= _FILLED)
            done |= ~np.isfinite(top) & (number >= _BLIND_ROUNDS)
            start[pending] += np.where(done, 0, low) * width[pending]
            width[pending] *= np.where(done, 1, (high - low) / _CELLS)
            if not len(pending := pending[~done.all(axis=1)]):
                break
        return Grid(scores, heights, scores[1:2] - scores[:1])

    def _halved(self, points: Points, grid: Grid) -> Grid:
        middles = grid.scores[:-1] + grid.weights / 2
        both = np.empty((2, 2 * len(middles) + 1, *middles.shape[1:]))
        both[0, ::2], both[1, ::2] = grid[:2]
        both[0, 1::2], both[1, 1::2] = middles, self._heights(points, middles)
        return Grid(both[0], both[1], grid.weights / 2)

    def _between_breaks(self, points: Points, coarse: Grid, panels: int) -> Grid:
        """Panels that end at the breaks. Nodes crowd the ends, where a density may be steep."""
        low, high, scale = coarse.scores[0], coarse.scores[-1], self.group.scale(points)[:, None]
        low, high = (np.broadcast_to(x, (len(scale), self.size)) for x in (low, high))
        effects, rows = effects_at_breaks(self.rows, self.group.target, points)
        cuts, groups = effects / scale, self.codes[rows]
        point, cut = np.nonzero((cuts > low[:, groups]) & (cuts < high[:, groups]))
        cells, cuts = np.unique([point * self.size + groups[cut], cuts[point, cut]], axis=1)
        places = np.arange(len(cells)) - np.searchsorted(cells, cells)
        inner = np.tile(high.ravel(), (places.max(initial=-1) + 1, 1))
        inner[places, cells.astype(int)] = cuts
        edges = np.vstack([np.linspace(low, high, panels + 1), inner.reshape(-1, *low.shape)])
        edges.sort(axis=0)
        nodes, weights = (x[:, None, None] for x in np.polynomial.legendre.leggauss(_ORDER))
        halves = np.diff(edges, axis=0)[:, None] / 2
        scores = edges[:-1, None] + halves * (1 + nodes * (3 - nodes**2) / 2)
        weights = (halves * weights * 1.5 * (1 - nodes**2)).reshape(-1, *low.shape)
        scores = scores.reshape(weights.shape)
        return Grid(scores, self._heights(points, scores), weights)

    def _chunks(self, points: Points) -> Iterator[np.ndarray]:
        count = len(self.group.scale(points))
        stride = AT_ONCE // (_USUAL_NODES * max(len(self.codes), self.size)) + 1
        return (np.arange(i, min(i + stride, count)) for i in range(0, count, stride))

    def grids(self, points: Points) -> Iterator[tuple[np.ndarray, Grid]]:
        """The numbers of some points with their finished grid, until all points have one."""
        for chosen in self._chunks(points):
            grid = self._coarse(some(points, chosen))
            if self.has_breaks:
                yield chosen, self._between_breaks(some(points, chosen), grid, _PANELS)
                continue
            before = grid.log_integrals
            for number in range(1, _HALVINGS + 1):
                grid = self._halved(some(points, chosen), grid)
                after = grid.log_integrals
                going = (np.abs(after - before) > _AGREEMENT).any(axis=1) & (number < _HALVINGS)
                if not going.any():
                    yield chosen, grid
                    break
                if not going.all():
                    yield chosen[~going], grid.take(~going)
                chosen, grid, before = chosen[going], grid.take(going), after[going]

    def log_integrals(self, points: Points, near: Points | None = None) -> np.ndarray:
        """Each group's log-likelihood, by point.

        Points that are ``near`` one other take its grid, so that their differences are smooth.
        """
        found = np.empty((len(self.group.scale(points)), self.size))
        for chosen, grid in self.grids(points) if near is None else self._on_grid_of(near, points):
            found[chosen] = grid.log_integrals
        return found

    def _on_grid_of(self, near: Points, points: Points) -> Iterator[tuple[np.ndarray, Grid]]:
        grid = self._coarse(near) if self.has_breaks else next(self.grids(near))[1]
        for chosen in self._chunks(points):
            own = some(points, chosen)
            if self.has_breaks:
                yield chosen, self._between_breaks(own, grid, _PANELS)
            else:
                yield chosen, grid._replace(heights=self._heights(own, grid.scores))

    def error(self, point: Points) -> float:
        """How much the log-likelihood at one point changes with twice the nodes."""
        [(_, grid)] = self.grids(point)
        if self.has_breaks:
            finer = self._between_breaks(point, self._coarse(point), 2 * _PANELS)
        else:
            finer = self._halved(point, grid)
        return float((finer.log_integrals - grid.log_integrals).sum())

    def draws(self, points: Points, rng: np.random.Generator) -> np.ndarray:
        """A draw of each group's effect given its rows, by point."""
        scale = self.group.scale(points)[:, None]
        found = rng.random((len(scale), self.size))
        for chosen, grid in self.grids(points):
            found[chosen] = grid.quantiles(found[chosen])
        return np.asarray(self.group.law.effect(found, scale))

    def means(self, point: Points) -> np.ndarray:
        """The effects that, as users read them, are each group's mean given its rows."""
        [(_, grid)], law = self.grids(point), self.group.law
        effects = np.asarray(law.effect(grid.scores, self.group.scale(point)))
        return law.from_reported((grid.shares * law.reported(effects)).sum(axis=0)[0])


def as_points(values: Mapping[str, Value]) -> tuple[dict[str, np.ndarray], tuple[int, ...]]:
    """Values of any shape along one axis, with that shape."""
    arrays = np.broadcast_arrays(*map(np.asarray, values.values()))
    return dict(zip(values, map(np.ravel, arrays), strict=True)), arrays[0].shape
