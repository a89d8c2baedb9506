"""A treatment whose effect wears off."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeslife.laws.univariate import Law
from bayeslife.probability.adaptive import integrate
from bayeslife.symbolic.expression import Numbers, scale


def _log_hazard(law: Law, t: Numbers) -> np.ndarray:
    return law.run(type(law.family).log_hazard_at, t)


@dataclass(frozen=True, eq=False)
class Waned:
    """The ``treated`` hazard up to ``start``, and that of the ``control`` from ``end`` on.

    Between them, the logarithm of their ratio is weighted by a line that falls from 1 to 0.
    """

    treated: Law
    control: Law
    start: float
    end: float

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.treated.shape, self.control.shape)

    @cached_property
    def breaks(self) -> list[Numbers]:
        return [self.start, self.end, *self.treated._breaks(), *self.control._breaks()]

    def hazard(self, t: Numbers) -> np.ndarray:
        with np.errstate(all="ignore"):
            left = np.fmin(np.fmax(np.subtract(self.end, t) / (self.end - self.start), 0), 1)
            own, other = (_log_hazard(law, t) for law in (self.treated, self.control))
            return np.exp(scale(left, own) + scale(1 - left, other))

    def _between(self, lower: Numbers, upper: Numbers) -> np.ndarray:
        shape = np.broadcast_shapes(np.shape(upper), self.shape)
        return integrate(self.hazard, lower, upper, self.breaks, shape)

    @cached_property
    def _in_all(self) -> np.ndarray:
        return self._between(self.start, self.end)

    def _accrued_within(self, t: np.ndarray) -> np.ndarray:
        """The hazard from ``start`` to times in the waning period.

        An integral asks for many along leading axes, and then each adds only a step to the last.
        """
        leading = t.shape[: max(t.ndim - len(self.shape), 0)]
        times = t.reshape(-1, *(1,) * (len(self.shape) - t.ndim), *t.shape[len(leading) :])
        accrued = np.where(times > self.start, self._in_all, 0.0)
        inside = ((self.start < times) & (times < self.end)).reshape(len(times), -1).any(axis=1)
        if inside.any():
            order = np.argsort(times[inside], axis=0)
            ends = np.take_along_axis(times[inside], order, axis=0)
            sums = self._between(np.insert(ends[:-1], 0, self.start, axis=0), ends).cumsum(axis=0)
            accrued[inside] = np.take_along_axis(sums, np.argsort(order, axis=0), axis=0)
        return accrued.reshape((*leading, *accrued.shape[1:]))

    def cumhazard(self, t: Numbers) -> np.ndarray:
        within = self._accrued_within(np.asarray(np.clip(t, self.start, self.end)))
        before, after = (self.control.cumhazard(x) for x in (self.end, np.maximum(t, self.end)))
        with np.errstate(invalid="ignore"):  # Once no control can be left, none of these can.
            later = np.where(np.greater(t, self.end), np.fmin(after - before, np.inf), 0.0)
        return self.treated.cumhazard(np.minimum(t, self.start)) + within + later
