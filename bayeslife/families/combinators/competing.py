"""A unit that fails at the first of several independent causes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Self

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.families.combinators.block import is_simple
from bayeslife.families.combinators.composite import Composite, Reparametriser
from bayeslife.families.constraints import Constraint
from bayeslife.families.declarations import CauseFactor, Search, StartingValues, Swap
from bayeslife.families.family import Recipe, block_recipe, recipe_of
from bayeslife.families.reparametrisation import DataSummary, Reparametrisation
from bayeslife.families.univariate import Member, Univariate
from bayeslife.probability.tails import NEVER, Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

_MEDIAN_TO_END = 3.0
"""About how much the cumulative hazard grows from the median failure to the last time seen."""


class Competing(Composite):
    """Independent competing risks.

    ``S = S_1 * S_2 * ...``. A failure by one cause has the density of that cause's hazard times
    ``S``. Support: from the earliest start of a cause's to the earliest end.

    Source: Cox (1959), "The analysis of exponentially distributed life-times with two types of
    failure".
    """

    is_linear = True

    def __init__(self, causes: Mapping[str, Univariate]) -> None:
        super().__init__(causes)
        self.structure = self.structure._replace(causes=self.titles)
        self.defective = all(each.defective for each in self.components)

    def _recipe(self) -> Recipe:
        recipe = block_recipe("competing", *(recipe_of(each) for each in self.components))
        return {**recipe, "titles": list(self.titles)}

    def _called(self, i: int) -> str:
        return f"cause {self.titles[i]}"

    def with_components(self, components: Sequence[Univariate]) -> Self:
        return type(self)(dict(zip(self.titles, components, strict=True)))

    def _constraint_of(self, i: int, constraint: Constraint) -> Constraint:
        inner = constraint.optional or constraint.cause is not None
        return constraint._replace(cause=i, optional=inner)

    def _log_claims(self, t: Value, params: Mapping[str, Value]) -> list[Value]:
        return [each.log_hazard_at(t, **own) for each, own in self.members(params)]

    def log_hazard(self, t: Value, /, **params: Value) -> Value:
        return xp.logsumexp(*self._log_claims(t, params))

    def log_cause_share(self, causes: tuple[int, ...], t: Value, /, **params: Value) -> Value:
        hazards = self._log_claims(t, params)
        return xp.logsumexp(*(hazards[i] for i in causes)) - xp.logsumexp(*hazards)

    def log_cause_density(self, causes: tuple[int, ...], t: Value, /, **params: Value) -> Value:
        hazards, alive = self._log_claims(t, params), self.tails_at(t, **params).logsf
        return xp.where(alive > NEVER, xp.logsumexp(*(hazards[i] for i in causes)) + alive, NEVER)

    def tails(self, t: Value, /, **params: Value) -> Tails:
        tails = [each.tails_at(t, **own) for each, own in self.members(params)]
        log_cumhazard = xp.logsumexp(*(each.log_cumhazard for each in tails))
        return Tails.of_cumhazard(-sum(each.logsf for each in tails), log_cumhazard)

    def log_density(self, t: Value, /, **params: Value) -> Value:
        alive = self.tails(t, **params).logsf
        return xp.where(alive > NEVER, self.log_hazard(t, **params) + alive, NEVER)

    def support(self, /, **params: Value) -> tuple[Value, Value]:
        lower, upper = zip(
            *(each.support(**own) for each, own in self.members(params)), strict=True
        )
        return reduce(xp.minimum, lower), reduce(xp.minimum, upper)

    def tail_indices(self, /, **params: Value) -> tuple[Value, Value]:
        def thinning(each: Univariate, own: dict[str, Value]) -> Value:
            levels_off = each.tails_at(np.inf, **own).logsf > NEVER
            return xp.where(levels_off, 0.0, each.tail_indices(**own)[1])

        total = sum(thinning(*member) for member in self.members(params))
        return np.inf, xp.where(total > 0, total, np.inf)

    def with_causes(self, causes: tuple[int, ...], kept: bool, /, **params: Value) -> Member:
        left = {x: self.components[i] for i, x in enumerate(self.titles) if (i in causes) == kept}
        if not left:
            raise ValueError("Without any of its causes, a unit never fails. Keep one at least.")
        family = type(self)(left)
        return family, family.select_params(params)

    def _data_for(self, i: int, data: Observations) -> Observations:
        """The failures that may be this cause's; the others are censored."""
        bits = data.cause_bits(self.titles)
        own = data.event & ((bits == 0) | (bits >> i & 1 == 1))
        return data.with_times(data.time, own, data.truncation)

    @property
    def search(self) -> Search:
        return super().search._replace(factors=self._factors)

    def _factors(self, data: Observations) -> dict[str, CauseFactor]:
        bits = data.cause_bits(self.titles)[data.event]
        if not ((bits > 0) & (bits & (bits - 1) == 0)).all():
            return {}
        return {
            title: CauseFactor(
                each, self._data_for(i, data), {x: self._name(i, x) for x in each.names}
            )
            for i, (title, each) in enumerate(zip(self.titles, self.components, strict=True))
        }

    def _has_one_maximum(self, data: Observations) -> bool:
        causes = self._factors(data).values()
        return bool(causes) and all(is_simple(each, own) for each, own, _ in causes)

    def _latest_start(self, data: Observations) -> float:
        known = [
            data.upper[(data.cause_bits(self.titles) == 1 << i) & (data.count > 0)]
            for i, each in enumerate(self.components)
            if each.structure.thresholds
        ]
        return max(float(times.min(initial=data.failure_range[1])) for times in known)

    def _locate(
        self,
        i: int,
        reparametrise: Reparametriser,
        summary: DataSummary,
        known: Mapping[str, Value],
    ) -> Reparametrisation:
        """Centre a cause by its hazard up to the last time, which the data bound at any shape."""
        accrued = summary.tails.log_cumhazard + np.log(_MEDIAN_TO_END / len(self.components))
        tails = Tails.of_cumhazard(xp.exp(accrued), accrued)
        return reparametrise(summary._replace(time=summary.last, tails=tails))

    def _taking(self, parts: np.ndarray) -> tuple[np.ndarray, StartingValues]:
        return parts, {}

    def _is_seen(self, i: int, data: Observations) -> bool:
        return bool(data.count @ (data.cause_bits(self.titles) == 1 << i))

    def _swap(self, i: int, j: int) -> Swap:
        return super()._swap(i, j)._replace(causes=(self.titles[i], self.titles[j]))

    def _places_of(self, titles: Sequence[str]) -> Iterator[tuple[int, ...]]:
        if set(titles) <= set(self.titles):
            yield tuple(map(self.titles.index, titles))
