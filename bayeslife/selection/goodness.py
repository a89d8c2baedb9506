"""Distances between a fitted law and the data, with their p-values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import cast
from warnings import warn

import numpy as np
import pandas as pd
import scipy

from bayeslife.data.exposures import Exposures
from bayeslife.data.nonparametric import has_intervals, survival_curve
from bayeslife.data.observations import Observations
from bayeslife.data.pairs import Pairs
from bayeslife.errors import DataError, FitWarning
from bayeslife.executors import Executor, run_jobs
from bayeslife.frequentist.bootstrap import successes
from bayeslife.frequentist.estimator import Estimator
from bayeslife.frequentist.fit import Fit
from bayeslife.frequentist.registry import refit
from bayeslife.frequentist.resampling import (
    expected_deaths,
    inspect_again,
    obstacle_to_simulation,
    replicate,
    row_law,
    schedule_of,
)
from bayeslife.laws.pair_formulas import log_conditional_sf
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.problem import Problem
from bayeslife.probability.tails import HUGE
from bayeslife.randomness import Seed, generator, seeds
from bayeslife.selection.pearson import PearsonTest, pearson_test
from bayeslife.symbolic.elementary import log1mexp
from bayeslife.symbolic.expression import Value, scale

TESTS, PEARSON = ("ks", "ad", "cvm"), "pearson"
_NULL_DRAWS, _LARGE_SAMPLE = 20_000, 100
"""Plain p-values are simulated. The statistics' laws hardly change beyond this size."""
_TIED = 1e-6
"""Statistics that agree to this share are those of the same counts, refitted."""
NO_NET_CURVE = (
    "A net law has no curve in the data to be tested against. Compare it with a more flexible "
    "family, such as spline."
)
_NO_FREEDOM = (
    "The inspections leave no degrees of freedom: once small counts are pooled, the law has a "
    "parameter for each, so they cannot contradict it."
)
NO_DISTANCE = "The distances of the law from these data are not numbers."
_NO_REPLICATES = "Only the bootstrap gives one for such data, and replicates is 0."


def residuals(problem: Problem, values: Mapping[str, Value]) -> dict[str, Observations]:
    """The data as cumulative hazards, standard exponential if the model is right.

    A sample gives one set, under ``""``. Pairs give both members and their maximum; after delayed
    entry, each member given that the other lived to enter.
    """
    data, law = problem.data, row_law(problem, values)
    if isinstance(law, Law):
        return {"": _as_cumhazard(data, law.cumhazard)}
    assert isinstance(data, Pairs)

    def of_member(i: int) -> Observations:
        if (entry := data.entry) is None:
            return _as_cumhazard(data.member(i), law.marginal(i).cumhazard)
        return _as_cumhazard(
            data.member(i),
            lambda t: -law.run(log_conditional_sf, t, entry[:, 1 - i], settings=(i, False)),
        )

    found = {"_first": of_member(0), "_second": of_member(1)}
    if data.entry is None:
        found["_maximum"] = _as_cumhazard(data.maximum(), law.maximum().cumhazard)
    return found


def _as_cumhazard(
    data: Observations, cumhazard: Callable[[np.ndarray], np.ndarray]
) -> Observations:
    truncation, counted = data.truncation, data.count > 0
    # Nothing is known of the time before any unit is seen, and the exponential has no memory.
    first = cumhazard(truncation.lower)[counted].min() if truncation else 0.0
    limited = data.latest() < np.inf
    last = cumhazard(truncation.upper)[counted].max() - first if truncation and limited else np.inf

    def clock(t: np.ndarray) -> np.ndarray:
        accrued = np.clip(cumhazard(t) - first, 0, last)
        if last < np.inf:  # Nor is anything known of the time after the last limit.
            with np.errstate(divide="ignore"):
                accrued = accrued - log1mexp(accrued - last) + log1mexp(-last)
        return np.minimum(accrued, HUGE)

    truncation = truncation.mapped(clock) if truncation else None
    return data.of_regions(data.region.mapped(clock), truncation, clock(data.time), data.mass)


