"""What an estimator is, and what it returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from typing import Literal, NamedTuple, Self

import numpy as np

from bayeslife.families.family import Family
from bayeslife.frequentist.settings import Settings
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.problem import Problem
from bayeslife.optimize.search import Solution, Start

Method = Literal["ml", "em", "inverse-moments", "moments", "percentiles", "starship"]
IntervalMethod = Literal["profile", "wald", "exact", "bootstrap"] | str
Information = Callable[[Coordinates, np.ndarray], np.ndarray]
"""The observed information in some coordinates, at a point."""


class Estimate(NamedTuple):
    values: dict[str, float]
    """The estimates, centred as in `Problem`."""
    solution: Solution | None = None
    """The maximum of the likelihood, for the estimators that seek it."""
    trace: Sequence[float] = ()
    converged: bool = True
    remarks: Sequence[str] = ()
    concerns: Sequence[str] = ()
    information: Information | None = None
    """The estimator's own way to the observed information, if it has one."""


class Estimator(ABC):
    """A method of estimation. Several may share a name, if they apply to different families."""

    name: Method
    intervals: tuple[IntervalMethod, ...] = ("bootstrap",)
    """The interval methods that the estimator offers, the default first."""
    maximises_likelihood = False
    takes_covariates = takes_ties = takes_groups = False
    takes: tuple[str, ...] = ()
    """The names of the settings that the estimator heeds."""
    settings = Settings()

    def with_settings(self, settings: Settings) -> Self:
        if foreign := [name for name in settings.given() if name not in self.takes]:
            own = f"it takes: {', '.join(self.takes)}" if self.takes else "it takes no settings"
            raise ValueError(f"method={self.name!r} takes no {foreign[0]}= here; {own}.")
        twin = copy(self)
        twin.settings = settings
        return twin

    @property
    def seeks_maximum(self) -> bool:
        """Whether the estimate is the maximum, with no setting that stops the search before it."""
        settings = self.settings
        stops = not settings.restart or settings.tol is not None or settings.max_iter is not None
        return self.maximises_likelihood and not stops

    @abstractmethod
    def applies_to(self, family: Family) -> bool: ...

    @abstractmethod
    def estimate(self, problem: Problem, start: Start) -> Estimate: ...


class LikelihoodEstimator(Estimator):
    intervals = ("profile", "wald", "bootstrap")
    maximises_likelihood = True


class PivotalEstimator(Estimator):
    intervals = ("exact", "bootstrap")

    @abstractmethod
    def exact_intervals(self, problem: Problem, level: float) -> list[tuple[float, float]]:
        """The exact confidence interval of each parameter."""
