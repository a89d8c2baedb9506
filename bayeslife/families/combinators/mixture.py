"""A population of several kinds of unit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Self

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.families.combinators.composite import Composite, Reparametriser
from bayeslife.families.constraints import Constraint
from bayeslife.families.declarations import Latent, StartingValues, Swap
from bayeslife.families.family import Family
from bayeslife.families.parameters import FRACTION_REACH, Domain, Parameter, PartOfWhole
from bayeslife.families.reparametrisation import Bound, DataSummary, Reparametrisation
from bayeslife.families.submodels import Link
from bayeslife.families.univariate import Univariate
from bayeslife.probability.tails import Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Truth, Value

_SHARE = Domain(0.0, 1.0)
_NO_SHARE = "the last component has no share"
_RANGE_IN_UNITS = 4.0
"""The most unit steps that a component's location needs to cross all the failures."""


class Mixture(Composite):
    """A finite mixture.

    ``F = share_1 * F_1 + share_2 * F_2 + ...``; the last component has what the others leave.
    Support: the union of the components'.

    Source: Mendenhall and Hader (1958), "Estimation of parameters of mixed exponentially
    distributed failure time distributions from censored life test data".
    """

    title = "mixture"

    def __init__(self, components: Sequence[Univariate]) -> None:
        shares = [
            Parameter(
                f"share_{i}",
                _SHARE if len(components) == 2 else PartOfWhole(0.0, 1.0),
                typical=1 / len(components),
                spread=1.5,
                reach=FRACTION_REACH,
                meaning=f"the share of units in component {i}",
            )
            for i in range(1, len(components))
        ]
        super().__init__({str(i): each for i, each in enumerate(components, 1)}, shares)
        self.shares = tuple(share.name for share in shares)

    def _called(self, i: int) -> str:
        return f"component {self.titles[i]}"

    def with_components(self, components: Sequence[Univariate]) -> Self:
        return type(self)(components)

    @property
    def latent(self) -> Latent:
        return super().latent._replace(shares=self.shares)

    def proper(self) -> Univariate:
        return self.with_components([each.proper() for each in self.components])

    def _taken(self, params: Mapping[str, Value]) -> Value:
        return sum(params[name] for name in self.shares if name in params)

    def _weighted(self, terms: Sequence[Value], params: Mapping[str, Value]) -> list[Value]:
        shares = [*(xp.log(params[name]) for name in self.shares), xp.log1p(-self._taken(params))]
        return [share + term for share, term in zip(shares, terms, strict=True)]

    def _log_claims(self, t: Value, params: Mapping[str, Value]) -> list[Value]:
        densities = [each.log_density_at(t, **own) for each, own in self.members(params)]
        return self._weighted(densities, params)

    def admits(self, /, **params: Value) -> Truth:
        return super().admits(**params) & (self._taken(params) < 1)

    def _constraint_of(self, i: int, constraint: Constraint) -> Constraint:
        return constraint._replace(cause=None, optional=True)

    def constraints(self, /, *times: Value, **params: Value) -> list[Constraint]:
        whole = Constraint("law", 1 - self._taken(params), _NO_SHARE, self.shares[-1])
        return super().constraints(*times, **params) + [whole] * (len(self.shares) > 1)

    def log_density(self, t: Value, /, **params: Value) -> Value:
        return xp.logsumexp(*self._log_claims(t, params))

    def tails(self, t: Value, /, **params: Value) -> Tails:
        sides = zip(*(each.tails_at(t, **own) for each, own in self.members(params)), strict=True)
        return Tails(*(xp.logsumexp(*self._weighted(side, params)) for side in sides)).balanced()

    def log_between(self, lower: Value, upper: Value, /, **params: Value) -> Value:
        # Between two components the CDF is level, and its differences have no digits.
        masses = [each.log_between(lower, upper, **own) for each, own in self.members(params)]
        return xp.logsumexp(*self._weighted(masses, params))

    def support(self, /, **params: Value) -> tuple[Value, Value]:
        lower, upper = zip(
            *(each.support(**own) for each, own in self.members(params)), strict=True
        )
        return reduce(xp.minimum, lower), reduce(xp.maximum, upper)

    def tail_indices(self, /, **params: Value) -> tuple[Value, Value]:
        sides = zip(*(each.tail_indices(**own) for each, own in self.members(params)), strict=True)
        lower, upper = (reduce(xp.minimum, side) for side in sides)
        return lower, upper

    def _latest_start(self, data: Observations) -> float:
        return data.failure_range[1]

    def _locate(
        self,
        i: int,
        reparametrise: Reparametriser,
        summary: DataSummary,
        known: Mapping[str, Value],
    ) -> Reparametrisation:
        """Centre a component among the failures; or if few units fail, by its part in those."""
        log_weight = self._weighted([np.log(len(self.components))] * len(self.components), known)[i]
        # About the share of units that were seen to fail, of which the summary has half.
        seen = 4 * xp.exp(summary.tails.logcdf + summary.tails.logsf)
        own = summary._replace(
            time=summary.last + seen * (summary.time - summary.last),
            tails=Tails.of_logit(summary.tails.logit + (1 - seen) * np.log(2) - log_weight),
        )
        early, late = (
            reparametrise(own._replace(time=t)).centre for t in (summary.first, summary.last)
        )
        centre, unit, bound = reparametrise(own)
        return Reparametrisation(
            centre, xp.sqrt(unit**2 + (seen * (late - early) / _RANGE_IN_UNITS) ** 2), bound
        )

    def reparametrise(
        self, name: str, summary: DataSummary, /, **known: Value
    ) -> Reparametrisation:
        if name not in self.shares:
            return super().reparametrise(name, summary, **known)
        usual = Family.reparametrise(self, name, summary)
        if name == self.shares[0]:
            return usual
        left = _SHARE.link(1 - self._taken(known))
        return usual._replace(bound=Bound(left, 1.0, 1, _NO_SHARE))

    def _taking(self, parts: np.ndarray) -> tuple[np.ndarray, StartingValues]:
        return np.full(parts.shape, 0.5), dict(zip(self.shares, parts, strict=False))

    def _swap(self, i: int, j: int) -> Swap:
        swap, first = super()._swap(i, j), self.shares[i]
        if j < len(self.shares):
            return swap._replace(pairs=swap.pairs | {first: self.shares[j], self.shares[j]: first})
        return swap._replace(remainder=(first, self.shares))

    def _added_links(self, small: Self, places: tuple[int, ...]) -> dict[str, Link]:
        if len(places) < len(self.components):
            return {}
        first, *others = small.shares
        links = [*map(Link, small.shares), Link(first, lambda *x: 1 - sum(x), tuple(others))]
        return {self.shares[i]: links[k] for k, i in enumerate(places) if i < len(self.shares)}
