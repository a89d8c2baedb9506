"""The parameters that a likelihood-ratio test would not reject, and any quantity's range there."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from bayeslife.optimize.evolution import MEMBERS, evolve
from bayeslife.optimize.extremes import (
    ON_THE_FLOOR,
    Extremes,
    Heights,
    climb,
    whitening,
)
from bayeslife.optimize.flatness import LEAST_CURVATURE
from bayeslife.optimize.objective import Objective, differences
from bayeslife.optimize.search import (
    FAR,
    sobol,
)
from bayeslife.probability.quadrature import evenly_spaced
from bayeslife.results.questions import Question, Values

_CURVE_KNOTS, _CHEAP_ROWS = 20, 2000
"""The times at which a band's ends are found, unless the likelihood is regular with so few rows.
Between those, the band is the envelope of the laws that were found, and a little too narrow."""
_SEARCHES_AT_ONCE = 2000
"""How many searches advance together, which bounds the memory."""
_SHARED = 64
"""How many ends are tried as starts for the others, which may then find a higher corner."""
_HIGHER = 1e-4
"""A start is worth a new search if it beats the last by this share of the way that it came."""
_LONG_RISE, _ENDLESS_RISE = 3.0, 20.0
"""The least rise on a link that may be endless, and one that needs no further proof."""
_OFF_CUTOFF, _PROBE, _FURTHER = 0.02, 0.02, 2e-3
"""An end with so much likelihood to spare is short, if a step of so many standard errors takes it
further by this share of the way that it came."""
_DIRECTIONS = 64
_WALD_STEP = 1e-4
"""The step of the delta method's differences, in standard errors."""


