"""The `Posterior` that `sample` returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd
import pymc as pm

from bayeslife.bayes import diagnostics
from bayeslife.bayes.defaults import Defaults
from bayeslife.bayes.descriptions import Descriptions
from bayeslife.bayes.groups import CENTRED, assemble, centred_draws, pointwise_group
from bayeslife.bayes.models import (
    OBSERVED,
    build_model,
    prior_draws,
)
from bayeslife.bayes.problem import BayesianProblem
from bayeslife.distributions.compat import InferenceData, groups_of
from bayeslife.errors import check_level
from bayeslife.families.anchors import DataSummary
from bayeslife.frequentist.fit import Fit
from bayeslife.likelihood.problem import Problem
from bayeslife.probability.tails import HUGE, TINY
from bayeslife.randomness import Seed
from bayeslife.results import archive
from bayeslife.results.forecast import Survivors
from bayeslife.results.names import variable_name, without_slash
from bayeslife.results.questions import Interval, Question
from bayeslife.results.result import Result
from bayeslife.symbolic.expression import Value

_MOST_SAVED = 25_000_000
"""A pointwise log-likelihood of more values, 200 MB, is not saved but computed again."""
_CENTRAL = 0.8
"""A mean outside the central interval of this probability does not stand for its posterior."""


def _quantile(table: pd.DataFrame, share: float) -> pd.Series:
    """Interpolated, except among draws that have overflowed."""
    return table.quantile(share).fillna(table.quantile(share, interpolation="nearest"))


def _order(sizes: Mapping[str, int]) -> np.ndarray:
    """A shuffle of the draws, so that the first few stand for all."""
    return np.random.default_rng(0).permutation(sizes["chain"] * sizes["draw"])


class Posterior(Result):
    """A Bayesian answer, as `sample` returns it.

    Attributes
    ----------
    idata
        What ArviZ takes: a variable for each parameter in the user's units, and the pointwise
        log-likelihood of the observed variable ``y``.
    params, medians
        The posterior means and medians. Where a mean lies far out in a tail, `notes` say so.
    model
        The `pm.Model` with these variables.
    mle
        The maximum-likelihood `Fit`, or None if there is none.
    priors
        Each prior in words.
    problems
        What the diagnostics found wrong, in plain words; empty if the draws can be trusted.

    Examples
    --------
    >>> import bayeslife as bl
    >>> times = bl.datasets.load("aarset")
    >>> posterior = bl.sample(times, "weibull", random_seed=1, progressbar=False)
    >>> posterior.problems, posterior.divergences
    ([], 0)
    """

    method = "bayes"

    def __init__(
        self,
        problem: Problem,
        idata: InferenceData,
        mle: Fit | None,
        priors: Descriptions,
        convergence: pd.DataFrame,
        doubts: list[str],
        remarks: list[str],
        bayesian: BayesianProblem | None,
    ) -> None:
        self.problem, self.idata, self.mle, self.priors = problem, idata, mle, priors
        self._convergence, self._remarks, self._bayesian = convergence, remarks, bayesian
        self._doubts, stats = doubts, groups_of(idata)["sample_stats"]
        self.problems = diagnostics.complaints(convergence, stats) + doubts
        self.notes = self.problems + remarks + self._remarks_on_means()

    def _remarks_on_means(self) -> list[str]:
        misleading = ", ".join(self._misleading_means())
        return [
            f"The posterior mean of {misleading} lies far out in a tail, so the median is shown "
            "first, or in its place."
        ] * bool(misleading)

    def __getstate__(self) -> dict[str, object]:
        """A PyMC model does not pickle, and is built again when it is wanted."""
        return {name: value for name, value in vars(self).items() if name != "model"}

    def _known_model(self) -> BayesianProblem:
        if self._bayesian is None:
            raise ValueError(
                "A saved file holds your own priors only as text, so it cannot rebuild the model. "
                "Call bayeslife.model with the same priors."
            )
        return self._bayesian

    @cached_property
    def model(self) -> pm.Model:
        return build_model(self._known_model())

    def _prior_draws(self, draws: int, random_seed: Seed) -> dict[str, np.ndarray]:
        bayesian = self._known_model()
        values = prior_draws(bayesian, draws, random_seed)
        if bayesian.defaults.format1:  # Those priors have an origin of their own.
            centred = self.problem.regression.centred(bayesian.problem.regression.at_zero(values))
            return {name: np.asarray(value) for name, value in centred.items()}
        return values

    @property
    def divergences(self) -> int:
        return diagnostics.divergences(groups_of(self.idata)["sample_stats"])

    @property
    def params(self) -> pd.Series:
        """The posterior means."""
        return self._describe(0.95)["mean"]

    @property
    def medians(self) -> pd.Series:
        return self._describe(0.95)["median"]

    def _shuffled(self, group: str, names: Iterable[str]) -> dict[str, np.ndarray]:
        dataset = groups_of(self.idata)[group]
        order = _order(dataset.sizes)
        arrays = {name: dataset.variables[variable_name(name)].values for name in names}
        return {name: x.reshape(len(order), *x.shape[2:])[order] for name, x in arrays.items()}

    def _reported_draws(self) -> dict[str, np.ndarray]:
        draws = self._shuffled("posterior", self._convergence.index)
        size = len(next(iter(draws.values())))
        return draws | {name: np.full(size, value) for name, value in self.problem.fixed.items()}

    def _draws(self) -> dict[str, np.ndarray]:
        regression = self.problem.regression
        centred = self._shuffled(CENTRED, regression.family.names) if regression.formulas else {}
        return self._reported_draws() | centred

    def _unchecked(
        self, question: Question, shares: np.ndarray, interval: Interval | None
    ) -> tuple[np.ndarray, list[str]]:
        if interval is not None:
            raise ValueError("A posterior has its own intervals; interval= is for a Fit, as .mle.")
        return question.summarise(self._draws(), shares), []

    def _forecast(self, survivors: Survivors) -> tuple[float, np.ndarray]:
        moments = survivors.over(self._draws())
        return float(moments[:, 0].mean()), moments

    def _coefficients(self, level: float | None) -> pd.DataFrame:
        table = self._describe(level or 0.95)[["median", "lower", "upper"]]
        return table.rename(columns={"median": "estimate"})

    def _scalar_draws(self) -> dict[str, np.ndarray]:
        """Those that have a row in `summary`."""
        draws, groups = self._reported_draws(), self.problem.regression.groups
        return {n: draws[n] for n in (*self.problem.names, *(group.deviation for group in groups))}

    def _describe(self, level: float) -> pd.DataFrame:
        check_level(level)
        table = pd.DataFrame(self._scalar_draws())
        with np.errstate(all="ignore"):
            size = table.abs().max().clip(TINY, HUGE)  # Squares of these could overflow.
            moments = {"mean": table.mean(), "sd": (table / size).std() * size}
            lower, median, upper = (_quantile(table, (1 + side * level) / 2) for side in (-1, 0, 1))
        described = pd.DataFrame({**moments, "lower": lower, "upper": upper})
        described.loc[list(self.problem.fixed), ["sd", "lower", "upper"]] = np.nan
        return described.join(self._convergence).assign(median=median)

    def _checksum(self) -> tuple[Mapping[str, Value], float]:
        pointwise = groups_of(self.idata)["log_likelihood"][OBSERVED]
        first = np.unravel_index(_order(pointwise.sizes)[0], pointwise.shape[:2])
        loglik = pointwise[first].values.sum()
        return {name: draws[0] for name, draws in self._draws().items()}, float(loglik)

    def _misleading_means(self) -> list[str]:
        def is_misleading(draws: np.ndarray) -> bool:
            with np.errstate(all="ignore"):
                mean = draws.mean()
            return bool(max(np.mean(draws < mean), np.mean(draws > mean)) > (1 + _CENTRAL) / 2)

        varying = {name: x for name, x in self._scalar_draws().items() if x.min() < x.max()}
        return [name for name, draws in varying.items() if is_misleading(draws)]

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The frequentist and the Bayesian answer side by side.

        Parameters
        ----------
        level
            The probability of the interval.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``ci_lower`` and ``ci_upper`` (a profile interval) come from
            `mle`. ``mean``, ``sd``, ``lower`` and ``upper`` (equal-tailed), ``r_hat``,
            ``ess_bulk``, ``ess_tail`` and ``median`` describe the posterior.

        Examples
        --------
        >>> import bayeslife as bl
        >>> times = bl.datasets.load("aarset")
        >>> posterior = bl.sample(times, "weibull", random_seed=1, progressbar=False)
        >>> list(posterior.summary().index)
        ['alpha', 'beta']
        """
        posterior = self._describe(level)
        classical = pd.DataFrame() if self.mle is None else self.mle.summary(level)
        classical = classical.reindex(
            index=posterior.index, columns=["estimate", "se", "lower", "upper"]
        )
        return classical.rename(columns={"lower": "ci_lower", "upper": "ci_upper"}).join(posterior)

    def _table(self) -> pd.DataFrame:
        table = self._describe(0.95)
        table.insert(0 if self._misleading_means() else 2, "median", table.pop("median"))
        return table

    def _headline(self) -> str:
        sizes = groups_of(self.idata)["posterior"].sizes
        return (
            f"{self.family.name} posterior: {sizes['chain']} chains of {sizes['draw']} draws, "
            f"{self.divergences} divergent"
        )

    def _contents(self) -> archive.Contents:
        facts, arrays, _ = self.mle._contents() if self.mle else archive.Contents({}, {}, {})
        facts["posterior"] = {
            "priors": self.priors,
            "default_priors": self._bayesian is not None and not self._bayesian.own_priors,
            "convergence": self._convergence.to_dict(),
            "doubts": self._doubts,
            "remarks": self._remarks,
        }
        if self._bayesian is not None:
            summary, *rest = self._bayesian.defaults
            facts["posterior"]["defaults"] = [summary.numbers, *rest]
        groups = groups_of(self.idata)
        if groups["log_likelihood"][OBSERVED].size > _MOST_SAVED:
            del groups["log_likelihood"]
        return archive.Contents(facts, arrays, groups)

    @classmethod
    def _restore(cls, problem: Problem, contents: archive.Contents) -> Posterior:
        facts = contents.facts["posterior"]
        mle = Fit._restore(problem, contents) if "fit" in contents.facts else None
        bayesian = None
        if facts["default_priors"]:
            constants, *rest = facts["defaults"]
            bayesian = BayesianProblem(
                problem, None, mle, Defaults(DataSummary.of(constants), *rest)
            )
        priors, convergence = Descriptions(facts["priors"]), pd.DataFrame(facts["convergence"])
        wanted = [*convergence.index, *(f"{g.variable}_level" for g in problem.regression.groups)]
        names = {without_slash(name): variable_name(name) for name in wanted}
        groups = {title: archive.renamed(group, names) for title, group in contents.groups.items()}
        if "log_likelihood" not in groups:
            groups["log_likelihood"] = pointwise_group(problem, centred_draws(problem, groups))
        idata, doubts, remarks = assemble(problem, groups), facts["doubts"], facts["remarks"]
        return cls(problem, idata, mle, priors, convergence, doubts, remarks, bayesian)
