"""Derivatives of the rows' log-likelihood, by differences in each target's linear predictor.

The cost thus does not grow with the number of covariates. The axes of a difference are the
family's coordinates; those of any groups' spread; the shift at the origin of each target that
recentres a held value; and each target's offsets.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayeslife.likelihood.batches import RowBatch, RowLikelihood
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.optimize.objective import Derivatives, stencil

SCORE_STEP = 1e-6
"""The scores' step: short enough to pass few kinks, and long enough to keep nine digits."""
_AT_ONCE = 1_000_000
"""The most points times rows in one call."""


class _Predictor(NamedTuple):
    """One target's coefficients, which are ``unit * basis @ z[place] + held``."""

    place: np.ndarray
    basis: np.ndarray
    held: np.ndarray


def _predictors(coords: Coordinates) -> dict[str, _Predictor]:
    predictors = {}
    for target, slopes in coords.slopes.items():
        loadings = np.zeros((len(slopes.names), len(coords.names)))
        for column, name in zip(slopes.basis.T, slopes.names, strict=True):
            if leader := coords.tied_slopes.get(name):
                share = coords.link_unit(leader) / coords.link_units[target]
                loadings[:, coords.names.index(leader)] += share * column
            elif name in coords.names:
                loadings[:, coords.names.index(name)] += column
        held = slopes.basis @ [coords.held.get(name, 0.0) for name in slopes.names]
        place = np.flatnonzero(loadings.any(axis=0))
        predictors[target] = _Predictor(place, loadings[:, place], held)
    return predictors


def slopes_of(logliks: np.ndarray) -> np.ndarray:
    """Slopes, from the values a `SCORE_STEP` ahead on each axis, behind on each, and between."""
    size, h = len(logliks) // 2, SCORE_STEP
    with np.errstate(invalid="ignore"):
        ahead, behind = (logliks[:size] - logliks[-1]) / h, (logliks[-1] - logliks[size:-1]) / h
        # Across a jump, the slope is that of the side without it.
        gentler = np.where(np.abs(ahead) < np.abs(behind), ahead, behind)
        return np.where(np.abs(ahead - behind) > h**-0.5, gentler, (ahead + behind) / 2)


def score_moves(size: int) -> np.ndarray:
    """The moves at which `slopes_of` needs values."""
    return SCORE_STEP * np.vstack([np.eye(size), -np.eye(size), np.zeros(size)])


class PointDifferences:
    """Differences in every coordinate, for rows that depend on other rows' predictors too."""

    def __init__(self, coords: Coordinates, rows: RowLikelihood) -> None:
        self.coords, self.rows, self.size = coords, rows, len(coords.names)

    def at(self, z: np.ndarray, h: np.ndarray) -> Derivatives:
        rule = stencil(self.size)
        points, stride = z + rule.points * h, _AT_ONCE // len(self.rows.data) + 1
        parts = np.split(points, range(stride, len(points), stride))
        return rule.derivatives(
            np.hstack([self.rows.total(self.coords.values(x)) for x in parts]), h
        )

    def scores(self, z: np.ndarray) -> Iterator[tuple[RowBatch, np.ndarray]]:
        found = self.rows.by_batch(self.coords.values(z + score_moves(self.size)))
        return ((batch, slopes_of(logliks)) for batch, logliks in found)


