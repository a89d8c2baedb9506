"""A unit of a group that the data have not seen: the mean of the laws over the group's effects."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple, cast

import numpy as np

from bayeslife.errors import unknown
from bayeslife.families.combinators.frail import GammaMixed
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.breaks import moves_breaks
from bayeslife.likelihood.design import Design
from bayeslife.likelihood.effects import GAMMA, NORMAL
from bayeslife.likelihood.groups import Group, correlated, correlation_names
from bayeslife.likelihood.regression import Regression
from bayeslife.results.questions import AT_ONCE, Values, batch_shape

NewGroup = bool | str | Sequence[str]
"""Whether a prediction is for new groups; or the groupings in which it is."""
Mean = Callable[[Values, np.ndarray, np.ndarray, dict[str, np.ndarray]], np.ndarray]
"""An answer at some values, for rows of the design with their shares and further offsets."""

_RULES = ((1.0, 6.0), (0.5, 8.0), (0.25, 10.0), (0.125, 14.0), (0.0625, 20.0))
"""The trapezoid rule's steps and reaches in normal scores, tried until two agree."""
_ACROSS_BREAKS = (1 / 128, 7.0)
"""The one rule for a law whose breaks move with the effect. A jump costs it up to 0.2%."""
_AGREEMENT, _MOST_NODES, _MOST_AXES = 1e-4, 7000, 2
USUAL_NODES = 100


def new_groups(regression: Regression, new_group: NewGroup) -> tuple[Group, ...]:
    """The effects to average over. A grouping within a new one is new too."""
    if not new_group:
        return ()
    if not regression.groups:
        raise ValueError("new_group= is for a model with a group term, such as (1 | group).")
    known = list(dict.fromkeys(name for group in regression.groups for name in group.columns))
    names = [new_group] if isinstance(new_group, str) else new_group
    names = list(names) if isinstance(names, Sequence) else known
    for name in (name for name in names if name not in known):
        raise ValueError(unknown("grouping", str(name), known))
    return tuple(group for group in regression.groups if set(group.columns) & set(names))


def unnamed_groupings(regression: Regression, named: Collection[str]) -> list[str]:
    """The groupings that some covariates leave out, if their effects can be averaged over."""
    columns = dict.fromkeys(x for group in regression.groups for x in group.columns)
    absent = [name for name in columns if name not in named]
    return absent if len(_axes(new_groups(regression, absent))[0]) <= _MOST_AXES else []


def _axes(groups: Sequence[Group], closed: bool = True) -> tuple[list[list[Group]], Group | None]:
    """The sets of effects that each need a quadrature, and the frailty that needs none."""
    frailty = next((g for g in groups if closed and g.law == GAMMA and g.target == "hazard"), None)
    axes: dict[str, list[Group]] = {}
    for group in (group for group in groups if group is not frailty):
        axes.setdefault(group.target if group.law == NORMAL else group.effects, []).append(group)
    return list(axes.values()), frailty


def _variance(groups: Sequence[Group], values: Values, design: Design) -> np.ndarray:
    """The variance that normal effects on one target give each row."""
    total = np.zeros(())
    for term in correlated(groups):
        parts = [g.scale(values)[..., None] * design.loadings.get(g.effects, 1.0) for g in term]
        total = total + sum(x**2 for x in parts)
        for name, (a, b) in zip(correlation_names(term), combinations(parts, 2), strict=True):
            total = total + 2 * np.asarray(values[name])[..., None] * a * b
    return np.maximum(total, 0)


class NewGroups(NamedTuple):
    """The mean over ``axes`` of independent effects, and in closed form over a ``frailty``."""

    regression: Regression
    axes: list[list[Group]]
    frailty: Group | None

    @classmethod
    def of(cls, regression: Regression, groups: Sequence[Group], wanes: bool = False) -> NewGroups:
        """The mean over these effects. An effect that ``wanes`` does so within each group."""
        if wanes and any(group.slope for group in groups):
            raise ValueError("waning= cannot average over a new group's random slopes.")
        axes, frailty = _axes(groups, closed=not wanes)
        if len(axes) > _MOST_AXES:
            raise ValueError(
                f"new_group= can average over effects on at most {_MOST_AXES} targets. Name fewer "
                "groupings in it."
            )
        return cls(regression, axes, frailty)

    def law(self, law: Law | PairLaw, values: Values) -> Law | PairLaw:
        """The law averaged over the frailty, if there is one."""
        if self.frailty is None:
            return law
        family = GammaMixed(cast(Law, law).family)
        variance = np.nan_to_num(np.asarray(values[self.frailty.deviation]))[..., None]
        return family(**law.params, **{family.added: variance})

    def _by_rule(
        self,
        mean: Mean,
        values: Values,
        design: Design,
        rows: np.ndarray,
        shares: np.ndarray,
        rule: tuple[float, float],
    ) -> np.ndarray:
        nodes = np.arange(-rule[1], rule[1] + rule[0] / 2, rule[0])
        weights = (heights := np.exp(-(nodes**2) / 2)) / heights.sum()
        grids = [x.ravel() for x in np.meshgrid(*[nodes] * len(self.axes))]
        shares = reduce(np.multiply.outer, [weights] * len(self.axes), shares).ravel()
        own, offsets = design.take(rows), dict[str, np.ndarray]()
        for (first, *_), groups, scores in zip(self.axes, self.axes, grids, strict=True):
            if first.law == NORMAL:
                scale = np.sqrt(_variance(groups, values, own))
            else:
                scale = first.scale(values)[..., None]
            effects = first.law.quantile(scores, scale[..., None])
            effects = np.broadcast_to(effects, (*effects.shape[:-2], rows.shape[-1], len(scores)))
            flat = effects.reshape(*effects.shape[:-2], -1)
            offsets[first.target] = offsets.get(first.target, 0.0) + flat
        return mean(values, rows.repeat(len(shares) // rows.shape[-1], -1), shares, offsets)

    def mean(
        self,
        mean: Mean,
        values: Values,
        design: Design,
        rows: np.ndarray,
        shares: np.ndarray,
        cost: int,
        cells: int,
    ) -> np.ndarray:
        """The answer with each of ``rows`` spread over the effects. One law's answer has a cost."""
        arrays = {name: np.asarray(x) for name, x in values.items()}
        shape = batch_shape(arrays)
        work = cost * cells * len(shares) * int(np.prod(shape[:-1])) * USUAL_NODES ** len(self.axes)
        if len(shape) > 1 and shape[0] > 1 and work > AT_ONCE:
            halves = (
                {n: x[part] if x.shape[: len(shape)] == shape else x for n, x in arrays.items()}
                for part in (slice(shape[0] // 2), slice(shape[0] // 2, None))
            )
            return np.concatenate(
                [self.mean(mean, x, design, rows, shares, cost, cells) for x in halves]
            )
        rules = [x for x in _RULES if (2 * x[1] / x[0]) ** len(self.axes) < _MOST_NODES]
        if len(self.axes) == cost == 1 and moves_breaks(self.regression, self.axes[0][0].target):
            rules = [_ACROSS_BREAKS]
        found = self._by_rule(mean, values, design, rows, shares, rules[0])
        for rule in rules[1:]:
            before, found = found, self._by_rule(mean, values, design, rows, shares, rule)
            if np.allclose(before, found, _AGREEMENT, 0, equal_nan=True):
                break
        return found
