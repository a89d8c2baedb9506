"""Simulation studies of estimators."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from bayeslife.errors import DataError, check_level, unknown
from bayeslife.executors import Executor
from bayeslife.frequentist.estimator import IntervalMethod, Method
from bayeslife.frequentist.fitting import fit_problem
from bayeslife.frequentist.registry import find_estimator
from bayeslife.laws.law import BaseLaw
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.problem import Problem
from bayeslife.simulation.plan import Plan
from bayeslife.simulation.runner import run_replicates, sample_quietly

if TYPE_CHECKING:
    from bayeslife.bayes.own_priors import OwnPriors

_COLUMNS = ["replicate", "method", "parameter", "estimate", "lower", "upper", "warned"]


@dataclass(frozen=True)
class _Trial:
    law: Law | PairLaw
    plan: Plan
    methods: tuple[str, ...]
    fixed: dict[str, float]
    level: float
    interval: IntervalMethod | None
    priors: OwnPriors | None
    sampler_options: dict[str, object]

    def __call__(self, seed: np.random.SeedSequence) -> dict[str, list[list[object]] | str]:
        """For each method, its rows or the reason why it failed."""
        rng = np.random.default_rng(seed)
        try:
            problem = Problem(self.plan.run(self.law, rng), self.law.family, self.fixed)
        except DataError as error:
            return dict.fromkeys(self.methods, str(error))
        return {method: self._attempt(problem, method, rng) for method in self.methods}

    def _attempt(
        self, problem: Problem, method: str, rng: np.random.Generator
    ) -> list[list[object]] | str:
        try:
            if method == "bayes":
                posterior = sample_quietly(problem, self.priors, self.sampler_options, rng)
                table = posterior._describe(self.level)[["mean", "lower", "upper"]]
                warned = bool(posterior.problems)
            else:
                fit = fit_problem(problem, method)
                unidentified = [
                    n for n in fit.at_boundary if fit.params[n] != problem.domain(n).closed
                ]
                if unidentified or not fit.converged:
                    return fit.notes[0]
                table = fit.params.to_frame().assign(lower=np.nan, upper=np.nan)
                offered = fit._estimator.intervals
                kind = self.interval if self.interval in offered else offered[0]
                if self.interval and kind != "bootstrap":
                    table[["lower", "upper"]] = fit.confint(self.level, kind)
                warned = bool(fit.at_boundary or np.isinf(fit.loglik))
        except (DataError, RuntimeError, np.linalg.LinAlgError) as error:
            return str(error)
        return [[name, *table.loc[name].tolist(), warned] for name in problem.free]


def _mean_and_error(values: pd.Series) -> tuple[float, float]:
    values = values.dropna()
    with np.errstate(invalid="ignore"):
        return values.mean(), values.sem()


@dataclass(frozen=True, repr=False)
class Study:
    """The outcome of `study`.

    Attributes
    ----------
    truth
        The free parameters' true values.
    methods
        The methods that were tried.
    estimates
        A row for each replicate, method and parameter that gave an estimate.
    failures
        A row for each fit that did not, with the ``reason``.
    """

    truth: pd.Series
    methods: tuple[str, ...]
    estimates: pd.DataFrame
    failures: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """Bias, RMSE, coverage and width, with Monte Carlo errors, over the fits that worked.

        ``failed`` counts the fits with no finite estimate. ``warned`` counts those included despite
        a boundary, a support that misses data, or poor sampler diagnostics.
        """
        rows, table = {}, self.estimates
        for method in self.methods:
            for name, truth in self.truth.items():
                part = table[(table["method"] == method) & (table["parameter"] == name)]
                error, width = part["estimate"] - truth, part["upper"] - part["lower"]
                covered = (
                    ((part["lower"] <= truth) & (truth <= part["upper"]))
                    .astype(float)
                    .where(width.notna())
                )
                square, square_error = _mean_and_error(error**2)
                rmse = np.sqrt(square)
                rows[method, name] = [
                    truth,
                    *_mean_and_error(error),
                    rmse,
                    square_error / (2 * rmse) if rmse else 0.0,
                    *_mean_and_error(covered),
                    *_mean_and_error(width),
                    int((self.failures["method"] == method).sum()),
                    int(part["warned"].sum()),
                ]
        measures = [
            m + suffix for m in ("bias", "rmse", "coverage", "width") for suffix in ("", "_mcse")
        ]
        index = pd.MultiIndex.from_tuples(rows, names=["method", "parameter"])
        return pd.DataFrame(list(rows.values()), index, ["truth", *measures, "failed", "warned"])

    def __repr__(self) -> str:
        return self.summary().to_string(float_format="{:.3g}".format)

    def _repr_html_(self) -> str:
        return self.summary().to_html(float_format="{:.3g}".format)


def study(
    law: Law | PairLaw,
    *,
    size: int | None = None,
    censoring: float | Law | None = None,
    removed: Sequence[int] | None = None,
    methods: Sequence[Method | Literal["bayes"]] = ("ml",),
    replicates: int = 200,
    level: float = 0.95,
    interval: Literal["profile", "wald"] | None = "profile",
    fixed: Mapping[str, float] | None = None,
    priors: OwnPriors | None = None,
    random_seed: int = 0,
    executor: Executor = None,
    checkpoint: str | PathLike | None = None,
    progress: bool | None = None,
    **sampler_options: Any,
) -> Study:
    """Simulate tests of a law and fit its family to each, by every method.

    Parameters
    ----------
    law
        The true law, with scalar parameters.
    size
        How many units are on test.
    censoring
        A time at which all are censored, or a law of censoring times.
    removed
        The survivors withdrawn at each failure of a progressive test.
    methods
        Those of `fit`, and ``"bayes"``, whose estimate is the posterior mean.
    replicates
        How many tests to simulate.
    level
        The probability of the interval.
    interval
        ``"profile"`` or ``"wald"``, for ML and EM; or None for no intervals.
    fixed
        Values at which to hold some parameters.
    priors
        A PyMC ``.dist()`` for any parameter, in the data's units. Others get `default_priors`.
    random_seed
        A seed.
    executor
        Where to run: None for here, a number of local processes, ``"processes"`` for one on each
        core, a `concurrent.futures.Executor` or a Dask ``Client``. The results are the same.
    checkpoint
        A file that records each finished replicate; the same call resumes from it.
    progress
        Whether to show a bar; by default, on a terminal or in a notebook.
    **sampler_options
        As in `sample`.

    Returns
    -------
    Study
        It has ``summary()``, ``estimates`` and ``failures``.

    Examples
    --------
    >>> import bayeslife as bl
    >>> law = bl.family("exponential")(lam=1)
    >>> bl.study(law, size=20, replicates=5).summary()["failed"].tolist()
    [0]
    """
    if not isinstance(law, BaseLaw) or law.shape:
        raise ValueError("study needs one law, such as family('weibull')(alpha=2, beta=1).")
    check_level(level)
    chosen = (methods,) if isinstance(methods, str) else tuple(methods)
    for method in chosen:
        if method != "bayes":
            find_estimator(law.family, method)
    if interval not in ("profile", "wald", None):
        raise ValueError(unknown("interval", interval, ["profile", "wald"]))
    if sampler_options and "bayes" not in chosen:
        raise TypeError(f"{', '.join(sampler_options)}: sampler options need the method 'bayes'.")
    plan = Plan.of(size, censoring, removed)
    trial = _Trial(law, plan, chosen, dict(fixed or {}), level, interval, priors, sampler_options)
    truth = {name: float(value) for name, value in law.params.items()}
    settings = vars(trial) | {"law": [law.family.recipe, truth]}
    outcomes = run_replicates(
        trial,
        settings,
        [law.family, *plan.families],
        replicates,
        random_seed,
        executor,
        checkpoint,
        progress,
    )
    fits = [
        (i, method, rows) for i, outcome in enumerate(outcomes) for method, rows in outcome.items()
    ]
    estimates = [
        [i, method, *row] for i, method, rows in fits if not isinstance(rows, str) for row in rows
    ]
    return Study(
        pd.Series(truth).drop(list(trial.fixed)),
        chosen,
        pd.DataFrame(estimates, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[3:6], float)),
        pd.DataFrame(
            [fit for fit in fits if isinstance(fit[2], str)],
            columns=["replicate", "method", "reason"],
        ),
    )