class RowDifferences:
    def __init__(self, coords: Coordinates, rows: RowLikelihood) -> None:
        self.coords, self.rows, self.predictors = coords, rows, _predictors(coords)
        self.shifting = list(filter(coords.reads_shift, self.predictors))
        self.own = [i for i, name in enumerate(coords.names) if name not in coords.regression.names]
        """The coordinates that are axes themselves."""
        self.width = len(self.own) + len(self.shifting)
        """How many of the axes move all rows alike."""
        self.size = self.width + len(self.predictors)

    def points(self, z: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """The point after each move, but for its coefficients."""
        points = np.tile(z, (len(moves), 1))
        points[:, self.own] += moves[:, : len(self.own)]
        return points

    def arguments(
        self, z: np.ndarray, moves: np.ndarray
    ) -> Iterator[tuple[RowBatch, list[np.ndarray], dict[str, np.ndarray]]]:
        """Each batch, with its parameters and offsets after each of ``moves`` from one point."""
        coords, points = self.coords, self.points(z, moves)
        units, means = coords.units(points), coords.regression.origin.means
        at_origin = dict(zip(self.shifting, moves[:, len(self.own) : self.width].T, strict=True))
        nudges = dict(zip(self.predictors, moves[:, self.width :].T, strict=True))
        slopes = {target: p.basis @ z[p.place] for target, p in self.predictors.items()}
        shifts = {
            t: units[t] * (means[t] @ slopes[t] + at_origin.get(t, 0.0)) + means[t] @ p.held
            for t, p in self.predictors.items()
        }
        params = self.rows.arguments(coords.place(points, shifts))
        for batch in self.rows.batches:
            offsets = {}
            for target, matrix in batch.design.matrices.items():
                unit, held = np.asarray(units[target])[..., None], self.predictors[target].held
                offsets[target] = matrix @ slopes[target] + nudges[target][:, None]
                offsets[target] *= unit
                if held.any():
                    offsets[target] += matrix @ held
            yield batch, params, offsets

    def logliks(self, z: np.ndarray, moves: np.ndarray) -> Iterator[np.ndarray]:
        """Each batch's log-likelihoods, by move and row."""
        return (batch.loglik(x, offsets) for batch, x, offsets in self.arguments(z, moves))

    @cached_property
    def chains(self) -> list[list[np.ndarray]]:
        """How far each coordinate moves each row's linear predictor, by batch and target."""
        return [
            [(batch.design.matrices[t] @ p.basis).T for t, p in self.predictors.items()]
            for batch in self.rows.batches
        ]

    @cached_property
    def spread(self) -> np.ndarray:
        """How far each coordinate moves along the axes that rows share, and the coefficients."""
        size = len(self.coords.names)
        at_origin = np.zeros((len(self.shifting), size))
        for row, target in zip(at_origin, self.shifting, strict=True):
            place, basis, _ = self.predictors[target]
            row[place] = self.coords.regression.origin.means[target] @ basis
        coefficients = (np.eye(size)[each.place] for each in self.predictors.values())
        return np.vstack([np.eye(size)[self.own], at_origin, *coefficients])

    def assembled(
        self, logliks: Iterable[np.ndarray], h: np.ndarray, totals: np.ndarray | None = None
    ) -> Derivatives:
        """The derivatives of the batches' `logliks` on a stencil, plus any other ``totals``."""
        rule, width, spread = stencil(self.size), self.width, self.spread
        slope, bend = rule.gradient / h[:, None], rule.hessian / np.outer(h, h)[:, :, None]
        totals = np.zeros(len(rule.points)) if totals is None else totals
        gradient, hessian = np.zeros(len(spread)), np.zeros((len(spread), len(spread)))
        for chains, batch, loglik in zip(self.chains, self.rows.batches, logliks, strict=True):
            totals += loglik @ batch.units
            ends = width + np.cumsum([0, *map(len, chains)])
            places = list(map(slice, ends, ends[1:]))
            for slot, (place, chain) in enumerate(zip(places, chains, strict=True), start=width):
                slopes, *bends = np.vstack([slope[slot], bend[slot]]) @ loglik * batch.units
                gradient[place] += chain @ slopes
                for i in range(width):
                    hessian[place, i] += chain @ bends[i]
                for other, other_chain, row in zip(places, chains, bends[width:], strict=True):
                    hessian[place, other] += (chain * row) @ other_chain.T
        gradient[:width], own = (slope @ totals)[:width], bend @ totals
        hessian[:width] = np.hstack([own[:width, :width], hessian[width:, :width].T])
        return totals[0], gradient @ spread, spread.T @ hessian @ spread, np.diag(own)

    def at(self, z: np.ndarray, h: np.ndarray) -> Derivatives:
        return self.assembled(self.logliks(z, stencil(self.size).points * h), h)

    def scores(self, z: np.ndarray) -> Iterator[tuple[RowBatch, np.ndarray]]:
        """Each batch, with the score of one unit in each row, by coordinate."""
        found = map(slopes_of, self.logliks(z, score_moves(self.size)))
        for chains, batch, slopes in zip(self.chains, self.rows.batches, found, strict=True):
            own = map(np.multiply, chains, slopes[self.width :])
            yield batch, self.spread.T @ np.vstack([slopes[: self.width], *own])
