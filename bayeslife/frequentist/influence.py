"""Each unit's influence on a maximum of the likelihood, by one step of Newton's method."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslife.frequentist.diagnostics import jacobians
from bayeslife.frequentist.exploration import LikelihoodRegion
from bayeslife.frequentist.inference import FitInference
from bayeslife.likelihood.contributions import Contributions
from bayeslife.optimize.differences import score_moves, slopes_of
from bayeslife.optimize.flatness import curvature
from bayeslife.optimize.objective import Optimum

_NO_MAXIMUM = (
    "Influence is measured at the maximum of the likelihood, which this fit by {!r} does not seek. "
    "Fit with method='ml'."
)
_NO_ERROR = "Without a standard error, {} has no influence either, so that is NaN. See the notes."


class LeaveOneOut(NamedTuple):
    """The scores and the moves are by unit and coordinate, and are those of one copy of a unit."""

    units: Contributions
    scores: np.ndarray
    moves: np.ndarray
    """The maximum less that without the unit, whose log-likelihood so falls by score @ move."""


def leave_one_out(region: LikelihoodRegion) -> LeaveOneOut:
    """The units' scores and moves. No move leaves a boundary, or follows a flat direction."""
    units, z, information = Contributions(region.problem), region.centre, region.information
    if not len(z):
        return LeaveOneOut(units, *np.empty((2, len(units.labels), 0)))
    with np.errstate(all="ignore"):
        scores = slopes_of(units.logliks(region.coords.values(z + score_moves(len(z))))).T
    inner = ~np.any(region.coords.stopped(z), axis=0)
    optimum = Optimum(z, region.top, -information, True)
    root = curvature(region.objective, optimum, information, inner).root
    return LeaveOneOut(units, scores, scores @ root @ root.T)


def dfbeta(inference: FitInference) -> pd.DataFrame:
    """The moves of the free parameters, as users read them."""
    if not inference.estimator.seeks_maximum:
        raise ValueError(_NO_MAXIMUM.format(inference.method))
    region, names = inference.region, list(inference.problem.free)
    units, _, moves = leave_one_out(region)
    with np.errstate(all="ignore"):
        changes = moves @ jacobians(region.coords, region.centre)[0].T
    if lacking := [name for name in names if np.isnan(inference.se[name])]:
        inference.warn([_NO_ERROR.format(", ".join(lacking))])
    return pd.DataFrame(np.where(np.isin(names, lacking), np.nan, changes), units.labels, names)
