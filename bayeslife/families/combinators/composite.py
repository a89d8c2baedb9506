"""What mixtures and competing risks share: several families, each with its own parameters."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import combinations, permutations, product
from operator import and_
from typing import Self, TypeVar

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.families.anchors import Anchor, DataSummary
from bayeslife.families.family import Family, Swap
from bayeslife.families.parameters import Parameter
from bayeslife.families.spikes import ExactRows, shrinking
from bayeslife.families.submodels import Embedding, Link
from bayeslife.families.univariate import Member, Univariate
from bayeslife.laws.formulas import ppf
from bayeslife.laws.univariate import Law
from bayeslife.probability.tails import TINY
from bayeslife.symbolic.backends.arrays import evaluate
from bayeslife.symbolic.expression import Truth, Value

T = TypeVar("T")
Anchoring = Callable[[DataSummary], Anchor]
_COLLAPSED = 1e-6
"""At this share of the data's range a component has no width, whatever the others have."""
_CAUTION = 2 / 3
"""Of a shape's prior deviation. At full width samplers diverge; at half, the prior overrules."""


class Composite(Univariate):
    """Each component's parameters have its title after their names. ``added`` ones come last."""

    has_spikes = True

    def __init__(
        self, components: Mapping[str, Univariate], added: Sequence[Parameter] = ()
    ) -> None:
        self.titles, self.components = tuple(components), tuple(components.values())
        self.real_line = self.components[0].real_line
        renamed = (
            replace(
                p,
                name=self._name(i, p.name),
                follows=tuple(self._name(i, other) for other in p.follows),
                meaning=f"of {self._called(i)}, {p.meaning or 'a parameter'}",
            )
            for i, component in enumerate(self.components)
            for p in component.parameters
        )
        self.parameters = (*renamed, *added)
        if len(set(self.names)) < len(self.names):
            raise ValueError(f"These give two parameters the same name: {', '.join(self.names)}.")
        kinks = (self._name(i, each.kink) for i, each in enumerate(self.components) if each.kink)
        self.kink = next(kinks, None)
        self.threshold_names = tuple(
            self._name(i, name)
            for i, each in enumerate(self.components)
            for name in each.threshold_names
        )

    @abstractmethod
    def _called(self, i: int) -> str:
        """A component in words."""

    @abstractmethod
    def _of(self, components: Sequence[Univariate]) -> Self:
        """The same kind of composite, with these in the components' places."""

    @abstractmethod
    def _log_claims(self, t: Value, params: Mapping[str, Value]) -> list[Value]:
        """Up to a common factor, the chance that each component caused a failure at ``t``."""

    def _name(self, i: int, name: str) -> str:
        return name + "_" + re.sub(r"\W", "_", self.titles[i])

    def _own(self, i: int, params: Mapping[str, T]) -> dict[str, T]:
        names = {name: self._name(i, name) for name in self.components[i].names}
        return {name: params[full] for name, full in names.items() if full in params}

    def _renamed(self, i: int, own: Mapping[str, T]) -> dict[str, T]:
        return {self._name(i, name): value for name, value in own.items()}

    def members(self, params: Mapping[str, Value]) -> list[Member]:
        return [(each, self._own(i, params)) for i, each in enumerate(self.components)]

    def _data_for(self, i: int, data: Observations) -> Observations:
        return data

    def adapted_to(self, data: Observations) -> Self:
        adapted = [
            each.adapted_to(self._data_for(i, data)).captured()
            for i, each in enumerate(self.components)
        ]
        same = all(new is old for new, old in zip(adapted, self.components, strict=True))
        return self if same else self._of(adapted)

    def admits(self, /, **params: Value) -> Truth:
        return reduce(and_, (each.admits(**own) for each, own in self.members(params)))

    def break_times(self, /, **params: Value) -> tuple[Value, ...]:
        return tuple(t for each, own in self.members(params) for t in each.landmark_times(**own))

    def absorb(self, target: str, log_factor: Value, /, **params: Value) -> dict[str, Value]:
        changed: dict[str, Value] = {}
        for i, (each, own) in enumerate(self.members(params)):
            changed |= self._renamed(i, each.absorb(target, log_factor, **own))
        return changed

    @property
    def order(self) -> tuple[str, ...]:
        own = [self._name(i, name) for i, each in enumerate(self.components) for name in each.order]
        return (*(name for name in self.names if name not in own), *own)

    @abstractmethod
    def _locate(
        self, i: int, anchor: Anchoring, summary: DataSummary, known: Mapping[str, Value]
    ) -> Anchor:
        """That of a component's location, which by itself would be ``anchor``."""

    def anchor(self, name: str, summary: DataSummary, /, **known: Value) -> Anchor:
        """Alike components have alike anchors, so that their numbers mean nothing to the priors."""
        [(i, inner)] = [
            (i, inner)
            for i, each in enumerate(self.components)
            for inner in each.names
            if self._name(i, inner) == name
        ]
        component = self.components[i]
        anchor = partial(component.anchor, inner, **self._own(i, known))
        is_location = inner == component.location_parameter
        return self._locate(i, anchor, summary, known) if is_location else anchor(summary)

    def spike(self, rows: ExactRows, /, **params: Value) -> str | None:
        laws = [Law(each, own) for each, own in self.members(params)]
        with np.errstate(all="ignore"):
            claims = np.array([self._log_claim(i, rows, params) for i in range(len(laws))])
            shares = np.nan_to_num(np.exp(claims - np.logaddexp.reduce(claims)))
            widths = [self._width(law) for law in laws]
        span = np.ptp(rows.time if self.real_line else np.log(rows.time))
        for i, width in enumerate(widths):
            # Failures that are known to be its own are no accident of the search, however close.
            by_chance = not (rows.bits == 1 << i).any()
            collapsed = width < _COLLAPSED * span and rows.bear_spike(shares[i], 0.0)
            if collapsed or (by_chance and rows.bear_spike(shares[i], width / max(*widths, TINY))):
                return shrinking(self._called(i))
        plain = rows._replace(bits=0 * rows.bits)
        found = (each.spike(plain, **own) for each, own in self.members(params))
        return next(filter(None, found), None)

    def _log_claim(self, i: int, rows: ExactRows, params: Mapping[str, Value]) -> np.ndarray:
        program = self.program(_log_claim, 1, i)
        claim = evaluate(program, rows.time, *self.select_params(params).values())
        return np.where((rows.bits == 0) | (rows.bits >> i & 1 == 1), claim, -np.inf)

    def _width(self, law: Law) -> float:
        """Between the quartiles of those who fail; for a lifetime, as a log ratio."""
        low, high = (law.ppf(share * law.cdf(np.inf)) for share in (0.25, 0.75))
        return float(np.median(np.nan_to_num(high - low if self.real_line else np.log(high / low))))

    def _is_seen(self, i: int, data: Observations) -> bool:
        """Whether some failure is known to be this component's."""
        return False

    def cautious_spreads(self, data: Observations) -> dict[str, float]:
        """A component that fades from the data takes any shape, and the steepest are cliffs."""
        spreads = {p.name: p.spread for p in self.parameters}
        for i, each in enumerate(self.components):
            own = each if self._is_seen(i, data) else each.narrowed(_CAUTION)
            spreads |= self._renamed(i, {p.name: p.spread for p in own.parameters})
        return spreads

    def swaps(self) -> list[Swap]:
        alike = combinations(range(len(self.components)), 2)
        return [self._swap(i, j) for i, j in alike if self.components[i] == self.components[j]]

    def _swap(self, i: int, j: int) -> Swap:
        def out_of_order(values: Mapping[str, Value]) -> np.ndarray:
            program = self.components[i].program(ppf, 1)
            first, second = (evaluate(program, 0.5, *self._own(k, values).values()) for k in (i, j))
            return first > second

        pairs = {self._name(i, name): self._name(j, name) for name in self.components[i].names}
        return Swap(pairs | {b: a for a, b in pairs.items()}, out_of_order)

    def _places_of(self, titles: Sequence[str]) -> Iterator[tuple[int, ...]]:
        """Each way to give a smaller composite's components places here."""
        return permutations(range(len(self.components)), len(titles))

    def embeddings(self, small: Family) -> Iterator[Embedding]:
        """A component that is left over, and its share, have no value under the smaller family."""
        if not (isinstance(small, Composite) and type(small) is type(self)):
            for i, each in enumerate(self.components):
                for pins, links in each.embeddings(small):
                    yield Embedding(self._renamed(i, pins), self._renamed(i, links))
            return
        for places in self._places_of(small.titles):
            ways = (
                self.components[i].embeddings(each)
                for i, each in zip(places, small.components, strict=True)
            )
            for chosen in product(*ways):
                whole = Embedding({}, self._added_links(small, places))
                for k, (i, (pins, links)) in enumerate(zip(places, chosen, strict=True)):
                    named = partial(small._name, k)
                    whole.pins.update(self._renamed(i, pins))
                    whole.links.update(
                        self._renamed(i, {name: x.renamed(named) for name, x in links.items()})
                    )
                yield whole

    def _added_links(self, small: Self, places: tuple[int, ...]) -> dict[str, Link]:
        return {}


def _log_claim(family: Composite, i: int, t: Value, /, **params: Value) -> Value:
    return family._log_claims(t, params)[i]
