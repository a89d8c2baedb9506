"""The data's own hazard: Nelson and Aalen's steps, smoothed by Epanechnikov's kernel.

Source of the correction at the ends, which keeps the hazard positive: Jones and Foster (1996), "A
simple nonnegative boundary correction method for kernel density estimation".
"""

from __future__ import annotations

import numpy as np

from bayeslife.data.nonparametric import risk_table
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError

_SMOOTHED, _SHOWN = 0.5, 2.0
"""The fewest at risk, in roots of the most. With few, one failure makes a peak; and the curve is
noisiest at the ends of what is smoothed."""
_WIDTH = 3.0
"""The half-width in deviations of the failures, times their number to the power of 1/5."""
_POINTS, _BINS = 101, 2000


def _well_observed(data: Observations, origin: float, least: float) -> tuple[float, float]:
    """The span in which enough units were at risk. To end at a failure would raise the hazard."""
    exits, _, at_risk = risk_table(data.with_times(data.time, data.count > 0, data.truncation))
    most = at_risk.max()
    enough = np.flatnonzero(at_risk >= min(least * np.sqrt(most), most / 2))
    start = exits[enough[0] - 1] if enough[0] else max(origin, data.earliest())
    return start if start > -np.inf else exits[0], exits[enough[-1]]


def smoothed_hazard(
    data: Observations, origin: float, width: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Times from ``origin`` on at which enough units were at risk, and the hazard at each."""
    start, end = _well_observed(data, origin, _SMOOTHED)
    times, failures, at_risk = risk_table(data)
    within = (start <= times) & (times <= end)
    if within.sum() < 2:
        raise DataError("An empirical hazard needs failures at two different times, at the least.")
    times, failures, at_risk = times[within], failures[within], at_risk[within]
    if width is None:
        spread = np.sqrt(np.cov(times, aweights=failures, ddof=0))
        width = _WIDTH * spread * failures.sum() ** -0.2
    steps, edges = np.histogram(times, _BINS, (start, end), weights=failures / at_risk)
    grid = np.linspace(*_well_observed(data, origin, _SHOWN), _POINTS)
    gaps = ((edges[1:] + edges[:-1]) / 2 - grid[:, None]) / width
    kernel = np.maximum(1 - gaps**2, 0)
    # The kernel's moments within the range give a local mean, and a local line.
    a0, a1, a2 = ((kernel * gaps**k).sum(axis=1) * (edges[1] - edges[0]) for k in range(3))
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = kernel @ steps / a0
        line = (a2 * (kernel @ steps) - a1 * ((kernel * gaps) @ steps)) / (a0 * a2 - a1**2)
        return grid, np.where(mean > 0, mean * np.exp(line / mean - 1), 0.0)
