"""Dependent competing risks: the first failure of a pair, and which member it was."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Self

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.families.anchors import Anchor, DataSummary
from bayeslife.families.bivariate import Bivariate
from bayeslife.families.constraints import Constraint
from bayeslife.families.family import Family, Recipe, block_recipe
from bayeslife.families.spikes import ExactRows
from bayeslife.families.submodels import Embedding
from bayeslife.families.univariate import Member, Univariate
from bayeslife.probability.spans import Span
from bayeslife.probability.tails import Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Truth, Value

BOTH = "both"
_FAR = (1e100, 1e150)
"""Between these times, a tail that is a power law shows its power."""
_INDEX_ROUNDING = 1e-9


class FirstFailure(Univariate):
    """The earlier of a pair's two times.

    ``S(t) = P(Y1 > t, Y2 > t)``. The cause is the first member, the second, or both at once.
    Support: t > 0.

    Source: Feizjavadian and Hashemi (2015), "Analysis of dependent competing risks in the presence
    of progressive hybrid censoring using Marshall–Olkin bivariate Weibull distribution".
    """

    def __init__(self, pair: Bivariate, members: tuple[str, str]) -> None:
        self.pair, self.parameters, self.cause_names = pair, pair.parameters, (*members, BOTH)
        self.threshold_names, self.defective = pair.threshold_names, pair.defective

    def _recipe(self) -> Recipe:
        return block_recipe("competing", self.pair.recipe, *self.cause_names[:2])

    def _log_densities(self, t: Value, params: dict[str, Value]) -> list[Value]:
        now, later = Span.at(t), Span(t, None)
        boxes = ((now, later), (later, now), (now, now))
        return [self.pair.log_box(*box, **params) for box in boxes]

    def log_density(self, t: Value, /, **params: Value) -> Value:
        return xp.logsumexp(*self._log_densities(t, params))

    def log_cause_density(self, causes: tuple[int, ...], t: Value, /, **params: Value) -> Value:
        densities = self._log_densities(t, params)
        return xp.logsumexp(*(densities[i] for i in causes))

    def log_cause_share(self, causes: tuple[int, ...], t: Value, /, **params: Value) -> Value:
        densities = self._log_densities(t, params)
        return xp.logsumexp(*(densities[i] for i in causes)) - xp.logsumexp(*densities)

    def tails(self, t: Value, /, **params: Value) -> Tails:
        return self.pair.orthant(t, t, "min", **params).flipped()

    def _members(self, params: dict[str, Value]) -> list[Member]:
        return [self.pair.marginal(member, **params) for member in (0, 1)]

    def tail_indices(self, /, **params: Value) -> tuple[Value, Value]:
        near, far = (self.tails(t, **params).logsf for t in _FAR)
        power = (near - far) / np.log(_FAR[1] / _FAR[0]) * (1 - _INDEX_ROUNDING)
        return np.inf, xp.where(power > 0, power, np.inf)

    def break_times(self, /, **params: Value) -> tuple[Value, ...]:
        return tuple(t for each, own in self._members(params) for t in each.landmark_times(**own))

    def with_causes(self, causes: tuple[int, ...], kept: bool, /, **params: Value) -> Member:
        if causes not in ((0,), (1,)):
            first, second, _ = self.cause_names
            raise ValueError(
                f"A common shock is part of each member's life. Name {first!r} or {second!r}."
            )
        return self.pair.marginal(causes[0] if kept else 1 - causes[0], **params)

    def adapted_to(self, data: Observations) -> Self:
        adapted, (first, second, _) = self.pair.adapted_to(data), self.cause_names
        return self if adapted is self.pair else type(self)(adapted, (first, second))

    def admits(self, /, **params: Value) -> Truth:
        return self.pair.admits(**params)

    def constraints(self, /, *times: Value, **params: Value) -> list[Constraint]:
        return [
            each._replace(member=0, cause=each.member if self.pair.margins else None)
            for each in self.pair.constraints(*times, *times, **params)
        ]

    def absorb(self, target: str, log_factor: Value, /, **params: Value) -> dict[str, Value]:
        return self.pair.absorb(target, log_factor, **params)

    @property
    def order(self) -> tuple[str, ...]:
        return self.pair.order

    def anchor(self, name: str, summary: DataSummary, /, **known: Value) -> Anchor:
        alike = summary._replace(members=(summary,) * len(self.pair.margins))
        return self.pair.anchor(name, alike, **known)

    def spike(self, rows: ExactRows, /, **params: Value) -> str | None:
        return self.pair.spike(rows._replace(bits=0 * rows.bits), **params)

    def embeddings(self, small: Family) -> Iterator[Embedding]:
        if isinstance(small, FirstFailure) and small.cause_names == self.cause_names:
            yield from self.pair.embeddings(small.pair)
