"""The probability of a failure by given causes, and draws of the cause."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

import numpy as np

from bayeslife.data.causes import cause_name
from bayeslife.errors import unknown
from bayeslife.laws.law import BaseLaw
from bayeslife.probability.spans import Span
from bayeslife.probability.tails import NEVER, Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.control import iterate
from bayeslife.symbolic.expression import Value

if TYPE_CHECKING:
    from bayeslife.families.family import Family
    from bayeslife.families.univariate import Univariate

CauseNames = str | int | Collection[str | int]
"""One cause, or several."""
LogShare = Callable[[Value], Value]
"""The log share of the failures at a time that count."""
_REACH, _SPACING = 3.75, 1 / 14
"""The tanh-sinh rule's range and step. It comes within 1e-29 of the ends, for 8 digits or more."""


def cause_positions(family: Family, names: CauseNames) -> tuple[int, ...]:
    if not family.structure.causes:
        raise ValueError(f"{family.name} has no causes; see bayeslife.competing.")
    many = isinstance(names, Collection) and not isinstance(names, str)
    wanted = [*map(cause_name, names if many else [names])]  # type: ignore[arg-type]
    for name in (name for name in wanted or [""] if name not in family.structure.causes):
        raise ValueError(unknown("cause", name, family.structure.causes))
    return tuple(sorted({*map(family.structure.causes.index, wanted)}))


def log_share(family: Univariate, causes: tuple[int, ...], t: Value, /, **params: Value) -> Value:
    return family.log_cause_share(causes, t, **params)


def _log_mean_share(
    family: Univariate, share: LogShare, start: Value, end: Value, params: dict[str, Value]
) -> Value:
    """The causes' log share of a span's failures: a ratio of sums, so all shares add up to 1."""
    bounded = (start > 0) & (end < np.inf)

    def add_node(s: Value, own: Value, whole: Value) -> tuple[Value, ...]:
        log_u, log_rest = Tails.of_logit(np.pi * xp.sinh(s))
        between = xp.log(start) + xp.exp(log_u) * xp.log(end / start)
        x = xp.where(
            bounded, between, xp.where(start > 0, xp.log(start) - log_u, xp.log(end) + log_u)
        )
        stretch = x + xp.where(bounded, log_u, 0.0) + log_rest + xp.log1p(xp.sinh(s) ** 2) / 2
        term = family.log_density_at(xp.exp(x), **params) + stretch
        usable = abs(term) < np.inf
        part = xp.where(usable, term + share(xp.exp(x)), NEVER)
        term = xp.where(usable, term, NEVER)
        return (
            s < _REACH - _SPACING / 2,
            s + _SPACING,
            xp.logaddexp(own, part),
            xp.logaddexp(whole, term),
        )

    _, own, whole = iterate(add_node, -_REACH, NEVER, NEVER)
    return xp.where(whole > NEVER, own - whole, NEVER)


def log_cause_mass(
    family: Univariate, causes: tuple[int, ...], span: Span, /, **params: Value
) -> Value:
    """The log probability of a failure in the span by these causes; at an exact time, a density."""
    if span.exact:
        return family.log_cause_density(causes, span.time, **params)
    return log_shared_mass(family, lambda t: log_share(family, causes, t, **params), span, params)


def log_shared_mass(
    family: Univariate, share: LogShare, span: Span, params: dict[str, Value]
) -> Value:
    """The log of the integral, over a span, of the density times a share that varies with time."""
    assert span.upper is not None
    upper, breaks = span.upper, family.break_times(**params)

    def add_piece(start: Value, total: Value) -> tuple[Value, ...]:
        end = upper
        for time in breaks:
            end = xp.where((start < time) & (time < end), time, end)
        mass = family.log_between(start, end, **params)
        mean = xp.when(
            mass > NEVER,
            lambda a, b: _log_mean_share(family, share, a, b, params),
            start,
            end,
            other=NEVER,
        )
        return end < upper, end, xp.logaddexp(total, mass + mean)

    lower = 0.0 if span.lower is None else span.lower
    return iterate(add_piece, lower, NEVER, enter=lower < upper)[1]


def log_incidence(
    family: Univariate, causes: tuple[int, ...], start: Value, t: Value, /, **params: Value
) -> Value:
    """The log probability of a failure by these causes up to ``t``, given survival to ``start``."""
    alive = family.tails_at(start, **params).logsf
    return log_cause_mass(family, causes, Span(start, t), **params) - alive


def draw_causes(law: BaseLaw, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw the name of a cause for a failure at each time."""
    names = law.family.structure.causes
    shares = [law.run(log_share, times, settings=((i,),)) for i in range(len(names))]
    return np.array(names)[np.argmax(shares + rng.gumbel(size=np.shape(shares)), axis=0)]
