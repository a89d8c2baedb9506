"""The log-likelihood of one row: the probability of its event region, given its truncation region.

Every backend and every fitter takes its rows from here.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeVar, cast

import numpy as np

from bayeslife.families.combinators.factors import with_steps
from bayeslife.families.declarations import Params
from bayeslife.families.family import Family, valid
from bayeslife.families.univariate import Univariate
from bayeslife.probability.spans import Span
from bayeslife.probability.tails import NEVER
from bayeslife.schemes.laws import RowLaw
from bayeslife.schemes.layout import Layout
from bayeslife.schemes.registry import combined
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

V = TypeVar("V")
F = TypeVar("F", bound=Family)
PREDICTOR_STEP = 1e-5
"""A central difference's step on a link, near the cube root of rounding."""


def _given(loglik: Value, seen: Value) -> Value:
    return xp.where((loglik <= NEVER) | (seen <= NEVER), NEVER, loglik - seen)


def _counted(count: Value, loglik: Value) -> Value:
    return xp.scale(count, loglik)


def log_row(law: RowLaw[V], layout: Layout, row: Mapping[str, V]) -> V:
    """The log-likelihood of a row under a family's formulas, or under any PyMC distribution."""
    loglik = combined(layout.schemes).log_observed(law, layout, row)
    if layout.truncation:
        loglik = law.apply(_given, loglik, law.log_seen(layout, row))
    return law.apply(_counted, row["count"], loglik) if layout.has_count else loglik


class _FamilyLaw(NamedTuple):
    """A `RowLaw` by a family's own formulas."""

    family: Family
    params: Params

    def log_events(self, layout: Layout, row: Mapping[str, Value]) -> Value:
        scheme, names = combined(layout.schemes), layout.events.columns

        def of_kind(code: int, *held: Value) -> Value:
            own = dict(zip(names, held, strict=True))
            return scheme.log_event(self.family, layout, code, own, self.params)

        values = [row[name] for name in names]
        if len(layout.codes) == 1:
            return of_kind(layout.codes[0], *values)
        loglik: Value = np.nan
        for code in layout.codes:
            is_kind = xp.equal(row["code"], code)
            loglik = xp.when(is_kind, partial(of_kind, code), *values, other=loglik)
        return loglik

    def log_seen(self, layout: Layout, row: Mapping[str, Value]) -> Value:
        first, *others = layout.truncation_spans(row)
        seen = self.family.log_probability(first, *others, **self.params)
        if first.upper is None:
            return seen
        # An infinite limit is none, so it keeps the units that never fail.
        unlimited = self.family.log_probability(Span(first.lower), **self.params)
        return xp.where(first.upper < np.inf, seen, unlimited)

    def log_survival(self, time: Value) -> Value:
        return cast(Univariate, self.family).tails_at(time, **self.params).logsf

    def log_hazard(self, time: Value) -> Value:
        return cast(Univariate, self.family).log_hazard_at(time, **self.params)

    def apply(self, formula: Callable[..., Value], *values: Value) -> Value:
        return formula(*values)


def row_loglik(family: Family, layout: Layout, /, *values: Value, **params: Value) -> Value:
    """The log-likelihood of a row whose ``values`` are the layout's columns."""
    row = dict(zip(layout.columns, values, strict=True))
    return log_row(_FamilyLaw(family, params), layout, row)


def event_loglik(family: Family, layout: Layout, /, *values: Value, **params: Value) -> Value:
    """The log probability of a row's event region alone."""
    row = dict(zip(layout.columns, values, strict=True))
    return _FamilyLaw(family, params).log_events(layout, row)


def shifted(
    family: Family, params: dict[str, Value], offsets: Mapping[str, Value]
) -> dict[str, Value]:
    """``params``, with some of them moved along their links."""
    return params | {
        name: family.parameter(name).domain.in_row(params[name], offset)
        for name, offset in offsets.items()
    }


def moved_law(
    family: F, params: dict[str, Value], offsets: Mapping[str, Value]
) -> tuple[F, dict[str, Value]]:
    """A row's family and parameters. Beside the offsets may be what it carries from its past."""
    carried = {name: x for name, x in offsets.items() if name not in params}
    moved = shifted(family, params, {name: x for name, x in offsets.items() if name in params})
    if not carried:
        return family, moved
    return (family := cast(F, with_steps(family, carried))), family.select_params(moved | carried)


def shifted_loglik(
    family: Family, layout: Layout, targets: tuple[str, ...], /, *values: Value, **params: Value
) -> Value:
    """`row_loglik` at parameters moved by an offset for each target, which come last."""
    width = len(layout.columns)
    family, moved = moved_law(family, params, dict(zip(targets, values[width:], strict=True)))
    return xp.where(
        valid(family, **moved), row_loglik(family, layout, *values[:width], **moved), NEVER
    )


def shifted_log_seen(
    family: Family,
    layout: Layout,
    targets: tuple[str, ...],
    units: Value,
    /,
    *values: Value,
    **params: Value,
) -> Value:
    """The log probability of so many units' truncation region, whose ends precede the offsets."""
    row = dict(zip(layout.truncation_columns, values, strict=False))
    family, moved = moved_law(family, params, dict(zip(targets, values[len(row) :], strict=True)))
    seen = xp.where(valid(family, **moved), _FamilyLaw(family, moved).log_seen(layout, row), NEVER)
    return xp.scale(units, seen)
