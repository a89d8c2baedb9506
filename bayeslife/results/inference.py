"""The internal side of a result: what plots, reports and tests may ask of a fit or a posterior."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from bayeslife.errors import warn_outside
from bayeslife.likelihood.problem import Problem
from bayeslife.limits import check_size
from bayeslife.results import archive
from bayeslife.results.checks import checked, listed
from bayeslife.results.draws import Sample
from bayeslife.results.forecast import Survivors
from bayeslife.results.questions import Interval, Question, Side, tail_shares
from bayeslife.results.ratios import as_ratios
from bayeslife.symbolic.expression import Value

COLUMNS = ["estimate", "lower", "upper"]
OWN_INTERVALS = "A posterior has its own intervals; interval= is for a Fit, as .mle."
ONE_SCHOOL = (
    "Give all fits or all posteriors, since their intervals mean different things. A posterior "
    "holds its fit, as .mle."
)


def table_of(
    question: Question,
    answer: Callable[[np.ndarray], np.ndarray],
    level: float,
    side: Side,
    interval: Interval | None,
) -> pd.DataFrame:
    """The estimates and bounds. ``answer`` gives them, given the share below each bound."""
    shares, skipped = tail_shares(level, side), interval == "none"
    unsought = [np.nan] * 2 if skipped else question.edges
    rows, sought = (
        np.repeat([[np.nan, *unsought]], question.size, 0).T,
        (shares % 1 > 0) & (not skipped),
    )
    rows[np.append(True, sought)] = answer(shares[sought])
    return pd.DataFrame(rows.T, question.labels, COLUMNS)


class Answers(ABC):
    """The answers to any `Question` about some parameters, with uncertainty."""

    estimate: Mapping[str, Value] | None = None
    """The values at which to predict, or None to summarise the draws."""

    @abstractmethod
    def draws(self) -> dict[str, np.ndarray]:
        """Centred draws of each parameter, such that any leading part of them is a fair sample."""

    @abstractmethod
    def warn(self, concerns: Iterable[str]) -> None: ...

    def point(self, question: Question) -> np.ndarray:
        """Each cell's estimate alone."""
        return question.summarise(self.draws(), np.empty(0))[0]

    def unchecked(
        self, question: Question, shares: np.ndarray, interval: Interval | None
    ) -> tuple[np.ndarray, list[str]]:
        """The rows of `answer` before they are checked, with any doubts about them."""
        if interval is not None:
            raise ValueError(OWN_INTERVALS)
        return question.summarise(self.draws(), shares), []

    def answer(
        self, question: Question, shares: np.ndarray, interval: Interval | None
    ) -> np.ndarray:
        """Each cell's estimate, and in the next rows the bounds with these shares below them."""
        alone = interval == "none"
        rows, told = (
            (self.point(question)[None], [])
            if alone
            else self.unchecked(question, shares, interval)
        )
        rows, concerns = checked(question.labels, rows, shares, told)
        self.warn(told if question.curve else concerns)  # A drawing shows its own gaps.
        return rows

    def tabulate(
        self, question: Question, level: float, side: Side, interval: Interval | None
    ) -> pd.DataFrame:
        answer = partial(self.answer, question, interval=interval)
        return table_of(question, answer, level, side, interval)


class Inference(Answers):
    """The answers about one `Problem`, and all else that its result holds. Values are centred."""

    problem: Problem
    has_data = True
    is_whole = True
    """Whether the problem is the whole model, so that its parameters can be counted."""

    @property
    def saved_problem(self) -> Problem:
        return self.problem

    def typical(self) -> Mapping[str, Value]:
        """One law to stand for the result: the estimate, or the draw nearest the draws' centre."""
        if self.estimate is not None:
            return self.estimate
        draws = self.draws()
        names = self.problem.free or self.problem.family.names
        ranks = np.array([draws[name].argsort().argsort() for name in names])
        central = ((ranks - ranks.mean()) ** 2).sum(axis=0).argmin()
        return {name: values[central] for name, values in draws.items()}

    def for_residuals(self) -> Mapping[str, Value]:
        """Typical values, at which any groups' effects are a draw and not a shrunken estimate."""
        return self.typical()

    def warn(self, concerns: Iterable[str]) -> None:
        for concern in concerns:
            warn_outside(f"{self.problem.family.name}: {concern}")

    @abstractmethod
    def sample(self, count: int, seed: int) -> Sample:
        """So many draws for a user, which are the same for every question."""

    def own_generator(self, seed: int) -> np.random.Generator:
        """A stream that results of separate data do not share, even under one seed."""
        estimates = np.ascontiguousarray(self.coefficients(None)["estimate"], float)
        return np.random.default_rng([seed, *estimates.view(np.uint32)])

    def spread(self, question: Question, count: int, seed: int) -> np.ndarray:
        """The cells at a `sample`, by chain and draw."""
        check_size("draws times predictions", count * question.size, "Ask for fewer of either.")
        values, chains = self.sample(count, seed)
        spread = question.over(values, np.arange(question.size))
        if (lost := np.isnan(spread).any(axis=0)).any():
            self.warn(
                [f"For {listed(question.labels, lost)}, some draws have no value, and are NaN."]
            )
        return spread.reshape(chains, -1, question.size)

    @abstractmethod
    def forecast(self, survivors: Survivors) -> tuple[float, np.ndarray]:
        """The expected count, and its moments at parameters that are all equally credible."""

    @abstractmethod
    def coefficients(self, level: float | None) -> pd.DataFrame:
        """Estimates that keep their meaning under any transform; with a level, their intervals."""

    @abstractmethod
    def describe_centred(self, names: list[str], level: float | None) -> pd.DataFrame:
        """The named parameters at the failures' mean covariates, in the columns of a summary."""

    @abstractmethod
    def checksum(self) -> tuple[Mapping[str, Value], float]:
        """Some centred values, and the log-likelihood that this result holds for them."""

    @abstractmethod
    def contents(self) -> archive.Contents: ...

    @abstractmethod
    def headline(self) -> str: ...

    def ratios(self) -> pd.DataFrame:
        """The estimates of the ratios that have one value."""
        table = as_ratios(self.problem.regression, self.coefficients(None))
        return table.dropna(subset="estimate")
