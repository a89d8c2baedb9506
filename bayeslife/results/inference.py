"""The internal side of a result: what plots, reports and tests may ask of a fit or a posterior."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from bayeslife.errors import warn_outside
from bayeslife.likelihood.problem import Problem
from bayeslife.results import archive
from bayeslife.results.checks import checked
from bayeslife.results.forecast import Survivors
from bayeslife.results.questions import Interval, Question, Side, tail_shares
from bayeslife.results.ratios import as_ratios
from bayeslife.symbolic.expression import Value

COLUMNS = ["estimate", "lower", "upper"]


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
            raise ValueError("A posterior has its own intervals; interval= is for a Fit, as .mle.")
        return question.summarise(self.draws(), shares), []

    def answer(
        self, question: Question, shares: np.ndarray, interval: Interval | None
    ) -> np.ndarray:
        """Each cell's estimate, and in the next rows the bounds with these shares below them."""
        rows, told = self.unchecked(question, shares, interval)
        rows, concerns = checked(question.labels, rows, shares, told)
        self.warn(told if question.curve else concerns)  # A drawing shows its own gaps.
        return rows

    def answer_alone(self, question: Question) -> np.ndarray:
        """Each cell's estimate, checked as in `answer`."""
        [estimate], concerns = checked(question.labels, self.point(question)[None], np.empty(0))
        self.warn(concerns * (not question.curve))
        return estimate

    def tabulate(
        self, question: Question, level: float, side: Side, interval: Interval | None
    ) -> pd.DataFrame:
        shares = tail_shares(level, side)
        if interval == "none":
            estimate = self.answer_alone(question)
            return pd.DataFrame({"estimate": estimate}, question.labels).reindex(columns=COLUMNS)
        rows, sought = np.repeat([[np.nan, *question.edges]], question.size, 0).T, shares % 1 > 0
        rows[np.append(True, sought)] = self.answer(question, shares[sought], interval)
        return pd.DataFrame(rows.T, question.labels, COLUMNS)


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

    def ratios(self, level: float | None) -> pd.DataFrame:
        """The ratios that have one value; with a level, their intervals."""
        table = as_ratios(self.problem.regression, self.coefficients(level))
        return table.dropna(subset="estimate")
