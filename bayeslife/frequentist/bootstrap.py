"""Refits of resampled data."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from bayeslife.errors import DataError, FitWarning, NoEstimateError
from bayeslife.executors import Executor, run_jobs
from bayeslife.frequentist.estimator import Estimator
from bayeslife.frequentist.registry import refit
from bayeslife.likelihood.problem import Problem
from bayeslife.randomness import Seed, generator, seeds

T = TypeVar("T")


def _resampled_fit(
    problem: Problem, estimator: Estimator, values: Mapping[str, float], seed: Seed
) -> dict[str, float] | str:
    try:
        return refit(problem.resampled(values, generator(seed)), estimator)
    except DataError as error:
        return str(error)


def run_bootstrap(
    job: Callable[[np.random.SeedSequence], T | str],
    replicates: int,
    random_state: Seed,
    executor: Executor,
    progress: bool | None,
) -> list[T]:
    """The replicates' outcomes in order, less the failures (given as messages), which warn."""
    outcomes = dict(run_jobs(job, seeds(random_state, replicates), executor, "Bootstrap", progress))
    ordered = [outcomes[i] for i in sorted(outcomes)]
    if failures := [outcome for outcome in ordered if isinstance(outcome, str)]:
        message = (
            f"{len(failures)} of {len(ordered)} bootstrap refits failed. The first: {failures[0]}"
        )
        if len(failures) == len(ordered):
            raise NoEstimateError(message)
        warnings.warn(message, FitWarning, stacklevel=4)
    return [outcome for outcome in ordered if not isinstance(outcome, str)]


def bootstrap_estimates(
    problem: Problem,
    estimator: Estimator,
    values: Mapping[str, float],
    replicates: int,
    random_state: Seed,
    executor: Executor = None,
    progress: bool | None = None,
) -> dict[str, np.ndarray]:
    """Each centred parameter's estimates from resampled data."""
    if replicates < 1:
        raise ValueError(f"replicates must be at least 1; got {replicates}.")
    job = partial(_resampled_fit, problem, estimator, values)
    refits = pd.DataFrame(run_bootstrap(job, replicates, random_state, executor, progress))
    return {name: column.to_numpy() for name, column in refits.items()}
