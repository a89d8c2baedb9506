"""A unit that comes to a step of stress with the damage of earlier steps."""

from __future__ import annotations

from typing import cast

from bayeslife.families.combinators.block import Block
from bayeslife.families.combinators.combinator import Combinator
from bayeslife.families.declarations import Params
from bayeslife.families.family import Recipe
from bayeslife.families.parameters import NONNEGATIVE, POSITIVE, Parameter
from bayeslife.families.reparametrisation import DataSummary
from bayeslife.families.univariate import Member, Univariate
from bayeslife.probability.tails import Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

START, PACE = "step_start", "step_pace"


class Exposed(Combinator, Univariate):
    """The base's law, on a clock that ran at ``step_pace`` until ``step_start`` and then at 1.

    The base is the law under the present step's stress. The product of the two parameters is the
    age at which that stress alone would have done the damage of the earlier steps.

    Source: Nelson (1980), "Accelerated life testing: step-stress models and data analyses".
    """

    base: Univariate

    def __init__(self, base: Univariate) -> None:
        self.base, self.added = base, PACE
        own = Parameter(START, NONNEGATIVE), Parameter(PACE, POSITIVE)
        Block.__init__(self, [base], (*base.parameters, *own))
        self.structure = self.structure._replace(kink=None)

    def _recipe(self) -> Recipe:
        return f"cumulative-exposure({self.base.name})"

    def summary_for_base(self, summary: DataSummary, added: Value) -> DataSummary:
        return summary

    def _clock(self, t: Value, params: Params) -> Value:
        start, pace = params[START], params[PACE]
        # Not t plus a lag, which would round away a past that did little damage.
        return xp.where(t < start, t * pace, (t - start) + start * pace)

    def _time_at(self, age: Value, params: Params) -> Value:
        """The inverse of `_clock`."""
        start, pace = params[START], params[PACE]
        return xp.where(age < start * pace, age / pace, (age - start * pace) + start)

    def _log_speed(self, t: Value, params: Params) -> Value:
        return xp.where(t < params[START], xp.log(params[PACE]), 0.0)

    def log_density(self, t: Value, /, **params: Value) -> Value:
        density = self.base.log_density(self._clock(t, params), **self._own(0, params))
        return density + self._log_speed(t, params)

    def log_hazard(self, t: Value, /, **params: Value) -> Value:
        hazard = self.base.log_hazard(self._clock(t, params), **self._own(0, params))
        return hazard + self._log_speed(t, params)

    def tails(self, t: Value, /, **params: Value) -> Tails:
        return self.base.tails(self._clock(t, params), **self._own(0, params))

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
        """The base's breaks. No row or path reads this law before the start, so that is none."""
        own = self.base.break_times(**self._own(0, params))
        return tuple(self._time_at(age, params) for age in own)

    def with_causes(self, causes: tuple[int, ...], kept: bool, /, **params: Value) -> Member:
        family, own = super().with_causes(causes, kept, **params)
        return family, cast(Exposed, family).select_params(own | {START: params[START]})
