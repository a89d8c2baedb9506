"""Distances between a fitted law and the data, with their p-values."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from warnings import warn

import numpy as np
import pandas as pd
import scipy

from bayeslife.data.observations import Observations
from bayeslife.errors import DataError, FitWarning
from bayeslife.executors import Executor
from bayeslife.frequentist.bootstrap import run_bootstrap
from bayeslife.frequentist.estimator import Estimator
from bayeslife.frequentist.fit import Fit
from bayeslife.frequentist.registry import refit
from bayeslife.likelihood.problem import Problem
from bayeslife.randomness import OtherSeed, Seed, either_seed, generator
from bayeslife.results.display import Table
from bayeslife.schemes.registry import scheme_of
from bayeslife.selection.pearson import PearsonTest, pearson_test
from bayeslife.symbolic.expression import Value

PEARSON = "pearson"
_NULL_DRAWS, _LARGE_SAMPLE = 20_000, 100
"""The draws that simulate a plain p-value, and the size beyond which its law hardly changes."""
_TIED = 1e-6
"""Statistics that agree to this share are those of the same counts, refitted."""
_NO_FREEDOM = (
    "The inspections leave no degrees of freedom: once small counts are pooled, the law has a "
    "parameter for each, so they cannot contradict it."
)
NO_DISTANCE = "The distances of the law from these data are not numbers."
_NO_REPLICATES = "Only the bootstrap gives one for such data, and replicates is 0."


def distances(problem: Problem, values: Mapping[str, Value]) -> pd.Series:
    """The distances ks, ad and cvm; for pairs, each with the suffixes _first, _second, _maximum."""
    return pd.Series(problem.scheme.distances(problem.row_law(values)))


def _plain_p(test: str, statistic: float, size: int) -> float:
    if test == "ks":
        return float(scipy.stats.kstwo.sf(statistic, size))

    n = min(size, _LARGE_SAMPLE)
    u, ranks = np.sort(np.random.default_rng(0).random((_NULL_DRAWS, n))), (np.arange(n) + 0.5) / n
    if test == "ad":
        null = -n - 2 * (np.log(u) @ ranks + np.log1p(-u) @ (1 - ranks))
    else:
        null = ((u - ranks) ** 2).sum(axis=1) + 1 / (12 * n)
    return float((1 + (null >= statistic).sum()) / (1 + len(null)))


def inspection_test(fit: Fit) -> PearsonTest | None:
    """Pearson's test of the fit, if its data are counts on a schedule of inspections."""
    schedule = None if fit.problem.regression.groups else fit.problem.schedule()
    return schedule and pearson_test(fit.problem, fit.inference.estimate, schedule)


def obstacle_to_testing(data: Observations, pearson: PearsonTest | None) -> str | None:
    """Why the bootstrap can give no p-value."""
    if pearson is None:
        return scheme_of(data).obstacle_to_simulation()
    return None if pearson.df else _NO_FREEDOM


def simulated_statistics(
    problem: Problem,
    estimator: Estimator,
    values: Mapping[str, float],
    pearson: PearsonTest | None,
    seed: Seed,
) -> pd.Series | str:
    """The statistics of one simulated and refitted data set, or why its fit failed."""
    rng = generator(seed)
    try:
        if pearson is None:
            simulated = problem.on(*problem.simulate(values, rng))
            return distances(simulated, refit(simulated, estimator))
        counts, new = problem.scheme.inspect_again(problem.laws(values), pearson.schedule, rng)
        refitted = refit(problem.on(*new), estimator)
        return pd.Series({PEARSON: pearson.statistic(problem, refitted, counts) * (1 + _TIED)})
    except DataError as error:
        return str(error)


def goodness_of_fit(
    fit: Fit,
    *,
    replicates: int = 199,
    random_state: Seed = 0,
    random_seed: OtherSeed = ...,
    executor: Executor = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """The Kolmogorov–Smirnov, Anderson–Darling and Cramér–von Mises tests of a fit.

    Pairs are tested in each member and in their maximum. Counts of failures found at inspections
    get Pearson's test. If there is no p-value at all, a `FitWarning` says why.

    Parameters
    ----------
    fit
        A `Fit`; for a posterior, its ``mle``.
    replicates
        How many simulated data sets to refit for ``p_bootstrap``; 0 skips it.
    random_state, random_seed
        A seed or a NumPy generator, under either name.
    executor
        Where to run: None for here, a number of local processes, ``"processes"`` for one on each
        core, a `concurrent.futures.Executor` or a Dask ``Client``. The results are the same.
    progress
        Whether to show a bar; by default, on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        The ``statistic``, and two p-values. ``p_plain`` is as the papers give it: it pretends that
        the parameters were known, and so is too large; it exists for complete data only.
        ``p_bootstrap`` allows for estimation; it does not exist with weights. Deaths and exposures
        have only ``ks``. So have left- and interval-censored lifetimes, without a p-value. If their
        schedule of inspections can be recovered, they add the row ``pearson`` and the column
        ``df``; that row's ``p_plain`` is by χ² with ``df`` degrees, which allow for estimation.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
    >>> bl.goodness_of_fit(fit, replicates=0)["statistic"].round(2).to_dict()
    {'ks': 0.19, 'ad': 3.49, 'cvm': 0.53}
    """
    if not isinstance(fit, Fit):
        raise TypeError("goodness_of_fit needs a Fit; for a posterior, pass its .mle.")
    if replicates < 0:
        raise ValueError(f"replicates cannot be negative; got {replicates}.")
    problem, values = fit.problem, fit.inference.estimate
    problem.scheme.require("test")
    observed = distances(problem, values)
    table = pd.DataFrame({"statistic": observed, "p_plain": np.nan, "p_bootstrap": np.nan})
    if fit.data.is_complete:
        table["p_plain"] = [
            _plain_p(name.split("_")[0], x, fit.data.units) for name, x in observed.items()
        ]
    if (pearson := inspection_test(fit)) is not None:
        statistic = pearson.statistic(problem, values, pearson.schedule.counts)
        table["df"] = np.nan
        table.loc[PEARSON] = [statistic, pearson.p_value(statistic), np.nan, pearson.df]
    obstacle = obstacle_to_testing(fit.data, pearson)
    if replicates and not obstacle:
        job = partial(simulated_statistics, problem, fit.inference.estimator, values, pearson)
        seed = either_seed(random_state, random_seed, default=0)
        null = pd.DataFrame(run_bootstrap(job, replicates, seed, executor, progress))
        tested = table["statistic"][null.columns]
        reached = (null >= tested).sum().where(tested.notna())
        table["p_bootstrap"] = (1 + reached) / (1 + len(null))
    if table[["p_plain", "p_bootstrap"]].isna().all(axis=None):
        reason = obstacle or (NO_DISTANCE if replicates else _NO_REPLICATES)
        warn(f"The fit was not tested, so there is no p-value. {reason}", FitWarning, stacklevel=2)
    return Table(table)
