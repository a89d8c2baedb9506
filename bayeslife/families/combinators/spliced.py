"""A life that passes from one law's hazard to the next's, at set times."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import accumulate
from operator import and_

import numpy as np

from bayeslife.families.declarations import Params, Structure
from bayeslife.families.family import Recipe
from bayeslife.families.parameters import POSITIVE, Parameter
from bayeslife.families.univariate import Member, Univariate
from bayeslife.probability.tails import NEVER, Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Truth, Value

_FROM = "path_start"


def _in_step(name: str, step: int) -> str:
    return f"{name}_in_step_{step}"


def _log_rise(log_before: Value, log_after: Value) -> Value:
    """The log increase of a cumulative hazard, which is infinite once no unit can be left."""
    rise = xp.where(log_after > log_before, log_after + xp.log1mexp(log_before - log_after), NEVER)
    return xp.where(log_after < np.inf, rise, np.inf)


def _of_log_cumhazard(log_cumhazard: Value) -> Tails:
    return Tails.of_cumhazard(xp.exp(log_cumhazard), log_cumhazard)


class Spliced(Univariate):
    """In each of ``size`` steps, the base's hazard with that step's ``varying`` parameters."""

    def __init__(self, base: Univariate, size: int, varying: Collection[str]) -> None:
        self.base, self.size = base, size
        self.varying = tuple(name for name in base.names if name in varying)
        self.real_line, self.defective = base.real_line, base.defective
        self.structure = Structure(causes=base.structure.causes)
        own = [*map(base.parameter, self.varying), Parameter(_FROM, POSITIVE)]
        later = (replace(p, name=_in_step(p.name, k)) for k in range(1, size) for p in own)
        self.parameters = (*base.parameters, *later)

    def _recipe(self) -> Recipe:
        return f"path({self.base.name})"

    def joined(self, starts: Sequence[Value], steps: Sequence[Params]) -> dict[str, Value]:
        """The parameters, from the start of each later step and the base's in every step."""
        params = dict(steps[0])
        for k, (start, own) in enumerate(zip(starts, steps[1:], strict=True), 1):
            params |= {_in_step(x, k): own[x] for x in self.varying} | {_in_step(_FROM, k): start}
        return self.select_params(params)

    def _starts(self, params: Params) -> list[Value]:
        return [params[_in_step(_FROM, k)] for k in range(1, self.size)]

    def _steps(self, params: Params) -> Iterator[dict[str, Value]]:
        yield (first := self.base.select_params(params))
        for k in range(1, self.size):
            yield first | {name: params[_in_step(name, k)] for name in self.varying}

    def _chosen(self, reached: Sequence[Value], values: Sequence[Value]) -> Value:
        """The value of the last step that has been reached, given one for each step."""
        chosen = values[0]
        for is_reached, value in zip(reached, values[1:], strict=True):
            chosen = xp.where(is_reached, value, chosen)
        return chosen

    def _own(self, reached: Sequence[Value], params: Params) -> dict[str, Value]:
        steps = list(self._steps(params))
        return steps[0] | {x: self._chosen(reached, [s[x] for s in steps]) for x in self.varying}

    def _reached(self, t: Value, params: Params) -> list[Value]:
        return [t >= start for start in self._starts(params)]

    def _at_starts(self, params: Params) -> tuple[list[Value], list[Value]]:
        """The log cumulative hazard at each step's start: this life's, and that step's law's."""
        steps, starts = list(self._steps(params)), self._starts(params)

        def at_starts(laws: Sequence[Mapping[str, Value]]) -> list[Value]:
            pairs = zip(starts, laws, strict=True)
            return [self.base.tails_at(t, **own).log_cumhazard for t, own in pairs]

        own = [NEVER, *at_starts(steps[1:])]
        rises = map(_log_rise, own, at_starts(steps[:-1]))
        return [NEVER, *accumulate(rises, xp.logaddexp)], own

    def tails(self, t: Value, /, **params: Value) -> Tails:
        reached = self._reached(t, params)
        accrued, before = (self._chosen(reached, each) for each in self._at_starts(params))
        now = self.base.tails_at(t, **self._own(reached, params)).log_cumhazard
        return _of_log_cumhazard(xp.logaddexp(accrued, _log_rise(before, now)))

    def quantile(self, tails: Tails, /, **params: Value) -> Value:
        wanted, at_starts = tails.log_cumhazard, self._at_starts(params)
        reached = [wanted > accrued for accrued in at_starts[0][1:]]
        accrued, before = (self._chosen(reached, each) for each in at_starts)
        own = _of_log_cumhazard(xp.logaddexp(before, _log_rise(accrued, wanted)))
        start = self._chosen(reached, [-np.inf, *self._starts(params)])
        return xp.maximum(self.base.quantile_at(own, **self._own(reached, params)), start)

    def log_hazard(self, t: Value, /, **params: Value) -> Value:
        return self.base.log_hazard_at(t, **self._own(self._reached(t, params), params))

    def log_density(self, t: Value, /, **params: Value) -> Value:
        alive = self.tails(t, **params).logsf
        return xp.where(alive > NEVER, self.log_hazard(t, **params) + alive, NEVER)

    def log_cause_share(self, causes: tuple[int, ...], t: Value, /, **params: Value) -> Value:
        return self.base.log_cause_share(causes, t, **self._own(self._reached(t, params), params))

    def with_causes(self, causes: tuple[int, ...], kept: bool, /, **params: Value) -> Member:
        steps = [self.base.with_causes(causes, kept, **own) for own in self._steps(params)]
        family = Spliced(base := steps[0][0], self.size, base.names)
        return family, family.joined(self._starts(params), [own for _, own in steps])

    def admits(self, /, **params: Value) -> Truth:
        return reduce(and_, (self.base.admits(**own) for own in self._steps(params)))

    def support(self, /, **params: Value) -> tuple[Value, Value]:
        starts = self._starts(params)
        lower: Value = np.inf
        upper: Value = np.inf
        steps = zip([-np.inf, *starts], [*starts, np.inf], self._steps(params), strict=True)
        for start, end, own in steps:
            lower, upper = (
                xp.minimum(known, xp.where(x < end, xp.maximum(x, start), np.inf))
                for known, x in zip((lower, upper), self.base.support(**own), strict=True)
            )
        return lower, upper

    def tail_indices(self, /, **params: Value) -> tuple[Value, Value]:
        steps = list(self._steps(params))
        return self.base.tail_indices(**steps[0])[0], self.base.tail_indices(**steps[-1])[1]

    def break_times(self, /, **params: Value) -> tuple[Value, ...]:
        steps = list(self._steps(params))
        breaks = [t for own in steps for t in self.base.break_times(**own)]
        if self.base.structure.thresholds:
            breaks += [self.base.support(**own)[0] for own in steps]
        return *self._starts(params), *breaks
