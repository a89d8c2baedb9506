"""A marginal likelihood and its gradient in native code, for a sampler.

Each vector holds several groups. Newton's method finds each integrand's peak, and the trapezoid
rule then walks out to both sides until the integrand has died away. That needs one smooth peak, so
its users check it against `integrals.py`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bayeslife.likelihood.compiled_rows import RowStructure, points_of, row_table, row_terms
from bayeslife.likelihood.effects import NormalEffects
from bayeslife.likelihood.integrals import Integral
from bayeslife.likelihood.marginal import Marginal
from bayeslife.likelihood.rows import shifted_loglik
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.kernels import KEPT
from bayeslife.symbolic.backends.machine import WIDEST
from bayeslife.symbolic.backends.sums import AtPoints, AtRows, MemberSum, Memory, RowSum
from bayeslife.symbolic.control import iterate, value_and_slope
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.recording import Recordable, recorded

_NEAR, _LONGEST, _MOST_STEPS = 0.3, 2.0, 200
"""Newton's last step, in the peak's widths; its longest, in a row's widths; and their number."""
_PER_WIDTH, _PER_ROW_WIDTH = 0.8, 0.8
"""The trapezoid rule's step resolves both the peak and a single row's own fall, to about 1e-5."""
_FINER = 0.6
"""A draw's share of that step, at which its distribution function is right to 0.001."""
_DROP, _MOST_NODES = 13.0, 2000
"""The fall of the log integrand at which a walk ends, and the most nodes on each side."""


def _bends(structure: RowStructure, /, *values: Value) -> list[Value]:
    """A row's first two derivatives in the group's effect."""
    lean = structure._replace(moving=())
    terms = row_terms(lean, lean.layouts[0], 2, *values)
    return [terms[len(lean.axes)], terms[-1]]


class _Integrand(NamedTuple):
    """One group's integrand within a formula. ``ends`` place its members in a ``table``."""

    rows: RowStructure
    law: NormalEffects
    table: int
    ends: Sequence[Value]
    point: Sequence[Value]
    scale: Value
    steepness: Value

    @classmethod
    def of(cls, rows: RowStructure, law: NormalEffects, table: int, *values: Value) -> _Integrand:
        return cls(rows, law, table, values[:2], values[2:-2], *values[-2:])

    def sums(self, effect: Value, order: int) -> list[Value]:
        """The members' log-likelihood, and at order 1 its gradient; or at order 2, `_bends`."""
        rows, [layout] = self.rows, self.rows.layouts
        formula = (_bends, (rows,)) if order == 2 else (row_terms, (rows, layout, order))
        body = recorded(*formula, rows.arity(layout))
        return MemberSum(body, self.table).totals(*self.ends, *self.point, effect)

    def rule(self) -> tuple[Value, Value]:
        """The score near the peak, and the trapezoid rule's step."""
        law, scale = self.law, self.scale
        row_width = 1 / (scale * self.steepness)

        def prior_slope(score: Value) -> Value:
            return value_and_slope(lambda x: law.log_density(x, scale), score)[1]

        def newton(score: Value, _: Value, steps: Value) -> tuple[Value, ...]:
            effect, stretch = value_and_slope(lambda x: law.effect(x, scale), score)
            first, second = self.sums(effect, 2)
            slope, bend = value_and_slope(prior_slope, score)
            curvature = xp.maximum(-second, 0) * stretch**2 - bend
            step = (first * stretch + slope) / curvature
            going = (abs(step) * xp.sqrt(curvature) > _NEAR) & (steps < _MOST_STEPS)
            longest = _LONGEST * row_width * (1 + steps / 4)
            step = xp.minimum(xp.maximum(step, -longest), longest)
            return going, score + step, curvature, steps + 1

        peak, curvature, _ = iterate(newton, 0.0, 1.0, 0.0)
        return peak, 1 / xp.sqrt(curvature / _PER_WIDTH**2 + 1 / (_PER_ROW_WIDTH * row_width) ** 2)


def _onward(node: Value, side: Value, fall: Value) -> tuple[Value, Value, Value]:
    """Whether a walk goes on, its next node and its side. It goes up from 0, and then down."""
    on = (fall < _DROP) & (abs(node) < _MOST_NODES)
    return on | (side > 0), xp.where(on, node + side, -1.0), xp.where(on, side, -1.0)


