"""New data from a fitted model, observed as the real data were."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data.columns import Column, read_counts
from bayeslife.data.exposures import Exposures
from bayeslife.data.inspections import Counts, Schedule, find_schedule
from bayeslife.data.lifetimes import Lifetimes
from bayeslife.data.nonparametric import has_intervals, kaplan_meier
from bayeslife.data.observations import Observations
from bayeslife.data.pairs import Pairs
from bayeslife.data.regions import Region
from bayeslife.errors import DataError
from bayeslife.families.combinators.truncated import Truncated
from bayeslife.frequentist.masking import masked_like, split_by_cause, with_drawn_causes
from bayeslife.laws.formulas import ppf
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.spans import log_mass
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.problem import Problem
from bayeslife.limits import LIMITS
from bayeslife.randomness import Seed, generator
from bayeslife.symbolic.backends.arrays import evaluate
from bayeslife.symbolic.expression import Numbers, Value, scale

_MOSTLY = 0.5
"""Censoring is shared if this share of the doubly censored pairs ends at one time."""
_SAME_FOLLOW_UP = 1e-3
"""Differences of rounded ages agree to this share."""
_FEW_UNITS = 10_000
"""So many are simulated one by one, so that counts and repeated rows give the same draws."""


def row_law(
    problem: Problem, values: Mapping[str, Value], rows: np.ndarray | None = None
) -> Law | PairLaw:
    """The law of each row, or of some, with the rows as the last axis of its parameters."""
    regression = problem.regression
    design = regression.design if rows is None else regression.design.take(rows)
    return regression.family(**regression.row_params(values, design))


def by_unit(problem: Problem) -> Problem:
    """The same problem with a row for each unit."""
    if isinstance(problem.data, Exposures):
        return problem
    return _one_unit_each(problem, problem.data.rows_by_unit)


def _one_unit_each(problem: Problem, rows: np.ndarray) -> Problem:
    return problem.on(problem.data.take(rows, np.ones(len(rows))), rows)


def failure_times(
    problem: Problem, values: Mapping[str, Value], rng: np.random.Generator
) -> np.ndarray:
    """An uncensored time or pair for each row, within its truncation region."""
    law, data = row_law(problem, values), problem.data
    if data.truncation is None:
        return law.rvs(len(data), rng)
    if isinstance(law, PairLaw):
        given = *data.truncation.lower.T, *rng.random((2, len(data)))
        return np.column_stack(law.run_all(type(law.family).draw_after, *given))
    within = Truncated(law.family)
    program, shares = within.program(ppf, 1), -np.expm1(-rng.standard_exponential(len(data)))
    return evaluate(program, shares, *law.params.values(), *data.truncation)


def _censoring_times(data: Observations, rng: np.random.Generator) -> np.ndarray:
    """A censored unit keeps its own; a failure gets a later one from the censoring's law."""
    curve = kaplan_meier(data.with_times(data.time, ~data.event, data.truncation))
    still_observed = curve.at(np.nextafter(data.time, -np.inf)) * rng.random(len(data))
    drawn = np.append(curve.time, np.inf)[np.searchsorted(-curve.survival, -still_observed)]
    return np.where(data.event, drawn, data.time)


def _pairs_censoring_times(data: Pairs, rng: np.random.Generator) -> np.ndarray:
    """One time for both members where the data show that they share it, as a patient's eyes do."""
    if data.entry is not None:  # Their ages differ, but the time since entry is shared.
        followed = np.maximum(data.time - data.entry, 0)
        same = np.isclose(followed, followed[:, ::-1], rtol=_SAME_FOLLOW_UP, atol=0)
        followed = np.where(same & ~data.event, followed.max(axis=1, keepdims=True), followed)
        since = data.with_times(followed, data.event, None)
        return np.where(data.event, data.entry + _pairs_censoring_times(since, rng), data.time)
    limit = np.column_stack([_censoring_times(data.member(i), rng) for i in (0, 1)])
    last, censored = data.time.max(axis=1), ~data.event
    # In these rows no member was seen after the other had been lost.
    together = (~censored | (data.time == last[:, None])).all(axis=1)
    both = censored.all(axis=1)
    if together[both].mean() >= _MOSTLY if both.any() else together.all():
        watched = Lifetimes(last[together], ~censored[together].any(axis=1))
        limit[together] = _censoring_times(watched, rng)[:, None]
    return limit


def repeated_test(
    problem: Problem, values: Mapping[str, Value], rng: np.random.Generator
) -> Observations:
    """A progressive test, run again."""
    assert problem.data.removed is not None
    simulated = simulate(problem.family(**values), problem.data.removed, rng)
    return masked_like(problem.data, simulated, rng)


def expected_deaths(problem: Problem, values: Mapping[str, Value]) -> np.ndarray:
    """In each band of `Exposures`."""
    data, law = problem.data, row_law(problem, values)
    assert isinstance(data, Exposures) and isinstance(law, Law)
    return np.asarray(scale(data.population, law.hazard(data.time)))


