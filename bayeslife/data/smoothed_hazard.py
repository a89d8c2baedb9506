"""The data's own hazard: Nelson and Aalen's steps, smoothed by Epanechnikov's kernel.

Source of the correction at the ends, which keeps the hazard positive: Jones and Foster (1996), "A
simple nonnegative boundary correction method for kernel density estimation".
"""

from __future__ import annotations

import numpy as np

from bayeslife.data.nonparametric import risk_table
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError

_LEAST_AT_RISK = 10
"""With fewer at risk, one failure makes a peak. In a small sample, half the most will do."""
_WIDTH = 3.0
"""The half-width in deviations of the failures, times their number to the power of 1/5."""
_POINTS, _BINS = 101, 2000


def smoothed_hazard(
    data: Observations, origin: float, width: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Times at which enough units were at risk, and the hazard. No life starts before ``origin``."""
    times, failures, at_risk = risk_table(data)
    enough = np.flatnonzero(at_risk >= min(_LEAST_AT_RISK, at_risk.max(initial=0) / 2))
    if len(enough) < 2:
        raise DataError("An empirical hazard needs failures at two different times, at the least.")
    first, last = enough[0], enough[-1]
    start = times[first - 1] if first else max(origin, data.earliest())
    start = start if start > -np.inf else times[0]
    times, failures, at_risk = (x[first : last + 1] for x in (times, failures, at_risk))
    if width is None:
        spread = np.sqrt(np.cov(times, aweights=failures, ddof=0))
        width = _WIDTH * spread * failures.sum() ** -0.2
    steps, edges = np.histogram(times, _BINS, (start, times[-1]), weights=failures / at_risk)
    grid = np.linspace(start, times[-1], _POINTS)
    gaps = ((edges[1:] + edges[:-1]) / 2 - grid[:, None]) / width
    kernel = np.maximum(1 - gaps**2, 0)
    # The kernel's moments within the range give a local mean, and a local line.
    a0, a1, a2 = ((kernel * gaps**k).sum(axis=1) * (edges[1] - edges[0]) for k in range(3))
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = kernel @ steps / a0
        line = (a2 * (kernel @ steps) - a1 * ((kernel * gaps) @ steps)) / (a0 * a2 - a1**2)
        return grid, np.where(mean > 0, mean * np.exp(line / mean - 1), 0.0)