class Landmarks(NamedTuple):
    """Points that are spread over a region; the first is the maximum."""

    z: np.ndarray
    loglik: np.ndarray
    regular: bool = False

    def plus(self, z: np.ndarray, loglik: np.ndarray, *, most: int | None = None) -> Landmarks:
        """The landmarks with these points added, or at most ``most`` of them."""
        kept = evenly_spaced(len(z), most or len(z))
        return Landmarks(np.vstack([self.z, z[kept]]), np.append(self.loglik, loglik[kept]))

    def highest(
        self, heights: Heights, floor: np.ndarray, count: int
    ) -> tuple[Extremes, np.ndarray]:
        """Each function's highest landmarks, as the first axis; and its value at ordinary ones."""
        ends, none = np.arange(len(floor)), np.full((count, len(floor)), False)
        if self.regular and count == 1:  # From the maximum, one step all but finds the end.
            height = heights(self.z[:1, None], ends)
            if np.isfinite(height).all():
                best = np.zeros_like(none, int)
                return Extremes(self.z[best], self.loglik[best], height, none, none), height[0]
        height = heights(self.z[:, None], ends)
        inside = (self.loglik[:, None] >= floor - ON_THE_FLOOR) & ~np.isnan(height)
        usable = inside & np.isfinite(height)
        ordered = np.sort(np.where(usable, height, np.inf), axis=0)
        origin = np.where(usable.any(axis=0), ordered[usable.sum(axis=0) // 4, ends], 0.0)
        height = np.where(inside, height, -np.inf)
        best = np.argsort(-height, axis=0, kind="stable")[np.arange(count) % len(height)]
        best = np.where(inside[best, ends], best, 0)
        return Extremes(self.z[best], self.loglik[best], height[best, ends], none, none), origin


class Bounds(NamedTuple):
    values: np.ndarray
    short: np.ndarray
    """The cells with a search that stopped inside the region, for no reason that it could name."""


def _are_done(found: Extremes) -> bool:
    return bool((found.settled | found.endless | (found.height == np.inf)).all())


class Region(ABC):
    """A likelihood region, searched from its landmarks for the ends of each question."""

    objective: Objective
    centre: np.ndarray
    top: float
    """The log-likelihood at the centre, which is its maximum."""
    kinked: bool
    irregular: list[str]
    """The parameters whose likelihood ratios have no χ² law."""
    rows: int

    @property
    @abstractmethod
    def information(self) -> np.ndarray: ...

    @property
    @abstractmethod
    def covariance(self) -> np.ndarray:
        """The covariance of the coordinates; with weights or clusters, the sandwich."""

    @property
    @abstractmethod
    def faces(self) -> Sequence[Region]:
        """The regions on each closed boundary, where alone a quantity may be finite.

        A mean is so, if the share that never fails may be 0.
        """

    @abstractmethod
    def values(self, z: np.ndarray, ordered: bool = False) -> Values:
        """The centred values at some points; if ``ordered``, with alike components in order."""

    @abstractmethod
    def landmarks(self, root: float, thorough: bool = False) -> Landmarks:
        """Points of the region within ``root``. ``thorough`` outlines even a regular region."""

    @abstractmethod
    def irregular_ends(self, tail: float) -> np.ndarray:
        """The points at which each irregular parameter ends its own, wider interval."""

    @property
    def is_curved(self) -> bool:
        """Whether the likelihood falls in every direction."""
        return bool(np.linalg.eigvalsh(self.information).min() > LEAST_CURVATURE)

    def _search(
        self, known: Landmarks, heights: Heights, floor: np.ndarray, linear: bool
    ) -> Extremes:
        def part_of(ends: np.ndarray) -> Heights:
            return lambda z, some: heights(z, ends[some])

        def improve(ends: np.ndarray, start: Extremes) -> None:
            arguments = part_of(ends), floor[ends], start, origin[ends], self.information
            better = climb(self.objective, *arguments, known.regular, linear=linear)
            kept = better.height >= found.height[ends]
            for part, new in zip(found, better, strict=True):
                part[ends[kept]] = new[kept]
            found.endless[:] = self._confirmed(found, origin, linear)

        starts, origin = known.highest(heights, floor, 1)
        found = Extremes(*(np.array(part[0]) for part in starts))
        improve(np.arange(len(floor)), found)
        if not known.regular:
            known = known.plus(found.z, found.loglik, most=_SHARED)
            start = Extremes(*(part[0] for part in known.highest(heights, floor, 1)[0]))
            with np.errstate(invalid="ignore"):
                higher = start.height > found.height + _HIGHER * np.abs(found.height - origin)
            if len(ends := np.flatnonzero(higher & ~found.endless)):
                improve(ends, Extremes(*(part[ends] for part in start)))
        doubtful = (self.kinked | ~found.settled) & ~found.endless & np.isfinite(found.height)
        if len(ends := np.flatnonzero(doubtful & (found.height != origin))):
            crowd = known.plus(found.z, found.loglik, most=_SHARED)
            members = crowd.highest(part_of(ends), floor[ends], MEMBERS)[0]
            improve(ends, evolve(self.objective, part_of(ends), floor[ends], members, origin[ends]))
        return found

    def _confirmed(self, found: Extremes, origin: np.ndarray, linear: bool) -> np.ndarray:
        """The endless rises that have in fact come far. Beside a kink, slopes are no evidence."""
        with np.errstate(all="ignore"):
            come = np.abs(found.height - origin)
            if not self.kinked:
                return found.endless & (linear | (come > _LONG_RISE))
            come = np.log(come / np.abs(origin)) if linear else come
        return (np.abs(found.z).max(axis=-1) > FAR) & (come > _ENDLESS_RISE)

    def extremes(self, question: Question, cells: np.ndarray, roots: np.ndarray) -> Extremes:
        """Where each cell is greatest within its root deviance; if that is negative, least."""
        known, parts = self.landmarks(widest := float(np.abs(roots).max())), []
        linear = question.linear or question.domain.is_real
        for start in range(0, len(cells), _SEARCHES_AT_ONCE):
            own, signed = (x[start : start + _SEARCHES_AT_ONCE] for x in (cells, roots))

            def heights(
                z: np.ndarray, ends: np.ndarray, own: np.ndarray = own, signed: np.ndarray = signed
            ) -> np.ndarray:
                return np.copysign(1, signed[ends]) * self._linked(question, z, own[ends])

            found = self._search(known, heights, floor := self.top - signed**2 / 2, linear)
            if (known.regular or question.guides) and not (question.curve or _are_done(found)):
                # The likelihood may be regular, but the quantity has a jump, a pole or a plateau.
                more = self.landmarks(widest, True)
                for guide, sign in product(question.guides, (-1, 1)):
                    more = more.plus(*self.extremes(guide, own, sign * signed)[:2], most=_SHARED)
                found = self._search(more, heights, floor, linear)
            parts.append(found)
        return Extremes(*map(np.concatenate, zip(*parts, strict=True)))

    def _linked(self, question: Question, z: np.ndarray, cells: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return question.linked(self.values(z, question.reads_labels), cells)

    def bounds(self, question: Question, roots: np.ndarray) -> Bounds:
        """Each cell's likelihood-ratio bound, in a row for each signed root deviance."""
        if not len(self.centre):
            values = np.tile(question.at(self.values(self.centre)), (len(roots), 1))
            return Bounds(values, np.full(question.size, False))
        cells = every = np.arange(question.size)
        cheap = self.landmarks(float(np.abs(roots).max())).regular and self.rows < _CHEAP_ROWS
        if sparse := question.curve and not cheap:
            # Closer at early times, where a linear axis passes through the logarithms fastest.
            spacing = np.linspace(0, 1, _CURVE_KNOTS) ** 1.5
            cells = np.unique(np.round(spacing * (question.size - 1)).astype(int))
        found = self.extremes(question, np.tile(cells, len(roots)), roots.repeat(len(cells)))
        signs = np.copysign(1, roots)[:, None]
        height = np.where(found.endless, np.inf, found.height).reshape(len(roots), -1)
        if sparse:
            knots = found.z.reshape(len(roots), -1, 1, len(self.centre))
            envelope = np.fmax.reduce(signs[:, None] * self._linked(question, knots, every), axis=1)
            envelope[:, cells], height = height, envelope
        if self.irregular:
            wider = self.irregular_ends(float(ndtr(-np.abs(roots)).sum()))[:, None]
            height = np.fmax(
                height,
                np.fmax.reduce(signs[:, None] * self._linked(question, wider, every), axis=1),
            )
        bounds, short = question.unlink(signs * height), np.full(question.size, False)
        inside = found.loglik > self.top - (each := roots.repeat(len(cells))) ** 2 / 2 + _OFF_CUTOFF
        for i in np.flatnonzero(
            inside & ~(found.settled | found.endless) & np.isfinite(found.height)
        ):
            cell = cells[i % len(cells)]
            short[cell] |= self._is_short(question, cell, each[i], found.z[i])
        for face in () if question.curve or _are_done(found) else self.faces:
            left = roots**2 - 2 * max(self.top - face.top, 0)
            if (left > 0).all():
                there = face.bounds(question, np.copysign(np.sqrt(left), roots)).values
                bounds = signs * np.fmax(signs * bounds, signs * there)
        if question.divisor:
            ends = self.bounds(question.divisor, np.abs(roots).max() * np.array([-1, 1])).values
            bounds = np.where(ends.prod(axis=0) < 0, signs * np.inf, bounds)
        return Bounds(bounds, short)

    def _is_short(self, question: Question, cell: int, root: float, z: np.ndarray) -> bool:
        """Whether an end that is inside the region could go further, so that nothing holds it."""
        ways = ndtri(sobol(len(z), _DIRECTIONS))
        moves = ways / np.linalg.norm(ways, axis=1, keepdims=True) @ whitening(self.information).T
        near = np.clip(z + _PROBE * moves, *self.objective.box)
        near = near[self.objective.evaluate_many(near) >= self.top - root**2 / 2]
        points = np.vstack([self.centre, z, near])[:, None]
        start, end, *rest = np.sign(root) * self._linked(question, points, np.array([cell]))[:, 0]
        return bool(np.fmax.reduce([end, *rest]) > end + _FURTHER * abs(end - start))

    def wald_bounds(self, question: Question, roots: np.ndarray) -> np.ndarray:
        """Each cell's Wald bounds, shaped as in `bounds`, by the delta method on its link."""
        cells, frame = np.arange(question.size), _WALD_STEP * whitening(self.information)
        linked = partial(self._linked, question, cells=cells)
        with np.errstate(all="ignore"):
            slopes = differences(linked, self.centre[None], frame[None], False)[0]
            errors = np.sqrt((slopes @ self.covariance * slopes).sum(axis=-1))
            bounds = linked(self.centre[None]) + roots[:, None] * errors
        # A quantity has no slope at an edge of its range, and yet may leave that edge nearby.
        if len(level := np.flatnonzero(~(errors > 0) | np.isinf(errors))):
            for row, root in zip(bounds, roots, strict=True):
                around = np.sign(root) * self._linked(
                    question, self._ellipsoid(root)[:, None], level
                )
                row[level] = np.sign(root) * np.fmax.reduce(around)
        return question.unlink(bounds)

    def _ellipsoid(self, root: float) -> np.ndarray:
        """Wald's ellipsoid: its centre, the ends of each coordinate, and evenly spread points."""
        sizes, axes = np.linalg.eigh(self.covariance)
        frame = axes * np.sqrt(np.maximum(sizes, 0))
        ways = np.vstack([frame, ndtri(sobol(len(sizes), _DIRECTIONS))])
        moves = root * (ways / np.linalg.norm(ways, axis=1, keepdims=True)) @ frame.T
        return np.clip(self.centre + np.vstack([0 * moves[0], moves, -moves]), *self.objective.box)
