"""The quantities that are drawn, given that a unit fails at a time at which it can be seen."""

from __future__ import annotations

from typing import cast

import numpy as np

from bayeslife.laws.spans import log_mass
from bayeslife.laws.univariate import Law
from bayeslife.results import mixing
from bayeslife.results.quantities.functional import Functional
from bayeslife.results.quantities.registry import QUANTITIES
from bayeslife.symbolic.elementary import log1mexp


def of_one_life(quantity: str) -> Functional:
    return cast(Functional, QUANTITIES[quantity].single)


def within(quantity: str, start: float, end: float) -> Functional:
    """A quantity for a unit drawn from some laws, given that it fails between these times."""

    def log_after(law: Law, t: np.ndarray) -> np.ndarray:
        return law.logsf(t) if end == np.inf else log_mass(law, t, np.array(end))

    def alive(law: Law) -> np.ndarray:
        return log_after(law, np.array(start))

    def log_staying(law: Law, t: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return log_after(law, np.clip(t, start, end)) - alive(law)

    def density(law: Law, t: np.ndarray) -> np.ndarray:
        return np.exp(law.logpdf(t) - alive(law)) * ((start <= t) & (t <= end))

    if quantity == "cumhazard":  # It is drawn only for repairs, where it mixes as a plain mean.
        return of_one_life(quantity)._replace(compute=lambda law, t: -log_staying(law, t))
    wanted = of_one_life(quantity)._replace(averaged=False)
    if quantity == "hazard":
        return wanted._replace(mixed=mixing.Mixing(condition=log_staying))
    formulas = {
        "survival": lambda law, t: np.exp(log_staying(law, t)),
        "cdf": lambda law, t: -np.expm1(log_staying(law, t)),
        "density": density,
    }
    wanted = wanted._replace(compute=formulas[quantity], log=None)
    if wanted.logit is None or (start, end) == (-np.inf, np.inf):
        return wanted

    def logit(law: Law, t: np.ndarray) -> np.ndarray:
        staying = np.minimum(log_staying(law, t), 0)
        return (log1mexp(staying) - staying) * (1 if quantity == "cdf" else -1)

    return wanted._replace(logit=wanted.logit._replace(compute=logit))
