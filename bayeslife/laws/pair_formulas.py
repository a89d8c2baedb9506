"""The functions of a pair's law, in the form in which they are recorded."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayeslife.probability.spans import ALWAYS, Span
from bayeslife.probability.tails import Kind, Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

if TYPE_CHECKING:
    from bayeslife.families.bivariate import Bivariate
_JUST_BELOW = 1 - 1e-15
"""Rounding must not move a node across the diagonal, where the slopes jump."""


def pair_logpdf(family: Bivariate, y1: Value, y2: Value, /, **params: Value) -> Value:
    return family.log_box(Span.at(y1), Span.at(y2), **params)


def log_orthant(family: Bivariate, kind: Kind, y1: Value, y2: Value, /, **params: Value) -> Value:
    return family.orthant(y1, y2, kind, **params).logcdf


def log_box_between(family: Bivariate, /, *ends: Value, **params: Value) -> Value:
    """The log probability of a box, from the first member's two ends and then the second's."""
    return family.log_box(Span(ends[0], ends[1]), Span(ends[2], ends[3]), **params)


def _box(family: Bivariate, member: int, own: Span, other: Span, params: dict[str, Value]) -> Value:
    return family.log_box(*((own, other) if member == 0 else (other, own)), **params)


def log_conditional_sf(
    family: Bivariate, member: int, failed: bool, t: Value, given: Value, /, **params: Value
) -> Value:
    other = Span.at(given) if failed else Span(given, None)
    later = _box(family, member, Span(t, None), other, params)
    return Tails.of_logit(later - _box(family, member, Span(None, t), other, params)).logcdf


def _quantile(family: Bivariate, member: int, tails: Tails, params: dict[str, Value]) -> Value:
    marginal, own = family.marginal(member, **params)
    return (marginal.quantile_at if marginal.defective else marginal.quantile)(tails, **own)


def ordering_integrands(
    family: Bivariate, below: Value, above: Value, /, **params: Value
) -> tuple[Value, ...]:
    """The chance of a tie and of a later second member, given the first's quantile."""
    if closed := family.orderings(**params):
        return closed
    point = Span.at(y1 := _quantile(family, 0, Tails(below, above), params))
    tie = family.log_box(point, point, **params) - family.log_box(point, ALWAYS, **params)
    chances = tie, family.conditional(y1, y1, **params).logsf
    return tuple(xp.where(y1 < np.inf, xp.exp(chance), 0.0) for chance in chances)


def concordance_integrands(
    family: Bivariate, first: int, /, *nodes: Value, **params: Value
) -> tuple[Value, ...]:
    """The integrands of tau and rho where member ``first`` fails first: a smooth triangle."""
    outer, inner = Tails(*nodes[:2]), Tails(*nodes[2:])
    late = _quantile(family, 1 - first, outer, params)
    marginal, own = family.marginal(first, **params)
    side = marginal.tails_at(late, **own)
    u = Tails(side.logcdf + inner.logcdf, xp.logaddexp(side.logsf, side.logcdf + inner.logsf))
    early = marginal.quantile(u.balanced(), **own)

    def slope(member: int, time: Value, other: Value) -> Value:
        point = Span.at(time)
        joint = _box(family, member, point, Span(None, other), params)
        return joint - _box(family, member, point, ALWAYS, params)

    early = xp.minimum(early, late * _JUST_BELOW)
    slopes = slope(first, early, late) + slope(1 - first, late, early)
    copula = _box(family, first, Span(None, early), Span(None, late), params)
    reached = early > 0
    return tuple(xp.where(reached, xp.exp(x + side.logcdf), 0.0) for x in (slopes, copula))