def _are_inspections(data: Observations) -> bool:
    return data.dimension == 1 and has_intervals(data) and not isinstance(data, Exposures)


def schedule_of(*problems: Problem) -> Schedule | None:
    """The inspections behind the data that these problems share, if the intervals show them."""
    data = problems[0].data
    if not _are_inspections(data) or data.extras:
        return None
    columns = [x for each in problems for part in each.regression.design for x in part.values()]
    origin = -np.inf if problems[0].family.real_line else 0.0
    return find_schedule(data, np.column_stack([np.empty((len(data), 0)), *columns]), origin)


def cohort_law(problem: Problem, values: Mapping[str, Value], schedule: Schedule) -> Law:
    """The law of each cohort, with the cohorts as the last axis of its parameters."""
    law = row_law(problem, values, schedule.rows)
    assert isinstance(law, Law)
    return law


def log_staying(problem: Problem, values: Mapping[str, Value], schedule: Schedule) -> np.ndarray:
    """The log probability that a running unit passes the next inspection, for each cohort."""
    law, times, limit = cohort_law(problem, values, schedule), schedule.times, schedule.limit
    with np.errstate(invalid="ignore", divide="ignore"):
        later = log_mass(law, times, limit) if (limit < np.inf).any() else law.logsf(times)
        later = np.where(times < limit, later, -np.inf)
        # Rounding must not make the chance of surviving rise.
        later = np.minimum.accumulate(later, axis=0)
        return np.where(later[1:] == -np.inf, -np.inf, np.diff(later, axis=0))


def inspect_again(
    problem: Problem, values: Mapping[str, Value], schedule: Schedule, rng: np.random.Generator
) -> tuple[Counts, Observations, np.ndarray]:
    """New counts on the schedule; the same as data; and the row whose covariates each row has."""
    chances = -np.expm1(log_staying(problem, values, schedule))
    counts = Counts(np.zeros(chances.shape), np.zeros(chances.shape))
    running = schedule.counts.at_risk[0].astype(np.int64)
    for step, shares in enumerate(zip(chances, schedule.withdrawal, strict=True)):
        for table, share in zip(counts, shares, strict=True):
            table[step] = leaving = rng.binomial(running, share)
            running = running - leaving
    data, rows = schedule.lifetimes(counts)
    data, parts = split_by_cause(problem.data, data, row_law(problem, values, rows), rng)
    return counts, data, rows[parts]


def obstacle_to_simulation(data: Observations, schedule: Schedule | None = None) -> str | None:
    """Why there can be no new data that are observed as these were. Intervals need a schedule."""
    if data.weight is not None:
        return "Weights do not tell how new units would have been sampled."
    if data.background is not None:
        return "The background is known only at the times seen, so new ones cannot be simulated."
    if _are_inspections(data) and schedule is None:
        return (
            "These intervals do not tell when each unit was inspected, so new ones cannot be "
            "simulated. That takes no exact times, and either one inspection for each unit or a "
            "schedule that the units of each group share."
        )
    if schedule is None and not isinstance(data, Exposures):
        rows, most = data.count @ ~_cohorts(data), LIMITS["units"]
        if rows > most:
            return (
                f"New data would need a row for each of {rows:,.0f} units; the limit is {most:,}."
            )
    return None


def replicate(problem: Problem, values: Mapping[str, Value], rng: np.random.Generator) -> Problem:
    """The problem on new data of the same size, truncation, rounding and kind of censoring."""
    return replicate_together([problem], values, rng)[0]


def replicate_together(
    problems: Sequence[Problem], values: Mapping[str, Value], rng: np.random.Generator
) -> list[Problem]:
    """Several problems of the same data, on one set of new data from the first at ``values``."""
    problem, schedule = problems[0], schedule_of(*problems)
    if obstacle := obstacle_to_simulation(problem.data, schedule):
        raise DataError(obstacle)
    data: Observations
    rows = None
    if schedule is not None:
        _, data, rows = inspect_again(problem, values, schedule, rng)
    elif isinstance(problem.data, Exposures):
        data = problem.data.with_deaths(rng.poisson(expected_deaths(problem, values)).astype(float))
    elif problem.data.removed is not None and not any(x.regression.formulas for x in problems):
        data = repeated_test(problem, values, rng)
    else:
        data, rows = _new_units(problem, values, rng)
    return [each.on(data, rows) for each in problems]


def _cohorts(data: Observations) -> np.ndarray:
    """The rows of survivors in a large sample. Of these, only the new failures need rows."""
    if data.dimension == 2 or data.units <= _FEW_UNITS:
        return np.full(len(data), False)
    return ~data.event & (data.count > 1) & (True if data.limit is None else data.limit == np.inf)


