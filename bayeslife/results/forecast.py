"""How many failures the units that are still running will have within a further time."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betainc, pdtr

from bayeslife.data.observations import Observations
from bayeslife.errors import DataError, as_floats
from bayeslife.families.parameters import POSITIVE
from bayeslife.likelihood.problem import Problem
from bayeslife.results.questions import AT_ONCE, Question, Values

_CERTAIN = 1e-12
"""A count whose variance is below this share of its mean is known."""
_LARGEST_COUNT = 2.0**52
"""Past this, floats skip whole numbers."""
CHAINED = (
    "Some rows start where others stop, as after a repair or when a covariate changes. The "
    "forecast takes each right-censored row as a unit that is still running, even if a later row "
    "continues it (id= prevents that), and counts only its next failure. To count all the repairs "
    "to come, give the data as Lifetimes.repairs."
)


def horizons_of(horizon: ArrayLike) -> np.ndarray:
    horizons = np.ravel(as_floats(horizon, "horizon"))
    if not horizons.size or not (np.isfinite(horizons) & (horizons >= 0)).all():
        raise ValueError("horizon must hold finite lengths of time, none negative.")
    return horizons


class Survivors:
    """The right-censored units, or of pairs the right-censored members with this number."""

    def __init__(self, problem: Problem, member: int, horizon: float) -> None:
        self.recurs = problem.scheme.recurs
        data, rows = problem.scheme.still_running(member)
        if not len(data):
            raise DataError(
                "No unit is still running, so there is nothing to forecast. For new units, "
                "use predict('cdf', ...)."
            )
        now, self.counts = data.take(slice(None), np.ones(len(data))), data.count
        self.most = np.inf if self.recurs else float(self.counts.sum())
        later = horizon * np.eye(data.dimension)[member].squeeze()
        aged: Observations = now.from_arrays(
            **now.arrays() | {"lower": now.lower + later, "time": now.time + later}
        )
        self.now, self.then = problem.on(now, rows), problem.on(aged, rows)

    def moments(self, centred: Values) -> np.ndarray:
        """The count's mean, its variance, and the chance of a typical unit, as a last axis."""
        with np.errstate(all="ignore"):
            log_staying = np.minimum(self.then.pointwise(centred) - self.now.pointwise(centred), 0)
            if self.recurs:  # The count is Poisson, with the hazard that accrues as its mean.
                by_unit = -log_staying, -log_staying, np.zeros_like(log_staying)
            else:
                spread = (failing := -np.expm1(log_staying)) * np.exp(log_staying)
                by_unit = failing, spread, spread * failing
            mean, variance, third = (x @ self.counts for x in by_unit)
            return np.stack([mean, variance, np.where(variance > 0, third / variance, 0.0)], -1)

    def over(self, draws: dict[str, np.ndarray]) -> np.ndarray:
        """`moments`, for each draw."""
        size, stride = max(map(len, draws.values())), max(1, AT_ONCE // len(self.counts))
        parts = ({n: x[i : i + stride] for n, x in draws.items()} for i in range(0, size, stride))
        return np.vstack([self.moments(part) for part in parts])

    @property
    def expected(self) -> Question:
        def compute(centred: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
            mean = self.moments(centred)[..., 0]
            return np.broadcast_to(mean, (*mean.shape[:-1], len(cells)))

        return Question(compute, pd.RangeIndex(1), POSITIVE, cost=len(self.counts))


def count_cdf(moments: np.ndarray, count: float) -> np.ndarray:
    """The count's CDF, by the shifted binomial law with its first three cumulants.

    That is exact for units of one age (Peköz, Röllin, Čekanavičius and Shwartz, 2009). With a
    chance of 0 it is Poisson's law, which is exact for repairs.
    """
    mean, variance, chance = moments.T
    with np.errstate(all="ignore"):
        trials = variance / (chance * (1 - chance))
        own = count - (mean - variance / (1 - chance))
        within = betainc(trials - own, own + 1, 1 - chance)
    cdf = np.where(own <= -1, 0.0, np.where(own >= trials, 1.0, within))
    cdf = np.where(chance > 0, cdf, pdtr(count, mean))
    return np.where(variance > _CERTAIN * mean, cdf, count >= np.round(mean))


def count_quantile(moments: np.ndarray, share: float, most: float) -> float:
    """The least count whose probability, averaged over the rows of ``moments``, has that share."""
    if share in (0, 1):
        return most if share else 0.0
    low, high = -1.0, min(most, _LARGEST_COUNT)
    if high < most and count_cdf(moments, high).mean() < share:
        return most
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if count_cdf(moments, middle).mean() >= share else (middle, high)
    return high