def _group_terms(
    rows: RowStructure, law: NormalEffects, table: int, /, weight: Value, *values: Value
) -> list[Value]:
    """One group's log integral, and its gradient along the rows' axes, the scale being the last."""
    integrand = _Integrand.of(rows, law, table, *values)
    (peak, step), scale = integrand.rule(), integrand.scale

    def walk(node: Value, side: Value, top: Value, *sums: Value) -> tuple[Value, ...]:
        score = peak + node * step
        effect, stretch = value_and_slope(lambda x: law.effect(score, x), scale)
        prior, prior_slope = value_and_slope(lambda x: law.log_density(score, x), scale)
        loglik, *slopes, last = integrand.sums(effect, 1)
        top = xp.where(xp.equal(node, 0), height := loglik + prior, top)
        share, terms = xp.exp(height - top), [1.0, *slopes, last * stretch + prior_slope]
        added = (total + xp.scale(share, x) for total, x in zip(sums, terms, strict=True))
        return *_onward(node, side, top - height), top, *added

    _, _, top, mass, *moments = iterate(walk, 0.0, 1.0, 0.0, *[0.0] * (1 + len(rows.axes)))
    found = top + xp.log(mass * step), *(moment / mass for moment in moments)
    return [xp.scale(weight, x) for x in found]


def _drawn_effect(
    rows: RowStructure, law: NormalEffects, /, _: Value, first: Value, end: Value, *values: Value
) -> Value:
    """A group's effect given its rows, from a uniform number, which precedes the point.

    The log integrand is taken as straight between nodes. Each cell replaces the chosen one with
    the chance of its share of the mass so far, and what is left of the number stays uniform.
    """
    integrand = _Integrand.of(rows, law, 1, first, end, *values[1:])
    (peak, step), scale = integrand.rule(), integrand.scale
    step = step * _FINER

    def walk(node: Value, side: Value, *state: Value) -> tuple[Value, ...]:
        top, before, total, uniform, *chosen = state
        score = peak + node * step
        height = integrand.sums(law.effect(score, scale), 0)[0] + law.log_density(score, scale)
        top = xp.where(at_peak := xp.equal(node, 0), height, top)
        before = xp.where(abs(node) > 1, before, top)
        rise = xp.maximum(height - before, -2 * _DROP)
        mass = xp.where(at_peak, 0.0, xp.exp(before - top) * xp.exprel(rise))
        share = xp.where(at_peak, 0.0, mass / (total + mass))
        taken = uniform < share
        uniform = xp.where(taken, uniform / share, (uniform - share) / (1 - share))
        cell = (xp.where(taken, *pair) for pair in zip((node, rise), chosen, strict=True))
        return *_onward(node, side, top - height), top, height, total + mass, uniform, *cell

    *_before, uniform, node, rise = iterate(walk, 0.0, 1.0, 0.0, 0.0, 0.0, values[0], 0.0, 0.0)
    grown = uniform * xp.expm1(rise)
    within = uniform * xp.exprel(rise) * xp.logrel(grown)
    return law.effect(peak + (node + xp.where(node > 0, 1, -1) * (within - 1)) * step, scale)


Parts = tuple[tuple[int, RowStructure], ...]
"""The rows of each of a marginal likelihood's integrals, with the sign of its logarithm."""


def over_parts(
    of_group: Recordable, parts: Parts, setting: object, point: Sequence[Value]
) -> list[Value]:
    """The signed sums of a formula of one group's rows, a setting and its members' table."""
    found = []
    for i, (sign, rows) in enumerate(parts):
        body = recorded(of_group, (rows, setting, 2 * i + 1), 3 + len(point))
        found.append([sign * x for x in RowSum(body, 2 * i).totals(*point)])
    return list(map(sum, zip(*found, strict=True)))


class GroupStructure(NamedTuple):
    """All that the code depends on.

    A point is the rows', then the scale, then the root of one failure's information on the effect.
    """

    parts: Parts
    law: NormalEffects

    @property
    def axes(self) -> list[int]:
        return self.parts[0][1].axes

    def totals(self, order: int, /, *point: Value) -> list[Value]:
        """The total and its gradient."""
        return over_parts(_group_terms, self.parts, self.law, point)


