"""The ages that a group of units reaches, beyond which its hazard means nothing."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.laws.univariate import Law
from bayeslife.results.quantities.functional import MemberName, member_law
from bayeslife.results.result import Result
from bayeslife.results.units import Units, of_laws

_LEFT = 0.005
"""A law's lives are over when this share of them is left."""
_LEAST_UNITS = 5
"""The smallest group that says more of how long its units live than the fitted law does."""


def own_group(sample: Observations, rows: np.ndarray) -> Observations | None:
    """The chosen rows, if they are enough to show the ages that such units reach."""
    enough = np.maximum(sample.count, sample.failures)[rows].sum() >= _LEAST_UNITS
    return sample.take(rows).counted() if enough else None


def under_fitted_law(
    compute: Callable[[Law], np.ndarray], result: Result, units: Units, member: MemberName
) -> np.ndarray:
    """A function of the units' fitted laws, or of one member's."""
    regression, values = result.problem.regression, result.inference.typical()
    return of_laws(lambda law: compute(member_law(law, member)), regression, values, units.design)


def end_of_lives(law: Law, start: float) -> np.ndarray:
    """The age by which nearly all that were alive at ``start`` have failed."""
    return law.inverse_cumhazard(law.cumhazard(start) - np.log(_LEFT))


def oldest_age(
    result: Result, units: Units, member: MemberName, sample: Observations, rows: np.ndarray
) -> float:
    """The end of the units' fitted lives, but within what was seen of such units.

    That is no earlier than any of their ``rows`` is known to have lived, and no later than the last
    time of those rows, or of the whole sample if they are few. Repairs end no life.
    """
    start, group = sample.earliest(), own_group(sample, rows)
    fitted = under_fitted_law(lambda law: end_of_lives(law, start), result, units, member).max()
    fitted = np.inf if result.problem.scheme.recurs else fitted
    reached = sample.lower[rows & (sample.count > 0)].max(initial=-np.inf)
    followed = group is not None and group.time.max() > max(start, 0.0)
    last = (group if group is not None and followed else sample.counted()).time.max()
    return float(np.fmin(np.fmax(fitted, reached), last))
