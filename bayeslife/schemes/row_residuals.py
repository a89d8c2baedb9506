"""Each row's residuals: what it records, set against the hazard that its law gives it.

Sources: Farrington (2000), "Residuals for proportional hazards models with interval-censored
survival data"; Dunn and Smyth (1996), "Randomized quantile residuals".
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel, kl_div, ndtri_exp, xlogy

from bayeslife.data.observations import Observations
from bayeslife.data.regions import Region
from bayeslife.schemes.residuals import given_limit
from bayeslife.symbolic import xp
from bayeslife.symbolic.elementary import log1mexp
from bayeslife.symbolic.expression import scale


class RowResiduals(ABC):
    """The residuals of one unit in each row of single lifetimes, or of one member's."""

    data: Observations

    @property
    @abstractmethod
    def failures(self) -> np.ndarray:
        """The failures that the law has to explain."""

    @abstractmethod
    def cox_snell(self) -> np.ndarray:
        """The hazard that was accrued, which is the number of failures to be expected."""

    @abstractmethod
    def shortfall(self) -> np.ndarray:
        """The log-likelihood that the row would gain from a factor on the hazard of its own."""

    @abstractmethod
    def quantile(self, rng: np.random.Generator) -> np.ndarray:
        """The normal score of the outcome, drawn from among those that the row leaves open."""

    @abstractmethod
    def by_period(self, cuts: np.ndarray, early: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The score of a log factor on the hazard, and about the hazard accrued, by period and row.

        A period includes the cut that ends it, and the last has no end. An exact failure's hazard
        stops ``early`` by some time, as it should if its time was rounded up.
        """

    def martingale(self) -> np.ndarray:
        return self.failures - self.cox_snell()

    def deviance(self) -> np.ndarray:
        # Rounding can leave a shortfall of 0 just below it.
        return np.sign(self.martingale()) * np.sqrt(2 * np.abs(self.shortfall()))

    def _periods(self, cuts: np.ndarray) -> np.ndarray:
        return np.arange(len(cuts) + 1)[:, None] == np.searchsorted(cuts, self.data.time)


@dataclass
class LifeResiduals(RowResiduals):
    """The residuals of lives, which beside a background hazard are those of the law's own."""

    data: Observations
    cumhazard: Callable[[np.ndarray], np.ndarray]
    share: np.ndarray | float = 1.0
    """The chance that the law's own life ended when the row's did, and not later."""
    log_spared: np.ndarray | float = 0.0
    """The log chance of outliving the background within each interval."""

    @cached_property
    def _seen(self) -> Region:
        always = np.full(len(self.data), np.inf)
        return self.data.truncation or Region(-always, always)

    def _since_entry(self, t: np.ndarray) -> np.ndarray:
        entry = self._seen.lower
        return np.maximum(self.cumhazard(np.maximum(t, entry)) - self.cumhazard(entry), 0)

    @cached_property
    def _accrued(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The hazard from the entry to each end of the event region, and to the limit."""
        lower, upper = self.data.region.mapped(self._since_entry)
        return lower, upper, self._seen.mapped(self._since_entry).upper

    @cached_property
    def _region(self) -> Region:
        """The event region, on the scale on which a unit that is seen has an exponential life."""
        *ends, limit = self._accrued
        return Region(*(np.where(x < limit, given_limit(x, limit), np.inf) for x in ends))

    @property
    def _width(self) -> np.ndarray:
        lower, upper = self._region
        return np.where(lower < upper, upper - lower, 0.0)

    @property
    def _outlived(self) -> np.ndarray:
        return scale(1 - self.share, self._width)

    @property
    def failures(self) -> np.ndarray:
        return self.data.event * self.share

    def cox_snell(self) -> np.ndarray:
        """The hazard up to the last time seen; for a failure in an interval, its mean there."""
        within = self.share * (1 - 1 / exprel(self._width)) + self._outlived
        return self._region.lower + self.data.event * within

    def shortfall(self) -> np.ndarray:
        (lower, upper), share, width = self._region, self.share, self._width
        ratio = lower / upper
        best = (xlogy(ratio, ratio) - ratio * self.log_spared) / (1 - ratio) + np.log1p(-ratio)
        best = np.where(np.log(ratio) < self.log_spared, best, log1mexp(self.log_spared))
        # A failure that the background explains well enough is likeliest with no excess at all.
        none = lower * (1 - share) >= share
        exact = np.where(none, np.log1p(-share) + lower, kl_div(1, lower / share))
        found = np.where(width > 0, best + lower - log1mexp(self.log_spared - width), exact)
        return np.where(lower < np.inf, found, np.inf)

    def quantile(self, rng: np.random.Generator) -> np.ndarray:
        place, blame = rng.random((2, len(self.data)))
        later = self.data.event & (blame >= self.share)
        start, width = (
            np.where(later, self._region.upper, self._region.lower),
            np.where(later, np.inf, self._width),
        )
        return -ndtri_exp(np.log1p(place * np.expm1(-width)) - start)

    def by_period(self, cuts: np.ndarray, early: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lower, upper, limit = self._accrued
        edges = self._since_entry(cuts[:, None])
        if early.any():
            ends = self._since_entry(self.data.time - early)
            lower, upper = (np.where(self.data.exact, ends, x) for x in (lower, upper))

        def split(total: np.ndarray) -> np.ndarray:
            return np.diff(np.minimum(edges, total), axis=0, prepend=0, append=total[None])

        def failing(start: np.ndarray, end: np.ndarray) -> np.ndarray:
            """The score of a failure by the end, given survival to the start."""
            within = (split(end) - split(start)) / np.expm1(end - start)
            return np.where((start < end) & (end < np.inf), within, 0.0)

        own = self._periods(cuts) * self.data.exact + failing(lower, upper) - split(lower)
        later = split(np.where(self.data.event, upper, lower))
        scores = self.share * own - scale(1 - self.share, later) - failing(0 * lower, limit)
        return scores, split(np.where(upper < np.inf, (lower + upper) / 2, lower))


@dataclass
class CountResiduals(RowResiduals):
    """The residuals of Poisson counts, which need not be whole."""

    data: Observations
    expected: np.ndarray

    @property
    def failures(self) -> np.ndarray:
        return self.data.failures

    def cox_snell(self) -> np.ndarray:
        return self.expected

    def shortfall(self) -> np.ndarray:
        return kl_div(self.failures, self.expected)

    def quantile(self, rng: np.random.Generator) -> np.ndarray:
        seen, place = self.failures, rng.random(len(self.data))
        shapes = np.array([seen + (seen == 0), seen + 1])

        def log_tail(of_gamma: Callable[..., object], at_zero: float) -> np.ndarray:
            """A tail, between its values on either side of the count."""
            before, after = np.asarray(of_gamma(self.expected, shapes))
            before = np.where(seen > 0, before, at_zero)
            return np.logaddexp(np.log1p(-place) + before, np.log(place) + after)

        below, above = log_tail(xp.gamma_logsf, -np.inf), log_tail(xp.gamma_logcdf, 0.0)
        return np.where(below < above, ndtri_exp(below), -ndtri_exp(above))

    def by_period(self, cuts: np.ndarray, early: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        periods = self._periods(cuts)
        return periods * self.martingale(), periods * self.expected