def _new_units(
    problem: Problem, values: Mapping[str, Value], rng: np.random.Generator
) -> tuple[Observations, np.ndarray]:
    """New times, censored as the rows were; and the row whose covariates each new row has."""
    if (cohorts := _cohorts(problem.data)).any():
        problem, rows, times = _cohorts_again(problem, cohorts, values, rng)
    else:
        rows = problem.data.rows_by_unit
        problem = _one_unit_each(problem, rows)
        times = failure_times(problem, values, rng)
    if isinstance(data := problem.data, Pairs):
        return _recorded_pairs(data, times, _pairs_censoring_times(data, rng)), rows
    simulated = censored_at(data, times, _censoring_times(data, rng))
    return masked_like(data, with_drawn_causes(simulated, row_law(problem, values), rng), rng), rows


def _cohorts_again(
    problem: Problem, cohorts: np.ndarray, values: Mapping[str, Value], rng: np.random.Generator
) -> tuple[Problem, np.ndarray, np.ndarray]:
    """The problem with a row for each cohort's new survivors and one for each other unit; the
    rows that those came from; and their times of failure.
    """
    data, law = problem.data, row_law(problem, values, np.flatnonzero(cohorts))
    entry, limit = data.truncation or Region(*np.outer([-np.inf, np.inf], np.ones(len(data))))
    chances = -np.expm1(law.logsf(data.time[cohorts]) - law.logsf(entry[cohorts]))
    singles = data.count.copy()
    singles[cohorts] = rng.binomial(data.count[cohorts].astype(np.int64), chances)
    rows = data.take(slice(None), singles).rows_by_unit
    within = data.with_times(
        data.time, data.event, Region(entry, np.where(cohorts, data.time, limit))
    )
    times = failure_times(_one_unit_each(problem.on(within), rows), values, rng)
    kept = np.flatnonzero(data.count > singles)
    count = np.append(np.ones(len(rows)), (data.count - singles)[kept])
    rows, times = np.append(rows, kept), np.append(times, np.full(len(kept), np.inf))
    return problem.on(data.take(rows, count), rows), rows, times


def _last_seen(times: np.ndarray, end: Numbers, at_least: float) -> tuple[np.ndarray, np.ndarray]:
    """With whether each failed. One that neither fails nor is censored outlives all the others."""
    last = np.minimum(times, end)
    seen = np.where(np.isinf(last), last[np.isfinite(last)].max(initial=at_least), last)
    return seen, (times <= end) & np.isfinite(times)


def censored_at(data: Observations, times: np.ndarray, end: Numbers) -> Observations:
    """The same units with new times. One with a limit is seen only once it has failed."""
    end = end if data.limit is None else np.where(data.limit < np.inf, np.inf, end)
    seen, failed = _last_seen(times, end, 0.0)
    return data.with_times(
        Region(seen, seen).within(data.truncation).lower, failed, data.truncation
    )


def _recorded_pairs(data: Pairs, times: np.ndarray, end: np.ndarray) -> Pairs:
    """Censored, and rounded as the data were."""
    width = 2 * np.where(data.event, data.upper - data.time, 0).max()
    seen, failed = _last_seen(times, end, data.time.max())
    recorded = np.where(failed, np.round(seen / width) * width if width else seen, seen)
    entries = {} if data.entry is None else {"entry1": data.entry[:, 0], "entry2": data.entry[:, 1]}
    return Pairs(*recorded.T, *failed.T, resolution=width or None, **entries)


def simulate(law: Law | PairLaw, removed: ArrayLike, random_state: Seed = None) -> Lifetimes:
    """A progressive Type-II test of any law.

    Parameters
    ----------
    law
        A univariate law with scalar parameters.
    removed
        The survivors withdrawn at each failure of a progressive test.
    random_state
        A seed or a NumPy generator.

    Returns
    -------
    Lifetimes
        Under `competing` risks, with each failure's cause.

    Examples
    --------
    >>> import bayeslife as bl
    >>> law = bl.family("gompertz")(lam=1.5, gamma=3)
    >>> bl.progressive.simulate(law, [2, 0, 5], random_state=0)
    <Lifetimes: 10 units: 3 exact, 7 right-censored>
    """
    if not isinstance(law, Law) or law.shape:
        raise ValueError("A progressive test needs one univariate law, with scalar parameters.")
    rng = generator(random_state)
    return with_drawn_causes(progressive_test(law.inverse_cumhazard, removed, rng), law, rng)


def progressive_test(
    inverse_cumhazard: Callable[[np.ndarray], np.ndarray], removed: ArrayLike, random_state: Seed
) -> Lifetimes:
    withdrawn = read_counts(removed, "removed", Column.read(removed, "removed"))
    at_risk = np.cumsum((withdrawn + 1)[::-1])[::-1]
    spacings = generator(random_state).standard_exponential(len(at_risk)) / at_risk
    times = inverse_cumhazard(np.cumsum(spacings))
    if np.isinf(times).any():
        raise DataError(
            f"The test never ends: after {np.isfinite(times).sum()} failures, only units that "
            "never fail are left. Plan fewer failures."
        )
    return Lifetimes.progressive(times, withdrawn)
