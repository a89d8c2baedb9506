"""A unit that comes to a step of stress with the damage of earlier steps."""

from __future__ import annotations

from typing import cast

from bayeslife.families.combinators.block import Block
from bayeslife.families.combinators.combinator import Combinator
from bayeslife.families.declarations import Params
from bayeslife.families.family import Recipe
from bayeslife.families.parameters import NONNEGATIVE, Parameter
from bayeslife.families.reparametrisation import DataSummary
from bayeslife.families.univariate import Member, Univariate
from bayeslife.probability.tails import Tails
from bayeslife.symbolic.expression import Value

START, AGE = "step_start", "step_age"


class Exposed(Combinator, Univariate):
    """The base's law, for a unit that at ``step_start`` is as worn as at the base's ``step_age``.

    The base is the law under the present step's stress, and the age is that at which this stress
    alone would have done the damage of the earlier steps. It holds only from the start on.

    Source: Nelson (1980), "Accelerated life testing: step-stress models and data analyses".
    """

    base: Univariate
    is_linear = True

    def __init__(self, base: Univariate) -> None:
        self.base, self.added = base, AGE
        own = Parameter(START, NONNEGATIVE), Parameter(AGE, NONNEGATIVE)
        Block.__init__(self, [base], (*base.parameters, *own))
        self.structure = self.structure._replace(kink=None)

    def _recipe(self) -> Recipe:
        return f"cumulative-exposure({self.base.name})"

    def summary_for_base(self, summary: DataSummary, added: Value) -> DataSummary:
        return summary

    def _clock(self, t: Value, params: Params) -> Value:
        # Not t plus a lag, which would round away a past that did little damage.
        return (t - params[START]) + params[AGE]

    def _time_at(self, age: Value, params: Params) -> Value:
        return (age - params[AGE]) + params[START]

    def log_density(self, t: Value, /, **params: Value) -> Value:
        return self.base.log_density_at(self._clock(t, params), **self._own(0, params))

    def log_hazard(self, t: Value, /, **params: Value) -> Value:
        return self.base.log_hazard(self._clock(t, params), **self._own(0, params))

    def tails(self, t: Value, /, **params: Value) -> Tails:
        return self.base.tails_at(self._clock(t, params), **self._own(0, params))

    def log_between(self, lower: Value, upper: Value, /, **params: Value) -> Value:
        ends = (self._clock(t, params) for t in (lower, upper))
        return self.base.log_between(*ends, **self._own(0, params))

    def quantile(self, tails: Tails, /, **params: Value) -> Value:
        return self._time_at(self.base.quantile(tails, **self._own(0, params)), params)

    def support(self, /, **params: Value) -> tuple[Value, Value]:
        lower, upper = self.base.support(**self._own(0, params))
        return self._time_at(lower, params), self._time_at(upper, params)

    def tail_indices(self, /, **params: Value) -> tuple[Value, Value]:
        return self.base.tail_indices(**self._own(0, params))

    def break_times(self, /, **params: Value) -> tuple[Value, ...]:
        own = self.base.break_times(**self._own(0, params))
        return tuple(self._time_at(age, params) for age in own)

    def with_causes(self, causes: tuple[int, ...], kept: bool, /, **params: Value) -> Member:
        family, own = super().with_causes(causes, kept, **params)
        return family, cast(Exposed, family).select_params(own | {START: params[START]})