def _gap_in_table(problem: Problem, values: Mapping[str, Value]) -> float:
    """Between the life tables of the deaths that were seen and of those that the law expects."""
    data = cast(Exposures, problem.data)
    tables = (x.pooled_rates() for x in (data, data.with_deaths(expected_deaths(problem, values))))
    seen, fitted = (np.exp(-np.nancumsum(rates * np.diff(edges))) for edges, rates in tables)
    return float(np.abs(seen - fitted).max())


def _distances(residual: Observations) -> tuple[float, float, float]:
    """The three statistics over the observed range, from the Kaplan–Meier or Turnbull curve."""
    curve = survival_curve(residual)
    if has_intervals(residual):
        # Between inspections the curve is not determined, so only its steps can be compared.
        return float(np.abs(curve.survival - np.exp(-curve.time)).max(initial=0)), np.nan, np.nan
    levels = 1 - np.append(1.0, curve.survival)
    edges = np.concatenate(
        [[0.0], curve.time, [np.inf if levels[-1] == 1 else residual.time.max()]]
    )
    u, log_u = -np.expm1(-edges), log1mexp(-edges)
    before, after = u[:-1] - levels, u[1:] - levels
    with np.errstate(invalid="ignore"):
        weighted = scale(levels**2, np.diff(log_u)) + scale((1 - levels) ** 2, np.diff(edges))
    return (
        float(np.abs([before, after]).max()),
        residual.units * float((weighted - np.diff(u)).sum()),
        residual.units * float((after**2 * after - before**2 * before).sum() / 3),
    )


def distances(problem: Problem, values: Mapping[str, Value]) -> pd.Series:
    """``ks``, ``ad`` and ``cvm``; for pairs, each with ``_first``, ``_second`` and ``_maximum``."""
    if problem.data.background is not None:  # The data's own curve has the background in it.
        return pd.Series(np.nan, TESTS)
    if isinstance(problem.data, Exposures):
        return pd.Series({TESTS[0]: _gap_in_table(problem, values)}, TESTS)
    return pd.Series(
        {
            test + label: distance
            for label, residual in residuals(problem, values).items()
            for test, distance in zip(TESTS, _distances(residual), strict=True)
        }
    )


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
    schedule = schedule_of(fit.problem)
    return schedule and pearson_test(fit.problem, fit._estimate(), schedule)


def obstacle_to_testing(data: Observations, pearson: PearsonTest | None) -> str | None:
    """Why the bootstrap can give no p-value."""
    if pearson is None:
        return obstacle_to_simulation(data)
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
            simulated = replicate(problem, values, rng)
            return distances(simulated, refit(simulated, estimator))
        counts, data, rows = inspect_again(problem, values, pearson.schedule, rng)
        refitted = refit(problem.on(data, rows), estimator)
        return pd.Series({PEARSON: pearson.statistic(problem, refitted, counts) * (1 + _TIED)})
    except DataError as error:
        return str(error)


def goodness_of_fit(
    fit: Fit,
    *,
    replicates: int = 199,
    random_state: Seed = 0,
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
    random_state
        A seed or a NumPy generator.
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
    problem, values = fit.problem, fit._estimate()
    if fit.data.background is not None:
        raise DataError(NO_NET_CURVE)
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
        job = partial(simulated_statistics, problem, fit._estimator, values, pearson)
        outcomes = dict(
            run_jobs(job, seeds(random_state, replicates), executor, "Bootstrap", progress)
        )
        null = pd.DataFrame(successes(outcomes))
        tested = table["statistic"][null.columns]
        reached = (null >= tested).sum().where(tested.notna())
        table["p_bootstrap"] = (1 + reached) / (1 + len(null))
    if table[["p_plain", "p_bootstrap"]].isna().all(axis=None):
        reason = obstacle or (NO_DISTANCE if replicates else _NO_REPLICATES)
        warn(f"The fit was not tested, so there is no p-value. {reason}", FitWarning, stacklevel=2)
    return table
