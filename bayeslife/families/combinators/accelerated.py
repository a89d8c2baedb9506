"""A family on a faster or slower clock: the form that regression on time takes."""

from __future__ import annotations

from bayeslife.families.bivariate import Bivariate
from bayeslife.families.combinators.combinator import Combinator
from bayeslife.families.declarations import Params
from bayeslife.families.family import Family, Recipe
from bayeslife.families.parameters import POSITIVE, Parameter
from bayeslife.families.reparametrisation import DataSummary
from bayeslife.families.univariate import Member, Univariate
from bayeslife.probability.boxes import Cells
from bayeslife.probability.spans import Span
from bayeslife.probability.tails import Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value


class _Stretched(Combinator):
    """A family whose times are multiplied by a factor: ``T = time * T0``."""

    def __init__(self, base: Family) -> None:
        super().__init__(base, Parameter("time", POSITIVE))
        # The corner has moved away from the parameter that placed it.
        self.structure = self.structure._replace(kink=None)

    def _recipe(self) -> Recipe:
        return f"accelerated({self.base.name})"

    def _clock(self, t: Value, params: Params) -> Value:
        return t / params[self.added]

    def summary_for_base(self, summary: DataSummary, added: Value) -> DataSummary:
        return summary.divided(added)


class Accelerated(_Stretched, Univariate):
    base: Univariate
    is_linear = True

    def log_density(self, t: Value, /, time: Value, **params: Value) -> Value:
        return self.base.log_density(t / time, **params) - xp.log(time)

    def log_hazard(self, t: Value, /, time: Value, **params: Value) -> Value:
        return self.base.log_hazard(t / time, **params) - xp.log(time)

    def tails(self, t: Value, /, time: Value, **params: Value) -> Tails:
        return self.base.tails(t / time, **params)

    def log_between(self, lower: Value, upper: Value, /, time: Value, **params: Value) -> Value:
        return self.base.log_between(lower / time, upper / time, **params)

    def quantile(self, tails: Tails, /, time: Value, **params: Value) -> Value:
        return time * self.base.quantile(tails, **params)

    def support(self, /, time: Value, **params: Value) -> tuple[Value, Value]:
        lower, upper = self.base.support(**params)
        return time * lower, time * upper

    def tail_indices(self, /, time: Value, **params: Value) -> tuple[Value, Value]:
        return self.base.tail_indices(**params)

    def moments(self, /, time: Value, **params: Value) -> tuple[Value, ...]:
        return tuple(m * time**order for order, m in enumerate(self.base.moments(**params), 1))

    def corner(self, /, time: Value, **params: Value) -> Value:
        return time * self.base.corner(**params)

    def break_times(self, /, time: Value, **params: Value) -> tuple[Value, ...]:
        return tuple(time * each for each in self.base.break_times(**params))


class AcceleratedPair(_Stretched, Bivariate):
    base: Bivariate

    def __init__(self, base: Bivariate) -> None:
        super().__init__(base)
        self.kind, self.tie_parameter = base.kind, base.tie_parameter

    def native_cells(self, one: Span, two: Span, /, **params: Value) -> Cells:
        time = params.pop("time")
        cells = self.base.native_cells(one.scaled(1 / time), two.scaled(1 / time), **params)
        first, second = (-xp.log(time) if span.exact else 0.0 for span in (one, two))
        both = first + second
        if one.exact and two.exact:
            both = xp.where(xp.equal(one.time, two.time), first, both)
        return Cells(
            cells.neither, cells.first + first, cells.second + second, cells.both + both, cells.thin
        )

    def marginal(self, member: int, /, **params: Value) -> Member:
        family, own = self.base.marginal(member, **self.base.select_params(params))
        return Accelerated(family), own | {"time": params["time"]}

    def draw(self, u1: Value, u2: Value, u3: Value, /, **params: Value) -> tuple[Value, Value]:
        y1, y2 = self.base.draw(u1, u2, u3, **self.base.select_params(params))
        return params["time"] * y1, params["time"] * y2

    def orderings(self, /, **params: Value) -> tuple[Value, Value] | None:
        return self.base.orderings(**self.base.select_params(params))

    def with_same_ranks(self, /, **params: Value) -> tuple[Bivariate, dict[str, Value], Value]:
        return self.base.with_same_ranks(**self.base.select_params(params))

    def tail_dependence(self, /, **params: Value) -> tuple[Value, Value]:
        return self.base.tail_dependence(**self.base.select_params(params))
