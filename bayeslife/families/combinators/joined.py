"""A family made of several, each with its own parameters."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

from bayeslife.families.combinators.block import Block
from bayeslife.families.declarations import Params
from bayeslife.families.parameters import Parameter
from bayeslife.families.submodels import Embedding, Link
from bayeslife.families.univariate import Member, Univariate
from bayeslife.symbolic.expression import Value


class Joined(Block):
    """A block whose components' parameters end in their titles. The ``added`` ones come last."""

    components: tuple[Univariate, ...]

    def __init__(
        self, components: Mapping[str, Univariate], added: Sequence[Parameter] = ()
    ) -> None:
        self.titles = tuple(components)
        renamed = (
            replace(
                p,
                name=self._name(i, p.name),
                follows=tuple(self._name(i, other) for other in p.follows),
                meaning=f"of {self._called(i)}, {p.meaning or 'a parameter'}",
            )
            for i, component in enumerate(components.values())
            for p in component.parameters
        )
        super().__init__([*components.values()], (*renamed, *added))
        if len(set(self.names)) < len(self.names):
            raise ValueError(f"These give two parameters the same name: {', '.join(self.names)}.")

    @abstractmethod
    def _called(self, i: int) -> str:
        """The words by which messages name a component."""

    def members(self, params: Params) -> list[Member]:
        return super().members(params)

    def _name(self, i: int, name: str) -> str:
        return name + "_" + re.sub(r"\W", "_", self.titles[i])

    def absorb(self, target: str, log_factor: Value, /, **params: Value) -> dict[str, Value]:
        """Absorb a factor on the whole; or one that is named after a component, in that alone."""
        kind = target.partition("_")[0]
        for i, (each, own) in enumerate(self.members(params)):
            if target == self._name(i, kind):
                return self._renamed(i, each.absorb(kind, log_factor, **own))
        return super().absorb(target, log_factor, **params)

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
