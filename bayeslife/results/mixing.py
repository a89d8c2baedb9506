"""How a quantity of a mixed population, or of an averaged curve, follows from its members' own.

The members are the last axis. Any times or probabilities have a last axis of 1.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit, logsumexp, softmax

from bayeslife.laws.extrapolated import Extrapolated, Life, log_alive
from bayeslife.laws.quantiles import quantile_between
from bayeslife.laws.univariate import Law
from bayeslife.symbolic.elementary import log1mexp
from bayeslife.symbolic.expression import scale

Formula = Callable[..., np.ndarray]


def _mean(values: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
    return np.sum(scale(softmax(log_weights, axis=-1), values), axis=-1)


def _log_total(logs: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
    return logsumexp(np.where(log_weights == -np.inf, -np.inf, logs + log_weights), axis=-1)


def _logit(logits: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
    below, above = (_log_total(log_expit(sign * logits), log_weights) for sign in (1, -1))
    return below - above


def _cumhazard(cumhazards: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
    return np.logaddexp(0, _logit(cumhazards + log1mexp(-cumhazards), log_weights))


def logit_of_cdf(law: Law | Extrapolated, t: np.ndarray) -> np.ndarray:
    return law.logcdf(t) - law.logsf(t)


class Mixing(NamedTuple):
    combine: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = _mean
    """The function of the members' values and log weights; None for a quantile."""
    condition: Formula | None = None
    """The log probability of what the quantity takes to have happened, at its points."""
    selects: bool = True
    """Whether a member weighs by its chance of that, and of any survival that is given."""

    def log_chance(self, life: Life, *at: np.ndarray) -> np.ndarray:
        known = np.atleast_1d(log_alive(life))
        return known + self.condition(life, *at) if self.condition else known

    def of_values(
        self,
        values: np.ndarray,
        log_weights: np.ndarray,
        logits_at: Callable[[np.ndarray], np.ndarray],
        at: tuple[np.ndarray, ...],
    ) -> np.ndarray:
        """The mixture's value. A quantile lies between the members' own, and needs their logits."""
        with np.errstate(all="ignore"):
            if self.combine:
                return self.combine(values, log_weights)
            first, last = (extreme.reduce(values, axis=-1) for extreme in (np.fmin, np.fmax))
            return quantile_between(
                lambda t: _logit(logits_at(t), log_weights), at[0][..., 0], first, last
            )

    def of_laws(
        self, compute: Formula, life: Life, shares: np.ndarray, *at: np.ndarray
    ) -> np.ndarray:
        """The value for a unit drawn from some laws, which differ along their last axis."""

        def logits_at(t: np.ndarray) -> np.ndarray:
            assert isinstance(life, Law | Extrapolated)
            return logit_of_cdf(life, t[..., None])

        values = compute(life, *at)
        if len(shares) == 1:
            return values[..., 0]
        with np.errstate(divide="ignore"):
            log_weights = np.log(shares) + (self.log_chance(life, *at) if self.selects else 0.0)
        return self.of_values(values, log_weights, logits_at, at)


MEAN, QUANTILE = Mixing(), Mixing(None)
LOGIT, CUMHAZARD = Mixing(_logit), Mixing(_cumhazard)
AMONG_SURVIVORS = Mixing(condition=lambda law, t: law.logsf(t))
UNSELECTED = Mixing(selects=False)
LOG_CHANCE = Mixing(_log_total, selects=False)
