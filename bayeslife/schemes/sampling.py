"""New failure times and censoring times for the units of some rows."""

from __future__ import annotations

import numpy as np

from bayeslife.data.inspections import Schedule
from bayeslife.data.nonparametric import risk_table
from bayeslife.data.observations import Observations
from bayeslife.data.regions import Region
from bayeslife.families.combinators.truncated import Truncated
from bayeslife.laws.formulas import ppf
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.spans import log_mass
from bayeslife.laws.univariate import Law
from bayeslife.schemes.laws import FittedLaws
from bayeslife.symbolic.backends.arrays import evaluate
from bayeslife.symbolic.expression import Numbers

_CERTAIN = 40.0
"""A hazard that no draw outlasts."""
_FEW_UNITS = 10_000
"""The most units for which all are simulated singly, so counts and repeated rows draw alike."""


def failure_times(law: Law | PairLaw, data: Observations, rng: np.random.Generator) -> np.ndarray:
    """An uncensored time or pair for each row, within its truncation region."""
    if data.truncation is None:
        return law.rvs(len(data), rng)
    if isinstance(law, PairLaw):
        given = *data.truncation.lower.T, *rng.random((2, len(data)))
        return np.column_stack(law.run_all(type(law.family).draw_after, *given))
    within = Truncated(law.family)
    program, shares = within.program(ppf, 1), -np.expm1(-rng.standard_exponential(len(data)))
    return evaluate(program, shares, *law.params.values(), *data.truncation)


def censoring_times(data: Observations, rng: np.random.Generator) -> np.ndarray:
    """Draw censoring times. Censored units keep theirs; failures get later ones by their law."""
    times, ended, watched = risk_table(data.with_times(data.time, ~data.event, data.truncation))
    # All the rows may end at one time, as steps do, and yet later rows have ends to be drawn from.
    with np.errstate(divide="ignore"):
        accrued = np.cumsum(np.minimum(-np.log1p(-ended / watched), _CERTAIN))
    so_far = np.append(0.0, accrued)[np.searchsorted(times, data.time)]
    wanted = so_far - np.log(rng.random(len(data)))
    drawn = np.append(times, np.inf)[np.searchsorted(accrued, wanted)]
    return np.where(data.event, drawn, data.time)


def cohorts(data: Observations) -> np.ndarray:
    """The rows of survivors in a large sample. Of these, only the new failures need rows."""
    if data.units <= _FEW_UNITS:
        return np.full(len(data), False)
    return ~data.event & (data.count > 1) & (True if data.limit is None else data.limit == np.inf)


def last_seen(times: np.ndarray, end: Numbers, at_least: float) -> tuple[np.ndarray, np.ndarray]:
    """The last times seen, and which are failures. A unit with no end outlives all the others."""
    last = np.minimum(times, end)
    seen = np.where(np.isinf(last), last[np.isfinite(last)].max(initial=at_least), last)
    return seen, (times <= end) & np.isfinite(times)


def censored_at(data: Observations, times: np.ndarray, end: Numbers) -> Observations:
    """The units with new times, censored at ``end``. One with a limit is seen only on failing."""
    end = end if data.limit is None else np.where(data.limit < np.inf, np.inf, end)
    seen, failed = last_seen(times, end, 0.0)
    return data.with_times(
        Region(seen, seen).within(data.truncation).lower, failed, data.truncation
    )


def new_failure_times(
    data: Observations, laws: FittedLaws, rng: np.random.Generator
) -> tuple[Observations, np.ndarray, np.ndarray]:
    """The data with a row for each unit, the rows that those came from, and their new times.

    The survivors of one of the `cohorts` stay together in one row, whose time is infinite.
    """
    singles, within = data.count.copy(), data
    if (kept := cohorts(data)).any():
        law = laws.of(np.flatnonzero(kept))
        entry, limit = data.truncation or Region(*np.outer([-np.inf, np.inf], np.ones(len(data))))
        chances = -np.expm1(law.logsf(data.time[kept]) - law.logsf(entry[kept]))
        singles[kept] = rng.binomial(data.count[kept].astype(np.int64), chances)
        within = data.with_times(
            data.time, data.event, Region(entry, np.where(kept, data.time, limit))
        )
    rows, left = data.take(slice(None), singles).rows_by_unit, np.flatnonzero(data.count > singles)
    times = failure_times(laws.of(rows), within.take(rows), rng)
    count = np.append(np.ones(len(rows)), (data.count - singles)[left])
    rows, times = np.append(rows, left), np.append(times, np.full(len(left), np.inf))
    return data.take(rows, count), rows, times


def log_staying(laws: FittedLaws, schedule: Schedule) -> np.ndarray:
    """The log probability that a running unit passes the next inspection, for each cohort."""
    law, times, limit = laws.of(schedule.rows), schedule.times, schedule.limit
    with np.errstate(invalid="ignore", divide="ignore"):
        later = log_mass(law, times, limit) if (limit < np.inf).any() else law.logsf(times)
        later = np.where(times < limit, later, -np.inf)
        # Rounding must not make the chance of surviving rise.
        later = np.minimum.accumulate(later, axis=0)
        return np.where(later[1:] == -np.inf, -np.inf, np.diff(later, axis=0))
