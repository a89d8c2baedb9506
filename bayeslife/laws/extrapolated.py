"""A fitted law with what an extrapolation adds to it: waning, other deaths, and an age survived."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeslife.laws.causes import CauseNames, cause_positions, log_share
from bayeslife.laws.mortality import Mortality
from bayeslife.laws.pair_formulas import log_box_between
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.quantiles import quantile_between
from bayeslife.laws.univariate import Law
from bayeslife.laws.waning import Waned
from bayeslife.probability.adaptive import Integrand, integrate
from bayeslife.probability.tails import HUGE
from bayeslife.symbolic.elementary import log1mexp
from bayeslife.symbolic.expression import Numbers, scale

_SPENT = 1e-6
"""An area is infinite if at `HUGE`, the time times the survival is still this share of it."""


@dataclass(frozen=True, eq=False)
class Extrapolated:
    """A life with those methods of `Law` that quantities use. All its arrays broadcast.

    The hazard is the ``law``'s, or its ``waned`` one, plus the ``background``. It is 0 before the
    time that the unit is ``given`` to have survived.
    """

    law: Law
    waned: Waned | None = None
    background: Mortality | None = None
    given: np.ndarray | None = None

    @property
    def real_line(self) -> bool:
        return self.law.family.real_line

    @property
    def _start(self) -> Numbers:
        return -np.inf if self.given is None else self.given

    def _shape(self, *others: Numbers) -> tuple[int, ...]:
        age = self.background.age if self.background else 0.0
        arrays = map(np.shape, (age, self._start, *others))
        return np.broadcast_shapes((self.waned or self.law).shape, *arrays)

    def _accrued(self, t: Numbers) -> np.ndarray:
        own = (self.waned or self.law).cumhazard(t)
        return own + self.background.cumhazard(t) if self.background else own

    @cached_property
    def log_alive(self) -> Numbers:
        """The log probability of the survival that is ``given``."""
        return 0.0 if self.given is None else -self._accrued(self.given)

    def cumhazard(self, t: Numbers) -> np.ndarray:
        if self.given is None:
            return self._accrued(t)
        with np.errstate(invalid="ignore"):  # Rounding must not make it fall below 0.
            return np.maximum(self._accrued(np.maximum(t, self.given)) + self.log_alive, 0)

    def hazard(self, t: Numbers) -> np.ndarray:
        own = (self.waned or self.law).hazard(t)
        own = own + self.background.hazard(t) if self.background else own
        return np.where(np.isfinite(self.log_alive), np.where(t < self._start, 0.0, own), np.nan)

    def logsf(self, t: Numbers) -> np.ndarray:
        return -self.cumhazard(t)

    def logcdf(self, t: Numbers) -> np.ndarray:
        return log1mexp(self.logsf(t))

    def logpdf(self, t: Numbers) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(
                (alive := self.logsf(t)) == -np.inf, alive, np.log(self.hazard(t)) + alive
            )

    def sf(self, t: Numbers) -> np.ndarray:
        return np.exp(self.logsf(t))

    def cdf(self, t: Numbers) -> np.ndarray:
        return -np.expm1(self.logsf(t))

    def pdf(self, t: Numbers) -> np.ndarray:
        return np.exp(self.logpdf(t))

    def ppf(self, q: Numbers) -> np.ndarray:
        def logit_at(t: np.ndarray) -> np.ndarray:
            return log1mexp(alive := self.logsf(t)) - alive

        first, last = self.law.support()
        if self.waned:
            other = self.waned.control.support()
            first, last = np.minimum(first, other[0]), np.maximum(last, other[1])
        first = np.maximum(np.minimum(first, 0) if self.background else first, self._start)
        first = np.broadcast_to(first, self._shape(q))
        return quantile_between(logit_at, q, first, last)

    def _integral(self, integrand: Integrand, lower: Numbers, upper: Numbers) -> np.ndarray:
        breaks: list[Numbers] = [0.0, self._start]
        breaks += self.waned.breaks if self.waned else self.law._breaks()
        breaks += self.background.breaks(float(np.max(upper))) if self.background else []
        return integrate(integrand, lower, upper, breaks, self._shape(lower, upper))

    def _area(self, lower: Numbers, upper: Numbers, origin: Numbers, rate: float) -> np.ndarray:
        """The time lived from ``lower`` by those alive then, discounted from ``origin``."""

        def worth(t: Numbers) -> np.ndarray:
            with np.errstate(invalid="ignore"):
                return np.exp(self.logsf(t) - alive - rate * np.maximum(np.subtract(t, origin), 0))

        alive = self.logsf(lower)
        if not (endless := np.equal(upper, np.inf)).any():
            return self._integral(worth, lower, upper)
        if rate or (self.background and self.background.cumhazard(np.inf).any()):
            area = self._integral(worth, lower, upper)
            return np.where(endless & (worth(HUGE) * HUGE > _SPENT * area), np.inf, area)
        # From some time on, the hazard is one law's, which knows how heavy its tail is.
        last, end = (self.waned.control, self.waned.end) if self.waned else (self.law, -np.inf)
        since = np.maximum(np.maximum(lower, self._start), end)
        rest = np.where(endless, scale(worth(since), last.residual_life(since)), 0.0)
        return self._integral(worth, lower, np.where(endless, since, upper)) + rest

    def rmst(self, horizon: Numbers, rate: float = 0.0) -> np.ndarray:
        """The restricted mean, in which the time at t counts ``exp(-rate * t)``."""
        if self.real_line and self.given is None:
            negative = self.law.rmst(np.minimum(horizon, 0))
            return negative + scale(self.sf(0.0), self._area(0.0, horizon, 0.0, rate))
        start = 0.0 if self.given is None or not self.real_line else np.minimum(self.given, 0)
        return np.minimum(start, horizon) + self._area(start, horizon, 0.0, rate)

    def mean(self, rate: float = 0.0) -> np.ndarray:
        return self.rmst(np.inf, rate)

    def residual_life(self, age: Numbers, rate: float = 0.0) -> np.ndarray:
        """The mean remaining life, discounted from that age."""
        return self._area(age, np.inf, age, rate)

    def incidence(self, t: Numbers, cause: CauseNames) -> np.ndarray:
        """The probability of failing by a cause of the law, before the background ends the life."""

        def density(x: np.ndarray) -> np.ndarray:
            share = self.law.run(log_share, x, settings=(causes,))
            own = scale(self.sf(x), self.law.hazard(x))
            return np.where(own > 0, own * np.exp(share), own)

        start, causes = np.maximum(self._start, 0), cause_positions(self.law.family, cause)
        if self.background:
            return self._integral(density, start, t)
        found = self.law._incidence_after(start, np.maximum(t, start), cause)
        return np.where(np.isfinite(self.log_alive), found, np.nan)


def extrapolated(law: Law | Extrapolated) -> Extrapolated:
    return law if isinstance(law, Extrapolated) else Extrapolated(law)


@dataclass(frozen=True, eq=False)
class SurvivingPair:
    """A pair whose members have both survived to the ages that are ``given``, as a last axis."""

    law: PairLaw
    given: np.ndarray

    @cached_property
    def log_alive(self) -> np.ndarray:
        return self.law.logsf(self.given)

    def _given_alive(self, log_chance: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.exp(log_chance - self.log_alive)

    def sf(self, y: np.ndarray) -> np.ndarray:
        return self._given_alive(self.law.logsf(np.maximum(y, self.given)))

    def cdf(self, y: np.ndarray) -> np.ndarray:
        ends = (x[..., i] for i in (0, 1) for x in (self.given, y))
        box = self.law.run(log_box_between, *ends)
        return self._given_alive(np.where((y > self.given).all(axis=-1), box, -np.inf))

    def pdf(self, y: np.ndarray) -> np.ndarray:
        later = (y >= self.given).all(axis=-1)
        return self._given_alive(np.where(later, self.law.logpdf(y), -np.inf))


Life = Law | PairLaw | Extrapolated | SurvivingPair


def log_alive(life: Life) -> Numbers:
    """The log probability of the survival on which a life is conditional."""
    return life.log_alive if isinstance(life, Extrapolated | SurvivingPair) else 0.0
