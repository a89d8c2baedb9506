"""A time before which no unit fails."""

from __future__ import annotations

from typing import Self

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.families.combinators.block import is_simple
from bayeslife.families.combinators.combinator import Combinator
from bayeslife.families.constraints import Constraint
from bayeslife.families.declarations import Params, Search
from bayeslife.families.family import free_name
from bayeslife.families.parameters import FRACTION_REACH, NONNEGATIVE, Parameter, times_exp
from bayeslife.families.reparametrisation import Bound, DataSummary, Reparametrisation
from bayeslife.families.univariate import Univariate
from bayeslife.probability.tails import Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

_ROUNDING = 1e-13
"""The threshold's bound is this share before the first failure, so no rounding passes that."""
_LEAST_WAIT = 0.05
"""The base's least typical time, as a share of the early range, however late the threshold."""
_ONSET = (0.001, 0.01)
"""The shares of failures between which the onset is measured. A sample's first is among them."""


class Shifted(Combinator, Univariate):
    """A failure-free time.

    ``T = threshold + T0``. Support: t >= threshold.

    Source: Smith (1985), "Maximum likelihood estimation in a class of nonregular cases".
    """

    base: Univariate
    title, is_linear = "shifted", True

    def __init__(self, base: Univariate) -> None:
        threshold = Parameter(
            free_name(base, "threshold"),
            NONNEGATIVE,
            in_time=True,
            spread=1.5,
            reach=FRACTION_REACH,
            meaning="the time before which no unit fails",
        )
        super().__init__(base, threshold)
        self.structure = self.structure._replace(
            thresholds=(self.added, *base.structure.thresholds),
            cdf_powers=base.structure.cdf_powers,
            survival_powers=base.structure.survival_powers,
        )

    def proper(self) -> Univariate:
        return self.over(self.base.proper())

    def _split(self, params: dict[str, Value]) -> tuple[Value, dict[str, Value]]:
        return params[self.added], self.base.select_params(params)

    def _clock(self, t: Value, params: Params) -> Value:
        return t - params[self.added]

    def log_density(self, t: Value, /, **params: Value) -> Value:
        threshold, own = self._split(params)
        return self.base.log_density_at(t - threshold, **own)

    def log_hazard(self, t: Value, /, **params: Value) -> Value:
        threshold, own = self._split(params)
        return self.base.log_hazard_at(t - threshold, **own)

    def tails(self, t: Value, /, **params: Value) -> Tails:
        threshold, own = self._split(params)
        return self.base.tails_at(t - threshold, **own)

    def log_between(self, lower: Value, upper: Value, /, **params: Value) -> Value:
        threshold, own = self._split(params)
        inside = self.base.log_between(lower - threshold, upper - threshold, **own)
        return xp.where(lower > threshold, inside, self.tails(upper, **params).logcdf)

    def quantile(self, tails: Tails, /, **params: Value) -> Value:
        threshold, own = self._split(params)
        return threshold + self.base.quantile(tails, **own)

    def support(self, /, **params: Value) -> tuple[Value, Value]:
        threshold, own = self._split(params)
        lower, upper = self.base.support(**own)
        return threshold + lower, threshold + upper

    def tail_indices(self, /, **params: Value) -> tuple[Value, Value]:
        return self.base.tail_indices(**self.base.select_params(params))

    def moments(self, /, **params: Value) -> tuple[Value, ...]:
        threshold, own = self._split(params)
        closed = self.base.moments(**own)
        return (*(threshold + mean for mean in closed[:1]), *closed[1:])

    def corner(self, /, **params: Value) -> Value:
        threshold, own = self._split(params)
        return threshold + self.base.corner(**own)

    def break_times(self, /, **params: Value) -> tuple[Value, ...]:
        threshold, own = self._split(params)
        return threshold, *(threshold + time for time in self.base.break_times(**own))

    def absorb(self, target: str, log_factor: Value, /, **params: Value) -> dict[str, Value]:
        changed = super().absorb(target, log_factor, **params)
        if target == "time":
            changed[self.added] = times_exp(params[self.added], log_factor)
        return changed

    def adapted_to(self, data: Observations) -> Self:
        if self.base.adapted_to(data) is not self.base:
            raise ValueError(
                f"Under a threshold, {self.base.name} counts time from there, so it cannot take "
                "its knots or cuts from the data. Give them yourself."
            )
        return self

    @staticmethod
    def _early_range(summary: DataSummary) -> Value:
        gap = summary.time - summary.first
        return xp.where(
            gap > 0,
            gap,
            xp.where(summary.last > summary.first, summary.last - summary.first, summary.time),
        )

    def summary_for_base(self, summary: DataSummary, added: Value) -> DataSummary:
        least = _LEAST_WAIT * self._early_range(summary)
        wait = least * (1 + xp.softplus((summary.time - added) / least - 1))
        share = wait / summary.time
        return summary.divided(1 / share)._replace(
            tightness=summary.tightness * share, log_spread=summary.log_spread / share
        )

    def reparametrise(
        self, name: str, summary: DataSummary, /, **known: Value
    ) -> Reparametrisation:
        if name != self.added:
            return super().reparametrise(name, summary, **known)
        # Where failures crowd far from 0, the threshold is sought as close before them.
        lead = xp.log1p(summary.first / self._early_range(summary))
        lead *= xp.where(summary.latest_start > summary.first, 0.0, 1.0)
        position = xp.log(summary.latest_start) - _ROUNDING
        bound = Bound(position, 1.0, 1, "the time of the first failure", lead)
        return Reparametrisation(xp.log(summary.first / 2), 1.0, bound)

    @property
    def search(self) -> Search:
        # The base's starts would count their times from 0.
        return super().search._replace(is_unbounded=True, starts=Search().starts)

    def _has_one_maximum(self, data: Observations) -> bool:
        """Whether there is one maximum. Each interval, entry or passed failure can add one."""
        plain = not (data.truncation or (data.event & ~data.exact).any())
        return plain and bool(data.needs_law.all()) and is_simple(self.base, data)

    def _latest_start(self, data: Observations) -> float:
        """The time of the first failure that the background cannot have caused."""
        own = data.upper[data.needs_law & (data.count > 0)]
        return float(own.min(initial=data.failure_range[1]))

    def constraints(self, /, *times: Value, **params: Value) -> list[Constraint]:
        threshold, own = self._split(params)

        def onset() -> Value:
            early, later = (self.base.quantile_at(Tails.of(share), **own) for share in _ONSET)
            return np.log(_ONSET[1] / _ONSET[0]) / xp.log(later / early)

        slack = xp.log(times[0] / threshold)
        start = Constraint("start", slack, "the threshold is at a failure", self.added, onset)
        return [start, *super().constraints(*times, **params)]
