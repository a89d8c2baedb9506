"""The answers of one fit, or of several together, by each method of finding intervals."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from bayeslife.errors import unknown
from bayeslife.frequentist.estimator import IntervalMethod
from bayeslife.frequentist.intervals import INFINITE_NEAR_LIMIT, NO_WALD
from bayeslife.frequentist.region import Region
from bayeslife.results.checks import SHORT, listed
from bayeslife.results.inference import Answers
from bayeslife.results.questions import Interval, Question
from bayeslife.symbolic.expression import Value


class FitAnswers(Answers):
    method: str
    estimate: Mapping[str, Value]
    at_boundary: list[str]

    @property
    @abstractmethod
    def region(self) -> Region: ...

    @property
    @abstractmethod
    def refits(self) -> dict[str, np.ndarray]:
        """The bootstrap's estimates."""

    @property
    @abstractmethod
    def is_fixed(self) -> bool:
        """Whether no parameter is free."""

    @property
    @abstractmethod
    def runs_away(self) -> bool:
        """Whether the likelihood has no maximum. An estimate on a boundary or a bound is one."""

    @property
    @abstractmethod
    def interval_advice(self) -> str:
        """What to do where Wald's and the bootstrap's intervals are in doubt."""

    @abstractmethod
    def prediction_intervals(self, asked: str | None = None) -> list[IntervalMethod]:
        """The interval methods for predictions, the default first. None of them is exact."""

    @abstractmethod
    def doubts(self, method: IntervalMethod) -> list[str]:
        """Why intervals by this method may not hold here."""

    def _advised(self, doubt: str) -> str:
        return f"{doubt} {self.interval_advice}"

    def unchecked(
        self, question: Question, shares: np.ndarray, interval: Interval | None
    ) -> tuple[np.ndarray, list[str]]:
        methods = self.prediction_intervals(interval)
        if (method := interval or methods[0]) not in methods:
            raise ValueError(unknown(f"interval for {self.method!r} fits", method, methods))
        estimate, roots, told = question.at(self.estimate), ndtri(shares), self.doubts(method)
        if self.is_fixed:
            return np.tile(estimate, (1 + len(shares), 1)), []
        if method == "bootstrap":
            bounds = question.summarise(self.refits, shares)[1:]
        elif method == "wald" and (self.at_boundary or not self.region.is_curved):
            bounds, told = (
                np.full((len(shares), question.size), np.nan),
                [self._advised(NO_WALD)],
            )
        elif method == "wald":
            bounds = self.region.wald_bounds(question, roots)
        else:
            bounds, short = self.region.bounds(question, roots)
            told += [SHORT.format(listed(question.labels, short))] * bool(short.any())
            stuck = np.isinf(estimate) & (bounds == estimate).all(axis=0)
            if stuck.any() and self.runs_away:
                told.append(INFINITE_NEAR_LIMIT.format(listed(question.labels, stuck)))
            # The estimate is in the region, even if it was not the maximum.
            below = roots[:, None] < 0
            bounds = np.where(below, np.fmin(bounds, estimate), np.fmax(bounds, estimate))
        return np.vstack([estimate, bounds]), told
