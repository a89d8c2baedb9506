"""What all composed families share: the mapping of their parts' declarations to the whole."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial, reduce
from operator import and_
from typing import Any, Self, TypeVar

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.families.constraints import Constraint
from bayeslife.families.declarations import (
    Latent,
    Params,
    Priors,
    Risks,
    Search,
    StartingValues,
    Structure,
    Swap,
)
from bayeslife.families.degeneracy import ExactRows
from bayeslife.families.family import Family, Recipe, block_recipe, captured, order_of, recipe_of
from bayeslife.families.parameters import Parameter
from bayeslife.families.reparametrisation import DataSummary
from bayeslife.symbolic.expression import Truth, Value

T = TypeVar("T")


class Block(Family):
    """A family made of ``components``.

    A subclass says how a component sits in it: under which names, on which clock, and with which
    of the data. Every record of the components is then mapped to the whole.
    """

    _is_block = True
    title: str
    """The name of the function that builds the block."""
    is_linear = False
    """Whether a block of a mixture is the same mixture of blocks."""

    def __init__(self, components: Sequence[Family], parameters: Sequence[Parameter]) -> None:
        self.components, self.parameters = tuple(components), tuple(parameters)
        self.real_line = self.components[0].real_line
        self.defective = any(each.defective for each in self.components)
        parts = [each.structure for each in self.components]
        only = parts[0] if len(parts) == 1 else Structure()
        order = self._gathered(map(order_of, self.components))
        steps = [each.steps for each in parts if each.steps is not None]
        self.structure = Structure(
            location=only.location,
            order=(*(name for name in self.names if name not in order), *order),
            kink=next(iter(self._gathered([x.kink] if x.kink else [] for x in parts)), None),
            thresholds=self._gathered(each.thresholds for each in parts),
            cures=self._gathered(each.cures for each in parts),
            # These three hold of the component's law, and need not of the block's.
            cdf_powers=(),
            survival_powers=(),
            hazard_exponent=None,
            causes=only.causes,
            margins=only.margins,
            steps=sum(steps, ()) if steps else None,
            from_data=tuple(dict.fromkeys(text for each in parts for text in each.from_data)),
            usual_target="time" if all(x.usual_target == "time" for x in parts) else "hazard",
        )

    @abstractmethod
    def with_components(self, components: Sequence[Any]) -> Self:
        """A block like this one, with these families as its components."""

    def _name(self, i: int, name: str) -> str:
        """The name that a component's parameter has in the whole."""
        return name

    def _clock(self, t: Value, params: Params) -> Value:
        """A time, on the components' clock."""
        return t

    def _data_for(self, i: int, data: Observations) -> Observations:
        """The observations that bear on a component."""
        return data

    def _summary_for(self, i: int, summary: DataSummary) -> DataSummary:
        """The summary of the observations that bear on a component."""
        return summary

    def _constraint_of(self, i: int, constraint: Constraint) -> Constraint:
        """A component's constraint, as it binds the whole."""
        return constraint

    def _arguments(self) -> list[Recipe]:
        """The arguments of the function that builds the block."""
        return [*map(recipe_of, self.components)]

    def _recipe(self) -> Recipe:
        return block_recipe(self.title, *self._arguments())

    def _own(self, i: int, params: Mapping[str, T]) -> dict[str, T]:
        names = {name: self._name(i, name) for name in self.components[i].names}
        return {name: params[full] for name, full in names.items() if full in params}

    def _renamed(self, i: int, own: Mapping[str, T]) -> dict[str, T]:
        return {self._name(i, name): value for name, value in own.items()}

    def _gathered(self, names: Iterable[Iterable[str]]) -> tuple[str, ...]:
        return tuple(self._name(i, name) for i, own in enumerate(names) for name in own)

    def _merged(self, values: Iterable[Mapping[str, T]]) -> dict[str, T]:
        return {self._name(i, n): x for i, own in enumerate(values) for n, x in own.items()}

    def _replacing(self, i: int, component: Family) -> Self:
        return self.with_components([*self.components[:i], component, *self.components[i + 1 :]])

    def _rebuilt(self, components: Sequence[Family]) -> Self:
        same = all(new is old for new, old in zip(components, self.components, strict=True))
        return self if same else self.with_components(components)

    def _shows_causes(self, i: int) -> bool:
        """Whether the data's causes are this component's own."""
        return (
            len(self.components) == 1
            and self.structure.causes == self.components[i].structure.causes
        )

    def members(self, params: Params) -> list[tuple[Any, dict[str, Value]]]:
        """Each component, with its own parameters."""
        return [(each, self._own(i, params)) for i, each in enumerate(self.components)]

    def adapted_to(self, data: Observations) -> Self:
        parts = enumerate(self.components)
        return self._rebuilt([captured(x.adapted_to(self._data_for(i, data))) for i, x in parts])

    def admits(self, /, **params: Value) -> Truth:
        return reduce(and_, (each.admits(**own) for each, own in self.members(params)))

    def constraints(self, /, *times: Value, **params: Value) -> list[Constraint]:
        own_times = [self._clock(t, params) for t in times] * 2
        return [
            self._constraint_of(i, x._replace(parameter=x.parameter and self._name(i, x.parameter)))
            for i, (each, own) in enumerate(self.members(params))
            for x in each.constraints(*own_times[i % len(times) :][: each.dimension], **own)
        ]

    def absorb(self, target: str, log_factor: Value, /, **params: Value) -> dict[str, Value]:
        return self._merged(x.absorb(target, log_factor, **own) for x, own in self.members(params))

    @property
    def search(self) -> Search:
        parts = [each.search for each in self.components]
        return Search(
            is_unbounded=any(each.is_unbounded for each in parts),
            degeneracy=self._degeneracy,
            has_one_maximum=self._has_one_maximum,
            starts=self._starts,
            latest_start=self._latest_start,
            swaps=tuple(
                self._swap_within(i, x) for i, each in enumerate(parts) for x in each.swaps
            ),
            factors=lambda data: {},  # The block's own parameters are common to the causes.
            regions=self._regions if len(parts) == 1 and parts[0].regions else None,
            region_around=self._region_around if any(x.region_around for x in parts) else None,
            support_map=lambda near: None,  # The block may explain a time outside a part's support.
            remarks=self._remarks,
        )

    def _degeneracy(self, rows: ExactRows, params: Params) -> str | None:
        rows = rows._replace(time=np.asarray(self._clock(rows.time, params)))
        found = (
            each.search.degeneracy(rows._replace(bits=rows.bits * self._shows_causes(i)), own)
            for i, (each, own) in enumerate(self.members(params))
        )
        return next(filter(None, found), None)

    def _has_one_maximum(self, data: Observations) -> bool:
        """Whether there is one maximum: no, unless a subclass knows that it adds no rivals."""
        return False

    def _starts(self, summary: DataSummary, rng: np.random.Generator) -> StartingValues:
        parts = enumerate(self.components)
        return self._merged(x.search.starts(self._summary_for(i, summary), rng) for i, x in parts)

    def _latest_start(self, data: Observations) -> float:
        parts = ((i, x) for i, x in enumerate(self.components) if x.structure.thresholds)
        starts = (each.search.latest_start(self._data_for(i, data)) for i, each in parts)
        return min(starts, default=data.failure_range[0])

    def _swap_within(self, i: int, swap: Swap) -> Swap:
        named, left = partial(self._name, i), swap.remainder
        return Swap(
            {named(a): named(b) for a, b in swap.pairs.items()},
            lambda values: swap.out_of_order(self._own(i, values)),
            left and (named(left[0]), tuple(map(named, left[1]))),
            swap.causes if self._shows_causes(i) else (),
        )

    def _regions(self) -> list[Self]:
        [regions] = (each.search.regions for each in self.components)
        return [self._rebuilt([each]) for each in regions()] if regions else []

    def _region_around(self, values: Mapping[str, float] | None, fixed: Collection[str]) -> Self:
        def within(i: int, part: Family) -> Family:
            around, held = part.search.region_around, self._own(i, dict.fromkeys(fixed))
            return around(values and self._own(i, values), held) if around else part

        return self._rebuilt([within(i, each) for i, each in enumerate(self.components)])

    def _remarks(self, values: Mapping[str, float]) -> list[str]:
        found = (x.search.remarks(self._own(i, values)) for i, x in enumerate(self.components))
        return list(dict.fromkeys(text for own in found for text in own))

    @property
    def priors(self) -> Priors:
        remarks = dict.fromkeys(text for each in self.components for text in each.priors.remarks)
        return Priors(cautious_spreads=self._cautious_spreads, remarks=tuple(remarks))

    def _cautious_spreads(self, data: Observations) -> dict[str, float]:
        parts = enumerate(self.components)
        return self._merged(x.priors.cautious_spreads(self._data_for(i, data)) for i, x in parts)

    @property
    def latent(self) -> Latent:
        parts = [each.latent for each in self.components]
        _, shock, moment, _ = parts[0] if len(parts) == 1 else Latent()
        has_classes = self.is_linear and sum(bool(each.shares) for each in parts) == 1
        having = [i for i, each in enumerate(parts) if each.risks]
        return Latent(
            # If several components have risks, there is no one number of them.
            risks=tuple(
                Risks(series, self._name(i, name), self._replacing(i, known))
                for i in having * (len(having) == 1)
                for series, name, known in parts[i].risks
            ),
            by_common_shock=shock and (lambda member: self._replacing(0, shock(member))),
            mixing_moment=moment
            and (
                lambda power, t, params: moment(power, self._clock(t, params), self._own(0, params))
            ),
            shares=self._gathered(each.shares for each in parts) if has_classes else (),
        )


def is_simple(family: Family, data: Observations) -> bool:
    """Whether a family, as a part of another, brings no rival maxima of its own."""
    small = len(family.names) <= 2 and not family.structure.kink
    return small or family.search.has_one_maximum(data)
