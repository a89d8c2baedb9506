"""Cox–Snell residuals, and their distances from the exponential law."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayeslife.data.nonparametric import Curve
from bayeslife.data.observations import Observations
from bayeslife.probability.tails import HUGE
from bayeslife.symbolic.elementary import log1mexp
from bayeslife.symbolic.expression import scale

TESTS = ("ks", "ad", "cvm")


def given_limit(accrued: np.ndarray, last: np.ndarray | float) -> np.ndarray:
    """The cumulative hazard of a unit that is known to fail before it has accrued ``last``."""
    with np.errstate(divide="ignore"):
        return accrued - log1mexp(accrued - last) + log1mexp(-last)


def as_cumhazard(data: Observations, cumhazard: Callable[[np.ndarray], np.ndarray]) -> Observations:
    truncation, counted = data.truncation, data.count > 0
    # Nothing is known of the time before any unit is seen, and the exponential has no memory.
    first = cumhazard(truncation.lower)[counted].min() if truncation else 0.0
    limited = data.latest() < np.inf
    last = cumhazard(truncation.upper)[counted].max() - first if truncation and limited else np.inf

    def clock(t: np.ndarray) -> np.ndarray:
        accrued = np.clip(cumhazard(t) - first, 0, last)
        if last < np.inf:  # Nor is anything known of the time after the last limit.
            accrued = given_limit(accrued, last)
        return np.minimum(accrued, HUGE)

    truncation = truncation.mapped(clock) if truncation else None
    return data.of_regions(data.region.mapped(clock), truncation, clock(data.time), data.mass)


def distances_from_exponential(
    residual: Observations, curve: Curve, has_intervals: bool
) -> tuple[float, float, float]:
    """The KS, AD and CvM statistics over the observed range, by Kaplan–Meier or Turnbull."""
    if has_intervals:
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