def _tables(integral: Integral, structure: RowStructure) -> tuple[np.ndarray, ...]:
    """The groups' codes, largest first; their table; and that of their members, slot by slot.

    A vector's smaller groups repeat a row without weight, and the last vector repeats a group.
    """
    table, codes = integral.rows.table[1], integral.codes
    rows = np.flatnonzero(table["count"] > 0)
    rows = rows[np.argsort(codes[rows], kind="stable")]
    present, firsts, sizes = np.unique(codes[rows], return_index=True, return_counts=True)
    order, count = np.argsort(-sizes, kind="stable"), len(sizes)
    order = np.append(order, [order[-1]] * (-count % WIDEST)).astype(int).reshape(-1, WIDEST)
    slots = sizes[order[:, 0]]
    ends = WIDEST * np.cumsum(slots)[:, None] + np.zeros(WIDEST)
    starts = ends - WIDEST * slots[:, None] + np.arange(WIDEST)
    groups = np.array([np.arange(order.size) < count, starts.ravel(), ends.ravel()], float)
    owners = order.repeat(slots, axis=0)
    slot = (np.arange(len(owners)) - (np.cumsum(slots) - slots).repeat(slots))[:, None]
    members = rows[firsts[owners] + np.minimum(slot, sizes[owners] - 1)].ravel()
    found = row_table(structure, integral.rows.regression, structure.layouts[0], table, members)
    found[0] *= (slot < sizes[owners]).ravel()
    return present[order.ravel()[:count]], groups, found


def tables_of(
    marginal: Marginal, formula: Recordable, grouped: str | None
) -> tuple[Parts, np.ndarray, list[np.ndarray]]:
    """The structure of each integral's rows, the order of the observed groups, and the tables."""
    parts, codes, tables = [], [], list[np.ndarray]()
    for sign, integral in marginal.parts:
        layout = integral.rows.table[0]._replace(has_count=False)
        rows = RowStructure.of(integral.rows.regression, [layout], grouped)._replace(
            formula=formula
        )
        own, *both = _tables(integral, rows)
        parts.append((sign, rows))
        codes.append(own)
        tables += both
    return tuple(parts), codes[0], tables


class CompiledGroups:
    """The structure and the tables of a marginal likelihood."""

    def __init__(self, marginal: Marginal) -> None:
        parts, self.codes, self.tables = tables_of(marginal, shifted_loglik, marginal.group.target)
        self.structure, self.size = GroupStructure(parts, marginal.group.law), marginal.size
        self.group, self.regression = marginal.group, marginal.observed.rows.regression

    def total(self, values: Mapping[str, Value], steepness: float) -> np.ndarray:
        points = points_of(self.regression, values, self.group.scale(values), steepness)
        return _function(self.structure, points.shape[-1])(Memory((), self.tables), points)[..., 0]

    def with_drawn_effects(
        self, values: Mapping[str, Value], steepness: float, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """The values with a draw of each group's effect, given its rows."""
        scale, law = self.group.scale(values), self.group.law
        points = points_of(self.regression, values, scale, steepness).reshape(scale.size, -1)
        uniform = rng.random((scale.size, self.tables[0].shape[1]))
        draw = _drawing(self.structure.parts[0][1], law, points.shape[-1])
        effects = np.empty((scale.size, self.size))
        effects[:, self.codes] = draw(Memory((), self.tables), points, uniform)[
            :, : len(self.codes)
        ]
        empty = np.setdiff1d(np.arange(self.size), self.codes)
        effects[:, empty] = law.draw(np.outer(scale, np.ones(len(empty))), rng)
        effects = effects.reshape(*scale.shape, -1)
        return self.regression.with_effects(values, {self.group.effects: effects})


@lru_cache(maxsize=KEPT)
def _drawing(rows: RowStructure, law: NormalEffects, size: int) -> AtRows:
    return AtRows(recorded(_drawn_effect, (rows, law), 4 + size), 3)


@lru_cache(maxsize=KEPT)
def _function(structure: GroupStructure, size: int) -> AtPoints:
    return AtPoints(recorded(GroupStructure.totals, (structure, 1), size), 0)
