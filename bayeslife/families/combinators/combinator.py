"""What the combinators share: each makes a new family by adding one parameter to an old one."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, Self, cast

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.families.anchors import Anchor, DataSummary
from bayeslife.families.constraints import Constraint
from bayeslife.families.family import Family, Risks, Swap
from bayeslife.families.parameters import Parameter
from bayeslife.families.scatter import Scatter
from bayeslife.families.spikes import ExactRows
from bayeslife.families.submodels import Embedding, Link
from bayeslife.families.univariate import Member, Univariate
from bayeslife.probability.tails import NEVER, Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Truth, Value


class Combinator(Family):
    """A family made from ``base`` by adding one parameter, which reshapes its CDF."""

    def __init__(self, base: Family, added: Parameter, first: bool = False) -> None:
        self.base, self.added = base, added.name
        self.parameters = (added, *base.parameters) if first else (*base.parameters, added)
        self.real_line, self.defective = base.real_line, base.defective
        self.location_parameter, self.kink = base.location_parameter, base.kink
        self.cause_names, self.threshold_names = base.cause_names, base.threshold_names
        self.margins, self.cure_names = base.margins, base.cure_names

    @abstractmethod
    def summary_for_base(self, summary: DataSummary, added: Value) -> DataSummary:
        """The summary that the base must meet for this family to meet ``summary``."""

    @abstractmethod
    def over(self, base: Any) -> Self:
        """The same combinator of another base."""

    def adapted_to(self, data: Observations) -> Self:
        adapted = self.base.adapted_to(data).captured()
        return self if adapted is self.base else self.over(adapted)

    def base_time(self, t: Value, added: Value) -> Value:
        """A time, on the base's clock."""
        return t

    def log_cause_share(self, causes: tuple[int, ...], t: Value, /, **params: Value) -> Value:
        base, time = cast(Univariate, self.base), self.base_time(t, params[self.added])
        return base.log_cause_share(causes, time, **base.select_params(params))

    def with_causes(self, causes: tuple[int, ...], kept: bool, /, **params: Value) -> Member:
        base = cast(Univariate, self.base)
        reduced, own = base.with_causes(causes, kept, **base.select_params(params))
        family = self.over(reduced)
        return cast(Univariate, family), own | {family.added: params[self.added]}

    def latest_start(self, data: Observations) -> float:
        return self.base.latest_start(data)

    def spike(self, rows: ExactRows, /, **params: Value) -> str | None:
        time = np.asarray(self.base_time(rows.time, params[self.added]))
        return self.base.spike(rows._replace(time=time), **self.base.select_params(params))

    def cautious_spreads(self, data: Observations) -> dict[str, float]:
        return self.base.cautious_spreads(data)

    def scattered(self, summary: DataSummary, rng: np.random.Generator) -> Scatter:
        return {} if self.added in self.threshold_names else self.base.scattered(summary, rng)

    def swaps(self) -> list[Swap]:
        return self.base.swaps()

    def risks(self) -> list[Risks]:
        return [each._replace(known=self.over(each.known)) for each in self.base.risks()]

    def by_common_shock(self, member: int) -> Family | None:
        part = self.base.by_common_shock(member)
        return part and self.over(part)

    def embeddings(self, small: Family) -> Iterator[Embedding]:
        if isinstance(small, Combinator) and (link := self._link_to(small)):
            for inner in self.base.embeddings(small.base):
                yield inner.linking({self.added: link})
        yield from self._embeddings_in_base(small)

    def _link_to(self, small: Combinator) -> Link | None:
        """The smaller family's added parameter, if it plays the same part as this one's."""
        return Link(small.added) if type(small) is type(self) else None

    def _embeddings_in_base(self, small: Family) -> Iterator[Embedding]:
        """Those in which the added parameter has the value that changes nothing."""
        closed = self.parameter(self.added).domain.closed
        for inner in self.base.embeddings(small):
            yield inner.pinning(self.added, 1.0 if closed is None else closed)

    def admits(self, /, **params: Value) -> Truth:
        return self.base.admits(**self.base.select_params(params))

    def constraints(self, /, *times: Value, **params: Value) -> list[Constraint]:
        own = (self.base_time(t, params[self.added]) for t in times)
        return self.base.constraints(*own, **self.base.select_params(params))

    def mixing_moment(self, power: int, t: Value, /, **params: Value) -> Value | None:
        time = self.base_time(t, params[self.added])
        return self.base.mixing_moment(power, time, **self.base.select_params(params))

    @property
    def order(self) -> tuple[str, ...]:
        return (self.added, *self.base.order)

    def absorb(self, target: str, log_factor: Value, /, **params: Value) -> dict[str, Value]:
        return self.base.absorb(target, log_factor, **self.base.select_params(params))

    def anchor(self, name: str, summary: DataSummary, /, **known: Value) -> Anchor:
        if name == self.added:
            return Family.anchor(self, name, summary)
        inner = self.summary_for_base(summary, known[self.added])
        return self.base.anchor(name, inner, **self.base.select_params(known))


class Reshaped(Combinator, Univariate):
    """A univariate combinator, given by its map of the CDF and that map's inverse."""

    base: Univariate

    @abstractmethod
    def reshape(self, tails: Tails, added: Value) -> Tails: ...

    @abstractmethod
    def restore(self, tails: Tails, added: Value) -> Tails: ...

    def tails(self, t: Value, /, **params: Value) -> Tails:
        return self.reshape(
            self.base.tails(t, **self.base.select_params(params)), params[self.added]
        )

    def quantile(self, tails: Tails, /, **params: Value) -> Value:
        return self.base.quantile(
            self.restore(tails, params[self.added]), **self.base.select_params(params)
        )

    def support(self, /, **params: Value) -> tuple[Value, Value]:
        return self.base.support(**self.base.select_params(params))

    def corner(self, /, **params: Value) -> Value:
        return self.base.corner(**self.base.select_params(params))

    def break_times(self, /, **params: Value) -> tuple[Value, ...]:
        return self.base.break_times(**self.base.select_params(params))

    def thinning(self, added: Value) -> tuple[Value, Value]:
        """The powers to which the combinator raises the far lower and the far upper tail."""
        return 1.0, 1.0

    def constraints(self, /, *times: Value, **params: Value) -> list[Constraint]:
        power = self.thinning(params[self.added])[0]
        return [each.with_onset_times(power) for each in super().constraints(*times, **params)]

    def tail_indices(self, /, **params: Value) -> tuple[Value, Value]:
        lower, upper = self.base.tail_indices(**self.base.select_params(params))
        left, right = self.thinning(params[self.added])
        return lower * left, upper * right

    def summary_for_base(self, summary: DataSummary, added: Value) -> DataSummary:
        return summary.with_bounded_tails(self.restore(summary.tails, added))


class SmoothlyReshaped(Reshaped):
    """One whose density is the base's times the slope of its map."""

    @abstractmethod
    def log_slope(self, tails: Tails, added: Value) -> Value: ...

    def log_density(self, t: Value, /, **params: Value) -> Value:
        own = self.base.select_params(params)
        density = self.base.log_density(t, **own)
        slope = self.log_slope(self.base.tails(t, **own), params[self.added])
        return xp.where(density <= NEVER, NEVER, density + slope)
