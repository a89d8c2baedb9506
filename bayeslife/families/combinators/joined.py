"""A family made of several, each with its own parameters."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import product
from operator import and_
from typing import Self, TypeVar

from bayeslife.data.observations import Observations
from bayeslife.families.constraints import Constraint
from bayeslife.families.family import Family
from bayeslife.families.parameters import Parameter
from bayeslife.families.submodels import Embedding, Link
from bayeslife.families.univariate import Member, Univariate
from bayeslife.symbolic.expression import Truth, Value

T = TypeVar("T")


class Joined(Family):
    """Each component's parameters have its title after their names. ``added`` ones come last."""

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
        self.threshold_names = self._gathered(each.threshold_names for each in self.components)
        self.cure_names = self._gathered(each.cure_names for each in self.components)

    def _gathered(self, names: Iterable[Sequence[str]]) -> tuple[str, ...]:
        return tuple(self._name(i, name) for i, own in enumerate(names) for name in own)

    @abstractmethod
    def _called(self, i: int) -> str:
        """A component in words."""

    @abstractmethod
    def _of(self, components: Sequence[Univariate]) -> Self:
        """The same kind of composite, with these in the components' places."""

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

    def constraints(self, /, *times: Value, **params: Value) -> list[Constraint]:
        return [
            self._constraint_of(i, x._replace(parameter=x.parameter and self._name(i, x.parameter)))
            for i, (each, own) in enumerate(self.members(params))
            for x in each.constraints(times[i % self.dimension], **own)
        ]

    @abstractmethod
    def _constraint_of(self, i: int, constraint: Constraint) -> Constraint:
        """A component's constraint, as it binds the whole."""

    def absorb(self, target: str, log_factor: Value, /, **params: Value) -> dict[str, Value]:
        changed: dict[str, Value] = {}
        for i, (each, own) in enumerate(self.members(params)):
            changed |= self._renamed(i, each.absorb(target, log_factor, **own))
        return changed

    @property
    def order(self) -> tuple[str, ...]:
        own = [self._name(i, name) for i, each in enumerate(self.components) for name in each.order]
        return (*(name for name in self.names if name not in own), *own)

    def _home_of(self, name: str) -> tuple[int, str]:
        """The component that has a parameter, and its name there."""
        [(i, inner)] = [
            (i, inner)
            for i, each in enumerate(self.components)
            for inner in each.names
            if self._name(i, inner) == name
        ]
        return i, inner

    def _placed(
        self, small: Joined, places: Sequence[int], added: Mapping[str, Link]
    ) -> Iterator[Embedding]:
        """Each way to make a smaller family's components from those in these places."""
        ways = (
            self.components[i].embeddings(each)
            for i, each in zip(places, small.components, strict=True)
        )
        for chosen in product(*ways):
            whole = Embedding({}, dict(added))
            for k, (i, (pins, links)) in enumerate(zip(places, chosen, strict=True)):
                named = partial(small._name, k)
                whole.pins.update(self._renamed(i, pins))
                whole.links.update(
                    self._renamed(i, {name: x.renamed(named) for name, x in links.items()})
                )
            yield whole
